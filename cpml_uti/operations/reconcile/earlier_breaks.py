"""Which of today's breaks an earlier report had already, and which of its breaks are gone.

A break is known again by its trades. Each trade has several marks, the surest first, so that it
may be renamed or amended. A report keeps them as hashes, which a spreadsheet leaves alone.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable
from hashlib import sha256

from cpml_uti.model.findings import Finding, warning
from cpml_uti.model.main_terms import FIRST_WEEKDAY, LAST_WEEKDAY
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.operations.reconcile.differences import Difference, terms_of
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord
from cpml_uti.operations.reconcile.previous import EarlierBreak

NEW, CARRIED, RESOLVED = "new", "carried", "resolved"
_SIDES = ("our", "their")
_NOTES = ("owner", "comment")

_NOW_MATCHED = Finding("note", "now-matched", "The two sides now agree.")
_GONE = Finding(
    "note", "now-gone", "The trade is no longer compared: it was cancelled, removed or set aside."
)
_NOT_CHECKED = warning(
    "not-checked", "Today's file could not be read, so this break stands as it was."
)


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
    outcomes: list[Outcome], earlier: list[EarlierBreak], today: str, unread: Collection[str]
) -> list[Outcome]:
    """Mark today's breaks, and return the earlier ones that are not among them.

    `unread` are the sides whose trades could not be read today.
    """
    origins: defaultdict[int, dict[EarlierBreak, None]] = defaultdict(dict)
    for side in _SIDES:
        for place, one in _recognised(outcomes, earlier, side):
            origins[place][one] = None
    still_open: set[EarlierBreak] = set()
    for place, outcome in enumerate(outcomes):
        if outcome.record.status != Status.MATCHED:
            found = list(origins.get(place, ()))
            still_open.update(found)
            _take_over(outcome, found, today)
    seen = {one for found in origins.values() for one in found}
    return [
        _left_over(one, today, one in seen, any(one[f"{side}s"] for side in unread))
        for one in earlier
        if one not in still_open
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
            if found := waiting.get(_mark(side, kind, trade)):
                del trades[place], breaks[found[0]]
                yield place, found.popleft()


def _take_over(outcome: Outcome, found: list[EarlierBreak], today: str) -> None:
    record = outcome.record
    record.change = CARRIED if found else NEW
    record.first_seen = min((one.first_seen or today for one in found), default=today)
    rows = [row for one in found for row in one.rows]
    record.owner, record.comment = (_joined(rows, note) or None for note in _NOTES)
    # What was typed beside a difference stays beside it. The rest goes to the break's first row.
    fields = [difference.field for difference in record.differences] or [""]
    beside = defaultdict(list)
    for row in rows:
        beside[row["field"] if row.get("field") in fields else fields[0]].append(row)
    outcome.notes.update(
        (field, {note: _joined(its, note) for note in _NOTES}) for field, its in beside.items()
    )


def _joined(rows: Iterable[dict[str, str]], column: str) -> str:
    parts = (part for row in rows for part in row.get(column, "").split(" | "))
    return " | ".join(dict.fromkeys(filter(None, parts)))


def _left_over(earlier: EarlierBreak, today: str, is_matched: bool, is_unread: bool) -> Outcome:
    stays = is_unread and not is_matched
    record = ReconcileRecord(
        source=earlier["ours"] or earlier["theirs"],
        status=Status(earlier["status"]) if stays else Status.RESOLVED,
        uti=earlier["our_uti"] or earlier["their_uti"] or None,
        document_id=earlier["our_document_id"] or earlier["their_document_id"] or None,
        findings=[_NOT_CHECKED if stays else _NOW_MATCHED if is_matched else _GONE],
        ours=earlier["ours"] or None,
        theirs=earlier["theirs"] or None,
        differences=[
            Difference(row["field"], row.get("our_value", ""), row.get("their_value", ""))
            for row in earlier.rows
            if row.get("field")
        ],
        change=CARRIED if stays else RESOLVED,
        first_seen=earlier.first_seen or today,
        owner=_joined(earlier.rows, "owner") or None,
        comment=_joined(earlier.rows, "comment") or None,
    )
    return Outcome(record, earlier_rows=earlier.rows)
