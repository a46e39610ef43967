"""Which of one side's documents speak for its trades now."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from cpml_uti.inputs.cpml.terms import Statement
from cpml_uti.model.findings import error, warning
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    ANSWER,
    CANCELLATION,
    ERR,
    ERROR,
    NEW_ACTIONS,
    REMIT,
    ROW,
    TradeInput,
)
from cpml_uti.operations.reconcile import remit_records
from cpml_uti.operations.reconcile.differences import differences
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

Item = TypeVar("Item")

# Why a document is set aside: for one, and for several.
_Reason = tuple[str, str]
_OLDER = "older version", "older versions"
_COPY = "copy", "copies"
_TOTAL_ROW = "row of totals", "rows of totals"
_OTHER_DAY = "trade of another date", "trades of other dates"
_OTHER_BROKER = "trade of another broker", "trades of other brokers"
_NO_BROKER = "trade that names no broker", "trades that name no broker"

UNREAD = ""
"""The channel of an input that could not be opened."""
_VERSION = re.compile(r"\+?0*([0-9]{1,9})")
_WITHDRAWING = ("E", "C")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Hashable, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


class Side:
    """`trades` are the trades to pair and the inputs that failed, in input order.

    `cancelled` are the trades that were withdrawn.
    """

    def __init__(self, trades: list[TradeInput], parties: Parties, total_rows: int = 0) -> None:
        self.trades, self._main_code = trades, parties.main_code
        for trade in trades:
            trade.sender = trade.sender and parties.main_code(trade.sender)
        self._set_aside: Counter[_Reason] = +Counter({_TOTAL_ROW: total_rows})
        self.cancelled: list[TradeInput] = []
        self._dropped: set[TradeInput] = set()
        self._drop(("answer", "answers"), [trade for trade in trades if trade.channel == ANSWER])
        for versions in self._groups(_identity):
            self._keep_latest(versions, lambda trade: _stage(trade)[::-1])
        for reports in self._groups(_reported_trade):
            self._follow_life_cycle(reports)
        self._follow_remit_records([t for t in trades if t.channel == REMIT and not t.is_refused])
        self._apply_cancellations()
        self.drop_reports_of_confirmations()
        self._warn_namesakes_of_failures()

    def drop_reports_of_confirmations(self) -> None:
        """They are known by their UTIs, so this is needed again when those change."""
        for copies in self._groups(lambda trade: trade.uti and (*_book(trade), trade.uti)):
            self._drop_report_of_confirmation(copies)
        self.trades = self._left()

    def keep_broker(self, broker: str) -> None:
        """Only a document names its brokers. One that failed stays, unless it names others."""
        for trade in self.trades:
            brokers = {code.upper() for code in trade.brokers}
            if brokers and broker not in brokers:
                self._drop(_OTHER_BROKER, [trade])
            elif not (brokers or trade.is_refused) and isinstance(trade.terms, Statement):
                self._drop(_NO_BROKER, [trade])
        self.trades = self._left()

    def count_other_day(self, trade: TradeInput | None) -> None:
        self._drop(_OTHER_DAY, filter(None, [trade]))

    @property
    def set_aside(self) -> str:
        """What is left out and why, in words."""
        counts = self._set_aside.items()
        return ", ".join(f"{count:,} {reason[count > 1]}" for reason, count in counts)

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

    def _keep_latest(
        self, trades: list[TradeInput], age: Callable[[TradeInput], tuple[int, ...]]
    ) -> None:
        newest = max(map(age, trades))
        self._drop(_OLDER, [t for t in trades if age(t) < newest])
        latest = [trade for trade in trades if age(trade) == newest and not trade.is_refused]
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

    def _follow_life_cycle(self, reports: list[TradeInput]) -> None:
        """eRR reports of one TradeID may each have a DocumentID of their own."""
        later = [report for report in reports if report.action not in NEW_ACTIONS]
        if not later:
            return
        if all(report.action in _WITHDRAWING and not report.is_refused for report in later):
            # After a novation, the old trade's end says nothing about the new one.
            ended = set(map(self._parties_of, later))
            utis = {report.uti for report in later if report.uti}
            reports = [one for one in reports if self._parties_of(one) in ended or one.uti in utis]
        if all(report.reported_at for report in reports):
            self._keep_latest(reports, lambda report: (report.reported_at or 0, *_stage(report)))
            return
        if len(reports) - len(later) > 1:
            # One may have been made anew after an error, and nothing shows the order.
            hashes = {report.hash for report in later}
            reports = [report for report in reports if report.hash in hashes]
            new = [one for one in reports if one.channel == ERR and one.action in NEW_ACTIONS]
            if len(new) > len(later) and all(report.action == ERROR for report in later):
                # Each error withdraws one report, as when only the UTI was wrong.
                withdrawn = {report.uti for report in later}
                new.sort(key=lambda report: report.uti not in withdrawn)
                self._drop(_OLDER, [*later, *new[: len(later)]])
                return
        self._keep_latest(reports, _stage)

    def _parties_of(self, trade: TradeInput) -> frozenset[str]:
        return frozenset(map(self._main_code, filter(None, (trade.buyer, trade.seller))))

    def _follow_remit_records(self, records: list[TradeInput]) -> None:
        for history in remit_records.histories(records):
            left = remit_records.standing(history)
            if not left:  # the last error record stays, and so counts as a cancelled trade
                last = [record for record in history if record.action == ERROR][-1]
                left = [last]
            elif left[-1].action not in NEW_ACTIONS:
                remit_records.date_as(left[-1], left[0] if left[0].action in NEW_ACTIONS else None)
                left = left[-1:]
            self._drop(_OLDER, set(history) - set(left))
            self._keep_latest(left, lambda _: ())
        self._drop(
            _COPY, list(remit_records.second_sides([r for r in records if r not in self._dropped]))
        )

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
                or (trade.action in _WITHDRAWING and not trade.is_refused)
            )
        ]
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


def version_of(trade: TradeInput) -> int | None:
    match = _VERSION.fullmatch(trade.version or "")
    return int(match[1]) if match else None


def _book(trade: TradeInput) -> tuple[str | None, str | None]:
    return trade.sender, trade.usage


def _identity(trade: TradeInput) -> Hashable:
    is_placed = trade.channel != CANCELLATION and version_of(trade) is not None
    return is_placed and trade.document_id and (*_book(trade), trade.document_id)


def _reported_trade(trade: TradeInput) -> Hashable:
    return (
        trade.channel != REMIT
        and trade.trade_id
        and (*_book(trade), trade.on_behalf_of, trade.trade_id)
    )


def _stage(trade: TradeInput) -> tuple[int, int]:
    stage = (trade.action not in NEW_ACTIONS) + (trade.action in _WITHDRAWING)
    return stage, version_of(trade) or 0


def _is_copy(trade: TradeInput, kept: TradeInput) -> bool:
    """A document before and after stamping is one document, and so are two withdrawals."""
    if trade.is_refused or kept.is_refused:
        return False
    is_same = trade.uti in (None, kept.uti) and not differences(trade, kept)
    return is_same or trade.action in _WITHDRAWING
