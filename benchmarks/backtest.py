"""Backtests against statsmodels, on one core and on two, and from the cache."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

import engine
from benchmarks.harness import Result, faster, seconds

FIRST, POINTS = "1982Q3", 128


def _kernel_backtests() -> float:
    data = engine.load("us", sample="1973Q1:2019Q1")
    return seconds(lambda: engine.backtest(data, "kernel", FIRST, workers=1, cache=False), 3)


def run() -> Iterator[Result]:
    data = engine.load("us", sample="1973Q1:2019Q1")
    values, backtest = data.values, partial(engine.backtest, data, first_origin=FIRST, cache=False)
    engine.backtest(data, "kernel,volatility", "2018Q1", cache=False)  # compiles

    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        widths = np.tile(0.5 * values.std(axis=0, ddof=1), 2)
        oracle = KDEMultivariateConditional(values[1:], values[:-1], "cc", "cc", bw=widths)
    grid = engine.fit(data).forecast("2008Q3").density(1, POINTS)
    points = np.column_stack([axis.ravel() for axis in np.meshgrid(grid.x, grid.y)])
    states = np.tile(values[data.row("2008Q3")], (len(points), 1))
    theirs = seconds(lambda: [oracle.pdf(points, states) for _ in range(2)], 3, warm=False)
    ours = seconds(lambda: backtest("kernel", workers=1).to_dict(), 3, warm=False)
    yield faster(
        "The kernel's backtest on one core, against two statsmodels grids", ours, theirs, 1
    )

    held, looked = [0], [0.0]

    def weigh(done: int, total: int) -> None:
        if time.monotonic() - looked[0] > 1:
            looked[0], own = time.monotonic(), psutil.Process()
            with suppress(psutil.NoSuchProcess):
                held.append(sum(p.memory_info().rss for p in (own, *own.children(recursive=True))))

    models = "kernel,var,volatility,pool"
    one, two = (
        seconds(partial(backtest, models, workers=workers, progress=weigh), warm=False)
        for workers in (1, 2)
    )
    yield faster("Four models' backtest on two cores, against one", two, one, 1.7)
    with ProcessPoolExecutor(2) as pair:
        alone = pair.submit(_kernel_backtests).result()
        together = [future.result() for future in [pair.submit(_kernel_backtests) for _ in "ab"]]
    yield faster("Two unrelated runs at once, against in turn", max(together) / 2, alone)
    yield Result("The backtest's peak memory, in all processes", max(held) / 1e6, " MB", most=2000)

    earlier = engine.load(data, sample="1973Q1:2018Q4")
    cold = seconds(lambda: engine.backtest(earlier, "volatility", FIRST, workers=1), warm=False)
    update = seconds(lambda: backtest("volatility", cache=True, workers=1), warm=False)
    yield faster("A backtest with one new quarter, against the first run", update, cold)
