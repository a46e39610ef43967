"""A trade's progress: one line for each party that we report for, and each regime."""

from typing import NamedTuple

from cpml_uti.ledger.events import Happened, Received
from cpml_uti.ledger.generator import VENUE
from cpml_uti.ledger.report_history import ReportHistory, Subject
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.receipts import REMIT, Progress
from cpml_uti.schemes.regimes import serves_remit

_NOTHING = ReportHistory()


class Line(NamedTuple):
    """As far as the trade's own events show it.

    `due` holds only if the regime is followed and we report it: `queries/progress.py` knows that.
    """

    sender: str
    regime: str | None
    """None for a trade that falls under neither."""
    progress: Progress | None
    history: ReportHistory = _NOTHING

    @property
    def cause(self) -> Received | None:
        """The receipt that has made it rejected or unpaired."""
        if self.progress is Progress.REJECTED:
            return self.history.rejection
        return self.history.pairing if self.progress is Progress.UNPAIRED else None


def lines_of(trade: TradeState) -> list[Line]:
    """A trade with several records has each line on the one that knows most."""
    lines = _own_lines(trade)
    if not trade.linked:
        return lines
    rivals = [
        (line[:2], _weight(other, line))
        for other in _other_records(trade)
        if not other.book.is_same(trade.book)
        for line in _own_lines(other)
    ]
    return [
        line
        for line in lines
        if all(key != line[:2] or weight < _weight(trade, line) for key, weight in rivals)
    ]


def _other_records(trade: TradeState) -> list[TradeState]:
    found = [trade]
    for one in found:
        found += [other for other in one.linked if other not in found]
    return found[1:]


def _weight(trade: TradeState, line: Line) -> tuple[object, ...]:
    history, is_of_regime = line.history, serves_remit(trade.scheme) == (line.regime == REMIT)
    is_reported = history.stands or bool(history.rejection)
    is_its_book = trade.book.owner.best_code == line.sender
    facts = is_reported, bool(history.receipts), not trade.is_void, bool(history.progress)
    return *facts, is_of_regime, is_its_book, -trade.number


def _own_lines(trade: TradeState) -> list[Line]:
    if trade.book.usage != "Live":
        return []
    own, lines = trade.regime, {}
    for party in trade.reporting_parties:
        if not (trade.book.is_brokers and party.is_same(trade.book.owner)):
            sender = party.best_code or ""
            lines[sender, own] = Line(sender, own, _unreported(trade, own))
    for (sender, regime, uti), history in trade.histories.items():
        if uti == trade.uti and (history.progress or history.stray or regime == own):
            progress = history.progress or (None if history.is_exempt else _unreported(trade, own))
            if not (trade.is_alive or history.stands):
                progress = Progress.ENDED
            lines[sender, regime] = Line(sender, regime, progress, history)
            lines.pop((sender, None), None)
        elif history.stands and Subject(sender, regime, trade.uti) not in trade.histories:
            progress = Progress.DUE if trade.is_alive else Progress.ENDED
            lines.setdefault((sender, regime), Line(sender, regime, progress))
    return list(lines.values())


def _unreported(trade: TradeState, regime: str | None) -> Progress | None:
    if not trade.is_alive:
        return Progress.ENDED if regime else None
    if regime is None or (regime == REMIT and _is_brokered(trade)):
        return None
    is_corrected_elsewhere = any(
        event.happened is Happened.WITHDRAWN and event.uti == trade.uti != event.other_uti
        for event in trade.events
    )
    return Progress.SENT if is_corrected_elsewhere else Progress.DUE


def _is_brokered(trade: TradeState) -> bool:
    """Under REMIT the broker or the venue reports it."""
    return any(
        seen.is_brokered or (seen.generator and seen.generator.why == VENUE)
        for record in (trade, *trade.linked)
        for seen in record.statements
    )
