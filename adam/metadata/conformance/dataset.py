"""A dataset as the rules see it, and what they find."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pandas import DataFrame

from adam.columns import Kind, array, only, values_of
from adam.grouping import Codes, Mask
from adam.io import sas
from adam.io.frames import kinds_of, tidied
from adam.metadata.model import metadata, with_metadata
from adam.metadata.structure import class_of, subclass_of, text_lengths
from adam.numbers import significant
from adam.problems import Problem
from adam.records import ROW, locate

#: A finding counts all of its records, and lists this many.
MOST_LISTED = 1000
Level = Literal["error", "warning"]


class Finding(NamedTuple):
    """One rule broken by one variable or dataset."""

    #: CDISC's number for the rule, or a name where it has none.
    rule: str
    severity: Level
    dataset: str
    variable: str
    message: str
    records: tuple[str, ...] = ()
    #: How many records break the rule, listed or not.
    affected: int = 0

    def problem(self) -> Problem:
        listed = f", the first {len(self.records):,} listed" if len(self.records) < self.affected else ""
        count = f" ({self.affected:,} record{'s' * (self.affected > 1)}{listed})" if self.affected else ""
        return Problem(self.severity, f"{self.dataset}, rule {self.rule}: {self.message}{count}", self.records)


class Study:
    """All datasets under check, and the SDTM domains, of which only those that a rule asks for are read."""

    def __init__(self, datasets: dict[str, DataFrame], sdtm: Mapping[str, DataFrame], whole: bool) -> None:
        self.datasets, self.whole, self._sdtm = datasets, whole, sdtm
        self.domains = {name.lower(): name for name in sdtm}
        self._read: dict[str, DataFrame] = {}

    def domain(self, name: str) -> DataFrame | None:
        if name in self.domains and name not in self._read:
            self._read[name] = tidied(self._sdtm[self.domains[name]])
        return self._read.get(name)

    @cached_property
    def lengths(self) -> dict[str, int]:
        return text_lengths(self.datasets)


class Dataset:
    """A frame whose columns are each coded once, so that a rule works on whole numbers or on distinct values."""

    def __init__(self, name: str, frame: DataFrame, study: Study) -> None:
        self.name, self.frame, self.study = name, frame, study
        self.described = metadata(frame)
        self.dataset_class, self.subclass = class_of(name, frame), subclass_of(name, frame)
        self._kinds = kinds_of(frame)
        self._coded: dict[str, tuple[Codes, list[Any]]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._kinds

    def names(self, pattern: str | re.Pattern[str] = ".*", kind: Kind | None = None) -> list[str]:
        return [n for n in filter(re.compile(pattern).fullmatch, self._kinds) if kind in (None, self._kinds[n])]

    def kind(self, name: str) -> Kind:
        return self._kinds[name]

    def filled(self, name: str) -> Mask:
        if name not in self:
            return np.zeros(len(self.frame), bool)
        return ~self.equals(name, "") if self.kind(name) == "text" else pd.notna(values_of(self.frame, name))

    def numbers(self, name: str) -> np.ndarray:
        """The values as SAS holds them, a date as days and a date-time as seconds; missing for text or no variable."""
        if name not in self or self.kind(name) == "text":
            return np.full(len(self.frame), np.nan)
        values = values_of(self.frame, name)
        if self.kind(name) == "date":
            return sas.from_dates(values, "datetime" if name.endswith("TM") else "date")
        return np.where(np.isfinite(values), values, np.nan)

    def coded(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Each record's position among the distinct values, and those values."""
        if name not in self:
            return np.zeros(len(self.frame), np.uint8), [""]
        if name not in self._coded:
            if self.kind(name) == "text":
                codes, distinct = values_of(self.frame, name).used()
                values = distinct.to_pylist()
            else:
                codes, distinct = pd.factorize(array(self.frame, name), use_na_sentinel=False)
                if self.kind(name) == "number":
                    merged, distinct = pd.factorize(significant(distinct, 12), use_na_sentinel=False)
                    codes = merged.take(codes)
                values = distinct.tolist()
            self._coded[name] = codes.astype(np.min_scalar_type(len(values))), values
        return self._coded[name]

    def where(self, name: str, test: Callable[[Any], Any]) -> Mask:
        codes, values = self.coded(name)
        return np.array([bool(test(value)) for value in values], bool).take(codes)

    def equals(self, name: str, value: str) -> Mask:
        codes, values = self.coded(name)
        return codes == values.index(value) if value in values else np.zeros(len(codes), bool)

    def groups(self, names: Iterable[str]) -> Codes:
        """A number for each combination of values. A variable that the dataset lacks divides nothing."""
        group, count = np.zeros(len(self.frame), np.int64), 1
        for codes, values in (self.coded(name) for name in names if name in self):
            if count > 1:
                group *= len(values)
            group += codes
            count *= len(values)
            if count > len(group):
                group, found = pd.factorize(group)
                count = len(found)
        return group

    def repeated(self, by: Iterable[str], among: Any = True) -> Mask:
        """The records, among some, that share their group with another of those."""
        group = self.groups(by)
        among = np.broadcast_to(among, group.shape)
        return among & (np.bincount(group[among], minlength=group.max(initial=0) + 1)[group] > 1)

    def ambiguous(self, name: str, by: list[str], among: Mask) -> Mask:
        """In each group where the variable has several values, one record with each of them."""
        rows, pair = np.flatnonzero(among)[::-1], self.groups([*by, name])
        earliest = np.full(pair.max(initial=0) + 1, -1)
        earliest[pair[rows]] = rows
        rows = earliest[earliest >= 0]
        group = self.groups(by)[rows]
        found = np.zeros(len(pair), bool)
        found[rows] = np.bincount(group)[group] > 1
        return found

    def finding(self, rule: str, variable: str, message: str, severity: Level = "error") -> Finding:
        return Finding(rule, severity, self.name.upper(), variable, message)

    def records(
        self, rule: str, variable: str, where: Any, message: str, *shown: str, severity: Level = "error"
    ) -> Finding | None:
        """A finding if any record meets the condition. It shows their values of the variable and of those named."""
        rows = np.flatnonzero(where)
        if not len(rows):
            return None
        names = [name for name in dict.fromkeys(["PARAMCD", variable, *shown]) if name in self]
        part = only(self.frame, [*self.names(r"USUBJID|\w{1,2}SEQ"), *names], rows[:MOST_LISTED])
        if part.index.name != ROW or not self.described.files:
            part = part.set_axis(pd.Index(rows[:MOST_LISTED] + 1, name=ROW))
            part = with_metadata(part, files=((self.name.upper(), len(self.frame)),))
        found = self.finding(rule, variable, message, severity)
        return found._replace(records=tuple(locate(part, names)), affected=len(rows))

    def needs(self, rules: Mapping[str, str], reason: str) -> Iterator[Finding]:
        """A finding for each variable that is absent, under its rule. A bar parts variables of which one will do."""
        for name, rule in rules.items():
            if not self.names(name):
                yield self.finding(rule, name.split("|")[0], f"{name.replace('|', ' or ')} is missing. {reason}")


Findings = Iterator[Finding | None]


def rule_for(name: str, numbers: Mapping[str, str], otherwise: str) -> str:
    """CDISC gives one rule a number for each variable that it covers."""
    return next((number for pattern, number in numbers.items() if re.fullmatch(pattern, name)), otherwise)
