"""Sections 5 and 6 of "Radial Basis Functions Neural Networks": the effects of supply shocks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from engine.data import load, published_table
from engine.data.shaping.aggregation import aggregate
from engine.data.sources.per_capita import SOURCES, per_head
from engine.models import fit
from engine.replication.exhibits import banded, years
from engine.replication.study import Exhibit, Finding, Panel, Study
from engine.shocks.impulses import Impulse, Structural, through_time
from engine.shocks.local_projections import lagged, local_projection

SAMPLE = "1978Q1:2016Q4"
QUARTERS, SEEDS = 10, 5
WEAK = {"2003–04": ("2003Q1", "2004Q4"), "the lower bound": ("2009Q3", "2015Q4")}
ENTRIES = {"shared": "One entry for each variable", "own": "The shock with its own entry"}


def _responses(seed: int, entry: str) -> tuple[pd.DataFrame, pd.Series]:
    """By the date of the shock, averaged over five quarters; and their usual mean."""
    data = load("us-supply", sample=SAMPLE)
    model = cast(Structural, fit(data, "rbf", seed=seed, shock_entry=entry))
    size = float(model.sample.sd[data.column("tfp")])
    rows, responses = through_time(model, Impulse("tfp", size, True), QUARTERS + 1)
    level = responses[..., data.growth].sum(axis=1) / data.per_year
    rate = responses[:, 3, data.column("rate")]
    frame = pd.DataFrame({"level": level, "rate": rate}, data.periods[rows] + 1)
    frame = frame.rolling(5, center=True, min_periods=1).mean()["1980Q1":]
    passive = [*frame["2003Q1":"2004Q4"].index, *frame["2008Q4":"2015Q4"].index]
    return frame, frame.drop(passive).mean()


def _weaker(frame: pd.DataFrame, usual: pd.Series, first: str, last: str) -> bool:
    return bool(usual["level"] > 0 and frame[first:last]["level"].mean() < usual["level"] * 2 / 3)


def _network(seeds: list[tuple[pd.DataFrame, pd.Series]]) -> Iterator[Finding]:
    """The seed decides the K-means starts, and matters. The figures are those of the first."""
    frame, usual = seeds[0]
    effect, source = frame["level"], "Figure 5a"
    ends = [effect.min(), effect.max()]
    close = bool(np.abs(np.subtract(ends, [0, 0.7])).max() <= 0.2)
    yield Finding(source, "Range of GDP's response (%)", [0, 0.7], ends, "each within 0.2", close)
    for date, printed in (("2007Q2", 0.57), ("2009Q4", 0.05)):
        near = abs(effect[date] - printed) <= 0.2
        yield Finding(
            source, f"GDP's response in {date}", printed, effect[date], "within 0.2", near
        )
    for name, (first, last) in WEAK.items():
        own = frame[first:last].mean()
        pair, rule = [own["level"], usual["level"]], "under two thirds of the usual"
        weaker = [_weaker(*one, first, last) for one in seeds]
        yield Finding(source, f"GDP's response: {name}, and usual", "weaker", pair, rule, weaker[0])
        subject = f"Seeds of {SEEDS} in which it is weaker"
        yield Finding(source, subject, "weaker", sum(weaker), "all", all(weaker))
        pair, rule = [own["rate"], usual["rate"]], "usually a cut, and under a third of it here"
        passive = pair[1] < 0 and pair[0] > pair[1] / 3
        yield Finding("Figure 5c", f"The rate's: {name}, and usual", "no cut", pair, rule, passive)


def _projection() -> Iterator[Finding | Exhibit]:
    """Equation 14 on 1948Q1-2016Q4, for a shock of 1% annualised, and without 2008Q4."""
    gdp = per_head({f"fred:{name}": published_table(f"fred:{name}") for name in SOURCES})["gdp"]
    series = {
        "growth": 100 * np.log(aggregate(gdp, "Q", "mean")).diff(),
        "tfp": aggregate(published_table("frbsf:TFP")["dtfp_util"], "Q", "mean"),
    }
    frame = pd.DataFrame(series)["1948Q1":"2016Q4"]
    values, dates = frame.to_numpy(), frame.index
    usual, bound = (
        local_projection(values[:, 0], values[:, 1], lagged(values, 4), state, QUARTERS + 1)
        for state in (
            (dates < "2008Q4") | (dates > "2015Q4"),
            (dates > "2008Q4") & (dates <= "2015Q4"),
        )
    )
    source, effect = "Figure 7", usual.effect[-1]
    subject = "Projected effect after ten quarters (%)"
    yield Finding(source, f"{subject}, usual", 0.2, effect, "within 0.1", abs(effect - 0.2) <= 0.1)
    there = bound.effect[-1]
    yield Finding(source, f"{subject}, lower bound", "weaker", there, "the lesser", there < effect)
    low, high = bound.band(0.9)
    count = int(((low > 0) | (high < 0)).sum())
    yield Finding(source, "Horizons significant at the lower bound", 0, count, "none", count == 0)
    lines = []
    for k, (name, one) in enumerate((("Usual times", usual), ("The lower bound", bound))):
        low, high = one.band(0.9)
        lines += banded(name, range(QUARTERS + 1), np.array([low, one.effect, high]), k)
    panel = Panel("", "Quarters after the shock", "%", lines)
    yield Exhibit(source, "GDP's response by local projections, with 90% bands", [panel])


def _by_date(fits: dict[str, list[tuple[pd.DataFrame, pd.Series]]]) -> Exhibit:
    panels = []
    for column, title in (("level", "GDP after ten quarters"), ("rate", "The rate after three")):
        series = []
        for k, (entry, seeds) in enumerate(fits.items()):
            each = np.array([frame[column] for frame, _ in seeds])
            band = np.array([each.min(axis=0), each[0], each.max(axis=0)])
            series += banded(ENTRIES[entry], years(seeds[0][0].index), band, k)
        panels.append(Panel(title, "", "%", series))
    return Exhibit("Figure 5", f"Responses by date, and their range over {SEEDS} seeds", panels)


def _run() -> Iterator[Finding | Exhibit]:
    fits = {entry: [_responses(seed, entry) for seed in range(SEEDS)] for entry in ENTRIES}
    yield from _network(fits["shared"])
    yield _by_date(fits)
    yield from _projection()
    for finding in _network(fits["own"]):
        yield replace(finding, subject=f"{finding.subject} (own entry)")


STUDY = Study(
    "rbf",
    "Kanazawa, Radial Basis Functions Neural Networks for Nonlinear Time Series Analysis",
    f"us-supply over {SAMPLE}, with four lags and a one-deviation shock to TFP. A centroid "
    "has one entry for each variable, as in equation 3; the last rows give the shock its own.",
    _run,
)
