"""Naming a file in a folder where nothing may be overwritten: `a.xml`, then `a.2.xml`."""

import filecmp
import os
import re
from collections.abc import Callable, Iterator
from hashlib import sha256
from itertools import count

from cpml_uti.delivery import files, system

_LONGEST_NAME = 255  # bytes
_TIME_OF_WRITING = re.compile(rb"<(?:Creation)?Timestamp>[^<]*")


def with_ending(path: str, ending: str) -> str:
    """A name that would be too long is cut, and marked so that it stays unlike any other."""
    folder, name = files.split(path)
    if len(os.fsencode(name + ending)) > _LONGEST_NAME:
        ending = f"~{sha256(os.fsencode(name)).hexdigest()[:8]}{ending}"
        while name and len(os.fsencode(name + ending)) > _LONGEST_NAME:
            name = name[:-1]
    return folder + name + ending


def _numbered(wanted: str) -> Iterator[str]:
    stem, suffix = os.path.splitext(wanted)
    return (with_ending(stem, f".{number}{suffix}") for number in count(2))


def free_name(wanted: str, is_free: Callable[[str], bool]) -> str:
    return wanted if is_free(wanted) else next(filter(is_free, _numbered(wanted)))


def place(file: str, wanted: str, may_replace: Callable[[str, str], bool] | None = None) -> str:
    """Rename `file` to the first free name, and return that."""

    def takes(name: str) -> bool:
        try:
            system.rename_new(file, name)
        except FileExistsError:
            if not (may_replace and may_replace(file, name)):
                return False
            os.replace(file, name)
        return True

    return free_name(wanted, takes)


def is_copy(file: str, other: str) -> bool:
    try:
        # Renaming a file onto a second link to itself would do nothing.
        return filecmp.cmp(file, other, shallow=False) and not os.path.samefile(file, other)
    except OSError:
        return False


def is_repeat(output: str | bytes, other: str) -> bool:
    """Whether an output that was not yet collected is this one again, but for its time."""
    try:
        return _timeless(other) == _timeless(output)
    except OSError:
        return os.path.isdir(other)  # writing there will say what is wrong


def _timeless(file: str | bytes) -> bytes:
    if isinstance(file, str):
        with open(file, "rb") as stream:
            file = stream.read()
    return _TIME_OF_WRITING.sub(b"", file.replace(b"\0", b""))
