"""What every benchmark shares: timing, and the row that it reports."""

import math
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """`figure` must lie from `least` to `most`. `detail` gives the measurements behind it."""

    name: str
    figure: float
    unit: str
    detail: str = ""
    least: float = -math.inf
    most: float = math.inf

    @property
    def met(self) -> bool:
        return self.least <= self.figure <= self.most

    @property
    def target(self) -> str:
        if math.isfinite(self.least):
            return f"at least {self.least:g}"
        return f"at most {self.most:g}" if math.isfinite(self.most) else ""


def report(results: Iterable[Result]) -> int:
    """Print a table, a row at a time. Gives 1 if a target is missed, and 0 otherwise."""
    missed = False
    print("| Measurement | Result | Target | Behind it |\n| --- | --- | --- | --- |")
    for result in results:
        digits = sum(int(0 < abs(result.figure) < below) for below in (20, 3))
        figure = f"{result.figure:,.{digits}f}{result.unit}"
        target = result.target + ("" if result.met else ": MISSED")
        print(f"| {result.name} | {figure} | {target} | {result.detail} |", flush=True)
        missed |= not result.met
    return int(missed)


def seconds(work: Callable[[], object], repeats: int = 1, warm: bool = True) -> float:
    """The median time. A `warm` measurement follows one call that is not counted."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _times(ours: float, baseline: float) -> str:
    return f"{1000 * ours:,.1f} ms against {1000 * baseline:,.1f} ms"


def faster(name: str, ours: float, baseline: float, least: float = -math.inf) -> Result:
    return Result(name, baseline / ours, "× faster", _times(ours, baseline), least=least)


def slower(name: str, ours: float, baseline: float, most: float = math.inf) -> Result:
    return Result(name, ours / baseline, "× as long", _times(ours, baseline), most=most)
