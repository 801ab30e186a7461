"""Tail risk across countries: which datasets can be compared, and each one's record through time.

The others travel in `Dataset.peers`, so a briefing that keeps the data keeps them too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import pandas as pd

from components.runtime.cache import cached
from components.runtime.jobs import awaited
from components.state.scene import Scene
from engine import Dataset, MacroscapeError
from engine.core.parallel import Progress
from engine.data.shaping.vintages import without_vintages

ALL = "all"  # `View.countries` for every dataset that can be compared


def comparable(data: Dataset) -> bool:
    """Whether it has quarterly growth of output, at a rate that converts exactly to the other."""
    is_percent = data.variables[data.growth].unit[:1] in ("%", "")
    return data.frequency == "Q" and data.rate in ("annualised", "period") and is_percent


@lru_cache(maxsize=64)
def as_peer(data: Dataset) -> Dataset:
    """Today's figures alone: few countries have vintages, and all are to be treated alike."""
    return replace(without_vintages(data), previous=None, peers=())


@lru_cache(maxsize=8)
def with_peers(data: Dataset, peers: tuple[Dataset, ...]) -> Dataset:
    """The same object each time, since scenes are shared by their dataset's identity."""
    return replace(data, peers=peers)


@dataclass(frozen=True)
class Comparison:
    """`at_risk` has a row for each origin and a column for each of `datasets`, by its title.

    It is in the units of the first, which is the one in use. `left_out` says who is not, and why.
    """

    datasets: Sequence[Dataset]
    at_risk: pd.DataFrame
    left_out: Sequence[str]


def comparison(scene: Scene) -> Comparison:
    """The scene's model, estimated on each country by itself."""
    scene.outlook  # noqa: B018 - refuses a horizon that does not exist
    members = (as_peer(scene.source), *scene.source.peers)
    view, titles = scene.view.only("horizon"), [data.title for data in members]
    labels = [
        f"{data.title} ({data.name})" if data.title in titles[:k] else data.title
        for k, data in enumerate(members)
    ]

    def compute(progress: Progress | None) -> tuple[dict[int, pd.Series], list[str]]:
        found, left_out = {}, []
        for k, data in enumerate(members):

            def step(done: int, total: int, k: int = k) -> None:
                if progress:
                    progress(100 * k + 100 * done // total, 100 * len(members))

            try:
                found[k] = _record(Scene(data, view), step)
            except MacroscapeError as error:
                if not k:
                    raise
                left_out.append(f"{labels[k]} is left out. {error}")
        return found, left_out

    key = scene.key("countries", labels, uses=("horizon",))
    found, left_out = awaited(key, "Forecasting each country from every date", compute)
    table = pd.concat({k: _at_rate(found[k], members[k], members[0]) for k in found}, axis=1)
    table = table.reindex(pd.period_range(table.index.min(), table.index.max()))
    named = table.set_axis([labels[k] for k in found], axis=1)
    return Comparison([members[k] for k in found], named, left_out)


def _record(scene: Scene, progress: Progress) -> pd.Series:
    horizon = scene.view.horizon

    def compute() -> pd.Series:
        forecasts = scene.every_date(progress, horizon)
        return pd.Series({one.origin: one[horizon].growth_at_risk() for one in forecasts})

    return cached(scene.key("at risk", uses=("horizon",)), compute, costly=True)


def _at_rate(growth: pd.Series, of: Dataset, like: Dataset) -> pd.Series:
    """Compounding keeps the order of outcomes, so it takes a quantile to the same quantile."""
    if of.rate == like.rate:
        return growth
    power = of.per_year if like.rate == "annualised" else 1 / of.per_year
    return 100 * ((1 + growth / 100).clip(lower=0) ** power - 1)
