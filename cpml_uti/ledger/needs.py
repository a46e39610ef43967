"""What a person must do about one trade, as far as its own events show it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpml_uti.ledger.dismissals import dismissal_of
from cpml_uti.ledger.events import Received
from cpml_uti.ledger.generator import US
from cpml_uti.ledger.progress import Line, lines_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.receipts import Progress

WHY_TO_REPORT: dict[Progress | None, str] = {
    Progress.REJECTED: "rejected",
    Progress.DUE: "due",
    Progress.SENT: "unconfirmed",
}


class Need(NamedTuple):
    """Some become work only with age, or where a regime is followed: see `queries/work.py`."""

    kind: str
    why: str
    uti: str | None = None
    """The one whose report is to be corrected."""
    line: Line | None = None
    receipt: Received | None = None
    """The one that has caused it."""


def is_ours_alone(trade: TradeState) -> bool:
    """Whether we generate its UTI, and the other side does not."""
    return trade.generator is not None and trade.generator.side == US


def needs_of(
    trade: TradeState, lines: Sequence[Line] | None = None, with_dismissed: bool = False
) -> list[Need]:
    """`lines` are its own, where they are at hand."""
    if trade.book.usage != "Live":
        return []
    lines = lines_of(trade) if lines is None else lines
    needs = list(_corrections(trade)) if trade.reports.ever else []
    reports = list(_reports(lines, bool(needs))) if trade.is_alive and trade.uti else []
    standing = trade.standing if trade.needs_agreeing else None
    if standing == "disputed":
        needs.append(Need("resolve", "terms" if trade.has_other_terms else "uti"))
    elif standing and trade.linked and trade.has_lost_other_side:
        needs.append(Need("resolve", "other-side"))
        standing = None
    is_disputed = standing == "disputed" and not dismissal_of(trade, needs[-1])
    if trade.has_receipts and not is_disputed and (difference := _at_the_repository(trade, lines)):
        needs.append(difference)
    if standing and not trade.uti:
        needs.append(Need("chase", "awaited"))
    if standing == "open" and is_ours_alone(trade):
        needs.append(Need("send", standing))
    elif standing and standing != "agreed" and not needs:
        needs.append(Need("agree", standing))
    if trade.dismissals and not with_dismissed:
        return [need for need in needs + reports if not dismissal_of(trade, need)]
    return needs + reports


def _corrections(trade: TradeState) -> Iterator[Need]:
    for uti in trade.to_correct:
        if uti not in trade.reports.standing:
            why = "new-report"
        elif uti != trade.uti:
            why = "former-uti"
        else:
            why = "void" if trade.is_void else "cancelled" if trade.is_cancelled else "novated"
        rejections = (one.rejection for one in trade.histories_under(uti))
        yield Need("correct", why, uti, receipt=next(filter(None, rejections), None))


def _reports(lines: Sequence[Line], is_to_correct: bool) -> Iterator[Need]:
    for line in lines:
        why = WHY_TO_REPORT.get(line.progress)
        is_untimed = line.progress is Progress.SENT and not line.history.sent
        # A correction ends in a new report anyway.
        if why and not (is_untimed or (is_to_correct and line.progress is Progress.DUE)):
            yield Need("report", why, None, line, line.cause)


def _at_the_repository(trade: TradeState, lines: Sequence[Line]) -> Need | None:
    for line in lines:
        if stray := line.history.stray:
            why = "another-party" if trade.ever_had(stray.uti) else "another-uti"
            return Need("resolve", why, None, line, stray)
    for line in lines:
        is_over = not trade.is_alive or trade.is_novated or line.history.is_terminated
        if line.progress is Progress.UNPAIRED and not is_over:
            return Need("resolve", "unpaired", None, line, line.cause)
    return None
