"""The longitudinal example, against numbers worked out here from its raw REDCap export and the rules of its plan."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import adam
from tests.examples import FIXTURES
from tests.studies import support

ARMS = ("Velsartan", "Tetralix")
DATA = FIXTURES / "longitudinal" / "sdtm"
COVARIATES = "baseline + C(sex) + age + race + limited + monotherapy"
printed = partial(support.printed, "longitudinal")


@cache
def export():
    return pd.read_csv(DATA / "redcap.csv", index_col="record_id", parse_dates=["visit_date", "ae_start"])


def event(name):
    return export().query(f"redcap_event_name == '{name}_arm_1'")


@cache
def participants():
    screening, baseline = event("screening"), event("baseline")
    groups = {1: "white", 2: "african american"} | dict.fromkeys([3, 4, 5, 6], "hispanic")
    own = screening[["sex", "age"]].assign(
        race=screening["ethnic"].map(groups).fillna("other"),
        limited=screening.filter(regex=r"nvs\d").sum(axis=1) <= 1,
        monotherapy=screening["bp_therapy"] == 3,
    )
    return own.loc[baseline.index].assign(active=baseline["rand_arm"] - 1, baseline=baseline["sbpavg"])


def stepped_down(people):
    """The plan's model, less treatment by visit and then visit for as long as the term is not significant."""
    visits = [people.assign(late=n, sbp=event(name)["sbpavg"]) for n, name in enumerate(["week_6", "week_12"])]
    data = pd.concat(visits).dropna().reset_index()
    for effects, tested in (("active * late", "active:late"), ("active + late", "late"), ("active", "")):
        model = smf.mixedlm(f"I(sbp - baseline) ~ {effects} + {COVARIATES}", data, groups="record_id")
        fit = model.fit(reml=True, gtol=1e-8)
        if not tested or fit.pvalues[tested] < 0.05:
            break
    assert "active:late" not in fit.params, "the difference at week 12 would be a sum of two coefficients"
    return fit.params["active"], fit.bse["active"]


def adherent():
    taken = due = 0
    for earlier, later in (("baseline", "week_6"), ("week_6", "week_12")):
        visit = event(later).dropna(subset="caps_returned")
        days = (visit["visit_date"] - event(earlier)["visit_date"]).dt.days.dropna()
        used = visit.eval("caps_dispensed - caps_returned - caps_lost")
        taken, due = used.add(taken, fill_value=0), days.add(due, fill_value=0)
    return participants().loc[taken.index[5 * taken >= 4 * due]]


@pytest.mark.parametrize(("number", "people"), [("14.2.1.1", participants), ("14.2.1.3", adherent)])
def test_the_primary_analysis_and_that_per_protocol(number, people):
    """statsmodels has no Kenward-Roger adjustment, which for a random intercept changes the SE very little."""
    estimate, se = stepped_down(people())
    row = printed(number, "Difference")
    assert row["estimate"] == pytest.approx(estimate, rel=1e-5)
    assert row["se"] == pytest.approx(se, rel=0.01)


def test_the_24_hour_mean_against_the_office_pressure():
    readings = pd.read_csv(DATA / "abpm.csv", index_col="record_id", parse_dates=["taken_at"])
    readings = readings.query("session == 'baseline'").eval("day = 6 <= taken_at.dt.hour < 22")
    each = readings.groupby("record_id").agg(mean=("sys", "mean"), day=("day", "sum"), all=("day", "size"))
    valid = each.query("day >= 20 and all - day >= 5")
    followed = event("week_6").index
    differences = (participants()["baseline"] - valid["mean"]).reindex(followed).dropna()
    assert printed("14.2.14", "Mean difference", "Baseline", "Total")["estimate"] == pytest.approx(differences.mean())


def test_control_with_no_related_adverse_event():
    visit = event("week_12")
    first = export().query("ae_relation >= 3").groupby("record_id")["ae_start"].min().reindex(visit.index)
    met = (visit["sbpavg"] < 130) & (visit["dbpavg"] < 80) & ~(first <= visit["visit_date"])
    counts = [printed("14.2.7.1", "Week 12", "No Related", arm)["pct"] for arm in ARMS]
    assert counts == pytest.approx((100 * met.groupby(participants()["active"]).mean()).tolist())


def test_the_studys_own_table_of_missing_results():
    table = pd.crosstab(participants()["active"], ~participants().index.isin(event("week_12").index))
    assert [printed("14.1.3.1", "Week 12", "Office SBP", arm)["n"] for arm in ARMS] == table[True].tolist()
    assert printed("14.1.3.1", "Week 12", "Office SBP")["p"] == pytest.approx(stats.fisher_exact(table).pvalue)


@pytest.mark.parametrize("active", [0, 1])
def test_adverse_events_by_organ_class_and_term(active):
    arm = participants().query("active == @active").index
    events = export().query("redcap_repeat_instrument == 'adverse_event' and record_id in @arm")
    rows = {"Subjects with at least one event": events} | dict([*events.groupby("ae_soc"), *events.groupby("ae_term")])
    table = support.table("longitudinal", "14.3.2").query("stat == 'pct'")
    table = table[table["column"].str.contains(ARMS[active])]
    expected = {label: 100 * found.index.nunique() / len(arm) for label, found in rows.items()}
    assert dict(zip(table["label"], table["value"], strict=True)) == pytest.approx(expected)
    serious = events.filter(like="ae_serious___").any(axis=1)
    assert printed("14.3.1", "Serious", column=ARMS[active])["n"] == np.unique(events.index[serious]).size


def test_the_datasets_conform():
    findings = adam.check(adam.Folder(support.built("longitudinal") / "adam"))
    assert [finding for finding in findings if finding.severity == "error"] == []
