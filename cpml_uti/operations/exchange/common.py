"""What `share`, `agree` and `todo` have in common: the ledger, the party and the recent trades."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from datetime import date, timedelta

from cpml_uti.ledger import lookup
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.pages import PAGE
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import SetupError
from cpml_uti.operations.admin.ledger import Ledger, in_turns, opened
from cpml_uti.options.settings import Settings

RECENT_DAYS = 30


def named_ledger(settings: Settings) -> AbstractContextManager[Ledger]:
    """It is never made: an empty one would say that there is nothing to do."""
    if settings.ledger is None:
        raise SetupError("Give --ledger: the ledger in which the trades were stamped.")
    return opened(settings.ledger, create=False)


def first_day(since: date | str | None, today: date) -> str:
    usual = max(today, date.min + timedelta(RECENT_DAYS)) - timedelta(RECENT_DAYS)
    return lookup.days_of(None, usual if since is None else since, None)[0]


def party_codes(party: str | None, settings: Settings, option: str = "--party") -> set[str]:
    return set() if party is None else set(lookup.codes_of(party, settings.parties, option))


def trades_numbered(ledger: Ledger, numbers: Collection[int]) -> Iterator[Trade]:
    """In order, a page at a time, so that a writer never waits for long."""
    ordered = sorted(numbers)

    def pages(store: Store) -> Iterator[Collection[Trade]]:
        for start in range(0, len(ordered), PAGE):
            yield whole_trades(store, ordered[start : start + PAGE])

    for page in in_turns(ledger, pages):
        yield from page


def whole_trades(store: Store, numbers: Collection[int]) -> Collection[Trade]:
    trades: dict[int, Trade] = {}
    for event in store.related(Keys(trades=numbers)):
        if event.trade in trades:
            trades[event.trade].events.append(event)
        else:
            trades[event.trade] = Trade(event)
    return trades.values()
