"""The threshold regressions of the distributional VAR, against a loop of statsmodels fits."""

import warnings
from collections.abc import Iterator

import numpy as np
from statsmodels.discrete.discrete_model import Logit

import engine
from benchmarks.harness import Result, faster, seconds
from engine.core.arrays import Floats
from engine.models.distributional.model import RIDGE
from engine.models.distributional.regression import Regression

THRESHOLDS = 49


def _logit(events: Floats, design: Floats) -> Floats | None:
    """None where separation leaves the likelihood without a maximum."""
    with warnings.catch_warnings(action="ignore"):
        try:
            result = Logit(events, design).fit(disp=False)
        except np.linalg.LinAlgError:
            return None
    return np.asarray(result.params) if result.mle_retvals["converged"] else None


def run() -> Iterator[Result]:
    """The first horizon of the default model: the NFCI given two lags, then growth given both."""
    sample = engine.fit(engine.load("us", sample="1973Q1:2019Q1"), "distributional").sample
    growth, conditions = sample.after.T
    chain = [(sample.before, conditions), (np.column_stack([sample.before, conditions]), growth)]

    def ours(ridge: float) -> list[Regression]:
        return [Regression.fit(x, y, THRESHOLDS, False, ridge) for x, y in chain]

    problems, thetas = [], []
    for (x, y), regression in zip(chain, ours(0.0), strict=True):
        design = np.column_stack([np.ones(len(x)), (x - regression.middle) / regression.sd])
        problems += [((y <= threshold) * 1.0, design) for threshold in regression.thresholds]
        thetas += list(regression.thetas)

    def theirs() -> list[Floats | None]:
        return [_logit(*problem) for problem in problems]

    name = f"{len(problems)} threshold regressions, against a loop of statsmodels Logit fits"
    yield faster(name, seconds(lambda: ours(RIDGE), 100), seconds(theirs, 5), 50)

    gaps = [np.abs(a - b).max() for a, b in zip(thetas, theirs(), strict=True) if b is not None]
    detail = f"at the {len(gaps)} thresholds where statsmodels converges"
    name = "The largest gap between their coefficients, without our ridge"
    yield Result(name, 1e6 * max(gaps), " millionths", detail, most=100)
