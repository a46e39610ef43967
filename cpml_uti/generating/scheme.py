"""What the generator needs to know of a scheme."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from cpml_uti.generating.fields import Field
from cpml_uti.parties import Parties

Key = dict[str, str]
Terms = Mapping[str, str]


class Hashing(NamedTuple):
    """How a hashed scheme names parties and dates, and numbers its clones."""

    digest: Callable[[str], str]
    split: Callable[[str], tuple[str, str] | None]
    running_numbers: Sequence[str]
    party: Callable[[Parties, str], str]
    agreed: str
    start: str
    end: str


class Scheme(NamedTuple):
    name: str
    help: str
    fields: tuple[Field, ...]
    key: Callable[[Terms], Key] | None
    """From well-formed terms to the fields as they are joined. None for events, which have many."""
    hashing: Hashing | None = None
    prefix: str = ""
