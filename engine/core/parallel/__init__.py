"""Run independent pieces of work on every core or on a cluster, with progress."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

from engine.core.parallel.cluster import on_cluster
from engine.core.parallel.processes import in_processes

Item = TypeVar("Item")
Result = TypeVar("Result")

# Called with the number of pieces done and their total. It cancels the work by raising.
Progress: TypeAlias = Callable[[int, int], None]


def spread(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> list[Result]:
    """The results, in the order of `items`."""
    results = dict(completed(work, items, progress, scheduler))
    return [results[i] for i in range(len(items))]


def completed(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    use_processes: bool = False,
) -> Iterator[tuple[int, Result]]:
    """Each item's place and result, as it is finished.

    The work goes to threads, or to the Dask `scheduler`. Work that holds the GIL should
    `use_processes`. BLAS keeps to one thread everywhere, so the results are the same.
    """
    if not items:
        return
    if scheduler:
        results = on_cluster(work, items, scheduler)
    else:
        results = (in_processes if use_processes else _in_threads)(work, items, workers)
    with threadpool_limits(1), closing(results):
        for done, result in enumerate(results, 1):
            yield result
            if progress:
                progress(done, len(items))


def _in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Generator[tuple[int, Result], None, None]:
    pool = ThreadPoolExecutor(workers or os.cpu_count())
    try:
        yield from enumerate(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
