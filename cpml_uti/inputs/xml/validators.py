"""Compiled schemas, and their verdict on a document."""

import threading
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lxml import etree

from cpml_uti.inputs.xml.elements import Element

if TYPE_CHECKING:
    from xmlschema import XMLSchemaBase

XS = "{http://www.w3.org/2001/XMLSchema}"
MOST_FAULTS = 100

_PACKAGE = Path(__file__).resolve().parents[2]
_WRONG_CONTENT = etree.ErrorTypes.SCHEMAV_ELEMENT_CONTENT
_IS_LARGE = "descendant::*[10000] or descendant::text()[20000] or (descendant::*/@*)[5000]"
_MAY_BE_LARGE = 25_000  # bytes, at five for an attribute
_FEED_SIZE = 1 << 16
# lxml can crash when it compiles in several threads at once.
_COMPILING = threading.Lock()
# xmlschema's objects keep scratch state, so one thread at a time may use them.
XMLSCHEMA_LOCK = threading.RLock()


class Fault(NamedTuple):
    element: Element
    message: str


class Complaint(NamedTuple):
    """A fault in a validator's own words. `path` is an XPath from the root, where it gave one."""

    path: str | None
    message: str
    is_about_order: bool = False


def own_schema(name: str) -> Path:
    """A wheel has the schemas inside the package; a checkout has them beside it."""
    installed = _PACKAGE / "schemas" / name
    return installed if installed.is_file() else _PACKAGE.parent / "schemas" / name


def parse_schema(path: Path) -> Element:
    parser = etree.XMLParser(no_network=True, resolve_entities="internal")
    return etree.fromstring(path.read_bytes(), parser, base_url=path.as_uri())


class Xsd10:
    """An XSD 1.0 schema, compiled on first use in each thread, since threads mix up its errors."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._local = threading.local()

    def compiled(self) -> tuple[etree.XMLSchema, etree.XPath]:
        try:
            pair: tuple[etree.XMLSchema, etree.XPath] = self._local.pair
        except AttributeError:
            with _COMPILING:
                schema = etree.XMLSchema(parse_schema(self._path))
            is_large = etree.XPath(_IS_LARGE, regexp=False)
            pair = self._local.pair = schema, is_large
        return pair

    def complaints(self, root: Element, file_size: int | None = None) -> list[Complaint]:
        schema, is_large = self.compiled()
        if (file_size or _MAY_BE_LARGE) >= _MAY_BE_LARGE and is_large(root):
            return [Complaint(None, message) for message in first_errors(schema, root, 1)]
        if schema(root):
            return []
        return [
            Complaint(_from_root(entry.path), entry.message, entry.type == _WRONG_CONTENT)
            for entry in islice(schema.error_log, MOST_FAULTS + 1)
        ]

    @cached_property
    def model(self) -> "XMLSchemaBase":
        """The same schema as objects that can be asked what they expect. Slow to load."""
        import xmlschema

        return xmlschema.XMLSchema10(self._path.as_uri(), allow="local", validation="lax")


class Xsd11:
    """An XSD 1.1 schema, which lxml cannot compile."""

    def __init__(self, path: Path) -> None:
        import xmlschema

        with XMLSCHEMA_LOCK:
            self.model = xmlschema.XMLSchema11(path.as_uri(), allow="local")

    def complaints(self, root: Element) -> list[Complaint]:
        document: Any = root
        depth = 1 + sum(1 for _ in root.iterancestors())
        with XMLSCHEMA_LOCK:
            errors = self.model.iter_errors(document, use_location_hints=False)
            try:
                found: list[Any] = list(islice(errors, MOST_FAULTS + 1))
            except OverflowError:
                return [Complaint(None, "A date or a duration is out of range. Correct it.")]
        return [
            Complaint(
                _from_root(root.getroottree().getpath(at), depth),
                f"Element '{at.tag!s}': {error.reason or error.message}",
            )
            for error in found
            for at in [root if error.elem is None else error.elem]
        ]


Xsd = Xsd10 | Xsd11


def _from_root(path: str | None, depth: int = 1) -> str | None:
    steps = (path or "").split("/")[depth + 1 :]
    # A prefix means nothing outside the document, so such a path is of no use.
    return "/".join([".", *steps]) if path and ":" not in "".join(steps) else None


class _NoTree:
    def close(self) -> None:
        """A parser target that builds nothing."""


def first_errors(schema: etree.XMLSchema, root: Element, most: int) -> list[str]:
    """Validate as a stream, which can stop early.

    On a tree, lxml counts an element's siblings for each error: minutes, if all of them are wrong.
    """
    target: Any = _NoTree()
    parser = etree.XMLParser(schema=schema, target=target, huge_tree=True)
    data = etree.tostring(root, encoding="utf-8", with_tail=False)
    for start in range(0, len(data), _FEED_SIZE):
        parser.feed(data[start : start + _FEED_SIZE])
        if len(parser.feed_error_log.filter_from_errors()) >= most:
            break
    else:
        parser.close()
    return [entry.message for entry in parser.feed_error_log.filter_from_errors()][:most]
