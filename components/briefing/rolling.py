"""A briefing as a forecast round: the forecast that it showed."""

from components import figures
from components.briefing.document import Briefing
from components.state.scene import Scene, scene_of


def main_scene(briefing: Briefing) -> Scene:
    """That of its first round chart, or else of its latest dated one, with no scenario."""

    def rank(chart: str, scene: Scene) -> tuple[bool, bool, int, bool]:
        uses = figures.spec_of(chart).uses
        dated = "origin" in uses and not scene.view.state
        return "since" in uses, dated, scene.origin.ordinal, chart != "cover"

    _, scene = max(((s.chart, briefing.scene(s)) for s in briefing.shown), key=lambda x: rank(*x))
    return scene_of(scene.source, scene.view.only("origin"))
