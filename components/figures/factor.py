"""The common factor, what it makes of each series, and whether the data favour its nonlinearity."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd
import scipy

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.history import shading
from components.figures.parts import Trace
from components.state.fits import fitted
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.core.arrays import Floats
from engine.data.periods import spoken
from engine.models.factor import FactorModel, readings
from engine.models.factor.posterior import process_of
from engine.models.factor.sampling import Evidence

# Kass and Raftery's scale, in log points.
STRENGTHS = ((5, "very strongly favour"), (3, "strongly favour"), (1, "favour"))


def model_of(scene: Scene) -> FactorModel:
    return cast(FactorModel, scene.fit_shown)


def factor_unit(model: FactorModel) -> str:
    """The growth variable's loading is 1, so the factor is measured as that is."""
    first = model.data.variables[model.data.growth]
    measured = f"the change in {first.label}" if model.in_changes else first.label
    if first.bounded:
        measured += ", on its unbounded scale"
    return f"in {'standard deviations' if model.settings.standardize else 'units'} of {measured}"


def _line(
    model: FactorModel, values: Floats, colour: str, name: str, width: float = 2, **extra: Any
) -> Trace:
    dates = readings.dates(model)
    hover = "%{text}: %{y:.2f}<extra></extra>"
    extra |= {"text": list(map(spoken, dates)), "hovertemplate": hover}
    return parts.line((parts.years(dates, model.data), values), colour, width, name=name, **extra)


def _banded(model: FactorModel, band: Floats, colour: str, name: str, k: int = 0) -> list[Trace]:
    years = parts.years(readings.dates(model), model.data)
    return [
        parts.band(years, band[0], band[2], theme.translucent(colour, 0.2), **parts.on(k)),
        _line(model, band[1], colour, name, **parts.on(k)),
    ]


def _time_axis(model: FactorModel) -> dict[str, Any]:
    years, half = parts.years(readings.dates(model), model.data), 0.5 / model.data.per_year
    window = years[0] - half, years[-1] + half
    return parts.axis("", window, showgrid=False, showline=True, tickformat="d")


def _columns(name: str, band: Floats) -> dict[str, Floats]:
    return {name: band[1], f"{name}_low": band[0], f"{name}_high": band[2]}


def _table(model: FactorModel, columns: dict[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame({"period": list(map(str, readings.dates(model))), **columns})


@chart(
    "factor",
    ("origin",),
    "The factor is the cycle that the series share, estimated with hindsight. Its first-order part "
    "is what a linear model would make of the same shocks. Its second-order part grows with the "
    "square of the first, and always leans the same way, so it deepens one side of the cycle and "
    "flattens the other. Bands hold 80% of the posterior.",
    quick=False,
    needs="factor",
)
def factor_chart(scene: Scene) -> Chart:
    model = model_of(scene)
    factor, first, second = readings.cycle(model).swapaxes(0, 1)
    high, low = (spoken(readings.dates(model)[place]) for place in readings.extremes(model))
    title = f"The common factor was highest in {high} and lowest in {low}"
    traces, text = _banded(model, factor, theme.BLUE, "Factor"), "The factor is linear."
    layout = {"xaxis": _time_axis(model), "yaxis": parts.axis("Factor", fixedrange=True)}
    if model.settings.order == 2:
        shares = np.quantile(process_of(model.thetas).second_order_share, readings.BAND)
        least, share, most = map(words.percent, shares)
        title += f"; its second-order part makes {share} of its variance"
        text = f"The 80% interval of that share is {least} to {most}."
        traces.insert(
            1, _line(model, first[1], theme.GREY, "First-order part", 1.5, legendrank=1001)
        )
        traces += _banded(model, second, theme.ORANGE, "Second-order part", 1)
        traces[-2]["xaxis"] = traces[-1]["xaxis"] = "x"
        traces[-1]["legendrank"] = 1002
        layout["xaxis"]["anchor"], layout["yaxis"]["domain"] = "y2", [0.42, 1]
        layout["yaxis2"] = parts.axis("Second order", domain=[0, 0.36], fixedrange=True, nticks=5)
    columns = _columns("factor", factor) | _columns("first", first) | _columns("second", second)
    return Chart(
        title,
        f"The smoothed factor, {factor_unit(model)}{shading(scene)}",
        text,
        parts.figure(traces, (30, 10, 26, 54), shapes=parts.recessions(scene.data), **layout),
        lambda: _table(model, columns),
    )


@chart(
    "factor-series",
    ("origin", "variable"),
    "The blue line is the series as the factor alone implies it, given the data up to each date. "
    "Where the factor explains changes, they are summed from the first observation, so the line "
    "can drift from the series. Under a lower bound it is the shadow rate: where the series would "
    "be without the bound, judging by those that are still free to move. The band holds 80%.",
    quick=False,
    needs="factor",
)
def series_chart(scene: Scene) -> Chart:
    model, variable = model_of(scene), scene.variable
    column, dates = scene.data.column(variable.name), readings.dates(model)
    band = readings.implied(model, column)
    observed = model.data.values[model.first : len(model.sample.values), column]
    name = "Shadow rate" if model.bounded else "Implied by the factor"
    traces = _banded(model, band, theme.BLUE, name)
    traces.insert(1, _line(model, observed, theme.INK, "Observed", 1.2))
    share = words.percent(readings.explained(model, column))
    moves = "the changes in " * model.in_changes + variable.label
    title = text = f"The factor accounts for {share} of the variance of {moves}"
    if model.bounded:
        bound, lowest = model.settings.bound, int(band[1].argmin())
        ends = parts.years([dates[0], dates[-1]], scene.data)
        traces.append(parts.line((ends, [bound] * 2), theme.ORANGE, 1.5, "dot", "Lower bound"))
        title = f"The shadow {variable.label} stays above the lower bound"
        if band[1, lowest] < bound:
            depth = words.amount(scene, variable, band[1, lowest])
            title = f"The shadow {variable.label} fell to {depth} in {spoken(dates[lowest])}"
            if math.isfinite(observed[lowest]):
                title += f", against {words.amount(scene, variable, observed[lowest])} observed"
    # An excluded period, such as the pandemic, does not stretch the axis.
    shown = np.append(band, observed[model.sample.usable[model.first :]])
    window = shown.min() - 0.05 * np.ptp(shown), shown.max() + 0.05 * np.ptp(shown)
    axes = {"xaxis": _time_axis(model), "yaxis": parts.axis(variable.unit, window, fixedrange=True)}
    return Chart(
        title,
        f"{words.capital(variable.label)}: observed, and from the filtered factor{shading(scene)}",
        f"{text}." * model.bounded,
        parts.figure(traces, (30, 10, 26, 54), shapes=parts.recessions(scene.data), **axes),
        lambda: _table(model, {"observed": observed} | _columns("implied", band)),
    )


def _density(draws: Floats) -> tuple[Floats, Floats]:
    """A smoothed histogram, closed at both ends."""
    low, high = np.quantile(draws, [0.001, 0.999])
    margin = 0.15 * (high - low) or 1.0
    heights, edges = np.histogram(draws, 200, (low - margin, high + margin), density=True)
    return (edges[1:] + edges[:-1]) / 2, scipy.ndimage.gaussian_filter1d(
        heights, 5, mode="constant"
    )


def _verdict(names: tuple[str, str], simple: Evidence, rich: Evidence) -> str:
    """Which of two models the data favour. A gap within its simulation error decides nothing."""
    gap, error = rich.log - simple.log, math.hypot(rich.error, simple.error)
    for least, verb in STRENGTHS:
        if abs(gap) >= max(least, 2 * error):
            return f"{verb} {names[gap > 0]}, by {words.number(abs(gap))} log points"
    return f"do not choose between {names[0]} and {names[1]}"


def _finding(found: list[Evidence | None]) -> str:
    known = [evidence for evidence in found if evidence]
    if len(known) < len(found):
        return "The chains are too short to say which model the data favour"
    verdicts = [_verdict(("a linear factor", "a nonlinear factor"), *known[-2:])]
    if len(known) > 2:
        verdicts.insert(0, _verdict(("no bound", "the lower bound"), *known[:2]))
    return f"The data {', and '.join(verdicts)}"


@chart(
    "factor-evidence",
    ("origin",),
    "The marginal likelihood is how well a model predicted the whole sample, averaged over its "
    "prior, so a needless parameter costs something. A gap of 1 log point is some evidence, 3 is "
    "strong and 5 is very strong; whiskers are two simulation errors. On the right is h_xx, the "
    "weight on the squared first-order part. At zero the factor is linear.",
    quick=False,
    needs="factor",
)
def evidence_chart(scene: Scene) -> Chart:
    view, through = scene.view, scene.data.row(scene.origin) if scene.view.real_time else None
    models = {
        name: cast(FactorModel, fitted(scene.data, view.model, settings, view.seed, through))
        for name, settings in model_of(scene).rivals().items()
    }
    found, nonlinear = [model.evidence for model in models.values()], list(models.values())[-1]
    logs, errors = np.array([(e.log, e.error) if e else (np.nan, np.nan) for e in found]).T
    gains, places = logs - logs[0], -np.arange(len(found))
    whiskers = [
        np.array([[gain - 2 * error, place], [gain + 2 * error, place]])
        for gain, error, place in zip(gains, errors, places, strict=True)
    ]
    texts = [words.number(gain, signed=True) if math.isfinite(gain) else "" for gain in gains]
    x, density = _density(nonlinear.all_thetas[:, 1].astype(float))
    traces = [
        parts.line(parts.joined(whiskers), theme.BLUE, 2),
        parts.dots((gains, places), theme.BLUE, 12),
        parts.labels((gains, places + 0.12), texts, "top center", weight=600),
        parts.band(x, 0, density, theme.translucent(theme.BLUE, 0.25), **parts.on(1)),
        parts.line((x, density), theme.BLUE, **parts.on(1)),
    ]
    ends = np.nan_to_num(np.append(gains - 2 * errors, [0, *(gains + 2 * errors)]))
    margin = 0.08 * np.ptp(ends) or 1
    rows = {"tickvals": places.tolist(), "ticktext": list(models), "automargin": True}
    axes = [
        (
            parts.axis("Log points", (ends.min() - margin, ends.max() + margin)),
            parts.axis("", (places[-1] - 0.5, 0.6), zeroline=False, fixedrange=True, **rows),
        ),
        (parts.axis("h_xx", rangemode="tozero"), parts.hidden_axis(rangemode="tozero")),
    ]
    chance = "above 99%" if nonlinear.concave > 0.99 else words.percent(nonlinear.concave)
    negative = f"h_xx is negative with probability {chance}"
    titles = ["Marginal likelihood, against the simplest model", negative]
    doubts = [
        f"{name}: {model.collapse or model.convergence.verdict + '.'}"
        for name, model in models.items()
        if model.collapse or not model.convergence.converged
    ]
    rough = "; rough, as a sampler or a filter is in trouble" if doubts else ""
    return Chart(
        _finding(found),
        f"The evidence for each model, by the modified harmonic mean{rough}",
        " ".join([f"{negative}.", *doubts]),
        parts.figure(traces, (28, 10, 44, 110), **parts.subplots(axes, titles, 2, (0.08, 0))),
        lambda: pd.DataFrame(
            {"model": list(models), "log_marginal_likelihood": logs, "gain": gains, "error": errors}
        ),
    )
