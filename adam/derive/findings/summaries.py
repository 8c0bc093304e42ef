"""Rows that copy a post-baseline record: the last, least, greatest or worst, and the last one carried forward."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pandas import DataFrame, Series
from pydantic import BeforeValidator

from adam.columns import each, get, kind_of, matches, missing, put, texts
from adam.derive.base import append
from adam.derive.findings.rows import amended, emptied, marked
from adam.derive.findings.visits import SHARED, WINDOW_VARIABLES, WITHDRAWAL, Visit, with_windows, without_time_point_at
from adam.expressions import Expression, evaluate, holds
from adam.grouping import lowest, ranks, regrouped
from adam.metadata.model import variable
from adam.problems import InputError, suggest
from adam.records import report_records
from adam.settings import Settings

#: For each kind of summary: its usual AVISIT, its DTYPE, and its rule in words.
_KINDS = {
    "min": ("Minimum Post-Baseline", "MINIMUM", "the earliest post-baseline result with the least {}"),
    "max": ("Maximum Post-Baseline", "MAXIMUM", "the earliest post-baseline result with the greatest {}"),
    "worst": ("Worst Post-Baseline", "WC", "the earliest post-baseline result with the worst {}"),
    "last": ("Last Post-Baseline", "LOV", "the last post-baseline result"),
}


class Summary(Settings):
    """A copy of one post-baseline record of each subject and parameter, as a visit of its own. Unscheduled ones count."""

    take: Literal["last", "min", "max", "worst"]
    """Which record; of several as extreme, the earliest."""
    value: Expression | None = None
    """What is least, greatest or worst; unless given, AVAL, or ACLSIG for worst. The worst category is the last listed."""
    where: Expression | None = None
    """The post-baseline records that count, such as ONTRTFL == 'Y'."""
    number: float | None = None
    """AVISITN; unless given, 9001 and up, in the order listed."""


def _named(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given
    if unknown := [str(take) for take in given if str(take) not in _KINDS]:
        raise ValueError(f'There is no summary "{unknown[0]}".{suggest(unknown[0], _KINDS)}')
    return {_KINDS[take][0]: {"take": take} for take in given}


Summaries = Annotated[dict[str, Summary], BeforeValidator(_named)]
USUAL_SUMMARIES = {_KINDS[take][0]: Summary.model_construct(take=take) for take in ("min", "max", "last")}


class Locf(Settings):
    """The last analysed result is carried forward to each later visit that has none. `true` takes the defaults."""

    where: Expression | None = None
    """The records that may be carried forward, such as PARAMCD == 'TOTAL'."""
    baseline: bool = False
    """Whether the baseline is carried forward too."""


def add_summaries(frame: DataFrame, summaries: Summaries) -> DataFrame:
    """Adds the rows of each summary."""
    if not summaries:
        return frame
    series, time = frame["_SERIES"].to_numpy(), frame["_TIME"].to_numpy()
    counts = marked(frame, "POSTFL") & marked(frame, "_RESULT") & (frame["DTYPE"] != "LOCF").to_numpy()
    first = 1000 * max(9, np.nan_to_num(frame["AVISITN"].max()) // 1000 + 1) + 1
    used, parts, numbers = {*frame["AVISIT"].unique(), *frame["AVISITN"].unique()}, [], []
    for n, (label, rule) in enumerate(summaries.items()):
        number, (_, kind, words) = first + n if rule.number is None else rule.number, _KINDS[rule.take]
        if used & {label, number}:
            raise InputError(f'The summary "{label}" has the name or number ({number:g}) of another visit. Change it.')
        used.add(number)
        value = rule.value or ("ACLSIG" if rule.take == "worst" else "AVAL")
        key = -time if rule.take == "last" else _severity(frame, value) * (1 if rule.take == "min" else -1)
        eligible = counts & ~np.isnan(key) & holds(frame, rule.where).to_numpy()
        parts.append(lowest(series, [~frame["_USED"].to_numpy(bool), key, time], eligible))
        numbers.append(float(number))
        words = words.format(value) + (f" where {rule.where}" if rule.where else "")
        frame = amended(
            frame, "AVISIT", f"{label} on a copy of {words} of each subject, parameter and BASETYPE.", [label]
        )
        frame = amended(amended(frame, "AVISITN", f"{label} = {number:g}."), "DTYPE", f"{kind} at {label}.", [kind])
    new = frame.take(np.concatenate(parts)).reset_index(drop=True)
    which = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    new = put(
        emptied(new, "ABLFL", *WINDOW_VARIABLES),
        AVISIT=texts(list(summaries), which, new.index),
        DTYPE=texts([_KINDS[rule.take][1] for rule in summaries.values()], which, new.index),
        AVISITN=np.array(numbers)[which],
        _ADDED=np.array(numbers)[which],
        ANL01FL="Y",
    )
    new = without_time_point_at(new, ~new["_MATCHED"].to_numpy(bool))
    return amended(append(frame, new), "ANL01FL", "Y on the copies that AVISIT describes.")


def add_locf(frame: DataFrame, rule: Locf | bool, visits: Mapping[str, Visit]) -> DataFrame:
    """Adds a row at each visit of the parameter and time point that a subject missed after an analysed result."""
    if not rule:
        return frame
    rule = rule if isinstance(rule, Locf) else Locf()
    analysed = marked(frame, "ANL01FL") & frame["AVISITN"].notna().to_numpy()
    point = get(frame, "ATPT")
    records = DataFrame(
        {
            "row": np.arange(len(frame)),
            "series": regrouped(frame["_SERIES"].to_numpy(), get(frame, "APERIOD", "number")),
            "schedule": regrouped(pd.factorize(frame["PARAMCD"])[0], frame["_TYPE"], get(frame, "APERIOD", "number")),
            "point": pd.factorize(point)[0],
            "number": frame["AVISITN"].to_numpy(float),
            "time": frame["_TIME"].to_numpy(),
        }
    )
    baseline = marked(frame, "ABLFL")
    withdrawn = matches(frame["AVISIT"], WITHDRAWAL) & ~matches(frame["AVISIT"], SHARED)
    message = (
        "These results of an early withdrawal are a visit of their own, and are not carried to the visits that were "
        'missed. To carry them, set withdrawal = "next".'
    )
    carried = analysed & holds(frame, rule.where).to_numpy()
    report_records("warning", frame, carried & withdrawn, message, "PARAMCD", "AVISIT")
    planned = records[analysed & ~baseline & ~withdrawn].drop_duplicates(["schedule", "point", "number"])
    planned = planned[["schedule", "point", "number", "row"]].rename(columns={"row": "model"})
    given = records[carried & (~baseline | rule.baseline)]
    general = (baseline & ~frame["_MATCHED"].to_numpy(bool))[given["row"]]
    spread = given[general].drop(columns="point").merge(planned[["schedule", "point"]].drop_duplicates())
    given = pd.concat([given[~general], spread]).sort_values("number")
    keys = ["series", "point"]
    wanted = given[[*keys, "schedule"]].drop_duplicates().merge(planned)
    wanted = wanted.merge(records.loc[analysed, [*keys, "number"]], how="left", indicator=True)
    wanted = wanted[wanted["_merge"] == "left_only"].sort_values("number")
    found = pd.merge_asof(wanted, given[[*keys, "number", "row"]], on="number", by=keys).dropna(subset="row")
    new, model = frame.take(found["row"].to_numpy(np.intp)).reset_index(drop=True), found["model"].to_numpy(np.intp)
    new = put(new, **{n: frame[n].array.take(model) for n in ("AVISIT", "AVISITN", "ATPT", "ATPTN") if n in frame})
    new = with_windows(put(new, ABLFL="", POSTFL="Y", DTYPE="LOCF", _ADDED=new["AVISITN"]), visits)
    words = (
        f"LOCF on a copy of the subject's latest analysed {'' if rule.baseline else 'post-baseline '}result"
        f"{f' where {rule.where}' if rule.where else ''}, at each later visit of the parameter that has none."
    )
    return amended(append(frame, new), "DTYPE", words, ["LOCF"])


def _severity(frame: DataFrame, value: str) -> np.ndarray:
    """Numbers in the order of the values or, for a category, of its code list."""
    if value == "ACLSIG" and value not in frame:
        raise InputError(
            "A worst row needs a `value`, as there is no --CLSIG. Give one, or define ACLSIG in `variables`."
        )
    values: Series = evaluate(frame, "abs(number(ATOXGR))" if value == "ATOXGR" else value)
    if kind_of(values) != "text":
        return np.where(missing(values), np.nan, ranks(values))
    codes = variable(frame, value).codes
    if not codes or value == "ANRIND":
        raise InputError(
            f'"{value}" has no order from best to worst. Define a variable with `cases` or `map` in that order.'
        )
    return each(values, lambda code: codes.index(code) if code in codes else np.nan, float)
