"""Trades and events as a user sees them."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from cpml_uti.ledger.events import Event, Generator, Link, OfLedger, Received, Statement
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.queries.progress import Reporting, cause_of
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.ledger.refused import attempt_in
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import parties_of
from cpml_uti.ledger.stores import codec
from cpml_uti.ledger.stores.base import Store
from cpml_uti.ledger.stores.schema import COLUMNS
from cpml_uti.model.records import GeneratedBy
from cpml_uti.model.trade import BY_HAND, EXCHANGE, LINK, RECEIPT, REMIT
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import split


@dataclass(frozen=True, slots=True)
class FieldChange:
    field: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.field}: {self.old or '(blank)'} -> {self.new or '(blank)'}"


@dataclass(frozen=True, slots=True)
class ShownReceipt:
    """`time` is the receipt's own, and `progress` is None where no report is needed."""

    kind: str
    time: str | None
    regime: str
    progress: str | None
    action: str | None
    cause: str | None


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
    changes: tuple[FieldChange, ...] = ()
    actor: str | None = None
    reason: str | None = None
    run: str | None = None
    run_details: dict[str, Any] | None = None
    allowed: tuple[str, ...] = ()
    receipt: ShownReceipt | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "changes": list(map(asdict, self.changes)),
            "allowed": list(self.allowed),
            "receipt": self.receipt and asdict(self.receipt),
        }


@dataclass(frozen=True, slots=True)
class LinkedTrade:
    number: int
    uti: str | None


@dataclass(frozen=True, slots=True)
class TradeProgress:
    """How far one party's report has come under one regime. `cause` quotes a receipt."""

    sender: str
    regime: str | None
    progress: str | None
    sent: str | None
    cause: str | None


@dataclass(frozen=True, kw_only=True)
class LedgerTrade:
    """A trade under its first IDs, with its latest terms. Only `show` fills `history` and
    `progress`.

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
    disputed_terms: tuple[str, ...] = ()
    reported_under: tuple[str, ...] = ()
    terms: dict[str, str] | None = None
    hashed_from: str | None = None
    hashed_terms: dict[str, str] | None = None
    run: str | None = None
    other_scheme: LinkedTrade | None = None
    """The same trade with its ACER identifier, or with its EFET one."""
    other_side: LinkedTrade | None = None
    """The same trade in the counterparty's book."""
    progress: tuple[TradeProgress, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "progress": None if self.progress is None else list(map(asdict, self.progress)),
            "other_scheme": self.other_scheme and asdict(self.other_scheme),
            "other_side": self.other_side and asdict(self.other_side),
            "disputed_terms": list(self.disputed_terms),
            "former_utis": list(self.former_utis),
            "history": self.history and [event.to_dict() for event in self.history],
            "generator": self.generator and asdict(self.generator),
            "reported_under": list(self.reported_under),
        }


_EVENT_FIELDS = frozenset(LedgerEvent.__dataclass_fields__)


def _first(values: Iterable[str | None]) -> str | None:
    return next(filter(None, values), None)


def _changes(before: Statement, now: Statement) -> tuple[FieldChange, ...]:
    old, new = terms_of(before), terms_of(now)
    if not (old and new):
        old, new = ({"key_data": statement.key_data or ""} for statement in (before, now))
    return tuple(FieldChange(name, old[name], new[name]) for name in new if old[name] != new[name])


def _run_details(event: Event) -> dict[str, Any] | None:
    text = event.origin.run_details
    with suppress(ValueError, RecursionError):  # an export may have been edited and sealed anew
        if text and isinstance(details := json.loads(text), dict):
            return details
    return None


def generated_by(generator: Generator | None) -> GeneratedBy | None:
    return generator and GeneratedBy(generator.party, generator.why)


def view_of_event(event: Event, **more: Any) -> LedgerEvent:
    values = dict(zip(COLUMNS, codec.encode(event), strict=True))
    values |= {
        "trade": max(event.trade, 0),
        "uti": event.uti or None,
        "run_details": _run_details(event),
        "allowed": event.allowed,
    }
    if isinstance(event.source, Link):
        values["detail"] = None
    elif isinstance(event.source, Statement):
        values["detail"] = values["action"] and f"action {values['action']}"
    elif isinstance(event.source, Received):
        values |= _of_receipt(event.source, event)
    elif isinstance(event.source, OfLedger) and (configured := event.source.configured):
        values["detail"] = configured.subject
        values["changes"] = tuple(FieldChange(*one) for one in configured.changes)
    elif attempt := attempt_in(event):
        values |= {name: value for name, value in attempt._asdict().items() if value}
        faults = ", ".join(dict.fromkeys(one.code for one in attempt.findings))
        values["detail"] = ": ".join(filter(None, (attempt.source, faults))) or None
    values |= more
    return LedgerEvent(**{name: values[name] for name in values.keys() & _EVENT_FIELDS})


def _of_receipt(receipt: Received, event: Event) -> dict[str, Any]:
    dated = " of ".join(filter(None, (receipt.kind, receipt.time)))
    whose = {"sender": receipt.party.best_code or None}
    if event.trade < 0:
        return whose | {"detail": dated, "document_id": None}
    shows = receipt.shows or "no report needed"
    action = f"action {receipt.action} " if receipt.action else ""
    said = dated, f"{action}{shows} under {receipt.regime}", cause_of(receipt)
    other_uti = receipt.uti if receipt.uti != event.uti else None
    progress = receipt.shows and str(receipt.shows)
    about = str(receipt.kind), receipt.time, receipt.regime, progress, receipt.action
    detail, shown = ": ".join(filter(None, said)), ShownReceipt(*about, cause_of(receipt))
    return whose | {"detail": detail, "other_uti": other_uti, "receipt": shown}


def history_of(trade: TradeState) -> Iterator[LedgerEvent]:
    then = TradeState(trade.events[0])
    for event in trade.events:
        source, terms, uti = event.source, then.latest, then.uti
        more: dict[str, Any] = {"former_uti": uti if uti not in ("", event.uti) else None}
        if event is not trade.events[0]:
            then.add(event)
            if terms and isinstance(source, Statement) and then.latest is source:
                more["changes"] = _changes(terms, source)
        if (
            trade.first if source.channel in (BY_HAND, EXCHANGE, LINK, RECEIPT) else source
        ).channel == REMIT:
            more["document_id"] = None  # what stands there only finds its file again
        yield view_of_event(event, **more)


def shown_in_full(trade: TradeState, parties: Parties, store: Store) -> LedgerTrade:
    rows = Reporting(store, parties, WorkingDays()).rows_of(trade)
    progress = (TradeProgress(r.sender, r.regime, r.progress, r.sent, r.cause) for r in rows)
    return replace(
        view_of(trade, parties), history=tuple(history_of(trade)), progress=tuple(progress)
    )


def view_of(trade: TradeState, parties: Parties) -> LedgerTrade:
    first, latest, statements = trade.events[0], trade.latest, trade.statements
    contained, number = split(trade.scheme, trade.uti)
    newest_first = [*filter(None, [trade.latest_pair]), *reversed(statements)]
    hashed = next((one for one in statements if number and one.hash == contained), None)
    return LedgerTrade(
        uti=trade.uti or None,
        former_utis=tuple(uti for uti in trade.utis if uti != trade.uti),
        running_number=number,
        scheme=trade.scheme,
        usage=trade.book.usage,
        book=trade.book.name,
        sender=trade.first.sender.code,
        document_id=trade.document_id,
        trade_id=trade.trade_id,
        buyer=_first(one.buyer.best_code for one in newest_first),
        seller=_first(one.seller.best_code for one in newest_first),
        trade_date=trade.trade_date,
        hash=latest.hash if latest else None,
        key_data=latest.key_data if latest else None,
        settled=trade.is_settled,
        cancelled=trade.is_cancelled,
        first_seen=first.origin.time,
        history=None,
        number=trade.number,
        standing=trade.standing,
        counterparty=parties_of(trade).counterparty(parties),
        generator=generated_by(trade.generator),
        prior_uti=first.prior_uti or None,
        their_uti=trade.their_uti,
        disputed_terms=trade.agreement.disputed_terms,
        reported_under=tuple(trade.reports.standing),
        terms=terms_of(latest) or None,
        hashed_from=hashed.key_data if hashed else None,
        hashed_terms=terms_of(hashed) or None,
        run=first.origin.run,
        other_scheme=_linked(trade.under_other_scheme),
        other_side=_linked(trade.other_side),
    )


def _linked(trade: TradeState | None) -> LinkedTrade | None:
    return LinkedTrade(trade.number, trade.uti or None) if trade else None
