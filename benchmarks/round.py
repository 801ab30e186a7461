"""A whole forecast round in Chromium, as a new user does it: its clicks, waits and memory."""

import io
import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from playwright.sync_api import Locator, Page

import engine
from benchmarks.harness import Result, slower
from benchmarks.serving import DASHBOARD, chromium, serving, settle
from benchmarks.waits import unit

DRAWN = """charts => charts.every(name => document.querySelector(
    `[data-chart="${name}"] :is(.scatterlayer path, td)`)) && !document.querySelector('.job')"""
CHARTS = ["round-fan", "round-tail", "changes", "changes-contour", "drivers", "round-scenarios"]


def staff_files(folder: Path) -> dict[str, Path]:
    """An invented baseline and two invented scenarios from the latest origin, and a 4:3 master."""
    from pptx import Presentation

    first = engine.load("us").dates[-1] + 1
    tables: dict[str, dict[str, list[object]]] = {
        "Staff baseline": {"gdp": [2.2, 2.0, 1.9, 2.0]},
        "Credit crunch": {"gdp": [1.0, -1.5, -2.5, -0.5], "nfci": ["", 0.5, 1.2, 0.9]},
        "Boom": {"gdp": [3.0, 4.0, 4.2, 3.5]},
    }
    files = {name: folder / f"{name}.csv" for name in tables} | {"master": folder / "Bank.pptx"}
    for name, columns in tables.items():
        rows = [(first + h, *row) for h, row in enumerate(zip(*columns.values(), strict=True))]
        lines = [",".join(map(str, row)) for row in [("period", *columns), *rows]]
        files[name].write_text("\n".join(lines) + "\n")
    Presentation().save(str(files["master"]))
    return files


@dataclass
class Visit:
    """Counts every click. A file dialog takes one more for each file."""

    page: Page
    clicks: int = 0
    seen: dict[str, str] = field(default_factory=dict)

    def click(self, control: Locator) -> None:
        self.clicks += 1
        control.first.click()

    def choose(self, label: str, *files: Path) -> None:
        with self.page.expect_file_chooser() as dialog:
            self.click(self.page.get_by_text(label))
        dialog.value.set_files(files)
        self.clicks += len(files)

    def drawn(self, *charts: str) -> None:
        settle(self.page)
        self.page.wait_for_function(DRAWN, arg=list(charts))
        settle(self.page)

    def whole_round(self, url: str, files: dict[str, Path]) -> io.BytesIO:
        """From the first screen to the deck in the master."""
        page = self.page
        page.goto(url)
        self.click(page.get_by_role("link", name="Round"))
        page.wait_for_selector(".source:has-text('Recommended model')")
        self.drawn(*CHARTS)
        self.choose("Load a baseline", files["Staff baseline"])
        page.get_by_role("button", name="Remove Staff baseline").wait_for()
        self.choose("Add scenarios", files["Credit crunch"], files["Boom"])
        page.get_by_role("button", name="Remove Boom").wait_for()
        self.drawn(*CHARTS, "scenario-weights")
        for slot in ("headline", "freshness", "title:changes", "title:scenario-weights"):
            self.seen[slot] = page.locator(f'[data-slot="{slot}"]').first.inner_text()
        self.click(page.get_by_role("button", name="Make the briefing"))
        export = page.locator("summary", has_text="Export")
        self.click(export)
        self.choose("Use your own master", files["master"])
        deck = page.locator("button", has_text="in your master")
        deck.wait_for(state="attached")
        if not deck.is_visible():
            self.click(export)
        with page.expect_download(timeout=300_000) as download:
            self.click(deck)
        return io.BytesIO(download.value.path().read_bytes())


def _peak_megabytes(pid: int) -> float:
    """The most that the server has held, by the kernel's own record of it."""
    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        return float(psutil.Process(pid).memory_info().rss / 1e6)
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000


def run() -> Iterator[Result]:
    with chromium() as page, tempfile.TemporaryDirectory() as folder:
        files, visit = staff_files(Path(folder)), Visit(page)
        starts = [unit(page) for _ in range(4)][1:]
        start, home = time.perf_counter(), str(Path(folder, "home"))
        with serving(*DASHBOARD, MACROSCAPE_HOME=home, PYTHONDONTWRITEBYTECODE="") as (url, pid):
            visit.whole_round(url, files)
            waits, peak = time.perf_counter() - start, _peak_megabytes(pid)
    name = "A whole round from an empty cache, against starting a minimal Dash app"
    yield slower(name, waits, statistics.median(starts), most=15)
    yield Result("Its clicks", visit.clicks, "", most=15)
    yield Result("The server's peak memory", peak, " MB", most=1000)
