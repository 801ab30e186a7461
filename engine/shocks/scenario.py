"""What a scenario says: the shocks and paths, as they stand in a scenario file."""

import json
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_serializer,
    model_validator,
)

from engine.core.errors import MacroscapeError, explain, quote, unknown
from engine.core.files import check_format, parse_json, read_bytes, write_atomically

FORMAT = 2
MAX_BYTES = 100_000
MOST_SHOCKS = 12
MOST_PATHS, LONGEST = 16, 40

Number: TypeAlias = Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]
Positive: TypeAlias = Annotated[float, Field(gt=0, le=1e12, strict=True)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1, strict=True)]
Meaning: TypeAlias = Literal["imposed", "surprises", "known"]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class BaseShock(Frozen):
    """A change to one variable's distribution, in each of `hold` periods from horizon `start`.

    With `order="last"` it changes the variable's distribution conditional on the others, which
    stay as they were. With `"first"` it changes the marginal, and the others follow.
    """

    variable: str
    order: Literal["first", "last"] = "last"
    hold: int = Field(1, ge=1, le=LONGEST)
    start: int = Field(1, ge=1, le=LONGEST)

    @property
    def horizons(self) -> range:
        """Those in which it lands."""
        return range(self.start, self.start + self.hold)

    @model_serializer(mode="wrap")
    def _in_lowest_format(self, dump: Any) -> Any:
        return {k: v for k, v in dump(self).items() if (k, v) != ("start", 1)}


class Shift(BaseShock):
    kind: Literal["shift"] = "shift"
    size: Number


class Scale(BaseShock):
    """Stretch the distribution about its mean."""

    kind: Literal["scale"] = "scale"
    factor: float = Field(gt=0, le=10)


class Skew(BaseShock):
    """Lengthen the upper tail (or the lower, if negative), keeping the mean and the deviation."""

    kind: Literal["skew"] = "skew"
    amount: float = Field(ge=-2, le=2)


class Cap(BaseShock):
    """Move `share` of the probability above `upper` to the rest, in proportion."""

    kind: Literal["cap"] = "cap"
    upper: Number
    share: Share = 1.0


class Floor(BaseShock):
    kind: Literal["floor"] = "floor"
    lower: Number
    share: Share = 1.0


class Normal(BaseShock):
    kind: Literal["normal"] = "normal"
    mean: Number
    sd: Positive


class TruncatedNormal(BaseShock):
    kind: Literal["truncated_normal"] = "truncated_normal"
    mean: Number
    sd: Positive
    lower: Number
    upper: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower >= self.upper:
            raise MacroscapeError("The upper bound must lie above the lower. Raise it.", "upper")
        return self


class Gamma(BaseShock):
    """A gamma distribution that starts at `lower`, and is cut off at `upper` if that is given."""

    kind: Literal["gamma"] = "gamma"
    shape: float = Field(ge=0.05, le=1e4)
    scale: Positive
    lower: Number = 0.0
    upper: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.upper is not None and self.lower >= self.upper:
            raise MacroscapeError("The cut-off must lie above the start. Raise it.", "upper")
        return self


class Point(BaseShock):
    kind: Literal["point"] = "point"
    value: Number


class Known(BaseShock):
    """An observation of the next period. The other variables are conditioned on it."""

    kind: Literal["known"] = "known"
    value: Number
    order: Literal["first"] = "first"
    hold: Literal[1] = 1


class Drawn(BaseShock):
    """A density through the control points (value, height), scaled to integrate to one."""

    kind: Literal["drawn"] = "drawn"
    points: tuple[tuple[Number, Number], ...] = Field(min_length=2, max_length=50)

    @model_validator(mode="after")
    def _a_density(self) -> Self:
        values, heights = zip(*self.points, strict=True)
        if list(values) != sorted(set(values)):
            raise MacroscapeError(
                "List the control points from left to right, each once.", "points"
            )
        if min(heights) < 0 or max(heights) < 1e-12:
            raise MacroscapeError(
                "A density is nowhere negative and somewhere positive. Raise a point.", "points"
            )
        return self


class ModeMass(BaseShock):
    """Set the probability of the good mode, the bad ones, or the nth heaviest."""

    kind: Literal["mode"] = "mode"
    mode: Literal["good", "bad", 1, 2, 3, 4, 5, 6, 7, 8, 9] = "bad"
    mass: Share


class ProbabilityView(BaseShock):
    kind: Literal["probability"] = "probability"
    below: Number
    probability: Share


class MeanView(BaseShock):
    kind: Literal["mean"] = "mean"
    value: Number


class QuantileView(BaseShock):
    kind: Literal["quantile"] = "quantile"
    level: float = Field(gt=0, lt=1)
    value: Number


Replacement: TypeAlias = Normal | TruncatedNormal | Gamma | Point | Known | Drawn
Transform: TypeAlias = Shift | Scale | Skew | Cap | Floor | Replacement
View: TypeAlias = ModeMass | ProbabilityView | MeanView | QuantileView
Shock: TypeAlias = Transform | View
KINDS: dict[str, type[BaseShock]] = {k.model_fields["kind"].default: k for k in get_args(Shock)}


class VariablePath(Frozen):
    """One variable's `values` from horizon 1, where None leaves a period free.

    `imposed` sets the variable, and the others keep their law given the past. `surprises`
    conditions each period on the values so far, and `known` conditions all on the whole path.
    With `sd`, each value is the centre of a normal distribution of that deviation.
    """

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    variable: str
    values: tuple[Number | None, ...] = Field(max_length=LONGEST)
    meaning: Meaning = Field("imposed", alias="as")
    sd: Annotated[float, Field(ge=0, le=1e12, strict=True)] = 0.0

    @property
    def given(self) -> dict[int, float]:
        """The values that are not blank, by horizon."""
        return {h: value for h, value in enumerate(self.values, 1) if value is not None}


class Scenario(Frozen):
    """What is to differ from the forecast: shocks to distributions, and paths of values.

    In each period the paths apply first, then known values, then the other shocks as listed, and
    then all views together.

    Parameters
    ----------
    name : str
    shocks : sequence of shocks, or of dicts
        Each has a `variable`, a `kind` and that kind's fields, in the variable's own units.
    paths : sequence of VariablePath, or of dicts
    format : {1, 2}
        The lowest that holds the scenario, whatever is given: 2 only with paths or a `start`.

    Examples
    --------
    >>> engine.Scenario(shocks=[{"variable": "nfci", "kind": "cap", "upper": 1.0}]).format
    1
    >>> engine.Scenario(paths=[{"variable": "nfci", "values": [2, None, 1], "as": "known"}]).format
    2
    """

    format: Literal[1, 2] = 1
    name: str = Field("Scenario", max_length=200)
    shocks: tuple[Annotated[Shock, Field(discriminator="kind")], ...] = Field(
        (), max_length=MOST_SHOCKS
    )
    paths: tuple[VariablePath, ...] = Field((), max_length=MOST_PATHS)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if not {"shocks", "paths"} & self.model_fields_set:
            raise MacroscapeError("'shocks' is missing. Give it a list, or give 'paths'.", "shocks")
        taken = {(shock.variable, h) for shock in self.shocks for h in shock.horizons}
        for i, path in enumerate(self.paths):
            for h in path.given:
                if (path.variable, h) in taken:
                    raise MacroscapeError(
                        f"{quote(path.variable)} is set by this path at horizon {h}, and by a "
                        "shock or another path too. Leave it blank, or start the shock later.",
                        f"paths.{i}.values.{h - 1}",
                    )
                taken.add((path.variable, h))
        if {"known", "surprises"} <= {path.meaning for path in self.paths if path.given}:
            raise MacroscapeError(
                "A known path informs every period, so another path cannot come as surprises. "
                "Give both the same meaning, or impose one.",
                f"paths.{len(self.paths) - 1}.as",
            )
        later = self.paths or any(shock.start > 1 for shock in self.shocks)
        object.__setattr__(self, "format", 2 if later else 1)
        return self

    @model_serializer(mode="wrap")
    def _in_lowest_format(self, dump: Any) -> Any:
        return {key: value for key, value in dump(self).items() if key != "paths" or value}

    @classmethod
    def load(cls, source: "ScenarioSource") -> "Scenario":
        """Read a scenario. For a table of dated values use `forecast.shock`, which knows the dates.

        Parameters
        ----------
        source : Scenario, dict, str or path
            A JSON file, or a dict in its format, which may leave out "format".

        Returns
        -------
        Scenario
        """
        if isinstance(source, Scenario):
            return source
        if isinstance(source, dict):
            return cls.parse({"format": FORMAT} | source)
        return cls.parse(parse_json(read_bytes(Path(source), MAX_BYTES), "scenario"))

    @classmethod
    def parse(cls, document: Any) -> "Scenario":
        """Check a decoded scenario file.

        Raises
        ------
        MacroscapeError
            Its `field` is the place at fault, as in "paths.0.values.2".
        """
        check_format(document, "scenario", FORMAT)
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            first = error.errors()[0]
            if first["type"].startswith("union_tag"):
                kind, field = first["input"].get("kind", ""), f"shocks.{first['loc'][1]}.kind"
                raise unknown("kind of shock", kind, KINDS, field) from None
            raise explain(error, tag_at=2 if first["loc"][:1] == ("shocks",) else None) from None

    def to_dict(self) -> dict[str, Any]:
        """The scenario file's content, in the lowest format that holds it."""
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        """The scenario file's text."""
        return json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the scenario file to `path`, for `--scenario` and the Shocks page."""
        write_atomically(Path(path), self.to_json().encode())


ScenarioSource: TypeAlias = Scenario | dict[str, Any] | str | PathLike[str]
