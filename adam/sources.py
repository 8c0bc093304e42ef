"""A study's SDTM domains and ADaM datasets under one roof, each read or derived when it is first asked for."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pandas import DataFrame

from adam import cutoff
from adam.chain import Chain
from adam.columns import get, values_of
from adam.datasets import kind_for
from adam.derive.base import add, numbered
from adam.grouping import groups, places_within
from adam.io import read_dataset
from adam.metadata.model import metadata, with_metadata
from adam.problems import InputError, Problem, collecting, errors, report, suggest, together
from adam.records import report_records, require, source
from adam.rules import DatasetRules, StudyRules, Variables

#: The treatments and dates of ADSL that the standard steps of other datasets use.
_FOUNDATION = re.compile(r"TRT\d\d[PA]|(TRT|TR\d\d|AP\d\d)[SE]DTM?|DTHDT")
#: Mark, among the frames that are made once, a study's file, a domain before the cut-off, and the finished ADSL.
_FILE, _UNCUT, _WHOLE = "file:", " as read", " in full"


class Needs(NamedTuple):
    #: Domains and datasets, the dataset itself among them.
    data: list[str]
    #: Files that are kept with the study, as its rules name them.
    files: list[str]


class Sources(Mapping[str, DataFrame]):
    """`sources["ae"]` is the domain after the cut-off, and `sources["adae"]` the dataset derived by the study's rules.

    ADSL may have variables that are looked up in other ADaM datasets, which themselves need ADSL. So
    `sources["adsl"]` is ADSL without those variables, and `sources.dataset("adsl")` is the whole.
    """

    def __init__(
        self, sdtm: Mapping[str, DataFrame], study: StudyRules, rules: Mapping[str, DatasetRules], folder: Path = Path()
    ) -> None:
        self.sdtm, self.study, self.rules, self.folder = sdtm, study, rules, folder
        self._made: dict[str, tuple[DataFrame | None, list[Problem]]] = {}
        self._making: list[str] = []
        #: What was asked for in making each frame.
        self._asked: dict[str, set[str]] = {}

    def __contains__(self, name: object) -> bool:
        return name in self.rules or name in self.sdtm

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self.sdtm, *self.rules]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, name: str) -> DataFrame:
        if name == "adsl":
            return self.subjects()
        if name in self.rules:
            return self._once(name, lambda: self._derive(name, self.rules[name]).finish())
        return self._once(name, lambda: self._cut(name))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def dataset(self, name: str) -> DataFrame:
        """The finished ADaM dataset. All of its errors are raised together."""
        with together():
            if name != "adsl":
                return self[name]
            return self._once(name + _WHOLE, self._whole_adsl)

    def subjects(self, needed: Iterable[str] = ()) -> DataFrame:
        """ADSL for other datasets to build on. Of the variables looked up in ADaM, it has just those needed."""
        rules, late = self.rules["adsl"], self.late_variables()
        early = rules.model_copy(update={"variables": {k: v for k, v in rules.variables.items() if k not in late}})
        adsl = self._once("adsl", lambda: self._derive("adsl", early).finish(keep_all=True))
        chain = Chain("adsl", adsl, rules.model_copy(update={"variables": late}), self, derived=True)
        return chain.need(needed).frame

    def uncut(self, name: str) -> DataFrame:
        """A domain with what came after the cut-off, which shows who was still alive on that day."""
        return self[name] if name in self.rules else self._once(name + _UNCUT, lambda: self._read(name))

    def file(self, name: str) -> DataFrame:
        """A data file that is kept with the study's rules."""
        path = self.folder / name.replace("\\", "/")

        def read() -> DataFrame:
            if not path.is_file():
                raise InputError(f"The study file names {name}, but there is no {path}.")
            return read_dataset(path)

        return self._once(_FILE + name, read)

    def needs(self, name: str) -> Needs:
        """What the dataset depends on, however indirectly, as far as `dataset` got in making it."""
        found = [name, name + _WHOLE]
        for current in found:  # the list grows as it is walked
            found += self._asked.get(current, set()) - set(found)
        files = {item.removeprefix(_FILE) for item in found if item.startswith(_FILE)}
        data = {item.removesuffix(_UNCUT).removesuffix(_WHOLE) for item in found if not item.startswith(_FILE)}
        return Needs(sorted(data), sorted(files))

    def _whole_adsl(self) -> DataFrame:
        rules = self.rules["adsl"].model_copy(update={"variables": self.late_variables(), "python": None})
        return Chain("adsl", self.subjects(), rules, self, derived=True).finish()

    def _derive(self, name: str, rules: DatasetRules) -> Chain:
        return kind_for(name, rules.kind).derive(name, self, rules)

    def late_variables(self) -> Variables:
        """ADSL's variables that are looked up in other ADaM datasets, and those that are built on them."""
        variables, late = self.rules["adsl"].variables, set[str]()
        for _ in variables:
            late |= {k for k, d in variables.items() if (d.source or "").lower() in self.rules or late & set(d.names)}
        if basic := sorted(name for name in late if _FOUNDATION.fullmatch(name)):
            raise InputError(
                f"[adsl.variables] {', '.join(basic)}: other datasets are built on this, so it cannot be looked up in "
                "one of them. Take it from an SDTM domain."
            )
        return {name: definition for name, definition in variables.items() if name in late}

    def _once(self, name: str, make: Callable[[], DataFrame]) -> DataFrame:
        """A frame with errors is still handed on, so that one run finds the errors of what is built on it too."""
        if self._making:
            self._asked.setdefault(self._making[-1], set()).add(name)
        if name in self._making:
            circle = " needs ".join(n.upper() for n in [*self._making[self._making.index(name) :], name])
            hint = "A dataset cannot use an ADSL variable that is looked up in it."
            raise InputError(f"The datasets depend on each other in a circle: {circle}. {hint}")
        if name not in self._made:
            frame = None
            self._making.append(name)
            try:
                with collecting() as problems:
                    frame = make()
            finally:
                self._making.pop()
            self._made[name] = frame, problems
        frame, problems = self._made[name]
        for problem in problems:
            report(*problem)
        if frame is None:
            raise InputError(*errors(problems))
        return frame

    def _read(self, name: str) -> DataFrame:
        if name.startswith("ad") and name not in self.sdtm:
            raise InputError(
                f"{name.upper()} is needed, but the study file has no [{name}] section.{suggest(name, self.rules)}"
            )
        try:
            frame = self.sdtm[name]
        except KeyError:
            raise InputError(f"There is no {name.upper()} domain.{suggest(name, self)}") from None
        described = metadata(frame)._replace(name=name)
        frame = numbered(
            with_metadata(DataFrame({n: values_of(frame, n) for n in frame}, frame.index, copy=False), described)
        )
        if name == "dm":
            require(frame, ["USUBJID"], "to tell the subjects apart")
        elif "USUBJID" in frame and "dm" in self.sdtm:
            strangers = ~frame["USUBJID"].isin(self.uncut("dm")["USUBJID"])
            message = "These records are of subjects who are not in DM. Add the subjects, or correct USUBJID."
            report_records("error", frame, strangers, message)
            frame = _with_sequence(frame, f"{name[:2].upper()}SEQ") if name != "sv" else frame
        return frame

    def _cut(self, name: str) -> DataFrame:
        frame, day = self.uncut(name), self.study.cutoff
        if day is None:
            return frame
        if name == "dm":
            return cutoff.cut_subjects(frame, day, self.uncut("ds") if "ds" in self.sdtm else None, self._deaths)
        late = set(self.uncut("dm")["USUBJID"]) - set(self["dm"]["USUBJID"])
        return cutoff.cut_records(frame, day, late, self._deaths)

    @cached_property
    def _deaths(self) -> cutoff.Deaths:
        """First asked for in cutting DM, which every other cut asks for, and so depends on what this reads."""
        assert self.study.cutoff
        return cutoff.deaths(self.sdtm, self.uncut, self.study.cutoff)


def _with_sequence(frame: DataFrame, name: str) -> DataFrame:
    """Where a domain has no sequence numbers, its records are numbered by their content, whatever their order."""
    if get(frame, name, "number").notna().any() or frame.empty:
        return frame if name in frame else frame.assign(**{name: np.nan})
    report("note", f"{source(frame)} has no {name}. Each subject's records are numbered in the order of their content.")
    others = sorted((n for n in frame if n != "USUBJID"), key=lambda n: (not n.endswith(("STDTC", "VISITNUM")), n))
    numbers = places_within(groups(frame, ["USUBJID"]), groups(frame, ["USUBJID", *others]))
    return add(frame, name, numbers, "Numbers each subject's records from 1, in the order of their content.")
