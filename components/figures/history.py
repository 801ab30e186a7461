"""The outlook through time."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.contours import axis_titles, geometry, windows
from components.figures.panels import Panels
from components.figures.parts import Figure, Trace
from components.runtime.jobs import PendingError
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Forecast
from engine.core.arrays import Floats
from engine.data.periods import spoken

# Each indicator's name, and the format of its values.
INDICATORS = {
    "bad_mass": ("Mass of the tighter modes", ".0%"),
    "outside_mass": ("Mass outside the main mode", ".0%"),
    "modes": ("Number of modes", ".0f"),
    "dip": ("Depth of the dip", ".0%"),
    "gaussian_distance": ("Distance from a Gaussian", ".0%"),
}
SCALE = [[i / 5, colour] for i, colour in enumerate(("#fafbfd", *theme.BLUES[1:], theme.NAVY))]
CLICK = "Click a date to open it in Explore."


def _link(date: object, page: str = "explore") -> str:
    return f"page={page}&origin={date}&state="


def calendar(scene: Scene) -> pd.PeriodIndex:
    """Every period from the first origin to the last, so that a gap is drawn as a gap."""
    return pd.period_range(scene.origins[0], scene.origins[-1])


def by_date(scene: Scene, table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """One measure, with a row for each period of the calendar and a column for each horizon."""
    wide = table.pivot(index="origin", columns="horizon", values=measure)
    return wide.reindex(calendar(scene).astype(str))


def dated_line(
    scene: Scene, values: Floats, colour: str, style: str, page: str = "explore", **extra: Any
) -> Trace:
    """A line over the calendar. A click opens that date on `page`."""
    dates = calendar(scene)
    return parts.line(
        (parts.years(dates, scene.data), values), colour,
        customdata=[_link(date, page) for date in dates],
        text=[spoken(date) for date in dates],
        hovertemplate=f"%{{text}}: %{{y:{style}}}<extra></extra>",
        **extra,
    )  # fmt: skip


def time_figure(
    scene: Scene, traces: Sequence[Trace], y_axis: dict[str, Any], right: int = 10
) -> Figure:
    first, last = parts.years([scene.origins[0], scene.origins[-1]], scene.data)
    half = 0.5 / scene.data.per_year
    return parts.figure(
        traces,
        (26, right, 26, 58),
        xaxis=parts.axis(
            "", (first - half, last + half), showgrid=False, showline=True, tickformat="d"
        ),
        yaxis=y_axis | {"fixedrange": True},
        shapes=parts.recessions(scene.data),
        hovermode="x",
    )


def shading(scene: Scene) -> str:
    return "; recessions shaded" if scene.data.recessions else ""


def _series(scene: Scene, measure: str) -> pd.Series:
    scene.outlook  # noqa: B018 - refuses a horizon that does not exist
    return by_date(scene, scene.history, measure)[scene.view.horizon]


def _table(scene: Scene, *measures: str) -> pd.DataFrame:
    rows = scene.history[scene.history["horizon"] == scene.view.horizon]
    return rows[["origin", "horizon", *measures]].reset_index(drop=True)


def _date(label: str) -> str:
    return spoken(pd.Period(label))


def _split_years(scene: Scene, split: pd.Series) -> str:
    """1973–76, 1978–84, 1987 and 2008–09."""
    found = sorted({int(label[:4]) for label in split.index[split]})
    runs = np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if found else []
    return words.listed(
        [f"{run[0]}" + (f"–{run[-1] % 100:02d}" if len(run) > 1 else "") for run in runs]
    )


@chart(
    "multimodality",
    ("indicator",),
    "Each column is a forecast date, and each row a horizon; darker is more split. The dip is the "
    "depth of the valley between the two heaviest modes. The distance from a Gaussian is the share "
    f"of probability that would have to move to make one. {CLICK}",
)
def multimodality_chart(scene: Scene) -> Chart:
    name, style = INDICATORS[scene.view.indicator]
    wide, dates, word = (
        by_date(scene, scene.history, scene.view.indicator),
        calendar(scene),
        scene.data.period_word,
    )
    least, span = (1, 1) if scene.view.indicator == "modes" else (0, 0.1)
    heat = {
        "type": "heatmap", "colorscale": SCALE, "ygap": 1,
        "zmin": least, "zmax": max(least + span, float(wide.max(axis=None))),
        "x": parts.years(dates, scene.data).tolist(), "y": wide.columns.tolist(),
        "z": [parts.compact(row) for row in wide.to_numpy().T],
        "text": [[spoken(date) for date in dates]] * wide.shape[1],
        "customdata": [[f"{_link(date)}&horizon={h}" for date in wide.index] for h in wide],
        "hovertemplate": f"%{{text}}, +%{{y}}: %{{z:{style}}}<extra></extra>",
        "colorbar": {"thickness": 10, "outlinewidth": 0, "tickformat": style, "xpad": 4},
    }  # fmt: skip
    y_axis = parts.axis(f"{word.title()}s ahead", showgrid=False, dtick=scene.horizons // 8)
    figure = time_figure(scene, [heat], y_axis, right=56)
    figure["layout"]["hovermode"] = "closest"
    for shape in figure["layout"]["shapes"]:
        shape |= {"y0": 1.015, "y1": 1.05, "fillcolor": theme.MUTED}
    marked = "; recessions marked above" if scene.data.recessions else ""
    modes = by_date(scene, scene.history, "modes").dropna() > 1
    first, last = modes[1], modes[scene.data.per_year]
    return Chart(
        f"{words.capital(words.model_name(scene))} shows a split next {word} at {first.sum()} of "
        f"{len(first)} dates, and a year ahead at {last.sum()}"
        if modes.any(axis=None)
        else f"{words.capital(words.model_name(scene))} shows one mode at every date and horizon",
        f"{name}, by date and horizon{marked}",
        f"One {word} ahead, splits came in {_split_years(scene, first)}."
        if first.any()
        else f"One {word} ahead, the outlook always had a single mode.",
        figure,
        lambda: scene.history[["origin", "horizon", scene.view.indicator]],
    )


@chart(
    "growth-at-risk",
    ("horizon",),
    "The blue line is the value that is passed one time in twenty, on the bad side, in the "
    f"forecast made at each date. It often moves far more than the median does. {CLICK}",
)
def growth_at_risk_chart(scene: Scene) -> Chart:
    at_risk, median = _series(scene, "growth_at_risk"), _series(scene, "median_growth")
    traces = [
        dated_line(scene, median.to_numpy(), theme.MUTED, ".1f", width=1.2, name="Median"),
        dated_line(scene, at_risk.to_numpy(), theme.BLUE, ".1f", name=scene.terms.at_risk),
    ]
    adversity, ahead = (
        scene.growth.adverse * at_risk.dropna(),
        words.ahead(scene, scene.view.horizon),
    )
    worst, worse = adversity.idxmax(), (adversity > adversity.iloc[-1]).mean()
    now, extreme, usual = (
        words.amount(scene, scene.growth, v)
        for v in (at_risk.iloc[-1], at_risk[worst], at_risk.median())
    )
    side, end = ("lower", "low") if scene.growth.bad == "low" else ("higher", "high")
    return Chart(
        f"{scene.terms.measure} {ahead} is {now} as of {_date(at_risk.index[-1])}, "
        f"against a usual {usual}",
        f"{scene.terms.measure} {ahead}{shading(scene)}",
        f"It was {side} than this at {words.percent(worse)} of all dates.\n"
        f"Its {end} was {extreme}, as of {_date(worst)}.",
        time_figure(scene, traces, parts.axis(scene.growth.unit or scene.growth.label)),
        lambda: _table(scene, "growth_at_risk", "median_growth"),
    )


@chart(
    "bad-mass",
    ("horizon",),
    "The probability in all modes but the one with the loosest financial conditions. It is zero "
    f"whenever there is one mode, however grim that mode is. {CLICK}",
)
def bad_mass_chart(scene: Scene) -> Chart:
    mass, ahead = _series(scene, "bad_mass"), words.ahead(scene, scene.view.horizon)
    trace = dated_line(scene, mass.to_numpy(), theme.BLUE, ".0%")
    peak = f"peaked at {words.percent(mass.max())} as of {_date(mass.idxmax())}"
    return Chart(
        f"The mass of the tighter modes {ahead} {peak if mass.max() else 'was always zero'}",
        f"Mass of the tighter modes {ahead}{shading(scene)}",
        f"It is {words.percent(mass.iloc[-1])} as of {_date(mass.index[-1])}.",
        time_figure(scene, [trace], parts.axis("Probability", (-0.02, 1), tickformat=".0%")),
        lambda: _table(scene, "bad_mass"),
    )


@chart(
    "correlation",
    ("horizon",),
    "The correlation of the two variables within each date's forecast. Below zero, the outcomes "
    f"with a higher value of one have a lower value of the other. {CLICK}",
)
def correlation_chart(scene: Scene) -> Chart:
    values, ahead = _series(scene, "correlation"), words.ahead(scene, scene.view.horizon)
    pair = words.listed([scene.data.variables[column].label for column in scene.pair])
    trace = dated_line(scene, values.to_numpy(), theme.BLUE, ".2f")
    extreme = values.abs().idxmax()
    return Chart(
        f"The forecast correlation {ahead} is usually {words.number(values.median(), 2)}, "
        f"and reached {words.number(values[extreme], 2)} as of {_date(extreme)}",
        f"Correlation of {pair} {ahead}{shading(scene)}",
        f"It is {words.number(values.iloc[-1], 2)} as of {_date(values.index[-1])}.",
        time_figure(scene, [trace], parts.axis("Correlation")),
        lambda: _table(scene, "correlation"),
    )


WALL_COLUMNS, WALL_ROWS = 20, 12


@chart(
    "through-time",
    ("horizon",),
    "One small contour plot for each forecast date, on the same axes as in Explore (after Adrian, "
    "Boyarchenko and Giannone, Figure 4). The shades hold 90 and 50% of the probability; split "
    f"outlooks are dark and framed. A long sample shows dates at even steps. {CLICK}",
)
def through_time_chart(scene: Scene) -> Chart:
    data, horizon = scene.data, scene.view.horizon
    step = data.per_year // 4
    step *= -(-len(calendar(scene)) // (step * WALL_COLUMNS * (WALL_ROWS - 1)))
    row_length = step * WALL_COLUMNS
    start = scene.origins[0] - scene.origins[0].ordinal % row_length
    dates = {(d.ordinal - start.ordinal) // step: d for d in scene.origins if d.ordinal % step == 0}
    scene.history  # noqa: B018 - waits for the slow work, or refuses it
    outlooks = {k: scene.forecast_at(date, horizons=horizon)[horizon] for k, date in dates.items()}
    split = {k: outlook for k, outlook in outlooks.items() if len(outlook.modes) > 1}
    single = {k: outlook for k, outlook in outlooks.items() if k not in split}
    rows = max(dates) // WALL_COLUMNS + 1
    panels = Panels(rows, WALL_COLUMNS, *windows(scene, []), gaps=(0.06, 0.07))
    traces = [parts.area(panels.frames(list(dates)), theme.WASH)]
    for name, group, colours in (
        ("One mode", single, theme.BLUES[1:3]),
        ("Split", split, (theme.BLUES[3], theme.NAVY)),
    ):
        traces.append(parts.area(panels.region(group, 0.9, 4), colours[0]))
        traces.append(parts.area(panels.region(group, 0.5, 4), colours[1], name))
    traces.append(parts.line(panels.frames(list(split)), theme.BLUES[3], 0.8))
    traces.append(
        panels.links(
            {k: _link(date) for k, date in dates.items()},
            [
                f"{spoken(dates[k])}: {words.count(len(o.modes), 'mode')}"
                for k, o in outlooks.items()
            ],
        )
    )
    x_title, y_title = axis_titles(scene, brief=True)
    figure = panels.figure(traces, f"Each panel: {x_title} across, {y_title} up", "", top=26)
    marks = [k for k in range(WALL_COLUMNS) if k * step % data.per_year == 0]
    figure["layout"]["xaxis"] |= {
        "tickvals": [k + 0.47 for k in marks],
        "ticktext": [f"Year +{k * step // data.per_year}" for k in marks],
    }
    figure["layout"]["yaxis"] |= {
        "tickvals": [0.47 - row for row in range(rows)],
        "ticktext": [str((start + row * row_length).year) for row in range(rows)],
        "tickfont": {"size": 12, "color": theme.INK},
    }
    ahead = words.ahead(scene, horizon)
    return Chart(
        f"{words.capital(ahead)}, the model shows one hill "
        f"at {words.percent(len(single) / len(dates))} of dates",
        f"The joint outlook {ahead}, date by date",
        f"It shows a split at {len(split)} of the {len(dates)} dates shown.",
        figure,
        lambda: geometry(
            scene, [(str(dates[k]), outlook) for k, outlook in outlooks.items()]
        ).query("element != 'region' or probability in (0.5, 0.9)"),
    )


def _split(forecasts: Iterable[Forecast]) -> list[str]:
    return [str(forecast.origin) for forecast in forecasts if len(forecast[1].modes) > 1]


@chart(
    "timeline", (), "The two series, with the dates at which the model shows a split marked below."
)
def timeline_chart(scene: Scene) -> Chart:
    """The backdrop of the date slider, whose ends it shares."""
    data, dates = scene.data, calendar(scene)
    at, frame = parts.years(dates, data), data.to_frame().reindex(dates)
    traces = []
    for column, colour in zip(scene.pair, (theme.GREY, theme.BLUE), strict=True):
        low, high = scene.windows[column]
        scaled = np.clip((frame.iloc[:, column].to_numpy() - low) / (high - low), 0, 1)
        traces.append(parts.line((at, scaled), colour, 1.3))
    marking = scene if scene.model.abilities.quick_refits else scene.but(real_time=False)
    try:
        split, job = dates.astype(str).isin(marking.over_dates(_split, "split", horizons=1)), ""
    except PendingError as pending:
        if not pending.job:
            raise
        split, job = np.zeros(len(at), bool), pending.job
    half = 0.5 / data.per_year
    boxes = [
        np.array([(x - half, -0.12), (x + half, -0.12), (x + half, 0), (x - half, 0)])
        for x in at[split]
    ]
    traces.append(parts.area(parts.joined(boxes), theme.INK))
    figure = parts.figure(
        traces,
        (0, 0, 16, 0),
        xaxis=parts.axis(
            "", (at[0], at[-1]), showgrid=False, showline=True, fixedrange=True, tickformat="d"
        ),
        yaxis=parts.hidden_axis((-0.12, 1)),
        shapes=parts.recessions(data),
    )
    return Chart(
        "The data",
        "The data",
        "",
        figure,
        lambda: frame.assign(split=None if job else split).reset_index(names="period"),
        job=job,
    )
