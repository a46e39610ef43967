"""The two ways in which a known trade's UTI changes, which all the rules share."""

from cpml_uti.ledger import messages, refusals
from cpml_uti.ledger.events import Happened, Input, Source, Statement, version_of
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.findings import Refused
from cpml_uti.model.trade import ECM, ERROR


def adoption(known: KnownTrades, trade: TradeState, source: Input, uti: str) -> Change | None:
    """The UTI in an input replaces its trade's, unless that would go backwards."""
    if uti == trade.uti:
        return None
    is_error_report = isinstance(source, Statement) and source.action == ERROR
    if trade.is_settled or trade.ever_had(uti) or _has_uti_of_higher_version(trade, source):
        explain = messages.never_reported if is_error_report else messages.superseded
        raise Refused(explain(trade, uti))
    refusals.if_anothers(known, trade, source, uti)
    # An error report says that its UTI is wrong, so the next report must not get that one.
    if trade.uti and is_error_report:
        raise Refused(messages.never_reported(trade, uti))
    return Change(trade, Happened.REPLACED if trade.uti else Happened.RECORDED, uti, source)


def settlement(
    trade: TradeState, source: Source, uti: str, is_match: bool = False
) -> Change | None:
    """Fix the trade's UTI, so that only another settlement can change it."""
    if uti != trade.uti or not trade.is_settled or (is_match and trade.standing != "agreed"):
        return Change(trade, Happened.SETTLED, uti, source, is_match=is_match)
    return None


def _has_uti_of_higher_version(trade: TradeState, source: Input) -> bool:
    """What a later version carried stands, in whichever order the versions come."""
    giver = trade.agreement.given_by
    return (
        isinstance(giver, Statement)
        and giver is not trade.first
        and giver.channel == source.channel == ECM
        and giver.document_id == source.document_id
        and version_of(giver) > version_of(source)
    )
