"""The `macroscape` command."""

import gc
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

HOST, PORT = "127.0.0.1", 8050
_PLAIN_START = re.compile(
    rf"(?: serve)?(?: --no-browser| --host[ =]{re.escape(HOST)}| --port[ =](?P<port>\d+))*"
)


def _listen_early(words: list[str]) -> None:
    """Open the port before the slow imports, where there is no set-up that could be refused."""
    plain = _PLAIN_START.fullmatch("".join(f" {word}" for word in words))
    settings = {name for name in os.environ if name.startswith("MACROSCAPE_") and os.environ[name]}
    if plain and settings <= {"MACROSCAPE_HOME"}:
        from components.web.listener import Listener

        with suppress(OSError, OverflowError):  # the command tries again, and explains
            Listener.opened = Listener(HOST, int(plain["port"] or PORT))
            Listener.opened.announce("/", "--no-browser" not in words)
            gc.disable()  # until the dashboard is ready


def main(arguments: Sequence[str] | None = None) -> None:
    gc.set_threshold(20_000)  # or the imports spend much of their time collecting no garbage
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        _listen_early(words)
    from components.cli.commands import app
    from engine import MacroscapeError, __version__

    if words == ["--version"]:
        print(f"macroscape {__version__}")
        return
    if not words or (words[0].startswith("-") and words[0] != "--help"):
        words.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would pipe it in a legacy code page
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        app(words, prog_name="macroscape")
    except MacroscapeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
