"""What every format offers. docs/architecture.md says how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from cpml_uti.model.findings import Finding, Refused, error
from cpml_uti.model.trade import TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.slips import Slip

# From a trade's UTI, or the findings that refuse it, to the answer. It must pickle.
Replier = Callable[[str | None, Sequence[Finding]], bytes]


class Plan(Protocol):
    """How to write a file's UTIs in. It must pickle, since it outlives the parsed file."""

    def filled(self, utis: Sequence[str | None]) -> bytes:
        """`utis` has one for each of the file's trades, in order."""


class Content:
    """One opened input. This base class stands for key fields with no file behind them."""

    document_id: str | None = None

    def trades(self, wanted: Wanted) -> Iterable[TradeInput]:
        """The trades, each passed through its scheme's `identify`. A fault is in the trade.

        Raises Refused only for a file that is read as a stream, and proves to be broken.
        """
        return ()

    def schema_findings(self) -> list[Finding]:
        """The faults of the whole input against its schema."""
        return []

    def rule_findings(self) -> list[Finding]:
        """The breaches of the business rules. The input may have failed its schema."""
        return []

    def trade_checks(self) -> Iterable[Finding]:
        """For `validate`: the findings that `trades` puts in the trades of a file with many."""
        return ()

    def plan(self, trades: Sequence[TradeInput]) -> Plan:
        raise Refused(error("no-slot", "This kind of input has no place for a UTI."))

    def replier(self) -> Replier | None:
        return None

    def slips(self, trade: TradeInput) -> Iterable[Slip]:
        """The slips that only the whole input shows. It may add the trade's origins."""
        return ()

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        """A finding whose path is a field's name, or `sender`, with its place in this input."""
        return finding


class Format(ABC):
    """Made once for a run, and shared by its threads. Raises SetupError for a wrong setting."""

    def __init__(self, settings: Settings) -> None:  # noqa: B027
        """Load whatever the settings name."""

    def recognises(self, data: bytes) -> bool:
        """Whether a file that starts with these bytes is in this format."""
        return False

    @abstractmethod
    def open(self, data: bytes, settings: Settings) -> Content:
        """Raises Refused."""

    def salvage(self, data: bytes, trade: TradeInput) -> None:  # noqa: B027
        """Give `trade` the IDs that a broken input still shows."""


REGISTERED: list[type[Format]] = []
"""Each is asked in turn. An input that none recognises is read as CpML."""
