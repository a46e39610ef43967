"""Reading a long file piece by piece, so that its whole tree never stands in memory."""

from collections.abc import Iterator, Sequence
from typing import Any

from lxml import etree

from cpml_uti.formats.xml.elements import Element
from cpml_uti.formats.xml.parser import explained
from cpml_uti.model.findings import Refused

_PIECE = 1 << 16
_SAFELY: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}


def events(data: bytes, tags: Sequence[str] | None) -> Iterator[tuple[str, Element]]:
    """The `start` and `end` of each element with one of the tags. Raises Refused.

    The data must have passed `screen`. The caller removes from the tree what it has dealt with.
    """
    parser: Any = etree.XMLPullParser(("start", "end"), tag=tags, **_SAFELY)
    try:
        for start in range(0, len(data), _PIECE):
            parser.feed(data[start : start + _PIECE])
            yield from parser.read_events()
        parser.close()
    except etree.XMLSyntaxError as problem:
        raise Refused(explained(problem, data)) from None
    yield from parser.read_events()
