"""A job whose datasets are made up: each variable comes into being when the program first asks for it."""

import ast
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.columns import kind_of, tidy
from adam.expressions import holds, names
from adam.expressions.syntax import parse
from adam.metadata.model import Variable, with_variables
from adam.problems import InputError
from tlf.mock import skeleton
from tlf.mock.masks import MaskedDecimals
from tlf.mock.mentions import Mentions
from tlf.mock.skeleton import Draft
from tlf.mock.variables import Nature, Variables, placeholders
from tlf.outputs import Output
from tlf.programs.job import Job
from tlf.programs.records import Data, Records, Rows
from tlf.study import Study

#: ADSL's standard variables, which are the same on all of a subject's records.
_OF_SUBJECT = re.compile(
    r"A?AGE\w*|SEX|RACE\w*|ETHNIC|COUNTRY|REGION\w+|SITE\w+|SUBJID|\w+BL|TRT[SE]DTM?|TRTDURD|TRT\d\d\w+|(DTH|EO[ST]|DC[ST])\w+"
    r"|(RAND|SAF|M?ITT|FAS|PPROT|COMPL|ENRL)FL"
)
#: Flags that say no more than that a record counts.
_ALWAYS = re.compile(r"(RAND|SAF|M?ITT|FAS|ENRL|TRTEM|ANL\d\d)FL")
#: The dates that others are counted from.
_ORIGIN = re.compile(r"(TRTS|RAND|START|RFIC)DTM?")
#: A program that found one of these would take the dataset for one of another structure.
_STRUCTURE = ("PARAMCD", "PARAM", "AVISIT", "APERIOD", "ATPT")


class MockRecords(Records):
    """Where real records would draw a warning or an error, made-up ones give way."""

    def levels(self, variable: str, categories: Sequence[str] = ()) -> list[str]:
        return list(categories) or super().levels(variable)

    def one_each(self, purpose: str) -> Records:
        repeated = Series(self.data.subject[self.rows]).duplicated("last").to_numpy()
        return self.data.select(self.rows[~repeated], self.filters)


class MockData(Data):
    """A dataset that begins as a skeleton, and gains each variable that is asked of it."""

    def __init__(self, job: "MockJob", name: str, parent: "MockData | None") -> None:
        self._said, self._draft, self._parent = job.said, job.draft, parent
        rules = skeleton.rules_of(job.study, name)
        own = job.output.variables if name == job.output.source.lower() else {}
        self._own = {**rules.variables, **own}
        self._variables = Variables(rules, {**(parent._own if parent else {}), **self._own}, job.said)
        if parent:
            frame = skeleton.records(name, rules, parent.frame, job.said, job.draft)
        else:
            frame = skeleton.subjects(job.study, job.output, job.said, job.draft)
        super().__init__(name, frame, parent.frame if parent else frame)
        self._structure: set[str] = {*frame, *(parent._structure if parent else ())} - set(skeleton.RESULTS)
        if ":" in job.output.program:
            self._with([name for name in job.said.names if name not in _STRUCTURE])

    def select(self, rows: Rows, filters: tuple[str, ...] = ()) -> Records:
        return MockRecords(self, rows, filters)

    def has(self, *variables: str) -> bool:
        """A variable that nobody has mentioned is one that the program can do without."""
        known = (self.frame, self.adsl, self._said.names, self._variables.definitions)
        return all(any(name in place for place in known) for name in variables)

    def numbers(self, expression: str) -> NDArray[np.float64]:
        for name in names(expression):
            unknown = name not in self.frame and name not in self.adsl and expression == name
            if unknown and str(self._variables.nature(name).levels[:1]).startswith("('<"):
                self._make(name, Nature("number"))
        return super().numbers(expression)

    def holds(self, condition: str) -> NDArray[np.bool_]:
        return self._once("holds", condition, lambda: self._holds(condition))

    def _holds(self, condition: str) -> NDArray[np.bool_]:
        """As the made-up values have it, unless that would empty a row or thin out the output's own records."""
        if not self._draft.passing and condition not in self._said.selecting:
            found = self._truly(condition)
            if found.any():
                return found
        possible = self._can_be(parse(condition), True)
        return possible if possible.any() or condition not in self._said.selecting else ~possible

    def _truly(self, condition: str) -> NDArray[np.bool_]:
        try:
            return holds(self._with(names(condition)), condition, check_values=False).to_numpy()
        except InputError:  # a variable's kind was misjudged
            return np.ones(len(self.frame), bool)

    def _can_be(self, node: ast.expr, outcome: bool) -> NDArray[np.bool_]:
        """The records for which a condition could have this outcome, were their values other than they are."""
        if isinstance(node, ast.BoolOp):
            join = np.logical_and if isinstance(node.op, ast.And) == outcome else np.logical_or
            return join.reduce([self._can_be(value, outcome) for value in node.values])
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self._can_be(node.operand, not outcome)
        text = ast.unparse(node)
        certain = text.startswith("missing(") or not names(text)
        if certain or set(names(text)) <= self._structure:
            found = self._truly(text) == outcome
            if certain or found.any():
                return found
        return np.ones(len(self.frame), bool)

    def _with(self, variables: Sequence[str]) -> DataFrame:
        for name in (name for name in variables if name not in self.frame and name.isidentifier()):
            parent = self._parent
            of_subject = parent and (name in parent._own or name in self._said.clusters or _OF_SUBJECT.fullmatch(name))
            if parent and (name in parent.frame or (of_subject and name not in self._own)):
                self.adsl = parent._with([name])
            else:
                self._make(name, self._variables.nature(name))
        return super()._with(variables)

    def _make(self, name: str, nature: Nature) -> None:
        if name in self._said.clusters:
            nature = Nature("text", placeholders("Cluster", 12 + 6 * self._draft.seed))
        values = tidy(Series(self._values(name, nature), self.frame.index))
        codes = tuple(map(str, filter(None, nature.levels))) if kind_of(values) == "text" else ()
        described = Variable(self._variables.label(name), codes=codes * (nature.kind == "text"))
        self.frame = with_variables(self.frame.assign(**{name: values}), {name: described})
        self.adsl = self.adsl if self._parent else self.frame

    def _values(self, name: str, nature: Nature) -> Any:
        random, size = self._draft.random(self.name, name), len(self.frame)
        if nature.kind.startswith("date"):
            offsets = random.integers(1, 300, size) * (not _ORIGIN.fullmatch(name))
            days = pd.Timestamp("2001-01-01") + pd.to_timedelta(offsets, "D")
            return days if nature.kind == "date" else days.strftime("%Y-%m-%d")
        if _ALWAYS.fullmatch(name):
            return ["Y"] * size
        if nature.levels and name in self._said.clusters:  # in turn, as the arms are, so that each lies within one
            return np.resize(np.array(nature.levels, object), size)
        if nature.levels and name in self._said.baselines:  # a subject has but one
            return random.permutation(np.resize(np.array(nature.levels, object), len(self.adsl)))[self.subject]
        if nature.levels:
            return random.permutation(np.resize(np.array(nature.levels, object), size))
        bounds = self._said.bounds.get(name) or [50]
        margin = max(abs(max(bounds)) / 2, 2)
        low = min(bounds) / 2 if min(bounds) > 0 else min(bounds) - margin
        return random.uniform(low, max(bounds) + margin, size).round(nature.places)


class MockJob(Job):
    """A job on made-up datasets, whose numbers print as xx.x."""

    def __init__(self, study: Study, output: Output, said: Mentions, draft: Draft) -> None:
        super().__init__(study, output, {})
        self.said, self.draft = said, draft
        self.decimals = MaskedDecimals.model_construct(self.decimals.model_fields_set, **vars(self.decimals))

    def has(self, dataset: str, *variables: str) -> bool:
        return dataset.lower() in {*self.study.datasets, *self.said.datasets} and self.data(dataset).has(*variables)

    def parameters(self, records: Records, codes: Sequence[str] = ()) -> list[tuple[str, str, Records]]:
        """A parameter that only the program names is noted, so that the next run has it."""
        self.said.listed["PARAMCD"] += [code for code in codes if code not in self.said.listed["PARAMCD"]]
        return super().parameters(records, codes)

    def data(self, name: str) -> MockData:
        name = name.lower()
        if name not in self._data:
            self._data[name] = MockData(self, name, None if name == "adsl" else self.data("adsl"))
        data = self._data[name]
        assert isinstance(data, MockData)
        return data
