"""Finished origins on disk, a file for each. Whatever is missing or damaged is computed again."""

import hashlib
import logging
import os
import pickle
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from engine.files import cache_folder, code

MOST_FILES, MOST_BYTES = 30_000, 1e9

log = logging.getLogger("macroscape")


class Store:
    """Keys are tuples of plain values, whose `repr` shows all their content."""

    def __init__(self, enabled: bool = True) -> None:
        self.folder = cache_folder() / "backtests"
        self.readable = self.writable = enabled

    def _path(self, key: object) -> Path:
        return self.folder / hashlib.sha256(repr((code(), key)).encode()).hexdigest()[:32]

    def get(self, key: object) -> Any:
        with suppress(Exception):  # unpickling a damaged entry can raise anything
            if self.readable:
                return pickle.loads(self._path(key).read_bytes())
        return None

    def put(self, key: object, value: object) -> None:
        if not self.writable:
            return
        partial = self.folder / f".{secrets.token_hex(8)}"
        try:
            # Entries are pickles, so nobody else may write here.
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            partial.write_bytes(pickle.dumps(value))
            partial.replace(self._path(key))
        except OSError as error:
            self.writable = False
            log.warning("Cannot write %s (%s), so no origin is kept.", self.folder, error.strerror)

    def prune(self) -> None:
        """Drop the oldest entries beyond the limits. Another run may be doing the same."""
        with suppress(OSError), os.scandir(self.folder) as entries:
            files, size = [(e.stat().st_mtime, e.stat().st_size, e.path) for e in entries], 0
            for count, (_, length, path) in enumerate(sorted(files, reverse=True), 1):
                size += length
                if count > MOST_FILES or size > MOST_BYTES:
                    Path(path).unlink(missing_ok=True)
