"""Removing many files without waiting for the disk at each.

Some disks are told of each freed block, and that takes ten times as long as the rest. Linux frees
a file's blocks only when it is last closed. So a file is opened before its name is removed, and
threads close it while the run goes on.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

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
    shares = [held[start::_THREADS] for start in range(_THREADS)]
    held.clear()
    _closing[:] = map(_close_meanwhile, filter(None, shares))


def _wait_for_closing() -> None:
    for thread in _closing[:]:
        thread.join()


def _close_meanwhile(descriptors: list[int]) -> threading.Thread:
    def close_all() -> None:
        for descriptor in descriptors:
            os.close(descriptor)

    thread = threading.Thread(target=close_all)
    thread.start()
    return thread
