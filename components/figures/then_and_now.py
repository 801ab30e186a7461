"""One date's outlook twice: as it looked then, and as we know it now."""

import numpy as np

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.contours import (
    REGIONS_GUIDE,
    axis_titles,
    geometry,
    mode_note,
    shade_key,
    windows,
)
from components.figures.panels import Panels, is_flat
from components.figures.parts import Trace
from components.state.scene import Scene, scene_of
from components.style import theme
from components.text import words
from engine import Forecast, MacroscapeError
from engine.data.periods import spoken
from engine.density.grid import PROBABILITIES

TITLES = ("As it looked then", "As we know it now")


def then(scene: Scene) -> Scene:
    return _side(scene, real_time=True)


def now(scene: Scene) -> Scene:
    if scene.source.day:
        raise MacroscapeError(
            "These data end on a past day, so today's are not here. Start without --as-of.",
            "then_and_now",
        )
    return _side(scene, real_time=False, as_of="")


def _side(scene: Scene, **changes: object) -> Scene:
    view = scene.view.only("horizon", "cumulative").but(origin=str(scene.origin), **changes)
    return scene_of(scene.source, view)


def headline(scene: Scene) -> str:
    before, after = then(scene), now(scene)
    old, new = (words.at_risk(one, one.outlook) for one in (before, after))
    risk = f"1-in-20 average {scene.terms.noun}" if scene.view.cumulative else scene.terms.at_risk
    start, target = words.as_of(before.forecast), words.when(scene, before.outlook)
    today = "is still" if old == new else "is"
    return words.capital(
        f"{start}, {risk} {target} looked like {old}; with hindsight it {today} {new}"
    )


def _start(scene: Scene, forecast: Forecast) -> str:
    return words.amount(scene, scene.growth, forecast.state[scene.growth.name])


def _marks(scene: Scene, panels: Panels, sides: list[Scene]) -> list[Trace]:
    def placed(points: list[np.ndarray | None]) -> np.ndarray:
        pair = list(scene.pair)
        return panels.paths([(k, p[None, pair]) for k, p in enumerate(points) if p is not None])

    came = [sides[1].outlook.outcome] * 2
    return [
        parts.dots(
            placed([one.forecast.past[-1] for one in sides]), "#fff", 9, "circle", "Starting point"
        ),
        parts.dots(
            placed(came),
            theme.INK,
            12,
            "diamond",
            "Outcome, today’s figures" * (came[1] is not None),
        ),
    ]


def _larger(labels: Trace) -> Trace:
    return labels | {"textfont": labels["textfont"] | {"size": 13}}


def cautions(scene: Scene) -> list[str]:
    """Those of both sides, each once."""
    return list(dict.fromkeys(words.cautions(then(scene)) + words.cautions(now(scene))))


@chart(
    "then-and-now",
    ("origin", "horizon", "cumulative"),
    f"{REGIONS_GUIDE} On the left the model is estimated only on what had happened by the date, in "
    "the figures published at the time wherever there are vintages. On the right it has today's "
    "figures, and has seen all that came later.",
    source=lambda scene: words.source(scene.but(real_time=True)),
)
def then_and_now_chart(scene: Scene) -> Chart:
    sides = [then(scene), now(scene)]
    outlooks = [one.outlook for one in sides]
    panels = Panels(1, 2, *windows(sides[1], outlooks), gaps=(0.04, 0.08))
    start, date = [_start(scene, one.forecast) for one in sides], spoken(scene.origin)
    notes = [
        ", ".join(filter(None, [f"{scene.terms.at_risk} {words.at_risk(scene, o)}", mode_note(o)]))
        for o in outlooks
    ]
    titles = [f"{title}, from {x}" for title, x in zip(TITLES, start, strict=True)]
    traces = [
        *panels.ground([0, 1]),
        *(
            parts.area(panels.region(dict(enumerate(outlooks)), share, 1), colour)
            for share, colour in zip(PROBABILITIES, theme.BLUES, strict=True)
        ),
        *panels.filled({k: o for k, o in enumerate(outlooks) if is_flat(o, (panels.x, panels.y))}),
        *shade_key(scene, ((0, 1.5), (0, 0.92)), theme.BLUES[::-1], "Probability, %"),
        *_marks(scene, panels, sides),
        panels.titles(titles, 14),
        _larger(panels.notes(notes, theme.INK)),
    ]
    revised = f"In {date}, {scene.terms.noun} was then put at {start[0]}, and is now {start[1]}."
    text = [revised] * (start[0] != start[1]) + cautions(scene)
    return Chart(
        headline(scene),
        words.target(scene, outlooks[0]),
        "\n".join(text),
        panels.figure(traces, *axis_titles(scene)),
        lambda: geometry(scene, list(zip(("Then", "Now"), outlooks, strict=True))),
    )
