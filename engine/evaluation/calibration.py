"""Are the probabilities right? Tests on the probability integral transforms (PITs) of outcomes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogi, kolmogorov

from engine.core.arrays import Floats

SIZE = 0.05
DRAWS = 1000
GRID = np.linspace(0, 1, 101)
COVERED = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The distribution of the `pits` should stay within `band` of the diagonal.

    `gap` is how far it strays. `p_value` is that of Rossi and Sekhposyan's (2019) test.
    """

    pits: Floats
    gap: float
    band: float
    p_value: float

    @property
    def rejected(self) -> bool:
        return self.gap > self.band

    @property
    def coverage(self) -> dict[float, float]:
        """The share of outcomes below the forecast's quantile, by the quantile's level."""
        return {level: float((self.pits <= level).mean()) for level in COVERED}

    def inside(self, probability: float) -> float:
        """The share of outcomes inside the central interval that should hold `probability`."""
        return float((np.abs(self.pits - 0.5) <= probability / 2).mean())


def calibration(pits: Floats, horizon: int, seed: int = 0) -> Calibration:
    """One step ahead, true PITs are independent, and the band is Kolmogorov's.

    Further ahead they overlap, so it comes from Inoue's block-weighted bootstrap.
    """
    count, root = pits.size, np.sqrt(pits.size)
    steps = np.arange(count) / count - np.sort(pits)
    gap = float(max(steps.max() + 1 / count, -steps.min()))
    if horizon == 1:
        return Calibration(pits, gap, float(kolmogi(SIZE) / root), float(kolmogorov(gap * root)))
    block = max(1, min(max(2 * horizon, round(count ** (1 / 3))), count // 4))
    below = pits[:, None] <= GRID
    running = np.cumsum(np.vstack([0 * GRID, below - below.mean(axis=0)]), axis=0)
    sums = running[block:] - running[:-block]
    weights = np.random.default_rng(seed).standard_normal((DRAWS, len(sums)))
    # Blocks are centred on their own sample, which takes a share block / count of their variance.
    scale = np.sqrt(block * len(sums) * max(count - block, 1))
    gaps = np.abs(weights @ sums).max(axis=1) / scale
    return Calibration(pits, gap, float(np.quantile(gaps, 1 - SIZE)), float((gaps >= gap).mean()))
