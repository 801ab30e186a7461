"""Tables 2 to 4, B.1, C.1 and D.1 of "Financial conditions and density forecasts".

The CSV file beside this module holds the tables' figures as printed. Their RMSE is the error along
the path. Their log scores of output and inflation improve with the horizon, which only those of
average growth since the origin can, so that is what is scored here.
"""

import csv
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy.special import chdtrc

from engine.core.arrays import Floats
from engine.data import Dataset, load
from engine.density.marginal import GaussianMarginal
from engine.evaluation import comparison
from engine.evaluation.backtest import compare, origins
from engine.evaluation.calibration import SIZE
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.results import Backtest
from engine.evaluation.scores import Scores, tail_weights
from engine.forecasting.forecast import Forecast
from engine.replication.exhibits import years
from engine.replication.study import Exhibit, Finding, Panel, Series, Study

SAMPLE, FIRST = "1973-03:2012-08", "1983-04"
PREMIUM_SAMPLE = "1973-03:2010-12"  # they say only that the premium ends in 2010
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
} | {
    f"below_{level}": f"outcomes (%) below the {level}% quantile" for level in (10, 25, 50, 75, 90)
}
ONE_LAG = "The instrument is last month's gain, which a forecaster would not yet know."


def their_scores(forecast: Forecast, outcomes: Floats) -> Scores:
    """An average's density is a kernel estimate from simulated paths, as all of theirs are."""
    sample, steps = forecast.model.sample, np.arange(1, len(outcomes) + 1)[:, None]
    averages = forecast.simulate(PATHS).cumsum(axis=1) / steps
    realised, mean, logs, pits = outcomes.cumsum(axis=0) / steps, *np.empty((3, *outcomes.shape))
    for h, i in np.ndindex(outcomes.shape):
        marginal, outcome = forecast.distributions[h].marginal(i), outcomes[h, i]
        mean[h, i] = marginal.mean
        if h and forecast.data.names[i] in AVERAGED:
            draws, outcome = averages[:, h, i], realised[h, i]
            width = 1.06 * draws.std() * PATHS**-0.2
            marginal = GaussianMarginal(np.full(PATHS, 1 / PATHS), draws, width)
        logs[h, i], pits[h, i] = marginal.log_pdf(float(outcome)), marginal.cdf(float(outcome))
    weights = tail_weights((outcomes - sample.values.mean(axis=0)) / sample.sd)
    scores = {"mean": mean, "log_score": logs, "pit": pits}
    return scores | {tail: w * logs for tail, w in weights.items()}


def conditional_at_one_lag(gains: Floats, horizon: int) -> float:
    """The p-value of `comparison.conditional`, with the last origin's gain as the instrument."""
    gains = gains[np.isfinite(gains)]
    moments = np.column_stack([gains[1:], gains[1:] * gains[:-1]])
    places, total = np.arange(len(moments)), moments.sum(axis=0)
    bartlett = np.maximum(1 - np.abs(places[:, None] - places) / horizon, 0)
    return float(chdtrc(2, total @ np.linalg.pinv(moments.T @ bartlett @ moments) @ total))


TESTS: dict[str, Callable[[Floats, int], float | None]] = {
    "unconditional": comparison.unconditional,
    "conditional": comparison.conditional,
    "one_lag": conditional_at_one_lag,
}


def _with_premium() -> Dataset:
    """The monthly data with Gilchrist and Zakrajšek's (2012) excess bond premium for the NFCI."""
    sources, names = ["us-monthly", "frb:EBP"], "output,ebp,inflation,rate"
    return load(
        sources, variables=names, sample=PREMIUM_SAMPLE, role="ebp=conditions", bad="ebp=high"
    )


def _backtest(name: str, data: Dataset | None = None) -> Backtest:
    model, variables, every = MODELS[name]
    data = data or load("us-monthly", variables=variables, sample=SAMPLE)
    replay = Replay(data, max(HORIZONS), refit_every=every, scorer=their_scores)
    field = model_specs(data, model)
    return compare(replay, field, origins(replay, field, FIRST))


def _series(result: Backtest, measure: str, variable: str, horizon: int) -> Floats:
    if measure.startswith("below_"):
        pits = _series(result, "pit", variable, horizon)
        return 100 * np.where(np.isnan(pits), np.nan, 100 * pits <= int(measure[-2:]))
    return result.series(result.benchmark, measure, horizon)[:, result.data.column(variable)]


def _means(result: Backtest, measure: str, variable: str) -> Floats:
    return np.array([np.nanmean(_series(result, measure, variable, h)) for h in HORIZONS])


def _figures(results: Mapping[str, Backtest], premium: bool = False) -> Iterator[Finding]:
    """A finding for each printed row of these models. Tests are against the VAR."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        printed = [row for row in csv.reader(file) if row[3] in results]
    printed = [row for row in printed if (row[0] == "C.1") == premium]
    printed += [
        [*row[:2], "one_lag", *row[3:]]
        for row in printed
        if row[0] == "3" and row[2] == "conditional"
    ]
    for table, measure, test, model, variable, figures in printed:
        published = np.array(figures.split(), float)
        subject = f"{model}{' against VAR' * bool(test)}, {variable}: {MEASURES[measure]}"
        computed = _means(results[model], measure, variable)[: published.size]
        if test:
            for k, h in enumerate(HORIZONS[: published.size]):
                own, other = (_series(results[m], measure, variable, h) for m in (model, "VAR"))
                computed[k] = TESTS[test](own - other, h)
            subject += ", conditional p at one lag" if test == "one_lag" else f", {test} p"
            rule, close = "each on the same side of 5%", (computed < SIZE) == (published < SIZE)
        elif measure == "path_error":
            rule, close = "each within 15%", np.abs(computed / published - 1) <= 0.15
        elif measure.startswith("below_"):
            rule, close = "each within 10 points", np.abs(computed - published) <= 10
        else:
            rule, close = "each within 0.25", np.abs(computed - published) <= 0.25
        pair, note = (published.tolist(), computed.tolist()), ONE_LAG * (test == "one_lag")
        yield Finding(f"Table {table}", subject, *pair, rule, close.all(), note=note)


def _bayes_factors(results: Mapping[str, Backtest]) -> Exhibit:
    """Each model's cumulative lead over the VAR in log score, at the longest horizon."""
    linear, panels = results["VAR"], []
    for variable in linear.data.variables:
        scores = {
            name: _series(result, "log_score", variable.name, HORIZONS[-1])
            for name, result in results.items()
            if variable.name in result.data.names
        }
        series = [
            Series(name, years(linear.origins), np.nancumsum(scores[name] - scores["VAR"]), group=k)
            for k, name in enumerate(results)
            if name in scores and name != "VAR"
        ]
        panels.append(Panel(variable.label, "", "Log points", series))
    return Exhibit("Figure 8", "Log Bayes factors against the linear VAR, a year ahead", panels)


def _premium() -> Iterator[Finding | Exhibit]:
    data = _with_premium()
    results = {name: _backtest(name, data) for name in ("VAR", "TAR", "MSVAR")}
    for variable in data.names:
        lead = np.subtract(*(_means(results[m], "log_score", variable) for m in ("TAR", "VAR")))
        subject = f"TAR's mean lead over VAR, {variable}: log score"
        yield Finding("Annex C", subject, "leads", lead.mean(), "positive", lead.mean() > 0)
    yield from _figures(results, premium=True)
    yield _bayes_factors(results)


def _threshold() -> Iterator[Finding | Exhibit]:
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
    yield _bayes_factors(results)


PAPER = "Alessandri and Mumtaz, Financial Conditions and Density Forecasts"
SETUP = f"us-monthly over {SAMPLE}, in real time from {FIRST}; 1, 3, 6 and 12 months ahead"
STUDY = Study("threshold-forecasts", PAPER, f"{SETUP}, with a fit each month.", _threshold)
ANNEX = Study(
    "switching-forecasts",
    PAPER,
    f"{SETUP}, with a fit each year.",
    lambda: _figures({"MSVAR": _backtest("MSVAR")}),
)
PREMIUM = Study(
    "threshold-ebp",
    f"{PAPER}, annex C",
    f"As threshold-forecasts and switching-forecasts, with the excess bond premium in place of the "
    f"NFCI, over {PREMIUM_SAMPLE}.",
    _premium,
)
