"""Briefing: what do I show the committee?"""

from typing import Any

from dash import html

from components.briefing.document import MOST_BYTES, Briefing, Slide
from components.briefing.exports import FORMATS
from components.briefing.exports.powerpoint import archive
from components.briefing.repository import BriefingRepository
from components.briefing.rolling import is_round
from components.briefing.templates import TEMPLATES
from components.pages import (
    briefing_actions,  # noqa: F401 - registers the page's actions
    widgets,
)
from components.pages.page import Page, Params, Regions
from components.pages.present import slide_query
from components.state.scene import Scene
from components.text.words import listed
from components.workspace import Workspace
from engine import MacroscapeError

TEMPLATE_NAMES = {
    "round": "Forecast round",
    "latest": "Latest outlook",
    "great-recession": "The Great Recession",
    "blank": "Blank",
}


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    briefings = workspace.briefings
    if not (key := briefings.current(scene.view.briefing)):
        return {"body": [_welcome()]}
    try:
        briefing = briefings.open(key)
    except MacroscapeError as error:
        message = html.P(f"{error} Its file is left as it is.", className="error", role="alert")
        return {"top": [html.Div(_library(briefings, key), className="toolbar"), message]}
    slides = [_row(key, briefing, index, slide) for index, slide in enumerate(briefing.shown)]
    hint = "Type on a slide to change its words. “Add to briefing” on any chart adds a slide here."
    return {
        "top": [
            html.Div(
                [*_library(briefings, key), *_tools(key, briefing, briefings.master.name)],
                className="toolbar desk",
            )
        ],
        "body": [
            html.Div(
                [html.H1(hint, className="muted"), *slides, *_removed(key, briefing)],
                className="slides",
            )
        ],
    }


def _starters(className: str) -> list[Any]:
    return [
        widgets.act(
            [html.Strong(TEMPLATE_NAMES[name]), html.Small(template.summary)],
            "new_briefing",
            {"template": name},
            className,
        )
        for name, template in TEMPLATES.items()
    ]


def _opener(className: str = "button") -> Any:
    return widgets.upload("Open a file", "open_briefing", ".json", className, limit=MOST_BYTES)


def _welcome() -> Any:
    return html.Div(
        [
            html.H1("Turn what you found into slides"),
            html.P(
                "Start from a template, on the data and the model chosen above. Or press "
                "“Add to briefing” on any chart."
            ),
            html.Div(_starters("starter"), className="tiles"),
            html.Div(
                [html.Span("From a colleague?", className="muted"), _opener()], className="row"
            ),
        ],
        className="stack welcome",
    )


def _library(briefings: BriefingRepository, key: str) -> list[Any]:
    options = [(other, briefings.title(other)[:70]) for other in briefings.keys()]  # noqa: SIM118
    chooser = widgets.select("briefing", "Briefing", key, options)
    new = widgets.popup("New", _starters("closes"), className="menu leftward")
    return [html.Div([chooser, new, _opener()], className="row")]


def master_choices(name: str) -> list[Any]:
    """The entries of an Export menu that set the master. `name` is the present one's, if any."""
    limit = f"One .pptx or .potx of up to {archive.MOST_BYTES / 1e6:g} MB, kept for you alone"
    label = "Replace your master…" if name else "Use your own master…"
    upload = widgets.upload(label, "upload_master", ".pptx,.potx", limit=archive.MOST_BYTES)
    note = html.Small(limit, style={"padding": "0 0.7rem 0.35rem"})
    removal = widgets.act("Remove your master", "remove_master", className="closes")
    return [upload, note, removal] if name else [upload, note]


def _tools(key: str, briefing: Briefing, master: str) -> list[Any]:
    def act(label: Any, action: str, className: str = "", **props: Any) -> Any:
        values = {"briefing": key} | props.pop("values", {})
        return widgets.act(label, action, values, className, **props)

    own = {"pptx": f"Editable, in your master “{master}”"} if master else {}
    formats = [
        act(
            [html.Strong(name), html.Small(own.get(suffix, summary))],
            "export_briefing",
            "closes",
            values={"format": suffix},
        )
        for suffix, (name, summary) in FORMATS.items()
    ]
    tools = [
        widgets.text("saving", className="muted", role="status"),
        act("Delete", "delete_briefing", "quiet", confirm=f"Delete “{briefing.title}” for good?"),
        act(
            "Roll forward to the next round" if is_round(briefing) else "Update to the latest data",
            "update_briefing",
            title="Makes a copy on today’s data. This briefing keeps its numbers.",
        ),
        widgets.popup("Export", [*formats, *master_choices(master)], className="menu"),
        _present("Present", key, briefing.shown[0], 0, "primary"),
    ]
    return [html.Span(className="spacer"), html.Div(tools, className="row")]


def _present(label: str, key: str, slide: Slide, index: int, className: str) -> Any:
    return html.Button(
        label, className=className, **widgets.data(show=slide_query(key, slide, index))
    )


def _row(key: str, briefing: Briefing, index: int, slide: Slide) -> Any:
    """The slide as it will be shown, with boxes for its words, and its notes beside it."""
    where = {"briefing": key, "slide": slide.id}

    def words(part: str, placeholder: str) -> Any:
        label = f"{part.title()} of slide {index + 1}"
        return widgets.Custom(
            "Words",
            **where,
            part=part,
            value=getattr(slide, part),
            label=label,
            placeholder=placeholder,
        )

    def button(label: str, verb: str, action: str, disabled: bool, **values: Any) -> Any:
        spoken = widgets.aria(label=f"{verb} slide {index + 1}")
        return widgets.act(
            label,
            action,
            where | values,
            "quiet",
            disabled=disabled,
            id=f"{verb}-{slide.id}",
            **spoken,
        )

    cover = slide.chart == "cover"
    chart = widgets.chart(slide.chart, slide_query(key, slide, index), slide.id)
    face = [
        words("title", "A title that states the finding"),
        widgets.Custom("Caption", slot=slide.id),
        html.Div(chart, className="figure"),
        words("text", "" if cover else "Left empty, the chart takes the whole width."),
        words("source", "Source"),
        html.P(index + 1, className="number"),
    ]
    buttons = [
        button("↑ Up", "Raise", "move_slide", index < 2, by=-1),
        button("↓ Down", "Lower", "move_slide", index in (0, len(briefing.shown) - 1), by=1),
        button("Remove", "Remove", "remove_slide", index == 0),
        html.Span(className="spacer"),
        _present("Present from here", key, slide, index, "quiet"),
    ]
    side = [
        html.Div(buttons, className="row"),
        *_review(slide, where),
        words("notes", "Speaker notes"),
        widgets.Custom("Conflicts", **where),
    ]
    return html.Section(
        [
            html.Div(face, className=f"slide {'cover' if cover else 'usual'}"),
            html.Div(side, className="stack"),
        ],
        className="sheet",
    )


def _review(slide: Slide, where: dict[str, str]) -> list[Any]:
    """Words that a person wrote are never rewritten, so after an update they need a look."""
    if not slide.review:
        return []
    said = f"To review: you wrote this slide’s {listed(slide.review)} for earlier data."
    done = widgets.act("Mark as reviewed", "review_slide", where)
    return [html.Div([html.Span(said, className="caution"), done], className="row", role="note")]


def _removed(key: str, briefing: Briefing) -> list[Any]:
    def restore(slide: Slide) -> Any:
        values = {"briefing": key, "slide": slide.id, "removed": False}
        button = widgets.act("Restore", "remove_slide", values, "quiet")
        return html.Div([button, html.Span(slide.title)], className="row unbroken")

    rows = [restore(slide) for slide in briefing.slides if slide.removed]
    return [html.Div([html.H2("Removed slides"), *rows])] if rows else []


PAGE = Page("Briefing", layout, lambda scene: {})
