"""Servers in processes of their own, and Chromium to visit them."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).parent.parent
DASHBOARD = ("app.py", "--port", "0", "--no-browser")
QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
]  # fmt: skip


@contextmanager
def serving(*command: str, **environment: str) -> Iterator[tuple[str, int]]:
    """Run Python with `command`. Gives the address that it prints, and its process id."""
    with subprocess.Popen(
        [sys.executable, *command], cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout
            address = re.search(r"http://\S+", process.stdout.readline().decode())
            assert address, f"{command} did not start"
            yield address[0], process.pid
        finally:
            process.terminate()


@contextmanager
def chromium() -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(300_000)
        yield page


def settle(page: Page) -> None:
    page.wait_for_function(
        "window.macroscape?.settled && !document.querySelector('[aria-busy=true], .moving')"
    )
