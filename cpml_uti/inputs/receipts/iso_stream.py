"""An ISO 20022 file as a stream of records, so that its size takes no memory."""

from collections.abc import Iterator, Mapping
from typing import IO, Any

from lxml import etree

from cpml_uti.inputs.xml.elements import Element
from cpml_uti.inputs.xml.parser import SAFELY, explained, screen
from cpml_uti.model.findings import Refused, error
from cpml_uti.sheets.source import head, too_large

PIECE = 1 << 16
_LONGEST_GAP = 16 << 20
_FIRST_CHILDREN = 10
"""What a heading or a group says of its records stands among these, so they are kept."""


def first_elements(start: bytes) -> Iterator[Element]:
    """The elements that begin in a file's first piece. Raises Refused."""
    screen(start)
    parser: Any = etree.XMLPullParser(("start",), **SAFELY)
    try:
        parser.feed(start)
    except etree.XMLSyntaxError as problem:
        raise Refused(explained(problem, start)) from None
    return (element for _, element in parser.read_events())


class RecordStream:
    """`parents` gives each record's tag with that of its parent, and `messages` those of any."""

    def __init__(self, file: IO[bytes], parents: Mapping[str, str], messages: list[str]) -> None:
        self._file, self._parents, self._messages = file, parents, messages
        self.message: Element | None = None
        """The message in its envelope, with its heading and only the first few records."""

    def __iter__(self) -> Iterator[list[Element]]:
        """The records that each piece completes, still in their groups. Raises Refused."""
        # Asking for elements' ends would slow the parser by a third. A record has ended
        # once it is no longer on the path to the last element.
        tags = [*self._parents, *self._messages]
        parser: Any = etree.XMLPullParser(("start",), tag=tags, remove_blank_text=True, **SAFELY)
        unfinished: list[Element] = []
        gap = 0
        try:
            while piece := self._file.read(PIECE):
                parser.feed(piece)
                begun = self._records(parser)
                gap = 0 if begun else gap + len(piece)
                if gap > _LONGEST_GAP:
                    raise too_large("Over 16 MiB pass without a new record. Check the file.")
                records = unfinished + begun
                path = self._path_to_last(records)
                unfinished = [records.pop()] if records and records[-1:] == path[-1:] else []
                yield records
                records.clear()  # lxml frees an element slowly while Python holds it
                begun.clear()
                for element in path[:-1]:
                    del element[_FIRST_CHILDREN:-1]
            parser.close()
        except etree.XMLSyntaxError as problem:
            raise Refused(explained(problem, head(self._file, PIECE))) from None
        yield unfinished + self._records(parser)

    def _records(self, parser: Any) -> list[Element]:
        records = []
        for _, element in parser.read_events():
            if parent := self._parents.get(element.tag):
                if element.getparent().tag == parent:
                    records.append(element)
            elif self.message is None:
                self.message = element
            else:
                message = "The file holds several messages. Give each its own file."
                raise Refused(error("unknown-document", message))
        return records

    def _path_to_last(self, records: list[Element]) -> list[Element]:
        if self.message is None:  # still in the envelope
            return []
        path = [self.message.getroottree().getroot()]
        while len(path[-1]) and not (records and records[-1] is path[-1]):
            path.append(path[-1][-1])
        return path
