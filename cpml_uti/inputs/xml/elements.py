"""Finding elements, reading them, and saying where they are."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from lxml import etree

from cpml_uti.model.findings import Finding, Severity

SPACE = " \t\r\n"
Element: TypeAlias = etree._Element
# A broken business rule: where, its code, and the message.
Breach: TypeAlias = tuple[Element, str, str]


# An attribute that keeps an element's place: its siblings may be many, or be dropped once read.
POSITION = "cpml-uti-position"


def name_of(element: Element) -> str:
    """An element's tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def path_of(element: Element) -> str:
    """An element's path for a finding, without any namespace."""
    tree = element.getroottree()
    if not str(tree.getroot().tag).startswith("{"):
        return tree.getpath(element)
    return "".join(map(_step_to, [*reversed([*element.iterancestors()]), element]))


def _step_to(element: Element) -> str:
    parent = element.getparent()
    if parent is not None and element.get(POSITION) is None:
        namesakes = list(parent.iterchildren(str(element.tag)))
        for number, namesake in enumerate(namesakes, 1):
            if not namesake.get(POSITION):
                namesake.set(POSITION, str(number) if len(namesakes) > 1 else "")
    position = element.get(POSITION)
    return f"/{name_of(element)}[{position}]" if position else f"/{name_of(element)}"


def finding_at(element: Element, code: str, message: str, severity: Severity = "error") -> Finding:
    return Finding(severity, code, message, element.sourceline, path_of(element))


def moved_to(element: Element, finding: Finding) -> Finding:
    return replace(finding, line=element.sourceline, path=path_of(element))


def text_of(element: Element | None) -> str:
    """An element's text without outer white space; blank if there is no element."""
    return "" if element is None else (element.text or "").strip()


def child(parent: Element, tag: str) -> Element | None:
    # Several times faster than `find`, on the few children of a section.
    for element in parent[:]:
        if element.tag == tag:
            return element
    return None


def selector(*xpaths: str) -> Callable[[Element], list[Element]]:
    """Compiled XPaths, several times faster than `find`. Each one's elements come in turn."""
    if slow := next(filter(may_be_quadratic, xpaths), None):
        raise ValueError(f"{slow} may take quadratic time")
    selects = list(map(_compiled, xpaths))
    if len(selects) == 1:
        return selects[0]
    return lambda context: [found for select in selects for found in select(context)]


def first_of_each(*xpaths: str) -> Callable[[Element], list[Element]]:
    """A selector of the first element at each XPath, in the document's order."""
    return _compiled(" | ".join(f"({xpath})[1]" for xpath in xpaths))


def may_be_quadratic(xpath: str) -> bool:
    """libxml2 joins two lists by comparing all pairs, and `..` in a test rereads the siblings."""
    return "|" in xpath or "//" in xpath or ".." in xpath.partition("[")[2]


def _compiled(xpath: str) -> Callable[[Element], list[Element]]:
    return etree.XPath(xpath, regexp=False, smart_strings=False)
