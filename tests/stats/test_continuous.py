"""Summaries and tests of continuous values. Figures marked R are from R 4.2.2's stats and exactRankTests."""

import math

import pandas as pd
import pytest
from pytest import approx

from adam import round_half_away
from tlf import stats


def test_describe_by_hand():
    result = stats.describe(pd.Series([2, 4, None, 9], dtype="Int64"), percentiles=(0, 100))
    found = {e.kind + e.at: e.estimate for e in result.estimates}
    sd = math.sqrt((9 + 1 + 16) / 2)
    expected = {"n": 3, "n_missing": 1, "mean": 5, "sd": sd, "median": 4, "min": 2, "max": 9, "sum": 15, "cv": 20 * sd}
    assert found == approx(expected | {"percentile0": 2, "percentile100": 9})
    assert result.get("mean").upper == approx(5 + 4.302653 * sd / math.sqrt(3))  # t(0.975; 2)


def test_binary_noise_does_not_tip_a_half():
    result = stats.describe([100.1, -100.0])
    assert [round_half_away(result.get(kind).estimate, 1) for kind in ("mean", "median")] == [0.1, 0.1]
    assert stats.describe([0.1] * 3).get("sd").estimate == 0


def test_values_that_are_not_numbers_are_refused():
    for values in ([1, math.inf], ["high"]):
        with pytest.raises(stats.StatsError):
            stats.describe(values)


def test_geometric_mean_by_hand():
    result = stats.geometric_mean([1, 10, 100])  # the logs have mean and SD log(10)
    assert result.get("geometric_mean").estimate == 10
    assert result.get("geometric_mean").lower == approx(10 ** (1 - 4.3026527 / math.sqrt(3)))
    assert result.get("geometric_cv").estimate == approx(100 * math.sqrt(math.exp(math.log(10) ** 2) - 1))
    assert "zero or negative" in stats.geometric_mean([0, 1, 2]).get("geometric_mean").reason


def test_t_tests_and_anova_equal_r(synthetic):
    data = synthetic("parallel")
    pooled = stats.t_test(data, "CHG", "ARM").get("diff", "LOW", "PBO")
    assert (pooled.df, pooled.p, pooled.lower) == approx((71, 0.007396284555, -10.908491997))
    welch = stats.t_test(data, "CHG", "ARM", variance="satterthwaite").get("diff", "LOW", "PBO")
    assert (welch.df, welch.p, welch.upper) == approx((70.05726068, 0.00696515066, -1.78985995787))
    paired = stats.paired_t_test(data, "CHG", "AGE", sides="less").get("diff")
    assert (paired.statistic, paired.lower, paired.upper) == approx((-38.09245145, -math.inf, -57.22829637))
    assert stats.paired_t_test(data.assign(GAP=data.CHG - data.AGE), "GAP").get("diff").statistic == approx(
        -38.09245145
    )
    test = stats.anova(data, "CHG", "ARM").get("test")
    assert (test.statistic, test.num_df, test.df, test.p) == approx((10.69250871, 2, 102, 6.084501398e-05))


def test_rank_tests_equal_r(synthetic):
    data = synthetic("parallel")
    assert stats.kruskal_wallis(data, "CHG", "ARM").get("test").p == approx(9.798642822e-05)
    for options, p in (
        ({}, 0.008865871881),
        ({"sides": "less"}, 0.004432935941),
        ({"method": "exact"}, 0.008239209991),
    ):
        assert stats.rank_sum(data, "CHG", "ARM", **options).get("test", "LOW", "PBO").p == approx(p)
    assert stats.rank_sum(data[data.ARM != "HIGH"], "CHG", "ARM").get("test").p == approx(0.008865871881)


def test_signed_rank_ties_differences_that_only_noise_separates():
    # The differences are 0.1, 0.1, -0.1, 0.5 and 0: ranks 2, 2, 2, 4, so S = 8 - 5. Of the 16 sign patterns,
    # 4 have a positive sum of 8 or more, and 4 one of 2 or less.
    data = pd.DataFrame({"A": [100.1, 0.3, 7.0, 1.5, 2.0], "B": [100.0, 0.2, 7.1, 1.0, 2.0]})
    test = stats.signed_rank(data, "A", "B").get("test")
    assert (test.statistic, test.p, test.n) == (3, 8 / 16, 4)
    assert stats.signed_rank(data, "A", "B", sides="greater").get("test").p == 4 / 16


def test_hodges_lehmann_by_hand():
    # There are 20 differences. Without ties the
    # rank sum's SD is sqrt(20 * 10 / 12) = 4.08, so the 80% limits are at depth floor(10 - 1.2816 * 4.08) = 4.
    first, second = [3.5, 6.5, 9.5, 13.5], [1, 2, 3, 4, 5]
    gaps = sorted(x - y for x in first for y in second)
    data = pd.DataFrame({"G": ["B"] * 4 + ["A"] * 5, "Y": first + second})
    shift = stats.hodges_lehmann(data, "Y", "G", level=0.8).get("diff", "B", "A")
    assert (shift.estimate, shift.lower, shift.upper) == ((gaps[9] + gaps[10]) / 2, gaps[3], gaps[-4])


def test_too_few_pairs_for_the_level_is_noted():
    result = stats.paired_hodges_lehmann(pd.DataFrame({"D": [1, 2, 6]}), "D")
    assert result.get("diff").estimate == 2.75  # the median of 1, 1.5, 2, 3.5, 4, 6
    assert "no interval reaches 95%" in result.notes[0]


def test_bland_altman_by_hand():
    result = stats.bland_altman(pd.DataFrame({"A": [11, 22, 33], "B": [10, 20, 30]}), "A", "B")  # 1, 2, 3: SD 1
    limit = result.get("upper_limit")
    assert (result.get("bias").estimate, result.get("lower_limit").estimate) == approx((2, 2 - 1.959963985))
    assert limit.upper - limit.estimate == approx(4.3026527 * math.sqrt(1 / 3 + 1.959964**2 / 4))
