import numpy as np
import pandas as pd
import pytest

from tlf.stats import StatsError
from tlf.stats.models.design import Design
from tlf.stats.models.formula import Formula, parse_formula


def test_a_star_gives_every_combination_once_with_main_effects_first():
    assert parse_formula("Y ~ A * B + X + B:A + offset(log(T))") == Formula(
        "Y", (("A",), ("B",), ("X",), ("A", "B")), "T", True
    )
    assert parse_formula("Y ~ 1").terms == ()
    assert len(parse_formula("Y ~ A * B * C").terms) == 7


@pytest.mark.parametrize(
    "text", ["Y", "Y ~", "Y ~ A - 1", "Y ~ 0 + A", "log(Y) ~ A", "Y ~ A + (1 | ID)", "Y ~ X:X", "Y ~ Y", "Y ~ abs(X)"]
)
def test_a_formula_outside_the_grammar_is_refused(text):
    with pytest.raises(StatsError, match="formula"):
        parse_formula(text)


def test_classes_are_coded_against_the_first_level_and_blank_text_is_missing():
    data = pd.DataFrame(
        {
            "ARM": pd.Categorical(["ACT", "PBO", "ACT", "PBO", "ACT"], ["PBO", "UNUSED", "ACT"]),
            "SEX": ["M", "F", "F", " ", "M"],
            "X": pd.array([2, 3, 5, 7, None], dtype="Int64"),
        }
    )
    design = Design(data, "~ ARM * X + SEX")
    assert design.names == ["Intercept", "ARM[ACT]", "X", "SEX[M]", "ARM[ACT]:X"]
    assert list(design.index) == [1, 0, 2]
    assert design.matrix.tolist() == [[1, 0, 3, 0, 0], [1, 1, 2, 1, 2], [1, 1, 5, 0, 5]]
    assert design.dropped == 2


def test_an_interaction_without_its_margin_has_a_slope_for_every_level(trial):
    assert Design(trial, "Y ~ SEX + SEX:BASE").names == ["Intercept", "SEX[M]", "SEX[F]:BASE", "SEX[M]:BASE"]


def test_of_two_collinear_covariates_only_the_joint_effect_is_estimable(trial):
    design = Design(trial.assign(TWICE=2 * trial.BASE), "Y ~ BASE + TWICE")
    assert design.kept == [0, 1]
    assert design.estimable(np.array([0.0, 1, 2]))
    assert not design.estimable(np.array([0.0, 1, 0]))


def test_unusable_columns_are_named(trial):
    with pytest.raises(StatsError, match="Did you mean BASE"):
        Design(trial, "Y ~ base")
    with pytest.raises(StatsError, match="BASE is infinite"):
        Design(trial.assign(BASE=-np.inf), "Y ~ BASE")
    with pytest.raises(StatsError, match="DAY holds datetime"):
        Design(trial.assign(DAY=pd.Timestamp("2024-01-01")), "Y ~ DAY")
