"""Runs the reference cases other than the regression models', and names the results as the cases do."""

import ast
import operator
import re
from collections.abc import Callable
from functools import partial
from itertools import product

import pandas as pd

from adam import round_half_away
from tlf import stats
from tlf.stats import Estimate, Result

Flat = dict[str, float | str | None]

_SURV = re.compile(r"\s*Surv\((.*?)\)\s*~(.*)")
_STRATA = re.compile(r"strata\((.*)\)")
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def listed(value) -> list:
    """The cases write a list of one as its bare value."""
    return [] if value is None else value if isinstance(value, list) else [value]


def _put(key: str, estimate: Estimate, *same: str, **renamed: str) -> Flat:
    """Fields of an estimate under `key/`, by their own names or by the case's."""
    fields = {name: name for name in same} | renamed
    return {f"{key}/{name}".lstrip("/"): getattr(estimate, field) for name, field in fields.items()}


def _level(case: dict) -> float:
    return case["options"].get("level", 0.95)


def _with_factors(case: dict, data: pd.DataFrame) -> pd.DataFrame:
    factors = {name: list(map(str, listed(levels))) for name, levels in (case["options"].get("factors") or {}).items()}
    return data.assign(**{k: pd.Categorical(data[k].where(data[k].isin(v)), v) for k, v in factors.items()})


def _describe(case, data) -> Flat:
    options, flat = case["options"], {}
    for group, rows in data.groupby(options["group"]) if options.get("group") else [("all", data)]:
        for e in stats.describe(rows[options["variable"]], percentiles=listed(options.get("percentiles"))).estimates:
            flat[f"{group}/{f'p{e.at}' if e.at else e.kind}"] = e.estimate
    return flat


def _arithmetic(node: ast.expr) -> float:
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)](_arithmetic(node.left), _arithmetic(node.right))
    if isinstance(node, ast.UnaryOp):
        return _OPERATORS[type(node.op)](_arithmetic(node.operand))
    return float(ast.literal_eval(node))


def _round(case, data) -> Flat:
    flat = {}
    for text, places in zip(listed(case["options"]["values"]), listed(case["options"]["decimals"]), strict=True):
        value = _arithmetic(ast.parse(text, mode="eval").body)
        flat[f"{text} to {places}"] = f"{round_half_away(value, places):.{places}f}"
    return flat


def _fisher(case, data) -> Flat:
    table = case["options"]["table"]
    two_by_two = len(table) == len(table[0]) == 2
    fisher = partial(stats.fisher, table, drop_empty=False)  # a case states its table's rows and columns
    result = fisher(odds_ratio=two_by_two, level=_level(case))
    flat = {"p": result.get("test").p}
    if two_by_two:
        flat |= {f"p_{side}": fisher(sides=side).get("test").p for side in ("less", "greater")}
        flat |= _put("odds_ratio", result.get("odds_ratio"), "estimate", exact_lower="lower", exact_upper="upper")
    return flat


def _proportion(case, data) -> Flat:
    flat = {}
    for x, n in zip(listed(case["options"]["x"]), listed(case["options"]["n"]), strict=True):
        for method in ("wilson", "clopper-pearson"):
            found = stats.proportion(x, n, interval=method, level=_level(case)).get("proportion")
            flat |= _put(f"{x}of{n}/{method.replace('-', '_')}", found, "lower", "upper")
    return flat


def _risk_difference(case, data) -> Flat:
    flat = {}
    for counts in zip(*(listed(case["options"][name]) for name in ("x1", "n1", "x2", "n2")), strict=True):
        key = "{}of{}-{}of{}".format(*counts)
        for method in ("newcombe", "miettinen-nurminen"):
            found = stats.risk_difference(*counts, interval=method, level=_level(case)).get("diff")
            flat |= _put(key, found, "estimate") | _put(f"{key}/{method.replace('-', '_')}", found, "lower", "upper")
    return flat


def _cmh(case, data) -> Flat:
    options, data, flat = case["options"], _with_factors(case, data), {}
    cmh = partial(stats.cmh, data, response=options["column"], arm=options["row"], strata=listed(options.get("strata")))
    for statistic in ("general-association", "row-mean-scores"):
        test = cmh(statistic=statistic).get("test")
        flat |= _put(statistic.replace("-", "_"), test, "p", chisq="statistic", df="num_df")
    rows, columns = (pd.Categorical(data[options[side]]).categories for side in ("row", "column"))
    if len(rows) == len(columns) == 2:
        result = cmh(outcome=columns[0], level=_level(case))
        flat |= _put("odds_ratio", result.select("odds_ratio")[0], "estimate", "lower", "upper")
        flat |= _put("risk_difference", result.select("diff")[0], "estimate", "se", "lower", "upper")
    return flat


def _hodges_lehmann(case, data) -> Flat:
    columns = case["options"]["first"], case["options"]["second"]
    shift = stats.paired_hodges_lehmann(data, *columns, level=_level(case)).get("diff")
    test = stats.signed_rank(data, *columns).get("test")
    flat = _put("", shift, "n", "estimate", "lower", "upper")
    return flat | _put("", test, signed_rank_S="statistic", signed_rank_p="p")


def _pearson(case, data) -> Flat:
    options, flat = case["options"], {}
    for key, adjust in (("fisher_z", False), ("fisher_z_bias_adjusted", True)):
        r = stats.pearson(data, options["x"], options["y"], bias_adjust=adjust, level=_level(case)).get("correlation")
        flat |= _put("", r, "n", "p", r="estimate") | _put(key, r, "lower", "upper")
    return flat


def _kaplan_meier(case, data) -> Flat:
    options, flat = case["options"], {}
    columns = options["time"], options["event"], options.get("group")
    for e in stats.kaplan_meier(
        data, *columns, landmarks=listed(options.get("landmarks")), level=_level(case)
    ).estimates:
        group = e.term or "all"
        if e.kind == "quantile":
            flat |= _put(f"{group}/q{e.at}", e, "estimate", "lower", "upper")
        elif e.kind == "survival":
            flat |= _put(f"{group}/at{e.at}", e, "se", "lower", "upper", survival="estimate")
        else:
            flat[f"{group}/{e.kind}"] = e.estimate
    return flat


def _survival_formula(case: dict) -> tuple[list[str], str, list[str]]:
    """The arguments of Surv(), the effects and the strata."""
    outcome, right = _SURV.fullmatch(case["model"]["formula"]).groups()
    terms = [term.strip() for term in right.split("+")]
    strata = [name.strip() for term in terms if (found := _STRATA.fullmatch(term)) for name in found[1].split(",")]
    effects = " + ".join(term for term in terms if not _STRATA.fullmatch(term))
    return [name.strip() for name in outcome.split(",")], effects, strata


def _logrank(case, data) -> Flat:
    (time, event), group, strata = _survival_formula(case)
    log_rank = partial(stats.log_rank, _with_factors(case, data), time, event, group, strata=strata)
    result = log_rank()
    flat = _put("", result.get("test"), "p", chisq="statistic", df="num_df")
    for score in result.select("score"):
        flat |= {"observed_minus_expected": score.estimate, "variance": score.se**2}
        flat["p_one_sided"] = log_rank(sides="less").get("test").p
    return flat


def _fit_cox(case: dict, data: pd.DataFrame, **clustering) -> tuple[Result, Flat]:
    (*start, time, event), effects, strata = _survival_formula(case)
    settings = {"strata": strata, "start": next(iter(start), None), "ties": case["options"]["ties"]}
    result = stats.cox(_with_factors(case, data), time, event, effects, level=_level(case), **settings, **clustering)
    flat = {"n_obs": result.n, "events": result.get("fit", "events").estimate}
    flat["neg2_loglik"] = result.get("fit", "-2 log likelihood").estimate
    for e in result.select("coef"):
        flat |= _put(f"coef/{e.term}", e, "estimate", "se", "lower", "upper", "p")
        flat |= _put(f"coef/{e.term}", e.exp(), ratio="estimate", ratio_lower="lower", ratio_upper="upper")
    return result, flat


def _cox(case, data) -> Flat:
    flat = _fit_cox(case, data, cluster=case["options"].get("cluster"))[1]
    return flat | {f"se_model/{e.term}": e.se for e in _fit_cox(case, data)[0].select("coef")}


def _cox_frailty(case, data) -> Flat:
    result, flat = _fit_cox(case, data, frailty=case["options"]["cluster"])
    return flat | {"theta": result.get("cov", "Frailty").estimate, "lr_chisq": result.get("test", "Frailty").statistic}


def _ancova_by(case: dict, data: pd.DataFrame, column: str) -> list[Result]:
    parts = _with_factors(case, data).groupby(column, observed=True)
    return [stats.ancova(rows, case["model"]["formula"], level=_level(case)) for _, rows in parts]


def _rubin(case, data) -> Flat:
    options = case["options"]
    term = options.get("term", "")
    if data is None:
        given = zip(options["estimates"], options["se"], strict=True)
        results = [Result("Given", (Estimate("coef", term, estimate=x, se=se),), level=_level(case)) for x, se in given]
    else:
        results = _ancova_by(case, data, options["imputation"])
    flat: Flat = {"m": len(results)}
    for key, df in (("barnard_rubin", options["complete_df"]), ("rubin_1987", None)):
        pooled = stats.rubin(results, complete_df=df, variances=True)
        flat |= _put(key, pooled.get("coef", term), "estimate", "se", "df", "lower", "upper", "p")
    flat |= {part: pooled.get(f"coef_{part}", term).estimate for part in ("within", "between", "relative_increase")}
    return flat | {"total": pooled.get("coef", term).se ** 2}


def _bounds(case: dict) -> Result:
    return stats.sequential_bounds(listed(case["options"]["information"]), alpha=case["options"]["alpha_one_sided"])


def _group_sequential(case, data) -> Flat:
    result, flat = _bounds(case), {}
    for bound in result.select("bound"):
        flat |= _put(f"look{bound.at}", bound, z="estimate", nominal_p="p")
        flat |= _put(f"look{bound.at}", result.get("alpha_spent", at=bound.at), cumulative_alpha="estimate")
    return flat


def _chw(case, data) -> Flat:
    options = case["options"]
    stages = [result.get("coef", options["term"]) for result in _ancova_by(case, data, options["stage"])]
    result = stats.cui_hung_wang(
        stages, options["weights"], sides="less" if options["benefit"] == "lower" else "greater"
    )
    flat: Flat = {"z_chw": result.get("test").statistic}
    for stage in result.select("stage"):
        flat |= _put(f"stage{stage.at}", stage, "p", z="statistic")
    return flat


def _conditional_power(case, data) -> Flat:
    options, bound = case["options"], _bounds(case).get("bound", at="2").estimate
    flat: Flat = {"final_bound": bound}
    for z, n2 in product(listed(options["z1"]), listed(options["n2"])):
        power = stats.conditional_power(z, options["n1"], n2, information=options["information"][0], bound=bound)
        flat[f"z1={z},n2={n2}/conditional_power"] = power.get("conditional_power").estimate
    return flat


METHODS: dict[str, Callable[[dict, pd.DataFrame | None], Flat]] = {
    "chw": _chw,
    "cmh": _cmh,
    "conditional_power": _conditional_power,
    "cox": _cox,
    "cox_frailty": _cox_frailty,
    "describe": _describe,
    "fisher": _fisher,
    "group_sequential": _group_sequential,
    "hodges_lehmann": _hodges_lehmann,
    "kaplan_meier": _kaplan_meier,
    "logrank": _logrank,
    "pearson": _pearson,
    "proportion_ci": _proportion,
    "risk_difference_ci": _risk_difference,
    "round": _round,
    "rubin": _rubin,
}
