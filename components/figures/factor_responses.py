"""How the factor answers a shock: by state, by sign and by size."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.factor import factor_unit, model_of
from components.runtime.cache import cached
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.core.arrays import Floats
from engine.data.periods import spoken
from engine.models.factor import readings
from engine.models.factor.process import MEASURES

YEARS = 3
SHOCKS = (2, 1, -1, -2)
TITLES = ("Mean", "Standard deviation", "Shortfall: the lowest 5%", "Longrise: the highest 5%")
STATES = ((theme.BLUE, "solid"), (theme.ORANGE, "dash"), (theme.INK, "dot"))
HOVER = "+%{x}: %{y:.3f}<extra></extra>"


def _states(scene: Scene) -> dict[str, int]:
    """The boom, the crunch and the view's date, each with its place among the observations."""
    model = model_of(scene)
    dates, (high, low) = readings.dates(model), readings.boom_and_crunch(model)
    cyclical = scene.terms.is_output or scene.data.name == "us-credit"
    growing = cyclical and scene.growth.bad == "low" and not model.in_changes
    names = ("Boom", "Crunch") if growing else ("Peak", "Trough")
    now = max(0, model.data.row(scene.origin) - model.first)
    named = zip((*names, "Chosen date"), (high, low, now), strict=True)
    return {f"{name}, {spoken(dates[place])}": place for name, place in named}


def _years(scene: Scene) -> int:
    """One, if a shock has died out by then."""
    persistence = np.median(np.abs(model_of(scene).thetas[:, 0]))
    return YEARS if persistence**scene.data.per_year > 0.01 else 1


def _steps(scene: Scene) -> int:
    return _years(scene) * scene.data.per_year + 1


def _axes(scene: Scene, **up: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    title, last = f"{scene.data.period_word.title()}s after the shock", _steps(scene) - 1
    across = parts.axis(title, (0, last), showgrid=False, zeroline=False, dtick=last // 3)
    return across, parts.axis(rangemode="tozero", nticks=6, **up)


def _rows(band: Floats, **labels: Any) -> pd.DataFrame:
    columns = {"response": band[1], "low": band[0], "high": band[2]}
    return pd.DataFrame({**labels, "after": np.arange(band.shape[1]), **columns})


def _in(state: str) -> str:
    name, date = state.split(", ")
    return f"the {name.lower()} of {date}"


@chart(
    "factor-responses",
    ("origin", "impulse_size"),
    "A shock is added to the factor's innovation in the period after each date, and every other "
    "shock arrives as it would have. Each panel is the change that this makes to the factor's "
    "distribution. In a linear model all dates would share one line, the deviation would not move, "
    "and both tails would move as the mean does. The first two dates are those at which the factor "
    "and its first-order part were both highest, and both lowest. Bands hold 80% of the posterior. "
    "In simulations those of the mean held the truth about 70% of the time.",
    quick=False,
    needs="factor",
)
def responses_chart(scene: Scene) -> Chart:
    model, states, size = model_of(scene), _states(scene), scene.view.impulse_size
    x, traces, tables, totals = np.arange(_steps(scene)), [], [], []
    for s, (state, place) in enumerate(states.items()):
        draws = cached(
            scene.key("factor responses", len(model.sample.values), place, size, uses=()),
            partial(readings.responses, model, place, size, x.size),
        )
        totals.append(draws[:, 0].sum(axis=1))
        bands = np.quantile(draws, readings.BAND, axis=0).swapaxes(0, 1).round(12)
        for k, (measure, band) in enumerate(zip(MEASURES, bands, strict=True)):
            (colour, dash), on = STATES[s], parts.on(k)
            if s < 2:
                traces.append(
                    parts.band(x, band[0], band[2], theme.translucent(colour, 0.15), **on)
                )
            name = "" if k else state
            traces.append(
                parts.line((x, band[1]), colour, 2.2, dash, name, hovertemplate=HOVER, **on)
            )
            tables.append(_rows(band, state=state, measure=measure))

    (high, low, _), shock = states, f"a shock of {words.number(size, signed=True)} s.d."
    after_high, after_low = (words.number(np.median(t), 2, signed=True) for t in totals[:2])
    title = f"{words.capital(shock)} has the same effect on the factor in every state"
    text = ""
    if after_high != after_low:
        title = (
            f"Over {words.count(_years(scene), 'year')} {shock} cumulates to {after_low} after "
            f"{_in(low)}, and to {after_high} after {_in(high)}"
        )
        chance = words.percent(np.mean(size * (totals[1] - totals[0]) > 0))
        text = f"The probability that it is stronger after {_in(low)} is {chance}."
    elif model.settings.order == 2 and size:
        title = title.replace("the same", "much the same")
    return Chart(
        title,
        f"The response of the factor's distribution, {factor_unit(model)}",
        text,
        parts.figure(traces, (52, 10, 44, 44), **parts.subplots([_axes(scene)] * 4, TITLES, 4)),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart(
    "factor-asymmetry",
    ("origin",),
    "Each line is the factor's mean response divided by the size of the shock, so that in a linear "
    "model the four would coincide. A gap between blue and orange is asymmetry; one between solid "
    "and dashed is dependence on size. Bands hold 80% of the posterior for the larger shocks.",
    quick=False,
    needs="factor",
)
def asymmetry_chart(scene: Scene) -> Chart:
    model, states = model_of(scene), _states(scene)
    x, traces, tables, totals = np.arange(_steps(scene)), [], [], {}
    for k, (state, place) in enumerate(states.items()):
        for shock in SHOCKS:
            draws = readings.mean_responses(model, place, shock, x.size) / shock
            band, totals[k, shock] = np.quantile(draws, readings.BAND, axis=0), draws.sum(axis=1)
            colour, on = theme.BLUE if shock > 0 else theme.ORANGE, parts.on(k)
            if large := abs(shock) > 1:
                traces.append(
                    parts.band(x, band[0], band[2], theme.translucent(colour, 0.12), **on)
                )
            name = "" if k else f"{words.number(shock, 0, signed=True)} s.d."
            dash = "dash" if large else "solid"
            traces.append(
                parts.line((x, band[1]), colour, 2, dash, name, hovertemplate=HOVER, **on)
            )
            tables.append(_rows(band, state=state, shock=shock))

    low = _in(list(states)[1])
    gap = float(np.median(np.abs(totals[1, -1] / totals[1, 1]))) - 1
    title = f"After {low}, a negative shock mirrors a positive one"
    if abs(gap) >= 0.005:
        more = f"{words.percent(abs(gap))} {'more' if gap > 0 else 'less'}"
        title = f"After {low}, a negative shock moves the factor {more} than a positive one"
    axes = [_axes(scene), _axes(scene, matches="y"), _axes(scene, matches="y")]
    return Chart(
        title,
        f"The factor's mean response for each s.d. of shock, {factor_unit(model)}",
        "The comparison is of shocks of one standard deviation, cumulated over the chart.",
        parts.figure(traces, (52, 10, 44, 44), **parts.subplots(axes, list(states), 3)),
        lambda: pd.concat(tables, ignore_index=True),
    )
