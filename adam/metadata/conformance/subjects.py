"""ADSL, and what other datasets share with it and with SDTM."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from adam.columns import Values, array, as_text, kind_of, missing, missing_values, show, values_of
from adam.grouping import Codes, Mask, shared_groups
from adam.io import sas
from adam.io.standard import expected
from adam.metadata.conformance.dataset import Dataset, Finding, Findings
from adam.metadata.model import variable
from adam.metadata.structure import OTHER
from adam.numbers import compare

ADSL_LABEL = "Subject-Level Analysis Dataset"
_REQUIRED = {"SUBJID": "55", "SITEID": "47", "AGE": "49", "AGEU": "50", "SEX": "51", "RACE": "52", "ARM": "71"}
_POPULATIONS = dict(
    zip(["COMPLFL", "FASFL", "ITTFL", "PPROTFL", "SAFFL", "RANDFL", "ENRLFL"], range(19, 26), strict=True)
)
_FROM_DM = dict(zip(["AGE", "AGEU", "SEX", "RACE", "SUBJID", "SITEID", "ARM"], range(204, 211), strict=True))


def identifiers(d: Dataset) -> Findings:
    if d.dataset_class != OTHER:
        yield from d.needs({"STUDYID": "88", "USUBJID": "89"}, "Every standard structure has it.")
        for name in d.names("STUDYID|USUBJID"):
            yield d.records("identifier", name, ~d.filled(name), f"{name} must never be blank.")
    if (keys := d.described.keys) and d.name != "adsl" and all(key in d for key in keys):
        yield d.records("keys", keys[-1], d.repeated(keys), f"The keys {', '.join(keys)} are repeated.", *keys)


def subject_level(d: Dataset) -> Findings:
    if d.name != "adsl":
        return
    yield from d.needs(_REQUIRED | {"TRT01P": "72"}, "ADSL must have it.")
    if "USUBJID" in d:
        yield d.records("54", "USUBJID", d.repeated(["USUBJID"]), "ADSL must have one record for each subject.")
    # A CSV file has nowhere to keep a label, and the rule on labels says so once.
    if d.described.label != ADSL_LABEL and (d.described.label or any(v.label for v in d.described.variables.values())):
        yield d.finding("320", "", f'The dataset\'s label must be "{ADSL_LABEL}", not "{d.described.label}".')
    if not set(d.names(r"\w+FL")) - {"DTHFL"}:
        yield d.finding("48", "", "ADSL must have a population flag, such as SAFFL.")
    if "ex" in d.study.domains:
        yield from d.needs(
            {"TRTSDT|TRTSDTM": "61", "TRTEDT|TRTEDTM": "365"}, "It is needed where there is an EX domain."
        )
    for name in d.names("|".join(_POPULATIONS)):
        wrong = d.where(name, lambda value: value not in ("Y", "N"))
        yield d.records(str(_POPULATIONS[name]), name, wrong, f"{name} must be Y or N, and never null.")


def known_subjects(d: Dataset) -> Findings:
    for rule, name, frame in (("53", "DM", d.study.domain("dm")), ("256", "ADSL", d.study.datasets.get("adsl"))):
        if frame is not None and "USUBJID" in frame and "USUBJID" in d:
            strangers = d.filled("USUBJID") & (_subject_rows(d, frame) < 0)
            yield d.records(rule, "USUBJID", strangers, f"These subjects are not in {name}.")


def same_as_adsl(d: Dataset) -> Findings:
    adsl = d.study.datasets.get("adsl")
    if adsl is None or d.name == "adsl":
        return
    rows = _subject_rows(d, adsl)
    for name in (name for name in d.names() if name in adsl and name != "DOMAIN"):
        yield _label(d, name, adsl, "ADSL", "85")
        own, other = (_format(frame, name) for frame in (d.frame, adsl))
        if own != other and kind_of(array(adsl, name)) == d.kind(name):
            yield d.finding("86", name, f'{name} has the format "{own}", but "{other}" in ADSL.')
        yield _values(d, name, adsl, "ADSL", rows, "adsl-values", "adsl-type")


def same_as_sdtm(d: Dataset) -> Findings:
    """A record is traced by its --SEQ, and a subject's variables to DM unless ADSL stands between."""
    seen = {"DOMAIN"}
    for seq in d.names(r"[A-Z]{2}SEQ", "number"):
        title, domain = seq[:2], d.study.domain(seq[:2].lower())
        if domain is None or not all(
            n in domain and n in d and kind_of(domain[n]) == d.kind(n) for n in ("USUBJID", seq)
        ):
            continue
        rows = _record_rows(d, domain, seq)
        yield d.records("sdtm-record", seq, d.filled(seq) & (rows < 0), f"{title} has no record with this {seq}.")
        # A derived record may name the record that it was made from, and yet differ from it.
        rows = np.where(d.filled("DTYPE") | ~d.filled(seq), -1, rows)
        for name in (name for name in d.names() if name in domain and name not in seen):
            seen.add(name)
            yield _label(d, name, domain, title, "2")
            yield _values(d, name, domain, title, rows, "899", "199")
    if (dm := d.study.domain("dm")) is not None:
        seen |= set(d.study.datasets.get("adsl", ())) if d.name != "adsl" else set()
        rows = _subject_rows(d, dm)
        for name in (name for name in d.names() if name in dm and name not in seen):
            yield _label(d, name, dm, "DM", "2")
            yield _values(d, name, dm, "DM", rows, str(_FROM_DM.get(name, 899)), "199")


def _subject_rows(d: Dataset, other: DataFrame) -> Codes:
    """For each record, the position of its subject in the other frame, or -1."""
    codes, subjects = d.coded("USUBJID")
    theirs = as_text(other["USUBJID"]).tolist() if "USUBJID" in other else []
    position = {subject: row for row, subject in enumerate(theirs) if subject}
    return np.array([position.get(show(subject), -1) for subject in subjects], np.int64).take(codes)


def _record_rows(d: Dataset, domain: DataFrame, seq: str) -> Codes:
    ours, theirs = shared_groups(d.frame, domain, ["USUBJID", seq])
    position = np.full(len(ours) + len(theirs), -1)
    position[theirs] = np.arange(len(theirs))
    return position[ours]


def _format(frame: DataFrame, name: str) -> str:
    written = sas.format_of(frame, name)
    return sas.join_format(*parts) if (parts := sas.split_format(written)) else written


def _label(d: Dataset, name: str, other: DataFrame, title: str, rule: str) -> Finding | None:
    own, theirs = variable(d.frame, name).label, variable(other, name).label
    differs = own and theirs and own != theirs
    return d.finding(rule, name, f'{name} has the label "{own}", but "{theirs}" in {title}.') if differs else None


def _values(
    d: Dataset, name: str, other: DataFrame, title: str, rows: Codes, rule: str, type_rule: str
) -> Finding | None:
    own, theirs = d.kind(name), kind_of(array(other, name))
    if own != theirs and d.filled(name).any() and not missing(other[name]).all():
        return d.finding(type_rule, name, f"{name} is {own} here, but {theirs} in {title}.")
    differs = (rows >= 0) & _differs(d, name, values_of(other, name), rows) if len(other) else rows >= 0
    found = d.records(rule, name, differs, f"{name} must keep the values that it has in {title}.")
    if found is None:
        return None
    were = as_text(other[name].take(rows[differs][: len(found.records)]))
    return found._replace(
        records=tuple(f'{r}; {title} has "{was}"' for r, was in zip(found.records, were, strict=True))
    )


def _differs(d: Dataset, name: str, theirs: Values, rows: Codes) -> Mask:
    if d.kind(name) != kind_of(theirs):
        return d.filled(name) == missing_values(theirs)[rows]
    if d.kind(name) != "text":
        left, right = values_of(d.frame, name), theirs.take(rows)
        differs = (left != right) & ~(pd.isna(left) & pd.isna(right))
        if d.kind(name) == "number":
            differs[differs.copy()] = compare(left[differs], right[differs]) != 0
        return differs
    # Reading SDTM trims its text and puts controlled terms in capitals, which is no change made by ADaM.
    (codes, values), (their_codes, their_values) = d.coded(name), theirs.used()
    fold = str.upper if expected(name).role in ("flag", "term") else str
    shared = pd.factorize(np.array([fold(value.strip()) for value in (*values, *their_values.to_pylist())], object))[0]
    shared = shared.astype(np.min_scalar_type(len(shared)))
    return shared.take(codes) != shared[len(values) :].take(their_codes).take(rows)


RULES = (identifiers, subject_level, known_subjects, same_as_adsl, same_as_sdtm)
