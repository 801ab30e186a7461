"""The dashboard in Chromium: drags against a plain Dash callback, compilation and memory."""

import json
import statistics
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

import psutil
from playwright.sync_api import Page

from benchmarks.harness import Result, faster
from benchmarks.serving import DASHBOARD, chromium, complete, rest, serving

# Each step is timed from the input to the end of the first frame that shows its result.
TIMED = """async (value) => {{
  const start = performance.now();
  await new Promise((drawn) => {{ {step} }});
  await new Promise((shown) => requestAnimationFrame(() => setTimeout(shown)));
  return (performance.now() - start) / 1000;
}}"""
PLAIN = """document.querySelector(".js-plotly-plot").once("plotly_afterplot", drawn);
  dash_clientside.set_props("date", { value });"""
_WATCH = """const paint = macroscape.paint, input = document.querySelector('[aria-label="%s"]');
  macroscape.paint = (...frame) => (paint(...frame), (macroscape.paint = paint), drawn());"""
OURS = f"""{_WATCH}
  Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(input, value);
  input.dispatchEvent(new Event("input", {{ bubbles: true }}));"""
POINT = f"""{_WATCH}
  input.dispatchEvent(new PointerEvent("pointerover", {{ bubbles: true }}));
  input.hasPointerCapture = () => true;
  const plot = input.closest(".chart").querySelector(".plot"), y = plot._fullLayout.yaxis2;
  const clientY = plot.getBoundingClientRect().top + y._offset + y.l2p(value);
  input.dispatchEvent(new PointerEvent("pointermove", {{ bubbles: true, clientY }}));"""
NO_PRELOADING = """if (location.hash) Object.defineProperty(window.macroscape ||= {}, "preload",
  { get: () => () => {}, set: () => {} })"""
ASKED = "performance.getEntries().filter(({ name }) => name.includes('/frame/')).length"
AROUND_2008 = range(130, 155)
LEVELS = [k / 20 for k in range(-5, 20)]
PATH = {"format": 2, "name": "Squeeze", "paths": [{"variable": "nfci", "values": [1, 1.5, 1]}]}

CAP = {
    "format": 1,
    "name": "Backstop",
    "shocks": [{"variable": "nfci", "kind": "cap", "upper": 1.0}],
}


def _view(scenario: object) -> str:
    return urlencode({"origin": "2008Q3", "scenarios": json.dumps([scenario])})


class Drag(NamedTuple):
    """`least` is the target once its frames are there, and `at_once` the one until then."""

    name: str
    address: str
    step: str
    handle: str
    values: Sequence[float]
    least: float
    at_once: float = -inf


DRAGS = (
    Drag("A step of the date", "?v=1", OURS, "Forecast date", AROUND_2008, 22, 10),
    Drag("A shock's handle", "shocks?" + _view(CAP), OURS, "Cap handle", LEVELS, 15),
    Drag(
        "A path's point",
        "shocks?tab=paths&" + _view(PATH),
        POINT,
        "NFCI handle 2",
        LEVELS,
        15,
    ),
)


def median_step(page: Page, step: str, values: Iterable[float], pause: float = 0.1) -> float:
    """Without a `pause`, no step can end before the display's next refresh, 17 ms on."""
    times = []
    for value in values:
        time.sleep(pause)
        times.append(page.evaluate(TIMED.format(step=step), value))
    return float(statistics.median(times))


def _drags(page: Page, url: str, pid: int, plain: float, hurried: float) -> Iterator[Result]:
    """`plain` is the plain callback's time after a pause, and `hurried` its time with none."""
    page.add_init_script(NO_PRELOADING)
    for drag in DRAGS:
        step = drag.step % drag.handle
        page.goto(f"{url}{drag.address}#unprepared")
        complete(page)
        rest(pid)  # a server that has just started is still loading its kernels
        unaided = median_step(page, step, drag.values)
        assert page.evaluate(ASKED) == len(drag.values), "each step should have asked the server"
        page.goto(f"{url}{drag.address}&horizon=3")
        complete(page)
        first = median_step(page, step, drag.values, pause=0)
        page.get_by_role("slider", name=drag.handle).hover()
        page.wait_for_selector("body[data-preloaded]")
        after = median_step(page, step, drag.values)
        yield faster(f"{drag.name}, against a plain Dash callback", after, plain, drag.least)
        yield faster(
            "The same, at once on a new view and with no pause", first, hurried, drag.at_once
        )
        yield faster("The same, with nothing fetched ahead", unaided, plain)


def _compiled(folder: str) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("*.nbc")}


def _visit(page: Page, url: str) -> None:
    for address in (*(drag.address for drag in DRAGS), "?cumulative=1", "history"):
        page.goto(url + address)
        complete(page)


def run() -> Iterator[Result]:
    with chromium() as page, tempfile.TemporaryDirectory() as compiled:
        with serving("-m", "benchmarks.plain_app") as (url, _):
            page.goto(url)
            page.wait_for_selector(".contour")
            plain, hurried = (median_step(page, PLAIN, AROUND_2008, pause) for pause in (0.1, 0))
            page.goto("about:blank")
            idle = median_step(page, "drawn()", AROUND_2008, pause=0)
            yield faster("With no pause, a step that draws nothing at all", idle, hurried)

        with serving(*DASHBOARD, NUMBA_CACHE_DIR=compiled) as (url, pid):
            _visit(page, url)
            rest(pid)
        first_run = _compiled(compiled)

        with (
            tempfile.TemporaryDirectory() as home,
            serving(*DASHBOARD, NUMBA_CACHE_DIR=compiled, MACROSCAPE_HOME=home) as (url, pid),
        ):
            yield from _drags(page, url, pid, plain, hurried)
            _visit(page, url)
            memory = psutil.Process(pid).memory_info().rss / 1e6
            yield Result("The server, after every date and page", memory, " MB", most=500)
        again = len(_compiled(compiled).items() - first_run.items())
        detail = f"the first compiled {len(first_run)}"
        yield Result("Kernels compiled on the second run", again, "", detail, most=0)
