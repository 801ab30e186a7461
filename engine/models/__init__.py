"""The registry of models, and `fit`."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from engine.data import Dataset
from engine.errors import MacroscapeError, explain, unknown
from engine.models.base import MOST_VARIABLES, Model
from engine.models.bayesian import BayesianVarModel, SwitchingModel, ThresholdModel
from engine.models.distributional import DistributionalModel
from engine.models.factor import FactorModel
from engine.models.kernel import KernelModel
from engine.models.pool import PoolModel
from engine.models.rbf import RbfModel
from engine.models.settings import Settings
from engine.models.var import KernelVarModel, VarModel
from engine.models.volatility import VolatilityModel
from engine.parallel import Progress

MODELS: dict[str, type[Model[Any]]] = {
    model.name: model
    for model in (
        KernelModel,
        VarModel,
        KernelVarModel,
        DistributionalModel,
        BayesianVarModel,
        ThresholdModel,
        SwitchingModel,
        RbfModel,
        FactorModel,
        VolatilityModel,
        PoolModel,
    )
}


def fit(
    data: Dataset,
    model: str = "kernel",
    *,
    seed: int = 0,
    progress: Progress | None = None,
    **settings: Any,
) -> Model[Any]:
    """Estimate a model on the whole of `data`, less its excluded periods.

    A slow model reports to `progress`, which cancels the fit by raising.
    """
    checked = settings_of(data, model, settings)
    check_seed(seed)
    kind = MODELS[model]
    return kind(data, checked, kind.sample_of(data, checked, seed), seed, progress)


def check_seed(seed: int) -> None:
    if not isinstance(seed, int) or seed < 0:
        raise MacroscapeError(f"The seed is a whole number from 0 up, not {seed}.", "seed")


def settings_of(data: Dataset, model: str, settings: Mapping[str, Any]) -> Settings:
    """Every setting of a model: those given, checked, and the defaults for these data."""
    if model not in MODELS:
        raise unknown("model", model, MODELS, "model")
    if not 2 <= len(data.names) <= MOST_VARIABLES:
        raise MacroscapeError(
            f"A model takes from two to {MOST_VARIABLES} variables, and the data have "
            f"{len(data.names)}. Choose them, as in --variables growth,conditions.",
            "variables",
        )
    kind = MODELS[model]
    for key in settings:
        if key not in kind.settings_type.model_fields:
            raise unknown(f"{model} setting", key, kind.settings_type.model_fields, key)
    try:
        return kind.settings_type(**kind.defaults(data) | dict(settings))
    except ValidationError as error:
        raise explain(error) from None
