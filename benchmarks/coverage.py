"""How often each band holds the truth, in samples from known processes.

`python -m benchmarks.coverage [CHECK...]` prints the rows of docs/reference/coverage.md.
It takes minutes, so it is no part of the benchmarks' usual run.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtr

import engine
from engine.core.arrays import Floats
from engine.evaluation.calibration import calibration
from engine.models.factor import readings
from engine.models.factor.process import Process
from engine.replication.study import averaged
from engine.shocks import impulses
from engine.shocks.bootstrap import bootstrap
from engine.shocks.local_projections import lagged, local_projection

# A check yields, for one sample, a band's name, its nominal coverage, and the share it covered.
Check: TypeAlias = Callable[[np.random.Generator], Iterator[tuple[str, float, float]]]
# From rows of (growth, conditions, crisis) and three standard normals each, the next rows.
Law: TypeAlias = Callable[[Floats, Floats], Floats]

QUARTERS, PERIODS = 200, 9
CONSTANT, SLOPES = np.array([1.8, 0.0]), np.array([[0.3, -1.2], [0.0, 0.85]])
IMPACT = np.array([[2.4, 0.0], [-0.08, 0.4]])
EDGE, PROBIT = 0.5, (0.3, -0.8, 1.2)  # of the threshold; and lambda_0, gamma_1, lambda_1
SHOCK = impulses.Impulse("conditions", 0.4, in_units=True)
SETTINGS: dict[str, dict[str, Any]] = {
    "switching": {"draws": 4000, "joint": True},
    "rbf": {"starts": 50},
    "factor": {"draws": 500, "burn": 300, "particles": 200},
}


def linear(now: Floats, shocks: Floats, crisis: Any = 0.0) -> Floats:
    """A VAR like that of US growth and the NFCI. A crisis lowers growth, and unsettles it."""
    values = CONSTANT + now[:, :2] @ SLOPES.T + shocks[:, :2] @ IMPACT.T
    values[:, 0] += crisis * (2 * shocks[:, 0] - 3)
    return np.column_stack([values, np.broadcast_to(crisis, len(now))])


def threshold(now: Floats, shocks: Floats) -> Floats:
    return linear(now, shocks, now[:, 1] > EDGE)


def switching(now: Floats, shocks: Floats) -> Floats:
    calm = PROBIT[0] + PROBIT[1] * now[:, 1] + PROBIT[2] * (1 - now[:, 2]) + shocks[:, 2]
    return linear(now, shocks * [1, 1, 0], calm < 0)


def _paths(law: Law, now: Floats, shocks: Floats) -> Floats:
    return np.array([now := law(now, step) for step in shocks])


def _dataset(values: Floats) -> engine.Dataset:
    variables = (
        engine.Variable("growth", "Growth", role="growth"),
        engine.Variable("conditions", "Conditions", role="financial", bad="high"),
        *(engine.Variable(f"other{j}", "Other") for j in range(2, values.shape[1])),
    )
    dates = pd.period_range("2101Q1", periods=len(values), freq="Q")
    return engine.Dataset("simulated", "Simulated", "Simulated", dates, values, variables)


def _fitted(name: str, law: Law, rng: np.random.Generator, **more: Any) -> tuple[Any, Floats]:
    path = _paths(law, np.zeros((1, 3)), rng.standard_normal((50 + QUARTERS, 1, 3)))[50:, 0]
    return engine.fit(_dataset(path[:, :2].copy()), name, **SETTINGS.get(name, {}) | more), path


def _response(law: Law, starts: Floats, rng: np.random.Generator) -> Floats:
    """Growth's true response to `SHOCK` from the period after it, on average over `starts`."""
    now, shocks = np.resize(starts, (4000, 3)), rng.standard_normal((PERIODS, 4000, 3))
    usual = _paths(law, now, shocks)
    shocks[0, :, 1] += SHOCK.size / IMPACT[1, 1]
    return np.asarray((_paths(law, now, shocks) - usual)[1:, :, 0].mean(axis=1))


def _held(low: ArrayLike, truth: ArrayLike, high: ArrayLike) -> float:
    return float(np.mean(np.less_equal(low, truth) & np.less_equal(truth, high)))


def projections(rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    for name, count, lags, size, persistence in (
        ("white noise, 28 dates, 8 controls", 28, 4, 0, 0.0),
        ("white noise, 28 dates, 16 controls", 28, 8, 0, 0.0),
        ("persistence 0.5, 28 dates", 28, 4, 1, 0.5),
        ("persistence 0.9, 28 dates", 28, 4, 1, 0.9),
        ("persistence 0.9, 50 dates", 50, 4, 1, 0.9),
        ("persistence 0.9, 150 dates", 150, 4, 1, 0.9),
    ):
        shock, noise = rng.standard_normal((2, count + 60))
        growth = scipy.signal.lfilter([1], [1, -persistence], size * shock + noise)
        controls = lagged(np.column_stack([growth, shock]), lags)
        state = np.isin(np.arange(shock.size), np.arange(40, 40 + count))
        low, high = local_projection(growth, shock, controls, state, 11).band(0.9)
        truth = size * np.cumsum(persistence ** np.arange(11))
        yield f"Local projections: {name}", 0.9, _held(low, truth, high)
        yield f"Local projections: {name}, last horizon", 0.9, _held(low[-1], truth[-1], high[-1])


def responses(name: str, law: Law, rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    """`switching` keeps its default, by which conditions move growth through the regime alone."""
    plain = {"joint": False, "draws": 10_000} if name == "switching" else {}
    model, path = _fitted(name, law, rng, **plain)
    model, row, at = model.with_uncertainty(), rng.integers(10, QUARTERS), np.s_[..., 1:, 0]
    truth = _response(law, path[[row]], rng)
    curves = impulses.from_history(model, model.sample.values[: row + 1], SHOCK, PERIODS)
    yield f"`{name}`: response from a date", 0.8, _held(curves.low[at], truth, curves.high[at])
    if name == "bvar":
        return
    rows, draws = impulses.draws_through_time(model, SHOCK, 4)
    curves, place = impulses.banded(model, draws[:, :, 3, 0]), np.searchsorted(rows, row)
    held = _held(curves.low[place], truth[2], curves.high[place])
    yield f"`{name}`: response at every date", 0.8, held
    adverse = model.adversity(0) if name == "rbf" else path[model.sample.rows, 2] > 0
    before = path[model.sample.rows - 1]
    if name == "switching":
        before[:, 2] = adverse
    truth = np.array([_response(law, before[adverse == state], rng) for state in (False, True)])
    curves = impulses.by_state(model, [SHOCK], PERIODS)
    yield (
        f"`{name}`: response by state",
        0.8,
        _held(curves.low[at][:, 0], truth, curves.high[at][:, 0]),
    )
    if name == "threshold":
        interval = model.parameters()["threshold"]
        yield "`threshold`: the threshold", 0.8, _held(interval["low"], EDGE, interval["high"])
    if name == "switching":
        levels = np.linspace(-1, 1, 9)
        band = np.quantile([model.chance(levels[:, None], s) for s in (0, 1)], [0.1, 0.9], axis=2)
        truth = ndtr(-PROBIT[0] - PROBIT[1] * levels - np.c_[[PROBIT[2], 0]])
        yield "`switching`: chance of a crisis", 0.8, _held(band[0], truth, band[1])


def scenario(name: str, rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    """In a linear economy a shift moves every quantile as it does the mean."""
    model, _ = _fitted(name, linear, rng, **({"paths": 256} if name == "distributional" else {}))
    shift = {"shocks": [{"variable": "conditions", "kind": "shift", "size": SHOCK.size}]}
    table = bootstrap(model.forecast(horizons=3).shock(shift), 60).table
    truth = [(np.linalg.matrix_power(SLOPES, h) @ [0, SHOCK.size])[0] for h in (1, 2)]
    for measure, words in (("mean", "mean"), ("q05", "5% quantile")):
        band = table.loc[("growth", measure)].loc[2:]
        yield f"`{name}`: a scenario's {words}", 0.95, _held(band["low"], truth, band["high"])


def forecasts(name: str, rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    model, path = _fitted(name, linear, rng)
    futures = _paths(linear, path[-1:].repeat(4000, axis=0), rng.standard_normal((4, 4000, 3)))
    marginals = [
        outlook.marginal(v) for outlook in model.forecast(horizons=4) for v in model.data.names
    ]
    low, high = np.array([[one.quantile(p) for one in marginals] for p in (0.05, 0.95)])
    outcomes = futures[..., :2].swapaxes(0, 1).reshape(4000, -1)
    yield f"`{name}`: forecast fan", 0.9, _held(low, outcomes, high)
    if name in ("var", "bvar", "volatility"):
        found = [
            model.parameters()[f"{y}: {x}(-1)"] for y in model.data.names for x in model.data.names
        ]
        low, high = np.array([[one["low"], one["high"]] for one in found]).T
        slopes = SLOPES.copy()
        if name == "volatility":  # its second equation is given current growth
            slopes[1] -= IMPACT[1, 0] / IMPACT[0, 0] * SLOPES[0]
        yield f"`{name}`: coefficients", 0.8, _held(low, slopes.ravel(), high)


def logits(rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    """With logistic errors the logit at every threshold is true, and has the same slopes."""
    values = np.zeros((QUARTERS, 2))
    for t in range(1, QUARTERS):
        values[t] = SLOPES @ values[t - 1] + rng.logistic(size=2)
    found = engine.fit(
        _dataset(values), "distributional", lags=1, order="growth,conditions"
    ).parameters()
    held = [
        _held(interval["low"], -SLOPES[0, j], interval["high"])
        for j, name in enumerate(("growth", "conditions"))
        for term, interval in found.items()
        if term.startswith("growth") and term.endswith(f"{name}(-1)")
    ]
    yield "`distributional`: coefficients", 0.8, float(np.mean(held))


def factor(rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    process, loadings = Process(0.85, -0.5, 0.4), np.array([1, 0.8, 0.6, -0.5])
    a, s = process.simulate(0.0, 0.0, rng.standard_normal(50 + QUARTERS))[:, 50:]
    values = np.outer(a + s, loadings) + 0.5 * rng.standard_normal((QUARTERS, 4))
    model: Any = engine.fit(_dataset(values), "factor", standardize=False, **SETTINGS["factor"])
    low, _, high = readings.cycle(model)
    yield "`factor`: the factor and its parts", 0.8, _held(low, [a + s, a, s], high)
    low, _, high = readings.implied(model, 1)
    yield "`factor`: an implied series", 0.8, _held(low, loadings[1] * (a + s), high)
    place = int(rng.integers(QUARTERS))
    low, high = np.quantile(readings.mean_responses(model, place, -1, PERIODS), [0.1, 0.9], axis=0)
    after, before = (process.moments(a[place], 0.0, PERIODS, size)[0] for size in (-1, 0))
    yield "`factor`: mean response", 0.8, _held(low, after - before, high)
    low, high = np.quantile(model.all_thetas[:, [0, 1, 2, 4, 5, 6]], [0.1, 0.9], axis=0)
    truth = np.array([process.h_x, process.h_xx, process.sigma**2, *loadings[1:]])
    yield "`factor`: parameters", 0.8, _held(low, truth, high)


def transforms(rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    """The errors of true forecasts overlap, from one origin to the next."""
    for horizon in (1, 4, 8):
        errors = np.convolve(rng.standard_normal(149 + horizon), np.ones(horizon), "valid")
        held = not calibration(ndtr(errors / np.sqrt(horizon)), horizon).rejected
        yield f"Calibration of 150 forecasts, at horizon {horizon}", 0.95, held


CHECKS: dict[str, tuple[Check, int]] = {
    "projections": (projections, 400),
    "bvar-responses": (partial(responses, "bvar", linear), 100),
    "threshold-responses": (partial(responses, "threshold", threshold), 50),
    "switching-responses": (partial(responses, "switching", switching), 40),
    "rbf-responses": (partial(responses, "rbf", threshold), 40),
    "var-scenario": (partial(scenario, "var"), 40),
    "kernel-scenario": (partial(scenario, "kernel"), 15),
    "distributional-scenario": (partial(scenario, "distributional"), 10),
    **{
        f"{name}-forecasts": (partial(forecasts, name), 30)
        for name in (
            "kernel",
            "var",
            "var-np",
            "distributional",
            "bvar",
            "threshold",
            "rbf",
            "volatility",
        )
    },
    "switching-forecasts": (partial(forecasts, "switching"), 20),
    "logits": (logits, 100),
    "factor": (factor, 20),
    "calibration": (transforms, 200),
}


def measure(check: Check, samples: int) -> dict[tuple[str, float], tuple[float, float]]:
    """By each band's name and nominal coverage, its actual coverage and the Monte Carlo error."""
    shares: dict[tuple[str, float], list[float]] = {}
    for seed in range(samples):
        for name, nominal, share in check(np.random.default_rng(seed)):
            shares.setdefault((name, nominal), []).append(share)
    return {band: averaged(each) for band, each in shares.items()}


def main(names: list[str]) -> None:
    if not set(names) <= CHECKS.keys():
        sys.exit(f"Choose checks from: {', '.join(CHECKS)}.")
    for check, samples in (CHECKS[name] for name in names or CHECKS):
        for (band, nominal), (share, error) in measure(check, samples).items():
            print(
                f"| {band} | {nominal:.0%} | {share:.0%} ± {100 * error:.0f} | {samples} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
