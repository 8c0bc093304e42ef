"""What each exposure record amounts to, and what a subject's records add up to."""

import numpy as np
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import DAY, as_text, get, kind_of, matches, put
from adam.derive.dates import MONTH, collected_time
from adam.derive.dosing import RUN_IN, per_day
from adam.derive.periods import period_numbers
from adam.expressions import evaluate
from adam.grouping import groups, shared_groups, sort_records
from adam.problems import InputError
from adam.records import report_records

_CYCLE = r"(?:\bCYCLE\s*|^C)(\d+)"


def numeric(frame: DataFrame, text: str) -> Series:
    values = evaluate(frame, text)
    if kind_of(values) != "number":
        raise InputError(f'[adex]: "{text}" must give a number. number() converts text.')
    return values.astype(float)


def in_order(records: DataFrame) -> DataFrame:
    """The records in time order, with _COURSE numbering each subject's drug within a period."""
    by = ["USUBJID", "APERIOD", "_DRUG"]
    records = sort_records(records, [*by, "ASTDT", "EXSTDTC", "EXSEQ"])
    return records.assign(_COURSE=groups(records, by))


def closed(records: DataFrame) -> DataFrame:
    """A record with no end lasts until the drug's next record or, failing that, the last dose."""
    following = records["ASTDT"].groupby(records["_COURSE"]).shift(-1) - DAY
    last = records["TRTEDT"]
    for number in period_numbers(records):
        last = last.mask(records["APERIOD"] == number, records[f"TR{number:02}EDT"])
    end = following.fillna(last)
    return records.assign(AENDT=records["AENDT"].fillna(end.mask(end < records["ASTDT"], records["ASTDT"])))


def with_amounts(records: DataFrame, dose: str | None) -> DataFrame:
    """Adds each record's days, administrations and amount, and the rate by which a reduction is judged."""
    days = (records["AENDT"] - records["ASTDT"]) / DAY + 1
    days = days.where(days > 0)
    frequency = as_text(get(records, "EXDOSFRQ")).str.upper()
    rate = frequency.map({term: per_day(term) for term in frequency.unique()}).astype(float)
    assumed = (frequency == "") & (days > 1)
    rate = rate.mask(frequency == "", 1.0)
    once = (frequency == "ONCE") | (rate.isna() & (days == 1))
    count = np.ceil((days * rate).round(9))
    months = (1 / (rate * MONTH)).round(9)
    count = count.mask((months % 1 == 0) & days.notna(), _whole_months(records) // months + 1)
    count = np.fmin(count, _timed_count(records, days, rate, frequency)).mask(once, 1.0)
    single, daily = (numeric(records, n) if n in records else days * np.nan for n in ("EXDOSE", "EXDOSTOT"))
    amount = numeric(records.assign(ADURN=days), dose) if dose else (single * count).fillna(daily * days)
    given = records["_GIVEN"]
    if not dose and (single.notna() | daily.notna()).any():
        message = "These records span days but have no EXDOSFRQ, and are taken as daily. If not, set [adex] dose."
        report_records("warning", records, given & assumed & single.notna(), message, "EXSTDTC", "EXENDTC")
        message = "The amount of these doses is unknown, so their subjects have no total dose. See [adex] dose."
        report_records("warning", records, given & amount.isna(), message, "EXDOSE", "EXDOSFRQ", "EXSTDTC", "EXENDTC")
    _check_overlaps(records[given], frequency[given])
    level = (single * rate.where(rate > 1 / 7, 1.0)).fillna(daily)
    in_a_run = (frequency != "") & (records["ASTDT"].groupby(records["_COURSE"]).diff() <= DAY)
    each_day = (rate >= 1) & ((days > 1) | in_a_run)
    return records.assign(_DAYS=days, _COUNT=count, _AMOUNT=amount, _LEVEL=level, _DAILY=each_day)


def _whole_months(records: DataFrame) -> Series:
    start, end = records["ASTDT"].dt, records["AENDT"].dt
    return 12 * (end.year - start.year) + end.month - start.month - ((end.day < start.day) & ~end.is_month_end)


def _check_overlaps(given: DataFrame, frequency: Series) -> None:
    """A bolus beside an infusion, or a morning dose beside an evening one, is no overlap."""
    alike = groups(put(given, _OFTEN=frequency), ["_COURSE", "_OFTEN", *(n for n in ("EXLOC", "EXLAT") if n in given)])
    spans = given["AENDT"] > given["ASTDT"]
    reached = given["AENDT"].where(spans).groupby(alike).cummax().groupby(alike).ffill().groupby(alike).shift()
    untimed = collected_time(given, "AST").isna()
    overlaps = spans & ((given["ASTDT"] < reached) | ((given["ASTDT"] == reached) & untimed))
    message = "These records begin on a day that an earlier one of the drug covers. Its doses are counted twice."
    report_records("warning", given, overlaps, message, "EXTRT", "EXSTDTC", "EXENDTC")


def _timed_count(records: DataFrame, days: Series, rate: Series, frequency: Series) -> Series:
    """With several doses a day, collected times show which were missed on the first day and the last.

    Doses every so many hours go round the clock; others, such as TID, are spread over twelve hours.
    """
    hours = (collected_time(records, "AEN") - collected_time(records, "AST")) / DAY * 24 - (days - 1) * 24
    apart = (24 / rate).where(frequency.str.contains(r"^(?:Q|EVERY )\d* ?H"), 12 / (rate - 1))
    return np.floor((days - 1) * rate + hours / apart + 1.5).clip(lower=1).where(rate > 1)


def reductions(records: DataFrame) -> Series:
    """Marks a dose that is lower than the one before. Doses that start on one day, as a bolus and an infusion, are one.

    A single day with fewer doses of the same size, such as the last, is no reduction.
    """
    given = records[records["_GIVEN"]]
    day = groups(given, ["_COURSE", "ASTDT"])
    opens = np.diff(day, prepend=-1) != 0
    of_day, course = given["_LEVEL"].groupby(day), given["_COURSE"][opens]
    level, largest = of_day.transform("sum", min_count=1).round(9)[opens], of_day.transform("max")[opens]
    before, lasts = level.groupby(course).shift(), (given["_DAYS"].groupby(day).transform("max") > 1)[opens]
    lower = (largest < largest.groupby(course).shift()) | lasts | (level.groupby(course).shift(-1) < before)
    return ((level < before) & lower).reindex(records.index, fill_value=False)


def interruptions(records: DataFrame) -> Series:
    """Marks where dosing broke off: a record without a dose after one with, or days without a record in daily dosing."""
    course, given = records["_COURSE"], records["_GIVEN"]
    after_dose = given.groupby(course).shift(fill_value=False)
    reached = records["AENDT"].groupby(course).cummax().groupby(course).shift()
    gap = (records["ASTDT"] > reached + DAY) & records["_DAILY"].groupby(course).shift(fill_value=False)
    return after_dose & (~given | gap)


def cycles(records: DataFrame) -> Series:
    """The cycle that VISIT, or else EPOCH, names."""
    visit, epoch = (get(records, n).str.upper().str.extract(_CYCLE, expand=False) for n in ("VISIT", "EPOCH"))
    return visit.astype(float).fillna(epoch.astype(float))


def duration(given: DataFrame, group: np.ndarray, timed: bool) -> Series:
    """Days from each group's first dose to its last, both counted; or, if timed, the time between them."""
    first, last = given["ASTDT"].groupby(group), given["AENDT"].groupby(group)
    days = ((last.max() - first.min()) / DAY + 1).where(last.count() == last.size())
    if timed:
        began = collected_time(given, "AST").where(given["ASTDT"] == first.transform("min")).groupby(group).min()
        ended = collected_time(given, "AEN").where(given["AENDT"] == last.transform("max")).groupby(group).max()
        days = ((ended - began) / DAY).fillna(days).where(days.notna())
    return days.where(days >= 0)


def tablets_used(da: DataFrame, given: DataFrame, totals: DataFrame) -> Series:
    """For each row of totals, the tablets dispensed less those returned; missing if either was never recorded,
    or if the last supply is still out.

    Tablets are handed out before a period's last dose and come back after its first.
    """
    crossover = totals["APERIOD"].notna().any()
    da = da[~(_of_undosed_epoch(da, given) & crossover) & ~_of_run_in(da, given)]
    day = Series(iso8601.parse(da.assign(DADTC=get(da, "DADTC")), "DADTC").earliest(), index=da.index)
    amounts = DataFrame({"USUBJID": da["USUBJID"], "test": da["DATESTCD"], "day": day, "amount": da["DASTRESN"]})
    periods = totals[["USUBJID", "APERIOD", "ASTDT", "AENDT"]].assign(row=totals.index)
    pairs = amounts.reset_index(drop=True).reset_index().merge(periods, on="USUBJID").sort_values(["index", "APERIOD"])
    is_last, is_first = (~pairs.duplicated("index", keep=keep) for keep in ("last", "first"))
    out = pairs[(pairs["test"] == "DISPAMT") & ((pairs["day"] <= pairs["AENDT"]) | is_last)].drop_duplicates("index")
    back = pairs[(pairs["test"] == "RETAMT") & ((pairs["day"] > pairs["ASTDT"]) | is_first)]
    astray = np.isin(
        np.arange(len(da)), [*out["index"][out["day"] > out["AENDT"]], *back["index"][back["day"] < back["ASTDT"]]]
    )
    message = (
        "These tablet counts fit no period with a dose, and go to the nearest. If they are another's, give its EPOCH."
    )
    report_records("warning", da, astray & crossover, message, "DATESTCD", "DADTC")
    early = np.isin(np.arange(len(da)), back["index"][back["day"] <= back["ASTDT"]]) & (not crossover)
    message = "These tablets came back before dosing began, but count. If they are of a run-in, give that EPOCH."
    report_records("warning", da, early & (da["DASTRESN"] > 0), message, "DATESTCD", "DADTC")
    undated = day.isna() & da["DASTRESN"].notna() & crossover
    report_records("error", da, undated, "These tablet counts have no DADTC, so their period is unknown.")
    dispensed, returned = (
        part["amount"].groupby(part["row"]).sum(min_count=1).reindex(totals.index)
        for part in (out, back.drop_duplicates("index", keep="last"))
    )
    days_out, days_back = (
        part["day"].groupby(part["row"]).agg(["nunique", "max"]).reindex(totals.index) for part in (out, back)
    )
    returned = returned.mask((days_out["nunique"] > days_back["nunique"]) & (days_out["max"] >= days_back["max"]))
    message = "DA does not say how many tablets these subjects were given, or gave back of the last supply. They have no compliance."
    report_records("warning", totals, (dispensed - returned).isna(), message, "APERIOD")
    return dispensed - returned


def _of_run_in(da: DataFrame, given: DataFrame) -> np.ndarray:
    """Marks the counts of a run-in whose doses do not count."""
    counted = matches(get(given, "EPOCH"), RUN_IN).any()
    return matches(get(da, "EPOCH"), RUN_IN) & (not counted)


def _of_undosed_epoch(da: DataFrame, given: DataFrame) -> np.ndarray:
    """Marks the counts of an epoch in which some subjects had doses, but not this one."""
    if "EPOCH" not in da or "EPOCH" not in given:
        return np.zeros(len(da), bool)
    counted, dosed = shared_groups(da, given, ["USUBJID", "EPOCH"])
    return (da["EPOCH"].isin(given["EPOCH"]) & (da["EPOCH"] != "")).to_numpy() & ~np.isin(counted, dosed)
