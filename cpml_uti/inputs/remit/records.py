"""A file's records, one at a time, and the contracts that they refer to."""

from collections.abc import Iterator

from lxml import etree

from cpml_uti.inputs.remit.versions import VERSIONS, Version
from cpml_uti.inputs.xml.elements import POSITION, Element, finding_at, name_of, text_of
from cpml_uti.inputs.xml.shapes import IndexedTree, Shapes
from cpml_uti.inputs.xml.splicer import Splicer
from cpml_uti.inputs.xml.stream import elements
from cpml_uti.model.findings import Refused, quoted
from cpml_uti.model.terms import Term

_OTHERS = ("OrderReport", "contractList", "TradeList")
_RECORDS = frozenset(version.record for version in VERSIONS)
# A listed contract is read anew for each record that names it. An element costs as much as some
# tens of bytes, however short it is.
FREE_REPEATS, REPEATS_A_BYTE = 32 << 20, 10
_ELEMENT_BYTES = 20
_REPEATED_TOO_OFTEN = (
    "Too many records name large contracts in contractList: counted once for each record, these "
    f"are over {FREE_REPEATS >> 20} MiB plus {REPEATS_A_BYTE} times the file's size. Split the "
    "file before this record."
)


class ListedContract:
    """What is worked out once for all the records that name it."""

    def __init__(self, contract: Element) -> None:
        count = sum(1 for _ in contract.iter())
        self.size = len(etree.tostring(contract)) + _ELEMENT_BYTES * count
        self.compared: tuple[set[str], dict[str, Term]] | None = None
        """Its delivery points and its other terms, once `reconcile` has read them."""


class RecordStream:
    """Iterates once. A record is dropped from memory soon after the next one is taken.

    Whatever is added through `splicer` must be added before that.
    """

    def __init__(self, data: bytes, version: Version) -> None:
        self._data, self.version = data, version
        self.splicer = Splicer(data, names := {*version.slot, *version.slot_follows})
        self._anchors = ["{*}" + name for name in names]
        self._contracts: dict[str, list[Element]] = {}
        self.listed: dict[Element, ListedContract] = {}
        self._may_repeat = FREE_REPEATS + REPEATS_A_BYTE * len(data)

    def __iter__(self) -> Iterator[IndexedTree]:
        """Raises Refused, also for a record that would otherwise pass without its UTI."""
        version, release = self.version, self.splicer.release
        record_tag, shapes = version.tag(version.record), Shapes()
        dealt_with = trade_list = None
        position = 0
        for element in elements(
            self._data, "end", ["{*}" + name for name in (*_RECORDS, *_OTHERS)]
        ):
            is_next = element.getparent() is trade_list and element.tag == record_tag
            if is_next or (name := name_of(element)) in _RECORDS:
                if not is_next:
                    self._check_place(element)
                    self._pass_all_before(trade_list := next(element.iterancestors()))
                element.set(POSITION, str(position := position + 1))
                yield IndexedTree(element, version.namespace, shapes)
                if self._may_repeat < 0:
                    raise Refused(finding_at(element, "too-large", _REPEATED_TOO_OFTEN))
                release(element.iter(*self._anchors))
            elif name == "OrderReport" and self._is_in(element, "OrderList"):
                release(element.iter(*self._anchors))
                element.clear(keep_tail=True)
            else:
                self._end_list(element, name)
                continue
            # The parser may still be writing behind the latest one.
            if dealt_with is not None:
                dealt_with.clear()
                next(dealt_with.iterancestors()).remove(dealt_with)
            dealt_with = element

    def _pass_all_before(self, trade_list: Element) -> None:
        """The splicer counts the elements that it could add at, wherever they stand."""
        for section in trade_list.itersiblings(preceding=True):
            if section.tag == trade_list.tag:
                raise Refused(
                    finding_at(trade_list, "schema", "TradeList stands twice. Join them.")
                )
            self.splicer.release(section.iter(*self._anchors))

    def _end_list(self, element: Element, name: str) -> None:
        if name == "contractList":
            self._list_contracts(element)
        elif name == "TradeList":
            for left in element:
                self._check_place(left)

    def _is_in(self, element: Element, name: str) -> bool:
        """Directly in that list, which is directly in the root."""
        above = list(element.iterancestors())
        return len(above) == 2 and above[0].tag == self.version.tag(name)

    def _check_place(self, element: Element) -> None:
        version = self.version
        if element.tag != version.tag(version.record) or not self._is_in(element, "TradeList"):
            message = (
                f"{quoted(str(element.tag))} cannot stand here. The trades of {version.title} are "
                f"at TradeList/{version.record}, in the root's namespace. Correct the file."
            )
            raise Refused(finding_at(element, "schema", message))

    def _list_contracts(self, contracts: Element) -> None:
        tag = self.version.tag
        for position, contract in enumerate(contracts.iterchildren(tag("contract")), 1):
            contract.set(POSITION, str(position))
            listed = self._contracts.setdefault(text_of(contract.find(tag("contractId"))), [])
            if not listed or (len(listed) == 1 and _content(contract) != _content(listed[0])):
                listed.append(contract)
                self.listed[contract] = ListedContract(contract)

    def contract_of(self, record: IndexedTree) -> int:
        """The place of the record's contract. A Table 2 record is its own. Raises Refused."""
        if not self.version.is_table_1:
            return 0
        own = record.places("contractInfo/contract")
        if len(own) == 1:
            return own[0]
        named = record.text("contractInfo/contractId")
        listed = self._contracts.get(named, ()) if named and not own else ()
        if len(listed) == 1:
            self._may_repeat -= self.listed[listed[0]].size
            return record.add(listed[0])
        if own or not named:
            wrong = "contractInfo must hold one contract or contractId. Correct it"
        elif listed:
            wrong = f"contractList has two that differ as {quoted(named)}. Keep the right one"
        else:
            wrong = f"contractList has none with the contractId {quoted(named)}. Add it"
        at = (record.find("contractInfo") or record.elements)[0]
        message = f"The key fields come from the contract, and {wrong}."
        raise Refused(finding_at(at, "bad-value", message))


def _content(contract: Element) -> list[tuple[object, str]]:
    return [(element.tag, text_of(element)) for element in contract.iter()]
