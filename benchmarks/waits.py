"""How long people wait for a page of the installed package, in starts of a one-graph Dash app.

`python -m benchmarks.waits pool history` measures those rows alone. Every wait ends when the page
is complete in Chromium, with no job left running. Each has a new server and a new browser profile.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Page

from benchmarks.harness import Result, report
from benchmarks.serving import ROOT, chromium, complete, processor_time, rest, serving

CHART = ".scatterlayer path"


@dataclass(frozen=True)
class Wait:
    """A start is timed from the command. Any other wait is timed from opening its `address`, on a
    server that has just started. A wait that is `cached` finds the results of an earlier visit."""

    name: str
    address: str = ""
    most: float = inf
    compiled: bool = True
    cached: bool = False


WAITS = {
    "first": Wait("The first chart ever, with nothing compiled", most=2.5, compiled=False),
    "later": Wait("The first chart, on later starts", most=1.3, cached=True),
    "pool": Wait("Explore with `pool` in real time, uncached", "?model=pool&real_time=1", 1.3),
    "record": Wait("The track record, uncached", "models?section=record", 4),
    "closer": Wait("The same, with its closer look open", "models?section=record&focus=pool"),
    "history": Wait("History on `us-monthly`, uncached", "history?data=us-monthly", 6),
    "recommended": Wait("Explore with `recommended`, uncached", "?model=recommended"),
    "round": Wait("The Round page, uncached", "round"),
}


class Timing(NamedTuple):
    """Seconds to the complete page and to its first chart, and the server's processor time."""

    complete: float
    chart: float
    processor: float


@contextmanager
def _new_profile(browser: Page) -> Iterator[Page]:
    """A page with an empty cache of its own, in the Chromium that shows `browser`."""
    assert browser.context.browser
    with browser.context.browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(600_000)
        yield context.new_page()


def unit(browser: Page) -> float:
    """Seconds from the command of the one-graph app to its chart."""
    with _new_profile(browser) as page:
        start = time.perf_counter()
        with serving("-m", "benchmarks.minimal_app", PYTHONDONTWRITEBYTECODE="") as (url, _):
            page.goto(url, wait_until="commit")
            page.wait_for_selector(CHART, state="attached")
            return time.perf_counter() - start


def install(folder: Path) -> Path:
    """Build the wheel, and install it with pip. Gives the folder to put on Python's path."""
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    options = ["--quiet", "--no-deps", "--no-index", "--target", str(site := folder / "site")]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    return site


@dataclass(frozen=True)
class Bench:
    """`site` holds the package, and `folder` whatever its servers write."""

    browser: Page
    site: Path
    folder: Path

    def _kernels(self) -> set[Path]:
        return set(self.site.glob("engine/__pycache__/**/*.nbc"))

    def visit(self, wait: Wait, rehearsal: bool = False) -> Timing:
        home = str(self.folder / "home") if wait.cached else tempfile.mkdtemp(dir=self.folder)
        kernels = "" if wait.compiled else tempfile.mkdtemp(dir=self.folder)
        command = self.site / ("app.py" if self.site == ROOT else "bin/macroscape")
        environment = {
            "PYTHONPATH": str(self.site),
            "PYTHONDONTWRITEBYTECODE": "",
            "MACROSCAPE_HOME": home,
            "NUMBA_CACHE_DIR": kernels,
        }
        with _new_profile(self.browser) as page:
            start, used = time.perf_counter(), 0.0
            with serving(str(command), "--port", "0", "--no-browser", **environment) as (url, pid):
                if wait.address:
                    rest(pid)
                    start, used = time.perf_counter(), processor_time(pid)
                page.goto(url + wait.address, wait_until="commit")
                page.wait_for_selector(CHART, state="attached")
                chart = time.perf_counter() - start
                complete(page)
                timing = Timing(time.perf_counter() - start, chart, processor_time(pid) - used)
                if rehearsal:
                    rest(pid)
        return timing

    def measure(self, wait: Wait, repeats: int) -> Result:
        """Medians of waits and of units, taken in turn. A wait that had to compile is repeated."""
        if wait.cached:
            self.visit(wait, rehearsal=True)
        timings: list[Timing] = []
        units = []
        while len(timings) < repeats:
            before = self._kernels()
            timing = self.visit(wait)
            if self._kernels() <= before:
                timings.append(timing)
                units.append(unit(self.browser))
        whole, chart, processor = map(statistics.median, zip(*timings, strict=True))
        one = statistics.median(units)
        detail = (
            f"{whole:.2f} s against {one:.2f}; a chart after {chart:.2f} s; "
            f"{processor:.1f} s of the server's processor time"
        )
        return Result(wait.name, whole / one, " starts", detail, most=wait.most)


def run(
    names: Sequence[str] = tuple(WAITS), repeats: int = 5, checkout: bool = False
) -> Iterator[Result]:
    with chromium() as page, tempfile.TemporaryDirectory() as folder:
        bench = Bench(page, ROOT if checkout else install(Path(folder)), Path(folder))
        unit(page)  # Chromium's own first page is slower
        for name in names:
            yield bench.measure(WAITS[name], repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"Any of: {', '.join(WAITS)}.")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--checkout", action="store_true", help="Skip the installation.")
    options = parser.parse_args()
    if not set(options.rows) <= WAITS.keys():
        parser.error(f"Choose rows from: {', '.join(WAITS)}.")
    sys.exit(report(run(options.rows or tuple(WAITS), options.repeats, options.checkout)))
