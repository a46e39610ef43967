"""CpML as a format: its checks, its trade, and where the UTI goes."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

from cpml_uti.formats.base import Content, Format, Plan, Replier
from cpml_uti.formats.cpml import slots, trades
from cpml_uti.formats.cpml.document import ENVELOPES, REPORTS, SECTIONS, Document
from cpml_uti.formats.cpml.rules import checker as rules
from cpml_uti.formats.cpml.schema.checker import SchemaChecker
from cpml_uti.formats.xml import mapping_tables
from cpml_uti.formats.xml.elements import finding_at, moved_to
from cpml_uti.formats.xml.mapper import Mapped
from cpml_uti.formats.xml.mapping_tables import MappingTable, MappingTables
from cpml_uti.formats.xml.parser import view_codec
from cpml_uti.formats.xml.splicer import Template
from cpml_uti.model.findings import Advice, Finding, advised, has_error, quoted
from cpml_uti.model.trade import CANCELLATION, ECM, ERR, TradeInput, Wanted
from cpml_uti.settings.options import Settings
from cpml_uti.settings.toml import read_toml

if TYPE_CHECKING:
    from cpml_uti.schemes.slips import Slip

TABLE_FILES = tuple(
    os.path.join(os.path.dirname(__file__), "tables", f"{name}.toml")
    for name in ("shared", "commodities", "fx", "irs", "etd")
)
_HEADING = "<(DocumentID|DocumentUsage|SenderID|DocumentVersion)>([^<]{1,300})</"


@cache
def built_in_tables() -> MappingTables:
    return mapping_tables.combined(SECTIONS, map(read_toml, TABLE_FILES))


class Cpml(Format):
    def __init__(self, settings: Settings) -> None:
        self.tables = mapping_tables.with_users(built_in_tables(), settings.mappings)
        self.schema = SchemaChecker(settings.schema, lenient=settings.lenient)
        # It reads only the parties, the date and the type, of a trade that has no table.
        shared = self.tables.shared["parties"]
        self.unmapped = MappingTable({**shared, "scheme": settings.scheme})

    def recognises(self, data: bytes) -> bool:
        return True

    def open(self, data: bytes, settings: Settings) -> Content:
        return _Opened(Document(data), self, settings)

    def salvage(self, data: bytes, trade: TradeInput) -> None:
        """A file that was cut short may still show which document it was meant to replace."""
        found = re.findall(_HEADING, data[:65536].decode(view_codec(data), "replace"))
        texts = {tag: text.strip() for tag, text in reversed(found)}
        trades.read_heading(trade, texts.get)


class _Opened(Content):
    def __init__(self, document: Document, cpml: Cpml, settings: Settings) -> None:
        self._document, self._cpml, self._settings = document, cpml, settings
        self.document_id = document.document_id

    def checks(self) -> Iterator[list[Finding]]:
        document = self._document
        yield (found := self._cpml.schema.check(document.root))
        if document.is_trade:
            yield rules.check(document)
        elif (document.kind in REPORTS or document.kind in ENVELOPES) and not has_error(found):
            message = f"A {document.kind} holds exactly one trade. Give each its own document."
            yield [finding_at(document.root, "schema", message)]

    def trades(self, wanted: Wanted) -> list[TradeInput]:
        document, settings = self._document, self._settings
        if not document.is_trade:
            return trades.about_a_trade(document, settings.scheme, wanted)
        mapped = self._mapped = self._map()
        trade = mapped.as_trade(ERR if document.is_err else ECM, document.data)
        trades.describe(trade, document)
        if wanted.identity:
            trades.identify(trade, document, mapped, settings)
        if wanted.origins:
            trade.origins = mapped.origins()
        if wanted.terms:
            from cpml_uti.formats.cpml.terms import add_terms

            add_terms(trade, document, mapped, settings.parties)
        return [trade]

    def _map(self) -> Mapped:
        document, settings = self._document, self._settings
        kind = document.text("TransactionType")
        table = self._cpml.tables.by_type.get((settings.scheme, document.section, kind))
        mapped = Mapped(
            document.body, document.children, table or self._cpml.unmapped, settings.parties
        )
        if table is None and (kind or not mapped.obstacles):
            message = f"No mapping is published for a {document.section} of type {quoted(kind)}."
            at = document.children.get("TransactionType", document.body)
            agree = Advice("Agree one with the counterparty, and {}.", "mappings")
            finding = finding_at(at, "no-mapping", message)
            mapped.obstacles.insert(0, advised(finding, agree, Advice("Or {}.", "fallback")))
        return mapped

    def plan(self, trades: Sequence[TradeInput]) -> Plan:
        if trades[0].is_skipped or trades[0].channel == CANCELLATION:
            return Template([self._document.data])
        return slots.template(self._document, self._settings.envelope)

    def replier(self) -> Replier | None:
        from cpml_uti.formats.cpml import replies

        addressee = replies.addressee(self._document)
        return partial(replies.reply, addressee) if addressee else None

    def slips(self, trade: TradeInput) -> "Iterable[Slip]":
        from cpml_uti.formats.cpml.slips.document import in_document

        trade.origins = self._mapped.origins()
        return in_document(self._document, self._mapped, trade, self._settings.parties)

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        if finding.path == "sender":
            return moved_to(trades.owner(self._document, self._mapped), finding)
        return finding
