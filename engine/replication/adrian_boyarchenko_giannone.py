"""The episodes and experiments of "Multimodality in Macro-Financial Dynamics", and its appendix.

The paper reads modes off its figures, and does not give the size of its shocks. So each claim is
put as a rule on counted modes, and the two shocks are ours.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.data import load
from engine.forecasting.forecast import Forecast
from engine.models import fit
from engine.models.base import Model
from engine.replication.exhibits import contours, years
from engine.replication.study import Exhibit, Finding, Panel, Series, Study

EPISODES = {
    "Volcker disinflation": ("1980Q1", "1982Q4"),
    "1987 crash": ("1987Q3", "1988Q1"),
    "LTCM": ("1998Q3", "1999Q1"),
    "late 2007": ("2007Q3", "2007Q4"),
}


def _modes(forecast: Forecast) -> list[float]:
    return [len(outlook.modes) for outlook in forecast]


def _split(source: str, subject: str, counts: list[float], published: bool) -> Finding:
    """A claim that each of these outlooks has several modes, or that each has one."""
    claim = "several" if published else "one"
    agrees = all((count > 1) == published for count in counts)
    return Finding(source, subject, claim, counts, f"{claim} in each", agrees)


def _episodes(model: Model[Any]) -> Iterator[Finding | Exhibit]:
    data = model.data
    counts = pd.DataFrame([_modes(model.forecast(d, 4)) for d in data.dates], data.periods)
    counts.columns = pd.RangeIndex(1, 5)
    for name, horizon in [*((name, 1) for name in EPISODES), ("Volcker disinflation", 4)]:
        first, last = EPISODES[name]
        most = int(counts.loc[first:last, horizon].max())
        subject = f"Most modes at horizon {horizon}: {name}"
        yield Finding("Figure 4", subject, "several", most, f"several in {first}-{last}", most > 1)
    share = float((counts[1][data.values[:, data.financial] < 0] == 1).mean())
    subject = "Share of loose quarters with one mode"
    yield Finding("Figure 4", subject, "the norm", share, "at least 0.9", share >= 0.9)
    panels = [
        Panel(f"Horizon {h}", "", "Modes", [Series("", years(data.dates), counts[h])])
        for h in (1, 4)
    ]
    yield Exhibit("Figure 4", "The number of modes, by the forecast's date", panels, True)


def _states(model: Model[Any]) -> Iterator[Finding]:
    growth, conditions = np.quantile(model.data.values, [0.05, 0.5, 0.95], axis=0).T
    strong, weak, worst = (
        _modes(model.forecast(state={"gdp": gdp, "nfci": nfci}))
        for gdp, nfci in zip(growth[[2, 0, 0]], conditions[[2, 1, 2]], strict=True)
    )
    yield _split("Figure 5", "Modes at 8: strong growth, tight NFCI", strong[7:], True)
    yield _split("Figure 5", "Modes at 1-8: weak growth, median NFCI", weak, False)
    yield _split("Figure 5", "Modes at 1: weak growth, tight NFCI", worst[:1], False)
    yield _split("Figure 5", "Modes at 2-8: weak growth, tight NFCI", worst[1:], True)


def _great_recession(model: Model[Any]) -> Iterator[Finding | Exhibit]:
    crisis = model.forecast("2008Q3", 4)
    count, bad = len(crisis.modes(1)), [outlook.bad_mass for outlook in crisis]
    yield _split("Figure 7", "Modes at 1-2 as of 2008Q3", _modes(crisis)[:2], True)
    yield Finding("Figure 7", "Their number at 1", 2, count, "equal", count == 2)
    yield Finding(
        "Figure 7", "Bad modes' mass at 1", "the greater", bad[0], "over half", bad[0] > 0.5
    )
    yield Finding("Figure 7", "Bad modes' mass at 1-4", "falls", bad, "less at 4", bad[3] < bad[0])
    for origin in ("2008Q4", "2009Q1", "2009Q2"):
        counts = _modes(model.forecast(origin, 1))
        yield _split("Figure 7", f"Modes at 1 as of {origin}", counts, True)
    yield _split(
        "Figure 7", "Modes at 1-4 as of 2009Q3", _modes(model.forecast("2009Q3", 4)), False
    )
    origins = ("2008Q3", "2008Q4", "2009Q3")
    panels = [panel for origin in origins for panel in contours(model.forecast(origin, 4))]
    yield Exhibit("Figure 7", "The joint outlook in the Great Recession", panels, True)


def _experiments(model: Model[Any]) -> Iterator[Finding | Exhibit]:
    crisis = model.forecast("2008Q3", 4)
    cap = crisis.shock({"shocks": [{"variable": "nfci", "kind": "cap", "upper": 1.0}]})
    counts, moved = _modes(cap.counterfactual), cap.to_frame()["response"]
    yield _split("Figure 8", "NFCI capped: modes at 1", counts[:1], True)
    yield _split("Figure 8", "NFCI capped: modes at 2", counts[1:2], False)
    lifted, eased = moved["gdp", "q05"].loc[2:], moved["nfci", "q95"].loc[2:]
    subject = "NFCI capped: {} at 2-4"
    yield Finding(
        "Figure 8", subject.format("5% growth"), "rises", list(lifted), "positive", lifted.min() > 0
    )
    yield Finding(
        "Figure 8", subject.format("95% NFCI"), "falls", list(eased), "negative", eased.max() < 0
    )

    floor = crisis.shock({"shocks": [{"variable": "gdp", "kind": "floor", "lower": 0.0}]})
    moved = floor.to_frame()["response"]
    yield _split("Figure 9", "Growth floored: modes at 1-4", _modes(floor.counterfactual), True)
    tail, late = moved["nfci", "q95", 2], moved["gdp", "mean"].loc[3:]
    yield Finding("Figure 9", "Growth floored: 95% NFCI at 2", "rises", tail, "positive", tail > 0)
    subject, small = "Growth floored: mean growth at 3-4", late.abs().max() < 0.25
    yield Finding("Figure 9", subject, "no change", list(late), "within 0.25", small)
    panels = contours(cap.counterfactual, "NFCI capped")
    panels += contours(floor.counterfactual, "Growth floored")
    yield Exhibit(
        "Figures 8 and 9", "The outlook as of 2008Q3 after each intervention", panels, True
    )


def _run() -> Iterator[Finding | Exhibit]:
    model = fit(load("us", sample="1973Q1:2019Q1"), "kernel", bandwidth=0.5)
    for section in (_episodes, _states, _great_recession, _experiments):
        yield from section(model)


def _appendix() -> Iterator[Finding | Exhibit]:
    for name, figure in (("us-cfnai", "Figure A.4"), ("us-ciss", "Figure A.8")):
        unbounded = ["ciss=none"] * (name == "us-ciss")  # the paper takes the index as it is
        model = fit(load(name, sample="1973Q1:2019Q1", bounds=unbounded), "kernel", bandwidth=0.5)
        for origin, split in (("2005Q2", False), ("2008Q3", True), ("2008Q4", True)):
            source = figure if split else "Appendix A"
            counts = _modes(model.forecast(origin, 1))
            yield _split(source, f"{name}: modes at 1 as of {origin}", counts, split)
        title = f"The joint outlook as of 2008Q3, on {name}"
        yield Exhibit(figure, title, contours(model.forecast("2008Q3", 4)), True)


STUDY = Study(
    "kernel",
    "Adrian, Boyarchenko and Giannone, Multimodality in Macro-Financial Dynamics",
    "The us dataset over 1973Q1-2019Q1, in sample, at bandwidth 0.5. As of 2008Q3, the "
    "experiments cap the NFCI at 1 and floor growth at 0, each ordered last.",
    _run,
)
APPENDIX = Study(
    "kernel-appendix",
    f"{STUDY.paper}, appendix A",
    "As in the main text, with the CFNAI for growth, and then with the CISS for the NFCI.",
    _appendix,
)
