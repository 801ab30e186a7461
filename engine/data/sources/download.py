"""One HTTP download, with time-outs, retries and a size limit. Proxies come from the system."""

import time
from http.client import HTTPException, HTTPResponse, IncompleteRead
from urllib.error import HTTPError
from urllib.request import Request, build_opener

from engine.core.errors import MacroscapeError
from engine.core.files import too_large
from engine.data.reading import MAX_BYTES

# FRED leaves a client hanging if it poses as a browser.
_HEADERS = {"User-Agent": "macroscape (data refresh)"}
_PASSING = {408, 429, 500, 502, 503, 504}
PAUSE = 1.0


def fetch(address: str, *, timeout: float, retries: int) -> bytes:
    """`timeout` bounds each silence, and five times it a whole reply. Brief faults are retried."""
    if not address.startswith(("https://", "http://")):
        raise MacroscapeError("The address must start with https:// or http://. Correct it.")
    cause = ""
    for attempt in range(retries + 1):
        time.sleep(PAUSE * (2**attempt - 1))
        try:
            with build_opener().open(Request(address, headers=_HEADERS), timeout=timeout) as reply:
                return _body(reply, time.monotonic() + 5 * timeout)
        except HTTPError as error:
            error.close()
            cause = f"the server answered {error.code} {error.reason}"
            if error.code not in _PASSING:
                raise MacroscapeError(
                    f"The download failed: {cause}. Check the series' id and the address."
                ) from None
        except IncompleteRead:
            cause = "the reply was cut off"
        except MacroscapeError:
            raise
        except (OSError, HTTPException, ValueError) as error:
            cause = str(getattr(error, "reason", error))
    raise MacroscapeError(
        f"The download failed: {cause}. Check the connection, and HTTPS_PROXY if you are "
        "behind a proxy; then try again."
    )


def _body(reply: HTTPResponse, deadline: float) -> bytes:
    promised = reply.length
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
    if len(body) < (promised or 0) or (unvouched and not body.endswith(b"\n")):
        raise IncompleteRead(b"")
    return bytes(body)
