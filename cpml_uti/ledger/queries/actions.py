"""The ways to deal with an item of the work list, as data that the shell and the page each word."""

from dataclasses import dataclass
from typing import Any

from cpml_uti.ledger.events import Received
from cpml_uti.ledger.generator import VENUE
from cpml_uti.ledger.needs import Need, is_ours_alone
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.trade import ECM
from cpml_uti.schemes.registry import are_of_clones

Arguments = dict[str, str | int | bool | list[str] | list[int] | None]


@dataclass(frozen=True, slots=True)
class Action:
    """A command and its arguments, by their names in the service. The person gives any None."""

    text: str
    command: str
    arguments: Arguments

    def to_dict(self) -> dict[str, Any]:
        return {"text": self.text, "command": self.command, "arguments": dict(self.arguments)}


_REPORTS = {
    "N": "a new report (action N)",
    "M": "the modification (action M)",
    "E": "the error report (action E)",
    "C": "the termination (action C)",
}


def actions_for(need: Need, trade: TradeState, party: str | None) -> tuple[Action, ...]:
    kind, why, wrong, line, receipt = need
    if wrong:
        return _correcting(trade, wrong, why)
    if line and kind == "report":
        return _reporting(trade, why, (line.regime or "").upper(), receipt)
    if receipt:
        return _at_the_repository(trade, why, receipt)
    if why == "other-side":
        return _following_other_side(trade)
    if not trade.uti and trade.generator and trade.generator.why == VENUE:
        party = trade.generator.party or party  # the counterparty waits for it too
    if party is None:
        return (_setting("Record the UTI that the other side has", trade, None),)
    if kind == "chase":
        return (
            _agreeing("Ask for their list, and take it in", party),
            _setting("Or enter the UTI that they sent", trade, None),
        )
    if kind == "resolve":
        return _resolving(trade, party)
    agreeing = _agreeing("Ask for their list, and take it in", party)
    told = Action(
        "Or record that they have confirmed it",
        "ledger agreed",
        {"trades": [trade.number], "reason": None},
    )
    if trade.agreement.is_listed:
        return agreeing, told
    sharing = _sharing("Send them our list", party)
    if kind == "send":
        return (sharing,)
    return sharing, _agreeing("Then take in theirs", party), told


def _reporting(
    trade: TradeState, why: str, regime: str, rejection: Received | None
) -> tuple[Action, ...]:
    if why == "unconfirmed":
        text = f"Ask for the receipt of its {regime} report, and take it in"
        return (_tracking(f"{text}. If the report never arrived, send it again first"),)
    if rejection:
        report = _REPORTS.get(rejection.action or "", "the report")
        text = f"Mend what was refused. Then stamp and send {report} again"
    else:
        text = f"Stamp and send a new {regime} report (action N)"
    elsewhere = _tracking("Or, if it went out another way, take in that file or its receipt")
    actions = Action(text, "stamp", {"file": None}), elsewhere
    if rejection and rejection.action is None and trade.uti in trade.reports.standing:
        # A table does not say which report it refused, and sending one again would repeat that.
        text = "Or, if it refused only a repeat of a report that stands, record that"
        closing: Arguments = {"trades": [trade.number], "kind": "report", "reason": None}
        return (*actions, Action(text, "ledger dismiss", closing))
    return actions


def _at_the_repository(trade: TradeState, why: str, receipt: Received) -> tuple[Action, ...]:
    if why == "another-uti":
        return (
            _setting("If that record is this trade, take its UTI", trade, receipt.uti),
            _tracking("Or have it reported under ours, and take in the receipt"),
        )
    if why == "another-party":
        text = "Have the report corrected to our counterparty. Then take in the next state report"
    else:
        text = (
            "Ask them to report it under this UTI, with both LEIs. Then take in the next "
            "reconciliation report"
        )
    return (_tracking(text),)


def _tracking(text: str) -> Action:
    return Action(text, "track", {"file": None})


def _correcting(trade: TradeState, wrong: str, why: str) -> tuple[Action, ...]:
    text = f"Stamp and send an error report (action E) under {wrong}"
    if why == "new-report":
        text = "Stamp and send a new report (action N)"
    elif why in ("cancelled", "novated"):
        text = (
            f"Stamp and send a termination (action C) or an error report (action E) under {wrong}"
        )
    elif trade.is_alive and trade.uti not in trade.reports.new_under:
        text += ", and then a new report"
        if are_of_clones(trade.scheme, wrong, trade.uti):
            text += ". If a clone stands reported under the new UTI, withdraw that report first"
    return (
        Action(text, "stamp", {"file": None}),
        Action(
            "Or record that it was corrected elsewhere",
            "ledger withdrawn",
            {"trade": trade.number, "uti": wrong, "reason": None},
        ),
    )


def _following_other_side(trade: TradeState) -> tuple[Action, ...]:
    ending = "its cancellation" if trade.came_by(ECM) else "an error report (action E)"
    texts = (
        f"Its other side is cancelled. If the trade is off, stamp and send {ending} for this side",
        "Or, if the trade stands, stamp a higher version of the other side's confirmation",
    )
    return tuple(Action(text, "stamp", {"file": None}) for text in texts)


def _resolving(trade: TradeState, party: str) -> tuple[Action, ...]:
    theirs = trade.their_uti
    if trade.other_side:
        return (_setting("Take the UTI of its other side", trade, theirs),)
    if trade.has_other_terms:
        terms = ", ".join(trade.agreement.disputed_terms)
        text = (
            f"The terms differ{terms and f' in {terms}'}. Once that is mended, take in their list"
        )
        if not trade.uti:
            return (_agreeing(text, party),)
        return (_agreeing(text, party), _sharing("Or send them ours again", party, True))
    is_listed = trade.agreement.is_listed
    if is_ours_alone(trade):
        return (
            _sharing("We generate this UTI: ask them to take ours", party, is_listed),
            _agreeing("Then take in their new list", party),
        )
    return (
        _setting("Take their UTI", trade, theirs),
        _sharing("Or ask them to take ours", party, is_listed),
        _agreeing("If they take ours, take in their new list", party),
    )


def _sharing(text: str, party: str, again: bool = False) -> Action:
    return Action(text, "share", {"party": party, "again": again})


def _agreeing(text: str, party: str) -> Action:
    return Action(text, "agree", {"file": None, "party": party})


def _setting(text: str, trade: TradeState, uti: str | None) -> Action:
    return Action(text, "ledger set", {"trade": trade.number, "uti": uti, "reason": None})
