"""Build the Dash app, and serve it."""

import errno
import ipaddress
import logging
import os
import socket
import threading
import webbrowser
from contextlib import suppress

import plotly
import waitress
from dash import Dash
from threadpoolctl import threadpool_limits

import engine
from components.briefing import geometry
from components.pages import PAGES
from components.runtime import jobs
from components.runtime.cache_backends import backends
from components.style import theme
from components.web import callbacks, faults
from components.web.hosting import Hosting, warn_of_exposure
from components.web.manual import manual
from components.web.routes import routes
from components.workspace import Workspace
from engine import MacroscapeError
from engine.core.files import data_folder
from engine.data import MAX_BYTES

log = logging.getLogger("macroscape")

INDEX = f"""<!DOCTYPE html>
<html lang="en">
<head>
{{%metas%}}<title>{{%title%}}</title><link rel="icon" href="assets/favicon.svg">
<style>{theme.css_variables()}{geometry.css()}</style>{{%css%}}
</head>
<body>
{{%app_entry%}}{{%config%}}
<script src="api/plotly.js?{plotly.__version__}"></script>
{{%scripts%}}{{%renderer%}}
</body>
</html>"""


def create_app(workspace: Workspace | None = None, shared: bool = False) -> Dash:
    hosting = Hosting.from_environment(shared)
    backends()  # a mistake in their settings should stop the start
    workspace = workspace or Workspace(engine.load(os.environ.get("MACROSCAPE_DATA") or "us"))
    if hosting.shared:
        _log_for_operators()
    threadpool_limits(1)  # the products are small, and BLAS's threads would fight the server's
    app = Dash(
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


def _log_for_operators() -> None:
    logging.basicConfig(format="%(asctime)s [%(process)d] %(levelname)s %(message)s", force=True)
    log.setLevel(logging.INFO)
    cache = backends()[0].name
    log.info(
        "Macroscape %s: work is saved in %s, cache: %s", engine.__version__, data_folder(), cache
    )


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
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


def _warm(workspace: Workspace) -> None:
    """Load the compiled kernels while the browser loads its scripts."""
    jobs.when_missing.set("skip")
    with suppress(MacroscapeError):
        PAGES["explore"].texts(workspace.scene({}))


def serve(workspace: Workspace, host: str, port: int, browser: bool) -> None:
    listener = listen(host, port)
    address, port = listener.getsockname()[:2]
    exposed = not ipaddress.ip_address(address).is_loopback
    if exposed:
        warn_of_exposure(address)
    app = create_app(workspace, shared=exposed)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}{app.get_relative_path('/')}"
    print(f"Macroscape is running at {url}  (Ctrl+C stops it)", flush=True)
    threading.Thread(target=_warm, args=[workspace], daemon=True).start()
    if browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(
        app.server,
        sockets=[listener],
        threads=8,
        server_name=address,
        max_request_body_size=MAX_BYTES + 1,
    )
