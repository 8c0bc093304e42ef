"""Merging SUPP-- qualifiers into their parent domain."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.columns import TEXT, as_text, get, kind_of, missing
from adam.io.arrow import converted, distinct
from adam.metadata.model import Variable, metadata, with_metadata
from adam.problems import report
from adam.records import report_records, require, source


def merge_qualifiers(parent: DataFrame, supp: DataFrame, domain: str) -> DataFrame:
    """The parent with a text column for each QNAM, in alphabetical order."""
    if supp.empty:
        return parent
    require(supp, ["USUBJID", "QNAM", "QVAL"], "to merge supplemental qualifiers")
    require(parent, ["USUBJID"], f"to merge {source(supp)}")
    supp = _usable(supp, parent, domain)
    links = _links(parent, supp)
    orphans = ~np.isin(np.arange(len(supp)), links["supp"])
    message = f"{source(supp)} has qualifiers for records that are not in {source(parent)}. They are left out."
    report_records("warning", supp, orphans, message, "IDVAR", "IDVARVAL", "QNAM")
    codes, names = pd.factorize(supp["QNAM"], sort=True)
    linked = codes[links["supp"]]
    merged, variables = parent.copy(deep=False), dict(metadata(parent).variables)
    for code, name in enumerate(names):
        values = _values(parent, supp, links[linked == code], name)
        if name in parent:
            values = _combined(parent, name, values, supp)
        else:
            variables[name] = Variable(label=max(distinct(get(supp, "QLABEL")[codes == code])))
        merged[name] = values
    return with_metadata(merged, metadata(parent), variables=variables)


def _usable(supp: DataFrame, parent: DataFrame, domain: str) -> DataFrame:
    """The records about this domain. A file SUPPQUAL holds those of every domain."""
    ours = get(supp, "RDOMAIN").isin(["", domain.upper()])
    if metadata(supp).name != "suppqual":
        message = f"{source(supp)} has qualifiers of another domain than {domain.upper()}. They are left out."
        report_records("warning", supp, ~ours, message, "RDOMAIN", "QNAM")
    unnamed = ours & missing(supp["QNAM"])
    report_records("error", supp, unnamed, f"{source(supp)} has qualifiers with no QNAM. Name them.", "QVAL")
    unmatchable = ours & ~get(supp, "IDVAR").isin(["", *parent])
    message = f"{source(supp)} identifies records by a variable that {source(parent)} lacks. Correct IDVAR."
    report_records("error", supp, unmatchable, message, "IDVAR", "QNAM")
    return supp[ours & ~unnamed & ~unmatchable]


def _links(parent: DataFrame, supp: DataFrame) -> DataFrame:
    """The positions of each qualifier and each record that it is about. A blank IDVAR means all of a subject's."""
    found = [DataFrame({"supp": [], "parent": []}, dtype=np.int64)]
    identifiers = get(supp, "IDVAR")
    for name in sorted(distinct(identifiers)):
        rows = np.flatnonzero(identifiers == name)
        theirs, ours = _shared_codes(supp["USUBJID"].iloc[rows], parent["USUBJID"])
        if name:
            values = _like(get(supp, "IDVARVAL").iloc[rows], parent[name])
            their_values, our_values = _shared_codes(values, as_text(parent[name]))
            theirs = np.where(missing(values), -1, theirs << 32 | their_values)
            ours = ours << 32 | our_values
        left, right = DataFrame({"key": theirs, "supp": rows}), DataFrame({"key": ours, "parent": range(len(ours))})
        found.append(left.merge(right, on="key")[["supp", "parent"]])
    return pd.concat(found, ignore_index=True)


def _shared_codes(left: Series, right: Series) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    codes = pd.factorize(pd.concat([left, right], ignore_index=True))[0].astype(np.int64)
    return codes[: len(left)], codes[len(left) :]


def _like(values: Series, identifier: Series) -> Series:
    """IDVARVAL as the parent's variable would be shown: 1, 01 and 1.0 are one sequence number."""
    if kind_of(identifier) != "number":
        return values
    return as_text(converted(values, lambda text: pd.to_numeric(text, errors="coerce"), float))


def _values(parent: DataFrame, supp: DataFrame, links: DataFrame, name: str) -> Series:
    rows, chosen = links["parent"].to_numpy(), links["supp"].to_numpy()
    positions = np.full(len(parent), -1)
    positions[rows] = chosen
    if (repeated := np.bincount(rows, minlength=len(parent))[rows] > 1).any():
        differs = supp["QVAL"].array.take(chosen) != supp["QVAL"].array.take(positions[rows])
        conflict = np.isin(rows, rows[np.asarray(differs, bool)])
        message = f"{source(supp)} gives {name} more than once for one record"
        everything, shown = np.arange(len(supp)), ("IDVAR", "IDVARVAL", "QVAL")
        wrong, doubled = np.isin(everything, chosen[conflict]), np.isin(everything, chosen[repeated & ~conflict])
        report_records("error", supp, wrong, f"{message}, with different values. Keep one.", *shown)
        report_records("warning", supp, doubled, f"{message}, with the same value.", *shown)
    values = supp["QVAL"].array.take(positions, allow_fill=True, fill_value="")
    return Series(values, index=parent.index, dtype=TEXT)


def _combined(parent: DataFrame, name: str, values: Series, supp: DataFrame) -> Series:
    """A qualifier that the parent has too. It may fill gaps, but never overrules."""
    own = as_text(parent[name])
    clash = (own != "") & (values != "") & (own != _like(values, parent[name]))
    message = f"{name} is both a variable of {source(parent)} and a qualifier in {source(supp)}"
    report_records("error", parent, clash, f"{message}, with different values. Rename or remove one.", name)
    if not clash.any():
        report("warning", f"{message}. They agree, and are read as one variable.")
    return parent[name] if ((own != "") | (values == "")).all() else own.where(own != "", values)
