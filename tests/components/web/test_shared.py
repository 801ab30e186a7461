"""Real gunicorn workers on real Redis, under a prefix."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import diskcache
import pandas as pd
import psutil
import pytest
from redis import Redis

from benchmarks import serving
from benchmarks.serving import until
from benchmarks.visitor import Visitor
from components.text.words import number

SCENARIO = [
    {
        "format": 1,
        "name": "Secret plan",
        "shocks": [{"variable": "nfci", "kind": "shift", "size": 1}],
    }
]


@pytest.fixture(scope="module")
def site(has_redis, tmp_path_factory):
    home = tmp_path_factory.mktemp("site")
    settings = {"MACROSCAPE_HOME": str(home), "MACROSCAPE_PREFIX": "/tools/macro"}
    with (
        serving.redis() as (redis, redis_pid),
        serving.gunicorn(home / "log", MACROSCAPE_REDIS_URL=redis, **settings) as (root, pid),
    ):
        url = root + "tools/macro/"
        yield SimpleNamespace(
            root=root, url=url, home=home, redis=redis, redis_pid=redis_pid, pid=pid
        )


def through_each_worker(site, ask):
    """What each worker answers while the other is paused."""
    answers = []
    for paused in psutil.Process(site.pid).children():
        paused.suspend()
        try:
            answers.append(ask())
        finally:
            paused.resume()
    assert len(answers) == 2
    return answers


def test_both_workers_answer_from_redis(site):
    visitor = Visitor(site.url)
    first, second = through_each_worker(site, lambda: visitor.get("health").json())
    assert first["worker"] != second["worker"]
    assert (first["status"], first["cache"]) == ("ok", "redis")
    assert len(set(map(str, through_each_worker(site, visitor.shown)))) == 1
    assert Redis.from_url(site.redis).dbsize() > 1
    assert not list(diskcache.Cache(site.home / "cache" / "store"))


def test_the_prefix_may_be_passed_on_or_taken_off(site):
    visitor = Visitor(site.root)
    assert '"/tools/macro/assets/style.css' in visitor.get("").text
    assert visitor.get("tools/macro?origin=2008Q3").url == site.url + "?origin=2008Q3"
    assert visitor.get("tools/macro/no/such").status_code == 404


def test_a_foreign_host_is_refused(site):
    visitor = Visitor(site.url)
    assert visitor.get("health", headers={"Host": "localhost:1"}).ok
    reply = visitor.get("health", headers={"Host": "other.example"})
    assert reply.status_code == 403 and "MACROSCAPE_HOSTS" in reply.text


def test_ten_people_cause_one_fit(site):
    people, view = [Visitor(site.url) for _ in range(10)], {"model": "threshold", "draws": 2000}

    def headline(visitor):
        if error := visitor.shown(**view)["error"]:
            assert visitor.wait(error["job"])["result"]
        shown = visitor.shown(**view)
        assert shown["error"] is None
        return shown["texts"]["headline"]

    with ThreadPoolExecutor(10) as pool:
        assert len(set(pool.map(headline, people))) == 1
    assert len(set(through_each_worker(site, lambda: headline(people[0])))) == 1
    assert until(lambda: (site.home / "log").read_text().count("model: done")) == 1


def test_any_worker_reports_and_cancels_and_the_last_to_leave_stops_it(site):
    first, second, stranger = (Visitor(site.url) for _ in range(3))
    view = {"data": "us-monthly", "real_time": 1, "paths": 8192}  # minutes of work
    csv = "api/download/history/growth-at-risk.csv"
    (job,) = {visitor.get(csv, params=view).json()["error"]["job"] for visitor in (first, second)}
    for visitor in (first, stranger):
        visitor.post(f"api/job/{job}/cancel")
    assert first.job(job)["cancelled"]
    for status in through_each_worker(site, lambda: second.job(job)):
        assert "every date" in status["label"] and not status["cancelled"]
    through_each_worker(site, lambda: second.post(f"api/job/{job}/cancel"))
    until(lambda: "every date: cancelled" in (site.home / "log").read_text())


def test_one_persons_work_is_hidden_from_another(site, data, with_briefing):
    owner, other = Visitor(site.url), Visitor(site.url)
    owner.act("shocks", "save_scenario", {}, scenarios=json.dumps(SCENARIO))
    retitle = with_briefing(owner)
    retitle("Secret title")
    table = data.to_frame().to_csv().encode()
    draft = json.dumps(owner.act("data", "add_file", {"filename": "a.csv"}, table)["go"]["draft"])
    pages = [("shocks", {}), ("briefing", {"briefing": retitle.key})]
    for (page, params), secret in zip(pages, ["Secret plan", "Secret title"], strict=True):
        assert secret in str(owner.page(page, **params))
        assert secret not in str(other.page(page, **params))
    assert "no longer held" not in str(owner.page("data", draft=draft))
    assert "no longer held" in str(other.page("data", draft=draft))
    assert "not saved here" in retitle("Mine now", "Secret title", by=other)["error"]["message"]
    assert owner.get(retitle.download).ok and not other.get(retitle.download).ok


def test_baselines_and_vintages_are_private_too(site, data):
    owner, other = Visitor(site.url), Visitor(site.url)
    medians = [{"variable": "gdp", "values": [2]}]
    view = {"scenarios": json.dumps(SCENARIO)}
    staff = json.dumps({"format": 1, "name": "Secret view", "medians": medians})
    assert "error" not in owner.act("shocks", "save_baseline", {}, baseline=staff, **view)
    assert "Secret view" in str(owner.page("shocks", **view))
    assert "Secret view" not in str(other.page("shocks", **view))
    assert other.act("shocks", "open_baseline", {"name": "Secret view"}, **view)["error"]

    growth = data.to_frame()["gdp"]
    table = pd.DataFrame({"GDP_20090130": growth[:"2008Q4"], "GDP_20090430": growth[:"2009Q1"]})
    form = {"filename": "gdp.csv", "how": "none"}
    name = owner.act("data", "add_vintages", form, table.to_csv().encode())["go"]["data"]
    assert owner.shown(data=name)["error"] is None
    assert other.shown(data=name)["error"]["field"] == "data"
    assert name not in str(other.page("data"))


def test_a_browser_cannot_name_a_file_or_an_address(site, data, tmp_path):
    data.to_frame().to_csv(path := tmp_path / "own.csv")
    visitor = Visitor(site.url)
    assert visitor.shown(data=path)["error"]["field"] == "data"
    reply = visitor.act("data", "add_fred", {"series": site.url})
    assert reply["texts"]["fred-fault"] and not reply["job"]
    for kind, name in (("file", path), ("dataset", path), ("feed", path), ("feed", site.url)):
        draft = {"sources": [{"kind": kind, "id": str(name), "name": "own"}]}
        page = str(visitor.page("data", draft=json.dumps(draft)))
        assert "'className': 'error'" in page and "nfci" not in page


def test_work_goes_on_when_redis_goes_away(site, crisis, with_briefing):
    visitor = Visitor(site.url)
    retitle = with_briefing(visitor)
    os.kill(site.redis_pid, signal.SIGKILL)
    assert "error" not in retitle("Typed in the dark")
    for health in through_each_worker(site, lambda: visitor.get("health").json()):
        assert (health["status"], health["cache"]) == ("degraded", "disk")
    shown = visitor.shown(origin="2008Q3", sample="1973Q1:2019Q1")
    assert number(crisis[1].growth_at_risk()) in visitor.chart("outlook", shown)["text"]
    assert "Typed in the dark" in str(visitor.page("briefing"))
    assert with_briefing(visitor).key  # jobs still run
    assert "Redis has failed" in (site.home / "log").read_text()
