"""Time to event. Figures marked R are from R 4.2.2 with survival 3.5-3."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tlf import stats


def subjects(times, events, **more):
    return pd.DataFrame({"T": times, "E": events, **more})


def test_a_curve_flat_on_the_median_gives_the_midpoint_only_if_an_event_follows():
    ends_in_event = stats.kaplan_meier(subjects([1, 2, 3, 8], [1, 1, 0, 1]), "T", "E", landmarks=[0.5, 3, 9])
    assert ends_in_event.get("quantile", at="50").estimate == (2 + 8) / 2
    assert [(e.estimate, e.n) for e in ends_in_event.select("survival")] == [(1, 4), (0.5, 2), (0, 0)]
    ends_censored = stats.kaplan_meier(subjects([1, 2, 3, 8], [1, 1, 0, 0]), "T", "E", landmarks=[8, 9])
    assert math.isnan(ends_censored.get("quantile", at="50").estimate)
    assert ends_censored.get("survival", at="8").estimate == 0.5
    assert "follow-up ended" in ends_censored.get("survival", at="9").reason


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("linear", (0.4357273943, 0.5389937139, 19.4, 26.7)),
        ("log", (0.438368433, 0.541828042, 19.5, 27)),
        ("logit", (0.4360439555, 0.5389449907, 19.4, 26.7)),
        ("arcsine", (0.435886549, 0.5389693117, 19.4, 26.7)),
    ],
)
def test_transforms_equal_r(synthetic, transform, expected):
    result = stats.kaplan_meier(synthetic("survival"), "TIME", "EVENT", landmarks=[24], transform=transform)
    rate, median = result.get("survival", at="24"), result.get("quantile", at="50")
    assert (rate.lower, rate.upper, median.lower, median.upper, rate.n) == approx((*expected, 147))


def test_curve_by_hand():
    data = subjects([0.3, 0.1 + 0.2, 1, 2], [1, 0, 1, 0], G=pd.Categorical([*"AAAA"], [*"AB"]))
    curve = stats.survival_curve(data, "T", "E", "G")
    assert curve[["arm", "time", "at_risk", "events", "censored", "survival"]].to_numpy().tolist() == [
        ["A", 0, 4, 0, 0, 1],
        ["A", 0.3, 4, 1, 1, 3 / 4],
        ["A", 1, 2, 1, 0, 3 / 8],
        ["A", 2, 1, 0, 1, 3 / 8],
    ]


def test_impossible_times_and_flags_are_refused():
    for data in (subjects([-1, 2], [1, 0]), subjects([1, 2], [1, 2])):
        with pytest.raises(stats.StatsError):
            stats.kaplan_meier(data, "T", "E")


def test_stratified_logrank_of_four_groups_equals_r(synthetic):
    data = synthetic("survival")
    test = stats.log_rank(data.assign(G=data.ARM + data.LIVER), "TIME", "EVENT", "G", strata="AGEGR").get("test")
    assert (test.statistic, test.num_df) == approx((23.74656871, 3))


def test_cox_with_late_entry_strata_clusters_and_efron_ties_equals_r(synthetic):
    data = synthetic("cluster")
    data = data.assign(START=data.TIME // 3 * (data.BASE > 50), HIGH=data.BASE > 45)
    options = {"start": "START", "strata": "HIGH", "cluster": "CLUSTER", "ties": "efron", "arm": "DEST"}
    result = stats.cox(data, "TIME", "EVENT", "ARM + DEST", **options)
    arm, rehab = result.get("coef", "ARM[PBO]"), result.get("diff", "REHAB", "CARE")
    assert (arm.estimate, arm.se) == approx((0.01007651926, 0.2956445424))
    assert (rehab.estimate, rehab.se) == approx((0.33690524306, 0.3001393171))
    assert result.get("diff", "REHAB", "HOME").exp().estimate == approx(math.exp(0.33690524306 - 0.0361863112))


def test_an_infinite_coefficient_is_not_estimable_and_spares_the_others(synthetic):
    data = synthetic("cluster")
    result = stats.cox(data.assign(SPARED=(data.EVENT == 0) & (data.BASE > 60)), "TIME", "EVENT", "ARM + SPARED")
    assert math.isnan(result.get("coef", "SPARED[True]").estimate)
    assert math.isnan(result.get("type3", "SPARED").p)
    arm = result.get("coef", "ARM[PBO]")
    assert (arm.estimate, arm.se) == approx((0.004433083271, 0.1704667922))  # R


def test_cox_refuses_what_has_no_maximum(synthetic):
    data = synthetic("survival")
    for result in (
        stats.cox(data.assign(EVENT=data.EVENT * (data.ARM == "ACT")), "TIME", "EVENT", "ARM"),
        stats.cox(data, "TIME", "EVENT", "ARM + LIVER", strata="ARM"),
    ):
        assert "no maximum" in result.get("coef", "ARM[PBO]").reason
    in_order = stats.cox(subjects(np.arange(1, 31), 1, X=np.arange(30.0) ** 2), "T", "E", "X").get("coef", "X")
    assert math.isnan(in_order.estimate) and in_order.reason


def test_identical_clusters_have_no_frailty(synthetic):
    one = synthetic("survival").head(30)
    data = pd.concat([one.assign(SITE=site) for site in "ABC"])
    result = stats.cox(data, "TIME", "EVENT", "ARM", frailty="SITE")
    assert (result.get("cov", "Frailty").estimate, result.get("test", "Frailty").p) == (0, 1)
    # Under Breslow's ties, three copies of the data leave the estimate as it is and triple the information.
    single, triple = stats.cox(one, "TIME", "EVENT", "ARM").get("coef", "ARM[PBO]"), result.get("coef", "ARM[PBO]")
    assert (triple.estimate, triple.se) == approx((single.estimate, single.se / math.sqrt(3)))
