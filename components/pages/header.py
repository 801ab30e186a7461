"""The bar above every page: the navigation, and how the model is estimated."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

from components.pages import widgets
from components.pages.page import Page
from components.state.scene import Scene
from components.state.view import View
from components.text import words
from engine.data.periods import parse_span
from engine.data.sources.named import PANDEMIC
from engine.models import MODELS
from engine.models.settings import Setting

PURPOSES = {
    "To forecast": ("recommended", "branching", "pool", "volatility"),
    "The papers' models": ("kernel", "distributional", "threshold", "switching", "rbf", "factor"),
    "Benchmarks": ("quantile", "historical", "var", "var-np", "bvar"),
}


def header(scene: Scene, pages: Mapping[str, Page], defaults: View) -> list[Any]:
    links = [
        widgets.Custom("PageLink", page=name, label=p.title)
        for name, p in pages.items()
        if p.listed
    ]
    return [
        html.Span("Macroscape", className="brand"),
        html.Nav(links),
        html.Span(scene.data.title, className="muted loaded", title=scene.data.title),
        _picker(scene, defaults),
        _estimation(scene, defaults),
        widgets.popup("Settings", _settings(scene, defaults)),
        html.A(
            "Help",
            href="manual/index.html",
            target="_blank",
            title="The manual, in a new tab",
            className="help",
        ),
    ]


def _estimation(scene: Scene, defaults: View) -> Any:
    """Data as of a day are always in real time, so the day stands in the choice's place."""
    if not (day := scene.data.day):
        choices = [(0, "Full sample"), (1, "Real time")]
        return widgets.segments("real_time", "Estimation", int(defaults.real_time), choices)
    label = f"As of {day.day} {day:%b %Y}"
    if not scene.view.as_of:
        return html.Span(label, className="muted")
    hint = f"{label}, estimated in real time. Press to use all the data."
    return widgets.go(f"{label} ×", {"as_of": None}, title=hint, **widgets.aria(label=hint))


def _picker(scene: Scene, defaults: View) -> Any:
    """Another model starts from its own defaults, and without a view that it cannot show."""
    cleared = dict.fromkeys(type(scene.settings).model_fields)
    options: list[widgets.Option] = [
        (
            name,
            model.label,
            cleared
            | {"model": name}
            | ({} if model.abilities.cumulative else {"cumulative": None}),
        )
        for name, model in MODELS.items()
    ]
    return model_menu("model", "Model", defaults.model, options)


def model_menu(param: str, label: str, value: str, options: Sequence[widgets.Option]) -> Any:
    """A menu whose models are grouped by purpose. Any option that is no model comes first."""
    named = {option[0]: option for option in options}
    listed = {name for names in PURPOSES.values() for name in names}
    groups = PURPOSES | {"Others": tuple(name for name in MODELS if name not in listed)}
    grouped = {title: [named[n] for n in names if n in named] for title, names in groups.items()}
    loose = [option for option in options if option[0] not in MODELS]
    return widgets.Custom(
        "Select",
        param=param,
        label=label,
        value=value,
        options=[*loose, *(option for own in grouped.values() for option in own)],
        groups=[(title, len(own)) for title, own in grouped.items() if own],
    )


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


def _setting(setting: Setting, value: Any) -> Any:
    name, label = setting.name, setting.title
    if setting.kind == "boolean":
        chosen = str(value).lower() in ("1", "true", "yes", "on")
        control = widgets.select(name, label, int(chosen), [(1, "Yes"), (0, "No")])
    elif setting.choices:
        control = widgets.select(name, label, value, [(c, str(c)) for c in setting.choices])
    else:
        control = widgets.entry(name, label, value, setting.kind != "string", optional=True)
    return widgets.field(label, control, hint=setting.description, param=name)


def _pair(scene: Scene) -> list[Any]:
    variables = [(v.name, v.label) for v in scene.data.variables]
    if len(variables) == 2:
        return []
    return [
        html.H2("Variables plotted"),
        *(
            widgets.field(label, widgets.select(label.lower(), label, name, variables))
            for label, name in zip(("Across", "Up"), scene.plotted, strict=True)
        ),
    ]


def _settings(scene: Scene, defaults: View) -> list[Any]:
    """The model's own settings come from its registry entry."""
    given = defaults.settings if defaults.model == scene.view.model else {}
    fields = [_setting(s, given.get(s.name, s.default)) for s in scene.model_class.menu(scene.data)]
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
        widgets.field("Sample", sample, param="sample"),
        *_exclusion(scene),
        *_pair(scene),
        html.H2(f"{scene.model_class.label} model"),
        html.P(scene.model_class.description, className="muted"),
        *fields,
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
