"""A draft's sources on the Data page: how each was read, its questions, and its cells."""

from collections.abc import Sequence
from typing import Any, get_args

from dash import html

from components.pages import widgets
from components.state.draft import Preview, Source, corners
from components.text import words
from engine import MacroscapeError
from engine.data import AmbiguityError, Series, Table
from engine.data.reading.options import DateStyle, Lines
from engine.data.table import FREQUENCY_WORDS

_CHOSEN: dict[str, tuple[str, Sequence[Any]]] = {
    "dates": ("Dates", get_args(DateStyle)),
    "decimal": ("Decimal mark", ("point", "comma")),
    "separator": ("Separator", ("comma", "semicolon", "tab", "bar", "space")),
    "frequency": ("Frequency, if stacked", ("M", "Q")),
    "release": ("Release, if several", ("latest", "first")),
    "between": ("Between irregular dates", ("hold", "missing")),
}
_TYPED = {
    "sheet": ("Sheet", "automatic"),
    "header_row": ("Header row", "automatic"),
    "encoding": ("Encoding", "automatic"),
    "missing": ("Also missing", "as in -1; x"),
    "start": ("First period, if undated", "as in 1973Q1"),
}
_POINTED = {"dates_in": "Dates", "names_in": "Names", "series_in": "Series"}
_MOST_SHEETS = 12


def labelled(label: str, control: Any) -> Any:
    return html.Div([html.Span(label, className="muted"), control], className="labelled")


def icon(symbol: str, label: str, action: str, values: dict[str, Any], **props: Any) -> Any:
    spoken_label = widgets.aria(label=label)
    return widgets.act(symbol, action, values, "quiet", title=label, **spoken_label, **props)


def covers(series: Series) -> str:
    return f"{FREQUENCY_WORDS[series.frequency]}, {series.first} to {series.last}"


def source(index: int, one: Source, reading: Table | MacroscapeError) -> Any:
    """A source's line in the editor, with its question or its fault under it."""
    summary = ""
    rows: list[Any] = []
    if isinstance(reading, Table):
        many = len(reading.series) > 1
        summary = f"{len(reading.series):,} series" if many else covers(reading.series[0])
    elif isinstance(reading, AmbiguityError):
        rows = [_question(index, reading)]
    else:
        rows = [html.P(str(reading).removeprefix(f"{one.name}: "), className="error")]
    show = widgets.go(
        "Cells",
        {"draft.pointing": one.name},
        "quiet",
        **widgets.aria(label=f"Show the cells of {one.name}"),
    )
    heading = [
        html.Strong(one.name, className="saved", title=one.name),
        html.Span(summary, className="muted"),
        *([show, _options(index, one)] if one.kind == "file" else []),
        icon("✕", f"Remove {one.name}", "remove_source", {"index": index}),
    ]
    return html.Div([html.Div(heading, className="row unbroken"), *rows], className="stack origin")


def _question(index: int, asked: AmbiguityError) -> Any:
    if asked.free:
        box = widgets.box(asked.option, "First period", placeholder=" or ".join(asked.choices))
        answers = widgets.form([box, widgets.act("Use it", "reread", {"index": index})], "row")
    else:
        buttons = [
            widgets.act(
                f"{choice}: {meaning}" if asked.option == "sheet" else words.capital(meaning),
                "reread",
                {"index": index, asked.option: choice},
            )
            for choice, meaning in asked.choices.items()
        ]
        answers = html.Div(buttons, className="row")
    return html.Div(
        [html.Strong(asked.question), answers], className="stack question", role="group"
    )


def _options(index: int, one: Source) -> Any:
    given = one.options.model_dump()
    fields = []
    for name, (label, values) in _CHOSEN.items():
        options = [(v, FREQUENCY_WORDS.get(v, v.replace("-", " "))) for v in values]
        control = widgets.choice(name, label, [("", "automatic"), *options], given[name] or "")
        fields.append(labelled(label, control))
    for name, (label, example) in _TYPED.items():
        box = widgets.box(name, label, given[name] or "", placeholder=example)
        fields.append(labelled(label, box))
    again = widgets.act("Read again", "reread", {"index": index}, "primary closes")
    return widgets.popup("Options", [widgets.form([*fields, again], "grid")], "button quiet")


def cells(preview: Preview) -> Any:
    """The cells of the file that was asked for, or else of the first that is in doubt, if any."""
    draft = preview.draft
    files = [(i, one) for i, one in enumerate(draft.sources) if one.kind == "file"]
    asked_for = [(i, one) for i, one in files if one.name == draft.pointing]
    for index, one in asked_for or [(i, one) for i, one in files if one.name not in preview.tables]:
        if sheets := corners(preview.home, one):
            return widgets.Custom(
                "Cells",
                index=index,
                name=one.name,
                sheets=list(sheets.items())[:_MOST_SHEETS],
                parts=[
                    [option, label, *_pointed_at(getattr(one.options, option))]
                    for option, label in _POINTED.items()
                ],
                closable=one.name in preview.tables,
            )
    return None


def _pointed_at(text: str | None) -> tuple[bool, Sequence[int]]:
    lines = Lines.parse(text) if text else Lines(True, ())
    return lines.are_columns, lines.positions[:500]
