"""Reading a trade's key fields by its mapping table."""

from collections.abc import Mapping

from lxml import etree

from cpml_uti.inputs.xml.conversions import CONVERSIONS
from cpml_uti.inputs.xml.elements import (
    Element,
    finding_at,
    moved_to,
    name_of,
    path_of,
    text_of,
)
from cpml_uti.inputs.xml.mapping_tables import PARTIES, MappingTable, Rule
from cpml_uti.inputs.xml.parser import seems_misdeclared
from cpml_uti.inputs.xml.xpaths import XPath
from cpml_uti.model.findings import Finding, Refused, SetupError, quoted
from cpml_uti.model.trade import Origin, TradeInput
from cpml_uti.parties.party_list import Parties


class MappedFields:
    """One trade's fields, as far as they could be read.

    `obstacles` say what stands in the way of a hash; without any, `values` has every field.
    `elements` has the element of each field that has one. `nodes` are the table's named nodes.
    `are_sorted` says that buyer and seller changed places, in `values` and `elements` alike.

    `given` are the nodes that the format has found. Where it could not, it says why itself.
    """

    def __init__(
        self,
        trade: Element,
        table: MappingTable,
        parties: Parties,
        given: Mapping[str, list[Element]] = {},
    ) -> None:
        self.table, self.scheme = table, table.scheme
        self._trade, self._parties = trade, parties
        self.values: dict[str, str] = {}
        self.elements: dict[str, Element] = {}
        self.nodes = dict(given)
        self.obstacles: list[Finding] = []
        self.are_sorted = False
        self._read_rows(table.rows[:2])
        for node in table.nodes:
            self._read_node(node)
        self._read_rows(table.rows[2:])
        if table.sort_parties and self.values.get("buyer", "~") < self.values.get("seller", ""):
            self.swap_parties()

    def as_trade(self, channel: str, data: bytes) -> TradeInput:
        codes = self.code("buyer"), self.code("seller")
        trade = TradeInput(self.scheme.name, channel, self.values, *codes, self.obstacles)
        if not ("".join(self.values.values()).isascii() or self.obstacles):
            self._check_encoding(data)
        if not (self.obstacles or self.scheme.identify(trade).key):
            self.obstacles[:] = map(self.placed, self.obstacles)
        return trade

    def placed(self, finding: Finding) -> Finding:
        """Move a finding whose path is a field's name to that field's element."""
        return moved_to(self.elements.get(finding.path or "", self._trade), finding)

    def origins(self) -> dict[str, Origin]:
        found = {n: Origin(path_of(e), e.sourceline, text_of(e)) for n, e in self.elements.items()}
        return dict.fromkeys(self.values, Origin()) | found

    def code(self, party: str) -> str | None:
        """Key field `buyer` or `seller` as the document writes it."""
        return text_of(self.elements.get(party)) or None

    def _read_rows(self, rows: tuple[Rule, ...]) -> None:
        for row in rows:
            try:
                if found := self._first_present(row):
                    element = self.elements[row.name] = self._picked(row, found)
                    self.values[row.name] = self._value(row, element)
                else:
                    self._read_absent(row)
            except Refused as refusal:
                self.obstacles += refusal.findings

    def value_among(self, row: Rule, found: list[Element]) -> str:
        """A field's value, from the one of these elements that it picks. Raises Refused."""
        return self._value(row, self._picked(row, found))

    def _read_absent(self, row: Rule) -> None:
        if not row.paths or (row.if_present and not self._select(row.if_present, self._trade)):
            self.values[row.name] = row.default
            return
        # Where a node could not be chosen, that is said once and not for each of its fields.
        if all(name in self.nodes for path in row.paths for name in path.nodes):
            places = " or ".join(self._spelt_out(path) for path in row.paths)
            message = f"The key field {row.name} comes from {places}, which is missing. Add it."
            self.obstacles.append(finding_at(self._trade, "missing-field", message))

    def _picked(self, row: Rule, found: list[Element]) -> Element:
        if len(found) == 1 or row.pick == "first":
            return found[0]
        if row.pick:
            choose = max if row.pick == "latest" else min
            return choose(found, key=lambda element: self._value(row, element))
        message = f"{name_of(found[1])} fits {row.name} {len(found)} times. Keep the right one."
        raise Refused(finding_at(found[1], "bad-value", message))

    def _value(self, row: Rule, element: Element) -> str:
        text = (element.text or "").strip()
        if len(element) or not text:
            raise Refused(_without_text(row, element))
        try:
            if row.name in PARTIES:
                return self._party(element, text)
            if row.convert:
                text = CONVERSIONS[row.convert][0](element, text)
            if row.values and text not in row.values:
                listed = ", ".join(row.values)
                raise ValueError(f"{quoted(text)} gives no {row.name}: write one of {listed}")
            return row.form(row.values[text] if row.values else text)
        except ValueError as problem:
            message = f"{name_of(element)}: {problem}."
        raise Refused(finding_at(element, "bad-value", message))

    def _read_node(self, node: Rule) -> None:
        for path in node.paths:
            if path.nodes and not all(map(self.nodes.__contains__, path.nodes)):
                return
        found = self._first_present(node)
        try:
            if node.buyer_is:
                found = self._the_buyers(found, node, node.buyer_is)
            if node.lowest_lei and found:
                found = self._with_lowest_lei(found, node.lowest_lei)
            self.nodes[node.name] = [self._picked(node, found)] if found else []
        except Refused as refusal:
            self.obstacles += [new for new in refusal.findings if new not in self.obstacles]

    def _the_buyers(self, candidates: list[Element], node: Rule, party: XPath) -> list[Element]:
        code = self.code("buyer")
        if code is None:
            raise Refused
        lei = self.values.get("buyer")
        found = [
            candidate
            for candidate in candidates
            for payer in map(text_of, self._select(party, candidate))
            if payer == code or (lei and self._parties.known_lei(payer) == lei)
        ]
        if not found:
            message = (
                f"No {node.paths[0].text} has the buyer {quoted(code)} as its {party.text}, and "
                "key fields come from that one. Add it, or correct the party."
            )
            raise Refused(finding_at(self._trade, "missing-field", message))
        return found

    def _with_lowest_lei(self, candidates: list[Element], party: XPath) -> list[Element]:
        leis = []
        for candidate in candidates:
            payers = self._select(party, candidate)
            if len(payers) != 1:
                message = f"{name_of(candidate)} needs exactly one {party.text}. Correct it."
                raise Refused(finding_at(candidate, "missing-field", message))
            leis.append(self._party(payers[0], text_of(payers[0])))
        lowest = min(leis)
        return [one for one, lei in zip(candidates, leis, strict=True) if lei == lowest]

    def _first_present(self, row: Rule) -> list[Element]:
        for path in row.paths:
            if found := self._select(path, self._trade):
                return found
        return []

    def _select(self, path: XPath, context: Element) -> list[Element]:
        if path.is_plain and not path.nodes:
            return path.select(context)
        try:
            found = path.select(context, **{name: self.nodes.get(name, []) for name in path.nodes})
        except etree.XPathError as problem:
            raise _unusable(path, f"cannot be evaluated: {problem}") from None
        if not all(map(etree.iselement, found)):
            raise _unusable(path, "must select elements, not their text.")
        return found

    def _spelt_out(self, path: XPath) -> str:
        text = path.text
        for node in reversed(self.table.nodes):
            text = text.replace(f"${node.name}", node.paths[0].text if node.paths else "")
        return text

    def swap_parties(self) -> None:
        for pairs in (self.values, self.elements):
            pairs["buyer"], pairs["seller"] = pairs["seller"], pairs["buyer"]  # type: ignore[assignment]
        self.are_sorted = True

    def _check_encoding(self, data: bytes) -> None:
        names = [name for name in self.elements if not self.values[name].isascii()]
        if names and seems_misdeclared(data):
            message = (
                "The file looks like UTF-8 but declares another encoding, which changes this key "
                "field's letters. Correct the declaration."
            )
            self.obstacles.append(finding_at(self.elements[names[0]], "bad-value", message))

    def _party(self, element: Element, code: str) -> str:
        try:
            return self.scheme.party(self._parties, code)
        except Refused as refusal:
            raise Refused(moved_to(element, *refusal.findings)) from None


def _unusable(path: XPath, why: str) -> SetupError:
    return SetupError(f"cannot be used: {path.text!r} {why}", setting="mappings")


def _without_text(row: Rule, element: Element) -> Finding:
    if len(element):
        message = f"{name_of(element)} holds elements where {row.name} should be. Remove them."
        return finding_at(element, "bad-value", message)
    message = f"{name_of(element)} is empty, and gives the key field {row.name}. Fill it in."
    return finding_at(element, "missing-field", message)
