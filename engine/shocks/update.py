"""A forecast brought up to the day, on what is published of the periods after its origin.

Period by period, each published value replaces its variable's marginal, the other variables follow
through the model's joint distribution, and the model carries the result onward. The estimate of a
part of a period already holds the past, so multiplying it into the forecast would count that twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from engine.core.maps import IDENTITY
from engine.data.ragged_edge import Published
from engine.density.distribution import Distribution, Draws
from engine.density.lattice import Lattice
from engine.density.warped import Warped
from engine.forecasting.cautions import MOST_AT_ONCE, has_paths
from engine.forecasting.forecast import Forecast
from engine.forecasting.forecaster import Paths
from engine.forecasting.ranks import coupled, path_ranks
from engine.shocks.paths.following import follower_of
from engine.shocks.paths.given import Given
from engine.shocks.units import parts_of, with_parts

LAYERS = 2048  # draws that stand in for the paths of a model that has none


@dataclass(frozen=True, eq=False)
class Interim(Warped):
    """A period that has published values still to follow it."""

    horizon: int = 1


@dataclass(frozen=True, eq=False)
class UpdatedForecast(Forecast):
    """A `Forecast` that holds what is `published`. So does every scenario on it.

    Attributes
    ----------
    plain : Forecast
        The model's own, from whole periods alone.
    """

    plain: Forecast = field(kw_only=True, repr=False)

    def onward(self, impact: Distribution, steps: int) -> list[Distribution]:
        if not isinstance(impact, Interim):
            return self.plain.onward(impact, steps)
        first, period, found = impact.horizon + 1, impact.inner, []
        if not self.model.abilities.held_shocks:
            return [self._given(*one) for one in enumerate(self.plain.onward(period, steps), first)]
        for horizon in range(first, min(first + steps, self.updated + 1)):
            found.append(self._given(horizon, self.plain.onward(period, 1)[0]))
            period = _inner(found[-1])
        return found + (self.plain.onward(period, steps - len(found)) if steps > len(found) else [])

    def _given(self, horizon: int, whole: Distribution) -> Distribution:
        """One period, given its published values. A pool's weights stay as they are."""
        plain = [IDENTITY] * len(self.data.names)
        values = [
            Given(horizon, one.column, one.value, one.sd, "surprises", "a published value", "as_of")
            for one in self.published
            if one.horizon == horizon
        ]
        if values:
            parts = []
            for part in parts_of(whole, plain):
                own = [value.through(part.maps[value.column]) for value in values]
                start = self._with_draws(part.distribution, horizon)
                parts.append(_settled(follower_of(start, self).forward(start, horizon, own)[0]))
            whole = with_parts(whole, iter(parts))
        return Interim(whole, plain, horizon) if horizon < self.updated else whole

    def _with_draws(self, part: Any, horizon: int) -> Distribution:
        """Beyond two variables, cells are laid around draws."""
        if part.draws is not None or len(self.data.names) == 2:
            return part
        points = part.sample(LAYERS, np.random.default_rng(self.model.seed))
        draws = Draws(horizon, points[:, None], np.full(LAYERS, 1 / LAYERS))
        return replace(part, draws=draws)

    def on_own_scale(self, distribution: Distribution) -> Distribution:
        return self.plain.on_own_scale(_inner(distribution))

    def bare(self) -> Forecast:
        return replace(self, distributions=(), plain=self.plain.bare())

    def afresh(self, model: Any, horizons: int) -> Forecast:
        return update(self.plain.afresh(model, horizons), self.published)

    def _paths(self, paths: int) -> Paths:
        """Each period has its updated marginals, and the paths keep the model's own ranks."""
        self._check_paths(paths)
        values = coupled(path_ranks(self.plain, int(paths)), self).transpose(2, 0, 1)
        values = self.model.sample.scales.to_model(values)
        return Paths(values, values, np.zeros(values.shape[2]))


def update(forecast: Forecast, published: Sequence[Published]) -> Forecast:
    """Condition a model's own forecast on what is published of its first periods.

    `Model.forecast` does this by itself on data that are as of a day.

    Parameters
    ----------
    forecast : Forecast
    published : sequence of Published
        In order of horizon, as from `ragged_edge`.

    Returns
    -------
    Forecast
        The very same, if nothing is published within its horizons.

    Examples
    --------
    >>> round(update(forecast, [Published(1, 1, 2.5, 0.3)])[1].marginal("nfci").mean, 2)
    2.5
    """
    used = [one for one in published if one.horizon <= len(forecast)]
    if not has_paths(forecast.model):
        ranked = sorted(used, key=lambda one: one.column != forecast.data.financial)
        used = [
            one
            for one in used
            if one in [other for other in ranked if other.horizon == one.horizon][:MOST_AT_ONCE]
        ]
    if not used:
        return forecast
    for i, one in enumerate(used):
        used[i] = _no_vaguer(one, forecast, used[:i]) if one.sd else one
    return _updated(forecast, used)


def _no_vaguer(part: Published, forecast: Forecast, before: list[Published]) -> Published:
    """Readings cannot leave a period less certain than the model's own error about them would.

    Otherwise, in calm times, the other variables would follow into tails that the model barely has.
    """
    short = replace(forecast, distributions=forecast.distributions[: part.horizon])
    if earlier := [one for one in before if one.horizon < part.horizon]:
        short = _updated(short, earlier)
    own = short.distributions[-1].marginal(part.column)
    spread = (own.quantile(0.95) - own.quantile(0.05)) / 3.29  # a deviation that fat tails leave
    return replace(part, sd=min(part.sd, float(np.hypot(spread, part.value - own.quantile(0.5)))))


def _updated(forecast: Forecast, used: list[Published]) -> Forecast:
    own = {one.name: getattr(forecast, one.name) for one in fields(Forecast)}
    updated = replace(UpdatedForecast(**own, plain=forecast), published=tuple(used))
    first = updated._given(1, forecast.distributions[0])
    return replace(updated, distributions=(first, *updated.onward(first, len(forecast) - 1)))


def _settled(part: Distribution) -> Distribution:
    """A scenario starts from a lattice's exact marginals."""
    if not isinstance(part, Lattice):
        return part
    return replace(part, exact={column: part.marginal(column) for column in (0, 1)})


def _inner(period: Distribution) -> Distribution:
    return period.inner if isinstance(period, Interim) else period
