"""Around every request: the guards, the security headers, errors as JSON, and the log."""

import asyncio
import logging
import time

from starlette.requests import ClientDisconnect
from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cpml_uti.model.findings import LedgerError, SetupError, whereabouts
from cpml_uti.server.answers import Problem
from cpml_uti.server.guards import Guards, Headers
from cpml_uti.server.intake import Intake
from cpml_uti.server.metrics import Metrics
from cpml_uti.server.status import PAGE
from cpml_uti.server.users import Role, User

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
]
_NOBODY = User(None, Role.ANYONE)
_STOPPED = "The service stopped before it could answer. Send the same request again: that is safe."
_UNAVAILABLE = (
    "The ledger cannot be reached, and the service's log says why. Send the same request again "
    "later: it is safe to repeat."
)


class Gate:
    def __init__(self, app: ASGIApp, guards: Guards, intake: Intake, metrics: Metrics) -> None:
        self._app = app
        self._guards = guards
        self._metrics = metrics
        self.intake = intake
        metrics.bytes_in_work.set_function(lambda: intake.in_work)
        metrics.waiting.set_function(lambda: intake.waiting)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        status = None
        # A browser may keep the page's files, but asks whether they have changed.
        caching = b"no-cache" if scope["path"].startswith("/static/") else b"no-store"
        added = [*_SECURITY_HEADERS, (b"cache-control", caching)]

        async def secured(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *added]
            await send(message)

        headers = dict(scope["headers"])
        try:
            scope["user"] = self._admitted(scope["path"], headers)
            with self.intake.metered(headers, receive) as metered:
                await self._app(scope, metered, secured)
        except ClientDisconnect:
            pass
        except (Exception, asyncio.CancelledError) as cause:  # only a shutdown cancels
            response = _refusal(_as_problem(cause), scope, headers)
            if status is None:
                await response(scope, receive, secured)
        # The route's pattern, never the path or the query: those may hold a UTI or a token.
        route = getattr(scope.get("route"), "path_format", "-")
        self._metrics.requests.labels(route, status or "-").inc()
        client, taken = (scope["client"] or "-")[0], (time.perf_counter() - started) * 1000
        log.info("%s %s %s %s %.0fms", client, scope["method"], route, status or "-", taken)

    def _admitted(self, path: str, headers: Headers) -> User:
        self._guards.check_host(headers)
        if path.startswith("/static/") or path == "/healthz":
            return _NOBODY
        if path != "/":  # an intranet may link to the page
            self._guards.check_origin(headers)
        return self._guards.user_of(headers)


def _refusal(problem: Problem, scope: Scope, headers: Headers) -> Response:
    is_for_page = scope["path"] == "/" and b"text/html" in headers.get(b"accept", b"")
    if is_for_page and problem.status == 401:  # the page asks for the token
        return HTMLResponse(PAGE.read_bytes(), 401, problem.headers)
    description = getattr(scope.get("route"), "openapi_extra", None) or {}
    parameters = description.get("parameters", ())
    return problem.response([one["name"] for one in parameters if one["in"] == "query"])


def _as_problem(cause: BaseException) -> Problem:
    if isinstance(cause, Problem):
        return cause
    if isinstance(cause, LedgerError):
        log.error("%s", cause)
        return Problem(503, _UNAVAILABLE)
    if isinstance(cause, SetupError):
        return Problem(422, cause.statement, *cause.advice, parameter=cause.setting)
    if isinstance(cause, asyncio.CancelledError):
        return Problem(503, _STOPPED)
    if isinstance(cause, MemoryError):
        log.error("A request needed more memory than the service may use.")
        message = "The service ran out of memory. Send less at a time, or try again later."
        return Problem(503, message, code="busy")
    log.error("Unexpected %s", whereabouts(cause))
    return Problem(500, "The service failed on this request. Report it, with the line in its log.")
