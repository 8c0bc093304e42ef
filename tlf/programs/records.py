"""Selections of ADaM records that remember how they were made, so that every number can be traced to its records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.columns import as_text, encoded, kind_of, taken, tidy
from adam.derive.base import add
from adam.derive.variables import Definition, add_variable
from adam.expressions import evaluate, holds, names
from adam.grouping import natural_key
from adam.metadata import model
from adam.problems import InputError, Severity, report
from adam.records import report_records

Rows = NDArray[np.intp]

#: The variables that order another, where the name is not that one's with an N after it.
_ORDERED_BY = {"VISIT": "VISITNUM", "PARAMCD": "PARAMN"}
#: A coded result is ordered by its code. Each parameter has its own codes, so the records at hand decide.
_CODED_BY = {"AVALC": "AVAL", "BASEC": "BASE"}


class Data:
    """One dataset as an output sees it: with ADSL's variables at hand, and each expression worked out once."""

    def __init__(self, name: str, frame: DataFrame, adsl: DataFrame) -> None:
        self.name, self.frame, self.adsl = name, model.with_metadata(frame, name=name), adsl
        codes, subjects = encoded(as_text(frame["USUBJID"]))
        #: Each record's row in ADSL.
        self.subject: Rows = pd.Index(as_text(adsl["USUBJID"]).tolist()).get_indexer(subjects.to_pylist())[codes]
        report_records("error", self.frame, self.subject < 0, "These records are of subjects who are not in ADSL.")
        self._worked_out: dict[tuple[str, str], Any] = {}

    def has(self, *variables: str) -> bool:
        return all(name in self.frame or name in self.adsl for name in variables)

    def define(self, name: str, definition: Definition, datasets: Mapping[str, DataFrame]) -> None:
        self.frame = add_variable(self._with([*definition.names, *definition.by]), name, definition, datasets)
        self._worked_out.clear()

    def select(self, rows: Rows, filters: tuple[str, ...] = ()) -> "Records":
        """The records in these rows. `filters` are the conditions that chose them."""
        return Records(self, rows, filters)

    @property
    def everything(self) -> "Records":
        return self.select(self._once("rows", "", lambda: np.arange(len(self.frame))))

    def parameter(self, code: str) -> "Records":
        """All of the dataset's records of one parameter."""
        found = self._once("rows", "PARAMCD", lambda: {c: r.rows for c, r in self.everything.split("PARAMCD").items()})
        return self.select(found.get(code, np.arange(0)), (f"PARAMCD == {code!r}",))

    def describe(self, name: str) -> model.Variable:
        return model.variable(self._with([name]), name)

    def values(self, expression: str) -> Series:
        return self._once("values", expression, lambda: tidy(evaluate(self._with(names(expression)), expression)))

    def numbers(self, expression: str) -> NDArray[np.float64]:
        def work_out() -> NDArray[np.float64]:
            values = self.values(expression)
            if kind_of(values) != "number":
                raise InputError(f"{self.name.upper()}: {expression} is {kind_of(values)}, but numbers are needed.")
            return values.to_numpy(float)

        return self._once("numbers", expression, work_out)

    def holds(self, condition: str) -> NDArray[np.bool_]:
        return self._once("holds", condition, lambda: holds(self._with(names(condition)), condition).to_numpy())

    def classes(self, expression: str) -> tuple[Rows, list[str]]:
        """Each record's place in the list of values, which is in display order and ends with the missing one."""
        return self._once("classes", expression, lambda: self._classify(expression))

    def _classify(self, expression: str) -> tuple[Rows, list[str]]:
        values = self.values(expression)
        codes, distinct = encoded(as_text(values))
        texts: list[str] = distinct.to_pylist()
        twin = _ORDERED_BY.get(expression, f"{expression}N")
        ranked = self.values(twin) if twin.isidentifier() and self.has(twin) else values
        order = sorted(range(len(texts)), key=lambda code: (natural_key(texts[code]), texts[code]))
        levels = [texts[code] for code in _by_least(order, codes, ranked) if texts[code]]
        declared = self.describe(expression).codes if expression.isidentifier() else ()
        levels = [*dict.fromkeys([*declared, *levels]), ""]
        places = {level: place for place, level in enumerate(levels)}
        return np.array([places[text] for text in texts], np.intp)[codes], levels

    def _with(self, variables: Sequence[str]) -> DataFrame:
        """The frame, once it has borrowed from ADSL any of these variables that it lacks."""
        for name in variables:
            if name not in self.frame and name in self.adsl:
                lent = taken(self.adsl[name], self.subject, self.frame.index)
                own = model.variable(self.adsl, name)
                self.frame = add(
                    self.frame, name, lent, own.method, label=own.label, format=own.format, codes=own.codes
                )
        return self.frame

    def _once(self, what: str, expression: str, work_out: Callable[[], Any]) -> Any:
        """The result of `work_out`, which is kept."""
        if (what, expression) not in self._worked_out:
            self._worked_out[what, expression] = work_out()
        return self._worked_out[what, expression]


@dataclass(frozen=True, eq=False)
class Arm:
    """A column's subjects: one arm, a pool of several, or the whole population."""

    label: str
    #: Its subjects within the population, in ADSL.
    subjects: "Records"
    #: The treatments that it stands for; none for the whole population.
    members: tuple[str, ...] = ()
    #: In a crossover, the variable that says which treatment a record belongs to.
    by_record: str = ""

    @property
    def n(self) -> int:
        return len(self.subjects)

    @property
    def title(self) -> str:
        return f"{self.label}\n(N={self.n})"


@dataclass(frozen=True, eq=False)
class Records:
    """Some records of one dataset. Wherever a variable is asked for, an expression will do."""

    data: Data = field(repr=False)
    rows: Rows = field(repr=False)
    #: The conditions that led here.
    filters: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def subjects(self) -> Rows:
        """The rows in ADSL of its distinct subjects."""
        return self._members().nonzero()[0]

    @cached_property
    def n(self) -> int:
        """The number of subjects."""
        return int(np.count_nonzero(self._members()))

    def _members(self) -> NDArray[np.bool_]:
        """For each row of ADSL, whether that subject has any of these records."""
        member = np.zeros(len(self.data.adsl), bool)
        member[self.data.subject[self.rows]] = True
        return member

    #: For the few selections that others are taken among. To keep it for every cell would take too much memory.
    _kept_members = cached_property(_members)

    def keep(self, chosen: NDArray[np.bool_], reason: str) -> "Records":
        """Those that a mask over these records marks. The reason is shown when a number is traced."""
        return self.data.select(self.rows[chosen], (*self.filters, reason))

    def where(self, *conditions: str | None) -> "Records":
        """Those that meet every condition."""
        records = self
        for condition in filter(None, conditions):
            records = records.keep(self.data.holds(condition)[records.rows], condition)
        return records

    def among(self, other: "Records") -> "Records":
        """Those of the subjects who have a record in the other selection."""
        reasons = tuple(reason for reason in other.filters if reason not in self.filters)
        return self.data.select(self.rows[self._shared_with(other)], (*self.filters, *reasons))

    def without(self, other: "Records") -> "Records":
        """Those of the subjects who have no record in the other selection."""
        conditions = all_of([reason for reason in other.filters if reason not in self.filters])
        reason = f"no record in {other.data.name.upper()}" + f" where {conditions}" * bool(conditions)
        return self.keep(~self._shared_with(other), reason)

    def _shared_with(self, other: "Records") -> NDArray[np.bool_]:
        return other._kept_members[self.data.subject[self.rows]]

    def union(self, other: "Records") -> "Records":
        """Those in either of two selections of one dataset."""
        shared = tuple(reason for reason in self.filters if reason in other.filters)
        sides = [" and ".join(f"({r})" for r in side.filters if r not in shared) for side in (self, other)]
        either = (" or ".join(sides),) if all(sides) else ()  # a side with no condition of its own includes the other
        return self.data.select(np.union1d(self.rows, other.rows), (*shared, *either))

    def of(self, arm: Arm) -> "Records":
        """Those of the arm's subjects and, in a crossover, of its treatment."""
        own = self.among(arm.subjects)
        if arm.by_record and self.data.name != "adsl" and self.data.has(arm.by_record):
            codes, levels = self.data.classes(arm.by_record)
            wanted = np.array([level in arm.members for level in levels])
            return own.keep(wanted[codes[own.rows]], f"{arm.by_record} in {list(arm.members)}")
        return own

    def split(self, variable: str, categories: Sequence[str] | None = None) -> dict[str, "Records"]:
        """The records of each value that occurs, in display order; or of each of these values, occurring or not."""
        codes, known = self.data.classes(variable)
        own = codes[self.rows].astype(np.min_scalar_type(len(known)))  # small numbers are sorted in linear time
        counts = np.bincount(own, minlength=len(known))
        rows, ends = self.rows[np.argsort(own, kind="stable")], counts.cumsum()
        found = {known[c]: rows[ends[c] - counts[c] : ends[c]] for c in self._occurring(variable, counts)}
        return {
            level: self.data.select(found.get(level, self.rows[:0]), (*self.filters, f"{variable} == {level!r}"))
            for level in (found if categories is None else categories)
        }

    def levels(self, variable: str, categories: Sequence[str] = ()) -> list[str]:
        """The categories to show: those given, or else declared, and then any other that occurs. Not the missing one."""
        data = self.data
        codes, known = data.classes(variable)
        present = [known[code] for code in self._occurring(variable, np.bincount(codes[self.rows])) if known[code]]
        if categories and (others := ", ".join(level for level in present if level not in categories)):
            report("warning", f"{data.name.upper()}: {variable} also has {others}, shown after those listed.")
        declared = categories or (data.describe(variable).codes if variable.isidentifier() else ())
        return list(dict.fromkeys([*declared, *present]))

    def _occurring(self, name: str, counts: Rows) -> list[int]:
        """The classes that have any records, in display order."""
        data, present = self.data, counts.nonzero()[0].tolist()
        coded = name in _CODED_BY and _CODED_BY[name] in data.frame
        if not coded or data.has(f"{name}N") or data.describe(name).codes:
            return present
        codes, known = data.classes(name)
        return sorted(_by_least(present, codes[self.rows], self.column(_CODED_BY[name])), key=lambda c: not known[c])

    def numbers(self, variable: str) -> NDArray[np.float64]:
        return self.data.numbers(variable)[self.rows]

    def column(self, variable: str) -> Series:
        return self.data.values(variable).take(self.rows)

    def frame(self, *variables: str) -> DataFrame:
        """As a DataFrame: these variables, which may be ADSL's too, or else all of the dataset's own."""
        if not variables:
            return self.data.frame.take(self.rows)
        return DataFrame({name: self.column(name) for name in variables})

    def report(self, severity: Severity, chosen: Any, message: str, *variables: str) -> None:
        """Reports those that a mask over these records marks, if any."""
        if np.any(chosen):
            report_records(severity, self.frame(), chosen, message, *variables)

    def one_each(self, purpose: str) -> "Records":
        """These records, once it is certain that no subject has two, which would count twice."""
        if self.n < len(self):
            subject = self.data.subject[self.rows]
            periods = ", by APERIOD if a subject had one treatment in two periods" * self.data.has("APERIOD")
            need = f"{purpose} needs one record per subject" + f" where {all_of(self.filters)}" * bool(self.filters)
            self.report("error", np.bincount(subject)[subject] > 1, f"{need}. Narrow it with where{periods}.")
            raise InputError()
        return self


def all_of(conditions: Sequence[str]) -> str:
    """The conditions as one."""
    distinct = list(dict.fromkeys(filter(None, conditions)))
    return " and ".join(f"({text})" if " or " in text and distinct[1:] else text for text in distinct)


def _by_least(order: list[int], codes: Rows, ranks: Series) -> list[int]:
    """The classes by their records' least rank. Those without one come last, and ties stay in the order given."""
    if kind_of(ranks) == "text":
        return order
    least = np.full(max(order, default=0) + 1, np.inf)
    np.fmin.at(least, codes, ranks.to_numpy(float) if kind_of(ranks) == "number" else ranks.rank().to_numpy())
    return sorted(order, key=least.tolist().__getitem__)
