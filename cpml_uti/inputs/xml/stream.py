"""Reading a long file piece by piece, so that its whole tree never stands in memory."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from lxml import etree

from cpml_uti.inputs.xml.elements import Element
from cpml_uti.inputs.xml.parser import SAFELY, explained
from cpml_uti.model.findings import Refused

_PIECE = 1 << 16


def root_of(data: bytes) -> Element:
    """The root, with little of its content."""
    return next(elements(data, "start"))


def elements(data: bytes, event: str, tags: Sequence[str] | None = None) -> Iterator[Element]:
    """Each element with one of the tags, at its `start` or once it is whole at its `end`.

    The data must have passed `screen`. The caller removes from the tree what it has dealt with.
    Raises Refused.
    """
    # Between two comments, white space may be a part of a value.
    options = SAFELY | {"remove_blank_text": event == "end" and b"!" not in data}
    parser: Any = etree.XMLPullParser((event,), tag=tags, **options)  # type: ignore[arg-type]
    try:
        for start in range(0, len(data), _PIECE):
            parser.feed(data[start : start + _PIECE])
            yield from map(itemgetter(1), parser.read_events())
        parser.close()
    except etree.XMLSyntaxError as problem:
        raise Refused(explained(problem, data)) from None
    yield from map(itemgetter(1), parser.read_events())
