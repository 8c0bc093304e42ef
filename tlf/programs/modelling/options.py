"""What a study file says about a model, whichever table or figure shows it."""

import re
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from adam.expressions import Expression
from adam.settings import Settings, Several
from tlf.programs.visits import VisitOptions

#: What effects call the output's arms, and the visit.
TRT, VISIT = "TRT", "AVISIT"
#: Effects such as "TRT * AVISIT + BASE". Anything else is an expression that gives one covariate.
FORMULA = re.compile(r"\s*[^\W\d]\w*(\s*[+:*]\s*[^\W\d]\w*)*\s*")

Method = Literal[
    "ancova", "mmrm", "crossover", "lmm", "logistic", "glmm", "gee", "multinomial", "cox", "fisher", "hodges-lehmann"
]
#: ADaM's changes from baseline, each with its definition.
CHANGES = {
    "CHG": "AVAL - BASE",
    "PCHG": "100 * (AVAL - BASE) / BASE",
    "BCHG": "BASE - AVAL",
    "PBCHG": "100 * (BASE - AVAL) / BASE",
}
#: The keys that change what is estimated, with the methods that can honour them.
_TAKEN_BY = {
    "cluster": ("lmm", "glmm", "gee", "multinomial", "cox"),
    "frailty": ("cox",),
    "strata": ("cox",),
    "offset": ("glmm", "gee"),
}
_DF = {
    **dict.fromkeys(("mmrm", "crossover", "lmm"), ("kenward-roger", "kenward-roger-linear", "satterthwaite", "normal")),
    **dict.fromkeys(("gee", "glmm"), ("normal", "between-within")),
}


class Model(Settings):
    """One model. A fallback states only the keys in which it differs from the output's own."""

    method: Method = "ancova"
    """ancova, mmrm, crossover, lmm (random intercept), logistic, glmm, gee, multinomial or cox; or, with no
    adjustment, fisher or hodges-lehmann (paired in a crossover), each with its test."""
    effects: Several[str] = (TRT,)
    """The effects, such as "TRT * AVISIT + BASE", where TRT is the output's arms. With AVISIT among them all visits
    are fitted together, and otherwise each by itself."""
    covariates: Several[str] = ()
    """Further effects after the shell's: variables of the dataset or ADSL, or expressions. Text is a class variable,
    as is APERIOD; write text(X) to make one of a number."""
    family: Literal["gaussian", "binomial", "poisson", "negative-binomial", "gamma"] | None = None
    """For gee and glmm: gaussian, binomial, poisson, negative-binomial or gamma; unless given, binomial for a yes-or-no
    response and otherwise gaussian."""
    offset: Expression | None = None
    """For counts in gee and glmm, such as "log(DAYS / 365.25)"."""
    cluster: str | None = None
    """The variable that groups records in gee and glmm, in place of the subject, and in lmm, beside it; in cox and
    multinomial it gives cluster-robust standard errors."""
    covariance: Several[str] = ()
    """For mmrm (UN unless given) and crossover (CS): UN, TOEPH, ARH(1), CSH, TOEP, AR(1) or CS, or a list of them, of
    which the first that converges is used."""
    correlation: Literal["exchangeable", "independence"] = "exchangeable"
    """The working correlation of gee: exchangeable or independence."""
    correction: Literal["none", "kauermann-carroll", "mancl-derouen", "fay-graubard"] = "none"
    """The small-sample correction of gee: none, kauermann-carroll, mancl-derouen or fay-graubard."""
    df: Literal["kenward-roger", "kenward-roger-linear", "satterthwaite", "between-within", "normal"] | None = None
    """In linear mixed models kenward-roger (the default), kenward-roger-linear, satterthwaite or normal; in gee and
    glmm, normal (the default) or between-within."""
    points: int = Field(default=1, ge=1)
    """The quadrature points of glmm; one is Laplace's approximation."""
    frailty: str | None = None
    """For cox, the variable whose groups share a gamma frailty."""
    strata: Several[str] = ()
    """For cox, the variables that each have a baseline hazard of their own."""
    ties: Literal["breslow", "efron"] = "breslow"
    """How cox treats tied times."""

    def then(self, fallback: "Model") -> "Model":
        """This model with the keys that the fallback states. Another method drops those that it cannot take."""
        stated = {name: getattr(fallback, name) for name in fallback.model_fields_set}
        own = {name: getattr(self, name) for name in Model.model_fields}
        if (method := stated.get("method", self.method)) != self.method:
            unsuited = [key for key, methods in _TAKEN_BY.items() if method not in methods]
            own |= {key: Model.model_fields[key].default for key in ("df", *unsuited)}
        if {"cluster", "frailty"} & set(stated) and self.method == "cox":
            own |= {"cluster": None, "frailty": None}
        return Model.model_construct(**own | stated)


class Imputation(Settings):
    """Multiple imputation, for every subject of the population, with or without a record at the visit."""

    method: Literal["mcmc", "chained"] = "mcmc"
    """mcmc (multivariate normal), or chained equations, which also take classes and yes-or-no values."""
    count: int = Field(default=20, ge=2)
    """The number of imputations."""
    seed: int = Field(ge=0)
    """The seed of the random numbers."""
    value: str | None = None
    """The variable to impute at each visit, such as AVAL, from which the response is then worked out; unless given,
    the response itself."""
    predictors: Several[Expression] = ()
    """Subject-level predictors, besides the model's covariates and the values at all other visits."""
    parameters: Several[str] = ()
    """Other parameters of the dataset, whose AVAL at every visit is a predictor too."""
    by_arm: bool = True
    """Whether each arm is imputed by itself; if not, the arm is a predictor."""
    above: float = Field(default=0, ge=0, lt=100)
    """Impute only if more than this percentage of the responses are missing."""
    df: Literal["rubin", "barnard-rubin"] = "rubin"
    """The pooled degrees of freedom: rubin, as PROC MIANALYZE without EDF=, or barnard-rubin for a small trial."""


class ModelOptions(VisitOptions, Model):
    response: Expression | dict[str, Expression] = "CHG"
    """A number, a condition or Y/N flag, or a category; or a table of several under their labels. A condition is
    missing where a number in it is. For cox it is the time, with the event where CNSR is 0."""
    log: bool = False
    """Whether to analyse logarithms and give ratios: of the response and BASE, with CHG as log(AVAL) - log(BASE)."""
    zero: float = Field(default=0, ge=0)
    """With log, what is added to all of a parameter's values if any of them is zero."""
    fallback: Several[Model] = ()
    """Models to try in turn if the comparison cannot be estimated, each as the keys above in which it differs, such as
    [{ correlation = "independence" }, { method = "fisher" }]. A footnote names the one used."""
    step_down: Several[str] = ()
    """Effects to remove in turn, such as ["TRT:AVISIT", "AVISIT"], until one has a type III p-value below `stay`."""
    stay: float = Field(default=0.05, gt=0, lt=1)
    """The significance level of step_down."""
    imputation: Imputation | None = None
    """Multiple imputation of what is missing, pooled by Rubin's rules."""
    versus: Literal["control", "all"] = "control"
    """Each arm against the control, or all pairs."""
    sides: Literal["two-sided", "less", "greater"] = "two-sided"
    """Or the side of a one-sided alternative, less or greater, for the comparisons' tests and limits."""
    at: Several[str] = ()
    """The visits to show of those fitted, and "overall" for their average; unless given, each visit if the model has
    TRT:AVISIT or fits them apart, and otherwise overall."""
    total: bool = False
    """Whether descriptive lines have a column for the whole population."""

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        if self.family not in (None, "gaussian", "binomial") and self.method not in ("gee", "glmm"):
            raise ValueError(f"family has no meaning for {self.method}. It needs one of: glmm, gee.")
        for model in self.models:
            for key, methods in _TAKEN_BY.items():
                if getattr(model, key) and model.method not in methods:
                    raise ValueError(f"{key} has no meaning for {model.method}. It needs one of: {', '.join(methods)}.")
            if (model.method == "cox") != (self.method == "cox"):
                raise ValueError(
                    "fallback: only cox takes censored times, so it cannot stand in for another method, or another for it."
                )
            suitable = _DF.get(model.method)
            if model.df and suitable and model.df not in suitable:
                raise ValueError(f"df cannot be {model.df} for {model.method}. Choose from: {', '.join(suitable)}.")
        if self.imputation and self.method in ("cox", "crossover", "fisher", "hodges-lehmann"):
            raise ValueError(f"There is no imputation for {self.method}.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _imputation_switched_off(cls, given: Any) -> Any:
        """TOML has no null, so an entry undoes its shell's imputation with false."""
        off = isinstance(given, dict) and given.get("imputation") is False
        return given | {"imputation": None} if off else given

    @property
    def models(self) -> list[Model]:
        """The planned model, and then its fallbacks."""
        return [self.then(other) for other in (Model(), *self.fallback)]
