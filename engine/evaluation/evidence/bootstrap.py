"""The test of one mode against two, for one dataset or for several that share their dates.

The statistic is the log posterior of the best economy with a dip, less that of the best with one
mode. Its distribution is simulated twice: from that one-mode economy, to test for a second mode,
and from an economy with two modes far apart, to test against those.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.arrays import Floats, Integers
from engine.core.lazy import lazy
from engine.core.parallel import Progress, completed
from engine.evaluation.evidence.economy import Economy
from engine.evaluation.evidence.family import Family
from engine.evaluation.evidence.transitions import Transitions

LEVEL = 0.1
# A levelled valley is a plateau. One longer than this many scales is no likely one-mode economy,
# and pays a Gaussian penalty of this deviation.
PLATEAU, PLATEAU_DEVIATION = 4.0, 0.7
# Widely separated modes: in the most turbulent periods, this share of outcomes lies so far away.
WIDE_GAP, WIDE_SHARE, TURBULENT = 7.0, 1 / 3, 0.3


@dataclass(frozen=True, eq=False)
class Contest:
    """The best economies of each kind for one set of outcomes. `null` has one mode."""

    family: Family
    single: Economy
    mixture: Economy
    null: Economy
    statistic: float

    @classmethod
    def of(cls, family: Family, outcomes: Floats) -> "Contest":
        single = family.single(np.ascontiguousarray(outcomes))
        mixtures = family.mixtures(single)
        best = mixtures[0]
        scores = {one: one.levelled_log_posterior for one in (single, family.shoulder(best))}
        for one in mixtures:
            excess = max(0.0, one.gap - PLATEAU) / PLATEAU_DEVIATION
            scores[one] = one.levelled_log_posterior - excess**2 / 2
        null = max(scores, key=scores.__getitem__)
        dips = np.isfinite(best.gains).any()
        lead = max(0.0, best.log_posterior - scores[null]) if dips else 0.0
        return cls(family, single, best, null, lead)

    def with_one_mode(self, levels: Floats) -> float:
        """The statistic, for outcomes drawn from the null at these levels."""
        return Contest.of(self.family, self.null.draw(levels)).statistic

    def with_wide_modes(self, levels: Floats, branches: Floats, angle: float) -> float:
        """The statistic, when low `branches` in turbulent periods fall far away towards `angle`."""
        single, turbulence = self.single, self.single.scales.prod(axis=1)
        far = (turbulence > np.quantile(turbulence, 1 - TURBULENT)) & (branches < WIDE_SHARE)
        errors = single.errors_at(levels)
        # The deviation of a Gaussian with these quartiles: fat tails must not widen the gap.
        deviations = np.ptp(np.quantile(errors, [0.25, 0.75], axis=0), axis=0) / (
            2 * special.ndtri(0.75)
        )
        errors[far] += WIDE_GAP * deviations * (np.cos(angle), np.sin(angle))
        return Contest.of(self.family, single.outcomes_of(errors)).statistic


@dataclass(frozen=True)
class Simulated:
    """A Monte Carlo p-value, and the simulated statistics behind it."""

    p_value: float
    statistics: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Panel:
    """Datasets that are tested together, by the sum of their statistics. One is a panel too."""

    contests: Sequence[Contest]
    dates: Sequence[Integers]
    seed: int = 0
    workers: int | None = None

    @classmethod
    def of(
        cls, samples: Sequence[Transitions], seed: int = 0, workers: int | None = None
    ) -> "Panel":
        contests = [Contest.of(Family.at(steps.lags), steps.outcomes) for steps in samples]
        return cls(contests, [steps.dates for steps in samples], seed, workers)

    @property
    def statistic(self) -> float:
        return sum(contest.statistic for contest in self.contests)

    def against_one_mode(self, draws: int, progress: Progress | None = None) -> Simulated:
        """How often economies with one mode give a statistic as high as the data's."""
        calendar = Calendar(self.dates, [contest.null.levels() for contest in self.contests])

        def simulate(draw: int) -> float:
            levels = calendar.resample(np.random.default_rng([self.seed, 1, draw]))
            return sum(map(Contest.with_one_mode, self.contests, levels))

        return self._sequential(simulate, lambda value: value >= self.statistic, draws, progress)

    def against_wide_modes(self, draws: int, progress: Progress | None = None) -> Simulated:
        """How often economies with two modes far apart give one as low. They branch together."""
        calendar = Calendar(self.dates, [contest.single.levels() for contest in self.contests])

        def simulate(draw: int) -> float:
            rng = np.random.default_rng([self.seed, 2, draw])
            levels, branches = calendar.resample(rng), rng.random(calendar.length)
            angle = rng.uniform(0, 2 * np.pi)
            return sum(
                contest.with_wide_modes(own, branches[places], angle)
                for contest, own, places in zip(self.contests, levels, calendar.places, strict=True)
            )

        return self._sequential(simulate, lambda value: value <= self.statistic, draws, progress)

    def _sequential(
        self,
        simulate: Callable[[int], float],
        extreme: Callable[[float], bool],
        draws: int,
        progress: Progress | None,
    ) -> Simulated:
        """Besag and Clifford's p-value: stop as soon as the test can no longer reject."""
        enough, count, statistics = int(LEVEL * (draws + 1)), 0, []
        results = completed(simulate, range(draws), progress, workers=self.workers)
        with closing(results):  # type: ignore[type-var]
            for _, statistic in results:
                statistics.append(statistic)
                count += extreme(statistic)
                if count == enough:
                    return Simulated(count / len(statistics), tuple(statistics))
        return Simulated((count + 1) / (draws + 1), tuple(statistics))


@dataclass(frozen=True, eq=False)
class Calendar:
    """The `levels` (n, 2) of each dataset's errors on its `dates`, to be resampled by date.

    A crisis that struck ten countries is one event. So each simulated period takes one historical
    date for all of them, and each country its own rank on that date. A shared uniform number
    spreads the rank over its interval, which leaves every country's levels exactly uniform.
    """

    dates: Sequence[Integers]
    levels: Sequence[Floats]

    @lazy
    def places(self) -> list[Integers]:
        """Where each dataset's dates lie among all the dates."""
        every = np.unique(np.concatenate(self.dates))
        return [np.searchsorted(every, dates) for dates in self.dates]

    @property
    def length(self) -> int:
        return 1 + max(int(places.max()) for places in self.places)

    @lazy
    def _strata(self) -> list[Integers]:
        """Groups of dates on which the same datasets are observed."""
        present = np.array([np.isin(np.arange(self.length), places) for places in self.places])
        kinds = np.unique(present, axis=1, return_inverse=True)[1].ravel()
        return [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]

    @lazy
    def _ranks(self) -> Floats:
        """(datasets, dates, 2), within each stratum."""
        ranks = np.zeros((len(self.dates), self.length, 2))
        for own, places, levels in zip(ranks, self.places, self.levels, strict=True):
            own[places] = levels
        for stratum in self._strata:
            ranks[:, stratum] = ranks[:, stratum].argsort(axis=1).argsort(axis=1)
        return ranks

    def resample(self, rng: np.random.Generator) -> list[Floats]:
        uniforms = rng.random((self.length, 2))
        if len(self.dates) == 1:
            return [uniforms]
        drawn = np.empty_like(self._ranks)
        for stratum in self._strata:
            ranks = self._ranks[:, rng.choice(stratum, stratum.size)]
            drawn[:, stratum] = (ranks + uniforms[stratum]) / stratum.size
        return [own[places] for own, places in zip(drawn, self.places, strict=True)]
