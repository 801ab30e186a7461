"""Send work to a Dask cluster. Dask reruns whatever a lost worker held."""

import time
from collections.abc import Callable, Generator, Sequence
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from engine.core.errors import MacroscapeError, quote
from engine.core.files import install_advice, source_hash

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTING, DESERTED = 10, 60  # seconds to wait for the scheduler, and for any worker at all


def on_cluster(
    work: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Generator[tuple[int, Result], None, None]:
    try:
        import distributed
    except ImportError:
        raise MacroscapeError(
            f"A scheduler needs Dask. {install_advice('dask[distributed]')}"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError):
        raise MacroscapeError(
            f"No Dask scheduler answers at {quote(address)}. Start one with `dask scheduler`, and "
            "give the address that it prints, as in tcp://127.0.0.1:8786."
        ) from None
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        # In an envelope, the work and the items reach the workers as they are, and the work once.
        shared = client.submit(_Envelope, work, pure=False)
        futures = client.map(
            _run, [*map(_Envelope, items)], work=shared, source=source_hash(), pure=False
        )
        places = {future.key: i for i, future in enumerate(futures)}
        for future in futures:
            future.add_done_callback(finished.put)
        for _ in items:
            future = _next(client, finished)
            yield places[future.key], future.result()
    except (OSError, distributed.CancelledError, distributed.KilledWorker) as error:
        raise MacroscapeError(
            f"The cluster at {quote(address)} failed ({type(error).__name__}). Check its logs, and "
            "that every worker has Macroscape installed. Then run the command again."
        ) from None
    finally:
        client.close()


class _Envelope:
    def __init__(self, content: Any) -> None:
        self.content = content


def _run(item: _Envelope, work: _Envelope, source: str) -> Any:
    if source != source_hash():
        raise MacroscapeError(
            "A worker has another version of Macroscape, so its results could differ. "
            "Install this one on every worker, and restart them."
        )
    threadpool_limits(1)
    return work.content(item.content)


def _next(client: Any, finished: SimpleQueue[Any]) -> Any:
    staffed = time.monotonic()
    while time.monotonic() - staffed < DESERTED:
        try:
            return finished.get(timeout=1)
        except Empty:
            staffed = time.monotonic() if client.nthreads() else staffed
    raise MacroscapeError(
        f"The cluster has had no worker for {DESERTED} seconds. Start one with "
        "`dask worker ADDRESS`, and run the command again."
    )
