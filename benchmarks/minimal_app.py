"""The baseline for start-up: a minimal Dash app with one graph."""

import socket

import plotly.graph_objects as go
import waitress
from dash import Dash, dcc

if __name__ == "__main__":
    app = Dash(__name__)
    app.layout = dcc.Graph(figure=go.Figure(go.Scatter(x=[1, 2, 3], y=[2, 1, 3])))
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/", flush=True)
    waitress.serve(app.server, sockets=[listener], threads=8)
