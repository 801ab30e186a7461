"""Where cached bytes are kept: in Redis if one is set, or else on disk, or else in memory.

Each is a flask-caching backend that never raises, so the next can take over when it fails.
"""

import logging
import math
import os
import time
from functools import cache
from typing import Any

from flask import Flask
from flask_caching import Cache

from engine import MacroscapeError
from engine.core.cache import DiskCache, disk_cache
from engine.core.files import install_advice

MOST_IN_MEMORY = 200  # entries
REST = 5.0  # seconds for which a store that has failed is left alone

log = logging.getLogger("macroscape")


class Backend:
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


def disk_backend(*_: Any) -> DiskCache:
    """flask-caching's factory for the engine's store, which backtests use too."""
    return disk_cache()


def _redis(url: str) -> Backend:
    try:
        import redis
    except ImportError:
        raise MacroscapeError(
            f"MACROSCAPE_REDIS_URL needs the Redis client. {install_advice('redis')}"
        ) from None
    try:
        client = redis.Redis.from_url(url, socket_timeout=2, socket_connect_timeout=1, retry=None)
    except ValueError:
        raise MacroscapeError(
            "MACROSCAPE_REDIS_URL is not understood. Write it as in redis://127.0.0.1:6379/0."
        ) from None
    return Backend(
        "redis", CACHE_TYPE="RedisCache", CACHE_REDIS_HOST=client, CACHE_KEY_PREFIX="macroscape:"
    )


@cache
def _backends(disk: DiskCache, url: str) -> list[Backend]:
    return [
        *([_redis(url)] if url else []),
        Backend("disk", CACHE_TYPE=f"{__name__}.disk_backend"),
        Backend("memory", CACHE_TYPE="SimpleCache", CACHE_THRESHOLD=MOST_IN_MEMORY),
    ]


def backends() -> list[Backend]:
    """In order of preference."""
    return _backends(disk_cache(), os.environ.get("MACROSCAPE_REDIS_URL", ""))
