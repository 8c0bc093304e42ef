"""Each rule fires on a study with that one fault. Rule numbers are CDISC's."""

import pandas as pd
import pytest

from adam.io import write_dataset
from adam.metadata.conformance import check
from tests.metadata.study import adam, clean, describe, put, spoilt
from tlf.cli import main


def days(*texts):
    return pd.to_datetime(list(texts)).to_numpy()


def renamed(old, new):
    return lambda study: study.update({new: study.pop(old)})


def findings(*changes, **options):
    """Of the clean study or, to save time, of ADSL and the datasets that the changes bear on."""
    study = spoilt(*changes)
    sdtm = {name: study.pop(name) for name in ("dm", "ae", "ex")}
    untouched = [] if not changes else ["adlb", "adtte"] + ["adae"] * (sdtm["ae"] is clean()["ae"])
    return check({n: f for n, f in study.items() if n not in untouched or f is not clean()[n]}, sdtm=sdtm, **options)


NAN = float("nan")
FAULTS = [
    ("1", "", lambda study: study.pop("adsl")),
    ("496", "", renamed("adlb", "lab")),
    ("dataset-name", "", renamed("adlb", "adlb_chem")),
    ("file-name", "", describe("adlb", files=(("ADLB.xpt", 3),))),
    ("13", "LONGERNAME", put("adlb", LONGERNAME=1)),
    ("14", "_X", put("adlb", _X=1)),
    ("15", "Dose", put("adlb", Dose=1)),
    ("underscore", "A_B", put("adlb", A_B=1)),
    ("label", "", describe("adlb", "AVAL", label="")),
    ("16", "AVAL", describe("adlb", "AVAL", label="x" * 41)),
    ("label-ascii", "AVAL", describe("adlb", "AVAL", label="µmol")),
    ("label-pairs", "", describe("adlb", label="Hy's Law")),
    ("17", "NOTE", put("adlb", NOTE="x" * 201)),
    ("text-ascii", "NOTE", put("adlb", NOTE="µg")),
    ("width", "", describe("adlb", files=(("adlb.xpt", 3),)), describe("adlb", "PARAM", length=200)),
    ("88", "STUDYID", put("adlb", STUDYID=None)),
    ("89", "USUBJID", put("adlb", USUBJID=None)),
    ("identifier", "USUBJID", put("adtte", USUBJID=["01", ""])),
    ("keys", "PARAMCD", describe("adlb", keys=("USUBJID", "PARAMCD"))),
    *[(rule, name, put("adsl", **{name: None})) for rule, name in [("55", "SUBJID"), ("47", "SITEID"), ("49", "AGE")]],
    *[(rule, name, put("adsl", **{name: None})) for rule, name in [("50", "AGEU"), ("51", "SEX"), ("52", "RACE")]],
    *[(rule, name, put("adsl", **{name: None})) for rule, name in [("71", "ARM"), ("72", "TRT01P"), ("61", "TRTSDT")]],
    ("365", "TRTEDT", put("adsl", TRTEDT=None)),
    ("54", "USUBJID", lambda study: study.update(adsl=study["adsl"].iloc[[0, 0, 1]])),
    ("320", "", describe("adsl", label="Subjects")),
    ("48", "", put("adsl", SAFFL=None, SAFFN=None)),
    *[(str(19 + n), f, put("adsl", **{f: ["Y", ""]})) for n, f in enumerate(["COMPLFL", "FASFL", "ITTFL", "PPROTFL"])],
    ("23", "SAFFL", put("adsl", SAFFL=["Y", ""], SAFFN=None)),
    ("24", "RANDFL", put("adsl", RANDFL="")),
    ("25", "ENRLFL", put("adsl", ENRLFL="")),
    ("53", "USUBJID", lambda study: study.update(dm=study["dm"].head(1))),
    ("256", "USUBJID", lambda study: study.update(adsl=study["adsl"].head(1), adtte=study["adtte"].copy())),
    ("85", "AGE", describe("adae", "AGE", label="Age in years")),
    ("86", "AGE", describe("adae", "AGE", format="3.")),
    ("adsl-values", "AGE", put("adae", AGE=[61, 62])),
    ("adsl-type", "AGE", put("adae", AGE="61")),
    ("2", "AETERM", describe("adae", "AETERM", label="Term")),
    ("199", "AESEV", put("adae", AESEV=1)),
    ("204", "AGE", put("dm", AGE=[61, 48])),
    *[
        (str(205 + n), v, put("dm", **{v: "X"}))
        for n, v in enumerate(["AGEU", "SEX", "RACE", "SUBJID", "SITEID", "ARM"])
    ],
    ("899", "AESEV", put("adae", AESEV=["MILD", "SEVERE"])),
    ("sdtm-record", "AESEQ", put("adae", AESEQ=[1, 9])),
    ("5", "CRIT1FL", put("adlb", CRIT1FL=["Y", "N", "Yes"])),
    ("7", "CRIT1FN", put("adlb", CRIT1FN=1)),
    ("10", "SAFFN", put("adsl", SAFFN=[0, 0])),
    ("11", "SAFFN", put("adsl", SAFFN=[1, NAN])),
    ("12", "ABLFN", put("adlb", ABLFN=[1, 0, 1])),
    ("176", "ABLFL", put("adlb", ABLFL=["Y", "N", "Y"])),
    ("178", "ANL01FL", put("adlb", ANL01FL="N")),
    *[(rule, f, put("adae", **{f: "N"})) for rule, f in [("269", "TRTEMFL"), ("270", "PREFL"), ("271", "FUPFL")]],
    *[
        (rule, f, put("adae", **{f: "N"}))
        for rule, f in [("272", "AOCCFL"), ("363", "ONTRTFL"), ("yes-or-null", "TREM01FL")]
    ],
    ("76", "TRT01PN", put("adsl", TRT01PN=1)),
    ("92", "TRTPN", put("adlb", TRTP="Placebo", TRTPN=[0, 0, 1])),
    ("109", "AVISITN", put("adlb", AVISITN=0)),
    ("146", "PARAMN", put("adlb", PARAMN=1)),
    ("twins", "AVALCA1N", put("adlb", AVALCAT1=["Low", "High", "Low"], AVALCA1N=1)),
    ("41", "RANDDT", put("adsl", RANDDT=23000)),
    ("42", "DOSETM", put("adsl", DOSETM=3600)),
    ("43", "ADTM", describe("adlb", "ADTM", format="DATE9.")),
    ("58", "RANDDT", put("adsl", RANDDT="2024-01-01")),
    ("59", "DOSETM", put("adsl", DOSETM="08:00")),
    ("60", "DOSEDTM", put("adsl", DOSEDTM="2024-01-01T08:00")),
    ("44", "ATM", put("adlb", ATM=8 * 3600), describe("adlb", "ATM", format="TIME8.")),
    ("45", "ADT", put("adlb", ADT=days("2024-01-09", "2024-01-25", "2024-01-09"))),
    ("46", "ASTDY", put("adae", ASTDY=[0, 22])),
    ("121", "TRTSDT", put("adsl", TRTEDT=days("2024-01-09", "2024-04-01"))),
    (
        "122",
        "TRTSDTM",
        put("adsl", TRTSDTM=days("2024-01-10T09:00", None), TRTEDTM=days("2024-01-10T08:00", None), TRTEDT=None),
    ),
    ("361", "ASTDT", put("adae", AENDT=days("2024-01-09", None))),
    (
        "362",
        "ASTDTM",
        put("adae", ASTDTM=days("2024-01-10T09:00", None), AENDTM=days("2024-01-10T08:00", None), AENDT=None),
    ),
    ("99", "ASTDY", put("adae", AENDY=[3, 5])),
    ("39", "ASTDTF", put("adae", ASTDTF="X")),
    ("40", "ASTTMF", put("adae", ASTTMF="D")),
    ("194", "PARAM", put("adlb", PARAM=None)),
    ("195", "PARAMCD", put("adlb", PARAMCD=None, AVISITN=None)),
    ("198", "AVAL", put("adlb", AVAL=None, BASE=None)),
    ("196", "PARAM", put("adlb", PARAM=["Sodium", "Sodium", ""])),
    ("197", "PARAMCD", put("adlb", PARAMCD=["NA", "NA", ""])),
    ("141", "PARAM", put("adlb", PARAM=["Sodium", "Na", "Glucose"], PARAMN=None)),
    ("142", "PARAMCD", put("adlb", PARAM="Sodium", PARAMN=None)),
    *[(r, "PARAMCD", put("adtte", PARAMCD=code)) for r, code in [("143", "SURVIVAL1"), ("144", "_OS"), ("145", "O-S")]],
    ("124", "PARCAT1", put("adlb", PARCAT1=["CHEM", "URINE", "CHEM"])),
    ("155", "ABLFL", put("adlb", ABLFL="Y")),
    ("154", "ABLFL", put("adlb", ABLFL="Y", BASETYPE="LAST")),
    ("131", "BASETYPE", put("adlb", BASETYPE=["LAST", "", "LAST"])),
    ("127", "BASE", put("adlb", ABLFL=["Y", "", ""])),
    ("128", "BASEC", put("adtte", BASEC="HIGH")),
    ("181", "BASE", put("adlb", BASE=[140, 140, 5.3])),
    ("152", "BASE", put("adlb", BASE=[140, 140, 5.3], BASETYPE="LAST")),
    ("223", "CHG", put("adlb", CHG=[NAN, -7, NAN])),
    ("225", "PCHG", put("adlb", PCHG=[NAN, 0.05, NAN])),
    ("dtype", "DTYPE", put("adlb", LBSEQ=[1, 1, 3])),
    ("373", "CNSR", put("adtte", CNSR=None)),
    ("374", "AVAL", put("adtte", AVAL=None, AVALC="10")),
    ("169", "CNSR", put("adtte", CNSR=[-1, 0.5])),
    ("censor", "CNSR", put("adtte", CNSR=[0, NAN])),
    ("tte-records", "PARAMCD", put("adtte", USUBJID="01")),
    ("tte-order", "ADT", put("adtte", ADT=days("2024-01-19", "2024-01-30"), AVAL=[10, -1])),
    ("tte-time", "AVAL", put("adtte", AVAL=[10, 20])),
    ("tte-source", "EVNTDESC", put("adtte", EVNTDESC=None)),
    ("252", "AVAL", put("adae", AVAL=1)),
    ("254", "PARAM", put("adae", PARAM="Event")),
    ("ae-variables", "AESEQ", put("adae", AESEQ=None)),
    *[(rule, v, put("adae", **{v: None})) for rule, v in [("261", "AEDECOD"), ("262", "AEBODSYS"), ("278", "AESER")]],
    ("ae-source", "SRCDOM", put("adae", SRCDOM="AE")),
    ("ae-expected", "AEREL", put("ae", AEREL="NONE")),
    ("644", "AESEV", put("adae", AESEV=None)),
    ("645", "AETOXGR", put("ae", AETOXGR="1")),
    ("646", "AEACN", put("ae", AEACN="DOSE NOT CHANGED")),
    ("647", "TRTEMFL", put("adae", TREM01FL="Y", TRTEMFL=["Y", ""])),
    ("occurrence", "AOCCPFL", put("adae", AOCCPFL="Y")),
]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault[0])
def test_a_fault_fires_its_rule_and_no_other(fault):
    rule, name, *changes = fault
    assert [(finding.rule, finding.variable) for finding in findings(*changes)] == [(rule, name)]


@pytest.mark.parametrize(
    "change",
    [
        put("adlb", AVISITN=[0, 2, 1]),  # each parameter may number its visits
        put("adlb", LBSEQ=[1, 1, 3], DTYPE=["", "LOCF", ""]),
        put("adlb", ABLFL="Y", BASETYPE=["A", "B", "A"], BASE=[140, 147, 5.25], CHG=None, PCHG=None),
        put("adlb", AVAL=[0.1, 0.3, 5.25], BASE=[0.1, 0.1, 5.25], CHG=[NAN, 0.2, NAN], PCHG=[NAN, 200, NAN]),
        put("adlb", LBELTM="PT1H", ARELTM=1),
        put("adtte", AVAL=[0.33, 0.69]),  # 10 and 21 days in months of 30.4375 days
        put("adae", AOCCFL="Y", APERIOD=[1, 2]),
        lambda study: study.update(adlb=study["adlb"].head(0), adae=study["adae"].head(0)),
    ],
)
def test_what_the_standard_allows_fires_nothing(change):
    assert findings(change) == []


def test_a_clean_study_fires_nothing():
    assert findings() == []


def test_part_of_a_study_needs_no_adsl():
    assert findings(lambda study: study.pop("adsl"), whole=False) == []


def test_a_finding_names_rule_variable_and_records():
    (finding,) = findings(put("adae", AESEV=["MILD", "SEVERE"]))
    assert finding.problem().text() == (
        "ADAE, rule 899: AESEV must keep the values that it has in AE. (1 record)\n"
        '    ADAE, row 2 (USUBJID 01, AESEQ 2): AESEV "SEVERE"; AE has "MILD"'
    )


def test_text_beyond_ascii_is_one_finding_for_a_dataset():
    (finding,) = findings(put("adlb", NOTE="µg", OTHER="é"))
    assert "in NOTE, OTHER." in finding.message and 'NOTE "µg", OTHER "é"' in finding.records[0]


def test_a_plain_pandas_frame_can_be_checked_and_all_its_records_are_counted():
    frame = pd.DataFrame({"STUDYID": "S", "USUBJID": ["01"] * 1500, "PARAMCD": "A", "PARAM": "a", "AVAL": 1, "ADY": 0})
    (finding,) = [f for f in check({"ADXX": frame}, whole=False) if f.severity == "error"]
    assert (finding.rule, finding.affected, len(finding.records)) == ("46", 1500, 1000)


@pytest.mark.parametrize(
    ("change", "options", "status", "said"),
    [
        (put("adae", ASTDY=1), [], 0, "4 datasets checked, without SDTM: 0 errors"),
        (put("adae", ASTDY=1), ["--strict"], 1, "rule ae-expected"),
        (put("adae", TRTEMFL=["Y", "y"]), [], 1, 'adae.xpt, row 2 (USUBJID 01, AESEQ 2): TRTEMFL "y"'),
    ],
)
def test_the_command(tmp_path, capsys, change, options, status, said):
    for name, frame in adam(change).items():
        write_dataset(frame, tmp_path / "adam" / f"{name}.xpt")
    (tmp_path / "adam" / "specification.xlsx").write_bytes(b"no dataset")
    with pytest.raises(SystemExit) as stop:
        main(["check", str(tmp_path), *options])
    assert (stop.value.code, said in capsys.readouterr().out) == (status, True)


def test_the_command_refuses_a_folder_without_datasets(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["check", str(tmp_path)])
    assert (stop.value.code, "holds no datasets" in capsys.readouterr().err) == (2, True)
