"""The manual, served beside the dashboard. Its libraries load when a page is first asked for."""

from posixpath import splitext

from flask import Blueprint, Response, abort, redirect
from werkzeug import Response as Redirect

from components.web import hosting

TYPES = hosting.TYPES | {".html": "text/html", ".png": "image/png"}

manual = Blueprint("manual", __name__)


@manual.get("/manual")
def _without_slash() -> Redirect:
    """Relative, as every address in the manual is, so that it holds behind any prefix."""
    return redirect("manual/index.html")


@manual.get("/manual/")
@manual.get("/manual/<path:name>")
def _file(name: str = "index.html") -> Response:
    from components.manual import site

    if name not in site.files():
        abort(404, "The manual has no such page. Open its first page, and search from there.")
    return Response(site.files()[name](), mimetype=TYPES[splitext(name)[1]])
