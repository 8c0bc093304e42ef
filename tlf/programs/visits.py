"""Choosing the parameters and visits of a findings dataset, for every program that goes by them."""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from adam.columns import as_text
from adam.problems import InputError, report, suggest
from adam.settings import Several
from tlf.outputs import Output
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Sheet

#: The limit in <5, >= 200 or <LLOQ. Text that stands between < and > is no such result.
_LIMIT = r"^[<>≤≥][<>= ]*([^<>]*)$"
_CARRIED = {"LOCF": "last", "BOCF": "baseline", "BLOCF": "baseline", "WOCF": "worst"}


class VisitOptions(Output):
    parameters: Several[str] = ()
    """The values of PARAMCD to show, in order; unless given, all that have something to show."""
    visits: Several[str] = ()
    """The values of AVISIT to show, in order; unless given, all."""


class VisitTableOptions(VisitOptions):
    together: bool = False
    """Whether parameters follow each other down the page, instead of each starting one."""


def paged(sheets: Iterable[Sheet], options: VisitTableOptions) -> list[Sheet]:
    """A sheet for each parameter or, if they are to be together, for each run of them that has the same columns."""
    if not options.together:
        return list(sheets)
    pages: list[Sheet] = []
    for sheet in sheets:
        if not pages or list(pages[-1].columns) != list(sheet.columns):
            pages.append(Sheet(sheet.columns, sheet.arms))
        if sheet.lines:
            pages[-1].add(sheet.heading.removeprefix("Parameter: "), gap=True)
            pages[-1].lines += [line._replace(indent=line.indent + 1) for line in sheet.lines]
    return pages


def mention_limits(job: Job, records: Records) -> None:
    """A result beyond the limit of its assay enters a mean as if it had been measured, which the reader must know."""
    if not records.data.has("AVAL", "AVALC"):
        return
    marked = records.where("startswith(text(AVALC), '<', '>', '≤', '≥') and not missing(AVAL)")
    limits = as_text(marked.column("AVALC")).astype(object).str.extract(_LIMIT, expand=False)
    if (beyond := limits.notna().to_numpy()).any():
        as_limit = (pd.to_numeric(limits, errors="coerce").to_numpy() == marked.numbers("AVAL"))[beyond].all()
        job.footnote(f"A result reported as <x or >x is analyzed as {'x' if as_limit else 'a number derived from x'}.")


def mention_carried(job: Job, records: Records) -> None:
    """Values that were carried forward for one analysis must not pass for observed ones in another."""
    carried = [kind for kind in records.split("DTYPE") if kind in _CARRIED] if "DTYPE" in records.data.frame else []
    for kind in carried:
        job.footnote(f"Missing values are replaced by the {_CARRIED[kind]} observation carried forward ({kind}).")
        if not any("DTYPE" in condition for condition in records.filters):
            remedy = f"""Say which you mean: where = "DTYPE != '{kind}'", or "DTYPE in ['', '{kind}']"."""
            report("warning", f"{records.data.name.upper()}: {kind} records count as if observed. {remedy}")


def visits(records: Records, options: VisitOptions) -> Iterator[tuple[str, Records]]:
    """The label and records of each visit, and of each time point within it."""
    known = records.data.classes("AVISIT")[1]
    for visit in (visit for visit in options.visits if visit not in known):
        raise InputError(f'visits: {records.data.name.upper()} has no AVISIT "{visit}".{suggest(visit, known)}')
    _check_analysis_flag(records)
    for visit, found in _by_visit(records, options).items():
        points = found.split("ATPT") if found and "ATPT" in records.data.frame else {"": found}
        for point, part in points.items():
            if visit:
                yield ", ".join(filter(None, (visit.strip(), point))), part


def _check_analysis_flag(records: Records) -> None:
    """ADaM leaves ANL01FL's meaning open. Made elsewhere, it may mark each subject's extreme rather than each visit."""
    data = records.data
    relied_on = any("ANL01FL" in condition for condition in records.filters)
    if records and relied_on and data.has("PARAMCD", "AVAL") and not data.describe("ANL01FL").method:
        results = data.parameter(records.column("PARAMCD").iloc[0]).where("AVISIT != '' and not missing(AVAL)")
        visits = results.split("AVISIT").values()
        if 2 * sum(found.where("ANL01FL != ''").n for found in visits) < sum(found.n for found in visits):
            remedy = "If it does not mark one result at each visit, say with `records` which to take."
            report("warning", f"{data.name.upper()}: most results at a visit lack ANL01FL, and are left out. {remedy}")


def require_one_baseline(records: Records) -> None:
    """A result that has a copy for each kind of baseline would count by whichever is the more extreme."""
    frame = records.data.frame
    seq = next((name for name in frame if re.fullmatch(r"[A-Z]{2}SEQ", name)), None)
    if seq and "BASETYPE" in frame and len(records.split("BASETYPE")) > 1:
        copies = records.where(f"not missing({seq})").frame("USUBJID", "PARAMCD", seq, "BASETYPE").drop_duplicates()
        if copies.duplicated(["USUBJID", "PARAMCD", seq]).any():
            kinds = ", ".join(records.split("BASETYPE"))
            raise InputError(f"These results have a copy for each BASETYPE ({kinds}). Choose one kind with where.")


def _by_visit(records: Records, options: VisitOptions) -> dict[str, Records]:
    """ADaM made elsewhere may leave a baseline at the visit where it was taken. It is shown with the other baselines."""
    parts = records.split("AVISIT", options.visits or None)
    label = next((visit for visit in parts if visit.strip().casefold() == "baseline"), None)
    if label is None or "ABLFL" not in records.data.frame:
        return parts
    baselines = records.where("ABLFL == 'Y'")
    if set(baselines.split("AVISIT")) <= {label}:
        return parts
    others = {visit: baselines if visit == label else part.where("ABLFL != 'Y'") for visit, part in parts.items()}
    return {visit: part for visit, part in others.items() if part or options.visits}
