"""One opened REMIT file. It is read as a stream, since it may hold tens of thousands of trades."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from cpml_uti.inputs.base import Content
from cpml_uti.inputs.remit import official, slots
from cpml_uti.inputs.remit.records import RecordStream
from cpml_uti.inputs.remit.schema import SEQUENCE_NUMBER
from cpml_uti.inputs.remit.terms import add_terms
from cpml_uti.inputs.remit.trades import RecordReader
from cpml_uti.inputs.remit.versions import version_of
from cpml_uti.inputs.xml.elements import finding_at
from cpml_uti.inputs.xml.mapping_tables import MappingTables
from cpml_uti.inputs.xml.parser import screen
from cpml_uti.inputs.xml.splicer import Plan
from cpml_uti.inputs.xml.stream import root_of
from cpml_uti.inputs.xml.validators import Xsd10
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.trade import Origin, TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.acer.slips import other_points, stated_total
from cpml_uti.schemes.slips import Slip

_TOTAL_VALUE, _TOTAL_UNIT = (f"totalNotionalContractQuantity/{name}" for name in ("value", "unit"))
_INTERVAL_PRICE = "priceIntervalQuantityDetails/priceTimeIntervalQuantity/value"
_INTERVAL_QUANTITY = "priceIntervalQuantityDetails/quantity"


class _AnyParty(Parties):
    def __init__(self, listed: Parties) -> None:
        super().__init__()
        self._known = listed

    def acer_code(self, code: str) -> str:
        return self._known.known_acer_code(code) or code


class RemitFile(Content):
    """Raises Refused."""

    def __init__(
        self, data: bytes, settings: Settings, tables: MappingTables, schemas: Mapping[str, Xsd10]
    ) -> None:
        self._data, self._settings, self._tables, self._schemas = data, settings, tables, schemas
        screen(data)
        self._version = version_of(root_of(data))
        # All that is kept of a record besides its trade: its line, and what slips may take.
        self._lines: dict[str | None, int | None] = {}
        self._for_slips: dict[str | None, tuple[list[str], list[str]]] = {}

    def schema_findings(self) -> list[Finding]:
        if self._settings.schema is None:
            return []
        return official.check(self._data, self._version, self._schemas, self._settings)

    def trades_to_validate(self) -> Iterator[TradeInput]:
        return self._trades(Wanted(), _AnyParty(self._settings.parties))

    def trades(self, wanted: Wanted) -> Iterator[TradeInput]:
        return self._trades(wanted, self._settings.parties)

    def _trades(self, wanted: Wanted, parties: Parties) -> Iterator[TradeInput]:
        records = self._records = RecordStream(self._data, self._version)
        self._lines.clear()
        for index, tree in enumerate(records):
            reader = RecordReader(tree, records, self._settings)
            trade = reader.trade
            self._number(reader, index)
            if trade.is_skipped and not wanted.terms:
                trade.obstacles.clear()
                yield trade
                continue
            reader.map(self._tables, parties)
            if wanted.identity and not trade.is_skipped:
                trade.owner = trade.sender
                self._plan_slot(reader, index)
            if wanted.origins:
                trade.origins = reader.mapped().origins()
            if wanted.terms:
                add_terms(reader)
            yield trade

    def _number(self, reader: RecordReader, index: int) -> None:
        trade, tree, record = reader.trade, reader.tree, reader.tree.elements[0]
        stated = SEQUENCE_NUMBER.fullmatch(tree.text("RecordSeqNumber"))
        trade.record = stated[1] if stated else str(index + 1)
        if stated and trade.record in self._lines:
            message = f"RecordSeqNumber {trade.record} is used twice. Give each record its own."
            trade.findings.append(finding_at(record, "schema", message))
        self._lines[trade.record] = record.sourceline
        if trade.uti or self._settings.uti:  # only a UTI can be asked about its slips
            points = tree.places("deliveryPointOrZone", reader.contract or 0)
            amounts = [
                tree.text(_TOTAL_VALUE),
                tree.text(_TOTAL_UNIT),
                tree.text("priceDetails/price") or tree.text(_INTERVAL_PRICE),
                tree.text("quantity/value") or tree.text(_INTERVAL_QUANTITY),
            ]
            self._for_slips[trade.record] = amounts, [tree.texts[place] for place in points]

    def _plan_slot(self, reader: RecordReader, index: int) -> None:
        try:
            if reader.slot and not (reader.slot.uti or self._settings.record_only):
                slots.plan(self._records.splicer, reader.slot, self._version, index)
        except Refused as refusal:
            reader.trade.findings += refusal.findings

    def plan(self, trades: Sequence[TradeInput]) -> Plan:
        return self._records.splicer.plan()

    def slips(self, trade: TradeInput) -> Iterable[Slip]:
        (total, unit, price, quantity), points = self._for_slips.get(trade.record, ([""] * 4, []))
        trade.origins = {"price": Origin(text=price), "quantity": Origin(text=quantity)}
        return chain(stated_total(trade.fields, total, unit), other_points(points))

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        if finding.line:
            return finding
        path = None if finding.path == "sender" else finding.path
        return replace(finding, line=self._lines[trade.record], path=path)
