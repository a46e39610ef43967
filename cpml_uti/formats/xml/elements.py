"""Finding elements, reading them, and saying where they are."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from lxml import etree

from cpml_uti.model.findings import Finding, Severity

Element: TypeAlias = etree._Element
# A broken business rule: where, its code, and the message.
Breach: TypeAlias = tuple[Element, str, str]


def path_of(element: Element) -> str:
    return element.getroottree().getpath(element)


def finding_at(element: Element, code: str, message: str, severity: Severity = "error") -> Finding:
    return Finding(severity, code, message, element.sourceline, path_of(element))


def moved_to(element: Element, finding: Finding) -> Finding:
    return replace(finding, line=element.sourceline, path=path_of(element))


def text_of(element: Element | None) -> str:
    """An element's text without outer white space; blank if there is no element."""
    return "" if element is None else (element.text or "").strip()


def child(parent: Element, tag: str) -> Element | None:
    # Several times faster than `find`, on the few children of a section.
    for element in parent:
        if element.tag == tag:
            return element
    return None


def selector(xpath: str) -> Callable[[Element], list[Element]]:
    """A compiled XPath that selects elements: several times faster than `find`."""
    return etree.XPath(xpath, regexp=False, smart_strings=False)
