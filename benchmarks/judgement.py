"""What paths and a staff baseline cost, against a shock and an uncentred forecast."""

import json
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import engine
from benchmarks.harness import Result, seconds, slower
from components.pages import PAGES
from components.state.scene import scene_of
from components.state.view import View
from components.web.drawing import frame_json

SAMPLE, ORIGIN = "1973Q1:2019Q1", "2008Q3"
MEDIANS = [0.5, 1.0, 1.5, 2.0, 2.0, 2.0, 2.0, 2.0]


def _drag(data: engine.Dataset, charts: list[str], scenario: Callable[[float], Any]) -> float:
    """The server's time for one frame, each at a value that it has not seen."""
    steps = count()

    def frame() -> None:
        document = {"format": 2} | scenario(1 + next(steps) / 100)
        view = View(origin=ORIGIN, horizon=2, scenarios=(document,))
        frame_json(PAGES["shocks"], [*charts, "timeline"], scene_of(data, view))

    return seconds(frame, 15)


def _drags(data: engine.Dataset) -> Iterator[Result]:
    cap = {"variable": "nfci", "kind": "cap"}
    shock = _drag(
        data, ["horizons", "impact", "outlook"], lambda x: {"shocks": [cap | {"upper": x}]}
    )
    for meaning in ("imposed", "known"):

        def scenario(x: float, meaning: str = meaning) -> Any:
            return {"paths": [{"variable": "nfci", "values": [2, 2, x, 1], "as": meaning}]}

        dragged = _drag(data, ["paths"], scenario)
        yield slower(
            f"A frame of a path's point ({meaning}), against a shock's", dragged, shock, 1.5
        )


def _staff(horizons: int = 8) -> dict[str, Any]:
    return {"medians": [{"variable": "gdp", "values": MEDIANS[:horizons]}]}


def _centring(data: engine.Dataset, name: str) -> Result:
    model = engine.fit(data, name)
    plain = seconds(lambda: model.forecast(ORIGIN).to_dict(), 5)
    centred = seconds(lambda: engine.centre(model.forecast(ORIGIN), _staff()).to_dict(), 5)
    return slower(f"A centred {name} forecast, summarised, against a plain one", centred, plain, 2)


def _command() -> Result:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "staff.json")).write_text(json.dumps({"format": 1} | _staff()))
        words = [sys.executable, "-c", "from components.cli import main; main()", "forecast"]
        words += ["--sample", SAMPLE, "--origin", ORIGIN, "--json"]

        def timed(*more: str) -> float:
            return seconds(lambda: subprocess.run([*words, *more], capture_output=True, check=True))

        return slower(
            "The forecast command with --baseline", timed("--baseline", str(file)), timed(), 2
        )


def _peak(data: engine.Dataset, paths: int, horizons: int) -> int:
    forecast = engine.fit(data, "volatility", paths=paths).forecast(ORIGIN, horizons)
    path = {"variable": "nfci", "values": [1.0] * horizons, "as": "known"}
    tracemalloc.start()
    engine.centre(forecast, _staff()).shock({"paths": [path]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> Iterator[Result]:
    data = engine.load("us", sample=SAMPLE)
    yield from _drags(data)
    yield from (_centring(data, name) for name in ("kernel", "volatility"))
    yield _command()
    _peak(data, 2048, 8)  # whatever is loaded on first use
    small = _peak(data, 2048, 8)
    for what, large in (("paths", _peak(data, 8192, 8)), ("horizons", _peak(data, 2048, 32))):
        detail = f"{large / 1e6:.1f} MB against {small / 1e6:.1f} MB"
        name = f"Memory for a known path on a baseline, with four times the {what}"
        yield Result(name, large / small, "× as much", detail, most=4.4)
