from decimal import ROUND_HALF_UP, Decimal
from math import nan
from random import Random

import pandas as pd
import pytest

from adam.numbers import compare, difference, round_half_away
from tlf.layout.formats import Decimals, precision


def test_halves_round_away_from_zero():
    """Pitfall: Halves round to even."""
    rules = Decimals()
    assert [rules.number(1.25, 1), rules.number(-1.25, 1), rules.number(2.675, 2)] == ["1.3", "-1.3", "2.68"]
    assert rules.percentage(100 * 1 / 16) == "6.3"


def test_rounding_agrees_with_decimal_arithmetic():
    random = Random(1)
    for _ in range(3000):
        digits, places = random.randint(-(size := 10 ** random.randint(0, 10)), size), random.randint(0, 6)
        for exact in (Decimal(digits).scaleb(-random.randint(0, 8)), Decimal(10 * digits + 5).scaleb(-places - 1)):
            expected = exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
            assert round_half_away(float(exact), places) == float(expected)


def test_a_small_negative_number_does_not_print_as_minus_zero():
    assert Decimals().number(-0.04, 1) == "0.0"


def test_noise_is_not_a_difference():
    assert compare([1.1 * 100, 110.0000001, nan], 110).tolist()[:2] == [0, 1]
    assert difference(100.1, 100) == 0.1


def test_each_statistic_has_its_places_beyond_the_collected_ones():
    # The crossover plan's appendix A: mean, median, percentiles and limits 1 more, SD 2 more, minimum and maximum as collected.
    rules = Decimals().of([36.5, 37.0])
    names = ("n", "mean", "median", "q1", "lower", "sd", "min")
    assert [rules.statistic(name, 12.3456) for name in names] == [
        "12",
        "12.35",
        "12.35",
        "12.35",
        "12.35",
        "12.346",
        "12.3",
    ]


def test_a_parameter_may_have_rules_of_its_own():
    rules = Decimals.parse({"sd": 1, "parameters": {"ALT": 2, "K": {"collected": 0, "mean": 3}}}, "test")
    assert rules.of([20], "ALT").statistic("sd", 1 / 3) == "0.333"
    assert rules.of([4.1], "K").statistic("mean", 1 / 3) == "0.333"
    assert rules.of([4.1], "NA").statistic("sd", 1 / 3) == "0.33"


def test_an_output_changes_only_the_rules_that_it_states():
    rules = Decimals(percent=0, p=3).updated(Decimals(p=2))
    assert (rules.percentage(12.5), rules.p_value(0.125)) == ("13", "0.13")


@pytest.mark.parametrize(
    ("values", "places"),
    [
        ([1, 20, nan], 0),
        ([70.25, 102.5], 2),
        ([4.3999999999999995, 4.5], 1),
        ([1.013, 1.007], 3),
        ([0.0012, 0.004], 4),
        ([5.48232, 5.9478], 2),  # converted from mg/dL, so three significant digits
        ([70 / 1.73**2, 80 / 1.8**2], 1),
        ([], 0),
    ],
)
def test_collected_precision(values, places):
    assert precision(values) == places


@pytest.mark.parametrize(
    ("rules", "p", "text"),
    [
        ({}, 0.00009999, "<0.0001"),
        ({}, 0.0001, "0.0001"),
        ({}, 0.04995, "0.0500"),
        ({}, 1.0, ">0.9999"),
        ({}, nan, "NE"),
        ({"p": 3}, 0.0009, "<0.001"),
        ({"p_zero": False}, 1e-9, "<.0001"),
        ({"p_zero": False}, 0.3281, "0.3281"),
        ({"p": 3, "p_mark": 0.15}, 0.1499, "0.150*"),
        ({"p": 3, "p_most": 0.99}, 0.995, ">0.99"),
    ],
)
def test_p_values(rules, p, text):
    assert Decimals(**rules).p_value(p) == text


def test_a_percentage_never_claims_nobody_or_everybody_falsely():
    assert [Decimals().percentage(x) for x in (100 / 3000, 100 * 2999 / 3000, 100)] == ["<0.1", ">99.9", "100.0"]


def test_dates():
    given = [pd.Timestamp("2001-08-29").date(), "2001-08-29T11:26", "2020-01", "2013", "2019---07", "not a date"]
    printed = ["29AUG2001", "29AUG2001 11:26", "UNJAN2020", "UNUNK2013", "07UNK2019", "not a date"]
    assert [Decimals().date(value) for value in given] == printed
    assert Decimals(dates="2001-08-29").date("2001-08-29T11:26") == "2001-08-29 11:26"
