"""The XML parts of an XLSX file, each read as a stream and within the limits."""

import posixpath
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple
from xml.parsers import expat
from zipfile import ZipFile, ZipInfo

from cpml_uti.sheets.source import BLOCK, too_large

MAX_TAG = 4 << 20
MAX_ATTRIBUTES = 100
# A shorter text costs little more than the cell that names it.
SHORT_TEXT = 100

Attributes = dict[str, str]


class SharedTexts(NamedTuple):
    """The texts that cells name by number."""

    total: int
    long: dict[int, int]
    """By number, the bytes of each that is not short."""


class WorkbookParts:
    """Raises ValueError, or Refused, for a file that is not sound."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members: dict[str, list[ZipInfo]] = {}
        for member in archive.infolist():
            self._members.setdefault(member.filename.replace("\\", "/").lower(), []).append(member)

    def size(self, part: str) -> int:
        return sum(member.file_size for member in self._members.get(part.lower(), ()))

    def scan(
        self, part: str, parser: expat.XMLParserType, start: Callable[[str, Attributes], None]
    ) -> None:
        members = self._members.get(part.lower(), [])
        if len(members) != 1:
            raise ValueError(f"it has {len(members) or 'no'} {part}")
        parser.StartElementHandler = start
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.buffer_text = True
        with self._archive.open(members[0]) as stream:
            while block := stream.read(BLOCK):
                parser.Parse(block)
                # The parser reads an unfinished tag from its start again with each block.
                if stream.tell() - parser.CurrentByteIndex > MAX_TAG + BLOCK:
                    raise too_large(f"A tag in {part} is longer than 4 MiB: save the file again.")
        parser.Parse(b"", True)

    def elements(self, part: str, *tags: str) -> list[Attributes]:
        found = []

        def start(tag: str, attributes: Attributes) -> None:
            check_attributes(attributes)
            if tag.rpartition(":")[2] in tags:
                found.append({name.rpartition(":")[2]: text for name, text in attributes.items()})

        self.scan(part, expat.ParserCreate(), start)
        return found

    @cached_property
    def main_part(self) -> str:
        """Most programs write xl/workbook.xml, but the package may name any part."""
        links = self.elements("_rels/.rels", "Relationship")
        found = [link["Target"] for link in links if link["Type"].endswith("/officeDocument")]
        if len(found) != 1:
            raise ValueError(f"it names {len(found)} workbooks")
        return found[0].lstrip("/")

    def beside_main(self, name: str) -> str:
        return posixpath.join(posixpath.dirname(self.main_part), name)

    def contents(self) -> tuple[dict[str, str], list[str], bool]:
        """Each sheet's part, the visible sheets, and whether formulas still await calculation."""
        folder, name = posixpath.split(self.main_part)
        elements = self.elements(self.main_part, "sheet", "calcPr")
        targets = {
            link["Id"]: posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/")
            for link in self.elements(self.beside_main(f"_rels/{name}.rels"), "Relationship")
        }
        sheets = [element for element in elements if "name" in element]
        parts = {sheet["name"]: targets[sheet["id"]] for sheet in sheets}
        if len(set(parts.values())) != len(sheets):
            raise ValueError("two sheets have one name or one part")
        visible = [sheet["name"] for sheet in sheets if sheet.get("state", "visible") == "visible"]
        stale = any(element.get("fullCalcOnLoad") in ("1", "true") for element in elements)
        return parts, visible, stale

    def shared_texts(self, part: str) -> SharedTexts:
        parser = expat.ParserCreate()
        long: dict[int, int] = {}
        total = begun = 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal total, begun
            if tag == "si" or tag.endswith(":si"):
                close(parser.CurrentByteIndex)
                total, begun = total + 1, parser.CurrentByteIndex
            if attributes:
                check_attributes(attributes)
                # calamine sets memory aside for as many as are announced.
                announced = attributes.get("uniqueCount", "")
                if announced.isdecimal() and int(announced) > self.size(part) + BLOCK:
                    raise ValueError("it announces more texts than it holds")

        def close(end: int) -> None:
            if total and end - begun > SHORT_TEXT:
                long[total - 1] = end - begun

        if self.size(part):
            self.scan(part, parser, start)
            close(self.size(part))
        return SharedTexts(total, long)


def check_attributes(attributes: Attributes) -> None:
    if len(attributes) > MAX_ATTRIBUTES:
        raise ValueError(f"an element has more than {MAX_ATTRIBUTES} attributes")


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a DOCTYPE")
