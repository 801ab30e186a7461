"""Results cached with flask-caching, keyed by the content of their inputs and of the code."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from filelock import FileLock

from components.runtime.cache_backends import backends
from engine.core import cache
from engine.core.files import cache_folder, source_hash

T = TypeVar("T")
LIFETIME = 30 * 86_400  # seconds
_COMPONENTS = Path(__file__).parent.parent

_locks: WeakValueDictionary[str, Any] = WeakValueDictionary()
_guard = threading.Lock()


def key_of(*parts: object) -> str:
    """`parts` must be plain values, whose `repr` shows all their content."""
    return cache.key_of(source_hash(_COMPONENTS), parts)


def recall(key: str) -> Any:
    """What is stored under `key`, or None. An entry that cannot be read counts as absent."""
    found = (cache.unpack(backend.get(key)) for backend in backends())
    return next((value for value in found if value is not None), None)


def remember(key: str, value: object, seconds: int = LIFETIME) -> str:
    """Store a value, and return the name of the backend that took it."""
    entry = cache.pack(value)
    for backend in backends():
        if backend.set(key, entry, seconds):
            break
        backend.delete(key)  # or its older value would hide the new one
    return backend.name


def forget(key: str) -> None:
    for backend in backends():
        backend.delete(key)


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
