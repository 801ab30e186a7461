"""Where cached bytes are kept: in Redis if one is set, or else on disk, or else in memory.

Each store is a flask-caching backend that never raises, so the next can take over when it fails.
"""

import logging
import math
import os
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from flask import Flask
from flask_caching import Cache

from engine import MacroscapeError
from engine.files import cache_folder

MOST_MEGABYTES = 1000  # on disk
MOST_IN_MEMORY = 200  # entries
REST = 5.0  # seconds for which a store that has failed is left alone

log = logging.getLogger("macroscape")


class Store:
    def __init__(self, name: str, **config: Any) -> None:
        self.name, self.failed = name, -math.inf
        # An app of its own lets background threads and the command line share the cache.
        app = Flask(__name__)
        extension = Cache(app, with_jinja2_ext=False, config=config)
        self.backend = app.extensions["cache"][extension]

    def _ask(self, method: str, *arguments: Any) -> Any:
        if time.monotonic() - self.failed < REST:
            return None
        try:
            return getattr(self.backend, method)(*arguments)
        except Exception as error:  # unpickling a damaged entry can raise anything
            if type(error).__module__.startswith("redis"):
                self.failed = time.monotonic()
                log.warning("Redis has failed, so results are cached on disk for now: %s", error)
            return None

    def get(self, key: str) -> Any:
        return self._ask("get", key)

    def set(self, key: str, content: bytes, seconds: int) -> bool:
        return bool(self._ask("set", key, content, seconds))

    def delete(self, key: str) -> None:
        self._ask("delete", key)


class Disk(Store):
    """Trimmed whenever a tenth of `limit` bytes has been written, oldest entries first."""

    def __init__(self, folder: Path, limit: float) -> None:
        # Entries are pickles, so nobody else may write here.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        super().__init__(
            "disk", CACHE_TYPE="FileSystemCache", CACHE_DIR=str(folder), CACHE_THRESHOLD=0
        )
        self.folder, self.limit, self.written = folder, limit, limit

    def set(self, key: str, content: bytes, seconds: int) -> bool:
        if len(content) > self.limit / 5:
            return False
        self.written += len(content)
        if self.written > self.limit / 10:
            self.written = 0
            self._trim(0.7 * self.limit)
        return super().set(key, content, seconds)

    def _trim(self, room: float) -> None:
        entries = []
        for path in self.folder.glob("*"):
            with suppress(OSError):  # another worker may be trimming too
                found = path.stat()
                entries.append((found.st_mtime, found.st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            room -= max(size, 4096)
            if room < 0:
                with suppress(OSError):
                    path.unlink()


def _redis(url: str) -> Store:
    try:
        import redis
    except ImportError:
        raise MacroscapeError(
            "MACROSCAPE_REDIS_URL needs the Redis client. Run: pip install 'macroscape[server]'"
        ) from None
    try:
        client = redis.Redis.from_url(url, socket_timeout=2, socket_connect_timeout=1, retry=None)
    except ValueError:
        raise MacroscapeError(
            "MACROSCAPE_REDIS_URL is not understood. Write it as in redis://127.0.0.1:6379/0."
        ) from None
    return Store(
        "redis", CACHE_TYPE="RedisCache", CACHE_REDIS_HOST=client, CACHE_KEY_PREFIX="macroscape:"
    )


@cache
def _stores(folder: Path, url: str, megabytes: str) -> list[Store]:
    if not (megabytes.isdecimal() and int(megabytes) > 0):
        raise MacroscapeError("Set MACROSCAPE_CACHE_MB to a whole number of megabytes, as in 500.")
    found = [_redis(url)] if url else []
    try:
        found.append(Disk(folder / "results", 1e6 * int(megabytes)))
    except OSError as error:
        log.warning("Cannot write %s (%s), so nothing is cached there.", folder, error.strerror)
    return [*found, Store("memory", CACHE_TYPE="SimpleCache", CACHE_THRESHOLD=MOST_IN_MEMORY)]


def stores() -> list[Store]:
    """In order of preference."""
    megabytes = os.environ.get("MACROSCAPE_CACHE_MB") or str(MOST_MEGABYTES)
    return _stores(cache_folder(), os.environ.get("MACROSCAPE_REDIS_URL", ""), megabytes)
