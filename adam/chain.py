"""A dataset under way: a chain of standard steps, into which a study's own variables are woven."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pandas import DataFrame, Series

from adam import studycode
from adam.columns import array, blank, has_time, keep_where, kind_of, missing, only, taken, tidy
from adam.derive.base import numbered
from adam.derive.variables import Definition, add_variable
from adam.expressions import holds
from adam.grouping import groups, positions, repeated
from adam.metadata.labels import standard_label
from adam.metadata.model import Variable, metadata, variable, with_metadata, with_variables
from adam.problems import InputError, collecting, report, suggest
from adam.records import report_records, require, sequence
from adam.rules import DatasetRules
from adam.settings import texts

if TYPE_CHECKING:
    from adam.sources import Sources

#: The ADSL variables that every dataset carries, and those that standard steps use and that are dropped at the end.
_CARRIED = re.compile(r"STUDYID|SUBJID|SITEID|AGE|AGEGR1N?|SEX|RACEN?|SAFFL|ITTFL|TRT\d\d[PA]N?|TRTSEQ[PA]N?|TRT[SE]DT")
_BORROWED = re.compile(r"(TRT|TR\d\d|AP\d\d)[SE](DT|DTM|DTF|TMF)|DTHDT|DCUTDT")


class Chain:
    """Holds the frame between steps. When a step adds a variable that the study defines too, the study's definition
    takes its place at once, so that later steps build on it. The study's other variables are added by `finish`.
    """

    def __init__(
        self, name: str, frame: DataFrame, rules: DatasetRules, sources: "Sources", derived: bool = False
    ) -> None:
        self.name, self.rules, self.sources = name, rules, sources
        self.frame = frame if derived else _inherited(frame, name)
        self._pending = dict(rules.variables)
        self._inherited = set() if derived else set(frame)
        self._scratch: set[str] = set()
        self._steps_remain = not derived

    @classmethod
    def from_domain(cls, name: str, domain: str, rules: DatasetRules, sources: "Sources") -> Self:
        """Starts from the records of ADSL's subjects in the rules' source, or else this domain, that the rules keep."""
        frame = sources[(rules.source or domain).lower()]
        require(frame, ["USUBJID"], f"for {name.upper()}")
        if seq := sequence(frame):
            message = f"USUBJID and {seq} must tell the records apart, but are repeated or missing here."
            report_records("error", frame, repeated(frame, ["USUBJID", seq]) | missing(frame[seq]), message)
        chain = cls(name, only(frame, (n for n in frame if n != "DOMAIN")), rules, sources)
        return chain.with_subjects().select()

    def with_subjects(self, needed: Iterable[str] = ()) -> Self:
        """Joins the usual ADSL variables, and any that a step needs or the rules mention. Keeps only ADSL's subjects."""
        mentioned = {*needed, *_mentioned(self.rules)} - set(self._pending)
        mentioned |= {name for name, d in self._pending.items() if name in d.names}
        adsl = self.sources.subjects(sorted(mentioned))
        require(adsl, self.rules.copied, f"by [{self.name}] copy")
        position = positions(self.frame["USUBJID"], adsl["USUBJID"])
        frame, position = self.frame[position >= 0] if (position < 0).any() else self.frame, position[position >= 0]
        # A usual variable that the study redefines from ADaM has only its provisional values here, so it is not kept.
        provisional = set(self.sources.late_variables()) - mentioned
        usual = [n for n in adsl if n not in frame and (_CARRIED.fullmatch(n) or n in self.rules.copied)]
        kept = [n for n in usual if n not in provisional]
        lent = [n for n in adsl if n not in frame and (n in usual or _BORROWED.fullmatch(n) or n in mentioned)]
        joined = {n: taken(adsl[n], position, frame.index) for n in dict.fromkeys([*kept, *lent])}
        joined.setdefault("DCUTDT", blank("date", frame.index))
        described = {n: _copied(variable(adsl, n), "adsl", n) for n in joined}
        first = dict.fromkeys(("STUDYID", "USUBJID"))
        columns = first | {n: column.array for n, column in joined.items()} | {n: array(frame, n) for n in frame}
        self.frame = with_variables(
            with_metadata(DataFrame(columns, frame.index, copy=False), metadata(frame)), described
        )
        self._scratch = (self._scratch & set(frame)) | (set(joined) - set(kept) - set(frame))
        return self

    def select(self) -> Self:
        """Keeps the records that the rules' `where` asks for."""
        if self.rules.where:
            self.need(Definition(value=self.rules.where).names)
            selection = f"Records of {metadata(self.frame).name.upper()} where {self.rules.where}."
            self.frame = with_metadata(self.frame[holds(self.frame, self.rules.where)], selection=selection)
        return self

    def pipe(self, verb: Callable[..., DataFrame], *args: Any, **kwargs: Any) -> Self:
        """Applies verb(frame, ...). The study's variables that the step's settings mention are derived first."""
        mentioned = _mentioned(*(a for a in (*args, *kwargs.values()) if not isinstance(a, DatasetRules)))
        self.need(n for n in mentioned if n in self._pending and n not in self.frame and self._ready(n, set()))
        before = metadata(self.frame).variables
        self.frame = verb(self.frame, *args, **kwargs)
        after = metadata(self.frame).variables
        made = [
            n for n in self.frame.columns.tolist() if n in after and after[n] is not before.get(n) and after[n].origin
        ]
        for name in (name for name in made if name in self._inherited):
            report("warning", f"{self.name.upper()}: {name} is in the source too. The derived one takes its place.")
        self._inherited -= set(made)
        self._scratch -= set(made)
        self._pending |= {name: self.rules.variables[name] for name in made if name in self.rules.variables}
        return self.need(made)

    def define(self, name: str, *choices: dict[str, Any] | str) -> Self:
        """A standard variable, by the first of these definitions that the data supports. If none, it is left out."""
        own = self.rules.variables.get(name)
        if own is None or name in own.names:
            for definition in map(Definition.model_validate, choices):
                if self._supports(definition):
                    return self.pipe(add_variable, name, definition, self.sources, check_values=False)
        return self.need([name])

    def need(self, names: Iterable[str]) -> Self:
        """Derives those of the study's own variables that are named and not yet there, and the ones that they use."""
        for name in names:
            if definition := self._pending.pop(name, None):
                self.need([*(n for n in definition.names if n not in self.frame), *definition.by])
                self._add_own(name, definition)
        return self

    def described(self, label: str, keys: Sequence[str], structure: str, dataset_class: str) -> Self:
        """Says what the dataset is. Those of the keys that it has must tell its records apart, and sort them."""
        self.frame = with_metadata(
            self.frame, label=label, keys=tuple(keys), structure=structure, dataset_class=dataset_class
        )
        return self

    def finish(self, keep_all: bool = False) -> DataFrame:
        """The dataset with the study's own variables and code applied: sorted, labelled, and rid of working columns."""
        self._need_all()
        if self.rules.python:
            self.frame = self._run_python(self.frame, self.rules.python)
        if not keep_all:
            require(self.frame, self.rules.drop, f"by [{self.name}] drop")
            self.frame = _without_working(self.frame, self._scratch | set(self.rules.drop))
        keys = tuple(key for key in metadata(self.frame).keys if key in self.frame)
        group = groups(self.frame, keys)
        message = f"{self.name.upper()} must have one record for each {', '.join(keys)}."
        report_records("error", self.frame, (np.bincount(group)[group] > 1) & bool(keys), message, *keys)
        variables = {name: _completed(self.frame, name) for name in self.frame}
        label = self.rules.label or metadata(self.frame).label
        described = metadata(self.frame)._replace(name=self.name, label=label, keys=keys, files=(), variables=variables)
        # Each column is let go as soon as it is sorted, so that a large dataset is never held twice.
        order, columns = np.argsort(group, kind="stable"), {name: array(self.frame, name) for name in self.frame}
        self.frame = DataFrame()
        self.frame = DataFrame({name: columns.pop(name).take(order) for name in variables}, copy=False)
        return with_metadata(self.frame, described)

    def _need_all(self) -> Self:
        """One faulty variable does not hide the faults of those that do not depend on it."""
        failed: set[str] = set()
        self._steps_remain = False
        for name in list(self._pending):
            if name in self._pending and not failed & set(self._pending[name].names):
                before = set(self._pending)
                with collecting() as problems:
                    self.need([name])
                for problem in problems:
                    report(*problem)
                failed |= {n for n in before - set(self._pending) if n not in self.frame}
            elif name not in self.frame:
                failed.add(name)
                self._pending.pop(name, None)
        if failed:
            raise InputError()  # the reasons have just been reported
        return self

    def _ready(self, name: str, seen: set[str]) -> bool:
        if name in self.frame or name in seen or name not in self._pending:
            return name in self.frame
        definition = self._pending[name]
        other = self.sources[definition.source.lower()] if definition.source else ()
        return all(n in other or self._ready(n, seen | {name}) for n in definition.names)

    def _supports(self, definition: Definition) -> bool:
        if definition.source and definition.source not in self.sources:
            return False
        other = self.sources[definition.source] if definition.source else ()
        return all(n in other or self._ready(n, set()) for n in definition.names) and all(
            n in self.frame for n in definition.by
        )

    def _add_own(self, name: str, definition: Definition) -> None:
        place = f"[{self.name}.variables] {name}"
        if name in self._inherited and variable(self.frame, name).method[:2] != "AD":
            raise InputError(
                f"{place}: a variable from SDTM keeps its values. Choose a new name, or recode it in [sdtm]."
            )
        if definition.source and definition.source.lower() not in self.sources:
            raise InputError(f"{place}: there is no {definition.source}.{suggest(definition.source, self.sources)}")
        other = self.sources[definition.source.lower()] if definition.source else None
        absent = [n for n in definition.names if n not in self.frame and (other is None or n not in other)]
        if self._steps_remain and (later := [n for n in absent if standard_label(n)]):
            raise InputError(
                f"{place}: the standard steps need {name} at a point where there is no {', '.join(later)}. "
                "A variable that is derived later cannot be used: write out its rule here."
            )
        with collecting() as problems:
            found = {definition.source.lower(): other} if definition.source else {}
            was = self.frame.get(name)
            self.frame = add_variable(self.frame, name, definition, found)
            if was is not None and kind_of(was) == "date" != kind_of(self.frame[name]):
                self.frame = self.frame.drop(columns=name)
                raise InputError(f"{name} must be a date. date() converts ISO 8601 text.")
            if was is not None and name.endswith("DT"):
                self.frame = _without_stale_parts(self.frame, name, was)
            self._scratch.discard(name)
        for problem in problems:
            report(problem.severity, f"{place}: {problem.message.removeprefix(f'{name}: ')}", problem.records)
        if name not in self.frame:
            raise InputError()  # the reason has just been reported

    def _run_python(self, frame: DataFrame, reference: str) -> DataFrame:
        result = studycode.call(self.sources.folder, reference, frame.copy(), self.sources)
        if not isinstance(result, DataFrame):
            raise InputError(f"{reference} must return a DataFrame, not {type(result).__name__}.")
        result = numbered(result)
        variables = dict.fromkeys(result, Variable(origin="Derived", method=f"See the study's program {reference}."))
        variables |= {**metadata(frame).variables, **metadata(result).variables}
        tidied = DataFrame({str(name): tidy(result[name]) for name in result}, copy=False)
        return with_metadata(tidied, metadata(frame), variables=variables)


def _mentioned(*settings: Any) -> list[str]:
    """Whatever looks like a variable's name in these settings and texts."""
    return re.findall(r"\b[A-Z_][A-Z0-9_]*\b", " ".join(texts(settings)))


def _without_working(frame: DataFrame, unwanted: set[str]) -> DataFrame:
    """Drops the working variables, but keeps the method of each that is needed to understand another."""
    kept = [name for name in frame if name not in unwanted and not name.startswith("_")]
    dropped = {name: variable(frame, name).method for name in frame if name not in kept}
    working, texts = (
        dict(metadata(frame).working),
        [(v.method, v.value_methods) for v in (variable(frame, n) for n in kept)],
    )
    needed = _mentioned(metadata(frame).selection, texts)
    for name in needed:  # the list grows as it is walked
        if dropped.get(name) and name not in working:
            working[name] = dropped[name]
            needed += _mentioned(dropped[name])
    return with_metadata(only(frame, kept), working=tuple(working.items()))


def _without_stale_parts(frame: DataFrame, name: str, was: Series) -> DataFrame:
    """Where a study's rule has changed a date, the time and the imputation flags of the old one no longer hold."""
    same = (frame[name] == was) | was.isna()
    parts = [n for n in (f"{name}M", f"{name}F", f"{name[:-2]}TMF") if n in frame]
    return frame.assign(**{n: keep_where(frame[n], same) for n in parts})


def _copied(described: Variable, dataset: str, name: str) -> Variable:
    return described._replace(origin="Predecessor", method=f"{dataset.upper()}.{name}", length=0, value_methods=())


def _inherited(frame: DataFrame, name: str) -> DataFrame:
    origin = metadata(frame).name
    variables = {n: _copied(variable(frame, n), origin, n) for n in frame}
    return with_metadata(frame, name=origin or name, variables=variables, selection="", working=())


def _completed(frame: DataFrame, name: str) -> Variable:
    described = variable(frame, name)
    default = "" if kind_of(array(frame, name)) != "date" else "DATETIME20." if has_time(frame, name) else "DATE9."
    return described._replace(label=described.label or standard_label(name) or name, format=described.format or default)
