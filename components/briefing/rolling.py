"""A briefing as a forecast round: the forecast that it showed, and the way to the next round."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from components import figures
from components.briefing.document import Briefing, Slide
from components.state.scene import Scene, scene_of
from engine import Dataset
from engine.data.periods import parse_period


def main_slide(briefing: Briefing) -> Slide:
    """Its first round chart, or else its first dated chart at the latest date."""

    def rank(slide: Slide) -> tuple[bool, bool, int, bool]:
        uses, scene = figures.spec_of(slide.chart).uses, briefing.scene(slide)
        dated = "origin" in uses and not scene.view.state
        return "since" in uses, dated, scene.origin.ordinal, slide.chart != "cover"

    return max(briefing.shown, key=rank)


def main_scene(briefing: Briefing) -> Scene:
    """The forecast that a briefing showed, with its baseline and no scenario."""
    scene = briefing.scene(main_slide(briefing))
    return scene_of(scene.source, scene.view.only("origin"))


def is_round(briefing: Briefing) -> bool:
    """Whether any of its slides compares two rounds."""
    return any("since" in figures.spec_of(slide.chart).uses for slide in briefing.shown)


def last_view(scene: Scene) -> dict[str, str]:
    """A round's view, as the next round's keeps it."""
    return scene.view.only("origin").but(data="", origin=str(scene.origin)).params()


@lru_cache(maxsize=8)
def after(last: Dataset, data: Dataset) -> Dataset:
    """`data`, carrying the last round's, though not those of the round before."""
    return replace(data, previous=replace(last, previous=None))


def rolled(old: Scene, new: Scene, last: Scene) -> Scene:
    """A slide of the round `last`, on the next round's data. Its target moves with the origin."""
    gained, view = new.origin.ordinal - old.origin.ordinal, old.view
    target = view.target and str(parse_period(view.target) + gained)
    baseline = view.baseline and _remaining(view.baseline, gained, str(new.origin))
    return new.but(since="", last=last_view(last), target=target, baseline=baseline)


def _remaining(baseline: dict[str, Any], gained: int, origin: str) -> dict[str, Any] | None:
    """A baseline's medians keep their dates, so those of periods that have passed drop out."""
    rows = [row | {"values": row["values"][max(gained, 0) :]} for row in baseline["medians"]]
    rows = [row for row in rows if any(value is not None for value in row["values"])]
    return baseline | {"origin": origin, "medians": rows} if rows else None
