"""`ledger events`: the audit trail."""

from collections.abc import Iterable, Iterator
from datetime import date

from cpml_uti.ledger.events import is_storable
from cpml_uti.ledger.queries.arguments import moment_of
from cpml_uti.ledger.queries.selection import Selection
from cpml_uti.ledger.queries.views import LedgerEvent, history_of, view_of_event
from cpml_uti.ledger.state import fold
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.parties.party_list import loosely


def selection_of(
    store: Store,
    since: date | str | None,
    until: date | str | None,
    run: str | None,
    account: str | None,
) -> Selection:
    for setting, text in (("run", run), ("account", account)):
        if text is not None and not (text.strip() and is_storable(text)):
            raise SetupError(f"takes a name, not {quoted(text)}.", setting=setting)
    selection = Selection("events", "seq")
    if since:
        selection.where("time >= ?", moment_of("since", since).isoformat(timespec="milliseconds"))
    if until:
        end = moment_of("until", until, is_end=True)
        selection.where("time <= ?", end.isoformat(timespec="milliseconds"))
    if run:
        selection.where("run = ?", run.strip())
    if account:
        meant = _accounts_named(store, account.strip())
        selection.where("account {among} OR actor {among}", meant, meant, is_indexed=False)
    return selection


def _accounts_named(store: Store, name: str) -> list[str]:
    """Only a name that nobody has exactly is compared loosely, since that reads every event."""
    if store.select("SELECT 1 FROM {events} WHERE ? IN (account, actor) LIMIT 1", [name]):
        return [name]
    known = {
        one for pair in store.select("SELECT DISTINCT account, actor FROM {events}") for one in pair
    }
    return [one for one in known if one and loosely(one) == loosely(name)]


def events_of(store: Store, pages: Iterable[list[int]]) -> Iterator[tuple[int, LedgerEvent]]:
    """Each with the cursor that stands for it."""
    for page in pages:
        rows = store.select("SELECT trade FROM {events} WHERE seq {among}", [page])
        events = store.related(Keys(trades={number for (number,) in rows}))
        shown = {event.seq: view_of_event(event) for event in events if event.trade < 0}
        for trade in fold(events).values():
            shown.update(zip((one.seq for one in trade.events), history_of(trade), strict=True))
        yield from ((seq, shown[seq]) for seq in page)


def begun_by(store: Store, run: str) -> list[int] | None:
    """The numbers of the trades that a run began. None if it has recorded nothing."""
    if not is_storable(run):
        return None
    query = "SELECT seq FROM {events} WHERE run = ?"
    if not store.select(f"{query} LIMIT 1", [run.strip()]):
        return None
    return sorted(seq for (seq,) in store.select(f"{query} AND seq = trade", [run.strip()]))
