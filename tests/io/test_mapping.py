import random
import re
from pathlib import Path

import pandas as pd
import pytest

from adam.problems import InputError
from adam.records import locate
from tests.io.support import problems_of, shown
from tests.io.test_folder import file_names, folder

EXPORT = """\
record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,sex,age,race___1,race___2,history___1,history___2,consent_date,arm,visit_date,sbp1,sbp2,weight,ecg,end_date,ae_term,ae_start,ae_sev,ae_serious
1,screening_arm_1,,,1,61,1,0,1,1,2024-01-02,,2024-01-02,150,148,80.50,1,,,,,
1,week_4_arm_1,,,,,,,,,,2,2024-02-01,140,,,2,2024-02-01,,,,
1,week_4_arm_1,adverse_event,1,,,,,,,,,,,,,,,Rash,2024-01-20 08:30,2,0
1,week_4_arm_1,adverse_event,2,,,,,,,,,,,,,,,Cough,2024-01-10,1,1
2,screening_arm_1,,,2,55,1,1,0,0,2024-01-03,,2024-01-03,160,,,,,,,,
"""


@pytest.fixture(scope="module")
def rules():
    """The manual's example, so that it cannot go stale."""
    manual = (Path(__file__).parents[2] / "docs" / "input.md").read_text("utf-8")
    return "\n".join(re.findall(r"```toml\n(.*?)```", manual.split("## A wide export")[1], re.DOTALL))


def test_redcap_export(tmp_path, rules):
    found = folder(tmp_path, rules, redcap=EXPORT)
    data, problems = problems_of(dict, found)
    assert problems == []
    assert shown(data["dm"], "STUDYID", "DOMAIN", "USUBJID", "SUBJID", "AGE", "SEX", "RACE", "ARM", "RFENDTC") == [
        "BP-1|DM|BP-1-1|1|61|M|WHITE|Active|2024-02-01",
        "BP-1|DM|BP-1-2|2|55|F|MULTIPLE||2024-01-03",
    ]
    assert list(data["ae"]) == [
        "STUDYID",
        "DOMAIN",
        "USUBJID",
        "AESEQ",
        "AETERM",
        "AESTDTC",
        "AESEV",
        "AESER",
        "VISIT",
        "VISITNUM",
    ]
    assert shown(data["ae"], "AESEQ", "AETERM", "AESTDTC", "AESEV", "AESER") == [
        "1|Cough|2024-01-10|MILD|Y",
        "2|Rash|2024-01-20T08:30|MODERATE|N",
    ]
    assert shown(data["mh"], "USUBJID", "MHSEQ", "MHTERM") == ["BP-1-1|1|Asthma", "BP-1-1|2|Diabetes"]
    assert shown(data["vs"], "VSSEQ", "VISIT", "VSTESTCD", "VSREPNUM", "VSORRES", "VSSTRESN", "VSSTRESU") == [
        "1|SCREENING|SYSBP|1|150|150|mmHg",
        "2|SCREENING|SYSBP|2|148|148|mmHg",
        "3|SCREENING|WEIGHT||80.50|80.5|kg",
        "4|WEEK 4|SYSBP|1|140|140|mmHg",
        "1|SCREENING|SYSBP|1|160|160|mmHg",
    ]
    assert shown(data["eg"], "EGSTRESC", "EGSTRESN") == ["NORMAL|1", "ABNORMAL|2"]
    assert shown(data["ds"], "DSDECOD", "DSSTDTC")[:2] == [
        "INFORMED CONSENT OBTAINED|2024-01-02",
        "COMPLETED|2024-02-01",
    ]
    assert data["vs"].index.is_unique and locate(data["vs"])[3].startswith("redcap.csv, row 2 ")
    assert file_names(found, "dm") == file_names(found, "vs") == ["redcap.csv"]


def test_row_order_and_the_way_of_saving_never_matter(tmp_path, rules):
    header, *rows = EXPORT.splitlines()
    first = folder(tmp_path, rules, redcap=EXPORT)
    first = {name: first[name] for name in ("dm", "ae", "vs")}
    random.Random(1).shuffle(rows)
    european = "\n".join([header, *rows]).replace(",", ";").replace(".", ",")
    second = folder(tmp_path, rules, redcap=re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\1.\2.\3", european))
    for name in first:
        pd.testing.assert_frame_equal(second[name].reset_index(drop=True), first[name].reset_index(drop=True))


def test_digits_are_numbers_or_codes_as_the_expression_needs(tmp_path):
    rules = """[sdtm.t]
    from = "raw"
    where = "a == 1 and b == '2' and empty != 3 and missing(none)"
    variables = { SUM = "a + b", KEY = "site_id + pat_id", AGE = "age(date(born), date(seen))" }
    [sdtm.u]
    from = "t"
    variables.LEAST = { value = "n", take = "min", by = "a" }
    """
    raw = "a,b,empty,none,site_id,pat_id,born,seen,n\n1,2,,,7,8,01JAN1960,31DEC2019,10\n1,2,,,7,9,,,9\n"
    assert shown(folder(tmp_path, rules, raw=raw)["u"], "SUM", "KEY", "AGE", "LEAST") == ["3|78|59|9", "3|79||9"]


def test_stated_order_and_stacked_files(tmp_path):
    rules = "[sdtm.cm]\nfrom = ['one', 'two.csv']\norder = 'line'\nrename.drug = 'CMTRT'"
    found = folder(tmp_path, rules, one="usubjid,drug,line\na,A,10\n", two="usubjid,drug,line\na,B,9\n")
    assert shown(found["cm"]) == ["CM|a|1|B", "CM|a|2|A"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from = 'raw'\nrecode.x = { 1 = 'A' }", r'(?s)no entry.*raw.csv, row 2.*X "2"'),
        ("from = 'raw'\nrename.usubjd = 'Y'", "no variable USUBJD.*Did you mean USUBJID"),
        ("from = 'raw'\nrename.x = 'usubjid'", "two columns named USUBJID"),
        ("from = 'raw'\nwhere = 'y > 1'", "no variable y"),
        ("from = 'raw'\ncheckboxes.AETERM = 'x'", "no checkbox columns X___1"),
        ("from = 'raw'\nvariables.Y = { value = 'x', from = 'raw' }", "more than one record"),
        ("from = 'rwa'", r"\[sdtm.ae\] starts from rwa, but .* has no dataset rwa"),
        ("from = 'rwa.csv'", "rwa.csv does not exist"),
        ("from = 'b'\n[sdtm.b]\nfrom = 'ae'", "ae from b from ae"),
    ],
)
def test_mistakes(tmp_path, table, message):
    found = folder(tmp_path, f"[sdtm.ae]\n{table}", raw="usubjid,x\na,1\na,2\n")
    assert len(found.files("ae")) <= 1
    with pytest.raises(InputError, match=message):
        found["ae"]


def test_a_demographic_column_is_not_taken_for_one_with_the_domains_prefix(tmp_path):
    """A blank SEX in SE would hide ADSL's from every model of that dataset."""
    rules = '[sdtm.se]\nfrom = "wide"\n[sdtm.ag]\nfrom = "wide"'
    found = folder(tmp_path, rules, wide="usubjid,sex,age,sestdtc,agtrt\nA,F,61,2024-01-02,Saline\n")
    assert list(found["se"]) == ["DOMAIN", "USUBJID", "SESEQ", "SESTDTC"]
    assert list(found["ag"]) == ["DOMAIN", "USUBJID", "AGSEQ", "AGTRT"]


SCORES = "usubjid,q1,q2,q3,x____1,x___2\nA,3,4,9,1,0\nB,10,UNK,1,0,1\nC,10,9,2,0,0\n"


def results(tmp_path, test):
    found = folder(tmp_path, f'[sdtm.qs]\nfrom = "wide"\ntests.T = {test}', wide=SCORES)
    return shown(found["qs"], "USUBJID", "QSORRES", "QSSTRESN")


@pytest.mark.parametrize(
    "test",
    [
        '"q1 + q2"',
        '"max(q1, q2)"',
        '"q1 + coalesce(q2, q3)"',
        '{ value = "q1", where = "q1 > q2" }',
        '{ value = "q1", variables.QSSCAT = { from = "wide", value = "q2", take = "max" } }',
    ],
)
def test_a_word_among_numbers_does_not_turn_arithmetic_into_text(tmp_path, test):
    """As text, 3 + 4 is 34 and 9 is more than 10."""
    with pytest.raises(InputError, match=r'q2 has numbers, but also "UNK".*number\(q2\)'):
        results(tmp_path, test)


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ('"q1 + number(q2)"', ["A|7|7", "C|19|19"]),
        ("""'q2 + "x"'""", ["A|4x|", "B|UNKx|", "C|9x|"]),
        ('{ value = "q3", map = { 1 = "Yes", 2 = "No", 9 = "" } }', ["B|Yes|1", "C|No|2"]),
        ('{ value = "x", map = { -1 = "None", 2 = "Some" } }', ["A|None|-1", "B|Some|2"]),
    ],
)
def test_codes_for_no_answer(tmp_path, test, expected):
    assert results(tmp_path, test) == expected
