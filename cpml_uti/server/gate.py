"""Around every request: the guards, the security headers, errors as JSON, and the log."""

import logging
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cpml_uti.model.findings import LedgerError, SetupError, whereabouts
from cpml_uti.server import assets
from cpml_uti.server.answers import Problem
from cpml_uti.server.guards import Guards, Headers

log = logging.getLogger("cpml_uti.server")

_SECURITY_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        b"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        b"require-trusted-types-for 'script'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]
_UNAVAILABLE = (
    "The ledger cannot be reached, and the service's log says why. Send the same request again "
    "later: it is safe to repeat."
)


class Gate:
    def __init__(self, app: ASGIApp, guards: Guards) -> None:
        self._app = app
        self._guards = guards

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        status = None

        async def secured(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *_SECURITY_HEADERS]
            await send(message)

        headers = dict(scope["headers"])
        try:
            self._check(scope["path"], headers)
            await self._app(scope, self._guards.limited(headers, receive), secured)
        except ClientDisconnect:
            pass
        except Exception as cause:
            response = (problem := _as_problem(cause)).response()
            is_for_page = scope["path"] == "/" and b"text/html" in headers.get(b"accept", b"")
            if is_for_page and problem.status == 401:  # the page asks for the token
                response = assets.response("index.html", 401, problem.headers)
            if status is None:
                await response(scope, receive, secured)
        _log_access(scope, status, time.perf_counter() - started)

    def _check(self, path: str, headers: Headers) -> None:
        self._guards.check_host(headers)
        if path.startswith("/static/") or path == "/healthz":
            return
        if path != "/":  # an intranet may link to the page
            self._guards.check_origin(headers)
        self._guards.check_token(headers)


def _as_problem(cause: Exception) -> Problem:
    if isinstance(cause, Problem):
        return cause
    if isinstance(cause, LedgerError):
        log.error("%s", cause)
        return Problem(503, _UNAVAILABLE, {"Retry-After": "5"})
    if isinstance(cause, SetupError):
        return Problem(422, str(cause))
    log.error("Unexpected %s", whereabouts(cause))
    return Problem(500, "The service failed on this request. Report it, with the line in its log.")


def _log_access(scope: Scope, status: int | None, seconds: float) -> None:
    """The route's pattern, never the path or the query: those may hold a UTI or a token."""
    route = getattr(scope.get("route"), "path_format", "-")
    client = (scope["client"] or "-")[0]
    log.info("%s %s %s %s %.0fms", client, scope["method"], route, status or "-", seconds * 1000)
