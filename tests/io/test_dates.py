import calendar
import datetime
import random

import pytest

from adam.io import read_dataset, write_dataset
from adam.io.date_spellings import to_iso
from adam.problems import InputError
from tests.io.support import dates, frame, problems_of, read_text, shown


def read_dates(folder, *values, name="AESTDTC", **rules):
    return shown(read_text(folder, f"USUBJID\t{name}\n" + "".join(f"1\t{v}\n" for v in values), **rules), name)


SPELLINGS = {
    "2001-08-29": ["29AUG2001", "29-aug-2001", "29 August 2001", "Aug 29, 2001", "29th Aug 2001", "2001/8/29", "20010829", "2001年8月29日"],
    "2020-01": ["UNJAN2020", "JAN2020", "UK-JAN-2020", "--JAN2020", "2020-01-UN", "2020-01--", "01/2020", "2020-01"],
    "2013": ["??-???-2013", "UNUNK2013", "UN/UN/2013", "2013-UN-UN", "2013----", "2013", "2013.0", "-----2013"],
    "2019---07": ["2019---07", "07UNK2019", "07-???-2019", "2019-UN-07"],
    "--12-15": ["--12-15", "15DECUNKN"],
    "2001-08-29T14:05": ["29AUG2001:14:05", "2001-08-29 14:05", "Aug 29, 2001 2:05 PM", "2001-08-29T14:05:UN"],
    "2001-08-29T00:05:09": ["29AUG2001 12:05:09 am"],
    "2001-08-29T14:05+02:00": ["2001-08-29T14:05+02:00"],
    "2003-12-15T-:15": ["2003-12-15T-:15", "15DEC2003 UN:15"],
    "": [".", "NA", "UNK", "UNUNKUNKN", "??-???-????"],
}  # fmt: skip


def test_spellings(tmp_path):
    pairs = [(spelling, iso) for iso, spellings in SPELLINGS.items() for spelling in spellings]
    assert list(zip(dict(pairs), read_dates(tmp_path, *dict(pairs)), strict=True)) == pairs


def test_what_is_no_date_is_left_for_the_derivation_to_report(tmp_path):
    values = ["2020-01-05", "30FEB2020", "2024-02-30", "ongoing", "29AUG01", "31/31/2020", "01JAN2020 25:00", "99999"]
    assert read_dates(tmp_path, *values) == values


def test_day_and_month_are_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r'(?s)xx.csv: AESTDTC .*date_order.*row 2 .*"01/02/2024"'):
        read_dates(tmp_path, "03/03/2024", "01/02/2024")
    with pytest.raises(InputError, match="date_order"):
        read_dates(tmp_path, "13/01/2024", "01/13/2024")
    assert read_dates(tmp_path, "01/02/2024", "UN.02.2024", date_order="dmy") == ["2024-02-01", "2024-02"]
    assert read_dates(tmp_path, "01/02/2024", "13/02/2024", date_order="mdy") == ["2024-01-02", "13/02/2024"]


def test_order_that_other_dates_prove(tmp_path):
    found, problems = problems_of(read_dates, tmp_path, "01/02/2024", "01/13/2024")
    assert found == ["2024-01-02", "2024-01-13"]
    assert len(problems) == 1 and 'month first, as "01/13/2024" must be' in problems[0]


def test_midnight_from_a_database_is_no_time(tmp_path):
    exported = ["2024-01-01 00:00:00", "02JAN2024:00:00:00", "2024-01-03 09:30:00"]
    assert read_dates(tmp_path, *exported) == ["2024-01-01", "2024-01-02", "2024-01-03T09:30:00"]
    assert read_dates(tmp_path, "2024-01-01 00:00", "2024-01-02") == ["2024-01-01T00:00", "2024-01-02"]
    assert read_dates(tmp_path, *(f"2024-01-01 {hour:02}:00" for hour in range(24)))[0] == "2024-01-01T00:00"
    found, (problem,) = problems_of(read_dates, tmp_path, "2024-01-01T00:00", "2024-01-02T00:00")
    assert found == ["2024-01-01T00:00", "2024-01-02T00:00"] and "every time in AESTDTC is midnight" in problem


def test_day_numbers(tmp_path):
    # 1 January 2020 is day 21915 to SAS and 43831 to Excel.
    assert problems_of(read_dates, tmp_path, "21915", "2019")[0] == ["2020-01-01", "2019"]
    found, problems = problems_of(read_dates, tmp_path, "43831.5")
    assert found == ["2020-01-01T12:00"] and 'date_numbers = "excel"' in problems[0]
    with pytest.raises(InputError, match=r"BRTHDTC .* 2020-01-01 to SAS but 1959-12-31 to EXCEL. Set date_numbers"):
        read_dates(tmp_path, "21915", name="BRTHDTC")
    found = read_dates(tmp_path, "-1", "2000", "1893456001", name="BRTHDTC", date_numbers="sas")
    assert found == ["1959-12-31", "1965-06-23", "2020-01-01T00:00:01"]


def test_typed_values_in_a_date_text_column(tmp_path):
    data = frame(ADTC=dates("2020-01-01", "2020-01-02T10:30", None), BDTC=[21915, None, 0], CDTC=[2019, 2020, None])
    write_dataset(data, tmp_path / "xx.xpt")
    assert shown(read_dataset(tmp_path / "xx.xpt")) == [
        "2020-01-01|2020-01-01|2019",
        "2020-01-02T10:30||2020",
        "|1960-01-01|",
    ]


LAYOUTS = [
    "{d:02}{b}{y}",
    "{d}-{b}-{y}",
    "{d} {B} {y}",
    "{B} {d}, {y}",
    "{y}/{m}/{d}",
    "{y}{m:02}{d:02}",
    "{y}{b}{d:02}",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_date_survives_every_spelling(layout):
    rng, first = random.Random(layout), datetime.datetime(1900, 1, 1)
    edges = [first, datetime.datetime(2000, 2, 29, 12), datetime.datetime(2099, 12, 31, 23, 59, 59)]
    for moment in edges + [first + datetime.timedelta(days=rng.uniform(0, 199 * 365)) for _ in range(50)]:
        y, m, d = moment.timetuple()[:3]
        b, iso = calendar.month_abbr[m], moment.date().isoformat()
        text = layout.format(y=y, m=m, d=d, b=b, B=calendar.month_name[m])
        assert to_iso(text) == to_iso(f"{d}.{m}.{y}", "dmy") == to_iso(f"{m}/{d}/{y}", "mdy") == iso
        assert to_iso(f"{text} {moment:%I:%M:%S %p}") == moment.isoformat(timespec="seconds")
        assert (to_iso(f"UN{b}{y}"), to_iso(f"{d}UNK{y}")) == (iso[:7], f"{y}---{d:02}")


PIECES = [*"2020 0000 1 02 31 FEB UN UNK ?? - - / . T : 10:30 PM ٣".split(), " "]  # noqa: SIM905


def test_any_text_gives_a_possible_date_or_none():
    rng = random.Random(1)
    for _ in range(1000):
        anything = [chr(rng.randrange(rng.choice([128, 0x3000, 0x20000]))) for _ in range(rng.choice([0, 0, 20]))]
        iso = to_iso(text := "".join(rng.choices(PIECES + anything, k=rng.randint(0, 7))))
        if iso and iso[:10].replace("-", "", 2).isdigit() and len(iso) >= 10:
            assert datetime.date.fromisoformat(iso[:10]).isoformat() == iso[:10], text
        assert not iso or to_iso(iso) in (iso, None), text
