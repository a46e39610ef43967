"""From one record to its trade."""

from collections.abc import Iterator
from contextlib import suppress

from cpml_uti.formats.remit import schema, slots
from cpml_uti.formats.remit.records import Records
from cpml_uti.formats.remit.versions import Version
from cpml_uti.formats.xml.elements import Children, Element, finding_at, text_of
from cpml_uti.formats.xml.mapper import Mapped
from cpml_uti.formats.xml.mapping_tables import MappingTables
from cpml_uti.formats.xml.times import in_utc, whole_seconds
from cpml_uti.model import clock
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.findings import Advice, Finding, Refused, Severity, advised, quoted
from cpml_uti.model.trade import NEW_ACTIONS, REMIT, TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.settings.options import Settings

_ACTIONS = {letter: f"action {letter}" for letter in "NMEC"}
_USUAL_ZONE = "Europe/Berlin"


class RecordReader:
    """Reads one record. Its `trade` has all but the key fields, which `map` adds."""

    def __init__(
        self, record: Element, records: Records, version: Version, settings: Settings
    ) -> None:
        self.record, self._version, self._settings = record, version, settings
        self.children = Children()
        self._tag, self._parts = version.tag, self.children[record]
        trade = self.trade = TradeInput(version.scheme, REMIT)
        self.contract: Element | None = None
        try:
            self.contract = records.contract_of(record, self.children)
        except Refused as refusal:
            trade.obstacles += refusal.findings
        self._check_schema()
        self.sender = self._party_codes("idOfMarketParticipant")[:1]
        trade.sender = text_of(self.sender[0]) if self.sender else None
        trade.action = self.text("actionType")
        trade.detail = _ACTIONS.get(trade.action)
        if version.is_table_1:
            trade.traded_at = in_utc(self.text("transactionTime"))
            trade.is_skipped = not self.find("organisedMarketPlaceIdentifier", "bil")
        if not (trade.is_refused or (trade.sender and trade.detail)):
            self._refuse(record, "missing-field", _NEEDED)
        self.slot = self._read_slot()

    def find(self, *path: str, below: Element | None = None) -> list[Element]:
        """At each step but the last, the first element counts."""
        parts = self._parts if below is None else self.children[below]
        for name in path[:-1]:
            if not (found := parts.get(self._tag(name))):
                return []
            parts = self.children[found[0]]
        return parts.get(self._tag(path[-1]), [])

    def text(self, *path: str, below: Element | None = None) -> str:
        found = self.find(*path, below=below)
        return text_of(found[0]) if found else ""

    def _party_codes(self, name: str) -> list[Element]:
        return [code for party in self.find(name) for code in party]

    def _refuse(self, element: Element, code: str, message: str) -> None:
        self.trade.findings.append(finding_at(element, code, message))

    def _check_schema(self) -> None:
        faults = schema.faults_of(self.record, self._version, self.children)
        if self.contract not in (None, self.record) and not self.find("contractInfo", "contract"):
            assert self.contract is not None
            faults += schema.faults_of(self.contract, self._version, self.children)
        severity: Severity = "warning" if self._settings.lenient else "error"
        self.trade.findings += [finding_at(at, "schema", said, severity) for at, said in faults]

    def _read_slot(self) -> slots.Slot | None:
        trade, pattern = self.trade, self._settings.slot_id_pattern
        try:
            slot = slots.read(self.record, self._version, self.children, pattern)
        except Refused as refusal:
            trade.findings += refusal.findings
            return None
        trade.uti, trade.trade_id = slot.uti, slot.trade_id
        additional = self.find(self._version.slot[0], "additionalUtiInfo")
        trade.replaces_uti = (text_of(additional[0]) or None) if additional else None
        if linked := additional + self.find("linkedTransactionId"):
            trade.findings += slots.left_references(linked, pattern)
        if trade.is_skipped and not trade.uti:
            message = (
                "The record has no UTI, and is not bilateral. Write in the UTI that the "
                "marketplace assigned, or else give bil as its organisedMarketPlaceIdentifier."
            )
            self._refuse(slot.element, "missing-field", message)
        return slot

    def check_book(self) -> None:
        """Reports, documents and rows name a party by different codes, and must share one book."""
        trade = self.trade
        if trade.sender and self._settings.parties.is_listed(trade.sender):
            trade.owner = trade.sender
        elif trade.sender:
            message = (
                f"The reporting party {quoted(trade.sender)} is not in the party list, which ties "
                "its reports, documents and rows to one book."
            )
            advice = Advice("List it with its ACER code and its other codes, and {}.", "parties")
            finding = finding_at(self.sender[0], "unknown-party", message)
            trade.findings.append(advised(finding, advice))

    def map(self, tables: MappingTables, parties: Parties) -> Mapped:
        version, trade, contract = self._version, self.trade, self.contract
        kind = "" if contract is None else self.text("contractType", below=contract)
        table = tables.find(version.scheme, version.record, kind)
        assert table
        table = table.in_namespace(version.namespace)
        given = self._sides() | ({} if contract is None else {"contract": [contract]})
        mapped = Mapped(self.record, table, parties, self.children, given)
        fields = trade.fields = mapped.values
        trade.obstacles += mapped.obstacles
        if table.only_if and not table.only_if.select(self.record):
            message = f"The mapping covers a record only if it has {table.only_if.text}."
            trade.obstacles.append(finding_at(self.record, "no-mapping", message))
        if not trade.obstacles:
            if mapped.scheme.swaps_parties(fields):
                mapped.swap_parties()
            self._hash(mapped)
        trade.buyer, trade.seller = mapped.code("buyer"), mapped.code("seller")
        return mapped

    def _sides(self) -> dict[str, list[Element]]:
        side, others = self.text("buySellIndicator"), self._party_codes("otherMarketParticipant")
        own, other = ("seller", "buyer") if side == "S" else ("buyer", "seller")
        sides = {own: self.sender} if self.sender else {}
        obstacles = self.trade.obstacles
        if side not in ("B", "S") and (side != "C" or self._version.is_table_1):
            at = (self.find("buySellIndicator") or [self.record])[0]
            message = (
                f"buySellIndicator is {quoted(side)}, so the buyer is not known. Write B or S."
            )
            obstacles.append(finding_at(at, "bad-value", message))
        if len(others) > 1:
            message = (
                f"The record has {len(others)} other participants, and ACER's algorithm takes one. "
                "Agree on the identifier with them, and write it in."
            )
            obstacles.append(finding_at(others[1], "bad-value", message))
        elif not (others and self.sender):
            message = "The hash needs idOfMarketParticipant and otherMarketParticipant. Add both."
            obstacles.append(finding_at(self.record, "missing-field", message))
        return sides | {other: others} if len(others) == 1 else sides

    def _hash(self, mapped: Mapped) -> None:
        trade, scheme, fields = self.trade, mapped.scheme, mapped.values
        warnings = []
        if fields.get("price") and not fields["quantity"] and self._is_execution():
            trade.fields = fields | {"price": "", "currency": ""}
            warnings.append(finding_at(self.record, "missing-field", _NO_QUANTITY, "warning"))
        if not scheme.identify(trade).key:
            trade.obstacles[:] = map(mapped.placed, trade.obstacles)
        elif trade.action in NEW_ACTIONS and not trade.is_skipped:
            warnings += mapped.field_warnings(("contract_type", "delivery_point"))
            warnings += map(mapped.placed, scheme.warnings(trade.key or {}))
            if (time := mapped.elements.get("trade_date")) is not None:
                warnings += _date_risk(time, fields["delivery_point"])
            strict = self._settings.strict
            trade.findings += [f.with_severity("error") if strict else f for f in warnings]

    def _is_execution(self) -> bool:
        return self.text("contractName", below=self.contract).upper() == "EXECUTION"


_NEEDED = "The ledger needs idOfMarketParticipant, and N, M, E or C as actionType. Add them."
_NO_QUANTITY = (
    "This EXECUTION has a price and no quantity, so it is hashed with neither. ACER has published "
    "no rule for that: confirm the UTI with the counterparty."
)


def _date_risk(element: Element, delivery_point: str) -> Iterator[Finding]:
    """Most EICs name their country. For the others, Central European Time is the market's."""
    text = text_of(element)
    if text[11:13] < "19" or not (text[11:13] == "24" or text.endswith(("Z", "00:00"))):
        return
    zone = clock.ZONES.get(delivery_point[3:5], _USUAL_ZONE)
    with suppress(Unknown):
        time, offset = clock.moment(whole_seconds(text))
        hashed, other = clock.date_of(time), text[:10]
        if other == hashed and offset == 0:
            other = clock.date_of(clock.to_local(zone, time))
        if other != hashed:
            message = (
                f"{text} gives the trade_date {hashed}, but a counterparty in {zone} may hash "
                f"{other}. Write the market's own time, with its offset."
            )
            yield finding_at(element, "date-risk", message, "warning")
