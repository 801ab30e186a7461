"""The baseline for the browser: a plain Dash callback that returns eight go.Contour traces."""

import logging
import socket

import plotly.graph_objects as go
import waitress
from dash import Dash, Input, Output, dcc, html
from plotly.subplots import make_subplots

import engine


def main() -> None:
    model = engine.fit(engine.load("us"))
    dates = model.origins()
    app = Dash(__name__)
    app.layout = html.Div(
        [dcc.Graph(id="graph"), dcc.Slider(0, len(dates) - 1, 1, value=0, id="date", marks=None)]
    )
    grid = make_subplots(2, 4).layout

    @app.callback(Output("graph", "figure"), Input("date", "value"))
    def draw(row: int) -> go.Figure:
        forecast = model.forecast(dates[row])
        grids = {h: forecast.density(h) for h in range(1, 9)}
        traces = [
            go.Contour(x=g.x, y=g.y, z=g.z, xaxis=f"x{h}", yaxis=f"y{h}", showscale=False)
            for h, g in grids.items()
        ]
        return go.Figure(traces, grid)

    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/", flush=True)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(app.server, sockets=[listener])


if __name__ == "__main__":
    main()
