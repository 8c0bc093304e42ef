import datetime
import decimal
import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from adam.io import read_dataset, source, write_dataset
from adam.io.formats import READERS
from adam.metadata.model import Variable, metadata, variable, with_metadata, with_variables
from adam.problems import InputError
from tests.io.support import dates, frame, problems_of, shown, write_sas7bdat

NAN = float("nan")
WRITTEN = [".xpt", ".json", ".ndjson", ".parquet", ".csv"]
FOREIGN = [".xlsx", ".dta", ".sav", ".sas7bdat"]
COLUMNS = {
    "SUBJID": ["001", "002"],
    "LBTESTCD": ["NA", "K"],
    "LBORRES": ["5.10", 'a "b",\nc'],
    "LBSTRESN": [0.1 + 0.2, NAN],
    "LBDY": [NAN, NAN],
    "LBSTAT": ["", ""],
    "LBDTC": ["2020-01", "2020-01-02T10:30"],
}


def written(folder, suffix):
    path = folder / f"lb{suffix}"
    data = pd.DataFrame(
        {**COLUMNS, "ADT": [datetime.date(2020, 1, 1), None], "ADTM": dates("2020-01-01T00:00:01", None)}
    )
    if suffix == ".sas7bdat":
        write_sas7bdat(
            path, {**COLUMNS, "ADT": [21915, NAN], "ADTM": [1893456001, NAN]}, {"ADT": "DATE9", "ADTM": "DATETIME20"}
        )
    elif suffix == ".xlsx":
        data.to_excel(path, index=False)
    elif suffix in FOREIGN:
        (pyreadstat.write_dta if suffix == ".dta" else pyreadstat.write_sav)(data, path)
    else:
        write_dataset(data, path)
    return path


@pytest.mark.parametrize("suffix", WRITTEN + FOREIGN)
def test_every_format_gives_the_same_frame(tmp_path, suffix):
    wanted = frame(**COLUMNS, ADT=dates("2020-01-01", None), ADTM=dates("2020-01-01T00:00:01", None))
    data = read_dataset(written(tmp_path, suffix))
    # openpyxl writes 16 digits, one fewer than 0.1 + 0.2 needs.
    pd.testing.assert_frame_equal(data.reset_index(drop=True), wanted, rtol=1e-15 * (suffix == ".xlsx"), atol=0)
    assert (metadata(data).name, metadata(data).files) == ("lb", ((f"lb{suffix}", 2),))


@pytest.mark.parametrize("suffix", WRITTEN)
def test_no_rows_and_repeatable_bytes(tmp_path, suffix, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    empty = frame(USUBJID=["a"], AVAL=[1], ADT=dates("2020-01-01")).iloc[:0]
    first, second = (write_dataset(empty, tmp_path / side / f"xx{suffix}")[0] for side in "ab")
    assert read_dataset(first).dtypes.equals(empty.dtypes) and read_dataset(first).empty
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("suffix", [".xpt", ".json", ".ndjson", ".parquet", *FOREIGN])
@pytest.mark.parametrize("share", [0.3, 0.97])
def test_truncated(tmp_path, suffix, share):
    path = written(tmp_path, suffix)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(InputError, match=rf"lb\{suffix} is cut short"):
        read_dataset(path)


@pytest.mark.parametrize("suffix", READERS)
def test_empty_absent_and_wrong_format(tmp_path, suffix):
    path = tmp_path / f"dm{suffix}"
    with pytest.raises(InputError, match="does not exist"):
        read_dataset(path)
    for content, message in [(b"", "is empty"), (b"**COMPRESSED** " * 9, "PROC CPORT"), (bytes(range(256)), "not ")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=rf"dm\{suffix}.*{message}"):
            read_dataset(path)


def test_file_under_the_wrong_suffix(tmp_path):
    with pytest.raises(InputError, match=r"it is a SAS transport file. .* end its name in .xpt"):
        read_dataset(written(tmp_path, ".xpt").rename(tmp_path / "lb.csv"))


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
def test_size_limit(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(source, "MOST_TEXT_BYTES", 50)
    with pytest.raises(InputError, match="the limit is 50"):
        read_dataset(written(tmp_path, suffix))


def test_what_cannot_be_written(tmp_path):
    for data, name, message in [
        (frame(A=[1]), "a.sav", "ends in .xpt"),
        (frame(A=[1], a=[1]), "a.csv", "several variables are named A"),
        (frame(A=[float("inf")]), "a.json", "infinite"),
    ]:
        with pytest.raises(InputError, match=message):
            write_dataset(data, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_parquet_keeps_the_whole_description(tmp_path):
    described = Variable("Value", "8.1", "Derived", "By rule.", ("a", "b"), 8, (("ALT", "x"),))
    data = with_variables(
        frame("adlb", "Labs", AVAL=[1.5], ADT=dates("2020-01-01")), {"AVAL": described, "ADT": Variable()}
    )
    data = with_metadata(data, keys=("AVAL",), structure="one record", dataset_class="BDS")
    write_dataset(data, tmp_path / "cache.parquet")
    assert metadata(read_dataset(tmp_path / "cache.parquet")) == metadata(data)._replace(files=(("cache.parquet", 1),))
    schema = pq.read_schema(tmp_path / "cache.parquet")
    assert (schema.field("AVAL").metadata[b"label"], schema.field("ADT").type) == (b"Value", pa.date32())


def test_parquet_of_a_newer_format_is_refused(tmp_path):
    pq.write_table(pa.table({"A": [1]}, metadata={"adam": '{"format": 2}'}), tmp_path / "xx.parquet")
    with pytest.raises(InputError, match="newer adam-tlf, in format 2"):
        read_dataset(tmp_path / "xx.parquet")


def test_parquet_in_several_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("adam.io.parquet._GROUP", 2)
    data = frame(
        T=["b", "a", "", "c", "a"], N=[1, NAN, 3, NAN, 5], D=dates(None, "2020-01-02", None, None, "1950-01-01")
    )
    found = pq.read_table(write_dataset(data, tmp_path / "xx.parquet")[0]).to_pydict()
    assert (found["T"], found["N"]) == (["b", "a", "", "c", "a"], [1, None, 3, None, 5])
    assert found["D"] == [None, datetime.date(2020, 1, 2), None, None, datetime.date(1950, 1, 1)]


def test_a_number_cell_is_never_read_as_thousands(tmp_path):
    pd.DataFrame({"LBSTRESN": [1.015, "1,5"]}).to_excel(tmp_path / "lb.xlsx", index=False)
    with pytest.raises(InputError, match="`decimal`"):
        read_dataset(tmp_path / "lb.xlsx")
    assert shown(read_dataset(tmp_path / "lb.xlsx", rules={"decimal": ","})) == ["1.015", "1.5"]


def test_parquet_types(tmp_path):
    table = pa.table(
        {
            "aeseq": pa.nulls(1),
            "AESER": pa.array([True]),
            "AESEV": pa.array(["MILD"]).dictionary_encode(),
            "AEENDTC": pa.array([None], pa.bool_()),
            "F": pa.array([0.1], pa.float32()),
            "D": pa.array([decimal.Decimal("1.10")]),
            "ID": pa.array([2**60 + 1]),
            "T": pa.array([datetime.time(1, 0, 1)]),
            "Z": pa.array([3600], pa.timestamp("s", "+02:00")),
        }
    )
    pq.write_table(
        table.cast(table.schema.set(0, table.field(0).with_metadata({"label": "Seq"}))), tmp_path / "a.parquet"
    )
    data = read_dataset(tmp_path / "a.parquet")
    assert shown(data) == ["|Y|MILD||0.1|1.1|1152921504606846977|3601|1970-01-01T03:00:00"]
    assert (data["AESEQ"].dtype, variable(data, "AESEQ").label) == (float, "Seq")
    pq.write_table(pa.table({"L": [[1]]}), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="L holds lists"):
        read_dataset(tmp_path / "a.parquet")


def test_dataset_json_as_written(tmp_path):
    data = frame(
        "adsl",
        "Subjects",
        {"ATM": {"format": "TIME5."}},
        ID=["é", ""],
        N=[1, None],
        X=[0.5, 2],
        ADT=dates("2020-01-01", None),
        ATM=[60, None],
    )
    for suffix in ("json", "ndjson"):
        write_dataset(with_metadata(data, keys=("N", "ID")), tmp_path / f"adsl.{suffix}")
    whole = json.loads((tmp_path / "adsl.json").read_bytes())
    first, *rows = map(json.loads, (tmp_path / "adsl.ndjson").read_bytes().splitlines())
    assert whole["rows"] == rows == [["é", 1, 0.5, "2020-01-01", "00:01:00"], ["", None, 2, None, None]]
    assert (first["name"], first["label"], first["records"], first["columns"]) == (
        "ADSL",
        "Subjects",
        2,
        whole["columns"],
    )
    assert [c["dataType"] for c in first["columns"]] == ["string", "integer", "double", "date", "time"]
    assert [c.get("targetDataType") for c in first["columns"]] == [None, None, None, "integer", "integer"]
    read = read_dataset(tmp_path / "adsl.json")
    assert (shown(read), metadata(read).keys) == (shown(data), ("N", "ID"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"records":2,"columns":[{"name":"A"}]}\n["a"]\n', "states 2 records and holds 1"),
        ('{"columns":[{"name":"A"}],"rows":[["a","b"]]}', "row 1 does not have a value for each"),
        ('{"columns":[{"name":"A","dataType":"float"}],"rows":[["x"]]}', '(?s)not of its type.*row 1: A "x"'),
        ('{"columns":[{"name":"A"}],"rows":[["\\ud800"]]}', "half of a Unicode character"),
        ('{"clinicalData":{}}', "1.0"),
        ('{"name":"x"}', "not Dataset-JSON"),
        ('{"a":' + "[" * 200_000, "nested"),
    ],
    ids=range(7),
)
def test_dataset_json_faults(tmp_path, content, message):
    (tmp_path / "dm.json").write_text(content)
    with pytest.raises(InputError, match=message):
        read_dataset(tmp_path / "dm.json")


def test_excel_cells(tmp_path):
    book = openpyxl.Workbook()
    sheet, day = book.active, datetime.datetime(2020, 1, 1)
    for row in (
        ["Laboratory"],
        [],
        ["SUBJID", "LBORRES", "LBDTC"],
        [1, 5.1, day],
        [],
        [2, 5.125, day],
        [3, "<1", day],
        [4, 1, 2019],
    ):
        sheet.append(row)
    formats = {"A4": "000", "B4": "0.00", "B6": "0.00", "C4": "dd/mm/yyyy", "C6": "mmm-yy", "C7": "yyyy-mm-dd hh:mm"}
    for cell, shown_as in formats.items():
        sheet[cell].number_format = shown_as
    book.create_sheet("Sheet2")
    book.save(tmp_path / "lb.xlsx")
    assert shown(read_dataset(tmp_path / "lb.xlsx")) == [
        "001|5.10|2020-01-01",
        "2|5.125|2020-01",
        "3|<1|2020-01-01T00:00",
        "4|1|2019",
    ]
    sheet["B8"] = "=1+1"
    book.save(tmp_path / "lb.xlsx")
    with pytest.raises(InputError, match=r"(?s)never worked out.*cell B8"):
        read_dataset(tmp_path / "lb.xlsx")
    sheet["B8"] = 2
    book["Sheet2"].append(["Notes"])
    book.save(tmp_path / "lb.xlsx")
    assert len(read_dataset(tmp_path / "lb.xlsx")) == 4
    book["Sheet2"].append(["USUBJID"])
    book.save(tmp_path / "lb.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_dataset(tmp_path / "lb.xlsx")


@pytest.mark.parametrize(("suffix", "write"), [(".dta", pyreadstat.write_dta), (".sav", pyreadstat.write_sav)])
def test_value_labels(tmp_path, suffix, write):
    labels = {"sex": {1: "Male", 2: "Female"}, "age": {1: "one"}, "pain": {1: "none"}}
    data = pd.DataFrame({"sex": [1, 2], "age": [1, 1], "pain": [1, 7]})
    write(data, tmp_path / f"dm{suffix}", column_labels=["Sex", "Age", "Pain"], variable_value_labels=labels)
    read = read_dataset(tmp_path / f"dm{suffix}")
    assert (shown(read), variable(read, "SEX").label) == (["M|1|1", "F|1|7"], "Sex")


def test_sas7bdat_description_and_special_missings(tmp_path):
    write_sas7bdat(
        tmp_path / "dm.sas7bdat", {"T": ["µg", ""], "X": [0.0, "A"], "D": [-1, 0]}, {"D": "YYMMDD10"}, "Demo"
    )
    data, problems = problems_of(read_dataset, tmp_path / "dm.sas7bdat")
    assert shown(data) == ["µg|0|1959-12-31", "||1960-01-01"]
    assert (variable(data, "T"), variable(data, "D").format) == (Variable("Label of T", length=40), "YYMMDD10.")
    assert len(problems) == 1 and "X has special missing values (.A)" in problems[0]
