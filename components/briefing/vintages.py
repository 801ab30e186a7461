"""The vintages that slides draw on. A briefing keeps those, and leaves out the rest."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from components import figures
from components.state.rounds import round_of
from components.state.scene import Scene
from engine import Dataset, MacroscapeError
from engine.data.real_time import delays, origin_days
from engine.evaluation.replay import SharesWork

EVERY_DATE = ("sequence", "impulse-dates")  # charts of one date that also forecast from others
UNDATED = ("series", "method")


def slimmed(data: Dataset, slides: Iterable[tuple[str, Scene]]) -> Dataset:
    """`data`, with only the vintages that these charts of it need in order to be drawn again."""
    if not data.vintages:
        return data
    try:
        spans = [span for chart, scene in slides for span in _used(chart, scene)]
    except MacroscapeError:  # a slide that no longer draws must not cost the others their data
        return data
    kept = {}
    for name, own in data.vintages.items():
        ranges = (range(max(own.on_day(first), 0), own.on_day(last) + 1) for first, last in spans)
        if places := [place for each in ranges for place in each]:
            kept[name] = own.only(places)
    return replace(data, vintages=kept)


def _used(chart: str, scene: Scene) -> Iterator[tuple[date, date]]:
    """The spans of days whose vintages a chart reads."""
    uses, view = figures.spec_of(chart).uses, scene.view
    in_real_time = view.real_time or scene.data.day or chart == "then-and-now"
    sweeps = chart in EVERY_DATE or ("origin" not in uses and chart not in UNDATED)
    if {"first_origin", "outside"} & {*uses} or (in_real_time and sweeps):
        yield date.min, scene.data.day or date.max
    elif in_real_time:
        scenes = [scene, *[scene.but(origin=view.pin)] * bool(view.pin)]
        scenes += [round_of(scene).last] if "since" in uses else []
        for one in (one for one in scenes if one.source is scene.source):
            yield from _behind(one, "models" in uses)


def _behind(scene: Scene, pooled: bool) -> Iterator[tuple[date, date]]:
    """Those of one forecast. A pool in real time also learns from all the vintages before."""
    data, row = scene.data, scene.data.row(scene.origin)
    if data.day:
        yield data.day, data.day
        if row == len(data.values) - 1:
            return
    days = origin_days(data)
    if pooled or issubclass(scene.model_class, SharesWork):
        yield date.min, days[row].item()
    else:  # a late release is told from a missing one by the vintage before it
        before = row > 0 and (delays(data)[row] > 0 or len(data.vintages) > 1)
        yield days[row - before].item(), days[row].item()
