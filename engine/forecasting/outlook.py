"""One horizon of a forecast: a distribution, read in the terms of its dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.lazy import lazy
from engine.data import Dataset
from engine.density.basins import Basins, find_basins
from engine.density.distribution import Distribution, Pair
from engine.density.grid import Grid, Region
from engine.density.marginal import Marginal
from engine.density.mixture import Mixture
from engine.density.modes import Indicators, ModeRule, bad_mass, find_modes
from engine.density.warped import unwarped
from engine.forecasting.described_mode import DescribedMode

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
Bounds = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The joint distribution of one future period, in the variables' own units: `forecast[h]`.

    Attributes
    ----------
    horizon : int
    period : Period or None
        The period forecast. None from a hypothetical state.
    outcome : ndarray, (variables,), or None
        What happened, if the data hold it.
    pair : (int, int)
        The columns that surfaces, regions, modes and the correlation are over.

    Examples
    --------
    >>> outlook = forecast[1]
    >>> round(outlook.growth.mean, 2), len(outlook.modes)
    (0.58, 4)
    """

    data: Dataset
    horizon: int
    period: pd.Period | None
    distribution: Distribution
    outcome: Floats | None
    rule: ModeRule
    pair: Pair = (0, 1)
    known: int | None = None  # the rows of the data that the model was estimated on

    @lazy
    def plane(self) -> Distribution:
        """The joint distribution of the plotted pair."""
        return self.distribution.plane(self.pair)

    @lazy
    def _covariance(self) -> Floats:
        return self.distribution.covariance.take(self.pair, 0).take(self.pair, 1)

    def marginal(self, variable: str) -> Marginal:
        """One variable's distribution.

        Parameters
        ----------
        variable : str

        Returns
        -------
        Marginal
            With `pdf`, `cdf`, `quantile`, `shortfall`, `longrise`, `mean`, `sd` and `skewness`.

        Examples
        --------
        >>> round(forecast[1].marginal("nfci").mean, 2)
        1.31
        """
        return self.distribution.marginal(self.data.column(variable))

    @property
    def growth(self) -> Marginal:
        """The distribution of the variable at risk: growth, or what has its role."""
        return self.distribution.marginal(self.data.growth)

    def growth_at_risk(self, level: float = 0.05) -> float:
        """The value that the variable at risk passes, on its bad side, with some probability.

        Parameters
        ----------
        level : float
            That probability: 0.05 is one time in twenty.

        Returns
        -------
        float
            In the variable's units: a low quantile for growth, and a high one for inflation.

        Examples
        --------
        >>> round(forecast[1].growth_at_risk(0.05), 1)
        -9.3
        """
        falls = self.data.variables[self.data.growth].bad == "low"
        return self.growth.quantile(level if falls else 1 - level)

    @property
    def contraction_probability(self) -> float | None:
        """The chance that output shrinks. None if the variable is no growth of output."""
        return None if self.data.rate == "none" else self.adverse_probability

    @lazy
    def adverse_probability(self) -> float:
        """The chance that the growth variable is on the bad side of the data's `threshold`."""
        below = float(self.growth.cdf(self.data.threshold))
        return below if self.data.variables[self.data.growth].bad == "low" else 1 - below

    @property
    def correlation(self) -> float:
        """Of the plotted pair, from -1 to 1."""
        covariance = self._covariance
        return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))

    def probability(self, bounds: Mapping[str, Bounds]) -> float:
        """The probability that each named variable lies within its range.

        Parameters
        ----------
        bounds : mapping of str to (low, high)
            In the variables' units. None leaves a side open.

        Returns
        -------
        float

        Examples
        --------
        >>> round(forecast[1].probability({"gdp": (None, 0), "nfci": (1, None)}), 1)
        0.2
        """
        box = np.tile([-np.inf, np.inf], (len(self.data.names), 1))
        for name, (low, high) in bounds.items():
            side = (-np.inf if low is None else low, np.inf if high is None else high)
            if not side[0] <= side[1]:
                raise MacroscapeError(f"The bounds on {name} are reversed. Put the lower first.")
            box[self.data.column(name)] = side
        return self.distribution.probability(box[:, 0], box[:, 1])

    @property
    def log_score(self) -> float | None:
        """The joint log density at the outcome. None without one, or if a shock rules it out."""
        score = -np.inf if self.outcome is None else self.distribution.log_density(self.outcome)
        return score if np.isfinite(score) else None

    @lazy
    def surface(self) -> Grid:
        """The grid of the joint density that regions and modes are read from."""
        return self.plane.surface()

    @lazy
    def regions(self) -> list[Region]:
        """The highest-density regions of 95, 90, 75, 50 and 25%."""
        regions = self.surface.regions()
        if not any(self.data.variables[column].bounded for column in self.pair):
            return regions
        limits = np.array([self.data.variables[column].limits for column in self.pair]).T
        return [replace(r, outlines=[ring.clip(*limits) for ring in r.outlines]) for r in regions]

    @lazy
    def basins(self) -> Basins:
        """The cells of the surface, by the peak that each climbs to."""
        return find_basins(self.surface, self.rule.saddle)

    @lazy
    def modes(self) -> list[DescribedMode]:
        """The separate peaks, heaviest first. See `Forecast.modes`."""
        found = find_modes(self.basins, self.data, self.rule.min_mass, self.pair)
        about = (self.data, self.known, self.plane, self.basins)
        return [DescribedMode(m.location, m.mass, m.good, m.basin, *about) for m in found]

    @property
    def bad_mass(self) -> float:
        """The probability in all modes but the one with the loosest financial conditions."""
        return bad_mass(self.modes)

    @lazy
    def indicators(self) -> Indicators:
        """How far the density is from one Gaussian hill."""
        main, *others = self.modes
        mean = np.array([self.distribution.marginal(column).mean for column in self.pair])
        return Indicators(
            modes=len(self.modes),
            outside_mass=1 - main.mass,
            bad_mass=self.bad_mass,
            dip=self.basins.dip(main.basin, others[0].basin) if others else 0.0,
            gaussian_distance=self.surface.distance_from_gaussian(mean, self._covariance),
        )

    def sources(self, mode: DescribedMode, least: float = 0.01) -> dict[pd.Period, float]:
        """The historical periods behind a mode, largest first.

        Parameters
        ----------
        mode : DescribedMode
            One of `modes`.
        least : float
            The smallest share that is listed.

        Returns
        -------
        dict of Period to float
            Shares of the mode's mass. Empty for a model without analogues.

        Examples
        --------
        >>> str(next(iter(forecast[1].sources(forecast[1].modes[1]))))
        '2008Q4'
        """
        if (shares := mode.shares) is None:
            return {}
        order = np.argsort(-shares)[: max(1, int((shares >= least).sum()))]
        return {self.data.dates[row]: float(shares[row]) for row in order}

    @lazy
    def hindsight(self) -> DescribedMode | None:
        """The mode, if there is one, that is mostly the very period being forecast."""
        mixture = unwarped(self.plane)
        if self.outcome is None or not isinstance(mixture, Mixture):
            return None
        own = mixture.weights[mixture.components.rows == self.data.row(self.period)].sum()
        if own < self.rule.min_mass / 4:  # too light to make up half a mode, so none is sought
            return None
        return next((m for m in self.modes if self.sources(m).get(self.period, 0) > 0.5), None)

    def to_dict(self) -> dict[str, Any]:
        """One horizon of `macroscape forecast --json`."""
        marginals = {name: self.marginal(name) for name in self.data.names}
        return {
            "horizon": self.horizon,
            "period": None if self.period is None else str(self.period),
            **{
                measure: {name: getattr(marginal, measure) for name, marginal in marginals.items()}
                for measure in ("mean", "sd", "skewness", "kurtosis")
            },
            "quantiles": {
                name: {str(level): marginal.quantile(level) for level in LEVELS}
                for name, marginal in marginals.items()
            },
            "shortfall": {name: marginal.shortfall() for name, marginal in marginals.items()},
            "longrise": {name: marginal.longrise() for name, marginal in marginals.items()},
            "correlation": self.correlation,
            "growth_at_risk": self.growth_at_risk(),
            "contraction_probability": self.contraction_probability,
            "adverse": {"threshold": self.data.threshold, "probability": self.adverse_probability},
            "modes": [
                {
                    "location": mode.location,
                    "mass": mode.mass,
                    "good": mode.good,
                    "label": mode.label,
                    "support": mode.support,
                    "sources": {str(date): share for date, share in self.sources(mode).items()},
                }
                for mode in self.modes
            ],
            "indicators": dict(vars(self.indicators)),
            "log_score": self.log_score,
        }

    def to_row(self) -> dict[str, Any]:
        """The summary as one flat row of a table."""
        row: dict[str, Any] = {"period": None if self.period is None else str(self.period)}
        for name in self.data.names:
            marginal = self.marginal(name)
            row |= {f"{name}_mean": marginal.mean, f"{name}_sd": marginal.sd}
            row |= {f"{name}_q{100 * level:02.0f}": marginal.quantile(level) for level in LEVELS}
        return row | {
            "correlation": self.correlation,
            "growth_at_risk": self.growth_at_risk(),
            "contraction_probability": self.contraction_probability,
            **vars(self.indicators),
            "log_score": self.log_score,
        }
