"""The thousands of records in a file have few shapes, so each search is made once for a shape.

A shape is the tags and their nesting, without any text.
"""

from collections.abc import Hashable, Mapping
from operator import itemgetter
from typing import Any

from cpml_uti.inputs.xml.elements import Element
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.inputs.xml.mapping_tables import MappingTable, Rule
from cpml_uti.inputs.xml.xpaths import XPath
from cpml_uti.model.findings import Refused
from cpml_uti.parties.party_list import Parties

_MOST_SHAPES = 500
_MOST_ELEMENTS = 50_000
_MOST_VALUES = 500

# What has been found out about one shape, under any key.
Memo = dict[Hashable, Any]
Shapes = dict[tuple[Hashable, ...], Memo]


class IndexedTree:
    """An element and all below it, in document order. A *place* is a position in that list."""

    __slots__ = ("_places", "_prefix", "_shapes", "elements", "memo", "texts")

    def __init__(self, top: Element, namespace: str, shapes: Shapes) -> None:
        self._prefix, self._shapes = f"{{{namespace}}}", shapes
        self.elements: list[Element] = []
        self.texts: list[str] = []
        self._places: dict[Element, int] = {}
        self._take(top, None)

    def add(self, top: Element) -> int:
        """Take in an element from elsewhere, and return its place. Earlier places stay."""
        place = len(self.elements)
        self._take(top, self.memo["shape"])
        return place

    def _take(self, top: Element, before: Hashable) -> None:
        elements = list(top.iter())
        self.elements += elements
        self.texts += [(element.text or "").strip() for element in elements]
        shape = before, " ".join([one.tag for one in elements]), *map(len, elements)  # type: ignore[misc]
        if (memo := self._shapes.get(shape)) is None:
            if len(self._shapes) >= _MOST_SHAPES or sum(map(len, self._shapes)) > _MOST_ELEMENTS:
                self._shapes.clear()
            memo = self._shapes[shape] = {"shape": object()}
        self.memo: Memo = memo

    def places(self, path: str, below: int = 0) -> list[int]:
        """The places of the elements at a path of names or `*`, such as `a/*`."""
        key = path, below
        if key not in self.memo:
            found = [self.elements[below]]
            for name in path.split("/"):
                tag = name if name == "*" else self._prefix + name
                found = [one for parent in found for one in parent.iterchildren(tag)]
            self.memo[key] = self.places_of(found)
        places: list[int] = self.memo[key]
        return places

    def places_of(self, elements: list[Element]) -> list[int]:
        if len(self._places) < len(self.elements):
            self._places = {element: place for place, element in enumerate(self.elements)}
        return [self._places[element] for element in elements]

    def find(self, path: str, below: int = 0) -> list[Element]:
        places = self.places(path, below)
        return [self.elements[place] for place in places] if places else []

    def text(self, path: str, below: int = 0) -> str:
        """The text of the first element at the path, or blank."""
        places = self.memo.get((path, below)) or self.places(path, below)
        return self.texts[places[0]] if places else ""


class TracedFields(MappedFields):
    """Mapped fields, with a note of how each was found, for `FieldPlaces` to repeat."""

    def __init__(
        self,
        trade: Element,
        table: MappingTable,
        parties: Parties,
        given: Mapping[str, list[Element]],
    ) -> None:
        self.candidates: list[tuple[Rule, list[Element]]] = []
        """For each field that has an element, those from which it was picked."""
        self.probes: list[tuple[XPath, list[Element]]] = []
        """The paths that look at more than tags, and what they found."""
        self.is_by_shape = not (table.sort_parties or table.only_if)
        """Tags and `probes` alone led to the candidates, and their text alone gives the values."""
        super().__init__(trade, table, parties, given)

    def _first_present(self, row: Rule) -> list[Element]:
        found = super()._first_present(row)
        if row.convert or row.buyer_is or row.lowest_lei:
            self.is_by_shape = False
        if found and row not in self.table.nodes:
            self.candidates.append((row, found))
        return found

    def _select(self, path: XPath, context: Element) -> list[Element]:
        found = super()._select(path, context)
        if not path.is_plain:
            self.probes.append((path, found))
            self.is_by_shape &= not path.nodes
        return found


class FieldPlaces:
    """Reads the key fields of further trades with the shape of one that was mapped.

    Without it, stamping a REMIT file takes a third longer.
    """

    def __init__(self, mapped: TracedFields, tree: IndexedTree) -> None:
        """Learn from mapped fields that have no obstacles, and whose `is_by_shape` holds.

        Raises KeyError if its table has looked outside the trade.
        """
        self._probes = [(path.select, tree.places_of(found)) for path, found in mapped.probes]
        self._mapped, self._start = mapped, dict(mapped.values)
        self._rows = []
        for row, found in mapped.candidates:
            places = tree.places_of(found)
            known: dict[Hashable, str] = {}
            self._rows.append((row.name, itemgetter(*places), known, row, places))
        self.parties = [places[0] for *_, places in self._rows[:2]]
        """The places of the buyer's and the seller's code."""

    def values(self, tree: IndexedTree) -> dict[str, str] | None:
        """The key fields. None if one is refused, or stands elsewhere in this trade."""
        for select, places in self._probes:
            if select(tree.elements[0]) != [tree.elements[place] for place in places]:
                return None
        values, texts = self._start.copy(), tree.texts
        for name, pick, known, row, places in self._rows:
            value = known.get(text := pick(texts))
            if value is None:
                try:
                    value = self._mapped.value_among(row, [tree.elements[at] for at in places])
                except Refused:
                    return None
                if len(known) < _MOST_VALUES:
                    known[text] = value
            values[name] = value
        return values
