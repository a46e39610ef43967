"""What the rules need of a database."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.stored_format import INDEXES, Dialect
from cpml_uti.ledger.stores.waiting import Waits
from cpml_uti.model.findings import Finding, LedgerError, error
from cpml_uti.options.settings import ExistingLedger

Result = TypeVar("Result")

RESTORE = "Restore the ledger from a backup or an export."


def missing_indexes(sql: Dialect, version: int, present: Collection[str]) -> list[Finding]:
    """The table of marked trades is one too: an import makes it anew."""
    wanted = [f"{sql.events}_{name}" for name in INDEXES[version]] + [sql.work] * (version > 1)
    advice = "Export the ledger and import it into a new one."
    return [
        error("index-damaged", f"The index {name} is missing or unusable. {advice}")
        for name in wanted
        if name not in present
    ]


class MissingLedger(LedgerError):
    """There is no ledger at the location, and none was to be made."""

    def __init__(self, name: str, location: str = "") -> None:
        if isinstance(location or name, ExistingLedger):
            super().__init__(
                f"There is no ledger at {name}, which the settings file names. Correct that, or "
                "run `cpml-uti init` in the file's folder to start a new ledger at 01."
            )
        else:
            super().__init__(f"There is no ledger at {name}. Check --ledger.")


class Keys(NamedTuple):
    """`hashes` finds the hashes of terms and of UTIs, as `registry.split` gives them.

    `times` finds `traded_at`. `bare_trade_ids` finds trade IDs `without_leading_zeros`.
    """

    document_ids: Collection[str] = ()
    trade_ids: Collection[str] = ()
    hashes: Collection[str] = ()
    trades: Collection[int] = ()
    times: Collection[str] = ()
    bare_trade_ids: Collection[str] = ()
    without: Collection[int] = ()
    """Trades to leave out, since the caller has them."""


class Store(Protocol):
    """Every method raises LedgerError where the database fails."""

    name: str
    created: bool
    format_version: int
    upgraded_copy: str | None
    """Where the file was copied to, if this store upgraded it."""
    waits: Waits

    def exclusively(self, work: Callable[[], Result]) -> Result:
        """Run `work` as the only writer, and commit durably. It may be run again from the start."""

    def related(self, keys: Keys) -> list[Event]:
        """All events, in order, of each trade that has an event with one of the keys."""

    def last_seq(self) -> int: ...

    def append(self, events: Sequence[Event]) -> None:
        """Within `exclusively`. It upgrades a ledger of format 1 first."""

    def mark(self, work: Mapping[int, bool]) -> None:
        """After `append`: whether each of these trades, by its number, needs a person now."""

    def with_work(self) -> list[int]:
        """The marked trades, in order. It may name some that need nobody."""

    def dated(self, since: str) -> list[int]:
        """The trades that have an event with this trade date or a later one, in order."""

    def has_book(self, scheme: str, book: str) -> bool:
        """Whether the book has a Live trade that is not freed. It may read the whole ledger."""

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        """The rows of a query with `{events}` for the table and `?` for each value.

        The table has the newest format's columns, whatever the ledger's format.
        """

    def upgrade(self) -> str | None:
        """Bring it to the newest format, if it is not there. Gives the copy's path, if any."""

    def probe(self) -> None:
        """Raise what a write would raise now, and record nothing."""

    def interrupt(self) -> None:
        """From any thread, at shutdown: this wait and each later one soon raise LedgerError."""

    def damage(self) -> list[Finding]:
        """What the database itself finds wrong."""

    def close(self) -> None: ...
