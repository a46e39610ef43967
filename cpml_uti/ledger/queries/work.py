"""The work list: what a person must do about each trade, and by when."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any, Literal, NamedTuple, get_args

from cpml_uti.ledger.events import Attempt
from cpml_uti.ledger.needs import Need, needs_of
from cpml_uti.ledger.progress import Line
from cpml_uti.ledger.queries.actions import Action, actions_for
from cpml_uti.ledger.queries.progress import Reporting, ReportingBook, as_text, cause_of
from cpml_uti.ledger.queries.refused import mending, numbers_of, refused_inputs
from cpml_uti.ledger.queries.trades import in_order
from cpml_uti.ledger.queries.views import generated_by
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import (
    TradeParties,
    day_of,
    keys_of_parties,
    parties_of,
    stored_parties,
)
from cpml_uti.ledger.stores.base import PAGE, Store
from cpml_uti.model.findings import Finding
from cpml_uti.model.records import GeneratedBy
from cpml_uti.parties.party_list import Parties

Kind = Literal["correct", "mend", "report", "send", "chase", "resolve", "agree"]
KINDS: tuple[str, ...] = get_args(Kind)
_WITH_DEADLINE = ("send", "chase")
_BY_URGENCY = (("correct",), ("mend",), ("report",), _WITH_DEADLINE, ("resolve",), ("agree",))
_DAYS_TO_AGREE = _DAYS_TO_CONFIRM = 2
_ALWAYS, _NEVER = date.max.isoformat(), ""


@dataclass(frozen=True, kw_only=True)
class WorkItem:
    """One thing to do about the trade with this `number`. The first of `actions` is the usual one.

    `former_uti` is the one whose report is to be corrected, unless that is a void trade's own.
    An item about one party's report has its `sender` and `regime`, and `cause` quotes a receipt.
    One about a refused input has its `source` and `findings`, and no number.
    """

    kind: str
    why: str
    uti: str | None = None
    former_uti: str | None = None
    trade_id: str | None
    document_id: str | None
    counterparty: str | None = None
    trade_date: str | None
    due: str | None = None
    overdue: bool
    counterparty_name: str | None = None
    number: int | None = None
    scheme: str | None
    standing: str | None = None
    their_uti: str | None = None
    disputed_terms: tuple[str, ...] = ()
    generator: GeneratedBy | None = None
    regime: str | None = None
    sender: str | None
    cause: str | None = None
    source: str | None = None
    findings: tuple[Finding, ...] = ()
    actions: tuple[Action, ...]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "disputed_terms": list(self.disputed_terms),
            "generator": self.generator and asdict(self.generator),
            "findings": [finding.to_dict() for finding in self.findings],
            "actions": [action.to_dict() for action in self.actions],
        }


@dataclass(frozen=True, slots=True)
class WorkCount:
    """How many items one counterparty has of one kind."""

    kind: str
    counterparty: str | None
    counterparty_name: str | None
    items: int
    overdue: int


@dataclass(frozen=True, slots=True)
class NotFollowed:
    """A regime under which a book has trades, and no report yet."""

    regime: str
    sender: str
    sender_name: str | None


class WorkFilter(NamedTuple):
    at: datetime
    since: str
    """The first trade date of the kind `agree`, or blank."""
    kinds: Collection[str] = KINDS
    counterparties: Collection[str] = ()
    senders: Collection[str] = ()
    """What an agent sent for a party is that party's too."""


class _Rows(NamedTuple):
    """Some of one kind's rows: the end of a query, its values, and the last day that is overdue."""

    query: str
    values: list[object]
    last_overdue: str


class WorkList:
    """The database counts the items. They are read as they are taken, the most urgent first."""

    def __init__(
        self, store: Store, wanted: WorkFilter, days: WorkingDays, parties: Parties, remit_days: int
    ) -> None:
        self._store, self.wanted, self._parties = store, wanted, parties
        self._due = cache(lambda day: days.due(date.fromisoformat(day)))
        today = wanted.at.date()
        self._last_overdue = _last_day(today, lambda day: days.due(day) < wanted.at)
        self._last_to_agree = _last_day(today, lambda day: days.after(day, _DAYS_TO_AGREE) <= today)
        self._last_to_confirm = _last_day(
            today, lambda day: days.after(day, _DAYS_TO_CONFIRM) <= today
        )
        self.reporting = Reporting(store, parties, days, remit_days)
        is_narrowed = wanted.counterparties or wanted.senders
        self._keys = keys_of_parties(store, self.has_parties) if is_narrowed else None

    def has_parties(self, described: TradeParties) -> bool:
        senders, counterparties = self.wanted.senders, self.wanted.counterparties
        return (not senders or any(code in senders for code in described.senders)) and (
            not counterparties or described.counterparty(self._parties) in counterparties
        )

    def _rows(self, kind: str) -> list[_Rows]:
        if kind == "report":
            found = [rows for book in self.reporting.books.values() for rows in self._reports(book)]
        elif kind == "agree":
            query = "FROM {work} WHERE kind = ? AND day BETWEEN ? AND ?"
            found = [_Rows(query, [kind, self.wanted.since, self._last_to_agree], _NEVER)]
        else:
            last = self._last_overdue if kind in _WITH_DEADLINE else _NEVER
            found = [
                _Rows("FROM {work} WHERE kind = ?", [kind], _ALWAYS if kind == "correct" else last)
            ]
        if self._keys is None:
            return found
        return [
            _Rows(f"{query} AND parties {{among}}", [*values, self._keys], last)
            for query, values, last in found
        ]

    def _reports(self, book: ReportingBook) -> Iterator[_Rows]:
        """`_is_work` says the same of one trade."""
        sender, regime, since, has_acceptance = book
        reporting, at = self.reporting, self.wanted.at
        query = "FROM {progress} WHERE progress = ? AND regime = ? AND sender = ? AND items > 0"
        last = _last_day(at.date(), lambda day: reporting.deadline(regime, day.isoformat()) < at)
        yield _Rows(query, ["rejected", regime, sender], _ALWAYS)
        if since:
            values = ["due", regime, sender, since, reporting.delegated_keys(sender, regime)]
            yield _Rows(f"{query} AND day >= ? AND NOT (parties {{among}})", [*values], last)
        if has_acceptance:
            its = ["sent", regime, sender, self._last_to_confirm]
            yield _Rows(f"{query} AND substr(sent, 1, 10) <= ?", [*its], last)

    def _is_work(self, trade: TradeState, need: Need) -> bool:
        if need.kind == "agree":
            return self.wanted.since <= day_of(trade) <= self._last_to_agree
        if need.kind != "report" or need.line is None:
            return True
        sender, regime, _, history = need.line
        if need.why == "due":
            return self.reporting.is_due(sender, regime, day_of(trade), parties_of(trade))
        if need.why == "unconfirmed":
            book = self.reporting.books.get((sender, regime or ""))
            is_old_enough = (history.sent or "")[:10] <= self._last_to_confirm
            return bool(book and book.has_acceptance and is_old_enough)
        return True

    def needs(
        self, trade: TradeState, lines: Sequence[Line] | None = None, with_dismissed: bool = False
    ) -> list[Need]:
        """Those of the wanted kinds that are work by now."""
        needs = needs_of(trade, lines, with_dismissed)
        return [one for one in needs if one.kind in self.wanted.kinds and self._is_work(trade, one)]

    def items_of(self, trade: TradeState) -> list[WorkItem]:
        """The most urgent first."""
        needs = sorted(self.needs(trade), key=lambda need: KINDS.index(need.kind))
        return [self._item(trade, need) for need in needs]

    def numbers(self, before: str) -> list[int]:
        """Those of the trades with an item, up to the day before that one."""
        queries = (rows for kind in self.wanted.kinds for rows in self._rows(kind))
        return sorted(
            number
            for rows, values, _ in queries
            for (number,) in self._store.select(
                f"SELECT trade {rows} AND day < ?", [*values, before]
            )
        )

    def _refused(self) -> list[int]:
        """Their counterparties are not known."""
        return [] if self.wanted.counterparties else numbers_of(self._store, self.wanted.senders)

    def not_followed(self) -> list[NotFollowed]:
        """The books and regimes whose missing reports this list cannot show."""
        senders, name = self.wanted.senders, self._parties.name
        books = self.reporting.not_followed() if "report" in self.wanted.kinds else []
        return [
            NotFollowed(book.regime, book.sender, name(book.sender))
            for book in books
            if not senders or book.sender in senders
        ]

    def counts(self) -> list[WorkCount]:
        """Within a kind, the counterparty with the oldest item comes first."""
        return [one for kind in KINDS if kind in self.wanted.kinds for one in self._counts(kind)]

    def _counts(self, kind: str) -> Iterator[WorkCount]:
        if kind == "mend":
            if count := len(self._refused()):
                yield WorkCount(kind, None, None, count, count)
            return
        # The inner query follows the index, so only its few groups are sorted.
        groups = sorted(
            group
            for rows, values, last_overdue in self._rows(kind)
            for group in self._store.select(
                "SELECT min(day), min(oldest), parties, sum(items),"
                " sum(CASE WHEN day <= ? THEN items ELSE 0 END) FROM ("
                f"SELECT day, parties, sum(items) AS items, min(trade) AS oldest {rows}"
                " GROUP BY day, parties) AS days GROUP BY parties",
                [last_overdue, *values],
            )
        )
        described = stored_parties(self._store, [group[2] for group in groups])
        sums: dict[str | None, tuple[int, int]] = {}
        for _, _, key, items, overdue in groups:
            party = described[key].counterparty(self._parties)
            before = sums.get(party, (0, 0))
            sums[party] = before[0] + int(items), before[1] + int(overdue)
        for party, (items, overdue) in sums.items():
            yield WorkCount(kind, party, party and self._parties.name(party), items, overdue)

    def __iter__(self) -> Iterator[WorkItem]:
        for equally_urgent in _BY_URGENCY:
            kinds = [kind for kind in equally_urgent if kind in self.wanted.kinds]
            if kinds == ["mend"]:
                inputs = refused_inputs(self._store, self._refused())
                yield from (_to_mend(one.attempt) for one in inputs)
                continue
            for trades in in_order(self._store, self._pages(kinds)):
                for trade in trades:
                    for need in self.needs(trade):
                        if need.kind in kinds:
                            yield self._item(trade, need)

    def _pages(self, kinds: list[str]) -> Iterator[list[int]]:
        """The trades' numbers, by day."""
        select, queries = (
            self._store.select,
            [rows[:2] for kind in kinds for rows in self._rows(kind)],
        )
        days = {
            day for rows, its in queries for (day,) in select(f"SELECT DISTINCT day {rows}", its)
        }
        for day in sorted(days):
            numbers = sorted(
                {
                    number
                    for rows, values in queries
                    for (number,) in select(f"SELECT trade {rows} AND day = ?", [*values, day])
                }
            )
            yield from (numbers[start : start + PAGE] for start in range(0, len(numbers), PAGE))

    def _item(self, trade: TradeState, need: Need) -> WorkItem:
        kind, why, wrong, line, receipt = need
        due = self._due(day_of(trade)) if kind in _WITH_DEADLINE else None
        if line and kind == "report" and why != "rejected":
            due = self.reporting.deadline(line.regime, day_of(trade))
        party = parties_of(trade).counterparty(self._parties)
        return WorkItem(
            kind=kind,
            why=why,
            uti=trade.uti or None,
            former_uti=None if wrong == trade.uti else wrong,
            trade_id=trade.trade_id,
            document_id=trade.document_id,
            counterparty=party,
            trade_date=trade.trade_date,
            due=as_text(due) if due else None,
            overdue=self.wanted.at > due if due else kind in ("correct", "report"),
            counterparty_name=party and self._parties.name(party),
            number=trade.number,
            scheme=trade.scheme,
            standing=trade.standing,
            their_uti=receipt.uti if receipt and why == "another-uti" else trade.their_uti,
            disputed_terms=trade.agreement.disputed_terms,
            generator=generated_by(trade.generator),
            regime=line and line.regime,
            sender=line and line.sender,
            cause=cause_of(receipt),
            actions=actions_for(need, trade, party),
        )


def _to_mend(attempt: Attempt) -> WorkItem:
    return WorkItem(
        kind="mend",
        why="refused",
        trade_id=attempt.trade_id,
        document_id=attempt.document_id,
        trade_date=attempt.trade_date,
        overdue=True,
        scheme=attempt.scheme,
        sender=attempt.sender,
        source=attempt.source,
        findings=attempt.findings,
        actions=mending(attempt),
    )


def _last_day(today: date, is_old_enough: Callable[[date], bool]) -> str:
    """Blank if there is none."""
    day = today
    while not is_old_enough(day):
        if day == date.min:
            return ""
        day -= timedelta(1)
    return day.isoformat()
