"""From one record to its trade."""

from collections.abc import Iterator
from contextlib import suppress

from cpml_uti.inputs.remit import schema, slots
from cpml_uti.inputs.remit.records import RecordStream
from cpml_uti.inputs.xml.elements import Element, finding_at
from cpml_uti.inputs.xml.mapping_tables import MappingTable, MappingTables
from cpml_uti.inputs.xml.shapes import FieldPlaces, IndexedTree, TracedFields
from cpml_uti.inputs.xml.times import date_risk, in_utc, is_day_end, is_utc
from cpml_uti.model import clock
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.findings import Finding, Refused, Severity, doubt, graded, quoted, warning
from cpml_uti.model.trade import REMIT, TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme

_ACTIONS = frozenset("NMEC")
_SENDER, _OTHER = "idOfMarketParticipant/*", "otherMarketParticipant/*"
_NEEDED = "The ledger needs idOfMarketParticipant, and N, M, E or C as actionType. Add them."
_NO_UTI = (
    "The record has no UTI, and is not bilateral. Write in the UTI that the marketplace assigned, "
    "or else give bil as its organisedMarketPlaceIdentifier."
)
_NO_QUANTITY = (
    "This EXECUTION has a price and no quantity, so it is hashed with neither. ACER has published "
    "no rule for that: confirm the UTI with the counterparty."
)


class RecordReader:
    """Reads one record. Its `trade` has all but the key fields, which `map` adds."""

    def __init__(self, tree: IndexedTree, records: RecordStream, settings: Settings) -> None:
        version = self._version = records.version
        self.tree, self.listed, self._settings = tree, records.listed, settings
        trade = self.trade = TradeInput(version.scheme, REMIT)
        self.contract: int | None = None
        """The place of its contract in the tree."""
        self._mapped: TracedFields | None = None
        try:
            self.contract = records.contract_of(tree)
        except Refused as refusal:
            trade.obstacles += refusal.findings
        for place in tree.places("settlementMethod", self.contract or 0):
            if not (tree.texts[place] or tree.elements[place].text):
                tree.texts[place] = tree.elements[place].text = version.default_settlement
        if faults := schema.faults_of(tree, self.contract):
            severity: Severity = "warning" if settings.lenient else "error"
            trade.findings += [finding_at(at, "schema", said, severity) for at, said in faults]
        trade.sender, trade.action = tree.text(_SENDER) or None, tree.text("actionType")
        if version.is_table_1:
            trade.traded_at = in_utc(tree.text("transactionTime"))
            trade.is_skipped = not tree.places("organisedMarketPlaceIdentifier/bil")
        if not ((trade.sender and trade.action in _ACTIONS) or trade.is_refused):
            trade.findings.append(self._error("missing-field", _NEEDED))
        self.slot = self._read_slot()

    def _error(self, code: str, message: str, at: list[Element] | None = None) -> Finding:
        return finding_at((at or self.tree.elements)[0], code, message)

    def _read_slot(self) -> slots.Slot | None:
        tree, trade, patterns = self.tree, self.trade, self._settings.slot_id_patterns
        try:
            slot = slots.read(tree.elements[0], self._version, patterns)
        except Refused as refusal:
            trade.findings += refusal.findings
            return None
        trade.uti, trade.trade_id = slot.uti, slot.trade_id
        trade.is_execution = bool(slot.uti) and self._is_execution()
        trade.replaces_uti = tree.text(slots.ADDITIONAL) or None
        if patterns:
            trade.findings += slots.left_references(tree, patterns)
        if trade.is_skipped and not trade.uti:
            trade.findings.append(finding_at(slot.element, "missing-field", _NO_UTI))
        return slot

    def map(self, tables: MappingTables, parties: Parties) -> None:
        tree, version, trade = self.tree, self._version, self.trade
        kind = tree.text("contractType", self.contract or 0)
        table = tables.find(version.scheme, version.record, kind)
        assert table
        self._table: MappingTable = table.in_namespace(version.namespace)
        self._parties, self._side = parties, tree.text("buySellIndicator")
        key = table, self._side, self.contract
        places = tree.memo.get(key)
        fields = places and places.values(tree)
        if places and fields and not table.scheme.swaps_parties(fields):
            trade.buyer, trade.seller = tree.texts[places.parties[0]], tree.texts[places.parties[1]]
        else:
            self._check_coverage()
            mapped = self.mapped()
            trade.obstacles += mapped.obstacles
            if mapped.is_by_shape and not trade.obstacles:
                with suppress(KeyError):
                    tree.memo[key] = FieldPlaces(mapped, tree)
            if not trade.obstacles and table.scheme.swaps_parties(mapped.values):
                mapped.swap_parties()
            fields = mapped.values
            trade.buyer, trade.seller = mapped.code("buyer"), mapped.code("seller")
        trade.fields = fields
        if not trade.obstacles:
            self._hash(table.scheme, fields)

    def mapped(self) -> TracedFields:
        """The fields with their elements. It is made on use, since `map` seldom needs it."""
        if self._mapped is None:
            tree = self.tree
            sides = ("seller", "buyer") if self._side == "S" else ("buyer", "seller")
            codes = zip(sides, map(tree.find, (_SENDER, _OTHER)), strict=True)
            given = {side: found for side, found in codes if len(found) == 1}
            if self.contract is not None:
                given["contract"] = [tree.elements[self.contract]]
            self._mapped = TracedFields(tree.elements[0], self._table, self._parties, given)
        return self._mapped

    def _check_coverage(self) -> None:
        tree, side, obstacles = self.tree, self._side, self.trade.obstacles
        others, needs = tree.find(_OTHER), self._table.only_if
        if side not in ("B", "S") and (side != "C" or self._version.is_table_1):
            message = (
                f"buySellIndicator is {quoted(side)}, so the buyer is not known. Write B or S."
            )
            obstacles.append(self._error("bad-value", message, tree.find("buySellIndicator")))
        if len(others) > 1:
            message = (
                f"The record has {len(others)} other participants, and ACER's algorithm takes one. "
                "Agree on the identifier with them, and write it in."
            )
            obstacles.append(self._error("bad-value", message, others[1:]))
        elif not others or len(tree.places(_SENDER)) != 1:
            message = (
                "The hash needs a code in idOfMarketParticipant and in otherMarketParticipant."
            )
            obstacles.append(self._error("missing-field", f"{message} Add it."))
        if needs and not needs.select(tree.elements[0]):
            message = f"The mapping covers a record only if it has {needs.text}."
            obstacles.append(self._error("no-mapping", message))

    def _hash(self, scheme: Scheme, fields: dict[str, str]) -> None:
        trade, warnings = self.trade, []
        if fields.get("price") and not fields["quantity"] and self._is_execution():
            trade.fields = fields | {"price": "", "currency": ""}
            warnings.append(warning("missing-field", _NO_QUANTITY, path="price"))
        if not (key := scheme.identify(trade).key):
            trade.obstacles[:] = map(self.mapped().placed, trade.obstacles)
        elif trade.is_new and not trade.is_skipped:
            warnings += scheme.document_findings(trade.fields)
            warnings += _date_risk(self.tree.text("transactionTime"), key)
            placed = [self.mapped().placed(finding) for finding in warnings]
            trade.findings += graded(placed, strict=self._settings.strict)

    def _is_execution(self) -> bool:
        return self.tree.text("contractName", self.contract or 0).upper() == "EXECUTION"


def _date_risk(text: str, key: dict[str, str]) -> Iterator[Finding]:
    """Most EICs name their country. For the others, Central European Time is the market's."""
    zone = clock.ZONES.get(key["delivery_point"][3:5], clock.USUAL_ZONE)
    with suppress(Unknown):
        if message := date_risk(text, zone if is_utc(text) else None, "trade_date"):
            yield (warning if is_day_end(text) else doubt)("date-risk", message, path="trade_date")
