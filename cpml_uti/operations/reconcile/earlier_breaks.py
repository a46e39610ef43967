"""Which of today's breaks an earlier report had already, and which of its breaks are gone.

A break is known again by its trades. Each trade has several marks, the surest first, so that it
may be renamed or amended. A report keeps them as hashes, which a spreadsheet leaves alone.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from hashlib import sha256
from typing import NamedTuple

from cpml_uti.delivery.inputs import BYTES, STANDARD_INPUT
from cpml_uti.model.findings import Finding, note, warning
from cpml_uti.model.main_terms import FIRST_WEEKDAY, LAST_WEEKDAY
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.operations.reconcile.differences import Difference, is_one_sided, terms_of
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord
from cpml_uti.operations.reconcile.previous import NOTES, SEPARATOR, EarlierBreak
from cpml_uti.operations.reconcile.reading import TableRead

NEW, CARRIED, RESOLVED = "new", "carried", "resolved"
_SIDES = ("our", "their")
_ALONE = (Status.ONLY_OURS, Status.ONLY_THEIRS)
_IDS, _TERMS_ALONE = ("a", "b", "u"), ("c", "t")
"""Kinds of mark."""

_NOW_MATCHED = note("now-matched", "The two sides now agree.")
_NOW_GONE = note("now-gone", "Each side that had the trade has cancelled it.")
_NOW_READ = note("now-read", "The file can now be read.")
_STANDS = (
    "so this break stands as it was. If it was settled in another way, set its status in the "
    "report to resolved."
)


class Evidence(NamedTuple):
    """What one side's files say besides the outcomes. `trades` has those set aside too."""

    trades: list[TradeInput]
    tables: list[TableRead]
    withdrawals: list[TradeInput]


def _by_id(trade: TradeInput) -> object:
    # Some recaps number their rows anew each day.
    scope = trade.fields.get("trade_date") if trade.channel == ROW else (trade.sender, trade.usage)
    return trade.document_id and (trade.document_id, scope)


def _by_other_id(trade: TradeInput) -> object:
    if trade.channel == ROW:
        return trade.document_id and (trade.document_id, _terms(trade, "trade_date"))
    return trade.trade_id and (trade.trade_id, trade.sender, trade.usage)


def _terms(trade: TradeInput, but: str = "") -> list[tuple[str, str]]:
    """Trailing zeros come and go as a table is saved, and a layout may gain a load type."""
    return [
        (name, term.text.rstrip("0").rstrip(".") if "." in term.text else term.text)
        for name, term in terms_of(trade).main.items()
        if name not in (but, "load_type", FIRST_WEEKDAY, LAST_WEEKDAY)
    ]


def _by_time(trade: TradeInput) -> object:
    stated = [term for term in _terms(trade) if term[0] in ("buyer", "seller", "trade_date")]
    return trade.time is not None and stated and (trade.time, stated)


_MARKS: dict[str, Callable[[TradeInput], object]] = {
    "a": _by_id,
    "b": _by_other_id,
    "u": lambda trade: trade.uti,
    "c": lambda trade: _terms(trade) and (_terms(trade), trade.time),
    "t": _by_time,
    "f": lambda trade: trade.is_refused and not trade.record and trade.source,
}
# For a report that has no break_id, by the column that holds each.
_PLAIN_MARKS: dict[str, Callable[[TradeInput], object]] = {
    "_document_id": lambda trade: trade.document_id,
    "_uti": lambda trade: trade.uti,
    "s": lambda trade: not trade.document_id and trade.source,
}


def _mark(side: str, kind: str, trade: TradeInput) -> str | None:
    if kind in _PLAIN_MARKS:
        value = _PLAIN_MARKS[kind](trade)
        return f"{side}{kind} {value}" if value else None
    value = _MARKS[kind](trade)
    return f"{side[0]}{kind}{sha256(ascii(value).encode()).hexdigest()[:10]}" if value else None


def break_id(outcome: Outcome) -> str:
    marks = [
        _mark(side, kind, trade)
        for side, trade in zip(_SIDES, outcome.trades, strict=True)
        if trade
        for kind in _MARKS
    ]
    return " ".join(filter(None, (*marks, f"day{outcome.record.first_seen}")))


def _marks_of(earlier: EarlierBreak, side: str, kind: str) -> list[str]:
    if kind in _MARKS:
        return [one for one in earlier["break_id"].split() if one.startswith(side[0] + kind)]
    return [] if earlier["break_id"] else [f"{side}{kind} {earlier[side + kind]}"]


def carry(
    outcomes: list[Outcome], earlier: list[EarlierBreak], today: str, evidence: list[Evidence]
) -> list[Outcome]:
    """Today's outcomes with their breaks marked, and then the earlier breaks that are not theirs.

    Only evidence resolves a break. That its trades are missing today is none.
    """
    origins: defaultdict[int, dict[EarlierBreak, None]] = defaultdict(dict)
    # The sides of each earlier break of which today's files say nothing.
    silent = {one: {side for side in _SIDES if one[f"{side}s"]} for one in earlier}
    verdicts: dict[EarlierBreak, Finding] = {}
    for side, its in zip(_SIDES, evidence, strict=True):
        if not earlier:
            break  # hashing each trade's marks would be for nothing
        for place, one in _recognised(outcomes, earlier, side):
            origins[place][one] = None
            silent[one].discard(side)
        for one in _cancelled(earlier, side, its.withdrawals):
            silent[one].discard(side)
            if not silent[one]:
                verdicts[one] = _NOW_GONE
        verdicts |= dict.fromkeys(_now_read(earlier, side, its), _NOW_READ)
    kept, taken_over = [], set[EarlierBreak]()
    for place, outcome in enumerate(outcomes):
        found = list(origins.get(place, ()))
        if outcome.record.status == Status.MATCHED:
            verdicts |= {one: _verdict_of_match(one, outcome) for one in found}
        elif outcome.record.status in _ALONE and any(silent[one] for one in found):
            continue  # half of a pair is no news: the earlier rows show what differed
        else:
            taken_over.update(found)
            _take_over(outcome, found, today)
        kept.append(outcome)
    absent = _not_checked("Its trades were not compared in this run")
    left_over = (one for one in earlier if one not in taken_over)
    return kept + [_left_over(one, today, verdicts.get(one, absent)) for one in left_over]


def _not_checked(why: str) -> Finding:
    return warning("not-checked", f"{why}, {_STANDS}")


def _verdict_of_match(earlier: EarlierBreak, outcome: Outcome) -> Finding:
    """A side that has stopped stating a term has not come to agree in it."""
    ours, theirs = filter(None, outcome.trades)
    fields = filter(None, (row.get("field") for row in earlier.rows))
    if dropped := [name for name in fields if is_one_sided(name, ours, theirs)]:
        return _not_checked(f"Only one side now states {dropped[0]}")
    return _NOW_MATCHED


def _cancelled(
    earlier: list[EarlierBreak], side: str, withdrawals: list[TradeInput]
) -> list[EarlierBreak]:
    marks = {_mark(side, kind, trade) for trade in withdrawals for kind in _IDS}
    return [one for one in earlier if not marks.isdisjoint(one["break_id"].split())]


def _now_read(earlier: list[EarlierBreak], side: str, evidence: Evidence) -> list[EarlierBreak]:
    """The files that failed, and no longer do. A document with another ID is another file."""
    read = {table.name: "" for table in evidence.tables if not table.has_failed}
    for trade in evidence.trades:
        if trade.channel != ROW and not trade.is_refused:
            read[trade.source.removesuffix(f"#{trade.record}")] = trade.document_id or ""
    return [
        one
        for one in earlier
        if one["status"] == Status.FAILED
        and (name := one[f"{side}s"]) in read
        and name not in (BYTES, STANDARD_INPUT)
        and one[f"{side}_document_id"] in ("", read[name])
    ]


def _recognised(
    outcomes: list[Outcome], earlier: list[EarlierBreak], side: str
) -> Iterable[tuple[int, EarlierBreak]]:
    """Pair the earlier breaks one to one with today's outcomes, by this side's trades."""
    breaks = dict.fromkeys(one for one in earlier if one[f"{side}s"])
    # Breaks first: among clones with no IDs, the one left over today is the one left over before.
    order = sorted(enumerate(outcomes), key=lambda one: one[1].record.status == Status.MATCHED)
    trades = {place: t for place, one in order if (t := one.trades[_SIDES.index(side)])}
    for kind in (*_MARKS, *_PLAIN_MARKS):
        waiting: defaultdict[str | None, deque[EarlierBreak]] = defaultdict(deque)
        for one in breaks:
            for mark in _marks_of(one, side, kind)[:1]:
                waiting[mark].append(one)
        if not waiting:
            continue
        for place, trade in list(trades.items()):
            is_matched = outcomes[place].record.status == Status.MATCHED
            if kind in _TERMS_ALONE and is_matched and trade.document_id:
                continue  # under another ID it may be a clone, or a trade of the same minute
            if found := waiting.get(_mark(side, kind, trade)):
                del trades[place], breaks[found[0]]
                yield place, found.popleft()


def _take_over(outcome: Outcome, found: list[EarlierBreak], today: str) -> None:
    record = outcome.record
    record.change = CARRIED if found else NEW
    record.first_seen = min((one.first_seen or today for one in found), default=today)
    rows = [row for one in found for row in one.rows]
    record.owner, record.comment = (joined(rows, name) or None for name in NOTES)
    # What was typed beside a difference stays beside it. The rest goes to the break's first row.
    fields = [difference.field for difference in record.differences] or [""]
    beside = defaultdict(list)
    for row in rows:
        beside[row["field"] if row.get("field") in fields else fields[0]].append(row)
    outcome.notes.update(
        (field, {name: joined(its, name) for name in NOTES}) for field, its in beside.items()
    )


def joined(rows: Iterable[Mapping[str, str | None]], column: str) -> str:
    parts = (part for row in rows for part in (row.get(column) or "").split(SEPARATOR))
    return SEPARATOR.join(dict.fromkeys(filter(None, parts)))


def _left_over(earlier: EarlierBreak, today: str, verdict: Finding) -> Outcome:
    stays = verdict.code == "not-checked"
    record = ReconcileRecord(
        source=earlier["ours"] or earlier["theirs"],
        status=Status(earlier["status"]) if stays else Status.RESOLVED,
        uti=earlier["our_uti"] or earlier["their_uti"] or None,
        document_id=earlier["our_document_id"] or earlier["their_document_id"] or None,
        findings=[verdict],
        ours=earlier["ours"] or None,
        theirs=earlier["theirs"] or None,
        differences=[
            Difference(row["field"], row.get("our_value", ""), row.get("their_value", ""))
            for row in earlier.rows
            if row.get("field")
        ],
        change=CARRIED if stays else RESOLVED,
        first_seen=earlier.first_seen or today,
        owner=joined(earlier.rows, "owner") or None,
        comment=joined(earlier.rows, "comment") or None,
    )
    return Outcome(record, earlier_rows=earlier.rows)
