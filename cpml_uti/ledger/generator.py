"""Who generates a trade's UTI, in the order of Article 7(3) of Regulation (EU) 2022/1860."""

from cpml_uti.ledger.events import Generator
from cpml_uti.model.findings import Advice, Finding, advised, note, quoted
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party import BOTH as BOTH
from cpml_uti.parties.party import THEM as THEM
from cpml_uti.parties.party import US as US
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme

CLEARED, VENUE, AGREEMENT = "cleared", "venue", "agreement"
REASONS = {
    CLEARED: "the trade is exchange-traded, so the clearing house or member generates",
    VENUE: "the trade was done on a venue, which generates",
    "test": "it is a Test trade, for which no clearing house or venue will send a UTI",
    AGREEMENT: "the party list says so, in the column generates",
    "not-emir": "physical power and gas are outside EMIR, so both sides compute the hash",
    "no-class": "a party has no EMIR class or is in a third country, so both compute the hash",
    "financial": "it is the only financial counterparty (FC)",
    "threshold": "it alone is above the clearing threshold (NFC+)",
    "lei-order": "both have the same class, and its LEI sorts first when reversed",
}
"""Each `why` in words."""
OUTSIDE_EMIR = Generator(BOTH, "not-emir", BOTH)
_TEST, _NO_CLASS = Generator(BOTH, "test", BOTH), Generator(BOTH, "no-class", BOTH)
_RANKS: dict[str | None, int] = {"FC": 0, "NFC+": 1, "NFC-": 2}
"""Of two classes, the one with the lower rank generates."""


def generator_of(trade: TradeInput, scheme: Scheme, settings: Settings) -> Generator | None:
    """The first line that applies. None where the rules do not, or our side is not known."""
    if settings.generator != "rules" or not scheme.has_lei_prefix or trade.is_brokers:
        return None
    owner, parties = trade.owner or trade.sender, settings.parties
    if not owner:
        return None
    is_cleared = trade.is_cleared or scheme.is_cleared(trade.fields)
    if is_cleared or trade.venue:
        return _by_market(trade, is_cleared, owner, settings)
    if not (trade.buyer and trade.seller):
        return None
    if "generates" in parties.filled_columns and (agreed := _by_agreement(trade, owner, settings)):
        return agreed
    if not trade.is_emir_report and scheme.is_power_or_gas(trade.fields):
        return OUTSIDE_EMIR
    if "emir_class" not in parties.filled_columns:
        return _NO_CLASS
    return _by_class(trade, trade.buyer, trade.seller, settings)


def _by_market(trade: TradeInput, is_cleared: bool, owner: str, settings: Settings) -> Generator:
    """The clearing house or the venue, unless the party list lets us compute the UTI."""
    parties = settings.parties
    if is_cleared:
        market = Generator(None, CLEARED, THEM)
        agreed = parties.generates(parties.other_than(owner, trade.buyer, trade.seller))
    else:
        market = Generator(trade.venue, VENUE, THEM)
        agreed = parties.generates(trade.venue, *sorted(trade.brokers))
        agreed = agreed or (THEM if trade.venue in settings.venues else None)
    if agreed == US:
        return Generator(parties.lei_or_code(owner), AGREEMENT, US)
    if agreed == BOTH:
        return Generator(BOTH, AGREEMENT, BOTH)
    return _TEST if trade.usage == "Test" and not agreed else market


def _by_agreement(trade: TradeInput, owner: str, settings: Settings) -> Generator | None:
    parties = settings.parties
    if settings.senders and parties.generates(trade.sender) == THEM:
        writer = parties.lei_or_code(trade.sender or "")
        if writer not in map(parties.lei_or_code, settings.senders):  # it is their own document
            return Generator(writer, AGREEMENT, THEM)
    other = parties.other_than(owner, trade.buyer, trade.seller)
    if not (agreed := parties.generates(other)):
        return None
    if agreed == BOTH:
        return Generator(BOTH, AGREEMENT, BOTH)
    named = {US: owner, THEM: other, "seller": trade.seller, "buyer": trade.buyer}.get(agreed)
    return _alone(named and parties.lei_or_code(named), AGREEMENT, trade, settings)


def _by_class(trade: TradeInput, buyer: str, seller: str, settings: Settings) -> Generator:
    parties = settings.parties
    buyers, sellers = _RANKS.get(parties.emir_class(buyer)), _RANKS.get(parties.emir_class(seller))
    if buyers is None or sellers is None:
        return _NO_CLASS
    buyer, seller = parties.lei_or_code(buyer), parties.lei_or_code(seller)
    if buyers == sellers:
        return _alone(min(buyer, seller, key=lambda lei: lei[::-1]), "lei-order", trade, settings)
    why = "financial" if _RANKS["FC"] in (buyers, sellers) else "threshold"
    return _alone(buyer if buyers < sellers else seller, why, trade, settings)


def _alone(party: str | None, why: str, trade: TradeInput, settings: Settings) -> Generator:
    """We generate for the book's party, for those that we act for, and for our other entities."""
    ours = [trade.owner, trade.sender, *settings.senders]
    if trade.on_behalf_of == "Buyer_And_Seller":
        ours += [trade.buyer, trade.seller]
    is_ours = party in [settings.parties.lei_or_code(code) for code in ours if code]
    return Generator(party, why, US if is_ours else THEM)


def prefix_of(trade: TradeInput, scheme: Scheme, by: Generator | None, settings: Settings) -> str:
    """What goes before the hash of a new UTI."""
    if by and by.side == US and by.party:
        return by.party
    return scheme.prefix(trade.key or trade.fields, settings.prefix_choice)


def to_compute(generator: Generator) -> str:
    """The way out for a firm that need not wait for this generator."""
    return (
        "If you have agreed to compute it, write both under generates in the party list's row of "
        f"the {'venue' if generator.why == VENUE else 'counterparty'}."
    )


def remark_on(
    trade: TradeInput, scheme: Scheme, generator: Generator | None, settings: Settings
) -> Finding | None:
    """A note for a trade with no UTI that is hashed, although another party may generate."""
    if generator is _TEST:
        row = "counterparty" if trade.is_cleared or not trade.venue else f"venue {trade.venue}"
        return note(
            "other-generator",
            "This Test trade is hashed, but a Live one would await the UTI of its clearing house "
            f"or venue. To hash those too, write both under generates in the party list's row of "
            f"the {row}.",
        )
    if generator or trade.is_brokers or not scheme.has_lei_prefix:
        return None
    if settings.generator == "hash":
        return _done_on(trade.venue) if trade.venue and not trade.is_cleared else None
    if not trade.sender and _may_be_one_sides(trade, scheme, settings.parties):
        message = "By the party list one side alone generates, so its UTI may be another than this."
        return advised(
            note("other-generator", message), Advice("To say which is yours, {}.", "sender")
        )
    return None


def _done_on(venue: str) -> Finding:
    message = (
        f"The trade was done on the venue {quoted(venue)}, which normally generates its UTI. If "
        "the venue has sent one, put that in."
    )
    advice = Advice("To wait for the venue's, {}.", "generator", "rules")
    return advised(note("other-generator", message), advice)


def _may_be_one_sides(trade: TradeInput, scheme: Scheme, parties: Parties) -> bool:
    if parties.filled_columns.isdisjoint(("generates", "emir_class")):
        return False
    if agreed := parties.generates(trade.buyer, trade.seller):
        return agreed != BOTH
    classes = (parties.emir_class(code or "") for code in (trade.buyer, trade.seller))
    return all(one in _RANKS for one in classes) and not scheme.is_power_or_gas(trade.fields)
