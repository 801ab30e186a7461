"""Tables 2 to 4 and D.1 of "Financial conditions and density forecasts".

The CSV file beside this module holds the tables' figures as printed. Their RMSE is the error along
the path. Their log scores of output and inflation improve with the horizon, which only those of
average growth since the origin can, so that is what is scored here.
"""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from engine.core.arrays import Floats
from engine.data import load
from engine.density.marginal import GaussianMarginal
from engine.evaluation import comparison
from engine.evaluation.backtest import compare, origins
from engine.evaluation.calibration import SIZE
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.results import Backtest
from engine.evaluation.scores import Scores, tail_weights
from engine.forecasting.forecast import Forecast
from engine.replication.study import Finding, Study

SAMPLE, FIRST = "1973-03:2012-08", "1983-04"
HORIZONS = (1, 3, 6, 12)
AVERAGED = ("output", "inflation")
PATHS = 2048
# The paper's name for each model: ours, its variables, and the months between fits.
MODELS = {
    "VAR§": ("bvar", "output,inflation,rate", 1),
    "VAR": ("bvar", None, 1),
    "TAR": ("threshold", None, 1),
    "MSVAR": ("switching", None, 12),
}
MEASURES = {
    "path_error": "RMSE",
    "log_score": "log score",
    "left_tail": "left-tail log score",
    "both_tails": "two-tail log score",
}


def their_scores(forecast: Forecast, outcomes: Floats) -> Scores:
    """An average's density is a kernel estimate from simulated paths, as all of theirs are."""
    sample, steps = forecast.model.sample, np.arange(1, len(outcomes) + 1)[:, None]
    averages = forecast.simulate(PATHS).cumsum(axis=1) / steps
    realised, mean, logs = outcomes.cumsum(axis=0) / steps, *np.empty((2, *outcomes.shape))
    for h, i in np.ndindex(outcomes.shape):
        marginal, outcome = forecast.distributions[h].marginal(i), outcomes[h, i]
        mean[h, i] = marginal.mean
        if h and forecast.data.names[i] in AVERAGED:
            draws, outcome = averages[:, h, i], realised[h, i]
            width = 1.06 * draws.std() * PATHS**-0.2
            marginal = GaussianMarginal(np.full(PATHS, 1 / PATHS), draws, width)
        logs[h, i] = marginal.log_pdf(float(outcome))
    weights = tail_weights((outcomes - sample.values.mean(axis=0)) / sample.sd)
    return {"mean": mean, "log_score": logs} | {tail: w * logs for tail, w in weights.items()}


def _backtest(name: str) -> Backtest:
    model, variables, every = MODELS[name]
    data = load("us-monthly", variables=variables, sample=SAMPLE)
    replay = Replay(data, max(HORIZONS), refit_every=every, scorer=their_scores)
    field = model_specs(data, model)
    return compare(replay, field, origins(replay, field, FIRST))


def _series(result: Backtest, measure: str, variable: str, horizon: int) -> Floats:
    return result.series(result.benchmark, measure, horizon)[:, result.data.column(variable)]


def _means(result: Backtest, measure: str, variable: str) -> Floats:
    return np.array([np.nanmean(_series(result, measure, variable, h)) for h in HORIZONS])


def _figures(results: Mapping[str, Backtest]) -> Iterator[Finding]:
    """A finding for each printed row of these models. Tests are against the VAR."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        printed = [row for row in csv.reader(file) if row[3] in results]
    for table, measure, test, model, variable, figures in printed:
        published = np.array(figures.split(), float)
        subject = f"{model}{' against VAR' * bool(test)}, {variable}: {MEASURES[measure]}"
        computed = _means(results[model], measure, variable)[: published.size]
        if test:
            for k, h in enumerate(HORIZONS[: published.size]):
                own, other = (_series(results[m], measure, variable, h) for m in (model, "VAR"))
                computed[k] = getattr(comparison, test)(own - other, h)
            subject += f", {test} p"
            rule, close = "each on the same side of 5%", (computed < SIZE) == (published < SIZE)
        elif measure == "path_error":
            rule, close = "each within 15%", np.abs(computed / published - 1) <= 0.15
        else:
            rule, close = "each within 0.25", np.abs(computed - published) <= 0.25
        yield Finding(
            f"Table {table}", subject, published.tolist(), computed.tolist(), rule, close.all()
        )


def _threshold() -> Iterator[Finding]:
    results = {name: _backtest(name) for name in ("VAR§", "VAR", "TAR")}
    claims = [
        ("VAR", "VAR§", "path_error", "output"),
        ("VAR", "VAR§", "log_score", "output"),
        *(("VAR", "TAR", "path_error", variable) for variable in AVERAGED),
        *(("TAR", "VAR", "log_score", variable) for variable in results["VAR"].data.names),
    ]
    for better, worse, measure, variable in claims:
        own, other = (_means(results[name], measure, variable) for name in (better, worse))
        lead = other - own if measure == "path_error" else own - other
        subject = f"{better}'s lead over {worse}, {variable}: {MEASURES[measure]}"
        yield Finding("Section 7", subject, "leads", lead.tolist(), "each positive", lead.min() > 0)
    yield from _figures(results)


PAPER = "Alessandri and Mumtaz, Financial Conditions and Density Forecasts"
SETUP = f"us-monthly over {SAMPLE}, in real time from {FIRST}; 1, 3, 6 and 12 months ahead"
STUDY = Study("threshold-forecasts", PAPER, f"{SETUP}, with a fit each month.", _threshold)
ANNEX = Study(
    "switching-forecasts",
    PAPER,
    f"{SETUP}, with a fit each year.",
    lambda: _figures({"MSVAR": _backtest("MSVAR")}),
)
