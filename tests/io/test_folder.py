import tomllib

import pandas as pd
import pytest

from adam.io import Folder, InputRules, write_dataset
from adam.metadata.model import metadata, variable
from adam.problems import InputError
from adam.records import locate
from adam.rules import StudyRules
from adam.sources import Sources
from tests.io.support import frame, problems_of, shown

AE = "USUBJID,AESEQ,AEGRPID,AETERM\na,1,g,Rash\na,2,g,Itch\nb,1,,Pain\n"
SUPP = "RDOMAIN,USUBJID,IDVAR,IDVARVAL,QNAM,QLABEL,QVAL\n"


def folder(path, rules="", **files):
    for name, content in files.items():
        (path / f"{name}.csv").write_text(content, "utf-8")
    return Folder(path, rules=InputRules.parse(tomllib.loads(rules).get("sdtm", {}), "[sdtm]"))


def file_names(found, name):
    return sorted(path.name for path in found.files(name))


def test_names_are_known_without_reading(tmp_path):
    for name in ("~$dm.xlsx", "._dm.xpt", "README.txt", "manifest.json", "define.xml", "VS.XPT", "cm.xlsx"):
        (tmp_path / name).write_text("broken")
    write_dataset(frame(USUBJID=["a"]), tmp_path / "DM.parquet")
    found = folder(tmp_path, ae=AE, rs_onco="A\n1\n", rs_onco_recist="A\n2\n")
    assert list(found) == ["ae", "cm", "dm", "rs_onco", "rs_onco_recist", "vs"]
    assert (shown(found["dm"]), found.get("lb"), found.files("lb"), file_names(found, "vs")) == (
        ["a"],
        None,
        (),
        ["VS.XPT"],
    )
    with pytest.raises(InputError, match=r'has no dataset rs. It has ae, cm, .*from = "rs_onco"'):
        found["rs"]
    with pytest.raises(InputError, match=r"VS\.XPT is not a SAS transport"):
        found.get("vs")
    with pytest.raises(InputError, match="does not exist"):
        list(Folder(tmp_path / "nowhere"))


def test_read_once_and_not_changed_by_its_user(tmp_path):
    found = folder(tmp_path, ae=AE)
    first = found["ae"]
    first["NEW"] = 1.0
    first.loc[1, ["AESEQ", "AETERM"]] = [9, "Changed"]
    (tmp_path / "ae.csv").unlink()
    assert shown(found["ae"])[0] == "a|1|g|Rash"


def test_two_files_for_one_domain(tmp_path):
    write_dataset(frame(USUBJID=["z"]), tmp_path / "AE.xpt")
    with pytest.raises(InputError, match=r"AE more than once: (AE.xpt and ae.csv|ae.csv and AE.xpt)"):
        folder(tmp_path, ae=AE)["ae"]
    chosen = folder(tmp_path, 'sdtm.ae.from = "ae.xpt"')
    assert (shown(chosen["ae"], "USUBJID"), len(chosen.files("ae"))) == (["z"], 1)


def test_workbook_with_a_sheet_per_domain(tmp_path):
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        for sheet, subject in (("DM", "001"), ("Adverse Events", "002")):
            pd.DataFrame({"USUBJID": [subject]}).to_excel(book, sheet_name=sheet, index=False)
    rules = InputRules.parse({"ae": {"from": "Adverse Events"}, "mh": {"from": "study.xlsx", "sheet": "dm"}}, "")
    for found in (Folder(tmp_path, rules=rules), Folder(tmp_path / "study.xlsx", rules=rules)):
        assert [shown(found[name], "USUBJID") for name in ("dm", "ae", "mh")] == [["001"], ["002"], ["001"]]
        assert file_names(found, "ae") == ["study.xlsx"]
        assert locate(found["dm"]) == ["study.xlsx, sheet DM, row 1 (USUBJID 001)"]


def test_qualifiers(tmp_path):
    supp = "AE,a,AESEQ,2.0,AETRTEM,Emergent,Y\nAE,a,AEGRPID,g,GRP,Group,x\nAE,b,,,SUBJFL,Flag,yes\nAE,b,AESEQ,01,XDTC,Date,01JAN2020\n"
    found = folder(tmp_path, ae=AE, suppae=SUPP + supp)
    assert shown(found["ae"], "AETRTEM", "GRP", "SUBJFL", "XDTC") == ["|x||", "Y|x||", "||Y|2020-01-01"]
    assert (variable(found["ae"], "AETRTEM").label, file_names(found, "ae")) == ("Emergent", ["ae.csv", "suppae.csv"])


@pytest.mark.parametrize(
    ("supp", "severity", "message"),
    [
        ("AE,a,AESEQ,9,Q,,x\n", "warning", "not in ae.csv"),
        ("AE,b,AEGRPID,,Q,,x\n", "warning", "not in ae.csv"),
        ("CM,a,CMSEQ,1,Q,,x\n", "warning", "another domain"),
        ("AE,a,AESEQ,1,Q,,x\nAE,a,AEGRPID,g,Q,,x\n", "warning", "with the same value"),
        ("AE,a,AESEQ,1,Q,,x\nAE,a,AESEQ,1,Q,,y\n", "error", "with different values"),
        ("AE,a,AESPID,1,Q,,x\n", "error", 'IDVAR "AESPID"'),
        ("AE,a,AESEQ,1,AETERM,,Other\n", "error", "AETERM is both a variable"),
        ("AE,a,AESEQ,1,AETERM,,Rash\n", "warning", "They agree"),
        ("AE,a,AESEQ,1,,,x\n", "error", "no QNAM"),
    ],
)
def test_faults_in_qualifiers(tmp_path, supp, severity, message):
    data, problems = problems_of(folder(tmp_path, ae=AE, suppae=SUPP + supp).get, "ae")
    assert len(problems) == 1 and problems[0].startswith(severity) and message in problems[0]
    assert len(data) == 3


def test_an_unreadable_cell_hides_no_other_fault(tmp_path):
    data = folder(tmp_path, dm="USUBJID,AGE,VISITNUM\na,x,y\n", ae="USUBJID,AESEQ,AESTDY\na,1,two\nb,1,3\n")
    for _ in range(2):
        with pytest.raises(InputError, match=r"(?s)AGE must hold numbers.*VISITNUM must hold numbers"):
            data["dm"]
    _, problems = problems_of(Sources(data, StudyRules(id="S"), {}).get, "ae")
    assert [word for word in ("AESTDY must hold", "not in DM") if not any(word in p for p in problems)] == []


def test_a_file_of_a_domain_that_is_left_out_is_reported(tmp_path):
    files = {"lbch": "USUBJID,LBSEQ\na,1\n", "lbhem": "USUBJID,LBSEQ\na,2\n", "lb_units": "UNIT\ng\n"}
    data, (problem,) = problems_of(folder(tmp_path, **files).get, "lb")
    assert (
        len(data) == 1
        and 'lbhem.csv has records of LB, which are left out of it. In [sdtm.lb], set from = ["lb", "lbhem"]' in problem
    )
    for start, count in ((["lb", "lbhem"], 2), ("lb", 1)):
        data, problems = problems_of(Folder(tmp_path, rules={"lb": {"from": start}}).get, "lb")
        assert (len(data), problems) == (count, [])


def test_rules_are_given_as_the_study_file_has_them(tmp_path):
    (tmp_path / "dm.csv").write_text("Patient;AGE\na;1,234\n")
    rules = {"decimal": ",", "dm": {"rename": {"Patient": "USUBJID"}}}
    assert shown(Folder(tmp_path, rules=rules)["dm"], "USUBJID", "AGE") == ["a|1.234"]
    with pytest.raises(InputError, match="Did you mean decimal"):
        Folder(tmp_path, rules={"decimals": ","})


def test_one_file_of_qualifiers_for_all_domains(tmp_path):
    found = folder(tmp_path, ae=AE, dm="USUBJID\na\n", suppqual=SUPP + "DM,a,,,ITT,,Y\nAE,b,AESEQ,1,Q,,x\n")
    assert (shown(found["dm"]), shown(found["ae"], "Q")) == (["a|Y"], ["", "", "x"])


LBCH, LBHE = "USUBJID,LBSEQ,LBTESTCD\na,1,ALT\n", "USUBJID,LBSEQ,LBTESTCD,LBDY\na,2,HGB,5\n"


def test_split_domain(tmp_path):
    supps = {"supplbhe": SUPP + "LB,a,LBSEQ,2,P,,p\n", "supplb": SUPP + "LB,a,LBSEQ,1,Q,,q\n"}
    found = folder(tmp_path, lbch=LBCH, lbhe=LBHE, **supps)
    assert (shown(found["lb"]), metadata(found["lb"]).name) == (["a|1|ALT|||q", "a|2|HGB|5|p|"], "lb")
    assert locate(found["lb"])[1].startswith("lbhe.csv, row 1 ")
    assert file_names(found, "lb") == ["lbch.csv", "lbhe.csv", "supplb.csv", "supplbhe.csv"]


def test_parts_beside_a_whole(tmp_path):
    assert len(folder(tmp_path, lb=LBCH, lb2=LBHE)["lb"]) == 2
    with pytest.raises(InputError, match=r"lb\.csv and lb2\.csv both hold LB"):
        folder(tmp_path, lb=LBHE + "a,1,ALT,\n")["lb"]
    assert metadata(folder(tmp_path, lb1=LBCH)["lb"]).files == (("lb.csv", 2),)
    data, problems = problems_of(folder(tmp_path, ex="USUBJID,EXSEQ\na,1\n", exit="USUBJID\na\n").get, "ex")
    assert len(data) == 1 and "exit.csv is named like a part of EX, but is not one" in problems[0]


def test_adam_parts_are_numbered(tmp_path):
    found = folder(
        tmp_path, adlb1="AVAL\n1\n", adlb2="AVAL\n2\n", adlbc="AVAL\n3\n", adtte="AVAL\n4\n", adtte2="AVAL\n5\n"
    )
    assert (shown(found["adlb"]), shown(found["adtte"])) == (["1", "2"], ["4"])


def test_domain_from_another_name_brings_its_qualifiers(tmp_path):
    rules = "[sdtm.ae]\nfrom = 'ae_final'\nwhere = \"USUBJID == 'a'\"\nrecode.AETERM = { Rash = 'RASH', Itch = 'ITCH' }"
    content = AE.replace("\n", ",AE,x\n").replace("AE,x", "DOMAIN,OWN", 1)
    found = folder(tmp_path, rules, ae_final=content, suppae_final=SUPP + "AE,a,AESEQ,2,Q,,q\nAE,b,AESEQ,1,Q,,r\n")
    data, problems = problems_of(found.get, "ae")
    assert (shown(data, "AETERM", "OWN", "Q"), problems) == (["RASH|x|", "ITCH|x|q"], [])
    assert file_names(found, "ae") == ["ae_final.csv", "suppae_final.csv"]


def test_settings_and_renaming_for_one_domain(tmp_path):
    rules = "[sdtm]\ndate_order = 'mdy'\n[sdtm.ae]\ndate_order = 'dmy'\nrename = { Patient = 'USUBJID', 'Start date' = 'AESTDTC' }"
    found = folder(
        tmp_path,
        rules,
        ae="Patient,Start date,Note\n7,01/02/2024,n\n",
        suppae=SUPP + "AE,7,,,Q,,q\n",
        cm="CMSTDTC\n01/02/2024\n",
    )
    assert (shown(found["ae"]), shown(found["cm"])) == (["AE|7|1|2024-02-01|n|q"], ["2024-01-02"])


def test_the_qualifiers_of_a_part_serve_a_domain_that_is_not_split(tmp_path):
    supp = "USUBJID,IDVAR,IDVARVAL,QNAM,QVAL\na,LBSEQ,2,LBCLSIG,Y\n"
    found = folder(tmp_path, lb="USUBJID,LBSEQ\na,1\na,2\n", supplbch=supp)
    assert (found["lb"]["LBCLSIG"].tolist(), file_names(found, "lb")) == (["", "Y"], ["lb.csv", "supplbch.csv"])
