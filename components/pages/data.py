"""Data: what is loaded, how fresh is it, and how do I add mine?"""

from collections.abc import Sequence
from typing import Any

from dash import html

from components.figures.series import extent
from components.pages import countries, data_editor, data_vintages, widgets
from components.pages.data_actions import switch_to
from components.pages.page import Page, Params, Regions
from components.state.countries import ALL
from components.state.draft import Draft, Preview
from components.state.scene import Scene
from components.text import words
from components.workspace import Workspace
from engine import MacroscapeError
from engine import data as datasets
from engine.data import Entry, Vintage
from engine.data.listing import country_entry
from engine.data.shaping.build import WARNING
from engine.data.sources.countries import COUNTRIES, EVERY_COUNTRY, country_of, find_country
from engine.data.sources.country_data import held_countries
from engine.data.sources.gdp_vintages import NAME as US_VINTAGES
from engine.data.sources.gdp_vintages import vintages_status
from engine.data.sources.quality import series_ends

_ORIGINS = {"missing": "Not downloaded", "damaged": "Damaged: refresh it"}


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    if "draft" in typed:
        try:
            return data_editor.layout(Preview(workspace.folder, Draft.parse(typed)))
        except MacroscapeError as error:
            way_out = widgets.go("Discard the draft", {"draft": None})
            damage = html.P(f"The draft in this link is damaged. {error}", className="error")
            return {"top": [html.Div([damage, way_out], className="toolbar")]}
    entries = datasets.catalogue(workspace.folder)
    in_use = scene.view.data or workspace.followed
    if (country := find_country(in_use)) and in_use.casefold() not in _names(entries):
        entries.insert(0, country_entry(country, workspace.folder))
        in_use = entries[0].name
    stale = any(e.stale for e in entries if e.name == in_use) and not series_ends(scene.source)
    cautions = (
        ["These data are stale: later figures should be out. Refresh them below."] if stale else []
    )
    add = countries.picker(workspace, scene, in_use, typed.get("country", ""))
    add += [html.H2("Add your own"), data_editor.drop_zone(), data_editor.fred_form()]
    add.append(data_vintages.form(scene))
    top = [widgets.card(scene, "series", titled=False), html.Div(add, className="stack")]
    cautions += [n.removeprefix(WARNING) for n in scene.data.notes if n.startswith(WARNING)]
    return {
        "top": [
            data_editor.lead(
                f"{scene.data.title}: {extent(scene.data)}",
                cautions + datasets.cautions(scene.data),
            )
        ],
        "body": [html.Div(top, className="in-use")],
        "below": [
            html.Div(
                [_datasets(workspace, entries, in_use), _series(workspace, entries)],
                className="sections",
            )
        ],
    }


def _names(entries: Sequence[Entry]) -> set[str]:
    return {entry.name.casefold() for entry in entries}


def _section(title: str, hint: str, tools: Sequence[Any], *content: Any) -> Any:
    heading = [html.H2(title), html.Span(hint, className="muted"), html.Span(className="spacer")]
    return html.Section([html.Div([*heading, *tools], className="row"), *content], className="list")


def _table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Any:
    """The last cell of each row holds its buttons."""
    head = html.Tr([html.Th(name, scope="col") for name in (*columns, "")])
    body = [html.Tr([html.Td(cell) for cell in row]) for row in rows]
    return html.Table([html.Thead(head), html.Tbody(body)])


def _status(text: str, stale: bool) -> Any:
    return html.Span(words.capital(text), className="caution" if stale else "")


def _act(label: str, subject: str, action: str, values: dict[str, Any], **props: Any) -> Any:
    spoken = widgets.aria(label=f"{label} {subject}")
    return widgets.act(label, action, values, "quiet", **spoken, **props)


def _use(name: str, title: str, in_use: str) -> Any:
    if name == in_use:
        return html.Strong("In use", className="badge")
    return widgets.go("Use", switch_to(name), "quiet", **widgets.aria(label=f"Use {title}"))


def _datasets(workspace: Workspace, entries: Sequence[Entry], in_use: str) -> Any:
    rows: list[list[Any]] = []
    if not workspace.followed:
        data = workspace.data
        started = Entry("", data.title, data.names, data)
        buttons = [_use("", f"{data.title}, as started", in_use)]
        names = ", ".join(data.names)
        rows.append([data.title, "", names, started.span, "From the command line", buttons])
    for entry in sorted(entries, key=lambda entry: entry.status != "saved"):
        name, title, buttons = entry.name, entry.name, []
        if entry.data:
            source = {"kind": "dataset", "id": name}
            adapt = _act("Adapt", title, "add_source", source, title="Start a dataset from this")
            buttons += [_use(name, title, in_use), adapt]
        if entry.vintages:
            label = "Refresh" if entry.data else "Download"
            buttons.append(_act(label, title, "refresh_data", {"names": [name]}))
        if entry.vintages and (country := country_of(entry.vintages[0].key)):
            question = f"Remove the downloads for {country.title}?"
            buttons.append(
                _act("Remove", title, "remove_download", {"name": country.name}, confirm=question)
            )
        elif entry.status == "saved":
            question = f"Delete the saved dataset “{name}”?"
            buttons.append(_act("Delete", title, "delete_data", {"name": name}, confirm=question))
        status = _status(entry.status, entry.stale)
        variables = ", ".join(entry.variables)
        rows.append([entry.title, html.Code(name), variables, entry.span, status, buttons])
    rows += [_countries_row(workspace), _vintages_row(workspace)]
    return _section(
        "Datasets",
        "Nothing is downloaded until you ask.",
        [widgets.act("Refresh all", "refresh_data")],
        widgets.text("download-faults", "p", "error lines", role="alert"),
        _table(("Dataset", "Name", "Variables", "Periods", "Status"), rows),
    )


def _countries_row(workspace: Workspace) -> list[Any]:
    """One row for them all. The picker chooses among them."""
    held, total = len(held_countries(workspace.folder)), len(COUNTRIES)
    status = f"{held} of {total} downloaded" if held else "Not downloaded"
    label = "Refresh" if held == total else "Download"
    buttons = [_act(label, "every country", "refresh_data", {"names": [EVERY_COUNTRY]})]
    if held:
        buttons.insert(0, widgets.go("Compare", {"page": "history", "countries": ALL}, "quiet"))
    return [
        f"{total} European countries",
        html.Code(EVERY_COUNTRY),
        "gdp, clifs",
        "",
        status,
        buttons,
    ]


def _vintages_row(workspace: Workspace) -> list[Any]:
    held, title = vintages_status(workspace.folder), "Vintages of US GDP, for us"
    status = _ORIGINS.get(held.origin) or f"{held.vintage} vintage{', stale' * held.stale}"
    label = "Download" if held.origin == "missing" else "Refresh"
    buttons = [_act(label, "the vintages", "refresh_data", {"names": [US_VINTAGES]})]
    if held.origin != "missing":
        question = "Remove the vintages? Real time will then use today’s figures."
        values = {"name": US_VINTAGES}
        buttons.append(_act("Remove", "the vintages", "remove_download", values, confirm=question))
    shown = _status(status, held.stale or held.origin == "damaged")
    return [title, html.Code(US_VINTAGES), "gdp", held.last, shown, buttons]


def _series(workspace: Workspace, entries: Sequence[Entry]) -> Any:
    vintages = {one.key: one for entry in entries for one in entry.vintages}
    for key in datasets.downloaded_keys(workspace.folder):
        if not country_of(key):
            vintages.setdefault(key, datasets.vintage(key, workspace.folder))
    columns = ("Series", "Publisher", "Latest value", "Vintage", "Status")
    table = _table(columns, [_series_row(one) for one in vintages.values()])
    hint = html.P("One is stale once its next value should have been published.", className="muted")
    return html.Div(widgets.fold("Published series", [hint, table]), className="list")


def _series_row(one: Vintage) -> list[Any]:
    held = one.origin not in _ORIGINS
    status = _ORIGINS.get(one.origin) or one.origin + (", stale" if one.stale else "")
    source = {"kind": "feed", "id": one.key}
    buttons = [_act("Adapt", one.key, "add_source", source, title="Start a dataset from this")]
    refresh = _act("Refresh" if held else "Download", one.key, "refresh_data", {"names": [one.key]})
    return [
        html.Code(one.key), one.credit, one.last, one.vintage,
        _status(status, one.stale or one.origin == "damaged"),
        [*buttons, refresh] if held else [refresh],
    ]  # fmt: skip


def texts(scene: Scene) -> dict[str, str]:
    scene.model  # noqa: B018 - refuses data that the model cannot be estimated on
    return {}


PAGE = Page("Data", layout, texts)
