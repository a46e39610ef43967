"""Which of one side's documents speak for its trades now."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from cpml_uti.findings import error, warning
from cpml_uti.reconciling.comparing import differences
from cpml_uti.reconciling.entries import Entry

Item = TypeVar("Item")

# Why a document is set aside: for one, and for several.
_Reason = tuple[str, str]
_OLDER = "older version", "older versions"
_COPY = "copy", "copies"
_CANCELLED = "cancelled trade", "cancelled trades"
_CANCELLATION = "cancellation", "cancellations"
_ANSWER = "answer", "answers"
_OTHER_DATE = "trade of another date", "trades of other dates"
_OTHER_BROKER = "trade of another broker", "trades of other brokers"
_NO_BROKER = "trade that names no broker", "trades that name no broker"

_NEW = (None, "N", "P")
_WITHDRAWING = ("E", "C")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Hashable, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


class Side:
    """`entries` are the trades to pair and the inputs that failed, in input order.

    `cancelled` are the trades that were withdrawn.
    """

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self._set_aside: Counter[_Reason] = Counter()
        self.cancelled: list[Entry] = []
        self._dropped: set[Entry] = set()
        self._drop(_ANSWER, [entry for entry in entries if entry.kind == "answer"])
        for versions in self._groups(_identity):
            self._keep_latest(versions, _version)
        for reports in self._groups(_reported_trade):
            self._follow_life_cycle(reports)
        self._apply_cancellations()
        for copies in self._groups(lambda entry: entry.uti and (*_book(entry), entry.uti)):
            self._drop_report_of_confirmation(copies)
        self._doubt_namesakes_of_failures()
        self.entries = self._left()

    def narrow(self, date: str | None, broker: str | None) -> None:
        """An input that failed stays, unless it is known to lie outside."""
        for entry in self.entries:
            brokers = {code.upper() for code in entry.brokers}
            if date and entry.key.get("trade_date", date) != date:
                self._drop(_OTHER_DATE, [entry])
            elif broker and broker.upper() not in brokers and (brokers or not entry.failed):
                self._drop(_OTHER_BROKER if brokers else _NO_BROKER, [entry])
        self.entries = self._left()

    @property
    def set_aside(self) -> str:
        """What is left out and why, in words."""
        counts = self._set_aside.items()
        return ", ".join(f"{count:,} {reason[count > 1]}" for reason, count in counts)

    def _left(self) -> list[Entry]:
        return [entry for entry in self.entries if entry not in self._dropped]

    def _drop(self, reason: _Reason, entries: Iterable[Entry]) -> None:
        for entry in entries:
            # What could not be read is always reported: its heading may be the damaged part.
            if entry.kind != "unreadable":
                self._dropped.add(entry)
                self._set_aside[reason] += 1

    def _groups(self, key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
        groups = grouped(self._left(), key)
        return [group for name, group in groups.items() if name and len(group) > 1]

    def _keep_latest(self, entries: list[Entry], age: Callable[[Entry], tuple[int, ...]]) -> None:
        newest = max(map(age, entries))
        self._drop(_OLDER, [entry for entry in entries if age(entry) < newest])
        latest = [entry for entry in entries if age(entry) == newest and not entry.failed]
        if not latest:
            return
        kept = max(latest, key=lambda entry: entry.uti is not None)
        others = [entry for entry in latest if entry is not kept]
        rival = next((entry for entry in others if not _is_copy(entry, kept)), None)
        if rival is None:
            self._drop(_COPY, others)
            return
        for entry in latest:
            message = (
                f"{(rival if entry is kept else kept).source} is the same version of this trade, "
                "with other terms or another UTI. Remove the wrong file, or raise the "
                "DocumentVersion of the newer one."
            )
            entry.fail(error("ambiguous-trade", message))

    def _follow_life_cycle(self, reports: list[Entry]) -> None:
        """eRR reports of one TradeID may each have a DocumentID of their own."""
        later = [report for report in reports if report.action not in _NEW]
        if not later:
            return
        if all(report.reported_at for report in reports):
            self._keep_latest(reports, lambda report: (report.reported_at or 0, *_stage(report)))
            return
        if len(reports) - len(later) > 1:
            # One may have been made anew after an error, and nothing shows the order.
            hashes = {report.hash for report in later}
            reports = [report for report in reports if report.hash in hashes]
        self._keep_latest(reports, _stage)

    def _apply_cancellations(self) -> None:
        left = self._left()
        notices = [entry for entry in left if entry.kind == "cancellation" and not entry.failed]
        withdrawn = {(*_book(notice), notice.cancels) for notice in notices}
        self.cancelled = [
            entry
            for entry in left
            if entry.kind == "trade"
            and (
                (*_book(entry), entry.document_id) in withdrawn
                or (entry.action in _WITHDRAWING and not entry.failed)
            )
        ]
        self._drop(_CANCELLATION, notices)
        self._drop(_CANCELLED, self.cancelled)

    def _drop_report_of_confirmation(self, entries: list[Entry]) -> None:
        confirmation = next((entry for entry in entries if not entry.is_report), None)
        if confirmation:
            self._drop(_COPY, [e for e in entries if e.is_report and _is_copy(e, confirmation)])

    def _doubt_namesakes_of_failures(self) -> None:
        left = self._left()
        failures = {entry.cancels or entry.document_id: entry for entry in left if entry.failed}
        for entry in left:
            failure = failures.get(entry.document_id) if entry.document_id else None
            if failure and not entry.failed:
                message = (
                    f"{failure.source} names the same DocumentID but failed. It may amend or "
                    "cancel this document: mend it and reconcile again."
                )
                entry.findings.append(warning("maybe-superseded", message))


def _book(entry: Entry) -> tuple[str | None, str | None]:
    return entry.sender, entry.usage


def _identity(entry: Entry) -> Hashable:
    is_placed = entry.kind != "cancellation" and entry.document_id and entry.version is not None
    return is_placed and (*_book(entry), entry.document_id)


def _reported_trade(entry: Entry) -> Hashable:
    return entry.trade_id and (*_book(entry), entry.on_behalf_of, entry.trade_id)


def _stage(entry: Entry) -> tuple[int, int]:
    return (entry.action not in _NEW) + (entry.action in _WITHDRAWING), entry.version or 0


def _version(entry: Entry) -> tuple[int, int]:
    stage, version = _stage(entry)
    return version, stage


def _is_copy(entry: Entry, kept: Entry) -> bool:
    """A document before and after stamping is one document, and so are two withdrawals."""
    if entry.failed or kept.failed:
        return False
    if entry.action in _WITHDRAWING:
        return True
    return entry.uti in (None, kept.uti) and not differences(entry, kept)
