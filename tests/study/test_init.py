import shutil

import pandas as pd
import pytest

import tlf
from adam import InputError
from tests.examples import FIXTURES, built, results
from tests.inline import table
from tlf import starter
from tlf.cli import main
from tlf.study import load

DEMO = FIXTURES / "demo" / "sdtm"


def status(*arguments):
    with pytest.raises(SystemExit) as raised:
        main([str(argument) for argument in arguments])
    return raised.value.code


def read(name):
    """The records of the demo's first subjects."""
    frame, dm = (pd.read_csv(DEMO / f"{file}.csv", dtype=str, keep_default_na=False) for file in (name, "dm"))
    return frame[frame["USUBJID"].isin(dm["USUBJID"][:24])].reset_index(drop=True)


def test_thin_data_gets_a_study_that_builds_and_says_what_it_left_out(tmp_path):
    (tmp_path / "data").mkdir()
    read("dm").to_csv(tmp_path / "data" / "dm.csv", index=False)
    ae = read("ae").drop(columns=["AESEV", "AEBODSYS"]).replace({"AEREL": {"POSSIBLY RELATED": "MAYBE"}})
    ae.to_csv(tmp_path / "data" / "ae.csv", index=False)
    (tmp_path / "data" / "qs.csv").write_text("USUBJID,QSTESTCD\n")
    notes = "\n".join(starter.fit(tmp_path / "data", tmp_path / "study"))
    for part in (
        "Left out ADLB",
        "CHECK: no output is made from QS",
        "Left out lab_shift: it needs ADLB",
        "Left out ae_by_severity",
        "Left out ae_related",
        'CHECK: AEREL has ["MAYBE"',
    ):
        assert part in notes
    assert "# Left out ADLB" in (tmp_path / "study" / "study.toml").read_text("utf-8")
    study = load(tmp_path / "study")
    assert study.about.arms == ("Placebo", "Veltrazine 50 mg", "Veltrazine 100 mg")
    assert study.datasets["adae"].assessments.leave_out == ("causality",)
    outcome = tlf.build(tmp_path / "study", out=tmp_path / "out", formats="rtf")
    assert not outcome.failed
    number = next(output.number for output in study.outputs if output.shell == "ae_by_soc_pt")
    treated = (read("dm")["ACTARM"] != "").sum()
    assert results(tmp_path / "out", number).query("stat == 'N' and column == 'Total'")["value"].item() == treated


def test_a_crossover_is_pointed_out():
    ex = "USUBJID, EPOCH, EXTRT\n1, RUN-IN, PLACEBO\n1, TREATMENT 1, DRUG\n1, TREATMENT 2, "
    assert starter._periods(table(ex + "PLACEBO")) == ["TREATMENT 1", "TREATMENT 2"]
    assert starter._periods(table(ex + "DRUG")) == []


def test_faulty_data_still_gets_its_study_file_and_one_report(tmp_path):
    (tmp_path / "data").mkdir()
    read("dm").assign(DTHDTC=lambda dm: dm["DTHDTC"].mask(dm.index == 0, "2024-13-01")).to_csv(
        tmp_path / "data" / "dm.csv", index=False
    )
    read("ae").assign(AESER=lambda ae: ae["AESER"].mask(ae.index == 4, "MAYBE")).to_csv(
        tmp_path / "data" / "ae.csv", index=False
    )
    with pytest.raises(InputError, match=r"(?s)dm.csv, row 1 .*2024-13-01.*ae.csv, row 5 .*MAYBE.*is written"):
        starter.fit(tmp_path / "data", tmp_path)
    assert load(tmp_path).about.id == "DEMO-01"


def test_init_never_replaces_a_study(tmp_path, capsys):
    (tmp_path / "study.toml").write_text("mine")
    assert status("init", tmp_path) == status("init", tmp_path, "--sdtm", DEMO) == 2
    assert "is there already" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init", "{}/s", "--example", "dmeo"], "Did you mean demo?"),
        (["init", "{}/s", "--sdtm", "{}/nowhere"], "does not exist"),
        (["build", "{}"], "has no study.toml"),
        (["build", FIXTURES / "cdiscpilot01", "--out", "{}/out"], "Give the data's folder with --sdtm"),
        (["build", FIXTURES / "demo", "--out", "{}/out", "--only", "15.*"], "matches no output"),
        (["build", FIXTURES / "demo", "--out", "{}/out", "--format", "doc"], "Did you mean docx?"),
        (["derive", FIXTURES / "demo", "--out", "{}/out", "--only", "adsl,adxx"], "matches no dataset"),
        (["list", "demografics"], "Did you mean demographics?"),
    ],
)
def test_a_mistake_gets_a_message_and_touches_nothing(tmp_path, capsys, arguments, message):
    assert status(*(str(argument).replace("{}", str(tmp_path)) for argument in arguments)) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_list_describes_a_section_with_its_choices_and_defaults(capsys):
    assert status("list", "adae") == 0
    assert '[emergent, by-date] Default: "emergent".' in " ".join(capsys.readouterr().out.split())


def test_list_describes_a_shell_and_its_keys(capsys):
    assert status("list") == status("list", "ae_serious") == 0
    text = capsys.readouterr().out
    assert "Kaplan-Meier" in text
    assert all(
        part in text for part in ("--- ae_serious.toml", "--- ae_by_soc_pt.toml", "\nthreshold ", "\npopulation ")
    )


def test_supplied_adam_gives_the_same_results_as_derived(tmp_path):
    shutil.copytree(built("demo") / "adam", tmp_path / "adam")
    outcome = tlf.build(
        FIXTURES / "demo", adam=tmp_path / "adam", out=tmp_path / "out", only="14.1.1,14.3.1.2", formats="rtf"
    )
    assert not outcome.failed
    assert not (tmp_path / "out" / "adam").exists()
    for number in ("14.1.1", "14.3.1.2"):
        pd.testing.assert_frame_equal(results(tmp_path / "out", number), results(built("demo"), number))
