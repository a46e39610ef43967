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


# An attribute for the place of an element whose siblings are many, or were dropped once read.
POSITION = "cpml-uti-position"


def name_of(element: Element) -> str:
    """Without its namespace."""
    return str(element.tag).rpartition("}")[2]


def path_of(element: Element) -> str:
    """In a document that has a namespace, the path leaves that out."""
    tree = element.getroottree()
    if not str(tree.getroot().tag).startswith("{"):
        return tree.getpath(element)
    return "".join(map(_step_to, [*reversed([*element.iterancestors()]), element]))


def _step_to(element: Element) -> str:
    parent, position = element.getparent(), element.get(POSITION)
    if parent is not None and not position:
        namesakes = list(parent.iterchildren(str(element.tag)))
        position = str(namesakes.index(element) + 1) if len(namesakes) > 1 else ""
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


def selector(xpath: str) -> Callable[[Element], list[Element]]:
    """A compiled XPath that selects elements: several times faster than `find`."""
    return etree.XPath(xpath, regexp=False, smart_strings=False)
