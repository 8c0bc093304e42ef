"""Descriptive statistics and category counts as rows of cells, for every program that shows them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from adam.columns import missing as is_missing
from adam.expressions import names
from adam.problems import InputError, report, suggest
from tlf import stats
from tlf.layout.formats import Decimals
from tlf.programs.job import Job
from tlf.programs.records import Data, Records
from tlf.programs.sheet import Cell, cell, fields

_SMALL_WORDS = ("and", "by", "for", "from", "in", "of", "or", "the", "to", "with")

STATISTICS = (
    *("n", "missing", "mean", "sd", "se", "lower", "upper", "cv", "median", "q1", "q3", "iqr", "min", "max", "sum"),
    *("geomean", "geocv"),
)


def _known_statistics(lines: dict[str, str]) -> dict[str, str]:
    for template in lines.values():
        for name in (name for name in fields(template) if name not in STATISTICS):
            raise ValueError(f'"{name}" in "{template}" is not a statistic.{suggest(name, STATISTICS)}')
        template.format(**dict.fromkeys(STATISTICS, ""))
    return lines


#: Each line's label with its template.
Statistics = Annotated[dict[str, str], AfterValidator(_known_statistics)]
USUAL = {
    "n": "{n}",
    "Mean (SD)": "{mean} ({sd})",
    "Median": "{median}",
    "Q1, Q3": "{q1}, {q3}",
    "Min, Max": "{min}, {max}",
}


def _distinct_labels(categories: tuple[str, ...] | dict[str, str]) -> tuple[str, ...] | dict[str, str]:
    labels = list(categories.values() if isinstance(categories, dict) else categories)
    for label in (label for label in labels if labels.count(label) > 1):
        raise ValueError(f'"{label}" stands twice. To pool categories, map them to one value in variables.')
    return categories


#: A list of values, or a table of them with the label under which each is printed.
Categories = Annotated[tuple[str, ...] | dict[str, str], AfterValidator(_distinct_labels)]


def describe(
    records: Records, variable: str, templates: Iterable[str], decimals: Decimals, level: float = 0.95
) -> list[Cell]:
    """One cell for each template. Where there is no value at all, only the counts are printed."""
    values = records.numbers(variable)
    used = records.keep(~np.isnan(values), f"not missing({variable})").one_each(f"A summary of {variable}")
    result = stats.describe(values, level=level)
    found = {e.kind: e.estimate for e in result.estimates}
    q1, q3, mean = (
        result.get("percentile", at="25").estimate,
        result.get("percentile", at="75").estimate,
        result.get("mean"),
    )
    found |= {"missing": found["n_missing"], "q1": q1, "q3": q3, "iqr": round(q3 - q1, 12)}
    found |= {"se": mean.se, "lower": mean.lower, "upper": mean.upper}
    templates = list(templates)
    if any("{geo" in template for template in templates):
        geometric = stats.geometric_mean(values, level=level)
        found |= {"geomean": geometric.get("geometric_mean").estimate, "geocv": geometric.get("geometric_cv").estimate}
    return [
        cell(template, decimals, used, **found) if len(used) or {"n", "missing"} & set(fields(template)) else Cell("")
        for template in templates
    ]


def labelled(records: Records, variable: str, categories: Categories = ()) -> dict[str, str]:
    """Each category of the variable with its printed label, in display order."""
    labels: Mapping[str, str] = categories if isinstance(categories, dict) else {}
    return {level: labels.get(level, level) for level in records.levels(variable, list(categories))}


def title_case(term: str) -> str:
    """Text that has a small letter already is left alone, as are codes such as COVID-19."""
    if not term.isupper():
        return term
    words = [word if any(map(str.isdigit, word)) else word.capitalize() for word in term.split(" ")]
    return " ".join([words[0], *(word.lower() if word.lower() in _SMALL_WORDS else word for word in words[1:])])


def with_value(records: Records, variable: str) -> Records:
    return records.where(f"not missing({variable})")


def graded(records: Records, variable: str, categories: Categories) -> dict[str, str]:
    """From least to worst, with their labels. The alphabet must not decide what is worst."""
    grades, data = labelled(records, variable, categories), records.data
    declared = categories or (data.describe(variable).codes if variable.isidentifier() else ())
    if not (
        set(grades) <= set(declared) or _ascending(list(grades)) or (not categories and _ranked(records, variable))
    ):
        raise InputError(
            f"categories: list the values of {variable} from least to worst. They are {', '.join(grades)}."
        )
    return {grade: title_case(label) if label == grade and not categories else label for grade, label in grades.items()}


def _ascending(grades: list[str]) -> bool:
    return all(map(str.isdecimal, grades)) and grades == sorted(grades, key=int)


def _ranked(records: Records, variable: str) -> bool:
    """Whether a variable such as ASEVN gives every value its rank. One without would come last, as if the worst."""
    twin = f"{variable}N"
    known = variable.isidentifier() and records.data.has(twin)
    return known and not np.isnan(with_value(records, variable).numbers(twin)).any()


def at_worst(job: Job, records: Records, variable: str, scale: Sequence[str], missing: str = "least") -> Records:
    """The records at their subject's worst category. In a crossover, a subject has a worst under each treatment."""
    data = records.data
    codes, levels = data.classes(variable)
    unknown = -1 if missing == "least" else len(scale)
    places = {level: place for place, level in enumerate(scale)}
    rank = np.array([places.get(level, unknown) for level in levels])[codes[records.rows]]
    owner = data.subject[records.rows]
    if job.arms and job.arms[0].by_record and data.has(job.arms[0].by_record):
        if len(job.columns) > len(job.arms):
            raise InputError("A crossover's worst grades are by treatment, and cannot be pooled. Set total = false.")
        treatment, treatments = data.classes(job.arms[0].by_record)
        owner = owner * len(treatments) + treatment[records.rows]
    worst = np.full(owner.max(initial=0) + 1, -2)
    np.maximum.at(worst, owner, rank)
    return records.keep(rank == worst[owner], f"{variable} is the subject's worst")


def mention_periods(job: Job, records: Records) -> None:
    """Under a crossover's treatments, records of no period would be counted twice, or not at all, unremarked."""
    variable, data = job.arms[0].by_record if job.arms else "", records.data
    if variable and (data.name == "adsl" or not data.has(variable)):
        job.mention_whole_study(data)
    elif variable and records.where(f"missing({variable})"):
        job.footnote("Records that belong to no treatment period are not counted under a treatment.")
        report(
            "warning", f'{data.name.upper()}: some records have no {variable}. To count them, set arms = "sequence".'
        )


def mention_unjudged(job: Job, records: Records, value: str) -> None:
    """A result that lacks its limit drops out of AVAL / ANRHI, and may be the subject's worst."""
    used = names(value)
    if "AVAL" in used and (limits := [name for name in used if name.endswith(("LO", "HI"))]):
        lacking = records.where(f"not missing(AVAL) and missing({value})", " or ".join(f"missing({n})" for n in limits))
        if lacking:
            job.footnote("Some results have no reference limit, and are left out where one is needed.")
            message = f"These results are left out, as {value} needs their reference limit. Give it in the data."
            lacking.report("warning", np.ones(len(lacking), bool), message, "PARAMCD", "AVAL")


def collected(data: Data, variable: str) -> bool:
    """A variable that is blank throughout was not collected, and a count of 0 would mislead. A flag may well be blank."""
    if not data.has(variable):
        return False
    return variable.endswith("FL") or data.frame.empty or not is_missing(data.values(variable)).all()
