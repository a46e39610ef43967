"""A file's records, one at a time, and the contracts that they refer to."""

from collections.abc import Iterator

from cpml_uti.formats.remit import slots
from cpml_uti.formats.remit.versions import VERSIONS, Version
from cpml_uti.formats.xml.elements import (
    POSITION,
    Children,
    Element,
    finding_at,
    name_of,
    text_of,
)
from cpml_uti.formats.xml.splicer import Splicer
from cpml_uti.formats.xml.stream import events
from cpml_uti.model.findings import Refused, quoted

_RECORDS = frozenset(version.record for version in VERSIONS)


class Records:
    """Iterates once. A record is dropped from memory soon after the next one is taken.

    Whatever is added through `splicer` must be added before that.
    """

    def __init__(self, data: bytes, version: Version) -> None:
        self._data, self._version = data, version
        self._anchors = slots.anchor_names(version)
        self.splicer = Splicer(data, self._anchors)
        self._contracts: dict[str, list[Element]] = {}

    def __iter__(self) -> Iterator[Element]:
        """Raises Refused, also for a record that would otherwise pass without its UTI."""
        names = (*self._anchors, *_RECORDS, "OrderReport", "contractList", "TradeList")
        anchors: list[Element] = []
        dealt_with: Element | None = None
        position = 0
        for event, element in events(self._data, ["{*}" + name for name in names]):
            name = name_of(element)
            if name in self._anchors:
                if event == "start":
                    anchors.append(element)
            elif event == "start":
                continue
            elif name == "contractList":
                self._list_contracts(element)
            elif name == "TradeList":
                for left in element:
                    self._check_place(left)
            else:
                if name in _RECORDS:
                    self._check_place(element)
                    element.set(POSITION, str(position := position + 1))
                    yield element
                elif not self._is_in(element, "OrderList"):
                    continue
                self.splicer.release(anchors)
                anchors.clear()
                # The parser may still be writing behind the latest one.
                if dealt_with is not None:
                    dealt_with.clear()
                    next(dealt_with.iterancestors()).remove(dealt_with)
                dealt_with = element

    def _is_in(self, element: Element, name: str) -> bool:
        above = [ancestor.tag for ancestor in element.iterancestors()]
        return len(above) == 2 and above[0] == self._version.tag(name)

    def _check_place(self, element: Element) -> None:
        version = self._version
        if element.tag != version.tag(version.record) or not self._is_in(element, "TradeList"):
            message = (
                f"{quoted(str(element.tag))} cannot stand here. The trades of {version.title} are "
                f"at TradeList/{version.record}, in the root's namespace. Correct the file."
            )
            raise Refused(finding_at(element, "schema", message))

    def _list_contracts(self, contracts: Element) -> None:
        tag = self._version.tag
        for position, contract in enumerate(contracts.iterchildren(tag("contract")), 1):
            contract.set(POSITION, str(position))
            listed = self._contracts.setdefault(text_of(contract.find(tag("contractId"))), [])
            if not listed or (len(listed) == 1 and _content(contract) != _content(listed[0])):
                listed.append(contract)

    def contract_of(self, record: Element, children: Children) -> Element:
        """In Table 2 that is the record itself. Raises Refused."""
        tag = self._version.tag
        if not self._version.is_table_1:
            return record
        info = children[record].get(tag("contractInfo"), [record])[0]
        found = children[info].get(tag("contract"))
        what = "the record has"
        if not found:
            named = text_of(next(iter(children[info].get(tag("contractId"), ())), None))
            found = self._contracts.get(named) if named else None
            what = f"contractList has, with the contractId {quoted(named)},"
        if found and len(found) == 1:
            return found[0]
        wrong = "contracts that differ. Keep the right one" if found else "no contract. Add it"
        message = f"The key fields come from the contract, and {what} {wrong}."
        raise Refused(finding_at(info, "bad-value", message))


def _content(contract: Element) -> list[tuple[object, str]]:
    return [(element.tag, text_of(element)) for element in contract.iter()]
