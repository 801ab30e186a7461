"""From the command to the first chart in Chromium, and each page's wait for a new view."""

import statistics
import time
from collections.abc import Iterator

from playwright.sync_api import Page

from benchmarks.harness import Result, seconds, slower
from benchmarks.serving import DASHBOARD, chromium, serving, settle

# The slowest change on each page that has no progress bar: one that redraws all its charts.
CHANGES = {
    "explore": "cumulative=1",
    "shocks": "real_time=1",
    "history": "horizon=4",
    "dynamics": "model=bvar",
    "models": "horizon=4",
}


def _first_chart(page: Page, command: tuple[str, ...], chart: str) -> float:
    page.goto("about:blank")
    start = time.perf_counter()
    with serving(*command, PYTHONDONTWRITEBYTECODE="") as (url, _):
        page.goto(url)
        page.wait_for_selector(f"{chart} .scatterlayer path", state="attached")
        return time.perf_counter() - start


def run() -> Iterator[Result]:
    apps = ((DASHBOARD, "[data-chart=outlook]"), (("-m", "benchmarks.minimal_app"), ""))
    with chromium() as page:
        rounds = [[_first_chart(page, *app) for app in apps] for _ in range(6)][1:]
        ours, minimal = map(statistics.median, zip(*rounds, strict=True))
        yield slower("Time to the first chart, against a minimal Dash app", ours, minimal, most=2)

        with serving(*DASHBOARD) as (url, _):
            for name, change in CHANGES.items():
                times = []
                for year in range(2006, 2010):
                    page.goto(f"{url}{name}?origin={year}Q3")
                    settle(page)
                    query = f"origin={year}Q4&{change}"

                    def move(query: str = query) -> None:
                        page.evaluate("query => macroscape.go({ query })", query)
                        settle(page)

                    times.append(seconds(move, warm=False))
                wait = 1000 * statistics.median(times[1:])
                yield Result(
                    f"{name.title()}: redrawing all for a new date and `{change}`", wait, " ms"
                )
