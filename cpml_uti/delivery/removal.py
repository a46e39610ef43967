"""Removing many files without waiting for the disk at each.

Some disks are told of each freed block, and that takes ten times as long as the rest. Linux frees
a file's blocks only when it is last closed. So a file is opened before its name is removed, and
threads close it while the run goes on. On such a disk, that takes a quarter off stamping in place.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby

_THREADS = 4
_MOST_OPEN = 1000

_closing: list[threading.Thread] = []


@contextmanager
def removing() -> Iterator[Callable[[str], None]]:
    """Gives a function that does what `os.unlink` does."""
    if sys.platform != "linux":  # pragma: no cover
        yield os.unlink
        return
    _wait_for_closing()
    most = min(_MOST_OPEN, os.sysconf("SC_OPEN_MAX") // 2)
    held: list[int] = []

    def remove(path: str) -> None:
        if len(held) >= most:
            _start_closing(held)
            _wait_for_closing()
        with suppress(OSError):
            held.append(os.open(path, os.O_PATH | os.O_NOFOLLOW))
        os.unlink(path)

    try:
        yield remove
    finally:
        _start_closing(held)


def _start_closing(held: list[int]) -> None:
    size = len(held) // _THREADS + 1
    shares = [held[start : start + size] for start in range(0, len(held), size)]
    held.clear()
    _closing[:] = map(_close_meanwhile, shares)


def _wait_for_closing() -> None:
    for thread in _closing[:]:
        thread.join()


def _close_meanwhile(descriptors: list[int]) -> threading.Thread:
    def close_all() -> None:
        # One call for each unbroken row of numbers: between two calls a thread waits for Python.
        for _, row in groupby(enumerate(descriptors), lambda pair: pair[1] - pair[0]):
            numbers = [descriptor for _, descriptor in row]
            os.closerange(numbers[0], numbers[-1] + 1)

    thread = threading.Thread(target=close_all)
    thread.start()
    return thread
