"""A job that lacks the firm's settings would change the first part of every new UTI."""

import json
from collections.abc import Iterable
from contextlib import suppress

from cpml_uti.ledger.events import Event, Happened, Statement
from cpml_uti.ledger.generator import BOTH
from cpml_uti.ledger.stores.base import Store
from cpml_uti.model.findings import Advice, LedgerError

_LAST_ISSUED = """
    SELECT uti, seller_lei, (
        SELECT run_details FROM {events} WHERE run = newest.run AND run_details IS NOT NULL LIMIT 1)
    FROM {events} AS newest
    WHERE happened = 'issued' AND usage = 'Live' AND hash || seller_lei IS NOT NULL
        AND coalesce(generates, 'both') = 'both'
    ORDER BY seq DESC LIMIT 1"""


def refuse_to_drop_prefix(store: Store, new: Iterable[Event]) -> None:
    """For a run that states no prefix, before its events are added.

    It is a LedgerError, so that a service logs it, and its clients keep their documents.
    """
    if not any(map(_takes_chosen_prefix, new)):
        return
    for uti, seller, details in store.select(_LAST_ISSUED):
        prefix = "seller" if uti.startswith(seller) else uti[: len(seller)]
        with suppress(ValueError, TypeError, KeyError, RecursionError):  # not every run is kept
            prefix = str(json.loads(details)["settings"]["prefix"])
        if prefix != "seller":
            raise LedgerError(
                f"This run states no prefix, and the last Live UTI, {uti}, was issued under "
                "another than the default. So nothing more was issued.",
                Advice("To go on as before, {}.", "prefix", prefix),
                Advice("To change over, {}.", "prefix", "seller"),
            )


def _takes_chosen_prefix(event: Event) -> bool:
    source = event.source
    return (
        event.happened is Happened.ISSUED
        and isinstance(source, Statement)
        and bool(source.hash and source.seller.lei and source.book.usage == "Live")
        and (source.generator is None or source.generator.side == BOTH)
    )
