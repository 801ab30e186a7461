"""Generalised impulse responses (Koop, Pesaran and Potter, 1996), by state and by date.

A response is the mean gap between paths that share every random number, but for a shock added to
one set in the first period. Later shocks keep arriving, so paths change regime as they would have.
Responses and sizes are in the variables' own units, even where a bounded one is modelled on another
scale.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError
from engine.core.parallel import Progress
from engine.models.base import MOST_HORIZONS
from engine.models.structural import StructuralModel

VERSIONS, PATHS = 100, 400  # of the parameters behind a band, and of paths for each
POOLED = 512  # paths behind a response that has no band
DATED_VERSIONS, DATED_PATHS = 40, 64  # the same for the bands at every date
BATCH = 4  # versions at a time, whose paths then stay in the processor's cache
LARGEST = 120  # deviations

Structural: TypeAlias = StructuralModel[Any]


@dataclass(frozen=True)
class Impulse:
    """A shock to a variable: `size` standard deviations of that shock, or else `in_units` of it.

    A standard deviation is that of the regime in which the shock lands. A shock in units stops at
    the variable's bounds.

    Examples
    --------
    >>> Impulse("nfci", 0.5, in_units=True)
    Impulse(variable='nfci', size=0.5, in_units=True)
    """

    variable: str
    size: float = 1.0
    in_units: bool = False


@dataclass(frozen=True, eq=False)
class Curves:
    """Responses (..., periods, variables), with an 80% band. The first period is the impact."""

    centre: Floats
    low: Floats
    high: Floats


def check(
    model: Structural, impulses: Sequence[Impulse], periods: int, largest: float = LARGEST
) -> None:
    """Refuse a model without named shocks, too many `periods`, or a shock over `largest` s.d."""
    if not isinstance(model, StructuralModel):
        raise MacroscapeError(
            f"The {model.label} model has no named shocks. Use a scenario instead.", "model"
        )
    if not 1 <= periods <= MOST_HORIZONS:
        raise MacroscapeError(f"Choose from 1 to {MOST_HORIZONS} periods, not {periods}.")
    for impulse in impulses:
        sd = model.sample.observed[:, model.data.column(impulse.variable)].std(ddof=1)
        most = largest * (sd if impulse.in_units else 1)
        if not (math.isfinite(impulse.size) and abs(impulse.size) <= most):
            raise MacroscapeError(f"Choose a shock from −{most:.3g} to {most:.3g}.", "impulse_size")


def _noise(model: Structural, periods: int, paths: int, rng: np.random.Generator) -> list[Floats]:
    half = rng.standard_normal((periods, paths // 2, 1, len(model.data.names)))
    shocks = np.concatenate([half, -half], axis=2).reshape(periods, paths, -1)
    return [rng.random((periods, paths, model.uniforms)), shocks]


def _gaps(
    model: Structural,
    recent: Floats,
    latent: Integers,
    impulses: Sequence[Impulse],
    noise: list[Floats],
    groups: int,
) -> Floats:
    """(groups of paths, impulses, periods, variables). Past the impact it compares one-step means,
    which leaves out each period's own noise; but a bounded variable's mean depends on that noise.
    """
    uniforms, shocks = noise
    values, means = model.run(recent, latent, uniforms, shocks)
    scales, found = model.sample.scales, []
    for impulse in impulses:
        column, moved = model.data.column(impulse.variable), shocks.copy()
        size: Floats | float = impulse.size
        if impulse.in_units:
            moved[0, :, column] += 1
            sd = (model.run(recent, latent, uniforms, moved[:1])[0] - values[:, :1])[:, 0, column]
            if model.data.variables[column].bounded:
                scale, start = scales[column], values[:, 0, column]
                ends = (scale.inside(scale.forward(start) + step) for step in (size, 0.0))
                size = np.subtract(*map(scale.inverse, ends))
            size = size / sd
        moved[0, :, column] = shocks[0, :, column] + size
        after, gaps = model.run(recent, latent, uniforms, moved)
        gaps -= means
        gaps[:, 0] = after[:, 0] - values[:, 0]
        for j, variable in enumerate(model.data.variables):
            if variable.bounded:
                gaps[..., j] = scales[j].forward(after[..., j]) - scales[j].forward(values[..., j])
        found.append(gaps.reshape(groups, -1, *gaps.shape[1:]).mean(axis=1))
    return np.stack(found, axis=1)


def _batches(model: Structural) -> list[Integers]:
    """The versions behind a band. A bootstrap's estimate comes first, several times over."""
    if model.bootstrapped:
        versions = np.append(np.zeros(BATCH, np.int64), np.arange(1, model.versions))
    else:
        versions = np.arange(VERSIONS) * model.versions // VERSIONS
    return np.split(versions, range(BATCH, versions.size, BATCH))


def banded(model: Structural, each: Floats) -> Curves:
    """The centre and the 80% band of responses whose first axis is the versions behind a band."""
    if not model.bootstrapped:
        return Curves(*np.quantile(each, [0.5, 0.1, 0.9], axis=0))
    estimate, replicates = each[:BATCH].mean(axis=0), each[BATCH:]
    ends = np.quantile(replicates, [0.1, 0.9], axis=0) if replicates.size else [estimate] * 2
    return Curves(estimate, *ends)


def by_state(
    model: Structural, impulses: Sequence[Impulse], periods: int, progress: Progress | None = None
) -> Curves:
    """The responses in each of a model's states, averaged over the sample's histories in it.

    Parameters
    ----------
    model
        A fitted `bvar`, `threshold`, `switching` or `rbf`. For the last one's bands, pass
        `model.with_uncertainty()`.
    impulses
        The shocks, each applied on its own.
    periods
        How many to follow, the impact included.

    Returns
    -------
    Curves
        Of shape (states, impulses, periods, variables).

    Examples
    --------
    >>> model = engine.fit(engine.load("us"), "bvar")
    >>> by_state(model, [Impulse("nfci", 0.5, in_units=True)], 4).centre[0, 0, 0]
    array([0. , 0.5])
    """
    check(model, impulses, periods)
    rng, batches, each = np.random.default_rng(model.seed), _batches(model), []
    histories = model.sample.before.reshape(model.sample.rows.size, model.lags, -1)[:, ::-1]
    for versions in batches:
        noise, states = _noise(model, periods, versions.size * PATHS, rng), []
        for adverse in (False, True)[: len(model.states)]:
            odds = (
                1.0 * model.adversity(v) if adverse else 1.0 - model.adversity(v) for v in versions
            )
            chosen = np.concatenate([_evenly(weights, rng) for weights in odds])
            latent = model.enter(versions.repeat(PATHS), adverse)
            states.append(_gaps(model, histories[chosen], latent, impulses, noise, versions.size))
        each.append(np.stack(states, axis=1))
        if progress:
            progress(len(each), len(batches))
    return banded(model, np.concatenate(each))


def _evenly(weights: Floats, rng: np.random.Generator) -> Integers:
    """Systematic sampling: each index about as often as its weight says."""
    places = (np.arange(PATHS) + rng.random()) / PATHS
    return np.searchsorted(np.cumsum(weights), places * weights.sum()).clip(0, weights.size - 1)


def from_history(model: Structural, history: Floats, impulse: Impulse, periods: int) -> Curves:
    """The response to a shock that lands in the period after `history`.

    Parameters
    ----------
    history
        (periods, variables) on the model's scale, the latest last, such as a forecast's `history`.

    Returns
    -------
    Curves
        Of shape (periods, variables).

    Examples
    --------
    >>> model = engine.fit(engine.load("us"), "bvar")
    >>> from_history(model, model.forecast("2008Q3").history, Impulse("nfci"), 3).centre.shape
    (3, 2)
    """
    check(model, [impulse], periods)
    rng, each = np.random.default_rng(model.seed), []
    for versions in _batches(model):
        latent = model.depart(history, versions.repeat(PATHS), rng)
        noise = _noise(model, periods, latent.size, rng)
        each.append(_gaps(model, history[-model.lags :], latent, [impulse], noise, versions.size))
    return banded(model, np.concatenate(each)[:, 0])


def mean_response(model: Structural, history: Floats, impulse: Impulse, periods: int) -> Floats:
    """As `from_history`, but the mean alone, which takes far fewer paths."""
    check(model, [impulse], periods)
    noise = _noise(model, periods, POOLED, np.random.default_rng(model.seed))
    latent = model.start(history, POOLED, np.random.default_rng(model.seed))
    return np.asarray(_gaps(model, history[-model.lags :], latent, [impulse], noise, 1)[0, 0])


def through_time(
    model: Structural, impulse: Impulse, periods: int, progress: Progress | None = None
) -> tuple[Integers, Floats]:
    """The mean response from every date.

    Every origin has the same random numbers, so what changes is the state alone.

    Returns
    -------
    rows, responses
        The rows of the data that can be origins, and (rows, periods, variables).
    """

    def start(history: Floats, rng: np.random.Generator) -> Any:
        return model.start(history, POOLED, rng)

    rows, found = _every_date(model, impulse, periods, start, 1, progress)
    return rows, found[0]


def draws_through_time(
    model: Structural, impulse: Impulse, periods: int, progress: Progress | None = None
) -> tuple[Integers, Floats]:
    """As `through_time`, with a first axis of versions of the parameters, for `banded`.

    Whatever is wanted of the responses, such as their running sum, is taken before the band.
    """
    versions = np.arange(DATED_VERSIONS) * model.versions // DATED_VERSIONS
    if model.bootstrapped:
        versions = np.append(
            np.zeros(BATCH, np.int64), np.arange(1, model.versions)[:DATED_VERSIONS]
        )

    def start(history: Floats, rng: np.random.Generator) -> Integers:
        return model.depart(history, versions.repeat(DATED_PATHS), rng)

    return _every_date(model, impulse, periods, start, versions.size, progress)


def _every_date(
    model: Structural,
    impulse: Impulse,
    periods: int,
    start: Callable[[Floats, np.random.Generator], Any],
    groups: int,
    progress: Progress | None,
) -> tuple[Integers, Floats]:
    check(model, [impulse], periods)
    rows = np.array([model.data.row(origin) for origin in model.origins()])
    paths = POOLED if groups == 1 else groups * DATED_PATHS
    noise, found = _noise(model, periods, paths, np.random.default_rng(model.seed)), []
    for row in rows:
        history = model.sample.values[: row + 1]
        latent = start(history, np.random.default_rng(model.seed))
        found.append(_gaps(model, history[-model.lags :], latent, [impulse], noise, groups)[:, 0])
        if progress:
            progress(len(found), rows.size)
    return rows, np.stack(found, axis=1)
