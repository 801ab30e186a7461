"""Section 6, Figures 12 and 13 and Annex D of "Financial conditions and density forecasts"."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from engine.data import load
from engine.evaluation.early_warning import year_ahead
from engine.models import fit
from engine.models.bayesian import ThresholdModel
from engine.replication.study import Finding, Study
from engine.shocks.impulses import Impulse, by_state

SAMPLE = "1973-03:2012-08"
CRISES = {"1974–75": ("1974-04", "1975-12"), "1980–82": ("1980-01", "1982-12")}
CRISES["2008–09"] = ("2008-01", "2009-12")
NEAR = "within a third"


def _near(source: str, subject: str, published: float, computed: float) -> Finding:
    agrees = abs(computed - published) <= abs(published) / 3
    return Finding(source, subject, published, computed, NEAR, agrees)


def _regimes(model: ThresholdModel) -> Iterator[Finding]:
    crisis = pd.Series(model.crisis > 0.5, model.data.periods[model.sample.rows])
    for name, (first, last) in CRISES.items():
        share = crisis[first:last].mean()
        rule = "over half of the months"
        yield Finding("Figure 1", f"Share of {name} in crisis", "most", share, rule, share > 0.5)
    months = float(crisis["1989-01":"2007-06"].sum())
    yield Finding("Figure 1", "Crisis months, 1989 to mid-2007", 0, months, "none", months == 0)
    yield _near("Section 6", "The threshold's posterior mean", 0.25, model.chain[:, 0].mean())


def _responses(model: ThresholdModel) -> Iterator[Finding]:
    impulses = [Impulse("nfci"), Impulse("nfci", 0.1, True), Impulse("nfci", 0.5, True)]
    curves, data = by_state(model, impulses, 25).centre, model.data
    calm, crisis = curves[:, 0, 0, data.column("nfci")]
    yield _near("Figure 2", "A financial shock's deviation, calm", 0.1, calm)
    yield _near("Figure 2", "A financial shock's deviation, crisis", 0.3, crisis)
    yield _near("Figure 2", "Its size in a crisis, over that in calm", 3, crisis / calm)
    troughs, month = (
        curves[..., data.growth].min(axis=2),
        int(curves[1, 0, :, data.growth].argmin()),
    )
    yield _near("Figure 2", "Output's trough in a crisis", -3, troughs[1, 0])
    yield Finding("Figure 2", "Its month", "3 to 6", month, "from 3 to 6", 3 <= month <= 6)
    potency = troughs[1, 1] / troughs[0, 1]
    yield _near("Figure 3", "Trough after a shock of 0.1, crisis over calm", 2, potency)
    yield _near("Section 6", "Trough after a shock of 0.5, crisis", -5, troughs[1, 2])
    yield _near("Section 6", "Trough after a shock of 0.5, calm", -3.8, troughs[0, 2])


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
    yield _near("Figure 13", f"{subject}, threshold VAR", 0.3, threshold.probability(20).max())
    yield Finding("Figure 13", f"{subject}, linear VAR", "under 0.1", peak, "under 0.1", peak < 0.1)


def _threshold() -> Iterator[Finding]:
    model = cast(ThresholdModel, fit(load("us-monthly", sample=SAMPLE), "threshold"))
    for part in (_regimes, _responses, _warnings):
        yield from part(model)


def _switching() -> Iterator[Finding]:
    pulls = fit(load("us-monthly", sample=SAMPLE), "switching").probits[:, 1]  # type: ignore[attr-defined]
    share = np.mean(pulls < 0)
    yield Finding("Annex D", "Probability that gamma_1 < 0", 1, share, "over 0.99", share > 0.99)
    yield _near("Annex D", "The median of gamma_1", -1.2, float(np.median(pulls)))


PAPER = "Alessandri and Mumtaz, Financial Conditions and Density Forecasts"
STUDY = Study("threshold", PAPER, f"us-monthly over {SAMPLE}, with 13 lags", _threshold)
ANNEX = Study("switching", PAPER, f"us-monthly over {SAMPLE}, with 13 lags", _switching)
