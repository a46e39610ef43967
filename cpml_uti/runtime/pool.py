"""Worker processes, each with a pipe of its own.

The standard library's pools share one result pipe, and hang for good if a worker is killed while
it writes there. They also leave their workers running if the parent is killed.
"""

import gc
import multiprocessing
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any, TypeVar

from cpml_uti.model.findings import SetupError

if sys.platform == "win32":  # pragma: no cover
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

Item = TypeVar("Item")
Result = TypeVar("Result")

_CHUNKS_AHEAD = 6


def run(
    work: Callable[[list[Item]], list[Result]],
    chunks: Iterable[tuple[list[Item], int]],
    total: int,
    jobs: int,
) -> Iterator[list[Result]]:
    """Each chunk comes with a weight, and the heavier they are the fewer are under way.

    So are fewer near the last of the `total` items. Otherwise the workers would finish early, and
    leave the caller to work through their results on one core.
    """
    with _started(work, jobs) as connections:
        waiting: deque[Connection] = deque()
        weights: deque[int] = deque()
        for (chunk, weight), connection in zip(chunks, cycle(connections), strict=False):
            with _noticing_death():
                connection.send(chunk)
            waiting.append(connection)
            weights.append(weight)
            total -= len(chunk)
            ahead = min(jobs * _CHUNKS_AHEAD, jobs + 1 + total // len(chunk) // 2)
            while len(waiting) >= jobs and sum(weights) > ahead:
                weights.popleft()
                yield _received(waiting.popleft())
        while waiting:
            yield _received(waiting.popleft())


@contextmanager
def _started(work: Callable[[Any], Any], jobs: int) -> Iterator[list[Connection]]:
    processes, connections = [], []
    try:
        for _ in range(jobs):
            ours, theirs = multiprocessing.Pipe()
            connections.append(ours)
            process = multiprocessing.Process(target=_serve, args=(work, theirs), daemon=True)
            with theirs, _noticing_death(), _deaf_to_ctrl_c():
                process.start()
                processes.append(process)
        yield connections
    except BaseException:
        for process in processes:
            process.kill()
        raise
    finally:
        for connection in connections:
            with connection, suppress(OSError):
                connection.send(None)
        for process in processes:
            process.join()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this, so Ctrl-C cannot hit it before it can ignore the signal."""
    if sys.platform == "win32":  # pragma: no cover
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _noticing_death() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise SetupError(
            "A worker process died, perhaps for lack of memory. Nothing was lost: run the same "
            "command again, with fewer --jobs if it recurs."
        ) from None


def _received(connection: Connection) -> list[Any]:
    with _noticing_death():
        results: list[Any] | Exception = connection.recv()
    if isinstance(results, Exception):
        raise results
    return results


def _serve(work: Callable[[Any], Any], connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    gc.set_threshold(50_000)
    # A thread sends, so that the worker goes on while the parent is busy with the ledger.
    outbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_send_all, args=(outbox, connection), daemon=True).start()
    parent = multiprocessing.parent_process()
    assert parent is not None
    with suppress(EOFError, OSError):
        while parent.sentinel not in wait([connection, parent.sentinel]):
            chunk = connection.recv()
            if chunk is None:
                return
            try:
                outbox.put(pickle.dumps(work(chunk)))
            except Exception as problem:
                outbox.put(pickle.dumps(problem))


def _send_all(outbox: SimpleQueue[bytes], connection: Connection) -> None:
    with suppress(OSError):
        while True:
            connection.send_bytes(outbox.get())
