"""The one store of results on disk, which backtests and the dashboard share under one limit.

Whatever is missing, damaged or cannot be unpickled is a miss, and is computed again.
"""

import hashlib
import logging
import os
import pickle
import shutil
import sqlite3
import sys
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import diskcache

from engine.core.errors import MacroscapeError
from engine.core.files import cache_folder, source_hash

MEGABYTES = 1000
JOURNAL = 300_000  # bytes of the limit that are set aside for SQLite's own files
PICKLED = ("numpy", "scipy", "pandas", "pydantic")  # libraries whose objects results hold

log = logging.getLogger("macroscape")


def key_of(*parts: object) -> str:
    """A key for a result of this code and these libraries. `repr` must show all of each part."""
    versions = [sys.version_info[:2], *(__import__(name).__version__ for name in PICKLED)]
    return hashlib.sha256(repr((source_hash(), versions, parts)).encode()).hexdigest()[:32]


def pack(value: object) -> bytes:
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return zlib.crc32(content).to_bytes(4) + content


def unpack(entry: bytes | None) -> Any:
    """The value, or None unless the entry passes its checksum and can be unpickled."""
    with suppress(Exception):  # unpickling can raise anything
        if entry and entry[:4] == zlib.crc32(entry[4:]).to_bytes(4):
            return pickle.loads(entry[4:])
    return None


class DiskCache:
    """Bytes by key, the oldest dropped first. It never raises: a failure is a miss."""

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder, self.limit, self.warned = folder, limit, False
        self._entries: diskcache.Cache | None = None

    def _attempt(self, operation: Callable[[diskcache.Cache], Any]) -> Any:
        try:
            if (entries := self._entries) is None:
                # Entries are pickles, so nobody else may write here.
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                entries = self._entries = diskcache.Cache(
                    self.folder, timeout=5, size_limit=self.limit - JOURNAL,
                    sqlite_mmap_size=0, sqlite_wal_autocheckpoint=32,
                )  # fmt: skip
            return operation(entries)
        except (OSError, sqlite3.Error, diskcache.Timeout) as error:
            self._entries = None
            if type(error) is sqlite3.DatabaseError:  # the index is corrupt, so start afresh
                shutil.rmtree(self.folder, ignore_errors=True)
            elif not self.warned:
                self.warned = True
                log.warning("Cannot cache results in %s: %s.", self.folder, error)
            return None

    def get(self, key: str) -> Any:
        return self._attempt(lambda entries: entries.get(key))

    def set(self, key: str, content: bytes, timeout: int | None = None) -> bool:
        def store(entries: diskcache.Cache) -> bool:
            entries.set(key, content, timeout)
            if entries.volume() > entries.size_limit:
                entries.cull()
            return key in entries

        return len(content) <= self.limit / 5 and bool(self._attempt(store))

    def set_many(self, contents: Mapping[str, bytes]) -> None:
        """In one transaction, which costs little more than one entry does."""

        def store(entries: diskcache.Cache) -> None:
            with entries.transact():
                for key, content in contents.items():
                    if len(content) <= self.limit / 5:
                        entries.set(key, content)
            if entries.volume() > entries.size_limit:
                entries.cull()

        self._attempt(store)

    def delete(self, key: str) -> bool:
        return bool(self._attempt(lambda entries: entries.delete(key)))


def disk_cache() -> DiskCache:
    return _open(cache_folder(), os.environ.get("MACROSCAPE_CACHE_MB") or str(MEGABYTES))


@cache
def _open(folder: Path, megabytes: str) -> DiskCache:
    if not (megabytes.isdecimal() and int(megabytes) > 0):
        raise MacroscapeError("Set MACROSCAPE_CACHE_MB to a whole number of megabytes, as in 500.")
    for earlier in ("results", "backtests"):  # release 0632e55's stores, which nothing trims now
        shutil.rmtree(folder / earlier, ignore_errors=True)
    return DiskCache(folder / "store", 1_000_000 * int(megabytes))
