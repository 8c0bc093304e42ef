"""The expression language and its functions."""

import math

import pytest
from hypothesis import given, settings, strategies as st

from adam.columns import as_text, tidy
from adam.expressions import evaluate, holds
from adam.problems import InputError, collecting
from tests.inline import reported, table

DATA = table("""X, Y, TERM, ADT, DTC
    2.5, 4, Skin rash, 2020-02-28, 2020-03-01T06:30
    , 0, , , 2020-03""")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("X + Y * 2", "10.5|"),
        ("1 / Y", "0.25|"),
        ("X > 1", "Y|N"),
        ("X <= 1", "N|N"),
        ("X != 1", "Y|Y"),
        ("1 < X < Y", "Y|N"),
        ("not X > 1", "N|Y"),
        ("TERM == ''", "N|Y"),
        ("TERM < 'Z'", "Y|N"),
        ("Y not in [0, 1]", "Y|N"),
        ("'rash' in TERM", "Y|N"),
        ("X if Y > 0 else -1", "2.5|-1"),
        ("ADT + 2", "2020-03-01|"),
        ("date(DTC) - ADT", "2|"),
        ("ADT >= '2020-02-28'", "Y|N"),
        ("ADT if Y > 9 else ''", "|"),
        ("missing(X) or missing(ADT)", "N|Y"),
        ("coalesce(X, Y)", "2.5|0"),
        ("min(X, Y)", "2.5|0"),
        ("max(X, Y, 1)", "4|1"),
        ("max(ADT, date(DTC, 'first'))", "2020-03-01|2020-03-01"),
        ("sum(X, Y)", "6.5|0"),
        ("mean(X, Y)", "3.25|0"),
        ("round(X)", "3|"),
        ("round(-2.675, 2)", "-2.68|-2.68"),
        ("floor(0.29 * 100) + ceil(X)", "32|"),
        ("abs(-X)", "2.5|"),
        ("exp(log(Y))", "4|"),
        ("sqrt(Y - 3)", "1|"),
        ("number('1e2') + number(text(X))", "102.5|"),
        ("number(TERM)", "|"),
        ("upper(TERM) + '/' + title(TERM)", "SKIN RASH/Skin Rash|/"),
        ("contains(TERM, 'x', 'n r')", "Y|N"),
        ("contains(TERM, '.')", "N|N"),
        ("startswith(TERM, 'rash', 'Sk')", "Y|N"),
        ("word(TERM, -1)", "rash|"),
        ("date(DTC, 'last')", "2020-03-01|2020-03-31"),
        ("datetime(DTC)", "2020-03-01T06:30:00|"),
        ("year(DTC) + hour(DTC)", "2026.5|"),
        ("age(date('2000-02-29'), ADT)", "19|"),
    ],
)
def test_values(text, expected):
    assert "|".join(as_text(tidy(evaluate(DATA, text)))) == expected
    assert evaluate(DATA[:0], text).empty


def test_thresholds():
    """Pitfall: Binary floating point puts a value on the wrong side of a threshold."""
    frame = table("BASE, AVAL, HIGH, LIMIT\n9, 0.9, 110, 100")
    assert holds(frame, "100 * (AVAL - BASE) / BASE <= -90 and HIGH >= 1.1 * LIMIT").all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X = 1", "Write =="),
        ("TREM == 'a'", "Did you mean TERM"),
        ("X == 'a'", "cannot be compared"),
        ("X and Y", "not a condition"),
        ("X", "not a condition"),
        ("X is None", "missing"),
        ("rond(X) > 1", "Did you mean round"),
        ("round() > 1", "cannot take 0 arguments"),
        ("TERM.upper() == 'A'", "may not"),
        ("ADT > '2020-02'", "not a whole date"),
        ("-" * 200 + "X > 1", "nested"),
        ("X + " * 6000 + "X", "longer than"),
    ],
    ids=range(12),
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        holds(DATA, text)


def test_a_value_that_occurs_nowhere_is_reported():
    with collecting() as problems:
        holds(DATA, "TERM == 'SKIN RASH' or TERM == 'Skin rush'")
    assert "but 'Skin rash' does" in reported(problems, "error")
    assert "Did you mean Skin rash?" in reported(problems, "warning")


ARITHMETIC = st.recursive(
    st.sampled_from(["X", "Y", "3", "0.5"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("({} if {} < {} else -1)".format, inner, inner, inner),
    ),
    max_leaves=8,
)
WORDS = [
    *("X", "TERM", "ADT", "DTC", "1", "-1", "0", "1e308", "'a'", "''", "'first'", "True", "[1]", "[]", "(X > 1)"),
    *("'2020-01-01'", "99999999999999999999", "'\\ud800'", "(1, 2)"),
]
FUNCTIONS = (
    "missing coalesce min max sum mean round floor log exp number text upper contains word date datetime year hour age"
)
ANYTHING = st.recursive(
    st.sampled_from(WORDS),
    lambda inner: st.one_of(
        st.builds(
            "({} {} {})".format, inner, st.sampled_from(["+", "-", "/", "**", "%", "==", "<", "in", "and"]), inner
        ),
        st.builds(
            "{}({})".format,
            st.sampled_from([*FUNCTIONS.split(), "-", "not "]),
            st.lists(inner, max_size=3).map(", ".join),
        ),
        st.builds("({} if {} else {})".format, inner, inner, inner),
    ),
    max_leaves=4,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(ARITHMETIC)
def test_arithmetic_agrees_with_pythons(text):
    expected = eval(text, {"X": 2.5, "Y": 4})
    assert math.isclose(evaluate(DATA, text).iloc[0], expected, abs_tol=1e-9)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(ANYTHING | st.text("X1'()[],.+ =\\\0é", max_size=8))
def test_any_text_gives_a_column_or_a_clear_error(text):
    values = None
    with collecting() as problems:
        values = as_text(tidy(evaluate(DATA, text)))
    assert reported(problems, "error") if values is None else len(values) == len(DATA)


@pytest.mark.parametrize(("present", "warned"), [("RECOVERED/RESOLVED", False), ("DEATH", True), ("", True)])
def test_a_cdisc_term_is_known_where_the_data_keeps_to_its_list(present, warned):
    with collecting() as problems:
        holds(table(f"USUBJID, AEOUT\n1, {present}"), "AEOUT == 'FATAL'")
    assert bool(problems) == warned
