import shutil

import pandas as pd
import pytest
from openpyxl import load_workbook

import tlf
from adam.problems import InputError
from tests.building.tiny import command
from tests.examples import FIXTURES, built, results
from tlf.building.last import LastBuild
from tlf.qc.trace.lineage import Lineage
from tlf.qc.trace.tracing import Tracer


def trace(out, number, row, column=None, **places):
    return tlf.trace(out, number, row=row, column=column, **places)


def sdtm(name):
    return pd.read_csv(FIXTURES / "demo/sdtm" / f"{name}.csv", dtype=str, keep_default_na=False)


def number_of(out, name):
    return sorted((out / "results").glob(f"*[0-9]_{name}.csv"))[0].name.partition("_")[0]


def source(found, name):
    return next(each.records for each in found.sources if each.dataset == name)


def test_every_count_in_the_demo_leads_to_that_many_subjects():
    out, checked = built("demo"), 0
    for number in LastBuild(out).numbers:
        tracer, printed = Tracer(out, number), results(out, number)
        spots = [spot for spot in tracer.evidence.spots if {"n", "N"} & set(spot.stats)]
        counts = printed[printed.stat.isin(["n", "N"])]
        assert [(s.row, s.column) for s in spots] == list(zip(counts.row, counts.column, strict=True))
        for spot, count in zip(spots, counts.value, strict=True):
            subjects = tracer.subjects(tracer.evidence.selection(spot.records))
            assert len(set(subjects)) == count, (number, spot)
            if "pct" in spot.stats and spot.denominator is not None:
                base = tracer.subjects(tracer.evidence.selection(spot.denominator))
                assert set(subjects) <= set(base) and 100 * count / len(base) == pytest.approx(spot.stats["pct"])
        checked += len(spots)
    assert checked > 3000


def test_a_count_of_events_leads_to_the_rows_of_the_sdtm_file():
    out, ae = built("demo"), sdtm("ae").merge(sdtm("dm"), on="USUBJID", how="left")
    found = trace(out, number_of(out, "ae_by_soc_pt"), "Nausea", "Placebo")
    limit = (pd.to_datetime(ae.RFXENDTC) + pd.Timedelta(days=30)).dt.strftime("%Y-%m-%d")
    wanted = ae[(ae.AEDECOD == "Nausea") & (ae.ACTARM == "Placebo") & ae.AESTDTC.between(ae.RFXSTDTC, limit)]
    assert found.subjects == tuple(sorted(set(wanted.USUBJID))) and len(found.subjects) == 4
    assert source(found, "ae")["Record"].tolist() == [f"ae.csv, row {row + 1}" for row in wanted.index]
    assert set(found.denominator) == set(sdtm("dm").query("ACTARM == 'Placebo' and RFXSTDTC != ''").USUBJID)
    assert "TRTEMFL == 'Y'" in found.filters and not found.warnings


def test_a_time_to_event_leads_through_adae_to_ae_and_through_adsl_to_ds():
    out = built("demo")
    number = number_of(out, "time_to_event")
    events, censored = (trace(out, number, row, "Veltrazine 50 mg") for row in ("With an event", "Censored"))
    assert source(events, "ae").USUBJID.tolist() == list(events.subjects)
    assert set(source(events, "ae").AEDECOD) <= {"Nausea", "Vomiting"}
    assert source(events, "adae").ASTDT.tolist() == events.records.ADT.tolist()
    ends = source(censored, "ds").query("DSCAT == 'DISPOSITION EVENT'")
    assert pd.to_datetime(ends.DSSTDTC).tolist() == censored.records.ADT.tolist()


def test_a_mean_change_can_be_worked_out_from_the_sdtm_records_that_it_leads_to():
    out = built("demo")
    found = trace(out, number_of(out, "lab_by_visit"), "Sodium | Maximum | Mean", "Placebo | Change")
    later, baseline = (each.records for each in found.sources if each.dataset == "lb")
    rows = (frame["Record"].str.split().str[-1].astype(int) - 1 for frame in (later, baseline))
    after, before = (sdtm("lb").LBSTRESN[own].astype(float).mean() for own in rows)
    assert after - before == pytest.approx(found.values["mean"])


def test_a_computed_row_leads_to_each_record_that_it_cites():
    vs = pd.DataFrame({"USUBJID": ["A"] * 10 + ["B"] * 10, "VSSEQ": [*map(float, range(1, 11))] * 2})
    cites = {"USUBJID": ["A", "B", "B"], "SRCDOM": ["VS", "VS", ""], "SRCSEQS": ["3, 7-9", "between 1 and 2", ""]}
    advs = pd.DataFrame(cites | {"VSSEQ": [None, None, 10.0]})
    own, cited = Lineage(["vs"], {"vs": vs}.get, lambda _: ["vs"]).behind("advs", advs, [])
    assert own.records.to_numpy().tolist() == [["B", 10]]
    assert cited.records.to_numpy().tolist() == [["A", 3], ["A", 7], ["A", 8], ["A", 9], ["B", 1], ["B", 2]]


def test_rows_and_columns_go_by_number_or_label_and_mistakes_say_what_there_is(tiny, capsys, tmp_path):
    tiny.build()
    for row, column in ((3, 2), ("gut | NAUSEA", "drug"), ("naus", "Dru")):
        found = trace(tiny.out, "2", row, column)
        assert (found.text, found.subjects) == ("2 (66.7%)", ("T-004", "T-006"))
        assert source(found, "ae").AETERM.tolist() == ["sick", "sick again", "queasy"]
    assert trace(tiny.out, "2", "N", "Placebo").subjects == ("T-001", "T-002", "T-003")
    assert trace(tiny.out, "2", "Headache", "Placebo").subjects == ()
    assert source(trace(tiny.out, "3", 1), "ae")["Record"].tolist() == ["ae.csv, row 1"]
    for arguments, words in [
        (("22", 1, 1), 'no output "22"'),
        (("2", "Nausae", 1), "Did you mean Nausea"),
        (("2", 99, 1), "3  Gut | Nausea"),
        (("2", "Nausea", None), "2  Drug"),
        (("3", "T-004", None), "3 rows that fit"),
    ]:
        status, said = command(capsys, "trace", tiny.out, *_options(*arguments))
        assert status == 2 and words in said
    status, said = command(capsys, "trace", tiny.out, *_options("2", 3, 2), "--report", tmp_path / "t.xlsx")
    assert status == 0 and "ae.csv, row 6" in said and "Denominator: 3 subjects" in said
    assert load_workbook(tmp_path / "t.xlsx").sheetnames == ["Cell", "Subjects", "ADAE", "AE"]
    assert "Gut | Nausea" in command(capsys, "trace", tiny.out, "2")[1]


def _options(number, row, column):
    return [number, "--row", str(row), *(["--column", str(column)] if column else [])]


def test_it_traces_what_was_built_and_says_what_has_changed_since(tiny, tmp_path):
    tiny.build()
    tiny.change("queasy,Nausea", "queasy,Rash", "sdtm/ae.csv")
    tiny.change('title = "Events"', 'title = "Events"\nwhere = "AESEV == \'SEVERE\'"')
    found = trace(tiny.out, "2", "Nausea", "Drug")
    assert found.subjects == ("T-004", "T-006") and set(found.records.AEDECOD) == {"Nausea"}
    assert [text.split()[1] for text in found.warnings[:2]] == ["study.toml", "ae.csv"]
    shutil.move(tiny.study, tmp_path / "moved")
    lost = trace(tiny.out, "2", "Nausea", "Drug")
    assert lost.subjects == found.subjects and "SDTM records cannot be shown" in lost.warnings[-1]
    assert len(source(trace(tiny.out, "2", 3, 2, study=tmp_path / "moved", sdtm=tmp_path / "moved/sdtm"), "ae")) == 3
    shutil.move(tmp_path / "moved", tiny.study)
    tiny.build(only="3")
    with pytest.raises(InputError, match="have been replaced"):
        trace(tiny.out, "2", "Nausea", "Drug")


def test_adam_made_elsewhere_is_followed_into_the_sdtm_that_is_given(tiny, tmp_path):
    tiny.build()
    tiny.build(adam=tiny.out / "adam", out=tmp_path / "second")
    assert "--sdtm" in trace(tmp_path / "second", "2", "Nausea", "Drug").warnings[0]
    assert len(source(trace(tmp_path / "second", "2", "Nausea", "Drug", sdtm=tiny.study / "sdtm"), "ae")) == 3
