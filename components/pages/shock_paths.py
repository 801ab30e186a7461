"""The Shocks page's forms and buttons for paths, the staff baseline, and tables of either."""

import json
from collections.abc import Callable
from typing import Any

from dash import html

import engine
from components.pages import widgets
from components.pages.actions import Form, Reply, Request, action
from components.state import presets
from components.state.scene import Scene
from components.state.view import MOST_SCENARIOS
from components.storage import saved_scenarios
from components.text import judgement
from engine import Baseline, Forecast, MacroscapeError, Scenario
from engine.core.errors import blame
from engine.data import AmbiguityError, ReadOptions
from engine.data.periods import spoken
from engine.rounds.baseline import read_baseline
from engine.rounds.centring import CentredForecast
from engine.shocks.paths.tables import MAX_BYTES, DatesError, Upload, read_scenario

ACCEPT = ".json,.csv,.tsv,.txt,.xlsx,.xls,.ods"
MEANINGS = {
    "imposed": ("Imposed", "It is set, and the rest react only afterwards. For stress tests."),
    "surprises": ("As surprises", "Each value is news when it comes, and the rest move with it."),
    "known": ("Known in full", "Only futures with this path are kept, so it informs earlier ones."),
}


def _boxes(scene: Scene, param: str, label: str, act: str) -> Any:
    return widgets.Custom("PathBoxes", param=param, label=label, count=scene.horizons, act=act)


def path_form(scene: Scene, path: dict[str, Any], at: str) -> Any:
    """`path` is as it stands in the URL, mistakes and all."""
    labels = {v.name: v.label for v in scene.data.variables}
    label, meaning = labels.get(str(path.get("variable")), "Path"), str(path.get("as", "imposed"))
    variables = [(name, f"Path of {text}") for name, text in labels.items()]
    meanings = [(name, text) for name, (text, _) in MEANINGS.items()]
    remove = widgets.go("✕", {at: None}, "quiet", **widgets.aria(label="Remove this path"))
    rows = [
        html.Div(
            [widgets.select(f"{at}.variable", "Path’s variable", "", variables), remove],
            className="row unbroken",
        ),
        widgets.error(f"{at}.variable"),
        _boxes(scene, f"{at}.values", label, "upload_scenario"),
        widgets.segments(f"{at}.as", "Meaning", "imposed", meanings),
        widgets.error(f"{at}.as"),
        html.P(MEANINGS.get(meaning, ("", ""))[1] + " A blank is free.", className="muted"),
        widgets.field(
            "Spread around each value (s.d.)",
            widgets.entry(f"{at}.sd", "Spread", 0),
            param=f"{at}.sd",
        ),
    ]
    return html.Div(rows, className="stack shock")


def baseline_form(scene: Scene, typed: Any, saved: list[Any]) -> Any:
    """`typed` is the URL's baseline, if it has one."""
    upload = widgets.upload("Open a table", "upload_baseline", ACCEPT)
    if not isinstance(typed, dict):
        hint = "Centre the model’s risks on your own medians: by period, or growth over a year."
        buttons = [upload, widgets.act("Type medians", "new_baseline")]
        rows = [html.P(hint, className="muted"), html.Div(buttons, className="row")]
        return html.Div([*rows, *saved], className="stack")
    labels, rows = {v.name: v.label for v in scene.data.variables}, []
    for i, row in enumerate(medians if isinstance(medians := typed.get("medians"), list) else []):
        row = row if isinstance(row, dict) else {}
        measure = "" if row.get("measure", "period") == "period" else f", {row['measure']}"
        label = f"Median {labels.get(str(row.get('variable')), 'value')}{measure}"
        rows += [
            html.Span(label, className="name"),
            _boxes(scene, f"baseline.medians.{i}.values", label, "upload_baseline"),
        ]
    methods = [("tilt", "Reweight the risks"), ("shift", "Shift them bodily")]
    buttons = [
        upload,
        widgets.act("Save baseline", "save_baseline"),
        widgets.go("Remove baseline", {"baseline": None}, "quiet"),
    ]
    return html.Div(
        [
            widgets.entry("baseline.name", "Baseline name", "Staff baseline", numeric=False),
            *rows,
            widgets.segments("baseline.method", "Centring", "tilt", methods),
            widgets.text("staff", "p", "muted"),
            html.Div(buttons, className="row"),
            *saved,
        ],
        className="stack",
    )


def texts(scene: Scene) -> dict[str, str]:
    forecast, response, staff = scene.baseline, scene.response, ""
    if isinstance(forecast, CentredForecast):
        said = (f"{judgement.distance(forecast)}.", judgement.farthest(forecast))
        staff = " ".join([*said, judgement.method(forecast)])
    return {
        "plausibility": response.plausibility.words if response.plausibility else "",
        "explanation": response.explanation,
        "staff": staff,
        "variables": json.dumps([(v.name, v.label) for v in scene.data.variables]),
        **{
            f"period:{o.horizon}": spoken(o.period) if o.period else f"+{o.horizon}"
            for o in forecast
        },
    }


class _Table(Form):
    filename: str = "Table"
    answers: dict[str, str] = {}  # noqa: RUF012 - pydantic copies it


def _question(text: str, option: str, choices: dict[str, str]) -> Reply:
    asked = {"text": text, "option": option, "choices": [*choices.items()]}
    return Reply(texts={"question": json.dumps(asked)})


def from_table(
    request: Request,
    read: Callable[..., tuple[Any, list[str]]],
    changes: Callable[[Any, Scene], dict[str, Any]],
    what: str,
) -> Reply:
    """Read an upload against the outlook, asking about whatever is in doubt."""
    form, scene = request.read(_Table), request.scene
    answers = dict(form.answers)
    moved = {"origin": answers.pop("origin"), "state": ()} if "origin" in answers else {}
    match = {key[6:]: answers.pop(key) for key in [*answers] if key.startswith("match.")}
    try:
        scene, file = scene.but(**moved), Upload(form.filename, request.upload(MAX_BYTES))
        found, notes = read(file, scene.baseline, match, ReadOptions.parse(answers), scene.origin)
        go = moved | changes(found, scene)
        return Reply(go=go, texts={"question": "", "table-notes": " ".join(notes)})
    except AmbiguityError as error:
        named = error.option.startswith("match.")
        choices = {c: text if named else f"{c}: {text}" for c, text in error.choices.items()}
        return _question(error.question, error.option, choices)
    except MacroscapeError as error:
        if isinstance(error, DatesError) and error.origin in scene.origins:
            move = {str(error.origin): f"Forecast from {spoken(error.origin)}"}
            return _question(str(error), "origin", move)
        raise MacroscapeError(f"{error} Your {what} is unchanged.", "scenario-file") from None


@action
def upload_scenario(request: Request) -> Reply:
    def changes(scenario: Scenario, scene: Scene) -> dict[str, Any]:
        scene.baseline.shock(scenario)
        tab = {"tab": "paths"} if scenario.paths else {}
        return {f"scenarios.{scene.active}": scenario.to_dict(), **tab}

    return from_table(request, read_scenario, changes, "scenario")


def _plain(scene: Scene) -> Forecast:
    return scene.but(baseline=None, state=()).baseline


def _centring(baseline: Baseline, scene: Scene) -> dict[str, Any]:
    """The changes that centre the page on a baseline, at its own date, if that works."""
    origin = baseline.origin or str(scene.origin)
    dated = baseline.model_copy(update={"origin": origin})
    engine.centre(_plain(scene.but(origin=origin)), dated)
    return {"baseline": dated.to_dict(), "origin": origin, "state": ()}


@action
def upload_baseline(request: Request) -> Reply:
    """One that is too far away to tilt to is shifted to, which the page then says."""

    def changes(baseline: Baseline, scene: Scene) -> dict[str, Any]:
        try:
            return _centring(baseline, scene)
        except MacroscapeError:
            return _centring(baseline.model_copy(update={"method": "shift"}), scene)

    return from_table(request, read_baseline, changes, "baseline")


@action
def new_baseline(request: Request) -> Reply:
    """It starts at the model's own medians for a year."""
    scene = request.scene
    year = [outlook.growth.quantile(0.5) for outlook in _plain(scene)][: scene.data.per_year]
    values = [presets.rounded(scene, scene.growth, value) for value in year]
    document = {"format": 1, "medians": [{"variable": scene.growth.name, "values": values}]}
    return Reply(go=_centring(Baseline.parse(document), scene))


@action
def save_baseline(request: Request) -> Reply:
    if (staff := request.scene.staff) is None:
        raise MacroscapeError("There is no baseline on this page. Open or type one.")
    saved_scenarios.save(request.workspace.folder, staff, bool(request.values.get("replace")))
    return Reply(notice=f"Saved “{staff.name}”.", refresh=True)


@action
def open_baseline(request: Request) -> Reply:
    name = str(request.values.get("name"))
    baseline = saved_scenarios.load(request.workspace.folder, name, Baseline)
    return Reply(go=_centring(baseline, request.scene))


@action
def delete_baseline(request: Request) -> Reply:
    saved_scenarios.delete(request.workspace.folder, str(request.values.get("name")), Baseline)
    return Reply(refresh=True)


@action
def add_path(request: Request) -> Reply:
    """A year at the medians on screen, of a variable that has no path yet."""
    scene = request.scene
    scenario, after = scene.response.scenario, scene.response.counterfactual
    used = {path.variable for path in scenario.paths}
    free = [v for v in (scene.financial, *scene.data.variables) if v.name not in used]
    if not free:
        raise MacroscapeError("Every variable has a path already. Change one of those.")
    name, length = free[0].name, scene.data.per_year if scene.model.abilities.held_shocks else 1
    taken = {h for shock in scenario.shocks if shock.variable == name for h in shock.horizons}
    values = [
        None
        if h in taken
        else presets.rounded(scene, free[0], after[h].marginal(name).quantile(0.5))
        for h in range(1, length + 1)
    ]
    document = scenario.to_dict()
    document["paths"] = [*document.get("paths", ()), {"variable": name, "values": values}]
    with blame(f"scenarios.{scene.active}"):
        added = Scenario.parse(document).to_dict()
    return Reply(go={f"scenarios.{scene.active}": added, "tab": "paths"})


@action
def draft_scenario(request: Request) -> Reply:
    count = len(request.scene.scenarios)
    if (draft := request.scene.weighing.draft()) is None:
        return Reply(notice="No tail lacks as much as 1%, so no further scenario is needed.")
    if count >= MOST_SCENARIOS:
        raise MacroscapeError(f"At most {MOST_SCENARIOS} scenarios fit side by side. Remove one.")
    return Reply(go={f"scenarios.{count}": draft.to_dict(), "active": count})
