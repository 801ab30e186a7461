"""The Data page while a dataset is being made: the choices on the left, the preview on the right.

The controls read their values from the URL, so an edit redraws the preview and nothing else.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from dash import html

from components.figures.series import extent, series_figure
from components.pages import data_files, widgets
from components.pages.data_files import covers, icon, labelled
from components.pages.page import Regions
from components.state.draft import MOST_VARIABLES, Preview, typed_bounds
from components.text import words
from engine import Dataset, MacroscapeError
from engine import data as datasets
from engine.data import Column
from engine.data.periods import spoken
from engine.data.shaping.build import WARNING
from engine.data.shaping.transforms import TRANSFORM_WORDS

_RATES = [
    ("annualised", "annualised"), ("period", "on the period before"),
    ("yoy", "year on year"), ("none", "no growth of output"),
]  # fmt: skip
_INFERRED = "Taking "  # how the note on roles, rates and bounds begins
_AGGREGATIONS = [("mean", "mean"), ("last", "last value")]
_AGGREGATIONS += [(f"month{n}", f"month {n} of the quarter") for n in (1, 2, 3)]


def layout(preview: Preview) -> Regions:
    data = None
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
        notes = [note for note in data.notes if not note.startswith((WARNING, _INFERRED))]
        details = [_understood(notes), _rows(data)]
    cells = data_files.cells(preview)
    return {
        "top": [heading],
        "side": [html.Div([_editor(preview, data), _save(preview)], className="recipe")],
        "body": [
            html.Div(plot, className="card preview") if cells is None else cells,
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
    name = labelled("Name the dataset", html.Div(row, className="row unbroken"))
    return html.Div(
        [widgets.text("save-fault", "p", "error", role="alert"), name], className="save"
    )


def lead(headline: str, cautions: Sequence[str]) -> Any:
    note = html.P(" ".join(cautions), className="caution", hidden=not cautions)
    return html.Div([html.H1(headline), html.Div(note, className="note")], className="lead")


def drop_zone(compact: bool = False) -> Any:
    limit = (
        f"CSV, text, Excel, Stata, MATLAB, R or Parquet, up to {datasets.MAX_BYTES / 1e6:g} MB each"
    )
    hint = "" if compact else f"{limit}. You will see what was understood before anything is used."
    label = "+ Add files" if compact else "Drop files here, or click to choose"
    zone = widgets.Custom("Drop", label=label, hint=hint, limit=datasets.MAX_BYTES)
    return html.Div(
        [zone, widgets.text("refused", "p", "error lines", role="alert")], className="drop"
    )


def fred_form() -> Any:
    boxes = [
        labelled("FRED series id", widgets.box("series", "FRED series id", placeholder="GDPC1")),
        labelled(
            "Vintage, if past", widgets.box("day", "ALFRED vintage", placeholder="YYYY-MM-DD")
        ),
        widgets.act("Download", "add_fred"),
    ]
    fault = widgets.text("fred-fault", "p", "error", role="alert")
    return widgets.form([html.Div(boxes, className="fred"), fault])


def _slot(field: str) -> str:
    """Where the message about a field of the recipe goes, beside its control."""
    return "fault:" + ".".join(field.split(".")[:2])


def _fault(field: str) -> Any:
    return widgets.text(_slot(field), "p", "error")


def _editor(preview: Preview, data: Dataset | None) -> Any:
    draft = preview.draft
    notes = (note for note in (data.notes if data else ()) if note.startswith(_INFERRED))
    inferred = " ".join(note.rpartition(" To change")[0] or note for note in notes)
    frequencies = [("", "automatic"), ("Q", "quarterly"), ("M", "monthly")]

    def entry(field: str, label: str, example: str) -> Any:
        box = widgets.entry(f"draft.{field}", label, numeric=False, placeholder=example)
        return labelled(label, box)

    periods = [
        entry("sample", "Sample of the dataset", "all, or 1990Q1:2019Q4"),
        entry("exclude", "Left out of estimation", "none, or 2020Q1:2020Q3"),
        labelled("Frequency", widgets.select("draft.frequency", "Frequency", "", frequencies)),
        entry("credit", "Source line on charts", "the files’ names"),
    ]
    full = len(draft.columns) >= MOST_VARIABLES or not preview.candidates
    rows = [
        *(
            data_files.source(i, one, preview.readings[one.name])
            for i, one in enumerate(draft.sources)
        ),
        drop_zone(compact=True),
        html.P(inferred, className="muted inferred", hidden=not inferred),
        *(_variable(preview, i, data) for i in range(len(draft.columns))),
        _fault("bounds"),
        widgets.act("+ Add a variable", "add_variable", hidden=full),
        html.Div(periods, className="grid"),
        _fault("sample"),
        _fault("exclude"),
        widgets.fold("Add a series from FRED", [fred_form()]),
    ]
    return html.Div(rows, className="stack editor")


def _variable(preview: Preview, index: int, data: Dataset | None) -> Any:
    path, column = f"draft.columns.{index}", preview.draft.columns[index]
    roles = {"growth": "Growth", "financial": "Financial conditions"}
    if data and data.rate == "none":
        roles["growth"] = "Variable at risk"
    heading = roles.get(column.role, f"Variable {index + 1}")

    def control(make: Any, field: str, label: str, *more: Any, **props: Any) -> Any:
        return labelled(label, make(f"{path}.{field}", f"{heading}: {label}", *more, **props))

    series: list[widgets.Option] = []
    deflators: list[widgets.Option] = [("", "nothing", {f"{path}.deflator": None})]
    for key, table in preview.tables.items():
        for one in table.series:
            value, reference = f"{key}/{one.name}", {"table": key, "series": one.name}
            label = one.name if len(preview.tables) == 1 else f"{one.name} · {key}"
            label = key if len(table.series) == 1 else label
            choose = {"act": "choose_series", "index": index, **reference}
            series.append((value, label if label == key else f"{label} ({covers(one)})", choose))
            deflators.append((value, label, {f"{path}.deflator": reference}))
    deflator = f"{column.deflator.table}/{column.deflator.series}" if column.deflator else ""
    settled = data.variables[index] if data else None
    bounds = typed_bounds(settled.bounds) if settled and settled.bounded else "none, or 0:1"
    fields = [
        control(widgets.entry, "label", "Label", numeric=False, placeholder=column.name),
        control(widgets.entry, "unit", "Unit", numeric=False),
        control(widgets.select, "transform", "Transform", "none", list(TRANSFORM_WORDS.items())),
        control(widgets.segments, "bad", "Bad when", "low", [("low", "Low"), ("high", "High")]),
        control(widgets.entry, "bounds", "Bounds", numeric=False, placeholder=bounds),
    ]
    if column.role == "growth":
        found = settled.rate if settled and not column.rate else None
        guess = f"{dict(_RATES)[found]} (inferred)" if found else "inferred"
        fields.append(control(widgets.select, "rate", "Rate", "", [("", guess), *_RATES]))
    if _may_aggregate(preview, column, data):
        fields.append(control(widgets.select, "aggregation", "Aggregate by", "mean", _AGGREGATIONS))
    deflate = widgets.select(f"deflator-{index}", f"{heading}: Deflate by", deflator, deflators)
    fields.append(labelled("Deflate by", deflate))
    parts: list[widgets.Option] = [
        (role, name, {"act": "choose_role", "index": index, "role": role})
        for role, name in roles.items()
    ]
    parts += [("other", heading)] * (column.role == "other")
    chosen = f"{column.table}/{column.series}"
    top = [
        widgets.select(f"role-{index}", f"Role of {column.name}", column.role, parts),
        widgets.select(f"series-{index}", f"{heading}: Series", chosen, series),
        icon("↑", f"Move {column.name} up", "raise_variable", {"index": index}, hidden=not index),
        icon("✕", f"Remove the variable {column.name}", "remove_variable", {"index": index}),
    ]
    rows = [html.Div(top, className="row unbroken"), html.Div(fields, className="grid")]
    return html.Div([*rows, _fault(f"columns.{index}")], className="stack variable")


def _may_aggregate(preview: Preview, column: Column, data: Dataset | None) -> bool:
    """Series that have the dataset's frequency already need no such choice."""
    if data is None or column.aggregation != "mean":
        return True
    used = filter(None, (column, column.deflator))
    return any(preview.tables[one.table][one.series].frequency != data.frequency for one in used)


def _cautions(preview: Preview) -> list[str]:
    read = [note.removeprefix(WARNING) for note in preview.data.notes if note.startswith(WARNING)]
    try:
        preview.check()
    except MacroscapeError as error:
        read.insert(0, str(error))
    return [*read, *datasets.cautions(preview.data)]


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
