"""Multiple imputation and Rubin's rules."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tlf import stats
from tlf.stats import Estimate, Result

IMPUTERS = [stats.impute_mcmc, stats.impute_chained]


def trial(random, n=120):
    """Y has mean 0 and is more often missing when the earlier value X is high. X has gaps of its own."""
    base = random.normal(size=n)
    x = 0.8 * base + 0.6 * random.normal(size=n)
    y = 0.4 * base + 0.5 * x + 0.6 * random.normal(size=n)
    x_gone = random.random(n) < 0.1
    y_gone = random.random(n) < np.where(np.where(x_gone, base, x) > 0, 0.45, 0.1)
    return pd.DataFrame(
        {"ID": range(n), "BASE": base, "X": np.where(x_gone, np.nan, x), "Y": np.where(y_gone, np.nan, y)}
    )


def assert_unbiased_with_nominal_coverage(estimates, truth):
    """Bias and coverage within three Monte Carlo SEs, and reported SEs of the size of the true spread."""
    runs = len(estimates)
    value, se, lower, upper = np.array([(e.estimate, e.se, e.lower, e.upper) for e in estimates]).T
    assert value.mean() == approx(truth, abs=3 * value.std() / math.sqrt(runs))
    assert ((lower < truth) & (truth < upper)).mean() == approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / runs))
    assert math.sqrt((se**2).mean()) / value.std() == approx(1, abs=3 / math.sqrt(2 * runs))


@pytest.mark.parametrize(("impute", "iterations"), [(stats.impute_mcmc, 10), (stats.impute_chained, 2)])
def test_simulated_mean_under_missingness_at_random(impute, iterations, runs=150):
    random, estimates, naive = np.random.default_rng(2024), [], []
    for seed in range(runs):
        data = trial(random)
        completed = impute(data, ["BASE", "X", "Y"], subject="ID", seed=seed, count=5, iterations=iterations)
        estimates.append(
            completed.pooled(lambda one: stats.describe(one.Y, percentiles=()), complete_df="model").get("mean")
        )
        naive.append(data.Y.mean())
    assert np.mean(naive) < -0.1  # the complete cases are biased, so there is something to correct
    assert_unbiased_with_nominal_coverage(estimates, 0)


@pytest.mark.parametrize("levels", ["AB", "ABC"])
def test_simulated_share_of_a_class_under_missingness_at_random(levels, runs=70):
    random, estimates, n = np.random.default_rng(2025), [], 150
    chances = np.array([[0.2, 0.5, 0.3], [0.7, 0.1, 0.2]] if len(levels) == 3 else [[0.2, 0.8], [0.7, 0.3]])
    for seed in range(runs):
        x = random.integers(2, size=n)
        y = pd.Series(np.array([*levels])[(chances[x].cumsum(axis=1) < random.random((n, 1))).sum(axis=1)])
        data = pd.DataFrame({"ID": range(n), "X": x, "Y": y.where(random.random(n) > 0.1 + 0.4 * x)})
        completed = stats.impute_chained(data, ["X", "Y"], subject="ID", seed=seed, count=5)
        pooled = completed.pooled(lambda one: stats.proportion((one.Y.to_numpy() == "A").sum(), n, interval="wald"))
        estimates.append(pooled.get("proportion"))
    assert_unbiased_with_nominal_coverage(estimates, (0.2 + 0.7) / 2)


@pytest.mark.parametrize("impute", IMPUTERS)
def test_a_subject_gets_the_same_values_whatever_the_row_order_or_the_other_arm(impute):
    data = trial(np.random.default_rng(1)).assign(ARM=["A", "B"] * 60)

    def last(rows, seed=7):
        completed = impute(rows, ["BASE", "X", "Y"], subject="ID", by="ARM", seed=seed, count=2, iterations=3)
        return completed.datasets[-1].sort_index()

    filled = last(data)
    assert filled.notna().all(axis=None) and filled.where(data.notna()).equals(data)
    assert last(data.sample(frac=1, random_state=0)).equals(filled)
    assert last(data[data.ARM == "B"]).equals(filled[filled.ARM == "B"])
    assert not last(data, seed=8).equals(filled)


@pytest.mark.parametrize("impute", IMPUTERS)
def test_constant_and_duplicate_covariates_do_no_harm(impute):
    data = trial(np.random.default_rng(1)).assign(ONE=1.0, TWICE=lambda d: 2 * d.BASE)
    completed = impute(data, ["ONE", "BASE", "TWICE", "Y"], subject="ID", seed=1, count=2, iterations=5)
    assert completed.datasets[0].Y.abs().max() < 5


@pytest.mark.parametrize("impute", IMPUTERS)
def test_thin_data_and_wrong_calls(impute):
    data = pd.DataFrame({"ID": range(5), "X": [1, 2, 4, 3, 9], "Z": [5, 1, 2, 8, 3], "Y": [1, 2, 5, None, None]})
    result = impute(data, ["X", "Z", "Y"], subject="ID", seed=1).pooled(lambda one: stats.describe(one.Y))
    assert "Y has too few" in result.get("mean").reason
    with pytest.raises(stats.StatsError, match="identify each row"):
        impute(data.assign(ID=1), ["X", "Y"], subject="ID", seed=1)


def test_chained_equations_keep_types_and_survive_perfect_prediction():
    x = np.arange(60.0)
    grade = pd.Categorical.from_codes((x // 20).astype(int), ["low", "mid", "high", "unused"], ordered=True)
    full = pd.DataFrame({"X": x, "FLAG": np.where(x < 30, "N", "Y"), "GRADE": grade})
    data = full.assign(FLAG=full.FLAG.where(x % 55 != 2, ""), GRADE=full.GRADE.where(x % 55 != 3))
    options = {"subject": "X", "seed": 1, "methods": {"GRADE": "pmm"}, "count": 3, "iterations": 3}
    for one in stats.impute_chained(data, ["X", "FLAG", "GRADE"], **options).datasets:
        assert one.equals(full)


def test_pooling_a_joint_test_by_hand():
    # The roots 1, 2, 3 have variance 1, so r = 4/3; D2 = (mean / k - r * 4/2) / (1 + r) with k = 1.
    results = [Result("Test", (Estimate("test", statistic=x, num_df=1),)) for x in (1, 4, 9)]
    test = stats.rubin(results).get("test")
    assert (test.statistic, test.df) == approx(((14 / 3 - 8 / 3) / (7 / 3), 2 * (1 + 3 / 4) ** 2))


def test_ratios_are_pooled_on_the_log_scale():
    # The logs have means 1 and 3, each with variance 1, so the total variance is 1 + 1.5 * 2.
    pooled = stats.rubin([stats.geometric_mean(np.exp(logs)) for logs in ([0, 2], [2, 4])]).get("geometric_mean")
    assert (pooled.estimate, pooled.statistic) == approx((math.exp(2), 2 / math.sqrt(4)))


def test_a_rank_sum_is_pooled_through_its_z():
    """The rank sum itself is far from zero even if the arms are alike."""
    results = [
        stats.rank_sum(pd.DataFrame({"Y": y, "ARM": [*"AABB"]}), "Y", "ARM", continuity=False)
        for y in ([1, 4, 2, 3], [1, 3, 2, 4])
    ]
    z = 1 / math.sqrt(5 / 3)  # the rank sums are 5 and 6, with mean 5 and variance 5/3
    test = stats.rubin(results).get("test")
    assert test.statistic == approx(z / 2 / math.sqrt(1 + 1.5 * z**2 / 2)) and test.p > 0.5


def test_pooling_hides_no_failure_or_fallback():
    good = Result("UN", (Estimate("diff", estimate=1, se=1), Estimate("test", p=0.01)))
    assert "in 1 of 2 imputations, diverged" in stats.rubin([good, Result("UN", reason="diverged")]).get("diff").reason
    pooled = stats.rubin([good, Result("CS", (Estimate("diff", reason="empty cell"), Estimate("test", p=0.02)))])
    assert math.isnan(pooled.get("diff").estimate) and "empty cell" in pooled.get("diff").reason
    assert math.isnan(pooled.get("test").p) and "no standard error" in pooled.get("test").reason
    assert pooled.notes == ("In 1 of 2 imputations: CS.",)
