"""`ledger show` and `ledger list`: trades as a user sees them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from cpml_uti.ledger.claims import BROKERS_TO
from cpml_uti.ledger.history import Event, Trade, Trades, same_book
from cpml_uti.ledger.pages import spans, trades_in, trades_with
from cpml_uti.ledger.stored_format import is_storable
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import Refused, SetupError, quoted
from cpml_uti.parties.party_list import Parties, PartyLists
from cpml_uti.schemes.registry import hashed_schemes, scheme_named, split

_PARTY_COLUMNS = (
    *("sender", "sender_lei", "book", "book_code"),
    *("buyer", "buyer_lei", "seller", "seller_lei"),
)


@dataclass(frozen=True, kw_only=True)
class LedgerEvent:
    """One change to a trade. `uti` is the trade's UTI after it, and `sha256` is the input's."""

    time: str
    happened: str
    uti: str
    channel: str
    sender: str | None
    document_id: str | None
    version: str | None
    trade_id: str | None
    hash: str | None
    key_data: str | None
    detail: str | None
    sha256: str | None
    account: str
    product_version: str

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


@dataclass(frozen=True, kw_only=True)
class LedgerTrade:
    """A trade under its first IDs, with its latest terms. Only `show` fills `history`."""

    uti: str
    former_utis: tuple[str, ...]
    running_number: str | None
    scheme: str
    usage: str
    book: str | None
    sender: str | None
    document_id: str | None
    trade_id: str | None
    buyer: str | None
    seller: str | None
    trade_date: str | None
    hash: str | None
    key_data: str | None
    settled: bool
    cancelled: bool
    first_seen: str
    history: tuple[LedgerEvent, ...] | None

    def to_dict(self) -> dict[str, Any]:
        history = self.history and [event.to_dict() for event in self.history]
        return vars(self) | {"former_utis": list(self.former_utis), "history": history}


def _first(values: Iterable[str | None]) -> str | None:
    return next(filter(None, values), None)


def _event(event: Event) -> LedgerEvent:
    values = event._asdict() | event.facts._asdict()
    return LedgerEvent(**{name: values[name] for name in LedgerEvent.__dataclass_fields__})


def _shown(trade: Trade, with_history: bool) -> LedgerTrade:
    first, inputs, uti = trade.first, trade.inputs, trade.uti
    latest = inputs[::-1]
    return LedgerTrade(
        uti=uti,
        former_utis=tuple({event.uti: None for event in trade.events if event.uti != uti}),
        running_number=split(first.scheme, uti)[1],
        scheme=first.scheme,
        usage=first.usage,
        book=first.book,
        sender=first.sender,
        document_id=_first(facts.document_id for facts in inputs),
        trade_id=_first(facts.trade_id for facts in inputs),
        buyer=_first(facts.buyer_lei or facts.buyer for facts in latest),
        seller=_first(facts.seller_lei or facts.seller for facts in latest),
        trade_date=_first(facts.trade_date for facts in latest),
        hash=_first(facts.hash for facts in latest),
        key_data=_first(facts.key_data for facts in latest),
        settled=trade.is_settled,
        cancelled=trade.is_cancelled,
        first_seen=trade.events[0].time,
        history=tuple(map(_event, trade.events)) if with_history else None,
    )


def show(store: Store, identifier: str) -> list[LedgerTrade]:
    wanted = identifier.strip()
    if not is_storable(wanted):
        return []
    hashes = {split(scheme, wanted)[0] for scheme in hashed_schemes()}
    found = trades_with(store, Keys([wanted], [wanted], hashes)).by_first_seq.values()
    return [
        _shown(trade, True)
        for trade in sorted(found, key=lambda trade: trade.uti != wanted)  # its holder first
        if any(wanted in (e.uti, e.facts.document_id, e.facts.trade_id) for e in trade.events)
    ]


def _day(option: str, day: date | str) -> str:
    try:
        return (day if isinstance(day, date) else date.fromisoformat(day)).isoformat()[:10]
    except ValueError:
        raise SetupError(f"{option} takes a day as YYYY-MM-DD, not {quoted(str(day))}.") from None


def days_of(
    day: date | str | None, since: date | str | None, until: date | str | None
) -> list[str]:
    """The first and the last trade date to list, or nothing for all."""
    if since is None and until is None:
        return [] if day is None else [_day("--date", day)] * 2
    if day is not None:
        raise SetupError("Give --date, or --since and --until, not both.")
    first = _day("--since", date.min if since is None else since)
    last = _day("--until", date.max if until is None else until)
    if first > last:
        raise SetupError(f"--since {first} is after --until {last}. Swap them.")
    return [first, last]


def codes_of(party: str, lists: PartyLists) -> list[str]:
    """Every way in which the ledger may name the party."""
    code = party.strip()
    if not code or not is_storable(code):
        raise SetupError(f"--party takes an LEI or another code, not {quoted(party)}.")
    codes, parties = {code}, Parties.of(lists)
    if lei := parties.known_lei(code):
        codes.update([lei], parties.codes(lei))
    with suppress(Refused):
        codes.add(parties.acer_code(code))
    return [*codes, *(BROKERS_TO + code for code in codes)]


def listed(
    store: Store, days: list[str], codes: list[str], clones: bool
) -> Iterator[list[LedgerTrade]]:
    """A page at a time, in the order in which the ledger first saw them."""
    condition, values = "", []
    if codes:
        marks = ", ".join("?" * len(codes))
        condition = f"AND ({' OR '.join(f'{column} IN ({marks})' for column in _PARTY_COLUMNS)})"
        values = codes * len(_PARTY_COLUMNS)
    elif days:  # never both: one event may state the party and another the date
        condition, values = "AND trade_date BETWEEN ? AND ?", days
    for span in spans(store):
        trades = trades_in(store, span, condition, values)
        if clones:
            hashes = {hash_ for trade in trades for hash_ in _numbered_under(trade)}
            others = trades_with(store, Keys(hashes=hashes))
            trades = [trade for trade in trades if _is_clone(trade, others)]
        yield [
            shown
            for shown in (_shown(trade, False) for trade in trades)
            if not days or days[0] <= (shown.trade_date or "") <= days[1]
        ]


def _numbered_under(trade: Trade) -> set[str]:
    """Not the hashes of later terms: an amendment makes no clone."""
    contained = (split(trade.first.scheme, event.uti) for event in trade.events)
    return {*trade.hashes[:1], *(hash_ for hash_, number in contained if number)}


def _is_clone(trade: Trade, others: Trades) -> bool:
    """The first of several is one too, and so is a number 02 whose 01 is in another's ledger."""
    contained, number = split(trade.first.scheme, trade.uti)
    if contained in trade.hashes and number != scheme_named(trade.first.scheme).running_numbers[0]:
        return True
    return any(
        other.events[0].trade != trade.events[0].trade
        and same_book(other.first, trade.first)
        and hash_ in _numbered_under(other)
        for hash_ in _numbered_under(trade)
        for other in others.by_hash.get(hash_, ())
    )
