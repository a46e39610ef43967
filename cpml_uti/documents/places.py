"""Where in a document something is."""

from typing import TypeAlias

from lxml import etree

from cpml_uti.findings import Finding, Severity

Element: TypeAlias = etree._Element


def path_of(element: Element) -> str:
    return element.getroottree().getpath(element)


def finding_at(element: Element, code: str, message: str, severity: Severity = "error") -> Finding:
    return Finding(severity, code, message, element.sourceline, path_of(element))
