"""`ledger import`: an export or a table of history, all or nothing."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from functools import partial
from itertools import islice
from typing import IO

from cpml_uti.files import PathLike
from cpml_uti.findings import Finding, Refused, SetupError
from cpml_uti.ledger import exporting
from cpml_uti.ledger.history_table import HistoryTable
from cpml_uti.ledger.merging import merge
from cpml_uti.ledger.report import MOST_FINDINGS, LedgerReport, capped
from cpml_uti.ledger.sqlite import SIGNATURE, SqliteStore
from cpml_uti.ledger.store import Store
from cpml_uti.parties import Parties, PartyLists
from cpml_uti.sheets.dates import DATE_ORDERS
from cpml_uti.sheets.opening import head, open_binary, unreadable

# Appends to a store and yields what conflicts.
_Addition = Callable[[Store], Iterator[Finding]]


def import_into(
    store: Store,
    lock: AbstractContextManager[object],
    source: PathLike | bytes | IO[bytes],
    parties: PartyLists,
    date_order: str | None,
) -> LedgerReport:
    if date_order not in (None, *DATE_ORDERS):
        raise SetupError("--date-order takes dmy, mdy or ymd.")
    try:
        with ExitStack() as stack:
            # Read before the ledger is locked: a pipe may be slow, and an export may be cut off.
            file = _seekable(source, stack)
            if head(file, len(SIGNATURE)) == SIGNATURE:
                raise unreadable("The file is a database. Import its `ledger export` instead.")
            if exporting.is_export(file):
                addition: _Addition = partial(merge, _staged(file, stack))
            else:
                addition = HistoryTable(file, Parties.of(parties), date_order).add_to
            with lock:
                return store.exclusively(lambda: _add(addition, store))
    except Refused as refusal:
        return LedgerReport(findings=capped(list(dict.fromkeys(refusal.findings))))


def _seekable(source: PathLike | bytes | IO[bytes], stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str | os.PathLike | bytes):
        return stack.enter_context(open_binary(source))
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(source, copy)
    return copy


def _staged(file: IO[bytes], stack: ExitStack) -> Store:
    """On disk, where a trade's events can be found together however large the export is."""
    staged = stack.enter_context(closing(SqliteStore(None)))

    def fill() -> None:
        for page in exporting.read(file):
            staged.append(page)

    staged.exclusively(fill)
    return staged


def _add(addition: _Addition, store: Store) -> LedgerReport:
    end = store.last_seq()
    if conflicts := list(islice(addition(store), MOST_FINDINGS + 1)):
        raise Refused(*conflicts)
    counting = (
        "SELECT count(*), count(CASE WHEN trade = seq THEN 1 END) FROM {events} WHERE seq > ?"
    )
    ((events, trades),) = store.select(counting, [end])
    return LedgerReport(trades=trades, events=events)
