"""A call names a scheme, and the party list says that the counterparty uses another."""

from cpml_uti.model.findings import Finding, doubt, note, quoted
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme


def other_scheme(trade: TradeInput, scheme: Scheme, parties: Parties) -> Finding | None:
    """A doubt for our own row, since `generate` must name one scheme for a whole table.

    For a document the scheme was a free choice, and with no sender it is a plain calculation.
    """
    if "scheme" not in parties.filled_columns or trade.is_emir_report or trade.venue:
        return None
    own, sides = trade.owner or trade.sender, (trade.buyer, trade.seller)
    for party in (parties.other_than(own, *sides),) if own else sides:
        agreed = parties.scheme(party)
        if party and agreed not in (None, scheme.name) and scheme.is_power_or_gas(trade.fields):
            message = (
                f"By the party list, {quoted(party)} uses the scheme {agreed} for physical power "
                f"and gas, and will not compute a UTI of the scheme {scheme.name}. Use {agreed} "
                "for this trade, unless it is reported under EMIR."
            )
            if own and trade.channel == ROW:
                return doubt("other-scheme", message)
            return note("other-scheme", message)
    return None
