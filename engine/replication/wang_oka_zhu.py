"""Figure 4 and Tables 1, 2 and B.1 to B.4 of "Distributional Vector Autoregression".

The CSV file beside this module holds the tables' figures as printed. Their h = 0 is horizon 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.data import load
from engine.density.distribution import Draws
from engine.density.gaussians import FullMixture
from engine.density.smoothed_draws import SmoothedDraws
from engine.forecasting.forecast import Forecast
from engine.models import fit
from engine.replication.exhibits import contours
from engine.replication.study import Exhibit, Finding, Panel, Series, Study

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
MISPRINTS = {
    ("B.4", "gdp", "mean", "response"): "The printed 3.93 is a misprint. It would put the mean at "
    "5.7, where the imposed gamma's is 3.6, so it should be 1.83."
}
# Figure 4 by the text: whether the outlook has several modes, by origin and horizon.
SPLIT = {
    "2008Q3": dict.fromkeys((1, 2, 3, 4), False),
    "2008Q4": {1: True, 4: False},
    "2009Q1": {1: True, 4: False},
    "2009Q2": {1: True, 4: False},
    "2009Q3": dict.fromkeys((1, 2, 3, 4), False),
}
BANDWIDTHS = np.array([0.8, 0.25])  # of their contours, for growth and the NFCI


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
        note = MISPRINTS.get((table, variable, measure, column), "")
        yield Finding(f"Table {table}", subject, list(row), list(computed), rule, agrees, note=note)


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


def _as_they_smooth(forecast: Forecast) -> Forecast:
    """The same draws under the paper's kernel, which is about half as wide as ours."""
    clouds = (cast(Draws, cast(SmoothedDraws, one).draws) for one in forecast.distributions)
    kernel = np.diag(BANDWIDTHS**2)
    smoothed = tuple(FullMixture.of(draws.weights, draws.values, kernel) for draws in clouds)
    return replace(forecast, distributions=smoothed)


def _modes() -> Iterator[Finding | Exhibit]:
    model, panels = fit(load("us", sample="1973Q1:2019Q1"), "distributional"), []
    for origin, claims in SPLIT.items():
        ours = model.forecast(origin, 4, real_time=True)
        theirs = _as_they_smooth(ours)
        panels += contours(theirs)
        published = " ".join("several" if split else "one" for split in claims.values())
        for name, forecast in (("our", ours), ("their", theirs)):
            counts: list[float] = [len(forecast.modes(h)) for h in claims]
            subject = (
                f"Modes at {', '.join(map(str, claims))} as of {origin}, with {name} smoothing"
            )
            agrees = [count > 1 for count in counts] == list(claims.values())
            yield Finding("Figure 4", subject, published, counts, "split where theirs is", agrees)
    yield Exhibit("Figure 4", "The outlook in real time, with the paper's smoothing", panels, True)


def _mean_responses(conclusions: list[Finding]) -> Exhibit:
    panels, horizons = [], range(1, 6)
    for one in conclusions[:4]:
        lines = [Series("Computed", horizons, one.computed)]
        lines.append(Series("Published", horizons, one.published, "dashed", 1))
        panels.append(Panel(one.subject, "Horizon", "Mean response", lines))
    return Exhibit("Tables 1 and 2", "The responses to easing, and to stronger growth", panels)


def _run() -> Iterator[Finding | Exhibit]:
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
    yield _mean_responses(conclusions)
    yield from _modes()


STUDY = Study(
    "distributional",
    "Wang, Oka and Zhu, Distributional Vector Autoregression",
    "The us dataset, and us-mixed with the lasso, over 1973Q1-2008Q3, with two lags and logits. "
    "Each table's row runs from 2008Q4 to 2009Q4.",
    _run,
)
