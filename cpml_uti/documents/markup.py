"""Finding a parsed element in the document's own text, and planning additions in its layout."""

import re
from functools import lru_cache
from typing import NamedTuple

from cpml_uti.documents.parsing import view_codec
from cpml_uti.documents.places import Element

# XML cannot hold a NUL, so this never meets a document's own text.
HOLE = "\0"

_NOT_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|<\?.*?\?>", re.DOTALL)
_INDENT = re.compile(r"[\r\n]([ \t]+)<[^?]")

# Lines to add, each with its depth below the first.
Lines = list[tuple[int, str]]


class Span(NamedTuple):
    """Offsets of an element. For `<a/>` the last three are equal."""

    start: int
    content_start: int
    content_end: int
    end: int


class Template(NamedTuple):
    """A document's bytes, cut where its UTI goes."""

    pieces: list[bytes]
    codec: str

    def filled(self, uti: str) -> bytes:
        if not uti.isalnum():
            uti = "".join(
                char if char.isalnum() or char in "-._" else f"&#{ord(char)};" for char in uti
            )
        return _as_ascii(uti).encode(self.codec).join(self.pieces)


def _as_ascii(text: str) -> str:
    return text.encode("ascii", "xmlcharrefreplace").decode()


def element_line(tag: str, text: str) -> str:
    """An element that reads the same in every supported encoding."""
    for character in "&<>\r":
        text = text.replace(character, f"&#{ord(character)};")
    return f"<{tag}>{_as_ascii(text)}</{tag}>"


def _blank_out(match: re.Match[str]) -> str:
    return "<" + "?" * (len(match[0]) - 1)


@lru_cache(maxsize=64)
def _tags_named(name: str) -> re.Pattern[str]:
    return re.compile(rf"""<(/?){re.escape(name)}(?=[ \t\r\n/>])(?:[^>"']|"[^"]*"|'[^']*')*+>""")


class Markup:
    """Collects additions to one well-formed document."""

    def __init__(self, data: bytes) -> None:
        self._codec = view_codec(data)
        self._text = self._tags = data.decode(self._codec)
        # With comments, CDATA and instructions blanked out, every "<name" begins a real tag.
        # Most documents have none of them but the declaration, which ends before the second "<".
        second = self._text.find("<", self._text.find("<") + 1)
        if "!" in self._text or self._text.find("?", second) >= 0:
            self._tags = _NOT_MARKUP.sub(_blank_out, self._text)
        self._edits: list[tuple[int, int, str]] = []

    def template(self) -> Template:
        parts: list[str] = []
        position = 0
        for start, end, addition in sorted(self._edits):
            parts += self._text[position:start], addition
            position = end
        pieces = ("".join(parts) + self._text[position:]).split(HOLE)
        return Template([piece.encode(self._codec) for piece in pieces], self._codec)

    def fill(self, empty: Element) -> None:
        """Put the hole into an element without text. Comments in it stay."""
        span = self._span(empty)
        if span.content_start == span.end:
            self._edits.append((span.end - 2, span.end, f">{HOLE}</{empty.tag!s}>"))
            return
        content = self._text[span.content_start : span.content_end]
        kept = [part for part in _NOT_MARKUP.findall(content) if not part.startswith("<![")]
        self._edits.append((span.content_start, span.content_end, "".join(kept) + HOLE))

    def add_first(self, parent: Element, lines: Lines) -> None:
        if not len(parent):
            self.add_last(parent, lines)
            return
        content_start = self._span(parent).content_start
        lead = self._lead(self._tags.index("<", content_start))
        self._insert(content_start, self._laid_out(lines, lead))

    def add_after(self, sibling: Element, lines: Lines) -> None:
        span = self._span(sibling)
        self._insert(span.end, self._laid_out(lines, self._lead(span.start)))

    def add_last(self, parent: Element, lines: Lines) -> None:
        if len(parent) and _has_plain_name(parent[-1]):
            self.add_after(parent[-1], lines)
            return
        span = self._span(parent)
        lead = self._lead(span.start)
        addition = self._laid_out([(depth + 1, line) for depth, line in lines], lead)
        if span.content_start == span.end:
            self._edits.append((span.end - 2, span.end, f">{addition}{lead}</{parent.tag!s}>"))
        elif closing_lead := self._lead(span.content_end):
            self._insert(span.content_end - len(closing_lead), addition)
        else:
            self._insert(span.content_end, addition + lead)

    def wrap(self, element: Element, tag: str, lines_after: Lines) -> None:
        """The element is not indented anew, since that would change its bytes."""
        span = self._span(element)
        lead = self._lead(span.content_end)
        self._insert(span.start, f"<{tag}>{lead}")
        self._insert(span.end, self._laid_out([*lines_after, (0, f"</{tag}>")], lead))

    def _insert(self, position: int, addition: str) -> None:
        self._edits.append((position, position, addition))

    def _span(self, element: Element) -> Span:
        name = str(element.tag)
        to_skip = 0
        for other in element.getroottree().iter("{*}" + name):
            if other is element:
                break
            to_skip += other.prefix is None
        tags = _tags_named(name).finditer(self._tags)
        for opening in tags:
            if not opening[1] and (to_skip := to_skip - 1) < 0:
                break
        depth = 0 if opening[0][-2] == "/" else 1
        if not depth:
            return Span(opening.start(), opening.end(), opening.end(), opening.end())
        while depth:
            closing = next(tags)
            depth += -1 if closing[1] else closing[0][-2] != "/"
        return Span(*opening.span(), *closing.span())

    def _lead(self, position: int) -> str:
        """The line end and indentation before a tag; blank if it does not begin a line."""
        before = self._tags[self._tags.rfind("<", 0, position) + 1 : position]
        indent_start = len(before.rstrip(" \t"))
        for newline in ("\r\n", "\n", "\r"):
            if before.endswith(newline, 0, indent_start):
                return newline + before[indent_start:]
        return ""

    def _laid_out(self, lines: Lines, lead: str) -> str:
        step = self._indent_step() if lead else ""
        return "".join([lead + step * depth + line for depth, line in lines])

    def _indent_step(self) -> str:
        first_indent = _INDENT.search(self._tags)
        return first_indent[1] if first_indent else ""


def _has_plain_name(element: Element) -> bool:
    tag = str(element.tag)
    return tag[0] != "{" and tag.isascii()
