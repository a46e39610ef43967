"""Worker processes, each with a pipe of its own.

The standard library's pools share one result pipe, and hang for good if a worker is killed while
it writes there. They also leave their workers running if the parent is killed.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import socket
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle, islice
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any, TypeVar

from cpml_uti.delivery.chunks import Chunk
from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import Advice, SetupError

if sys.platform == "win32":  # pragma: no cover
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

Result = TypeVar("Result")

_PIPE_BYTES = 4 * 1024**2
_NICENESS = 3


def run(
    work: Callable[[list[Input]], list[Result]], chunks: Iterable[Chunk], jobs: int
) -> Iterator[list[Result]]:
    """The workers share each chunk. The heavier the chunks are, the fewer are under way."""
    with _started(work, jobs) as connections:
        in_rotation = cycle(connections)
        waiting: deque[tuple[Chunk, list[Connection]]] = deque()

        def oldest() -> list[Result]:
            chunk, workers = waiting.popleft()
            return chunk.joined(map(_received, workers))

        for chunk in chunks:
            workers = list(islice(in_rotation, len(chunk.pieces)))
            with _noticing_death():
                for piece, worker in zip(chunk.pieces, workers, strict=True):
                    worker.send(piece)
            waiting.append((chunk, workers))
            while len(waiting) >= jobs and sum(one.weight for one, _ in waiting) > jobs:
                yield oldest()
        while waiting:
            yield oldest()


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
            "command again.",
            Advice("If it recurs, {} a lower number.", "jobs"),
        ) from None


def _received(connection: Connection) -> list[Any]:
    with _noticing_death():
        results: list[Any] | Exception = connection.recv()
    if isinstance(results, Exception):
        raise results
    return results


def _serve(work: Callable[[Any], Any], connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _give_way_to_parent(connection)
    gc.freeze()
    gc.set_threshold(50_000)
    # A thread sends, so that the worker goes on while the parent is busy with the ledger.
    outbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_send_all, args=(outbox, connection), daemon=True).start()
    parent = multiprocessing.parent_process()
    assert parent is not None
    with suppress(EOFError, OSError):
        while parent.sentinel not in wait([connection, parent.sentinel]):
            piece = connection.recv()
            if piece is None:
                return
            try:
                outbox.put(pickle.dumps(work(piece)))
            except Exception as problem:
                outbox.put(pickle.dumps(problem))


def _give_way_to_parent(connection: Connection) -> None:
    """All results pass through the parent, so it must wait neither for a core nor for the pipe."""
    if sys.platform != "win32":  # pragma: no branch
        with suppress(OSError):
            os.nice(_NICENESS)
            with socket.fromfd(connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as pipe:
                pipe.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _PIPE_BYTES)


def _send_all(outbox: SimpleQueue[bytes], connection: Connection) -> None:
    with suppress(OSError):
        while True:
            connection.send_bytes(outbox.get())
