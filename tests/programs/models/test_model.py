"""The model table. Expected values are from statsmodels, scipy, or a calculation that is shown."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats

from tests.programs.models.support import made, numbers, trial, week

DIFFERENCE, RATIO, LAST = "Difference of LS means (SE)", "Odds ratio (95% CI)", 'visits = "Week 8"\n'


def test_ancova_with_all_pairs_a_trend_and_a_contrast():
    adsl, data = trial()
    keys = 'covariates = ["SEX", "log(AGE)"]\nversus = "all"\ntrend = "TRT01PN"\ntype3 = true\nlevel = 0.9\n'
    out = made(LAST + keys + "contrasts.Both = { A = -1, B = 0.5, C = 0.5 }", adsl, data)
    fit = smf.ols("CHG ~ TRT01P + BASE + SEX + np.log(AGE)", week(adsl, data)).fit()
    b, c = fit.params["TRT01P[T.B]"], fit.params["TRT01P[T.C]"]
    assert numbers(out, DIFFERENCE, "B", "with A") == approx({"estimate": b, "se": fit.bse["TRT01P[T.B]"]})
    assert list(numbers(out, "90% CI", "C", "with A").values()) == approx(list(fit.conf_int(0.1).loc["TRT01P[T.C]"]))
    assert numbers(out, DIFFERENCE, "C", "with B")["estimate"] == approx(c - b)
    assert numbers(out, DIFFERENCE, "C", "Both")["estimate"] == approx((b + c) / 2)
    assert numbers(out, "SEX", "C")["p"] == approx(fit.pvalues["SEX[T.M]"])
    dose = smf.ols("CHG ~ TRT01PN + BASE + SEX + np.log(AGE)", week(adsl, data)).fit()
    assert numbers(out, "p-value", "C", "Trend")["p"] == approx(dose.pvalues["TRT01PN"])


def test_another_control_and_one_side():
    adsl, data = trial("AB")
    out = made(LAST + 'control = "B"\nsides = "greater"', adsl, data)
    fit = smf.ols("CHG ~ TRT01P + BASE", week(adsl, data)).fit()
    assert numbers(out, "p-value", "A")["p"] == approx(stats.t.sf(-fit.tvalues.iloc[1], fit.df_resid))
    assert any(line.endswith(", Inf)") for line in out.lines()) and "one-sided" in out.footnotes


def test_a_joint_model_leaves_out_screening_and_summary_visits():
    adsl, data = trial()
    screening = data[data["AVISITN"] == 4].assign(AVISIT="Screening", AVISITN=-1, DTYPE="")
    last = data[data["AVISITN"] == 8].assign(AVISIT="Last", AVISITN=99, DTYPE="LOV")
    more = pd.concat([data.assign(DTYPE=""), screening, last], ignore_index=True)
    out = made('response = "AVAL"\neffects = "TRT * AVISIT"\nat = "overall"', adsl, more, "mmrm")
    # With complete data, the average over the visits is the mean of all their values.
    means = data[data["AVISITN"] > 0].merge(adsl).groupby("TRT01P")["AVAL"].mean()
    assert numbers(out, DIFFERENCE, "C")["estimate"] == approx(means["C"] - means["A"])


def test_each_visit_has_its_own_estimate_without_a_main_effect_of_visit():
    adsl, data = trial("AB")
    out, means = (
        made('effects = "TRT + TRT:AVISIT"', adsl, data, "mmrm"),
        week(adsl, data).groupby("TRT01P")["CHG"].mean(),
    )
    assert numbers(out, DIFFERENCE, "B", "Week 8 | Compared with A")["estimate"] == approx(means["B"] - means["A"])


def test_an_early_termination_visit_and_a_model_that_fails_are_warned_of():
    adsl, data = trial("AB")
    data.loc[data.index[-1], ["AVISIT", "AVISITN"]] = "Early Termination", 99
    out = made("", adsl, data, "mmrm")
    assert 'takes "Early Termination" for a planned visit' in out.warnings and "gives no comparison" in out.warnings
    assert not made('visits = ["Week 4", "Week 8"]', adsl, data, "mmrm").warnings


def test_a_fallback_does_not_claim_the_clusters_that_it_cannot_take():
    adsl, data = trial("AB")
    out = made(LAST + 'method = "lmm"\ncluster = "TRT01P"\nfallback = { method = "ancova" }', adsl, data)
    assert out.footnotes.count("Clusters:") == 1 and "Used instead: Analysis of covariance" in out.footnotes


def test_step_down_removes_effects_until_one_stays():
    adsl, data = trial("AB")
    keys = 'step_down = ["TRT:AVISIT", "AVISIT"]\nstay = 0.001'
    out = made(keys, adsl, data, "random_intercept")
    # Balanced, the random-intercept model is the ANCOVA of each subject's mean.
    means = data.groupby("USUBJID", as_index=False)[["CHG", "BASE"]].mean().merge(adsl)
    fit = smf.ols("CHG ~ TRT01P + BASE", means).fit()
    assert list(numbers(out, DIFFERENCE, "B").values()) == approx([fit.params.iloc[1], fit.bse.iloc[1]], rel=1e-5)
    assert "treatment by visit was removed" in out.footnotes and "effect of visit was removed" in out.footnotes
    data.loc[data["AVISITN"] == 8, "CHG"] += 20
    assert "Effects: treatment, visit, baseline." in made(keys, adsl, data, "random_intercept").footnotes


def test_subjects_are_nested_in_clusters():
    adsl, data = trial("AB", 18)
    keys, site = 'cluster = "SITE"\neffects = "TRT + AVISIT"\n', data.merge(adsl)["SITE"].str[1:].astype(int)
    data["CHG"] += 3 * (site % 4)
    # Balanced, the comparison is the t test of the clusters' means.
    means = data.merge(adsl).groupby(["TRT01P", "SITE"])["CHG"].mean()
    expected = stats.ttest_ind(means["A"], means["B"]).pvalue
    assert numbers(made(keys, adsl, data, "random_intercept"), "p-value", "B")["p"] == approx(expected)
    data = data.drop(data.index[-40::4])
    rows, inner = data.merge(adsl).dropna(subset="CHG"), {"subject": "0 + USUBJID"}
    fit = smf.mixedlm("CHG ~ TRT01P + AVISIT", rows, groups="SITE", re_formula="1", vc_formula=inner).fit(gtol=1e-8)
    found = numbers(made(keys + 'df = "normal"', adsl, data, "random_intercept"), DIFFERENCE, "B")
    assert list(found.values()) == approx([fit.params.iloc[1], fit.bse.iloc[1]], rel=1e-3)


def test_clusters_that_do_not_differ_leave_the_model_of_subjects():
    adsl, data = trial("AB", 18)
    data["CHG"] -= data.merge(adsl).groupby("SITE")["CHG"].transform("mean")
    out = made('cluster = "SITE"', adsl, data, "random_intercept")
    assert "variance between clusters is estimated as zero" in out.footnotes
    assert out.lines() == made("", adsl, data, "random_intercept").lines()


def test_gee_of_counts_with_clusters_and_an_offset():
    adsl, data = trial("AB", 18)
    keys = 'method = "gee"\nfamily = "poisson"\nresponse = "AVAL"\ncluster = "SITE"\noffset = "log(AGE)"'
    out, rows = made(LAST + keys, adsl, data, "model"), week(adsl, data)
    options = {
        "family": sm.families.Poisson(),
        "cov_struct": sm.cov_struct.Exchangeable(),
        "offset": np.log(rows["AGE"]),
    }
    fit = smf.gee("AVAL ~ TRT01P", "SITE", rows, **options).fit()
    expected = np.exp([fit.params.iloc[1], *fit.conf_int().iloc[1]])
    assert list(numbers(out, "Rate ratio (95% CI)", "B").values()) == approx(expected, rel=1e-5)


def test_a_condition_on_a_missing_number_is_no_answer():
    adsl, data = trial("AB")
    data.loc[data.index[-2:], "CHG"] = np.nan
    out, rows = made(LAST + 'response = "CHG < 0"', adsl, data, "logistic"), week(adsl, data).dropna()
    (a, b), (c, d) = pd.crosstab(rows["TRT01P"], rows["CHG"] < 0).to_numpy()
    assert numbers(out, "n", "B", "Observed") == {"n": 10}
    assert numbers(out, RATIO, "B")["ratio"] == approx(a * d / (b * c))
    assert numbers(out, "Adjusted percentage (95% CI)", "B")["pct"] == approx(100 * d / 10)
    assert "missing value: 2." in out.footnotes
    assert "missing value: 2." in made(LAST + 'subgroups = ["SEX", "SITE"]', adsl, data).footnotes


def test_separation_falls_back_on_fisher_and_says_so():
    adsl, data = trial("AB")
    out = made(LAST + """response = "USUBJID in ['S12', 'S13', 'S14', 'S15', 'S16']" """, adsl, data, "responder_gee")
    assert numbers(out, "p-value", "B")["p"] == approx(stats.fisher_exact([[0, 12], [5, 7]]).pvalue)
    assert "separation" in out.footnotes and "Used instead: Fisher's exact test" in out.footnotes


def crossover():
    adsl, data = trial("AB")
    adsl = adsl.assign(TRT02P=adsl["TRT01P"].map({"A": "B", "B": "A"}), TRTSEQP=adsl["TRT01P"] + " first")
    data = data[data["AVISITN"] > 0].merge(adsl[["USUBJID", "TRT01P", "TRT02P"]])
    data = data.assign(APERIOD=data["AVISITN"] // 4, TRTP=data["TRT01P"].where(data["AVISITN"] == 4, data["TRT02P"]))
    return adsl, data.assign(AVISIT="Day 14", AVISITN=14)


def test_a_crossover_on_the_log_scale_adds_to_all_values_if_one_is_zero():
    adsl, data = crossover()
    data.loc[0, "AVAL"] = 0
    keys = 'effects = "TRTSEQP + APERIOD + TRT"\nlog = true\n'
    assert "AVAL has no logarithm" in made(keys, adsl, data, "crossover").errors
    out = made(keys + "zero = 0.1", adsl, data, "crossover")
    # Complete, the mixed model's comparison is that with a fixed effect for each subject.
    fit = smf.ols("np.log((AVAL + 0.1) / (BASE + 0.1)) ~ TRTP + APERIOD + USUBJID", data).fit()
    expected = np.exp([fit.params["TRTP[T.B]"], *fit.conf_int().loc["TRTP[T.B]"]])
    assert list(numbers(out, "Geometric mean ratio (95% CI)", "B").values()) == approx(expected, rel=1e-5)
    assert "0.1 was added" in out.footnotes


def test_visits_that_are_named_for_their_period_are_warned_of():
    adsl, data = crossover()
    data = data.assign(AVISIT="Period " + data["APERIOD"].astype(str), AVISITN=data["APERIOD"])
    assert "Each AVISIT lies in one period only" in made("", adsl, data, "crossover").warnings


def test_hodges_lehmann_is_paired_in_a_crossover():
    adsl, data = crossover()
    data = data.iloc[1:]
    pairs = data.pivot(index="USUBJID", columns="TRTP", values="CHG").dropna()
    d = (pairs["B"] - pairs["A"]).to_numpy()
    out = made("", adsl, data, "hodges_lehmann")
    assert (
        numbers(out, "Median difference (95% CI)", "B")["estimate"]
        == np.median((d[:, None] + d)[np.triu_indices(23)]) / 2
    )
    assert numbers(out, "Subjects compared", "B") == {"n": 23}


@pytest.mark.parametrize("method", ["mcmc", "chained"])
def test_imputation_takes_in_subjects_without_a_record_in_any_row_order(method):
    adsl, data = trial("AB", 18)
    data = data[~((data["USUBJID"] == "S00") & (data["AVISITN"] > 0)) & (data["USUBJID"] != "S01")]
    keys = f'{LAST}imputation = {{ method = "{method}", count = 3, seed = 1, value = "AVAL", above = 5 }}'
    out = made(keys, adsl, data)
    assert (numbers(out, "n", "A", "Value"), numbers(out, "n", "A", "Model estimate")) == ({"n": 16}, {"n": 18})
    assert "2 of 36 (5.6%)" in out.footnotes and "Rubin" in out.footnotes
    assert made(keys, adsl[::-1], data[::-1]).lines() == out.lines()
    assert made(keys.replace("above = 5", "above = 6"), adsl, data).lines() == made(LAST, adsl, data).lines()


def test_a_response_that_is_a_condition_on_the_change_follows_from_the_imputed_value():
    adsl, data = trial("AB", 18)
    data = data[~((data["USUBJID"] == "S00") & (data["AVISITN"] > 0))]
    keys = f'{LAST}method = "logistic"\nimputation = {{ method = "mcmc", count = 3, seed = 1, value = "AVAL" }}\n'
    cut = data["CHG"].median()
    short, spelt = (made(f'{keys}response = "{change} <= {cut}"', adsl, data) for change in ("CHG", "AVAL - BASE"))
    assert numbers(short, "p-value", "B") == numbers(spelt, "p-value", "B")


def test_a_parameter_without_a_baseline_is_not_adjusted_for_one():
    adsl, data = trial("AB")
    out, rows = made(LAST + 'response = "AVAL"', adsl, data.assign(BASE=np.nan)), week(adsl, data)
    assert numbers(out, "p-value", "B")["p"] == approx(stats.ttest_ind(rows["AVAL"][:12], rows["AVAL"][12:]).pvalue)
    assert "There is no baseline" in out.footnotes


@pytest.mark.parametrize("shell", ["ancova", "mmrm", "effects", "forest", "ls_means", "qq"])
def test_nothing_selected_one_arm_or_an_empty_arm(shell):
    """Pitfall: An empty selection crashes."""
    adsl, data = trial()
    assert made('where = "AVAL < 0"', adsl, data, shell).lines() == []
    assert made("", adsl[:12], data[data["USUBJID"] < "S12"], shell).parts
    out = made("""where = "TRT01P != 'C'" """, adsl, data, shell)
    assert shell == "qq" or "NE = not estimable, as no data for treatment C" in out.footnotes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('cluster = "SITE"', "cluster has no meaning for ancova"),
        ('fallback = { cluster = "SITE" }', "cluster has no meaning for ancova"),
        ('family = "poisson"', "family has no meaning for ancova"),
        ('fallback = { method = "cox" }', "only cox takes censored times"),
        ('imputation.seed = 1\nwhere = "AVAL > 0 and AGE > 50"', "subjects that AGE > 50 leaves out"),
        ('effects = "BASE"', "effects must include TRT"),
        ('effects = "TRT * AVISIT"', "takes records as independent"),
        ('covariates = "AGEE"', "no variable AGEE"),
        ('at = "Week 9"', '"Week 9" is not among the visits'),
        ('step_down = "SEX"', '"SEX" is not an effect'),
        ("contrasts.x = { A = 1, D = -1 }", '"D" is not an arm'),
        ('method = "lmm"\ndf = "between-within"', "df cannot be between-within for lmm"),
        ('response = "SEX"', "Write a condition"),
        ('method = "logistic"\nresponse = "AVAL"', "must be 0 or 1"),
        ('means = { x = "{mean}" }', "is not a part of an estimate"),
        ('imputation = { seed = 1, value = "AGE" }\nwhere = "AVAL > 45"', "cannot be worked out from AGE"),
    ],
)
def test_mistakes_are_explained(keys, message):
    assert message in made(keys, *trial()).errors


def test_two_records_of_a_subject_at_a_visit_are_refused():
    adsl, data = trial()
    assert "one record per subject" in made("", adsl, pd.concat([data, data.tail(1)], ignore_index=True)).errors
