"""Tables 1 to 3 and the shadow rate of "Financial and Macroeconomic Data Through the Lens of a
Nonlinear Dynamic Factor Model". A published figure is its median and the ends of its interval.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.data import Dataset, load, published_table
from engine.models import fit
from engine.models.factor import FactorModel, readings
from engine.models.factor.model import APART
from engine.models.factor.posterior import process_of
from engine.models.factor.process import Process
from engine.replication.exhibits import banded, years
from engine.replication.study import Exhibit, Finding, Panel, Series, Study

PAPER = "Guerrón-Quintana, Khazanov and Zhong, Nonlinear Dynamic Factor Model"
INSIDE = "our median inside their interval"
QUARTERS = 13
AT_THE_BOUND = slice("2009-01", "2015-11")


def _fit(data: Dataset, **settings: Any) -> FactorModel:
    return cast(FactorModel, fit(data, "factor", **settings))


def _printed(table: int, column: str) -> pd.DataFrame:
    rows = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=2)
    return rows[(rows["table"] == table) & (rows["column"] == column)][["median", "low", "high"]]


def _against(table: int, column: str, ours: dict[str, Sequence[float]]) -> Iterator[Finding]:
    for name, (median, low, high) in _printed(table, column).iterrows():
        computed, subject = list(map(float, ours[str(name)])), f"{name}, {column}"
        agrees = low <= round(computed[0], 3) <= high
        yield Finding(f"Table {table}", subject, [median, low, high], computed, INSIDE, agrees)


def _parameters(model: FactorModel, levels: tuple[float, float]) -> dict[str, Sequence[float]]:
    """By the paper's names."""
    places = range(1, len(model.data.names) + 1)
    names = ["h_x", "h_xx", "sigma^2"]
    names += [form.format(j) for form in ("G_{}", "eta_{}^2", "m_{}") for j in places]
    figures = np.quantile(model.all_thetas, [0.5, *levels], axis=0)
    return dict(zip(names, figures.T.tolist(), strict=True))


def _moments(process: Process) -> dict[str, Sequence[float]]:
    found = readings.unconditional(process)
    found["second-order share"] *= 100
    return {name: np.quantile(draws, [0.5, 0.16, 0.84]).tolist() for name, draws in found.items()}


def _credit_conclusions(model: FactorModel) -> Iterator[Finding]:
    loadings = np.median(model.thetas[:, 4:7], axis=0)
    signs = list(np.sign(loadings)) == [1, 1, -1]
    published = list(_printed(3, "nonlinear")["median"][["G_2", "G_3", "G_4"]])
    subject = "Private credit follows the cycle, and public credit leans against it"
    yield Finding("Table 3", subject, published, list(loadings), "the same signs", signs)
    sure = "probability above 0.84"
    yield Finding("Table 3", "h_xx is negative", "yes", model.concave, sure, model.concave > 0.84)

    boom, crunch = (model.data.row(date) for date in ("2005Q2", "2010Q1"))
    _, sd, shortfall, longrise = readings.responses(model, crunch, -1, QUARTERS).sum(axis=2).T
    for source, subject, holds in (
        ("Figure 7", "A shock does more in 2010Q1 than in 2005Q2", _gap(model, crunch, 1, boom)),
        ("Figure 7", "A negative shock does more than a positive", _gap(model, crunch, -1, crunch)),
        ("Figure 8", "A negative shock raises the deviation", sd),
        ("Figure 8", "It moves the shortfall more than the longrise", longrise - shortfall),
    ):
        chance = float(np.mean(holds > 0))
        yield Finding(source, subject, "yes", chance, sure, chance > 0.84)


def _gap(model: FactorModel, place: int, shock: int, other: int) -> Floats:
    """The cumulated response for each unit of a shock, less that to a positive one at `other`."""
    first = readings.mean_responses(model, place, shock, QUARTERS) / shock
    return np.asarray((first - readings.mean_responses(model, other, 1, QUARTERS)).sum(axis=1))


def _credit_exhibits(model: FactorModel) -> Iterator[Exhibit]:
    dates, (factor, first, _) = years(readings.dates(model)), readings.cycle(model).swapaxes(0, 1)
    series = [
        *banded("Factor", dates, factor),
        Series("First-order part", dates, first[1], group=1),
    ]
    yield Exhibit("Figure 6", "The credit cycle, with an 80% band", [Panel("", "", "", series)])
    panels = []
    for shock in (1, -1):
        series = []
        for k, date in enumerate(("2005Q2", "2010Q1")):
            draws = readings.mean_responses(model, model.data.row(date), shock, QUARTERS)
            series += banded(date, range(QUARTERS), np.quantile(draws, readings.BAND, axis=0), k)
        panels.append(Panel(f"A shock of {shock:+} s.d.", "Quarters after it", "Factor", series))
    yield Exhibit("Figure 7", "The factor's response in a boom and in a crunch", panels)


def _credit() -> Iterator[Finding | Exhibit]:
    model = _fit(load("us-credit", sample="1952Q1:2021Q4", exclude="none"))
    process = process_of(model.thetas)
    yield from _credit_conclusions(model)
    yield from _credit_exhibits(model)
    yield from _against(3, "nonlinear", _parameters(model, (0.16, 0.84)))
    yield from _against(1, "nonlinear", _moments(process))
    yield from _against(1, "linear only", _moments(replace(process, h_xx=0.0)))
    theirs = process_of(_printed(3, "nonlinear")["median"].to_numpy()[None])
    for finding in _against(1, "nonlinear", _moments(theirs)):
        subject = finding.subject.replace("nonlinear", "at Table 3's medians")
        yield replace(finding, subject=subject, computed=np.ravel(finding.computed)[0])


def _shadow_conclusions(models: dict[str, FactorModel], wu_xia: pd.Series) -> Iterator[Finding]:
    linear, bounded, nonlinear = (m.evidence.log if m.evidence else 0.0 for m in models.values())
    subject, gap = "Log marginal likelihood, nonlinear with the bound less ", nonlinear - linear
    yield Finding("4.1", subject + "linear", 640.0 - 575, gap, "above 5", gap > 5)
    gap = nonlinear - bounded
    yield Finding("4.1", subject + "linear with it", 640.0 - 642, gap, "below 1", gap < 1)

    def shadow(name: str) -> pd.Series:
        model = models[name]
        return pd.Series(readings.implied(model, 0)[1], pd.PeriodIndex(readings.dates(model)))

    ours, flat = shadow("nonlinear with the bound")[AT_THE_BOUND], shadow("linear")[AT_THE_BOUND]
    theirs = wu_xia.set_axis(pd.DatetimeIndex(wu_xia.index).to_period("M"))[AT_THE_BOUND]
    subject, together = "The shadow rate moves with Wu and Xia's, 2009-2015", ours.corr(theirs)
    yield Finding("Figure 5", subject, "similar", together, "correlation above 0.8", together > 0.8)
    lows = theirs.min(), ours.min()
    close = abs(lows[0] - lows[1]) < 1
    yield Finding("Figure 5", "Its lowest level, against theirs", *lows, "within 1 point", close)
    year = ours.idxmin().year
    subject = "It falls until 2014 or 2015"
    yield Finding("Figure 5", subject, "yes", str(ours.idxmin()), "lowest then", year >= 2014)
    share, subject = np.ptp(flat) / np.ptp(ours), "The linear model's rate is flat by comparison"
    yield Finding("Figure 5", subject, "yes", share, "under half the range", share < 0.5)


def _shadow_rate() -> Iterator[Finding | Exhibit]:
    data = load("us-forwards", sample="1990-01:2019-09")
    wu_xia = published_table("frb:WUXIA")["shadow"].to_pandas()
    models = {
        "linear": _fit(data, order=1, measurement="changes"),
        "linear with the bound": _fit(data, order=1),
        "nonlinear with the bound": _fit(data),
    }
    yield from _shadow_conclusions(models, wu_xia)
    series = [
        Series(
            "Wu and Xia", years(pd.DatetimeIndex(wu_xia.index).to_period("M")), wu_xia, "dashed", 4
        )
    ]
    for k, (name, model) in enumerate(reversed(models.items())):
        series += banded(name, years(readings.dates(model)), readings.implied(model, 0), k)
    yield Exhibit("Figure 5", "The shadow rate, with 80% bands", [Panel("", "", "%", series)])
    for name, model in list(models.items())[1:]:
        subject, rhat = f"R-hat with dispersed starts, {name}", float(model.convergence.rhat.max())
        note = f"The lowest chain is {model.shortfall:.0f} log points below the highest."
        yield Finding("4.1", subject, "one mode", rhat, f"under {APART}", rhat < APART, note=note)
    for name, model in reversed(models.items()):
        yield from _against(2, name, _parameters(model, (0.1, 0.9)))


CREDIT = Study(
    "credit-cycle",
    PAPER,
    "The us-credit dataset from 1952Q1, to 2021Q4 if it runs so far, by particle Gibbs. "
    "Three figures are a median and its 68% interval.",
    _credit,
)
SHADOW_RATE = Study(
    "shadow-rate",
    PAPER,
    "The us-forwards dataset from 1990-01, to 2019-09 if it runs so far, with a bound of 0.3%. "
    "Three figures are a median and its 80% interval.",
    _shadow_rate,
)
