"""The size and power of the test for a second mode, and the cost of the evidence.

The simulation takes about a quarter of an hour. docs/explanation/split.md holds its table.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

import engine
from benchmarks.economies import ONE_MODE, TWO_MODES, Process
from benchmarks.harness import Result, seconds, slower
from engine.evaluation.evidence import chance_splits, evidence
from engine.evaluation.evidence.bootstrap import LEVEL, Panel
from engine.evaluation.evidence.verdict import WIDE_DRAWS, transitions_of

DATASETS = 200
DRAWS = 29  # a Monte Carlo test has the same size with few draws as with many, and less power
COUNTRIES = 4


def findings(process: Process, count: int, countries: int = 1, wide: bool = False) -> list[float]:
    """The shares of `count` samples with evidence of a second mode, and against wide modes."""
    second = against = 0
    for seed in range(count):
        rng = np.random.default_rng([seed, countries])
        datasets: Sequence[engine.Dataset] = (
            process.countries(rng, countries) if countries > 1 else [process.dataset(rng)]
        )
        panel = Panel.of([transitions_of(data) for data in datasets], seed, workers=1)
        if panel.against_one_mode(DRAWS).p_value <= LEVEL:
            second += 1
        elif wide:
            against += panel.against_wide_modes(WIDE_DRAWS).p_value <= LEVEL
    return [second / count, against / count]


def _size(name: str, share: float, count: int = DATASETS) -> Result:
    error = math.sqrt(LEVEL * (1 - LEVEL) / count)
    most = round(100 * (LEVEL + 2 * error), 1)
    return Result(name, 100 * share, "%", f"{count} samples", most=most)


def size() -> Iterator[Result]:
    for name, process in ONE_MODE.items():
        yield _size(f"Second mode found, with one mode: {name}", findings(process, DATASETS)[0])


def power() -> Iterator[Result]:
    for name, process in TWO_MODES.items():
        count, far = DATASETS // 2, process.gap == 7
        second, against = findings(process, count, wide=far)
        least = 90 if far else -math.inf
        yield Result(f"Second mode found: {name}", 100 * second, "%", f"{count} samples", least)
        if far:
            yield _size(f"Wide modes wrongly rejected: {name}", against, count)


def pooled() -> Iterator[Result]:
    name, count = f"Second mode found in {COUNTRIES} countries with common shocks", DATASETS // 4
    yield _size(f"{name}: one mode", findings(Process(), DATASETS, COUNTRIES)[0])
    share = findings(Process(gap=4), count, COUNTRIES)[0]
    yield Result(f"{name}: 4 apart in tight states", 100 * share, "%", f"{count} samples")


def speed() -> Iterator[Result]:
    data = engine.load("us")
    model = engine.fit(data, "kernel")
    history = seconds(lambda: engine.history(map(model.forecast, model.origins())))
    chances = seconds(lambda: chance_splits(model))
    yield slower("The chance of a split at every US origin, against History", chances, history, 5)
    yield Result("The evidence for the US", seconds(lambda: evidence(data)), " s", most=60)


def run() -> Iterator[Result]:
    for part in (speed, size, power, pooled):
        yield from part()
