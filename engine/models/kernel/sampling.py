"""Draw from the kernel model (Adrian, Boyarchenko and Giannone, Algorithms 1 and 2).

A draw picks a transition and adds the kernel's noise, so the paper's grid is not needed. The pick
is a race: transition t wins if its weight times its luck is the highest, the luck being one over
an exponential draw. Under a shock the winner then changes as seldom as it possibly can.

All values are in bandwidths. x (lags * d, T) and y (d, T) are the transitions' two ends, and `dof`
is zero for the Gaussian kernel. A race reads T numbers from `luck`, from one of the `starts`.
"""

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.density.shapes import decay


@compiled(fastmath=True)
def choose(
    states: Floats, shares: Floats, x: Floats, dof: float, luck: Floats, starts: Integers
) -> tuple[Integers, Floats]:
    """The transition that each path takes, and the mean of w over paths that have `shares`."""
    drawn, mean, w = np.empty(len(states), np.int64), np.zeros(x.shape[1]), np.empty(x.shape[1])
    for n in range(len(states)):
        w[:] = 0.0
        for v in range(len(x)):
            _add_cost(w, states[n, v], x[v], dof, 1.0)
        scale = shares[n] / _weigh(w, w)
        for t in range(w.size):
            mean[t] += scale * w[t]
        drawn[n] = _race(w, luck[starts[n] :])
    return drawn, mean


@compiled(fastmath=True)
def choose_together(
    taken: Integers,
    y: Floats,
    errors: Floats,
    x: Floats,
    dof: float,
    luck: Floats,
    starts: Integers,
) -> Floats:
    """`choose` with one lag, for the same paths from many origins, which share their luck.

    Path n from origin o is at y[:, taken[n, o]] + errors[n], and `taken` is moved on in place.
    Paths that have met stay together, so each state is weighed once. Returns the sum of w over the
    paths from each origin, less that from the origin before: (origins, T).
    """
    origins, size = taken.shape[1], x.shape[1]
    changes, w = np.zeros((origins, size)), np.zeros((min(origins, size) + 1, size))
    slots, winners = np.empty(size, np.int64), np.empty(len(w), np.int64)
    for n in range(len(taken)):
        slots[:], used, last = 0, 0, 0  # w[0] stays zero, and stands before the first origin
        for o in range(origins):
            t = taken[n, o]
            if not slots[t]:
                slots[t] = used = used + 1
                own = w[used]
                own[:] = 0.0
                for v in range(len(x)):
                    _add_cost(own, y[v, t] + errors[n, v], x[v], dof, 1.0)
                scale = 1 / _weigh(own, own)
                winners[used] = _race(own, luck[starts[n] :])
                for s in range(size):
                    own[s] *= scale
            if slots[t] != last:
                change, new, old = changes[o], w[slots[t]], w[last]
                for s in range(size):
                    change[s] += new[s] - old[s]
            taken[n, o], last = winners[slots[t]], slots[t]
    return changes


@compiled(fastmath=True)
def gibbs(
    states: Floats,
    values: Floats,
    x: Floats,
    y: Floats,
    dof: float,
    luck: Floats,
    starts: Integers,
    noise: Floats,
) -> None:
    """Draw the NaNs in each row of `values`, in place, by cycling through equation 4.

    Each starts at its conditional mean. `starts` and `noise` are (paths, sweeps, d).
    """
    cost, w = np.empty(x.shape[1]), np.empty(x.shape[1])
    for n in range(len(states)):
        free = (values[n].view(np.int64) >> 52) & 2047 == 2047  # fastmath rules out isnan
        cost[:] = 0.0
        for v in range(len(x)):
            _add_cost(cost, states[n, v], x[v], dof, 1.0)
        total = _weigh(cost, w)
        for v in range(len(y)):
            if free[v]:
                values[n, v] = (w * y[v]).sum() / total
            _add_cost(cost, values[n, v], y[v], dof, 1.0)
        for sweep in range(noise.shape[1]):
            for v in range(len(y)):
                if free[v]:
                    _add_cost(cost, values[n, v], y[v], dof, -1.0)
                    _weigh(cost, w)
                    values[n, v] = y[v, _race(w, luck[starts[n, sweep, v] :])] + noise[n, sweep, v]
                    _add_cost(cost, values[n, v], y[v], dof, 1.0)


@compiled(fastmath=True)
def _add_cost(cost: Floats, here: float, there: Floats, dof: float, sign: float) -> None:
    """Add or remove minus the log of one variable's kernel."""
    if dof:
        for t in range(cost.size):
            cost[t] += sign * 0.5 * (dof + 1) * np.log(1 + (here - there[t]) ** 2 / dof)
    else:
        for t in range(cost.size):
            cost[t] += sign * 0.5 * (here - there[t]) ** 2


@compiled(fastmath=True)
def _weigh(cost: Floats, w: Floats) -> float:
    """Turn costs into weights, the best being 1, and return their sum."""
    # Non-negative doubles sort as their bits do, and an integer minimum vectorises.
    bits = cost.view(np.int64)
    least = bits[0]
    for t in range(w.size):
        least = min(least, bits[t])
        w[t] = cost[t]
    nearest = float(np.int64(least).view(np.float64))
    total = 0.0
    for t in range(w.size):
        w[t] = decay(w[t] - nearest)
        total += w[t]
    return total


@compiled(fastmath=True)
def _race(w: Floats, luck: Floats) -> int:
    """The winner. Its index rides in the lowest bits of its score, so one maximum finds both."""
    best = 0
    for t in range(w.size):
        best = max(best, (int(np.float64(w[t] * luck[t]).view(np.int64)) & ~0xFFFF) | t)
    return best & 0xFFFF
