"""The backtests behind a view, made in the background and kept."""

import os
from dataclasses import replace

from components import theme
from components.cache import key_of
from components.jobs import SCHEDULER, awaited
from components.scene import Scene
from engine import Backtest, MacroscapeError
from engine.arrays import Floats
from engine.evaluation.entrants import Entrant, entrants
from engine.evaluation.replay import Replay
from engine.evaluation.running import compare, origins
from engine.evaluation.scores import joint_scores
from engine.models import MODELS, settings_of

USES = ("models", "first_origin", "window", "refit_every", "pandemic")
USUAL = ("kernel", "var", "volatility", "pool")


def field(scene: Scene) -> list[Entrant]:
    """By default the usual models, and the page's own unless it would take hours."""
    view = scene.view
    usual = [*USUAL, *[view.model] * scene.kind.abilities.quick_refits]
    found = entrants(scene.data, view.models or usual, view.seed)
    if len(found) > len(theme.MODELS) or any(e.name not in MODELS for e in found):
        raise MacroscapeError(f"Choose up to {len(theme.MODELS)} models, by name.", "models")
    return [replace(e, settings=scene.settings) if e.name == view.model else e for e in found]


def design(scene: Scene) -> tuple[Replay, range]:
    view, scheduler = scene.view, os.environ.get(SCHEDULER)
    replay = Replay(scene.data, scene.horizons, view.window, view.refit_every, scheduler=scheduler)
    return replay, origins(replay, field(scene), view.first_origin)


def _run(label: str, replay: Replay, runners: list[Entrant], rows: range) -> Backtest:
    asked = (replay.horizons, replay.window, replay.refit_every, replay.scorer.__name__)
    key = key_of("backtest", replay.data.digest, asked, runners, rows)
    return awaited(key, label, lambda progress: compare(replay, runners, rows, progress))


def whole(scene: Scene) -> Backtest:
    """With every outcome, the pandemic's too."""
    replay, rows = design(scene)
    return _run("Backtesting the models", replay, field(scene), rows)


def shown(scene: Scene, result: Backtest | None = None) -> Backtest:
    result = result or whole(scene)
    return result if scene.view.pandemic else result.without_pandemic()


def focus(scene: Scene, result: Backtest) -> str:
    """The model to look at closely: by default the last, which is the pool."""
    return scene.view.focus if scene.view.focus in result.entrants else [*result.entrants][-1]


def in_sample(scene: Scene, name: str) -> Floats:
    """The quantiles at the view's horizon of a model fitted to all the data."""
    result, own, horizon = whole(scene), scene.with_model(name), scene.view.horizon
    model = own.model
    return awaited(
        own.key("in sample", result.rows, result.scored[:, 0].tobytes(), horizon, uses=()),
        "Forecasting from every date",
        lambda progress: result.in_sample(model, horizon, progress)[:, -1],
    )


def tunable(scene: Scene) -> Entrant | None:
    """The first model that has a setting worth trying at several values."""
    return next((entrant for entrant in field(scene) if entrant.kind.trials), None)


def trials(scene: Scene, entrant: Entrant) -> Backtest:
    """That model at each of those values, under the value's name."""
    (name, values), *_ = entrant.kind.trials.items()
    settings = entrant.settings.model_dump()
    runners = [
        replace(
            entrant,
            name=str(value),
            settings=settings_of(scene.data, entrant.name, settings | {name: value}),
        )
        for value in values
    ]
    replay, rows = design(scene)
    replay = replace(replay, horizons=scene.data.per_year, scorer=joint_scores)
    return shown(scene, _run(f"Trying each {name}", replay, runners, rows))
