"""How the kernel model's time and memory grow from 200 observations to 2,000."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import engine
from benchmarks.dashboard import OURS, median_step
from benchmarks.harness import Result, seconds, slower
from benchmarks.serving import DASHBOARD, chromium, serving, settle

SMALL, LARGE, STEPS = 200, 2000, 50


def simulated(periods: int) -> pd.DataFrame:
    """Months of growth and conditions, in which tight conditions widen the downside."""
    values = np.random.default_rng(0).standard_normal((periods, 2))
    for t in range(1, periods):
        growth, conditions = values[t - 1]
        values[t] *= [2 + max(conditions, 0), 0.4]
        values[t] += [2 + 0.3 * growth - conditions, 0.9 * conditions]
    dates = pd.period_range(end="2019-12", periods=periods, freq="M", name="date")
    return pd.DataFrame(values, dates, ["growth", "fci"])


def _first_forecast(periods: int) -> float:
    data = engine.load(simulated(periods))
    return seconds(lambda: [o.modes for o in engine.fit(data).forecast(None, 24)], 5)


def peak(pid: int) -> float:
    """The most memory that a process has held, in MB. Off Linux, what it holds now."""
    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        return float(psutil.Process(pid).memory_info().rss / 1e6)
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _dashboard(periods: int) -> tuple[float, float]:
    """The median step of the slider across the whole sample, and the server's peak memory."""
    with tempfile.TemporaryDirectory() as folder, chromium() as page:
        file = Path(folder, "simulated.csv")
        simulated(periods).to_csv(file)
        with serving(*DASHBOARD, "--data", str(file)) as (url, pid):
            page.goto(url)
            settle(page)
            page.wait_for_selector('[data-chart="timeline"] .js-plotly-plot')
            dates = np.linspace(0, periods - 30, STEPS).astype(int)[::-1].tolist()
            return median_step(page, OURS % "Forecast date", dates), peak(pid)


def run() -> Iterator[Result]:
    sizes = f"{LARGE:,} months against {SMALL}"
    large, small = _first_forecast(LARGE), _first_forecast(SMALL)
    yield slower(f"A fit and 24 horizons with modes, {sizes}", large, small)
    (large, most), (small, least) = _dashboard(LARGE), _dashboard(SMALL)
    yield slower(f"A slider step, as soon as the page is drawn, {sizes}", large, small)
    name = f"The server's peak, after {STEPS} steps across {LARGE:,} months"
    yield Result(name, most, " MB", f"{least:,.0f} MB for {SMALL}", most=1000)
