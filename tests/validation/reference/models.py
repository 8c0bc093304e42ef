"""Runs the reference cases of the regression models through the public API, and names the results as they do."""

import math
import re
from collections.abc import Callable

import pandas as pd

from tlf.stats import Estimate, Result, ancova, gee, glmm, lmm, mmrm, multinomial

Flat = dict[str, float | str | None]

_RANDOM_INTERCEPT = re.compile(r"\+\s*\(\s*1\s*\|\s*([\w.]+)\s*\)")


def _run(model: Callable[..., Result], case: dict, data: pd.DataFrame | None, **arguments) -> Result:
    assert data is not None
    options = case["options"]
    classes = {
        name: pd.Categorical(data[name].where(data[name].isin(list(map(str, levels)))), list(map(str, levels)))
        for name, levels in options.get("factors", {}).items()
    }
    means = options.get("lsmeans") or {}
    return model(
        data.assign(**classes),
        _RANDOM_INTERCEPT.sub("", case["model"]["formula"]),
        arm=means.get("treatment"),
        by=means.get("by"),
        level=options.get("level", 0.95),
        **arguments,
    )


def _fields(estimate: Estimate) -> dict[str, float]:
    ratio = estimate.exp()
    plain = {name: getattr(estimate, name) for name in ("estimate", "se", "df", "lower", "upper", "p")}
    return plain | {"ratio": ratio.estimate, "ratio_lower": ratio.lower, "ratio_upper": ratio.upper}


def _flat(result: Result) -> dict[str, float]:
    flat: dict[str, float] = {"n_obs": result.n}
    for e in result.estimates:
        at = f"@{e.at}" if e.at else ""
        if e.kind == "coef":
            key, fields = "/".join(filter(None, ("coef", e.at, e.term))), _fields(e)
        elif e.kind == "lsmean":
            key, fields = f"lsmean/{e.term}{at}", _fields(e)
        elif e.kind == "diff":
            key, fields = f"diff/{e.term}-{e.versus}{at}", _fields(e)
        elif e.kind == "type3" and math.isnan(e.df):
            key, fields = f"type3/{e.term}", {"num_df": e.num_df, "chisq": e.statistic, "p_chisq": e.p}
        elif e.kind == "type3":
            key = f"type3/{e.term}"
            fields = {"num_df": e.num_df, "den_df": e.df, "F": e.statistic, "p": e.p, "ss": e.estimate}
        elif e.kind == "cov":
            key, fields = "cov", {e.term: e.estimate}
        else:
            continue
        flat |= {f"{key}/{name}": value for name, value in fields.items()}
    return flat


def _with_nulls(flat: dict[str, float]) -> Flat:
    return {key: None if math.isnan(value) else value for key, value in flat.items()}


def _ancova(case: dict, data: pd.DataFrame | None) -> Flat:
    result = _run(ancova, case, data)
    own = {"error_df": result.get("fit", "error df").estimate, "mse": result.get("cov", "Residual").estimate}
    return _with_nulls(_flat(result) | own)


def _mixed(model: Callable[..., Result], case: dict, data: pd.DataFrame | None, **arguments) -> dict[str, float]:
    options = case["options"]
    arguments = {"df": options["df"], "information": options.get("information", "observed")} | arguments
    result = _run(model, case, data, subject=options["subject"], **arguments)
    return _flat(result) | {"neg2_res_loglik": result.get("fit", "-2 res log likelihood").estimate}


def _mmrm(case: dict, data: pd.DataFrame | None) -> Flat:
    options = case["options"]
    return _with_nulls(_mixed(mmrm, case, data, visit=options["visit"], covariance=options["covariance"]))


def _lmm(case: dict, data: pd.DataFrame | None) -> Flat:
    large_sample = {key: value for key, value in _mixed(lmm, case, data, df="normal").items() if key.endswith("chisq")}
    return _with_nulls(_mixed(lmm, case, data) | large_sample)


def _glmm(case: dict, data: pd.DataFrame | None) -> Flat:
    options = case["options"]
    result = _run(glmm, case, data, subject=options["subject"], family=options["family"], points=options["points"])
    # For a fit by quadrature, the cases give the integral itself at the estimates, not the approximation to it.
    deviance = "-2 log likelihood" if options["points"] == 1 else "-2 log likelihood, fine quadrature"
    return _with_nulls(_flat(result) | {"neg2_loglik": result.get("fit", deviance).estimate})


def _gee(case: dict, data: pd.DataFrame | None) -> Flat:
    options = case["options"]
    family = options["family"].replace("_", "-")
    arguments = {"cluster": options["cluster"], "family": family, "correlation": options["correlation"]}
    result = _run(gee, case, data, **arguments)
    flat = _flat(result) | {
        "n_clusters": result.get("fit", "clusters").estimate,
        "working_correlation": result.get("cov", "Correlation").estimate,
        "pearson_scale": result.get("cov", "Scale").estimate,
    }
    if family == "negative-binomial":
        flat["nb_k"] = result.get("cov", "Dispersion").estimate
    for correction in ("mancl-derouen", "kauermann-carroll", "fay-graubard"):
        corrected = _run(gee, case, data, correction=correction, **arguments)
        flat |= {f"se_{correction.replace('-', '_')}/{e.term}": e.se for e in corrected.select("coef")}
    return _with_nulls(flat)


def _multinomial(case: dict, data: pd.DataFrame | None) -> Flat:
    result = _run(multinomial, case, data, cluster=case["options"].get("cluster"))
    return _with_nulls(_flat(result) | {"neg2_loglik": result.get("fit", "-2 log likelihood").estimate})


METHODS: dict[str, Callable[[dict, pd.DataFrame | None], Flat]] = {
    "ancova": _ancova,
    "mmrm": _mmrm,
    "lmm": _lmm,
    "glmm": _glmm,
    "gee": _gee,
    "multinomial": _multinomial,
}
