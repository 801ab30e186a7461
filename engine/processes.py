"""Share work that holds the GIL between this process and helpers on the other cores.

A helper takes a second or two to start. So this process sets to work at once, and calls for helpers
only when enough is left to repay them. What a helper fails to deliver is done here. Helpers
are shared by all the work in hand, and stop by themselves.
"""

import importlib
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import cache
from queue import SimpleQueue
from threading import Thread, Timer
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_WORKERS = 6  # by default; each holds about 250 MB
IDLE = 10  # seconds without work, after which a helper stops
TRIAL, WORTHWHILE = 0.3, 2.5  # seconds: spent alone, and then still to go


def in_processes(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Generator[tuple[int, Result], None, None]:
    import loky  # slow to import, and most commands never need it

    waiting, began = deque(range(len(items))), time.monotonic()
    helpers = (workers or min(loky.cpu_count(), MOST_WORKERS)) - 1
    finished: SimpleQueue[tuple[int, bool, Any]] = SimpleQueue()

    def assist(pool: Any, spared: int) -> None:
        try:
            pool.submit(os.getpid).result()  # no item waits for a helper that is still starting
            while len(waiting) > spared:
                i = waiting.popleft()
                try:
                    finished.put((i, True, pool.submit(work, items[i]).result()))
                except BaseException:
                    finished.put((i, False, None))
                    raise
        except BrokenExecutor:
            _helpers.cache_clear()
        except Exception:  # there is no item left, or it will raise the same here
            return

    def recruit() -> None:
        pace = (time.monotonic() - began) / max(len(items) - len(waiting) - 1, 0.1)
        if helpers and pace * len(waiting) > WORTHWHILE:
            pool = _helpers(helpers)
            # Until the last few, each helper has its next item on the way.
            for spared in [0, 2 * helpers] * helpers:
                Thread(target=assist, args=(pool, spared), daemon=True).start()

    timer = Timer(TRIAL, recruit)
    timer.start()
    try:
        for _ in items:
            i, delivered = -1, False
            if finished.empty():
                with suppress(IndexError):
                    i = waiting.popleft()
            if i < 0:
                i, delivered, result = finished.get()
            yield i, result if delivered else work(items[i])
    finally:
        timer.cancel()
        waiting.clear()


@cache
def _helpers(count: int) -> Any:
    """Their processes start when there is work."""
    import loky

    return loky.ProcessPoolExecutor(
        count, timeout=IDLE, initializer=_warm_up, initargs=(os.getpid(),)
    )


def _warm_up(parent: int) -> None:
    def watch() -> None:
        """A parent that is killed cannot dismiss its helpers."""
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        Thread(target=watch, daemon=True).start()
    importlib.import_module("engine")
    threadpool_limits(1)
