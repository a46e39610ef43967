"""What operating systems do differently: locks, special renames, and waiting for the disk."""

import errno
import os
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

_CURRENT_FOLDER, _NO_REPLACE, _EXCHANGE = -100, 1, 2
_NOT_OFFERED = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP)
Result = TypeVar("Result")
# For so few, one wait each beats waiting for all that other programs have written.
_FEW = 8

_held: set[tuple[int, int, int]] = set()


@contextmanager
def holding(folder: str) -> Iterator[None]:
    """Wait for other writers of `folder`, where the file system can lock one."""
    with ExitStack() as release:
        if sys.platform != "win32":  # pragma: no branch
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                release.callback(os.close, descriptor)
                status = os.fstat(descriptor)
                holder = (threading.get_ident(), status.st_dev, status.st_ino)
                if holder not in _held:  # or the thread would wait for itself
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
                    _held.add(holder)
                    release.callback(_held.remove, holder)
        yield


def try_lock(descriptor: int) -> bool:
    """Lock a file until it is closed. False only if another run has locked it."""
    try:
        if sys.platform == "win32":  # pragma: no cover
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as problem:
        return problem.errno not in (errno.EAGAIN, errno.EACCES)
    return True


@cache
def _c_function(name: str) -> Any:
    with suppress(ImportError):
        import ctypes

        if sys.platform == "linux":
            return getattr(ctypes.CDLL(None, use_errno=True), name, None)
    return None


def _linux_call(name: str, *arguments: int | bytes) -> bool:
    """False if the system or the file system does not offer it. Raises OSError."""
    if (function := _c_function(name)) is None:
        return False
    if function(*arguments) == 0:
        return True
    import ctypes

    if (code := ctypes.get_errno()) in _NOT_OFFERED:
        return False
    raise OSError(code, os.strerror(code))


def _rename(source: str, target: str, how: int) -> bool:
    old, new = os.fsencode(source), os.fsencode(target)
    return _linux_call("renameat2", _CURRENT_FOLDER, old, _CURRENT_FOLDER, new, how)


def rename_new(source: str, target: str) -> None:
    """Raises FileExistsError where a plain rename would replace the target."""
    if not _rename(source, target, _NO_REPLACE):
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target)
        os.rename(source, target)


def exchange(one: str, other: str) -> bool:
    """Give two files each other's names in one step. False where that cannot be done."""
    return _rename(one, other, _EXCHANGE)


def sync(path: str) -> None:
    """Bring a file, or a folder's list of names, to the disk."""
    if sys.platform == "win32" and os.path.isdir(path):  # pragma: no cover
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as problem:
        if problem.errno not in _NOT_OFFERED:  # as for a folder on some shares
            raise
    finally:
        os.close(descriptor)


def sync_all(folders: Collection[str], files: Collection[str] = ()) -> None:
    """Bring folders, and files in them, to the disk in as few waits as the system allows.

    One that a collector has taken away is no longer ours to keep safe.
    """
    paths = [*files, *folders]
    if len(paths) <= _FEW:
        for path in paths:
            _sync_if_there(path)
    elif not _sync_file_systems(folders):
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(16) as threads:  # the disk serves waits that overlap together
            list(threads.map(_sync_if_there, paths))


def alongside(
    other_work: Callable[[], object], waiting: Callable[[], Result], count: int
) -> Result:
    """Do what mostly waits for the disk, for `count` files. If they are many, do both at once."""
    if count <= _FEW:
        return waiting()
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(waiting)
        other_work()
    return result.result()


def _sync_if_there(path: str) -> None:
    with suppress(FileNotFoundError):
        sync(path)


def _sync_file_systems(folders: Collection[str]) -> bool:
    if _c_function("syncfs") is None:
        return False
    synced = set()
    for folder in folders:
        with suppress(FileNotFoundError), ExitStack() as release:
            descriptor = os.open(folder, os.O_RDONLY)
            release.callback(os.close, descriptor)
            device = os.fstat(descriptor).st_dev
            if device not in synced and not _linux_call("syncfs", descriptor):
                return False
            synced.add(device)
    return True
