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
    kind: str, trade: TradeState, party: str | None, dated: str | None, wrong: str | None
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
        return _resolving(trade, party, dated)
    agreeing = _agreeing("Ask for their list, and take it in", party)
    if trade.agreement.is_listed:
        return (agreeing,)
    sharing = _sharing("Send them our list", party, dated)
    return (sharing,) if kind == "send" else (sharing, _agreeing("Then take in theirs", party))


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


def _resolving(trade: TradeState, party: str, dated: str | None) -> tuple[Action, ...]:
    theirs = trade.agreement.their_uti
    if theirs == trade.uti:
        text = "The terms differ. Once one side has amended them, take in their new list"
        return (_agreeing(text, party), _sharing("Or send them ours again", party, dated, True))
    is_listed = trade.agreement.is_listed
    if is_ours_alone(trade):
        return (
            _sharing("We generate this UTI: ask them to take ours", party, dated, is_listed),
            _agreeing("Then take in their new list", party),
        )
    return (
        _setting("Take their UTI", trade, theirs),
        _sharing("Or ask them to take ours", party, dated, is_listed),
    )


def _sharing(text: str, party: str, dated: str | None, again: bool = False) -> Action:
    return Action(text, "share", {"party": party, "since": dated, "again": again})


def _agreeing(text: str, party: str) -> Action:
    return Action(text, "agree", {"file": None, "party": party})


def _setting(text: str, trade: TradeState, uti: str | None) -> Action:
    return Action(text, "ledger set", {"trade": trade.number, "uti": uti, "reason": None})
