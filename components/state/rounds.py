"""A scene read as a forecast round: this round's forecast beside the last one's."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import engine
from components.runtime.jobs import PendingError, awaited
from components.state.scene import Scene, scene_of
from components.state.view import View
from engine import Changes, Forecast, MacroscapeError, Outlook
from engine.core.errors import blame
from engine.core.lazy import lazy
from engine.core.parallel import Progress
from engine.data.periods import parse_period
from engine.data.sample import run_ends
from engine.rounds.attribution import measure_names, measures
from engine.rounds.calendar import last_round

MODEL = "recommended"  # that of a round, unless one is named
COMPARED = ("origin", "since", "last", "target")


@dataclass(frozen=True, eq=False)
class Round:
    scene: Scene

    @property
    def now(self) -> Forecast:
        return self.scene.baseline

    @lazy
    def last(self) -> Scene:
        """The round that the data carry, or else the same set-up at an earlier date."""
        scene, view = self.scene, self.scene.view
        if scene.source.previous and not view.since:
            with blame("since"):
                return scene_of(scene.source.previous, View.parse(view.last).only("origin"))
        data, origin = last_round(scene.data, scene.origin, view.since)
        day = view.as_of if data is scene.data else str(data.day)
        earlier = view.only().but(as_of=day, origin=str(origin), baseline=None)
        return scene_of(scene.source, earlier)

    @lazy
    def before(self) -> Forecast:
        try:
            return self.last.baseline
        except PendingError:
            raise
        except MacroscapeError as error:
            raise MacroscapeError(f"The last round has no forecast. {error}", "since") from None

    @property
    def _closed(self) -> int:
        """The last horizon in which some variable is known in full."""
        return max((one.horizon for one in self.now.published if not one.sd), default=0)

    @lazy
    def targets(self) -> list[pd.Period]:
        """The periods that both rounds forecast, and whose outcome is not yet published."""
        known = [
            p.horizon for p in self.now.published if p.column == self.now.data.growth and not p.sd
        ]
        end = self.last.origin + self.last.horizons
        return [o.period for o in self.now if o.horizon > max(known, default=0) and o.period <= end]

    @lazy
    def target(self) -> pd.Period:
        """By default the period under way: the first of which no variable is known in full."""
        if self.scene.view.target:
            with blame("target"):
                return parse_period(self.scene.view.target)
        period = self.scene.origin + self._closed + 1
        return min(period, self.targets[-1]) if self.targets else period

    @lazy
    def changes(self) -> Changes:
        return engine.changes(self.before, self.now, self.target)

    @property
    def outlook(self) -> Outlook:
        return self.changes.outlooks[1]

    @lazy
    def drivers(self) -> pd.DataFrame:
        return engine.drivers(self.now, self.outlook.horizon)

    @property
    def lead(self) -> int:
        """The horizon of past forecasts that knew about as much as this one knows of its target."""
        return max(1, self.outlook.horizon - self._closed)

    @lazy
    def history(self) -> pd.DataFrame:
        """The measures that this fit gives from each earlier quarter, `lead` periods ahead."""
        model: Any = self.now.model
        data, lead = model.data, self.lead
        starts = run_ends(np.isfinite(model.sample.values).all(axis=1), model.lags)
        rows = starts[:: -data.per_year // 4][::-1].tolist()

        def compute(progress: Progress | None) -> pd.DataFrame:
            found = []
            for done, row in enumerate(rows):
                if progress:
                    progress(done, len(rows))
                outlook = model.project(model.sample.values[: row + 1], lead, None)[lead]
                found.append(measures(outlook, data.threshold))
            return pd.DataFrame(np.array(found), data.periods[rows], measure_names(data))

        key = self.scene.but(baseline=None).key("round history", lead, uses=("origin",))
        return awaited(key, "Forecasting from every date", compute)


@lru_cache(maxsize=8)
def _round(scene: Scene) -> Round:
    return Round(scene)


def round_of(scene: Scene) -> Round:
    """Shared by all the charts of a page."""
    return _round(scene_of(scene.source, scene.view.only(*COMPARED)))
