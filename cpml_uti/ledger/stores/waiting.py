"""Waiting for a ledger. Every wait has an end, and one of more than a few seconds says so."""

import threading
import time

from cpml_uti.model.findings import LedgerError

# For other writers, who may have much to do.
PATIENCE_SECONDS = 120
# For a server that sends nothing at all.
ANSWER_SECONDS = 20
LOOK_SECONDS = 0.1
_QUIET_SECONDS = 3
# Even at shutdown, a commit that is about to be confirmed is worth this long.
_GRACE_SECONDS = 0.25

AGAIN = "Run the same command again: it finishes the job with the same UTIs."


def tell(message: str) -> None:
    """To standard error, unless the program has set up logging."""
    import logging

    logging.getLogger("cpml_uti.ledger").warning(message)


class Waits:
    """The waits for one ledger, which any thread may call off for good."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.are_called_off = False

    def begin(self, why: str, advice: str, seconds: float) -> "Wait":
        """`why` follows the ledger's name, as in "is locked"."""
        return Wait(self, f"The ledger {self.name} {why}", advice, seconds)


class Wait:
    def __init__(self, waits: Waits, statement: str, advice: str, seconds: float) -> None:
        self._waits = waits
        self._statement = statement
        self._advice = advice
        self._seconds = seconds
        self._started = time.monotonic()
        self._has_told = False

    def restart(self) -> None:
        self._started = time.monotonic()

    def go_on(self) -> None:
        """Call it often while waiting. Raises LedgerError when it is time to stop."""
        waited = time.monotonic() - self._started
        if self._waits.are_called_off and waited > _GRACE_SECONDS:
            raise LedgerError(f"{self._statement}, and the program is stopping. {AGAIN}")
        if waited > self._seconds:
            raise LedgerError(
                f"{self._statement}. Gave up after {self._seconds:g} seconds. {self._advice}"
            )
        if waited > _QUIET_SECONDS and not self._has_told:
            self._has_told = True
            tell(f"{self._statement}. Waiting for up to {self._seconds:g} seconds.")


class ThreadLock:
    """The re-entrant lock under which threads share a store."""

    def __init__(self, waits: Waits) -> None:
        self._waits = waits
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        if not self._lock.acquire(blocking=False):
            why = "is busy with an earlier request"
            wait = self._waits.begin(why, "Try again later.", PATIENCE_SECONDS)
            while not self._lock.acquire(timeout=LOOK_SECONDS):
                wait.go_on()

    def __exit__(self, *_: object) -> None:
        self._lock.release()
