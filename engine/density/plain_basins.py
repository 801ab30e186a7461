"""The two sweeps of `basins` in plain NumPy, for a server that has not yet loaded the compiler."""

import numpy as np

from engine.core.arrays import Floats, Integers

_ALL, _EARLIER, _LATER = slice(None), slice(None, -1), slice(1, None)
_NEIGHBOURS = (
    ((_ALL, _EARLIER), (_ALL, _LATER)),
    ((_EARLIER, _ALL), (_LATER, _ALL)),
    ((_EARLIER, _EARLIER), (_LATER, _LATER)),
    ((_EARLIER, _LATER), (_LATER, _EARLIER)),
)


def climb(z: Floats, floor: float) -> tuple[Integers, Integers, Floats]:
    """Each cell's peak, by steps to its highest neighbour; the peaks; and their masses."""
    cells: Integers = np.arange(z.size).reshape(z.shape)
    heights = z.ravel()

    def rise(steps: Integers, others: Integers) -> None:
        np.copyto(steps, others, where=heights[others] > heights[steps])

    across = cells.copy()
    rise(across[:, 1:-1], cells[:, 2:])
    rise(across[:, 1:-1], cells[:, :-2])
    steps: Integers = across.copy()
    rise(steps[:-1], across[1:])
    rise(steps[1:], across[:-1])
    steps = np.append(np.where(z > floor, steps, z.size), z.size)
    peaks = np.flatnonzero(steps[:-1] == cells.ravel())
    while ((further := steps[steps]) != steps).any():
        steps = further
    names = np.full(z.size + 1, -1, np.int32)
    names[peaks] = np.arange(peaks.size)
    labels = names[steps[:-1]]
    return labels.reshape(z.shape), peaks, np.bincount(labels + 1, heights)[1:].astype(float)


def borders(z: Floats, labels: Integers, count: int) -> Floats:
    """The highest point on the border of each pair of basins."""
    saddles = np.zeros((count, count))
    for one, other in _NEIGHBOURS if count > 1 else ():
        a, b = labels[one], labels[other]
        border = np.nonzero((a != b) & (np.minimum(a, b) >= 0))
        np.maximum.at(saddles, (a[border], b[border]), np.minimum(z[one][border], z[other][border]))
    return np.maximum(saddles, saddles.T)
