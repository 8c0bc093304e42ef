"""A time-to-event analysis of one parameter, shared by its table and its figure."""

from collections.abc import Iterator
from copy import copy
from typing import Literal

import numpy as np
import pandas as pd

from adam.columns import as_text, kind_of
from adam.problems import InputError
from adam.settings import Several
from tlf import stats
from tlf.outputs import Output
from tlf.programs.job import Job
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, cell, count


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
    """The unit of time; unless given, AVALU or else days."""


class Analysis:
    def __init__(self, job: Job, options: SurvivalOptions, code: str, name: str, records: Records) -> None:
        self.job, self.options, self.name, self.records = job, options, name, records
        for arm in job.columns:
            records.of(arm).one_each("A time to event")
        unusable = np.isnan(records.numbers("AVAL") + records.numbers("CNSR"))
        records.report("error", unusable, "These records lack a time or a censoring flag.", "AVAL", "CNSR")
        if unusable.any():
            raise InputError()
        units = records.split("AVALU") if records.data.has("AVALU") else {}
        self.unit = options.unit or next(iter(units), "").lower() or "days"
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
        parts = []
        for arm in arms:
            own = self.records.of(arm)
            strata = {name: _modelled(own, name) for name in (*self.options.strata, *self.options.covariates)}
            parts.append(
                pd.DataFrame(
                    {"time": own.numbers("AVAL"), "event": own.numbers("CNSR") == 0, "arm": arm.label, **strata}
                )
            )
        return pd.concat(parts, ignore_index=True).astype(
            {"event": int, "arm": pd.CategoricalDtype([a.label for a in arms])}
        )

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
        result = stats.log_rank(self.frame(*arms), "time", "event", "arm", strata=self.options.strata)
        return cell("{p}", self.decimals, self._used(result, arms, "test"), p=result.get("test").p)

    def hazard_ratio(self, arm: Arm) -> Cell:
        """From a model of this arm and the control alone."""
        options, arms = self.options, (self.job.control, arm)
        effects = " + ".join(["arm", *options.covariates])
        result = stats.cox(
            self.frame(*arms), "time", "event", effects, strata=options.strata, ties=options.ties, level=options.level
        )
        e = next(iter(result.select("coef")), stats.Estimate("coef")).exp()
        if options.covariates:
            self.job.footnote(f"Hazard ratios are adjusted for: {self._named(options.covariates)}.")
        values = {"ratio": e.estimate, "ratio_lower": e.lower, "ratio_upper": e.upper}
        return cell("{ratio} ({ratio_lower}, {ratio_upper})", self.decimals, self._used(result, arms, "coef"), **values)

    def _named(self, variables: tuple[str, ...]) -> str:
        return "; ".join(self.records.data.describe(name).label or name for name in variables)

    def _used(self, result: stats.Result, arms: tuple[Arm, ...], kind: str) -> Records:
        if kind == "coef":
            self.job.footnote(
                f"Hazard ratios are from a Cox model, with {self.options.ties.title()}'s method for ties."
            )
        if self.options.strata:
            self.job.footnote(f"Stratification is by: {self._named(self.options.strata)}.")
        reason = result.reason or next((e.reason for e in result.select(kind) if e.reason), "")
        names = " and ".join(arm.label for arm in arms)
        for note in (*result.notes, reason and f"{result.method} of {names}: not estimable, as {reason}."):
            self.job.footnote(note)
        used = self.records.of(arms[0])
        for arm in arms[1:]:
            used = used.union(self.records.of(arm))
        return used


def _modelled(records: Records, name: str) -> np.ndarray:
    values = records.column(name)
    if kind_of(values) == "number":
        return values.to_numpy(float)
    text = as_text(values).to_numpy(object)
    return np.where(text == "", np.array(None), text)


def analyses(job: Job, options: SurvivalOptions) -> Iterator[Analysis]:
    if job.arms and job.arms[0].by_record and options.compare:
        raise InputError("A crossover's treatments are not independent groups. Set compare = [], or compare sequences.")
    records = job.records()
    for code, name, found in job.parameters(records, options.parameters) or [("", "", records)]:
        yield Analysis(job, options, code, name, found)
