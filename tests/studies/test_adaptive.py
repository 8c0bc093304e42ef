"""The adaptive example's primary result and TEAE overview, worked out again from its SDTM with pandas and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.stats import norm, t

from adam.metadata.conformance import check
from adam.metadata.conformance.files import read_datasets
from tests.examples import FIXTURES
from tests.studies import support
from tlf import stats

ARMS = ["Placebo", "Oravendil"]
VISITS = ["WEEK 4", "WEEK 6", "WEEK 8"]


def sdtm(name):
    return pd.read_parquet(FIXTURES / "adaptive" / "sdtm" / f"{name}.parquet")


def value(number, label, column, stat):
    found = support.table("adaptive", number)
    (x,) = found[found["label"].str.startswith(label) & (found["column"] == column) & (found["stat"] == stat)]["value"]
    return x


@pytest.fixture(scope="module")
def dosed():
    dm, eg = sdtm("dm").set_index("USUBJID"), sdtm("eg")
    counts = eg[eg["EGTESTCD"] == "PACN"].pivot(index="USUBJID", columns="VISIT", values="EGSTRESN")
    subjects = dm.join(counts).assign(STAGE=sdtm("suppdm").set_index("USUBJID")["QVAL"])
    return subjects[subjects.index.isin(sdtm("ex")["USUBJID"])].reset_index()


def ancova(data):
    data = data.assign(y=100 * (1 - data["WEEK 6"] / data["SCREENING"]), active=1 * (data["ARM"] == ARMS[1]))
    fit = smf.ols("y ~ active + AGE + SCREENING", data).fit()
    return fit.params["active"], fit.bse["active"]


def rubin(datasets):
    estimates, errors = np.array([ancova(data) for data in datasets]).T
    within, between = np.mean(errors**2), (1 + 1 / len(datasets)) * estimates.var(ddof=1)
    return estimates.mean(), np.sqrt(within + between), (len(datasets) - 1) * (1 + within / between) ** 2


def stage_z(subjects):
    """Only the random draws are the product's. No other program would make the same ones."""
    imputed = stats.impute_mcmc(subjects, ["AGE", "SCREENING", *VISITS], subject="USUBJID", by="ARM", seed=20240716)
    estimate, se, df = rubin(imputed.datasets)
    return norm.isf(t.sf(estimate / se, df))


def test_the_two_stage_test_and_the_interim_report(dosed):
    first, second = (stage_z(dosed[dosed["STAGE"] == stage]) for stage in "12")
    assert value("14.2.1.2", "z", "Stage 1", "z") == pytest.approx(first)
    assert value("14.2.1.2", "z", "Stage 2", "z") == pytest.approx(second)
    # The weights stay those of 128 and 128 subjects, though the second stage grew.
    assert value("14.2.1.2", "Weighted z", "All subjects", "z") == pytest.approx((first + second) / np.sqrt(2))
    bounds = [value("14.2.1.2", "Efficacy bound", column, "bound") for column in ("Stage 1", "All subjects")]
    assert bounds == pytest.approx([2.963, 1.969], abs=5e-4)  # as the plan prints them

    needed = np.sqrt(2) * bounds[1] - first
    assert value("14.2.1.1", "Conditional power with 256", "Stage 1", "pct") == pytest.approx(
        100 * norm.cdf(first - needed)
    )
    size = next(n for n in range(256, 513, 2) if norm.cdf(first * np.sqrt((n - 128) / 128) - needed) >= 0.9)
    assert value("14.2.1.1", "Re-estimated", "Stage 1", "size") == size == len(dosed)


def test_the_primary_difference_agrees_with_another_way_of_imputing(dosed):
    """Each missing count is its regression on whatever else the subject has, within the arm."""
    filled = dosed.copy()
    for row, subject in dosed[dosed["WEEK 6"].isna()].iterrows():
        known = ["AGE", "SCREENING", *(visit for visit in VISITS if pd.notna(subject[visit]))]
        others = dosed[dosed["ARM"] == subject["ARM"]].dropna(subset=[*known, "WEEK 6"])
        slopes = np.linalg.lstsq(np.c_[np.ones(len(others)), others[known]], others["WEEK 6"])[0]
        filled.loc[row, "WEEK 6"] = slopes @ [1, *subject[known]]
    estimate, too_small = ancova(filled)
    se = value("14.2.1.3.1", "Difference", ARMS[1], "se")
    # Three Monte Carlo errors of the mean of 20 imputations, with a fifth of the information missing.
    assert value("14.2.1.3.1", "Difference", ARMS[1], "estimate") == pytest.approx(
        estimate, abs=3 * se * np.sqrt(0.2 / 20)
    )
    assert too_small < se < 1.3 * too_small


def test_the_teae_overview(dosed):
    ae = sdtm("ae").merge(dosed[["USUBJID", "ACTARM"]]).fillna("")
    first_dose = ae["USUBJID"].map(sdtm("ex").groupby("USUBJID")["EXSTDTC"].min())
    # A partial date counts if it can be on or after the first dose, unless the event is known to have ended before.
    began = np.array([start >= dose[: len(start)] for start, dose in zip(ae["AESTDTC"], first_dose, strict=True)])
    over = np.array([end < dose[: len(end)] for end, dose in zip(ae["AEENDTC"], first_dose, strict=True)])
    eased = (ae["AEGRPID"] != "") & (ae["AESEV"] != "SEVERE")  # these episodes were moderate before dosing
    ae = ae[began & ~over & ~eased]
    withdrawn = sdtm("suppae")
    serious, worse = ae["AESER"] == "Y", ae["AESEV"] != "MILD"
    left = (ae["USUBJID"] + ae["AESEQ"].astype(str)).isin(withdrawn["USUBJID"] + withdrawn["IDVARVAL"])
    kinds = [
        ae["AESEQ"] > 0,
        worse,
        serious,
        serious & worse,
        ae["AEOUT"] == "FATAL",
        ae["AEACN"] == "DRUG WITHDRAWN",
        left,
    ]
    related = ~ae["AEREL"].isin(["UNRELATED", "UNLIKELY RELATED"])
    lines = [ae[chosen] for kind in kinds for chosen in (kind, kind & related)]
    table = support.table("adaptive", "14.3.1.1")
    for arm in ARMS:
        own = table[table["column"].str.startswith(arm)]
        assert own[own["stat"] == "N"]["value"].tolist() == [(dosed["ACTARM"] == arm).sum()]
        counted = own[(own["stat"] == "n") & ~own["column"].str.endswith("Events")]["value"].tolist()
        assert counted == [line[line["ACTARM"] == arm]["USUBJID"].nunique() for line in lines]
        assert len(counted) == 14


def test_its_datasets_conform():
    findings = check(read_datasets(support.built("adaptive")), whole=True)
    assert not [finding.problem().text() for finding in findings if finding.severity == "error"]
