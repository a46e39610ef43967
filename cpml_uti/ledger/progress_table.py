"""What the tables of present states hold about reports. All of it follows from the events.

- `progress` has a row for each line of `progress.py`.
- `tracked` has a row for each report that the repository holds and that raises no question. A
  daily file's record that agrees with it needs no event to be read.
- `seen` has the trade dates of each book's new reports, the books that have had an acceptance,
  and the names of REMIT files.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from cpml_uti.ledger.events import Received, Statement
from cpml_uti.ledger.needs import needs_of
from cpml_uti.ledger.progress import Line, lines_of
from cpml_uti.ledger.receipt_rules import known_stamp, other_party, pairing_of, reconciled
from cpml_uti.ledger.report_history import NEW, parties_of, regimes_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.receipts import EMIR, Progress
from cpml_uti.model.trade import NEW_ACTIONS, REPORTING
from cpml_uti.parties.party_list import Parties

BOOKS, ACCEPTING = "books", "books with an acceptance"
"""Their values are a regime and a party, with a space between."""
_ACCEPTED = (Progress.ACCEPTED, Progress.PAIRED, Progress.UNPAIRED)
_NO_LIST = Parties()
_IDS = ("document_id", "version", "trade_id", "record", "sha256")
_TERMS = ("buyer", "seller", "trade_date", "traded_at", "hash", "key_data", "values", "amounts")
_all_but_ids_and_terms = attrgetter(*(one for one in Statement._fields if one not in _IDS + _TERMS))


def new_reports_of(book: str) -> str:
    return f"new reports {book}"


def file_named(name: str) -> str:
    """Its values are what the DocumentIDs of that file's records begin with."""
    return f"file {name}"


class Outline(NamedTuple):
    """A trade's rows, without its number, its day and its parties."""

    work: list[tuple[str, int]]
    lines: list[tuple[str, str, str, str, int]]
    seen: list[tuple[str, str | None]]
    """None stands for its day."""


class Outlines:
    """Most new trades differ only in what no outline depends on, and so can share one."""

    def __init__(self) -> None:
        self._of_new: dict[object, Outline] = {}

    def of(self, trade: TradeState) -> Outline:
        if len(trade.events) > 1:
            return outline_of(trade)
        event, first = trade.events[0], trade.first
        key = (
            (event.origin.time, event.other_uti, bool(trade.uti), trade.standing, trade.regime),
            (_all_but_ids_and_terms(first), first.file_name and first.sha256),
        )
        return self._of_new.get(key) or self._of_new.setdefault(key, outline_of(trade))


def outline_of(trade: TradeState) -> Outline:
    lines = lines_of(trade)
    needs = needs_of(trade, lines)
    work = Counter(need.kind for need in needs if need.kind != "report")
    rows = [
        (
            *(line.sender, line.regime or "", str(line.progress or ""), line.history.sent or ""),
            sum(need.line is line and need.kind == "report" for need in needs),
        )
        for line in lines
    ]
    return Outline(list(work.items()), rows, list(_seen(trade, lines)))


def tracked_rows(trade: TradeState) -> Iterator[tuple[object, ...]]:
    for party in trade.reporting_parties:
        for (sender, regime, uti), history in trade.histories.items():
            is_in_question = history.rejections or history.stray or history.is_end_accepted
            is_its_own = (sender, regime, uti) == (party.best_code, EMIR, trade.uti)
            if is_its_own and history.is_held and not is_in_question and not trade.is_void:
                pairing = "".join(pairing_of(one) for _, one in reconciled(history)[-1:])
                known = other_party(trade, party, _NO_LIST), known_stamp(history), pairing
                yield trade.number, uti, sender, trade.trade_id, *known


def _seen(trade: TradeState, lines: Sequence[Line]) -> Iterator[tuple[str, str | None]]:
    """These are never taken out, so they rest on single events and not on the present state."""
    for line in lines:
        if line.regime:
            yield BOOKS, f"{line.regime} {line.sender}"
    is_live = trade.book.usage == "Live"
    for event in trade.events:
        source = event.source
        if isinstance(source, Statement) and source.channel in REPORTING:
            if source.file_name:
                yield file_named(source.file_name), (source.document_id or "").partition(":")[0]
            if is_live and source.action in NEW_ACTIONS and event.uti:
                for regime in regimes_of(source, trade.regime):
                    for party in parties_of(source):
                        book = f"{regime} {party.best_code}"
                        yield (
                            new_reports_of(book),
                            source.trade_date if len(trade.events) > 1 else None,
                        )
        elif isinstance(source, Received) and is_live and trade.ever_had(source.uti):
            yield from _shown_by(source, trade.first.trade_date)


def _shown_by(receipt: Received, day: str | None) -> Iterator[tuple[str, str | None]]:
    if receipt.shows and not receipt.other_party:
        book = f"{receipt.regime} {receipt.party.best_code}"
        if receipt.action in (NEW, None):
            yield new_reports_of(book), day
        if receipt.shows in _ACCEPTED:
            yield ACCEPTING, book
