"""What a program is given: the output's records, subjects and columns, and the study's decimal rules."""

import re
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame

from adam.derive.treatment import NO_ARM, usual_order
from adam.numbers import round_half_away
from adam.problems import InputError, report, suggest
from adam.records import report_records, require
from tlf.layout.formats import Decimals
from tlf.layout.model import Column
from tlf.outputs import Output
from tlf.programs.records import Arm, Data, Records
from tlf.programs.sheet import Sheet, stub

if TYPE_CHECKING:
    from tlf.study import Study


class Job:
    """One output under way."""

    def __init__(self, study: "Study", output: Output, datasets: Mapping[str, DataFrame]) -> None:
        self.study, self.output, self.folder = study, output, study.folder
        self.population, self.level = study.populations[output.population], output.level
        self.decimals: Decimals = study.decimals.updated(output.decimals)
        #: What the program has found that the reader must be told.
        self.footnotes: list[str] = []
        self._datasets = datasets
        self._data: dict[str, Data] = {}
        self._rules: dict[tuple[Data, str, str], Decimals] = {}
        self._subgroup: str | None = None
        #: Which of the output's panels and subgroups it is of, for a footnote that is about this one alone.
        self.part: tuple[str, ...] = ()

    def within(self, condition: str) -> "Job":
        """The same job for a subgroup of its subjects."""
        narrowed = copy(self)
        narrowed._subgroup = f"({self._subgroup}) and ({condition})" if self._subgroup else condition
        for name in ("subjects", "arms", "columns"):
            narrowed.__dict__.pop(name, None)
        return narrowed

    def for_part(self, words: str, condition: str) -> "Job":
        narrowed = self.within(condition)
        narrowed.part = (words, *self.part)
        return narrowed

    def sheet(self, label: str = "", *more: Column, heading: str = "") -> Sheet:
        """The usual table, as yet without rows: their labels under this one, then `columns`, then any more."""
        columns = [stub(label), *(Column(arm.title) for arm in self.columns), *more]
        return Sheet(columns, self.columns, heading=heading)

    def footnote(self, text: str) -> None:
        """Adds it after the output's own footnotes, once."""
        if text and text not in self.footnotes:
            self.footnotes.append(text)

    @property
    def sources(self) -> list[str]:
        """The datasets that it has used."""
        return list(self._data)

    def has(self, dataset: str, *variables: str) -> bool:
        return dataset.lower() in self._datasets and self.data(dataset).has(*variables)

    def data(self, name: str) -> Data:
        name = name.lower()
        if name not in self._data:
            if name not in self._datasets:
                nearest = suggest(name, self._datasets)
                remedy = "among the datasets" if name in self.study.datasets else f"without an [{name}] section"
                raise InputError(f"There is no {name.upper()} {remedy}.{nearest}")
            frame = self._datasets[name]
            adsl = frame if name == "adsl" else self.data("adsl").frame
            require(frame, ["USUBJID"], "to count subjects")
            if name == "adsl" and frame["USUBJID"].duplicated().any():
                report_records("error", frame, frame["USUBJID"].duplicated(keep=False), "ADSL repeats these subjects.")
                raise InputError()
            data = Data(name, frame, adsl)
            if name == self.output.source.lower():
                for variable, definition in self.output.variables.items():
                    data.define(variable, definition, self._datasets)
            self._data[name] = data
        return self._data[name]

    @cached_property
    def subjects(self) -> Records:
        """The population, in ADSL."""
        return self.data("adsl").everything.where(self.population.where, self.output.subjects, self._subgroup)

    def records(self, dataset: str | None = None) -> Records:
        """The population's records: those that the output selects from its own dataset, or all of another."""
        data = self.data(dataset or self.output.source)
        if data.name != "adsl" and (by_record := self._arm_variables()[1]) and not data.has(by_record):
            self.mention_whole_study(data)
        theirs = data.everything.among(self.subjects)
        own = data.name == self.output.source.lower()
        return theirs.where(self.output.records, self.output.where) if own else theirs

    @cached_property
    def arms(self) -> list[Arm]:
        """The arms alone, in the study's order."""
        variables, by_record = self._arm_variables()
        if not variables:
            return []
        adsl = self.subjects.data
        levels = list(dict.fromkeys(level for name in variables for level in adsl.classes(name)[1] if level))
        levels = [level for level in levels if level.upper() not in NO_ARM]
        if re.fullmatch(r"TRT\d\d[PA]", variables[0]):
            listed = self.study.about.arms
            for name in variables:
                codes, known = adsl.classes(name)
                unlisted = np.array([bool(listed) and level in levels and level not in listed for level in known])
                message = f"[study] arms does not list this {name}."
                self.subjects.report("error", unlisted[codes[self.subjects.rows]], message, name)
            levels = list(listed) or (levels if adsl.has(f"{variables[0]}N") else usual_order(levels))
        return [self._arm(level, (level,), variables, by_record) for level in levels]

    @cached_property
    def columns(self) -> list[Arm]:
        """The arms, then any pools of them, then the total if the output has one."""
        labels = [arm.label for arm in self.arms]
        columns = list(self.arms)
        for label, members in self.output.pools.items():
            if label in labels:
                raise InputError(f'pools: "{label}" is the name of an arm. Give the pool one of its own.')
            for member in (member for member in members if member not in labels):
                raise InputError(f'pools: "{member}" is not an arm.{suggest(member, labels)}')
            columns.append(self._arm(label, members, *self._arm_variables()))
        repeats = len(self.arms) == 1 and self.arms[0].n == len(self.subjects)
        has_total = not self.arms or (not repeats if self.output.total is None else self.output.total)
        self._mention_unassigned(has_total)
        total = "All Subjects" if any(arm.label == "Total" for arm in columns) else "Total"
        return [*columns, Arm(total, self.subjects)] if has_total else columns

    @property
    def control(self) -> Arm:
        """The arm with which the others are compared."""
        if not self.arms:
            raise InputError("This output compares arms, and has none. Say with `arms` what its groups are.")
        arms = {arm.label: arm for arm in self.arms}
        wanted = self.output.control or next(iter(arms))
        if wanted not in arms:
            raise InputError(f'control: "{wanted}" is not an arm.{suggest(wanted, arms)}')
        return arms[wanted]

    @property
    def others(self) -> list[Arm]:
        """The arms that are compared with the control."""
        return [arm for arm in self.arms if arm is not self.control]

    @property
    def confidence(self) -> str:
        """As in "95% CI"."""
        return f"{100 * self.level:.10g}% CI"

    def parameters(self, records: Records, codes: Sequence[str] = ()) -> list[tuple[str, str, Records]]:
        """The code, name and records of each of these parameters or, if none is named, of each that has records."""
        data = records.data
        for code in (code for code in codes if not data.parameter(code)):
            nearest = suggest(code, data.everything.split("PARAMCD"))
            raise InputError(f'parameters: {data.name.upper()} has no PARAMCD "{code}".{nearest}')
        return [
            (code, str(data.values("PARAM").iloc[data.parameter(code).rows[0]]), own)
            for code, own in records.split("PARAMCD", codes or None).items()
        ]

    def decimals_for(self, records: Records, variable: str, parameter: str = "") -> Decimals:
        """The rules for a variable, at the precision that it has in the whole dataset, so that all outputs agree.

        A parameter's baseline and change take the precision of its collected values, and a percentage change has one.
        """
        data = records.data
        if not parameter and "PARAMCD" in data.frame and len(codes := records.split("PARAMCD")) == 1:
            parameter = next(iter(codes))
        if (key := (data, variable, parameter)) not in self._rules:
            self._rules[key] = self._rules_for(*key)
        return self._rules[key]

    def _rules_for(self, data: Data, variable: str, parameter: str) -> Decimals:
        basis = data.parameter(parameter) if parameter else data.everything
        if parameter and variable in ("PCHG", "PBCHG"):
            return self.decimals.of([], f"{parameter}.{variable}", variable)
        if parameter and variable in ("AVAL", "BASE", "CHG", "BCHG"):
            collected = basis.split("DTYPE", [""])[""] if data.has("DTYPE") else basis
            values = (collected if len(collected) else basis).numbers("AVAL")
            rules = self.decimals.of(values, parameter, variable)
            least = np.abs(values[np.isfinite(values) & (values != 0)]).min(initial=np.inf)
            stated = self.decimals.collected is not None or parameter in self.decimals.parameters
            if not stated and least < 1 and round_half_away(least, rules.collected or 0) == 0:
                remedy = "Give its decimal places in [decimals.parameters]."
                report("warning", f"{data.name.upper()}: a {parameter} of {least:g} would print as 0. {remedy}")
            return rules
        return self.decimals.of(basis.numbers(variable), variable)

    def _arm_variables(self) -> tuple[list[str], str]:
        """The ADSL variables that put a subject in a column and, in a crossover, the one that puts a record there."""
        choice, adsl = self.output.arms or self.population.arms, self.data("adsl")
        if choice == "sequence":  # in a study without sequences, the groups of its first period
            letter = "A" if self.population.arms == "actual" else "P"
            if found := [name for name in (f"TRTSEQ{letter}", "TRTSEQP") if adsl.has(name)]:
                return found[:1], ""
            usual = self.population.arms in ("planned", "actual", "sequence")
            choice = f"TRT01{letter}" if usual else self.population.arms
        if choice == "none":
            return [], ""
        if choice not in ("planned", "actual"):
            return [choice], ""
        letter = choice[0].upper()
        periods = sorted(name for name in adsl.frame if re.fullmatch(rf"TRT\d\d{letter}", name))
        return periods or [f"TRT01{letter}"], f"TRT{letter}" * (len(periods) > 1)

    def _arm(self, label: str, members: tuple[str, ...], variables: list[str], by_record: str) -> Arm:
        subjects = self.subjects
        member = np.zeros(len(subjects), bool)
        for name in variables:
            codes, levels = subjects.data.classes(name)
            member |= np.array([level in members for level in levels])[codes[subjects.rows]]
        test = f"== {members[0]!r}" if len(members) == 1 else f"in {list(members)}"
        return Arm(
            label, subjects.keep(member, " or ".join(f"{name} {test}" for name in variables)), members, by_record
        )

    def mention_whole_study(self, data: Data) -> None:
        """Says that data of no period stands under several treatments, which is seldom meant unless asked for."""
        name = data.name.upper()
        self.footnote(f"Data from {name} is of the whole study, and counts under each treatment that a subject had.")
        if self.output.arms is None:
            first = self._arm_variables()[0][0]
            report(
                "warning",
                f"ADSL has treatments for several periods, and {name} does not say to which its records belong. They "
                f'count under each. Set arms to "sequence", to "{first}", or to "{self.population.arms}" if that is meant.',
            )

    def _mention_unassigned(self, has_total: bool) -> None:
        """Subjects who belong to no arm must not vanish, or swell the total, unremarked."""
        placed = np.concatenate([arm.subjects.rows for arm in self.arms]) if self.arms else self.subjects.rows
        left = ~np.isin(self.subjects.rows, placed)
        if left.any():
            self.footnote(
                f"Subjects who are in no group are {'counted in the total only' if has_total else 'not shown'}."
            )
            if self.population.where or not has_total:
                message = f"These subjects of the {self.population.label} have no {self._arm_variables()[0][0]}."
                self.subjects.report("warning", left, message)
