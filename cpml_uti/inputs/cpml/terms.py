"""Everything that a document says about its trade, by name, however it is spelt.

Most documents agree with their counterpart to the letter. So reading keeps only the texts, and
their meanings are worked out for the few that need them.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from itertools import chain
from operator import attrgetter, itemgetter
from typing import Any

from cpml_uti.inputs.cpml.document import TOTALS, Document
from cpml_uti.inputs.cpml.term_names import Leaf, TermNames, kind_of, names_of
from cpml_uti.inputs.cpml.trades import BROKERS
from cpml_uti.inputs.xml.conversions import is_in_fractions
from cpml_uti.inputs.xml.elements import Element, selector, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model import clock
from cpml_uti.model.amounts import Amounts
from cpml_uti.model.caches import remembered
from cpml_uti.model.main_terms import TradeTerms, part_of, recap_of_fields
from cpml_uti.model.terms import Outline, Term, outline_of, shared, term_of
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

_REFERENCES = selector("TradeID", "Agents/Agent/Broker/BrokerTradeID", "ClearingParameters/DealID")
_REFERENCE_TAGS = frozenset({"TradeID", "BrokerTradeID", "DealID"})
_REPORTED_AT = selector("Reporting/Europe/EURegulatoryDetails/ReportingTimestamp")
_FRACTION_FLAGS = {
    "Currency": "currency.use_fraction_unit",
    "PriceUnit": "price_unit.use_fraction_unit",
}

# The order of these items says nothing, and depends on whether parties go by EIC or by LEI.
_SORTED_BY = {
    "FloatPriceInformation": ("FloatPricePayer",),
    "CommodityReference": ("CommodityReferencePrice",),
    "FXSingleLeg": ("ExchangedCurrency/ValueDate",),
    "ExchangedCurrency": ("PaymentCurrency",),
    "SwapStream": ("PayerParty", "descendant::FloatingRateIndex", "descendant::Currency"),
}
_SORT_KEYS = {
    tag: [(selector(path), kind_of(path)[0]) for path in paths] for tag, paths in _SORTED_BY.items()
}

# The parts of a document for which a recap has a column.
_IN_A_RECAP = re.compile(
    "(buyer|seller)_party|trade_date|commodity|transaction_type|delivery_point_area|interval|"
    "total_(volume|contract_value)|currency|capacity_unit|price_unit|eua_trade_details|"
    "(effective|termination)_date|load_type"
)

_DELIVERY = ("delivery_start", "delivery_end", "load_type")
_NO_XML_HAS = "\0"
_tag = attrgetter("tag")


def add_terms(
    trade: TradeInput, document: Document, mapped: MappedFields, amounts: Amounts, parties: Parties
) -> None:
    terms = trade.terms = DocumentTerms(document, mapped, amounts, parties)
    tags = terms.names.tags
    brokers = list(map(text_of, BROKERS(document.body))) if "BrokerID" in tags else []
    if trade.is_brokers:
        brokers.append(document.text("SenderID"))
    trade.brokers = shared(frozenset(map(parties.lei_or_code, filter(None, brokers))))
    if document.is_err and (elements := _REPORTED_AT(document.root)):
        moment = term_of(text_of(elements[-1]))
        if isinstance(moment.meaning, int):
            trade.reported_at = moment.instant or moment.meaning
    if trade.trade_id or not tags.isdisjoint(_REFERENCE_TAGS):
        references = [trade.trade_id, *map(text_of, _REFERENCES(document.body))]
        trade.references = frozenset(filter(None, references))
    struck = text_of(mapped.elements.get(mapped.scheme.trade_date))
    if time := document.text("TradeTime"):
        struck = f"{struck[:10]}T{time}"
    if isinstance(seconds := term_of(struck, False, terms.zone).meaning, int):
        trade.time = seconds % clock.DAY


class DocumentTerms(TradeTerms):
    """The key fields, then the other terms."""

    def __init__(
        self, document: Document, mapped: MappedFields, amounts: Amounts, parties: Parties
    ) -> None:
        elements = _in_order(document.body, parties)
        self.names = names_of(tuple(map(_tag, elements)), tuple(map(len, elements)))
        texts = [element.text or "" for element in elements]
        for place in self.names.party_places:
            texts[place] = parties.lei_or_code(texts[place].strip())
        # One text passes between processes, and lies in memory, far more cheaply than dozens.
        self._joined = _NO_XML_HAS.join(texts)
        self.zone = clock.ZONES.get(document.text("Market"))
        scheme, sources = mapped.scheme, mapped.elements
        origins = set(sources.values())
        self._origins = shared(tuple([n for n, one in enumerate(elements) if one in origins]))
        # An amount keeps its sign and all its places, which the hash drops.
        self._key = mapped.values | {
            name: text_of(sources.get(name)) or mapped.values[name]
            for name in scheme.cut_amounts
            if name in mapped.values
        }
        self._more = {
            name: ", ".join(sorted({texts[place] for place in places} - {""}))
            for name, places in self.names.gathered.items()
        }
        for tag, name in _FRACTION_FLAGS.items():
            if (section := document.children.get(tag)) is not None:
                # Left out, it means pounds and not pence, so it always counts as stated.
                is_minor = is_in_fractions(next(section.iter("Currency"), section))
                self._more[name] = "true" if is_minor else "false"
        self._scheme, self._amounts = scheme.name, tuple(amounts)
        self.is_total = scheme.price in sources and sources[scheme.price].tag in TOTALS
        self._is_exchange = document.section == "FXTradeDetails"
        self._has_sides = not mapped.table.sort_parties
        if not scheme.has_lei_prefix:
            self._leis = {
                role: lei
                for role in ("buyer", "seller")
                if (lei := parties.known_lei(mapped.code(role) or ""))
            }

    def reads_like(self, other: "DocumentTerms") -> bool:
        """Whether all that both state is equal to the letter. If not, it may still agree."""
        if (picks := _shared_texts(self.names, other.names)) is None:
            return False
        ours, theirs = self._joined.split(_NO_XML_HAS), other._joined.split(_NO_XML_HAS)
        return (
            picks[0](ours) == picks[1](theirs)
            and self._key == other._key
            and self.zone == other.zone
            and self._more | other._more == other._more | self._more
        )

    @cached_property
    def _texts(self) -> list[str]:
        return self._joined.split(_NO_XML_HAS)

    def _term(self, leaf: Leaf) -> Term | None:
        text = self._texts[leaf.place].strip()
        return term_of(text, leaf.is_number, self.zone) if text else None

    @cached_property
    def by_name(self) -> Mapping[str, Term]:  # type: ignore[override]
        fields = scheme_named(self._scheme).key_fields
        key = {n: term_of(text, fields[n].kind == "number") for n, text in self._key.items()}
        terms = dict(key)
        for one in self.names.terms:
            if not isinstance(one, Leaf):
                terms[one[0]] = term_of(str(one[1]))
            # A key field stands for its element, except for the time of day, which it leaves out.
            elif (term := self._term(one)) and (
                one.place not in self._origins or isinstance(term.meaning, int)
            ):
                terms[one.name] = term
        return terms | {name: term_of(text) for name, text in self._more.items() if text} | key

    @cached_property
    def outline(self) -> Outline:
        aspects: defaultdict[str, set[Hashable]] = defaultdict(set)
        for leaf in self.names.leaves:
            if leaf.aspect and (term := self._term(leaf)):
                aspects[leaf.aspect].add(term.meaning)
        names = scheme_named(self._scheme).main_fields
        outline = outline_of(self.by_name, aspects, names, self.is_total)
        return outline._replace(is_exchange=self._is_exchange, has_sides=self._has_sides)

    @cached_property
    def recap(self) -> Mapping[str, str]:  # type: ignore[override]
        scheme, amounts = scheme_named(self._scheme), Amounts.of(self._amounts)
        if not scheme.has_lei_prefix:
            stated = amounts.recap({})
            delivery = {name: stated[name] for name in _DELIVERY if name in stated}
            return recap_of_fields(self._key | self._leis, scheme.main_fields) | delivery
        values = dict(self._key)
        if not values.get("product"):  # a swap has a commodity, though its key leaves it out
            values.pop("product", None)
        for name, field in (("delivery_start", scheme.start), ("delivery_end", scheme.end)):
            if values.get(field):
                values[name] = values[field]
        return values | amounts.recap(values)

    @cached_property
    def others(self) -> tuple[str, ...]:  # type: ignore[override]
        return _beyond_a_recap(self.names)


@remembered(64)
def _beyond_a_recap(names: TermNames) -> tuple[str, ...]:
    parts = dict.fromkeys(part_of(leaf.name) for leaf in names.leaves)
    return tuple(part for part in parts if not _IN_A_RECAP.fullmatch(part))


@remembered(256)
def _shared_texts(one: TermNames, other: TermNames) -> tuple[Any, Any] | None:
    """For two structures, a function each that picks the texts of their common terms."""
    ours, theirs = ({leaf.name: leaf.place for leaf in names.leaves} for names in (one, other))
    both = [name for name in ours if name in theirs]
    has_repeats = len(ours) + len(theirs) < len(one.leaves) + len(other.leaves)
    if has_repeats or not both or one.counts | other.counts != other.counts | one.counts:
        return None
    return itemgetter(*map(ours.get, both)), itemgetter(*map(theirs.get, both))


def _in_order(section: Element, parties: Parties) -> list[Element]:
    """The section and all within it, with the lists sorted whose order says nothing."""

    def rank(item: Element) -> list[str]:
        keys = _SORT_KEYS[str(item.tag)]
        texts = [(text_of(next(iter(select(item)), None)), is_party) for select, is_party in keys]
        return [parties.lei_or_code(text) if is_party else text for text, is_party in texts]

    lists: defaultdict[Element | None, list[Element]] = defaultdict(list)
    for item in section.iterdescendants(*_SORT_KEYS):
        lists[item.getparent()].append(item)
    replacing = {
        item: other
        for items in lists.values()
        if len(items) > 1
        for item, other in zip(items, sorted(items, key=rank), strict=True)
        if item is not other
    }
    if not replacing:
        return list(section.iter())
    changed = {ancestor for item in replacing for ancestor in item.iterancestors()}

    def walked(element: Element) -> Iterable[Element]:
        if element not in changed:
            return element.iter()
        return chain([element], *[walked(replacing.get(child, child)) for child in element])

    return list(walked(section))
