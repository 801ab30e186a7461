"""The port that is opened before the dashboard is ready."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from http.client import HTTPConnection

import pytest

from components import cli
from components.style import theme
from components.web.listener import HEAD, Listener


def ask(listener, path, **headers):
    connection = HTTPConnection(listener.host, timeout=60)
    connection.request("GET", path, headers=headers | {"Connection": "close"})
    return connection.getresponse()


def application(environ, start_response):
    start_response("200 OK" if environ["PATH_INFO"] == "/" else "404 Not Found", [])
    return [f"{HEAD}the rest".encode()]


def test_a_browser_gets_plotly_early_and_all_else_waits_for_the_dashboard(capsys):
    listener = Listener("127.0.0.1", 0)
    listener.announce("/", browser=False)
    listener.announce("/", browser=False)
    assert capsys.readouterr().out.count(f"http://{listener.host}/") == 1
    page = ask(listener, "/?origin=2008Q3")
    assert page.read(len(HEAD)).decode() == HEAD
    assert ask(listener, "/api/plotly.js").read() == theme.PLOTLY_JS.read_bytes()
    with ThreadPoolExecutor() as pool:
        other = pool.submit(ask, listener, "/other")
        misnamed = pool.submit(ask, listener, "/api/plotly.js", Host="office.example")
        assert not wait([other, misnamed], 0.2).done
        threading.Thread(target=listener.serve, args=[application, 1000], daemon=True).start()
        assert other.result().status == misnamed.result().status == 404
    assert page.read() == b"the rest"
    assert ask(listener, "/").read().decode() == f"{HEAD}the rest"
    listener.close()


@pytest.mark.parametrize(
    ("command", "setting", "early"),
    [
        ("--port 0 --no-browser", "HOME", True),
        ("serve --no-browser --host=127.0.0.1 --port=0", "HOME", True),
        ("--port 0 --no-browser", "PREFIX", False),
        ("--port 0 --no-browser --data missing.csv", "HOME", False),
        ("--port 99999 --no-browser", "HOME", False),
        ("serve --help", "HOME", False),
        ("forecast", "HOME", False),
    ],
)
def test_the_port_opens_early_only_where_nothing_can_be_refused(
    command, setting, early, monkeypatch
):
    monkeypatch.setattr("os.environ", {f"MACROSCAPE_{setting}": "x"})
    monkeypatch.setattr("gc.disable", lambda: None)
    monkeypatch.setattr(Listener, "opened", None)
    cli._listen_early(command.split())
    assert bool(Listener.opened) == early
    if Listener.opened:
        Listener.opened.close()
