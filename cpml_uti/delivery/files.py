"""Writing files so that each appears whole or not at all.

A file is written under a hidden name and then renamed. That name follows from the real one, so
repeating a run that was killed also clears up after it. Writers take turns at a folder, since two
of them would otherwise share a hidden name.
"""

import os
import stat
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from typing import BinaryIO

from cpml_uti.delivery.system import holding, sync
from cpml_uti.model.findings import PathLike, SetupError

DRAFT = ".cpml-uti-draft"

_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
_LONGEST_DRAFT_STEM = 56  # characters of up to four bytes, in a name of at most 255


class WouldBeLost(SetupError):
    """The file is not one that this output may replace."""

    def __init__(self, path: PathLike, why: str) -> None:
        way_out = "Move it away, or write to another file."
        super().__init__(f"{os.fspath(path)} is unwritable: it {why}, and would be lost. {way_out}")


def has_content(path: PathLike) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 0


def split(path: str) -> tuple[str, str]:
    """The folder as it is written, ready for another name to be added, and the name."""
    name = os.path.basename(path)
    return path[: len(path) - len(name)], name


def _draft_name(name: str) -> str:
    if len(name) > _LONGEST_DRAFT_STEM:
        name = sha256(os.fsencode(name)).hexdigest()
    return f".{name}{DRAFT}"


def _create(draft: str, mode: int = 0o666) -> int:
    try:
        return os.open(draft, _CREATE, mode)
    except FileExistsError:
        os.unlink(draft)
        return os.open(draft, _CREATE, mode)


def _inherit_access(descriptor: int, original: str) -> None:
    if sys.platform != "win32":  # pragma: no branch
        with suppress(FileNotFoundError):
            old, new = os.stat(original), os.fstat(descriptor)
            if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
                with suppress(PermissionError):
                    os.fchown(descriptor, old.st_uid, old.st_gid)
            if old.st_mode != new.st_mode:
                os.fchmod(descriptor, stat.S_IMODE(old.st_mode))


def discard(draft: str) -> None:
    with suppress(OSError):
        os.unlink(draft)


def write_draft(draft: str, content: bytes, original: str | None = None) -> None:
    """Write a hidden file, with the owner and permissions of the `original` if there is one."""
    descriptor = _create(draft)
    try:
        if original:
            _inherit_access(descriptor, original)
        while content:
            content = content[os.write(descriptor, content) :]
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: PathLike, *, is_private: bool = False) -> Iterator[BinaryIO]:
    """A stream whose bytes durably replace `path` if the block ends well. Raises OSError.

    It stays open for a whole run, so it does not hold the folder. A file keeps its permissions,
    and only its owner can read a new one that `is_private`.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as device:  # a rename would put a file in place of /dev/stdout
            yield device
        return
    target = os.path.realpath(path)
    folder, name = split(target)
    os.makedirs(folder, exist_ok=True)
    draft = folder + _draft_name(name)
    descriptor = _create(draft, 0o600 if is_private else 0o666)
    ours = os.fstat(descriptor)
    try:
        with open(descriptor, "wb") as stream:  # Windows moves or removes only a closed file
            _inherit_access(descriptor, target)
            yield stream
            stream.flush()
            os.fsync(descriptor)
        if not _is_at(ours, draft):
            raise OSError("another run is writing the same file")
        os.replace(draft, target)
    except BaseException as problem:
        if _is_at(ours, draft):
            discard(draft)
        if isinstance(problem, OSError) and problem.filename == draft:
            problem.filename = os.fspath(path)
        raise
    sync(folder)


def _is_at(file: os.stat_result, path: str) -> bool:
    return os.path.exists(path) and os.path.samestat(file, os.stat(path))


def write_all(files: Iterable[tuple[str, bytes]]) -> dict[str, OSError]:
    """Write files that a second run can make again, without waiting for the disk.

    Returns the problem of each that could not be written.
    """
    folders: dict[str, list[tuple[str, str, bytes]]] = defaultdict(list)
    for path, content in files:
        folder, name = split(path)
        folders[folder].append((name, path, content))
    problems: dict[str, OSError] = {}
    for folder, drafts in folders.items():
        try:
            os.makedirs(folder or os.curdir, exist_ok=True)
        except OSError as problem:
            problems |= {path: problem for _, path, _ in drafts}
            continue
        with holding(folder or os.curdir):
            for name, path, content in drafts:
                draft = folder + _draft_name(name)
                try:
                    write_draft(draft, content)
                    os.replace(draft, path)
                except BaseException as problem:
                    discard(draft)
                    if not isinstance(problem, OSError):
                        raise
                    problems[path] = problem
    return problems
