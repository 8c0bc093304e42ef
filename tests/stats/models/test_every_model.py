"""What a table program may rely on, whichever model it is given."""

from functools import partial

import pandas as pd
import pytest
from pytest import approx

from tlf.stats import ancova, gee, glmm, lmm, logistic, mmrm

MODELS = {
    "ancova": (ancova, "Y"),
    "mmrm": (partial(mmrm, subject="ID", visit="VISIT"), "Y"),
    "mmrm-toeph": (partial(mmrm, subject="ID", visit="VISIT", covariance="TOEPH", df="satterthwaite"), "Y"),
    "lmm": (partial(lmm, subject="ID"), "Y"),
    "logistic": (logistic, "RESP"),
    "glmm": (partial(glmm, subject="ID", family="poisson"), "COUNT"),
    "gee": (partial(gee, subject="ID", correction="fay-graubard"), "Y"),
    "gee-gamma": (partial(gee, subject="ID", family="gamma"), "STAY"),
}


@pytest.fixture(scope="module", params=MODELS)
def run(request):
    model, response = MODELS[request.param]
    contrasts = {"high": {"HIGH": 1, "PBO": -1}}
    return partial(model, formula=f"{response} ~ ARM + VISIT * BASE", arm="ARM", by="VISIT", contrasts=contrasts)


@pytest.fixture(scope="module")
def result(run, trial):
    return run(trial)


def test_the_same_estimates_are_there(result, trial):
    assert [len(result.select(kind)) for kind in ("coef", "lsmean", "diff", "type3")] == [8, 3 * 4, 6 * 4, 4]
    assert result.get("lsmean", "LOW", at="V2").n == ((trial.ARM == "LOW") & (trial.VISIT == "V2")).sum()
    forward, back = result.get("diff", "HIGH", "PBO"), result.get("diff", "PBO", "HIGH")
    assert [forward.lower, forward.p] == approx([-back.upper, back.p])
    assert [result.get("contrast", "high").p, result.get("coef", "ARM[HIGH]").p] == approx([forward.p] * 2)


def test_row_order_changes_no_bit_and_the_input_is_left_alone(run, trial, result):
    shuffled = trial.sample(frac=1, random_state=1)
    before = shuffled.copy()
    pd.testing.assert_frame_equal(run(shuffled).to_frame(), result.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(shuffled, before)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_change_no_test(run, trial, result, unit):
    scaled = run(trial.assign(Y=trial.Y * unit, STAY=trial.STAY * unit, BASE=trial.BASE / unit))
    for kind in ("diff", "type3"):
        assert [e.p for e in scaled.select(kind)] == approx([e.p for e in result.select(kind)], rel=1e-5)


def test_no_data_is_a_reason_not_an_error(run, trial):
    for data in (trial[:0], trial.assign(BASE=None)):
        result = run(data)
        assert result.n == 0 and result.get("diff", "LOW", "PBO").reason == result.reason != ""
