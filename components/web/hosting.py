"""What stands between a request and the dashboard: the prefix, the host, the person, the limits."""

import hashlib
import ipaddress
import logging
import os
import re
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from posixpath import splitext
from typing import Any, Self

from flask import Flask, Response, abort, g, request
from werkzeug.utils import redirect

from components.runtime import jobs
from engine import MacroscapeError
from engine.data import MAX_BYTES

COOKIE = "macroscape"
COOKIE_LIFETIME = 400 * 86_400  # seconds, the most that browsers allow
MOST_VALUES = 1_000_000  # bytes, in a request that is not a file
SLOW = 2.0  # seconds
# Python takes these from Windows' registry, where other programs may have made them text/plain.
TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OUR_FILES = ("/assets/", "/_dash-component-suites/", "/api/plotly.js")

log = logging.getLogger("macroscape")


@dataclass(frozen=True)
class Hosting:
    """On a `shared` server each person has a folder. They are told apart by the proxy's
    `user_header`, or else by a cookie. `hosts` are the names that the server is reached by."""

    shared: bool = False
    prefix: str = ""
    hosts: tuple[str, ...] = ()
    user_header: str = ""

    @classmethod
    def from_environment(cls, shared: bool) -> Self:
        prefix, hosts, header = (
            os.environ.get(f"MACROSCAPE_{name}", "").strip()
            for name in ("PREFIX", "HOSTS", "USER_HEADER")
        )
        prefix = f"/{prefix.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w.~-]+)*", prefix, re.ASCII):
            raise MacroscapeError("MACROSCAPE_PREFIX should be a plain path, as in /macroscape.")
        names = tuple(map(_host_name, hosts.replace(",", " ").split()))
        return cls(shared or bool(names or header), prefix, names, header)

    def install(self, server: Flask) -> None:
        server.wsgi_app = self._unprefixed(server.wsgi_app)  # type: ignore[method-assign]
        # Before Dash's own hooks, so that they never see a request that is refused.
        server.before_request_funcs.setdefault(None, []).insert(0, self._admit)
        server.after_request(self._finish)
        server.teardown_request(_forget_person)

    def _unprefixed(self, application: Any) -> Any:
        """The proxy may pass the prefix on, or take it off."""

        def unprefixed(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
            path = environ.get("PATH_INFO", "")
            if self.prefix and path == self.prefix:
                query = environ.get("QUERY_STRING", "")
                return redirect(f"{path}/?{query}".removesuffix("?"))(environ, start_response)
            if path.startswith(f"{self.prefix}/"):
                environ["PATH_INFO"] = path.removeprefix(self.prefix)
            return application(environ, start_response)

        return unprefixed

    def _admit(self) -> None:
        g.started = time.perf_counter()
        self._check_host()
        upload = request.endpoint == "api.act" and request.headers.get("X-Macroscape")
        request.max_content_length = MAX_BYTES if upload else MOST_VALUES
        jobs.when_missing.set("start")
        jobs.person.set(self._person() if self.shared and request.endpoint != "health" else "")

    def _check_host(self) -> None:
        """Another site could otherwise point its own name at this machine, and read its pages."""
        name, listener = _host_name(request.host), _address(request.environ.get("SERVER_NAME", ""))
        exposed = listener is not None and not listener.is_loopback
        if exposed:
            warn_of_exposure(str(listener))
        local = name == "localhost" or getattr(_address(name), "is_loopback", False)
        if not (local or name in self.hosts or (exposed and not self.hosts)):
            abort(
                403,
                "This server has no such name. To give it one, set MACROSCAPE_HOSTS.",
            )

    def _person(self) -> str:
        if self.user_header:
            if not (identity := request.headers.get(self.user_header, "").strip()):
                abort(403, f"The proxy did not say who you are, in {self.user_header}. Sign in.")
            identity = f"user {identity}"
        else:
            identity = request.cookies.get(COOKIE, "")
            if not re.fullmatch("[0-9a-f]{32}", identity):
                identity = secrets.token_hex(16)
            g.cookie = identity
        return hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:32]

    def _finish(self, response: Response) -> Response:
        if "cookie" in g and response.mimetype == "text/html":
            secure = request.headers.get("X-Forwarded-Proto", request.scheme) == "https"
            response.set_cookie(
                COOKIE, g.cookie, COOKIE_LIFETIME, secure=secure, httponly=True, samesite="Lax"
            )
        if response.status_code < 400 and request.path.startswith(_OUR_FILES):
            response.mimetype = (
                TYPES.get(splitext(request.path)[1]) or response.mimetype or "text/plain"
            )
        response.headers.setdefault("Cache-Control", "private, no-store")
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        seconds = time.perf_counter() - g.started
        if response.status_code >= 400 or seconds > SLOW:
            # Queries hold people's scenarios, and paths their tokens, so neither is logged.
            said = (request.method, request.url_rule, response.status_code, seconds)
            log.info("%s %s answered %d in %.2f s", *said)
        return response


def _forget_person(error: BaseException | None) -> None:
    jobs.person.set("")
    jobs.when_missing.set("wait")


def _host_name(host: str) -> str:
    return re.sub(r":\d+$", "", host.lower()).strip("[]")


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None


@cache
def warn_of_exposure(address: str) -> None:
    log.warning(
        "Listening on %s, beyond loopback. Macroscape has no sign-in: anyone who can reach it can "
        "use it. Put it behind a proxy that signs people in.",
        address,
    )
