"""Paths that keep the ranks of a model's own, and take each period's marginals from elsewhere."""

import numpy as np
from scipy.special import ndtri

from engine.core.arrays import Floats, Integers
from engine.density.margins import Curve
from engine.forecasting.forecast import Forecast


def path_ranks(forecast: Forecast, count: int) -> Integers:
    """The order of simulated paths in each period, as (horizons, variables, paths) of indices.

    A model that projects each horizon directly has no paths, so its periods are independent.
    """
    if forecast.model.abilities.cumulative:
        return np.argsort(np.ascontiguousarray(forecast.simulate(count).transpose(1, 2, 0)))
    rng = np.random.default_rng(forecast.model.seed)
    drawn = [rng.permutation(whole.sample(count, rng)).T for whole in forecast.distributions]
    return np.argsort(np.array(drawn))


def scores(count: int) -> Floats:
    """The normal scores of so many ranks."""
    return np.asarray(ndtri((np.arange(count) + 0.5) / count))


def in_order(order: Integers, quantiles: Floats) -> Floats:
    """Paths that have these `quantiles` in each period, and the ranks that `order` gives."""
    paths = np.empty(order.shape)
    np.put_along_axis(paths, order, quantiles, axis=-1)
    return paths


def coupled(order: Integers, forecast: Forecast) -> Floats:
    """Paths with a forecast's marginals, and the ranks that `order` gives them."""
    return on_curves(order, curves_of(forecast))


def curves_of(forecast: Forecast) -> list[list[Curve]]:
    scales = forecast.model.sample.scales
    return [
        [Curve.of(whole.marginal(j), scale) for j, scale in enumerate(scales)]
        for whole in forecast.distributions
    ]


def on_curves(order: Integers, curves: list[list[Curve]]) -> Floats:
    at = scores(order.shape[-1])
    return in_order(order, np.array([[curve.quantiles(at) for curve in own] for own in curves]))
