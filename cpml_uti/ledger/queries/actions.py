"""The ways to deal with an item of the work list, as data that the shell and the page each word."""

from dataclasses import dataclass
from typing import Any

from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import is_ours_alone


@dataclass(frozen=True, slots=True)
class Action:
    """A command and its arguments, by their names in the service. The person gives any None."""

    text: str
    command: str
    arguments: dict[str, str | int | bool | None]

    def to_dict(self) -> dict[str, Any]:
        return {"text": self.text, "command": self.command, "arguments": dict(self.arguments)}


def actions_for(
    kind: str, trade: TradeState, party: str | None, wrong: str | None
) -> tuple[Action, ...]:
    if wrong:
        return _correcting(trade, wrong)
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
        {"trade": trade.number, "reason": None},
    )
    if trade.agreement.is_listed:
        return agreeing, told
    sharing = _sharing("Send them our list", party)
    if kind == "send":
        return (sharing,)
    return sharing, _agreeing("Then take in theirs", party), told


def _correcting(trade: TradeState, wrong: str) -> tuple[Action, ...]:
    text = "Stamp and send a new report (action N)"
    if wrong in trade.reports.standing:
        text = f"Stamp and send an error report (action E) under {wrong}"
        text += ", and then a new report" if trade.is_alive else ""
    return (
        Action(text, "stamp", {"file": None}),
        Action(
            "Or record that it was corrected elsewhere",
            "ledger withdrawn",
            {"trade": trade.number, "uti": wrong, "reason": None},
        ),
    )


def _resolving(trade: TradeState, party: str) -> tuple[Action, ...]:
    theirs = trade.their_uti
    if trade.other_side:
        return (_setting("Take the UTI of its other side", trade, theirs),)
    if theirs == trade.uti or trade.agreement.disputed_terms:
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
    )


def _sharing(text: str, party: str, again: bool = False) -> Action:
    return Action(text, "share", {"party": party, "again": again})


def _agreeing(text: str, party: str) -> Action:
    return Action(text, "agree", {"file": None, "party": party})


def _setting(text: str, trade: TradeState, uti: str | None) -> Action:
    return Action(text, "ledger set", {"trade": trade.number, "uti": uti, "reason": None})
