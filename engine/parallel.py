"""Run independent pieces of work on every core, with progress."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# Called with the number of pieces done and their total. It cancels the work by raising.
Progress: TypeAlias = Callable[[int, int], None]


def spread(
    work: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> list[Result]:
    """The results, in the order of `items`. BLAS keeps to one thread, so as not to fight these."""
    results = []
    with threadpool_limits(1):
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            for result in pool.map(work, items):
                results.append(result)
                if progress:
                    progress(len(results), len(items))
        finally:
            pool.shutdown(cancel_futures=True)
    return results
