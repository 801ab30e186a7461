"""The priors of a branching equation, and its posterior mode.

One set of priors serves every country. They are for standardised quarterly variables of which high
is adverse, and are tight: on a few decades of data the noise of estimation costs more than their
bias does. Those on slopes have Student tails, so that data which disagree strongly prevail.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.models.branching.filter import DELTA, GAIN, OMEGA, PHI, natural, run

DISCOUNT = 0.985  # of an observation's weight, for each quarter of its age
SLOPE_DOF = 4.0
REACH = 6.0  # prior deviations, beyond which the search takes no parameter but a slope


@dataclass(frozen=True)
class Priors:
    """Pairs of a mean and a deviation. `own` is for the first two lags of the variable itself.

    `cross` is for the others in the same period and at the first lag, and `rest` follows `TERMS`.
    Further lags have a mean of zero, and shrinking deviations.
    """

    own: tuple[tuple[float, float], tuple[float, float]]
    cross: tuple[tuple[float, float], tuple[float, float]]
    rest: tuple[tuple[float, float], ...]

    def table(self, place: int, size: int, lags: int, per_year: int) -> Floats:
        """The means of θ and under them its deviations, for the equation at `place` of `size`."""
        lagged = np.zeros((lags, size, 2))
        lagged[..., 1] = self.cross[1][1] / np.arange(1, lags + 1)[:, None]
        lagged[:, place, 1] = 2 * self.own[1][1] / np.arange(1, lags + 1)
        lagged[:2, place] = self.own[:lags]
        current = np.tile([0.0, self.cross[0][1]], (place, 1))
        if place:  # tight conditions come first in the chain, and are expected to do harm
            current[0], lagged[0, 0] = self.cross
        rest, slower = np.array(self.rest), math.log(per_year / 4)
        rest[[PHI, DELTA, GAIN], 0] += slower, -slower, -slower
        return np.vstack([(0.0, 0.3), lagged.reshape(-1, 2), current, rest]).T


CONDITIONS = Priors(
    own=((0.82, 0.12), (-0.07, 0.08)),
    cross=((0.0, 0.025), (0.0, 0.025)),
    rest=(
        (-1.0, 1.5), (0.35, 0.5), (-1.8, 0.4), (0.0, 0.3),
        (1.5, 0.8), (math.log(0.03), 0.9), (math.log(0.003), 0.5), (math.log(0.03), 0.6),
        (0.7, 0.3), (1.9, 0.6), (0.3, 0.2), (math.log(14), 0.6),
    ),
)  # fmt: skip
ACTIVITY = Priors(
    own=((0.25, 0.2), (0.13, 0.07)),
    cross=((0.15, 0.18), (0.0, 0.18)),
    rest=(
        (-0.5, 0.7), (0.2, 0.2), (-2.0, 0.4), (0.4, 0.3),
        (1.2, 0.8), (math.log(0.11), 0.5), (math.log(0.015), 0.6), (math.log(0.045), 0.5),
        (0.7, 0.3), (0.7, 0.5), (0.3, 0.2), (math.log(8), 0.6),
    ),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Equation:
    """The posterior mode of θ. `root` times standard normals gives Laplace's draws about it."""

    theta: Floats
    root: Floats
    converged: bool

    @classmethod
    def fit(cls, y: Floats, x: Floats, f: Floats, weights: Floats, prior: Floats) -> "Equation":
        """Find the mode of the weighted likelihood times the prior.

        Parameters
        ----------
        y, f, weights : (periods,)
            The variable, the conditions before it, and each period's weight in the likelihood.
        x : (periods, k)
            The regressors.
        prior : (2, k + 12)
            From `Priors.table`.
        """
        (mean, sd), k = prior.copy(), x.shape[1]
        reach = np.append(np.full(k, np.inf), REACH * sd[k:])
        lowest, highest = mean - reach, mean + reach

        def root_at(theta: Floats) -> Floats:
            """From the outer product of the scores. QR copes where they differ vastly in size."""
            scores = np.nan_to_num(run(natural(theta), y, x, f, weights)[1]).clip(-1e6, 1e6)
            rows = np.vstack(
                [scores * np.sqrt(weights)[:, None], np.diag(_stiffness(theta, mean, sd) ** 0.5)]
            )
            upper = np.asarray(np.linalg.qr(rows, mode="r"))
            return np.linalg.inv(upper * np.sign(upper.diagonal())[:, None])

        start, loose = mean.copy(), np.diag(0.1 / sd[:k] ** 2)
        start[:k] = np.linalg.solve(x.T @ x + loose, x.T @ y + loose @ mean[:k])
        start[OMEGA] = math.log(np.abs(y - x @ start[:k]).mean() + 0.01)
        root = root_at(start)  # the search is far shorter in these units

        def place(step: Floats) -> Floats:
            return np.minimum(np.maximum(start + root @ step, lowest), highest)

        def cost(step: Floats) -> tuple[float, Floats]:
            value, slope = _cost(place(step), y, x, f, weights, mean, sd)
            return value, slope @ root

        with np.errstate(all="ignore"):  # a trial step may go where the filter is unstable
            found = scipy.optimize.minimize(
                cost, 0 * start, jac=True, method="L-BFGS-B", options={"gtol": 0.02, "maxfun": 300}
            )
        theta = place(np.nan_to_num(found.x))
        return cls(theta, root_at(theta), bool(found.success))


@compiled
def _stiffness(theta: Floats, mean: Floats, sd: Floats) -> Floats:
    """The prior's precision: a Student prior is a Gaussian that gives way with distance."""
    found = 1 / sd**2
    for j in range(theta.size + OMEGA):
        found[j] *= (SLOPE_DOF + 1) / (SLOPE_DOF + ((theta[j] - mean[j]) / sd[j]) ** 2)
    return found


@compiled(error_model="numpy")
def _cost(
    theta: Floats, y: Floats, x: Floats, f: Floats, weights: Floats, mean: Floats, sd: Floats
) -> tuple[float, Floats]:
    """Minus the log posterior, and its gradient."""
    fit, scores, _, _ = run(natural(theta), y, x, f, weights)
    penalty, slope = 0.0, _stiffness(theta, mean, sd) * (theta - mean)
    for j in range(theta.size):
        square = ((theta[j] - mean[j]) / sd[j]) ** 2
        penalty += (SLOPE_DOF + 1) * math.log1p(square / SLOPE_DOF) if j < x.shape[1] else square
    for t in range(y.size):
        for j in range(theta.size):
            slope[j] -= weights[t] * scores[t, j]
    return penalty / 2 - fit, slope
