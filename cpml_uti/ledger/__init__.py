"""The ledger: the memory of every UTI issued or seen, and the rules that keep them unique."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self, TypeAlias

from cpml_uti.files import PathLike
from cpml_uti.findings import LedgerError, SetupError, quoted
from cpml_uti.ledger import recognition
from cpml_uti.ledger.claims import Claim, Decision, IfUnsure, Policy
from cpml_uti.ledger.deciding import decide_within, load
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.location import is_postgres
from cpml_uti.ledger.rehearsal import RehearsalStore
from cpml_uti.ledger.sqlite import SqliteStore
from cpml_uti.ledger.store import MissingLedger, Store


class Ledger:
    """A SQLite file, made if missing unless `create` is false, or a `postgresql://` URL.

    Threads may share one. Close it, or use it in a `with` block.
    """

    def __init__(self, location: PathLike, *, create: bool = True) -> None:
        self._attach(_open_store(os.fspath(location), create))

    def _attach(self, store: Store) -> None:
        self._store = store
        self._lock = threading.RLock()

    @property
    def name(self) -> str:
        """Where it is, without any password."""
        return self._store.name

    @property
    def created(self) -> bool:
        """Whether opening it made it."""
        return self._store.created

    def close(self) -> None:
        with self._lock:
            self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def decide(self, claims: Sequence[Claim], policy: Policy) -> list[Decision]:
        """Internal: apply the rules to the claims in order, and commit once."""
        with self._lock:
            return self._store.exclusively(lambda: decide_within(self._store, claims, policy))

    def find(self, claim: Claim) -> Trade | None:
        """Internal: the trade that the claim's IDs name. Raises Refused if they name several."""
        with self._lock:
            return recognition.by_ids(load(self._store, [claim]), claim)


LedgerLike: TypeAlias = Ledger | PathLike


def _open_store(location: str, create: bool) -> Store:
    if is_postgres(location):
        try:
            from cpml_uti.ledger.postgres import PostgresStore
        except ImportError:
            raise LedgerError(
                "A PostgreSQL ledger needs psycopg. Run: pip install 'cpml-uti[postgres]'"
            ) from None
        return PostgresStore(location, create)
    if not create and not (os.path.exists(location) and os.path.getsize(location)):
        raise MissingLedger(location)
    return SqliteStore(location)


def _over(store: Store) -> Ledger:
    ledger = Ledger.__new__(Ledger)
    ledger._attach(store)
    return ledger


def scratch_ledger() -> Ledger:
    """An empty ledger that goes when it is closed."""
    return _over(SqliteStore(None))


@contextmanager
def opened(ledger: LedgerLike, *, create: bool = True, dry_run: bool = False) -> Iterator[Ledger]:
    """The ledger that a caller named. Closes only what it opened; a dry run changes nothing."""
    try:
        real = (
            ledger if isinstance(ledger, Ledger) else Ledger(ledger, create=create and not dry_run)
        )
    except MissingLedger:
        if not dry_run:
            raise
        real = scratch_ledger()
    try:
        if dry_run:
            with _over(RehearsalStore(real._store, real._lock)) as rehearsal:
                yield rehearsal
        else:
            yield real
    finally:
        if real is not ledger:
            real.close()


def default_location() -> str:
    """The ledger that serves Test documents where none is named."""
    import platformdirs

    return os.path.join(platformdirs.user_data_dir("cpml-uti", appauthor=False), "test-ledger.db")


def policy_of(if_unsure: IfUnsure, settle: bool, record_only: bool) -> Policy:
    if if_unsure not in ("refuse", "new", "same"):
        raise SetupError(f"--if-unsure takes refuse, new or same, not {quoted(str(if_unsure))}.")
    return Policy(if_unsure, settle, record_only)
