"""Add a real-time data set to the data in use, on the Data page."""

from dataclasses import replace
from typing import Any

from dash import html
from pydantic import Field

from components.pages import widgets
from components.pages.actions import Form, Reply, Request, action
from components.pages.data_actions import switch_to
from components.pages.data_editor import labelled
from components.state.scene import Scene
from components.text import vintages
from engine import MacroscapeError
from engine import data as datasets
from engine.data.reading.options import MAX_CELLS

SUFFIX = ", with vintages"
HOLDS = [("", "levels, or work it out"), ("none", "the variable as it is")]


def form(scene: Scene) -> Any:
    data = scene.source
    variables = [(variable.name, variable.label) for variable in data.variables]
    about = (
        "Each release of a series as it was published: the Philadelphia Fed’s workbook, ALFRED’s "
        f"file, or rows of period, release date and value. Up to {datasets.MAX_BYTES / 1e6:g} MB "
        f"and {MAX_CELLS / 1e6:g} million values. It is saved with a copy of these data."
    )
    boxes = [
        labelled("Of", widgets.choice("variable", "Vintages of", variables, scene.growth.name)),
        labelled("The file holds", widgets.choice("how", "The file holds", HOLDS, "")),
        widgets.upload("Choose the file of vintages", "add_vintages", "", limit=datasets.MAX_BYTES),
    ]
    fields = [
        html.P(about, className="muted"),
        html.Div(boxes, className="row vintages"),
        widgets.text("vintages-fault", "p", "error", role="alert"),
    ]
    held = [html.P(f"In real time: {vintages.of_record(data)}", className="muted")]
    return html.Div([*held * bool(data.vintages), widgets.fold("Add vintages", fields)])


class _Vintages(Form):
    filename: str = Field(min_length=1, max_length=255)
    variable: str = ""
    how: str = ""


@action
def add_vintages(request: Request) -> Reply:
    """The data in use stay as they are. A copy that has the vintages is saved, and put in use."""
    given, data, folder = request.read(_Vintages), request.scene.source, request.workspace.folder
    variable = given.variable or data.names[data.growth]
    try:
        found = datasets.read_vintages(
            request.upload(datasets.MAX_BYTES), given.filename, series=variable
        )
        data = datasets.with_vintages(data, variable, found, given.how)
        name = data.name if data.name.endswith(SUFFIX) else _free(data.title, request)
        datasets.save(replace(data, title=name), name, overwrite=name == data.name, folder=folder)
    except MacroscapeError as error:
        flag = f"--vintage-transform {variable}=none"
        return Reply(texts={"vintages-fault": str(error).replace(flag, f"“{HOLDS[1][1]}”")})
    notice = f"Saved “{name}”. Real-time views now use its {len(found):,} vintages."
    return Reply(go=switch_to(name), notice=notice, texts={"vintages-fault": ""}, refresh=True)


def _free(title: str, request: Request) -> str:
    taken = {name.casefold() for name in datasets.saved_names(request.workspace.folder)}
    names = (f"{title[:58]}{f' {n}' * (n > 1)}{SUFFIX}" for n in range(1, len(taken) + 2))
    return next(name for name in names if name.casefold() not in taken)
