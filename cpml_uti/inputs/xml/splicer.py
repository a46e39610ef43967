"""Adding to a document's own text, in its layout. All places are found in one pass."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import count
from operator import itemgetter
from typing import NamedTuple

from cpml_uti.inputs.xml.elements import Element, name_of
from cpml_uti.inputs.xml.parser import view_codec

_NOT_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|<\?.*?\?>", re.DOTALL)
_INDENT = re.compile(r"[\r\n]([ \t]+)<[^?]")
_TAG_START = re.compile("</?")
_ATTRIBUTE = r"""[ \t\r\n]([^ \t\r\n=]++)[^"']*+(?:"[^"]*"|'[^']*')"""
_place_of_edit = itemgetter(0, 1)

# Lines to add, each with its depth below the first.
Lines = list[tuple[int, str]]


def slot(trade: int = 0) -> str:
    """Stands for the UTI of a file's trade. XML has no NUL, so it never meets a document's text."""
    return f"\0{trade}\0"


class _Span(NamedTuple):
    """Offsets of an element, and its name as written. For `<a/>` the last three are equal."""

    name: str
    start: int
    content_start: int
    content_end: int
    end: int


_Edit = tuple[Callable[["Splicer", _Span, Lines], None], Lines]


class Plan(NamedTuple):
    """A document's bytes, cut where its UTIs go. `trades` says whose goes into each cut.

    It can be pickled, since it outlives the parsed file.
    """

    pieces: list[bytes]
    trades: Sequence[int] = ()
    codec: str = "ascii"

    def filled(self, utis: Sequence[str | None]) -> bytes:
        pieces, trades, codec = self
        parts = pieces[:1]
        for place, trade in enumerate(trades, 1):
            uti = utis[trade] or ""
            if not (uti.isalnum() and uti.isascii()):
                uti = "".join(c if c.isalnum() or c in "-._" else f"&#{ord(c)};" for c in uti)
                uti = _as_ascii(uti)
            parts += uti.encode(codec), pieces[place]
        return b"".join(parts)


def _as_ascii(text: str) -> str:
    return text.encode("ascii", "xmlcharrefreplace").decode()


def _declaring(line: str, declaration: str) -> str:
    return re.sub("^<[^ />]+", lambda start: start[0] + declaration, line)


def element_line(tag: str, text: str) -> str:
    """An element that reads the same in every supported encoding."""
    for character in "&<>\r":
        text = text.replace(character, f"&#{ord(character)};")
    return f"<{tag}>{_as_ascii(text)}</{tag}>"


@lru_cache(maxsize=64)
def _tags_named(names: frozenset[str], has_prefixes: bool) -> re.Pattern[str]:
    prefix = r"(?:[^ \t\r\n/<>:]++:)?" if has_prefixes else ""
    name = f"{prefix}(?:{'|'.join(map(re.escape, names))})"
    return re.compile(rf"""<(/?)({name})(?=[ \t\r\n/>])(?:[^>"']++|"[^"]*"|'[^']*')*+>""")


class Splicer:
    """Collects additions to one well-formed document, at elements whose local names are ASCII.

    Added elements get the prefix of the element at which they are added. For a document that is
    read as a stream, give the `names` of those, and pass every element so named to `release`.
    """

    def __init__(self, data: bytes, names: Iterable[str] = ()) -> None:
        self._data, self._codec = data, view_codec(data)
        self._names = frozenset(names)
        self._planned: dict[Element, list[_Edit]] = {}
        # The n-th tag with one of the names is the document's n-th element with one of them.
        self._by_position: dict[int, list[_Edit]] = {}
        self._released = 0
        self._has_prefixes = False
        self._indent_step: str | None = None
        self._edits: list[tuple[int, int, str]] = []

    def fill(self, element: Element, text: str) -> None:
        """Replace an element's text. Comments in it stay."""
        self._planned.setdefault(element, []).append((Splicer._fill, [(0, text)]))

    def add_first(self, parent: Element, lines: Lines) -> None:
        if len(parent):
            self._planned.setdefault(parent, []).append((Splicer._add_first, lines))
        else:
            self.add_last(parent, lines)

    def add_after(self, sibling: Element, lines: Lines) -> None:
        self._planned.setdefault(sibling, []).append((Splicer._add_after, lines))

    def add_last(self, parent: Element, lines: Lines) -> None:
        last = str(parent[-1].tag) if len(parent) else "?"
        if last.isascii() and last.isalnum() and "{" not in str(parent.tag):
            self.add_after(parent[-1], lines)
            return
        edits = self._planned.setdefault(parent, [])
        earlier = edits.pop()[1] if edits and edits[-1][0] is Splicer._add_last else []
        edits.append((Splicer._add_last, earlier + lines))  # `<a/>` can be opened only once

    def wrap(self, element: Element, tag: str, lines_after: Lines) -> None:
        """The element is not indented anew, since that would change its bytes."""
        lines = [(0, f"<{tag}>"), *lines_after, (0, f"</{tag}>")]
        self._planned.setdefault(element, []).append((Splicer._wrap, lines))

    def release(self, elements: Iterable[Element]) -> None:
        """The next elements with one of the names, in order. Nothing more is added at these."""
        for element in elements:
            if element in self._planned:
                self._by_position[self._released] = self._planned.pop(element)
            self._has_prefixes = self._has_prefixes or element.prefix is not None
            self._released += 1

    def plan(self) -> Plan:
        if not (self._planned or self._by_position):
            return Plan([self._data])
        self._text = self._tags = text = self._data.decode(self._codec)
        # With comments, CDATA and instructions blanked out, every "<name" begins a real tag.
        # Most documents have none of them but the declaration, which ends before the second "<".
        if "!" in text or text.find("?", text.find("<", text.find("<") + 1)) >= 0:
            self._tags = _NOT_MARKUP.sub(lambda found: "<".ljust(len(found[0]), "?"), text)
        self._edit_all()
        pieces: list[bytes] = []
        trades: list[int] = []
        position, piece = 0, ""
        self._edits.sort(key=_place_of_edit)
        for start, end, addition in self._edits:
            first, *rest = addition.split("\0")
            piece += text[position:start] + first
            for at in range(0, len(rest), 2):
                pieces.append(piece.encode(self._codec))
                trades.append(int(rest[at]))
                piece = rest[at + 1]
            position = end
        pieces.append((piece + text[position:]).encode(self._codec))
        return Plan(pieces, trades, self._codec)

    def _edit_all(self) -> None:
        if self._planned:
            self._names = frozenset(map(name_of, self._planned))
            tree = next(iter(self._planned)).getroottree()
            self.release(tree.iter(*["{*}" + name for name in self._names]))
        planned, positions = self._by_position, count()
        opened: list[tuple[int, re.Match[str]]] = []
        for tag in _tags_named(self._names, self._has_prefixes).finditer(self._tags):
            if not tag[1]:
                opened.append((next(positions), tag))
                if tag[0][-2] != "/":
                    continue
            position, opening = opened.pop()
            for edit, lines in planned.pop(position, ()):
                content_end = tag.start() if tag[1] else tag.end()
                edit(self, _Span(tag[2], *opening.span(), content_end, tag.end()), lines)
            if not planned:
                return

    def _fill(self, span: _Span, lines: Lines) -> None:
        if span.content_start == span.end:
            self._edits.append((span.end - 2, span.end, f">{lines[0][1]}</{span.name}>"))
            return
        content = self._text[span.content_start : span.content_end]
        kept = [part for part in _NOT_MARKUP.findall(content) if not part.startswith("<![")]
        self._edits.append((span.content_start, span.content_end, "".join(kept) + lines[0][1]))

    def _add_first(self, span: _Span, lines: Lines) -> None:
        lead = self._lead(self._tags.index("<", span.content_start))
        self._insert(span.content_start, self._laid_out(span, lines, lead))

    def _add_after(self, span: _Span, lines: Lines) -> None:
        if "xmlns" in (tag := self._tags[span.start : span.content_start]):
            # What the sibling itself declares for its name ends with it.
            own = f"xmlns:{span.name.rpartition(':')[0]}".removesuffix(":")
            again = "".join(one[0] for one in re.finditer(_ATTRIBUTE, tag) if one[1] == own)
            lines = [(depth, line if depth else _declaring(line, again)) for depth, line in lines]
        self._insert(span.end, self._laid_out(span, lines, self._lead(span.start)))

    def _add_last(self, span: _Span, lines: Lines) -> None:
        lead = self._lead(span.start)
        addition = self._laid_out(span, [(depth + 1, line) for depth, line in lines], lead)
        if span.content_start == span.end:
            self._edits.append((span.end - 2, span.end, f">{addition}{lead}</{span.name}>"))
        elif closing_lead := self._lead(span.content_end):
            self._insert(span.content_end - len(closing_lead), addition)
        else:
            self._insert(span.content_end, addition + lead)

    def _wrap(self, span: _Span, lines: Lines) -> None:
        lead = self._lead(span.content_end)
        self._insert(span.start, self._laid_out(span, lines[:1], "") + lead)
        self._insert(span.end, self._laid_out(span, lines[1:], lead))

    def _insert(self, position: int, addition: str) -> None:
        self._edits.append((position, position, addition))

    def _lead(self, position: int) -> str:
        """The line end and indentation before a tag; blank if it does not begin a line."""
        before = self._tags[self._tags.rfind("<", 0, position) + 1 : position]
        indent_start = len(before.rstrip(" \t"))
        for newline in ("\r\n", "\n", "\r"):
            if before.endswith(newline, 0, indent_start):
                return newline + before[indent_start:]
        return ""

    def _laid_out(self, span: _Span, lines: Lines, lead: str) -> str:
        if lead and self._indent_step is None:
            first_indent = _INDENT.search(self._tags)
            self._indent_step = first_indent[1] if first_indent else ""
        step = (self._indent_step or "") if lead else ""
        text = "".join([lead + step * depth + line for depth, line in lines])
        prefix = span.name[: span.name.find(":") + 1]
        return _TAG_START.sub(rf"\g<0>{prefix}", text) if prefix else text
