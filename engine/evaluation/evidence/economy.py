"""A fitted economy of one component or two: its valley, and draws from it with that levelled."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.arrays import Floats, Integers
from engine.core.lazy import lazy
from engine.density.modes import ModeRule
from engine.evaluation.evidence.likelihood import (
    CEILING,
    CONSTANTS,
    INDICES,
    LOG_GAP,
    LOG_SCALE,
    LOG_WIDTH,
    LOGIT,
    MEAN,
    MIXING,
    RECOIL,
    SHOULDER,
    SINGLE,
    SKEW,
    TAIL,
)
from engine.evaluation.evidence.valley import levelled, mixture, valley_gains

REACH, POINTS = 30.0, 400  # of the grid that draws are read from, in scales beyond the components


@dataclass(frozen=True, eq=False)
class Economy:
    """The parameters `theta` of the model in `likelihood.py`, fitted to `outcomes` (n, 2)."""

    design: Floats
    feeds: Integers
    outcomes: Floats
    form: int
    theta: Floats
    log_posterior: float

    @lazy
    def _indices(self) -> Floats:
        return ((np.arange(INDICES)[:, None] == self.feeds) * self.theta[:-CONSTANTS]) @ self.design

    @property
    def _constants(self) -> Floats:
        return self.theta[-CONSTANTS:]

    @property
    def _shape(self) -> tuple[float, float, float]:
        return np.exp(self._constants[LOG_WIDTH]), self._constants[SKEW], self._constants[TAIL]

    @property
    def mixing(self) -> Floats:
        return self._constants[MIXING:SKEW].reshape(2, 2)

    @lazy
    def scales(self) -> Floats:
        return np.exp(self._indices[LOG_SCALE : LOG_SCALE + 2].T)

    @lazy
    def shares(self) -> Floats:
        """The second component's probability in each period."""
        ceiling = special.expit(self._constants[CEILING]) * (self.form != SINGLE)
        return np.asarray(ceiling * special.expit(self._indices[LOGIT]))

    @lazy
    def gaps(self) -> Floats:
        """The distance between the components in each period, in the first one's scales."""
        if self.form == SHOULDER:
            return np.asarray((1 + self._shape[0]) * special.expit(self._indices[LOG_GAP]))
        return np.exp(self._indices[LOG_GAP].clip(max=6))

    @property
    def gap(self) -> float:
        """That distance in the periods when both components are likely."""
        return float(np.average(self.gaps, weights=self.shares * (1 - self.shares) + 1e-12))

    @lazy
    def _peaks(self) -> Floats:
        """Where the first component peaks in each period."""
        recoil = self._constants[RECOIL] * self.shares * self.gaps
        shift = self.scales * np.outer(recoil, np.linalg.inv(self.mixing)[:, 0])
        return self._indices[MEAN : MEAN + 2].T - shift

    @lazy
    def errors(self) -> Floats:
        """Each period's (u, v): along the line between the components, and across it."""
        return (self.outcomes - self._peaks) / self.scales @ self.mixing.T

    def outcomes_of(self, errors: Floats) -> Floats:
        return self._peaks + self.scales * (errors @ np.linalg.inv(self.mixing).T)

    @lazy
    def gains(self) -> Floats:
        """What the valley adds to each period's log likelihood; NaN where there is none."""
        u, rule = np.ascontiguousarray(self.errors[:, 0]), ModeRule()
        return valley_gains(u, self.shares, self.gaps, *self._shape, rule.saddle, rule.min_mass)

    @property
    def levelled_log_posterior(self) -> float:
        return self.log_posterior - (0.0 if self.form == SINGLE else float(np.nansum(self.gains)))

    def levels(self) -> Floats:
        """The probability (n, 2) of errors below each period's, with any valley levelled."""
        (cdfs, edges), (u, v) = self._along, self.errors.T
        along = [np.interp(x, edges[t], cdfs[t]) - t for t, x in zip(self._rows, u, strict=True)]
        return np.column_stack([along, np.interp(v, *self._across[::-1])])

    def errors_at(self, levels: Floats) -> Floats:
        """The inverse of `levels`, for (..., n, 2) of them. Uniform ones give one mode."""
        cdfs, edges = self._along
        u = np.interp(levels[..., 0].clip(1e-9, 1 - 1e-9) + self._rows, cdfs.ravel(), edges.ravel())
        return np.stack([u, np.interp(levels[..., 1], *self._across)], axis=-1)

    def draw(self, levels: Floats) -> Floats:
        """Outcomes (..., n, 2) at the same states, from this economy with its valley levelled."""
        return self.outcomes_of(self.errors_at(levels))

    @property
    def _rows(self) -> Integers:
        """Each period's row of `_along`. With one component they all share the first."""
        return np.arange(len(self.outcomes)) * (self.form != SINGLE)

    @lazy
    def _along(self) -> tuple[Floats, Floats]:
        """Levelled CDFs of u, and their grids. Each row's number is added, to make one table."""
        rows = np.unique(self._rows)
        ends = self.gaps[rows] + REACH * max(1, self._shape[0])
        edges = np.linspace(-REACH, ends, POINTS + 1, axis=1)
        densities = (
            mixture(_middles(edges[t]), self.shares[t], self.gaps[t], *self._shape) for t in rows
        )
        return np.array([_cdf(levelled(density)) for density in densities]) + rows[:, None], edges

    @lazy
    def _across(self) -> tuple[Floats, Floats]:
        edges = np.linspace(-REACH, REACH, POINTS + 1)
        skew, tail = self._constants[[SKEW + 1, TAIL + 1]]
        return _cdf(mixture(_middles(edges), 0.0, 0.0, 1.0, skew, tail)), edges


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _cdf(density: Floats) -> Floats:
    return np.append(0, density.cumsum() / density.sum())
