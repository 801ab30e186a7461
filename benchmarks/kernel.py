"""The kernel engine against statsmodels, bare matrix products and a NumPy simulation."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

import engine
from benchmarks.harness import Result, faster, seconds, slower
from engine.core.arrays import Floats

ORIGIN, POINTS, HORIZONS, PATHS = "2008Q3", 128, 8, 100_000


def simulate(values: Floats, state: Floats, cap: float = np.inf) -> Floats:
    """The paper's Algorithm 1, vectorised over paths. Paths over the cap are drawn again."""
    rng, widths = np.random.default_rng(0), 0.5 * values.std(axis=0, ddof=1)
    before, now = values[:-1] / widths, np.tile(state, (PATHS, 1))
    paths = np.empty((HORIZONS, PATHS, 2))
    for step in range(HORIZONS):
        below = np.exp((now / widths) @ before.T - 0.5 * (before**2).sum(axis=1)).cumsum(axis=1)
        drawn = (below < rng.random((PATHS, 1)) * below[:, -1:]).sum(axis=1)
        now = paths[step] = values[1:][drawn] + widths * rng.standard_normal((PATHS, 2))
        if step == 0 and (over := now[:, 1] > cap).any():
            now[over] = paths[0, over] = rng.choice(now[~over], over.sum())
    return paths


def run() -> Iterator[Result]:
    data = engine.load("us", sample="1973Q1:2019Q1")
    model, values = engine.fit(data), data.values
    state, baseline = values[data.row(ORIGIN)], model.forecast(ORIGIN)

    def grids() -> None:
        forecast = model.forecast(ORIGIN)
        for horizon in range(1, HORIZONS + 1):
            forecast.density(horizon, POINTS)

    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        widths = np.tile(0.5 * values.std(axis=0, ddof=1), 2)
        oracle = KDEMultivariateConditional(values[1:], values[:-1], "cc", "cc", bw=widths)
    grid = baseline.density(1, POINTS)
    points = np.column_stack([axis.ravel() for axis in np.meshgrid(grid.x, grid.y)])
    states = np.tile(state, (len(points), 1))
    ours, theirs = seconds(grids, 200), seconds(lambda: oracle.pdf(points, states), 3, warm=False)
    yield faster("Eight 128×128 grids, against statsmodels for one", ours, theirs, 1000)

    left, right = np.random.default_rng(0).random((2, len(values) - 1, POINTS))
    bare = seconds(lambda: [left.T @ right for _ in range(HORIZONS)], 200)
    yield slower("The same, against eight bare matrix products", ours, bare)

    full = seconds(lambda: [(o.modes, o.regions) for o in model.forecast(ORIGIN)], 100)
    simulated = seconds(lambda: simulate(values, state), 3, warm=False)
    yield faster("A forecast with modes and contours, against 100,000 paths", full, simulated, 300)

    caps = itertools.count(0.9, 0.003)

    def scenario() -> None:
        shock = {"variable": "nfci", "kind": "cap", "upper": next(caps), "order": "first"}
        for outlook in model.forecast(ORIGIN).shock({"shocks": [shock]}).counterfactual:
            outlook.modes  # noqa: B018

    simulated = seconds(lambda: simulate(values, state, cap=1.0), 3, warm=False)
    ours = seconds(scenario, 60)
    yield faster("A new scenario with modes, against 100,000 paths", ours, simulated, 100)
