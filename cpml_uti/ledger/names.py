"""What an input's trade ID or number shows about the trades that it may be."""

from functools import cached_property

from cpml_uti.ledger import days, evidence
from cpml_uti.ledger.events import Statement
from cpml_uti.ledger.id_numbers import has_number, keys_to_look_up, may_be_one_id, number_key
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import TradeState


class Names:
    def __init__(self, statement: Statement, known: KnownTrades) -> None:
        self._statement, self._known, self._keys = statement, known, keys_to_look_up(statement)

    @cached_property
    def are_numbers_trusted(self) -> bool:
        """Whether its sender's DocumentIDs hold the trade's number, and not a mere counter."""
        return evidence.shows_trade_numbers(
            self._known.evidence(evidence.of_numbers(self._statement))
        )

    def with_same_number(self) -> list[TradeState]:
        """In any scheme."""
        trades = (one for key in self._keys for one in self._known.by_number_key.get(key, ()))
        return [
            trade
            for trade in dict.fromkeys(trades)
            if not trade.is_void
            and trade.book.usage == self._statement.book.usage
            and any(number_key(seen) in self._keys for seen in self._named(trade))
        ]

    def _named(self, trade: TradeState) -> list[Statement]:
        """An ID is its sender's own. Where a trade has one, its DocumentIDs do not count."""
        own = [s for s in trade.sightings.values() if s.sender.is_same(self._statement.sender)]
        return [seen for seen in own if seen.trade_id] or own

    def both_have_ids(self, trade: TradeState) -> bool:
        return bool(self._statement.trade_id and trade.trade_ids_of_sender(self._statement))

    def is_number_firm(self, trade: TradeState) -> bool:
        return self.both_have_ids(trade) or self.are_numbers_trusted

    def is_asked_for_by_number(self, trade: TradeState) -> bool:
        """Whether an input of this commit has its channel and terms, and that trade's number."""
        known, statement = self._known, self._statement
        return not evidence.shows_counter(known.evidence(evidence.of_numbers(statement))) and any(
            (statement.channel, statement.hash, number_key(seen)) in known.asking_numbers
            for seen in self._named(trade)
        )

    def has_linked_by_id(self, channel: str) -> bool:
        is_own = channel == self._statement.channel
        return is_own or bool(self._known.evidence(evidence.of_ids(self._statement, channel)))

    def ids_separate(self, trade: TradeState) -> bool:
        own = self._statement.trade_id or ""
        return any(
            one.is_told_apart_from(self._statement)
            and not any(may_be_one_id(own, its) for its in one.trade_ids_of_sender(self._statement))
            and any(self.has_linked_by_id(seen.channel) for seen in self._named(one))
            for one in filter(None, (trade, trade.under_other_scheme))
        )

    def numbers_separate(self, trade: TradeState) -> bool:
        """Where just one of the two has a trade ID, and the other is a confirmation."""
        theirs = [seen for seen in self._named(trade) if has_number(seen)]
        if not (theirs and has_number(self._statement)) or bool(theirs[0].trade_id) == bool(
            self._statement.trade_id
        ):
            return False
        return self.are_numbers_trusted and all(number_key(s) not in self._keys for s in theirs)

    def separate_all_of(self, reach: int) -> bool:
        """Whether they separate it from every trade of that reach, which then need not be read."""
        statement = self._statement
        if not (reach & days.book_of(statement) and statement.sender.is_same(statement.book.owner)):
            return False
        if statement.trade_id and reach & days.HAS_ID:
            channels = [channel for channel, bit in days.CAME_BY.items() if reach & bit]
            have_numbers = bool(reach & days.HAS_NUMBER) and has_number(statement)
            return have_numbers and all(map(self.has_linked_by_id, channels))
        is_comparable = reach & days.HAS_NUMBER and bool(reach & days.HAS_ID) != bool(
            statement.trade_id
        )
        return bool(is_comparable and has_number(statement) and self.are_numbers_trusted)
