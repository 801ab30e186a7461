"""Explore: what did the outlook look like at this date, or from this hypothetical state?"""

from collections.abc import Callable
from typing import Any

import numpy as np
from dash import html

from components.figures import then_and_now
from components.pages import widgets
from components.pages.date_slider import date_text, footer
from components.pages.page import Page, Params, Regions
from components.pages.shock_forms import cap_handle
from components.state.scene import Scene
from components.state.view import ALWAYS
from components.text import vintages, words
from components.workspace import Workspace
from engine import MODELS, Outlook
from engine.data.periods import spoken

ADVISED = "recommended"


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    if scene.view.then_and_now:
        card = widgets.card(scene, "then-and-now", titled=False)
        return {
            "top": [
                widgets.lead(html.Div(html.P(widgets.text("figures")), className="note standing")),
                _toolbar(scene),
            ],
            "body": [html.Div(card, className="screenful")],
            "dock": footer(scene),
        }
    side = [
        _tiles(scene),
        widgets.card(scene, "horizons", titled=False),
        widgets.card(scene, "modes", titled=False, className="short"),
    ]
    main = [widgets.card(scene, "outlook", titled=False), html.Div(side, className="stack")]
    below = [widgets.card(scene, "states", height=40)] if scene.view.state else []
    return {
        "top": [widgets.lead(_standing(scene)), _toolbar(scene)],
        "body": [html.Div(main, className="pair screenful")],
        "below": [html.Div([*below, widgets.card(scene, "fans")], className="sections")],
        "dock": footer(scene),
    }


def _standing(scene: Scene) -> Any:
    """How far the modes can be believed. The chart draws nothing, and only brings the words."""
    changes = dict.fromkeys(type(scene.settings).model_fields) | {"model": ADVISED}
    sentences: list[Any] = [widgets.text("title:standing"), " ", widgets.text("text:standing"), " "]
    advice = widgets.go(widgets.text("advice"), changes, "quiet advice")
    return html.Div(
        [html.P([*sentences, advice]), widgets.chart("standing")], className="note standing"
    )


def _advice(scene: Scene) -> str:
    latest = scene.forecast.origin == scene.data.dates[-1]
    advisable = latest and scene.view.model == "kernel" and ADVISED in MODELS
    return "For a forecast, the Recommended model has a better record: switch to it" * advisable


def _toolbar(scene: Scene) -> Any:
    data = scene.data
    growth = [
        (0, f"{data.period_word.title()}ly"),
        (1, "Cumulative" if scene.terms.is_output else "Average"),
    ]
    dates = [("", "No other date"), *((str(d), spoken(d)) for d in reversed(scene.origins))]
    medians = np.median(data.values[data.usable], axis=0).tolist()
    state = [round(x, scene.digits(v)) for x, v in zip(medians, data.variables, strict=True)]
    name = words.capital(scene.terms.noun)
    averaging = widgets.field(name, widgets.segments("cumulative", name, 0, growth))
    controls = [averaging] if scene.model.abilities.cumulative else []
    hindsight = [widgets.switch("then_and_now", "Then and now", 0, 1, 0)]
    if scene.view.then_and_now:
        return html.Div(
            [*controls, *hindsight, widgets.horizon_control(scene)], className="toolbar"
        )
    controls += [
        *([] if scene.source.day or scene.view.state else hindsight),
        widgets.field(
            "Compare with",
            widgets.select("pin", "Compare with", "", dates),
            html.Button(
                "Pin this date", id="pin", className="quiet", hidden=bool(scene.view.state)
            ),
        ),
        widgets.switch("fit", "Close up", "", ALWAYS, ""),
        widgets.switch("state", "Hypothetical state", "", state, ""),
    ]
    if scene.view.state:
        controls += [
            widgets.field(
                v.label, widgets.entry(f"state.{i}", v.label, state[i]), param=f"state.{i}"
            )
            for i, v in enumerate(data.variables)
        ]
        controls.append(html.A("Nine typical states ↓", href="#below"))
    return html.Div([*controls, html.Span(className="spacer"), _cap(scene)], className="toolbar")


def _cap(scene: Scene) -> Any:
    handle = cap_handle(scene)
    return widgets.field(handle.label, handle, widgets.text("cap", className="readout"))


def _tiles(scene: Scene) -> Any:
    terms, event = scene.terms, scene.terms.event.removeprefix("a ")
    tiles = {
        "at_risk": (terms.at_risk, f"{terms.measure}: the {terms.level:.0%} quantile"),
        "contraction": (f"Chance of {event}", f"The probability of {terms.event}"),
        "analogues": ("Effective analogues", "How many historical periods the forecast rests on"),
    }
    if not scene.model.abilities.analogues:
        tiles["median"] = (f"Median {terms.noun}", "It is as likely to be above this as below")
        del tiles["analogues"]
    return html.Div(
        [
            html.Div(
                [html.Span(label, className="muted"), widgets.text(slot, "strong")],
                className="tile",
                title=hint,
            )
            for slot, (label, hint) in tiles.items()
        ],
        className="tiles",
    )


def texts(scene: Scene) -> dict[str, str]:
    if scene.view.then_and_now:
        then = then_and_now.then(scene)
        return date_text(scene) | {
            "headline": then_and_now.headline(scene),
            "figures": f"On the left: {vintages.of_forecast(then.forecast.data)}",
            "caution": " ".join(then_and_now.cautions(scene)),
        }
    outlooks = [scene.outlook]
    if scene.counterfactual is not None:
        outlooks.append(scene.counterfactual[scene.view.horizon])
    scene.pinned  # noqa: B018 - refuses a date that cannot be pinned

    def both(read: Callable[[Outlook], str]) -> str:
        return " → ".join(map(read, outlooks))

    analogues, cap = scene.forecast.effective_analogues, scene.view.cap
    return date_text(scene) | {
        "headline": words.effect(scene) if scene.responses else words.headline(scene),
        "caution": " ".join(words.cautions(scene)),
        "advice": _advice(scene),
        "at_risk": both(
            lambda outlook: words.amount(scene, scene.growth, outlook.growth_at_risk())
        ),
        "median": both(lambda o: words.amount(scene, scene.growth, o.growth.quantile(0.5))),
        "contraction": both(lambda outlook: words.percent(outlook.adverse_probability)),
        "analogues": words.number(analogues, 1 if analogues < 10 else 0) if analogues else "",
        "cap": "off" if cap is None else words.amount(scene, scene.financial, cap),
    }


PAGE = Page("Explore", layout, texts, ignores=("scenarios", "active", "bands"), preload=True)
