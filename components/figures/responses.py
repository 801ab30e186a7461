"""What a scenario does to each measure, horizon by horizon and date by date."""

from typing import Any

import numpy as np
import pandas as pd

import engine
from components.figures import parts
from components.figures.chart import SHOCKED, Chart, chart
from components.figures.contours import panel_title, shown_horizons
from components.figures.history import by_date, dated_line, shading, time_figure
from components.figures.parts import Trace
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.data.periods import spoken
from engine.shocks.bootstrap import NARROW_BANDS

MEASURES = {
    "mean": "Mean",
    "q50": "Median",
    "sd": "Standard deviation",
    "q05": "5% quantile",
    "q95": "95% quantile",
    "skewness": "Skewness",
    "shortfall": "Shortfall (mean of the lowest 5%)",
    "longrise": "Longrise (mean of the highest 5%)",
    "kurtosis": "Kurtosis",
}
BANDS = "Bands, on request, hold 95% of 500 moving-block bootstrap estimates at each horizon."


def _frames(scene: Scene, modes: bool) -> list[pd.DataFrame]:
    return [response.to_frame(modes) for response in scene.responses or [scene.response]]


def _lines(
    scene: Scene, frames: list[pd.DataFrame], key: tuple[str, str], column: str, k: int
) -> list[Trace]:
    """One measure in subplot k, for every scenario, over the active one's band if there is one."""
    traces, on, horizons = [], parts.on(k), np.arange(1, scene.horizons + 1)
    if scene.bands is not None and key in scene.bands.table.index:
        band = scene.bands.table.loc[key].to_numpy().T
        if column == "counterfactual":
            band = band + frames[0].loc[key, "baseline"].to_numpy()
        colour = theme.translucent(theme.SCENARIOS[scene.active][0], 0.16)
        traces.append(parts.band(horizons, band[0], band[1], colour, "95% band" * (k == 0), **on))
    for response, frame, (colour, dash) in zip(
        scene.responses, frames, theme.SCENARIOS, strict=False
    ):
        name = response.scenario.name * (k == 0)
        hover = "+%{x}: %{y:.3f}<extra></extra>"
        traces.append(
            parts.line(
                (horizons, frame.loc[key, column]),
                colour,
                2.2,
                dash,
                name,
                hovertemplate=hover,
                **on,
            )
        )
    return traces


def _table(scene: Scene, frames: list[pd.DataFrame], keys: list[tuple[str, str]]) -> pd.DataFrame:
    tables = []
    for i, (response, frame) in enumerate(zip(scene.responses, frames, strict=True)):
        if scene.bands is not None and i == scene.active:
            frame = frame.join(scene.bands.table.add_prefix("response_"))
        rows = frame[frame.index.droplevel("horizon").isin(keys)].reset_index()
        tables.append(rows.assign(scenario=response.scenario.name)[["scenario", *rows.columns]])
    return pd.concat(tables, ignore_index=True)


def horizon_axis(scene: Scene, titled: bool) -> dict[str, object]:
    title = f"{scene.data.period_word.title()}s ahead" * titled
    return parts.axis(
        title,
        (0.8, scene.horizons + 0.2),
        dtick=scene.horizons // 8,
        showgrid=False,
        fixedrange=True,
    )


def _band_note(scene: Scene) -> str:
    if scene.bands is None:
        return ""
    failed = f"; bands leave out {scene.bands.failed} draws in which the scenario was impossible"
    return failed * bool(scene.bands.failed) + f". {NARROW_BANDS}" * (scene.view.model == "kernel")


def _peak(scene: Scene, frame: pd.DataFrame) -> str:
    """The largest response of the chosen variable's mean."""
    variable, name = scene.variable, scene.response.scenario.name
    mean = frame.loc[(variable.name, "mean"), "response"]
    horizon = mean.abs().idxmax()
    if not round(mean[horizon], scene.digits(variable)):
        return f"{name}: on average, {variable.label} barely moves"
    size, way = (
        words.change(scene, variable, mean[horizon]),
        "higher" if mean[horizon] > 0 else "lower",
    )
    when = words.when(scene, scene.baseline[horizon])
    return f"{name}: on average, {variable.label} is {size} {way} at the peak, {when}"


@chart(
    "responses",
    (*SHOCKED, "variable", "bands"),
    f"Each line is the counterfactual's measure less the baseline's. {BANDS}",
)
def responses_chart(scene: Scene) -> Chart:
    frames, variable = _frames(scene, modes=False), scene.variable
    keys = [(variable.name, measure) for measure in MEASURES]
    traces = [
        trace for k, key in enumerate(keys) for trace in _lines(scene, frames, key, "response", k)
    ]
    axes = [
        (horizon_axis(scene, k >= 6), parts.axis(rangemode="tozero", nticks=4, fixedrange=True))
        for k in range(9)
    ]
    level = words.lasting_effect(scene, scene.response)
    return Chart(
        _peak(scene, frames[scene.active]),
        f"{words.axis_title(scene, variable)}: counterfactual less baseline, "
        f"{words.as_of(scene.baseline)}{_band_note(scene)}",
        "\n".join([f"On average {level}.", *words.cautions(scene)]),
        parts.figure(
            traces,
            (46, 6, 40, 38),
            **parts.subplots(axes, list(MEASURES.values()), 3, (0.055, 0.15)),
        ),
        lambda: _table(scene, frames, keys),
    )


@chart(
    "risks",
    (*SHOCKED, "bands"),
    "The chance is that of the one period. An effect on a level adds up the responses of the mean. "
    f"The tighter modes are all but the one with the loosest conditions. {BANDS} Modes have none.",
)
def risks_chart(scene: Scene) -> Chart:
    frames, growth, terms = _frames(scene, modes=True), scene.growth.name, scene.terms
    level = ("level", "Effect on the level of output (%)")
    level = level if terms.is_output else ("mean", f"Mean {terms.noun}")
    panels: dict[tuple[str, str], tuple[str, dict[str, Any]]] = {
        (growth, terms.chance): (f"Chance of {terms.event}", {"tickformat": ".0%"}),
        (growth, level[0]): (level[1], {}),
        ("joint", "bad_mass"): ("Mass of the tighter modes", {"tickformat": ".0%"}),
        ("joint", "modes"): ("Number of modes", {"dtick": 1}),
    }
    horizons, traces = np.arange(1, scene.horizons + 1), []
    for k, key in enumerate(panels):
        traces.append(
            parts.line(
                (horizons, frames[0].loc[key, "baseline"]),
                theme.BLUE,
                2.2,
                name="Baseline" * (k == 0),
                **parts.on(k),
            )
        )
        traces += _lines(scene, frames, key, "counterfactual", k)
    axes = [
        (horizon_axis(scene, k >= 2), parts.axis(rangemode="tozero", fixedrange=True, **style))
        for k, (_, style) in enumerate(panels.values())
    ]
    chance = frames[scene.active].loc[growth, terms.chance]
    horizon = chance["response"].abs().idxmax()
    old, new = (words.percent(chance.loc[horizon, side]) for side in ("baseline", "counterfactual"))
    levels = [f"{r.scenario.name}: {words.lasting_effect(scene, r)}" for r in scene.responses]
    title = levels.pop(scene.active)
    when = words.when(scene, scene.baseline[horizon])
    text = [
        f"The chance of {terms.event} {when} goes from {old} to {new}.",
        *(f"{level}." for level in levels),
    ]
    return Chart(
        title,
        f"Risks with and without the scenario, {words.as_of(scene.baseline)}{_band_note(scene)}",
        "\n".join(text + scene.response.warnings),
        parts.figure(
            traces,
            (46, 6, 40, 42),
            **parts.subplots(axes, [title for title, _ in panels.values()], 2, (0.07, 0.16)),
        ),
        lambda: _table(scene, frames, list(panels)),
    )


@chart(
    "response-table",
    (*SHOCKED, "variable"),
    "Each figure is the counterfactual's measure less the baseline's.",
)
def response_table(scene: Scene) -> Chart:
    frame, variable, growth = scene.response.to_frame(), scene.variable, scene.growth.name
    horizons = shown_horizons(scene)
    digits = scene.digits(variable) + (variable == scene.growth)
    rows = [(label, (variable.name, measure), 1, digits) for measure, label in MEASURES.items()]
    rows += [
        (f"Chance of {scene.terms.event} (points)", (growth, scene.terms.chance), 100, 1),
        ("Mass of the tighter modes (points)", ("joint", "bad_mass"), 100, 1),
        ("Number of modes", ("joint", "modes"), 1, 0),
    ]
    rows += [("Level of output (%)", (growth, "level"), 1, 2)] * scene.terms.is_output
    table = pd.DataFrame(
        [
            [
                label,
                *(
                    words.number(scale * x, places, True)
                    for x in frame.loc[key, "response"][horizons]
                ),
            ]
            for label, key, scale, places in rows
        ],
        columns=[variable.label, *(panel_title(scene.baseline[horizon]) for horizon in horizons)],
    )
    keys = [key for _, key, _, _ in rows]
    return Chart(
        _peak(scene, frame),
        f"Counterfactual less baseline, {words.as_of(scene.baseline)}",
        "",
        None,
        lambda: frame[frame.index.droplevel("horizon").isin(keys)].reset_index(),
        table,
    )


@chart(
    "every-date",
    ("cap", "scenarios", "active", "horizon"),
    "The same scenario, applied to the outlook at each date. A linear model would give the same "
    "response to a shift at all of them. A gap is a date at which the scenario is impossible. "
    "Click a date to move there.",
)
def every_date_chart(scene: Scene) -> Chart:
    scenario, horizon = scene.scenarios[scene.active], scene.view.horizon
    table = scene.over_dates(
        lambda forecasts: engine.across_dates(forecasts, scenario), "shocked", scenario.to_json()
    )
    mean, at_risk = (
        by_date(scene, table, measure)[horizon] for measure in ("mean_growth", "growth_at_risk")
    )
    if mean.isna().all():
        raise engine.MacroscapeError("This scenario is impossible at every date. Soften it.")
    traces = [
        dated_line(
            scene,
            at_risk.to_numpy(),
            theme.MUTED,
            "+.2f",
            "shocks",
            width=1.3,
            name=scene.terms.at_risk,
        ),
        dated_line(
            scene,
            mean.to_numpy(),
            theme.SCENARIOS[scene.active][0],
            "+.2f",
            "shocks",
            name=f"Mean {scene.terms.noun}",
        ),
    ]
    ahead, extreme = words.ahead(scene, horizon), mean.abs().idxmax()
    usual, most = (
        words.number(x, scene.digits(scene.growth), True) for x in (mean.median(), mean[extreme])
    )
    impossible = f"; impossible at {mean.isna().sum()} dates" if mean.isna().any() else ""
    return Chart(
        f"{scenario.name}: mean {scene.terms.noun} {ahead} usually moves by {usual}, "
        f"and by {most} as of {spoken(pd.Period(extreme))}",
        f"The response {ahead} to the same scenario at every date{shading(scene)}{impossible}",
        "The effect of a shock depends on the state of the economy when it lands.",
        time_figure(
            scene, traces, parts.axis(f"Response ({scene.growth.unit or scene.growth.label})")
        ),
        lambda: table[table["horizon"] == horizon].drop(columns="level").reset_index(drop=True),
    )
