"""One web page that needs no network. Charts for the other dates travel in it, compressed."""

import base64
import gzip
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from components import figures
from components.briefing import geometry
from components.briefing.exports.deck import Deck, Drawn
from components.style import theme
from engine import MacroscapeError
from engine.core.parallel import Progress
from engine.data.periods import spoken

MOST_DATES = 240  # on the slider of a plain outlook
NEARBY_DATES = 17  # on any other

_templates = Environment(
    loader=FileSystemLoader([Path(__file__).parent, theme.ASSETS]), autoescape=True
)


def page(deck: Deck, frames: list[str] | None = None) -> bytes:
    """Without `frames`, the page is laid out for print."""
    styles = [theme.css_variables(), geometry.css(), _asset("slides.css")]
    scripts = [theme.PLOTLY_JS.read_text("utf-8"), _asset("plot.js"), _asset("slides.js")]
    scripts.append(Path(__file__).with_name("deck.js").read_text("utf-8"))
    charts = [drawn.chart.to_json() for drawn in deck.slides]
    text = _templates.get_template("deck.html").render(
        deck=deck, charts=charts, frames=frames, styles=styles, scripts=scripts
    )
    return text.encode()


def _asset(name: str) -> str:
    return (theme.ASSETS / name).read_text("utf-8")


def _frames(drawn: Drawn, pulse: Callable[[], None]) -> str:
    """The chart at the dates around its own. Those that it cannot be drawn at are left out."""
    name, scene = drawn.slide.chart, drawn.scene
    if not figures.follows_date(name, scene):
        return ""
    plain = name == "outlook" and not (scene.scenarios or scene.view.pin or scene.view.cumulative)
    most = MOST_DATES if plain else NEARBY_DATES
    nearest = sorted(scene.origins, key=lambda date: abs(date.ordinal - scene.origin.ordinal))
    frames: list[dict[str, Any]] = []
    for date in sorted(nearest[:most]):
        pulse()
        with suppress(MacroscapeError):
            chart = figures.build(name, scene.but(origin=str(date), bands=""))
            frames.append(chart.to_json() | {"date": spoken(date), "home": date == scene.origin})
    packed = gzip.compress(json.dumps(frames, separators=(",", ":")).encode(), mtime=0)
    return base64.b64encode(packed).decode()


def write(deck: Deck, progress: Progress) -> bytes:
    frames: list[str] = []
    for drawn in deck.slides:
        frames.append(_frames(drawn, lambda: progress(len(frames), len(deck.slides))))
    return page(deck, frames)
