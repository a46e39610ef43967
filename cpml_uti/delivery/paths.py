"""Comparing paths as the system's usual file system does, and putting names in order."""

import os
import re
import sys

_NUMBER = re.compile("0*([0-9]+)")


def as_stored(path: str) -> str:
    return os.path.normcase(path).casefold() if sys.platform in ("darwin", "win32") else path


def is_within(path: str, folder: str) -> bool:
    return as_stored(os.path.join(path, "")).startswith(as_stored(os.path.join(folder, "")))


def name_order(name: str) -> str:
    """A key that sorts the numbers in names as numbers. The order decides the clones' UTIs.

    >>> sorted(["b.xml", "1000.xml", "999.xml", "0999.xml", "a10.xml", "a9.xml"], key=name_order)
    ['0999.xml', '999.xml', '1000.xml', 'a9.xml', 'a10.xml', 'b.xml']
    """
    # One text sorts several times faster than a list of parts. The name itself breaks a tie.
    return f"{_NUMBER.sub(_length_first, name)}\0{name}"


def _length_first(number: re.Match[str]) -> str:
    return f"0{chr(len(number[1]))}{number[1]}"
