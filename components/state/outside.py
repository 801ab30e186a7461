"""The outside forecasts of a view, and their contest with one model, made in the background.

In a URL, `outside` is the token of a person's upload. In a scene it is the stored record itself.
"""

from functools import lru_cache

from components.runtime.cache import key_of
from components.runtime.jobs import awaited
from components.state import backtests
from components.state.scene import Scene
from engine import MacroscapeError
from engine.core.errors import blame
from engine.data.outside import OutsideForecasts, stored
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.outside.contest import Contest
from engine.evaluation.outside.entry import contest, entered

USES = (*backtests.USES, "focus", "outside")
_parsed = lru_cache(maxsize=8)(stored.from_json)


def record(scene: Scene) -> OutsideForecasts:
    if not scene.view.outside:
        raise MacroscapeError(
            "This chart needs someone else's forecasts. Upload them under Models, Track record."
        )
    with blame("outside"):
        return _parsed(scene.view.outside)


def rival(scene: Scene) -> ModelSpec:
    """The model that is set against them: by default the last of those compared."""
    specs = backtests.compared(scene)
    return next((spec for spec in specs if spec.name == scene.view.focus), specs[-1])


def whole(scene: Scene) -> Contest:
    """With every outcome, the pandemic's too."""
    (replay, rows), spec, own = backtests.design(scene), rival(scene), record(scene)
    design = (replay.data.digest, replay.window, replay.refit_every, scene.view.outcome, rows)
    return awaited(
        key_of("contest", design, spec, scene.view.outside),
        "Backtesting on the same days",
        lambda progress: contest(entered(own, replay, rows), replay, [spec], progress),
    )


def shown(scene: Scene) -> Contest:
    """Without the pandemic, unless it is asked for or there is nothing else."""
    calm = (found := whole(scene)).without_pandemic()
    return found if scene.view.pandemic or not calm.horizons else calm
