"""Build the Dash app, and serve it."""

import ctypes
import errno
import gc
import ipaddress
import logging
import os
import platform
import re
import sys
import threading
from typing import Any

from dash import Dash
from threadpoolctl import threadpool_limits

import engine
from components.briefing import geometry
from components.runtime.cache_backends import backends
from components.style import theme
from components.web import callbacks, faults, warming
from components.web.hosting import Hosting, warn_of_exposure
from components.web.listener import HEAD, Listener
from components.web.manual import manual
from components.web.routes import routes
from components.workspace import Workspace
from engine import MacroscapeError
from engine.core import jit
from engine.core.files import data_folder
from engine.data import MAX_BYTES

M_ARENA_MAX = -8  # from malloc.h

log = logging.getLogger("macroscape")

INDEX = f"""{HEAD}{{%metas%}}<title>{{%title%}}</title><link rel="icon" href="assets/favicon.svg">
<style>{theme.css_variables()}{geometry.css()}</style>{{%css%}}
</head>
<body>
{{%app_entry%}}{{%config%}}
{{%scripts%}}{{%renderer%}}
</body>
</html>"""
_UNUSED = re.compile(r'<script src="[^"]*/dash/(dcc/|dash_table/|deps/polyfill)[^"]*"></script>')


class _Dash(Dash):
    def interpolate_index(self, *_: Any, **parts: Any) -> str:
        """The page, without the scripts of Dash's own controls, which it does not use."""
        parts["scripts"] = _UNUSED.sub("", parts["scripts"])
        return str(super().interpolate_index(**parts))


def create_app(workspace: Workspace | None = None, shared: bool = False) -> Dash:
    hosting = Hosting.from_environment(shared)
    backends()  # a mistake in their settings should stop the start
    workspace = workspace or Workspace(engine.load(os.environ.get("MACROSCAPE_DATA") or "us"))
    if hosting.shared:
        _log_for_operators()
        _share_the_process()
    threadpool_limits(1)  # the products are small, and BLAS's threads would fight the server's
    app = _Dash(
        __name__,
        title="Macroscape",
        update_title=None,
        assets_folder=str(theme.ASSETS),
        index_string=INDEX,
        requests_pathname_prefix=f"{hosting.prefix}/",
        routes_pathname_prefix="/",
        suppress_callback_exceptions=True,
        add_log_handler=False,
    )
    app.layout = callbacks.shell()
    callbacks.register(app, workspace)
    app.server.register_blueprint(routes(workspace), url_prefix="/api")
    app.server.register_blueprint(manual)
    app.server.add_url_rule("/health", "health", faults.health)
    faults.explain_all(app)
    hosting.install(app.server)
    return app


def _share_the_process() -> None:
    """Settings for many threads: short turns at the GIL, rare collections, and one heap."""
    sys.setswitchinterval(0.001)
    gc.freeze()
    gc.set_threshold(20_000)
    if platform.libc_ver()[0] == "glibc":  # each thread would otherwise keep the most it ever used
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def _log_for_operators() -> None:
    logging.basicConfig(format="%(asctime)s [%(process)d] %(levelname)s %(message)s", force=True)
    log.setLevel(logging.INFO)
    cache = backends()[0].name
    log.info(
        "Macroscape %s: work is saved in %s, cache: %s", engine.__version__, data_folder(), cache
    )


def listen(host: str, port: int) -> Listener:
    try:
        return Listener.opened or Listener(host, port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise MacroscapeError(
                f"Port {port} is busy; Macroscape may be running already. "
                f"Stop that program, or choose another port, as in --port {port % 65535 + 1}."
            ) from None
        # Not os.strerror, which knows none of the codes of Windows' sockets.
        cause = str(error.strerror or error).partition(" (while")[0]
        cause = "no such host" if (error.errno or 0) <= 0 else cause
        raise MacroscapeError(
            f"Cannot listen on {host}:{port}: {cause}. Check --host and --port."
        ) from None


def serve(workspace: Workspace, host: str, port: int, browser: bool) -> None:
    listener = listen(host, port)
    exposed = not ipaddress.ip_address(listener.address).is_loopback
    if exposed:
        warn_of_exposure(listener.address)
    jit.defer()
    app = create_app(workspace, shared=exposed)
    if not Hosting.from_environment(exposed).shared:
        warming.look_ahead(app.server, workspace)
    gc.freeze()  # the modules are here to stay, so the collector need not look through them
    gc.enable()
    listener.announce(app.get_relative_path("/"), browser)
    threading.Thread(target=warming.warm_up, args=[listener], daemon=True).start()
    listener.serve(app.server, MAX_BYTES + 1)
