"""What holds for every method: cheap imports, no dependence on row order, and NE rather than a crash."""

import inspect
import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tlf import stats

ANALYSES = {
    "describe": lambda d, **k: stats.describe(d.Y, **k),
    "geometric_mean": lambda d, **k: stats.geometric_mean(d.Y, **k),
    "t_test": lambda d, **k: stats.t_test(d, "Y", "ARM", **k),
    "welch": lambda d, **k: stats.t_test(d, "Y", "ARM", variance="satterthwaite", **k),
    "paired_t_test": lambda d, **k: stats.paired_t_test(d, "Y", "BASE", **k),
    "hodges_lehmann": lambda d, **k: stats.hodges_lehmann(d, "Y", "ARM", **k),
    "paired_hodges_lehmann": lambda d, **k: stats.paired_hodges_lehmann(d, "Y", "BASE", **k),
    "pearson": lambda d, **k: stats.pearson(d, "Y", "BASE", **k),
    "bland_altman": lambda d, **k: stats.bland_altman(d, "Y", "BASE", **k),
    "cmh": lambda d, **k: stats.cmh(d, "EVENT", "ARM", strata="DEST", outcome=1, **k),
    "kaplan_meier": lambda d, **k: stats.kaplan_meier(d, "TIME", "EVENT", "ARM", landmarks=[0, 30], **k),
    "cox": lambda d, **k: stats.cox(d, "TIME", "EVENT", "ARM", arm="ARM", cluster="CLUSTER", **k),
}
TESTS = {
    "anova": lambda d: stats.anova(d, "Y", "ARM"),
    "rank_sum": lambda d: stats.rank_sum(d, "Y", "ARM"),
    "kruskal_wallis": lambda d: stats.kruskal_wallis(d, "Y", "ARM"),
    "signed_rank": lambda d: stats.signed_rank(d, "Y", "BASE"),
    "log_rank": lambda d: stats.log_rank(d, "TIME", "EVENT", "ARM", strata="DEST"),
    "frailty": lambda d: stats.cox(d, "TIME", "EVENT", "ARM", frailty="CLUSTER"),
}
EVERY = ANALYSES | TESTS


@pytest.fixture
def trial(synthetic):
    data = synthetic("cluster").head(80)
    return data.assign(Y=data.STAY.where(data.SCORE.notna()), ARM=pd.Categorical(data.ARM, ["PBO", "UNUSED", "ACT"]))


@pytest.mark.parametrize("name", EVERY)
def test_row_order_changes_no_digit(trial, name):
    shuffled = trial.sample(frac=1, random_state=1)
    assert EVERY[name](trial).to_frame().equals(EVERY[name](shuffled).to_frame())


@pytest.mark.parametrize("name", EVERY)
def test_thin_data_is_not_estimable_for_a_reason(trial, name):
    constant = trial.head(8).assign(Y=0.1, BASE=0.1, TIME=5, EVENT=0)
    one_each = trial.dropna().drop_duplicates("ARM")
    for data in (trial.head(0), trial.head(1), one_each, trial[trial.ARM == "ACT"], constant):
        result = EVERY[name](data)
        assert result.estimates or result.reason
        assert all(e.reason for e in result.estimates if math.isnan(e.estimate) and math.isnan(e.p))


@pytest.mark.parametrize("name", ANALYSES)
def test_a_one_sided_limit_is_that_of_the_two_sided_interval_with_twice_the_alpha(trial, name):
    both = ANALYSES[name](trial, level=0.9).to_frame()
    for side, closed in (("greater", "lower"), ("less", "upper")):
        one = ANALYSES[name](trial, level=0.95, sides=side).to_frame()
        assert one[closed].notna().any()
        assert one[closed].tolist() == pytest.approx(both[closed].tolist(), nan_ok=True)


@pytest.mark.parametrize("name", ANALYSES)
def test_a_wrong_call_is_an_error(trial, name):
    for wrong in ({"level": 95}, {"sides": "left"}):
        with pytest.raises(stats.StatsError):
            ANALYSES[name](trial, **wrong)


def test_every_public_name_loads():
    assert all(callable(getattr(stats, name)) for name in stats.__all__)


def test_options_are_keyword_only_but_for_a_column_that_may_be_left_out():
    functions = [found for name in stats.__all__ if inspect.isfunction(found := getattr(stats, name))]
    parameters = [p for function in functions for p in inspect.signature(function).parameters.values()]
    assert {p.name for p in parameters if p.kind != p.KEYWORD_ONLY and p.default is not p.empty} == {"arm", "second"}


def test_a_model_refuses_an_option_that_it_does_not_have(trial):
    with pytest.raises(stats.StatsError, match="no option lsmeans"):
        stats.ancova(trial, "Y ~ ARM", lsmeans="ARM")


def test_common_statistics_import_nothing_heavy():
    script = (
        "import sys; from tlf.stats import describe, fisher, kaplan_meier, proportion;"
        "describe([1, 2]); fisher([[1, 2], [3, 4]]); proportion(1, 2);"
        "print([m for m in ('scipy.stats', 'scipy.optimize', 'statsmodels', 'lifelines') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.stdout.strip() == "[]"
