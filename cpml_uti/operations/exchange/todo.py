"""`todo`: what a person must do, the most urgent first. It changes nothing."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Unpack

from cpml_uti.ledger import lookup
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.work import KINDS, Work, urgency
from cpml_uti.ledger.work import WorkItem as WorkItem
from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.operations.admin.ledger import Ledger, reading, several
from cpml_uti.operations.exchange.common import (
    first_day,
    named_ledger,
    party_codes,
    trades_numbered,
)
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports.records import optional_report

WORK_COLUMNS = (
    *("kind", "uti", "former_uti", "trade_id", "document_id", "counterparty", "trade_date"),
    *("due", "overdue", "counterparty_name", "their_uti", "standing", "scheme", "number"),
)


@dataclass(frozen=True, slots=True)
class WorkCount:
    """How many items one counterparty has of one kind."""

    kind: str
    counterparty: str | None
    counterparty_name: str | None
    items: int
    overdue: int


def todo(
    *,
    kind: str | Collection[str] = (),
    since: date | str | None = None,
    at: datetime | str | None = None,
    **options: Unpack[keywords.Todo],
) -> list[WorkItem]:
    """The work list of a `ledger` as it is now, or `at` a time. One with no offset is UTC.

    `since` is the first trade date of the kind `agree`: by default, 30 days before.
    """
    return work_list(Settings.of("todo", keywords.Todo, options), kind, since, at)


def work_list(
    settings: Settings,
    kind: str | Collection[str] = (),
    since: date | str | None = None,
    at: datetime | str | None = None,
) -> list[WorkItem]:
    with optional_report(settings.report, WORK_COLUMNS, settings.parties) as add:
        items = sorted(_items(settings, kind, since, at), key=urgency)
        add(items)
    return items


def work_counts(ledger: Ledger, settings: Settings) -> dict[str, tuple[int, int]]:
    """For each kind, how many items there are now, and how many of them are overdue."""
    everyones = replace(settings, ledger=ledger, party=None, sender=None)
    counts = Counter((item.kind, item.overdue) for item in _items(everyones, (), None, None))
    return {kind: (counts[kind, False] + counts[kind, True], counts[kind, True]) for kind in KINDS}


def by_kind_and_party(items: Iterable[WorkItem]) -> list[WorkCount]:
    """Within a kind, in the order of each counterparty's first item."""
    groups: dict[tuple[str, str | None, str | None], list[bool]] = {}
    for item in items:
        key = item.kind, item.counterparty, item.counterparty_name
        groups.setdefault(key, []).append(item.overdue)
    counts = [WorkCount(*key, len(late), sum(late)) for key, late in groups.items()]
    return sorted(counts, key=lambda count: KINDS.index(count.kind))


def _items(
    settings: Settings,
    kind: str | Collection[str],
    since: date | str | None,
    at: datetime | str | None,
) -> Iterator[WorkItem]:
    kinds = _kinds(kind)
    now = datetime.now(UTC) if at is None else datetime.fromisoformat(lookup.moment("--at", at))
    first = first_day(since, now.date())
    work = Work(now, first, settings.calendar, settings.parties)
    parties = party_codes(settings.party, settings)
    senders = party_codes(settings.sender, settings, "--sender")
    with named_ledger(settings) as ledger:
        numbers = set(reading(ledger, lambda store: store.with_work()))
        if "agree" in kinds:
            numbers.update(reading(ledger, lambda store: store.dated(first)))
        for trade in trades_numbered(ledger, numbers):
            if not senders or _is_from(trade, senders):
                for item in work.items(trade):
                    if item.kind in kinds and (not parties or item.counterparty in parties):
                        yield item


def _kinds(given: str | Collection[str]) -> Sequence[str]:
    kinds = several(given)
    if unknown := set(kinds) - set(KINDS):
        raise SetupError(f"--kind takes {', '.join(KINDS)}, not {quoted(min(unknown))}.")
    return kinds or KINDS


def _is_from(trade: Trade, codes: set[str]) -> bool:
    """What an agent sent for a party is that party's too."""
    return any({f.sender, f.sender_lei, f.book, f.book_code} & codes for f in trade.inputs)
