"""A PDF, printed by a Chromium browser from the web page, so that charts and text stay vectors."""

import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pypdfium2

from components.briefing.exports.deck import Deck
from components.briefing.exports.html import page
from engine import MacroscapeError
from engine.core.files import cannot_write
from engine.core.parallel import Progress

BROWSERS = (
    "chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome",
    "microsoft-edge", "msedge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)  # fmt: skip
QUIET = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-extensions",
)  # fmt: skip
PATIENCE = 300  # seconds

_pdfium = threading.Lock()  # the library is not thread-safe


def find_browser() -> str:
    chosen = os.environ.get("MACROSCAPE_BROWSER")
    if found := next(filter(None, map(shutil.which, [chosen] if chosen else BROWSERS)), None):
        return found
    missing = f"{chosen} was not" if chosen else "none was"
    raise MacroscapeError(
        f"A PDF export needs a browser, and {missing} found. "
        "Install Chrome, Edge or Chromium, or set MACROSCAPE_BROWSER to its path. "
        "The other formats need none."
    )


@contextmanager
def opened(content: bytes) -> Iterator[pypdfium2.PdfDocument]:
    with _pdfium, closing(pypdfium2.PdfDocument(content)) as document:
        yield document


def _print(folder: Path) -> bytes:
    # Chromium refuses to start as root with its sandbox on.
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    output = folder / "deck.pdf"
    command = [
        find_browser(), *QUIET, *as_root, f"--user-data-dir={folder / 'profile'}",
        "--no-pdf-header-footer", "--virtual-time-budget=20000", f"--print-to-pdf={output}",
        (folder / "deck.html").as_uri(),
    ]  # fmt: skip
    try:
        subprocess.run(command, capture_output=True, timeout=PATIENCE, check=True)
        return output.read_bytes()
    except (OSError, subprocess.SubprocessError):
        return b""


def _finished(content: bytes, deck: Deck) -> bool:
    try:
        with opened(content) as document:
            return (
                len(document) == len(deck.slides)
                and document.get_metadata_value("Title") != "Unfinished"
            )
    except pypdfium2.PdfiumError:
        return False


def write(deck: Deck, progress: Progress) -> bytes:
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            Path(folder, "deck.html").write_bytes(page(deck))
            content = _print(Path(folder))
    except OSError as error:
        raise cannot_write(Path(tempfile.gettempdir()), error) from None
    if not _finished(content, deck):
        raise MacroscapeError(
            f"{find_browser()} did not print the slides. Set MACROSCAPE_BROWSER to another Chrome, "
            "Edge or Chromium (one from Snap cannot read temporary files), or export the web page."
        )
    return content
