"""Routes beside Dash's own: frames for dragging, downloads, actions and jobs."""

import io
import time
import zlib
from urllib.parse import unquote

from flask import Blueprint, Response, abort, jsonify, request, send_file

from components import figures
from components.pages import page_named
from components.pages.actions import ACTIONS, Request
from components.runtime import downloads, jobs
from components.runtime.cache import recall, remember
from components.state.scene import Scene
from components.state.view import parse_query
from components.style import theme
from components.text.tables import to_csv
from components.text.words import file_stem
from components.web.drawing import error_json, frame_json
from components.web.listener import PLOTLY_LIFETIME
from components.workspace import Workspace
from engine import MacroscapeError
from engine.core import jit
from engine.core.errors import unknown
from engine.core.files import parse_json

WORTH_KEEPING = 0.04  # seconds. One person's quicker frames cost less to make again than to store


def routes(workspace: Workspace) -> Blueprint:
    api = Blueprint("api", __name__)

    def params() -> dict[str, str]:
        return parse_query(request.query_string.decode(errors="replace"))

    def scene(page: str) -> Scene:
        return page_named(page).scene(workspace, params())

    @api.get("/plotly.js")
    def plotly() -> Response:
        return send_file(theme.PLOTLY_JS, max_age=PLOTLY_LIFETIME)

    @api.get("/frame/<page>")
    def frame(page: str) -> Response:
        """A view that cannot be shown is a frame too: it carries the message."""
        jobs.when_missing.set("skip")
        jit.wanted.set()  # the first page is drawn, and a drag needs all the speed there is
        charts = sorted(set(request.args.get("charts", "").split(",")) - {""})
        try:
            shown, began = scene(page), time.thread_time()
            if kept := recall(key := shown.key("frame", page, tuple(charts))):
                return Response(zlib.decompress(kept), mimetype="application/json")
            content = frame_json(page_named(page), charts, shown)
        except MacroscapeError as error:
            return jsonify(error=error_json(error))
        response = Response(content, mimetype="application/json")
        if jobs.person.get() or time.thread_time() - began > WORTH_KEEPING:
            response.call_on_close(lambda: remember(key, zlib.compress(content, 1)))
        return response

    @api.get("/download/<page>/<name>.csv")
    def numbers(page: str, name: str) -> Response:
        table = to_csv(figures.build(name, scene(page)).table())
        return attachment(table.encode("utf-8-sig"), f"macroscape-{name}.csv")

    @api.get("/download/<page>/scenario.json")
    def scenario(page: str) -> Response:
        chosen = scene(page).response.scenario
        return attachment(chosen.to_json().encode(), f"{file_stem(chosen.name)}.json")

    @api.get("/file/<token>")
    def made_file(token: str) -> Response:
        name, content = downloads.fetch(token)
        return attachment(content, name)

    @api.get("/<path:rest>")
    def missing(rest: str) -> Response:
        abort(404, "There is nothing at this address. Check it.")

    @api.before_request
    def from_our_page() -> None:
        """Another site's page cannot set this header, so it cannot press our buttons."""
        if request.method == "POST" and "X-Macroscape" not in request.headers:
            abort(403, "Send the header X-Macroscape with this request.")

    @api.post("/action/<page>/<name>")
    def act(page: str, name: str) -> Response:
        """The body is the values, or else a file, with the values in the header."""
        if name not in ACTIONS:
            raise unknown("action", name, ACTIONS)
        header, size = unquote(request.headers["X-Macroscape"]), request.content_length or 0
        values = parse_json(header or request.get_data(), "request")
        if not isinstance(values, dict):
            raise MacroscapeError("The request should be a JSON object. Reload the page.")
        upload = (request.stream, size) if header else ()
        return jsonify(
            ACTIONS[name](Request(workspace, page_named(page), params(), values, *upload))
        )

    @api.post("/job/<job>")
    def job_status(job: str) -> Response:
        status = jobs.status(job)
        if status.error:
            raise MacroscapeError(status.error, status.field)
        return jsonify(status)

    @api.post("/job/<job>/cancel")
    def cancel(job: str) -> Response:
        jobs.cancel(job)
        return jsonify({})

    return api


def attachment(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)
