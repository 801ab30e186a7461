"""The form for each kind of shock: its fields, their ranges, and where they start."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from dash import html

from components.pages import widgets
from components.state.presets import deviation, rounded
from components.state.scene import Scene
from components.text import words
from engine import Variable
from engine.shocks.scenario import KINDS


@dataclass(frozen=True)
class Dial:
    """A number of a shock. A `level` is a value of the variable, a `size` a difference in it, and
    a `spread` a positive one; anything else gives its own low end, high end and step."""

    name: str
    label: str
    scale: Literal["level", "size", "spread"] | tuple[float, float, float]


SHARE = (0.0, 1.0, 0.01)
_TAIL = Dial("share", "Share of the tail", SHARE)
_NORMAL = (Dial("mean", "Mean", "level"), Dial("sd", "Deviation", "spread"))
_BOUNDS = (Dial("lower", "From", "level"), Dial("upper", "To", "level"))
_VALUE = Dial("value", "Value", "level")

FORMS: dict[str, tuple[str, tuple[Dial, ...]]] = {
    "cap": ("Cap the upper tail", (Dial("upper", "Cap", "level"), _TAIL)),
    "floor": ("Floor the lower tail", (Dial("lower", "Floor", "level"), _TAIL)),
    "shift": ("Shift the mean", (Dial("size", "Shift", "size"),)),
    "scale": ("Scale the spread", (Dial("factor", "Factor", (0.1, 3.0, 0.05)),)),
    "skew": ("Skew", (Dial("amount", "Skew", (-2.0, 2.0, 0.05)),)),
    "normal": ("Replace: normal", _NORMAL),
    "truncated_normal": ("Replace: truncated normal", _NORMAL + _BOUNDS),
    "gamma": (
        "Replace: gamma",
        (Dial("shape", "Shape", (0.5, 20.0, 0.1)), Dial("scale", "Scale", "spread"), *_BOUNDS),
    ),
    "point": ("Replace: a point", (_VALUE,)),
    "drawn": ("Draw a density", ()),
    "mode": ("Set a mode’s mass", (Dial("mass", "Mass", SHARE),)),
    "probability": (
        "View: a probability",
        (Dial("below", "Below", "level"), Dial("probability", "Probability", SHARE)),
    ),
    "mean": ("View: the mean", (Dial("value", "Mean", "level"),)),
    "quantile": ("View: a quantile", (Dial("level", "Quantile", (0.01, 0.99, 0.01)), _VALUE)),
    "known": ("Already known", (_VALUE,)),
}


def new_shock(scene: Scene, kind: str, variable: Variable) -> dict[str, Any]:
    """A shock of this kind that is sensible for the outlook on screen."""
    outlook = scene.baseline[1]
    marginal, adverse = outlook.marginal(variable.name), variable.adverse

    def at(level: float) -> float:
        return rounded(scene, variable, marginal.quantile(level))

    smallest = 10.0 ** -scene.digits(variable)
    spread = max(rounded(scene, variable, marginal.sd / 2), smallest)
    threshold = scene.data.threshold
    if variable != scene.growth or not 0.001 < marginal.cdf(threshold) < 0.999:
        threshold = at(0.25)
    values = np.linspace(marginal.quantile(0.001), marginal.quantile(0.999), 9)
    heights = marginal.pdf(values) / marginal.pdf(values).max()
    observed = scene.data.ahead.get(variable.name) if scene.origin == scene.data.dates[-1] else None
    if outlook.outcome is not None:
        observed = outlook.outcome[scene.data.column(variable.name)]
    heaviest = outlook.modes[0].mass
    numbers: dict[str, dict[str, Any]] = {
        "cap": {"upper": at(0.6)},
        "floor": {"lower": at(0.4)},
        "shift": {"size": rounded(scene, variable, adverse * deviation(scene, variable))},
        "scale": {"factor": 1.5},
        "skew": {"amount": 0.5 * adverse},
        "normal": {"mean": at(0.5), "sd": spread},
        "truncated_normal": {
            "mean": at(0.5),
            "sd": spread,
            "lower": at(0.1),
            "upper": at(0.9) + smallest,
        },
        "gamma": {"shape": 4.0, "scale": spread, "lower": at(0.05)},
        "point": {"value": at(0.5)},
        "drawn": {
            "points": [
                [float(f"{x:.6g}"), round(h, 2)]
                for x, h in zip(values, heights.tolist(), strict=True)
            ]
        },
        "mode": {
            "order": "first",
            "mode": 1,
            "mass": round((1 + heaviest) / 2 if heaviest < 0.9 else 0.9, 2),
        },
        "probability": {"order": "first", "below": threshold, "probability": 0.4},
        "mean": {"order": "first", "value": at(0.5 + 0.2 * adverse)},
        "quantile": {"order": "first", "level": 0.05, "value": at(0.15)},
        "known": {
            "value": at(0.5)
            if observed is None
            else round(float(observed), scene.digits(variable) + 1)
        },
    }
    return KINDS[kind](variable=variable.name, **numbers[kind]).model_dump(
        mode="json", exclude_none=True
    )


def variable_of(scene: Scene, shock: dict[str, Any]) -> Variable:
    return next(
        (v for v in scene.data.variables if v.name == shock.get("variable")), scene.financial
    )


def _range(scene: Scene, variable: Variable, dial: Dial) -> tuple[float, float, float]:
    if isinstance(dial.scale, tuple):
        return dial.scale
    step, sd = scene.notch(variable), deviation(scene, variable)
    first, last = scene.windows[scene.data.column(variable.name)]
    low, high = {
        "level": (max(first, variable.limits[0]), min(last, variable.limits[1])),
        "size": (-3 * sd, 3 * sd),
        "spread": (step, max(2 * sd, 2 * step)),
    }[dial.scale]
    ends = math.ceil(low / step), math.floor(high / step)
    return rounded(scene, variable, step * ends[0]), rounded(scene, variable, step * ends[1]), step


def _handle(scene: Scene, variable: Variable, dial: Dial, path: str, kind: str) -> Any:
    low, high, step = _range(scene, variable, dial)
    spec = KINDS[kind].model_fields[dial.name]
    default = None if spec.is_required() else spec.default
    label = f"{dial.label} handle"
    return widgets.slider(f"{path}.{dial.name}", label, default, low=low, high=high, step=step)


def handles(scene: Scene) -> list[tuple[str, Any]]:
    """A named slider for the main number of each shock in the active scenario."""
    if not scene.view.scenarios:
        return [] if scene.view.cap is None else [("Cap", cap_handle(scene))]
    found = []
    for i, shock in enumerate(scene.scenarios[scene.active].shocks):
        variable, path = variable_of(scene, dict(shock)), f"scenarios.{scene.active}.shocks.{i}"
        found += [
            (dial.label, _handle(scene, variable, dial, path, shock.kind))
            for dial in FORMS[shock.kind][1][:1]
        ]
    return found


def cap_handle(scene: Scene) -> Any:
    """One handle on financial conditions, which is off at the bad end of its track."""
    variable = scene.financial
    step = scene.notch(variable)
    low, high = (round(step * round(end / step), 12) for end in scene.windows[scene.data.financial])
    verb, off = ("Cap", high) if variable.bad == "high" else ("Floor", low)
    label = f"{verb} {variable.label} next {scene.data.period_word}"
    return widgets.slider("cap", label, off, low=low, high=high, step=step, off=off)


def _dial(scene: Scene, variable: Variable, dial: Dial, path: str, kind: str) -> Any:
    handle = _handle(scene, variable, dial, path, kind)
    param, default = handle.param, handle.value
    return html.Div(
        [
            html.Span([dial.label, " ", widgets.text(f"sd:{param}", className="muted")]),
            widgets.entry(param, dial.label, default, optional=default is None),
            handle,
            widgets.error(param),
        ],
        className="dial",
    )


def shock_form(scene: Scene, shock: dict[str, Any], index: int, path: str) -> Any:
    """`shock` is as it stands in the URL, mistakes and all."""
    kind, variable, data = str(shock.get("kind")), variable_of(scene, shock), scene.data

    def replace(**choice: str) -> dict[str, Any]:
        return {
            "act": "replace_shock",
            "index": index,
            "kind": kind if kind in FORMS else "shift",
            "variable": variable.name,
        } | choice

    kinds = [(name, label, replace(kind=name)) for name, (label, _) in FORMS.items()]
    variables = [(v.name, v.label, replace(variable=v.name)) for v in data.variables]
    rows = [
        html.Div(
            [
                widgets.select(f"{path}.variable", "Variable", "", variables),
                widgets.select(f"{path}.kind", "Kind of shock", "", kinds),
                widgets.go(
                    "✕",
                    {path: None},
                    "quiet",
                    title="Remove this shock",
                    **widgets.aria(label="Remove this shock"),
                ),
            ],
            className="row unbroken",
        ),
        widgets.error(f"{path}.variable"),
    ]
    if kind == "mode":
        modes = [("bad", "The tighter modes"), ("good", "The loosest"), (1, "The heaviest")]
        modes += [(2, "The second"), (3, "The third"), (4, "The fourth")]
        rows.append(
            widgets.field(
                "Mode", widgets.select(f"{path}.mode", "Mode", "bad", modes), param=f"{path}.mode"
            )
        )
    if kind == "drawn":
        low, high = scene.windows[data.column(variable.name)]
        sketch = widgets.Custom(
            "Sketch",
            param=f"{path}.points",
            low=low,
            high=high,
            digits=scene.digits(variable),
        )
        rows += [sketch, widgets.error(f"{path}.points")]
    rows += [_dial(scene, variable, dial, path, kind) for dial in FORMS.get(kind, ("", ()))[1]]
    if kind != "known":
        holds = [(n, words.count(n, data.period_word)) for n in range(1, scene.horizons + 1)]
        order = widgets.segments(
            f"{path}.order", "Order", "last", [("first", "First"), ("last", "Last")]
        )
        hold = widgets.select(f"{path}.hold", "Hold for", 1, holds)
        starts = [(h, f"+{h}") for h in range(1, scene.horizons + 1)]
        start = widgets.select(f"{path}.start", "Start at", 1, starts)
        timing = [widgets.field("From", start), widgets.field("for", hold)]
        rows += [html.Div(timing, className="row"), widgets.field("Order", order)]
    rows += [
        widgets.error(f"{path}.hold"),
        widgets.error(f"{path}.start"),
        html.P(_assumption(scene, variable, kind, shock.get("order")), className="muted"),
    ]
    return html.Div(rows, className="stack shock")


def _assumption(scene: Scene, variable: Variable, kind: str, order: object) -> str:
    """What the ordering assumes, in plain words."""
    others = words.listed([v.label for v in scene.data.variables if v != variable])
    word = scene.data.period_word
    if kind == "known":
        return (
            f"Next {word}’s {variable.label} is taken as observed, and {others} updated to match."
        )
    one = len(scene.data.variables) == 2
    if order == "first":
        respond, they = ("responds", "the two") if one else ("respond", "they")
        return f"Ordered first: {others} {respond} within the {word}, as {they} have gone together."
    do = "does" if one else "do"
    return f"Ordered last: {others} {do} not respond until the {word} after the shock."


def deviations(scene: Scene) -> dict[str, str]:
    """Each number of the active scenario in standard deviations, by slot."""
    texts = {}
    for i, shock in enumerate(scene.response.scenario.shocks):
        seen = scene.model.sample.observed[:, scene.data.column(shock.variable)]
        mean, sd = seen.mean(), seen.std(ddof=1)
        for dial in FORMS[shock.kind][1]:
            value, text = getattr(shock, dial.name), ""
            if value is not None and dial.scale == "level":
                text = f"{words.number((value - mean) / sd, 1, True)} s.d. from the average"
            elif dial.scale in ("size", "spread"):
                text = f"{words.number(value / sd, 2)} s.d."
            texts[f"sd:scenarios.{scene.active}.shocks.{i}.{dial.name}"] = text
    return texts
