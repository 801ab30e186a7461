"""One HTTP download, with retries and limits on time and size.

Proxies and trusted certificates are the system's, so a proxy that inspects TLS is trusted where
the computer's administrator has said so.
"""

import os
import ssl
import time
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

from engine.core.errors import MacroscapeError
from engine.core.files import too_large
from engine.data.reading import MAX_BYTES

if TYPE_CHECKING:
    import urllib3

PAUSE = 1.0  # seconds; the waits between tries double from twice this
LONGEST_WAIT = 60  # seconds, whatever a server's Retry-After asks
_PASSING = frozenset({408, 429, 500, 502, 503, 504})
_BUNDLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


class UnreachableError(MacroscapeError):
    """A fault of the connection, or a limit on requests, that the next request would meet too."""


def fetch(address: str, *, timeout: float, retries: int) -> bytes:
    """The whole body at an address.

    The User-Agent is urllib3's own, since FRED is reported never to answer an unfamiliar one.

    Parameters
    ----------
    address
        An http or https address.
    timeout
        Seconds of silence after which a try is given up. A whole reply may take five times that.
    retries
        Further tries after a passing fault: no connection, a busy server, or a reply cut short.
    """
    from urllib3 import Retry, exceptions

    if not address.startswith(("https://", "http://")):
        raise MacroscapeError("The address must start with https:// or http://. Correct it.")
    retry = Retry(
        total=None, connect=retries, read=retries, status=retries, other=0, redirect=5,
        status_forcelist=_PASSING, raise_on_status=False, backoff_factor=PAUSE,
        retry_after_max=LONGEST_WAIT,
    )  # fmt: skip
    try:
        with _client(address) as client:
            while True:
                reply = client.request(
                    "GET", address, timeout=timeout, retries=retry, preload_content=False
                )
                try:
                    return _body(reply, time.monotonic() + 5 * timeout)
                except (exceptions.ProtocolError, exceptions.ReadTimeoutError) as error:
                    # urllib3 retries only until the headers arrive, so count this one in.
                    retry = (reply.retries or retry).increment("GET", address, error=error)
                    retry.sleep()
                finally:
                    reply.close()
    except MacroscapeError:
        raise
    except (exceptions.HTTPError, OSError, ValueError) as error:
        raise UnreachableError(f"The download failed: {_explained(error)}") from None


@lru_cache(maxsize=2)
def _trusting(bundles: frozenset[tuple[Path, int]]) -> ssl.SSLContext:
    """Kept until a bundle changes, since reading one takes longer than a small download."""
    import truststore

    trusted = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for bundle, _ in bundles:
        trusted.load_verify_locations(bundle)
    return trusted


def _client(address: str) -> "urllib3.PoolManager":
    import urllib3

    named = filter(os.path.isfile, filter(None, map(os.environ.get, _BUNDLES)))
    trusted = _trusting(frozenset((path, path.stat().st_mtime_ns) for path in map(Path, named)))
    parts, proxies = urlsplit(address), getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    if not proxy or proxy_bypass(parts.netloc):
        return urllib3.PoolManager(ssl_context=trusted)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    login = urllib3.util.parse_url(proxy).auth
    headers = urllib3.make_headers(proxy_basic_auth=unquote(login)) if login else None
    return urllib3.ProxyManager(
        proxy, proxy_headers=headers, ssl_context=trusted, proxy_ssl_context=trusted
    )


def _body(reply: "urllib3.BaseHTTPResponse", deadline: float) -> bytes:
    from urllib3.exceptions import ProtocolError

    if reply.status != 200:
        remedy = (
            "Try again later"
            if reply.status in _PASSING
            else "Check the series' id and the address"
        )
        remedy = "Put your login in HTTPS_PROXY" if reply.status == 407 else remedy
        raise (UnreachableError if reply.status in (407, 429) else MacroscapeError)(
            f"The download failed: the server answered {reply.status} {reply.reason}. {remedy}."
        )
    promised = reply.length_remaining
    if (promised or 0) > MAX_BYTES:
        raise too_large("The reply", MAX_BYTES)
    body = bytearray()
    while chunk := reply.read1(1 << 16):
        body += chunk
        if len(body) > MAX_BYTES:
            raise too_large("The reply", MAX_BYTES)
        if time.monotonic() > deadline:
            raise TimeoutError("timed out")
    # With neither a length nor chunks, only its last line shows that a text is whole.
    unvouched = promised is None and not reply.chunked and not body.startswith(b"PK")
    if reply.length_remaining or (unvouched and not body.endswith(b"\n")):
        raise ProtocolError("IncompleteRead")
    return bytes(body)


def _explained(error: Exception) -> str:
    """The cause and the remedy. urllib3's own words could show a proxy's password."""
    from urllib3 import exceptions

    cause = getattr(error, "reason", None) or error
    said = str(cause).lower()
    if "certificate" in said:
        return (
            "the server's certificate is not trusted. If a proxy inspects your connections, "
            "have its certificate installed on this computer, or name its file in SSL_CERT_FILE."
        )
    if isinstance(cause, exceptions.ProxyError | exceptions.ProxySchemeUnknown):
        what = "the proxy wants a login" if "407" in said else "the proxy could not be used"
        return f"{what}. Set HTTPS_PROXY, as in http://name:password@proxy:8080."
    causes = {
        "incompleteread": "the reply was cut off",
        "timed out": "it timed out",
        "redirect": "the server redirects without end",
        "resolve": "the server's name is not known",
        "parse": "the address is not understood",
    }
    what = next((words for sign, words in causes.items() if sign in said), "the connection failed")
    return f"{what}. Check the connection, and HTTPS_PROXY if you use a proxy; then try again."
