"""Fitted models: made once, kept in memory and in the cache, and in the background if slow."""

from functools import lru_cache
from typing import Any

import engine
from components.runtime.cache import cached, key_of
from components.runtime.jobs import awaited
from engine import Dataset
from engine.core.parallel import Progress
from engine.data.periods import spoken
from engine.data.real_time import first_known
from engine.models import MODELS
from engine.models.base import Model
from engine.models.settings import Settings


@lru_cache(maxsize=16)
def sampled(source: Dataset, sample: str, exclude: str) -> Dataset:
    return engine.load(source, sample=sample, exclude=exclude)


@lru_cache(maxsize=12)
def fitted(
    data: Dataset, name: str, settings: Settings, seed: int, through: int | None = None
) -> Model[Any]:
    """The model on all the data, or on those known at row `through`."""
    model_class = MODELS[name]
    if through is not None:
        origin, data = data.dates[through], first_known(data, through)
        through = data.row(origin)
    sample = model_class.sample_of(data, settings, seed, through)  # a mistake is reported at once
    key = key_of("fit", data.digest, name, settings.model_dump_json(), seed, through)

    def fit(progress: Progress | None = None) -> Model[Any]:
        return model_class(data, settings, sample, seed, progress)

    if model_class.abilities.quick:
        return cached(key, fit, costly=True)
    until = "" if through is None else f" on data to {spoken(data.dates[through])}"
    return awaited(key, f"Fitting the {model_class.label} model{until}", fit)
