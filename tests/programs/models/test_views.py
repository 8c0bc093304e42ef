"""Subgroups, figures, agreement and two stages. Expected values are from statsmodels, scipy, or shown."""

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats

from tests.programs.models.support import made, numbers, trial, week

MODEL, DIFFERENCE = 'visits = "Week 8"\neffects = "TRT + BASE"\n', "Difference (95% CI)"


def test_subgroup_effects_and_their_interactions():
    adsl, data = trial("AB")
    by = """by = [{ value = "SEX", label = "Sex" }, { value = "AGE > 50", label = "Older", moderator = "AGE" }]"""
    out, rows = made(MODEL + by, adsl, data, "effects"), week(adsl, data)
    men = smf.ols("CHG ~ TRT01P + BASE", rows[rows["SEX"] == "M"]).fit()
    assert list(numbers(out, "M", DIFFERENCE).values()) == approx([men.params.iloc[1], *men.conf_int().iloc[1]])
    assert numbers(out, "M", "B | n") == {"n": 6}
    for label, name in {"Sex": "SEX", "Older": "AGE"}.items():
        fit = smf.ols(f"CHG ~ BASE + TRT01P * {name}", rows).fit()
        assert numbers(out, label, "Interaction p-value")["p"] == approx(fit.pvalues.filter(like=":").iloc[0])
    assert len(made(f"{MODEL}split_below = 0.0001\n{by}", adsl, data, "effects").lines()) == 3


def test_a_forest_of_hazard_ratios_draws_its_numbers():
    adsl, data = trial("AB")
    rows = week(adsl, data).assign(CNSR=[0, 0, 1] * 8)
    keys = 'method = "cox"\nresponse = "AVAL"\nby = "SEX"\nbetter = "lower"'
    out = made(keys, adsl, rows[["USUBJID", "PARAMCD", "PARAM", "AVAL", "CNSR"]], "forest")
    women = rows[rows["SEX"] == "F"]
    expected = np.exp(smf.phreg("AVAL ~ TRT01P", women, status=1 - women["CNSR"].to_numpy()).fit().params[0])
    assert numbers(out, "F", "Hazard ratio (95% CI)")["ratio"] == approx(expected, rel=1e-5)
    assert numbers(out, "F", "A | Events, n/N (%)") == approx({"n": 4, "N": 6, "pct": 400 / 6})
    axes = out.drawn().axes[1]
    squares = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "s"]
    assert axes.get_xscale() == "log" and squares[0] == approx(expected, rel=1e-5)


def test_a_long_forest_goes_on_to_more_pages_and_loses_no_line():
    adsl, data = trial("AB")
    out = made(MODEL + 'by = ["SEX", "USUBJID"]\ninteraction = false', adsl, data, "forest")
    lengths = [len(out.lines(page)) for page in range(len(out.parts))]
    assert sum(lengths) == 1 + 3 + 25 and max(lengths) <= 20


def test_ls_means_without_covariates_are_the_means():
    adsl, data = trial("AB")
    means = data.merge(adsl).groupby(["TRT01P", "AVISITN"])["CHG"].mean().dropna()
    axes = made('effects = "TRT * AVISIT"', adsl, data, "ls_means").drawn().axes[0]
    assert [y for bars in axes.containers for y in bars.lines[0].get_ydata()] == approx(means.tolist())


def test_qq_draws_studentised_residuals():
    adsl, data = trial("AB")
    expected = smf.ols("CHG ~ TRT01P + BASE", week(adsl, data)).fit().get_influence().resid_studentized_internal
    x, y = np.hstack([line.get_data() for line in made(MODEL, adsl, data, "qq").drawn().axes[0].lines[1:]])
    assert np.sort(y) == approx(np.sort(expected))
    assert y[x.argmin()] == y.min() and x.min() == approx(stats.norm.ppf(0.625 / 24.25))


def test_agreement_pairs_by_subject_and_visit():
    adsl, data = trial("AB")
    other = data.assign(PARAMCD="Y", PARAM="Other", AVAL=data["AVAL"] + np.arange(len(data)) % 5).iloc[:-1]
    keys, both = 'first = "X"\nsecond = "Y"\nvisits = "Week 8"', pd.concat([other[::-1], data], ignore_index=True)
    x, y = week(adsl, data)["AVAL"][:-1], week(adsl, other)["AVAL"]
    out = made(keys, adsl, both, "agreement")
    assert numbers(out, "Pairs", "Total") == {"n": 23}
    assert numbers(out, "Pearson correlation (95% CI)", "Total")["estimate"] == approx(stats.pearsonr(x, y).statistic)
    lines = made(keys, adsl, both, "bland_altman").drawn().axes[0].lines[2:]
    expected = (x - y).mean() + stats.norm.ppf([0.5, 0.025, 0.975]) * (x - y).std()
    assert [line.get_ydata()[0] for line in lines] == approx(expected)


def test_two_stages_keep_their_planned_weights():
    adsl, data = trial("AB")
    keys, rows = MODEL + """stage = "SEX == 'F'"\nplanned = [10, 40]\nbetter = "lower"\n""", week(adsl, data)
    fits = [smf.ols("CHG ~ TRT01P + BASE", rows[rows["SEX"] == sex]).fit() for sex in "FM"]
    z = [stats.norm.isf(stats.t.cdf(fit.tvalues.iloc[1], fit.df_resid)) for fit in fits]
    out = made(keys, adsl, data, "two_stage")
    assert numbers(out, "Weighted z (CHW)", "All subjects")["z"] == approx(0.5 * z[0] + 0.75**0.5 * z[1])
    spent = 2 * stats.norm.sf(stats.norm.isf(0.0125) / np.sqrt(12 / 40))
    assert numbers(out, "Efficacy bound for z", "Stage 1")["bound"] == approx(stats.norm.isf(spent))
    # The interim report must not be able to see the second stage.
    first = data[data["USUBJID"].isin(adsl["USUBJID"][adsl["SEX"] == "F"])]
    assert made(keys, adsl, first, "interim").lines() == made(keys, adsl, data, "interim").lines()
