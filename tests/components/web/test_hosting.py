"""What the proxy tells the server, and what it is told in return."""

import json
import mimetypes
import re

import pytest

from components.web.server import create_app
from components.workspace import Workspace
from engine import MacroscapeError


@pytest.fixture
def client(data, monkeypatch, tmp_path):
    def make(**settings):
        monkeypatch.setattr("components.web.server._log_for_operators", lambda: None)
        for name, value in (settings | {"HOME": str(tmp_path)}).items():
            monkeypatch.setenv(f"MACROSCAPE_{name}", value)
        return create_app(Workspace(data)).server.test_client()

    return make


def test_the_proxys_header_names_the_person(client, tmp_path):
    browser = client(USER_HEADER="X-User", HOSTS="macro.example")
    scenario = [{"format": 1, "name": "Mine", "shocks": []}]

    def post(action, user):
        return browser.post(
            f"/api/action/shocks/{action}",
            query_string={"scenarios": json.dumps(scenario)},
            json={"name": "Mine"},
            headers={"X-Macroscape": "", "X-User": user, "Host": "macro.example"},
        ).status_code

    assert post("save_scenario", "../a") == 200
    assert [post("open_scenario", user) for user in ("../a", "b", "")] == [200, 400, 403]
    assert len(list(tmp_path.glob("people/*/scenarios/*.json"))) == 1
    assert browser.get("/health").status_code == 200


def test_scripts_keep_their_type_whatever_the_registry_of_windows_says(client, monkeypatch):
    browser = client()
    mimetypes.guess_type("a.js")  # loads the table
    for ending in (".js", ".css", ".svg"):
        monkeypatch.setitem(mimetypes.types_map, ending, "text/plain")
    assert mimetypes.guess_type("a.js")[0] == "text/plain"
    page = browser.get("/").text
    expected = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
    links = re.findall(r'(?:src|href)="/?([^"?]+\.(js|css|svg))[?"]', page)
    assert {ending for _, ending in links} == set(expected) and "api/plotly.js" in dict(links)
    for link, ending in links:
        with browser.get(f"/{link}") as reply:
            assert (reply.status_code, reply.mimetype) == (200, expected[ending]), link


def test_listening_beyond_loopback_warns(client, caplog):
    browser, host = client(), {"Host": "office.example"}
    assert browser.get("/", headers=host).status_code == 403
    assert "no sign-in" not in caplog.text
    everywhere = {"SERVER_NAME": "0.0.0.0"}  # what a server says of itself; nothing listens here
    assert browser.get("/", headers=host, environ_overrides=everywhere).status_code == 200
    assert "no sign-in" in caplog.text


@pytest.mark.parametrize("setting", [{"PREFIX": "a b"}, {"REDIS_URL": "x"}, {"CACHE_MB": "lots"}])
def test_a_wrong_setting_stops_the_start(client, setting):
    with pytest.raises(MacroscapeError, match=f"MACROSCAPE_{next(iter(setting))}"):
        client(**setting)
