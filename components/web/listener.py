"""The port, which can be opened before the dashboard is imported.

A browser needs about as long to read Plotly as Python needs to import the engine. So until the
dashboard is ready, a visitor is sent the head of the page and that script, and the two overlap.
This module therefore imports nothing slow.
"""

import logging
import socket
import threading
import time
import webbrowser
from collections.abc import Iterable, Iterator
from typing import Any

import plotly
import waitress.wasyncore

from components.style import theme

HEAD = f"""<!DOCTYPE html>
<html lang="en">
<head>
<script src="api/plotly.js?{plotly.__version__}"></script>
"""
PLOTLY_LIFETIME = 86_400  # seconds in a browser's cache
_SAFE = [("X-Content-Type-Options", "nosniff"), ("Referrer-Policy", "no-referrer")]


class Listener:
    """Serves in threads of its own. Requests wait until it is given an application to `serve`."""

    opened: "Listener | None" = None  # the one that the command opened early, if it did

    def __init__(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.socket = socket.create_server((host, port), family=family)
        self.address, port = self.socket.getsockname()[:2]
        self.host = f"{f'[{host}]' if ':' in host else host}:{port}"
        self.last_request = time.monotonic()
        self._application: Any = None
        self._server: Any = None
        self._channels: dict[int, Any] = {}
        self._ready = threading.Event()

    def announce(self, path: str, browser: bool) -> None:
        """Start to answer, and say where. A second call does nothing."""
        if self._server:
            return
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._server = waitress.create_server(
            self._answer, self._channels, sockets=[self.socket], threads=8, server_name=self.address
        )
        self._loop = threading.Thread(target=self._server.run, daemon=True)
        self._loop.start()
        url = f"http://{self.host}{path}"
        print(f"Macroscape is running at {url}  (Ctrl+C stops it)", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    def serve(self, application: Any, largest_body: int) -> None:
        """Hand every request to a WSGI application, until Ctrl+C."""
        self._server.adj.max_request_body_size = largest_body
        self._application = application
        self._ready.set()
        try:
            while self._loop.is_alive():
                time.sleep(1)  # on Windows, Ctrl+C would not interrupt a join
        except KeyboardInterrupt:
            self.close()

    def close(self) -> None:
        """Stop listening, and give the requests in hand a few seconds to end."""
        self._server.trigger.pull_trigger(lambda: waitress.wasyncore.close_all(self._channels))
        self._loop.join()
        self._server.task_dispatcher.shutdown()

    def _answer(self, environ: dict[str, Any], start_response: Any) -> Any:
        self.last_request = time.monotonic()
        asked = environ["REQUEST_METHOD"], environ.get("HTTP_HOST"), environ["PATH_INFO"]
        if not self._ready.is_set() and asked == ("GET", self.host, "/"):
            start_response("200 OK", _headers("text/html", "private, no-store"))
            return self._page(environ)
        if not self._ready.is_set() and asked == ("GET", self.host, "/api/plotly.js"):
            start_response("200 OK", _headers("text/javascript", f"max-age={PLOTLY_LIFETIME}"))
            return environ["wsgi.file_wrapper"](theme.PLOTLY_JS.open("rb"))
        self._ready.wait()
        return self._application(environ, start_response)

    def _page(self, environ: dict[str, Any]) -> Iterator[bytes]:
        yield HEAD.encode()
        self._ready.wait()
        whole: Iterable[bytes] = self._application(environ, lambda *_: None)
        yield b"".join(whole).removeprefix(HEAD.encode())


def _headers(kind: str, caching: str) -> list[tuple[str, str]]:
    return [("Content-Type", f"{kind}; charset=utf-8"), ("Cache-Control", caching), *_SAFE]
