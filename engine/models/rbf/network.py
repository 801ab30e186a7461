"""One network of renormalised radial basis functions, and its two-step estimate (section 2.2).

A centroid has one entry for each variable, repeated over the lags, and each width is the variable's
deviation. So the kernels of equation 3 depend on a history only through the `sums` of each
variable's standardised inputs: the basis is the softmax of
centroid . sums - counts . centroid^2 / 2.

The paper does not say where a shock series' current value goes. It has an entry of its own, the
last: sharing one with its lags, it could not be told from them, and nor could its effects.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.density.shapes import decay
from engine.models.rbf.kmeans import kmeans, lloyd

LONG, SCREEN, FINALISTS = 1000, 400, 50  # transitions; those that screen the starts; starts kept


@dataclass(frozen=True, eq=False)
class Network:
    """`centroids` are standardised; `weights` and `residuals` are in the data's own units.

    Those of an exogenous variable are zero. `middle`, `scale` and `counts` are of each entry.
    """

    middle: Floats
    scale: Floats
    counts: Floats
    centroids: Floats
    offsets: Floats
    weights: Floats
    residuals: Floats
    leverage: Floats
    bic: float

    @property
    def covariance(self) -> Floats:
        return self.residuals.T @ self.residuals / (len(self.residuals) - len(self.weights))


@dataclass(frozen=True, eq=False)
class Training:
    """Standardised transitions. K-means clusters the `points`, and the weights fit the `targets`.

    `counts` says how many inputs make up each of the `sums`.
    """

    middle: Floats
    scale: Floats
    points: Floats
    sums: Floats
    counts: Floats
    targets: Floats
    explained: list[int]

    @classmethod
    def of(
        cls, before: Floats, after: Floats, exogenous: int | None, shared: bool = False
    ) -> "Training":
        """An exogenous variable enters with its current value too, as in equation 12.

        With `shared` that value has no entry of its own.
        """
        middle, scale, size = after.mean(axis=0), after.std(axis=0, ddof=1), after.shape[1]
        targets, current = (after - middle) / scale, np.arange(size) == exogenous
        lagged = (before.reshape(len(before), -1, size) - middle) / scale
        points, sums, counts = targets, lagged.sum(axis=1), np.full(size, 1.0 * lagged.shape[1])
        if shared:
            sums, counts = sums + current * targets, counts + current
        elif exogenous is not None:
            points, sums = (np.hstack([x, targets[:, current]]) for x in (lagged[:, 0], sums))
            middle, scale = (np.append(x, x[current]) for x in (middle, scale))
            counts = np.append(counts, 1.0)
        return cls(middle, scale, points, sums, counts, targets, np.flatnonzero(~current).tolist())

    def _best(self, candidates: Floats, count: int) -> tuple[Floats, Floats]:
        """The centroids that fit best, and their offsets."""
        offsets, targets = -(candidates**2) @ self.counts / 2, self.targets[:, self.explained]
        errors = _errors(candidates, offsets, self.sums.T.copy(), targets.T.copy())
        best = errors.argsort(kind="stable")[:count]
        return candidates[best], offsets[best]

    def _candidates(self, starts: Integers) -> Floats:
        """K-means takes more rounds on more points, so a long sample's starts are screened."""
        points = self.points.T.copy()
        if len(self.points) <= LONG or len(starts) <= FINALISTS:
            return kmeans(points, starts)
        rough = lloyd(points[:, :: len(self.points) // SCREEN].copy(), self.points[starts])
        return lloyd(points, self._best(rough, FINALISTS)[0])

    def network(self, starts: Integers) -> Network:
        """Of the centroids that K-means finds from each start, those that fit best."""
        (centroids,), (offsets,) = self._best(self._candidates(starts), 1)
        basis = softmax(self.sums @ centroids.T + offsets, axis=1)
        size = self.targets.shape[1]
        inverse, mask = np.linalg.pinv(basis, 1e-7), np.isin(range(size), self.explained)
        weights = inverse @ self.targets
        errors, (count, clusters) = self.targets - basis @ weights, basis.shape
        misfit = np.linalg.slogdet(errors[:, mask].T @ errors[:, mask] / count)[1]
        return Network(
            self.middle,
            self.scale,
            self.counts,
            centroids,
            offsets,
            (self.middle[:size] + weights * self.scale[:size]) * mask,
            errors * self.scale[:size] * mask,
            (inverse**2).sum(axis=1),
            count * misfit + math.log(count) * clusters * len(self.explained),
        )


@compiled(fastmath=True, error_model="numpy")
def _errors(candidates: Floats, offsets: Floats, sums: Floats, targets: Floats) -> Floats:
    """Equation 4 for each candidate, by sweeping the basis out of the cross-products."""
    (_, clusters, size), count = candidates.shape, sums.shape[1]
    table, errors = np.empty((clusters + len(targets), count)), np.zeros(len(candidates))
    top, total = np.empty(count), np.empty(count)
    for j in range(len(targets)):
        for t in range(count):
            table[clusters + j, t] = targets[j, t]
    for s in range(len(candidates)):
        top[:], total[:] = -1e300, 0.0
        for k in range(clusters):
            line = table[k]
            line[:] = offsets[s, k]
            for j in range(size):
                at = candidates[s, k, j]
                for t in range(count):
                    line[t] += at * sums[j, t]
            for t in range(count):
                top[t] = max(top[t], line[t])
        for k in range(clusters):
            for t in range(count):
                table[k, t] = decay(top[t] - table[k, t])
                total[t] += table[k, t]
        for k in range(clusters):
            for t in range(count):
                table[k, t] /= total[t]
        products = table @ table.T
        for k in range(clusters):
            if products[k, k] > 1e-10 * count:
                for i in range(k + 1, len(table)):
                    times = products[k, i] / products[k, k]
                    for j in range(i, len(table)):
                        products[i, j] -= times * products[k, j]
        for j in range(clusters, len(table)):
            errors[s] += products[j, j]
    return errors


@compiled(fastmath=True, error_model="numpy")
def evaluate(
    sums: Floats, versions: Integers, centroids: Floats, offsets: Floats, weights: Floats
) -> Floats:
    """Equation 5 for each path. The last three arguments have a first axis of versions."""
    _, clusters, size = centroids.shape
    means, logs = np.zeros((len(sums), weights.shape[2])), np.empty(clusters)
    for p in range(len(sums)):
        v, top, total = versions[p], -1e300, 0.0
        for k in range(clusters):
            log = offsets[v, k]
            for j in range(size):
                log += centroids[v, k, j] * sums[p, j]
            logs[k], top = log, max(top, log)
        for k in range(clusters):
            logs[k] = math.exp(logs[k] - top)
            total += logs[k]
        for j in range(weights.shape[2]):
            mean = 0.0
            for k in range(clusters):
                mean += logs[k] * weights[v, k, j]
            means[p, j] = mean / total
    return means
