"""What an opened document of any format offers. docs/architecture.md says how to add one."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence

from cpml_uti.inputs.xml.splicer import Plan
from cpml_uti.model.findings import Finding, Refused, error
from cpml_uti.model.receipts import Receipts
from cpml_uti.model.trade import TradeInput, Wanted
from cpml_uti.schemes.slips import Slip

# From a trade's UTI, or the findings that refuse it, to the answer. It must pickle.
Replier = Callable[[str | None, Sequence[Finding]], bytes]


class Content:
    """One opened input. This base class stands for key fields with no file behind them."""

    document_id: str | None = None

    def trades(self, wanted: Wanted) -> Iterable[TradeInput]:
        """The trades, each passed through its scheme's `identify`. A fault is in the trade.

        Raises Refused only for a file that is read as a stream, and proves to be broken.
        """
        return ()

    def heading(self) -> TradeInput | None:
        """Its channel, version and usage, for a file that is refused before its trades are read."""
        return None

    def schema_findings(self) -> list[Finding]:
        """The faults of the whole input against its schema."""
        return []

    def rule_findings(self) -> list[Finding]:
        """The breaches of the business rules. The input may have failed its schema."""
        return []

    def trades_to_validate(self) -> Iterable[TradeInput]:
        """The trades, as far as they can be checked where a party may be in no list."""
        return self.trades(Wanted())

    def plan(self, trades: Sequence[TradeInput]) -> Plan:
        raise Refused(error("no-slot", "This kind of input has no place for a UTI."))

    def holdings(self, trades: Sequence[TradeInput] | None = None) -> Counter[Hashable]:
        """What the file is about. An output may replace a file only if it holds all that too.

        The caller gives the `trades` if it has read them already.
        """
        return Counter(
            (one.action, one.traded_at, one.document_id, *(one.fields.values() or [one.uti]))
            for one in trades or self.trades(Wanted())
        )

    def receipts(self) -> Receipts | None:
        """What a reporting service says in an answer."""
        return None

    def replier(self) -> Replier | None:
        return None

    def slips(self, trade: TradeInput) -> Iterable[Slip]:
        """The slips that only the whole input shows. It may add the trade's origins."""
        return ()

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        """A finding whose path is a field's name, or `sender`, with its place in this input."""
        return finding
