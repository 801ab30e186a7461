"""Charts that frame a briefing: its cover, a year of outlooks in a row, and the method."""

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import DATED, Chart, chart
from components.figures.contours import REGIONS_GUIDE, axis_titles, geometry, mode_note, windows
from components.figures.panels import Panels
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Outlook
from engine.data.periods import spoken


@chart("cover", DATED, "The joint outlook for the next period, with the later horizons in outline.")
def cover_chart(scene: Scene) -> Chart:
    outlooks = list(scene.baseline)[:: scene.horizons // 8]
    later = parts.joined([ring for o in outlooks[1:] for ring in o.regions[1].outlines])
    shaded = [parts.joined(region.outlines) for region in outlooks[0].regions]
    traces = [parts.line(later, theme.translucent(theme.BLUES[2], 0.4), 0.8)]
    traces += [
        parts.area(region, theme.translucent(colour, 0.3 + 0.15 * k))
        for k, (region, colour) in enumerate(zip(shaded, theme.BLUES[::-1], strict=True))
    ]
    drawn = np.hstack([later, *shaded])
    ends = np.array([np.nanmin(drawn, axis=1), np.nanmax(drawn, axis=1)]).T
    x, y = (parts.hidden_axis(end + np.ptp(end) * np.array([-0.04, 0.04])) for end in ends)
    dark = {"paper_bgcolor": theme.NAVY, "plot_bgcolor": theme.NAVY}
    start = words.as_of(scene.baseline)
    return Chart(
        f"The outlook {start}",
        f"The joint outlook {start}",
        f"{scene.data.title}, {start}",
        parts.figure(traces, (0, 0, 0, 0), xaxis=x, yaxis=y, **dark),
        lambda: geometry(scene, [("Baseline", outlook) for outlook in outlooks]),
    )


def _course(scene: Scene, dates: list[pd.Period], outlooks: list[Outlook]) -> str:
    worst = int(np.argmax([scene.growth.adverse * o.growth_at_risk() for o in outlooks]))
    other = -1 if worst < len(dates) - 1 else 0
    first, second = (
        f"{words.at_risk(scene, outlooks[i])} as of {spoken(dates[i])}" for i in (worst, other)
    )
    return f"At its worst {scene.terms.at_risk} is {first}, against {second}"


@chart(
    "sequence",
    ("origin",),
    f"{REGIONS_GUIDE} Each column is the outlook from one date. A diamond is the outcome.",
    quick=False,
)
def sequence_chart(scene: Scene) -> Chart:
    step, year = scene.data.per_year // 4, scene.data.per_year
    dates = [date for date in scene.origins if date >= scene.origin][: year + 1 : step]
    forecasts = [scene.forecast_at(date, horizons=year) for date in dates]
    outlooks = dict(enumerate(forecast[h] for h in (1, year) for forecast in forecasts))
    panels = Panels(2, len(dates), *windows(scene, [*outlooks.values()]), gaps=(0.05, 0.13))
    names = [f"{spoken(date)}, +{h}" for h in (1, year) for date in dates]
    outcomes = [
        panels.place(k, outlook.outcome[None, list(scene.pair)])
        for k, outlook in outlooks.items()
        if outlook.outcome is not None
    ]
    traces = [
        *panels.ground(list(outlooks)),
        *panels.filled(outlooks),
        parts.dots(parts.joined(outcomes), theme.INK, 7, "diamond"),
        panels.titles(names),
        panels.notes([mode_note(outlook) for outlook in outlooks.values()]),
    ]
    nearest = [forecast[1] for forecast in forecasts]

    def path(values: list[str]) -> str:
        return f"{values[0]} as of {spoken(dates[0])} to {values[-1]} as of {spoken(dates[-1])}"

    at_risk = path([words.amount(scene, scene.growth, o.growth_at_risk()) for o in nearest])
    bad = path([words.percent(o.bad_mass) for o in nearest])
    near, far = words.ahead(scene, 1), words.ahead(scene, year)
    return Chart(
        _course(scene, dates, nearest),
        f"From each date: {near} (above) and {far} (below). A diamond is the outcome",
        f"{words.capital(near)}, {scene.terms.at_risk} goes from {at_risk}.\n"
        f"The mass of the tighter modes goes from {bad}.",
        panels.figure(traces, *axis_titles(scene, brief=True)),
        lambda: geometry(scene, list(zip(names, outlooks.values(), strict=True))),
    )


@chart("method", (), "How the outlook is made, and what it cannot say.")
def method_table(scene: Scene) -> Chart:
    data, view = scene.data, scene.view
    rows = {
        "Data": f"{words.listed([words.axis_title(scene, v) for v in data.variables])}.",
        "Model": f"{words.specification(scene)}. {scene.model_class.description}",
        "Sample": f"{words.capital(words.estimation(scene))}.",
        "Shades": "The smallest regions that hold 25, 50, 75, 90 and 95% of the probability.",
        "Modes": f"Separate peaks with at least {words.percent(view.min_mass)} of the probability. "
        "Where history is thin, chance alone often gives several.",
        "Scenarios": "A shock changes one variable’s distribution on impact. The unchanged model "
        "carries it onward.",
    }
    caveats = [
        "The model knows only these series, and no other news. "
        + ("Its centre is the staff's judgement." if scene.staff else "It holds no judgement."),
        "Tails and second modes rest on a few crises, so their probabilities are rough.",
        "A scenario shows what followed such conditions in the past. It is not the identified "
        "effect of a policy.",
        words.figures_used(scene)
        or "The data are revised figures, and past outlooks use the whole sample.",
    ]
    table = pd.DataFrame(rows.items(), columns=["Item", "Detail"])
    count = int(data.usable.sum())
    return Chart(
        f"The outlook rests on {count} {data.period_word}s of history, and on one model",
        "Method and caveats",
        "\n".join(caveats),
        None,
        lambda: table,
        table,
    )
