"""Work that one person's server does before it is asked, while their browser is busy or idle."""

import importlib
import threading
import time
from contextlib import suppress

from flask import Flask, request

from components.pages import PAGES
from components.runtime import jobs
from components.web import callbacks
from components.web.listener import Listener
from components.workspace import Workspace
from engine import MacroscapeError
from engine.core import jit

QUIET = 2.0  # seconds without a request, after which the server counts as idle
SLOW_IMPORTS = ("scipy.optimize", "scipy.stats", "scipy.spatial")  # the first page needs none


def look_ahead(server: Flask, workspace: Workspace) -> None:
    """Start on a page when its address is opened, a second or two before its scripts ask for it."""
    free = threading.Lock()

    def prepare(address: str) -> None:
        try:
            _prepare(workspace, address)
        finally:
            free.release()

    @server.before_request
    def opened() -> None:
        name = request.path[1:] or "explore"
        typed = request.headers.get("Sec-Fetch-Site") in ("none", "same-origin")
        if name in PAGES and typed and free.acquire(blocking=False):
            address = f"{name}?{request.query_string.decode(errors='replace')}"
            threading.Thread(target=prepare, args=[address], daemon=True).start()


def _prepare(workspace: Workspace, address: str) -> None:
    jobs.when_missing.set("start")
    with suppress(MacroscapeError):  # the page will say what is wrong
        callbacks.prepare(workspace, address)


def warm_up(listener: Listener) -> None:
    """Once the first page is drawn, load the compiler and the libraries that the others need."""

    def idle() -> bool:
        return time.monotonic() - listener.last_request > QUIET

    listener.last_request = time.monotonic()
    while not (jit.wanted.wait(0.25) or idle()):
        pass
    jit.catch_up()
    for name in SLOW_IMPORTS:
        while not idle():
            time.sleep(0.25)
        importlib.import_module(name)
