"""Making a domain from data that is only SDTM-like, or from a wide export such as REDCap's."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from pandas import DataFrame, Series

from adam.columns import as_text, kind_of, show
from adam.derive.base import order_names, sort_keys
from adam.derive.variables import Definition
from adam.expressions import evaluate, names
from adam.grouping import groups
from adam.io.arrow import to_text
from adam.io.cleaning import clean
from adam.io.formulas import Draft, define, narrowed, select, viewed
from adam.io.frames import frame_of, stack, with_columns
from adam.io.numerals import with_decimal_points
from adam.io.rules import DomainRules, FileRules, FindingRules, RecordRules
from adam.io.source import Content
from adam.io.standard import expected, is_domain
from adam.metadata.model import metadata, with_metadata
from adam.problems import InputError, suggest
from adam.records import report_records, require, source

_BOX = re.compile(r"(.+?)___(.+)")
_TICKED, _UNTICKED = ("1", "CHECKED", "Y", "YES", "TRUE"), ("", "0", "UNCHECKED", "N", "NO", "FALSE")
_USUAL_ORDER = "--STDTC --DTC VISITNUM --TPTNUM --TESTCD --REPNUM"
#: What a domain takes from a file that is not its own, beside the variables with its prefix.
_SHARED = "STUDYID USUBJID VISITNUM VISIT VISITDY EPOCH"
_OF_DM = r"STUDYID USUBJID SUBJID SITEID INVID INVNAM RF\w+DTC DTHDTC DTHFL BRTHDTC AGEU? SEX RACE ETHNIC COUNTRY (ACT)?ARM\w*"


def start(frame: DataFrame, rules: FileRules, content: Content) -> Draft:
    """A file as a table's steps see it. Each checkbox field gains a column with its ticked code, or MULTIPLE."""
    frame = with_columns(frame, with_decimal_points(frame, list(frame), rules.decimal, content))
    answers = {}
    for field, boxes in _boxes(frame).items():
        if field not in frame:
            ticked = np.array([_ticked(frame, column) for column in boxes.values()])
            codes = np.array(list(boxes), object)[ticked.argmax(axis=0)]
            count = ticked.sum(axis=0)
            answers[field] = as_text(Series(np.where(count > 1, "MULTIPLE", np.where(count, codes, "")), dtype=str))
    settled = rules.model_copy(update={"decimal": "."})
    return Draft(with_columns(frame, answers), settled, content._replace(columns=[]))


def stacked(drafts: Sequence[Draft]) -> Draft:
    least_known = min((d.content for d in drafts), key=lambda content: (content.typed, bool(content.date_numbers)))
    qualifiers = tuple(name for draft in drafts for name in draft.qualifiers)
    return Draft(stack([draft.frame for draft in drafts]), drafts[0].rules, least_known, qualifiers)


def apply(draft: Draft, name: str, table: DomainRules, others: Mapping[str, Draft]) -> Draft:
    """The table's steps, in the order in which DomainRules lists them."""
    place = f"[sdtm.{name}]"
    draft = select(draft._replace(frame=_renamed(draft.frame, table.rename, place)), table.where)
    for variable, field in table.checkboxes.items():
        draft = draft._replace(frame=_per_tick(draft.frame, variable.upper(), field.upper(), place))
    for variable, codes in table.recode.items():
        already = {show(term): term for term in codes.values()}
        draft = define(draft, {variable: Definition(value=variable.upper(), map=already | codes)}, {})
    draft = define(draft, table.variables, others)
    domain = name.upper()
    kept = [*_kept(draft.frame, domain, table), *order_names(table.order)]
    blocks = [_record(_needed(draft, kept, record), record, others) for record in table.records]
    for code, test in table.tests.items():
        rows = _needed(draft, kept, test, *test.value)
        blocks += [_finding(rows, domain[:2], code, test, n, others) for n in range(len(test.value))]
    if not blocks:
        return draft
    unused = set(draft.frame) - {name.upper() for name in kept}
    return draft._replace(frame=stack(blocks, without=unused))


def finish(draft: Draft, name: str, table: DomainRules) -> DataFrame:
    """The draft as a clean dataset. A domain gains DOMAIN and --SEQ, and sheds the other columns of a wide file."""
    frame, domain = draft.frame, name.upper()
    if not is_domain(name):
        return clean(frame, draft.rules, draft.content)
    frame = clean(frame[_kept(frame, domain, table)], draft.rules, draft.content)
    if "DOMAIN" not in frame:
        frame = with_columns(frame, {"DOMAIN": _constant(frame, domain)})
    if "USUBJID" in frame and f"{domain}SEQ" not in frame:
        frame = _numbered(draft._replace(frame=frame), domain, table.order, draft.frame)
        frame = frame.drop(columns=f"{domain}SEQ") if domain in ("DM", "SV") else frame
    first = [column for column in ("STUDYID", "DOMAIN", "USUBJID", f"{domain}SEQ") if column in frame]
    ordered = list(dict.fromkeys([*first, *frame]))
    described = metadata(frame)
    variables = {column: known for column, known in described.variables.items() if column in ordered}
    return with_metadata(frame[ordered], described, variables=variables)


def _renamed(frame: DataFrame, rename: Mapping[str, str], place: str) -> DataFrame:
    if not rename:
        return frame
    new = {old.strip().upper(): name.strip().upper() for old, name in rename.items()}
    require(frame, new, f"for `rename` in {place}")
    renamed = [new.get(column, column) for column in frame]
    if twice := [name for name, count in Counter(renamed).items() if count > 1]:
        raise InputError(f"{place}: after `rename`, {source(frame)} has two columns named {', '.join(twice)}.")
    described = metadata(frame)
    variables = {new.get(column, column): known for column, known in described.variables.items()}
    columns = {name: frame[column] for name, column in zip(renamed, frame, strict=True)}
    return frame_of(columns, frame.index, described._replace(variables=variables))


def _boxes(frame: DataFrame) -> dict[str, dict[str, str]]:
    """Each checkbox field's codes, in lower case as REDCap exports them, with their columns. x____1 is code -1."""
    fields: dict[str, dict[str, str]] = {}
    for found in filter(None, map(_BOX.fullmatch, frame)):
        fields.setdefault(found[1], {})[re.sub(r"^_(?=\d)", "-", found[2].lower())] = found[0]
    return fields


def _ticked(frame: DataFrame, column: str) -> np.ndarray:
    values = as_text(frame[column]).str.upper()
    message = f"{source(frame)}: the checkbox {column} must be 1 or 0. Export raw data rather than labels."
    report_records("error", frame, ~values.isin(_TICKED + _UNTICKED), message, column)
    return values.isin(_TICKED).to_numpy()


def _per_tick(frame: DataFrame, variable: str, field: str, place: str) -> DataFrame:
    fields = _boxes(frame)
    if field not in fields:
        raise InputError(f"{place}: {source(frame)} has no checkbox columns {field}___1 ...{suggest(field, fields)}")
    blocks = {code: frame[_ticked(frame, column)] for code, column in fields[field].items()}
    return stack([with_columns(block, {variable: _constant(block, code)}) for code, block in blocks.items()])


def _needed(draft: Draft, kept: Sequence[str], part: RecordRules, *values: str) -> Draft:
    """The draft with only the columns that one kind of record keeps or uses; all of them if one is misspelt."""
    used = [name for text in (part.where or "0", *values) for name in names(text)]
    if any(name.upper() not in draft.frame for name in used):
        return draft
    used += [name for definition in part.variables.values() for name in (*definition.names, *definition.by)]
    return draft._replace(frame=narrowed(draft.frame, [*kept, *used]))


def _record(draft: Draft, record: RecordRules, others: Mapping[str, Draft]) -> DataFrame:
    return define(select(draft, record.where), record.variables, others).frame


def _finding(
    draft: Draft, prefix: str, code: str, test: FindingRules, n: int, others: Mapping[str, Draft]
) -> DataFrame:
    """The records of one test's nth replicate."""
    result = f"{prefix}ORRES"
    draft = define(select(draft, test.where), {result: Definition(value=test.value[n])}, others)
    draft = draft._replace(frame=draft.frame[~as_text(draft.frame[result]).isin(["", "."])])
    collected = evaluate(with_columns(draft.frame, {result: as_text(draft.frame[result])}), f"number({result})")
    if test.map:
        draft = define(draft, {result: Definition(value=result, map=test.map)}, others)
        answered = (as_text(draft.frame[result]) != "").to_numpy()  # a code that stands for no result is not a number
        draft, collected = draft._replace(frame=draft.frame[answered]), collected[answered]
    frame, text = draft.frame, as_text(draft.frame[result])
    columns = {
        f"{prefix}TESTCD": _constant(frame, code),
        f"{prefix}TEST": _constant(frame, test.label or code),
        result: text,
        f"{prefix}ORRESU": _constant(frame, test.unit),
        f"{prefix}STRESC": text,
        f"{prefix}STRESN": frame[result] if kind_of(frame[result]) == "number" else collected,
        f"{prefix}STRESU": _constant(frame, test.unit),
    }
    if len(test.value) > 1:
        columns[f"{prefix}REPNUM"] = Series(n + 1.0, index=frame.index)
    carried = {name: column for name, column in frame.items() if name != result}
    ordered = frame_of(carried | columns, frame.index, metadata(frame))
    return define(draft._replace(frame=ordered), test.variables, others).frame


def _constant(frame: DataFrame, value: str) -> Series:
    return to_text(pa.repeat(value, len(frame)), frame.index)


def _kept(frame: DataFrame, domain: str, table: DomainRules) -> list[str]:
    """All the columns of a domain's own file or of a working table; from any other, those that belong to it."""
    is_own = not table.source or ("DOMAIN" in frame and (as_text(frame["DOMAIN"]).str.upper() == domain).all())
    if is_own or not is_domain(domain):
        return list(frame)
    named = {
        name.upper() for name in (*table.rename.values(), *table.recode, *table.checkboxes, *dict(table.definitions))
    }
    # SEX is no variable of SE, nor AGE of AG.
    standard = "|".join((_OF_DM if domain == "DM" else f"{_SHARED} (?!SEX|AGEU?$){domain}[A-Z]+").split())
    return [c for c in frame if c in named or (c.isalnum() and re.fullmatch(standard, c) and expected(c).role)]


def _numbered(draft: Draft, domain: str, order: Sequence[str], wide: DataFrame) -> DataFrame:
    """Sorted, with --SEQ. Every variable breaks ties in the end, so the order of the file's rows cannot count."""
    frame = draft.frame
    timing = [name for name in _USUAL_ORDER.replace("--", domain).split() if name in frame]
    both = draft._replace(frame=with_columns(wide, dict(frame.items())))
    keys = viewed([both], order_names(order), lambda view: sort_keys(view, order))
    keys += [*sort_keys(frame, timing), groups(frame, sorted(frame))]
    subjects = groups(frame, ["USUBJID"])
    rows = np.lexsort([*keys[::-1], subjects])
    numbers = np.arange(len(rows)) - np.searchsorted(subjects[rows], subjects[rows]) + 1.0
    return with_columns(frame.take(rows), {f"{domain}SEQ": Series(numbers)})
