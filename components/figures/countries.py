"""Tail risk across countries: lines for a few, and a heat map for many."""

from urllib.parse import urlencode

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.parts import Figure
from components.state.countries import Comparison, comparison
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Dataset
from engine.data.periods import spoken
from engine.data.sources.quality import interpolation_ends

MOST_LINES = 4
FEW = 20  # analogues, with fewer of which a single one can make the 1-in-20 tail
RECENT = 4  # quarters by which a country's data may trail most others', and still be ranked
LONGEST_LABEL = 26
SCALE = [[k / 5, colour] for k, colour in enumerate((theme.NAVY, *theme.BLUES[::-1]))]


def _source(scene: Scene) -> str:
    if not scene.source.peers:
        return words.source(scene)
    everyone = (scene.data, *scene.source.peers)
    credits = dict.fromkeys(part for data in everyone for part in data.source.split("; "))
    how = "up to each date, with today’s figures" if scene.view.real_time else "on its full sample"
    day = f" As published by {scene.data.day}." if scene.data.day else ""
    return (
        f"Source: {'; '.join(credits)}. {words.specification(scene)}, estimated on each country "
        f"{how}.{day}"
    )


def _ranked(at_risk: pd.DataFrame) -> pd.Series:
    """The values, worst first, at the latest date that all share but those whose data ended."""
    ends = at_risk.apply(pd.Series.last_valid_index).sort_values()
    date = ends[ends >= ends.iloc[(len(ends) - 1) // 2] - RECENT].min()
    return at_risk.loc[date].dropna().sort_values()


def _reading(scene: Scene, compared: Comparison, ranked: pd.Series, place: int) -> str:
    """−4.2% (Italy). An extreme is often the work of one or two past periods, and then says so."""
    title = ranked.index[place]
    data = compared.datasets[compared.at_risk.columns.get_loc(title)]
    forecast = Scene(data, scene.view.only()).forecast_at(ranked.name, horizons=1)
    thin = ", on few analogues" * ((forecast.effective_analogues or FEW) < FEW)
    return f"{words.amount(scene, scene.growth, ranked.iloc[place])} ({title}{thin})"


def _links(scene: Scene, data: Dataset, dates: pd.PeriodIndex) -> list[str]:
    """Another country has other variables, so it starts without this one's scenarios."""
    others = ("scenarios", "cap", "baseline", "pin", "across", "up", "variable", "since")
    switch = (
        {} if data.name == scene.source.name else dict.fromkeys(others, "") | {"data": data.name}
    )
    start = urlencode({"page": "explore", "state": ""} | switch)
    return [f"{start}&origin={date}" for date in dates]


def _time_axis(scene: Scene, dates: pd.PeriodIndex) -> dict[str, object]:
    first, last = parts.years([dates[0], dates[-1]], scene.data)
    half = 0.5 / scene.data.per_year
    window = (first - half, last + half)
    return parts.axis("", window, showgrid=False, showline=True, tickformat="d")


def _lines(scene: Scene, compared: Comparison) -> Figure:
    dates = compared.at_risk.index
    traces = [
        parts.line(
            (parts.years(dates, scene.data), values), colour, 1.8, dash, str(title),
            customdata=_links(scene, data, dates), text=[spoken(date) for date in dates],
            hovertemplate=f"{parts.plain(str(title))}, %{{text}}: %{{y:.1f}}<extra></extra>",
        )
        for data, (title, values), (colour, dash) in zip(
            compared.datasets, compared.at_risk.items(), theme.MODELS, strict=False
        )
    ]  # fmt: skip
    y_axis = parts.axis(scene.growth.unit or scene.growth.label, fixedrange=True)
    return parts.figure(traces, (26, 10, 26, 58), xaxis=_time_axis(scene, dates), yaxis=y_axis)


def _heat_map(scene: Scene, compared: Comparison, ranked: pd.Series) -> Figure:
    """The worst of the latest date is on top, and those that have ended are at the foot."""
    table, dates = compared.at_risk, compared.at_risk.index
    order = [*ranked.index, *table.columns.difference(ranked.index)][::-1]
    datasets = dict(zip(table.columns, compared.datasets, strict=True))
    low, high = np.nanquantile(table, [0.02, 0.98])  # so that one collapse does not pale the rest
    heat = {
        "type": "heatmap", "ygap": 1, "zmin": float(low), "zmax": float(high),
        "colorscale": SCALE,
        "x": parts.years(dates, scene.data).tolist(), "y": list(range(len(order))),
        "z": [parts.compact(table[title]) for title in order],
        "text": [[f"{parts.plain(title)}, {spoken(date)}" for date in dates] for title in order],
        "customdata": [_links(scene, datasets[title], dates) for title in order],
        "hovertemplate": "%{text}: %{z:.1f}<extra></extra>", "hoverongaps": False,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "xpad": 4},
    }  # fmt: skip
    short = [t if len(t) <= LONGEST_LABEL else f"{t[: LONGEST_LABEL - 1]}…" for t in order]
    y_axis = parts.axis(
        "", (-0.5, len(order) - 0.5), showgrid=False, zeroline=False, fixedrange=True,
        tickvals=heat["y"], ticktext=[parts.plain(title) for title in short],
    )  # fmt: skip
    margin = (8, 56, 26, 14 + round(6.4 * max(map(len, short))))
    return parts.figure([heat], margin, xaxis=_time_axis(scene, dates), yaxis=y_axis)


def _limits(compared: Comparison, ranked: pd.Series) -> list[str]:
    table = compared.at_risk
    ends = {title: table[title].last_valid_index() for title in table}
    ended = [f"{title} ({spoken(end)})" for title, end in ends.items() if end < ranked.name]
    smooth = [
        f"{title} (before {end.year})"
        for title, data in zip(table, compared.datasets, strict=True)
        for end in interpolation_ends(data).values()
        if table[title].first_valid_index() < end
    ]
    return [
        *([f"The data end early for {words.listed(ended)}."] if ended else []),
        *([f"Growth looks interpolated for {words.listed(smooth)}."] if smooth else []),
        *compared.left_out,
    ]


@chart(
    "countries",
    ("horizon", "countries"),
    "The value that is passed one time in twenty, on the bad side, in each country's forecast from "
    "each date. The model is estimated on each country by itself. Up to four are lines; more are "
    "rows, where darker is worse and the top row is the worst at the latest date that they share. "
    "A volatile economy is darker at all times, so compare each with its own past too. Click a "
    "date to open it in Explore.",
    quick=False,
    source=_source,
)
def countries_chart(scene: Scene) -> Chart:
    compared, ahead = comparison(scene), words.ahead(scene, scene.view.horizon)
    table, measure = compared.at_risk, f"{scene.terms.measure} {ahead}"
    ranked = _ranked(table)
    worst, best = (_reading(scene, compared, ranked, k) for k in (0, -1))
    found = f"ranges from {worst} to {best}" if len(ranked) > 1 else f"is {worst}"
    sentences = []
    if len(ranked) > 1:
        unusual = (table[ranked.index] > ranked).sum() / table[ranked.index].count()
        sentences.append(
            f"{unusual.idxmax()} stands worst against its own past: lower than at "
            f"{words.percent(unusual.max())} of its dates."
        )
    many = table.shape[1] > MOST_LINES
    return Chart(
        f"{measure} {found}, as of {spoken(ranked.name)}",
        f"{measure}, by country"
        + f" ({scene.growth.unit or '%'}; darker is worse, blank has no forecast)" * many,
        "\n".join([*sentences, *_limits(compared, ranked)]),
        _heat_map(scene, compared, ranked) if many else _lines(scene, compared),
        lambda: table.rename(index=str).reset_index(names="origin", allow_duplicates=True),
    )
