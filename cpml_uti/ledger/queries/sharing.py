"""The trades that `share` lists, for each counterparty and scheme."""

from collections.abc import Collection, Iterator

from cpml_uti.ledger.queries.selection import Selection
from cpml_uti.ledger.queries.trades import in_order
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import LISTED, UNLISTED, sharing_of, stored_parties
from cpml_uti.ledger.stores.base import Store
from cpml_uti.parties.party_list import Parties


def readers(
    store: Store, parties: Parties, codes: Collection[str]
) -> dict[tuple[str, str], list[int]]:
    """By counterparty and scheme, the keys of their trades' parties."""
    found: dict[tuple[str, str], list[int]] = {}
    for key, described in stored_parties(store).items():
        party = described.counterparty(parties)
        if party and (not codes or party in codes):
            found.setdefault((party, described.scheme), []).append(key)
    return dict(sorted(found.items()))


def to_list(store: Store, keys: list[int], since: str, again: bool) -> Iterator[list[TradeState]]:
    wanted = [UNLISTED, LISTED] if again else [UNLISTED]
    selection = Selection("states", "trade")
    selection.where("parties {among} AND trade_date >= ? AND sharing {among}", keys, since, wanted)
    for trades in in_order(store, selection.pages(store)):
        yield [trade for trade in trades if sharing_of(trade) in wanted]
