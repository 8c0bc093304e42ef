import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import linalg, stats

from tlf.stats import StatsError, crossover, lmm, mmrm

MODEL = "Y ~ ARM * VISIT"
REPEATED = {"subject": "ID", "visit": "VISIT", "arm": "ARM", "by": "VISIT"}


def test_complete_unstructured_data_give_the_exact_t_test_at_a_visit(complete):
    data = complete[complete.ARM != "LOW"]
    last = data[data.VISIT == "V3"]
    expected = stats.ttest_ind(last.Y[last.ARM == "HIGH"], last.Y[last.ARM == "PBO"])
    found = mmrm(data, MODEL, **REPEATED).get("diff", "HIGH", "PBO", "V3")
    assert [found.statistic, found.df, found.p] == approx([expected.statistic, expected.df, expected.pvalue])


def test_kenward_roger_reproduces_hotellings_test_of_parallel_profiles(complete):
    data = complete[complete.ARM != "LOW"]
    first, second = (
        np.diff(data[arm == data.ARM].pivot(index="ID", columns="VISIT", values="Y")) for arm in ("PBO", "HIGH")
    )
    gap, pooled = first.mean(axis=0) - second.mean(axis=0), (np.cov(first.T) + np.cov(second.T)) / 2
    t_squared = 15 / 2 * gap @ np.linalg.solve(pooled, gap)
    found = mmrm(data, MODEL, **REPEATED).get("type3", "ARM:VISIT")
    assert [found.statistic, found.num_df, found.df] == approx([t_squared * 27 / (2 * 28), 2, 27])


def _scaled(t, correlations):
    return np.sqrt(np.outer(t[:3], t[:3])) * linalg.toeplitz([1, *correlations])


#: Each structure over three visits, written out from its definition, in the order of the "cov" estimates.
DEFINITIONS = {
    "UN": lambda t: t[np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])],
    "CS": lambda t: t[0] + t[1] * np.eye(3),
    "TOEP": lambda t: linalg.toeplitz([t[2], t[0], t[1]]),
    "AR(1)": lambda t: t[0] * linalg.toeplitz([1, t[1], t[1] ** 2]),
    "ARH(1)": lambda t: _scaled(t, [t[3], t[3] ** 2]),
    "CSH": lambda t: _scaled(t, [t[3], t[3]]),
    "TOEPH": lambda t: _scaled(t, t[3:]),
}


def _slopes(function, at, step=2e-4):
    return np.array([(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(len(at))])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_each_structure_agrees_with_dense_matrices_and_numerical_derivatives(trial, name):
    data = trial[trial.ID < "S24"]
    result = mmrm(data, "Y ~ ARM + BASE", subject="ID", visit="VISIT", covariance=name.lower())
    theta = np.array([e.estimate for e in result.select("cov")])
    x = np.column_stack([np.ones(len(data)), data.ARM == "LOW", data.ARM == "HIGH", data.BASE])
    y, ids, visits = data.Y.to_numpy(), data.ID.to_numpy(), pd.factorize(data.VISIT, sort=True)[0]
    same_subject = ids[:, None] == ids

    def v(t):
        return DEFINITIONS[name](t)[np.ix_(visits, visits)] * same_subject

    def phi(t):
        return np.linalg.inv(x.T @ np.linalg.solve(v(t), x))

    def deviance(t):
        root = np.linalg.cholesky(v(t))
        white = linalg.solve_triangular(root, np.column_stack([x, y]), lower=True)
        # The last pivot of this factor is the root of the generalised residual sum of squares.
        pivots = np.abs(np.diag(np.linalg.qr(white, mode="r")))
        logs = 2 * np.log([*np.diag(root), *pivots[:-1]]).sum()
        return logs + pivots[-1] ** 2 + (len(y) - 4) * math.log(2 * math.pi)

    assert result.get("fit", "-2 res log likelihood").estimate == approx(deviance(theta))
    assert _slopes(deviance, theta) == approx(0, abs=1e-3)

    w = 2 * np.linalg.inv(_slopes(lambda t: _slopes(deviance, t), theta))
    first, second = _slopes(v, theta), _slopes(lambda t: _slopes(v, t), theta)
    inverse, base = np.linalg.inv(v(theta)), phi(theta)
    u = inverse @ x
    projection = inverse - u @ base @ u.T
    bias = sum(w[i, j] * (first[i] @ projection @ first[j] - second[i, j] / 4) for i, j in np.ndindex(w.shape))
    adjusted = base + 2 * base @ u.T @ bias @ u @ base
    slope = _slopes(phi, theta)[:, 2, 2]
    found = result.get("coef", "ARM[HIGH]")
    assert found.estimate == approx((base @ u.T @ y)[2])
    assert found.se == approx(math.sqrt(adjusted[2, 2]), rel=1e-5)
    assert found.df == approx(2 * base[2, 2] ** 2 / (slope @ w @ slope), rel=1e-4)


def test_the_fallback_passes_over_structures_that_the_data_cannot_determine(complete):
    # Nobody is seen at both V1 and V3, so nothing speaks to a covariance that belongs to lag two alone.
    data = complete[np.where(complete.ID < "S21", "V1", "V3") != complete.VISIT]
    result = mmrm(data, MODEL, covariance=["UN", "TOEPH", "ARH(1)", "CS"], **REPEATED)
    assert "heterogeneous first-order autoregressive covariance" in result.method
    assert "(UN) covariance could not be fitted" in result.notes[0]
    assert "(TOEPH) covariance could not be fitted" in result.notes[1]
    assert "(ARH(1)) covariance was used instead" in result.notes[2]
    direct = mmrm(data, MODEL, covariance="ARH(1)", **REPEATED)
    assert result.get("diff", "HIGH", "PBO", "V3").p == direct.get("diff", "HIGH", "PBO", "V3").p


def test_an_unbounded_likelihood_gives_no_numbers(complete):
    # Four subjects in two arms leave two residual dimensions for a covariance matrix of three.
    data = complete[complete.ID.isin(["S00", "S01", "S03", "S04"])]
    result = mmrm(data, MODEL, **REPEATED)
    assert "unstructured" in result.reason
    assert result.to_frame()[["estimate", "se", "p"]].isna().all(axis=None)
    assert result.get("lsmean", "PBO", at="V1").n == 2
    assert "compound symmetry" in mmrm(data, MODEL, covariance=["UN", "CS"], **REPEATED).method


def test_the_order_given_to_text_visits_is_reported_where_it_matters(trial):
    data = trial.assign(VISIT=trial.VISIT.map({"V1": "Week 4", "V2": "Week 8", "V3": "Week 12"}))
    assert "Week 12, Week 4, Week 8" in mmrm(data, MODEL, covariance="AR(1)", **REPEATED).notes[0]
    assert mmrm(data, MODEL, **REPEATED).notes == ()


def test_two_records_at_a_visit_are_refused(complete):
    with pytest.raises(StatsError, match="ID S00 has more than one record at VISIT V1"):
        mmrm(pd.concat([complete, complete[:1]]), MODEL, **REPEATED)


def test_a_random_intercept_for_unequal_clusters_equals_statsmodels(trial):
    data = trial.assign(Y=trial.Y + 3 * np.sin(pd.factorize(trial.SITE)[0]))
    expected = smf.mixedlm("Y ~ ARM + BASE", data, groups="SITE").fit(method="bfgs", gtol=1e-7)
    result = lmm(data, "Y ~ ARM + BASE", cluster="SITE")
    assert [e.estimate for e in result.select("coef")] == approx(list(expected.fe_params), rel=1e-4)
    assert [e.estimate for e in result.select("cov")] == approx([expected.cov_re.iloc[0, 0], expected.scale], rel=1e-4)
    assert result.get("fit", "-2 res log likelihood").estimate == approx(-2 * expected.llf)


def test_a_balanced_random_intercept_model_gives_the_anova_of_subject_means(complete):
    means = complete.groupby(["ARM", "ID"], observed=True).Y.mean()
    expected = stats.f_oneway(means["PBO"], means["LOW"], means["HIGH"])
    for df in ("kenward-roger", "satterthwaite"):
        found = lmm(complete, MODEL, subject="ID", df=df).get("type3", "ARM")
        assert [found.statistic, found.df, found.p] == approx([expected.statistic, 42, expected.pvalue])


def test_a_variance_at_zero_leaves_least_squares(complete):
    data = complete.assign(Y=complete.Y - 0.95 * complete.groupby("ID").Y.transform("mean"))
    expected = smf.ols("Y ~ ARM", data).fit()
    result = lmm(data, "Y ~ ARM", subject="ID")
    found = result.get("coef", "ARM[LOW]")
    assert result.get("cov", "Intercept").estimate == 0 and "zero" in result.notes[0]
    assert [found.se, found.df] == approx([expected.bse["ARM[T.LOW]"], expected.df_resid])


def test_one_record_for_each_subject_cannot_separate_the_variances(complete):
    assert "cannot separate" in lmm(complete[complete.VISIT == "V1"], "Y ~ ARM", subject="ID").reason


def test_nested_intercepts_with_an_offset_equal_statsmodels(trial):
    data = trial.assign(Y=trial.Y + 3 * np.sin(pd.factorize(trial.SITE)[0]))
    inner = {"subject": "0 + ID"}
    expected = smf.mixedlm("Y ~ ARM", data, groups="SITE", re_formula="1", vc_formula=inner).fit(gtol=1e-8)
    result = lmm(data.assign(Y=data.Y + data.DAYS), "Y ~ ARM + offset(DAYS)", cluster="SITE", subject="ID")
    variances = [expected.cov_re.iloc[0, 0], expected.vcomp[0], expected.scale]
    assert [e.estimate for e in result.select("cov")] == approx(variances, rel=1e-4)
    assert result.get("fit", "-2 res log likelihood").estimate == approx(-2 * expected.llf)


def test_one_cluster_in_each_arm_is_not_taken_for_no_variance_between_clusters(complete):
    assert "cannot separate" in lmm(complete, "Y ~ ARM", cluster="ARM", subject="ID").reason


def test_a_complete_crossover_gives_the_t_test_of_period_differences():
    first = np.log([[12.0, 9.5, 20.1, 7.7, 15.2], [8.1, 14.9, 6.3, 11.0, 9.9]])
    second = np.log([[15.1, 10.2, 29.0, 7.9, 21.4], [7.0, 10.8, 6.6, 7.7, 8.5]])
    data = pd.DataFrame(
        {
            "ID": list(range(10)) * 2,
            "SEQ": np.repeat(["AP", "PA", "AP", "PA"], 5),
            "PERIOD": np.repeat(["1", "2"], 10),
            "TRT": np.repeat(["A", "P", "P", "A"], 5),
            "Y": np.concatenate([first.ravel(), second.ravel()]),
        }
    )
    halves = (first - second) / 2
    expected = stats.ttest_ind(halves[0], halves[1])
    result = crossover(data, "Y ~ SEQ + PERIOD + TRT", subject="ID", arm="TRT", level=0.9)
    ratio = result.get("diff", "A", "P").exp()
    assert [ratio.lower, ratio.upper, ratio.p] == approx([*np.exp(expected.confidence_interval(0.9)), expected.pvalue])
