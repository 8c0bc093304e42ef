"""Statistics with SAS's defaults. Every analysis returns a `Result`; docs/statistics.md defines each one."""

from typing import TYPE_CHECKING

from adam import lazy

if TYPE_CHECKING:
    from tlf.stats.agreement import bland_altman as bland_altman, pearson as pearson
    from tlf.stats.contingency import chi_square as chi_square, fisher as fisher
    from tlf.stats.descriptive import describe as describe, geometric_mean as geometric_mean
    from tlf.stats.hazards import cox as cox
    from tlf.stats.imputation import (
        Imputations as Imputations,
        impute_chained as impute_chained,
        impute_mcmc as impute_mcmc,
    )
    from tlf.stats.mantel_haenszel import cmh as cmh
    from tlf.stats.means import anova as anova, paired_t_test as paired_t_test, t_test as t_test
    from tlf.stats.models import (
        ancova as ancova,
        crossover as crossover,
        gee as gee,
        glmm as glmm,
        lmm as lmm,
        logistic as logistic,
        mmrm as mmrm,
        multinomial as multinomial,
    )
    from tlf.stats.pooling import rubin as rubin
    from tlf.stats.proportions import proportion as proportion, risk_difference as risk_difference
    from tlf.stats.ranks import (
        hodges_lehmann as hodges_lehmann,
        kruskal_wallis as kruskal_wallis,
        paired_hodges_lehmann as paired_hodges_lehmann,
        rank_sum as rank_sum,
        signed_rank as signed_rank,
    )
    from tlf.stats.rates import incidence_rate as incidence_rate, rate_difference as rate_difference
    from tlf.stats.result import Estimate as Estimate, Result as Result, StatsError as StatsError
    from tlf.stats.sequential import (
        conditional_power as conditional_power,
        cui_hung_wang as cui_hung_wang,
        fixed_sequence as fixed_sequence,
        reestimate_sample_size as reestimate_sample_size,
        sequential_bounds as sequential_bounds,
    )
    from tlf.stats.subgroups import subgroup_effects as subgroup_effects
    from tlf.stats.survival import kaplan_meier as kaplan_meier, log_rank as log_rank, survival_curve as survival_curve
else:
    __getattr__, __dir__, __all__ = lazy.exports(
        __name__,
        {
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
            "result": ("Estimate", "Result", "StatsError"),
            "sequential": (
                "conditional_power",
                "cui_hung_wang",
                "fixed_sequence",
                "reestimate_sample_size",
                "sequential_bounds",
            ),
            "subgroups": ("subgroup_effects",),
            "survival": ("kaplan_meier", "log_rank", "survival_curve"),
        },
    )
