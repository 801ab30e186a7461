"""Twenty people on two gunicorn workers and Redis, during a background fit."""

import json
import random
import re
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import engine
from benchmarks.harness import Result, slower
from benchmarks.serving import gunicorn, redis
from benchmarks.visitor import Visitor
from components.text.words import number

PEOPLE = 20
PAUSE = (0.5, 2.5)  # seconds that a person looks at a chart before the next move
LONG_FIT = {"model": "factor", "draws": 200_000}

# A turn of the mix: the page, its main chart, and whether the person brings a scenario.
MIX = (
    *[("explore", "outlook", False), ("shocks", "outlook", True)] * 4,
    ("round", "scenario-weights", True),
    ("explore", "then-and-now", False),
    ("history", "growth-at-risk", False),
    ("models", "tail-record", False),
)
VIEWS = {"then-and-now": {"then_and_now": "1"}, "tail-record": {"section": "record"}}


class Step(NamedTuple):
    seconds: float
    chart: str
    origin: str
    size: float  # of the shock
    words: str


def _scenario(name: str, size: float) -> dict[str, object]:
    shock = {"variable": "nfci", "kind": "shift", "size": size}
    return {"format": 1, "name": name, "shocks": [shock]}


def _open(visitor: Visitor, page: str, name: str, params: dict[str, object]) -> str:
    """The words of a page's chart, after any job that it waits for."""
    while True:
        shown = visitor.shown(page, **params)
        answer = shown["error"] or visitor.chart(name, shown)
        if not answer.get("job"):
            assert answer.get("figure"), answer
            return str(answer["title"] + answer["text"])
        visitor.wait(answer["job"])


def _browse(
    url: str, person: int, turns: int = 1, pause: tuple[float, float] = PAUSE
) -> list[Step]:
    """Each step is at a new date, and each scenario is new."""
    visitor, rng, taken = Visitor(url), random.Random(person), []
    for page, chart, shocked in rng.sample(MIX * turns, len(MIX) * turns):
        time.sleep(rng.uniform(*pause))
        origin, size = f"{rng.randint(1985, 2019)}Q{rng.randint(1, 4)}", shocked * rng.random()
        own = {"scenarios": json.dumps([_scenario(f"Person {person}", size)])} if size else {}
        params = {"origin": origin, "horizon": 2, **own, **VIEWS.get(chart, {})}
        start = time.perf_counter()
        words = _open(visitor, page, chart, params)
        taken.append(Step(time.perf_counter() - start, chart, origin, size, words))
    return taken


def _crowd(url: str, first: int) -> dict[int, list[Step]]:
    people = range(first, first + PEOPLE)
    with ThreadPoolExecutor(PEOPLE) as pool:
        return dict(zip(people, pool.map(lambda person: _browse(url, person), people), strict=True))


def _wrong(answers: dict[int, list[Step]]) -> int:
    """Answers without their own person's name and the engine's own number."""
    model, wrong = engine.fit(engine.load("us")), 0
    for person, steps in answers.items():
        for _, chart, origin, size, words in steps:
            wrong += set(re.findall(r"Person (\d+)", words)) != ({str(person)} if size else set())
            if chart == "outlook":
                own = model.forecast(origin)
                own = own.shock(_scenario("", size)).counterfactual if size else own
                wrong += number(own[2].growth_at_risk()) not in words
    return wrong


def _slowest(steps: list[Step]) -> float:
    return float(np.quantile([step.seconds for step in steps], 0.95))


def run() -> Iterator[Result]:
    with (
        tempfile.TemporaryDirectory() as home,
        redis() as (cache, _),
        gunicorn(Path(home, "log"), MACROSCAPE_HOME=home, MACROSCAPE_REDIS_URL=cache) as (url, pid),
    ):

        def memory() -> float:
            return float(sum(w.memory_info().rss for w in psutil.Process(pid).children()) / 1e6)

        _crowd(url, 100)  # fills the workers' bounded caches
        alone = _slowest(_browse(url, 200, 5, (0.2, 0.4)))
        fitter = Visitor(url)
        job = fitter.shown("explore", **LONG_FIT)["error"]["job"]
        answers = _crowd(url, 0)
        before = memory()
        answers |= _crowd(url, PEOPLE)
        after, status = memory(), fitter.job(job)
        assert status["total"] and not status["result"], f"the fit did not run throughout: {status}"
    steps = [step for taken in answers.values() for step in taken]
    name = f"95th-percentile wait of {PEOPLE} people, against one"
    yield slower(name, _slowest(steps), alone, most=2.5)
    yield Result("Wrong or crossed answers", _wrong(answers), "", f"of {len(steps)}", most=0)
    growth = f"{before:.0f} MB, then {after:.0f} MB"
    yield Result("Workers' memory after another crowd", 100 * after / before, "%", growth, most=110)
