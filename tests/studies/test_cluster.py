"""The cluster example, against numbers worked out here from its raw REDCap export and the rules of its plan."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import adam
from tests.examples import FIXTURES
from tests.studies import support

ARMS = ("Usual care", "Mobility program")
printed = partial(support.printed, "cluster")


@cache
def export():
    return pd.read_csv(FIXTURES / "cluster" / "sdtm" / "redcap.csv", index_col="record_id", low_memory=False)


def event(name):
    return export().query(f"redcap_event_name == '{name}_arm_1' and redcap_repeat_instrument.isna()")


@cache
def patients():
    wards = pd.read_csv(FIXTURES / "cluster" / "sdtm" / "wards.csv", index_col="ward")
    enrolled = event("baseline").query("enrolled == 1")
    return pd.DataFrame({"ward": enrolled["ward"], "active": enrolled["ward"].map(wards["allocation"]) - 1})


def life_space(visit):
    rows, total = event(visit), 0
    for level in range(1, 6):
        reached, often, aid, helped = (
            rows[f"ls{level}_{item}"].fillna(rows[f"ls{level}_{item}_is"]) for item in ("yn", "freq", "aid", "help")
        )
        alone = helped == 0
        independence = np.select([helped == 1, alone & (aid == 1), alone & (aid == 0)], [1, 1.5, 2], np.nan)
        total += (level * reached * often * independence).mask(reached == 0, 0)
    return total


def gee(formula, data, family, cov_type="robust"):
    model = sm.GEE.from_formula(formula, "ward", data.dropna(), family=family, cov_struct=sm.cov_struct.Exchangeable())
    fit = model.fit(cov_type=cov_type, ctol=1e-10)
    return fit.params["active"], fit.bse["active"]


@cache
def available_cases():
    """statsmodels' bias-reduced covariance is Mancl and DeRouen's."""
    data = patients().assign(score=life_space("day_30"), baseline=life_space("baseline"))
    return gee("score ~ active + baseline", data, sm.families.Gaussian(), "bias_reduced")


def test_the_primary_outcome_in_the_available_cases():
    """With 12 wards and two effects between them, t has 10 degrees of freedom."""
    estimate, se = available_cases()
    half = stats.t.ppf(0.975, 10) * se
    row = printed("14.2.4.1", "Day 30", "Life-Space")
    expected = [estimate, estimate - half, estimate + half, 2 * stats.t.sf(abs(estimate / se), 10)]
    assert [row[name] for name in ("estimate", "lower", "upper", "p")] == pytest.approx(expected, rel=1e-5)


def test_the_imputed_result_has_everyone_and_lies_near_that_of_the_available_cases():
    """The scores are missing at random, so both estimate the same difference, about as precisely."""
    estimate, se = available_cases()
    assert life_space("day_30").count() < 0.95 * len(patients())
    row = printed("14.2.1", "Difference")
    assert abs(row["estimate"] - estimate) < se / 2
    assert 0.8 * se < row["se"] < 1.25 * se
    analysed = [printed("14.2.1", "n", "Model estimate", arm)["n"] for arm in ARMS]
    assert analysed == patients().groupby("active").size().tolist()


def test_the_odds_of_a_fall_within_30_days():
    days = pd.to_datetime(export()["fall_date"].dropna()) - pd.to_datetime(event("baseline")["visit_date"])
    data = patients().assign(fell=patients().index.isin(days.index[days.dt.days <= 30]).astype(int))
    estimate, se = gee("fell ~ active", data, sm.families.Binomial())
    row = printed("14.2.9.1", "Within 30 days")
    expected = np.exp(estimate + stats.norm.ppf([0.5, 0.025, 0.975]) * se)
    assert [row["ratio"], row["ratio_lower"], row["ratio_upper"]] == pytest.approx(expected, rel=1e-4)


def test_grip_strength_is_the_best_of_three():
    best = event("discharge")[["grip1", "grip2", "grip3"]].max(axis=1).groupby(patients()["active"]).mean()
    assert [printed("14.2.4.1", "Hand-Grip", column=arm)["mean"] for arm in ARMS] == pytest.approx(best.tolist())


def test_satisfaction_leaves_out_what_did_not_apply():
    mean = event("discharge").filter(regex=r"satis_\w+_\d").replace(9, np.nan).mean(axis=1)
    expected = mean.groupby(patients()["active"]).mean().tolist()
    assert [printed("14.2.5.1", "All Items", column=arm)["mean"] for arm in ARMS] == pytest.approx(expected)


@pytest.mark.parametrize("active", [0, 1])
def test_serious_events_with_wilson_limits(active):
    arm = patients().query("active == @active").index
    events = export().query("redcap_repeat_instrument == 'sae' and record_id in @arm")
    rows = {"Subjects with at least one event": events} | dict(
        [*events.groupby("sae_soc"), *events.groupby("sae_term")]
    )
    for label, found in rows.items():
        n, row = found.index.nunique(), printed("14.3.1", label, column=ARMS[active])
        expected = [n, 100 * n / len(arm), *100 * np.array(proportion_confint(n, len(arm), method="wilson"))]
        assert list(row.values()) == pytest.approx(expected), label


def test_the_datasets_conform():
    findings = adam.check(adam.Folder(support.built("cluster") / "adam"))
    assert [finding for finding in findings if finding.severity == "error"] == []
