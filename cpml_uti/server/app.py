"""The routes put together."""

import mimetypes
from typing import Any, NoReturn

from fastapi import Depends, FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.staticfiles import StaticFiles

# Each of these modules adds its routes to the router.
from cpml_uti.server import (  # noqa: F401
    agreement,
    configuring,
    documents,
    lookup,
    mending,
    month_end,
    reconcile,
    tracking,
    trades,
)
from cpml_uti.server.answers import Problem
from cpml_uti.server.routing import check_role, router
from cpml_uti.server.service import Service
from cpml_uti.server.status import PAGE
from cpml_uti.version import __version__

_BEARER = {"type": "http", "scheme": "bearer"}
_PAGE_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_ROUTING_MESSAGES = {
    404: "There is no such route. /openapi.json lists them.",
    405: "This route takes another method. The Allow header names it.",
}


def create_app(service: Service, *, needs_token: bool) -> FastAPI:
    """It raises Problem and the package's errors, and so must be served through a Gate."""
    app = _App(
        title="cpml-uti",
        summary="Issue, check and look up Unique Transaction Identifiers for energy trades.",
        version=__version__,
        docs_url=None,  # these two pages load their scripts from elsewhere
        redoc_url=None,
        redirect_slashes=False,
        dependencies=[Depends(check_role)],
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _as_problem, Exception: _pass_to_gate},
        # Traces would carry paths and queries, and so UTIs, to wherever the environment says.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.service = service
    app.state.needs_token = needs_token
    app.include_router(router)
    # Windows takes these from its registry, where a script is often plain text.
    for suffix, media_type in _PAGE_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/static", StaticFiles(directory=PAGE.parent))
    return app


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        description["components"]["securitySchemes"] = {"token": _BEARER}
        if self.state.needs_token:
            description["security"] = [{"token": []}]
            description["paths"]["/healthz"]["get"]["security"] = []
        return description


async def _as_problem(_request: Request, cause: Any) -> NoReturn:
    problem = Problem(cause.status_code, _ROUTING_MESSAGES.get(cause.status_code, cause.detail))
    problem.headers |= cause.headers or {}
    raise problem


async def _pass_to_gate(_request: Request, cause: Exception) -> NoReturn:
    """Otherwise a plain-text 500 would be sent first."""
    raise cause
