"""Statistics with SAS's defaults. Every analysis returns a `Result`; docs/statistics.md defines each one."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tlf.stats.result import Estimate, Result, StatsError

__all__ = [
    "Estimate",
    "Imputations",
    "Result",
    "StatsError",
    "ancova",
    "anova",
    "bland_altman",
    "chi_square",
    "cmh",
    "conditional_power",
    "cox",
    "crossover",
    "cui_hung_wang",
    "describe",
    "fisher",
    "fixed_sequence",
    "gee",
    "geometric_mean",
    "glmm",
    "hodges_lehmann",
    "impute_chained",
    "impute_mcmc",
    "incidence_rate",
    "kaplan_meier",
    "kruskal_wallis",
    "lmm",
    "log_rank",
    "logistic",
    "mmrm",
    "multinomial",
    "paired_hodges_lehmann",
    "paired_t_test",
    "pearson",
    "proportion",
    "rank_sum",
    "rate_difference",
    "reestimate_sample_size",
    "risk_difference",
    "rubin",
    "sequential_bounds",
    "signed_rank",
    "subgroup_effects",
    "survival_curve",
    "t_test",
]

# A module is loaded when one of its names is first used, so a table of counts does not wait for the model fitters.
_MODULES = {
    "agreement": ("bland_altman", "pearson"),
    "contingency": ("chi_square", "fisher"),
    "descriptive": ("describe", "geometric_mean"),
    "hazards": ("cox",),
    "imputation": ("Imputations", "impute_chained", "impute_mcmc"),
    "mantel_haenszel": ("cmh",),
    "means": ("anova", "paired_t_test", "t_test"),
    "models": ("ancova", "crossover", "gee", "glmm", "lmm", "logistic", "mmrm", "multinomial"),
    "pooling": ("rubin",),
    "proportions": ("proportion", "risk_difference"),
    "ranks": ("hodges_lehmann", "kruskal_wallis", "paired_hodges_lehmann", "rank_sum", "signed_rank"),
    "rates": ("incidence_rate", "rate_difference"),
    "sequential": (
        "conditional_power",
        "cui_hung_wang",
        "fixed_sequence",
        "reestimate_sample_size",
        "sequential_bounds",
    ),
    "subgroups": ("subgroup_effects",),
    "survival": ("kaplan_meier", "log_rank", "survival_curve"),
}

if TYPE_CHECKING:
    from tlf.stats.agreement import bland_altman, pearson
    from tlf.stats.contingency import chi_square, fisher
    from tlf.stats.descriptive import describe, geometric_mean
    from tlf.stats.hazards import cox
    from tlf.stats.imputation import Imputations, impute_chained, impute_mcmc
    from tlf.stats.mantel_haenszel import cmh
    from tlf.stats.means import anova, paired_t_test, t_test
    from tlf.stats.models import ancova, crossover, gee, glmm, lmm, logistic, mmrm, multinomial
    from tlf.stats.pooling import rubin
    from tlf.stats.proportions import proportion, risk_difference
    from tlf.stats.ranks import hodges_lehmann, kruskal_wallis, paired_hodges_lehmann, rank_sum, signed_rank
    from tlf.stats.rates import incidence_rate, rate_difference
    from tlf.stats.sequential import (
        conditional_power,
        cui_hung_wang,
        fixed_sequence,
        reestimate_sample_size,
        sequential_bounds,
    )
    from tlf.stats.subgroups import subgroup_effects
    from tlf.stats.survival import kaplan_meier, log_rank, survival_curve
else:

    def __getattr__(name: str) -> Any:
        for module, functions in _MODULES.items():
            if name in functions:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
