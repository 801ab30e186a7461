"""Past a limit the refusal is clear, on the command line, in a URL and in a callback alike."""

import http.client
import json
import sys
import threading
from urllib.parse import urlsplit

import psutil
import pytest

import engine
from benchmarks.serving import DASHBOARD, serving, until
from benchmarks.visitor import Visitor
from components.runtime import jobs
from components.runtime.cache import key_of, recall, remember

HUGE = 10**9
WHOLE_NUMBERS = [
    (model, name)
    for model, kind in engine.MODELS.items()
    for name, field in kind.settings_type.model_fields.items()
    if field.annotation is int
]


@pytest.fixture(scope="module")
def visitor(home):
    with serving(*DASHBOARD) as (url, pid):
        if sys.platform == "linux":
            psutil.Process(pid).rlimit(psutil.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
        yield Visitor(url)


@pytest.mark.parametrize(("model", "name"), WHOLE_NUMBERS)
def test_every_count_of_every_model_is_bounded(run, visitor, model, name):
    refusal = run("fit", "--model", model, "--set", f"{name}={HUGE}", status=2).err
    view = {"model": model, name: HUGE}
    for error in (visitor.frame("explore", **view)["error"], visitor.shown(**view)["error"]):
        assert error["field"] == name and error["message"] in refusal


def test_horizons_points_paths_and_draws(run, visitor, crisis):
    assert "40" in run("forecast", "--horizons", HUGE, status=2).err
    assert "1 to 8" in visitor.shown(horizon=HUGE)["error"]["message"]
    response = crisis.shock({"shocks": [{"variable": "nfci", "kind": "shift", "size": 1}]})
    for work in (
        lambda: crisis.density(1, HUGE),
        lambda: crisis.simulate(HUGE),
        lambda: engine.bootstrap(response, draws=HUGE),
    ):
        with pytest.raises(engine.MacroscapeError, match=r"(to|most) [\d,]+"):
            work()


@pytest.mark.parametrize("depth", [40, 4000])
def test_nesting(run, visitor, tmp_path, depth):
    nest = "[" * depth + "]" * depth
    (tmp_path / "deep.json").write_text(nest)
    assert "32 levels" in run("forecast", "--scenario", tmp_path / "deep.json", status=2).err
    assert "32 levels" in visitor.shown("shocks", scenarios=nest)["error"]["message"]
    for path in ("_dash-update-component", "api/action/shocks/save_scenario"):
        reply = visitor.post(path, data=nest, headers={"Content-Type": "application/json"})
        assert reply.status_code == 400 and "32 levels" in reply.text


def test_oversized_and_garbled_requests(visitor):
    for path in ("_dash-update-component", "api/action/shocks/save_scenario"):
        reply = visitor.post(path, json={"words": "x" * 1_000_001})
        assert reply.status_code == 413 and "1 MB" in reply.text
    for body in ([], {}, {"inputs": [1]}, {"inputs": [], "output": "nothing"}):
        assert visitor.post("_dash-update-component", json=body).status_code == 400
    assert "Reload" in visitor.page(7)["error"]["message"]
    assert "characters" in visitor.shown(tab="x" * 40_000)["error"]["message"]


def test_a_huge_upload_is_refused_before_it_is_sent(visitor):
    connection = http.client.HTTPConnection(urlsplit(visitor.url).netloc, timeout=60)
    headers = {"Content-Length": str(HUGE // 10), "X-Macroscape": json.dumps({"filename": "a.csv"})}
    connection.request("POST", "/api/action/data/add_file", headers=headers)
    assert connection.getresponse().status == 413


def test_jobs():
    release = threading.Event()
    try:
        started = [jobs.start("Waiting", lambda _: release.wait()) for _ in range(jobs.MOST_JOBS)]
        with pytest.raises(engine.MacroscapeError, match="running already"):
            jobs.start("One more", lambda _: True)
    finally:
        release.set()
    until(lambda: all(jobs.status(job).result for job in started))


def test_the_cache_keeps_to_its_size(monkeypatch, tmp_path):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    monkeypatch.setenv("MACROSCAPE_CACHE_MB", "1")
    for number in range(80):
        remember(key_of(number), bytes(50_000))
        assert sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file()) <= 1e6
    assert recall(key_of(79)) and not recall(key_of(0))
