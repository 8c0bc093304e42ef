"""What the findings verbs share: working columns, rows made from other rows, and the trail back to their sources."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.coded import arrow
from adam.columns import TEXT, array, as_text, blank, each, kind_of, only, put, replaced, taken, texts
from adam.derive.base import add, order_names, pick
from adam.grouping import Codes, Mask, Rows
from adam.metadata.model import variable, with_variables
from adam.problems import InputError
from adam.records import require, source

#: The longest text that a transport file holds.
_LONGEST = 200
#: What stays true of a row that is computed from records of one occasion.
_OCCASION = ("CAT", "DY", "TPT", "TPTNUM", "ELTM", "TPTREF", "FAST")


def prefix_of(frame: DataFrame) -> str:
    """The two letters that begin the domain's variables."""
    found = [name[:2] for name in frame.columns.tolist() if name[2:] == "TESTCD"]
    if not found:
        raise InputError(f"{source(frame)} has no --TESTCD variable, so it is not a findings domain.")
    return found[0]


def sdtm(frame: DataFrame, suffix: str) -> Series:
    """The domain's variable as text; missing values if it has none."""
    name = prefix_of(frame) + suffix
    return as_text(frame[name]) if name in frame else blank("text", frame.index)


def marked(frame: DataFrame, name: str) -> Mask:
    return np.asarray(array(frame, name) == "Y", bool) if name in frame else np.zeros(len(frame), bool)


def emptied(frame: DataFrame, *names: str) -> DataFrame:
    return put(frame, **{name: blank(kind_of(frame[name]), frame.index) for name in names if name in frame})


def narrow(frame: DataFrame, names: Sequence[str], rows: Any) -> DataFrame:
    """Some records with only these variables, and those by which a message names a record."""
    require(frame, names, "by the rules")
    kept = dict.fromkeys(["USUBJID", f"{prefix_of(frame)}SEQ", *names])
    return only(frame, [name for name in kept if name in frame], rows)


def amended(frame: DataFrame, name: str, sentence: str, codes: Sequence[str] = ()) -> DataFrame:
    """The frame with one more sentence in a variable's method."""
    was = variable(frame, name)
    now = was._replace(method=f"{was.method} {sentence}".strip(), codes=tuple(dict.fromkeys([*was.codes, *codes])))
    return with_variables(frame, {name: now})


def with_value_methods(frame: DataFrame, name: str, more: Mapping[str, str]) -> DataFrame:
    """The frame with the rules by which some parameters get this variable."""
    was = variable(frame, name)
    methods = dict(was.value_methods)
    methods |= {code: f"{methods.get(code, '')} {method}".strip() for code, method in more.items()}
    return with_variables(frame, {name: was._replace(value_methods=tuple(methods.items()))})


def first_by(frame: DataFrame, group: Codes, order: Sequence[str], where: Any, last: bool, purpose: str) -> Rows:
    """The row of each group that a study's own order picks. A tie is an error."""
    rows = np.flatnonzero(where)
    return rows[pick(narrow(frame, order_names(order), rows), group[rows], order, last=last, purpose=purpose)]


def computed(frame: DataFrame, rows: Rows, group: Codes, keep: Sequence[str] = (), first: bool = False) -> DataFrame:
    """One new row for each group of these rows, in the order of the groups' numbers, for the caller to give a value.

    It has the subject and timing of the group's latest (or first) record, and none of that record's result.
    """
    ordered = np.lexsort([frame["_TIME"].to_numpy()[rows], group])
    rows, group = rows[ordered], group[ordered]
    ends = np.flatnonzero(np.diff(group, append=-1))
    model = np.flatnonzero(np.diff(group, prepend=-1)) if first else ends
    new, prefix = frame.take(rows[model]).reset_index(drop=True), prefix_of(frame)
    gone = [n for n in new if n.startswith(prefix) and n[2:] not in (*_OCCASION, *keep) and _from_domain(new, n)]
    sources = _joined(sources_of(frame).iloc[rows], ends, " ")
    return put(emptied(new, *gone, "AVALC", "_NRIND"), _SOURCES=sources, _RESULT="Y", _USED=True)


def sources_of(frame: DataFrame) -> Series:
    """The --SEQ of the records behind each row, with spaces between."""
    return replaced(frame["_SOURCES"], frame["_SOURCES"] == "", as_text(frame["_SEQ"]))


def without_time_point(frame: DataFrame) -> DataFrame:
    return emptied(frame, "ATPT", "ATPTN", *(prefix_of(frame) + s for s in ("TPT", "TPTNUM", "ELTM", "TPTREF")))


def add_sources(frame: DataFrame) -> DataFrame:
    """Adds SRCDOM and SRCSEQS, if any row was computed from several records."""
    rows = np.flatnonzero(frame["_SOURCES"] != "")
    if not len(rows):
        return frame
    prefix, position = prefix_of(frame), np.full(len(frame), -1)
    position[rows] = np.arange(len(rows))
    method = (
        f"On a computed row, the {prefix}SEQ of each record behind it: 3, 7-9. A list that would pass {_LONGEST} "
        'characters reads "between 3 and 412": the records in that span that the method of AVAL names.'
    )
    frame = add(frame, "SRCDOM", texts([prefix], np.minimum(position, 0), frame.index), f"{prefix} on a computed row.")
    return add(frame, "SRCSEQS", taken(_listed(frame["_SOURCES"].iloc[rows]), position, frame.index), method)


def _from_domain(frame: DataFrame, name: str) -> bool:
    described = variable(frame, name)
    return described.origin == "Predecessor" and not described.method.startswith("ADSL.")


def _joined(words: Series, ends: Rows, separator: str) -> Series:
    lists = pa.LargeListArray.from_arrays(np.concatenate([[0], ends + 1]), arrow(words))
    return Series(pd.array(pc.binary_join(lists, pa.scalar(separator, pa.large_string())), dtype=TEXT))


def _listed(cited: Series) -> Series:
    """Sequence numbers in order and once each, with runs shortened: "9 3 7 8 7" becomes "3, 7-9"."""
    lists = pc.split_pattern(arrow(cited), " ")
    words = Series(pd.array(pc.list_flatten(lists), dtype=TEXT))
    number, row = each(words, lambda word: float(word or "nan"), float), pc.list_parent_indices(lists).to_numpy()
    ordered = np.lexsort([number, row])
    number, row = number[ordered], row[ordered]
    opens = (np.diff(row, prepend=-1) != 0) | ~np.isin(np.diff(number, prepend=np.nan), (0, 1))
    low, high = as_text(Series(number[opens])), as_text(Series(number[np.roll(opens, -1)]))
    ends = np.flatnonzero(np.diff(row[opens], append=-1))
    listed = _joined(replaced(low, low != high, low + "-" + high), ends, ", ")
    starts = np.concatenate([[0], ends[:-1] + 1])
    span = "between " + low.iloc[starts].reset_index(drop=True) + " and " + high.iloc[ends].reset_index(drop=True)
    return replaced(listed, listed.str.len() > _LONGEST, span)
