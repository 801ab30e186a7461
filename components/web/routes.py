"""Routes beside Dash's own: frames for dragging, and downloads."""

from importlib.resources import files

from flask import Blueprint, Response, jsonify, request, send_file

from components import figures
from components.pages import page_named
from components.scene import Scene
from components.tables import to_csv
from components.view import parse_query
from components.web.drawing import error_json, frame_json
from components.workspace import Workspace
from engine import MacroscapeError

PLOTLY_JS = str(files("plotly") / "package_data" / "plotly.min.js")


def routes(workspace: Workspace) -> Blueprint:
    api = Blueprint("api", __name__)

    def scene(page: str) -> Scene:
        query = request.query_string.decode(errors="replace")
        return page_named(page).scene(workspace, parse_query(query))

    @api.errorhandler(MacroscapeError)
    def refuse(error: MacroscapeError) -> tuple[Response, int]:
        return jsonify(error=error_json(error)), 400

    @api.get("/plotly.js")
    def plotly() -> Response:
        return send_file(PLOTLY_JS, max_age=86_400)

    @api.get("/frame/<page>")
    def frame(page: str) -> Response:
        """A view that cannot be shown is a frame too: it carries the message."""
        charts = sorted(set(request.args.get("charts", "").split(",")) - {""})
        try:
            return Response(
                frame_json(page_named(page), charts, scene(page)), mimetype="application/json"
            )
        except MacroscapeError as error:
            return jsonify(error=error_json(error))

    @api.get("/chart/<page>/<name>.csv")
    def numbers(page: str, name: str) -> Response:
        table = to_csv(figures.build(name, scene(page)).table())
        headers = {"Content-Disposition": f"attachment; filename=macroscape-{name}.csv"}
        return Response(table.encode("utf-8-sig"), mimetype="text/csv", headers=headers)

    return api
