"""The model contract. Forecasts, shocks, bands and pages use nothing else of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.core.parallel import Progress
from engine.data import Dataset, Variable
from engine.data.cautions import sample_cautions
from engine.data.real_time import covered, first_known
from engine.data.sample import FEWEST_TRANSITIONS, Sample, run_ends, transition_rows
from engine.data.shaping.declarations import spoken_bounds
from engine.density.distribution import Distribution
from engine.density.warped import Warped
from engine.forecasting.forecast import FORMAT, Forecast
from engine.forecasting.forecaster import Abilities, Paths
from engine.models.settings import Setting, Settings, menu

MOST_HORIZONS = 40
MOST_VARIABLES = 8

Parameter: TypeAlias = dict[str, float]


def parameter(median: float, low: float, high: float) -> Parameter:
    """An estimate, and its 80% interval."""
    return {"median": float(median), "low": float(low), "high": float(high)}


S = TypeVar("S", bound=Settings)


class Model(ABC, Generic[S]):
    """A fitted model, as `engine.fit` returns it. Call `forecast` or `summary` on it.

    A `history` is an array of observations (periods, variables), the latest last. It, the `sample`
    and the distributions of `step` and `carry` are on the model's own scale, on which no variable
    has bounds. Forecasts are in the variables' units.

    Attributes
    ----------
    data : Dataset
    settings : Settings
        Every setting, with the defaults filled in.
    sample : Sample
        The transitions that it was estimated on.
    seed : int
        Of every simulation, so that the same question has the same answer.
    lags : int
        The periods of history that a forecast reads.
    abilities : Abilities
        What it can do beyond forecasts and one-period shocks.

    Examples
    --------
    >>> engine.fit(data, "var", lags=2).lags
    2
    """

    name: ClassVar[str]
    label: ClassVar[str]
    description: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    abilities: ClassVar[Abilities] = Abilities()
    trials: ClassVar[Mapping[str, tuple[Any, ...]]] = {}  # values of a setting worth backtesting
    # The multiple of `fewest` from which a 90% range holds about 85% of outcomes, by simulation.
    ample: ClassVar[float] = 1.5
    single_use = False  # set by a backtest: work that only many forecasts repay is wasted

    def __init__(
        self,
        data: Dataset,
        settings: S,
        sample: Sample,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> None:
        self.data, self.settings, self.sample, self.seed = data, settings, sample, seed
        self.lags = sample.before.shape[1] // len(data.names)
        self.estimate(progress)

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        """The settings whose default depends on the data, such as lags on their frequency."""
        return {}

    @classmethod
    def menu(cls, data: Dataset) -> list[Setting]:
        return menu(cls.settings_type, cls.defaults(data))

    @classmethod
    def fewest(cls, data: Dataset, settings: S) -> int:
        """The transitions that estimation needs."""
        return FEWEST_TRANSITIONS

    @classmethod
    def sample_of(cls, data: Dataset, settings: S, seed: int, through: int | None = None) -> Sample:
        """What the model is estimated on: all the data, or those known at row `through`."""
        return Sample.of(data, through, getattr(settings, "lags", 1), cls.fewest(data, settings))

    @classmethod
    def member_labels(cls, data: Dataset, settings: S) -> list[str]:
        """If its forecasts are a `Blend`, a label for each part."""
        return []

    @abstractmethod
    def estimate(self, progress: Progress | None) -> None:
        """Fit to `self.sample` alone: in real time, `self.data` holds the future as well."""

    @abstractmethod
    def step(self, history: Floats) -> Distribution:
        """The distribution of the next period."""

    @abstractmethod
    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        """The `steps` periods after one that is distributed as `impact`, which may be shocked."""

    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths:
        """`size` futures: a period distributed as `impact`, then `steps` more.

        Needed only with the ability `cumulative`.
        """
        raise NotImplementedError

    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """Each estimate by name: its `median`, and the `low` and `high` of its 80% interval."""

    def diagnostics(self) -> dict[str, Any]:
        """The sample's size and span, and the model's own checks of its fit."""
        rows, dates = self.sample.rows, self.data.dates
        return {
            "observations": int(rows.size),
            "first": str(dates[rows.min()]),
            "last": str(dates[rows.max()]),
        }

    def summary(self) -> dict[str, Any]:
        """The fit as `macroscape fit --json` prints it.

        Returns
        -------
        dict
            `settings`, `diagnostics`, and `parameters`, each a median with its 80% interval.

        Examples
        --------
        >>> model.summary()["diagnostics"]["observations"]
        184
        """
        return {
            "format": FORMAT,
            "model": self.name,
            "settings": self.settings.model_dump(),
            "parameters": self.parameters(),
            "diagnostics": self.diagnostics(),
        }

    def analogues(self, history: Floats) -> float | None:
        """How many historical periods the forecast rests on, where the model works by analogy."""
        return None

    def cautions(self, history: Floats) -> list[str]:
        """What limits a forecast from this history, in plain words."""
        return []

    def sample_cautions(self) -> list[str]:
        """What limits every forecast from this fit: its data, and a sample that is too short."""
        found, count = [*sample_cautions(self.data, len(self.sample.values))], self.sample.rows.size
        if count < (ample := round(self.ample * self.fewest(self.data, self.settings))):
            found.append(
                f"The sample has only {count} {self.data.period_word}s, and with fewer than "
                f"{ample} this model's bands are too narrow. Use a longer sample, fewer lags or "
                "a simpler model."
            )
        return found

    def unfamiliar(self, impact: Distribution) -> float:
        """The probability of states about which the sample says almost nothing."""
        return 0.0

    def refit(self, sample: Sample) -> Self:
        """The same model and settings, estimated on another sample."""
        return type(self)(self.data, self.settings, sample, self.seed)

    def as_known_at(self, row: int) -> Self:
        """The same model and settings, estimated on what was known at an origin."""
        data = first_known(self.data, row)
        sample = self.sample_of(data, self.settings, self.seed, data.row(self.data.dates[row]))
        if data is self.data:
            return self.refit(sample)
        return type(self)(data, self.settings, sample, self.seed, **self.across_vintages())

    def across_vintages(self) -> dict[str, Any]:
        """Work that its fits to earlier vintages can share, as keywords for the constructor."""
        return {}

    def origins(self, real_time: bool = False) -> list[pd.Period]:
        """Every period that a forecast can start from.

        Parameters
        ----------
        real_time : bool
            Keep only those with enough data before them to estimate on, and with a vintage of
            their time if the data have vintages. Data that are as of a day imply it.

        Returns
        -------
        list of Period
        """
        rows = run_ends(np.isfinite(self.sample.values.sum(axis=1)), self.lags)
        if real_time or self.data.day:
            known = transition_rows(self.data, self.lags)
            rows = rows[rows >= known[self.fewest(self.data, self.settings) - 1]]
            today = bool(self.data.day) & (rows == len(self.data.values) - 1)
            rows = rows[covered(self.data)[rows] | today]
        return [self.data.dates[row] for row in rows]

    def forecast(
        self,
        origin: str | pd.Period | None = None,
        horizons: int = 8,
        *,
        real_time: bool = False,
        state: Mapping[str, float] | None = None,
    ) -> Forecast:
        """The joint outlook for all the variables, at each horizon.

        Parameters
        ----------
        origin : str or Period, optional
            The last observed period, as in "2008Q3" or "1983-04". By default the latest.
        horizons : int
            From 1 to 40 periods. Horizon 1 is the period after the origin.
        real_time : bool
            Estimate on data up to the origin only, in the vintage of that time if there are
            vintages. Data that are as of a day imply it, and the forecast from their end also
            holds what is published of later periods.
        state : dict, optional
            Values, in the variables' units, to replace those observed at the origin. The forecast
            is then hypothetical, and has no dates and no outcome.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> str(model.forecast("2008Q3", horizons=4)[4].period)
        '2009Q3'
        """
        if not (isinstance(horizons, int) and 1 <= horizons <= MOST_HORIZONS):
            raise MacroscapeError(
                f"Choose from 1 to {MOST_HORIZONS} horizons, not {horizons}.", "horizons"
            )
        with blame("origin"):
            row = len(self.data.values) - 1 if origin is None else self.data.row(origin)
        if row + 1 < self.lags:
            raise MacroscapeError(
                f"A forecast reads {self.lags} {self.data.period_word}s of history. "
                f"Choose {self.data.dates[self.lags - 1]} or later, or fewer lags.",
                "origin",
            )
        model, latest = self, row == len(self.data.values) - 1
        if (not latest) if self.data.day else real_time:
            model = self.as_known_at(row)
            row = model.data.row(self.data.dates[row])
        observed, scales = model.data.values[: row + 1].copy(), model.sample.scales
        history, seen = scales.to_model(observed), model.sample.values[: row + 1]
        # With any gaps that the model has drawn. A fit that is kept may be of an earlier vintage.
        unknown = np.isnan(history[: len(seen)])
        history[: len(seen)][unknown] = seen[unknown]
        with blame("state"):
            for name, value in (state or {}).items():
                column = self.data.column(name)
                _check_state(self.data.variables[column], value)
                history[-1, column] = scales[column].inverse(scales[column].inside(value))
        if (gaps := np.flatnonzero(~np.isfinite(history[-self.lags :]).all(axis=1))).size:
            date = model.data.dates[row + 1 - self.lags + gaps[-1]]
            raise MacroscapeError(f"A value is missing in {date}. Choose another date.", "origin")
        forecast = model.project(history, horizons, None if state else row)
        return forecast.up_to_the_day() if forecast.day else forecast

    def project(self, history: Floats, horizons: int, row: int | None) -> Forecast:
        """The forecast from a history that ends at `row` of the data, or is hypothetical."""
        first = self._in_units(self.step(history))
        return Forecast(self, history, row, (first, *self.onward(history, first, horizons - 1)))

    def sweep(self, rows: Sequence[int], horizons: int) -> Iterator[list[Distribution]] | None:
        """For each horizon, this fit's distributions from all these origins; they take no shock.

        None unless the model has a quicker way to them than a `forecast` from each.
        """
        return None

    def onward(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        """`carry`, from and to the variables' own units."""
        later = self.carry(history, self.on_own_scale(impact), steps)
        return [self._in_units(distribution) for distribution in later]

    def on_own_scale(self, distribution: Distribution) -> Distribution:
        """One of this model's forecasts, as `step` and `carry` gave it."""
        return distribution if self.sample.scales.plain else cast(Warped, distribution).inner

    def _in_units(self, distribution: Distribution) -> Distribution:
        scales = self.sample.scales
        return distribution if scales.plain else Warped(distribution, scales)


def _check_state(variable: Variable, value: float) -> None:
    if not math.isfinite(value):
        raise MacroscapeError(f"The state needs a finite number for {variable.name}.")
    if not variable.limits[0] <= value <= variable.limits[1]:
        raise MacroscapeError(
            f"{variable.name} cannot be {value:g}. Choose a value {spoken_bounds(variable)}."
        )
