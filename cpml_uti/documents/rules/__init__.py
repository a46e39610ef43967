"""The business rules that XSD cannot express."""

from cpml_uti.documents.model import Document
from cpml_uti.findings import Finding


def check(document: Document) -> list[Finding]:
    return []
