"""What this account last saw of a ledger, kept outside it, so that a restore cannot go unnoticed.

Beside the mark lie the latest events, which `ledger resume` puts back. Nothing here is synced: a
power cut can only make the mark older, and never stops a sound ledger.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

from cpml_uti.delivery.system import holding
from cpml_uti.ledger.stores.base import Fingerprint, Rows, Store, fingerprint_of
from cpml_uti.ledger.stores.waiting import tell
from cpml_uti.model.findings import Advice, LedgerError, reason

# Two files of this size hold 50,000 to 100,000 events.
_LOG_BYTES = 32 * 1024**2
_MOST_EVENTS_AT_ONCE = 100_000


class GoneBack(LedgerError):
    """The ledger lacks events that it once had, so it must issue nothing."""


class Seen(NamedTuple):
    """The content of a mark."""

    seq: int
    last: Fingerprint
    """Of the event with that number."""
    first: Fingerprint
    """Of the ledger's first event, by which it is known in another place."""
    name: str
    time: str
    is_mixed: bool = False
    """SQLite has applied the journal of another state to the file."""


class Position(NamedTuple):
    """How a ledger stands to the mark that counts for it, whose files begin with `stem`."""

    seen: Seen | None
    stem: str
    is_behind: bool


class Mark:
    def __init__(self, store: Store) -> None:
        import platformdirs

        self._store = store
        self._folder = os.path.join(platformdirs.user_state_dir("cpml-uti", False), "ledgers")
        self._stem = os.path.join(self._folder, sha256(os.fsencode(store.place)).hexdigest()[:32])
        self._unsaved: Seen | None = None
        """For as long as the folder cannot be written."""

    def position(self) -> Position:
        with holding(self._folder):
            seen, stem = self._unsaved or _read(self._stem), self._stem
        if seen is None:
            seen, stem = self._of_another_place()
        if seen is None:
            return Position(None, stem, False)
        return Position(seen, stem, seen.is_mixed or self._store.fingerprint(seen.seq) != seen.last)

    def _of_another_place(self) -> tuple[Seen | None, str]:
        """In a new place, the ledger may be a backup of a known one: of the copy last used."""
        names, first = [], self._store.fingerprint(1) if self._store.last_seq() else []
        with suppress(OSError):
            names = os.listdir(self._folder) if first else []
        stems = [os.path.join(self._folder, one[:-5]) for one in names if one.endswith(".mark")]
        with holding(self._folder):
            found = [(seen, one) for one in stems if (seen := _read(one)) and seen.first == first]
        if not found:
            return None, self._stem
        seen, stem = max(found, key=lambda one: one[0].time)
        return seen._replace(is_mixed=False), stem

    def refusal(self, position: Position) -> GoneBack:
        seen, name = position.seen, self._store.name
        assert seen
        if seen.is_mixed:
            return GoneBack(
                f"The ledger {name} was damaged, and issues nothing: SQLite has applied the "
                "journal of a run that was killed to a file that was copied over it. Copy the "
                "backup over it again, now that the journal is gone.",
                Advice("Then {}.", command="ledger resume"),
            )
        missing = seen.seq - last_from_before(self._store, seen, seen.seq - 1)
        where = "" if position.stem == self._stem else f" that it had as {seen.name}"
        return GoneBack(
            f"The ledger {name} has gone back in time, as after a restore: it lacks {missing:,} "
            f"event{'s' if missing > 1 else ''}{where}, the last of {seen.last[0]}. It would give "
            "their numbers out again, so it issues nothing.",
            Advice("To bring them back and go on, {}.", command="ledger resume"),
            Advice(f"Only if all of them were trials, delete {position.stem}.mark instead."),
        )

    def advance(self, before: Position, start: int, last_page: Rows) -> None:
        """After a commit, and before its UTIs are shown. The ledger ended at `start` before it.

        It also keeps what others have added since, so that the events have no gap.
        """
        end = last_page[-1][0] if last_page else start
        own = before.seen if before.stem == self._stem else None
        if before.is_behind or end == (own.seq if own else 0):
            return
        with suppress(LedgerError):  # the commit stands, and the next one moves the mark
            if start or not self.position().is_behind:  # an old export may have been imported
                self._move(own, own.seq if own else start, end, last_page)

    def start_anew(self) -> None:
        """At the ledger's present end, with its own latest events: it may be restored again."""
        with suppress(OSError):
            os.unlink(f"{self._stem}.mark")
        self._move(None, 0, self._store.last_seq(), ())

    def _move(self, own: Seen | None, after: int, end: int, last_page: Rows) -> None:
        store = self._store
        last = fingerprint_of(last_page[-1]) if last_page else store.fingerprint(end)
        seen = Seen(end, last, own.first if own else store.fingerprint(1), store.name, _now())
        after = max(after, end - _MOST_EVENTS_AT_ONCE)
        try:
            if not own or self._unsaved:
                self._drop_events_unless_marked()
            for rows in store.pages_of_rows(after, end - len(last_page)):
                self._write(rows)
            self._write(last_page, seen)
        except OSError as problem:
            self._keep_in_memory(seen, problem)

    def _drop_events_unless_marked(self) -> None:
        """They are another ledger's, or their numbers are about to be used again."""
        os.makedirs(self._folder, 0o700, exist_ok=True)
        with holding(self._folder):
            if _read(self._stem) is None:
                for path in filter(os.path.exists, _logs(self._stem)):
                    os.unlink(path)

    def _write(self, rows: Rows, seen: Seen | None = None) -> None:
        older, newer = _logs(self._stem)
        # The line starts afresh, in case a crash has cut the one before it short.
        line = b"\n" + json.dumps(rows, separators=(",", ":"), check_circular=False).encode()
        with holding(self._folder):
            # The mark matters more, so it goes first. Another job's may be further on already.
            if seen and seen.seq >= (_read(self._stem) or seen).seq:
                self._save(seen)
            with open(newer, "ab", opener=_for_owner) as log:
                log.write(line)
                is_full = log.tell() > _LOG_BYTES
            if is_full:
                os.replace(newer, older)
        self._unsaved = None if seen else self._unsaved

    def _save(self, seen: Seen) -> None:
        """In place, since a file system flushes a file that is renamed over another."""
        with open(f"{self._stem}.mark", "r+b", buffering=0, opener=_for_owner) as file:
            file.write(json.dumps(seen).encode() + b"\n")

    def _keep_in_memory(self, seen: Seen, problem: OSError) -> None:
        if not self._unsaved:
            tell(
                f"{self._folder} cannot be written: {reason(problem)}. A later run may not "
                "notice if the ledger is restored. Mend that, or set XDG_STATE_HOME."
            )
        self._unsaved = seen

    def note_mixed(self) -> None:
        seen = (_read(self._stem) or Seen(0, [], [], self._store.name, ""))._replace(is_mixed=True)
        try:
            os.makedirs(self._folder, 0o700, exist_ok=True)
            with holding(self._folder):
                self._save(seen)
        except OSError as problem:
            self._keep_in_memory(seen, problem)


def last_from_before(store: Store, seen: Seen, at_most: int) -> int:
    """The last event that a restore has left. What was recorded since is newer than the mark."""
    query = "SELECT max(seq) FROM {events} WHERE seq <= ? AND time <= ?"
    return store.select(query, [at_most, seen.time])[0][0] or 0


def kept_events(stem: str) -> Iterator[list[Any]]:
    """Rows, in order. A page that a crash has cut short is left out."""
    last = 0
    for path in _logs(stem):
        with suppress(OSError), open(path, "rb") as log:
            for line in log:
                with suppress(ValueError):
                    for row in json.loads(line):
                        if row[0] > last:
                            last = row[0]
                            yield row


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _logs(stem: str) -> tuple[str, str]:
    return f"{stem}.older-events", f"{stem}.events"


def _read(stem: str) -> Seen | None:
    try:
        with open(f"{stem}.mark", "rb") as file:
            return Seen(*json.loads(file.readline()))
    except (OSError, ValueError, TypeError):
        return None


def _for_owner(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o600)
