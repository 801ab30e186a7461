"""The whole of what is on screen, as it stands in the URL's query."""

import hashlib
import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl, urlencode

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from engine.core.errors import MacroscapeError, explain
from engine.core.files import check_format, parse_json
from engine.models import MODELS

FORMAT = 1
LONGEST_QUERY = 30_000
MOST_SCENARIOS = 3

# The fields that decide what is estimated. Every chart depends on these.
ALWAYS = "always"
SETUP = (
    "data",
    "sample",
    "exclude",
    "as_of",
    "real_time",
    "model",
    "settings",
    "seed",
    "saddle",
    "min_mass",
    "across",
    "up",
)


Zoom = dict[Annotated[str, Field(pattern="^[xy]axis[0-9]?$")], tuple[float, float]]


def _from_json(value: Any) -> Any:
    return parse_json(value, "link") if isinstance(value, str) else value


class View(BaseModel):
    """Links and briefings store this, so a field's name, meaning and default must not change."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    data: str = ""
    sample: str = ""
    exclude: str = ""
    as_of: str = ""
    real_time: bool = False
    model: str = "kernel"
    settings: dict[str, str] = {}
    seed: int = Field(0, ge=0)
    saddle: float = 0.9
    min_mass: float = 0.05
    across: str = ""
    up: str = ""

    origin: str = ""
    horizon: int = Field(1, ge=1)
    cumulative: bool = False
    pin: str = ""
    then_and_now: bool = False
    state: Annotated[tuple[float, ...], BeforeValidator(_from_json)] = ()
    cap: float | None = Field(None, ge=-1e12, le=1e12)
    indicator: Literal["bad_mass", "outside_mass", "modes", "dip", "gaussian_distance"] = "bad_mass"

    scenarios: Annotated[tuple[dict[str, Any], ...], BeforeValidator(_from_json)] = Field(
        (), max_length=MOST_SCENARIOS
    )
    baseline: Annotated[dict[str, Any] | None, BeforeValidator(_from_json)] = None
    active: int = Field(0, ge=0, lt=MOST_SCENARIOS)
    tab: str = ""
    variable: str = ""
    bands: str = ""
    models: str = ""

    impulse: str = ""
    impulse_size: float = 1.0
    impulse_units: bool = False
    fall: float | None = Field(None, ge=0, le=1e12)

    section: Literal["", "record", "evidence"] = ""
    first_origin: str = ""
    window: int | None = None
    refit_every: int = 1
    pandemic: bool = False
    focus: str = ""
    outcome: str = "latest"  # which release of the data a forecast is scored against
    outside: str = ""  # other people's forecasts, scored beside the models
    countries: str = ""  # those whose tail risks are compared; by default all that are loaded

    since: str = ""  # the last round: a period, a day, or the data kept in a briefing
    last: Annotated[dict[str, str], BeforeValidator(_from_json)] = {}  # its view, if it had its own
    target: str = ""
    measure: Literal["growth_at_risk", "median", "chance"] = "growth_at_risk"

    briefing: str = ""
    fit: str = ""  # the date at which the axes fit what they show, or ALWAYS
    slide: int = Field(0, ge=0)
    zoom: Annotated[Zoom, BeforeValidator(_from_json)] = {}

    @classmethod
    def parse(cls, params: Mapping[str, str]) -> Self:
        """A model's settings stand in the query under their own names. Strangers are ignored."""
        version = params.get("v", "1")
        try:
            check_format({"format": int(version)}, "link", FORMAT)
        except MacroscapeError as error:
            raise MacroscapeError(str(error), "v") from None
        except ValueError:
            raise MacroscapeError("The link's version is garbled. Copy it afresh.", "v") from None
        model = MODELS.get(params.get("model", "kernel"))
        known = model.settings_type.model_fields if model else {}
        settings = {name: params[name] for name in known if name in params}
        try:
            return cls.model_validate({**params, "settings": settings})
        except ValidationError as error:
            raise explain(error) from None

    def params(self) -> dict[str, str]:
        """Whatever differs from the defaults."""
        fields = self.model_dump(mode="json", exclude_defaults=True, exclude={"settings"})
        return {name: encode(value) for name, value in fields.items()} | self.settings

    def query(self) -> str:
        return urlencode({"v": FORMAT} | self.params())

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def only(self, *fields: str) -> "View":
        """The set-up and these fields, with the rest at their defaults.

        The staff's baseline is for one date, so it goes wherever the date does.
        """
        fields += ("baseline",) * bool({"origin", "state"} & {*fields})
        return self.model_construct(**{name: getattr(self, name) for name in (*SETUP, *fields)})


def encode(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def token_of(content: str) -> str:
    """How a link names content that it must not hold: by its hash, as an upload is named."""
    return content and hashlib.sha256(content.encode(errors="replace")).hexdigest()[:24]


def parse_query(query: str) -> dict[str, str]:
    if len(query) > LONGEST_QUERY:
        raise MacroscapeError(f"The link is over {LONGEST_QUERY:,} characters. Copy it afresh.")
    return dict(parse_qsl(query.removeprefix("?")))
