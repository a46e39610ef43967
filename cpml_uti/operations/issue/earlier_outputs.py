"""A stamped document or a reply replaces only an earlier output for the same document."""

import os
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import Refused, error
from cpml_uti.operations.reader import Reader


def if_in_use(folder: str | None) -> str | None:
    """None for a folder that is empty or missing, so that a run into it checks no file."""
    if folder is None:
        return None
    try:
        with os.scandir(folder) as entries:
            return folder if any(entries) else None
    except OSError:
        return folder if os.path.exists(folder) else None


def check_replaceable(path: str, holdings: Callable[[], Counter[Hashable]], reader: Reader) -> None:
    """Raises Refused if the file there has something that the new one, with `holdings`, lacks."""
    if not os.path.isfile(path):
        return
    with suppress(Refused):
        data = Input.of(path).read(2 * reader.settings.max_size + 4096)  # stamping made it grow
        is_blank = not data.strip(b"\0")  # as a power loss may leave it
        if is_blank or reader.formats.open(data, reader.settings).holdings() <= holdings():
            return
    message = (
        f"{path} is no earlier output for this document, and would be lost. Move it away, or "
        "write to another folder."
    )
    raise Refused(error("unwritable", message))
