"""Runs the chains side by side, and weighs the evidence by the modified harmonic mean."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from scipy.special import chdtri, logsumexp

from engine.core.arrays import Floats
from engine.core.parallel import Progress, spread
from engine.models.factor.gibbs import gibbs
from engine.models.factor.metropolis import metropolis, ridged
from engine.models.factor.posterior import NOTHING, Draw, Posterior
from engine.models.factor.settings import FactorSettings

CHAINS = 2
MOST_KEPT = 10_000  # of a chain's draws; a longer one is thinned
MOST_PATHS = 100  # of a chain's draws that keep their path
TRUNCATION = 0.95
BATCHES = 10
SHORTER = 4  # how many times shorter than the others a chain from a dispersed start is
ROUND = 0.25  # seconds between reports of progress


@dataclass
class Work:
    """Counts the steps of jobs that run at once. A job yields the size of each step it takes."""

    total: float
    progress: Progress | None
    done: float = 0

    def run(self, jobs: Sequence[Iterator[float]]) -> None:
        while jobs:
            steps = spread(self._round, jobs)
            jobs = [job for job, (_, over) in zip(jobs, steps, strict=True) if not over]
            self.done += sum(size for size, _ in steps)
            if self.progress:
                self.progress(min(round(self.done), round(self.total)), round(self.total))

    @staticmethod
    def _round(job: Iterator[float]) -> tuple[float, bool]:
        size, end = 0.0, time.monotonic() + ROUND
        for step in job:
            size += step
            if time.monotonic() > end:
                return size, False
        return size, True


def filter_cost(settings: FactorSettings) -> float:
    """Roughly, in Gibbs sweeps."""
    return settings.particles / 70


@dataclass
class Chain:
    """`xs` and `heights` are its draws. The `chosen` few have both a path and a height."""

    posterior: Posterior
    settings: FactorSettings
    rng: np.random.Generator
    xs: list[Floats] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)
    chosen: list[Draw] = field(default_factory=list)

    @property
    def adapted(self) -> bool:
        return self.settings.proposal == "adapted"

    @property
    def by_gibbs(self) -> bool:
        return self.settings.sampler == "gibbs" and not self.posterior.exact

    @property
    def costs(self) -> tuple[float, float]:
        """Of a draw, and of completing a chosen one."""
        likelihood = 0.1 if self.posterior.exact else filter_cost(self.settings)
        return (1, likelihood) if self.by_gibbs else (likelihood, 5)

    @property
    def spacing(self) -> int:
        return max(5, -(-self.settings.draws // MOST_PATHS))

    @property
    def cost(self) -> float:
        draw, completion = self.costs
        return self.settings.burn + self.settings.draws * (draw + completion / self.spacing)

    @property
    def height(self) -> float:
        """How high the posterior typically is where the chain has been."""
        return float(np.median([draw.height for draw in self.chosen]))

    def _sweeps(self, start: Draw, tuning: int) -> Iterator[Draw]:
        particles = self.settings.sweep_particles
        return gibbs(self.posterior, start, tuning, particles, self.adapted, self.rng)

    def scout(self, x: Floats, sweeps: int) -> Iterator[float]:
        """A short run from `x`, whose last draws show how high the posterior is around there."""
        for i, draw in enumerate(islice(self._sweeps(Draw(x), sweeps), sweeps)):
            if i >= sweeps / 2 and (sweeps - 1 - i) % -(-sweeps // 20) == 0:
                height = self.posterior.height(draw.x, 200, True, self.rng, draw.path)
                self.chosen.append(draw._replace(height=height))
            yield 1

    def run(self, start: Draw) -> Iterator[float]:
        settings, warm_up = self.settings, []
        draws = self._sweeps(start, settings.burn)
        for i, draw in enumerate(islice(draws, settings.burn)):
            if i >= settings.burn / 4 and i % -(-settings.burn // MOST_KEPT) == 0:
                warm_up.append(draw.x)
            yield 1
        if not self.by_gibbs:
            how = settings.particles, self.adapted, self.rng
            draws = metropolis(self.posterior, np.array(warm_up), *how)
        (cost, completion), spacing = self.costs, self.spacing
        for i, draw in enumerate(islice(draws, settings.draws)):
            if i % -(-settings.draws // MOST_KEPT) == 0:
                self.xs.append(draw.x)
                self.heights.append(draw.height)
            if i % spacing == 0:
                self.chosen.append(self._completed(draw))
            yield cost + completion / spacing

    def _completed(self, draw: Draw) -> Draw:
        if not self.by_gibbs:
            return draw._replace(path=self.posterior.smooth(draw.x, NOTHING, self.rng))
        # The harmonic mean needs an unbiased reciprocal, so the filter holds the path.
        how = self.settings.particles, self.adapted, self.rng
        return draw._replace(height=self.posterior.height(draw.x, *how, draw.path))


@dataclass(frozen=True)
class Evidence:
    """The log marginal likelihood, and its standard error from batches of draws."""

    log: float
    error: float


@dataclass(frozen=True, eq=False)
class Draws:
    """`xs` is (chains, draws, parameters). `evidence` is None if the chains are too poor.

    `watched` are the draws that diagnostics read: under a bound, with those of chains from
    dispersed starts. `shortfall` is how far the lowest of these is below the rest, in log points.
    """

    xs: Floats
    chosen: list[Draw]
    evidence: Evidence | None
    watched: Floats
    shortfall: float


def dispersed(mode: Floats) -> list[Floats]:
    """Starts on either side of the linear model's `mode`, in what a bound leaves in doubt.

    One has equal loadings and twice the drift, and the other steeper loadings and no drift.
    """
    size, flat, steep = mode.size // 3 - 1, mode.copy(), mode.copy()
    loadings, drifts = slice(3, 3 + size), slice(3 + 2 * size, None)
    flat[loadings], flat[drifts] = 1.0, 2 * mode[drifts]
    steep[loadings], steep[drifts] = 2 * mode[loadings] - 1, 0.0
    return [flat, steep]


def sample(posterior: Posterior, settings: FactorSettings, seed: int, work: Work) -> Draws:
    """The second-order posterior can have several modes, so scouts first look for the highest.

    The estimates come from chains that start there. A bound adds modes of its own, so shorter
    chains then start from dispersed points, for the diagnostics to compare with them.
    """
    starts, sweeps = posterior.starts(), min(settings.burn // 4, 1000)
    generator, far = np.random.default_rng(seed), dispersed(starts[0]) * bool(posterior.room.size)
    everyone = [Chain(posterior, settings, rng) for rng in generator.spawn(CHAINS + len(starts))]
    chains, scouts = everyone[:CHAINS], everyone[CHAINS:]
    brief = settings.model_copy(update={"draws": settings.draws // SHORTER, "sampler": "gibbs"})
    probes = [Chain(posterior, brief, rng) for rng in generator.spawn(len(far))]
    work.total += len(scouts) * sweeps + sum(chain.cost for chain in chains + probes)
    work.run([scout.scout(x, sweeps) for scout, x in zip(scouts, starts, strict=True)])
    best = max(scouts, key=lambda scout: scout.height)
    work.run([chain.run(best.chosen[-1]) for chain in chains])
    work.run([probe.run(Draw(x)) for probe, x in zip(probes, far, strict=True)])

    xs, chosen = np.array([c.xs for c in chains]), [one for c in chains for one in c.chosen]
    points, heights = xs, np.array([chain.heights for chain in chains])
    if chains[0].by_gibbs:
        points = np.array([[one.x for one in chain.chosen] for chain in chains])
        heights = np.array([[one.height for one in chain.chosen] for chain in chains])
    watched, shortfall = xs, 0.0
    if probes:
        spaced = np.arange(len(probes[0].xs)) * xs.shape[1] // len(probes[0].xs)
        watched = np.concatenate([xs[:, spaced], [probe.xs for probe in probes]])
        shortfall = max(chain.height for chain in chains) - min(probe.height for probe in probes)
    return Draws(xs, chosen, harmonic_mean(posterior, xs, points, heights), watched, shortfall)


def _log_weights(posterior: Posterior, draws: Floats, points: Floats) -> Floats:
    """At `points`, a Gaussian fitted to `draws` and truncated."""
    free, size = posterior.free, posterior.free.sum()
    root = np.linalg.cholesky(ridged(np.cov(draws[:, free].T), len(draws), posterior.units[free]))
    distances = (np.linalg.solve(root, (points - draws.mean(axis=0))[:, free].T) ** 2).sum(axis=0)
    constant = np.log(root.diagonal() * math.sqrt(2 * math.pi)).sum() + math.log(TRUNCATION)
    return np.where(distances < chdtri(size, 1 - TRUNCATION), -distances / 2 - constant, -np.inf)


def harmonic_mean(
    posterior: Posterior, draws: Floats, points: Floats, heights: Floats
) -> Evidence | None:
    """Geweke's estimator, from the `heights` at some `points` of each chain of `draws`.

    A chain's weights are fitted to another chain: fitted to itself, they would bias the estimate.
    """
    pairs = zip(np.roll(draws, 1, axis=0), points, strict=True)
    if not np.isfinite(heights).all():
        return None
    logs = np.concatenate([_log_weights(posterior, *pair) for pair in pairs]) - heights.ravel()
    mean = float(logsumexp(logs)) - math.log(logs.size)
    if not math.isfinite(mean):
        return None
    batches = np.array_split(np.exp(logs - mean), min(BATCHES, logs.size))
    error = np.std([batch.mean() for batch in batches], ddof=1) / math.sqrt(len(batches))
    return Evidence(-mean, float(error))
