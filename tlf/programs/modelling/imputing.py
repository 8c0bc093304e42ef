"""Completed copies of a model's data: every subject of the population at every visit."""

import ast
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from adam.expressions import evaluate, names
from adam.expressions.syntax import conjuncts, parse
from adam.problems import InputError
from tlf import stats
from tlf.programs.job import Job
from tlf.programs.modelling.options import CHANGES, TRT, VISIT, Imputation
from tlf.programs.modelling.recent import once
from tlf.programs.modelling.sample import Endpoint, Y, analysed, column_name, expression_of
from tlf.programs.records import Records


class Completed(NamedTuple):
    #: Empty if nothing was imputed.
    frames: list[DataFrame]
    #: How many responses are missing, and what was done about it.
    missing: str
    note: str
    #: Why imputing failed.
    reason: str = ""


def complete(
    endpoint: Endpoint, rules: Imputation, visits: dict[str, Records], fitted: list[str], extra: list[str]
) -> Completed:
    """Imputes from all of `visits`, and gives the rows of those that are `fitted`."""
    job = endpoint.job
    if job.arms[0].by_record:
        raise InputError("imputation: there is none for a crossover, whose subjects have several treatments.")
    _refuse_subjects_in_where(job)
    subjects = pd.concat(
        DataFrame({"USUBJID": arm.subjects.column("USUBJID").to_numpy(), TRT: arm.label}, arm.subjects.rows)
        for arm in job.arms
    ).astype({TRT: pd.CategoricalDtype(endpoint.arms)})
    wanted = len(subjects) * len(fitted)
    absent = wanted - sum(endpoint.known(visits[visit]).of(arm).n for visit in fitted for arm in job.arms)
    share = f"{absent} of {wanted} ({job.decimals.percentage(100 * absent / max(wanted, 1))}%)"
    if rules.above:
        job.footnote(f"Missing responses are imputed only where they are more than {rules.above:g}% of all.")
    if 100 * absent <= rules.above * wanted:
        return Completed([], share, "")

    formula = _formula(endpoint, rules)
    inputs = [name for name in names(formula) if name != rules.value] if formula else []
    predictors = list(dict.fromkeys([*_covariates(endpoint), *rules.predictors, *inputs]))
    carried = dict.fromkeys([*predictors, *endpoint.variables, *extra])
    wide = subjects.assign(**{column_name(n): _per_subject(endpoint, n, subjects.index) for n in carried})
    values = {f"at {visit}": _values(endpoint, rules, found) for visit, found in visits.items()}
    values |= _other_parameters(endpoint, rules)
    wide = wide.assign(**{name: column.reindex(wide.index) for name, column in values.items()})
    used = [*map(column_name, predictors), *values, *([] if rules.by_arm else [TRT])]
    data = wide[list(dict.fromkeys(["USUBJID", TRT, *used]))]
    imputed = once(lambda: _impute(data, used, rules), [data], used, rules)
    frames = _long(endpoint, rules, formula, wide, imputed.datasets, fitted) if imputed.datasets else []
    known = [*(endpoint.words(name) for name in predictors), *([] if rules.by_arm else ["treatment"])]
    known += ["the values at all visits"] * (len(visits) > 1) + ["other endpoints"] * bool(rules.parameters)
    note = f"{imputed.method.replace(TRT, 'arm')}{', from ' * bool(known)}{', '.join(known)}."
    return Completed(frames, share, note, expression_of(imputed.reason))


def _refuse_subjects_in_where(job: Job) -> None:
    """A subject whose records `where` leaves out stays in the population, and would have all its values imputed."""
    for part in conjuncts(parse(job.output.where or "True")):
        used = names(condition := ast.unparse(part))
        if used and job.subjects.data.has(*used) and job.subjects.where(condition).n < job.subjects.n:
            remedy = "Move that condition from where to subjects."
            raise InputError(f"imputation: it would fill in the subjects that {condition} leaves out. {remedy}")


def _covariates(endpoint: Endpoint) -> list[str]:
    """An imputation model must hold what the analysis model does. Clusters are not modelled."""
    apart = {name for model in endpoint.options.models for name in (model.cluster, "USUBJID")}
    return [name for name in endpoint.variables if name not in apart]


def _formula(endpoint: Endpoint, rules: Imputation) -> str:
    """The response in terms of the imputed value, if that is another variable."""
    if rules.value in (None, endpoint.response):
        return ""
    formula = re.sub(rf"\b({'|'.join(CHANGES)})\b", lambda found: f"({CHANGES[found[1]]})", endpoint.response)
    if endpoint.options.log or rules.value not in names(formula):
        raise InputError(f"imputation: the response cannot be worked out from {rules.value}. Leave out value.")
    return formula


def _values(endpoint: Endpoint, rules: Imputation, records: Records) -> Series:
    """By the subject's row in ADSL."""
    if rules.value in (None, endpoint.response):
        known = endpoint.known(records).one_each("Imputation")
        if endpoint.options.log:
            endpoint.refuse_no_logarithm(known)
        values = endpoint.coded(known.column(endpoint.logged(endpoint.response)))
    else:
        known = records.where(f"not missing({rules.value})").one_each("Imputation")
        values = known.numbers(str(rules.value))
    return Series(values, known.data.subject[known.rows])


def _other_parameters(endpoint: Endpoint, rules: Imputation) -> dict[str, Series]:
    job, values = endpoint.job, {}
    for code, _, records in job.parameters(analysed(job), rules.parameters) if rules.parameters else ():
        for visit, found in records.where("not missing(AVAL)").split(VISIT).items() if code != endpoint.code else ():
            if visit:
                rows = found.one_each("Imputation").rows
                values[f"{code} at {visit}"] = Series(found.numbers("AVAL"), found.data.subject[rows])
    return values


def _per_subject(endpoint: Endpoint, expression: str, index: pd.Index) -> Series:
    """A covariate from ADSL, or else from any record of the parameter, so that dropouts keep their baseline."""
    job = endpoint.job
    in_adsl = all(name in job.subjects.data.frame for name in names(expression))
    records = job.subjects if in_adsl else endpoint.whole.among(job.subjects)
    found = DataFrame({"row": records.data.subject[records.rows], "value": endpoint.covariate(records, expression)})
    found = found.dropna().drop_duplicates()
    if (varies := found["row"].duplicated()).any():
        subject = min(records.data.adsl["USUBJID"].take(found["row"][varies]))
        raise InputError(f"imputation: {expression} must have one value for each subject, but {subject} has several.")
    return found.set_index("row")["value"].reindex(index)


def _impute(wide: DataFrame, used: list[str], rules: Imputation) -> "stats.Imputations":
    by = TRT if rules.by_arm else None
    if rules.method == "chained":
        return stats.impute_chained(wide, used, subject="USUBJID", seed=rules.seed, by=by, count=rules.count)
    numbers = [name for name in used if not isinstance(wide[name].dtype, pd.CategoricalDtype)]
    indicators = {}
    for name in (name for name in used if name not in numbers):
        if wide[name].isna().any():
            raise InputError(f'imputation: mcmc cannot impute the classes of {expression_of(name)}. Use "chained".')
        for level in wide[name].cat.remove_unused_categories().cat.categories[1:]:
            indicators[f"{name} {level}"] = (wide[name] == level).astype(float)
    data = wide.assign(**indicators)
    return stats.impute_mcmc(
        data, [*indicators, *numbers], subject="USUBJID", seed=rules.seed, by=by, count=rules.count
    )


def _long(
    endpoint: Endpoint, rules: Imputation, formula: str, wide: DataFrame, copies: Sequence[DataFrame], visits: list[str]
) -> list[DataFrame]:
    """Each copy with a row for each subject and visit. All are worked out together, and then parted."""
    others = wide.drop(columns=list(copies[0])).take(np.tile(np.arange(len(wide)), len(copies)))
    every = pd.concat([pd.concat(copies, ignore_index=True), others.reset_index(drop=True)], axis=1)
    parts = []
    for visit in visits:
        values = every[f"at {visit}"]
        if formula:
            values = endpoint.coded(evaluate(every.assign(**{str(rules.value): values}), formula, check_values=False))
        elif endpoint.kind == "binary" and not np.isin(values, (0, 1)).all():
            raise InputError('imputation: mcmc cannot impute a yes-or-no response. Use "chained", or give value.')
        parts.append(every.filter(regex=r"^\w+$").assign(**{Y: values, VISIT: visit}))
    long = pd.concat(parts).astype({VISIT: pd.CategoricalDtype(visits)})
    return [copy.reset_index(drop=True) for _, copy in long.groupby(long.index // len(wide))]
