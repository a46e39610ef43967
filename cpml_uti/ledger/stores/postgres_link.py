"""The connection to a PostgreSQL server, which comes back by itself and shows no password."""

import re
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from os import environ
from typing import Any

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict

from cpml_uti.ledger.stores import waiting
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
_SILENT = "does not answer: its server may be paused, overloaded or cut off"
_CHECK_SERVER = f"Check the server. {waiting.AGAIN}"
HELD = "is held by another writer, such as a long import"
WHEN_ENDED = "Run the same command again when that has ended."

# libpq ends the password at the first @ or /, and would quote the rest of it as a host or database.
_UNAMBIGUOUS = re.compile(r"((?![^/@]*\?[^/@]*=)[^/@]*@)?[^/@]*(/[^?@]*(\?.*)?)?")
_MISPLACED_PASSWORD = re.compile(r"(password|passwd|pwd)\s*[=:]", re.IGNORECASE)


class ConnectionLost(LedgerError):
    """Whatever was not committed is undone. A COMMIT that was under way may have happened."""


class Held(LedgerError):
    """The server has stopped waiting for a lock."""


class _Connection(psycopg.Connection[Any]):
    """libpq would wait for ever on a paused server, whose system still acknowledges packets."""

    deadline: waiting.Wait

    def wait(self, gen: PQGen[Any], *_: Any, **__: Any) -> Any:
        try:
            return psycopg.waiting.wait(
                self._watched(gen), self.pgconn.socket, interval=waiting.LOOK_SECONDS
            )
        except (LedgerError, KeyboardInterrupt, SystemExit):
            self.close()  # the server undoes the rest; a request to cancel would only wait again
            raise

    def _watched(self, steps: PQGen[Any]) -> PQGen[Any]:
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    self.deadline.restart()
                else:
                    self.deadline.go_on()
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value


def _connected(parameters: dict[str, Any], deadline: waiting.Wait) -> _Connection | str:
    """A connection, or why there is none. In a thread, since a DNS look-up cannot be cut short."""
    outcome: Future[_Connection | str] = Future()

    def connect() -> None:
        try:
            options: dict[str, Any] = {"autocommit": True, "prepare_threshold": None, **parameters}
            outcome.set_result(_Connection.connect(cursor_factory=psycopg.ClientCursor, **options))
        except Exception as problem:
            outcome.set_result(_reason(problem))  # the error itself holds the password

    def discard(late: Future[_Connection | str]) -> None:
        if isinstance(connection := late.result(), _Connection):
            connection.close()

    threading.Thread(target=connect, daemon=True).start()
    try:
        while not wait([outcome], waiting.LOOK_SECONDS).done:
            deadline.go_on()
    except BaseException:
        outcome.add_done_callback(discard)
        raise
    return outcome.result()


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


class PostgresLink:
    """Keeps no state in the session, so a pooler may stand between it and the server."""

    def __init__(self, url: str) -> None:
        timeout = {"connect_timeout": environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS)}
        self._parameters = _DEFAULTS | timeout | _parameters(url) | {"client_encoding": "UTF8"}
        self.name = _name(self._parameters)
        self.server = _name(self._parameters | {"user": ""})
        self.waits = waiting.Waits(self.name)
        # Not "$user", which is another schema for each account.
        options = self._parameters.get("options", "").lower().replace("-", "_")
        self.chooses_schema = "search_path=" in options and "$user" not in options
        self._connection: _Connection | None = None
        self._is_closed = False
        self._expected_back_by = 0.0

    def run(
        self, statements: str, values: Any = None, wait: waiting.Wait | None = None
    ) -> list[Any]:
        """Send the statements in one round trip, and return the rows of the last."""
        connection = self._connection = self._connection or self._connect()
        connection.deadline = wait or self.answer()
        connection.deadline.restart()  # connecting had its own
        try:
            cursor = connection.execute(statements, values)
            while cursor.nextset():
                pass
            return cursor.fetchall() if cursor.rownumber is not None else []
        except psycopg.Error as problem:
            raise self._explained(problem, connection) from None
        finally:
            if connection.closed:
                self._connection = None

    def roll_back(self) -> None:
        if self._connection:
            try:
                self._connection.deadline = self.answer()
                self._connection.rollback()
            except (psycopg.Error, LedgerError):
                self._hang_up()

    def close(self) -> None:
        self._is_closed = True
        self._hang_up()

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def answer(self) -> waiting.Wait:
        return self.waits.begin(_SILENT, _CHECK_SERVER, waiting.ANSWER_SECONDS)

    def _connect(self) -> _Connection:
        if self._is_closed:
            raise LedgerError(f"The ledger {self.name} is closed. Open it again.")
        deadline = self.answer()
        while isinstance(outcome := _connected(self._parameters, deadline), str):
            if time.monotonic() > self._expected_back_by or self.waits.are_called_off:
                raise LedgerError(
                    f"The ledger {self.name} cannot be reached: {outcome}. Check the URL and the "
                    "server, then run the same command again."
                )
            time.sleep(_RETRY_SECONDS)
        return outcome

    def _explained(self, problem: psycopg.Error, connection: _Connection) -> LedgerError:
        if connection.closed:
            self._hang_up()
            self._expected_back_by = time.monotonic() + _RESTART_SECONDS
            return ConnectionLost(
                f"The connection to the ledger {self.name} was lost: {_reason(problem)}. "
                + waiting.AGAIN
            )
        if isinstance(problem, psycopg.errors.LockNotAvailable):
            return Held(f"The ledger {self.name} {HELD}. {WHEN_ENDED}")
        is_primary = connection.info.parameter_status("in_hot_standby") == "off"
        if isinstance(problem, psycopg.errors.FeatureNotSupported) and not is_primary:
            self._hang_up()  # after a failover, the next connection may reach the primary
            return LedgerError(
                f"The ledger {self.name} is on a standby server, which can only be read. Give the "
                "primary server, or both with ?target_session_attrs=read-write in the URL."
            )
        return LedgerError(
            f"The ledger {self.name} cannot be used: {_reason(problem)}. Check the account's "
            "rights, its search_path and the server's free space, then run the same command again."
        )
