"""Generalised impulse responses, by state, by sign and size, and by date."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.history import calendar, dated_line, shading, time_figure
from components.runtime.jobs import awaited
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import MacroscapeError, Variable
from engine.core.arrays import Floats
from engine.core.errors import blame
from engine.core.parallel import Progress
from engine.data.periods import spoken
from engine.data.rates import level_weights
from engine.shocks.impulses import (
    LARGEST,
    Curves,
    Impulse,
    Structural,
    banded,
    by_state,
    check,
    draws_through_time,
    from_history,
)
from engine.shocks.local_projections import check_by_projection, projected

T = TypeVar("T")
USES = ("origin", "impulse", "impulse_size", "impulse_units")
YEARS = 3
# As docs/reference/coverage.md measures them.
SHORT = 40  # degrees of freedom, below which a projection's bias matters
COVERAGE = {
    "bvar": "about 70% of the time, as its prior shrinks the responses",
    "switching": "only 50% to 60% of the time, where conditions also had a direct effect",
    "rbf": "only 50% to 70% of the time, as they leave out the network's own bias",
}
STATES = ((theme.BLUE, "solid"), (theme.ORANGE, "dash"))
MULTIPLES = (1, 3, -1, -3)
METHOD = (
    "A response is the gap between simulated futures with and without the shock, which may change "
    "regime as they go. The financial variable is ordered last, so its shock moves nothing else "
    "at once; a positive size moves it to its bad side. A shock series comes first. Bands hold 80% "
    "of the posterior or the bootstrap."
)


def _model(scene: Scene) -> Structural:
    return cast(Structural, scene.fit_shown)


def impulse_of(scene: Scene) -> Impulse:
    """The view's shock. The model's usual one, to conditions, is measured towards the bad side."""
    view, data = scene.view, scene.data
    with blame("impulse"):
        column = data.column(view.impulse) if view.impulse else _model(scene).impulse
    usual = column == _model(scene).impulse and _model(scene).exogenous is None
    side = data.variables[column].adverse if usual else 1
    impulse = Impulse(data.names[column], side * view.impulse_size, view.impulse_units)
    check(_model(scene), [impulse], _periods(scene), LARGEST / max(MULTIPLES) / 2)
    return impulse


def _shocked(scene: Scene) -> Variable:
    return scene.data.variables[scene.data.column(impulse_of(scene).variable)]


def _shock(scene: Scene) -> str:
    """A rise of 1 s.d. in NFCI."""
    size = abs(scene.view.impulse_size)
    amount = f"{size:g}" if scene.view.impulse_units else f"{size:g} s.d."
    move = "fall" if impulse_of(scene).size < 0 else "rise"
    return f"a {move} of {amount} in {_shocked(scene).label}"


def _slow(scene: Scene, work: Callable[[Progress | None], T], label: str, *name: object) -> T:
    """Cached by `name` and by the fit, which depends on the date in real time alone."""
    return awaited(scene.key(*name, len(_model(scene).sample.values), uses=()), label, work)


def _uncertain(scene: Scene) -> Structural:
    model = _model(scene)
    if not model.bootstrapped:
        return model
    return _slow(scene, model.with_uncertainty, "Bootstrapping the network", "replicates")


def _periods(scene: Scene) -> int:
    return YEARS * scene.data.per_year + 1


def _by_state(scene: Scene, model: Structural, *impulses: Impulse) -> Curves:
    return _slow(
        scene,
        lambda progress: by_state(model, impulses, _periods(scene), progress),
        "Simulating the responses",
        "impulses",
        impulses,
        model.versions,
    )


def _axes(scene: Scene) -> tuple[dict[str, Any], dict[str, Any]]:
    title, year = f"{scene.data.period_word.title()}s after the shock", scene.data.per_year
    across = parts.axis(title, (0, _periods(scene) - 1), showgrid=False, zeroline=False, dtick=year)
    return across, parts.axis(rangemode="tozero", nticks=6)


def _banded(
    curves: Curves, at: Any, style: tuple[str, str], name: str, k: int
) -> list[parts.Trace]:
    x, on, hover = np.arange(len(curves.centre[at])), parts.on(k), "+%{x}: %{y:.3f}<extra></extra>"
    return [
        parts.band(x, curves.low[at], curves.high[at], theme.translucent(style[0], 0.15), **on),
        parts.line(
            (x, curves.centre[at]), style[0], 2.2, style[1], name, hovertemplate=hover, **on
        ),
    ]


def _rows(curves: Curves, at: Any, **labels: Any) -> pd.DataFrame:
    columns = {"response": curves.centre[at], "low": curves.low[at], "high": curves.high[at]}
    return pd.DataFrame({**labels, "after": np.arange(len(columns["low"])), **columns})


def _peak(path: Floats) -> float:
    return float(path[np.abs(path).argmax()])


def _doubt(curves: Curves, at: Any) -> str:
    """A finding's last words, if the bands cannot tell its responses from none."""
    clear = ((curves.low[at] > 0) | (curves.high[at] < 0)).any()
    return "" if clear else "; the bands include zero"


def _figure(value: float) -> str:
    """Two significant digits, with a sign: a response may be far smaller than its variable."""
    digits = max(0, 1 - int(np.floor(np.log10(abs(value))))) if abs(value) > 1e-12 else 1
    return words.number(value, digits, signed=True)


def _points(variable: Variable) -> str:
    return " points" if variable.unit.startswith("%") else ""


def _to_level(scene: Scene, column: int, periods: int) -> Floats | None:
    """The weights that add a variable's responses up into its level, if it is a rate of growth."""
    data = scene.data
    if column == data.growth:
        return level_weights(data, periods) if scene.terms.is_output else None
    annualised = data.variables[column].unit == "% annualised"
    return np.tri(periods) / data.per_year if annualised else None


def _short(model: Structural) -> str:
    """A last sentence, for a model whose bands cover much less than they say."""
    if model.name not in COVERAGE:
        return ""
    return f" In simulations this model's 80% bands held the truth {COVERAGE[model.name]}."


def _in(state: str) -> str:
    return {"Calm": "in calm times", "Crisis": "in a crisis", "Usual times": "in usual times"}.get(
        state, f"with {state}"
    )


@chart("impulse", (*USES, "variable"), METHOD, quick=False, needs="responses")
def impulse_chart(scene: Scene) -> Chart:
    model, variables, shown = _uncertain(scene), scene.data.variables, scene.variable
    curves, states = _by_state(scene, model, impulse_of(scene)), model.states
    traces, tables = [], []
    for k, variable in enumerate(variables):
        for s, state in enumerate(states):
            at = np.s_[s, 0, :, k]
            traces += _banded(curves, at, STATES[s], state * (k == 0 and len(states) > 1), k)
            tables.append(_rows(curves, at, state=state, variable=variable.name))
    columns = len(variables) if len(variables) <= 4 else -(-len(variables) // 2)
    across, up = _axes(scene)
    axes = [
        (across | ({} if k >= len(variables) - columns else {"title": {"text": ""}}), up)
        for k in range(len(variables))
    ]
    titles = [variable.label for variable in variables]
    column, shocked = scene.data.column(shown.name), variables.index(_shocked(scene))

    def each(values: list[float], unit: str) -> str:
        usual, *adverse = map(_figure, values)
        if not adverse:
            return usual + unit
        return f"{adverse[0]}{unit} {_in(states[1])}, and {usual} {_in(states[0])}"

    peaks = each([_peak(paths[0, :, column]) for paths in curves.centre], _points(shown))
    impacts = list(curves.centre[:, 0, 0, shocked])
    return Chart(
        f"After {_shock(scene)}, {shown.label} moves by up to {peaks}"
        + _doubt(curves, np.s_[..., column]),
        "Responses in each variable's own units, with 80% bands",
        f"The shock itself is {each(impacts, _points(_shocked(scene)))}.{_short(model)}",
        parts.figure(
            traces, (48, 10, 44, 44), **parts.subplots(axes, titles, columns, (0.05, 0.2))
        ),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart(
    "impulse-sizes",
    (*USES, "variable"),
    "The shock, three times the shock, and their opposites. Each response is divided by its "
    f"multiple, so in a linear model all four coincide. {METHOD}",
    quick=False,
    needs="responses",
)
def impulse_sizes_chart(scene: Scene) -> Chart:
    model, shown, impulse = _uncertain(scene), scene.variable, impulse_of(scene)
    impulses = [replace(impulse, size=impulse.size * multiple) for multiple in MULTIPLES]
    found, column = _by_state(scene, model, *impulses), scene.data.column(shown.name)
    scaled = np.array([found.centre, found.low, found.high])[..., column] / np.c_[list(MULTIPLES)]
    curves = Curves(scaled[0], scaled[1:].min(axis=0), scaled[1:].max(axis=0))
    styles = [(colour, dash) for colour in (theme.PURPLE, theme.TEAL) for dash in ("solid", "dash")]
    unit, traces, tables = "" if impulse.in_units else " s.d.", [], []
    sizes = [f"{one.size:+.4g}{unit}".replace("-", "−") for one in impulses]
    for s, state in enumerate(model.states):
        for i, one in enumerate(impulses):
            name = sizes[i] * (s == 0)
            traces += _banded(curves, (s, i), styles[i], name, s)[abs(MULTIPLES[i]) == 1 :]
            tables.append(_rows(curves, (s, i), state=state, size=one.size))
    across, up = _axes(scene)
    axes = [(across, up), (across, up | {"matches": "y"})][: len(model.states)]
    totals = np.abs(curves.centre).sum(axis=2) + 1e-12
    ratios = totals.max(axis=1) / totals.min(axis=1)
    s = int(np.ptp(totals, axis=1).argmax())
    title = f"{shown.label} responds about in proportion to the shock, whatever its sign"
    if ratios[s] >= 1.15:
        title = (
            f"For its size, a shock of {sizes[totals[s].argmax()]} has {ratios[s]:.1f} times the "
            f"total effect of one of {sizes[totals[s].argmin()]}, {_in(model.states[s])}"
        ) + _doubt(curves, s)
    return Chart(
        title,
        f"{shown.label} by the sign and size of the shock, scaled to {_shock(scene)}",
        f"The bands are those of the two large shocks.{_short(model)}",
        parts.figure(traces, (48, 10, 44, 44), **parts.subplots(axes, model.states, len(axes))),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart(
    "impulse-date",
    (*USES, "variable"),
    f"The shock lands in the period after the chosen date. {METHOD}",
    quick=False,
    needs="responses",
)
def impulse_date_chart(scene: Scene) -> Chart:
    model, shown, impulse = _uncertain(scene), scene.variable, impulse_of(scene)
    history, column = scene.baseline.history, scene.data.column(shown.name)
    curves, at = from_history(model, history, impulse, _periods(scene)), np.s_[:, column]
    path, date = curves.centre[at], spoken(scene.origin)
    across, up = _axes(scene)
    return Chart(
        f"As of {date} the response peaks at {_figure(_peak(path))}{_points(shown)}"
        + _doubt(curves, at),
        f"{shown.label} after {_shock(scene)}, with an 80% band",
        f"That is {words.count(int(np.abs(path).argmax()), scene.data.period_word)} on."
        + _short(model),
        parts.figure(
            _banded(curves, at, STATES[0], "", 0), (16, 10, 44, 44), xaxis=across, yaxis=up
        ),
        lambda: _rows(curves, at, origin=str(scene.origin), variable=shown.name),
    )


@chart(
    "impulse-dates",
    (*USES, "variable"),
    "The response to the same shock, had it landed just after each date. Where it can be, a rate "
    "is added up into an effect on the level. Responses to a shock series are averaged over five "
    f"periods, as they swing with its own recent values. Click a date to choose it. {METHOD}",
    quick=False,
    needs="responses",
)
def impulse_dates_chart(scene: Scene) -> Chart:
    model, shown, impulse = _uncertain(scene), scene.variable, impulse_of(scene)
    data = model.data
    year, column = data.per_year, data.column(shown.name)
    afters = [year // 4, year * 3 // 4, year * 10 // 4]  # the paper's 1, 3 and 10 quarters
    rows, draws = _slow(
        scene,
        lambda progress: draws_through_time(model, impulse, afters[-1] + 1, progress),
        "Simulating a shock at every date",
        "impulse-dates",
        impulse,
    )
    weights = _to_level(scene, column, afters[-1] + 1)
    level = weights is not None
    paths = (draws[..., column] if weights is None else draws[..., column] @ weights.T)[..., afters]
    if data.column(impulse.variable) == model.exogenous:
        near = np.abs(rows[:, None] - rows) <= 2
        paths = near / near.sum(axis=1, keepdims=True) @ paths
    curves, after = banded(model, paths), afters[-1] if level else afters[1]
    frame, low, high = (pd.DataFrame(x, data.periods[rows], afters) for x in vars(curves).values())
    styles = ((theme.GREY, 1.2), (theme.BLUES[3], 1.5), (theme.NAVY, 2))
    traces = [
        dated_line(
            scene, frame[after].reindex(calendar(scene)).to_numpy(), colour, ".3f", "dynamics",
            width=width, name=f"After {after} {data.period_word}{'s' * (after > 1)}",
        )
        for after, (colour, width) in zip(afters, styles, strict=True)
    ]  # fmt: skip
    for run in np.split(np.arange(rows.size), np.flatnonzero(np.diff(rows) > 1) + 1):
        years = parts.years(data.periods[rows[run]], data)
        shade = theme.translucent(styles[afters.index(after)][0], 0.15)
        traces.insert(0, parts.band(years, low[after].iloc[run], high[after].iloc[run], shade))
    unit, what = ("%", "effect on the level") if level else (_points(shown), "response")
    ends = sorted(
        (frame[after].idxmin(), frame[after].idxmax()), key=lambda d: abs(frame[after][d])
    )
    sizes = [_figure(frame[after][date]) + unit for date in ends]
    span = f"ranges from {sizes[0]} ({spoken(ends[0])}) to {sizes[1]} ({spoken(ends[1])})"
    return Chart(
        f"After {words.count(after, data.period_word)} the {what} "
        + (f"is {sizes[0]} at every date" if sizes[0] == sizes[1] else span),
        f"{shown.label}{', cumulated (%),' * level} after {_shock(scene)}, by date{shading(scene)}",
        f"Its median over the dates is {_figure(frame[after].median())}{unit}. The shade is its "
        f"80% band.{_short(model)}",
        time_figure(scene, traces, parts.axis(rangemode="tozero")),
        lambda: (
            frame.add_prefix("after_")
            .assign(**{f"after_{after}_low": low[after], f"after_{after}_high": high[after]})
            .set_axis(frame.index.astype(str))
            .reset_index(names="origin")
        ),
    )


@chart(
    "projection",
    ("origin", "impulse"),
    "A check that does not use the network: regressions of what followed on the shock and a year "
    "of lags, in each state. Bands are 90% intervals, widened where a state has few "
    "observations. The dotted line is the network's response to the same shock of one unit.",
    quick=False,
    needs="projection",
)
def projection_chart(scene: Scene) -> Chart:
    model, shocked = _model(scene), _shocked(scene)
    data = model.data
    periods = data.per_year * 10 // 4 + 1
    found = check_by_projection(model, data.column(shocked.name), periods)
    network = _by_state(scene, model, Impulse(shocked.name, 1.0))
    sizes = network.centre[:, 0, :1, data.column(shocked.name)]
    levels = network.centre[:, 0, :periods, data.growth] @ projected(data, periods).T / sizes
    curves = Curves(*np.array([[one.effect, *one.band(0.9)] for one in found]).swapaxes(0, 1))
    effects, terms = curves.centre, scene.terms
    target, unit = ("output", "%") if terms.is_output else (terms.noun, _points(terms.variable))
    traces, tables, clauses, lacking = [], [], [], []
    for s, state in enumerate(model.states):
        known = int(np.isfinite(effects[s]).sum())
        if known:
            traces += _banded(curves, np.s_[s, :known], (STATES[s][0], "solid"), "", s)
            clauses.append(f"{_figure(effects[s, :known].mean())}{unit} {_in(state)}")
            if found[s].freedom[0] < SHORT:
                lacking.append(
                    f"With so few observations {_in(state)}, the band of a very persistent "
                    "response covers only about 70% at distant horizons."
                )
        else:
            lacking.append(f"There are too few observations for a projection {_in(state)}.")
        name = "The network" * (s == 0)
        traces.append(
            parts.line((range(periods), levels[s]), theme.INK, 1.8, "dot", name, **parts.on(s))
        )
        tables.append(_rows(curves, s, state=state).assign(network=levels[s]))
    if not clauses:
        raise MacroscapeError("The sample is too short for local projections. Use a longer one.")
    across, up = _axes(scene)
    axes = [(across | {"range": [0, periods - 1]}, y) for y in (up, up | {"matches": "y"})]
    titles = [
        s + ("" if np.isfinite(e[0]) else ": too few to project")
        for s, e in zip(model.states, effects, strict=True)
    ]
    return Chart(
        f"By local projections, a unit shock to {shocked.label} moves {target} on average by "
        + ", and ".join(clauses),
        f"Effect on {'the level of output (%)' if terms.is_output else target}: local projections "
        "with 90% bands, against the network",
        " ".join(lacking),
        parts.figure(traces, (48, 10, 44, 44), **parts.subplots(axes, titles, 2)),
        lambda: pd.concat(tables, ignore_index=True),
    )
