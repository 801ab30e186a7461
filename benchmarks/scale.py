"""Every model's time and memory on ten times the usual data, each in a process of its own."""

import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import engine
from benchmarks.harness import Result
from benchmarks.size import LARGE, SMALL, peak, simulated


def _measure(model: str, home: str) -> tuple[list[float], float]:
    times = []
    for periods in (SMALL, SMALL, LARGE):  # the first loads the compiled kernels
        os.environ["MACROSCAPE_HOME"] = tempfile.mkdtemp(dir=home)  # a pool caches its record
        data, start = engine.load(simulated(periods)), time.perf_counter()
        for outlook in engine.fit(data, model).forecast():
            outlook.modes  # noqa: B018
        times.append(time.perf_counter() - start)
    return times[1:], peak(os.getpid())


def run() -> Iterator[Result]:
    for model in engine.MODELS:
        with (
            tempfile.TemporaryDirectory() as home,
            ProcessPoolExecutor(1, get_context("spawn")) as process,
        ):
            (small, large), memory = process.submit(_measure, model, home).result()
        name = f"`{model}`: a fit and a forecast on {LARGE:,} periods, against {SMALL}"
        detail = f"{large:.2f} s against {small:.2f} s; {memory:,.0f} MB at most"
        yield Result(name, large / small, "× as long", detail, most=15)
