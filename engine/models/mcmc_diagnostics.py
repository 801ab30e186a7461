"""Whether a sampler's draws can be trusted: effective sample size and split R-hat.

The definitions are those of Gelman and others, Bayesian Data Analysis (2013), sections 11.4-11.5.
Draws have the shape (chains, draws, parameters), or (draws, parameters) for a single chain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from engine.core.arrays import Floats
from engine.models.base import Parameter, parameter

FEWEST_EFFECTIVE = 100
LARGEST_RHAT = 1.05
TRACE = 250  # draws kept of each chain, for a picture


def _halves(draws: Floats) -> Floats:
    """Each chain as two, so that a drift shows as a disagreement between them."""
    chains = draws.reshape(-1, *draws.shape[-2:])
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _variances(halves: Floats) -> tuple[Floats, Floats]:
    """Within the half chains, and over them all. Both are 1 for a parameter that never moves."""
    length = halves.shape[1]
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    overall = within * (length - 1) / length + halves.mean(axis=1).var(axis=0, ddof=1)
    fixed = np.ptp(halves, axis=(0, 1)) == 0
    return np.where(fixed, 1, np.maximum(within, 1e-6 * overall)), np.where(fixed, 1, overall)


def split_rhat(draws: Floats) -> Floats:
    """Near 1 when every half of every chain tells the same story."""
    within, overall = _variances(_halves(draws))
    return np.sqrt(overall / within)


def effective_size(draws: Floats) -> Floats:
    """How many independent draws would estimate each mean as well, by Geyer's monotone sequence."""
    halves = _halves(draws)
    count, length, _ = halves.shape
    within, overall = _variances(halves)
    padded = scipy.fft.next_fast_len(2 * length)
    spectrum = scipy.fft.rfft(halves - halves.mean(axis=1, keepdims=True), padded, axis=1)
    covariances = scipy.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0), padded, axis=0)[:length]
    correlations = 1 - (within - covariances / (length - 1)) / overall
    pairs = correlations[: length // 2 * 2].reshape(length // 2, 2, -1).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs.clip(0), axis=0).sum(axis=0) - 1
    return np.asarray(count * length / np.maximum(time, 1))


def intervals(names: Sequence[str], draws: Floats) -> dict[str, Parameter]:
    """Each parameter's median and 80% interval."""
    levels = np.quantile(draws.reshape(-1, len(names)), [0.5, 0.1, 0.9], axis=0)
    return {name: parameter(*three) for name, three in zip(names, levels.T, strict=True)}


@dataclass(frozen=True, eq=False)
class Convergence:
    """The diagnostics of named parameters. `traces` is a thinned (chains, draws, parameters)."""

    names: tuple[str, ...]
    effective: Floats
    rhat: Floats
    draws: int
    traces: Floats

    @classmethod
    def of(cls, names: Sequence[str], draws: Floats) -> Self:
        chains = draws.reshape(-1, *draws.shape[-2:])
        count, length, _ = chains.shape
        traces = chains[:, :: -(-length // TRACE)].copy()
        return cls(tuple(names), effective_size(chains), split_rhat(chains), count * length, traces)

    @property
    def settled(self) -> bool:
        return bool(self.rhat.max() <= LARGEST_RHAT)

    @property
    def converged(self) -> bool:
        return self.settled and bool(self.effective.min() >= FEWEST_EFFECTIVE)

    @property
    def verdict(self) -> str:
        if not self.settled:
            return (
                "The sampler has not converged: parts of its run disagree about "
                f"{self.names[self.rhat.argmax()]} (R-hat {self.rhat.max():.2f})"
            )
        worth = f"its {self.draws:,} draws are worth"
        if self.converged:
            least = f"at least {self.effective.min():,.0f} independent ones"
            return f"The sampler has converged: {worth} {least}"
        return (
            f"The sampler has run too briefly: for {self.names[self.effective.argmin()]}, "
            f"{worth} only {self.effective.min():.0f} independent ones"
        )

    def cautions(self) -> list[str]:
        remedy = "Treat the results as rough, or raise the number of draws."
        return [] if self.converged else [f"{self.verdict}. {remedy}"]

    def to_dict(self) -> dict[str, Any]:
        """For a model's `diagnostics`."""
        return {
            "converged": self.converged,
            "verdict": self.verdict,
            "least_effective_size": float(self.effective.min()),
            "largest_rhat": float(self.rhat.max()),
        }
