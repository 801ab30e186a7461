"""A forecast taken along a scenario's paths, part by part, and how plausible it finds them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.maps import IDENTITY
from engine.density.distribution import Distribution
from engine.density.lattice import Lattice
from engine.density.smoothed_draws import SmoothedDraws
from engine.forecasting.forecast import Forecast
from engine.models.kernel.exact import Analogues
from engine.models.var import VarModel
from engine.shocks.discretize import cut, settle
from engine.shocks.entropy import tilted
from engine.shocks.paths.analogues import AnalogueFollower
from engine.shocks.paths.gaussian import follow_exactly
from engine.shocks.paths.given import FEW_SHARE, LEAST_SHARE, Follower, Given, Reading
from engine.shocks.paths.particles import ParticleFollower
from engine.shocks.scenario import Normal, Point
from engine.shocks.transforms import transform
from engine.shocks.units import Part, parts_of, reweighed, with_parts

FEW_PATHS, FEW_ANALOGUES = 100, 3
UNSEEN = 1e-12  # the chance of so extreme a value, below which no path comes anywhere near it
VERDICTS = ((0.001, "extreme"), (0.05, "unlikely"), (0.25, "unusual"), (np.inf, "ordinary"))


@dataclass(frozen=True, eq=False)
class Plausibility:
    """How a scenario's paths look to the model.

    Attributes
    ----------
    values : list of Given
        Those within the horizons, in order.
    scores : ndarray
        Each value's surprise given those before it, in standard deviations of a normal.
    shares : ndarray
        The effective share of paths or analogues that bear each out; one if it is imposed.
    support : float or None
        The effective number of them where they are fewest. None if nothing was reweighted.
    analogues : bool
        Whether `support` counts historical periods rather than simulated paths.
    ancestors : int or None
        The distinct simulated paths that a known path leaves in its first period.
    """

    values: list[Given]
    scores: Floats
    shares: Floats
    support: float | None = None
    analogues: bool = False
    ancestors: int | None = None

    @property
    def chi_squared(self) -> float:
        """The sum of the squared scores, with a degree of freedom for each under the model."""
        return float(self.scores @ self.scores)

    @property
    def p_value(self) -> float:
        """The share of the model's own futures that are at least as surprising."""
        return float(chdtrc(self.scores.size, self.chi_squared))

    @property
    def verdict(self) -> str:
        """One of "ordinary", "unusual", "unlikely" and "extreme"."""
        return next(word for limit, word in VERDICTS if self.p_value < limit)

    @property
    def words(self) -> str:
        """The verdict in a sentence or two."""
        p = self.p_value
        if p < 0.001:
            share = "fewer than 1 in 1,000"
        else:
            share = f"about 1 in {float(f'{1 / p:.1g}'):,.0f}" if p < 0.1 else f"{min(p, 0.99):.0%}"
        said = f"The model finds this path {self.verdict}: {share} of its futures surprise as much."
        return said if p >= 0.25 else f"{said} The largest surprise is {self._farthest.cell}."

    @property
    def _farthest(self) -> Given:
        return self.values[int(np.abs(self.scores).argmax())]

    @property
    def warnings(self) -> list[str]:
        thin, remedy = self.values[int(self.shares.argmin())], "Soften the path, or impose it."
        what = "historical analogues" if self.analogues else "simulated paths"
        if self.shares.min() < FEW_SHARE:
            return [
                f"Only {self.shares.min():.0%} of the {what} bear out {thin.value:g} for "
                f"{thin.cell}, so what follows rests on few. {remedy}"
            ]
        if self.support and self.support < (FEW_ANALOGUES if self.analogues else FEW_PATHS):
            return [f"The path leaves the weight on about {self.support:.0f} {what}. {remedy}"]
        if chdtrc(1, np.abs(self.scores).max() ** 2) < LEAST_SHARE:
            far = self._farthest
            return [
                f"Under 1% of the model's paths go as far as {far.value:g} for {far.cell}, so the "
                "response rests on little evidence. Read it as a stress test, or soften the path."
            ]
        return []

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "words": self.words,
            "p_value": self.p_value,
            "chi_squared": self.chi_squared,
            "values": len(self.values),
            "effective_share": float(self.shares.min()),
            "support": self.support,
            "ancestors": self.ancestors,
        }


class _CellFollower(Follower):
    """Where periods are not simulated one from another, each value is a shock to its period."""

    def forward(
        self, predicted: Distribution, horizon: int, values: list[Given]
    ) -> tuple[Distribution, list[Reading]]:
        if not values:
            return predicted, []
        first, last = ([v.column for v in values if v.informs == side] for side in (True, False))
        cells = start = cut(predicted, first, last)
        readings = []
        for given in values:
            marginal = cells.marginal(given.column)
            density = max(marginal.log_pdf(given.value), -700)
            readings.append(Reading(float(marginal.cdf(given.value)), density))
            fields: Any = {"variable": given.cell, "order": "first" if given.informs else "last"}
            shock = (
                Normal(mean=given.value, sd=given.sd, **fields)
                if given.sd
                else Point(value=given.value, **fields)
            )
            cells = transform(cells, given.column, shock)
        order = sorted(range(len(predicted.covariance)), key=lambda j: (j in last, j not in first))
        leading = [] if last else first
        return settle(predicted, start, cells, order, leading, first + last), readings


class Following:
    """The forward and backward passes over every part of a forecast, such as a pool's members."""

    def __init__(self, forecast: Forecast, values: list[Given]) -> None:
        self.values, self._forecast = values, forecast
        self.known = any(given.meaning == "known" for given in values)
        self._followers = [
            follower_of(part.distribution, forecast)
            for part in self._parts(forecast.distributions[: forecast.updated + 1][-1])
        ]
        self._likelihoods = [np.zeros(len(self._followers))]  # in logs, by horizon from 0
        self._readings: list[Reading] = []

    def _parts(self, whole: Distribution) -> list[Part]:
        return list(parts_of(whole, [IDENTITY] * len(self._forecast.data.names)))

    def exactly(self) -> list[Distribution] | None:
        """Every horizon at once, if the model has a closed form."""
        forecast = self._forecast
        if forecast.published or not isinstance(forecast.model, VarModel):
            return None
        maps = [self._parts(whole)[0].maps for whole in forecast.distributions]
        own = [given.through(maps[given.horizon - 1][given.column]) for given in self.values]
        exact, self._readings = follow_exactly(forecast.model, forecast.history, len(forecast), own)
        for given, reading in zip(self.values, self._readings, strict=True):
            _check(given, reading)
        pairs = zip(forecast.distributions, exact, strict=True)
        return [with_parts(whole, iter([part])) for whole, part in pairs]

    def forward(self, whole: Distribution, horizon: int) -> Distribution:
        """The period with its values set. Every period up to the last value comes here, in turn."""
        values = [given for given in self.values if given.horizon == horizon]
        parts, logs = self._parts(whole), self._likelihoods[-1].copy()
        done, each = zip(
            *(
                (_CellFollower() if isinstance(part.distribution, Lattice) else follower).forward(
                    part.distribution, horizon, [v.through(part.maps[v.column]) for v in values]
                )
                for follower, part in zip(self._followers, parts, strict=True)
            ),
            strict=True,
        )
        priors = np.array([part.share for part in parts])
        for given, readings in zip(values, zip(*each, strict=True), strict=True):
            below, densities, shares = np.array([[*vars(one).values()] for one in readings]).T
            before = tilted(priors, logs)
            if given.informs:
                scales = [part.maps[given.column] for part in parts]
                logs += densities - [s.log_slope(given.through(s).value) for s in scales]
            self._readings.append(Reading(before @ below, np.nan, tilted(priors, logs) @ shares))
            _check(given, self._readings[-1])
        self._likelihoods.append(logs)
        return with_parts(whole, iter(done)) if values else whole

    def finish(self, distributions: list[Distribution], since: int) -> list[Distribution]:
        """The backward pass as far as horizon `since`, and each part weighed by its likelihood."""
        last, found = len(self._likelihoods) - 1, list(distributions)
        since = max(since, self._forecast.updated + 1)  # periods with published values stand
        if self.known and since < last:
            periods = {h: self._parts(found[h - 1]) for h in range(since, last + 1)}
            each = [
                follower.backward({h: parts[k].distribution for h, parts in periods.items()})
                for k, follower in enumerate(self._followers)
            ]
            for h in periods:
                found[h - 1] = with_parts(found[h - 1], (smoothed[h] for smoothed in each))
        for h, whole in enumerate(found, 1):
            logs = self._likelihoods[last if self.known and h >= since else min(h, last)]
            if np.ptp(logs):
                found[h - 1] = reweighed(whole, iter(np.exp(logs - logs.max())))[0]
        return found

    @property
    def plausibility(self) -> Plausibility:
        """Its support is that of the part which the paths leave heaviest."""
        priors = np.array([part.share for part in self._parts(self._forecast.distributions[0])])
        main = self._followers[int(tilted(priors, self._likelihoods[-1]).argmax())]
        scores, shares = np.array([(one.score, one.share) for one in self._readings]).T
        by_analogy = isinstance(main, AnalogueFollower)
        return Plausibility(self.values, scores, shares, main.support, by_analogy, main.ancestors)


def follower_of(first: Distribution, forecast: Forecast) -> Follower:
    if isinstance(first, Analogues):
        return AnalogueFollower()
    direct = isinstance(first, SmoothedDraws) or not forecast.model.abilities.held_shocks
    if direct or first.draws is None:
        return _CellFollower()
    return ParticleFollower(forecast.model.seed)


def _check(given: Given, reading: Reading) -> None:
    if given.informs and (reading.share < LEAST_SHARE or not UNSEEN < reading.below < 1 - UNSEEN):
        raise MacroscapeError(
            f"Under 1% of the model's paths bear out {given.value:g} for {given.cell}, which is "
            "too few to condition on. Soften the value, or impose the path instead.",
            given.field,
        )
