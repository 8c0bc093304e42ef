import datetime
import random

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings, strategies as st

from adam.io import InputRules, read_dataset, write_dataset, xpt_writer
from adam.metadata.model import metadata, variable
from adam.problems import InputError, collecting
from tests.io.support import SEEDED, dates, frame, problems_of, shown

NAN = float("nan")


def with_numbers(path, *words):
    """A file of one number column, whose values are these bytes."""
    write_dataset(frame(X=[1.0] * len(words)), path)
    data = b"".join(bytes.fromhex(word).ljust(8, b"\0") for word in words)
    path.write_bytes(path.read_bytes()[:-80] + data.ljust(80))
    return path


def test_zero(tmp_path):
    """Pitfall: XPT zero is read as 5.397605e-79."""
    assert read_dataset(with_numbers(tmp_path / "xx.xpt", "00"))["X"].tolist() == [0.0]


def test_special_missings(tmp_path):
    """Pitfall: XPT special missings cannot be written; a missing is read as a tiny number."""
    data, problems = problems_of(read_dataset, with_numbers(tmp_path / "xx.xpt", "2E", "41", "5F", "4110"))
    assert shown(data) == ["", "", "", "1"]
    assert problems == ["warning: xx.xpt: X has special missing values (.A, ._), read as plain missing."]


def test_ibm_floats(tmp_path):
    # 0x76.A is 118.625; 0.1 is the repeating 0x0.1999...
    words = ("C276A0", "401999999999999A", "4120", "4264")
    assert read_dataset(with_numbers(tmp_path / "xx.xpt", *words))["X"].tolist() == [-118.625, 0.1, 2, 100]
    write_dataset(frame(X=[-118.625, 0.1, 2, 100]), tmp_path / "yy.xpt")
    assert (tmp_path / "yy.xpt").read_bytes()[-80:] == (tmp_path / "xx.xpt").read_bytes()[-80:]


def test_legacy_encodings(tmp_path):
    """Pitfall: An XPT label or value in a legacy encoding breaks the read."""
    path = tmp_path / "xx.xpt"
    write_dataset(frame(T=["@@@@"], variables={"T": {"label": "Patient~s"}}), path)
    original = path.read_bytes()
    path.write_bytes(original.replace(b"~", b"\x92").replace(b"@@@@", b"5 \xb5g"))
    data, problems = problems_of(read_dataset, path)
    assert (variable(data, "T").label, shown(data)) == ("Patient’s", ["5 µg"])
    assert len(problems) == 1 and "Windows-1252" in problems[0]
    path.write_bytes(original.replace(b"@@@@", "恶心".encode("gbk")))
    with pytest.raises(InputError, match=r"xx.xpt, variable T: .*`encoding`"):
        read_dataset(path)
    assert shown(read_dataset(path, rules=InputRules(encoding="gbk"))) == ["恶心"]


def test_dates_as_pyreadstat_reads_them(tmp_path):
    """Pitfall: An XPT writer shifts dates ten years, fails on a missing date, or defaults to version 8."""
    path = tmp_path / "adae.xpt"
    write_dataset(frame("adae", ASTDT=dates("2020-01-01", None), ASTDTM=dates("2020-01-01T00:00:01", None)), path)
    data, found = pyreadstat.read_xport(path, disable_datetime_conversion=True)
    assert path.read_bytes().startswith(b"HEADER RECORD*******LIBRARY HEADER RECORD")
    np.testing.assert_array_equal(data, [[21915, 21915 * 86400 + 1], [NAN, NAN]])
    assert [name.rstrip(".") for name in found.original_variable_types.values()] == ["DATE9", "DATETIME20"]


def test_description_as_pyreadstat_reads_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    described = {"A": {"label": "L" * 40, "length": 12}, "B": {"length": 1}, "N": {"format": "8.2"}}
    write_dataset(frame("adsl", "Subjects", described, A=["x"], B=["xyz"], C=[""], N=[1.5]), tmp_path / "adsl.xpt")
    _, found = pyreadstat.read_xport(tmp_path / "adsl.xpt")
    assert (found.table_name, found.file_label, found.column_labels[0]) == ("ADSL", "Subjects", "L" * 40)
    assert found.variable_storage_width == {"A": 12, "B": 3, "C": 1, "N": 8}
    assert found.original_variable_types["N"] == "8.2"
    assert (tmp_path / "adsl.xpt").read_bytes().count(b"14NOV23:22:13:20") == 4


@pytest.mark.parametrize("version", [5, 8])
def test_reads_what_pyreadstat_writes(tmp_path, version):
    name, label, text = ("A_LONG_VARIABLE_NAME", "l" * 70, "t" * 300) if version == 8 else ("T", "Text", "t")
    given = pd.DataFrame({name: [text, ""], "N": [0.1, NAN], "D": [datetime.date(1959, 12, 31), None]})
    path = tmp_path / "XX.XPT"
    pyreadstat.write_xport(given, path, "Study", [label, None, None], file_format_version=version)
    data = read_dataset(path)
    assert (list(data), shown(data)) == ([name, "N", "D"], [f"{text}|0.1|1959-12-31", "||"])
    assert (variable(data, name).label, metadata(data).label, metadata(data).name) == (label, "Study", "xx")
    assert (data.index.name, list(data.index)) == ("row", [1, 2])


def test_short_numbers(tmp_path):
    path = tmp_path / "xx.xpt"
    write_dataset(frame(X=[1.0]), path)
    raw = bytearray(path.read_bytes())
    raw[644:646], raw[-80:] = b"\0\3", bytes.fromhex("426400 2E0000").ljust(80)
    path.write_bytes(raw)
    assert shown(read_dataset(path)) == ["100", ""]


def test_all_that_does_not_fit_is_refused_at_once(tmp_path):
    described = {"A": {"label": "é" * 21}, "F": {"format": "LONGFORMATNAME8."}}
    data = frame("toolongname", "", described, A=["é" * 101], NINELETTE=[1], N=[1e80], S=[1e-300], F=[1])
    with pytest.raises(InputError) as raised, pytest.warns(match="not ASCII"):
        write_dataset(data, tmp_path / "xx.xpt")
    starts = [
        "dataset TOOLONGNAME is",
        "A has a label of 42",
        "A has values longer",
        "NINELETTE is",
        "N has",
        "S has",
        "F has",
    ]
    assert all(p.message.startswith(f"xx.xpt: {s}") for p, s in zip(raised.value.problems, starts, strict=True))
    assert not list(tmp_path.iterdir())


def test_blank_last_record_is_refused(tmp_path):
    with pytest.raises(InputError, match="last record is blank"):
        write_dataset(frame(T=["a", ""]), tmp_path / "xx.xpt")


def test_text_beyond_ascii_is_kept_with_a_warning(tmp_path):
    _, problems = problems_of(write_dataset, frame(USUBJID=["1", "2"], T=["g", "µg"]), tmp_path / "xx.xpt")
    assert len(problems) == 1 and problems[0].startswith("warning") and '(USUBJID 2): T "µg"' in problems[0]
    assert pyreadstat.read_xport(tmp_path / "xx.xpt")[0]["T"].tolist() == ["g", "µg"]


def test_text_beyond_ascii_is_reported_once_for_a_file(tmp_path):
    data = frame(ARM=["5 µg"] * 3, TRTP=["5 µg", "é", "a"], variables={"ARM": {"label": "Dose (µg)"}})
    (problem,) = problems_of(write_dataset, data, tmp_path / "xx.xpt")[1]
    assert "in the label of ARM, ARM, TRTP." in problem and problem.count('"5 µg"') == 2


def test_trailing_blanks_do_not_widen_a_column(tmp_path):
    write_dataset(frame(T=["ab   ", "c"]), tmp_path / "xx.xpt")
    assert pyreadstat.read_xport(tmp_path / "xx.xpt")[1].variable_storage_width == {"T": 2}


def test_rows_are_written_in_batches_and_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(xpt_writer, "_BLOCK_BYTES", 30)  # 3 rows
    monkeypatch.setattr(xpt_writer, "_BATCH_BYTES", 60)
    write_dataset(frame(X=range(14), T=list("abcdefghijklmn")), tmp_path / "xx.xpt")
    assert pyreadstat.read_xport(tmp_path / "xx.xpt")[0].to_dict("list") == {
        "X": [*range(14)],
        "T": [*"abcdefghijklmn"],
    }


def test_large_file_is_also_written_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(xpt_writer, "SPLIT_BYTES", 1200)  # a header of 880 bytes, and 40 rows of 8
    whole, *parts = write_dataset(frame("adlbchem", X=range(100)), tmp_path / "adlbchem.xpt")
    assert [p.relative_to(tmp_path).as_posix() for p in parts] == [f"split/adlbche{n}.xpt" for n in (1, 2, 3)]
    assert max(part.stat().st_size for part in parts) == 1200
    read = [pyreadstat.read_xport(part) for part in parts]
    assert [x for data, _ in read for x in data["X"]] == read_dataset(whole)["X"].tolist() == list(range(100))
    assert read[1][1].table_name == "ADLBCHE2"


def test_several_datasets_in_one_file(tmp_path):
    path = tmp_path / "xx.xpt"
    write_dataset(frame(X=[1]), path)
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(InputError, match="several datasets"):
        read_dataset(path)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    path = tmp_path_factory.mktemp("xpt") / "xx.xpt"
    write_dataset(frame(USUBJID=["a" * 91, "b", "c"], AGE=[1, 2, 3], ADT=dates("2020-01-01", None, "1900-01-01")), path)
    return path, path.read_bytes()


def test_cut_at_any_card_is_noticed(sample):
    path, whole = sample
    empty = whole.index(b"a" * 91)  # here the file is a whole dataset of no rows
    for size in {*range(80, len(whole), 80), 1, 700, len(whole) - 1} - {empty}:
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"xx\.xpt is cut short"):
            read_dataset(path)


def test_damage_gives_a_frame_or_a_clear_error(sample):
    (path, whole), rng = sample, random.Random(1)
    for _ in range(120):
        raw = bytearray(whole)
        for position in rng.sample(range(1600), rng.randint(1, 4)):
            new = rng.choice([bytes, rng.randbytes])(rng.randint(1, 4))
            raw[position : position + len(new)] = new
        path.write_bytes(raw)
        data, problems = problems_of(read_dataset, path)
        assert data is not None or all("xx.xpt" in problem for problem in problems)


NUMBERS = st.floats(1e-78, 7e75) | st.floats(-7e75, -1e-78) | st.sampled_from([0.0, NAN, 16.0**-65])
TEXTS = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=30).map(lambda text: text.rstrip(" "))
MOMENTS = st.none() | st.datetimes(datetime.datetime(1800, 1, 1), datetime.datetime(2200, 1, 1))


@settings(SEEDED, max_examples=40)
@given(st.lists(st.tuples(TEXTS, NUMBERS, MOMENTS), max_size=12))
def test_round_trip_is_exact(sample, rows):
    path, _ = sample
    texts, numbers, moments = ([row[n] for row in rows] for n in range(3))
    moments = pd.Series(moments, dtype="datetime64[us]")
    data = frame(T=pd.Series(texts, dtype=str), N=np.array(numbers), XDTM=moments, D=moments.dt.normalize())
    with collecting():
        write_dataset(data, path)
    pd.testing.assert_frame_equal(read_dataset(path, clean=False).reset_index(drop=True), data, check_exact=True)
    if rows:
        np.testing.assert_array_equal(pyreadstat.read_xport(path, usecols=["N"])[0]["N"], numbers)
