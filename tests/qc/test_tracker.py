import sys
import tomllib

import pytest
from openpyxl import load_workbook

import tlf
from adam.problems import InputError
from tests.building.tiny import STUDY, command, messages
from tlf.building.last import LastBuild
from tlf.qc.tracker.recording import read_back, record, standings

NAME = "Pass now: your name"


def cells(book):
    """Each output's cells, by their headers."""
    rows = list(book["Outputs"].iter_rows())
    top = next(n for n, row in enumerate(rows) if row[0].value == "Number")
    return {row[0].value: {h.value: c for h, c in zip(rows[top], row, strict=True)} for row in rows[top + 1 :]}


def shown(tiny, number):
    return {name: cell.value for name, cell in cells(load_workbook(tiny.out / "tracker.xlsx"))[number].items()}


def edit(tiny, number, changes, path=None):
    book = load_workbook(tiny.out / "tracker.xlsx")
    for header, text in changes.items():
        cells(book)[number][header].value = text
    book.save(path or tiny.out / "tracker.xlsx")


def statuses(tiny):
    return [standing.status for standing in standings(LastBuild(tiny.out)).values()]


def test_the_tracker_lists_every_output_and_text_stays_text(tiny):
    tiny.change('"Ages"', '"=SUM(1,2)"')
    tiny.change('title = "Events"', 'title = "Events"\nwhere = "NOPE == 1"')
    tiny.build(only="1,2")
    assert [shown(tiny, number)["Build"] for number in "123"] == ["current", "failed", "not built"]
    expected = {"Title": "=SUM(1,2)", "Population": "Safety Population", "Footnotes": "Study T.\nA second note."}
    assert shown(tiny, "1").items() >= (expected | {"Program": "summary", "QC": "not done"}).items()
    assert cells(load_workbook(tiny.out / "tracker.xlsx"))["1"]["Title"].data_type == "s"


def test_edited_wording_is_kept_until_it_is_read_back_and_is_then_built(tiny, capsys):
    tiny.build()
    edit(tiny, "1", {"Title": 'Ages "at" {{ 7 * 7 }}', "Footnotes": "Study T.\nA new note, ≥ 5."})
    edited = (tiny.out / "tracker.xlsx").read_bytes()
    tiny.change('"Events"', '"All events"')
    outcome = tiny.build()
    assert not outcome.failed and "have not been read back" in messages(outcome, "warning")
    assert (tiny.out / "tracker.xlsx").read_bytes() == edited

    status, said = command(capsys, "tracker", tiny.out)
    assert status == 0 and f"1: new title and footnotes, now in {tiny.study / 'wording.toml'}" in said
    assert (tiny.study / "study.toml").read_text("utf-8") == STUDY.replace('"Events"', '"All events"')
    (entry,) = tomllib.loads((tiny.study / "wording.toml").read_text("utf-8"))["output"]
    assert entry["footnotes"] == ["Study {{ study }}.", "A new note, ≥ 5."]
    assert read_back(LastBuild(tiny.out)) == []
    assert "1" in tiny.build().built and "A new note" in tiny.text("tlf/1_*.rtf")
    assert tiny.manifest["steps"]["1"]["title"] == shown(tiny, "1")["Title"] == 'Ages "at" {{ 7 * 7 }}'
    assert [path.read_bytes() for path in tiny.out.glob("set-aside/*")] == [edited]
    assert shown(tiny, "2")["Title"] == "All events" and tlf.verify(tiny.out) == []

    edit(tiny, "1", {"Subtitles": "At entry"})
    read_back(LastBuild(tiny.out))
    tiny.build()
    assert (shown(tiny, "1")["Subtitles"], shown(tiny, "1")["Title"]) == ("At entry", 'Ages "at" {{ 7 * 7 }}')


def test_changed_wording_never_lands_on_another_output_or_hides_a_later_change(tiny):
    tiny.build()
    edit(tiny, "1", {"Title": "Years"})
    read_back(LastBuild(tiny.out))
    tiny.change('number = "1"', 'number = "4"')
    tiny.change('number = "2"', 'number = "1"')
    with pytest.raises(InputError, match="seems to have become 4"):
        tiny.build()
    tiny.write("study.toml", STUDY.replace("Ages", "Ages of all"))
    with pytest.raises(InputError, match="study file's title changed after"):
        tiny.build()
    tiny.change("Ages of all", "Years")
    assert not tiny.build().failed


def test_a_workbook_that_cannot_be_taken_whole_changes_nothing(tiny, tmp_path):
    tiny.build()
    tiny.change('"Events"', '"All events"')
    for number, changes, words in [
        ("1", {"Title": None}, "title is empty"),
        ("1", {"Title": "=A1"}, "took this for a formula"),
        ("1", {"Number": "8"}, "new number"),
        ("1", {"Number": "2"}, "an output of its own"),
        ("1", {"Title": "New", NAME: "QC"}, "its wording is being changed"),
        ("2", {"Title": "Other events"}, "changed too"),
    ]:
        edit(tiny, number, changes, tmp_path / "copy.xlsx")
        with pytest.raises(InputError, match=words):
            read_back(LastBuild(tiny.out), tmp_path / "copy.xlsx")
    for other, words in (("adam/specification.xlsx", "not a tracker"), ("manifest.json", "not an xlsx")):
        with pytest.raises(InputError, match=words):
            read_back(LastBuild(tiny.out), tiny.out / other)
    assert sorted(path.name for path in tiny.study.iterdir()) == ["sdtm", "study.toml"]


def test_a_pass_outlives_the_date_and_the_style_and_lapses_with_numbers_or_wording(tiny, capsys, monkeypatch):
    tiny.build()
    assert command(capsys, "qc", tiny.out)[0] == 1
    assert command(capsys, "qc", tiny.out, "--pass", "*", "--by", "Second programmer", "--comment", "Equal")[0] == 0
    assert tlf.verify(tiny.out) == []
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    tiny.add('\n[style]\npaper = "a4"\n')
    assert {"1", "2", "3"} <= set(tiny.build().built)
    assert command(capsys, "qc", tiny.out)[0] == 0
    assert shown(tiny, "2").items() >= {"QC": "passed", "QC by": "Second programmer", "QC comment": "Equal"}.items()
    assert "QC passed by Second programmer" in tiny.text("index.html")

    tiny.change("A second note.", "A 2nd note.")
    tiny.change("2024-02-01,2024-02-02", "2024-01-01,2024-01-02", "sdtm/ae.csv")  # no longer treatment-emergent
    status, said = command(capsys, "qc", tiny.out)
    assert status == 1 and "ae.csv has changed since the build" in said
    tiny.build()
    assert statuses(tiny) == ["lapsed", "lapsed", "passed"] and shown(tiny, "2")["QC"] == "lapsed"
    tiny.change("A 2nd note.", "A second note.")
    tiny.build()
    assert statuses(tiny) == ["passed", "lapsed", "passed"]


def test_a_pass_in_the_workbook_is_of_the_content_that_the_workbook_was_written_for(tiny, tmp_path):
    tiny.build()
    tiny.write("qc.toml", "format = 1  # my comment\n")
    edit(tiny, "1", {NAME: "Second programmer"})
    edit(tiny, "2", {NAME: "Second programmer"})
    tiny.change('"Events"', '"All events"')
    tiny.build()
    assert ["lapsed" in line for line in read_back(LastBuild(tiny.out))] == [False, True]
    assert statuses(tiny) == ["passed", "lapsed", "not done"] and read_back(LastBuild(tiny.out)) == []
    assert "# my comment" in (tiny.study / "qc.toml").read_text("utf-8")
    tiny.build()
    assert (shown(tiny, "1")["QC"], shown(tiny, "1")[NAME]) == ("passed", None)


def test_only_a_current_and_untouched_output_can_be_passed(tiny):
    tiny.build(only="1,2")
    next(tiny.out.glob("tlf/2_*")).write_text("edited")
    for number, by, words in (("2", "QC", "edited"), ("3", "QC", "not been built"), ("1", " ", "name of who")):
        with pytest.raises(InputError, match=words):
            record(LastBuild(tiny.out), ["1", number], by)
    assert not (tiny.study / "qc.toml").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_a_pass_is_recorded_where_the_build_looks_though_the_study_file_is_a_link(tiny, tmp_path):
    (tiny.study / "study.toml").symlink_to((tiny.study / "study.toml").rename(tmp_path / "study.toml"))
    tiny.build()
    record(LastBuild(tiny.out), ["1"], "QC")
    tiny.build()
    assert shown(tiny, "1")["QC"] == "passed"
