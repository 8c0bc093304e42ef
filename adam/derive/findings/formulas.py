"""Parameters that are computed from others: formulas, and the scores of questionnaires."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from adam.columns import DAY, as_text, get, kind_of, matches, missing, put, taken, texts
from adam.derive.base import append
from adam.derive.findings.parameters import Parameter, Parameters, commonest
from adam.derive.findings.replicates import Replicates, add_replicates, occasions
from adam.derive.findings.results import looked_up
from adam.derive.findings.rows import amended, computed, emptied, marked, sources_of, with_value_methods
from adam.derive.findings.visits import UNSCHEDULED
from adam.expressions import evaluate, holds, names
from adam.expressions.syntax import parse
from adam.grouping import Codes, Rows, as_mask, lowest, positions, regrouped
from adam.numbers import significant
from adam.problems import InputError, suggest
from adam.records import report_records, source


def add_computed(
    frame: DataFrame, parameters: Parameters, replicates: tuple[Replicates, ...], folder: Path
) -> DataFrame:
    """Adds the rows of each computed parameter, in the order given, so that one may use those before it."""
    formulas = {code: rule for code, rule in parameters.items() if rule.is_computed}
    if not formulas or frame.empty:
        return frame
    collected = frame["PARAMCD"].unique().tolist()
    pool = frame[frame["PARAMCD"].isin([*formulas, *(name for rule in formulas.values() for name in _names(rule))])]
    known, parts = list(collected), []
    for n, (code, rule) in enumerate(formulas.items(), 1):
        inputs = _inputs(frame, code, rule, known)
        if replicates and (rule.map or _gives_verdict(parse(rule.value or "AVAL"))):
            new, method = _verdicts(pool, code, rule, inputs, replicates, folder)
        else:
            new, method = _rows(pool, code, rule, inputs, folder)
        if code in collected:
            method = f"Where DTYPE is CALCULATION: {method}"
            frame = amended(frame, "DTYPE", f"CALCULATION where {code} was not collected.", ["CALCULATION"])
        if any(code in _names(later) for later in list(formulas.values())[n:]):
            pool = append(pool, new)
        known.append(code)
        if code.startswith("_"):
            frame = amended(frame, "AVAL", f"{code} stands for: {method}")
        else:
            frame = with_value_methods(frame, "AVAL", {code: method})
            parts.append(new)
    return append(frame, *parts)


def _names(rule: Parameter) -> list[str]:
    of_value = [name for name in names(rule.value or "0") if not (rule.items and name == "AVAL")]
    return list(dict.fromkeys([*(name for item in rule.items for name in names(item)), *of_value]))


def _inputs(frame: DataFrame, code: str, rule: Parameter, known: list[str]) -> list[str]:
    used = _names(rule)
    if code in used:
        raise InputError(f"Parameter {code} is computed from itself. Give the computed one a new code.")
    if unknown := [name for name in used if name not in known and name not in frame]:
        raise InputError(
            *(
                f"Parameter {code}: {source(frame)} has no parameter or variable {name}, and none is defined before it."
                f"{suggest(name, known)}"
                for name in unknown
            )
        )
    inputs = [name for name in used if name in known]
    if not set(rule.carry) < set(inputs):
        raise InputError(f"Parameter {code} must use a parameter that it does not carry, and each that it does.")
    return inputs


def _gives_verdict(node: ast.expr) -> bool:
    """Whether the formula is a condition, or chooses among fixed values."""
    match node:
        case ast.IfExp(body=body, orelse=other):
            return _gives_verdict(body) and _gives_verdict(other)
        case ast.UnaryOp(operand=operand):
            return _gives_verdict(operand)
        case ast.Call(func=ast.Name(id=name)):
            return name in ("missing", "contains", "startswith")
    return isinstance(node, ast.Compare | ast.BoolOp | ast.Constant)


def _verdicts(
    pool: DataFrame, code: str, rule: Parameter, inputs: list[str], replicates: tuple[Replicates, ...], folder: Path
) -> tuple[DataFrame, str]:
    """Verdicts cannot be averaged, so replicates are summarised first and judged once."""
    counts = pool["PARAMCD"].isin(inputs) & holds(pool, rule.where, check_values=False)
    pool = add_replicates(pool[counts | pool["PARAMCD"].isin([code, *rule.carry])], replicates, check_values=False)
    new, method = _rows(pool[pool["_USED"]], code, rule.model_copy(update={"where": None}), inputs, folder)
    method += f" Only results where {rule.where} count." if rule.where else ""
    return put(new, _VERDICT=1.0), f"{method} Replicates count as their summary."


def _rows(pool: DataFrame, code: str, rule: Parameter, inputs: list[str], folder: Path) -> tuple[DataFrame, str]:
    occasion, shared = occasions(pool, rule.by)
    which, result = positions(pool["PARAMCD"], inputs), marked(pool, "_RESULT")
    own = (pool["PARAMCD"] == code).to_numpy()
    counts = holds(pool, rule.where, check_values=False).to_numpy() & ~np.isin(occasion, occasion[own & result])
    rows = np.flatnonzero(counts & (which >= 0) & ~pool["PARAMCD"].isin(rule.carry).to_numpy())
    if rule.items and rule.by is None and "VISIT" in pool:
        _check_one_sitting(pool, rows[result[rows]], occasion, which, code)
    rows, slot = _slots(pool, rows, occasion, which, code)
    new = computed(pool, rows, slot)
    wide = {}
    for n, name in enumerate(inputs):
        position = np.full(len(new), -1)
        position[slot[which[rows] == n]] = rows[which[rows] == n]
        if name in rule.carry:
            position = _carried(pool, np.flatnonzero((which == n) & result), new)
            cited = new["_SOURCES"] + " " + taken(sources_of(pool), position, new.index)
            new = put(new, _SOURCES=cited.str.strip())
        wordy = pool["AVAL"][which == n].isna().all() and (result & (which == n)).any()
        wide[name] = taken(pool["AVALC" if wordy else "AVAL"], position, new.index)
    values, words = _values(put(new, **wide), code, rule, inputs, folder)
    lacking = missing(values).to_numpy()
    message = f"{code} has no value on these occasions, as a result that it needs is missing or out of its range."
    report_records("note", new, lacking & (not code.startswith("_")), message, "VISIT", "ADT", "ATPT")
    unit, category = (
        commonest(np.zeros(m.sum(), int), pool[n][m], 1)[0] for n, m in (("_UNIT", own), ("_CAT", which >= 0))
    )
    new = put(emptied(new, "AVAL", "ANRLO", "ANRHI", "_CLSIG"), PARAMCD=code, _UNIT=rule.unit or unit)
    if own.any():
        new = put(new, DTYPE="CALCULATION", _NAME="", _CAT="", _TEST="")
    else:
        new = put(new, DTYPE="", _NAME=code, _CAT=category, _TEST=code)
    if kind_of(values) == "text":
        new = put(new, AVALC=values)
    elif _is_condition(rule, put(new, **wide)):
        new = put(new, AVAL=values, AVALC=texts(["N", "Y"], values.fillna(-1), new.index))
    else:
        new = put(new, AVAL=values)
    method = f"{words}. Each code stands for the result with the same {shared}"
    method += f", where {rule.where}" if rule.where else ""
    method += f"; but {', '.join(rule.carry)} for the latest result by ADT, or else the first." if rule.carry else "."
    return new[~lacking], method


def _check_one_sitting(pool: DataFrame, rows: Rows, occasion: Codes, which: Codes, code: str) -> None:
    """A questionnaire that was finished on a later day would be scored as two halves."""
    rows = rows[~matches(as_text(pool["VISIT"]), UNSCHEDULED)[rows]]
    visit = regrouped(pool["_SUBJECT"].to_numpy(), pool["VISIT"], get(pool, "ATPT"))[rows]
    found = DataFrame({"occasion": occasion[rows], "item": which[rows]}).groupby(visit).transform("nunique")
    in_parts = (found["occasion"] > 1) & (found["item"] == np.bincount(visit)[visit])
    message = (
        f'{code}: these items of one visit are on different days, and are scored apart. To join them, set by = "VISIT".'
    )
    report_records("warning", pool, as_mask(rows[in_parts], len(pool)), message, "PARAMCD", "VISIT", "ADT")


def _slots(pool: DataFrame, rows: Rows, occasion: Codes, which: Codes, code: str) -> tuple[Rows, Codes]:
    """The results that go into each computation. Replicates are paired in the order of time."""
    rows = rows[np.argsort(pool["_TIME"].to_numpy()[rows], kind="stable")]
    found = DataFrame({"occasion": occasion[rows], "which": which[rows]})
    repeats = found.groupby(["occasion", "which"])
    turn, size = repeats.cumcount().to_numpy(), repeats["which"].transform("size")
    uneven = (size.groupby(found["occasion"]).transform("nunique") > 1).to_numpy()
    result = marked(pool, "_RESULT")[rows]
    last = np.zeros(len(rows), bool)
    last[lowest(repeats.ngroup().to_numpy(), [-turn], result)] = True
    message = (
        f"{code}: these results were repeated on an occasion when others that it needs were not. The last is used."
    )
    report_records("warning", pool.iloc[rows[uneven]], (result & ~last)[uneven], message, "PARAMCD", "ADT", "AVAL")
    kept = result & (last | ~uneven)
    return rows[kept], regrouped(occasion[rows][kept], np.where(uneven, 0, turn)[kept])


def _carried(pool: DataFrame, rows: Rows, new: DataFrame) -> Rows:
    """For each new row, the subject's latest of these rows up to its date, or else the first; -1 if there is none."""

    def keys(frame: DataFrame) -> np.ndarray:
        days = ((frame["ADT"] - pd.Timestamp("1800-01-01")) / DAY).fillna(0)
        return (frame["_SUBJECT"] * 1e6 + days).to_numpy()

    if not len(rows):
        return np.full(len(new), -1)
    known = keys(pool)[rows]
    order = np.lexsort([pool["_TIME"].to_numpy()[rows], known])
    rows, after = rows[order], np.searchsorted(known[order], keys(new), side="right")
    earlier, later = rows[np.maximum(after - 1, 0)], rows[np.minimum(after, len(rows) - 1)]
    subject, wanted = pool["_SUBJECT"].to_numpy(), new["_SUBJECT"].to_numpy()
    return np.select([subject[earlier] == wanted, subject[later] == wanted], [earlier, later], -1)


def _evaluated(wide: DataFrame, text: str, inputs: list[str]) -> Series:
    """A condition is 1 or 0, and missing if a result that it uses is."""
    values = evaluate(wide, text)
    if values.dtype != bool:
        return values
    lacking = [missing(wide[name]) for name in names(text) if name in (*inputs, "AVAL")]
    return values.astype(float).mask(np.logical_or.reduce([np.zeros(len(wide), bool), *lacking]))


def _is_condition(rule: Parameter, wide: DataFrame) -> bool:
    return bool(rule.value) and not rule.map and evaluate(wide.iloc[:0], str(rule.value)).dtype == bool


def _values(wide: DataFrame, code: str, rule: Parameter, inputs: list[str], folder: Path) -> tuple[Series, str]:
    steps = []
    if rule.items:
        items = {item: _evaluated(wide, item, inputs) for item in rule.items}
        if wordy := [item for item, values in items.items() if kind_of(values) != "number"]:
            raise InputError(f"Parameter {code}: {', '.join(wordy)} must be numbers. Give such an item a `map`.")
        answers, fewest = DataFrame(items), rule.at_least or len(items)
        total, answered = answers.sum(axis=1), answers.count(axis=1)
        values = {"sum": total, "mean": total / answered, "prorated": total / answered * len(items)}[rule.take]
        values = Series(significant(values.where(answered >= fewest), 14), index=wide.index)
        wide = put(wide, AVAL=values)
        what = f"{len(items)} times the mean" if rule.take == "prorated" else f"The {rule.take}"
        steps.append(f"{what} of the answered items {', '.join(rule.items)}, if at least {fewest} were")
    if rule.value:
        values = _evaluated(wide, rule.value, inputs)
        steps.append(f"with that as AVAL, {rule.value}" if rule.items else rule.value)
    if kind_of(values) == "date":
        raise InputError(f'Parameter {code}: "{rule.value}" is a date, not a number or text.')
    if rule.map:
        found, words = looked_up(values, rule, folder)
        message = f"The map of {code} has no entry for these values. Add them."
        unlisted = np.isnan(found) & ~missing(values)
        report_records("error", put(wide, AVALC=as_text(values)), unlisted, message, "VISIT", "AVALC")
        values = Series(found, index=wide.index)
        steps.append(words)
    return values, "; then ".join(steps)
