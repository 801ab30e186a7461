"""Generalised impulse responses (Koop, Pesaran and Potter, 1996), by state and by date.

A response is the mean gap between paths that share every random number, but for a shock added to
one set in the first period. Later shocks keep arriving, so paths change regime as they would have.
"""

import math
from collections.abc import Sequence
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
BATCH = 4  # versions at a time, whose paths then stay in the processor's cache
LARGEST = 120  # deviations

Structural: TypeAlias = StructuralModel[Any]


@dataclass(frozen=True)
class Impulse:
    """A shock to a variable: `size` standard deviations of that shock, or else `in_units` of it.

    A standard deviation is that of the regime in which the shock lands.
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
    if not isinstance(model, StructuralModel):
        raise MacroscapeError(
            f"The {model.label} model has no named shocks. Use a scenario instead.", "model"
        )
    if not 1 <= periods <= MOST_HORIZONS:
        raise MacroscapeError(f"Choose from 1 to {MOST_HORIZONS} periods, not {periods}.")
    for impulse in impulses:
        sd = model.sample.sd[model.data.column(impulse.variable)]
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
    which leaves out each period's own noise.
    """
    uniforms, shocks = noise
    values, means = model.run(recent, latent, uniforms, shocks)
    found = []
    for impulse in impulses:
        column, moved = model.data.column(impulse.variable), shocks.copy()
        sd: Floats | float = 1.0
        if impulse.in_units:
            moved[0, :, column] += 1
            sd = (model.run(recent, latent, uniforms, moved[:1])[0] - values[:, :1])[:, 0, column]
        moved[0, :, column] = shocks[0, :, column] + impulse.size / sd
        after, gaps = model.run(recent, latent, uniforms, moved)
        gaps -= means
        gaps[:, 0] = after[:, 0] - values[:, 0]
        found.append(gaps.reshape(groups, -1, *gaps.shape[1:]).mean(axis=1))
    return np.stack(found, axis=1)


def _batches(model: Structural) -> list[Integers]:
    """The versions behind a band. A bootstrap's estimate comes first, several times over."""
    if model.bootstrapped:
        versions = np.append(np.zeros(BATCH, np.int64), np.arange(1, model.versions))
    else:
        versions = np.arange(VERSIONS) * model.versions // VERSIONS
    return np.split(versions, range(BATCH, versions.size, BATCH))


def _curves(model: Structural, each: Floats) -> Curves:
    if not model.bootstrapped:
        return Curves(*np.quantile(each, [0.5, 0.1, 0.9], axis=0))
    estimate, replicates = each[:BATCH].mean(axis=0), each[BATCH:]
    ends = np.quantile(replicates, [0.1, 0.9], axis=0) if replicates.size else [estimate] * 2
    return Curves(estimate, *ends)


def by_state(
    model: Structural, impulses: Sequence[Impulse], periods: int, progress: Progress | None = None
) -> Curves:
    """(states, impulses, periods, variables): averages over the sample's histories in each state.

    For a bootstrap's bands, pass `model.with_uncertainty()`.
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
    return _curves(model, np.concatenate(each))


def _evenly(weights: Floats, rng: np.random.Generator) -> Integers:
    """Systematic sampling: each index about as often as its weight says."""
    places = (np.arange(PATHS) + rng.random()) / PATHS
    return np.searchsorted(np.cumsum(weights), places * weights.sum()).clip(0, weights.size - 1)


def from_history(model: Structural, history: Floats, impulse: Impulse, periods: int) -> Curves:
    """(periods, variables), for a shock that lands in the period after `history`."""
    check(model, [impulse], periods)
    rng, each = np.random.default_rng(model.seed), []
    for versions in _batches(model):
        latent = model.depart(history, versions.repeat(PATHS), rng)
        noise = _noise(model, periods, latent.size, rng)
        each.append(_gaps(model, history[-model.lags :], latent, [impulse], noise, versions.size))
    return _curves(model, np.concatenate(each)[:, 0])


def through_time(
    model: Structural, impulse: Impulse, periods: int, progress: Progress | None = None
) -> tuple[Integers, Floats]:
    """The rows of the data that can be origins, and the mean response from each.

    Every origin has the same random numbers, so what changes is the state alone.
    """
    check(model, [impulse], periods)
    rows = np.array([model.data.row(origin) for origin in model.origins()])
    noise, found = _noise(model, periods, POOLED, np.random.default_rng(model.seed)), []
    for row in rows:
        history = model.sample.values[: row + 1]
        latent = model.start(history, POOLED, np.random.default_rng(model.seed))
        found.append(_gaps(model, history[-model.lags :], latent, [impulse], noise, 1)[0, 0])
        if progress:
            progress(len(found), rows.size)
    return rows, np.array(found)
