"""Lloyd's K-means, from many starts."""

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled

MOST_ROUNDS = 300
LABELS = 64  # more than there may be clusters


def random_starts(points: int, clusters: int, starts: int, rng: np.random.Generator) -> Integers:
    """For each start, the distinct points that serve as its first centroids."""
    return rng.permuted(np.tile(np.arange(points), (starts, 1)), axis=1)[:, :clusters].copy()


def kmeans(points: Floats, starts: Integers) -> Floats:
    """The centroids (starts, clusters, d) that each start settles on. `points` is (d, n)."""
    return lloyd(points, np.ascontiguousarray(points.T[starts]))


@compiled(fastmath=True, error_model="numpy")
def lloyd(points: Floats, starts: Floats) -> Floats:
    """The same from any first centroids, (starts, clusters, d).

    A round measures distances only to the centroids that moved, and sums only the points that did.
    A distance carries its centroid's number in its last six bits, so that one vectorised minimum
    finds both. A centroid that loses all its points stays where it was.
    """
    (size, count), clusters = points.shape, starts.shape[1]
    found, distances = starts.copy(), np.empty((clusters, count))
    lowest = np.empty(count)
    ranks, labels = distances.view(np.int64), lowest.view(np.int64)
    for s in range(len(starts)):
        centroids, before = found[s], np.full(count, clusters)
        sums, members = np.zeros((clusters + 1, size)), np.zeros(clusters + 1)
        moved = np.ones(clusters + 1)
        for _ in range(MOST_ROUNDS):
            for k in range(clusters):
                if moved[k]:
                    for t in range(count):
                        distances[k, t] = 1e-300  # never subnormal
                    for j in range(size):
                        at = centroids[k, j]
                        for t in range(count):
                            distances[k, t] += (points[j, t] - at) ** 2
                    for t in range(count):
                        ranks[k, t] = ranks[k, t] & -LABELS | k
            for t in range(count):
                lowest[t] = distances[0, t]
            for k in range(1, clusters):
                for t in range(count):
                    lowest[t] = min(lowest[t], distances[k, t])
            moved[:], changes = 0.0, 0
            for t in range(count):
                old, new = before[t], labels[t] % LABELS
                if old != new:
                    for j in range(size):
                        sums[old, j] -= points[j, t]
                        sums[new, j] += points[j, t]
                    members[old] -= 1
                    members[new] += 1
                    before[t], moved[old], moved[new], changes = new, 1.0, 1.0, changes + 1
            if not changes:
                break
            for k in range(clusters):
                if moved[k] and members[k]:
                    for j in range(size):
                        centroids[k, j] = sums[k, j] / members[k]
    return found
