"""The particle filter against the `particles` library, and the credit model's default fit.

`particles` pins an old NumPy, so install it with `pip install --no-deps particles joblib
scikit-learn`. Without it, the vectorised NumPy filter is the one to beat. The fit is of `us-credit`
if that has been downloaded, and otherwise of data simulated from its estimates.
"""

import importlib.util
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.harness import Result, faster, seconds
from engine.core.arrays import Floats
from engine.models.factor.posterior import NOTHING, Posterior, first_cloud, process_of

HOME = os.environ.get("MACROSCAPE_HOME", "")  # the user's own, before the benchmarks move it
THETA = np.array([0.88, -0.7, 0.078, 1, 0.6, 0.48, -0.36, 0.25, 0.72, 0.82, 0.9, 0, 0, 0, 0])
PROCESS, LOADINGS, NOISES = process_of(THETA), THETA[3:7], THETA[7:11]
PERIODS = 260


def simulated() -> Floats:
    rng = np.random.default_rng(0)
    factor = PROCESS.simulate(0.0, 0.0, rng.standard_normal(PERIODS)).sum(axis=0)
    return np.outer(factor, LOADINGS) + np.sqrt(NOISES) * rng.standard_normal((PERIODS, 4))


def _onward(a: Floats, s: Floats, rng: np.random.Generator) -> tuple[Any, Any]:
    return PROCESS.h_x * a + PROCESS.sigma * rng.standard_normal(a.size), PROCESS.second(a, s)


def _log_weights(observed: Floats, factor: Floats) -> Floats:
    errors = observed[:, None] - LOADINGS[:, None] * factor
    return -((1 / NOISES) @ errors**2 + np.log(2 * np.pi * NOISES).sum()) / 2


def with_numpy(y: Floats, count: int, rng: np.random.Generator) -> float:
    """Like ours, it resamples systematically when fewer than half the particles are effective."""
    (a, s, _), logs, total = first_cloud(THETA, count, rng), np.zeros(count), 0.0
    for observed in y:
        a, s = _onward(a, s, rng)
        logs += _log_weights(observed, a + s)
        weights = np.exp(logs - (top := logs.max()))
        gained = top + math.log((whole := weights.sum()) / count)
        total, logs = total + gained, logs - gained
        if whole**2 / (weights @ weights) < count / 2:
            points = (np.arange(count) + rng.random()) * (whole / count)
            chosen = np.searchsorted(np.cumsum(weights), points).clip(max=count - 1)
            a, s, logs = a[chosen], s[chosen], np.zeros(count)
    return total


def with_library(y: Floats, count: int, rng: np.random.Generator) -> float:
    """The model as the library's documentation states one, with its default resampling."""
    import particles
    from particles import distributions, state_space_models

    class Factor(state_space_models.StateSpaceModel):
        def PX0(self) -> Any:
            first, second = np.sqrt(np.array(PROCESS.variances))
            return distributions.IndepProd(
                distributions.Normal(scale=first), distributions.Normal(scale=second)
            )

        def PX(self, t: int, xp: Floats) -> Any:
            return distributions.IndepProd(
                distributions.Normal(PROCESS.h_x * xp[:, 0], PROCESS.sigma),
                distributions.Dirac(PROCESS.second(xp[:, 0], xp[:, 1])),
            )

        def PY(self, t: int, xp: Floats, x: Floats) -> Any:
            return distributions.MvNormal(np.outer(x[:, 0] + x[:, 1], LOADINGS), 1, np.diag(NOISES))

    np.random.seed(rng.integers(2**32))  # noqa: NPY002 - the library draws from this
    run = particles.SMC(fk=state_space_models.Bootstrap(Factor(), y), N=count, collect="off")
    run.run()
    return float(run.logLt)


def _fit() -> None:
    """In a process of its own, for its peak memory."""
    import resource

    try:
        data = engine.load("us-credit")
    except engine.MacroscapeError:
        periods = pd.period_range("1952Q1", periods=PERIODS, freq="Q")
        data = engine.load(pd.DataFrame(simulated(), periods, list("abcd")))
    models = []
    engine.fit(data, "factor", draws=20, burn=20)  # loads the kernels
    time = seconds(lambda: models.append(engine.fit(data, "factor")), warm=False)
    usage, effective = resource.getrusage(resource.RUSAGE_SELF), "least_effective_size"
    name = data.name if data.name == "us-credit" else "simulated data"
    print(time, models[0].diagnostics()[effective], usage.ru_maxrss / 1024, name)


def run() -> Iterator[Result]:
    y, rng = simulated(), np.random.default_rng(0)
    posterior = Posterior.of(y, NOTHING, 2, "credit")
    library = importlib.util.find_spec("particles") is not None
    for count, repeats in ((1000, 9), (50_000, 3)):
        ours = seconds(partial(posterior.filter, THETA, count, False, rng), repeats)
        name = f"The bootstrap filter with {count:,} particles, against "
        if library:
            theirs = seconds(partial(with_library, y, count, rng), repeats)
            yield faster(name + "the `particles` library", ours, theirs, 5)
        theirs = seconds(partial(with_numpy, y, count, rng), repeats)
        yield faster(name + "vectorised NumPy", ours, theirs, -math.inf if library else 5)

    other = (with_library if library else with_numpy)(y, 50_000, rng)
    gap = abs(posterior.filter(THETA, 50_000, False, rng)[0] - other)
    yield Result("The gap between their log likelihoods", gap, "", "50,000 particles", most=1)

    command = [sys.executable, "-c", "from benchmarks.factor import _fit; _fit()"]
    printed = subprocess.check_output(
        command, env=os.environ | {"MACROSCAPE_HOME": HOME}, text=True
    )
    time, effective, memory, data = printed.strip().split(maxsplit=3)
    yield Result("The credit model's default fit", float(time), " s", f"on {data}", most=120)
    yield Result("Its least effective sample size", float(effective), "", "of 20,000", least=200)
    yield Result("Its peak memory", float(memory), " MB", "the whole process", most=1000)
