"""The track record against people: upload their forecasts, and see who has done better."""

import json
from dataclasses import replace
from typing import Any

from dash import html

from components.figures.outside import evidence, finding
from components.pages import shock_paths, widgets
from components.pages.actions import Form, Reply, Request, action
from components.runtime.jobs import PendingError
from components.state import backtests, outside
from components.state.scene import Scene
from components.storage import uploads
from components.text import outside as said
from engine import MacroscapeError
from engine.data import AmbiguityError, ReadOptions
from engine.data.outside import MAX_BYTES, read_outside, stored
from engine.evaluation.outside.entry import entered

LONGEST_NAME = 40


def opener() -> Any:
    """What can be uploaded, and what becomes of it."""
    kinds = (
        "Score a model against the Survey of Professional Forecasters or the Greenbook, as the "
        "Philadelphia Fed publishes them, or against your own record: a table with the columns "
        "date and period, and any of point, q05, q95 and probability."
    )
    limits = (
        f"Up to {MAX_BYTES / 1e6:g} MB and {stored.MOST_VALUES:,} forecasts. They are held for you "
        f"alone, for {uploads.LIFETIME // 86_400} days. A slide keeps them in its briefing."
    )
    button = widgets.upload(
        "Upload forecasts", "upload_outside", shock_paths.ACCEPT, "button primary", limit=MAX_BYTES
    )
    parts = [html.P(kinds), html.Div(button, className="row"), widgets.error("outside-file")]
    parts += [widgets.Custom("TableQuestion"), html.P(limits, className="muted")]
    return widgets.popup("Against people", parts)


def sides(scene: Scene) -> Any:
    """The two forecasters. Removing the outside one leads back to the models' own record."""
    name = outside.record(scene).name
    models = [(spec.name, spec.label) for spec in backtests.compared(scene)]
    chosen = widgets.select("focus", "Model to compare", models[-1][0], models)
    chip = widgets.go(
        f"{name} ✕", {"outside": None}, "chip", **widgets.aria(label=f"Remove {name}")
    )
    return html.Div([chip, widgets.field("against", chosen)], className="row")


def body(scene: Scene) -> list[Any]:
    cards = [
        widgets.card(scene, "outside-scores", titled=False, height=29),
        widgets.card(scene, "outside-reliability", height=29),
    ]
    kinds = len(outside.record(scene).values)
    return [
        widgets.text("outside-evidence", "p"),
        html.Div(cards, className="pair"),
        *([widgets.card(scene, "outside-table", height=7 + 1.9 * kinds)] if kinds > 1 else []),
        widgets.text("outside-notes", "p", "muted"),
    ]


def texts(scene: Scene, caution: str) -> dict[str, str]:
    """`caution` says how far the data are those of the time."""
    entered(record := outside.record(scene), *backtests.design(scene))
    try:
        contest = outside.shown(scene)
    except PendingError:
        return {"headline": f"Has the model done as well as {record.name}?", "caution": caution}
    return {
        "headline": finding(scene),
        "caution": " ".join([*contest.warnings, caution]),
        "outside-evidence": f"{evidence(scene)} {said.timing(contest)}",
        "outside-notes": " ".join(contest.record.notes),
    }


class _Upload(Form):
    filename: str = "Outside"
    answers: dict[str, str] = {}  # noqa: RUF012 - pydantic copies it


@action
def upload_outside(request: Request) -> Reply:
    """Only the forecasts that were read are kept, and not the file."""
    form, scene = request.read(_Upload), request.scene
    try:
        file = form.filename, request.upload(MAX_BYTES)
        record = read_outside(file, scene.data, options=ReadOptions.parse(form.answers))
        name = "".join(filter(str.isprintable, record.name))[:LONGEST_NAME].strip()
        record = replace(record, name=name or "Outside")
        given = entered(record, *backtests.design(scene)).horizons
        token = uploads.keep(request.workspace.folder, stored.to_json(record).encode())
    except AmbiguityError as error:
        choices = [(choice, f"{choice}: {text}") for choice, text in error.choices.items()]
        asked = {"text": error.question, "option": error.option, "choices": choices}
        return Reply(texts={"question": json.dumps(asked)})
    except MacroscapeError as error:
        raise MacroscapeError(str(error), "outside-file") from None
    nearest = {} if scene.view.horizon in given else {"horizon": given[0]}
    return Reply(go={"outside": token, **nearest}, texts={"question": ""})
