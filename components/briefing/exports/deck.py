"""A briefing with its charts drawn, as the writers take it."""

from dataclasses import dataclass

from components import figures
from components.briefing.document import Briefing, Slide
from components.briefing.geometry import layout_of
from components.figures import Chart
from components.state.scene import Scene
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
