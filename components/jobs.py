"""Long work in the background. Its state is in the cache, so any worker can report or cancel."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from components.cache import key_of, recall, remember
from engine import MacroscapeError
from engine.parallel import Progress

MOST_JOBS = 8

log = logging.getLogger("macroscape")
_places = threading.BoundedSemaphore(MOST_JOBS)


@dataclass(frozen=True)
class Status:
    """A job is over once it has a `result` or an `error`, or is `cancelled`."""

    label: str
    done: int = 0
    total: int = 0
    result: Any = None
    error: str = ""
    cancelled: bool = False


class _Cancelled(BaseException):
    """Not an Exception, so that no handler in the work swallows it."""


def start(label: str, work: Callable[[Progress], Any]) -> str:
    if not _places.acquire(blocking=False):
        raise MacroscapeError(f"{MOST_JOBS} jobs are running already. Wait for one, or cancel it.")
    job = secrets.token_hex(16)
    remember(key_of("job", job), Status(label))
    threading.Thread(target=_run, args=(job, label, work), daemon=True).start()
    return job


def _run(job: str, label: str, work: Callable[[Progress], Any]) -> None:
    def progress(done: int, total: int) -> None:
        if recall(key_of("cancel", job)):
            raise _Cancelled
        remember(key_of("job", job), Status(label, done, total))

    try:
        final = Status(label, result=work(progress))
    except _Cancelled:
        final = Status(label, cancelled=True)
    except MacroscapeError as error:
        final = Status(label, error=str(error))
    except Exception:
        log.exception("%s failed", label)
        final = Status(
            label, error=f"{label} failed unexpectedly. The server's log has the details."
        )
    finally:
        _places.release()
    remember(key_of("job", job), final)


def status(job: str) -> Status:
    found = recall(key_of("job", job))
    if not isinstance(found, Status):
        raise MacroscapeError("That job is no longer known. Start it again.")
    return found


def cancel(job: str) -> None:
    status(job)
    remember(key_of("cancel", job), True)
