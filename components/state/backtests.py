"""The backtests behind a view, made in the background and kept."""

import os
from dataclasses import replace

from components.runtime.cache import key_of
from components.runtime.jobs import SCHEDULER, awaited
from components.state.scene import Scene
from components.style import theme
from engine import Backtest, MacroscapeError
from engine.core.arrays import Floats
from engine.evaluation.backtest import compare, origins
from engine.evaluation.model_spec import ModelSpec, model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.scores import joint_scores
from engine.models import MODELS, settings_of

USES = ("models", "first_origin", "window", "refit_every", "pandemic", "outcome")
USUAL = ("kernel", "var", "quantile", "pool", "recommended")


def compared(scene: Scene) -> list[ModelSpec]:
    """By default the usual models, and the page's own unless it would take hours."""
    view = scene.view
    usual = [*USUAL, *[view.model] * scene.model_class.abilities.quick_refits]
    found = model_specs(scene.data, view.models or usual, view.seed)
    if len(found) > len(theme.MODELS) or any(e.name not in MODELS for e in found):
        raise MacroscapeError(f"Choose up to {len(theme.MODELS)} models, by name.", "models")
    return [replace(e, settings=scene.settings) if e.name == view.model else e for e in found]


def design(scene: Scene) -> tuple[Replay, range]:
    view, scheduler = scene.view, os.environ.get(SCHEDULER)
    replay = Replay(
        scene.data,
        scene.horizons,
        view.window,
        view.refit_every,
        scheduler=scheduler,
        outcome=view.outcome,
    )
    return replay, origins(replay, compared(scene), view.first_origin)


def _run(label: str, replay: Replay, specs: list[ModelSpec], rows: range) -> Backtest:
    asked = (
        replay.horizons,
        replay.window,
        replay.refit_every,
        replay.scorer.__name__,
        replay.outcome,
    )
    key = key_of("backtest", replay.data.digest, asked, specs, rows)
    return awaited(key, label, lambda progress: compare(replay, specs, rows, progress))


def whole(scene: Scene) -> Backtest:
    """With every outcome, the pandemic's too."""
    replay, rows = design(scene)
    return _run("Backtesting the models", replay, compared(scene), rows)


def shown(scene: Scene, result: Backtest | None = None) -> Backtest:
    result = result or whole(scene)
    return result if scene.view.pandemic else result.without_pandemic()


def focus(scene: Scene, result: Backtest) -> str:
    """The model to look at closely: by default the last."""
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


def tunable(scene: Scene) -> ModelSpec | None:
    """The first model that has a setting worth trying at several values."""
    return next((spec for spec in compared(scene) if spec.model_class.trials), None)


def trials(scene: Scene, spec: ModelSpec) -> Backtest:
    """That model at each of those values, under the value's name."""
    (name, values), *_ = spec.model_class.trials.items()
    settings = spec.settings.model_dump()
    specs = [
        replace(
            spec,
            name=str(value),
            settings=settings_of(scene.data, spec.name, settings | {name: value}),
        )
        for value in values
    ]
    replay, rows = design(scene)
    replay = replace(replay, horizons=scene.data.per_year, scorer=joint_scores)
    return shown(scene, _run(f"Trying each {name}", replay, specs, rows))
