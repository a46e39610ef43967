"""A user's TOML file, as any editor saves it."""

import os
import re
from functools import cached_property
from typing import Any

from cpml_uti.model.findings import PathLike
from cpml_uti.sheets.text import decoded

_LARGEST_FILE = 1024**2
# tomllib's memory grows with the square of a dotted key's length.
_DEEP_KEY = r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}"""


class TomlFile(str):
    """A path that keeps the bytes that it first gave, so that all who hold it see one file."""

    @classmethod
    def at(cls, path: PathLike) -> "TomlFile":
        return path if isinstance(path, cls) else cls(os.fsdecode(path))

    @cached_property
    def data(self) -> bytes:
        """Raises OSError or ValueError."""
        with open(str(self), "rb") as stream:
            data = stream.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise ValueError("it is over 1 MiB")
        return data


def read_toml(path: PathLike) -> dict[str, Any]:
    """Raises OSError or ValueError."""
    import tomllib  # every command loads this module, and not all read TOML

    text = decoded(TomlFile.at(path).data).text
    if any(line.count(".") >= 32 for line in text.split("\n")) and re.search(_DEEP_KEY, text):
        raise ValueError("it nests too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("it nests too deeply") from None
