"""Were the probabilities right, and how much do full-sample forecasts owe to hindsight?"""

from typing import Any

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.track_record import USES, dated, label, scope, source, styles, through_time
from components.state import backtests
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.evaluation.calibration import GRID
from engine.forecasting.outlook import LEVELS


@chart(
    "calibration",
    (*USES, "focus"),
    "Each line shows how often the outcome fell below the forecast's quantile at each level (the "
    "distribution of its PITs). Right probabilities follow the diagonal. A line above it forecast "
    "too high, and an S too wide. The bold model fails if it leaves the band (Rossi and "
    "Sekhposyan, at 5%; bootstrapped beyond one step).",
    quick=False,
    source=source,
)
def calibration_chart(scene: Scene) -> Chart:
    result, horizon = backtests.shown(scene), scene.view.horizon
    focus, traces, tables, failed = backtests.focus(scene, result), [], [], []
    variables = [scene.data.variables[column] for column in scene.pair]
    for k, variable in enumerate(variables):
        tests = {name: result.calibration(name, variable.name, horizon) for name in result.entrants}
        band, on = tests[focus].band, parts.on(k)
        failed += [variable.label] * tests[focus].rejected
        traces.append(parts.band(GRID, GRID - band, GRID + band, theme.RECESSION, **on))
        traces.append(parts.line((GRID, GRID), theme.GREY, 1, **on))
        for name, (colour, dash) in styles(result).items():
            shares, own = (tests[name].pits[:, None] <= GRID).mean(axis=0), label(result, name)
            hover = f"{parts.plain(own)}: %{{y:.0%}} below its %{{x:.0%}} quantile<extra></extra>"
            style = (colour, 2.8, "solid") if name == focus else (colour, 1.3, dash)
            traces.append(
                parts.line((GRID, shares), *style, own * (k == 0), hovertemplate=hover, **on)
            )
            row = {"model": own, "variable": variable.name, "level": GRID, "share_below": shares}
            tables.append(pd.DataFrame(row | {"band": tests[name].band}))
    unit: dict[str, Any] = {
        "window": (0, 1),
        "tickformat": ".0%",
        "fixedrange": True,
        "dtick": 0.25,
    }
    axes = [
        (parts.axis("Level of the quantile", **unit), parts.axis(title, **unit))
        for title in ("Outcomes below it", "")
    ]
    outcome = f"fails the test of calibration for {words.listed(failed)}"
    return Chart(
        f"{label(result, focus)} {outcome if failed else 'passes the test of calibration'}",
        f"PITs{scope(scene)}",
        "",
        parts.figure(
            traces,
            (50, 18, 40, 58),
            **parts.subplots(axes, [variable.label for variable in variables], 2, (0.11, 0)),
        ),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart(
    "coverage",
    (*USES, "variable", "focus"),
    "The share of outcomes that fell below each quantile of the forecast, and inside its central "
    "90%. Each should be near its heading. The last column is Rossi and Sekhposyan's test.",
    quick=False,
    source=source,
)
def coverage_table(scene: Scene) -> Chart:
    result, horizon, variable = backtests.shown(scene), scene.view.horizon, scene.variable
    tests = {
        label(result, n): result.calibration(n, variable.name, horizon) for n in result.entrants
    }
    table = pd.DataFrame(
        [
            {f"{level:.0%}": share for level, share in test.coverage.items()}
            | {"Central 90%": test.inside(0.9)}
            for test in tests.values()
        ],
        pd.Index(tests, name="Model"),
    )
    verdicts = ["Fails" if test.rejected else "Passes" for test in tests.values()]
    focus = label(result, backtests.focus(scene, result))
    return Chart(
        f"{variable.label} fell inside the 90% range of {focus} "
        f"{words.percent(tests[focus].inside(0.9))} of the time",
        f"Outcomes below each quantile of {variable.label}{scope(scene)}",
        "",
        None,
        lambda: table.assign(p_value=[test.p_value for test in tests.values()]).reset_index(),
        table.map(words.percent).assign(Test=verdicts).reset_index(),
    )


@chart(
    "real-time-quantiles",
    (*USES, "variable", "focus"),
    "The shaded ranges come from the model fitted to the whole sample, which knows what came "
    "later. The lines are the 5%, 50% and 95% quantiles that it would have given at the time. "
    "Where they part, the full-sample forecast owes something to hindsight.",
    quick=False,
    source=source,
)
def real_time_quantiles(scene: Scene) -> Chart:
    result, horizon, variable = backtests.shown(scene), scene.view.horizon, scene.variable
    name, column = backtests.focus(scene, result), scene.data.column(variable.name)
    result.mean(name, "log_score", horizon)  # refuses a horizon that has no outcome
    kept = result.scored[:, horizon - 1]
    live = result.series(name, "quantiles", horizon)[kept, column]
    full = backtests.in_sample(scene, name)[kept, column]
    dates, outcomes = result.origins[kept] + horizon, result.outcomes[kept, horizon - 1, column]
    x, traces = parts.years(dates, scene.data), []
    for run in np.split(np.arange(x.size), np.flatnonzero(np.diff(dates.asi8) > 1) + 1):
        for k, title in enumerate(("Full sample, 90%", "50%")):
            ends, legend = full[run][:, [k, -1 - k]].T, title * int(run[0] == 0)
            traces.append(parts.band(x[run], ends[0], ends[1], theme.BLUES[k + 1], legend))
    for k, legend in ((0, "Real time"), (2, ""), (4, "")):
        traces.append(dated(scene, dates, live[:, k], theme.ORANGE, 1.5, name=legend))
    traces.append(parts.dots((x, outcomes), theme.INK, 4.5, name="Outcome"))
    side = 0 if variable.bad == "low" else -1
    gap = words.change(scene, variable, float(np.abs(live - full)[:, side].mean()))
    table = {"period": dates.astype(str), "outcome": outcomes}
    for kind, values in (("real_time", live), ("full_sample", full)):
        table |= {f"{kind}_q{100 * level:02.0f}": values[:, k] for k, level in enumerate(LEVELS)}
    drawn, usual = np.concatenate([live.ravel(), full.ravel(), outcomes]), scene.windows[column]
    window = np.clip([drawn.min(), drawn.max()] + np.ptp(drawn) * np.array([-0.03, 0.03]), *usual)
    return Chart(
        f"With and without hindsight, {label(result, name)}'s 1-in-20 risk differs by {gap}",
        f"{variable.label} in real time and in the full sample{scope(scene)}",
        "The gap is an average over all the dates.",
        through_time(scene, result, traces, parts.axis(variable.unit, window)),
        lambda: pd.DataFrame(table),
    )
