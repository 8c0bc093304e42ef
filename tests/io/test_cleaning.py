import pytest

from adam.columns import kind_of
from adam.io import InputRules, read_dataset, write_dataset
from adam.metadata.model import variable
from adam.problems import InputError
from tests.io.support import frame, problems_of, read_text, shown

PLAIN = "USUBJID,LBTESTCD,LBSTRESC,LBSTRESN,LBORRESU\n001,NA,140.50,140.5,µg\n002,K,<0.5,,\n"
EXPECTED = ["001|NA|140.50|140.5|µg", "002|K|<0.5||"]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r").rstrip(),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=|\n" + PLAIN.replace(",", "|"),
        "Laboratory results, final\n\nExported today,,,,\n" + PLAIN.replace("\n", "\n,,,,\n\n"),
        PLAIN.replace("USUBJID,LBTESTCD", " usubjid ,LbTestCd").replace(",K,", ", K\u00a0,"),
        PLAIN.replace(",,", ",.,"),
        PLAIN.replace("140.5,", "\uff11\uff14\uff10\uff0e\uff15,"),
        PLAIN.replace("g\n", "g,\n"),
        PLAIN.replace(",K,", ', "K" ,'),
        '"","USUBJID","LBTESTCD","LBSTRESC","LBSTRESN","LBORRESU"\n"1","001","NA","140.50",140.5,"µg"\n"2","002","K","<0.5",NA,NA\n',
    ],
)
def test_text_files_as_people_save_them(tmp_path, content):
    data = read_text(tmp_path, content)
    assert (list(data), shown(data), list(data.index)) == (PLAIN.split()[0].split(","), EXPECTED, [1, 2])


def test_code_pages(tmp_path):
    data, problems = problems_of(read_text, tmp_path, PLAIN.encode("cp1252"))
    assert shown(data) == EXPECTED and "read as Windows-1252" in problems[0]
    japanese = "USUBJID,AETERM\n1,頭痛\n".encode("shift_jis")
    with pytest.raises(InputError, match=r"xx.csv, line 2: .*`encoding`"):
        read_text(tmp_path, japanese)
    assert shown(read_text(tmp_path, japanese, encoding="Shift-JIS")) == ["1|頭痛"]


def test_accents_apart_from_their_letters(tmp_path):
    assert shown(read_text(tmp_path, "AETERM\ne\u0301ruption\n")) == ["\u00e9ruption"]


def test_an_identifier_among_the_values_is_no_header(tmp_path):
    assert shown(read_text(tmp_path, "NAME,WIDTH\nAGE,8\nUSUBJID,11\nSEX,1\n")) == ["AGE|8", "USUBJID|11", "SEX|1"]


def test_a_stray_quotation_mark_swallows_no_records(tmp_path):
    with pytest.raises(InputError, match="line 2: a quoted value runs over 3 lines"):
        read_text(tmp_path, 'USUBJID,AESEQ,AETERM,AESER\n1,1,"Pins,N\n2,1,Stroke,Y\n3,1,Cut of 3",N\n')


def test_row_of_labels(tmp_path):
    data = read_text(tmp_path, "USUBJID,AGE\nUnique Subject Identifier,Age\n1,50\n")
    assert (shown(data), variable(data, "AGE").label) == (["1|50"], "Age")


def test_na_from_readr_and_from_a_person(tmp_path):
    data, problems = problems_of(read_text, tmp_path, "LBTESTCD,LBSTRESN,LBNRIND\nNA,NA,NA\n")
    assert shown(data) == ["NA||"] and "R's missing value in LBNRIND" in problems[0]
    assert shown(read_text(tmp_path, "LBSTRESN,LBFAST,LBNRIND\nNA,NA,\n")) == ["|NA|"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A,B,C\n1,2,3\n4,5", "(?s)cut short.*line 3: 2 fields"),
        ("USUBJID,B,C\n1,2,3\n4,5,6,7\n", "(?s)without the 3 fields.*line 3: 4 fields"),
        ('A,B\n1,"open\n2,x\n', "line 2: a quotation mark is not closed"),
        ('A,B\n1,"open\n2,"again\n3,x\n', "line 2: a quotation mark is not closed"),
        ("A,a\n1,2\n", "more than one column named A"),
        (" \n\n", "is empty"),
        ("STUDYID,USUBJID,AGE\nS,1,50\nTotal,,50\n", '(?s)without a USUBJID.*row 2.*"Total"'),
        ("A,B\n1,café".encode() + b" \xe9", "line 2: UTF-8 text is cut .* or mixed"),
        ("USUBJID,AGE\n1,old\n", '(?s)AGE must hold numbers.*row 1 \\(USUBJID 1\\): AGE "old"'),
        ("USUBJID,TRTSDT\n1,2020-01\n", "TRTSDT must hold whole dates"),
        ('USUBJID,AVAL\n1,"1,234"\n', "AVAL does not show whether its mark .* decimal = "),
        ("USUBJID;AVAL\n1;1,5\n2;2.5\n", "AVAL must hold numbers.*`decimal`"),
        (",".join(f"C{n}" for n in range(40_000)), "40,000 columns, and the limit is 32,767"),
    ],
    ids=range(13),
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content)


def test_thousands_and_decimal_marks(tmp_path):
    assert shown(read_text(tmp_path, "N;AVAL\n1;1.234\n2;1.234,5\n"), "AVAL") == ["1234", "1234.5"]
    assert shown(read_text(tmp_path, 'N,AVAL\n1,"1,234"\n2,0.5\n'), "AVAL") == ["1234", "0.5"]
    assert shown(read_text(tmp_path, "N;AVAL\n1;1,234\n", decimal=","), "AVAL") == ["1.234"]


def test_special_missings_as_sas_exports_them(tmp_path):
    data, problems = problems_of(read_text, tmp_path, "N,AVAL\n1,A\n2,.b\n3,.\n")
    assert data["AVAL"].isna().all() and "(.A, .B)" in problems[0]


def test_names_decide_kinds_and_values_do_where_names_cannot(tmp_path):
    names = "SUBJID,AETOXGR,AESEQ,AESTDY,AEENDTC,ASTDT,AENDT,ASTDTM,ATM,RANDDT,PSADT,BODY,SCORE,CODE,EMPTY"
    data = read_text(tmp_path, f"{names}\n1,2,3,,,01JAN2020,,2020-01-01 10:30,10:30,2020-01-01,7.5,arm,1.5,007,\n")
    assert shown(data) == ["1|2|3|||2020-01-01||2020-01-01T10:30:00|37800|2020-01-01|7.5|arm|1.5|007|"]
    assert "".join(kind_of(data[name])[0] for name in data) == "ttnntdddndntntt"
    assert [variable(data, name).format for name in ("ASTDT", "ASTDTM", "ATM")] == ["DATE9.", "DATETIME20.", "TIME8."]


def test_wrong_types_are_put_right_unless_comparing(tmp_path):
    given = frame(SUBJID=[1001], AESEQ=[" 2"], ASTDT=[21915], AESEV=[" mild"], AESTDTC=["01JAN2020"], CODE=["7"])
    write_dataset(given, tmp_path / "xx.xpt")
    data, untouched = read_dataset(tmp_path / "xx.xpt"), read_dataset(tmp_path / "xx.xpt", clean=False)
    assert shown(data) == ["1001|2|2020-01-01|MILD|2020-01-01|7"]
    assert "".join(kind_of(data[name])[0] for name in data) == "tndttt"
    assert untouched.to_numpy().tolist() == [[1001, " 2", 21915, " mild", "01JAN2020", "7"]]


def test_names_that_only_look_standard(tmp_path):
    given = frame(NFL=[12.5, 1], OPIOID=[3, 4], PSADT=[7, 400], EXDUR=[5, 6], AESTDTC=["2020-01-01", "99999"])
    write_dataset(given, tmp_path / "xx.xpt")
    assert read_dataset(tmp_path / "xx.xpt").reset_index(drop=True).equals(given)


def test_text_file_for_comparing_gets_kinds_only(tmp_path):
    (tmp_path / "xx.csv").write_text("AVAL,AGE,ADT,AESEV,AESTDTC\n1.5,old,2020-01-01, mild ,01JAN2020\n")
    data = read_dataset(tmp_path / "xx.csv", clean=False)
    assert shown(data) == ["1.5|old|2020-01-01| mild|01JAN2020"]
    assert "".join(kind_of(data[name])[0] for name in data) == "ntdtt"


def test_controlled_terms(tmp_path):
    content = "SEX,AESER,SAFFL,AEOCCUR,AEREL,AETERM\nfemale,yes, y,1,not  related,Rash\nm,No,,0,Possible,itch\n"
    assert shown(read_text(tmp_path, content)) == ["F|Y|Y|Y|NOT RELATED|Rash", "M|N||N|POSSIBLE|itch"]
    data, problems = problems_of(read_text, tmp_path, "USUBJID,AESER\na,1\nb,2\n")
    assert shown(data, "AESER") == ["1", "2"] and "AESER has values other than Y and N" in problems[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"encodng": "gbk"}, "Did you mean encoding"),
        ({"encoding": "rot13"}, "is no encoding"),
        ({"delimiter": "ab"}, "one ASCII character"),
        ({"ae": {"form": "x"}}, r"\[sdtm\], ae: .*Did you mean from"),
        ({"ae": {"recode": {"X": {"1": "a", "2": 2}}}}, "both text and numbers"),
    ],
)
def test_mistakes_in_the_rules(given, message):
    with pytest.raises(InputError, match=message):
        InputRules.parse(given, "[sdtm]")


def test_windows_path(tmp_path):
    assert InputRules(path="data\\sdtm").location(tmp_path) == tmp_path / "data" / "sdtm"
