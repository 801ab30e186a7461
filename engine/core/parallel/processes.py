"""Share work that holds the GIL between this process and helpers on the other cores.

This process sets to work at once, and calls for helpers only when enough is left to repay them.
Where it is safe they are forks, which are ready at once. Otherwise they take seconds to start, so
they are shared by all the work in hand. What a helper fails to deliver is done here.
"""

import gc
import importlib
import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import pairwise
from multiprocessing import get_context
from queue import SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_WORKERS = 6  # by default; each holds about 300 MB
IDLE = 10  # seconds without work, after which a helper stops
WORTH_FORKING, WORTH_STARTING = 0.5, 3.0  # seconds of work still to go

_summoned = [-math.inf]  # when helpers that are no forks last had work


def summon(workers: int | None) -> None:
    """Have the helpers start now, for long work that comes in stages too short to call them."""
    if (helpers := _helpers(workers)) and not _can_fork():
        with suppress(OSError, BrokenExecutor):
            _executor(helpers, forking=False).submit(os.getpid)
            _summoned[:] = [time.monotonic()]


def _helpers(workers: int | None) -> int:
    import loky  # slow to import, and most commands never need it

    return int(workers or min(loky.cpu_count(), MOST_WORKERS)) - 1


def _can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1  # no lock can be held


def _executor(helpers: int, forking: bool) -> Any:
    import loky

    start = {"initializer": _warm_up, "initargs": (os.getpid(),)}
    if forking:
        return loky.ProcessPoolExecutor(helpers, context=get_context("fork"), **start)
    return loky.get_reusable_executor(helpers, timeout=IDLE, **start)


def _time_left(ends: list[float], count: int, long: float) -> float:
    """For so many items, at the quickest recent pace: the first may be slow with loading."""
    times = [later - earlier for earlier, later in pairwise(ends[-4:])]
    return count * min(times) if len(times) > 1 or sum(times) > long else 0.0


def in_processes(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Generator[tuple[int, Result], None, None]:
    waiting = deque(range(len(items)))
    helpers, forking = _helpers(workers), _can_fork()
    finished: SimpleQueue[tuple[int, bool, Any]] = SimpleQueue()
    pool: Any = None
    assistants: list[threading.Thread] = []

    def assist(ready: Any, spared: int) -> None:
        try:
            ready.result()  # no item waits for a helper that is still starting
            while len(waiting) > spared:
                i = waiting.popleft()
                try:
                    finished.put((i, True, pool.submit(work, items[i]).result()))
                except BaseException:
                    finished.put((i, False, None))
                    raise
        except Exception:  # no item is left, the helper died, or the work will raise here too
            return

    at_hand, ends = forking or time.monotonic() - _summoned[0] < IDLE, list[float]()
    worth = WORTH_FORKING if at_hand else WORTH_STARTING
    try:
        for _ in items:
            ends.append(time.monotonic())
            if helpers and waiting and _time_left(ends, len(waiting), worth) > worth:
                with suppress(OSError, BrokenExecutor):
                    pool = _executor(helpers, forking)
                    ready = pool.submit(os.getpid)
                    # Until the last few, each helper has its next item on the way.
                    for spared in [0, 2 * helpers] * helpers:
                        thread = threading.Thread(target=assist, args=(ready, spared), daemon=True)
                        assistants.append(thread)
                        thread.start()
                helpers = 0
            i, delivered = -1, False
            if finished.empty():
                with suppress(IndexError):
                    i = waiting.popleft()
            if i < 0:
                i, delivered, result = finished.get()
            yield i, result if delivered else work(items[i])
    finally:
        waiting.clear()
        if pool and not forking:
            _summoned[:] = [time.monotonic()]
        if pool and forking:  # leave no thread behind, so that the next work can fork too
            pool.shutdown(kill_workers=True)
            for thread in threading.enumerate():
                if thread in assistants or thread.name == "QueueFeederThread":
                    thread.join(1)


def _warm_up(parent: int) -> None:
    def watch() -> None:
        """A parent that is killed cannot dismiss its helpers."""
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    gc.set_threshold(20_000)  # or it would spend a tenth of its time collecting no garbage
    importlib.import_module("engine")
    gc.freeze()
    threadpool_limits(1)
