"""The date slider, over the two series, with play and named episodes."""

from typing import Any

from dash import html

from components.pages import widgets
from components.state.scene import Scene
from components.style import theme
from engine.data.periods import spoken


def date_slider(scene: Scene, default: str = "") -> Any:
    dates = [str(origin) for origin in scene.origins]
    return widgets.slider(
        "origin", "Forecast date", default or dates[-1], choices=dates, also={"state": None}
    )


def date_text(scene: Scene) -> dict[str, str]:
    return {"date": "What if" if scene.view.state else spoken(scene.origin)}


def footer(scene: Scene) -> list[Any]:
    dates = [str(origin) for origin in scene.origins]
    episodes = {name: date for name, date in scene.data.episodes.items() if date in dates}
    jumps = [
        widgets.go(name, {"origin": date, "state": None}, "quiet", title=date)
        for name, date in (episodes | {"Latest": dates[-1]}).items()
    ]
    across, up = (scene.data.variables[column].label for column in scene.pair)
    keys = [(across, theme.GREY, 2), (up, theme.BLUE, 2), ("Model shows a split", theme.INK, 7)]
    keys += [("Recession", theme.RECESSION, 12)] if scene.data.recessions else []
    legend = [
        html.Span(name, className="key", style={"--colour": colour, "--thick": f"{thick}px"})
        for name, colour, thick in keys
    ]
    play = html.Button(widgets.text("playing", fallback="▶ Play"), id="play")
    return [
        html.Div([widgets.text("date", "strong"), play], className="stack date"),
        html.Div([widgets.chart("timeline"), date_slider(scene)], className="track"),
        html.Div(
            [
                html.Span("Episodes", className="muted"),
                *jumps,
                html.Span(className="spacer"),
                *legend,
            ],
            className="row episodes",
        ),
    ]
