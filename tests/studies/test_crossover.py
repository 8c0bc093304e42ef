"""The crossover example, against numbers worked out here from its SDTM and the rules of its plan."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from tests.examples import FIXTURES
from tests.studies import support

DRUG, PLACEBO = ARMS = "Torvexant", "Placebo"
KEY = ["USUBJID", "period"]
PERIODS = {2: 1, 3: 1, 4: 1, 5: 1, 6: 2, 7: 2, 8: 2, 9: 2}  # by VISITNUM
table = partial(support.table, "crossover")


def sdtm(name):
    return pd.read_parquet(FIXTURES / "crossover" / "sdtm" / f"{name}.parquet")


def value(number, column, label, stat, *groups):
    """The one result in this column and row, under headings that hold these words."""
    found = table(number).query("column == @column and label.str.startswith(@label) and stat == @stat")
    for words in groups:
        found = found[found["group"].str.contains(words, regex=False)]
    return found["value"].item()


def doses():
    ex = sdtm("ex")
    return ex.assign(period=ex["EPOCH"].str[-1].astype(int), arm=ex["EXTRT"].str.title())


def with_plan(frame):
    """Each record with its subject's planned sequence, and the treatment planned for its period."""
    frame = frame.merge(sdtm("dm")[["USUBJID", "ARMCD"]])
    return frame.assign(drug=(frame["ARMCD"] == "S1") == (frame["period"] == 1))


def coughs():
    """Awake coughs per hour before and after each period."""
    counts = sdtm("re").pivot_table("RESTRESN", ["USUBJID", "VISITNUM"], "RETESTCD")
    rate = (counts["AWCOUNT"] / counts["AWHOURS"]).unstack()
    periods = [pd.DataFrame({"period": p, "base": rate[v], "end": rate[v + 2]}) for p, v in ((1, 2), (2, 6))]
    return with_plan(pd.concat(periods).reset_index())


def design(frame, base):
    columns = [np.ones(len(frame)), frame["drug"], frame["ARMCD"] == "S1", frame["period"] == 2, base]
    return np.column_stack(columns).astype(float)


def log_model(frame):
    """Generalized least squares at the within-subject correlation that maximizes the restricted likelihood."""
    frame = frame.dropna()
    base = np.log(frame["base"].to_numpy() + 0.1)
    x, y = design(frame, base), np.log(frame["end"].to_numpy() + 0.1) - base
    same = frame["USUBJID"].to_numpy()[:, None] == frame["USUBJID"].to_numpy()

    def fit(rho):
        return sm.GLS(y, x, sigma=rho * same + (1 - rho) * np.eye(len(y))).fit()

    def deviance(rho):
        f = fit(rho)
        logdet = np.linalg.slogdet(f.model.sigma)[1] - np.linalg.slogdet(f.normalized_cov_params)[1]
        return logdet + f.df_resid * np.log(f.scale)

    best = optimize.minimize_scalar(deviance, bounds=(-0.99, 0.99), options={"xatol": 1e-9})
    return fit(best.x), base.mean()


def test_mixed_model_of_awake_cough_frequency():
    data = coughs()
    assert (data["end"] == 0).any()  # which is why 0.1 is added
    fit, base = log_model(data)
    placebo = fit.params @ [1, 0, 0.5, 0.5, base]
    number = "14.2.1.2.1"
    assert value(number, DRUG, "Geometric mean ratio", "ratio") == pytest.approx(np.exp(fit.params[1]), rel=1e-5)
    assert value(number, PLACEBO, "Ratio to baseline", "ratio") == pytest.approx(np.exp(placebo), rel=1e-5)
    assert value(number, DRUG, "LS mean", "estimate") == pytest.approx(placebo + fit.params[1], rel=1e-5)
    # Kenward and Roger's adjustment raises the standard error a little where some subjects lack a period.
    assert 1 < value(number, DRUG, "Difference", "se") / fit.bse[1] < 1.01
    on_drug = data.dropna()["drug"]
    assert [value(number, arm, "n", "n") for arm in ARMS] == [on_drug.sum(), (~on_drug).sum()]


def test_per_protocol_model_leaves_out_both_periods_of_a_subject():
    data, major = coughs(), sdtm("dv").query("DVCAT == 'MAJOR'")["USUBJID"]
    fit, _ = log_model(data[~data["USUBJID"].isin(major)])
    assert value("14.2.1.2.2", DRUG, "Difference", "estimate") == pytest.approx(fit.params[1], rel=1e-5)


def test_subgroups_go_by_the_mean_of_the_period_baselines():
    data = coughs()
    baseline = data.groupby("USUBJID")["base"].mean().dropna()
    top = baseline.index[baseline >= np.quantile(baseline, 0.75, method="averaged_inverted_cdf")]
    fit, _ = log_model(data[data["USUBJID"].isin(top)])
    assert value("14.2.1.3.1", DRUG, "N", "N", ": >= Quartile 3") == len(top)
    found = value("14.2.1.3.1", DRUG, "Difference", "estimate", ": >= Quartile 3")
    assert found == pytest.approx(fit.params[1], rel=1e-5)


def test_a_missing_period_baseline_is_not_taken_from_the_period_before():
    data = coughs()
    assert len(data[data["base"].isna() & data["end"].notna()]) == 1
    for arm, own in zip(ARMS, (data[data["drug"]], data[~data["drug"]]), strict=True):
        change = (own["end"] - own["base"]).dropna()
        assert value("14.2.1.1.1", f"{arm} | Value", "Mean", "mean", "Awake", "Baseline") == pytest.approx(
            own["base"].mean()
        )
        assert value("14.2.1.1.1", f"{arm} | Change", "n", "n", "Awake") == len(change)
        assert value("14.2.1.1.1", f"{arm} | Change", "Mean", "mean", "Awake") == pytest.approx(change.mean())


def test_hodges_lehmann_estimate_is_paired():
    change = coughs().eval("change = end - base").pivot(index="USUBJID", columns="drug", values="change").dropna()
    gains = (change[True] - change[False]).to_numpy()
    walsh = np.add.outer(gains, gains)[np.triu_indices(len(gains))] / 2
    assert value("14.2.1.5", DRUG, "Median difference", "estimate", "Awake") == pytest.approx(np.median(walsh))


def test_responders_by_gee_and_by_its_fallback():
    data = coughs().dropna().sort_values(KEY)
    left = data["end"] / data["base"]
    family, structure = sm.families.Binomial(), sm.cov_struct.Exchangeable()
    gee = sm.GEE(1.0 * (left <= 0.7), design(data, data["base"]), data["USUBJID"], family=family, cov_struct=structure)
    fit = gee.fit(ctol=1e-10)
    odds = [value("14.2.1.6.1", DRUG, "Odds ratio", stat, ">=30%") for stat in ("ratio", "ratio_lower", "ratio_upper")]
    assert odds == pytest.approx(np.exp([fit.params.iloc[1], *fit.conf_int().iloc[1]]), rel=1e-5)
    counts = pd.crosstab(data["drug"], left <= 0.3)
    assert counts.loc[False, True] == 0  # no placebo responder, so the model has no finite estimate
    assert value("14.2.1.6.1", DRUG, "p-value", "p", ">=70%") == pytest.approx(stats.fisher_exact(counts).pvalue)


def at_day_14(frame, prefix):
    """Results of day 14 or, failing that, of an early withdrawal, which goes to the last period with a dose."""
    frame = frame[frame["VISITNUM"].isin([5, 9, 99])].dropna(subset=f"{prefix}STRESN").sort_values("VISITNUM")
    last = frame["USUBJID"].map(doses().groupby("USUBJID")["period"].max())
    return frame.assign(period=frame["VISITNUM"].map(PERIODS).fillna(last)).drop_duplicates(KEY)


def test_row_mean_scores_test_with_early_withdrawals():
    rated = with_plan(at_day_14(sdtm("qs").query("QSTESTCD == 'PGIC'"), "QS"))
    assert (rated["VISITNUM"] == 99).any()
    # With two groups, the statistic is n - 1 times the squared correlation of score and group.
    statistic = (len(rated) - 1) * rated["QSSTRESN"].corr(rated["drug"]) ** 2
    assert value("14.2.3.2.1", "p-value", "n", "p") == pytest.approx(stats.chi2.sf(statistic, 1))


def test_cqlq_total_counts_each_item_once_and_needs_them_all():
    items = sdtm("qs").query("QSCAT == 'CQLQ'")
    totals = items.groupby(["USUBJID", "VISITNUM"], as_index=False)["QSSTRESN"].sum(min_count=28)
    before = totals[totals["VISITNUM"].isin([1, 3, 7])].dropna()  # screening serves period 1 if day 1 has no score
    base = before.groupby(["USUBJID", 1.0 + (before["VISITNUM"] == 7).rename("period")])["QSSTRESN"].last()
    ends = with_plan(at_day_14(totals, "QS")).join(base.rename("base"), on=KEY)
    for arm, own in zip(ARMS, (ends[ends["drug"]], ends[~ends["drug"]]), strict=True):
        assert value("14.2.2.1.3", f"{arm} | Value", "n", "n", "Total", "Day 14") == len(own)
        found = value("14.2.2.1.3", f"{arm} | Value", "Mean", "mean", "Total", "Day 14")
        assert found == pytest.approx(own["QSSTRESN"].mean())
        change = (own["QSSTRESN"] - own["base"]).dropna()
        assert value("14.2.2.4", arm, "Yes", "pct", "CQLQ") == pytest.approx(100 * (change >= 1.3).mean())


def test_laboratory_change_is_from_the_period_baseline_and_takes_a_limit_as_its_value():
    lb = sdtm("lb").query("LBTESTCD == 'BILDIR'")
    assert lb["LBSTRESC"].str.startswith("<").any()
    lb = lb.assign(LBSTRESN=pd.to_numeric(lb["LBSTRESC"].str.lstrip("<")))
    base = lb[lb["VISITNUM"].isin([3, 7])].assign(period=lb["VISITNUM"].map(PERIODS))
    pairs = at_day_14(lb, "LB").merge(base, on=KEY).merge(doses(), on=KEY)
    for arm, own in pairs.groupby("arm"):
        change = (own["LBSTRESN_x"] - own["LBSTRESN_y"]).dropna()
        found = [
            value("14.3.5.1.2", f"{arm} | Change", label, stat, ": Direct Bilirubin")
            for label, stat in (("n", "n"), ("Mean", "mean"), ("Mean", "sd"))
        ]
        assert found == pytest.approx([len(change), change.mean(), change.std()])


def onset(start, end, first_dose):
    """A start as ISO 8601 text. A partial one is the first dose if it can be, and otherwise as early as it can be."""
    if len(start) >= 10:
        return start
    ended_before = end != "" and end < first_dose[: min(len(end), 10)]
    return first_dose if first_dose.startswith(start) and not ended_before else f"{start or end[:4]}-01-01"[:10]


def not_before(moment, dose):
    """By the times if both have one, and otherwise by the dates."""
    return moment >= dose[: len(moment)]


def test_teaes_go_to_the_treatment_received_last():
    given, events = doses().sort_values("period"), []
    for ae in sdtm("ae").itertuples():
        own = given[given["USUBJID"] == ae.USUBJID]
        began = onset(ae.AESTDTC, ae.AEENDTC, own["EXSTDTC"].iloc[0]) if len(own) else ""
        if had := [dose for dose in own.itertuples() if not_before(began, dose.EXSTDTC)]:
            washout = len(had) < len(own) and began[:10] > had[-1].EXENDTC[:10]
            events.append((ae.USUBJID, had[-1].arm, ae.AEBODSYS, ae.AEDECOD, washout))
    teae = pd.DataFrame(events, columns=["USUBJID", "arm", "organ", "term", "washout"])
    assert teae["washout"].any() and len(teae) < len(sdtm("ae"))
    treated = given["arm"].value_counts()
    assert treated.max() < given["USUBJID"].nunique()  # some subjects never had each treatment
    expected = {("N", arm, "N"): n for arm, n in treated.items()}
    rows = [("Subjects with at least one event", teae), *teae.groupby("organ"), *teae.groupby("term")]
    for label, found in rows:
        for arm, own in found.groupby("arm"):
            n = own["USUBJID"].nunique()
            expected |= {
                (label, arm, "n"): n,
                (label, arm, "pct"): 100 * n / treated[arm],
                (label, arm, "events"): len(own),
            }
    shown = table("14.3.1.2.1").query("value > 0")
    assert {(r.label, r.column.split(" | ")[0], r.stat): r.value for r in shown.itertuples()} == pytest.approx(expected)


def test_a_medication_counts_under_each_treatment_that_it_was_taken_with():
    given, taken = doses().sort_values("period"), set()
    for cm in sdtm("cm").itertuples():
        own = given[given["USUBJID"] == cm.USUBJID]
        starts = [*own["EXSTDTC"], "9999-12-31"]
        began = onset(cm.CMSTDTC, cm.CMENDTC, starts[0])
        for arm, start, following in zip(own["arm"], starts, starts[1:], strict=False):
            if not_before(cm.CMENDTC, start) and not not_before(began, following):
                taken.add((cm.USUBJID, cm.CMDECOD, arm))
    taken = pd.DataFrame(list(taken), columns=["USUBJID", "name", "arm"])
    assert taken.duplicated(["USUBJID", "name"]).any()
    shown = table("14.1.6").query("stat == 'n' and group != '' and value > 0")
    assert shown.set_index(["label", "column"])["value"].to_dict() == taken.groupby(["name", "arm"]).size().to_dict()


def test_compliance_is_by_tablets_and_the_time_between_the_doses():
    tablets = sdtm("da").pivot(index=["USUBJID", "EPOCH"], columns="DATESTCD", values="DASTRESN")
    ex = doses().join(tablets, on=["USUBJID", "EPOCH"])
    start, end = (pd.to_datetime(ex[name], format="ISO8601") for name in ("EXSTDTC", "EXENDTC"))
    timed = ex["EXENDTC"].str.contains("T")
    days = ((end - start).dt.total_seconds() / (3600 * 24)).where(timed, (end - start.dt.normalize()).dt.days + 1)
    for arm, own in (100 * (ex["DISPAMT"] - ex["RETAMT"]) / (2 * days)).dropna().groupby(ex["arm"]):
        assert value("14.1.7", arm, "Mean", "mean", "Compliance") == pytest.approx(own.mean())
        assert value("14.1.7", arm, ">90%", "pct") == pytest.approx(100 * ((own > 90) & (own <= 100)).mean())


def test_disposition_by_period():
    ds = sdtm("ds").query("DSCAT == 'DISPOSITION EVENT'")
    randomized = (sdtm("dm")["ARM"] != "").sum()
    for period in (1, 2):
        own = ds[ds["EPOCH"] == f"TREATMENT {period}"]["DSDECOD"]
        left = own[own != "COMPLETED"]
        found = value("14.1.1", "Total", f"Completed period {period}", "pct")
        assert found == pytest.approx(100 * (own == "COMPLETED").sum() / randomized)
        found = value("14.1.1", "Total", "Adverse event", "pct", f"period {period}")
        assert found == pytest.approx(100 * (left == "ADVERSE EVENT").mean())
    assert value("14.1.1", "Total", "Entered period 2", "n") == (doses()["period"] == 2).sum()
