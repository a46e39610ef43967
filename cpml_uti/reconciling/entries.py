"""What reconciling keeps of each input. Workers make these, so they hold no XML."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from cpml_uti.documents.inputs import Input
from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.model import CANCELLATION, Document, selector, text_of
from cpml_uti.documents.parsing import view_codec
from cpml_uti.documents.reading import Reader
from cpml_uti.documents.rules import clock
from cpml_uti.findings import Finding, Refused, has_error
from cpml_uti.reconciling.outline import Notes, Outline, shared
from cpml_uti.reconciling.terms import Statement, Value, party_of, value_of

_NO_HASH_NEEDED = frozenset({"no-mapping", "unknown-party"})
_BROKERS = selector(".//Agents/Agent//BrokerID")
_REFERENCES = selector("TradeID | Agents/Agent/Broker/BrokerTradeID | ClearingParameters/DealID")
_REPORTED_AT = selector("Reporting/Europe/EURegulatoryDetails/ReportingTimestamp")
_HEADING_TAGS = ("DocumentID", "DocumentUsage", "SenderID", "DocumentVersion")
_HEADING = re.compile(f"<({'|'.join(_HEADING_TAGS)})>([^<]{{1,300}})</")
_VERSION = re.compile(r"\+?0*([0-9]{1,9})")


@dataclass(slots=True, eq=False)
class Entry:
    """One input. Without an `outline` it cannot be paired: it failed, or is not a trade.

    `sender` is an LEI where one is known. `time` is the second of the day on the market's clock.
    """

    source: str
    kind: Literal["trade", "cancellation", "answer", "unreadable"] = "unreadable"
    findings: list[Finding] = field(default_factory=list)
    document_id: str | None = None
    sender: str | None = None
    usage: str | None = None
    version: int | None = None
    cancels: str | None = None
    is_report: bool = False
    action: str | None = None
    trade_id: str | None = None
    on_behalf_of: str | None = None
    reported_at: int | None = None
    brokers: frozenset[str] = frozenset()
    references: frozenset[str] = frozenset()
    time: int | None = None
    uti: str | None = None
    key: dict[str, str] = field(default_factory=dict)
    key_data: str | None = None
    hash: str | None = None
    codes: tuple[str | None, str | None] = (None, None)
    terms: dict[str, Value] = field(default_factory=dict)
    outline: Outline | None = None

    @property
    def failed(self) -> bool:
        return bool(self.findings) and has_error(self.findings)

    def fail(self, finding: Finding) -> None:
        self.findings.append(finding)
        self.outline = None


def read(reader: Reader, item: Input) -> Entry:
    entry = Entry(item.name)
    try:
        item = item._replace(data=item.read(reader.max_size))
        document = reader.open(item)
    except Refused as refusal:
        entry.findings += refusal.findings
        _salvage_heading(entry, item.data or b"", reader)
        return entry
    if document.is_answer:
        return replace(entry, kind="answer")
    entry.findings += reader.check(document)
    _read_heading(entry, {tag: document.text(tag) for tag in _HEADING_TAGS}, reader)
    if document.kind == CANCELLATION:
        entry.kind, entry.cancels = "cancellation", document.text("ReferencedDocumentID")
    elif document.is_trade:
        entry.kind = "trade"
        _read_report(entry, document)
        _read_trade(entry, document, reader)
    else:
        _salvage_heading(entry, document.data, reader)
    return entry


def _salvage_heading(entry: Entry, data: bytes, reader: Reader) -> None:
    """A file that was cut short may still show which document it was meant to replace."""
    found = _HEADING.findall(data[:65536].decode(view_codec(data), "replace"))
    _read_heading(entry, {tag: text.strip() for tag, text in reversed(found)}, reader)


def _read_heading(entry: Entry, texts: dict[str, str], reader: Reader) -> None:
    entry.document_id = texts.get("DocumentID") or None
    entry.usage = texts.get("DocumentUsage") or None
    entry.sender = party_of(texts.get("SenderID", ""), reader.parties) or None
    version = _VERSION.fullmatch(texts.get("DocumentVersion", ""))
    entry.version = int(version[1]) if version else None


def _read_report(entry: Entry, document: Document) -> None:
    entry.is_report = document.is_err
    entry.action, entry.on_behalf_of = document.action, document.on_behalf_of
    entry.trade_id = document.trade_id
    for element in _REPORTED_AT(document.root):
        moment = value_of("", text_of(element))
        if isinstance(moment.meaning, int):
            entry.reported_at = moment.instant or moment.meaning


def _read_trade(entry: Entry, document: Document, reader: Reader) -> None:
    """A trade that failed is read as far as possible, so that --date and --broker apply to it."""
    terms = reader.terms(document)
    entry.key, entry.key_data, entry.hash = terms.key, terms.key_data, terms.hash
    entry.codes = terms.code("buyer"), terms.code("seller")
    brokers = [text_of(element) for element in _BROKERS(document.body)]
    if document.section == "BrokerConfirmation":
        brokers.append(document.text("SenderID"))
    entry.brokers = shared(frozenset(party_of(code, reader.parties) for code in brokers if code))
    if entry.failed:
        return
    try:
        entry.uti = document.carried_uti()
    except Refused as refusal:
        entry.findings += refusal.findings
    if entry.uti and all(found.code in _NO_HASH_NEEDED for found in terms.obstacles):
        entry.findings += [found.with_severity("note") for found in terms.obstacles]
    else:
        entry.findings += terms.obstacles
    if not entry.failed:
        _read_terms(entry, document, terms, reader)


def _read_terms(entry: Entry, document: Document, terms: Terms, reader: Reader) -> None:
    notes = Notes()
    statement = Statement(document, terms, reader.parties, notes.add)
    entry.terms = statement.values
    price_tag = terms.origins["price"].tag if "price" in terms.origins else None
    has_sides = not terms.table.sort_parties
    entry.outline = notes.outline(entry.terms, document.section, price_tag, has_sides)
    references = [entry.trade_id, *map(text_of, _REFERENCES(document.body))]
    entry.references = shared(frozenset(filter(None, references)))
    struck = text_of(terms.origins.get("trade_date"))
    if time := document.text("TradeTime"):
        struck = f"{struck[:10]}T{time}"
    moment = value_of("", struck, statement.zone).meaning
    entry.time = moment % clock.DAY if isinstance(moment, int) else None
