"""Pointing out that a document carries another UTI than the one under discussion."""

from cpml_uti.documents.model import Document
from cpml_uti.findings import Finding, Refused, Severity, quoted


def other_uti_carried(document: Document, uti: str, severity: Severity) -> list[Finding]:
    try:
        carried = document.carried_uti()
    except Refused as refusal:
        return [found.with_severity(severity) for found in refusal.findings]
    if carried in (None, uti):
        return []
    message = (
        f"The document itself carries {quoted(carried or '')}. A clone has its own running number, "
        "and an amended trade keeps its first UTI: check which one both sides report."
    )
    return [Finding(severity, "other-uti", message)]
