"""Twenty people on two gunicorn workers and Redis, during a background fit."""

import json
import random
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import engine
from benchmarks.harness import Result, slower
from benchmarks.serving import gunicorn, redis
from benchmarks.visitor import Visitor
from components.text.words import number

PEOPLE, STEPS = 20, 12
PAUSE = (0.5, 2.5)  # seconds that a person looks at a chart before the next move
LONG_FIT = {"model": "factor", "draws": 200_000}

Step = tuple[float, str, float, str]  # seconds taken, origin, size of the shock, chart's title


def _scenario(name: str, size: float) -> dict[str, object]:
    shock = {"variable": "nfci", "kind": "shift", "size": size}
    return {"format": 1, "name": name, "shocks": [shock]}


def _browse(url: str, person: int, steps: int = STEPS) -> list[Step]:
    """Each step is a page and its main chart, at a new date; every other one has a new shock."""
    visitor, rng, taken = Visitor(url), random.Random(person), []
    for step in range(steps):
        time.sleep(rng.uniform(*PAUSE))
        origin, size = f"{rng.randint(1975, 2019)}Q{rng.randint(1, 4)}", step % 2 * rng.random()
        shocked = {"scenarios": json.dumps([_scenario(f"Person {person}", size)])} if size else {}
        start = time.perf_counter()
        shown = visitor.shown("shocks" if size else "explore", origin=origin, horizon=2, **shocked)
        chart = visitor.chart("outlook", shown)
        assert not shown["error"] and chart["figure"], (shown["error"], chart)
        taken.append((time.perf_counter() - start, origin, size, chart["title"] + chart["text"]))
    return taken


def _crowd(url: str, first: int) -> dict[int, list[Step]]:
    people = range(first, first + PEOPLE)
    with ThreadPoolExecutor(PEOPLE) as pool:
        return dict(zip(people, pool.map(lambda person: _browse(url, person), people), strict=True))


def _wrong(answers: dict[int, list[Step]]) -> int:
    """Answers without their own person's name and the engine's own number."""
    model, wrong = engine.fit(engine.load("us")), 0
    for person, steps in answers.items():
        for _, origin, size, words in steps:
            forecast = model.forecast(origin)
            forecast = forecast.shock(_scenario("", size)).counterfactual if size else forecast
            named = not size or words.startswith(f"Person {person}:")
            wrong += not (named and number(forecast[2].growth_at_risk()) in words)
    return wrong


def _slowest(steps: list[Step]) -> float:
    return float(np.quantile([step[0] for step in steps], 0.95))


def run() -> Iterator[Result]:
    with (
        tempfile.TemporaryDirectory() as home,
        redis() as (cache, _),
        gunicorn(Path(home, "log"), MACROSCAPE_HOME=home, MACROSCAPE_REDIS_URL=cache) as (url, pid),
    ):

        def memory() -> float:
            return float(sum(w.memory_info().rss for w in psutil.Process(pid).children()) / 1e6)

        _crowd(url, 100)  # fills the workers' bounded caches
        alone = _slowest(_browse(url, 200, 30))
        fitter = Visitor(url)
        job = fitter.shown("explore", **LONG_FIT)["error"]["job"]
        answers = _crowd(url, 0)
        before = memory()
        answers |= _crowd(url, PEOPLE)
        after, status = memory(), fitter.job(job)
        assert status["total"] and not status["result"], f"the fit did not run throughout: {status}"
    steps = [step for taken in answers.values() for step in taken]
    yield slower(f"95th-percentile wait of {PEOPLE} people, against one", _slowest(steps), alone)
    yield Result("Wrong or crossed answers", _wrong(answers), "", f"of {len(steps)}", most=0)
    growth = f"{before:.0f} MB, then {after:.0f} MB"
    yield Result("Workers' memory after another crowd", 100 * after / before, "%", growth, most=110)
