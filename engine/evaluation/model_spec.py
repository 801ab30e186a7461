"""A model with its settings, written as in `kernel` or `kernel:bandwidth=0.3:lags=2`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from engine.core.errors import MacroscapeError, quote, unknown
from engine.data import Dataset
from engine.models import MODELS, check_seed, settings_of
from engine.models.base import Model
from engine.models.settings import Settings

MOST_MODELS = 16


@dataclass(frozen=True)
class ModelSpec:
    """A model and its settings, as named on the command line: `kernel:bandwidth=0.3`."""

    name: str
    model_class: type[Model[Any]]
    settings: Settings
    seed: int

    @property
    def kind(self) -> type[Model[Any]]:
        """The released name of `model_class`."""
        return self.model_class

    @property
    def label(self) -> str:
        own = ", ".join(self.name.split(":")[1:]).replace("=", " ")
        return f"{self.kind.label} ({own})" if own else self.model_class.label

    def earliest(self, data: Dataset) -> tuple[int, int]:
        """The first row at which it can be estimated, and the periods that estimation needs."""
        sample = self.model_class.sample_of(data, self.settings, self.seed)
        fewest = self.model_class.fewest(data, self.settings)
        return int(sample.rows[fewest - 1]), fewest + sample.before.shape[1] // len(data.names)


def model_specs(
    data: Dataset,
    models: str | Sequence[str],
    seed: int = 0,
    shared: Mapping[str, Any] | None = None,
    strict: bool = True,
) -> list[ModelSpec]:
    """A `shared` setting goes to every model that has it. If `strict`, some model must."""
    listed = models.split(",") if isinstance(models, str) else models
    names = list(dict.fromkeys(name.strip() for name in listed if name.strip()))
    if not 1 <= len(names) <= MOST_MODELS:
        raise MacroscapeError(f"Name from 1 to {MOST_MODELS} models, as in kernel,var.", "models")
    check_seed(seed)
    found = []
    for name in names:
        model, *assignments = name.split(":")
        if model not in MODELS:
            raise unknown("model", model, MODELS, "models")
        fields = MODELS[model].settings_type.model_fields
        chosen = {key: value for key, value in (shared or {}).items() if key in fields}
        for assignment in assignments:
            key, equals, chosen[key] = assignment.partition("=")
            if not equals:
                raise MacroscapeError(
                    f"{quote(assignment)} has no value. Write it as in kernel:bandwidth=0.3.",
                    "models",
                )
        found.append(ModelSpec(name, MODELS[model], settings_of(data, model, chosen), seed))
    offered = {key: None for spec in found for key in type(spec.settings).model_fields}
    for key in shared or ():
        if strict and key not in offered:
            raise unknown("setting", key, offered, key)
    return found
