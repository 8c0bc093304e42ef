import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats
from statsmodels.stats.anova import anova_lm

from tlf.stats import StatsError, ancova


def test_type3_tests_equal_those_of_statsmodels_with_sum_coding(trial):
    table = anova_lm(smf.ols("Y ~ C(ARM, Sum) * C(SEX, Sum) + BASE", trial).fit(), typ=3)
    result = ancova(trial, "Y ~ ARM * SEX + BASE")
    for term in ("ARM", "SEX", "BASE", "ARM:SEX"):
        row = table.loc[term.replace("ARM", "C(ARM, Sum)").replace("SEX", "C(SEX, Sum)")]
        test = result.get("type3", term)
        assert [test.estimate, test.num_df, test.statistic, test.p] == approx(list(row))


def test_ls_means_weigh_levels_equally_and_hold_covariates_at_their_mean(trial):
    model = smf.ols("Y ~ ARM * SEX + BASE", trial).fit()
    grid = pd.DataFrame({"ARM": "LOW", "SEX": ["F", "M"], "BASE": trial.BASE.mean()})
    result = ancova(trial, "Y ~ ARM * SEX + BASE", arm="ARM", by="SEX")
    assert result.get("lsmean", "LOW").estimate == approx(model.predict(grid).mean())
    assert result.get("lsmean", "LOW", at="M").se == approx(model.get_prediction(grid).se_mean[1])
    assert result.get("lsmean", "LOW", at="M").n == ((trial.ARM == "LOW") & (trial.SEX == "M")).sum()
    assert result.get("fit", "R-square").estimate == approx(model.rsquared)


@pytest.mark.parametrize("sides", ["two-sided", "less", "greater"])
def test_two_arms_alone_give_the_t_test(trial, sides):
    expected = stats.ttest_ind(trial.Y[trial.ARM == "HIGH"], trial.Y[trial.ARM == "PBO"], alternative=sides)
    result = ancova(trial[trial.ARM != "LOW"], "Y ~ ARM", arm="ARM", level=0.95798, sides=sides)
    found = result.get("diff", "HIGH", "PBO")
    assert [found.p, found.lower, found.upper] == approx([expected.pvalue, *expected.confidence_interval(0.95798)])
    assert result.get("diff", "LOW", "PBO").reason == "no data for ARM LOW"
    assert result.get("lsmean", "LOW").n == 0


def test_a_contrast_is_its_weights_times_the_ls_means(trial):
    expected = smf.ols("Y ~ ARM + BASE", trial).fit().t_test([0, -1, 3, 0])
    result = ancova(trial, "Y ~ ARM + BASE", arm="ARM", contrasts={"trend": {"PBO": -2, "LOW": -1, "HIGH": 3}})
    found = result.get("contrast", "trend")
    assert [found.estimate, found.se, found.p] == approx(
        [expected.effect[0], expected.sd[0, 0], float(expected.pvalue)]
    )


def test_residuals_are_named_by_row(trial):
    model = smf.ols("Y ~ ARM + BASE", trial).fit()
    result = ancova(trial, "Y ~ ARM + BASE", residuals=True)
    rows = [result.get("residual", str(label)) for label in trial.index]
    assert [e.estimate for e in rows] == approx(list(model.resid))
    assert [e.statistic for e in rows] == approx(model.get_influence().resid_studentized_internal)
    assert result.get("fitted", str(trial.index[0])).estimate == approx(model.fittedvalues.iloc[0])


def test_an_empty_cell_spoils_only_what_depends_on_it(trial):
    data = trial[(trial.ARM != "PBO") & ~((trial.ARM == "HIGH") & (trial.VISIT == "V1"))]
    result = ancova(data, "Y ~ ARM * VISIT", arm="ARM", by="VISIT")
    cells = data.groupby(["ARM", "VISIT"], observed=True).Y
    for lost in (result.get("lsmean", "HIGH"), result.get("diff", "HIGH", "LOW", "V1")):
        assert math.isnan(lost.estimate) and "empty cell" in lost.reason
    assert result.get("lsmean", "LOW").estimate == approx(cells.mean()["LOW"].mean())

    # With HIGH unseen at V1, the type III hypothesis for the arms compares them over V2 and V3.
    means, sizes = (table.unstack()[["V2", "V3"]].to_numpy() for table in (cells.mean(), cells.size()))
    sum_of_squares = (means[0].sum() - means[1].sum()) ** 2 / (1 / sizes).sum()
    assert result.get("type3", "ARM").estimate == approx(sum_of_squares)
    assert result.get("type3", "ARM:VISIT").num_df == 1


def test_an_effect_confounded_with_the_arms_leaves_no_difference(trial):
    result = ancova(trial.assign(LAB=trial.ARM.astype(str)), "Y ~ ARM + LAB + BASE", arm="ARM")
    for lost in (result.get("diff", "LOW", "PBO"), result.get("type3", "ARM"), result.get("coef", "ARM[LOW]")):
        assert math.isnan(lost.p) and lost.reason
    assert result.get("coef", "BASE").estimate == approx(smf.ols("Y ~ ARM + BASE", trial).fit().params["BASE"])


def test_an_exact_fit_has_no_tests(trial):
    assert "exactly" in ancova(trial.assign(Y=np.pi * trial.BASE), "Y ~ ARM + BASE").reason


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"arm": "BASE"}, "class variable"),
        ({"arm": "SEX"}, "among the formula's effects"),
        ({"by": "ARM"}, "name their variable"),
        ({"level": 95}, "between 0 and 1"),
        ({"sides": "both"}, "Choose from"),
        ({"arm": "ARM", "contrasts": {"c": {"Low": 1}}}, "PBO, LOW, HIGH"),
    ],
)
def test_a_wrong_call_is_refused(trial, arguments, message):
    with pytest.raises(StatsError, match=message):
        ancova(trial, "Y ~ ARM + BASE", **arguments)
