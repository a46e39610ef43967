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
    """The root, with little of its content. The data must pass `screen`. Raises Refused."""
    return next(_elements(data, "start", None))


def ends(data: bytes, tags: Sequence[str]) -> Iterator[Element]:
    """Each element with one of the tags, once it is whole. Raises Refused.

    The data must have passed `screen`. The caller removes from the tree what it has dealt with.
    """
    return _elements(data, "end", tags)


def _elements(data: bytes, event: str, tags: Sequence[str] | None) -> Iterator[Element]:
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
