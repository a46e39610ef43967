"""In whose book a row counts. A document names its sender, and a row does not."""

from collections.abc import Sequence

from cpml_uti.model.findings import Refused, either, error, quoted
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named


class Senders:
    """Our entities. If both sides of a trade are ours, the one that is named first has it."""

    def __init__(self, codes: Sequence[str], parties: Parties) -> None:
        self._codes, self._parties, self._main_code = codes, parties, parties.main_code
        self._by_main_code = [(parties.main_code(code), code) for code in codes]

    def __bool__(self) -> bool:
        return bool(self._codes)

    def of(self, trade: TradeInput) -> str | None:
        """None if it is not known to be the trade of any."""
        sides = self._main_code(trade.buyer or ""), self._main_code(trade.seller or "")
        for main_code, code in self._by_main_code:
            if main_code in sides:
                return code
        is_only_one = len(self._codes) == 1
        return self._codes[0] if is_only_one and not self._is_anothers(trade) else None

    def _is_anothers(self, trade: TradeInput) -> bool:
        """An archive's row may name no parties, and an unlisted code may be our own."""
        try:
            scheme_named(trade.scheme).party(self._parties, self._codes[0])
        except Refused:
            return False
        return bool(trade.fields.get("buyer") and trade.fields.get("seller"))

    def assign(self, trade: TradeInput) -> None:
        """Give the trade its sender, or else an error."""
        sender = self.of(trade)
        trade.sender = trade.owner = sender or self._codes[0]
        if len(self._codes) > 1:
            sides = {self._main_code(trade.buyer or ""), self._main_code(trade.seller or "")}
            trade.is_within_group = sides <= {code for code, _ in self._by_main_code}
        if sender is None:
            message = (
                f"Neither the buyer nor the seller is {either(map(quoted, self._codes))}, so it is "
                "not known whose trade this is. Correct the row, or put all of a firm's codes "
                "in one row of the party list."
            )
            trade.findings.append(error("bad-value", message, path="sender"))
