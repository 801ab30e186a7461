"""What the buttons on the Shocks page do."""

from typing import Any, Literal

from pydantic import Field

import engine
from components.pages.actions import Form, Reply, Request, action
from components.pages.shock_forms import FORMS, new_shock
from components.state import presets
from components.state.view import MOST_SCENARIOS
from components.storage import saved_scenarios
from components.text import words
from engine import MacroscapeError, Scenario
from engine.core.errors import blame, unknown
from engine.shocks.scenario import MOST_SHOCKS, Cap, Floor, Shift


def _active(request: Request) -> dict[str, Any]:
    if not request.scene.view.scenarios:
        raise MacroscapeError("There is no scenario on this page. Choose a preset.")
    return request.scene.view.scenarios[request.scene.active]


def _opened(request: Request, scenario: Scenario, **changes: Any) -> Reply:
    """Put a scenario in place of the one being edited, if it works on this outlook."""
    request.scene.but(**changes).baseline.shock(scenario)
    return Reply(go={f"scenarios.{request.scene.active}": scenario.to_dict(), **changes})


class _Choice(Form):
    index: int = Field(ge=0, lt=MOST_SHOCKS)
    kind: str
    variable: str


@action
def replace_shock(request: Request) -> Reply:
    choice, scene = request.read(_Choice), request.scene
    if choice.kind not in FORMS:
        raise unknown("kind of shock", choice.kind, FORMS)
    shock = new_shock(scene, choice.kind, scene.data.variables[scene.data.column(choice.variable)])
    return Reply(go={f"scenarios.{scene.active}.shocks.{choice.index}": shock})


@action
def add_shock(request: Request) -> Reply:
    """A shift of zero, which changes nothing until it is dragged."""
    scene, count = request.scene, len(_active(request).get("shocks", ()))
    if count >= MOST_SHOCKS:
        raise MacroscapeError(f"A scenario holds at most {MOST_SHOCKS} shocks. Remove one first.")
    shock = Shift(variable=(scene.growth if count else scene.financial).name, size=0.0)
    return Reply(go={f"scenarios.{scene.active}.shocks.{count}": shock.model_dump()})


@action
def add_scenario(request: Request) -> Reply:
    count = len(request.scene.view.scenarios)
    if count >= MOST_SCENARIOS:
        raise MacroscapeError(f"At most {MOST_SCENARIOS} scenarios fit side by side. Remove one.")
    copy = _active(request) | {"name": f"Scenario {'ABC'[count]}"}
    return Reply(go={f"scenarios.{count}": copy, "active": count})


@action
def preset(request: Request) -> Reply:
    name, scene = str(request.values.get("preset")), request.scene
    if name in presets.EXPERIMENTS:
        return _opened(request, presets.experiment(name), origin=presets.CRISIS, state=())
    return _opened(
        request, presets.adverse(scene) if name == "adverse" else presets.backstop(scene)
    )


@action
def save_scenario(request: Request) -> Reply:
    with blame(f"scenarios.{request.scene.active}"):
        scenario = Scenario.parse(_active(request))
    saved_scenarios.save(request.workspace.folder, scenario, bool(request.values.get("replace")))
    return Reply(notice=f"Saved “{scenario.name}”.", refresh=True)


@action
def open_scenario(request: Request) -> Reply:
    return _opened(
        request, saved_scenarios.load(request.workspace.folder, str(request.values.get("name")))
    )


@action
def delete_scenario(request: Request) -> Reply:
    saved_scenarios.delete(request.workspace.folder, str(request.values.get("name")))
    return Reply(refresh=True)


class _Goal(Form):
    variable: str
    kind: Literal["shift", "cap"]
    order: Literal["first", "last"]
    measure: Literal["growth_at_risk", "bad_mass"]
    target: float
    horizon: int


@action
def solve(request: Request) -> Reply:
    goal, scene = request.read(_Goal), request.scene
    mass = goal.measure == "bad_mass"
    if mass and not 0 <= goal.target <= 100:
        raise MacroscapeError("Give the mass in percent, from 0 to 100.", "target")
    found = engine.solve(
        scene.baseline, **goal.model_dump() | {"target": goal.target / (100 if mass else 1)}
    )
    name = "the tighter modes’ mass" if mass else scene.terms.at_risk
    start, end = (
        words.percent(x) if mass else words.amount(scene, scene.growth, x)
        for x in (found.baseline, found.value)
    )
    if found.shock is None:
        limit = " of up to five standard deviations" if goal.kind == "shift" else ""
        answer = f"No {goal.kind}{limit} does it. The nearest takes {name} from {start} to {end}."
        return Reply(texts={"solution": answer})
    shock, variable = found.shock, scene.data.variables[scene.data.column(goal.variable)]
    assert isinstance(shock, Cap | Floor | Shift)
    level = (
        shock.upper
        if isinstance(shock, Cap)
        else shock.lower
        if isinstance(shock, Floor)
        else shock.size
    )
    what = f"{shock.kind} of {words.amount(scene, variable, level)}"
    scenario = Scenario(name=f"Smallest {shock.kind} on {variable.label}"[:200], shocks=(shock,))
    return Reply(
        go={f"scenarios.{scene.active}": scenario.to_dict(), "horizon": goal.horizon},
        texts={"solution": f"A {what} takes {name} from {start} to {end}."},
    )


@action
def bands(request: Request) -> Reply:
    return Reply(go={"bands": request.scene.bands_key})
