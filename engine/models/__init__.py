"""The registry of models, and `fit`. `engine` adds the pools, which need the layers above."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from engine.core.errors import MacroscapeError, explain, unknown
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.models.base import MOST_VARIABLES, Model
from engine.models.bayesian import BayesianVarModel, SwitchingModel, ThresholdModel
from engine.models.branching.model import BranchingModel
from engine.models.distributional import DistributionalModel
from engine.models.factor import FactorModel
from engine.models.historical import HistoricalModel
from engine.models.kernel.model import KernelModel
from engine.models.quantile.model import QuantileModel
from engine.models.rbf import RbfModel
from engine.models.settings import Settings
from engine.models.var import KernelVarModel, VarModel
from engine.models.volatility.model import VolatilityModel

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
        BranchingModel,
        QuantileModel,
        HistoricalModel,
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

    Parameters
    ----------
    data : Dataset
        From `engine.load`, with two to eight variables.
    model : str
        To forecast: "recommended", "branching", "pool", "volatility". The papers' models:
        "kernel", "distributional", "threshold", "switching", "rbf", "factor". Benchmarks:
        "quantile", "historical", "var", "var-np", "bvar". `engine.MODELS[name].description` says
        what each is.
    seed : int
        The same data, settings and seed give the same numbers.
    progress : callable, optional
        A slow model calls it with the work done and the total. It cancels the fit by raising.
    **settings
        As in `bandwidth=0.3` or `lags=2`. `engine.MODELS[name].menu(data)` lists a model's
        settings, with their meanings, defaults and limits.

    Returns
    -------
    Model
        Call its `forecast` for an outlook, or its `summary` for the parameters.

    Examples
    --------
    >>> model = engine.fit(data, "quantile")
    >>> model.forecast("2008Q3")[1].growth_at_risk() < 0
    True
    """
    checked = settings_of(data, model, settings)
    check_seed(seed)
    model_class = MODELS[model]
    return model_class(data, checked, model_class.sample_of(data, checked, seed), seed, progress)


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
    model_class = MODELS[model]
    for key in settings:
        if key not in model_class.settings_type.model_fields:
            raise unknown(f"{model} setting", key, model_class.settings_type.model_fields, key)
    try:
        return model_class.settings_type(**model_class.defaults(data) | dict(settings))
    except ValidationError as error:
        raise explain(error) from None
