"""The connection to a PostgreSQL server, which comes back by itself and shows no password."""

import re
import time
from contextlib import suppress
from os import environ
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from cpml_uti.ledger.stores.location import URL_FORM
from cpml_uti.model.findings import LedgerError

# A URL may override these. With them a server that vanishes is noticed within a minute.
_DEFAULTS = {
    "fallback_application_name": "cpml-uti",
    "keepalives_idle": "20",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "50000",
}
_CONNECT_SECONDS = "5"
_RESTART_SECONDS = 2
_RETRY_SECONDS = 0.1

# libpq ends the password at the first @ or /, and would quote the rest of it as a host or database.
_UNAMBIGUOUS = re.compile(r"((?![^/@]*\?[^/@]*=)[^/@]*@)?[^/@]*(/[^?@]*(\?.*)?)?")
_MISPLACED_PASSWORD = re.compile(r"(password|passwd|pwd)\s*[=:]", re.IGNORECASE)


class ConnectionLost(LedgerError):
    """Whatever was not committed is undone. A COMMIT that was under way may have happened."""


def _parameters(url: str) -> dict[str, Any]:
    rest = url.partition("://")[2]
    found: dict[str, Any] | None = None
    with suppress(psycopg.Error, ValueError):  # their messages quote the URL
        found = conninfo_to_dict(f"postgresql://{rest}")
    if (
        found is None
        or "\0" in rest
        or not _UNAMBIGUOUS.fullmatch(rest)
        or not re.fullmatch("[0-9]{0,5}(,[0-9]{0,5})*", found.get("port", ""))
        or ":" in found.get("user", "")
        or any(_MISPLACED_PASSWORD.search(found[key]) for key in found if "password" not in key)
    ):
        raise LedgerError(
            f"The ledger's URL cannot be read. Write it as {URL_FORM}?OPTION=VALUE, with %40 for "
            "an @ in the password, %2F for /, %3F for ?, %26 for & and %25 for %. The URL is not "
            "shown, since it may hold a password."
        )
    return found


def _name(parameters: dict[str, Any]) -> str:
    user, host, port, name = (parameters.get(key, "") for key in ("user", "host", "port", "dbname"))
    host = f"[{host}]" if ":" in host else host
    return f"postgresql://{user and user + '@'}{host}{port and ':' + port}/{name}"


def _reason(problem: Exception) -> str:
    primary = problem.diag.message_primary if isinstance(problem, psycopg.Error) else None
    return (primary or str(problem)).partition("\n")[0].rstrip(". ")


class Link:
    """Keeps no state in the session, so a pooler may stand between it and the server."""

    def __init__(self, url: str) -> None:
        timeout = {"connect_timeout": environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS)}
        self._parameters = _DEFAULTS | timeout | _parameters(url) | {"client_encoding": "UTF8"}
        self.name = _name(self._parameters)
        self._connection: psycopg.Connection[Any] | None = None
        self._is_closed = False
        self._expected_back_by = 0.0

    def run(self, statements: str, values: Any = None) -> list[Any]:
        """Send the statements in one round trip, and return the rows of the last."""
        connection = self._connection = self._connection or self._connect()
        try:
            cursor = connection.execute(statements, values)
            while cursor.nextset():
                pass
            return cursor.fetchall() if cursor.rownumber is not None else []
        except psycopg.Error as problem:
            raise self._explained(problem, connection.closed) from None

    def roll_back(self) -> None:
        if self._connection:
            try:
                self._connection.rollback()
            except psycopg.Error:
                self._hang_up()

    def close(self) -> None:
        self._is_closed = True
        self._hang_up()

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connect(self) -> psycopg.Connection[Any]:
        if self._is_closed:
            raise LedgerError(f"The ledger {self.name} is closed. Open it again.")
        while True:
            try:
                return psycopg.connect(
                    autocommit=True,
                    prepare_threshold=None,
                    cursor_factory=psycopg.ClientCursor,
                    **self._parameters,
                )
            except (psycopg.Error, UnicodeError) as problem:
                reason = _reason(problem)  # the error itself holds the connection's password
            if time.monotonic() > self._expected_back_by:
                raise LedgerError(
                    f"The ledger {self.name} cannot be reached: {reason}. Check the URL and the "
                    "server, then run the same command again."
                )
            time.sleep(_RETRY_SECONDS)

    def _explained(self, problem: psycopg.Error, is_lost: bool) -> LedgerError:
        if is_lost:
            self._hang_up()
            self._expected_back_by = time.monotonic() + _RESTART_SECONDS
            return ConnectionLost(
                f"The connection to the ledger {self.name} was lost: {_reason(problem)}. Run the "
                "same command again: it finishes the job with the same UTIs."
            )
        if isinstance(problem, psycopg.errors.LockNotAvailable):
            return LedgerError(
                f"The ledger {self.name} is held by another writer, such as a long import. Run "
                "the same command again when that has ended."
            )
        return LedgerError(
            f"The ledger {self.name} cannot be used: {_reason(problem)}. Check the account's "
            "rights, its search_path and the server's free space, then run the same command again."
        )
