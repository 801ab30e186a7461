"""The recommended model's speed and memory, and quantile regression against statsmodels."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np
import statsmodels.api as sm

import engine
from benchmarks.harness import Result, faster, slower
from engine.models.quantile.model import LEVELS
from engine.models.quantile.regression import quantile_regression

SHOCK = {"shocks": [{"variable": "nfci", "kind": "shift", "size": 0.5}]}
FORECAST = ("app.py", "forecast", "--model", "recommended", "--json")


def _cpu(work: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time, which other work on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _forecasts(model: str, *datasets: engine.Dataset) -> list[float]:
    """The time of a forecast from each dataset in turn, in one process and from an empty cache."""
    with (
        tempfile.TemporaryDirectory() as home,
        mock.patch.dict(os.environ, MACROSCAPE_HOME=home),
        mock.patch("engine.core.parallel.processes.MOST_WORKERS", 1),
    ):
        return [_cpu(partial(_forecast, data, model)) for data in datasets]


def _forecast(data: engine.Dataset, model: str) -> object:
    return engine.fit(data, model).forecast().to_dict()


def _shock(forecast: engine.Forecast) -> object:
    return forecast.shock(SHOCK).to_dict()


def _regressions(data: engine.Dataset) -> Result:
    """Growth one quarter ahead at 19 levels, from every fourth origin of a backtest."""
    samples = [
        (data.values[:row], data.values[1 : row + 1, 0])
        for row in range(data.row("1982Q3"), data.row("2019Q1"), 4)
    ]
    found: dict[str, list[object]] = {}

    def theirs() -> None:
        fits = (sm.QuantReg(y, sm.add_constant(x)) for x, y in samples)
        found["theirs"] = [[fit.fit(level).params for level in LEVELS] for fit in fits]

    def ours() -> None:
        found["ours"] = [quantile_regression(x, y, LEVELS) for x, y in samples]

    with warnings.catch_warnings(action="ignore"):  # of statsmodels' limit on iterations
        times = _cpu(ours, 3), _cpu(theirs)
    assert np.median(np.abs(np.array(found["ours"]) - np.array(found["theirs"]))) < 1e-4
    return faster("A backtest's quantile regressions, against statsmodels", *times, least=10)


def run() -> Iterator[Result]:
    data = engine.load("us")
    yield _regressions(data)

    for model in ("pool", "recommended"):  # compiles
        _shock(engine.fit(data, model, memory=1).forecast())
    earlier = engine.load(data, sample=f"{data.dates[0]}:{data.dates[-2]}")
    (pool,), (cold,) = _forecasts("pool", data), _forecasts("recommended", data)
    yield slower("A recommended forecast from an empty cache, against the pool's", cold, pool, 1)
    first, update = _forecasts("recommended", earlier, data)
    yield faster("The same with one new quarter, against the first run", update, first, 3)

    ours, theirs = (
        _cpu(partial(_shock, engine.fit(data, model).forecast()), 5)
        for model in ("recommended", "volatility")
    )
    yield slower("A shock on it, against one on the volatility model", ours, theirs, 1.5)

    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"MACROSCAPE_HOME": home}
        command = subprocess.Popen(
            [sys.executable, *FORECAST], env=environment, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(command.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    yield Result(
        "Peak memory of that first forecast's largest process", megabytes, " MB", most=1000
    )
