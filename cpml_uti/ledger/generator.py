"""Who generates a trade's UTI, in the order of Article 7(3) of Regulation (EU) 2022/1860."""

from cpml_uti.ledger.events import Generator
from cpml_uti.model.findings import Advice, Refused, advised, error, quoted
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named

US, THEM, BOTH = "us", "them", "both"
_FINANCIAL, _ABOVE_THRESHOLD, _THIRD_COUNTRY = "FC", "NFC+", "third-country"
REASONS = {
    "cleared": "the trade is exchange-traded, so the clearing house or member generates",
    "venue": "the trade was done on a venue, which generates",
    "agreement": "the party list says so, in the counterparty's column generates",
    "not-emir": "a physical commodity trade is outside EMIR, so both sides compute the hash",
    "financial": "it is the only financial counterparty (FC)",
    "threshold": "it alone is above the clearing threshold (NFC+)",
    "lei-order": "both have the same class, and its LEI sorts first when reversed",
}
"""Each `why` in words."""


def generator_of(trade: TradeInput, settings: Settings) -> Generator:
    """The first line that applies. Raises Refused where the party list does not say enough."""
    scheme, lei = scheme_named(trade.scheme), settings.parties.lei_or_code
    if trade.is_cleared or scheme.is_cleared(trade.fields):
        return Generator(None, "cleared", THEM)
    venues = sorted(trade.brokers.intersection(map(lei, settings.venue_brokers)))
    if trade.venue or venues:
        return Generator(trade.venue or venues[0], "venue", THEM)
    if not (trade.buyer and trade.seller):
        raise Refused(*trade.obstacles)
    buyer, seller = lei(trade.buyer), lei(trade.seller)
    owner = lei(trade.owner or trade.sender or (settings.sender or "").strip())
    ours = {owner, lei(trade.sender or owner)}
    if trade.on_behalf_of == "Buyer_And_Seller":
        ours |= {buyer, seller}

    def by(party: str | None, why: str) -> Generator:
        return Generator(party, why, BOTH if party == BOTH else US if party in ours else THEM)

    other = {buyer: trade.seller, seller: trade.buyer}.get(owner)
    if other and (agreed := settings.parties.generates(other)):
        named = {US: owner, THEM: lei(other), "seller": seller, "buyer": buyer, BOTH: BOTH}
        return by(named.get(agreed), "agreement")
    if scheme.is_physical(trade.fields):
        return by(BOTH, "not-emir")
    classes = {lei(code): _class_of(code, settings) for code in (trade.buyer, trade.seller)}
    for emir_class, why in ((_FINANCIAL, "financial"), (_ABOVE_THRESHOLD, "threshold")):
        holders = [party for party in classes if classes[party] == emir_class]
        if len(holders) == 1:
            return by(holders[0], why)
    return by(min(buyer, seller, key=lambda party: party[::-1]), "lei-order")


def _class_of(code: str, settings: Settings) -> str:
    emir_class = settings.parties.emir_class(code)
    if emir_class and emir_class != _THIRD_COUNTRY:
        return emir_class
    problem, column = (
        ("is in a third country, whose rules are not known", "generates in the counterparty's row")
        if emir_class
        else ("has no EMIR class", "emir_class in its row, or generates in the counterparty's")
    )
    message = f"It is not known who generates this trade's UTI: {quoted(code)} {problem}."
    advice = Advice(f"In the party list, fill the column {column}, and {{}}.", "parties")
    raise Refused(advised(error("unknown-generator", message), advice))
