"""Finding trades by what a person types, and paging through the audit trail."""

from collections.abc import Collection, Iterator
from datetime import date as Day
from itertools import chain

from cpml_uti.ledger import lookup
from cpml_uti.ledger.views import LedgerEvent, LedgerTrade
from cpml_uti.operations.admin.ledger import Ledger, in_turns
from cpml_uti.parties.party_list import Parties


def search(
    ledger: Ledger,
    text: str | None,
    parties: Parties,
    *,
    date: Day | str | None = None,
    since: Day | str | None = None,
    until: Day | str | None = None,
    party: str | None = None,
    clones: bool = False,
    standing: Collection[str] = (),
    newest_first: bool = False,
    after: int | None = None,
) -> Iterator[LedgerTrade]:
    """As `Ledger.trades`, of those that `text` fits. It is for looking, never for changing."""
    codes = [] if party is None else lookup.codes_of(party, parties)
    wanted = lookup.Filter(lookup.days_of(date, since, until), codes, clones, standing, text or "")
    pages = in_turns(
        ledger, lambda store: lookup.listed(store, wanted, parties, after, newest_first)
    )
    return chain.from_iterable(pages)


def audit_trail(
    ledger: Ledger,
    *,
    since: Day | str | None = None,
    until: Day | str | None = None,
    run: str | None = None,
    account: str | None = None,
    newest_first: bool = False,
    after: int | None = None,
) -> Iterator[tuple[int, LedgerEvent]]:
    """As `Ledger.events`, each with the cursor that `after` takes."""
    condition = lookup.event_condition(since, until, run, account)
    pages = in_turns(
        ledger, lambda store: lookup.numbered_events(store, *condition, after, newest_first)
    )
    return chain.from_iterable(pages)
