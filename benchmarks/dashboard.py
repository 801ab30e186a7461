"""The dashboard in Chromium: slider steps against a plain Dash app, compilation and memory."""

import statistics
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import psutil
from playwright.sync_api import Page

from benchmarks.harness import Result, faster
from benchmarks.serving import DASHBOARD, chromium, serving, settle

# Each step is timed from the input to the end of the first frame that shows its result.
TIMED = """async (value) => {{
  const start = performance.now();
  await new Promise((drawn) => {{ {step} }});
  await new Promise((shown) => requestAnimationFrame(() => setTimeout(shown)));
  return (performance.now() - start) / 1000;
}}"""
PLAIN = """document.querySelector(".js-plotly-plot").once("plotly_afterplot", drawn);
  dash_clientside.set_props("date", { value });"""
OURS = """const paint = macroscape.paint, input = document.querySelector('input[aria-label="%s"]');
  macroscape.paint = (...frame) => (paint(...frame), (macroscape.paint = paint), drawn());
  Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(input, value);
  input.dispatchEvent(new Event("input", { bubbles: true }));"""
AROUND_2008 = range(130, 155)


def median_step(page: Page, step: str, values: Iterable[float]) -> float:
    return float(statistics.median(page.evaluate(TIMED.format(step=step), v) for v in values))


def _compiled(folder: str) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("*.nbc")}


def _visit(page: Page, url: str) -> None:
    for address in ("", "?cumulative=1", "shocks", "history"):
        page.goto(url + address)
        settle(page)


def run() -> Iterator[Result]:
    with chromium() as page, tempfile.TemporaryDirectory() as compiled:
        with serving("-m", "benchmarks.plain_app") as (url, _):
            page.goto(url)
            page.wait_for_selector(".contour")
            plain = median_step(page, PLAIN, AROUND_2008)

        with serving(*DASHBOARD, NUMBA_CACHE_DIR=compiled) as (url, _):
            _visit(page, url)
        first_run = _compiled(compiled)

        with (
            tempfile.TemporaryDirectory() as home,
            serving(*DASHBOARD, NUMBA_CACHE_DIR=compiled, MACROSCAPE_HOME=home) as (url, pid),
        ):
            page.goto(url)
            page.wait_for_selector("body[data-preloaded]")
            dragged = median_step(page, OURS % "Forecast date", AROUND_2008)
            yield faster("A slider step, against a plain Dash callback", dragged, plain, 10)

            page.goto(url + "?horizon=2")
            settle(page)
            early = median_step(page, OURS % "Forecast date", AROUND_2008)
            yield faster("The same, before its frames are preloaded", early, plain)

            page.goto(url + "shocks")
            settle(page)
            capped = median_step(page, OURS % "Cap handle", [k / 20 for k in range(-5, 20)])
            yield faster("A shock's handle, against the same callback", capped, plain, 3)

            _visit(page, url)
            memory = psutil.Process(pid).memory_info().rss / 1e6
            yield Result("The server, after every date and page", memory, " MB", most=500)
        again = len(_compiled(compiled).items() - first_run.items())
        detail = f"the first compiled {len(first_run)}"
        yield Result("Kernels compiled on the second run", again, "", detail, most=0)
