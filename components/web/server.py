"""Build the Dash app, and serve it."""

import errno
import ipaddress
import logging
import os
import socket
import threading
import webbrowser

import plotly
import waitress
from dash import Dash
from threadpoolctl import threadpool_limits

import engine
from components import theme
from components.briefing import geometry
from components.web import callbacks
from components.web.routes import routes
from components.workspace import Workspace
from engine import MacroscapeError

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


def create_app(workspace: Workspace | None = None) -> Dash:
    workspace = workspace or Workspace(engine.load("us"))
    threadpool_limits(1)  # the products are small, and BLAS's threads would fight the server's
    app = Dash(
        __name__,
        title="Macroscape",
        update_title=None,
        assets_folder=str(theme.ASSETS),
        index_string=INDEX,
        suppress_callback_exceptions=True,
        add_log_handler=False,
    )
    app.layout = callbacks.shell()
    callbacks.register(app, workspace)
    app.server.register_blueprint(routes(workspace), url_prefix="/api")
    return app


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
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise MacroscapeError(
            f"Cannot listen on {host}:{port}: {cause}. Check --host and --port."
        ) from None


def serve(workspace: Workspace, host: str, port: int, browser: bool) -> None:
    listener = listen(host, port)
    address, port = listener.getsockname()[:2]
    if not ipaddress.ip_address(address).is_loopback:
        log.warning("Anyone who can reach %s can use this dashboard: it has no sign-in.", host)
    app = create_app(workspace)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    print(f"Macroscape is running at {url}  (Ctrl+C stops it)", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(app.server, sockets=[listener], threads=8)
