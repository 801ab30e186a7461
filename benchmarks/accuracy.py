"""The recommended model's real-time record, on US data and in ten European countries.

The countries need two public files in the folder that MACROSCAPE_COUNTRIES names, with a column for
each country: ecb_clifs_wide.csv, the ECB's monthly CLIFS by ISO code, and
oecd_qna_gdp_growth_wide.csv, the OECD's quarterly growth by name.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks.harness import Result
from engine.evaluation.backtest import compare, origins
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.scores import scores_and_pits

POINTS = " hundredths of a log point"
TUNED = {
    "FRA": "France", "DEU": "Germany", "ESP": "Spain", "SWE": "Sweden", "GBR": "United Kingdom",
}  # fmt: skip
HELD_OUT = {
    "AUT": "Austria", "DNK": "Denmark", "FIN": "Finland", "ITA": "Italy", "NLD": "Netherlands",
}  # fmt: skip


def _united_states() -> Iterator[Result]:
    data, horizons = engine.load("us", sample="1973Q1:2019Q4"), (1, 2, 4, 8)
    result = engine.backtest(data, "pool,recommended,branching,quantile,historical", "1982Q3")
    for h in horizons:
        scores = {name: result.mean(name, "log_score", h) for name in result.entrants}
        gain = 100 * (scores["recommended"] - scores["pool"])
        detail = ", ".join(f"{name} {score:.3f}" for name, score in scores.items())
        yield Result(f"US log score above the pool's, horizon {h}", gain, POINTS, detail, least=15)
    failed = {
        name: sum(result.calibration(name, v, h).rejected for v in data.names for h in horizons)
        for name in result.entrants
    }
    yield Result("US PIT tests that fail", failed["recommended"], " of 8", str(failed), most=2)
    for h, most in ((1, 92), (4, 100)):
        losses = {name: result.tail(name, "gdp", h).tick_loss for name in result.entrants}
        share = 100 * losses["recommended"] / min(losses["quantile"], losses["historical"])
        detail = ", ".join(f"{name} {loss:.4f}" for name, loss in losses.items())
        yield Result(
            f"US tick loss against the better benchmark, horizon {h}", share, "%", detail, most=most
        )


def _country(folder: Path, code: str, name: str) -> tuple[list[float], int]:
    """The gains over the pool at one and four quarters, and how many of four PIT tests fail."""
    stress = pd.read_csv(folder / "ecb_clifs_wide.csv", index_col=0)[code]
    growth = pd.read_csv(folder / "oecd_qna_gdp_growth_wide.csv", index_col=0)[name]
    quarterly = {
        "gdp": growth.set_axis(pd.PeriodIndex(growth.index, freq="Q")),
        "stress": stress.groupby(pd.PeriodIndex(stress.index, freq="M").asfreq("Q")).mean(),
    }
    frame = pd.DataFrame(quarterly).dropna().loc[:"2019Q4"]
    data = engine.load(frame, rate={"gdp": "period"}, bounds={"stress": (0, 1)})
    replay, specs = Replay(data, 4, scorer=scores_and_pits), model_specs(data, "pool,recommended")
    result = compare(replay, specs, origins(replay, specs, None))
    gains = [float(np.nanmean(result.gains("recommended", "pool", h))) for h in (1, 4)]
    tests = (result.calibration("recommended", v, h) for v in data.names for h in (1, 4))
    return gains, sum(test.rejected for test in tests)


def _countries(folder: Path) -> Iterator[Result]:
    found = {name: _country(folder, code, name) for code, name in (TUNED | HELD_OUT).items()}
    for title, group in (("tuned on", TUNED), ("held out", HELD_OUT)):
        gains = {name: found[name][0] for name in group.values()}
        detail = ", ".join(
            f"{name} {one:.3f} and {four:.3f}" for name, (one, four) in gains.items()
        )
        mean = 100 * float(np.mean([*gains.values()]))
        yield Result(f"Gain in the five countries {title}", mean, POINTS, detail)
    every = 100 * np.array([gains for gains, _ in found.values()])
    for h, mean in zip((1, 4), every.mean(axis=0), strict=True):
        yield Result(f"Gain in all ten, horizon {h}", mean, POINTS, least=10)
    yield Result("The least gain of any", every.min(), POINTS, least=-15)
    failed = {name: count for name, (_, count) in found.items() if count}
    yield Result("PIT tests that fail", sum(failed.values()), " of 40", str(failed), most=40 // 6)


def run() -> Iterator[Result]:
    yield from _united_states()
    if folder := os.environ.get("MACROSCAPE_COUNTRIES"):
        yield from _countries(Path(folder))
