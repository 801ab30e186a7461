"""The bar above every page: the navigation, and how the model is estimated."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from dash import html

from components import widgets, words
from components.pages.page import Page
from components.scene import Scene
from components.view import View
from engine.data.named import PANDEMIC
from engine.data.periods import parse_span


def header(scene: Scene, pages: Mapping[str, Page], defaults: View) -> list[Any]:
    links = [
        widgets.Custom("PageLink", page=name, label=p.title)
        for name, p in pages.items()
        if p.listed
    ]
    estimation = [(0, "Full sample"), (1, "Real time")]
    return [
        html.Span("Macroscape", className="brand"),
        html.Nav(links),
        html.Span(className="spacer"),
        html.Span(f"{scene.data.title} · {scene.model.label}", className="muted"),
        *_exclusion(scene),
        widgets.segments("real_time", "Estimation", int(defaults.real_time), estimation),
        widgets.popup("Settings", _settings(scene, defaults)),
    ]


def _exclusion(scene: Scene) -> list[Any]:
    """A switch for the dataset's own exclusions or, where it has none, for the pandemic."""
    source, pandemic = scene.source, parse_span(PANDEMIC).at(scene.source.frequency)
    spans = source.excluded or (pandemic,)
    if not any(s.first <= scene.data.dates[-1] and s.last >= scene.data.dates[0] for s in spans):
        return []
    what = "the pandemic" if spans == (pandemic,) else words.listed([words.span(s) for s in spans])
    on = ",".join(map(str, spans))
    return [
        widgets.switch(
            "exclude", f"Leave out {what}", on if source.excluded else "none", on, "none"
        )
    ]


def _settings(scene: Scene, defaults: View) -> list[Any]:
    """The model's own settings come from its registry entry."""
    fields = []
    for name, spec in type(scene.model.settings).model_fields.items():
        label, value = spec.title or name, defaults.settings.get(name, spec.default)
        if spec.annotation is bool:
            control = widgets.select(
                name, label, str(value).lower(), [("true", "Yes"), ("false", "No")]
            )
        elif get_origin(spec.annotation) is Literal:
            control = widgets.select(
                name, label, value, [(o, str(o)) for o in get_args(spec.annotation)]
            )
        else:
            control = widgets.entry(
                name, label, value, numeric=spec.annotation in (int, float), optional=True
            )
        fields.append(widgets.field(label, control, hint=spec.description or "", param=name))
    whole = f"{scene.source.dates[0]}:{scene.source.dates[-1]}"
    sample = widgets.entry("sample", "Sample", numeric=False, placeholder=whole)
    rule = (
        ("min_mass", "Least mass of a mode", "A peak with less of the probability is not counted."),
        (
            "saddle",
            "Saddle threshold",
            "A peak joins a higher one if the pass between them is above this share of its height.",
        ),
    )
    return [
        html.H2(f"{scene.model.label} model"),
        *fields,
        widgets.field("Sample", sample, param="sample"),
        html.H2("Modes"),
        *(
            widgets.field(
                label,
                widgets.entry(name, label, getattr(defaults, name), optional=True),
                hint=hint,
                param=name,
            )
            for name, label, hint in rule
        ),
    ]
