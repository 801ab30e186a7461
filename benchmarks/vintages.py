"""What 240 vintages cost a backtest, and reading them twice. The vintages are simulated."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks.harness import Result, faster, seconds, slower

COUNT = 240
PEAK = """
import resource, sys, engine
data = engine.load(sys.argv[1], vintages={"gdp": sys.argv[2]})
engine.backtest(data, "kernel,var,recommended", workers=1, cache=False)
unit = 1 if sys.platform == "darwin" else 1024
print(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def _files(folder: Path) -> tuple[Path, Path]:
    """The US data laid end to end over 79 years, and a workbook in which each vintage differs."""
    rng, us = np.random.default_rng(0), engine.load("us", sample="1973Q1:2019Q4").values
    periods = pd.period_range("1947Q1", periods=316, freq="Q", name="DATE")
    today = pd.DataFrame(np.resize(us, (316, 2)), periods, ["gdp", "nfci"])
    today += rng.normal(0, [0.3, 0.05], today.shape)
    growth = today["gdp"].to_numpy()[:, None] + rng.normal(0, 0.3, (316, COUNT))
    levels = 100 * np.exp(growth.cumsum(axis=0) / 400)
    known = np.arange(316)[:, None] <= np.arange(316 - COUNT, 316)
    names = (periods[-COUNT:] + 1).strftime("GDP%yQ%q")
    table = pd.DataFrame(np.where(known, levels, np.nan), periods.astype(str), names)
    table.to_excel(workbook := io.BytesIO(), engine="openpyxl")
    (folder / "vintages.xlsx").write_bytes(workbook.getvalue())
    today.to_csv(folder / "today.csv")
    return folder / "today.csv", folder / "vintages.xlsx"


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        today, file = _files(Path(folder))
        plain = engine.load(today)
        read = partial(engine.load, plain, vintages={"gdp": file})
        first, again = seconds(read, warm=False), seconds(read, 5)
        yield faster(f"Reading {COUNT} vintages again, against the first time", again, first)
        data = read()
        for models in ("var", "kernel", "recommended"):
            backtest = partial(engine.backtest, models=models, workers=1, cache=False)
            backtest(
                plain, first_origin="2025Q1", models=models.replace("recommended", "branching")
            )
            ours, theirs = (
                seconds(partial(backtest, one, first_origin="1966Q1"), warm=False)
                for one in (data, plain)
            )
            yield slower(f"A {models} backtest on vintages, against none", ours, theirs, 2)
        peak = subprocess.check_output([sys.executable, "-c", PEAK, today, file], text=True)
        yield Result(
            "Peak memory of three models' backtest on them", int(peak) / 1e6, " MB", most=1000
        )
