"""What a document says besides its key fields: its IDs, its sender, its book and its UTI."""

import re
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256

from cpml_uti.inputs.cpml import slots
from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.xml.elements import Element, finding_at, selector, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.inputs.xml.parser import view_codec
from cpml_uti.model.findings import Advice, Finding, Refused, advised, quoted
from cpml_uti.model.receipts import EMIR, REGIMES, REMIT
from cpml_uti.model.trade import ANSWER, CANCELLATION, USAGES, TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party import THEM

_REPRESENTED = {"Buyer": "buyer", "Buyer_And_Seller": "buyer", "Seller": "seller"}
_OTHER_PARTY = {"buyer": "seller", "seller": "buyer"}
_NO_VENUE = ("XXXX", "XOFF", "XBIL")
BROKERS = selector("descendant::BrokerID[ancestor::Agent[parent::Agents]]")
_HEADING = "<(DocumentID|DocumentUsage|SenderID|DocumentVersion)>([^<]{1,300})</"
_FAILURE = re.compile("FAIL|ERROR|REJECT|NACK|NOK|NOT.?OK", re.IGNORECASE)
_NO_SLOT_IN_ANSWER = Finding(
    "note", "no-slot", "This answer has no ReportingResult or CMSResult, so it passes unchanged."
)


def _read_heading(trade: TradeInput, text: Callable[[str], str | None]) -> None:
    trade.document_id, trade.version = text("DocumentID") or None, text("DocumentVersion") or None
    trade.sender, trade.usage = text("SenderID") or None, text("DocumentUsage") or None


def salvage(data: bytes, trade: TradeInput) -> None:
    """A file that was cut short may still show which document it was meant to replace."""
    found = re.findall(_HEADING, data[:65536].decode(view_codec(data), "replace"))
    _read_heading(trade, {tag: text.strip() for tag, text in reversed(found)}.get)


def describe(trade: TradeInput, document: Document) -> None:
    _read_heading(trade, document.text)
    trade.is_brokers = document.section == "BrokerConfirmation"
    if document.is_err:
        reported = document.reported().get
        trade.trade_id, trade.action = reported("TradeID"), reported("ActionType")
        trade.on_behalf_of = reported("ActingOnBehalfOf")
        trade.under_remit = reported("EMIRReportMode") == "NoReport"
        trade.regimes = _regimes(reported("EMIRReportMode"), reported("REMITReportMode"))
        venue = reported("VenueOfExecution")
        trade.venue = None if venue in _NO_VENUE else venue
        trade.is_cleared = document.section == "ETDTradeDetails"
    try:
        trade.uti = document.carried_uti()
    except Refused as refusal:
        (trade.uti_fault,) = refusal.findings


def _regimes(emir: str | None, remit: str | None) -> tuple[str, ...] | None:
    if emir == "NoReport":
        return () if remit == "NoReport" else (REMIT,)
    if remit in (None, "NoReport"):
        return (EMIR,) if emir or remit else None
    return REGIMES if emir else (REMIT,)


def add_dealings(
    trade: TradeInput, document: Document, mapped: MappedFields, settings: Settings
) -> None:
    """Whom we act for, and through whom we dealt. Who generates depends on both."""
    if trade.on_behalf_of or trade.is_brokers:
        with suppress(Refused):  # `identify` says why
            trade.owner = text_of(owner(document, mapped))
    parties = settings.parties
    trade.is_brokered = bool(
        trade.venue or ("Agents" in document.children and BROKERS(document.body))
    )
    if "Agents" in document.children and (settings.venues or "generates" in parties.filled_columns):
        codes = [parties.lei_or_code(text_of(broker)) for broker in BROKERS(document.body)]
        venues = [one for one in codes if one in settings.venues or parties.generates(one) == THEM]
        trade.brokers, trade.venue = frozenset(codes), min(venues, default=trade.venue)


def identify(
    trade: TradeInput, document: Document, mapped: MappedFields, settings: Settings
) -> None:
    """Add what only the ledger needs."""
    try:
        _required(document, "DocumentID")
        _required(document, "SenderID")
        is_own = not (trade.is_brokers or trade.on_behalf_of)
        trade.owner = trade.sender if is_own else text_of(owner(document, mapped))
        _check_usage(document)
    except Refused as refusal:
        trade.findings += refusal.findings
        return
    if (pattern := settings.trade_id_pattern) and not trade.trade_id:
        trade.trade_id = trade_id_in(trade.document_id, pattern)
        if not trade.trade_id:
            message = (
                f"The pattern for trade IDs finds nothing in {quoted(trade.document_id or '')}, "
                "so a later report cannot be tied to this trade by its ID."
            )
            advice = Advice("{} one that fits, and stamp it again.", "trade_id_from")
            finding = finding_at(document.children["DocumentID"], "no-trade-id", message, "warning")
            trade.findings.append(advised(finding, advice))


def trade_id_in(document_id: str | None, pattern: re.Pattern[str]) -> str | None:
    match = pattern.search(document_id or "")
    return next(filter(None, match.groups() or [match[0]]), None) if match else None


def owner(document: Document, mapped: MappedFields) -> Element:
    """The party whose book it is."""
    if document.section == "BrokerConfirmation":
        return _required(document, "ReceiverID")
    if not (on_behalf_of := document.reported().get("ActingOnBehalfOf")):
        return _required(document, "SenderID")
    party = _REPRESENTED.get(on_behalf_of)
    if party is None:
        message = f"ActingOnBehalfOf is {quoted(on_behalf_of)}. Write {', '.join(_REPRESENTED)}."
        raise Refused(finding_at(document.root, "bad-value", message))
    element = mapped.elements.get(_OTHER_PARTY[party] if mapped.are_sorted else party)
    if element is None:
        raise Refused(*mapped.obstacles)
    return element


def about_a_trade(document: Document, scheme: str, wanted: Wanted) -> list[TradeInput]:
    """An answer or a cancellation. Nothing for a wrapper that does not hold exactly one trade."""
    if not document.is_answer and document.kind != "Cancellation":
        return []
    message = f"A {document.kind} has no trade terms. Give the trade's own document."
    trade = TradeInput(scheme, ANSWER if document.is_answer else CANCELLATION)
    trade.obstacles.append(finding_at(document.root, "no-mapping", message))
    describe(trade, document)
    if document.is_answer:
        state = document.text("State") or document.text("BrokerState")
        # What it says, not its bytes: a second delivery may have another wrapper or layout.
        said = "\0".join(filter(None, (text_of(e) for e in document.root.iter() if e.tag != "UTI")))
        fingerprint = sha256(said.encode()).hexdigest()[:16]
        trade.label = " ".join(filter(None, (document.kind, state, fingerprint)))
        trade.is_matched = document.kind == "BoxResult" and state == "MATCHED"
        results = " ".join(map(text_of, document.root.iter("Result")))
        trade.reports_failure = bool(_FAILURE.search(f"{state} {results}"))
        trade.is_skipped = slots.has_nothing_to_fill(document)
        trade.sender = trade.usage = None
    else:
        trade.document_id = document.text("ReferencedDocumentID") or None
        trade.version = document.text("ReferencedDocumentVersion") or None
        trade.owner, trade.label = trade.sender, f"Cancellation {document.text('DocumentID')}"
    try:
        if wanted.identity and trade.is_skipped:
            trade.findings.append(_NO_SLOT_IN_ANSWER)
        elif wanted.identity and document.is_answer:
            _required(document, "DocumentID")
        elif wanted.identity:
            _required(document, "SenderID")
            _check_usage(document)
            _required(document, "ReferencedDocumentID")
    except Refused as refusal:
        trade.findings += refusal.findings
    return [trade]


def _required(document: Document, tag: str) -> Element:
    element = document.children.get(tag)
    if element is None or not (element.text or "").strip():
        message = f"The {document.section} has no {tag}, which the ledger needs. Add it."
        raise Refused(finding_at(document.body, "missing-field", message))
    if tag in document.repeated:
        raise Refused(finding_at(element, "bad-value", f"{tag} stands twice. Keep the right one."))
    return element


def _check_usage(document: Document) -> None:
    element = _required(document, "DocumentUsage")
    usage = text_of(element)
    if usage not in USAGES:
        message = f"DocumentUsage is {quoted(usage)}. Write Test or Live."
        raise Refused(finding_at(element, "bad-value", message))
