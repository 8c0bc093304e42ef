"""Named groups of terms: by a condition in the study file, or from a file such as a list of SMQs."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field

from adam.columns import as_text, get, taken
from adam.derive.base import add
from adam.expressions import Expression, evaluate, holds
from adam.problems import InputError, report
from adam.records import report_records, require, source
from adam.settings import Settings

#: ADaM numbers the queries of one prefix with two digits.
MOST = 99
_SCOPES = ("BROAD", "NARROW")


class Groupings(Settings):
    """A file with a line for each term of each group: NAME, TERM and, if wanted, SCOPE and CODE."""

    shorthand = "from"

    source: str = Field(alias="from")
    """The file, in the study's folder, in any format that data may have."""
    where: Expression | None = None
    """The lines to use, such as those of narrow scope."""
    value: Expression | None = None
    """What TERM is matched with, whatever its case; unless given, the dictionary-derived term."""
    prefix: str = Field(default="CQ", pattern=r"^[A-Z]{2,3}$")
    """How the variables' names begin: CQ gives CQ01NAM, and SMQ gives SMQ01NAM."""


def add_queries(frame: DataFrame, queries: Mapping[str, str]) -> DataFrame:
    """Adds CQ01NAM, CQ02NAM and so on: each query's name on the records that meet its condition."""
    if len(queries) > MOST:
        raise InputError(f"There are {len(queries)} queries, but ADaM's names allow {MOST}.")
    for number, (name, condition) in enumerate(queries.items(), 1):
        values = taken(Series([name]), np.where(holds(frame, condition), 0, -1), frame.index)
        frame = add(frame, f"CQ{number:02}NAM", values, f'"{name}" where {condition}.', codes=(name,))
    return frame


def add_groupings(
    frame: DataFrame, groupings: Sequence[Groupings], term: str, read: Callable[[str], DataFrame]
) -> DataFrame:
    """Adds <prefix>zzNAM for each group, with its SC, SCN and CD. A term may be in any number of groups."""
    used = Counter(name[:-5] for name in frame if name.endswith("NAM") and name[-5:-3].isdigit())
    for rule in groupings:
        value = rule.value or term
        codes, terms = as_text(evaluate(frame, value)).str.upper().factorize()
        lines = _lines(read(rule.source), rule)
        met = lines["TERM"].isin(terms)
        if len(frame) and not met.any():
            report("warning", f"{rule.source}: none of its terms occurs in {value}. Check `value` and the spelling.")
        if used[rule.prefix] + lines["NAME"].nunique() > MOST:
            report("note", f"{rule.source} has more groups than ADaM can number. Those with no record are left out.")
            lines = lines[lines["NAME"].isin(lines["NAME"][met])]
        if used[rule.prefix] + lines["NAME"].nunique() > MOST:
            raise InputError(f"{rule.source}: ADaM's names allow {MOST} groups. Split them by `where` and `prefix`.")
        for name, group in lines.groupby("NAME", sort=True):
            used[rule.prefix] += 1
            position = group.set_index("TERM").index.get_indexer(terms)[codes]
            member = f"where {value} is among that group's terms in {rule.source}"
            frame = _add_group(frame, f"{rule.prefix}{used[rule.prefix]:02}", str(name), group, position, member)
    return frame


def _lines(file: DataFrame, rule: Groupings) -> DataFrame:
    """One line for each group and term. A term that is listed in both scopes is narrow."""
    require(file, ["NAME", "TERM"], "for a file of groupings")
    file = file[holds(file, rule.where)]
    lines = file.assign(**{n: as_text(get(file, n)).str.strip() for n in ("NAME", "TERM", "SCOPE", "CODE")})
    lines = lines.assign(TERM=lines["TERM"].str.upper(), SCOPE=lines["SCOPE"].str.upper())
    unusable = (lines["NAME"] == "") | (lines["TERM"] == "") | ~lines["SCOPE"].isin(["", *_SCOPES])
    message = f"{source(file)}: a line needs a NAME and a TERM, and its SCOPE, if any, is BROAD or NARROW."
    report_records("error", lines, unusable, message, "NAME", "TERM", "SCOPE")
    return lines[~unusable].sort_values(["SCOPE", "CODE"]).drop_duplicates(["NAME", "TERM"], keep="last")


def _add_group(frame: DataFrame, stem: str, name: str, group: DataFrame, position: Any, member: str) -> DataFrame:
    def column(of: str) -> Series:
        return taken(group[of], position, frame.index)

    query = f"{'Customized Query' if stem[:-2] == 'CQ' else stem[:-2]} {stem[-2:]}"
    frame = add(frame, f"{stem}NAM", column("NAME"), f'"{name}" {member}.', codes=(name,), label=f"{query} Name")
    if (group["CODE"] != "").any():
        frame = add(frame, f"{stem}CD", column("CODE"), f'The code of "{name}" {member}.', label=f"{query} Code")
    if (group["SCOPE"] != "").any():
        scope, method = column("SCOPE"), f'The term\'s scope in "{name}" {member}.'
        frame = add(frame, f"{stem}SC", scope, method, codes=_SCOPES, label=f"{query} Scope")
        numbers = scope.map({"BROAD": 1.0, "NARROW": 2.0}).astype(float)
        frame = add(frame, f"{stem}SCN", numbers, f"{stem}SC: BROAD = 1; NARROW = 2.", label=f"{query} Scope (N)")
    return frame
