"""Fit economies with one component or two to a sample's transitions.

`likelihood.py` states the model. The priors here are weak, and are for standardised variables.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.evaluation.evidence.economy import Economy
from engine.evaluation.evidence.likelihood import (
    CEILING,
    CONSTANTS,
    FREE,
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
    climb,
)

NORMAL, CAUCHY = 1e4, 1.0  # a prior's degrees of freedom
SHOULDER_WIDTH = 0.7  # the prior deviation of a shoulder's log width
DIRECTIONS, FINALISTS = 8, 2  # starts that are scouted, and those climbed to the top
SCOUTING, STEPS = 8, 150


@dataclass(frozen=True, eq=False)
class Family:
    """The economies that can be fitted at one set of states: the arguments of `climb`."""

    design: Floats
    feeds: Integers
    prior: Floats

    @classmethod
    def at(cls, lags: Floats) -> "Family":
        """Means may bend, and scales, odds and gaps move, with the pair's latest values.

        The odds have Cauchy priors, so that a jump in the mean can be fitted as the jump it is.
        """
        level = _standard(np.tanh(lags[:, :2] / 2)).T
        curve, bend = _standard(level.T**2).T, _standard(np.hypot(1, lags[:, :2])).T
        one = np.ones((1, len(lags)))
        terms = [  # an index, its features, and their coefficients' centre, scale and tail
            *((MEAN + i, np.vstack([one, lags.T]), (0, 2, NORMAL)) for i in (0, 1)),
            *((MEAN + i, bend, (0, 0.2, NORMAL)) for i in (0, 1)),
            *((LOG_SCALE + i, level, (0, 0.5, NORMAL)) for i in (0, 1)),
            *((LOG_SCALE + i, curve, (0, 0.15, NORMAL)) for i in (0, 1)),
            (LOGIT, one, (0, 2.5, CAUCHY)),
            (LOGIT, level, (0, 1.5, CAUCHY)),
            (LOG_GAP, one, (np.log(4), 0.7, NORMAL)),
            (LOG_GAP, level, (0, 0.15, NORMAL)),
        ]
        constants = np.tile([0, 0.3, NORMAL], (CONSTANTS, 1))
        constants[MIXING:SKEW, 1] = 1e4
        constants[TAIL:LOG_WIDTH, :2] = np.log(4), 1.3
        constants[[CEILING, RECOIL], :2] = (0, 1.5), (0.5, 0.5)
        priors = [prior for _, features, prior in terms for _ in features]
        return cls(
            np.ascontiguousarray(np.vstack([features for _, features, _ in terms])),
            np.array([index for index, features, _ in terms for _ in features]),
            np.ascontiguousarray(np.vstack([priors, constants]).T),
        )

    def single(self, outcomes: Floats) -> Economy:
        """The best single skewed t, climbed to from least squares."""
        theta, errors = self.prior[0].copy(), outcomes.copy()
        for i in (0, 1):
            rows = np.flatnonzero(self.feeds == MEAN + i)
            x = self.design[rows]
            theta[rows] = np.linalg.solve(x @ x.T + 0.1 * np.eye(len(x)), x @ outcomes[:, i])
            errors[:, i] -= theta[rows] @ x
        theta[-CONSTANTS:][MIXING:SKEW] = 1.3 * _whitening(errors).ravel()
        # The second climb measures the curvature again, now that the scales move.
        return self._climb(self._climb(theta, outcomes, SINGLE, SCOUTING).theta, outcomes, SINGLE)

    def mixtures(self, single: Economy) -> list[Economy]:
        """The highest local maxima with two components, the best first.

        A light second component is tried in every direction, and an equal one along the line on
        which the errors have the least kurtosis.
        """
        whitening, angles = _whitening(single.errors), np.linspace(0, np.pi, 36, endpoint=False)
        white = (single.errors - single.errors.mean(axis=0)) @ whitening.T
        squares = np.square(white @ [np.cos(angles), np.sin(angles)])
        flattest = angles[np.square(squares).sum(axis=0).argmin()]
        starts = [
            self._start(single, _turn(angle, 1.3), logit=-1, recoil=0.5)
            for angle in np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
        ]
        starts.append(self._start(single, _turn(flattest, 2.5) @ whitening, logit=3, recoil=1))
        scouts = _best_first([self._climb(s, single.outcomes, FREE, SCOUTING) for s in starts])
        return _best_first([self._climb(s.theta, s.outcomes, FREE) for s in scouts[:FINALISTS]])

    def shoulder(self, mixture: Economy) -> Economy:
        """The best economy near `mixture` whose second component is too wide to be a hill."""
        theta, gaps = mixture.theta.copy(), np.flatnonzero(self.feeds == LOG_GAP)
        theta[gaps] = self.prior[0, gaps]
        theta[-CONSTANTS + LOG_WIDTH] = np.log(max(1, mixture.gap / 2.5))
        return self._climb(theta, mixture.outcomes, SHOULDER)

    def _start(self, single: Economy, turn: Floats, logit: float, recoil: float) -> Floats:
        """The single component's parameters, turned, with a second component five scales away."""
        theta = single.theta.copy()
        theta[-CONSTANTS:] = *(turn @ single.mixing).ravel(), *self.prior[0, -CONSTANTS + SKEW :]
        theta[np.argmax(self.feeds == LOGIT)] = logit
        theta[np.argmax(self.feeds == LOG_GAP)] = np.log(5)
        theta[-CONSTANTS + RECOIL] = recoil
        return theta

    def _climb(self, start: Floats, y: Floats, form: int, steps: int = STEPS) -> Economy:
        prior = self.prior
        if form == SHOULDER:
            prior = prior.copy()
            prior[1, -CONSTANTS + LOG_WIDTH] = SHOULDER_WIDTH
        theta, value = climb(start, y, self.design, self.feeds, prior, form, steps)
        return Economy(self.design, self.feeds, y, form, theta, value)


def _standard(features: Floats) -> Floats:
    return (features - features.mean(axis=0)) / features.std(axis=0).clip(min=1e-9)


def _whitening(errors: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(np.cov(errors.T) + 1e-12 * np.eye(2)))


def _turn(angle: float, stretch: float) -> Floats:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[stretch * cos, stretch * sin], [-sin, cos]])


def _best_first(economies: list[Economy]) -> list[Economy]:
    return sorted(economies, key=lambda economy: -economy.log_posterior)
