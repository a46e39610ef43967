"""Which of a side's REMIT records speaks for each trade now."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

from cpml_uti.model.main_terms import FieldTerms
from cpml_uti.model.trade import ERROR, NEW_ACTIONS, TradeInput
from cpml_uti.operations.reconcile.differences import differences
from cpml_uti.schemes.registry import scheme_named


def histories(records: list[TradeInput]) -> Iterator[list[TradeInput]]:
    """Each trade's records in input order. They are tied by a trade ID or a UTI, old or new."""
    by_name: dict[Hashable, list[TradeInput]] = {}
    found = []
    for record in sorted(records, key=lambda record: record.action not in NEW_ACTIONS):
        former = None if record.action in NEW_ACTIONS else record.replaces_uti
        ids = ("id", record.trade_id), ("uti", record.uti), ("uti", former)
        names = [(record.sender, *one) for one in ids if one[1]]
        history = next((by_name[name] for name in names if name in by_name), [])
        found += [] if history else [history]
        history.append(record)
        by_name.update(dict.fromkeys(names, history))
    place = {record: number for number, record in enumerate(records)}
    return (sorted(history, key=place.__getitem__) for history in found)


def standing(history: list[TradeInput]) -> list[TradeInput]:
    """The records that no error record has withdrawn, oldest first. None, if the new one was."""
    left: list[TradeInput] = []
    has_new = any(record.action in NEW_ACTIONS for record in history)
    for record in history:
        if record.action != ERROR:
            left.append(record)
        else:
            left = [one for one in left if one.reported_at != record.reported_at]
    if has_new and all(record.action not in NEW_ACTIONS for record in left):
        return []
    return sorted(left, key=lambda one: (one.action not in NEW_ACTIONS, one.reported_at or 0))


def date_as(record: TradeInput, new: TradeInput | None) -> None:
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


def second_sides(records: list[TradeInput]) -> Iterator[TradeInput]:
    """One who reports for both parties has two records of each trade."""
    waiting: defaultdict[Hashable, list[TradeInput]] = defaultdict(list)
    for record in records:
        alike = waiting[record.uti, record.traded_at, frozenset(record.fields.items())]
        first = alike[0] if alike else None
        if first and first.sender != record.sender and not differences(first, record):
            alike.remove(first)
            yield record
        else:
            alike.append(record)
