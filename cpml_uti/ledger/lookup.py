"""`ledger show`, `list` and `events`: finding trades and their events."""

import re
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time
from itertools import islice
from typing import NamedTuple

from cpml_uti.ledger.claims import BROKERS_TO
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.likeness import same_book
from cpml_uti.ledger.pages import spans_from, trades_from, trades_with
from cpml_uti.ledger.stored_format import is_storable
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.views import LedgerEvent, LedgerTrade, history_of, view_of
from cpml_uti.model.findings import Refused, SetupError, quoted
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import hashed_schemes, scheme_named, split

_PARTY_COLUMNS = (
    *("sender", "sender_lei", "book", "book_code"),
    *("buyer", "buyer_lei", "seller", "seller_lei"),
)
_ID_COLUMNS = ("uti", "document_id", "trade_id")
_NUMBER = re.compile("#([0-9]{1,18})")
_MOST_PARTIES = 50


class Numbered(str):
    """A trade's number, which no DocumentID or trade ID of the same spelling can stand for."""

    @classmethod
    def of(cls, number: int | str) -> "Numbered":
        return cls(f"#{number}")


def named_by(store: Store, identifier: str) -> list[Trade]:
    """The trades that have or had this UTI, DocumentID or trade ID, its holder first."""
    wanted = identifier.strip()
    if not wanted or not is_storable(wanted):
        return []
    if isinstance(identifier, Numbered):
        return _numbered(store, wanted)
    hashes = {split(scheme, wanted)[0] for scheme in hashed_schemes()}
    found = [
        trade
        for trade in trades_with(store, Keys([wanted], [wanted], hashes)).by_first_seq.values()
        if any(wanted in (e.uti, e.facts.document_id, e.facts.trade_id) for e in trade.events)
    ]
    found += [t for t in _numbered(store, wanted) if all(t.number != one.number for one in found)]
    return sorted(found, key=lambda trade: (trade.uti != wanted, trade.is_void))


def _numbered(store: Store, text: str) -> list[Trade]:
    match = _NUMBER.fullmatch(text)
    keys = Keys(trades=[int(match[1])] if match else [])
    return list(trades_with(store, keys).by_first_seq.values()) if match else []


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


def codes_of(party: str, parties: Parties, option: str = "--party") -> list[str]:
    """Every way in which the ledger may name the party, given a code or its listed name."""
    code = party.strip()
    if not code or not is_storable(code):
        raise SetupError(f"{option} takes an LEI or another code, not {quoted(party)}.")
    if not parties.is_listed(code):
        try:
            code = code.upper() if parties.is_listed(code.upper()) else parties.named(code) or code
        except Refused as refusal:
            raise SetupError(refusal.findings[0].message) from None
    return _spellings({code, code.upper(), _plain(code)}, parties)


def _spellings(given: Collection[str], parties: Parties) -> list[str]:
    codes = {
        one for code in given for one in (code, parties.main_code(code), *parties.all_codes(code))
    }
    return [*codes, *(BROKERS_TO + code for code in codes)]


def _plain(text: str) -> str:
    """In capitals, without the spaces and invisible marks that come along when one pastes."""
    return "".join(filter(str.isprintable, "".join(text.split()))).upper()


def _any_of(columns: Collection[str], values: list[str]) -> tuple[str, list[str]]:
    marks = ", ".join("?" * len(values))
    return " OR ".join(f"{column} IN ({marks})" for column in columns), values * len(columns)


def _searched(
    store: Store, text: str, parties: Parties, cursor: int | None, newest_first: bool
) -> Iterator[list[Trade]]:
    """Those with just this ID, which an index finds. Else the whole ledger is read."""
    plain = _plain(text)
    if found := named_by(store, text) or [t for t in named_by(store, plain) if t.uti == plain]:
        sign = -1 if newest_first else 1
        found.sort(key=lambda trade: sign * trade.number)
        yield [one for one in found if cursor is None or sign * one.number > sign * cursor]
    elif plain:
        named = parties.with_name_part(text)
        if len(named) > _MOST_PARTIES:
            message = f"{len(named):,} parties have {quoted(text)} in their names."
            raise SetupError(f"{message} Type more of the name.")
        # SQLite puts only ASCII letters in capitals.
        forms = [plain, plain.lower().encode().upper().decode()]
        by_id, ids = _any_of([f"upper(replace({one}, ' ', ''))" for one in _ID_COLUMNS], forms)
        by_party, codes = _any_of(_PARTY_COLUMNS, _spellings({plain, *named}, parties))
        condition = f"AND ({by_id} OR {by_party})"
        yield from trades_from(store, cursor, newest_first, condition, ids + codes)


def _has_party(trade: Trade, codes: Collection[str]) -> bool:
    return any(getattr(e.facts, column) in codes for e in trade.events for column in _PARTY_COLUMNS)


class Filter(NamedTuple):
    days: list[str]
    codes: list[str]
    clones: bool
    standings: Collection[str]
    search: str = ""


def listed(
    store: Store, wanted: Filter, parties: Parties, cursor: int | None, newest_first: bool
) -> Iterator[list[LedgerTrade]]:
    """A page at a time, in the order in which the ledger first saw them, or the reverse."""
    days, codes = wanted.days, wanted.codes
    condition, values = "", list[str]()
    if codes:
        by_party, values = _any_of(_PARTY_COLUMNS, codes)
        condition = f"AND ({by_party})"
    elif days:  # never both: one event may state the party and another the date
        condition, values = "AND trade_date BETWEEN ? AND ?", days
    pages = trades_from(store, cursor, newest_first, condition, values)
    if wanted.search.strip():
        found = _searched(store, wanted.search, parties, cursor, newest_first)
        pages = ([one for one in page if not codes or _has_party(one, codes)] for page in found)
    for trades in pages:
        if wanted.standings:
            trades = [trade for trade in trades if trade.standing in wanted.standings]
        if wanted.clones:
            hashes = {hash_ for trade in trades for hash_ in _numbered_under(trade)}
            others = trades_with(store, Keys(hashes=hashes))
            trades = [trade for trade in trades if _is_clone(trade, others)]
        yield [
            shown
            for shown in (view_of(trade, parties) for trade in trades)
            if not days or days[0] <= (shown.trade_date or "") <= days[1]
        ]


def _numbered_under(trade: Trade) -> set[str]:
    """Not the hashes of later terms: an amendment makes no clone."""
    if "freed" in trade.summary.happenings:
        return set()
    contained = (split(trade.first.scheme, uti) for uti in trade.summary.utis)
    return {*islice(trade.hashes, 1), *(hash_ for hash_, number in contained if number)}


def _is_clone(trade: Trade, others: Trades) -> bool:
    """The first of several is one too, and so is a number 02 whose 01 is in another's ledger.

    Only a hash of some trade's terms counts: another issuer's UTIs may merely look alike.
    """
    contained, number = split(trade.first.scheme, trade.uti)
    is_first = number == scheme_named(trade.first.scheme).running_numbers[0]
    hashes = _numbered_under(trade)
    return (contained in hashes and contained in trade.hashes and not is_first) or any(
        other.number != trade.number
        and same_book(other.first, trade.first)
        and hash_ in _numbered_under(other)
        and (hash_ in trade.hashes or hash_ in other.hashes)
        for hash_ in hashes
        for other in others.by_hash.get(hash_, ())
    )


def moment(option: str, given: date | str, *, is_end: bool = False) -> str:
    """As events keep their time. A day counts whole, and a time with no offset is UTC."""
    try:
        if isinstance(given, str):
            is_day = len(given.strip()) <= len("YYYY-MM-DD")
            given = (date if is_day else datetime).fromisoformat(given.strip())
        if not isinstance(given, datetime):
            given = datetime.combine(given, time.max if is_end else time.min)
        in_utc = given.astimezone(UTC) if given.tzinfo else given.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        problem = f"a day or a time such as 2026-03-02T14:30Z, not {quoted(str(given))}"
        raise SetupError(f"{option} takes {problem}.") from None
    return in_utc.isoformat(timespec="milliseconds")


def event_condition(
    since: date | str | None, until: date | str | None, run: str | None, account: str | None
) -> tuple[str, list[str]]:
    for option, text in (("--run", run), ("--account", account)):
        if text is not None and not (text.strip() and is_storable(text)):
            raise SetupError(f"{option} takes a name, not {quoted(text)}.")
    tests = {
        "time >= ?": since and moment("--since", since),
        "time <= ?": until and moment("--until", until, is_end=True),
        "run = ?": run and run.strip(),
        "? IN (account, actor)": account and account.strip(),
    }
    chosen = {test: str(value) for test, value in tests.items() if value}
    return "".join(f" AND {test}" for test in chosen), list(chosen.values())


def numbered_events(
    store: Store,
    condition: str,
    values: list[str],
    cursor: int | None = None,
    newest_first: bool = False,
) -> Iterator[list[tuple[int, LedgerEvent]]]:
    """Pages of the events past the cursor, each with the cursor that stands for it."""
    for span in spans_from(store, cursor, newest_first):
        query = f"SELECT seq, trade FROM {{events}} WHERE seq BETWEEN ? AND ?{condition}"
        wanted = dict(store.select(query, [*span, *values]))
        trades = trades_with(store, Keys(trades=set(wanted.values()))).by_first_seq.values()
        shown = {
            event.seq: view
            for trade in trades
            for event, view in zip(trade.events, history_of(trade), strict=True)
        }
        yield [(seq, shown[seq]) for seq in sorted(wanted, reverse=newest_first)]
