"""Long work in the background. Its state is in the cache, so any worker can report or cancel.

A job runs once, however many people wait for it. Each holds a ticket of their own, and the work
stops when the last ticket is handed back.
"""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from components.runtime.cache import cached, exclusive, forget, key_of, recall, remember
from engine import MacroscapeError
from engine.core.files import system_fault
from engine.core.parallel import Progress

T = TypeVar("T")
SCHEDULER = "MACROSCAPE_SCHEDULER"  # the variable that holds a Dask cluster's address
MOST_JOBS = 8  # in each worker
PULSE = 0.25  # seconds between reports
SILENCE = 15  # seconds without one, after which the job's process is taken for dead
BRIEFLY = 2.0  # seconds that a page waits before it shows a progress bar
HEAD_START = 0.3  # seconds that a page's charts have the processor to themselves

log = logging.getLogger("macroscape")
_places = threading.BoundedSemaphore(MOST_JOBS)

# What a caller does about a slow result that is not there yet. A script or a job waits for it, a
# page has it made in the background, and a drag goes without.
when_missing: ContextVar[Literal["wait", "start", "skip"]] = ContextVar("patience", default="wait")
person: ContextVar[str] = ContextVar("person", default="")


@dataclass(frozen=True)
class Status:
    """A job is over once it has a `result` or an `error`, or is `cancelled`."""

    label: str
    done: int = 0
    total: int = 0
    result: Any = None
    error: str = ""
    field: str = ""
    cancelled: bool = False


class PendingError(MacroscapeError):
    """The result is being made by `job`. Ask again when that is over."""

    def __init__(self, label: str, job: str = "") -> None:
        super().__init__(f"{label}…")
        self.job = job


class _Cancelled(BaseException):
    """Not an Exception, so that no handler in the work swallows it."""


class _Run(threading.Thread):
    def __init__(self, job: str, label: str, work: Callable[[Progress], Any]) -> None:
        super().__init__(daemon=True)
        self.job, self.work, self.status, self.wanted = job, work, Status(label), True
        self.person = person.get()

    def run(self) -> None:
        """Reports on the work, which may be too busy to do so, or be cancelled between steps."""
        worker = threading.Thread(target=self._work, daemon=True)
        started = time.perf_counter()
        worker.start()
        while worker.is_alive():
            remember(key_of("running", self.job), self.status, SILENCE)
            self.wanted = recall(key_of("tickets", self.job)) != set()
            worker.join(PULSE)
        remember(key_of("ended", self.job), self.status, 3600)
        forget(key_of("running", self.job))
        _places.release()
        outcome = (
            "cancelled" if self.status.cancelled else "failed" if self.status.error else "done"
        )
        log.info("%s: %s after %.1f s", self.status.label, outcome, time.perf_counter() - started)

    def _progress(self, done: int, total: int) -> None:
        if not self.wanted:
            raise _Cancelled
        self.status = replace(self.status, done=done, total=total)

    def _work(self) -> None:
        label = self.status.label
        person.set(self.person)
        try:
            self.status = Status(label, result=self.work(self._progress))
        except _Cancelled:
            self.status = Status(label, cancelled=True)
        except MacroscapeError as error:
            self.status = Status(label, error=str(error), field=error.field)
        except OSError as error:
            log.exception("%s failed", label)
            self.status = Status(label, error=f"{label} failed. {system_fault(error)}")
        except Exception:
            log.exception("%s failed", label)
            self.status = Status(label, error=f"{label} failed. The server's log has the details.")


def start(label: str, work: Callable[[Progress], Any]) -> str:
    """Run `work` as a job of its own."""
    return _join(secrets.token_hex(16), label, work)[0]


def _join(job: str, label: str, work: Callable[[Progress], Any]) -> tuple[str, _Run | None]:
    tickets, running = key_of("tickets", job), key_of("running", job)
    with exclusive("jobs"):
        if recall(running) is not None:
            remember(tickets, (recall(tickets) or set()) | {person.get()}, 86_400)
            return job, None
        if not _places.acquire(blocking=False):
            raise MacroscapeError(
                f"{MOST_JOBS} jobs are running already. Wait for one, or cancel it."
            )
        forget(key_of("ended", job))
        remember(tickets, {person.get()}, 86_400)
        remember(running, Status(label), SILENCE)
    run = _Run(job, label, work)
    run.start()
    return job, run


def status(job: str) -> Status:
    found = recall(key_of("running", job)) or recall(key_of("ended", job))
    if not isinstance(found, Status):
        raise MacroscapeError("That work was interrupted, and is no longer known. Start it again.")
    if person.get() not in (recall(key_of("tickets", job)) or ()):
        return Status(found.label, cancelled=True)
    return found


def cancel(job: str) -> None:
    tickets = key_of("tickets", job)
    with exclusive("jobs"):
        if (holders := recall(tickets)) is not None:
            remember(tickets, holders - {person.get()}, 86_400)


def awaited(key: str, label: str, compute: Callable[[Progress | None], T]) -> T:
    """A slow result, cached under `key`. What happens in its absence depends on `when_missing`."""
    if when_missing.get() == "wait":
        return cached(key, lambda: compute(None), costly=True)
    value: T | None = recall(key)
    if value is not None:
        return value
    if when_missing.get() == "skip":
        raise PendingError(label)

    def work(progress: Progress) -> dict[str, bool]:
        cached(key, lambda: compute(progress), costly=True)
        return {"refresh": True}

    job, run = _join(key, label, work)
    if run:
        run.join(BRIEFLY)
        if run.status.error:
            raise MacroscapeError(run.status.error, run.status.field)
        if (value := recall(key)) is not None:
            return value
    raise PendingError(label, job)


def in_background(key: str, label: str, compute: Callable[[Progress | None], T], wait: bool) -> T:
    """Like `awaited`, for a result that only adds to a page: the page is sent without it."""
    if wait or when_missing.get() == "wait":
        return cached(key, lambda: compute(None), costly=True)
    if when_missing.get() == "skip":
        raise PendingError(label)
    value: T | None = recall(key)
    if value is not None:
        return value

    def work(progress: Progress) -> dict[str, bool]:
        time.sleep(HEAD_START)
        progress(0, 1)  # the person may have moved on
        cached(key, lambda: compute(progress), costly=True)
        return {"refresh": True}

    try:
        job = _join(key, label, work)[0]
    except MacroscapeError:  # every place for a job is taken
        job = ""
    raise PendingError(label, job)
