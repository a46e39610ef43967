"""What the rules need of a database."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.stored_format import KEYS_OF_COLUMN
from cpml_uti.model.findings import Finding, LedgerError, error
from cpml_uti.settings.options import ExistingLedger

Result = TypeVar("Result")

PATIENCE_SECONDS = 120
RESTORE = "Restore the ledger from a backup or an export."


def missing_indexes(table: str, present: Collection[str]) -> list[Finding]:
    advice = "Export the ledger and import it into a new one."
    return [
        error("index-damaged", f"The index {table}_{column} is missing or unusable. {advice}")
        for column in KEYS_OF_COLUMN
        if f"{table}_{column}" not in present
    ]


class MissingLedger(LedgerError):
    """There is no ledger at the location, and none was to be made."""

    def __str__(self) -> str:
        if isinstance(self.args[-1], ExistingLedger):
            return (
                f"There is no ledger at {self.args[0]}, which the settings file names. Correct "
                "that, or run `cpml-uti init` in the file's folder to start a new ledger at 01."
            )
        return f"There is no ledger at {self.args[0]}. Check --ledger."


class Keys(NamedTuple):
    """`hashes` finds the hashes of terms and of UTIs, as `registry.split` gives them."""

    document_ids: Collection[str] = ()
    trade_ids: Collection[str] = ()
    hashes: Collection[str] = ()
    trades: Collection[int] = ()


class Store(Protocol):
    """Every method raises LedgerError where the database fails."""

    name: str
    created: bool

    def exclusively(self, work: Callable[[], Result]) -> Result:
        """Run `work` as the only writer, and commit durably. It may be run again from the start."""

    def related(self, keys: Keys) -> list[Event]:
        """All events, in order, of each trade that has an event with one of the keys."""

    def last_seq(self) -> int: ...

    def append(self, events: Sequence[Event]) -> None: ...

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        """The rows of a query with `{events}` for the table and `?` for each value."""

    def damage(self) -> list[Finding]:
        """What the database itself finds wrong."""

    def close(self) -> None: ...
