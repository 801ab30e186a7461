"""A briefing on the projector. The URL holds the slide's view, so its chart stays live."""

from typing import Any
from urllib.parse import urlencode

from dash import html

from components import figures
from components.briefing.document import Slide
from components.briefing.geometry import layout_of
from components.briefing.repository import kept_name
from components.pages import widgets
from components.pages.date_slider import date_slider, date_text
from components.pages.page import Page, Params, Regions
from components.pages.shock_forms import handles
from components.state.scene import Scene
from components.state.view import View, parse_query, token_of
from components.text import words
from components.workspace import Workspace
from engine import MacroscapeError


def slide_query(briefing: str, slide: Slide, index: int) -> str:
    where = {"data": kept_name(briefing, slide.data), "briefing": briefing, "slide": index}
    return urlencode(parse_query(slide.view) | where)


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    key = scene.view.briefing
    try:
        slides = workspace.briefings.open(key).shown
    except MacroscapeError as error:
        back = widgets.go("Go to the briefings", {"page": "briefing", "query": ""})
        return {"body": [html.Div([html.H1(str(error)), back], className="stack welcome")]}
    index = min(scene.view.slide, len(slides) - 1)
    slide, queries = slides[index], [slide_query(key, s, i) for i, s in enumerate(slides)]
    face = widgets.Custom(
        "Slide",
        slide=slide.model_dump(include={"chart", "title", "text", "source", "notes"}),
        layout=layout_of(slide.chart, slide.text),
        index=index,
        queries=queries,
        home=View.parse(parse_query(queries[index])).query(),
        children=widgets.chart(slide.chart),
    )
    remote = [
        _button("‹", "previous", **widgets.aria(label="Previous slide")),
        html.Span(f"{index + 1} / {len(slides)}"),
        _button("›", "next", **widgets.aria(label="Next slide")),
        *_handles(scene, slide),
        html.Span(className="spacer"),
        _button("Return", "restore", title="Back to the slide as it was written (R)"),
        _button("Notes", "notes", title="N"),
        _button("Notes window", "window", title="For a second screen"),
        _button("Full screen", "fullscreen", title="F"),
        _button("Close", "close", title="Esc"),
    ]
    notes = html.Aside(className="notes", hidden=True, **widgets.aria(label="Speaker notes"))
    return {
        "body": [html.Div([face, notes, html.Div(remote, className="remote")], className="stage")]
    }


def _button(label: str, command: str, **props: Any) -> Any:
    return html.Button(label, **widgets.data(present=command), **props)


def _handles(scene: Scene, slide: Slide) -> list[Any]:
    """The date, and the first numbers of the scenario."""
    found = []
    if figures.follows_date(slide.chart, scene):
        date = [widgets.text("date", "strong"), date_slider(scene)]
        found.append(html.Div(date, className="handle wide"))
    if "scenarios" in figures.spec_of(slide.chart).uses:
        found += [
            html.Div(
                [html.Span(label), widgets.Custom("Reading", param=slider.param), slider],
                className="handle",
            )
            for label, slider in handles(scene)[:2]
        ]
    return found


def texts(scene: Scene) -> dict[str, str]:
    if scene.view.origin:
        scene.forecast, scene.responses  # noqa: B018 - refuses a date or a shock that cannot be shown
    view = {
        "view": scene.view.but(outside=token_of(scene.view.outside)).query(),
        "slide": str(scene.view.slide),
        "source": words.source(scene),
    }
    return date_text(scene) | view


PAGE = Page("Present", layout, texts, preload=True, listed=False)
