"""How each scheme numbers its clones."""

from collections.abc import Sequence
from functools import lru_cache

from cpml_uti.identifiers import acer, efet


def running_numbers(scheme: str) -> Sequence[str]:
    return efet.RUNNING_NUMBERS if scheme == "efet" else acer.RUNNING_NUMBERS


@lru_cache(maxsize=4096)
def split(scheme: str, uti: str) -> tuple[str, str | None]:
    """The hash and number that a UTI contains. One that has none stands for its own hash."""
    return (efet.split(uti) if scheme == "efet" else acer.split(uti)) or (uti, None)
