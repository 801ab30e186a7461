"""Inside the quantile regressions: how each variable moves each part of the distribution."""

from typing import cast

import numpy as np
import pandas as pd
from scipy.special import ndtri

from components.figures import parts
from components.figures.chart import Chart, chart
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import MacroscapeError, Variable
from engine.core.arrays import Floats
from engine.models.quantile.model import LEVELS, QuantileModel

BANDS = (0.9, 0.68)
GUIDE = (
    "Each panel shows how far one more unit of a variable today moves each quantile of the "
    "forecast, with the others held still. A flat line shifts the whole distribution, as least "
    "squares (dashed) assumes. A slope stretches it, so that one tail moves more than the other. "
    "The bands, at 68% and 90%, are for each quantile alone and come from a block bootstrap."
)


def _finding(
    driver: Variable, variable: Variable, span: str, slopes: Floats, errors: Floats
) -> str:
    """What the `driver` does to each tail, judged by the wider band."""
    reach = ndtri(0.5 + BANDS[0] / 2) * errors
    bad, good = (0, -1) if variable.bad == "low" else (-1, 0)
    subject = f"Higher {driver.label}"
    if abs(slopes[bad]) < reach[bad]:
        return f"{subject} has no clear effect on the bad tail of {variable.label}{span}"
    effect = f"{'raises' if slopes[bad] > 0 else 'lowers'} the bad tail of {variable.label}{span}"
    if abs(slopes[good]) < reach[good]:
        return f"{subject} {effect}, with no clear effect on the good tail"
    same = (slopes[good] > 0) == (slopes[bad] > 0)
    other = (
        "the good tail too" if same else f"{'raises' if slopes[good] > 0 else 'lowers'} the good"
    )
    return f"{subject} {effect}, and {other}"


def _coefficients(scene: Scene, variable: Variable, horizon: int, averaged: bool) -> Chart:
    data = (model := cast(QuantileModel, scene.fit_shown)).data
    estimates, errors = (
        table[:, 1:].T for table in model.coefficients(variable.name, horizon, averaged)
    )
    x, y = model.observations(horizon, averaged)
    own = y[:, data.column(variable.name)]
    usual = np.linalg.lstsq(x - x.mean(axis=0), own - own.mean())[0]
    drivers = sorted(range(len(data.names)), key=lambda column: column != data.financial)
    traces, axes, tables = [], [], []
    for k, column in enumerate(drivers):
        on, slopes, ends = parts.on(k), estimates[column], dict[str, Floats]()
        for share, colour in zip(BANDS, theme.BLUES, strict=False):
            low, high = slopes + np.outer([-1, 1], ndtri(0.5 + share / 2) * errors[column])
            traces.append(parts.band(LEVELS, low, high, colour, f"{share:.0%}" * (k == 0), **on))
            ends |= {f"low_{100 * share:.0f}": low, f"high_{100 * share:.0f}": high}
        flat, hover = (LEVELS[[0, -1]], usual[[column] * 2]), "%{x:.0%}: %{y:.2f}<extra></extra>"
        traces += [
            parts.line(flat, theme.MUTED, 1.4, "dash", "Least squares" * (k == 0), **on),
            parts.line((LEVELS, slopes), theme.BLUE, 2.4, hovertemplate=hover, **on),
        ]
        ticks = {"tickvals": [0.05, 0.25, 0.5, 0.75, 0.95], "tickformat": ".0%"}
        axes.append(
            (
                parts.axis("Quantile", (0.03, 0.97), showgrid=False, fixedrange=True, **ticks),
                parts.axis("Coefficient" * (k == 0), fixedrange=True, rangemode="tozero"),
            )
        )
        row = {"regressor": data.names[column], "level": LEVELS, "coefficient": slopes}
        tables.append(pd.DataFrame(row | ends | {"least_squares": usual[column]}))
    titles = [f"{data.variables[column].label} today" for column in drivers]
    main = data.growth if variable == data.variables[data.financial] else data.financial
    when = f"averaged over {words.count(horizon, data.period_word)}" if averaged else ""
    scale = "" if model.sample.scales.plain else "; bounded variables are on an unbounded scale"
    return Chart(
        _finding(
            data.variables[main], variable, " over a year" * averaged, estimates[main], errors[main]
        ),
        f"Coefficients for each quantile of {variable.label}, "
        f"{when or words.ahead(scene, horizon)}{scale}",
        "",
        parts.figure(
            traces, (50, 14, 40, 54), **parts.subplots(axes, titles, min(len(axes), 4), (0.06, 0.3))
        ),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart("quantile-coefficients", ("horizon", "variable", "origin"), GUIDE, False, needs="quantiles")
def quantile_coefficients(scene: Scene) -> Chart:
    if (horizon := scene.view.horizon) > scene.horizons:
        raise MacroscapeError(f"Choose a horizon from 1 to {scene.horizons}.", "horizon")
    return _coefficients(scene, scene.variable, horizon, averaged=False)


@chart("quantile-averages", ("origin",), GUIDE, False, needs="quantiles")
def quantile_averages(scene: Scene) -> Chart:
    return _coefficients(scene, scene.growth, scene.data.per_year, averaged=True)
