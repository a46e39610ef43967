"""Keeping glibc's heap small over a long life. With another C library these do nothing."""

import ctypes
import sys

_M_ARENA_MAX = -8


def share_between_threads() -> None:
    """Otherwise each thread reserves a heap of its own, and a cap on memory is reached early."""
    _call("mallopt", _M_ARENA_MAX, 1)


def give_back() -> None:
    """Otherwise the memory of one large document stays taken until the service ends."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), name):  # pragma: no branch
        getattr(library, name)(*arguments)
