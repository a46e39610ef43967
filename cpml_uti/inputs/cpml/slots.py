"""Where each kind of document takes its UTI."""

from datetime import UTC, datetime

from cpml_uti.inputs.cpml.document import (
    ADDITIONAL_DATA,
    CONFIRMATIONS,
    ENVELOPES,
    REPORTS,
    RESULTS,
    Document,
)
from cpml_uti.inputs.xml.elements import Element, finding_at, selector, text_of
from cpml_uti.inputs.xml.splicer import Lines, Splicer, element_line, slot
from cpml_uti.model.findings import Advice, Refused, advised

_UTI: Lines = [(0, f"<UTI>{slot()}</UTI>")]
_EU_REPORTING: Lines = [(0, "<EUReporting>"), (1, _UTI[0][1]), (0, "</EUReporting>")]

_REGULATORY_DETAILS = selector("Reporting/Europe/EURegulatoryDetails")
_ADDITIONAL_DATA = selector(ADDITIONAL_DATA)
_EU_REPORTING_SECTION = selector("EUReporting")
_RESULTS = selector(*RESULTS)
_BEFORE_RESULTS_UTI = selector("*[self::Action or self::Result or self::TradeID][last()]")
_UTI_SLOT = selector("UTI")


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")


def has_nothing_to_fill(document: Document) -> bool:
    """An eRR answer about a valuation, another regime or a rejected file has no slot."""
    return document.kind == "ERRBoxResult" and not _RESULTS(document.root)


def additions(document: Document, envelope: str) -> Splicer:
    """What gives each slot without a UTI its own. Raises Refused if the document has no slot."""
    splicer, root = Splicer(document.data), document.root
    if document.kind in REPORTS and (details := _REGULATORY_DETAILS(root)):
        if not _fill_existing(splicer, details[0]):
            splicer.add_first(details[0], _UTI)
    elif document.kind in ENVELOPES:
        _in_envelope(splicer, document)
    elif document.kind in CONFIRMATIONS:
        splicer.wrap(root, envelope, _additional_data(document, ENVELOPES[envelope]))
    elif document.kind == "BoxResult":
        _in_eu_reporting(splicer, root)
    elif document.kind == "ERRBoxResult":
        for result in _RESULTS(root):
            _in_result(splicer, result)
    else:
        message = (
            f"This {document.kind} has no place for a UTI. Send the trade in a CpmlDocument with "
            "Reporting/Europe/EURegulatoryDetails."
        )
        advice = Advice("Or ask for no stamped document, and {} for the UTI alone.", "reply")
        raise Refused(advised(finding_at(root, "no-slot", message), advice))
    return splicer


def _fill_existing(splicer: Splicer, parent: Element) -> bool:
    slots = _UTI_SLOT(parent)
    if slots and not any(map(text_of, slots)):
        splicer.fill(slots[0], slot())
    return bool(slots)


def _in_envelope(splicer: Splicer, document: Document) -> None:
    sections = _ADDITIONAL_DATA(document.root)
    if not sections:
        splicer.add_after(document.body, _additional_data(document, ENVELOPES[document.kind]))
    elif len(sections[0]):
        _in_eu_reporting(splicer, sections[0])
    else:
        splicer.add_last(sections[0], _additional_content(document))


def _in_eu_reporting(splicer: Splicer, parent: Element) -> None:
    sections = _EU_REPORTING_SECTION(parent)
    if not sections:
        splicer.add_last(parent, _EU_REPORTING)
    elif not _fill_existing(splicer, sections[0]):
        splicer.add_last(sections[0], _UTI)


def _in_result(splicer: Splicer, result: Element) -> None:
    if _fill_existing(splicer, result):
        return
    if before := _BEFORE_RESULTS_UTI(result):
        splicer.add_after(before[0], _UTI)
    else:
        splicer.add_first(result, _UTI)


def _additional_content(document: Document) -> Lines:
    return [
        (0, element_line("ReferencedDocumentID", document.document_id or "")),
        (0, element_line("CreationTimestamp", timestamp())),
        *_EU_REPORTING,
    ]


def _additional_data(document: Document, tag: str) -> Lines:
    content = [(depth + 1, line) for depth, line in _additional_content(document)]
    return [(0, f"<{tag}>"), *content, (0, f"</{tag}>")]
