"""The Data page while a dataset is being made: the choices on the left, the preview on the right.

The controls read their values from the URL, so an edit redraws the preview and nothing else.
"""

from collections.abc import Sequence
from typing import Any, get_args

import pandas as pd
from dash import html

from components.figures.series import extent, series_figure
from components.pages import widgets
from components.pages.page import Regions
from components.state.draft import MOST_VARIABLES, Preview, Source
from components.text import words
from engine import Dataset, MacroscapeError
from engine import data as datasets
from engine.data import AmbiguityError, Column, Series, Table
from engine.data.periods import spoken
from engine.data.reading.options import DateStyle
from engine.data.shaping.transforms import TRANSFORM_WORDS
from engine.data.table import FREQUENCY_WORDS

_HEADINGS = ("Growth", "Financial conditions")
_AGGREGATIONS = [("mean", "mean"), ("last", "last value")]
_AGGREGATIONS += [(f"month{n}", f"month {n} of the quarter") for n in (1, 2, 3)]
_READ_OPTIONS: dict[str, tuple[str, Sequence[Any]]] = {
    "dates": ("Dates", get_args(DateStyle)),
    "decimal": ("Decimal mark", ("point", "comma")),
    "separator": ("Separator", ("comma", "semicolon", "tab", "bar", "space")),
    "frequency": ("Frequency, if stacked", ("M", "Q")),
}


def layout(preview: Preview) -> Regions:
    try:
        data = preview.data
    except MacroscapeError as error:
        heading = lead("Preview", [])
        plot = [
            widgets.Custom("Figure", figure=None, message=str(error)),
            widgets.Custom("Say", slot=_slot(error.field), text=str(error)),
        ]
        read = [table for table in preview.tables.values() if table.notes]
        details = [_understood([f"{table.source}: {' '.join(table.notes)}" for table in read])]
    else:
        heading = lead(f"Preview: {extent(data)}", _cautions(preview))
        plot = [widgets.Custom("Figure", figure=series_figure(data), message="")]
        details = [_understood(data.notes), _rows(data)]
    return {
        "top": [heading],
        "side": [html.Div([_editor(preview), _save(preview)], className="recipe")],
        "body": [
            html.Div(plot, className="card preview"),
            html.Div(details, className="pair understood"),
        ],
    }


def _save(preview: Preview) -> Any:
    default = preview.but(title="").title
    row = [
        widgets.entry("draft.title", "Dataset name", numeric=False, placeholder=default),
        widgets.act("Save and use", "save_data", className="primary"),
        widgets.Custom("Replace"),
        widgets.go("Discard", {"draft": None}, "quiet"),
    ]
    name = _labelled("Name the dataset", html.Div(row, className="row unbroken"))
    return html.Div(
        [widgets.text("save-fault", "p", "error", role="alert"), name], className="save"
    )


def lead(headline: str, cautions: Sequence[str]) -> Any:
    note = html.P(" ".join(cautions), className="caution", hidden=not cautions)
    return html.Div([html.H1(headline), html.Div(note, className="note")], className="lead")


def drop_zone(compact: bool = False) -> Any:
    limit = f"CSV, text, xlsx or xls, up to {datasets.MAX_BYTES / 1e6:g} MB each"
    hint = "" if compact else f"{limit}. You will see what was understood before anything is used."
    label = "+ Add files" if compact else "Drop files here, or click to choose"
    zone = widgets.Custom("Drop", label=label, hint=hint, limit=datasets.MAX_BYTES)
    return html.Div(
        [zone, widgets.text("refused", "p", "error lines", role="alert")], className="drop"
    )


def fred_form() -> Any:
    boxes = [
        _labelled("FRED series id", widgets.box("series", "FRED series id", placeholder="GDPC1")),
        _labelled(
            "Vintage, if past", widgets.box("day", "ALFRED vintage", placeholder="YYYY-MM-DD")
        ),
        widgets.act("Download", "add_fred"),
    ]
    fault = widgets.text("fred-fault", "p", "error", role="alert")
    return widgets.form([html.Div(boxes, className="fred"), fault])


def _labelled(label: str, control: Any) -> Any:
    return html.Div([html.Span(label, className="muted"), control], className="labelled")


def _slot(field: str) -> str:
    """Where the message about a field of the recipe goes, beside its control."""
    return "fault:" + ".".join(field.split(".")[:2])


def _fault(field: str) -> Any:
    return widgets.text(_slot(field), "p", "error")


def _icon(symbol: str, label: str, action: str, values: dict[str, Any], **props: Any) -> Any:
    spoken_label = widgets.aria(label=label)
    return widgets.act(symbol, action, values, "quiet", title=label, **spoken_label, **props)


def _editor(preview: Preview) -> Any:
    draft = preview.draft
    frequencies = [("", "automatic"), ("Q", "quarterly"), ("M", "monthly")]

    def entry(field: str, label: str, example: str) -> Any:
        box = widgets.entry(f"draft.{field}", label, numeric=False, placeholder=example)
        return _labelled(label, box)

    periods = [
        entry("sample", "Sample of the dataset", "all, or 1990Q1:2019Q4"),
        entry("exclude", "Left out of estimation", "none, or 2020Q1:2020Q3"),
        _labelled("Frequency", widgets.select("draft.frequency", "Frequency", "", frequencies)),
        entry("credit", "Source line on charts", "the files’ names"),
    ]
    full = len(draft.columns) >= MOST_VARIABLES or not preview.candidates
    rows = [
        *(_source(i, one, preview.readings[one.name]) for i, one in enumerate(draft.sources)),
        drop_zone(compact=True),
        *(_variable(preview, i, column) for i, column in enumerate(draft.columns)),
        widgets.act("+ Add a variable", "add_variable", hidden=full),
        html.Div(periods, className="grid"),
        _fault("sample"),
        _fault("exclude"),
        widgets.fold("Add a series from FRED", [fred_form()]),
    ]
    return html.Div(rows, className="stack editor")


def _covers(series: Series) -> str:
    return f"{FREQUENCY_WORDS[series.frequency]}, {series.first} to {series.last}"


def _source(index: int, source: Source, reading: Table | MacroscapeError) -> Any:
    summary = ""
    rows: list[Any] = []
    if isinstance(reading, Table):
        many = len(reading.series) > 1
        summary = f"{len(reading.series):,} series" if many else _covers(reading.series[0])
    elif isinstance(reading, AmbiguityError):
        answers = [
            widgets.act(
                f"{choice}: {meaning}" if reading.option == "sheet" else words.capital(meaning),
                "reread",
                {"index": index, reading.option: choice},
            )
            for choice, meaning in reading.choices.items()
        ]
        question = [html.Strong(reading.question), html.Div(answers, className="row")]
        rows = [html.Div(question, className="stack question", role="group")]
    else:
        rows = [html.P(str(reading).removeprefix(f"{source.name}: "), className="error")]
    heading = [
        html.Strong(source.name, className="saved", title=source.name),
        html.Span(summary, className="muted"),
        *([_read_options(index, source)] if source.kind == "file" else []),
        _icon("✕", f"Remove {source.name}", "remove_source", {"index": index}),
    ]
    return html.Div([html.Div(heading, className="row unbroken"), *rows], className="stack origin")


def _read_options(index: int, source: Source) -> Any:
    given = source.options.model_dump()
    fields = []
    for name, (label, values) in _READ_OPTIONS.items():
        options = [(v, FREQUENCY_WORDS.get(v, v.replace("-", " "))) for v in values]
        control = widgets.choice(name, label, [("", "automatic"), *options], given[name] or "")
        fields.append(_labelled(label, control))
    for name in ("sheet", "header_row", "encoding"):
        label = words.capital(name.replace("_", " "))
        box = widgets.box(name, label, given[name] or "", placeholder="automatic")
        fields.append(_labelled(label, box))
    again = widgets.act("Read again", "reread", {"index": index}, "primary closes")
    form = widgets.form([*fields, again], "grid")
    return widgets.popup("Options", [form], "button quiet")


def _variable(preview: Preview, index: int, column: Column) -> Any:
    path = f"draft.columns.{index}"
    heading = _HEADINGS[index] if index < len(_HEADINGS) else f"Variable {index + 1}"

    def control(make: Any, field: str, label: str, *more: Any, **props: Any) -> Any:
        return _labelled(label, make(f"{path}.{field}", f"{heading}: {label}", *more, **props))

    series: list[widgets.Option] = []
    deflators: list[widgets.Option] = [("", "nothing", {f"{path}.deflator": None})]
    for key, table in preview.tables.items():
        for one in table.series:
            value, reference = f"{key}/{one.name}", {"table": key, "series": one.name}
            label = one.name if len(preview.tables) == 1 else f"{one.name} · {key}"
            label = key if len(table.series) == 1 else label
            choose = {"act": "choose_series", "index": index, **reference}
            series.append((value, label if label == key else f"{label} ({_covers(one)})", choose))
            deflators.append((value, label, {f"{path}.deflator": reference}))
    deflator = f"{column.deflator.table}/{column.deflator.series}" if column.deflator else ""
    fields = [
        control(widgets.entry, "label", "Label", numeric=False, placeholder=column.name),
        control(widgets.entry, "unit", "Unit", numeric=False),
        control(widgets.select, "transform", "Transform", "none", list(TRANSFORM_WORDS.items())),
        control(widgets.segments, "bad", "Bad when", "low", [("low", "Low"), ("high", "High")]),
        control(widgets.select, "aggregation", "Aggregate by", "mean", _AGGREGATIONS),
        _labelled(
            "Deflate by",
            widgets.select(f"deflator-{index}", f"{heading}: Deflate by", deflator, deflators),
        ),
    ]
    chosen = f"{column.table}/{column.series}"
    top = [
        html.H2(heading),
        widgets.select(f"series-{index}", f"{heading}: Series", chosen, series),
        _icon("↑", f"Move {column.name} up", "raise_variable", {"index": index}, hidden=not index),
        _icon("✕", f"Remove the variable {column.name}", "remove_variable", {"index": index}),
    ]
    rows = [html.Div(top, className="row unbroken"), html.Div(fields, className="grid")]
    return html.Div([*rows, _fault(f"columns.{index}")], className="stack variable")


def _cautions(preview: Preview) -> list[str]:
    try:
        preview.check()
    except MacroscapeError as error:
        return [str(error), *datasets.cautions(preview.data)]
    return datasets.cautions(preview.data)


def _understood(notes: Sequence[str]) -> Any:
    items = html.Ul([html.Li(note) for note in notes])
    return html.Section([html.H2("What was understood"), items], hidden=not notes)


def _rows(data: Dataset) -> Any:
    """The first and the last rows, to check against the file."""

    def cell(value: float) -> Any:
        text = "–" if pd.isna(value) else words.number(value, 3 if abs(value) < 1000 else 1)
        return html.Td(text, className="number")

    count = len(data.dates)
    shown = range(count) if count <= 7 else (0, 1, 2, None, -3, -2, -1)
    head = [html.Th(v.label, className="number", title=v.label) for v in data.variables]
    body = [
        html.Tr(html.Td("⋮", colSpan=len(head) + 1))
        if row is None
        else html.Tr([html.Td(spoken(data.dates[row])), *map(cell, data.values[row])])
        for row in shown
    ]
    table = html.Table([html.Thead(html.Tr([html.Th("Period"), *head])), html.Tbody(body)])
    return html.Section([html.H2("First and last rows"), html.Div(table, className="table")])
