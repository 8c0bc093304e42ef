"""From ADaM records to the columns that a model is fitted to."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from adam.columns import as_text, kind_of, tidy
from adam.expressions import names
from adam.problems import InputError
from tlf.programs.job import Job
from tlf.programs.modelling.options import FORMULA, TRT, VISIT, ModelOptions
from tlf.programs.records import Records

#: The columns of the response and of a time's event indicator. No ADaM name has small letters.
Y, EVENT = "response", "event"
_WORDS = {
    **{TRT: "treatment", VISIT: "visit", "BASE": "baseline", "APERIOD": "period", "AVAL": "the value"},
    **{"TRTSEQP": "sequence", "TRTSEQA": "sequence", "CHG": "change from baseline"},
    **{"BCHG": "reduction from baseline", "PBCHG": "percent reduction from baseline"},
    **dict.fromkeys(("TRT01PN", "TRT01AN", "TRTPN", "TRTAN"), "the treatment's code"),
    **{"PCHG": "percent change from baseline", "USUBJID": "subject"},
}


def column_name(expression: str) -> str:
    """A name that a formula can hold. Different expressions get different names."""
    return expression if expression.isidentifier() else "x_" + expression.encode().hex()


def expression_of(column: str) -> str:
    return re.sub(r"x_((?:[0-9a-f]{2})+)", lambda match: bytes.fromhex(match[1]).decode(), column)


def analysed(job: Job, name: str | None = None) -> Records:
    """The output's records or, unless it says which it is about, those that ADaM flags for analysis."""
    records = job.records(name)
    stated = job.output.records and records.data.name == job.output.source.lower()
    if stated or "ANL01FL" not in records.data.frame:
        return records
    flagged = records.split("ANL01FL", ["Y"])["Y"]
    return flagged.union(records.split("ABLFL", ["Y"])["Y"]) if "ABLFL" in records.data.frame else flagged


def require_periods(job: Job, records: Records) -> None:
    """A time that runs through all of a crossover's periods belongs to no one treatment."""
    if job.arms and job.arms[0].by_record and not records.data.has("APERIOD"):
        raise InputError(
            f"{records.data.name.upper()} has no APERIOD, so its times span all of the crossover's treatments. "
            'Set arms = "sequence".'
        )


@dataclass(frozen=True, eq=False)
class Endpoint:
    """One response of one parameter."""

    job: Job
    options: ModelOptions
    code: str
    name: str
    #: The response as the study file gives it, and its label if it has one.
    response: str
    label: str
    #: The records after baseline, at any visit.
    records: Records

    @cached_property
    def whole(self) -> Records:
        """The parameter's records in the whole dataset."""
        data = self.records.data
        return data.parameter(self.code) if self.code else data.everything

    @cached_property
    def kind(self) -> Literal["number", "binary", "category", "time"]:
        values = self.whole.column(self.response)
        if self.options.method == "cox":
            return "time"
        if self.options.method == "multinomial":
            return "category"
        if kind_of(values) == "text":
            odd = ~values.isin(["Y", "N", ""])
            if odd.any():
                raise InputError(
                    f'response: {self.response} has values such as "{min(values[odd])}". Write a condition, such as '
                    f"{self.response} == {min(values[odd])!r}, or use the method multinomial."
                )
            return "binary"
        binary = self.options.family == "binomial" or self.options.method in ("logistic", "fisher")
        if binary:
            odd = values.notna() & ~values.isin([0, 1])
            self.whole.report("error", odd, f"A yes-or-no {self.response} must be 0 or 1.")
        return "binary" if binary else "number"

    @cached_property
    def added(self) -> float:
        """What is added before taking logarithms. The whole parameter decides, so that all its outputs agree."""
        logged = ["AVAL", "BASE"] if self.response in ("AVAL", "CHG") else [self.response]
        zeros = (self.whole.numbers(name) == 0 for name in logged if name != "BASE" or self.whole.data.has(name))
        return self.options.zero if any(found.any() for found in zeros) else 0

    def logged(self, expression: str) -> str:
        """The expression that is fitted in place of the response, or of BASE."""
        if not self.options.log:
            return expression
        if expression == "CHG":
            return f"{self.logged('AVAL')} - {self.logged('BASE')}"
        return f"log(({expression}) + {self.added})" if self.added else f"log({expression})"

    def refuse_no_logarithm(self, records: Records) -> None:
        """Such a record would otherwise be dropped as missing, and the mean would rise unseen."""
        wanted = ["AVAL", "BASE"] if self.response == "CHG" else [self.response]
        for name in dict.fromkeys([*wanted, *(["BASE"] if "BASE" in self.variables else [])]):
            message = f"{name} has no logarithm in these records. For zeros, say what to add, as in zero = 0.1."
            bad = records.numbers(name) + self.added <= 0
            records.report("error", bad, message, *names(name))

    def known(self, records: Records) -> Records:
        """Those that have a response. A comparison with a missing number is false, but here that is no answer."""
        data, needed = records.data, [self.response]
        if self.kind == "binary" and "missing(" not in self.response:
            needed += [n for n in names(self.response) if n == "AVALC" or kind_of(data.values(n)) == "number"]
        return records.where(*(f"not missing({name})" for name in dict.fromkeys(needed)))

    def responders(self, records: Records) -> Records:
        known = self.known(records)
        return known.keep(self.coded(known.column(self.response)) == 1, self.response)

    def coded(self, values: Series) -> np.ndarray | pd.Categorical:
        """A response as its model takes it."""
        values = tidy(values)
        if self.kind == "category":
            return pd.Categorical(as_text(values).replace("", None), self.categories)
        return (values.map({"Y": 1.0, "N": 0.0}) if kind_of(values) == "text" else values).to_numpy(float)

    @cached_property
    def categories(self) -> list[str]:
        return list(self.known(self.records).split(self.response))

    @property
    def compared(self) -> list[str]:
        """The categories that are each compared with the first; for any other response, one without a name."""
        return self.categories[1:] if self.kind == "category" else [""]

    @property
    def heading(self) -> str:
        return "; ".join(filter(None, (self.name and f"Parameter: {self.name}", self.label)))

    @cached_property
    def variables(self) -> list[str]:
        """What any of the models needs besides the response, the arm and the visit, as expressions."""
        found: list[str | None] = []
        for model in self.options.models:
            for effect in (*model.effects, *model.covariates):
                found += re.findall(r"\w+", effect) if FORMULA.fullmatch(effect) else [effect]
            found += [model.offset, model.cluster, model.frailty, *model.strata]
        return [name for name in dict.fromkeys(found) if name and name not in (TRT, VISIT, *self.absent)]

    @cached_property
    def absent(self) -> list[str]:
        """A parameter that is never measured at baseline cannot be adjusted for it."""
        never = self.whole.data.has("BASE") and self.whole.column("BASE").isna().all()
        return ["BASE"] if never else []

    def covariate(self, records: Records, expression: str) -> np.ndarray | pd.Categorical:
        values = records.data.values(self.logged(expression) if expression == "BASE" else expression)
        if kind_of(values) == "date":
            raise InputError(f"{expression} is a date, which cannot be in a model. Use a number of days.")
        if kind_of(values) == "number" and expression not in self._classes:
            return values.to_numpy(float)[records.rows]
        codes, levels = records.data.classes(expression)  # of which the last is the missing one
        codes = codes[records.rows]
        return pd.Categorical.from_codes(np.where(codes == len(levels) - 1, -1, codes), levels[:-1])

    @cached_property
    def _classes(self) -> set[str | None]:
        return {"APERIOD", *(name for m in self.options.models for name in (m.cluster, m.frailty, *m.strata))}

    @cached_property
    def arms(self) -> list[str]:
        """The control first, which makes it every model's reference."""
        return [self.job.control.label, *(arm.label for arm in self.job.others)]

    def frame(self, visits: dict[str, Records], extra: list[str]) -> DataFrame:
        """A row for each record in an arm, indexed by its row in the dataset."""
        parts = {(arm.label, visit): found.of(arm) for visit, found in visits.items() for arm in self.job.arms}
        for own in parts.values():
            if self.options.log:
                self.refuse_no_logarithm(own)
            self.known(own).one_each(f"A model of {self.response}")
        records = self.records.data.select(np.concatenate([own.rows for own in parts.values()]))
        columns = {column_name(name): self.covariate(records, name) for name in (*self.variables, *extra)}
        columns[Y] = self.coded(records.column(self.logged(self.response))).copy()
        columns[Y][~np.isin(records.rows, self.known(records).rows)] = np.nan
        if self.kind == "time":
            columns[EVENT] = np.where(np.isnan(records.numbers("CNSR")), np.nan, records.numbers("CNSR") == 0)
        columns["USUBJID"] = records.column("USUBJID").to_numpy()
        sizes = [len(own) for own in parts.values()]
        for place, (name, levels) in enumerate({TRT: self.arms, VISIT: list(visits)}.items()):
            columns[name] = pd.Categorical.from_codes(
                np.repeat([levels.index(key[place]) for key in parts], sizes), levels
            )
        return DataFrame(columns, records.rows)

    def words(self, expression: str) -> str:
        """A variable as a footnote calls it."""
        expression = re.sub(r"^text\((\w+)\)$", r"\1", expression_of(expression))
        data = self.records.data
        label = data.describe(expression).label if expression.isidentifier() and data.has(expression) else ""
        lower = " ".join(word.lower() if word.istitle() else word for word in label.split())
        return _WORDS.get(expression) or lower or expression
