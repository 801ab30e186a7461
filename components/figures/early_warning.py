"""The early warning: how likely a bad year was, from every date."""

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.history import CLICK, calendar, dated_line, shading, time_figure
from components.runtime.jobs import PendingError, awaited
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import MacroscapeError
from engine.data.periods import spoken
from engine.evaluation.early_warning import YearAhead, year_ahead, year_weights

BENCHMARK = "bvar"


def usual_fall(scene: Scene) -> float:
    """About one deviation of annual growth, to one digit; or the other variable's threshold."""
    data = scene.data
    if not scene.terms.is_output:
        return data.threshold
    growth = np.where(data.usable, data.values[:, data.growth], np.nan)
    annual = pd.Series(np.correlate(growth, year_weights(data)))
    return float(f"{np.nan_to_num(annual.std(), nan=1):.1g}")


def control_label(scene: Scene) -> str:
    terms = scene.terms
    return "Fall in output, %" if terms.is_output else words.capital(f"{terms.noun} {terms.beyond}")


def _year_ahead(scene: Scene) -> YearAhead:
    model = scene.model
    return awaited(
        scene.key("year-ahead", uses=()),
        f"Simulating a year from every date with the {model.label} model",
        lambda progress: year_ahead(model, scene.view.real_time, progress=progress),
    )


@chart(
    "output-fall",
    ("fall",),
    "From each date, the share of simulated futures in which the next year is worse than the "
    "chosen amount. A diamond marks a date from which it was. In real time "
    f"each model is estimated afresh once a year, on the data up to then. {CLICK}",
)
def output_fall_chart(scene: Scene) -> Chart:
    fall = usual_fall(scene) if scene.view.fall is None else scene.view.fall
    terms, side = scene.terms, scene.growth.adverse
    level = side * fall if terms.is_output else fall
    own, linear = _year_ahead(scene), scene.with_model(BENCHMARK)
    chances = {scene.model_class.label: own.beyond(level, side)}
    refusals = []
    try:
        chances[linear.model_class.label] = _year_ahead(linear).beyond(level, side)
    except PendingError:
        raise
    except MacroscapeError as error:
        refusals.append(f"{linear.model_class.label}: {error}")
    frame = pd.DataFrame(chances).reindex(calendar(scene))
    styles = ((theme.BLUE, 2.0), (theme.GREY, 1.3))
    traces = [
        dated_line(scene, frame[name].to_numpy(), colour, ".0%", width=width, name=name)
        for name, (colour, width) in zip(frame, styles, strict=False)
    ][::-1]
    fell = [own.origins[i] for i in np.flatnonzero(side * (own.outcomes - level) > 0)]
    top = min(1.0, max(0.05, frame.max(axis=None)))
    if fell:
        points = (parts.years(fell, scene.data), [1.06 * top] * len(fell))
        traces.append(parts.dots(points, theme.ORANGE, 7, "diamond", "It happened"))
    first, event = frame.iloc[:, 0], f"a fall in output of over {fall:g}% within a year"
    if not terms.is_output:
        amount = words.amount(scene, scene.growth, level)
        event = f"{terms.noun} averaging {terms.beyond} {amount} over the next year"
    peaks = [
        f"{name}: a peak of {words.percent(series.max())}, as of {spoken(series.idxmax())}."
        for name, series in chances.items()
    ]
    return Chart(
        f"As of {spoken(frame.index[-1])} the chance of {event} is "
        f"{words.percent(first.iloc[-1])}, against a peak of {words.percent(first.max())}",
        f"Probability of {event}{shading(scene)}",
        "\n".join(peaks + refusals),
        time_figure(scene, traces, parts.axis("", (0, 1.12 * top), tickformat=".0%")),
        lambda: frame.set_axis(frame.index.astype(str)).reset_index(names="origin"),
    )
