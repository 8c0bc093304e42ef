"""A time-to-event analysis of one parameter, shared by its table and its figure."""

import re
from collections.abc import Iterator
from copy import copy
from functools import reduce
from typing import Any, Literal

import numpy as np
import pandas as pd

from adam.columns import as_text, kind_of
from adam.problems import InputError
from adam.settings import Several
from tlf import stats
from tlf.outputs import Output
from tlf.programs.job import Job
from tlf.programs.modelling.notes import ON_CODING
from tlf.programs.modelling.sample import column_name, require_periods
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, cell, count

#: As ADaM states it, in "Overall Survival (months)".
_UNIT_IN_PARAM = re.compile(r"(?:\(|\bin )(minute|hour|day|week|month|year)(?:s?\)|s$)", re.IGNORECASE)


class SurvivalOptions(Output):
    parameters: Several[str] = ()
    """The values of PARAMCD to show, in order; unless given, all."""
    transform: Literal["log-log", "linear", "log", "logit", "arcsine"] = "log-log"
    """The scale on which Kaplan-Meier limits are found."""
    compare: Several[Literal["log-rank", "cox"]] = ("log-rank",)
    """The comparisons of the arms."""
    strata: Several[str] = ()
    """The variables by which those are stratified."""
    covariates: Several[str] = ()
    """The variables for which the Cox model is adjusted; text is taken as categories."""
    ties: Literal["breslow", "efron"] = "breslow"
    """How the Cox model treats tied times."""
    unit: str = ""
    """The unit of time; unless given, AVALU, or that in PARAM, or else days."""


class Analysis:
    def __init__(self, job: Job, options: SurvivalOptions, code: str, name: str, records: Records) -> None:
        self.job, self.options, self.records = job, options, records
        self.heading = name and f"Endpoint: {name}"
        for arm in job.columns:
            records.of(arm).one_each("A time to event")
        unusable = np.isnan(records.numbers("AVAL") + records.numbers("CNSR"))
        records.report("error", unusable, "These records lack a time or a censoring flag.", "AVAL", "CNSR")
        if unusable.any():
            raise InputError()
        self.unit = options.unit or _unit(records, name)
        self.decimals = job.decimals.of([], code)  # a time counts as collected in whole units
        job.footnote(f"Kaplan-Meier estimates, with {options.transform} confidence limits and Greenwood's variance.")

    @property
    def confidence(self) -> str:
        return f"{100 * self.options.level:.10g}% CI"

    def but(self, **changes: object) -> "Analysis":
        """The same analysis with other options, such as another level or no strata."""
        other = copy(self)
        other.options = self.options.model_copy(update=changes)
        return other

    def frame(self, *arms: Arm) -> pd.DataFrame:
        """A row for each record of these arms, the first of which is the reference."""
        parts = [self.records.of(arm) for arm in arms]
        own = self.records.data.select(np.concatenate([part.rows for part in parts]))
        codes = np.repeat(np.arange(len(arms)), [len(part) for part in parts])
        columns = {column_name(name): _modelled(own, name) for name in (*self.options.strata, *self.options.covariates)}
        columns |= {"time": own.numbers("AVAL"), "event": 1.0 * (own.numbers("CNSR") == 0)}
        return pd.DataFrame({**columns, "arm": pd.Categorical.from_codes(codes, [arm.label for arm in arms])})

    def estimates(self, arm: Arm, landmarks: tuple[float, ...] = ()) -> stats.Result:
        options = self.options
        return stats.kaplan_meier(
            self.frame(arm), "time", "event", landmarks=landmarks, transform=options.transform, level=options.level
        )

    def counts(self, arm: Arm) -> dict[str, Cell]:
        own, decimals = self.records.of(arm), self.job.decimals
        return {
            "Subjects": count(own, None, decimals),
            "Events": count(own.where("CNSR == 0"), own, decimals),
            "Censored": count(own.where("CNSR > 0"), own, decimals),
        }

    def quantile(self, arm: Arm, result: stats.Result, percent: int) -> Cell:
        e = result.get("quantile", at=str(percent))
        name = {25: "q1", 50: "median", 75: "q3"}[percent]
        self._explain(e)
        # The limits are times like the estimate itself, and so are printed to its places unless the output says.
        places = self.decimals.median if percent == 50 else self.decimals.quartiles
        stated = "ci" in self.options.decimals.model_fields_set
        decimals = self.decimals if stated else self.decimals.model_copy(update={"ci": places})
        values = {name: e.estimate, "lower": e.lower, "upper": e.upper}
        return cell(f"{{{name}}} ({{lower}}, {{upper}})", decimals, self.records.of(arm), **values)

    def rate(self, arm: Arm, result: stats.Result, time: float) -> Cell:
        e = result.get("survival", at=f"{time:g}")
        self._explain(e)
        values = {"pct_survival": 100 * e.estimate, "pct_lower": 100 * e.lower, "pct_upper": 100 * e.upper}
        return cell("{pct_survival} ({pct_lower}, {pct_upper})", self.decimals, self.records.of(arm), **values)

    def _explain(self, e: stats.Estimate) -> None:
        if np.isnan([e.estimate, e.lower, e.upper]).any():
            self.job.footnote(
                f"{self.decimals.not_estimable}: not estimable, for too few events or too short a follow-up."
            )

    def log_rank(self, *arms: Arm) -> Cell:
        strata = self.options.strata
        result = stats.log_rank(self.frame(*arms), "time", "event", "arm", strata=[*map(column_name, strata)])
        test = result.get("test")
        self._tell(result, test, arms)
        return cell("{p}", self.decimals, self._used(arms, strata), p=test.p)

    def hazard_ratio(self, arm: Arm) -> Cell:
        """From a model of this arm and the control alone."""
        job, options, arms = self.job, self.options, (self.job.control, arm)
        effects = " + ".join(["arm", *map(column_name, options.covariates)])
        model: dict[str, Any] = {
            "arm": "arm",
            "strata": [*map(column_name, options.strata)],
            "ties": options.ties,
            "level": options.level,
        }
        result = stats.cox(self.frame(*arms), "time", "event", effects, **model)
        e = result.get("diff", arm.label, job.control.label).exp()
        if options.covariates:
            job.footnote(f"Hazard ratios are adjusted for: {self._named(options.covariates)}.")
        job.footnote(f"Hazard ratios are from a Cox model, with {options.ties.title()}'s method for ties.")
        self._tell(result, e, arms)
        used = self._used(arms, (*options.strata, *options.covariates))
        values = {"ratio": e.estimate, "ratio_lower": e.lower, "ratio_upper": e.upper}
        return cell("{ratio} ({ratio_lower}, {ratio_upper})", self.decimals, used, **values)

    def _named(self, variables: tuple[str, ...]) -> str:
        data = self.records.data
        return "; ".join((data.describe(name).label if name.isidentifier() else "") or name for name in variables)

    def _tell(self, result: stats.Result, e: stats.Estimate, arms: tuple[Arm, ...]) -> None:
        """The footnotes of a comparison."""
        if self.options.strata:
            self.job.footnote(f"Stratification is by: {self._named(self.options.strata)}.")
        for note in (note for note in result.notes if not ON_CODING.search(note)):
            self.job.footnote(note)
        if e.reason:
            self.job.footnote(
                f"{result.method} of {' and '.join(arm.label for arm in arms)}: not estimable, as {e.reason}."
            )

    def _used(self, arms: tuple[Arm, ...], variables: tuple[str, ...]) -> Records:
        both = reduce(Records.union, map(self.records.of, arms))
        return both.where(*(f"not missing({name})" for name in variables))


def _unit(records: Records, name: str) -> str:
    units = (
        {unit.lower().removesuffix("s"): unit.lower() for unit in records.split("AVALU") if unit}
        if records.data.has("AVALU")
        else {}
    )
    if len(units) > 1:
        raise InputError(
            f"{records.data.name.upper()}: {name} has times in {' and '.join(units.values())}. Give it one AVALU."
        )
    stated = _UNIT_IN_PARAM.search(name)
    return next(iter(units.values()), f"{stated[1].lower()}s" if stated else "days")


def _modelled(records: Records, name: str) -> np.ndarray:
    values = records.column(name)
    if kind_of(values) == "number":
        return values.to_numpy(float)
    text = as_text(values).to_numpy(object)
    return np.where(text == "", np.array(None), text)


def analyses(job: Job, options: SurvivalOptions) -> Iterator[Analysis]:
    records = job.records()
    require_periods(job, records)
    if job.arms and job.arms[0].by_record and options.compare:
        raise InputError("A crossover's treatments are not independent groups. Set compare = [], or compare sequences.")
    for code, name, found in job.parameters(records, options.parameters) or [("", "", records)]:
        yield Analysis(job, options, code, name, found)
