"""What this account last saw of a ledger, kept outside it, so that a restore cannot go unnoticed.

Beside the mark lie the latest events, which `ledger resume` puts back.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from typing import Any, NamedTuple

from cpml_uti.delivery.system import holding
from cpml_uti.ledger.stores.base import Store
from cpml_uti.ledger.stores.waiting import tell
from cpml_uti.model.findings import Advice, LedgerError, reason

# Two files of this size hold about 100,000 events.
_LOG_BYTES = 32 * 1024**2
_MOST_EVENTS_AT_ONCE = 100_000
_RESUME = Advice("To bring them back and go on, {}.", command="ledger resume")


class GoneBack(LedgerError):
    """The ledger lacks events that it once had, so it must issue nothing."""


class Seen(NamedTuple):
    seq: int
    event: list[Any]
    """The time, the trade and the UTI of the event with that number."""
    first: list[Any]
    """The same of the ledger's first event, by which it is known in another place."""
    is_mixed: bool = False
    """SQLite has applied the journal of another state to the file."""


class Mark:
    """`place` is the same text for every way of naming the ledger."""

    def __init__(self, store: Store, place: str) -> None:
        import platformdirs

        self._store = store
        self._folder = os.path.join(platformdirs.user_state_dir("cpml-uti", False), "ledgers")
        self._stem = os.path.join(self._folder, sha256(os.fsencode(place)).hexdigest()[:32])
        self._unsaved: Seen | None = None
        """For as long as the folder cannot be written."""

    def _event(self, seq: int) -> list[Any]:
        rows = self._store.select("SELECT time, trade, uti FROM {events} WHERE seq = ?", [seq])
        return list(rows[0]) if rows else []

    def _own(self) -> Seen | None:
        return self._unsaved or _read(self._stem)

    def lost(self) -> tuple[Seen, str] | None:
        """The mark that the ledger has fallen behind, if any, and where its events lie.

        In a place that is new to this account, the ledger may be a backup of a known one.
        """
        marks = [(own, self._stem)] if (own := self._own()) else self._of_other_places()
        behind = [(seen, stem) for seen, stem in marks if not self._holds(seen)]
        return max(behind, default=None)

    def _holds(self, seen: Seen) -> bool:
        return not seen.is_mixed and self._event(seen.seq) == seen.event

    def _of_other_places(self) -> list[tuple[Seen, str]]:
        names, first = [], self._event(1)
        with suppress(OSError):
            names = os.listdir(self._folder) if first else []
        stems = (os.path.join(self._folder, one[:-5]) for one in names if one.endswith(".mark"))
        return [(seen, stem) for stem in stems if (seen := _read(stem)) and seen.first == first]

    def refuse_if_gone_back(self) -> None:
        if not (lost := self.lost()):
            return
        seen, name = lost[0], self._store.name
        if seen.is_mixed:
            raise GoneBack(
                f"The ledger {name} is damaged, and issues nothing: SQLite has applied the journal "
                "of a run that was killed to a file that was copied over it. Copy the backup over "
                "it again, now that the journal is gone.",
                Advice("Then {}.", command="ledger resume"),
            )
        # What was recorded since the restore is newer than the mark.
        query = "SELECT max(seq) FROM {events} WHERE seq < ? AND time <= ?"
        missing = seen.seq - (self._store.select(query, [seen.seq, seen.event[0]])[0][0] or 0)
        raise GoneBack(
            f"The ledger {name} has gone back in time, as after a restore: it lacks {missing:,} "
            f"event{'s' if missing > 1 else ''}, the last of {seen.event[0]}. It would give their "
            "numbers out again, so it issues nothing.",
            _RESUME,
        )

    def advance(self, start: int) -> None:
        """After a commit, and before its UTIs are shown. `start` is where the ledger ended before.

        It also keeps what others have added since, so that the events have no gap.
        """
        store, seen = self._store, None
        try:
            os.makedirs(self._folder, 0o700, exist_ok=True)
            with holding(self._folder):
                own, end = self._own(), store.last_seq()
                if not end or (own and own.seq == end) or self.lost():
                    return
                seen = Seen(end, self._event(end), own.first if own else self._event(1))
                after = max(own.seq if own else start, end - _MOST_EVENTS_AT_ONCE)
                for rows in store.pages_of_rows(after, end):
                    self._keep(rows)
                self._save(seen)
        except LedgerError:
            pass  # the commit stands, and the next one moves the mark
        except OSError as problem:
            if not self._unsaved:
                tell(
                    f"{self._folder} cannot be written: {reason(problem)}. A later run will not "
                    "notice if the ledger is restored. Mend that, or set XDG_STATE_HOME."
                )
            with suppress(LedgerError):
                if not self.lost() and (end := store.last_seq()):
                    self._unsaved = Seen(end, self._event(end), self._event(1))

    def _keep(self, rows: list[Any]) -> None:
        path = f"{self._stem}.events"
        with open(path, "ab", opener=_for_owner) as log:
            # The line starts afresh, in case a crash has cut the one before it short.
            log.write(b"\n" + json.dumps(rows, separators=(",", ":")).encode())
            is_full = log.tell() > _LOG_BYTES
        if is_full:
            os.replace(path, f"{self._stem}.older-events")

    def _save(self, seen: Seen) -> None:
        with open(f"{self._stem}.draft", "w", opener=_for_owner) as file:
            json.dump(seen, file)
        os.replace(f"{self._stem}.draft", f"{self._stem}.mark")
        self._unsaved = None

    def note_mixed(self) -> None:
        self._unsaved = (self._own() or Seen(0, [], []))._replace(is_mixed=True)
        with suppress(OSError):
            os.makedirs(self._folder, 0o700, exist_ok=True)
            self._save(self._unsaved)

    def start_anew(self) -> None:
        """At the ledger's present end. The numbers of the kept events may be used again now."""
        end = self._store.last_seq()
        self._unsaved = Seen(end, self._event(end), self._event(1))
        with suppress(OSError), holding(self._folder):
            for path in _logs(self._stem):
                with suppress(FileNotFoundError):
                    os.unlink(path)
            self._save(self._unsaved)


def kept_events(stem: str) -> Iterator[list[Any]]:
    """Pages of rows, in order. A page that a crash has cut short is left out."""
    last = 0
    for path in _logs(stem):
        with suppress(OSError), open(path, "rb") as log:
            for line in log:
                with suppress(ValueError):
                    if rows := [row for row in json.loads(line) if row[0] > last]:
                        last = rows[-1][0]
                        yield rows


def _logs(stem: str) -> tuple[str, str]:
    return f"{stem}.older-events", f"{stem}.events"


def _read(stem: str) -> Seen | None:
    try:
        with open(f"{stem}.mark", "rb") as file:
            return Seen(*json.load(file))
    except (OSError, ValueError, TypeError):
        return None


def _for_owner(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
