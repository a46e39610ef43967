"""Which of a trade's reports speaks for it now, in eRR and in REMIT."""

import re
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from cpml_uti.model.main_terms import FieldTerms
from cpml_uti.model.trade import ERR, ERROR, REMIT, TERMINATION, TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

WITHDRAWING = (ERROR, TERMINATION)
_VERSION = re.compile(r"\+?0*([0-9]{1,9})")


class Versions(NamedTuple):
    """If several are the `latest`, they must be copies of each other."""

    older: list[TradeInput]
    latest: list[TradeInput]


def by_age(trades: list[TradeInput], age: Callable[[TradeInput], tuple[int, ...]]) -> Versions:
    newest = max(map(age, trades))
    return Versions([t for t in trades if age(t) < newest], [t for t in trades if age(t) == newest])


def version_of(trade: TradeInput) -> int | None:
    match = _VERSION.fullmatch(trade.version or "")
    return int(match[1]) if match else None


def stage(trade: TradeInput) -> tuple[int, int]:
    """New, modified or withdrawn as 0, 1 or 2, and then the document's version."""
    step = 0 if trade.is_new else 2 if trade.action in WITHDRAWING else 1
    return step, version_of(trade) or 0


def reported_trades(reports: list[TradeInput], parties: Parties) -> Iterator[Versions]:
    """Group the reports into trades by their IDs and UTIs, and sort out each trade's."""
    by_name: dict[Hashable, list[TradeInput]] = {}
    histories = []
    for report in sorted(reports, key=lambda report: not report.is_new):
        names = _names(report)
        history = next((by_name[name] for name in names if name in by_name), [])
        if not history:
            histories.append(history)
        history.append(report)
        by_name.update(dict.fromkeys(names, history))
    place = {report: number for number, report in enumerate(reports)}
    for history in histories:
        history.sort(key=place.__getitem__)
        if history[0].channel == REMIT and not history[0].is_refused:
            yield _in_remit(history)
        elif len(history) > 1 and not all(report.is_new for report in history):
            yield _in_err(history, parties)


def _names(report: TradeInput) -> list[Hashable]:
    """What ties it to the other reports of its trade."""
    if report.channel != REMIT:
        book = report.sender, report.usage, report.on_behalf_of
        return [(*book, report.trade_id)] if report.trade_id else []
    former = None if report.is_new else report.replaces_uti
    ids = ("id", report.trade_id), ("uti", report.uti), ("uti", former)
    return [(report.sender, *one) for one in ids if one[1] and not report.is_refused]


def _in_err(reports: list[TradeInput], parties: Parties) -> Versions:
    """An error report withdraws the trade, unless the trade was then reported anew."""

    def sides(report: TradeInput) -> frozenset[str]:
        return frozenset(map(parties.main_code, filter(None, (report.buyer, report.seller))))

    later = [report for report in reports if not report.is_new]
    utis = {report.uti for report in later}
    if all(report.action in WITHDRAWING and not report.is_refused for report in later):
        # After a novation, the old trade's end says nothing about the new one.
        ended = set(map(sides, later))
        reports = [one for one in reports if sides(one) in ended or (one.uti and one.uti in utis)]
    if all(report.reported_at for report in reports):
        return by_age(reports, lambda report: (report.reported_at or 0, *stage(report)))
    if len(reports) - len(later) > 1:
        # One may have been made anew after an error, and nothing shows the order.
        hashes = {report.hash for report in later}
        reports = [report for report in reports if report.hash in hashes]
        new = [report for report in reports if report.channel == ERR and report.is_new]
        if len(new) > len(later) and all(report.action == ERROR for report in later):
            # Each error withdraws one report, as when only the UTI was wrong.
            new.sort(key=lambda report: report.uti not in utis)
            return Versions([*later, *new[: len(later)]], [])
    return by_age(reports, stage)


def _in_remit(records: list[TradeInput]) -> Versions:
    """An error record withdraws only the records that have its timestamp."""
    left: list[TradeInput] = []
    for record in records:
        if record.action == ERROR:
            left = [one for one in left if one.reported_at != record.reported_at]
        else:
            left.append(record)
    left.sort(key=lambda record: (not record.is_new, record.reported_at or 0))
    if not left or (any(record.is_new for record in records) and not left[0].is_new):
        # The last error record stays, and so counts as a cancelled trade.
        left = [record for record in records if record.action == ERROR][-1:]
    elif not left[-1].is_new:
        _date_as(left[-1], left[0] if left[0].is_new else None)
        left = left[-1:]
    return Versions(list(set(records) - set(left)), left)


def _date_as(record: TradeInput, new: TradeInput | None) -> None:
    """A later record has the time of its event. The trade's own is in the `new` one."""
    name = scheme_named(record.scheme).trade_date
    if record.traded_at is None:  # a contract keeps its date in every record
        return
    day = new.fields.get(name) if new else None
    assert isinstance(record.terms, FieldTerms)
    record.terms = record.terms.with_date(name, day)
    record.fields = {n: v for n, v in {**record.fields, name: day}.items() if v is not None}
    record.time, record.traded_at = (new.time, new.traded_at) if new else (None, None)
    record.hash = record.key = record.key_data = None
