"""How a model declares its settings, and how a menu reads them."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

MOST_LAGS = 24
PATHS = 2048


class Settings(BaseModel):
    """Each field's title, description and bounds feed the menus and the errors.

    The setting that matters most comes first: a chart's source line always names it.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def lags_field(default: int) -> Any:
    return Field(
        default, ge=1, le=MOST_LAGS, title="Lags", description="Past periods that a forecast reads."
    )


def paths_field() -> Any:
    return Field(
        PATHS,
        ge=256,
        le=8192,
        title="Paths",
        description="Simulated futures, where a result is not exact. More is smoother but slower.",
    )


@dataclass(frozen=True)
class Setting:
    """One control of a menu. `kind` is integer, number, string or boolean."""

    name: str
    title: str
    description: str
    kind: str
    default: Any
    choices: tuple[Any, ...]
    low: float | None
    high: float | None


def menu(settings: type[Settings], defaults: dict[str, Any]) -> list[Setting]:
    return [
        Setting(
            name,
            field["title"],
            field["description"],
            field["type"],
            defaults.get(name, field["default"]),
            tuple(field.get("enum", ())),
            field.get("minimum", field.get("exclusiveMinimum")),
            field.get("maximum", field.get("exclusiveMaximum")),
        )
        for name, field in settings.model_json_schema()["properties"].items()
    ]
