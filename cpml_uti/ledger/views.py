"""Trades and events as a user sees them."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.history import Event, Trade
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.summary import Summary
from cpml_uti.model.records import GeneratedBy
from cpml_uti.model.trade import BY_HAND, EXCHANGE, REMIT
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import split


@dataclass(frozen=True, slots=True)
class Change:
    field: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.field}: {self.old or '(blank)'} -> {self.new or '(blank)'}"


@dataclass(frozen=True, kw_only=True)
class LedgerEvent:
    """One change to a trade. `uti` is the trade's UTI after it, and `sha256` is the input's.

    `account` is the system's, and `actor` the person who was named. The first event of a run in
    each commit has the `run_details`.
    """

    time: str
    happened: str
    uti: str | None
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
    trade: int = 0
    former_uti: str | None = None
    other_uti: str | None = None
    changes: tuple[Change, ...] = ()
    actor: str | None = None
    reason: str | None = None
    run: str | None = None
    run_details: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"changes": list(map(asdict, self.changes))}


@dataclass(frozen=True, kw_only=True)
class LedgerTrade:
    """A trade under its first IDs, with its latest terms. Only `show` fills `history`.

    `uti` is None while it is awaited, and `hashed_from` is the text whose hash it contains.
    Any command that takes an ID takes `#` and the `number` too.
    """

    uti: str | None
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
    number: int = 0
    standing: str = "open"
    counterparty: str | None = None
    generator: GeneratedBy | None = None
    prior_uti: str | None = None
    their_uti: str | None = None
    reported_under: tuple[str, ...] = ()
    terms: dict[str, str] | None = None
    hashed_from: str | None = None
    hashed_terms: dict[str, str] | None = None
    run: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "former_utis": list(self.former_utis),
            "history": self.history and [event.to_dict() for event in self.history],
            "generator": self.generator and asdict(self.generator),
            "reported_under": list(self.reported_under),
        }


def _first(values: Iterable[str | None]) -> str | None:
    return next(filter(None, values), None)


def _changes(before: Facts, now: Facts) -> tuple[Change, ...]:
    old, new = terms_of(before), terms_of(now)
    if not (old and new):
        old, new = ({"key_data": facts.key_data or ""} for facts in (before, now))
    return tuple(Change(name, old[name], new[name]) for name in new if old[name] != new[name])


def _run_details(event: Event) -> dict[str, Any] | None:
    with suppress(ValueError, RecursionError):  # an export may have been edited and sealed anew
        if event.run_details and isinstance(details := json.loads(event.run_details), dict):
            return details
    return None


def history_of(trade: Trade) -> Iterator[LedgerEvent]:
    summary = Summary()
    for event in trade.events:
        facts, terms, uti = event.facts, summary.latest, summary.uti
        summary.add(event)
        values = event._asdict() | facts._asdict()
        values |= {
            "uti": event.uti or None,
            "former_uti": uti if uti not in ("", event.uti) else None,
            "changes": _changes(terms, facts) if terms and summary.latest is facts else (),
            "run_details": _run_details(event),
        }
        if (trade.first if facts.channel in (BY_HAND, EXCHANGE) else facts).channel == REMIT:
            values["document_id"] = None
        yield LedgerEvent(**{name: values[name] for name in LedgerEvent.__dataclass_fields__})


def view_of(trade: Trade, parties: Parties, with_history: bool = False) -> LedgerTrade:
    first, summary, uti = trade.first, trade.summary, trade.uti
    contained, number = split(first.scheme, uti)
    inputs = trade.inputs
    latest = [*filter(None, [summary.latest_pair]), *reversed(inputs)]
    hashed = next((facts for facts in inputs if number and facts.hash == contained), None)
    return LedgerTrade(
        uti=uti or None,
        former_utis=tuple(one for one in summary.utis if one != uti),
        running_number=number,
        scheme=first.scheme,
        usage=first.usage,
        book=first.book,
        sender=first.sender,
        document_id=trade.document_id,
        trade_id=trade.trade_id,
        buyer=_first(facts.buyer_lei or facts.buyer for facts in latest),
        seller=_first(facts.seller_lei or facts.seller for facts in latest),
        trade_date=_first(facts.trade_date for facts in latest),
        hash=summary.latest.hash if summary.latest else None,
        key_data=summary.latest.key_data if summary.latest else None,
        settled=trade.is_settled,
        cancelled=trade.is_cancelled,
        first_seen=trade.events[0].time,
        history=tuple(history_of(trade)) if with_history else None,
        number=trade.number,
        standing=trade.standing,
        counterparty=trade.counterparty(parties),
        generator=trade.generated_by,
        prior_uti=first.prior_uti or None,
        their_uti=summary.their_uti,
        reported_under=tuple(summary.reports.standing),
        terms=(terms_of(summary.latest) or None) if summary.latest else None,
        hashed_from=hashed.key_data if hashed else None,
        hashed_terms=(terms_of(hashed) or None) if hashed else None,
        run=trade.events[0].run,
    )
