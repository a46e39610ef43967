"""Moving an input out of a drop folder, without ever overwriting an earlier one."""

import errno
import filecmp
import json
import os
import shutil
from itertools import count

from cpml_uti import files
from cpml_uti.records import Record


def move(source: str, wanted: str, findings: Record | None = None) -> None:
    """The findings are written first, so that a failed input never lies there without them."""
    target = _free_name(source, wanted)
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


def _free_name(source: str, wanted: str) -> str:
    stem, suffix = os.path.splitext(wanted)
    names = (f"{stem}.{number}{suffix}" if number > 1 else wanted for number in count(1))
    return next(name for name in names if not os.path.lexists(name) or _is_copy(source, name))


def _is_copy(source: str, other: str) -> bool:
    # Renaming a file onto a second link to itself would do nothing.
    return filecmp.cmp(source, other, shallow=False) and not os.path.samefile(source, other)
