"""A user's TOML file, as any editor saves it."""

import tomllib
from typing import Any

from cpml_uti.model.findings import PathLike

_LARGEST_FILE = 1024**2


def read_toml(path: PathLike) -> dict[str, Any]:
    """Raises OSError or ValueError."""
    with open(path, "rb") as stream:
        data = stream.read(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise ValueError("it is over 1 MiB")
    is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        return tomllib.loads(data.decode("utf-16" if is_wide else "utf-8-sig"))
    except RecursionError:
        raise ValueError("it nests too deeply") from None
