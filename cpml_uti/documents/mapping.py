"""Reading a trade's key fields by its mapping table."""

from lxml import etree

from cpml_uti.documents.model import Document, text_of
from cpml_uti.documents.parsing import seems_misdeclared
from cpml_uti.documents.places import Element, finding_at
from cpml_uti.documents.tables import Path, Row, Table, Tables
from cpml_uti.findings import Finding, Refused, SetupError, quoted
from cpml_uti.identifiers import efet
from cpml_uti.parties import Parties

_PARTIES = ("buyer", "seller")


class Terms:
    """One trade's key fields, as far as they could be read.

    `obstacles` say what stands in the way of a hash; without any, `key` has all eleven fields.
    `origins` has the element of each field that has one. `nodes` are the table's named nodes.
    `are_sorted` says that buyer and seller changed places, in `key` and `origins` alike.
    """

    __slots__ = (
        "_only_children",
        "_parties",
        "_trade",
        "are_sorted",
        "hash",
        "key",
        "key_data",
        "nodes",
        "obstacles",
        "origins",
        "table",
    )

    def __init__(self, document: Document, tables: Tables, parties: Parties) -> None:
        self._trade = document.body
        is_each_once = len(document.children) == len(document.body)
        self._only_children = document.children if is_each_once else None
        self._parties = parties
        self.key: dict[str, str] = {}
        self.origins: dict[str, Element] = {}
        self.nodes: dict[str, list[Element]] = {}
        self.obstacles: list[Finding] = []
        self.are_sorted = False
        self.key_data: str | None = None
        self.hash: str | None = None
        self.table = self._table_for(document, tables)
        self._read_rows(self.table.rows[:2])
        for node in self.table.nodes:
            self._read_node(node)
        self._read_rows(self.table.rows[2:])
        if self.table.sort_parties and self.key.get("buyer", "~") < self.key.get("seller", ""):
            self._swap_parties()
        if not self.obstacles:
            self._hash(document)

    def code(self, party: str) -> str | None:
        """Key field `buyer` or `seller` as the document writes it."""
        return text_of(self.origins.get(party)) or None

    def _table_for(self, document: Document, tables: Tables) -> Table:
        kind = document.text("TransactionType")
        table = tables.by_type.get((document.section, kind))
        if table is None and kind:
            self._object(
                document.children["TransactionType"],
                "no-mapping",
                f"No mapping is published for a {document.section} of type {quoted(kind)}. Agree "
                "one with the counterparty and give it in --mappings, or give --fallback.",
            )
        return table or tables.unmapped  # which also says if the type is missing

    def _read_rows(self, rows: tuple[Row, ...]) -> None:
        for row in rows:
            found = self._first_present(row)
            if not found:
                self._read_absent(row)
                continue
            try:
                if len(found) > 1:
                    found = [self._picked(row, found)]
                self.origins[row.name] = found[0]
                self.key[row.name] = self._value(row.name, found[0])
            except Refused as refusal:
                self.obstacles += refusal.findings

    def _read_absent(self, row: Row) -> None:
        if not row.paths or (row.if_present and not self._select(row.if_present, self._trade)):
            self.key[row.name] = row.default
            return
        # Where a node could not be chosen, that is said once and not for each of its fields.
        if all(name in self.nodes for path in row.paths for name in path.nodes):
            places = " or ".join(self._spelt_out(path) for path in row.paths)
            message = f"The key field {row.name} comes from {places}, which is missing. Add it."
            self._object(self._trade, "missing-field", message)

    def _picked(self, row: Row, found: list[Element]) -> Element:
        if row.pick == "first":
            return found[0]
        if row.pick:
            choose = min if row.pick == "earliest" else max
            return choose(found, key=lambda element: self._value(row.name, element))
        message = f"{found[1].tag!s} fits {row.name} {len(found)} times. Keep the right one."
        raise Refused(finding_at(found[1], "bad-value", message))

    def _value(self, field: str, element: Element) -> str:
        text = (element.text or "").strip()
        if len(element):
            message = f"{element.tag!s} holds elements where {field} should be. Remove them."
            raise Refused(finding_at(element, "bad-value", message))
        if not text:
            message = f"{element.tag!s} is empty, and gives the key field {field}. Fill it in."
            raise Refused(finding_at(element, "missing-field", message))
        try:
            return lei_at(element, self._parties) if field in _PARTIES else efet.FORMS[field](text)
        except ValueError as problem:
            raise Refused(
                finding_at(element, "bad-value", f"{element.tag!s}: {problem}.")
            ) from None

    def _read_node(self, node: Row) -> None:
        if any(name not in self.nodes for path in node.paths for name in path.nodes):
            return
        found = self._first_present(node)
        try:
            if node.buyer_is:
                found = self._the_buyers(found, node, node.buyer_is)
            if node.lowest_lei and found:
                found = self._with_lowest_lei(found, node.lowest_lei)
            self.nodes[node.name] = [self._picked(node, found)] if len(found) > 1 else found
        except Refused as refusal:
            self.obstacles += [new for new in refusal.findings if new not in self.obstacles]

    def _the_buyers(self, candidates: list[Element], node: Row, party: Path) -> list[Element]:
        code = self.code("buyer")
        if code is None:
            raise Refused
        lei = self.key.get("buyer")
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

    def _with_lowest_lei(self, candidates: list[Element], party: Path) -> list[Element]:
        leis = []
        for candidate in candidates:
            payers = self._select(party, candidate)
            if len(payers) != 1:
                message = f"{candidate.tag!s} needs exactly one {party.text}. Correct it."
                raise Refused(finding_at(candidate, "missing-field", message))
            leis.append(lei_at(payers[0], self._parties))
        return [one for one, lei in zip(candidates, leis, strict=True) if lei == min(leis)]

    def _first_present(self, row: Row) -> list[Element]:
        for path in row.paths:
            if path.is_child and self._only_children is not None:  # much faster than XPath
                if path.text in self._only_children:
                    return [self._only_children[path.text]]
            elif found := self._select(path, self._trade):
                return found
        return []

    def _select(self, path: Path, context: Element) -> list[Element]:
        try:
            if path.nodes:
                found = path.select(context, **{n: self.nodes.get(n, []) for n in path.nodes})
            else:
                found = path.select(context)
        except etree.XPathError as problem:
            raise SetupError(f"--mappings: {path.text!r} cannot be evaluated: {problem}") from None
        if not all(map(etree.iselement, found)):
            raise SetupError(f"--mappings: {path.text!r} must select elements, not their text.")
        return found

    def _spelt_out(self, path: Path) -> str:
        text = path.text
        for node in reversed(self.table.nodes):
            text = text.replace(f"${node.name}", node.paths[0].text if node.paths else "")
        return text

    def _swap_parties(self) -> None:
        key, origins = self.key, self.origins
        key["buyer"], key["seller"] = key["seller"], key["buyer"]
        origins["buyer"], origins["seller"] = origins["seller"], origins["buyer"]
        self.are_sorted = True

    def _hash(self, document: Document) -> None:
        key_data = efet.join(self.key)
        if not key_data.isascii() and seems_misdeclared(document.data):
            self._object(
                next(
                    origin for name, origin in self.origins.items() if not self.key[name].isascii()
                ),
                "bad-value",
                "The file looks like UTF-8 but declares another encoding, which changes this key "
                "field's letters. Correct the declaration.",
            )
        else:
            self.key_data, self.hash = key_data, efet.digest(key_data)

    def _object(self, element: Element, code: str, message: str) -> None:
        self.obstacles.append(finding_at(element, code, message))


def lei_at(element: Element, parties: Parties) -> str:
    """The LEI of the party that an element names. A refusal points at that element."""
    try:
        return parties.lei(text_of(element))
    except Refused as refusal:
        (problem,) = refusal.findings
        raise Refused(finding_at(element, problem.code, problem.message)) from None
