"""Writing files so that each appears whole or not at all.

A file is written under a hidden name and then renamed. That name follows from the real one, so
repeating a run that was killed also clears up after it. Writers take turns at a folder, since two
of them would otherwise share a hidden name.
"""

import os
import stat
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from typing import BinaryIO, TypeAlias

from cpml_uti.model.findings import PathLike

Check: TypeAlias = Callable[[str], None]

_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
_LONGEST_DRAFT_STEM = 56  # characters of up to four bytes, in a name of at most 255


_held: set[tuple[int, int, int]] = set()


@contextmanager
def holding(folder: str) -> Iterator[None]:
    """Wait for other writers of `folder`, where the file system can lock one."""
    if sys.platform == "win32":  # pragma: no cover
        yield
        return
    import fcntl

    with ExitStack() as release:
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


def sync(path: str) -> None:
    """Bring a file, or a folder's list of names, to the disk."""
    if sys.platform == "win32" and os.path.isdir(path):  # pragma: no cover
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _draft_name(name: str) -> str:
    if len(name) > _LONGEST_DRAFT_STEM:
        name = sha256(os.fsencode(name)).hexdigest()
    return f".{name}.cpml-uti-draft"


def _create(draft: str) -> int:
    try:
        return os.open(draft, _CREATE, 0o666)
    except FileExistsError:
        os.unlink(draft)
        return os.open(draft, _CREATE, 0o666)


def _inherit_access(draft: str, path: str) -> None:
    try:
        old = os.stat(path)
    except FileNotFoundError:
        return
    if sys.platform != "win32":  # pragma: no branch
        with suppress(PermissionError):
            os.chown(draft, old.st_uid, old.st_gid)
    os.chmod(draft, stat.S_IMODE(old.st_mode))


def _discard(draft: str) -> None:
    with suppress(OSError):
        os.unlink(draft)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes durably replace `path` if the block ends well. Raises OSError.

    It stays open for a whole run, so it does not hold the folder.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as device:  # a rename would put a file in place of /dev/stdout
            yield device
        return
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    os.makedirs(folder, exist_ok=True)
    draft = os.path.join(folder, _draft_name(name))
    with open(_create(draft), "wb") as stream:
        try:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        except BaseException:
            _discard(draft)
            raise
        ours = os.fstat(stream.fileno())
    if not os.path.samestat(ours, os.stat(draft)):
        raise OSError("another run is writing the same file")
    _inherit_access(draft, target)
    os.replace(draft, target)
    sync(folder)


def write_all(
    files: Sequence[tuple[str, bytes]], *, durably: bool, check: Check | None = None
) -> dict[str, OSError]:
    """Write each file, and return the problem of each that could not be written.

    `durably` is for files that replace an original: they survive a power loss and keep the
    original's owner and permissions. `check` sees each path just before its rename, and may
    raise OSError.
    """
    folders: dict[str, dict[str, tuple[str, bytes]]] = defaultdict(dict)
    for path, content in files:
        folder, separator, name = path.rpartition(os.sep)
        folders[folder + separator][folder + separator + _draft_name(name)] = path, content
    problems: dict[str, OSError] = {}
    for folder, drafts in folders.items():
        try:
            os.makedirs(folder or os.curdir, exist_ok=True)
            with holding(folder or os.curdir):
                problems |= _write_drafts(drafts, durably, check)
            if durably:
                sync(folder or os.curdir)
        except OSError as problem:
            problems.update({path: problem for path, _ in drafts.values()})
    return problems


def _write_drafts(
    drafts: dict[str, tuple[str, bytes]], durably: bool, check: Check | None
) -> dict[str, OSError]:
    problems = {}
    for draft, (path, content) in drafts.items():
        try:
            descriptor = _create(draft)
            try:
                while content:
                    content = content[os.write(descriptor, content) :]
                if durably:
                    _inherit_access(draft, path)
                    os.fsync(descriptor)
            finally:
                os.close(descriptor)
            if check:
                check(path)
            os.replace(draft, path)
        except BaseException as problem:
            _discard(draft)
            if not isinstance(problem, OSError):
                raise
            problems[path] = problem
    return problems
