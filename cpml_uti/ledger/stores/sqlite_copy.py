"""The copy that is left beside a SQLite file before its format changes."""

import filecmp
import os
import shutil
import sqlite3
from contextlib import closing, suppress
from itertools import count

from cpml_uti.delivery.system import sync
from cpml_uti.ledger.stores.sqlite_link import reconnect


def leave_copy(path: str, version: int) -> str:
    """The caller holds the write lock and has written nothing. Gives the copy's path.

    An earlier copy is never overwritten: the ledger may have been restored from an older backup.
    """
    stem = f"{path}.format-{version}"
    draft = f"{stem}.draft"
    try:
        _write(path, draft)
        for number in count(1):  # pragma: no branch
            name = stem if number == 1 else f"{stem}.{number}"
            if not os.path.lexists(name):
                os.rename(draft, name)
                break
            if filecmp.cmp(draft, name, shallow=False):
                break
    finally:
        with suppress(OSError):
            os.unlink(draft)
    sync(os.path.dirname(path))
    return name


def _write(path: str, draft: str) -> None:
    with suppress(FileNotFoundError):
        os.unlink(draft)
    os.close(os.open(draft, os.O_CREAT | os.O_EXCL, 0o600))
    # Through SQLite: closing the ledger's file in any other way drops this process's locks on it.
    with closing(reconnect(path)) as source, closing(sqlite3.connect(draft)) as copy:
        copy.executescript("PRAGMA journal_mode = OFF; PRAGMA fullfsync = ON")
        source.backup(copy)
    with suppress(PermissionError):  # some file systems have no modes
        shutil.copymode(path, draft)
