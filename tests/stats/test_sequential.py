"""Bounds, adaptive designs, testing in order, and subgroups."""

import math

import pandas as pd
import pytest
from pytest import approx

from tlf import stats
from tlf.stats import Estimate


def bounds(*arguments, **options):
    return stats.sequential_bounds(*arguments, **options).select("bound")


def test_the_bounds_that_the_plans_print():
    assert [round(e.estimate, 3) for e in bounds([0.5, 1], alpha=0.025)] == [2.963, 1.969]
    assert [round(e.p, 5) for e in bounds([0.712, 1], alpha=0.0125)] == [0.00308, 0.01154]
    assert [round(e.estimate, 3) for e in bounds([0.5], alpha=0.025, sides="less")] == [-2.963]


def test_two_sided_pocock_spending_equals_rpact():
    found = bounds([0.3, 0.6, 1], alpha=0.05, spending="pocock", sides="two-sided")
    assert [e.estimate for e in found] == approx([2.311835304, 2.320967220, 2.268911697])


@pytest.mark.parametrize("information", [[0.49, 0.5], [0.5, 0.9], [0.6, 1.1]])
def test_close_short_and_overrun_final_looks_spend_exactly_alpha(information):
    from scipy import integrate, special

    first, last = (e.estimate for e in bounds(information, alpha=0.025, final=True))
    r = math.sqrt(information[0] / information[1])

    def goes_on(z):
        return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) * special.ndtr((last - r * z) / math.sqrt(1 - r * r))

    assert 1 - integrate.quad(goes_on, -9, first, epsabs=1e-12)[0] == approx(0.025, abs=1e-9)


def test_information_must_rise():
    for information in ([], [0, 1], [0.6, 0.5], [128, 256]):
        with pytest.raises(stats.StatsError):
            bounds(information)


def test_chw_by_hand():
    stages = [Estimate("diff", estimate=-4, se=2), Estimate("diff", estimate=1, se=1)]
    assert stats.cui_hung_wang(stages, [36, 64], sides="less").get("test").statistic == approx(0.6 * 2 - 0.8 * 1)
    failed = stats.cui_hung_wang([stages[0], Estimate("diff", reason="no data")], [1, 1], sides="less").get("test")
    assert math.isnan(failed.p) and failed.reason == "stage 2: no data"


@pytest.mark.parametrize(
    ("z", "zone", "total"),
    [
        (0.8, "unfavorable", 256),
        (1.3, "promising", 512),  # 90% would need 708
        # (1.9686 - 1.7 * sqrt(0.5)) / sqrt(0.5) = 1.0840, and 128 * ((1.0840 + 1.2816) / 1.7)^2 = 247.8 more
        (1.7, "promising", 376),
        (2.2, "favorable", 256),
        (3.0, "efficacy", 128),
    ],
)
def test_sample_size_reestimation(z, zone, total):
    result = stats.reestimate_sample_size(z, 128, 256, 512, information=0.5, bound=1.9686, interim_bound=2.9626)
    assert (result.select("zone")[0].term, result.get("sample_size").estimate) == (zone, total)
    if total == 376:
        assert result.get("conditional_power", at="reestimated").estimate == approx(0.9, abs=1e-3)


def test_fixed_sequence_stops_at_the_first_failure():
    result = stats.fixed_sequence({"left": 0.02, "all": 0.03, "third": 0.001}, alpha=[0.02101, 0.025, 0.025])
    assert [e.estimate for e in result.estimates] == approx([1, 0, math.nan], nan_ok=True)
    assert "all was not rejected" in result.get("hypothesis", "third").reason
    assert math.isnan(stats.fixed_sequence({"a": math.nan, "b": 0.001}).get("hypothesis", "b").estimate)


def test_subgroup_effects_by_hand():
    # Each arm's pair of values has variance 2, so each difference has variance 2. Only one arm is in Z.
    data = pd.DataFrame({"ARM": [*"AABBAABBA"], "Y": [0, 2, 1, 3, 0, 2, 5, 7, 1]})
    data["GROUP"] = pd.Categorical([*"XXXXYYYYZ"], [*"XYZW"])
    result = stats.subgroup_effects(data, lambda rows: stats.t_test(rows, "Y", "ARM"), by="GROUP", term="B", versus="A")
    found = {e.at: e.estimate for e in result.select("diff")}
    assert found == approx({"": 3, "X": 1, "Y": 5, "Z": math.nan, "W": math.nan}, nan_ok=True)
    assert (result.get("interaction").statistic, result.get("interaction").num_df) == approx(((5 - 1) ** 2 / 4, 1))
    assert "leaves out Z" in result.notes[-1]


def test_subgroups_with_the_interaction_test_of_a_model():
    data = pd.DataFrame({"ARM": [*"AABBAABB"], "Y": [0, 2, 1, 3, 0, 2, 5, 7], "GROUP": [*"XXXXYYYY"]})
    result = stats.subgroup_effects(
        data,
        lambda rows: stats.ancova(rows, "Y ~ ARM", arm="ARM"),
        by="GROUP",
        term="B",
        versus="A",
        interaction=lambda rows: stats.ancova(rows, "Y ~ ARM * GROUP").get("type3", "ARM:GROUP"),
    )
    assert (result.get("interaction").statistic, result.get("interaction").df) == approx((4, 4))
