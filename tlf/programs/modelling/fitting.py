"""Fitting a model to one data set or to many imputed ones, with its step-down and its fallbacks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pandas import DataFrame

from adam.problems import InputError, suggest
from tlf import stats
from tlf.programs.modelling import unadjusted
from tlf.programs.modelling.options import FORMULA, TRT, VISIT, Model
from tlf.programs.modelling.recent import once
from tlf.programs.modelling.sample import EVENT, Endpoint, Y, column_name

#: The variables of an effect. The fitters' own name for it is not imported, as reading a study must not wait for them.
Term = tuple[str, ...]

Contrasts = Mapping[str, Mapping[str, float]]
UNADJUSTED = ("fisher", "hodges-lehmann")
_LINEAR = ("ancova", "mmrm", "crossover", "lmm", "hodges-lehmann")


@dataclass(frozen=True)
class Fitted:
    result: stats.Result
    model: Model
    #: The effects that were kept.
    terms: tuple[Term, ...]
    #: The tests that removed the others.
    removed: tuple[stats.Estimate, ...] = ()
    #: The models that were tried first, and failed.
    failed: tuple[stats.Result, ...] = ()

    @property
    def by_visit(self) -> bool:
        return has_visit(self.terms)

    @property
    def failure(self) -> str:
        """Why no comparison can be made, if that is so."""
        differences = self.result.select("diff")
        if self.result.reason or not differences or any(math.isfinite(e.p) for e in differences):
            return self.result.reason
        return next((e.reason for e in differences if e.reason), "the comparison has no standard error")

    def get(self, kind: str, term: str = "", versus: str = "", at: str = "") -> stats.Estimate:
        absent = stats.Estimate(kind, term, versus, at, reason=self.result.reason or "there are no data for it")
        return next(iter(self.result.select(kind, term, versus, at)), absent)


def terms_of(model: Model) -> tuple[Term, ...]:
    from tlf.stats.models.formula import parse_formula

    effects = (text if FORMULA.fullmatch(text) else column_name(text) for text in (*model.effects, *model.covariates))
    return parse_formula("~ " + " + ".join(["1", *effects])).terms


def has_visit(terms: Sequence[Term]) -> bool:
    return any(VISIT in term for term in terms)


def family_of(model: Model, endpoint: Endpoint) -> str:
    if model.method in ("gee", "glmm") and model.family:
        return model.family
    return "binomial" if endpoint.kind == "binary" and model.method not in _LINEAR else "gaussian"


@dataclass(frozen=True)
class Fitter:
    endpoint: Endpoint
    #: The data, or its completed copies.
    frames: Sequence[DataFrame]
    #: Whether the data are of several visits.
    joint: bool
    contrasts: Contrasts | None = None
    residuals: bool = False
    #: In a subgroup, the effects that the step-down removed from the model of all subjects.
    without: Sequence[str] | None = None

    def best(self) -> Fitted:
        """The first of the models that gives a comparison."""
        failed: list[Fitted] = []
        for model in self.endpoint.options.models:
            fitted = self._stepped_down(model)
            if not fitted.failure or not len(self.frames[0]):
                break
            failed.append(fitted)
        tried = (replace(other.result, reason=other.failure) for other in failed if other is not fitted)
        return replace(fitted, failed=tuple(tried))

    def _stepped_down(self, model: Model) -> Fitted:
        options = self.endpoint.options
        if self.without is not None:
            return self.fit(model, tuple(term for term in terms_of(model) if ":".join(term) not in self.without))
        fitted = self.fit(model, terms_of(model))
        planned = {frozenset(term): ":".join(term) for term in terms_of(options)}
        for text in options.step_down:
            effect = frozenset(name.strip() for name in text.split(":"))
            if effect not in planned:
                raise InputError(f'step_down: "{text}" is not an effect.{suggest(text, planned.values())}')
            term = next((term for term in fitted.terms if frozenset(term) == effect), None)
            if term is None:
                continue
            test = fitted.get("type3", ":".join(term))
            # An effect that cannot be tested has not been shown to be dispensable.
            if not test.p >= options.stay or any(effect < set(other) for other in fitted.terms):
                break
            smaller = self.fit(model, tuple(other for other in fitted.terms if other != term))
            fitted = replace(smaller, removed=(*fitted.removed, test))
        return fitted

    def fit(self, model: Model, terms: tuple[Term, ...]) -> Fitted:
        if model.method in UNADJUSTED:
            terms = ((TRT,), (VISIT,), (TRT, VISIT)) if self.joint else ((TRT,),)
        terms = tuple(term for term in terms if not set(term) & set(self.endpoint.absent))
        if not self.frames[1:]:
            return Fitted(self._one(model, terms, self.frames[0]), model, terms)
        options = self.endpoint.options
        df = "model" if options.imputation and options.imputation.df == "barnard-rubin" else None
        asked = (options.level, options.sides, df, self.endpoint.kind, self.joint, self.contrasts, self.residuals)

        def pooled() -> stats.Result:
            return stats.rubin([self._one(model, terms, frame) for frame in self.frames], complete_df=df)

        return Fitted(once(pooled, self.frames, model, terms, asked), model, terms)

    def _one(self, model: Model, terms: tuple[Term, ...], data: DataFrame) -> stats.Result:
        """The call of tlf.stats that fits the model to one data set."""
        options, method = self.endpoint.options, model.method
        keys: dict[str, Any] = {"level": options.level, "sides": options.sides}
        if method in UNADJUSTED:
            return unadjusted.compare(method, self.endpoint, data, self.joint, keys)
        if (TRT,) in terms:
            keys |= {"arm": TRT, "by": VISIT if has_visit(terms) else None, "contrasts": self.contrasts or None}
        effects = " + ".join(":".join(term) for term in terms) or "1"
        if model.offset:
            effects += f" + offset({column_name(model.offset)})"
        cluster = model.cluster and column_name(model.cluster)
        if method == "cox":
            keys |= {"strata": [column_name(name) for name in model.strata], "ties": model.ties, "cluster": cluster}
            return stats.cox(data, Y, EVENT, effects, frailty=model.frailty and column_name(model.frailty), **keys)

        family, df = family_of(model, self.endpoint), model.df
        if method == "glmm" and family == "gaussian":  # which is a linear model, with degrees of freedom of its own
            method, df = "lmm", None
        if method == "glmm" and family not in ("binomial", "poisson"):
            return stats.Result("Generalized linear mixed model", reason=f"it has no {family} family")
        if df and method not in ("ancova", "logistic", "multinomial"):
            keys["df"] = df
        if self.residuals and method in (*_LINEAR, "gee"):
            keys["residuals"] = True
        groups = {"cluster": cluster} if cluster else {"subject": "USUBJID"}
        match method:
            case "mmrm" | "crossover":
                return _repeated(model, f"{Y} ~ {effects}", data, keys)
            case "lmm":
                nested = cluster != "USUBJID" and data["USUBJID"].duplicated().any()
                keys |= groups | ({"subject": "USUBJID"} if nested else {})
            case "glmm":
                keys |= groups | {"family": family, "points": model.points}
            case "gee":
                keys |= groups | {"family": family, "correlation": model.correlation, "correction": model.correction}
            case "multinomial" if cluster or self.joint or self.endpoint.job.arms[0].by_record:
                keys |= groups
        result: stats.Result = getattr(stats, method)(data, f"{Y} ~ {effects}", **keys)
        return result


def _repeated(model: Model, formula: str, data: DataFrame, keys: dict[str, Any]) -> stats.Result:
    keys = keys | {"subject": "USUBJID"} | ({"covariance": model.covariance} if model.covariance else {})
    if model.method == "mmrm":
        return stats.mmrm(data, formula, visit=VISIT, **keys)
    if len(data[VISIT].cat.categories) == 1:
        return stats.crossover(data, formula, visit=TRT, **keys)
    # A subject's errors are correlated over all of its treatments and visits.
    occasion = data[TRT].astype(str) + " " + data[VISIT].astype(str)
    return stats.crossover(data.assign(occasion=occasion), formula, visit="occasion", **keys)
