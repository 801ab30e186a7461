"""The one forecast type that every model returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.core.lazy import lazy
from engine.data import Dataset
from engine.data.ragged_edge import Published, knowledge
from engine.data.rates import average_weights
from engine.density.distribution import POINTS, Distribution, Pair
from engine.density.grid import Grid
from engine.density.modes import ModeRule
from engine.forecasting import cautions
from engine.forecasting.cumulative import average_growth
from engine.forecasting.described_mode import DescribedMode
from engine.forecasting.forecaster import Forecaster, Paths
from engine.forecasting.outlook import Outlook

if TYPE_CHECKING:
    from engine.shocks.response import Response, ScenarioSource, TableSource

FORMAT = 1
MOST_POINTS = 2048
MOST_PATHS = 1_000_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """The joint distribution at each horizon. `forecast[h]` is the `Outlook` h periods ahead.

    Make one with `engine.fit(data).forecast(origin)`. Horizon 1 is the period after the origin.

    Attributes
    ----------
    model : Model
        The fit that made it: in real time, one on the data up to the origin.
    history : ndarray, (periods, variables)
        What it starts from, on the model's scale. `past` is the same in the variables' units.
    row : int or None
        The origin's row in the data, or None for a hypothetical state.
    averaged : bool
        Whether growth is averaged since the origin, as by `cumulative`.
    shocked : int
        How many of the first horizons a scenario has changed directly.
    pair : (int, int)
        The two columns that densities, regions, modes and correlations are over.
    published : tuple of Published
        The values of its first periods that it holds, on data that are as of a day.

    Examples
    --------
    >>> forecast = engine.fit(data, "kernel").forecast("2008Q3")
    >>> len(forecast), str(forecast[1].period), round(forecast[1].growth_at_risk(), 1)
    (8, '2008Q4', -9.3)
    """

    model: Forecaster
    history: Floats = field(repr=False)
    row: int | None
    distributions: tuple[Distribution, ...] = field(repr=False)
    rule: ModeRule = field(default_factory=ModeRule)
    averaged: bool = False
    shocked: int = 0
    pair: Pair = (0, 1)
    published: tuple[Published, ...] = ()
    centred: ClassVar[bool] = False  # on a staff baseline, by `engine.centre`

    @property
    def data(self) -> Dataset:
        """The dataset that the model was given."""
        return self.model.data

    @property
    def origin(self) -> pd.Period | None:
        """The last observed period, or None for a hypothetical state."""
        return None if self.row is None else self.data.dates[self.row]

    @property
    def day(self) -> date | None:
        """The day that it is as of, if its data have one and it starts from their end."""
        return self.data.day if self.row == len(self.data.values) - 1 else None

    @property
    def updated(self) -> int:
        """The last horizon that has a published value, or 0."""
        return max((one.horizon for one in self.published), default=0)

    @property
    def state(self) -> dict[str, float]:
        """Each variable's value at the origin, in its own units."""
        values = self.model.sample.scales.to_units(self.history[-1])
        if self.row is not None:  # exactly as observed, even on a bound
            values = np.where(np.isnan(seen := self.data.values[self.row]), values, seen)
        return dict(zip(self.data.names, values.tolist(), strict=True))

    @property
    def past(self) -> Floats:
        """The observations up to the origin, (periods, variables), in their own units."""
        return np.vstack(
            [self.model.sample.scales.to_units(self.history[:-1]), [*self.state.values()]]
        )

    @lazy
    def _outlooks(self) -> list[Outlook]:
        origin, reading = self.origin, (self.rule, self.pair, len(self.model.sample.values))
        return [
            Outlook(self.data, h, origin and origin + h, distribution, self._outcome(h), *reading)
            for h, distribution in enumerate(self.distributions, 1)
        ]

    def _outcome(self, horizon: int) -> Floats | None:
        if self.row is None or self.row + horizon >= len(self.data.values):
            return None
        path = self.data.values[self.row + 1 : self.row + horizon + 1]
        outcome = path[-1].copy()
        if self.averaged:
            outcome[self.data.growth] = (
                average_weights(self.data, horizon)[-1] @ path[:, self.data.growth]
            )
        return outcome if np.isfinite(outcome).all() else None

    def __len__(self) -> int:
        return len(self.distributions)

    def __iter__(self) -> Iterator[Outlook]:
        return iter(self._outlooks)

    def __getitem__(self, horizon: int) -> Outlook:
        return self._outlooks[self._index(horizon)]

    def _index(self, horizon: int) -> int:
        if horizon not in range(1, len(self) + 1):
            raise MacroscapeError(
                f"There is no horizon {horizon}. Choose from 1 to {len(self)}.", "horizon"
            )
        return int(horizon) - 1

    def density(self, horizon: int, points: int = POINTS) -> Grid:
        """The joint density of the plotted pair, on a square grid over all its mass.

        Parameters
        ----------
        horizon : int
            From 1, the period after the origin.
        points : int
            On each side of the grid.

        Returns
        -------
        Grid
            `z[j, i]` is the probability per unit of both variables at `x[i]`, `y[j]`.

        Examples
        --------
        >>> grid = forecast.density(1, points=64)
        >>> grid.z.shape, round(float(grid.z.sum() * grid.cell), 2)
        ((64, 64), 1.0)
        """
        if points not in range(2, MOST_POINTS + 1):
            raise MacroscapeError(
                f"A grid has from 2 to {MOST_POINTS} points a side, not {points}."
            )
        return self[horizon].plane.grid(int(points))

    def modes(self, horizon: int) -> list[DescribedMode]:
        """The separate peaks of the joint density, heaviest first.

        Parameters
        ----------
        horizon : int

        Returns
        -------
        list of DescribedMode
            Each has a `location`, a `mass`, a `label` in words and its historical `support`.

        Examples
        --------
        >>> second = forecast.modes(1)[1]
        >>> second.label, round(second.mass, 2), round(second.support)
        ('tight conditions, deep contraction', 0.17, 1)
        """
        return self[horizon].modes

    def with_mode_rule(self, saddle: float = 0.9, min_mass: float = 0.05) -> "Forecast":
        """The same forecast, with other thresholds for what counts as a mode.

        Parameters
        ----------
        saddle : float
            A peak joins a higher one if the pass between them is above this share of its height.
        min_mass : float
            The least probability that a mode holds.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> len(forecast.with_mode_rule(min_mass=0.15).modes(1))
        2
        """
        return replace(self, rule=ModeRule(saddle, min_mass))

    def with_pair(self, names: Sequence[str]) -> "Forecast":
        """The same forecast, with its densities and modes over another pair of variables.

        Parameters
        ----------
        names : (str, str)
            The first is plotted across, and the second up.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> list(forecast.with_pair(["nfci", "gdp"]).modes(1)[0].location)
        ['nfci', 'gdp']
        """
        if isinstance(names, str) or len(names) != 2 or names[0] == names[1]:
            raise MacroscapeError(
                f"Choose two different variables to plot, from: {', '.join(self.data.names)}.",
                "pair",
            )
        with blame("pair"):
            return replace(self, pair=(self.data.column(names[0]), self.data.column(names[1])))

    @property
    def effective_analogues(self) -> float | None:
        """How many historical periods horizon 1 rests on, 1 / sum(w²); None without analogues."""
        return self.model.analogues(self.history)

    @property
    def unimodal_from(self) -> int | None:
        """The first horizon from which the outlook stays unimodal; None if it ends split."""
        last_split = max((o.horizon for o in self if len(o.modes) > 1), default=0)
        return last_split + 1 if last_split < len(self) else None

    @property
    def warnings(self) -> list[str]:
        """What limits this forecast, each in a sentence with its remedy."""
        return list(self._warnings)

    @lazy
    def _warnings(self) -> tuple[str, ...]:
        ends, latest = (self[1], self[len(self)]), self.row == len(self.data.values) - 1
        return (
            *self.model.sample_cautions(),
            *self.model.cautions(self.history),
            *cautions.hindsight(self._outlooks),
            *cautions.out_of_range(ends[1]),
            *cautions.suspected_bounds(ends),
            *(cautions.unused_values(self.data, self[1]) if latest else ()),
            *(cautions.as_of_day(self.data, self.model) if self.day else ()),
        )

    def onward(self, impact: Distribution, steps: int) -> list[Distribution]:
        """The `steps` periods after one of this forecast's, which a scenario has changed."""
        return self.model.onward(self.history, impact, steps)

    def on_own_scale(self, distribution: Distribution) -> Distribution:
        """One of its periods, as the model made it."""
        return self.model.on_own_scale(distribution)

    def bare(self) -> "Forecast":
        """Only what `afresh` needs, which is light to send to another process."""
        return replace(self, distributions=())

    def afresh(self, model: Any, horizons: int) -> "Forecast":
        """The forecast that another fit makes from the same state, read in the same way."""
        return replace(model.project(self.history, horizons, None), rule=self.rule, pair=self.pair)

    def shock(self, scenario: "ScenarioSource | TableSource") -> "Response":
        """Change the impact period as a scenario says, and let the model carry that onward.

        Parameters
        ----------
        scenario : Scenario, dict, DataFrame or path
            A dict is in the format of a scenario file. A table's columns are imposed paths.

        Returns
        -------
        Response
            The baseline, the counterfactual, and their differences.

        References
        ----------
        Adrian, Boyarchenko and Giannone (2019), Algorithm 3.

        Examples
        --------
        >>> backstop = {"shocks": [{"variable": "nfci", "kind": "cap", "upper": 1.0}]}
        >>> round(forecast.shock(backstop).counterfactual[2].growth.mean, 1)
        2.6
        """
        from engine.shocks.response import respond  # a response is made of forecasts

        return respond(self, scenario)

    def up_to_the_day(self) -> "Forecast":
        """Given what is published of its first periods. `Model.forecast` does this by itself."""
        from engine.shocks.response import respond_to_news  # published values are a scenario too

        return self if self.published else respond_to_news(self)

    def simulate(self, paths: int = 20_000) -> Floats:
        """Draw whole futures, with the model's seed.

        Parameters
        ----------
        paths : int

        Returns
        -------
        ndarray, (paths, horizons, variables)
            In the variables' units.

        Examples
        --------
        >>> forecast.simulate(1000).shape
        (1000, 8, 2)
        """
        return self.model.sample.scales.to_units(self._paths(paths).values)

    def cumulative(self, paths: int = 20_000) -> "Forecast":
        """The same forecast, for the growth variable's average from the origin to each horizon.

        A year-on-year rate is averaged over the whole years that end at the horizon.

        Parameters
        ----------
        paths : int
            The simulated futures behind it.

        Returns
        -------
        Forecast
            In the variable's own units. The other variables stay as they were.

        Examples
        --------
        >>> forecast.cumulative(2000)[8].growth.sd < forecast[8].growth.sd
        True
        """
        if self.averaged:
            return self
        averages = average_growth(self._paths(paths), self.data, self.model.sample.scales)
        return replace(self, distributions=(self.distributions[0], *averages), averaged=True)

    def _check_paths(self, paths: int) -> None:
        if paths not in range(100, MOST_PATHS + 1):
            raise MacroscapeError(f"Choose from 100 to {MOST_PATHS:,} paths, not {paths}.")
        if not self.model.abilities.cumulative:
            raise MacroscapeError(
                f"The {self.model.name} model projects each horizon directly, so it has no paths "
                "to cumulate. Choose another model, or growth in each period.",
                "cumulative",
            )
        if self.shocked > 1:
            raise MacroscapeError(
                "A held shock or a path fixes each period's distribution, not whole paths. "
                "Use the response's level_effect, or change only the first period."
            )

    def _paths(self, paths: int) -> Paths:
        self._check_paths(paths)
        model, rng = self.model, np.random.default_rng(self.model.seed)
        impact = model.on_own_scale(self.distributions[0])
        return model.simulate(self.history, impact, len(self) - 1, rng, int(paths))

    def to_frame(self) -> pd.DataFrame:
        """The moments, quantiles, risk measures and mode indicators, as a table.

        Returns
        -------
        DataFrame
            One row for each horizon.

        Examples
        --------
        >>> forecast.to_frame()["modes"].tolist()[:2]
        [4, 3]
        """
        index = pd.RangeIndex(1, len(self) + 1, name="horizon")
        return pd.DataFrame([outlook.to_row() for outlook in self], index)

    def to_dict(self) -> dict[str, Any]:
        """The forecast as `macroscape forecast --json` prints it.

        Returns
        -------
        dict

        Examples
        --------
        >>> forecast.to_dict()["horizons"][0]["period"]
        '2008Q4'
        """
        vintages = {name: str(day) for name, day in self.data.vintage_days.items()}
        return {
            "format": FORMAT,
            "model": self.model.name,
            "settings": self.model.settings.model_dump(),
            "origin": None if self.origin is None else str(self.origin),
            "state": self.state,
            "variables": list(self.data.names),
            "pair": [self.data.names[column] for column in self.pair],
            "cumulative": self.averaged,
            "effective_analogues": self.effective_analogues,
            "unimodal_from": self.unimodal_from,
            "warnings": self.warnings,
            "horizons": [outlook.to_dict() for outlook in self],
            **({"as_of": self._as_of()} if self.day else {}),
            **({"vintages": vintages} if vintages else {}),
        }

    def _as_of(self) -> dict[str, Any]:
        names = self.data.names
        published = [
            {"variable": names[p.column], "horizon": p.horizon, "value": p.value, "sd": p.sd}
            for p in self.published
        ]
        return {"day": str(self.day), "knew": knowledge(self.data), "published": published}
