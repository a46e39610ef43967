"""From bytes to an XML tree, refusing what is not plain, well-formed XML."""

import codecs
import re
import threading
from functools import lru_cache
from typing import Any

from lxml import etree

from cpml_uti.inputs.xml.elements import Element
from cpml_uti.model.findings import Finding, Refused, error, quoted
from cpml_uti.sheets.source import OUT_OF_MEMORY, has_memory

MAX_DEPTH = 256
MAX_ATTRIBUTES = 100
# A namespace is repeated in the tag of each element in it, and a name in each path through it.
LONGEST_NAME = 255
# Each element or attribute takes some hundred bytes in a tree, however short it is in the file.
FREE_NODES, BYTES_A_NODE = 100_000, 20
_LARGE, _TREE_BYTES = 1 << 20, 300  # for each tag, with the text that follows it
SAFELY: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}

_DECLARED_ENCODING = re.compile(
    r"""(?:\xef\xbb\xbf)?<\?xml[^>]*?encoding\s*+=\s*+["']([\w.:-]++)["']"""
)
# These are compiled on use, which few documents need.
_DOCTYPE = r"(?si)(?>[^<]+|<\?.*?\?>|<!--.*?-->)*+(<!DOCTYPE)"
_ATTRIBUTE = r"""\s++[^\s<>=]++\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')"""
_MANY_ATTRIBUTES = rf"(?a)<[^\s<>!?/]++(?:{_ATTRIBUTE}){{{MAX_ATTRIBUTES + 1}}}"
_LONG_NAME = rf"(?a)<[^\s<>!?/]{{{LONGEST_NAME + 1}}}"
_LONG_NAMESPACE = (
    r"(?a)xmlns(?<=\sxmlns)[^\s<>=]*+\s*+=\s*+"
    rf"""(?:"[^"<]{{{LONGEST_NAME + 1}}}|'[^'<]{{{LONGEST_NAME + 1}}})"""
)
_OTHER_STARTS = (b"\xff\xfe\0\0", b"<\0\0\0", b"\0\0", b"Lo\xa7\x94")
_WIDE_STARTS = {
    b"\xff\xfe": "utf-16-le",
    b"<\0": "utf-16-le",
    b"\xfe\xff": "utf-16-be",
    b"\0<": "utf-16-be",
}


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.parser: etree.XMLParser = etree.XMLParser(**SAFELY)
        self.unindenting: etree.XMLParser = etree.XMLParser(**SAFELY, remove_blank_text=True)


_per_thread = _PerThread()


def view_codec(data: bytes) -> str:
    """A codec that shows the markup and gives the very same bytes back."""
    return _WIDE_STARTS.get(data[:2], "latin-1")


def parse(data: bytes) -> Element:
    """The tree has no comments or processing instructions, so an element's text is one piece."""
    is_plain = _is_plain(data)
    if is_plain and data.count(b"=", 0, data.rfind(b"=") + 1) <= MAX_ATTRIBUTES:  # spares the rest
        _screen_start(data[: data.find(b">") + 1])
        if b"xmlns" in data:
            _check_length("A namespace", _LONG_NAMESPACE, data.decode("latin-1"))
    else:
        screen(data)
    if len(data) > _LARGE and not has_memory(_TREE_BYTES * data.count(b"<") + 4 * len(data)):
        raise Refused(OUT_OF_MEMORY)
    try:
        parser = _per_thread.unindenting if is_plain else _per_thread.parser
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as problem:
        raise Refused(explained(problem, data)) from None


def _is_plain(data: bytes) -> bool:
    """Whether its indentation can be left out of the tree, which halves the nodes.

    libxml2 would also drop a value's leading space before a comment, an instruction or a carriage
    return, and it keeps line numbers past 65,535 in the text.
    """
    return (
        len(data) < 65_535
        and b"!" not in data
        and b"\0" not in data
        and data.find(b"?", data.find(b">")) < 0
        and b"\r" not in data
    )


def screen(data: bytes) -> None:
    """Raises Refused for what no parser should be given."""
    codec = view_codec(data)
    view = data.decode(codec, "replace")
    if "!" in view and (doctype := re.match(_DOCTYPE, view)):
        message = "The file has a DOCTYPE, and one can change what a document says. Remove it."
        raise Refused(error("doctype", message, _line(view, doctype.start(1))))
    if data.startswith(_OTHER_STARTS):
        raise Refused(_unsupported("UTF-32, EBCDIC or no text at all"))
    if codec == "latin-1" and (declared := _DECLARED_ENCODING.match(view)):
        _check_encoding(declared[1])
    signs = view.count("=")
    if signs > MAX_ATTRIBUTES and (crowded := re.search(_MANY_ATTRIBUTES, view)):
        message = (
            f"An element has more than {MAX_ATTRIBUTES} attributes, which no trade document's has. "
            "Remove them."
        )
        raise Refused(error("too-large", message, _line(view, crowded.start())))
    if "xmlns" in view:
        _check_length("A namespace", _LONG_NAMESPACE, view)
    if len(view) > FREE_NODES:
        _check_density(view.count("<") - view.count("</") + signs, len(view))
        _check_length("An element's name", _LONG_NAME, view)


@lru_cache(maxsize=32)
def _screen_start(first_tag: bytes) -> None:
    """In a plain file only the declaration can be at fault, and most files share theirs."""
    screen(first_tag)


def _line(view: str, position: int) -> int:
    return view.count("\n", 0, position) + 1


def _check_length(what: str, too_long: str, view: str) -> None:
    if found := re.search(too_long, view):
        message = f"{what} is over {LONGEST_NAME} characters, as in no trade document. Shorten it."
        raise Refused(error("too-large", message, _line(view, found.start())))


def _check_density(nodes: int, length: int) -> None:
    if nodes > (most := FREE_NODES + length // BYTES_A_NODE):
        message = (
            f"The file has about {nodes:,} elements and attributes, and one of its size may have "
            f"{most:,}. No trade document has so many short ones: check the program that wrote it."
        )
        raise Refused(error("too-large", message))


def seems_misdeclared(data: bytes) -> bool:
    """Whether UTF-8 bytes are declared as something else, so that letters like ü are misread."""
    declared = not data.startswith(codecs.BOM_UTF8) and _DECLARED_ENCODING.match(
        data.decode("latin-1")
    )
    if not declared or data.isascii() or codecs.lookup(declared[1]).name == "utf-8":
        return False
    return data.decode(errors="ignore").encode() == data


@lru_cache(maxsize=32)
def _check_encoding(declared: str) -> None:
    try:
        name = codecs.lookup(declared).name
    except LookupError:
        name = ""
    if name.startswith("utf-16"):
        message = (
            f"The file declares {declared} but was not saved so. Save it as UTF-16, or correct "
            "the declaration."
        )
        raise Refused(error("not-xml", message, 1))
    # In other encodings a byte that looks like markup may be half of a letter.
    if name not in ("utf-8", "ascii") and not name.startswith(("iso8859-", "cp125")):
        raise Refused(_unsupported(quoted(declared)))


def _unsupported(encoding: str) -> Finding:
    message = f"The file is in {encoding}. Save it as UTF-8, UTF-16, ISO-8859-1 or windows-1252."
    return error("not-xml", message, 1)


def explained(problem: etree.XMLSyntaxError, data: bytes) -> Finding:
    said, line = str(problem.msg).replace("\n", ""), problem.lineno or None
    if problem.code == etree.ErrorTypes.ERR_NO_MEMORY:
        return OUT_OF_MEMORY
    view = data.decode(view_codec(data), "replace")
    if not view.strip("\ufeff\xef\xbb\xbf \t\r\n"):
        return error("not-xml", "The file is empty. Check the program that wrote it.")
    if "Excessive depth" in said:
        message = (
            f"Elements nest more than {MAX_DEPTH} deep, as in no trade document. Check the file."
        )
        return error("too-large", message, line)
    if "XML_PARSE_HUGE" in said:
        return error("too-large", "One value is over 10 MB, which no trade's is. Remove it.", line)
    if "encoding" in said.lower():
        advice = "Save it in the encoding that its first line declares, or UTF-8 if there is none."
    elif "declaration allowed only at the start" in said:
        advice = "Remove what stands before <?xml, and keep one document to a file."
    else:
        advice = "Mend it there, or export it again if it was cut short."
    return error("not-xml", f"The file is not well-formed XML: {said}. {advice}", line)
