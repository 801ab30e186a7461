"""The `macroscape` command."""

import gc
import io
import logging
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    gc.set_threshold(20_000)  # or the imports spend much of their time collecting no garbage
    from components.cli.commands import app
    from engine import MacroscapeError, __version__

    words = list(sys.argv[1:] if arguments is None else arguments)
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
