"""Servers in their own processes, on loopback, and Chromium to visit them. Tests use these too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).parent.parent
DASHBOARD = ("app.py", "--port", "0", "--no-browser")
QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
]  # fmt: skip
SETTLED = """() => window.macroscape?.settled === macroscape.address() && !macroscape.draft
    && !document.querySelector('[aria-busy=true], .moving')"""
COMPLETE = f"""() => ({SETTLED})() && !document.querySelector('.job, .standing-in')
    && macroscape.charts.size && [...macroscape.charts].every(({{ content, plot }}) =>
        content && !content.job && (!content.figure || plot.querySelector('.main-svg')))"""
FAULTS = """() => [macroscape.texts.error, ...[...macroscape.charts].map((c) => c.content.message)]
    .filter(Boolean)"""


def until(condition: Callable[[], Any], seconds: float = 120) -> Any:
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"nothing came in {seconds} s"
        time.sleep(0.05)
    return found


@contextmanager
def _running(command: list[str], environment: dict[str, str], **options: Any) -> Iterator[Any]:
    options.setdefault("cwd", ROOT)
    with subprocess.Popen(command, env=os.environ | environment, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def serving(*command: str, **environment: str) -> Iterator[tuple[str, int]]:
    """Run Python with `command`. Gives the address that it prints, and its process id."""
    with _running([sys.executable, *command], environment, stdout=subprocess.PIPE) as process:
        address = re.search(r"http://\S+", process.stdout.readline().decode())
        assert address, f"{command} did not start"
        yield address[0], process.pid


def processor_time(pid: int) -> float:
    server = psutil.Process(pid)
    total = 0.0
    for process in (server, *server.children(recursive=True)):
        try:
            total += sum(process.cpu_times()[:4])
        except psutil.NoSuchProcess:
            continue
    return total


def rest(pid: int) -> None:
    """Wait until the server is idle."""
    used = -1.0
    while (now := processor_time(pid)) - used > 0.02:
        used = now
        time.sleep(2.5)


@contextmanager
def redis() -> Iterator[tuple[str, int]]:
    """Gives its address and its process id."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "redis.sock")
        command = ["redis-server", "--port", "0", "--unixsocket", str(path), "--save", ""]
        with _running(command, {}, cwd=folder, stdout=subprocess.DEVNULL) as process:
            until(path.exists)
            yield f"unix://{path}", process.pid


@contextmanager
def gunicorn(log: Path, **environment: str) -> Iterator[tuple[str, int]]:
    """Two workers, once both have started. Gives the address and their master's process id."""
    with socket.create_server(("127.0.0.1", 0)) as listener, log.open("w") as output:
        command = [
            sys.executable, "-m", "gunicorn", "app:server", "--workers=2", "--threads=8",
            "--limit-request-line=0", "--graceful-timeout=1", f"--bind=fd://{listener.fileno()}",
        ]  # fmt: skip
        with _running(command, environment, pass_fds=[listener.fileno()], stderr=output) as process:
            until(lambda: log.read_text().count("work is saved in") == 2 or process.poll())
            assert process.poll() is None, log.read_text()
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/", process.pid


@contextmanager
def chromium() -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(300_000)
        yield page


def settle(page: Page) -> None:
    page.wait_for_function(SETTLED)


def complete(page: Page) -> None:
    """Wait until every chart is drawn and no job is running. None may end in a message."""
    page.wait_for_function(COMPLETE, polling=20)
    assert not (faults := page.evaluate(FAULTS)), faults
