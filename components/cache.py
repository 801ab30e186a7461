"""Results cached with flask-caching, keyed by the content of their inputs and of the code."""

import hashlib
import logging
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from flask import Flask
from flask_caching import Cache

import engine
from engine.files import cache_folder

T = TypeVar("T")
MOST_ENTRIES = 3000
LIFETIME = 90 * 86_400  # seconds; a full cache drops the entries nearest their end first

log = logging.getLogger("macroscape")
_computing: WeakValueDictionary[str, Any] = WeakValueDictionary()
_guard = threading.Lock()


@cache
def _code() -> bytes:
    """A hash of the source, so that no upgrade or edit is served an old result."""
    digest = hashlib.sha256()
    for package in (Path(engine.__file__).parent, Path(__file__).parent):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


def key_of(*parts: object) -> str:
    """`parts` must be plain values, whose `repr` shows all their content."""
    return hashlib.sha256(_code() + repr(parts).encode()).hexdigest()[:32]


@cache
def _backend(folder: Path) -> Any:
    config: dict[str, Any] = {"CACHE_DEFAULT_TIMEOUT": LIFETIME, "CACHE_THRESHOLD": MOST_ENTRIES}
    try:
        # Entries are pickles, so nobody else may write here.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / ".probe").touch()
        config |= {"CACHE_TYPE": "FileSystemCache", "CACHE_DIR": str(folder)}
    except OSError as error:
        log.warning(
            "Cannot write %s (%s), so results are cached in memory.", folder, error.strerror
        )
        config |= {"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": 500}
    # An app of its own lets background threads and the command line share the cache.
    app = Flask(__name__)
    extension = Cache(app, with_jinja2_ext=False, config=config)
    return app.extensions["cache"][extension]


def _store() -> Any:
    return _backend(cache_folder() / "results")


def recall(key: str) -> Any:
    """What is stored under `key`, or None. A damaged entry counts as absent."""
    try:
        return _store().get(key)
    except Exception:  # unpickling a damaged entry can raise anything
        log.warning("A cache entry could not be read, and is computed again.")
        return None


def remember(key: str, value: object, seconds: int = LIFETIME) -> None:
    _store().set(key, value, seconds)


def forget(key: str) -> None:
    _store().delete(key)


def claim(key: str, value: object, seconds: int) -> bool:
    """Store `value` unless something is there already. Of many who try at once, one succeeds."""
    with _guard:
        if recall(key) is not None:
            return False
        remember(key, value, seconds)
        return True


def cached(key: str, compute: Callable[[], T]) -> T:
    """The stored result, or else a new one. Threads that want the same key compute it once."""
    with _guard:
        lock = _computing.setdefault(key, threading.RLock())
    with lock:
        value = recall(key)
        if value is None:
            value = compute()
            remember(key, value)
        return value
