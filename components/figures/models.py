"""Several models on the same date and scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import SHOCKED, Chart, chart
from components.figures.contours import REGIONS_GUIDE, axis_titles, geometry, mode_note, windows
from components.figures.panels import Panels
from components.figures.responses import horizon_axis
from components.runtime.jobs import PendingError
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Forecast, MacroscapeError
from engine.core.errors import unknown
from engine.models import MODELS

USES = (*SHOCKED, "models")
USUAL = ("kernel", "distributional", "var", "var-np")


@dataclass(frozen=True)
class ModelOutlook:
    """One model's forecasts. `refusal` says why it has no counterfactual for the scenario."""

    label: str
    baseline: Forecast
    counterfactual: Forecast | None = None
    refusal: str = ""


def chosen(scene: Scene) -> list[str]:
    """The names of the models to compare. By default, the page's own and the usual ones."""
    if not scene.view.models:
        return list(dict.fromkeys([scene.view.model, *(n for n in USUAL if n in MODELS)]))
    names = list(dict.fromkeys(scene.view.models.split(",")))
    for name in names:
        if name not in MODELS:
            raise unknown("model", name, MODELS, "models")
    if len(names) > len(theme.MODELS):
        raise MacroscapeError(
            f"At most {len(theme.MODELS)} models fit side by side. Remove one first.", "models"
        )
    return names


def side_by_side(scene: Scene) -> list[ModelOutlook]:
    found = []
    for name in chosen(scene):
        own, label = scene.with_model(name), MODELS[name].label
        try:
            baseline = own.baseline
        except PendingError:
            raise
        except MacroscapeError as error:
            raise MacroscapeError(f"{label}: {error}", error.field or "models") from None
        try:
            found.append(ModelOutlook(label, baseline, own.counterfactual))
        except MacroscapeError as error:
            found.append(ModelOutlook(label, baseline, refusal=f"{label}: {error}"))
    return found


def source(scene: Scene) -> str:
    labels = [MODELS[name].label for name in chosen(scene)]
    return words.source(scene, f"Models: {words.listed(labels)}")


def _range(scene: Scene, values: list[float]) -> str:
    low, high = (words.amount(scene, scene.growth, end) for end in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _all(count: int) -> str:
    return {1: "the model", 2: "both models"}.get(count) or f"all {words.count(count, 'model')}"


def _effect(scene: Scene, entries: list[ModelOutlook], horizon: int) -> str:
    """What the scenario does to growth-at-risk; nothing is said if it does nothing."""
    digits = scene.digits(scene.growth)
    changes = [
        e.counterfactual[horizon].growth_at_risk() - e.baseline[horizon].growth_at_risk()
        for e in entries
        if e.counterfactual is not None
    ]
    signs = set(np.sign(np.round(changes, digits)))
    if signs == {0}:
        return ""
    ends = dict.fromkeys(words.number(end(changes), digits, True) for end in (min, max))
    verb = "rises" if max(signs) > 0 else "falls"
    which = _all(len(changes))
    if len(changes) < len(entries):
        which = f"the {words.count(len(changes), 'model')} that can carry it"
    verdict = f"{verb} in {which}" if len(signs) == 1 else "divides the models"
    when = words.when(scene, entries[0].baseline[horizon])
    return f"{when} {verdict} ({' to '.join(ends)} points)"


def agreement(scene: Scene) -> str:
    """Where the models agree, in a sentence."""
    entries, horizon = side_by_side(scene), scene.view.horizon
    when = words.when(scene, entries[0].baseline[horizon])
    if shocked := sum(e.counterfactual is not None for e in entries):
        start = f"{scene.scenarios[scene.active].name}: {scene.terms.at_risk}"
        if effect := _effect(scene, entries, horizon):
            return f"{start} {effect}"
        if horizon == 1 and (effect := _effect(scene, entries, 2)):  # a shock ordered last
            return f"{start} holds at first, and {effect}"
        return f"{start} {when} is unchanged in {_all(shocked)}"
    split = [e.label for e in entries if len(e.baseline[horizon].modes) > 1]
    if len(split) in (0, len(entries)):
        shape = f"{'a split' if split else 'one mode'} in {_all(len(entries))}"
    else:
        shape = f"a split in {len(split)} of {len(entries)} models"
    at_risk = _range(scene, [e.baseline[horizon].growth_at_risk() for e in entries])
    start = words.capital(words.as_of(entries[0].baseline))
    return f"{start}, {scene.terms.at_risk} {when} is {at_risk}, with {shape}"


def _text(scene: Scene, entries: list[ModelOutlook]) -> str:
    horizon = scene.view.horizon
    split = [e.label for e in entries if len(e.baseline[horizon].modes) > 1]
    medians = _range(scene, [e.baseline[horizon].growth.quantile(0.5) for e in entries])
    sentences = [f"Median {scene.terms.noun} is {medians}."]
    sentences += [f"Several modes appear in: {words.listed(split)}."] if split else []
    return "\n".join(sentences + [e.refusal for e in entries if e.refusal])


@chart(
    "models",
    (*USES, "horizon"),
    f"{REGIONS_GUIDE} A diamond is the outcome. The model chosen at the top of the page uses your "
    "settings, and the others their defaults.",
    source=source,
)
def models_chart(scene: Scene) -> Chart:
    entries, horizon = side_by_side(scene), scene.view.horizon
    before = {k: entry.baseline[horizon] for k, entry in enumerate(entries)}
    after = {k: e.counterfactual[horizon] for k, e in enumerate(entries) if e.counterfactual}
    columns = math.ceil(math.sqrt(len(entries)))
    panels = Panels(
        -(-len(entries) // columns), columns, *windows(scene, [*before.values()]), gaps=(0.04, 0.12)
    )
    traces = panels.ground(list(before)) + panels.filled(before)
    if after:
        traces += panels.outlined(after, theme.SCENARIOS[scene.active][0])
    modes = {k: [list(mode.location.values()) for mode in o.modes] for k, o in before.items()}
    outcomes = {
        k: [o.outcome[list(scene.pair)]] for k, o in before.items() if o.outcome is not None
    }
    for marks, size, symbol in ((modes, 6, "circle"), (outcomes, 10, "diamond")):
        points = [panels.place(k, np.array([point])) for k in marks for point in marks[k]]
        traces.append(parts.dots(parts.joined(points), theme.INK, size, symbol))
    traces += [
        panels.titles([entry.label for entry in entries], 12),
        panels.notes([mode_note(outlook) for outlook in before.values()]),
    ]
    drawn = [(entries[k].label, outlook) for k, outlook in before.items()]
    drawn += [(f"{entries[k].label}, counterfactual", outlook) for k, outlook in after.items()]
    return Chart(
        agreement(scene),
        words.target(scene, before[0]),
        _text(scene, entries),
        panels.figure(traces, *axis_titles(scene, brief=True)),
        lambda: geometry(scene, drawn),
    )


@chart(
    "models-risk",
    USES,
    "Each model's 1-in-20 outcome on the bad side, horizon by horizon. With a scenario, the second "
    "panel shows how much it changes that.",
    source=source,
)
def models_risk_chart(scene: Scene) -> Chart:
    entries, horizons = side_by_side(scene), np.arange(1, scene.horizons + 1)
    traces, tables = [], []
    for entry, (colour, dash) in zip(entries, theme.MODELS, strict=False):
        series = {"growth_at_risk": np.array([o.growth_at_risk() for o in entry.baseline])}
        if entry.counterfactual is not None:
            after = np.array([o.growth_at_risk() for o in entry.counterfactual])
            series["response"] = after - series["growth_at_risk"]
        for k, values in enumerate(series.values()):
            hover = f"{parts.plain(entry.label)}, +%{{x}}: %{{y:.2f}}<extra></extra>"
            name = entry.label * (k == 0)
            traces.append(
                parts.line(
                    (horizons, values), colour, 2.2, dash, name, hovertemplate=hover, **parts.on(k)
                )
            )
        tables.append(pd.DataFrame({"model": entry.label, "horizon": horizons, **series}))
    table = pd.concat(tables, ignore_index=True)
    titles = [f"{scene.terms.at_risk} ({scene.growth.unit or scene.growth.label})"]
    titles += ["Change under the scenario"] if "response" in table else []
    axes = [(horizon_axis(scene, True), parts.axis(rangemode="tozero", fixedrange=True))] * 2
    year = table[table["horizon"] == scene.data.per_year]["growth_at_risk"].tolist()
    start = words.capital(words.as_of(entries[0].baseline))
    return Chart(
        f"{start}, the models put {scene.terms.at_risk} a year ahead at {_range(scene, year)}",
        f"{scene.terms.measure}, by horizon",
        "\n".join(e.refusal for e in entries if e.refusal),
        parts.figure(
            traces,
            (50, 6, 40, 34),
            **parts.subplots(axes[: len(titles)], titles, len(titles), (0.08, 0)),
        ),
        lambda: table,
    )


@chart(
    "models-table",
    (*USES, "horizon"),
    "Each model's outlook in figures. With a scenario, an arrow leads to the counterfactual.",
    source=source,
)
def models_table(scene: Scene) -> Chart:
    entries, horizon = side_by_side(scene), scene.view.horizon

    def growth(value: float) -> str:
        return words.amount(scene, scene.growth, value)

    measures: dict[str, tuple[str, Callable[[Any], str]]] = {
        "modes": ("Modes", str),
        "bad_mass": ("Tighter modes", words.percent),
        f"{scene.growth.name}_q50": ("Median", growth),
        "growth_at_risk": ("1-in-20", growth),
        scene.terms.chance: (words.capital(scene.terms.event.removeprefix("a ")), words.percent),
    }
    cells, numbers = [], []
    for entry in entries:
        sides = {"baseline": entry.baseline, "counterfactual": entry.counterfactual}
        rows = {
            side: f[horizon].to_row() | {scene.terms.chance: f[horizon].adverse_probability}
            for side, f in sides.items()
            if f is not None
        }
        numbers += [[entry.label, side, *map(row.get, measures)] for side, row in rows.items()]
        said = [
            " → ".join(say(row[key]) for row in rows.values()) for key, (_, say) in measures.items()
        ]
        cells.append([entry.label, *said])
    return Chart(
        agreement(scene),
        f"In figures, {words.when(scene, entries[0].baseline[horizon])}",
        _text(scene, entries),
        None,
        lambda: pd.DataFrame(numbers, columns=["model", "series", *measures]),
        pd.DataFrame(cells, columns=["Model", *(label for label, _ in measures.values())]),
    )
