"""`python -m tools.pictures` takes the manual's pictures from a running dashboard."""

import io
import json
import tempfile
from pathlib import Path
from urllib.parse import urlencode

from PIL import Image
from playwright.sync_api import Locator, Page

from benchmarks.serving import DASHBOARD, chromium, serving, settle

FOLDER = Path(__file__).parent.parent / "docs/pictures"
# The table of docs/how-to/stress-test.md.
ADVERSE = {
    "format": 2,
    "name": "adverse",
    "paths": [
        {"variable": "gdp", "values": [-2, None, 0.5]},
        {"variable": "nfci", "values": [0.5, 1]},
    ],
}
WORKING = "/Fitting|Backtesting|Testing/.test(document.body.innerText)"


def finish(page: Page) -> None:
    """Wait for the charts, and for the background jobs that they have started."""
    for _ in range(2):
        settle(page)
        page.wait_for_timeout(1500)
        page.wait_for_function(f"!{WORKING}")
    settle(page)


def keep(name: str, subject: Page | Locator) -> None:
    """A palette of 256 colours makes the file a third of the size, and looks the same."""
    picture = Image.open(io.BytesIO(subject.screenshot())).convert("RGB")
    small = picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(FOLDER / f"{name}.png", optimize=True)


def take(page: Page, url: str) -> None:
    def visit(path: str, **view: str) -> None:
        page.goto(f"{url}{path}?{urlencode(view)}")
        finish(page)

    visit("", origin="2008Q3")
    keep("explore", page)
    keep("contour", page.locator('.card:has([data-chart="outlook"])'))
    visit("round")
    keep("round", page)
    visit("shocks", origin="2024Q4", tab="paths", scenarios=json.dumps([ADVERSE]))
    keep("stress", page)
    visit("briefing", model="recommended")
    page.get_by_role("button", name="Latest outlook").first.click()
    page.wait_for_url("**briefing=*")
    page.goto(f"{page.url}&slide=2")
    finish(page)
    keep("briefing", page)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as home,
        serving(*DASHBOARD, MACROSCAPE_HOME=home) as (address, _),
        chromium() as tab,
    ):
        take(tab, address)
