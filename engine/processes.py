"""Share work that holds the GIL between this process and helpers on the other cores.

A helper takes a second or two to start. So this process sets to work at once, and calls for helpers
only when enough is left to repay them. What a helper fails to deliver is done here.
"""

import importlib
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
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
    helpers = min(workers or min(loky.cpu_count(), MOST_WORKERS), len(items)) - 1
    finished: SimpleQueue[tuple[int, bool, Any]] = SimpleQueue()
    pools: list[Any] = []

    def assist(pool: Any) -> None:
        with suppress(Exception, CancelledError):  # there is no item left, or no helper
            pool.submit(_warm_up, os.getpid()).result()
            while True:
                i = waiting.popleft()
                try:
                    finished.put((i, True, pool.submit(work, items[i]).result()))
                except BaseException:
                    finished.put((i, False, None))
                    raise

    def recruit() -> None:
        pace = (time.monotonic() - began) / max(len(items) - len(waiting) - 1, 0.1)
        if pace * len(waiting) > WORTHWHILE:
            for _ in range(helpers):
                pools.append(loky.ProcessPoolExecutor(1, timeout=IDLE))
                Thread(target=assist, args=pools[-1:], daemon=True).start()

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
        timer.join()
        waiting.clear()
        for pool in pools:
            pool.shutdown(kill_workers=True)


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
