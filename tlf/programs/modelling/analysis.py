"""An output's analyses: which records each is of, what was fitted to them, and the footnotes that say so."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from adam.problems import report
from tlf import stats
from tlf.programs.job import Job
from tlf.programs.modelling.endpoints import OVERALL, endpoints, is_joint, visits_of
from tlf.programs.modelling.fitting import UNADJUSTED, Contrasts, Fitted, Fitter, Term, terms_of
from tlf.programs.modelling.imputing import Completed, complete
from tlf.programs.modelling.notes import ON_CODING, add_item, add_note, count_left_out, p_is
from tlf.programs.modelling.options import TRT, VISIT, ModelOptions
from tlf.programs.modelling.sample import EVENT, Endpoint, Y, column_name, expression_of
from tlf.programs.records import Arm, Records
from tlf.stats.result import LEFT_OUT


class Point(NamedTuple):
    """A visit, or the average over visits, at which an analysis is shown."""

    analysis: "Analysis"
    label: str
    #: The visit whose records it is about, or none for all of them.
    visit: str

    @property
    def records(self) -> Records:
        return self.analysis.visits[self.visit] if self.visit else self.analysis.records

    def at(self, fitted: Fitted, category: str = "") -> str:
        """Where the fitted model keeps its estimates."""
        return ", ".join(filter(None, (category, self.visit if fitted.by_visit else "")))


class Analysis:
    """One model of one endpoint: at one visit, or at several together."""

    def __init__(
        self, endpoint: Endpoint, found: dict[str, Records], place: str, extra: Sequence[str], contrasts: Contrasts
    ) -> None:
        self.endpoint, self.job, self.options = endpoint, endpoint.job, endpoint.options
        self.visits, self.extra, self.contrasts = found, list(extra), contrasts
        #: What tells its footnotes from those of the output's other analyses.
        self.place = place
        self.joint = is_joint(self.options)

    @cached_property
    def observed(self) -> DataFrame:
        return self.endpoint.frame(self.visits, self.extra)

    @cached_property
    def completed(self) -> Completed:
        if not (rules := self.options.imputation):
            return Completed([], "", "")
        everywhere = visits_of(self.endpoint, named=False, joint=True) | self.visits
        completed = complete(self.endpoint, rules, everywhere, list(self.visits), self.extra)
        add_item(self.job.footnotes, "Missing responses", self.place, completed.missing)
        self.job.footnote(completed.note)
        return completed

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.endpoint, self.completed.frames or [self.observed], self.joint, self.contrasts)

    @cached_property
    def fitted(self) -> Fitted:
        fitted = self.fit(self.fitter)
        if fitted.failure:
            reason = self._in_words(fitted.failure)
            report("warning", f"{self.place and f'{self.place}: '}The model gives no comparison, as {reason}.")
        return fitted

    def fit(self, fitter: Fitter, subgroup: str = "") -> Fitted:
        """The best of the models, with all that the reader must be told of it."""
        planned = self.options.models[0]
        if self.completed.reason:
            return Fitted(stats.Result("", reason=self.completed.reason), planned, terms_of(planned))
        fitted = fitter.best()
        notes = [note for note in fitted.result.notes if not (LEFT_OUT in note or ON_CODING.search(note))]
        self._name_model(fitted, subgroup, changed=bool(notes and planned.covariance[1:]))
        for note in notes:
            self.note(note, subgroup)
        if not self.completed.frames:
            incomplete = np.setdiff1d(fitter.frames[0].index, self._complete(fitted))
            count_left_out(self.job.footnotes, self.endpoint.records.data, incomplete.tolist())
        elif left := [note for note in fitted.result.notes if LEFT_OUT in note]:
            self.note(left[0], subgroup)
        return fitted

    def _name_model(self, fitted: Fitted, subgroup: str, changed: bool) -> None:
        """The planned model gets one footnote for the whole output, and any other says where it was used."""
        planned = self.options.models[0]
        if fitted.failed and not subgroup:
            self.job.footnote(self.described(Fitted(fitted.failed[0], planned, terms_of(planned))))
        for test in fitted.removed:
            effect, p = self.effect(tuple(test.term.split(":"))), self.job.decimals.p_value(test.p)
            self.note(f"The effect of {effect} was removed ({p_is(p)}).", subgroup)
        words = self.described(fitted)
        if fitted.failed:
            self.note(f"That model failed, as {fitted.failed[0].reason}. Used instead: {words}", subgroup)
        elif fitted.removed:
            self.note(f"Final model: {words}", subgroup)
        elif subgroup:
            if fitted.result.method != self.fitted.result.method and not fitted.failure:
                self.note(words, subgroup)
        elif any(name in term for name in self.endpoint.absent for term in terms_of(planned)):
            self.note(f"There is no baseline. {words}")
        elif changed:
            self.note(words)
        else:
            self.job.footnote(words)

    def described(self, fitted: Fitted) -> str:
        endpoint, model = self.endpoint, fitted.model
        parts, evident = [], endpoint.label or endpoint.response in ("AVAL", "AVALC")
        if endpoint.kind != "time" and (self.options.log or not evident):
            response = "the response" if endpoint.label else endpoint.words(endpoint.response)
            parts.append(f"Response: {response}{' on the log scale' * self.options.log}")
        if self.options.log and endpoint.added:
            text = f"As there are zeros, {endpoint.added:g} was added to all values before taking logarithms."
            add_note(self.job.footnotes, endpoint.name, text)
        if model.method not in UNADJUSTED:
            parts.append(f"Effects: {', '.join(map(self.effect, fitted.terms))}")
            named = {"Offset": [model.offset], "Clusters": [model.cluster or model.frailty], "Strata": model.strata}
            for label, variables in named.items():
                if words := [endpoint.words(name) for name in variables if name]:
                    parts.append(f"{label}: {', '.join(words)}")
        if self.options.sides != "two-sided":
            parts.append(f"Tests and limits are one-sided, for the alternative of a {self.options.sides} value")
        return ". ".join([fitted.result.method, *parts]) + "."

    def effect(self, term: Term) -> str:
        logged = self.options.log
        return " by ".join("log " * (logged and name == "BASE") + self.endpoint.words(name) for name in term)

    def note(self, text: str, subgroup: str = "") -> None:
        """A footnote about this analysis alone."""
        place = ", ".join(filter(None, (self.place, subgroup)))
        add_note(self.job.footnotes, place, self._in_words(text))

    def _in_words(self, text: str) -> str:
        return re.sub(rf"\b({TRT}|{VISIT})\b", lambda match: self.endpoint.words(match[1]), expression_of(text))

    @property
    def records(self) -> Records:
        """Those of all its visits."""
        return reduce(Records.union, self.visits.values())

    def points(self) -> list[Point]:
        """Where to show it."""
        every = {visit: Point(self, visit, visit) for visit in self.visits}
        wanted = self.options.at
        if not self.joint:
            return [point for visit, point in every.items() if not wanted or visit in wanted]
        every[OVERALL] = Point(self, "Overall", "")
        interacts = any({TRT, VISIT} <= set(term) for term in self.fitted.terms) or len(self.job.arms) < 2
        return [every[name] for name in wanted or (self.visits if interacts else [OVERALL]) if name in every]

    def pairs(self) -> list[tuple[Arm, Arm]]:
        """Each arm with the one that it is compared with."""
        arms = [self.job.control, *self.job.others]
        every = [(arm, other) for other, arm in combinations(arms, 2)]
        return every if self.options.versus == "all" else every[: len(arms) - 1]

    def used(self, records: Records, *arms: Arm, fitted: Fitted | None = None) -> Records:
        """Those of these arms' records that are in the model; after imputation, their subjects in ADSL."""
        if self.completed.frames:
            return reduce(Records.union, (arm.subjects for arm in arms))
        fitted = fitted or self.fitted
        own = reduce(Records.union, (records.of(arm) for arm in arms))
        own = own.keep(np.isin(own.rows, self._complete(fitted)), "no variable of the model is missing")
        if fitted.model.method == "hodges-lehmann" and arms[0].by_record:
            for arm in arms if self.job.arms[2:] else self.job.arms:  # only pairs count
                own = own.among(self.endpoint.known(records).of(arm))
        return own

    def _complete(self, fitted: Fitted) -> np.ndarray:
        """The rows that have all that the model needs."""
        model = fitted.model
        others = () if model.method in UNADJUSTED else (model.offset, model.cluster, model.frailty, *model.strata)
        needed = {Y, EVENT, *(name for term in fitted.terms for name in term), *map(column_name, filter(None, others))}
        return self.observed.index.to_numpy()[self._present[:, [name in needed for name in self.observed]].all(axis=1)]

    @cached_property
    def _present(self) -> np.ndarray:
        return self.observed.notna().to_numpy()

    def refit(self, terms: tuple[Term, ...]) -> Fitted:
        """The model that was used, with other effects."""
        if self.completed.reason:
            return self.fitted
        return replace(self.fitter, contrasts=None).fit(self.fitted.model, terms)


def analyses(
    job: Job, options: ModelOptions, extra: Sequence[str] = (), contrasts: Contrasts | None = None, place: str = ""
) -> Iterator[list[Analysis]]:
    """For each endpoint that has data, its analyses. `extra` names further variables that the caller needs."""
    for endpoint, found, words in endpoints(job, options):
        groups = [found] if is_joint(options) else [{visit: part} for visit, part in found.items()]
        places = [", ".join(filter(None, [place, *words, *(group if groups[1:] else ())])) for group in groups]
        yield [Analysis(endpoint, g, own, extra, contrasts or {}) for g, own in zip(groups, places, strict=True)]
