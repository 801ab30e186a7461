"""A briefing with its charts drawn, as the writers take it."""

from contextlib import suppress
from dataclasses import dataclass

from components import figures
from components.briefing.document import Briefing, Slide
from components.briefing.geometry import layout_of
from components.figures import Chart
from components.state.scene import Scene
from components.text import words
from engine import MacroscapeError
from engine.core.parallel import Progress


@dataclass(frozen=True)
class Drawn:
    number: int
    slide: Slide
    scene: Scene
    chart: Chart

    @property
    def layout(self) -> str:
        return layout_of(self.slide.chart, self.slide.text)


@dataclass(frozen=True)
class Deck:
    title: str
    slides: list[Drawn]


def draw(briefing: Briefing, progress: Progress) -> Deck:
    slides = []
    for number, slide in enumerate(briefing.shown, 1):
        try:
            scene = briefing.scene(slide)
            slides.append(Drawn(number, slide, scene, figures.build(slide.chart, scene)))
        except MacroscapeError as error:
            raise MacroscapeError(f"Slide {number} cannot be drawn. {error}") from None
        progress(number, len(briefing.shown))
    return Deck(briefing.title, slides)


def warnings(briefing: Briefing) -> list[str]:
    """Those of the forecasts that the slides show, with repeats."""
    found = []
    for slide in briefing.shown:
        if "origin" in figures.spec_of(slide.chart).uses:
            with suppress(MacroscapeError):  # a chart may stand where its forecast cannot
                found += words.cautions(briefing.scene(slide))
    return found
