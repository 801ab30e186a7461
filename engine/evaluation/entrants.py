"""A model with its settings, written as in `kernel` or `kernel:bandwidth=0.3:lags=2`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from engine.data import Dataset
from engine.errors import MacroscapeError, quote, unknown

if TYPE_CHECKING:
    from engine.models.base import Model
    from engine.models.settings import Settings

MOST_ENTRANTS = 16


@dataclass(frozen=True)
class Entrant:
    """`name` is as it was written."""

    name: str
    kind: "type[Model[Any]]"
    settings: "Settings"
    seed: int

    @property
    def label(self) -> str:
        own = ", ".join(self.name.split(":")[1:]).replace("=", " ")
        return f"{self.kind.label} ({own})" if own else self.kind.label

    def earliest(self, data: Dataset) -> tuple[int, int]:
        """The first row at which it can be estimated, and the periods that estimation needs."""
        sample = self.kind.sample_of(data, self.settings, self.seed)
        fewest = self.kind.fewest(data, self.settings)
        return int(sample.rows[fewest - 1]), fewest + sample.before.shape[1] // len(data.names)


def entrants(
    data: Dataset,
    models: str | Sequence[str],
    seed: int = 0,
    shared: Mapping[str, Any] | None = None,
    strict: bool = True,
) -> list[Entrant]:
    """A `shared` setting goes to every model that has it. If `strict`, some model must."""
    from engine.models import MODELS, check_seed, settings_of  # a pool there is made of entrants

    listed = models.split(",") if isinstance(models, str) else models
    names = list(dict.fromkeys(name.strip() for name in listed if name.strip()))
    if not 1 <= len(names) <= MOST_ENTRANTS:
        raise MacroscapeError(f"Name from 1 to {MOST_ENTRANTS} models, as in kernel,var.", "models")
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
        found.append(Entrant(name, MODELS[model], settings_of(data, model, chosen), seed))
    offered = {key: None for entrant in found for key in type(entrant.settings).model_fields}
    for key in shared or ():
        if strict and key not in offered:
            raise unknown("setting", key, offered, key)
    return found
