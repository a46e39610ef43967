"""`ledger show` and `ledger list`: finding trades."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from cpml_uti.ledger.events import is_storable
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.queries.arguments import as_pasted, with_other_codes
from cpml_uti.ledger.queries.selection import Selection
from cpml_uti.ledger.state import TradeState, fold
from cpml_uti.ledger.states_table import is_later_clone, keys_of_parties, with_linked, with_numbers
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import hashed_schemes, split

_NUMBER = re.compile("#([0-9]{1,18})")
_MOST_PARTIES = 50
_HAS_ID = " OR ".join(
    f"upper(replace({column}, ' ', '')) {{among}}" for column in ("uti", "document_id", "trade_id")
)
_MAY_BE_CLONE = "is_later_clone = 1" + "".join(
    " OR EXISTS (SELECT 1 FROM {events} AS own JOIN {events} AS other"
    f" ON other.{theirs} = own.{ours} WHERE own.trade = one.trade AND other.trade <> one.trade)"
    for ours in ("hash", "hash_in_uti")
    for theirs in ("hash", "hash_in_uti")
)


class Numbered(str):
    """A trade's number, which no DocumentID or trade ID of the same spelling can stand for."""

    @classmethod
    def of(cls, number: int | str) -> "Numbered":
        return cls(f"#{number}")


class Filter(NamedTuple):
    days: tuple[str, str] | None = None
    codes: Collection[str] = ()
    standings: Collection[str] = ()
    clones: bool = False
    search: str = ""
    """A UTI, an ID, a party's code or part of its name, case and spaces aside."""


def named_by(store: Store, identifier: str) -> list[TradeState]:
    """The trades that have or had this UTI, DocumentID or trade ID, its holder first."""
    wanted = identifier.strip()
    if not wanted or not is_storable(wanted):
        return []
    found = {}
    if not isinstance(identifier, Numbered):
        hashes = {split(scheme, wanted)[0] for scheme in hashed_schemes()}
        for number, trade in fold(store.related(Keys([wanted], [wanted], hashes))).items():
            if any(
                wanted in (e.uti, e.source.document_id, e.source.trade_id) for e in trade.events
            ):
                found[number] = trade
    if match := _NUMBER.fullmatch(wanted):
        found |= with_numbers(store, [int(match[1])])
    with_linked(store, found.values())
    return sorted(found.values(), key=lambda trade: (trade.uti != wanted, trade.is_void))


def in_order(store: Store, pages: Iterable[list[int]]) -> Iterator[list[TradeState]]:
    for numbers in pages:
        trades = with_numbers(store, numbers)
        yield [trades[number] for number in numbers]


def listed(
    store: Store, wanted: Filter, parties: Parties, cursor: int | None, newest_first: bool
) -> Iterator[TradeState]:
    """In the order in which the ledger first saw them, or the reverse."""
    selection = Selection("states", "trade")
    if wanted.days:
        selection.where("trade_date BETWEEN ? AND ?", *wanted.days)
    if wanted.codes:
        selection.where("parties {among}", _mentioning(store, wanted.codes))
    if wanted.standings:
        selection.where("standing {among}", list(wanted.standings))
    if wanted.search.strip():
        _add_search(selection, store, wanted.search, parties)
    if wanted.clones:
        selection.where(_MAY_BE_CLONE, is_indexed=False)
    for trades in in_order(store, selection.pages(store, cursor, newest_first)):
        yield from _clones_among(store, trades) if wanted.clones else trades


def _mentioning(store: Store, codes: Collection[str]) -> list[int]:
    return keys_of_parties(store, lambda one: one.mentions(codes))


def _add_search(selection: Selection, store: Store, text: str, parties: Parties) -> None:
    """An index finds an exact ID. Anything else makes the database look at every event."""
    plain = as_pasted(text)
    found = named_by(store, text) or [one for one in named_by(store, plain) if one.uti == plain]
    if found or not plain:
        selection.where("trade {among}", [trade.number for trade in found])
        return
    named = parties.with_name_part(text)
    if len(named) > _MOST_PARTIES:
        message = f"{len(named):,} parties have {quoted(text)} in their names."
        raise SetupError(f"{message} Type more of the name.")
    # SQLite puts only ASCII letters in capitals.
    forms = [plain, plain.lower().encode().upper().decode()]
    with_id = store.select(f"SELECT DISTINCT trade FROM {{events}} WHERE {_HAS_ID}", [forms] * 3)
    keys = _mentioning(store, with_other_codes({plain, *named}, parties))
    selection.where("trade {among} OR parties {among}", [number for (number,) in with_id], keys)


def _clones_among(store: Store, trades: list[TradeState]) -> Iterator[TradeState]:
    """The first of several is one too, and so is a number 02 whose 01 is in another's ledger.

    Only a hash of some trade's terms counts: another issuer's UTIs may merely look alike.
    """
    hashes = {hash_ for trade in trades for hash_ in _numbered_under(trade)}
    known = KnownTrades(store.related(Keys(hashes=hashes)))
    for trade in trades:
        if is_later_clone(trade) or any(
            other.number != trade.number
            and other.book.is_same(trade.book)
            and hash_ in _numbered_under(other)
            and (hash_ in trade.hashes or hash_ in other.hashes)
            for hash_ in _numbered_under(trade)
            for other in known.by_hash.get(hash_, ())
        ):
            yield trade


def _numbered_under(trade: TradeState) -> set[str]:
    """Not the hashes of later terms: an amendment makes no clone."""
    if trade.is_freed:
        return set()
    contained = (split(trade.scheme, uti) for uti in trade.utis)
    return {*islice(trade.hashes, 1), *(hash_ for hash_, number in contained if number)}
