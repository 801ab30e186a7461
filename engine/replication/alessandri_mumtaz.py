"""Section 6, Figures 12 and 13 and Annex D of "Financial conditions and density forecasts"."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import cast

import numpy as np
import pandas as pd

from engine.data import Dataset, load
from engine.evaluation.early_warning import year_ahead
from engine.models import fit
from engine.models.bayesian import SwitchingModel, ThresholdModel
from engine.replication.exhibits import banded, years
from engine.replication.study import Exhibit, Finding, Panel, Series, Study, near
from engine.shocks.impulses import Impulse, by_state

SAMPLE = "1973-03:2012-08"
CRISES = {"1974–75": ("1974-04", "1975-12"), "1980–82": ("1980-01", "1982-12")}
CRISES["2008–09"] = ("2008-01", "2009-12")
UNITS = "with the NFCI standardised on their sample"


def _regimes(model: ThresholdModel) -> Iterator[Finding | Exhibit]:
    crisis = pd.Series(model.crisis > 0.5, model.data.periods[model.sample.rows])
    for name, (first, last) in CRISES.items():
        share = crisis[first:last].mean()
        rule = "over half of the months"
        yield Finding("Figure 1", f"Share of {name} in crisis", "most", share, rule, share > 0.5)
    months = float(crisis["1989-01":"2007-06"].sum())
    yield Finding("Figure 1", "Crisis months, 1989 to mid-2007", 0, months, "none", months == 0)
    yield near("Section 6", "The threshold's posterior mean", 0.25, model.chain[:, 0].mean())
    dates, index = years(crisis.index), model.sample.after[:, model.driver]
    series = [
        Series("NFCI", dates, index),
        Series("Chance of a crisis", dates, model.crisis, group=1),
    ]
    yield Exhibit("Figure 1", "Financial conditions and the regimes", [Panel("", "", "", series)])


def _responses(model: ThresholdModel) -> Iterator[Finding | Exhibit]:
    impulses = [Impulse("nfci"), Impulse("nfci", 0.1, True), Impulse("nfci", 0.5, True)]
    found, data = by_state(model, impulses, 25), model.data
    curves, bands = found.centre, np.array([found.low, found.centre, found.high])
    calm, crisis = curves[:, 0, 0, data.column("nfci")]
    yield near("Figure 2", "A financial shock's deviation, calm", 0.1, calm)
    yield near("Figure 2", "A financial shock's deviation, crisis", 0.3, crisis)
    yield near("Figure 2", "Its size in a crisis, over that in calm", 3, crisis / calm)
    troughs, month = (
        curves[..., data.growth].min(axis=2),
        int(curves[1, 0, :, data.growth].argmin()),
    )
    yield near("Figure 2", "Output's trough in a crisis", -3, troughs[1, 0])
    yield Finding("Figure 2", "Its month", "3 to 6", month, "from 3 to 6", 3 <= month <= 6)
    potency = troughs[1, 1] / troughs[0, 1]
    yield near("Figure 3", "Trough after a shock of 0.1, crisis over calm", 2, potency)
    yield near("Section 6", "Trough after a shock of 0.5, crisis", -5, troughs[1, 2])
    yield near("Section 6", "Trough after a shock of 0.5, calm", -3.8, troughs[0, 2])
    for i, (source, size) in enumerate((("Figure 2", "one deviation"), ("Figure 3", "0.1"))):
        panels = [Panel(variable.label, "Months after it", "", []) for variable in data.variables]
        for (j, panel), (s, state) in product(enumerate(panels), enumerate(model.states)):
            panel.series.extend(banded(state, range(25), bands[:, s, i, :, j], s))
        yield Exhibit(source, f"Responses to a financial shock of {size}, with 80% bands", panels)


def _warnings(model: ThresholdModel) -> Iterator[Finding]:
    """The peaks of the real-time probabilities in the Great Recession, with a fit each month."""
    origins = list(pd.period_range("2008-01", "2009-06", freq="M"))
    threshold, linear = (
        year_ahead(one, True, origins, every=1) for one in (model, fit(model.data, "bvar"))
    )
    for name, found in (("threshold", threshold), ("linear", linear)):
        peak, subject = found.probability(10).max(), f"Peak chance of a 10% fall, {name} VAR"
        yield Finding("Figure 12", subject, "over 0.5", peak, "over 0.5", peak > 0.5)
    subject, peak = "Peak chance of a 20% fall", linear.probability(20).max()
    yield near("Figure 13", f"{subject}, threshold VAR", 0.3, threshold.probability(20).max())
    yield Finding("Figure 13", f"{subject}, linear VAR", "under 0.1", peak, "under 0.1", peak < 0.1)


def _in_their_units(data: Dataset) -> Dataset:
    """Each release of the NFCI is standardised on its own sample, so theirs was on this one."""
    values, index = data.values.copy(), data.values[:, data.financial]
    values[:, data.financial] = (index - index.mean()) / index.std()
    return replace(data, values=values)


def _threshold() -> Iterator[Finding | Exhibit]:
    model = cast(ThresholdModel, fit(load("us-monthly", sample=SAMPLE), "threshold"))
    for part in (_regimes, _responses, _warnings):
        yield from part(model)
    model = cast(ThresholdModel, fit(_in_their_units(model.data), "threshold"))
    troughs = by_state(model, [Impulse("nfci", 0.5, True)], 25).centre[:, 0, :, model.data.growth]
    yield near("Section 6", f"The threshold, {UNITS}", 0.25, model.chain[:, 0].mean())
    yield near("Section 6", f"Trough after 0.5, crisis, {UNITS}", -5, troughs[1].min())
    yield near("Section 6", f"Trough after 0.5, calm, {UNITS}", -3.8, troughs[0].min())


def _switching() -> Iterator[Finding | Exhibit]:
    model = cast(SwitchingModel, fit(load("us-monthly", sample=SAMPLE), "switching"))
    pulls = model.probits[:, 1]
    share = np.mean(pulls < 0)
    yield Finding("Annex D", "Probability that gamma_1 < 0", 1, share, "over 0.99", share > 0.99)
    yield near("Annex D", "The median of gamma_1", -1.2, float(np.median(pulls)))
    rescaled = np.median(pulls) * model.data.values[:, model.driver].std()
    yield near("Annex D", f"The median of gamma_1, {UNITS}", -1.2, rescaled)
    series = [Series("", years(model.data.periods[model.sample.rows]), model.crisis)]
    yield Exhibit("Annex D", "The chance of the crisis regime", [Panel("", "", "", series)])


PAPER = "Alessandri and Mumtaz, Financial Conditions and Density Forecasts"
STUDY = Study("threshold", PAPER, f"us-monthly over {SAMPLE}, with 13 lags", _threshold)
ANNEX = Study("switching", PAPER, f"us-monthly over {SAMPLE}, with 13 lags", _switching)
