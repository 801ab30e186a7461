"""Results cached with flask-caching, keyed by the content of their inputs and of the code."""

import hashlib
import logging
import pickle
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from filelock import FileLock

from components.stores import stores
from engine.files import cache_folder, code

T = TypeVar("T")
LIFETIME = 30 * 86_400  # seconds
_COMPONENTS = Path(__file__).parent

log = logging.getLogger("macroscape")
_locks: WeakValueDictionary[str, Any] = WeakValueDictionary()
_guard = threading.Lock()


def key_of(*parts: object) -> str:
    """`parts` must be plain values, whose `repr` shows all their content."""
    return hashlib.sha256(repr((code(), code(_COMPONENTS), parts)).encode()).hexdigest()[:32]


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def recall(key: str) -> Any:
    """What is stored under `key`, or None. A damaged entry counts as absent."""
    for store in stores():
        if (sealed := store.get(key)) is None:
            continue
        if isinstance(sealed, bytes) and sealed[:4] == _checksum(content := sealed[4:]):
            return pickle.loads(content)
        log.warning("An entry in the %s cache is damaged, and is computed again.", store.name)
        store.delete(key)
    return None


def remember(key: str, value: object, seconds: int = LIFETIME) -> str:
    """Returns the name of the store that took it."""
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    for store in stores():
        if store.set(key, _checksum(content) + content, seconds):
            break
        store.delete(key)  # or its older value would hide the new one
    return store.name


def forget(key: str) -> None:
    for store in stores():
        store.delete(key)


@contextmanager
def exclusive(key: str, everywhere: bool = True) -> Iterator[None]:
    """One holder at a time among this process's threads, and if need be among all workers.

    The system frees the lock of a process that dies.
    """
    with _guard:
        lock = _locks.setdefault(key, threading.RLock())
    with lock, ExitStack() as stack:
        if everywhere:
            with suppress(OSError):  # without the folder, workers may repeat each other's work
                stack.enter_context(FileLock(cache_folder() / "locks" / key))
        yield


def cached(key: str, compute: Callable[[], T], costly: bool = False) -> T:
    """The stored result, or else a new one.

    Threads that want the same key compute it once; so do all workers, if it is `costly`.
    """
    if (value := recall(key)) is None:
        with exclusive(key, costly):
            if (value := recall(key)) is None:
                value = compute()
                remember(key, value)
    return value
