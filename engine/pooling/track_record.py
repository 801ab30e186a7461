"""The real-time record of a pool's members, from which it learns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.parallel import Progress
from engine.data.real_time import FIRST, LATEST, covered
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.replay import Replay, Scorer
from engine.evaluation.scores import joint_scores

YEARS_AHEAD = 2  # further horizons are treated as the last of these


@dataclass(frozen=True, eq=False)
class Known:
    """What a fit may learn from. NaN is an outcome that is still to come, or does not count.

    `scores` is (origins, horizons, members), and `pits` has the variables before the members.
    `ages` (origins, horizons) counts the periods since each outcome.
    """

    scores: Floats
    pits: Floats
    ages: Integers


class TrackRecord:
    """The members' real-time scores, from one origin a quarter, found as they are needed.

    It may hold scores from the future of a fit. `known` is the only way in, and hides those. The
    members are refitted at every `refit_every` origins, counted from the first that they allow, so
    that a score is the same whichever fit asks for it. `memory` is in years.
    """

    def __init__(
        self,
        replay: Replay,
        members: Sequence[ModelSpec],
        memory: int,
        scorer: Scorer = joint_scores,
        refit_every: int = 1,
    ) -> None:
        self.data = data = replay.data
        horizons = YEARS_AHEAD * data.per_year
        outcome = FIRST if data.vintages else LATEST  # a later release may be from a fit's future
        self.replay = replace(
            replay, horizons=horizons, refit_every=refit_every, scorer=scorer, outcome=outcome
        )
        self.members, self.memory = members, memory * data.per_year
        first = max(int(covered(data).argmax()), *(one.earliest(data)[0] for one in members))
        self.rows = np.arange(first, len(data.values) - 1, data.per_year // 4)
        self._scores = np.full((self.rows.size, horizons, len(members)), np.nan)
        self._pits = np.full((self.rows.size, horizons, len(data.names), len(members)), np.nan)
        self._found = np.zeros(self.rows.size, bool)
        self._failures: dict[int, str] = {}  # by place in `rows`

    def _before(self, first: int, last: int) -> Integers:
        return np.flatnonzero((self.rows >= first - self.memory) & (self.rows < last))

    def fill(self, first: int, last: int, progress: Progress | None = None) -> None:
        """Find the scores that fits from row `first` to row `last` will ask for."""
        wanted, every = self._before(first, last), self.replay.refit_every
        if (wanted := wanted[~self._found[wanted]]).size:
            wanted = np.arange(wanted[0] - wanted[0] % every, wanted[-1] + 1)
            found = self.replay.run(self.members, self.rows[wanted].tolist(), progress)
            for k, outcomes in enumerate(found):
                for i, outcome in zip(wanted, outcomes.values(), strict=True):
                    if isinstance(outcome, str):
                        self._failures.setdefault(int(i), f"{self.members[k].label}: {outcome}")
                    else:
                        self._scores[i, :, k] = outcome["log_score"]
                        self._pits[i, ..., k] = outcome.get("pit", np.nan)
            self._found[wanted] = True

    def failures(self, row: int) -> tuple[int, int, str]:
        """How many origins before `row` had a member fail, of how many, and the last reason."""
        origins = self._before(row, row).tolist()
        reasons = [self._failures[i] for i in origins if i in self._failures]
        return len(reasons), len(origins), reasons[-1] if reasons else ""

    def known(self, row: int, progress: Progress | None = None) -> Known:
        """The forecasts whose outcome had come by `row`, less any that span an excluded period."""
        self.fill(row, row, progress)
        kept = self._before(row, row)
        origins = self.rows[kept, None]
        targets = origins + np.arange(1, self.replay.horizons + 1)
        unusable = np.append(0, np.cumsum(~self.data.usable[: row + 1]))
        clear = (targets <= row) & (unusable[np.minimum(targets, row) + 1] == unusable[origins])
        return Known(
            np.where(clear[..., None], self._scores[kept], np.nan),
            np.where(clear[..., None, None], self._pits[kept], np.nan),
            row - targets,
        )
