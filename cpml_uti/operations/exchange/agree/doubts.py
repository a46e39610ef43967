"""Why a file for `agree` may show nothing about the other side."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from cpml_uti.ledger import messages
from cpml_uti.ledger.entries import Entry
from cpml_uti.ledger.events import Exchange
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Finding, advised, doubt, quoted
from cpml_uti.operations.exchange.agree.reading import TheirRecord
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.uti_forms import has_known_form

_OWN_LIST = advised(
    doubt("own-file", "This is a table that we wrote, so it shows nothing. Take in theirs."),
    Advice("If it is theirs and quotes our trade IDs, {}.", "column", "receiver_reference=HEADER"),
)


class Doubts:
    """`ours` are our trades with the party. Our own list would make each of them look agreed."""

    def __init__(self, ours: Collection[TradeState], parties: Parties) -> None:
        self._ours, self._main_code = ours, parties.main_code
        self._books = {parties.main_code(trade.book.name or "") for trade in ours}
        self._disputed = {trade.agreement.their_uti for trade in ours}

    def about(self, reads: Sequence[TheirRecord]) -> dict[Entry, list[Finding]]:
        found = defaultdict(list)
        unsigned = defaultdict(list)
        for _, entry, theirs, document in reads:
            if not (entry and theirs):
                continue
            writer = None if theirs.is_brokers else theirs.owner
            if writer and self._main_code(writer) in self._books:
                found[entry].append(_own_document(writer) if document else _OWN_LIST)
            if not document:
                if not writer:
                    unsigned[entry.sha256].append(entry)
                is_known = entry.uti in self._disputed or entry.ever_had_by
                if not (is_known or has_known_form(entry.uti)):
                    found[entry].append(messages.odd_uti(entry.uti))
        for entries in unsigned.values():
            if self._is_as_we_wrote(entries):
                for entry in entries:
                    found[entry].append(_OWN_LIST)
        return found

    def _is_as_we_wrote(self, entries: list[Entry]) -> bool:
        """A table that does not say whose it is: it has our bytes, or our IDs as its own."""

        def fits(entry: Entry, trade: TradeState) -> bool:
            has_our_ids = entry.their_id and (entry.their_id, entry.our_id) in (
                (trade.trade_id, None),
                (trade.trade_id, trade.their_trade_id),
            )
            is_our_list = any(
                isinstance(event.source, Exchange)
                and event.source.file_name
                and event.source.sha256 == entry.sha256
                for event in trade.events
            )
            is_our_document = entry.document_id and entry.document_id in trade.highest
            return bool(has_our_ids or is_our_list or is_our_document)

        # Only the rows count by which a trade could come to look agreed.
        held = {
            one: [t for t in one.ever_had_by if t in self._ours and t.standing != "agreed"]
            for one in entries
        }
        verdicts = [any(fits(one, t) for t in trades) for one, trades in held.items() if trades]
        return bool(verdicts) and all(verdicts)


def _own_document(owner: str) -> Finding:
    message = f"This is a document of {quoted(owner)}, our own side, so it shows nothing."
    advice = Advice("To record a UTI that it carries, {}.", command="stamp")
    return advised(doubt("own-file", message), advice)
