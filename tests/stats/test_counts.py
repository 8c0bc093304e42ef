"""Tables, proportions and rates."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tlf import stats
from tlf.stats import exact


def tables(rows, columns):
    if len(rows) == 1:
        yield [columns]
        return
    for first in product(*(range(min(total, rows[0]) + 1) for total in columns)):
        if sum(first) == rows[0]:
            for rest in tables(rows[1:], [total - x for total, x in zip(columns, first, strict=True)]):
                yield [first, *rest]


def fisher_by_definition(table):
    """Every table with these margins, in exact fractions."""

    def weight(cells):
        return Fraction(1, math.prod(math.factorial(x) for row in cells for x in row))

    weights = [weight(other) for other in tables(table.sum(axis=1).tolist(), table.sum(axis=0).tolist())]
    observed = weight(table.tolist())
    return float(sum(w for w in weights if w <= observed) / sum(weights))


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 3), (2, 8), (3, 5), (6, 2), (4, 4)])
def test_fisher_equals_its_definition(shape):
    random = np.random.default_rng(shape)
    for _ in range(3):
        table = 2 * np.eye(*shape, dtype=int) + random.multinomial(
            7, np.full(math.prod(shape), 1 / math.prod(shape))
        ).reshape(shape)
        assert stats.fisher(table).get("test").p == approx(fisher_by_definition(table), rel=1e-10)


def test_fisher_keeps_the_precision_of_a_tiny_p_value():
    # Only the 3! diagonal tables are this unlikely.
    p = 6 * math.factorial(20) ** 3 / math.factorial(60)
    assert stats.fisher(20 * np.eye(3)).get("test").p == approx(p, rel=1e-9, abs=0)


def test_fisher_on_a_trial_sized_table_equals_r():
    table = [[44, 20, 10, 6, 4, 2], [35, 25, 8, 9, 3, 4], [30, 22, 17, 5, 9, 1]]
    assert stats.fisher(table).get("test").p == approx(0.1930037525)  # fisher.test(workspace = 2e8)


def test_fisher_gives_up_on_a_huge_table(monkeypatch):
    assert "too large" in stats.fisher(np.full((8, 8), 15) + np.eye(8)).get("test").reason
    monkeypatch.setattr(exact, "_MOST_WORK", 10_000)
    assert "too large" in stats.fisher(np.full((3, 6), 12) + 9 * np.eye(3, 6)).get("test").reason


def test_empty_rows_and_columns_are_dropped():
    padded = [[10, 0, 20], [0, 0, 0], [20, 0, 10]]
    test = stats.chi_square(padded).get("test")
    assert (test.statistic, test.num_df) == approx((4 * 5**2 / 15, 1))
    assert stats.chi_square(padded, continuity=True).get("test").statistic == approx(4 * 4.5**2 / 15)
    assert stats.fisher(padded).get("test").p == approx(fisher_by_definition(np.array(padded)))
    for method in (stats.chi_square, stats.fisher):
        assert math.isnan(method([[0, 10], [0, 12]]).get("test").p)
    assert stats.fisher([[0, 10], [0, 12]], drop_empty=False).get("test").p == 1


def test_small_expected_counts_are_noted():
    assert "below 5" in stats.chi_square([[1, 9], [3, 7]]).notes[0]


def test_odds_ratio_with_a_zero_cell():
    # With margins of 1, P(first cell = 0) is 1 / (1 + ratio), which is 0.05 at 19.
    low = stats.fisher([[0, 1], [1, 0]], odds_ratio=True).get("odds_ratio")
    assert (low.estimate, low.lower, low.upper) == approx((0, 0, 19))
    high = stats.fisher([[1, 0], [0, 1]], odds_ratio=True).get("odds_ratio")
    assert (high.estimate, high.lower, high.upper) == approx((math.nan, 1 / 19, math.inf), nan_ok=True)


def test_wald_and_one_sided_limits_by_hand():
    assert stats.proportion(20, 100, interval="wald").get("proportion").upper == approx(0.2 + 1.959964 * 0.04)
    assert stats.proportion(1, 100, interval="wald").get("proportion").lower == 0
    assert stats.proportion(0, 30, sides="less").get("proportion").upper == approx(1 - 0.05 ** (1 / 30))
    gap = stats.risk_difference(50, 100, 20, 100, sides="greater").get("diff")
    assert (gap.lower, gap.upper) == approx((0.3 - 1.6448536 * math.hypot(0.05, 0.04), 1))


def test_no_subjects_is_thin_data_but_impossible_counts_are_a_mistake():
    assert stats.proportion(0, 0).get("proportion").reason
    assert stats.risk_difference(0, 0, 1, 5).get("diff").reason
    assert stats.incidence_rate(0, 0).get("rate").reason
    for x, n in ((6, 5), (-1, 5), (0.5, 5), (math.nan, 5)):
        with pytest.raises(stats.StatsError):
            stats.proportion(x, n)


def test_cmh_correlation_is_n_minus_one_times_r_squared(synthetic):
    data = synthetic("crossover").dropna()
    data = data.assign(DOSE=data.BASE // 20)
    test = stats.cmh(data, "RATING", "DOSE", statistic="correlation").get("test")
    assert test.statistic == approx((len(data) - 1) * data.DOSE.corr(data.RATING) ** 2)


def test_cmh_effects_of_three_arms_in_one_stratum_are_the_crude_ones():
    data = pd.DataFrame({"ARM": [*"AAAABBBBCCCC"], "RESP": [*"YNNNYYYNNNNN"]})
    result = stats.cmh(data, "RESP", "ARM", outcome="Y")
    assert (result.get("odds_ratio", "B", "A").estimate, result.get("diff", "B", "A").estimate) == approx((9, 0.5))
    assert "infinite" in result.get("odds_ratio", "B", "C").reason
    with pytest.raises(stats.StatsError, match="not a level"):
        stats.cmh(data, "RESP", "ARM", outcome="Yes")


def test_cmh_of_strata_that_each_hold_one_arm_is_not_estimable():
    data = pd.DataFrame({"ARM": [*"AABB"], "RESP": [*"YNYN"], "SITE": [1, 1, 2, 2]})
    assert "singular" in stats.cmh(data, "RESP", "ARM", strata="SITE").get("test").reason


def test_exact_rate_equals_r():
    rate = stats.incidence_rate(7, 123.4).get("rate")  # 100 * poisson.test(7, 123.4)
    assert (rate.estimate, rate.lower, rate.upper) == approx((700 / 123.4, 2.280683186, 11.687743405))
    assert stats.incidence_rate(0, 1, per=1).get("rate").upper == approx(-math.log(0.025))


def test_rate_differences():
    wald = stats.rate_difference(16, 100, 9, 100).get("diff")
    assert (wald.estimate, wald.upper) == approx((7, 7 + 1.959964 * 5))
    # Poisson counts are the limit of binomial ones as the trials grow, so the score limits must meet.
    for x1, x2 in ((16, 9), (0, 4), (0, 0)):
        score = stats.rate_difference(x1, 1, x2, 2, interval="miettinen-nurminen", per=1).get("diff")
        risk = stats.risk_difference(x1, 100_000, x2, 200_000, interval="miettinen-nurminen").get("diff")
        assert (score.lower, score.upper) == approx((risk.lower * 1e5, risk.upper * 1e5), abs=2e-3)
