"""Linear quantile regression (Koenker and Bassett, 1978), solved exactly by the simplex method.

The best plane passes through as many observations as it has coefficients. Each step lets go of one
of them, and turns the plane about the rest for as long as the loss falls. The solution at one level
is a few steps from that at the next, so a whole set of levels costs little more than one.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled

JITTER = 1e-9  # deviations of y, which break the ties that could make the simplex cycle


def quantile_regression(x: Floats, y: Floats, levels: Floats) -> Floats:
    """The coefficients that minimise the tick loss at each level.

    Parameters
    ----------
    x : (n, k)
        The regressors, without a constant. One that adds nothing to the others gets a slope of 0.
    y : (n,)
    levels : (m,)
        Between 0 and 1. It is quickest if they are in order.

    Returns
    -------
    (m, 1 + k)
        At each level the constant, then the slopes.

    Examples
    --------
    >>> x = np.arange(5.0)[:, None]
    >>> quantile_regression(x, np.array([1, 3, 50, 7, 9.0]), np.array([0.5])).round(6).tolist()
    [[1.0, 2.0]]
    """
    return _regress(np.array(x.T, float, order="C"), np.array(y, float), levels)


@compiled
def _regress(x: Floats, y: Floats, levels: Floats) -> Floats:
    """On standardised variables, and back. `x` is (k, n)."""
    level, spread = y.mean(), y.std() or 1.0
    table, middle, sd = np.ones((1 + len(x), y.size)), np.empty(len(x)), np.empty(len(x))
    for j in range(len(x)):
        middle[j], sd[j] = x[j].mean(), x[j].std()
        sd[j] = sd[j] if sd[j] > 1e-12 * abs(middle[j]) else np.inf
        for i in range(y.size):
            table[1 + j, i] = (x[j, i] - middle[j]) / sd[j]
    errors = np.empty(y.size)
    for i in range(y.size):
        errors[i] = (y[i] - level) / spread + JITTER * np.sin(float(i) ** 2)
    found = spread * _simplex(table, errors, levels)
    for own in found:
        own[0] += level
        for j in range(len(x)):
            own[1 + j] /= sd[j]
            own[0] -= own[1 + j] * middle[j]
    return found


@compiled
def _pivot(table: Floats, moves: Floats, errors: Floats, beta: Floats, j: int, row: int) -> None:
    """Move along direction j until the plane meets observation `row`, which joins the basis.

    `table[j]` is how each fitted value changes along direction j, and `moves[j]` how β does.
    """
    size, count = table.shape
    scale, step = 1 / table[j, row], errors[row]
    for i in range(count):
        table[j, i] *= scale
        errors[i] -= step * table[j, i]
    for m in range(size):
        moves[j, m] *= scale
        beta[m] += step * moves[j, m]
    for k in range(size):
        share = table[k, row] * (k != j)
        for i in range(count):
            table[k, i] -= share * table[j, i]
        for m in range(size):
            moves[k, m] -= share * moves[j, m]


@compiled(fastmath={"reassoc", "contract"}, error_model="numpy")
def _simplex(table: Floats, errors: Floats, levels: Floats) -> Floats:
    """`table` starts as the transposed regressors and `errors` as y. Both are overwritten."""
    size, count = table.shape
    moves, beta, basis = np.eye(size), np.zeros(size), np.full(size, -1)
    free, pulls, reach = np.ones(count), np.empty(count), np.empty(count)
    for j in range(size):
        row = int(np.argmax(np.abs(table[j])))
        if abs(table[j, row]) > 1e-8:
            _pivot(table, moves, errors, beta, j, row)
            basis[j], free[row] = row, 0.0
    found = np.empty((levels.size, size))
    for m, level in enumerate(levels):
        for _ in range(20 * count):
            for i in range(count):
                pulls[i] = free[i] * (level - (errors[i] < 0))
            j, sign, slope = -1, 0.0, -1e-10  # the steepest way down
            for k in range(size):
                gain = 0.0
                for i in range(count):
                    gain += pulls[i] * table[k, i]
                for way, own in ((1.0, 1 - level - gain), (-1.0, level + gain)):
                    if basis[k] >= 0 and own < slope:
                        j, sign, slope = k, way, own
            if j < 0:
                break
            for i in range(count):
                rate = sign * table[j, i]
                meets = free[i] > 0 and abs(rate) > 1e-10 and (errors[i] < 0) == (rate < 0)
                reach[i] = errors[i] / rate if meets else np.inf
            row = -1
            while slope < 0:
                nearest = int(np.argmin(reach))
                if reach[nearest] == np.inf:
                    break
                row, reach[nearest] = nearest, np.inf
                slope += abs(table[j, row])  # each observation that is crossed resists from then on
            if row < 0:
                break
            _pivot(table, moves, errors, beta, j, row)
            free[basis[j]], free[row], basis[j] = 1.0, 0.0, row
        for k in range(size):
            found[m, k] = beta[k]
    return found
