"""The server's health, and a plain answer to every request that goes wrong."""

import logging
import os
from typing import Any

from dash import Dash
from flask import Response, abort, jsonify, request
from pydantic import BaseModel, ValidationError
from werkzeug.exceptions import HTTPException

import engine
from components.runtime.cache import key_of, remember
from components.runtime.cache_backends import backends
from components.web.drawing import error_json
from engine import MacroscapeError
from engine.core.files import data_folder, parse_json, system_fault, too_large, write_atomically

_PAGE_ROUTE = "/<path:path>"  # Dash's, for anything that no other route takes

log = logging.getLogger("macroscape")


def health() -> Response:
    """A server that is `degraded` still answers, so the status is 200 either way."""
    cache = remember(key_of("health"), True, 60)
    try:
        data_folder().mkdir(parents=True, exist_ok=True)
        write_atomically(data_folder() / ".health", b"ok")
        saves = True
    except (OSError, MacroscapeError):
        saves = False
    well = saves and cache == backends()[0].name != "memory"
    return jsonify(
        status="ok" if well else "degraded",
        version=engine.__version__,
        cache=cache,
        saves=saves,
        worker=os.getpid(),
    )


def _answer(error: MacroscapeError, status: int) -> tuple[Response, int]:
    return jsonify(error=error_json(error)), status


class _Callback(BaseModel):
    output: str
    inputs: list[dict[str, Any]]
    state: list[dict[str, Any]] = []


def explain_all(app: Dash) -> None:
    server, garbled = app.server, "The request was not understood. Reload the page."

    @server.before_request
    def well_formed() -> None:
        if request.path == "/_dash-update-component":
            call = _Callback.model_validate(parse_json(request.get_data(), "request"))
            if call.output not in app.callback_map:
                raise MacroscapeError(garbled)
        elif str(request.url_rule) == _PAGE_ROUTE and "/" in request.path[1:]:
            abort(404, "There is no page at this address. Check it.")

    @server.errorhandler(Exception)
    def explain(error: Exception) -> tuple[Response, int]:
        if isinstance(error, MacroscapeError):
            return _answer(error, 400)
        if isinstance(error, ValidationError) and request.path == "/_dash-update-component":
            return _answer(MacroscapeError(garbled), 400)
        if isinstance(error, HTTPException):
            if error.code == 413:
                return _answer(too_large("The request", request.max_content_length or 0), 413)
            return _answer(MacroscapeError(str(error.description)), error.code or 400)
        log.error("%s %s failed", request.method, request.url_rule, exc_info=error)
        if isinstance(error, OSError):
            return _answer(MacroscapeError(system_fault(error)), 507)
        unforeseen = (
            "Something went wrong in Macroscape. Its log has the details; your work is kept."
        )
        return _answer(MacroscapeError(unforeseen), 500)
