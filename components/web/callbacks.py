"""The two callbacks that run every page: one for the address, and one for each chart."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dash import MATCH, Dash, Input, Output, State, html, no_update
from plotly.io.json import to_json_plotly
from pydantic import BaseModel, validate_call

from components.pages import PAGES, page_named, widgets
from components.pages.header import header
from components.pages.page import Page, Params
from components.runtime.cache import key_of
from components.runtime.jobs import PendingError, person, when_missing
from components.state.scene import Scene
from components.state.view import View, parse_query
from components.web.drawing import chart_json, chart_key, error_json
from components.workspace import Workspace
from engine import MacroscapeError
from engine.core.errors import unknown

REGIONS = ("header", "top", "side", "body", "below", "dock")
_IN_A_BOX = re.compile(r"state\.\d+|baseline\..+|scenarios\.\d+\.(name|(shocks|paths)\.\d+\..+)")


def shell() -> html.Div:
    def toast(slot: str, className: str, role: str) -> html.Div:
        close = html.Button("Dismiss", **widgets.data(dismiss=slot))
        return html.Div([widgets.text(slot, role=role), close], className=f"toast {className}")

    return html.Div(
        [
            widgets.Custom("Address", id="address", address=None, refreshes=0),
            widgets.Custom("Shown", id="shown", data=None),
            html.Header(id="header"),
            html.Main([html.Div(id=region) for region in REGIONS[1:-1]]),
            html.Footer(id="dock"),
            html.Div(
                [
                    widgets.Custom("Jobs"),
                    toast("error", "alert", "alert"),
                    toast("notice", "", "status"),
                ],
                className="toasts",
            ),
        ],
        className="frame",
    )


class _Shown(BaseModel):
    """What the browser hands back of the page that it was last sent."""

    address: str
    page: str
    params: dict[str, str]
    regions: dict[str, str]


@dataclass(frozen=True)
class _Attempt:
    params: Params
    scene: Scene
    texts: dict[str, str]


def _attempt(workspace: Workspace, page: Page, params: Params) -> _Attempt:
    params = {**params, **page.start(page.scene(workspace, params))}
    scene = page.scene(workspace, params)
    scene.model_class, scene.pair  # noqa: B018 - the header needs these
    return _Attempt(params, scene, page.texts(scene))


def _param(error: MacroscapeError) -> str:
    return error.field.partition(".")[0]


def _retreats(params: Params, blamed: str, last_good: Params | None) -> Iterator[Params]:
    """Views to fall back on, nearest first: the last good value, the last good view, no value."""
    without = {name: value for name, value in params.items() if name != blamed}
    if last_good is not None:
        if blamed != "model" and last_good.get(blamed) != params.get(blamed):
            yield without | ({blamed: last_good[blamed]} if blamed in last_good else {})
        yield last_good
    yield without
    yield {}
    yield {"model": "kernel", "real_time": "0"}


def _resolve(
    workspace: Workspace, page: Page, query: str, last_good: Params | None
) -> tuple[Params, _Attempt, MacroscapeError | None]:
    """The parameters as typed, the nearest view to them that works, and what was wrong."""
    typed: Params = {}
    try:
        typed = parse_query(query)
        return typed, _attempt(workspace, page, typed), None
    except MacroscapeError as error:
        blamed = "model" if isinstance(error, PendingError) else _param(error)
        when_missing.set("skip")  # a view to fall back on is not worth a second job
        for params in _retreats(typed, blamed, last_good):
            try:
                return typed, _attempt(workspace, page, params), error
            except MacroscapeError:
                continue
        raise


def _repair(typed: Params, good: _Attempt, error: MacroscapeError | None) -> dict[str, str | None]:
    """Changes that bring the URL into line, sparing a mistake that stands in a box to be mended."""
    if isinstance(error, PendingError):
        return {}
    boxes = {"sample", "as_of", "saddle", "min_mass", *type(good.scene.settings).model_fields}
    spared = (
        _param(error)
        if error and (_IN_A_BOX.fullmatch(error.field) or error.field in boxes)
        else ""
    )
    names = {*typed, *good.params} - {spared, "" if error and error.field == "v" else "v"}
    return {
        name: good.params.get(name) for name in names if typed.get(name) != good.params.get(name)
    }


def prepare(workspace: Workspace, address: str) -> None:
    """Compute what the callbacks are about to be asked for."""
    name, _, query = address.partition("?")
    good = _attempt(workspace, page := page_named(name), parse_query(query))
    for chart in charts_in(page.layout(workspace, good.scene, good.params)):
        if not chart.view:
            chart_json(chart.name, good.scene)


def charts_in(part: Any) -> Iterator[Any]:
    """The Chart components in a page's regions, in their order."""
    if isinstance(part, dict | list | tuple):
        for child in part.values() if isinstance(part, dict) else part:
            yield from charts_in(child)
    elif isinstance(part, widgets.Custom) and hasattr(part, "stamp"):
        yield part
    elif hasattr(part, "children"):
        yield from charts_in(part.children)


def register(app: Dash, workspace: Workspace) -> None:
    defaults = View.parse(workspace.defaults)

    @app.callback(
        Output("shown", "data"),
        *(Output(region, "children") for region in REGIONS),
        Input("address", "address"),
        Input("address", "refreshes"),
        State("shown", "data"),
        prevent_initial_call=True,
    )
    @validate_call
    def show(address: str, refreshes: int | None, last: _Shown | None) -> list[Any]:
        name, _, query = address.partition("?")
        lost = None if name in PAGES else unknown("page", name, PAGES)
        name = "explore" if lost else name
        page = PAGES[name]
        typed, good, error = _resolve(workspace, page, query, last.params if last else None)
        repair = _repair(typed, good, error) | ({"page": name} if lost else {})
        # While a fit is awaited nothing is repaired, so the stand-in lends what the page starts on.
        mended = {k: v for k, v in {**good.params, **typed, **repair}.items() if v is not None}
        regions = {"header": header(good.scene, PAGES, defaults)} | page.layout(
            workspace, good.scene, mended
        )
        keys = {region: key_of(to_json_plotly(regions.get(region, []))) for region in REGIONS}
        error = error or lost
        shown = {
            "address": address,
            "page": name,
            "title": page.title,
            "params": good.params,
            "texts": good.texts,
            "error": error and error_json(error),
            "repair": repair,
            "preload": page.preload and not person.get(),  # a shared server waits to be asked
            "edition": good.scene.source.digest,
            "regions": keys,
        }
        stale = [
            region for region in REGIONS if not last or last.regions.get(region) != keys[region]
        ]
        return [
            shown,
            *(regions.get(region, []) if region in stale else no_update for region in REGIONS),
        ]

    @app.callback(
        Output({"chart": MATCH}, "content"),
        Output({"chart": MATCH}, "stamp"),
        Input("shown", "data"),
        State({"chart": MATCH}, "name"),
        State({"chart": MATCH}, "view"),
        State({"chart": MATCH}, "stamp"),
    )
    @validate_call
    def draw(
        shown: _Shown, name: str, view: str | None, stamp: dict[str, str] | None
    ) -> tuple[Any, Any]:
        """A chart that the change of view does not touch is not sent again."""
        try:
            page = page_named(shown.page)
            scene = (
                workspace.scene(parse_query(view)) if view else page.scene(workspace, shown.params)
            )
            key = chart_key(name, scene)
            if stamp and stamp.get("key") == key:
                return no_update, {"address": shown.address, "key": key}
            content = chart_json(name, scene)
            key = "" if content["job"] else key
        except MacroscapeError as error:
            key, content = "", {"title": "", "caption": "", "text": ""} | error_json(error)
        return content, {"address": shown.address, "key": key}
