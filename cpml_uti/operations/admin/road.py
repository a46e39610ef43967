"""All that there is to know of one trade, and of what one run began."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime

from cpml_uti.ledger.queries.audit import begun_by
from cpml_uti.ledger.queries.trades import Numbered, named_by
from cpml_uti.ledger.queries.views import LedgerTrade, shown_in_full
from cpml_uti.ledger.queries.work import WorkFilter, WorkItem, WorkList
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import with_numbers
from cpml_uti.operations.admin.ledger import Ledger, reading
from cpml_uti.operations.admin.mend import pages_of
from cpml_uti.options.settings import Settings


@dataclass(frozen=True)
class Road:
    """`linked` are its other identifier and its other side, and `work` the items of all of them."""

    trade: LedgerTrade
    linked: list[LedgerTrade]
    work: list[WorkItem]
    corrections: list[str]
    """Those of `set`, `void` and `free` that would not be refused out of hand."""


@dataclass(frozen=True)
class RunState:
    """How many trades the run began, and how many of those are void."""

    began: int
    void: int
    may_be_freed: bool
    """Whether some still hold a number, and no UTI of them is known to have left the firm."""


def road_of(ledger: Ledger, settings: Settings, number: str) -> Road | None:
    store = reading(ledger)
    trades = named_by(store, Numbered.of(number))
    if not trades:
        return None
    for trade in trades:  # it grows as it is walked
        trades += [other for other in trade.linked if other not in trades]
    # Not `work_list`, which refuses a restored ledger. Its trades can still be looked at.
    days, now = WorkingDays(settings.calendar), WorkFilter(datetime.now(UTC), "")
    work = WorkList(store, now, days, settings.parties, settings.remit_days)
    own, *linked = (shown_in_full(trade, settings.parties, store) for trade in trades)
    items = [item for trade in trades for item in work.items_of(trade)]
    return Road(own, linked, items, _corrections(trades[0]))


def _corrections(trade: TradeState) -> list[str]:
    corrections = [] if trade.is_void else ["set", "void"]
    return corrections if trade.is_freed or trade.has_left_the_firm else [*corrections, "free"]


def void_among(ledger: Ledger, numbers: Collection[int]) -> list[int]:
    trades = with_numbers(reading(ledger), [number for number in numbers if number > 0])
    return sorted(number for number, trade in trades.items() if trade.is_void)


def run_state(ledger: Ledger, run: str) -> RunState | None:
    """None if it has recorded nothing."""
    store = reading(ledger)
    if (numbers := begun_by(store, run)) is None:
        return None
    void = freed = used = 0
    for page, known in pages_of(store, numbers):
        for trade in map(known.by_number.__getitem__, page):
            void += trade.is_void
            freed += trade.is_freed
            used += trade.has_left_the_firm
    return RunState(len(numbers), void, freed < len(numbers) and not used)
