"""Where each kind of document takes its UTI."""

from datetime import UTC, datetime

from cpml_uti.documents.markup import HOLE, Lines, Markup, Template, element_line
from cpml_uti.documents.model import CONFIRMATIONS, ENVELOPES, REPORTS, Document, selector, text_of
from cpml_uti.documents.places import Element, finding_at
from cpml_uti.findings import Refused

_UTI: Lines = [(0, f"<UTI>{HOLE}</UTI>")]
_EU_REPORTING: Lines = [(0, "<EUReporting>"), (1, _UTI[0][1]), (0, "</EUReporting>")]

_REGULATORY_DETAILS = selector("Reporting/Europe/EURegulatoryDetails")
_ADDITIONAL_DATA = selector(" | ".join(ENVELOPES.values()))
_EU_REPORTING_SECTION = selector("EUReporting")
_RESULTS = selector("EuropeResult/ReportingResult | CMSResult")
_BEFORE_RESULTS_UTI = selector("(Action | Result | TradeID)[last()]")
_UTI_SLOT = selector("UTI")


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")


def has_nothing_to_fill(document: Document) -> bool:
    """An eRR answer about a valuation, another regime or a rejected file has no slot."""
    return document.kind == "ERRBoxResult" and not _RESULTS(document.root)


def template(document: Document, envelope: str) -> Template:
    """The document with a hole at each slot that has no UTI. Raises Refused if it has no slot."""
    markup, root = Markup(document.data), document.root
    if document.kind in REPORTS and (details := _REGULATORY_DETAILS(root)):
        if not _fill_existing(markup, details[0]):
            markup.add_first(details[0], _UTI)
    elif document.kind in ENVELOPES:
        _in_envelope(markup, document)
    elif document.kind in CONFIRMATIONS:
        additional = _additional_data(document, ENVELOPES[envelope])
        markup.wrap(root, envelope, additional)
    elif document.kind == "BoxResult":
        _in_eu_reporting(markup, root)
    elif document.kind == "ERRBoxResult":
        for result in _RESULTS(root):
            _in_result(markup, result)
    else:
        message = (
            f"This {document.kind} has no place for a UTI. Send the trade in a CpmlDocument with "
            "Reporting/Europe/EURegulatoryDetails, or take the UTI from --reply or --json alone."
        )
        raise Refused(finding_at(root, "no-slot", message))
    return markup.template()


def _fill_existing(markup: Markup, parent: Element) -> bool:
    slots = _UTI_SLOT(parent)
    if slots and not any(map(text_of, slots)):
        markup.fill(slots[0])
    return bool(slots)


def _in_envelope(markup: Markup, document: Document) -> None:
    sections = _ADDITIONAL_DATA(document.root)
    if not sections:
        markup.add_after(document.body, _additional_data(document, ENVELOPES[document.kind]))
    elif len(sections[0]):
        _in_eu_reporting(markup, sections[0])
    else:
        markup.add_last(sections[0], _additional_content(document))


def _in_eu_reporting(markup: Markup, parent: Element) -> None:
    sections = _EU_REPORTING_SECTION(parent)
    if not sections:
        markup.add_last(parent, _EU_REPORTING)
    elif not _fill_existing(markup, sections[0]):
        markup.add_last(sections[0], _UTI)


def _in_result(markup: Markup, result: Element) -> None:
    if _fill_existing(markup, result):
        return
    if before := _BEFORE_RESULTS_UTI(result):
        markup.add_after(before[0], _UTI)
    else:
        markup.add_first(result, _UTI)


def _additional_content(document: Document) -> Lines:
    return [
        (0, element_line("ReferencedDocumentID", document.document_id or "")),
        (0, element_line("CreationTimestamp", timestamp())),
        *_EU_REPORTING,
    ]


def _additional_data(document: Document, tag: str) -> Lines:
    content = [(depth + 1, line) for depth, line in _additional_content(document)]
    return [(0, f"<{tag}>"), *content, (0, f"</{tag}>")]
