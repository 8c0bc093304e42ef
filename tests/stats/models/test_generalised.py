import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import linalg, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tlf.stats import StatsError, gee, glmm, logistic, multinomial


def column(result, field, **where):
    return [getattr(e, field) for e in result.select("coef", **where)]


def test_logistic_regression_of_a_two_by_two_table_gives_woolfs_interval():
    data = pd.DataFrame({"ARM": ["A"] * 20 + ["B"] * 25, "RESP": np.repeat([True, False, True, False], [12, 8, 1, 24])})
    ratio = logistic(data, "RESP ~ ARM", arm="ARM").get("diff", "A", "B").exp()
    margin = math.exp(1.959963985 * math.sqrt(1 / 12 + 1 / 8 + 1 / 1 + 1 / 24))
    assert [ratio.estimate, ratio.lower, ratio.upper] == approx([36, 36 / margin, 36 * margin])


def test_logistic_regression_equals_statsmodels(trial):
    expected = smf.logit("RESP ~ ARM + BASE", trial).fit(disp=False)
    result = logistic(trial, "RESP ~ ARM + BASE")
    assert column(result, "estimate") == approx(list(expected.params))
    assert column(result, "se") == approx(list(expected.bse))
    assert result.get("type3", "ARM").p == approx(expected.wald_test(np.eye(4)[1:3], scalar=True).pvalue)


def test_separation_gives_no_numbers(trial):
    treated = trial.ARM != "PBO"
    data = trial.assign(RESP=trial.RESP * treated, COUNT=trial.COUNT * treated, OVER=trial.BASE > 50)
    data.loc[~treated, "DEST"] = "HOME"
    for result in (
        logistic(data, "RESP ~ ARM"),
        logistic(data, "OVER ~ BASE"),
        glmm(data, "RESP ~ ARM", subject="ID"),
        glmm(data, "COUNT ~ ARM", subject="ID", family="poisson"),
        gee(data, "RESP ~ ARM", subject="ID", family="binomial"),
        gee(data, "COUNT ~ ARM", subject="ID", family="negative-binomial"),
        multinomial(data, "DEST ~ ARM", subject="ID"),
    ):
        assert "separation" in result.reason
        assert result.to_frame().estimate.isna().all()


def test_a_response_outside_the_family_is_refused(trial):
    with pytest.raises(StatsError, match="COUNT must be 0 or 1"):
        logistic(trial, "COUNT ~ ARM")
    with pytest.raises(StatsError, match="STAY must be a count"):
        glmm(trial, "STAY ~ ARM", subject="ID", family="poisson")
    with pytest.raises(StatsError, match="DAYS is not positive"):
        gee(trial.assign(DAYS=0), "COUNT ~ ARM + offset(log(DAYS))", subject="ID", family="poisson")


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("points", [1, 31])
def test_glmm_maximises_the_likelihood_as_computed_on_a_grid(trial, family, points):
    poisson = family == "poisson"
    formula = "COUNT ~ ARM + offset(log(DAYS))" if poisson else "RESP ~ ARM"
    result = glmm(trial, formula, subject="ID", family=family, points=points)
    x = np.column_stack([np.ones(len(trial)), trial.ARM == "LOW", trial.ARM == "HIGH"])
    y = (trial.COUNT if poisson else trial.RESP).to_numpy()[:, None]
    offset = np.log(trial.DAYS.to_numpy()) * poisson
    member = pd.get_dummies(trial.ID).to_numpy(dtype=float)
    mean = np.exp if poisson else special.expit

    def log_likelihood(parameters):
        eta, sd = (x @ parameters[:3] + offset)[:, None], math.sqrt(parameters[3])

        def integrand(u):
            mu = mean(eta + member @ u)
            density = stats.poisson.logpmf(y, mu) if poisson else np.log(np.where(y, mu, 1 - mu))
            return member.T @ density + stats.norm.logpdf(u, scale=sd)

        if points > 1:
            grid = np.tile(np.arange(-8, 8, 0.1), (member.shape[1], 1))
            return (special.logsumexp(integrand(grid), axis=1) + math.log(0.1)).sum()
        mode = np.zeros((member.shape[1], 1))
        for _ in range(30):
            mu = mean(eta + member @ mode)
            curvature = member.T @ (mu if poisson else mu * (1 - mu)) + 1 / sd**2
            mode += (member.T @ (y - mu) - mode / sd**2) / curvature
        return (integrand(mode) + np.log(2 * math.pi / curvature) / 2).sum()

    found = np.array([*column(result, "estimate"), result.get("cov", "Intercept").estimate])
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(found, log_likelihood, epsilon=1e-3))))
    assert result.get("fit", "-2 log likelihood").estimate == approx(-2 * log_likelihood(found))
    assert approx_fprime(found, log_likelihood, centered=True) == approx(0, abs=1e-5)
    assert [*column(result, "se"), result.get("cov", "Intercept").se] == approx(errors, rel=1e-4)


def test_glmm_with_no_variance_between_subjects_is_logistic_regression(complete):
    data = complete.assign(RESP=(complete.VISIT == "V1") | ((complete.VISIT == "V2") & (complete.SEX == "F")))
    expected = smf.logit("RESP ~ ARM", data.astype({"RESP": int})).fit(disp=False)
    result = glmm(data, "RESP ~ ARM", subject="ID")
    assert result.get("cov", "Intercept").estimate == 0
    assert column(result, "se") == approx(list(expected.bse))


def test_glmm_has_no_answer_when_no_subject_ever_changes(complete):
    assert "never varies" in glmm(complete.assign(RESP=complete.SEX == "F"), "RESP ~ VISIT", subject="ID").reason


def test_between_within_df_count_subjects_for_arms_and_records_for_visits(complete):
    result = glmm(complete, "RESP ~ ARM + VISIT", subject="ID", df="between-within", arm="ARM")
    assert result.get("diff", "HIGH", "PBO").df == 45 - 3
    assert result.get("type3", "VISIT").df == 135 - 45 - 2


@pytest.mark.parametrize("correlation", ["exchangeable", "independence"])
@pytest.mark.parametrize(
    ("response", "family"),
    [("Y", "gaussian"), ("RESP", "binomial"), ("COUNT", "poisson"), ("COUNT", "negative-binomial"), ("STAY", "gamma")],
)
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
def test_gee_equals_statsmodels(trial, response, family, correlation):
    formula, counts = f"{response} ~ ARM + BASE", response == "COUNT"
    offset = np.log(trial.DAYS) if counts else None
    result = gee(trial, formula + " + offset(log(DAYS))" * counts, subject="ID", family=family, correlation=correlation)
    if family == "negative-binomial":
        k = smf.negativebinomial(formula, trial, offset=offset).fit(method="newton", disp=False).params["alpha"]
        assert result.get("cov", "Dispersion").estimate == approx(k)
        theirs = sm.families.NegativeBinomial(alpha=k)
    elif family == "gamma":
        theirs = sm.families.Gamma(sm.families.links.Log())
    else:
        theirs = getattr(sm.families, family.title())()
    working = getattr(sm.cov_struct, correlation.title())()
    expected = smf.gee(formula, "ID", trial, offset=offset, family=theirs, cov_struct=working).fit(ctol=1e-9)
    assert column(result, "estimate") == approx(list(expected.params), rel=1e-5)
    assert column(result, "se") == approx(list(expected.bse), rel=1e-5)


@pytest.mark.parametrize("correction", ["mancl-derouen", "kauermann-carroll", "fay-graubard"])
def test_corrections_equal_their_definitions_on_dense_matrices(trial, correction):
    result = gee(trial, "Y ~ SEX + BASE", cluster="SITE", correction=correction)
    alpha, beta = result.get("cov", "Correlation").estimate, column(result, "estimate")
    clusters = []
    for _, rows in trial.groupby("SITE"):
        x = np.column_stack([np.ones(len(rows)), rows.SEX == "M", rows.BASE])
        clusters.append((x, np.linalg.inv(alpha + (1 - alpha) * np.eye(len(rows))), rows.Y.to_numpy() - x @ beta))
    bread = np.linalg.inv(sum(x.T @ w @ x for x, w, _ in clusters))

    def score(x, w, r):
        if correction == "fay-graubard":
            return x.T @ w @ r / np.sqrt(1 - np.minimum(0.75, np.diag(x.T @ w @ x @ bread)))
        rest = np.eye(len(r)) - x @ bread @ x.T @ w
        return x.T @ w @ np.linalg.solve(rest if correction == "mancl-derouen" else linalg.sqrtm(rest).real, r)

    scores = np.array([score(*cluster) for cluster in clusters])
    assert column(result, "se") == approx(np.sqrt(np.diag(bread @ scores.T @ scores @ bread)))


def test_counts_without_overdispersion_get_the_poisson_model(trial):
    data = trial.assign(COUNT=2 + trial.RESP)
    result = gee(data, "COUNT ~ ARM", subject="ID", family="negative-binomial", correlation="independence")
    assert result.get("cov", "Dispersion").estimate == 0
    assert result.get("coef", "Intercept").exp().estimate == approx(data.COUNT[data.ARM == "PBO"].mean())


def test_an_arm_with_one_cluster_has_no_robust_standard_error(trial):
    data = trial.assign(SITE=trial.ID.where(trial.ARM != "HIGH", "ONE"))
    result = gee(data, "Y ~ ARM", cluster="SITE", arm="ARM")
    assert math.isnan(result.get("diff", "HIGH", "PBO").p) and "single cluster" in result.get("type3", "ARM").reason
    assert result.get("diff", "LOW", "PBO").se > 0


def test_clusters_that_agree_exactly_do_not_give_a_standard_error_of_zero(complete):
    data = complete.assign(RESP=(complete.VISIT == "V1") | ((complete.VISIT == "V2") & (complete.ARM == "LOW")))
    found = gee(data, "RESP ~ ARM", subject="ID", family="binomial", correlation="independence").get("coef", "ARM[LOW]")
    assert found.estimate == approx(math.log(4))
    assert math.isnan(found.p) and found.reason


@pytest.mark.parametrize("cluster", [None, "SITE"])
def test_multinomial_equals_statsmodels(trial, cluster):
    robust = {"groups": pd.factorize(trial.SITE)[0], "use_correction": False}
    options = {"cov_type": "cluster", "cov_kwds": robust} if cluster else {}
    expected = smf.mnlogit("CODE ~ ARM + BASE", trial.assign(CODE=trial.DEST.cat.codes)).fit(disp=False, **options)
    result = multinomial(trial, "DEST ~ ARM + BASE", cluster=cluster, arm="ARM")
    for k, category in enumerate(["REHAB", "CARE"]):
        assert column(result, "estimate", at=category) == approx(list(expected.params[k]))
        assert column(result, "se", at=category) == approx(list(expected.bse[k]))
        assert result.get("diff", "LOW", "PBO", category).estimate == approx(expected.params[k].iloc[1])
    assert result.get("type3", "ARM").p == approx(expected.wald_test(np.eye(8)[[1, 2, 5, 6]], scalar=True).pvalue)


def test_a_category_that_never_occurs_is_not_estimable(trial):
    data = trial[trial.DEST != "REHAB"]
    expected = smf.logit("CARE ~ ARM", data.assign(CARE=(data.DEST == "CARE") * 1)).fit(disp=False)
    result = multinomial(data, "DEST ~ ARM", arm="ARM")
    assert result.get("diff", "LOW", "PBO", "REHAB").reason == "REHAB never occurs"
    assert column(result, "estimate", at="CARE") == approx(list(expected.params))
