"""The trades that `share` lists, for each counterparty, scheme and entity of ours."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from cpml_uti.ledger.queries.selection import Selection
from cpml_uti.ledger.queries.trades import in_order
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import LISTED, UNLISTED, sharing_of, stored_parties
from cpml_uti.ledger.stores.base import Store
from cpml_uti.parties.party_list import Parties


class Addressed(NamedTuple):
    """What makes one table."""

    party: str
    scheme: str
    entity: str


def tables(store: Store, parties: Parties, codes: Collection[str]) -> dict[Addressed, list[int]]:
    """For each, the keys of its trades' parties."""
    found: dict[Addressed, list[int]] = {}
    for key, described in stored_parties(store).items():
        party = described.counterparty(parties)
        if party and (not codes or party in codes):
            table = Addressed(party, described.scheme, described.entity(parties))
            found.setdefault(table, []).append(key)
    return dict(sorted(found.items()))


def to_list(store: Store, keys: list[int], since: str, again: bool) -> Iterator[list[TradeState]]:
    wanted = [UNLISTED, LISTED] if again else [UNLISTED]
    selection = Selection("states", "trade")
    selection.where("parties {among} AND sharing {among}", keys, wanted)
    if since:
        selection.where("trade_date >= ?", since)
    for trades in in_order(store, selection.pages(store)):
        yield [trade for trade in trades if sharing_of(trade) in wanted]


def changed_after(store: Store, seq: int) -> set[int]:
    return {trade for (trade,) in store.select("SELECT trade FROM {events} WHERE seq > ?", [seq])}
