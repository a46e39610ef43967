"""A dismissal closes an item as it then stood. With new evidence it is another item, and open."""

from hashlib import sha256
from typing import TYPE_CHECKING

from cpml_uti.ledger.events import Event
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.receipts import Progress

if TYPE_CHECKING:
    from cpml_uti.ledger.needs import Need


def ground_of(trade: TradeState, need: "Need") -> str:
    """A digest of what the item rests on, which a merge into another ledger leaves as it is."""
    pair, line, receipt = trade.latest_pair, need.line, need.receipt
    facts: list[object] = [need.kind, need.uti or trade.uti]
    if pair:
        facts += sorted((pair.buyer.code or "", pair.seller.code or ""))
    if need.kind != "agree":  # `share` lists old trades too, and that shows nothing new
        facts.append(need.why)
    if line:
        facts += [line.sender, line.regime, len(line.history.stamped)]
    elif need.kind == "resolve":
        facts += [trade.their_uti, *trade.agreement.disputed_terms]
    if receipt:
        is_verdict = receipt.shows in (Progress.REJECTED, Progress.UNPAIRED)
        facts += [receipt.uti, receipt.other_party, is_verdict and receipt.time]
    return sha256("\n".join(map(str, facts)).encode()).hexdigest()[:16]


def dismissal_of(trade: TradeState, need: "Need") -> Event | None:
    return trade.dismissals.get(ground_of(trade, need)) if trade.dismissals else None
