"""An event as a row of `schema.COLUMNS`, and back. Nothing else knows the stored form."""

import json
from collections import namedtuple
from collections.abc import Sequence
from dataclasses import astuple
from operator import itemgetter
from typing import Any, cast

from cpml_uti.ledger.events import (
    BROKERS_TO,
    GIVING_A_UTI,
    LONGEST_ID,
    Attempt,
    Book,
    ByHand,
    Configured,
    Dismissal,
    Event,
    Exchange,
    Generator,
    Happened,
    Link,
    Notice,
    OfLedger,
    Origin,
    Party,
    Received,
    Source,
    Statement,
    is_storable,
)
from cpml_uti.ledger.known import hash_in_uti
from cpml_uti.ledger.state import DamagedEvent
from cpml_uti.ledger.stores.schema import COLUMNS
from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import Advice, Finding
from cpml_uti.model.receipts import Progress, ReceiptKind
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    BY_HAND,
    CANCELLATION,
    ECM,
    ERR,
    EXCHANGE,
    IMPORT,
    LINK,
    MODIFICATION,
    OF_LEDGER,
    RECEIPT,
    REMIT,
    ROW,
    USAGES,
)
from cpml_uti.schemes.registry import hashed_schemes

Row = cast(Any, namedtuple)("Row", COLUMNS)
MATCHED = "MATCHED"
"""The `action` of such an answer."""
MATCH = json.dumps({"is_match": True})
_SEPARATOR = "\x1f"
_DESCRIBING = frozenset({ECM, ERR, REMIT, ROW, IMPORT})
_ABOUT_NO_TRADE = {(Happened.RESUMED, OF_LEDGER), (Happened.CANCELLED, CANCELLATION)}
_ABOUT_NO_TRADE |= {(Happened.TRACKED, RECEIPT), (Happened.CONFIGURED, OF_LEDGER)}
_OF_AN_ATTEMPT = frozenset({Happened.REFUSED, Happened.MENDED, Happened.DISMISSED})
_ABOUT_NO_TRADE |= {(happened, OF_LEDGER) for happened in _OF_AN_ATTEMPT}
_HAPPENED = {happened.value: happened for happened in Happened}
_for_lookup = itemgetter(*map(COLUMNS.index, ("scheme", "happened", "uti", "hash", "detail")))
_IN_MORE = ("is_match", "allowed", "is_execution", "regimes", "also_for", "is_brokered")
_FIRST_IN_MORE = Received._fields.index("regime")
_LAST_SEQ = 2**53
_NOBODY = Party()
_party = remembered(1024)(Party)


def encode(event: Event) -> tuple[Any, ...]:
    seq, trade, origin, happened, uti, source, other_uti, prior_uti, is_match, allowed = event
    sender = buyer = seller = _NOBODY
    version = trade_date = hash_ = key_data = detail = sha256 = None
    terms = traded_at = generator = their_trade_id = action = amounts = None
    stated: tuple[object, ...] = ()
    more = None
    if isinstance(source, Statement):
        sender, version, buyer, seller = source.sender, source.version, source.buyer, source.seller
        trade_date, hash_, key_data = source.trade_date, source.hash, source.key_data
        sha256, terms = source.sha256, source.values and _SEPARATOR.join(source.values)
        traded_at, generator, action = source.traded_at, source.generator, source.action
        other_uti = other_uti or source.replaces_uti
        amounts = source.amounts and _SEPARATOR.join(source.amounts)
        stated = source.is_execution, source.regimes, source.also_for, source.is_brokered
        detail = source.file_name and f"{source.record}/{source.file_name}"
    elif isinstance(source, Notice):
        sender, version, detail, sha256 = source.sender, source.version, source.label, source.sha256
        action = MATCHED if source.is_matched else None
    elif isinstance(source, Received):
        sender, detail, trade_date = source.party, str(source.kind), source.time
        sha256, more = source.sha256, json.dumps({"receipt": source[_FIRST_IN_MORE:]})
    elif isinstance(source, Link):
        detail = source.token
    elif isinstance(source, Exchange):
        detail, sha256, their_trade_id = source.file_name, source.sha256, source.their_trade_id
        terms = _SEPARATOR.join(source.terms) or None
    elif isinstance(source, Dismissal):
        detail, terms = source.kind, _SEPARATOR.join(source.items)
    elif isinstance(source, OfLedger) and source.attempt:
        terms = _text_of_attempt(source.attempt)
    elif isinstance(source, OfLedger) and source.configured:
        terms = json.dumps(source.configured)
    book = source.book
    owner = BROKERS_TO + (book.owner.code or "") if book.is_brokers else book.owner.code
    return (
        *(seq, trade, origin.time, str(happened), uti, origin.account, origin.product_version),
        *(book.scheme, book.usage, source.channel, book.name, owner, *sender),
        *(source.document_id, version, source.trade_id, *buyer, *seller),
        *(trade_date, hash_, key_data, detail, sha256, terms, traded_at),
        *(generator or (None, None, None)),
        *(other_uti, prior_uti, their_trade_id, origin.run, origin.actor, origin.reason),
        *(origin.run_details, action, amounts),
        more or _more(is_match, allowed, *stated),
    )


@remembered(256)
def _more(*values: object) -> str | None:
    stated = {
        name: value
        for name, value in zip(_IN_MORE, values, strict=False)
        if value or (name, value) == ("regimes", ())
    }
    return json.dumps(stated) if stated else None


def _text_of_attempt(attempt: Attempt) -> str:
    """Its IDs stay out of the indexed columns, where the rules would meet them."""
    findings = [
        (one.code, one.message, one.line, one.path, *map(astuple, one.advice))
        for one in attempt.findings
    ]
    stated = -1 if attempt.hash else -2 if attempt.options else -3
    return json.dumps([*attempt[:stated], findings])


def _attempt(text: str) -> Attempt:
    def texts(values: Sequence[Any]) -> list[Any]:
        return [None if one is None else str(one) for one in values]

    *known_by, findings = json.loads(text)
    return Attempt(*texts(known_by))._replace(
        findings=tuple(
            Finding(
                "error",
                str(code),
                str(message),
                None if line is None else int(line),
                texts([path])[0],
                tuple(Advice(*texts(one)) for one in advice),
            )
            for code, message, line, path, *advice in findings
        )
    )


def with_lookup_keys(values: Sequence[Any]) -> tuple[Any, ...]:
    """All columns of the table of events."""
    scheme, happened, uti, hash_, detail = _for_lookup(values)
    is_link = happened == Happened.LINKED
    return (*values, detail if is_link else hash_in_uti(scheme, happened, uti, hash_))


def decode(values: Sequence[Any]) -> Event:
    row = Row._make(values)
    try:
        more = json.loads(row.more) if row.more else {}
        happened, source = _HAPPENED[row.happened], _source(row, more)
        return Event(
            row.seq,
            row.trade,
            Origin(
                *(row.time, row.account, row.product_version),
                *(row.run, row.actor, row.reason, row.run_details),
            ),
            happened,
            row.uti,
            source,
            None if row.action == MODIFICATION else row.other_uti,
            row.prior_uti,
            more.get("is_match") is True,
            tuple(map(str, more.get("allowed", ()))),
        )
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError, OverflowError):
        raise DamagedEvent(row.seq, "cannot be read") from None


@remembered(256)
def _book(scheme: str, usage: str, name: str, code: str) -> Book:
    owner = Party(code.removeprefix(BROKERS_TO), name.removeprefix(BROKERS_TO))
    return Book(scheme, usage, owner, name.startswith(BROKERS_TO))


def _source(row: Any, more: dict[str, Any]) -> Source:
    if row.channel == OF_LEDGER and row.happened in _OF_AN_ATTEMPT:
        return OfLedger(attempt=_attempt(row.terms))
    if row.channel == OF_LEDGER and row.happened == Happened.CONFIGURED:
        subject, changes = json.loads(row.terms)
        triples = tuple((str(name), str(old), str(new)) for name, old, new in changes)
        return OfLedger(configured=Configured(str(subject), triples))
    if row.channel == OF_LEDGER:
        return OfLedger()
    book = _book(row.scheme, row.usage, row.book, row.book_code)
    if row.happened == Happened.DISMISSED:
        items = tuple((row.terms or "").split(_SEPARATOR))
        return Dismissal(book, row.document_id, row.trade_id, row.detail or "", items)
    if row.channel == BY_HAND:
        return ByHand(book, row.document_id, row.trade_id)
    if row.channel == LINK:
        return Link(book, row.document_id, row.trade_id, row.detail)
    if row.channel == EXCHANGE:
        theirs = row.their_trade_id, tuple(row.terms.split(_SEPARATOR)) if row.terms else ()
        return Exchange(book, row.document_id, row.trade_id, row.sha256, row.detail, *theirs)
    sender = _party(row.sender, row.sender_lei)
    if row.channel == RECEIPT:
        its = row.document_id, row.trade_id, sender, ReceiptKind(row.detail), row.trade_date
        return Received(book, *its, row.sha256, *_of_receipt(*more["receipt"]))
    if row.channel in ABOUT_A_TRADE:
        said = row.document_id, row.version, row.detail, row.sha256, row.action == MATCHED
        return Notice(row.channel, book, sender, *said)
    record, _, file_name = (row.detail or "").partition("/")
    return Statement(
        row.channel,
        book,
        sender,
        row.document_id,
        row.version,
        row.trade_id,
        _party(row.buyer, row.buyer_lei),
        _party(row.seller, row.seller_lei),
        row.trade_date,
        row.action,
        row.hash,
        row.key_data,
        tuple(row.terms.split(_SEPARATOR)) if row.terms else None,
        row.sha256,
        row.traded_at,
        Generator(row.generator, row.generator_why, row.generates) if row.generates else None,
        row.other_uti if row.action == MODIFICATION else None,
        tuple(row.amounts.split(_SEPARATOR)) if row.amounts else None,
        more.get("is_execution") is True,
        _texts(more["regimes"]) if "regimes" in more else None,
        _text(more.get("also_for")),
        more.get("is_brokered") is True,
        file_name or None,
        record if file_name else None,
    )


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _texts(values: Sequence[object]) -> tuple[str, ...]:
    return tuple(map(str, values))


def _of_receipt(*values: Any) -> tuple[Any, ...]:
    regime, uti, shows, action, report, reported_at, reasons, differences, other, unpaired = values
    return (
        *(str(regime), str(uti), None if shows is None else Progress(shows), _text(action)),
        *(None if report is None else tuple(map(_text, report)), _text(reported_at)),
        *(_texts(reasons), tuple((str(a), str(b), str(c)) for a, b, c in differences)),
        *(_text(other), _texts(unpaired)),
    )


def fault_in(values: Sequence[Any]) -> str | None:
    """Why the row is no event, to follow the word "event"."""
    row, (seq, trade, *texts) = Row._make(values), values
    if {type(seq), type(trade)} != {int} or not 0 < abs(trade) <= seq <= _LAST_SEQ:
        return "has a wrong number, or that of a later trade"
    are_texts = set(map(type, texts)) <= {str, type(None)}
    if not (are_texts and is_storable("".join(filter(None, texts)))):
        return "holds a value that is not text"
    if trade < 0:
        is_known = (row.happened, row.channel) in _ABOUT_NO_TRADE and row.time
        return _fault_in_decoding(values) if is_known else "is about no trade, and of no known kind"
    has_uti = row.uti or (row.uti == "" and row.happened not in GIVING_A_UTI)
    has_book = row.book and row.book_code
    if not (has_uti and has_book and row.time and (row.document_id or row.trade_id)):
        return "lacks its UTI, its book, its time or an ID"
    keys = (row.uti, row.document_id, row.trade_id, row.hash, row.trade_date, row.traded_at)
    if max(map(len, filter(None, (*keys, row.time, row.run)))) > LONGEST_ID:
        return f"has an ID of over {LONGEST_ID} characters"
    if not (
        row.happened in _HAPPENED
        and (row.happened != Happened.LINKED or (row.channel == LINK and row.detail))
        and (row.happened == Happened.TRACKED) == (row.channel == RECEIPT)
        and row.scheme in hashed_schemes()
        and row.usage in USAGES
        and (row.channel in _DESCRIBING or (row.channel in ABOUT_A_TRADE and seq != trade))
    ):
        return "is of an unknown kind, scheme, usage or channel"
    return _fault_in_decoding(values) if row.more or row.channel == RECEIPT else None


def _fault_in_decoding(values: Sequence[Any]) -> str | None:
    try:
        return None if encode(decode(values)) == tuple(values) else "has an unknown detail"
    except DamagedEvent:
        return "has an unknown detail"
