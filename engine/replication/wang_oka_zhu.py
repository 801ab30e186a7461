"""Tables 1, 2 and B.1 to B.4 of "Distributional Vector Autoregression".

The CSV file beside this module holds the tables' figures as printed. Their h = 0 is horizon 1.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.data import load
from engine.models import fit
from engine.replication.study import Finding, Study

CALM = {
    "kind": "truncated_normal",
    "order": "first",
    "mean": 0,
    "sd": 0.2,
    "lower": -1.5,
    "upper": 2,
}
# The paper's text swaps these two: only this way round has Table 2's mean and deviation.
EXPANSION = {"variable": "gdp", "kind": "gamma", "shape": 6, "scale": 0.6, "upper": 11}
MODELS = (
    ("us", "ridge", "nfci", (["1"], ["2"])),
    ("us-mixed", "lasso", "nfci1", (["B.1", "B.2"], ["B.3", "B.4"])),
)


def _tolerance(measure: str, baseline: pd.DataFrame) -> tuple[Floats | float, str]:
    """From the published `baseline` of one variable. A deviation is the natural yardstick."""
    if measure == "skewness":
        return 0.5, "each within 0.5"
    if measure == "kurtosis":
        return baseline.loc["kurtosis"].to_numpy() / 4, "each within 25% of the baseline"
    return baseline.loc["sd"].to_numpy() / 4, "each within 0.25 sd"


def _figures(printed: pd.DataFrame, ours: pd.DataFrame) -> Iterator[Finding]:
    """A finding for each row of five horizons."""
    baselines = printed.xs("baseline", level="column").droplevel("table")
    for (table, variable, measure, column), row in printed.iterrows():
        computed = ours.loc[(variable, measure), column].to_numpy()
        tolerance, rule = _tolerance(measure, baselines.loc[variable])
        agrees = (np.abs(computed - row.to_numpy()) <= tolerance).all()
        subject = f"{variable} {measure}, {column}"
        yield Finding(f"Table {table}", subject, list(row), list(computed), rule, agrees)


def _conclusions(
    printed: pd.DataFrame, ours: pd.DataFrame, conditions: str, easing: bool
) -> Iterator[Finding]:
    """What the authors conclude from the mean responses, whatever the digits."""
    means = printed.xs(("mean", "response"), level=("measure", "column"))
    table = means.index[0][0]
    index, growth = (
        ours.loc[(name, "mean"), "response"].to_numpy() for name in (conditions, "gdp")
    )

    def finding(subject: str, name: str, rule: str, agrees: bool) -> Finding:
        published, computed = means.loc[table, name], growth if name == "gdp" else index
        return Finding(f"Table {table}", subject, list(published), list(computed), rule, agrees)

    if easing:
        fades = index.max() < 0 and index[4] > index[1]
        yield finding("Easing lasts, and fades", conditions, "negative; smaller at 5 than 2", fades)
        fades = growth[1:].min() > 0 and growth[4] < growth[1]
        yield finding("Easing lifts growth", "gdp", "positive from 2; smaller at 5", fades)
    else:
        still = np.abs(index).max() < 0.2
        yield finding("Growth leaves the NFCI", conditions, "each within 0.2 of zero", still)
        brief = np.abs(growth[3:]).max() < growth[0] / 4
        yield finding("Growth's lift is brief", "gdp", "from 4, under 25% of impact", brief)


def _run() -> Iterator[Finding]:
    tables = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=[0, 1, 2, 3])
    conclusions: list[Finding] = []
    figures: list[Finding] = []
    for dataset, penalty, conditions, numbers in MODELS:
        model = fit(load(dataset, sample="1973Q1:2008Q3"), "distributional", penalty=penalty)
        baseline = model.forecast("2008Q3", 5)
        for shock, chosen in zip(
            ({"variable": conditions, **CALM}, EXPANSION), numbers, strict=True
        ):
            ours, printed = baseline.shock({"shocks": [shock]}).to_frame(False), tables.loc[chosen]
            conclusions += _conclusions(printed, ours, conditions, shock is not EXPANSION)
            figures += _figures(printed, ours)
    yield from conclusions + figures


STUDY = Study(
    "distributional",
    "Wang, Oka and Zhu, Distributional Vector Autoregression",
    "The us dataset, and us-mixed with the lasso, over 1973Q1-2008Q3, with two lags and logits. "
    "Each row runs from 2008Q4 to 2009Q4.",
    _run,
)
