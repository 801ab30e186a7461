"""The parts that pages are built from. The components here are defined in assets/*.js."""

import json
from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from components.figures import CHARTS
from components.state.scene import Scene

Option = tuple[Any, str] | tuple[Any, str, dict[str, Any]]


class Custom(Component):
    """One of the components in `window.components`."""

    _namespace = "components"
    _valid_wildcard_attributes: list[str] = []  # noqa: RUF012 - Dash's own declaration

    def __init__(self, kind: str, **props: Any) -> None:
        self._type, self._prop_names = kind, list(props)
        super().__init__(**props)


def data(**attributes: Any) -> dict[str, Any]:
    """`data-` attributes for the scripts, as JSON where they are not text."""
    return {
        f"data-{name}": value if isinstance(value, str) else json.dumps(value)
        for name, value in attributes.items()
    }


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def text(slot: str, tag: str = "span", className: str = "", **props: Any) -> Component:
    """Words that the server fills in by name, and that keep up with a drag."""
    return Custom("Text", slot=slot, tag=tag, className=className, **props)


def error(param: str) -> Component:
    return text(f"error:{param}", "p", "error")


def slider(param: str, label: str, value: Any, **scale: Any) -> Component:
    """In each control, `value` is what it shows while the URL does not set `param`."""
    return Custom("Slider", param=param, label=label, value=value, **scale)


def entry(
    param: str, label: str, value: Any = None, numeric: bool = True, **props: Any
) -> Component:
    return Custom("Entry", param=param, label=label, value=value, numeric=numeric, **props)


def select(param: str, label: str, value: Any, options: Sequence[Option]) -> Component:
    return Custom("Select", param=param, label=label, value=value, options=options)


def segments(param: str, label: str, value: Any, options: Sequence[Option]) -> Component:
    return Custom("Segments", param=param, label=label, value=value, options=options)


def switch(param: str, label: str, value: Any, on: Any, off: Any) -> Component:
    return Custom("Switch", param=param, label=label, value=value, on=on, off=off)


def go(label: Any, changes: dict[str, Any], className: str = "", **props: Any) -> Component:
    """A button that changes the view."""
    return html.Button(label, className=className, **data(go=changes), **props)


def act(
    label: Any,
    action: str,
    values: dict[str, Any] | None = None,
    className: str = "",
    confirm: str = "",
    **props: Any,
) -> Component:
    """A button that runs an action on the server, with `values` and those of the form around it."""
    return html.Button(
        label,
        className=className,
        **data(act=action, values=values or {}, confirm=confirm),
        **props,
    )


def box(name: str, label: str, value: str = "", tag: str = "input", **props: Any) -> Component:
    """A value for an action. Unlike an `entry`, it is not part of the view."""
    return Custom("Box", tag=tag, name=name, label=label, value=value, **props)


def choice(
    name: str, label: str, options: Sequence[tuple[Any, str]], value: Any = None
) -> Component:
    return box(name, label, value, "select", options=options)


def upload(
    label: Any, action: str, accept: str, className: str = "button", **props: Any
) -> Component:
    return Custom("Upload", label=label, act=action, accept=accept, className=className, **props)


def form(children: Sequence[Any], className: str = "stack") -> Component:
    return html.Div(list(children), className=className, **data(form=""))


def fold(label: str, children: Sequence[Any]) -> Component:
    """A form that opens when it is asked for."""
    return Custom("Fold", label=label, children=form(children))


def field(label: str, *controls: Component, hint: str = "", param: str = "") -> Component:
    """Controls with their visible label, and a place for the error that `param` may cause."""
    notes = [html.P(hint, className="muted")] if hint else []
    errors = [error(param)] if param else []
    return html.Div(
        [html.Span(label, className="name"), *controls, *notes, *errors], className="field"
    )


def popup(
    label: str, children: Sequence[Any], button: str = "button", className: str = ""
) -> Component:
    summary = html.Summary(label, className=button)
    return html.Details(
        [summary, html.Div(children, className="stack")], className=f"popup {className}"
    )


def chart(name: str, view: str | None = None, key: str = "") -> Component:
    """An empty chart, which its callback fills from the page's view, or from a `view` of its own.

    Those that follow the date also follow a drag.
    """
    live = not view and "origin" in CHARTS[name].uses and CHARTS[name].quick
    props = {"name": name, "view": view, "live": live, "content": None, "stamp": None}
    return Custom("Chart", id={"chart": key or name}, slot=key or name, **props)


def card(
    scene: Scene, name: str, titled: bool = True, height: float = 24, className: str = ""
) -> Component:
    """A chart with its heading, reading guide, downloads and source line.

    Unless it is `titled`, the page's headline states its finding and the caption leads.
    """
    heading = [text(f"title:{name}", "h2"), text(f"caption:{name}", "p", "muted")]
    source = CHARTS[name].source(scene)
    header = [
        html.Div(heading if titled else text(f"caption:{name}", "h2")),
        popup(
            "How to read",
            [html.P(CHARTS[name].guide), html.P(source, className="muted")],
            "button quiet",
        ),
        popup(
            "Download",
            [
                *(
                    html.Button(f.upper(), className="closes", **data(picture=f))
                    for f in ("png", "svg")
                ),
                Custom("Download", url=f"{name}.csv", label="CSV", className="button closes"),
            ],
            "button quiet",
            "menu",
        ),
        html.Button("Add to briefing", className="quiet", **data(collect="")),
    ]
    return html.Section(
        [html.Header(header), chart(name), html.P(source, className="source", title=source)],
        className=f"card {className}",
        style={"--height": f"{height}rem"},
    )


def lead(*between: Component, slot: str = "headline", **props: Any) -> Component:
    """The page's headline, and under it whatever limits the result."""
    note = html.Div(text("caution", "p", "caution"), className="note")
    return html.Div([text(slot, "h1", **props), *between, note], className="lead")


def horizon_control(scene: Scene, compact: bool = False) -> Component:
    options = [(h, f"+{h}") for h in range(1, scene.horizons + 1)]
    control = segments if len(options) <= 8 and not compact else select
    return field(
        f"{scene.data.period_word.title()}s ahead", control("horizon", "Horizon", 1, options)
    )
