"""Which of one side's documents speak for its trades now."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from cpml_uti.inputs.cpml.terms import DocumentTerms
from cpml_uti.model.findings import error, warning
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    ANSWER,
    CANCELLATION,
    ERR,
    REMIT,
    ROW,
    TradeInput,
)
from cpml_uti.operations.reconcile.differences import differences
from cpml_uti.operations.reconcile.life_cycle import (
    WITHDRAWING,
    Versions,
    by_age,
    reported_trades,
    stage,
    version_of,
)
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

Item = TypeVar("Item")

# Why a document is set aside: for one, and for several.
_Reason = tuple[str, str]
_OLDER = "older version", "older versions"
_COPY = "copy", "copies"
_TOTAL_ROW = "row of totals or units", "rows of totals or units"
_OTHER_DAY = "trade of another date", "trades of other dates"
_OTHER_BROKER = "trade of another broker", "trades of other brokers"
_NO_BROKER = "trade that names no broker", "trades that name no broker"

UNREAD = ""
"""The channel of an input that could not be opened."""


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Hashable, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


class Side:
    """`trades` are the trades to pair and the inputs that failed, in input order.

    `cancelled` are the trades that were withdrawn. `withdrawals` has the cancellations too.
    """

    def __init__(self, trades: list[TradeInput], parties: Parties, total_rows: int = 0) -> None:
        self.trades = trades
        for trade in trades:
            trade.sender = trade.sender and parties.main_code(trade.sender)
        self._set_aside: Counter[_Reason] = +Counter({_TOTAL_ROW: total_rows})
        self.cancelled: list[TradeInput] = []
        self._dropped: set[TradeInput] = set()
        self._drop(("answer", "answers"), [trade for trade in trades if trade.channel == ANSWER])
        for versions in self._groups(_identity):
            self._keep_latest(by_age(versions, lambda trade: stage(trade)[::-1]))
        records = [trade for trade in trades if trade.channel == REMIT and not trade.is_refused]
        for reports in reported_trades(self._left(), parties):
            self._keep_latest(reports)
        self._drop_second_sides([one for one in records if one not in self._dropped])
        self._apply_cancellations()
        self.drop_reports_of_confirmations()
        self._warn_namesakes_of_failures()

    def drop_reports_of_confirmations(self) -> None:
        """A report is tied to its confirmation by the UTI, so call this again if UTIs change."""
        for copies in self._groups(lambda trade: trade.uti and (*_book(trade), trade.uti)):
            self._drop_report_of_confirmation(copies)
        self.trades = self._left()

    def keep_broker(self, broker: str) -> None:
        """Only a document names its brokers. One that failed stays, unless it names others."""
        for trade in self.trades:
            brokers = {code.upper() for code in trade.brokers}
            if brokers and broker not in brokers:
                self._drop(_OTHER_BROKER, [trade])
            elif not (brokers or trade.is_refused) and isinstance(trade.terms, DocumentTerms):
                self._drop(_NO_BROKER, [trade])
        self.trades = self._left()

    def count_other_day(self, trade: TradeInput | None) -> None:
        self._drop(_OTHER_DAY, filter(None, [trade]))

    @property
    def set_aside(self) -> str:
        """What is left out and why, in words."""
        counts = self._set_aside.items()
        return ", ".join(f"{n:,} {several if n > 1 else one}" for (one, several), n in counts)

    def _left(self) -> list[TradeInput]:
        return [trade for trade in self.trades if trade not in self._dropped]

    def _drop(self, reason: _Reason, trades: Iterable[TradeInput]) -> None:
        for trade in trades:
            # What could not be read is always reported: its heading may be the damaged part.
            if trade.channel != UNREAD:
                self._dropped.add(trade)
                self._set_aside[reason] += 1

    def _groups(self, key: Callable[[TradeInput], Hashable]) -> list[list[TradeInput]]:
        groups = grouped(self._left(), key)
        return [group for name, group in groups.items() if name and len(group) > 1]

    def _keep_latest(self, versions: Versions) -> None:
        self._drop(_OLDER, versions.older)
        latest = [trade for trade in versions.latest if not trade.is_refused]
        if not latest:
            return
        kept = max(latest, key=lambda trade: trade.uti is not None)
        others = [trade for trade in latest if trade is not kept]
        rival = next((trade for trade in others if not _is_copy(trade, kept)), None)
        if rival is None:
            self._drop(_COPY, others)
            return
        way_out = "raise the DocumentVersion of the newer one"
        if kept.channel == REMIT:
            way_out = "report the change as a modification"
        for trade in latest:
            message = (
                f"{(rival if trade is kept else kept).source} is the same version of this trade, "
                f"with other terms or another UTI. Remove the wrong file, or {way_out}."
            )
            trade.findings.append(error("ambiguous-trade", message))

    def _drop_second_sides(self, records: list[TradeInput]) -> None:
        """One who reports to ACER for both parties has two records of each trade."""
        waiting: defaultdict[Hashable, list[TradeInput]] = defaultdict(list)
        for record in records:
            alike = waiting[record.uti, record.traded_at, frozenset(record.fields.items())]
            if alike and alike[0].sender != record.sender and not differences(alike[0], record):
                del alike[0]
                self._drop(_COPY, [record])
            else:
                alike.append(record)

    def _apply_cancellations(self) -> None:
        left = self._left()
        notices = [one for one in left if one.channel == CANCELLATION and not one.is_refused]
        withdrawn = {(*_book(notice), notice.document_id) for notice in notices}
        self.cancelled = [
            trade
            for trade in left
            if trade.channel not in (*ABOUT_A_TRADE, UNREAD)
            and (
                (*_book(trade), trade.document_id) in withdrawn
                or (trade.action in WITHDRAWING and not trade.is_refused)
            )
        ]
        self.withdrawals = [*self.cancelled, *notices]
        self._drop(("cancellation", "cancellations"), notices)
        self._drop(("cancelled trade", "cancelled trades"), self.cancelled)

    def _drop_report_of_confirmation(self, trades: list[TradeInput]) -> None:
        confirmation = next((trade for trade in trades if trade.channel != ERR), None)
        if confirmation:
            self._drop(_COPY, [e for e in trades if e.channel == ERR and _is_copy(e, confirmation)])

    def _warn_namesakes_of_failures(self) -> None:
        left = [trade for trade in self._left() if trade.channel != ROW]
        failures = {trade.document_id: trade for trade in left if trade.is_refused}
        for trade in left:
            failure = failures.get(trade.document_id) if trade.document_id else None
            if failure and not trade.is_refused:
                message = (
                    f"{failure.source} names the same DocumentID but failed. It may amend or "
                    "cancel this document: mend it and reconcile again."
                )
                trade.findings.append(warning("maybe-superseded", message))


def is_of_day(trade: TradeInput, day: str | None) -> bool:
    """A trade that states no date is of any."""
    return day is None or trade.fields.get(scheme_named(trade.scheme).trade_date, day) == day


def _book(trade: TradeInput) -> tuple[str | None, str | None]:
    return trade.sender, trade.usage


def _identity(trade: TradeInput) -> Hashable:
    is_placed = trade.channel != CANCELLATION and version_of(trade) is not None
    return is_placed and trade.document_id and (*_book(trade), trade.document_id)


def _is_copy(trade: TradeInput, kept: TradeInput) -> bool:
    """A document before and after stamping is one document, and so are two withdrawals."""
    if trade.is_refused or kept.is_refused:
        return False
    is_same = trade.uti in (None, kept.uti) and not differences(trade, kept)
    return is_same or trade.action in WITHDRAWING
