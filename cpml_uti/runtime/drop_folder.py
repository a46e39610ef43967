"""Moving an input out of a drop folder, without overwriting an earlier one or its output."""

import errno
import filecmp
import json
import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count

from cpml_uti.model.records import Record
from cpml_uti.runtime import files

_TIME_OF_WRITING = re.compile(rb"<(?:Creation)?Timestamp>[^<]*")


def move(source: str, wanted: str, findings: Record | None = None) -> None:
    """The findings are written first, so that a failed input never lies there without them."""
    target = _free_name(wanted, partial(_is_copy, source))
    os.makedirs(os.path.dirname(target), exist_ok=True)
    if findings:
        with files.replacing(target + ".findings.json") as stream:
            stream.write(json.dumps(findings.to_dict(), indent=2).encode() + b"\n")
    try:
        os.replace(source, target)
    except OSError as problem:
        if problem.errno != errno.EXDEV:
            raise
        with open(source, "rb") as original, files.replacing(target) as copy:
            shutil.copyfileobj(original, copy)
        os.unlink(source)
    files.sync(os.path.dirname(source) or os.curdir)


def output_name(wanted: str, content: bytes) -> str:
    """An earlier output of that name may still be waiting to be sent, and its input is gone."""

    def is_repeat(name: str) -> bool:
        with suppress(OSError), open(name, "rb") as stream:
            return _timeless(stream.read()) == _timeless(content)
        return True  # writing there will say what is wrong

    return _free_name(wanted, is_repeat)


def _timeless(content: bytes) -> bytes:
    return _TIME_OF_WRITING.sub(b"", content.replace(b"\0", b""))


def _free_name(wanted: str, may_replace: Callable[[str], bool]) -> str:
    stem, suffix = os.path.splitext(wanted)
    names = (f"{stem}.{number}{suffix}" if number > 1 else wanted for number in count(1))
    return next(name for name in names if not os.path.lexists(name) or may_replace(name))


def _is_copy(source: str, other: str) -> bool:
    # Renaming a file onto a second link to itself would do nothing.
    return filecmp.cmp(source, other, shallow=False) and not os.path.samefile(source, other)
