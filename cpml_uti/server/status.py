"""The routes about the service itself: its page, health, metrics and set-up, and the caller."""

from pathlib import Path
from typing import Any

from prometheus_client import generate_latest
from pydantic import BaseModel, Field
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from cpml_uti.options.layouts import RECAP_FIELDS
from cpml_uti.schemes.registry import all_schemes
from cpml_uti.server import shapes
from cpml_uti.server.answers import json_response
from cpml_uti.server.routing import Call, needs, route, router
from cpml_uti.server.users import ROLES, Role
from cpml_uti.version import __version__

PAGE = Path(__file__).with_name("static") / "index.html"
_MOST_PARTIES = 5000
_PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8"


class Health(BaseModel):
    status: str


class Caller(BaseModel):
    name: str | None = Field(description="None for the single token, or where none is needed.")
    role: str
    may: list[str] = Field(description="The role, and those that it includes.")
    needs_token: bool


class Setup(BaseModel):
    version: str
    has_ledger: bool
    max_size: int
    scheme: str = Field(description="That of a request which names none.")
    fail_on: list[str]
    slot_id_from: list[str]
    senders: list[str] = Field(description="Our entities, for rows that name no sender.")
    schemes: list[dict[str, Any]] = Field(description="Each one's name, help, traits and fields.")
    recap_fields: list[str] = Field(description="Those of a table to reconcile.")
    layouts: list[str]
    parties: list[dict[str, Any]] = Field(
        description=f"Name, main code, codes and layout of the first {_MOST_PARTIES:,} with a name."
    )


@router.get("/", include_in_schema=False, openapi_extra=needs(Role.ANYONE))
async def page() -> Response:
    return HTMLResponse(PAGE.read_bytes())


@router.head("/healthz", include_in_schema=False, openapi_extra=needs(Role.ANYONE))
@router.get("/healthz", responses=shapes.responses(Health), openapi_extra=needs(Role.ANYONE))
async def health(request: Request) -> Response:
    """Whether a UTI could be recorded now. It needs no token."""
    await request.app.state.service.check_health()
    return json_response({"status": "ok"})


@router.get("/metrics", include_in_schema=False, openapi_extra=needs(Role.READ))
async def metrics(request: Request) -> Response:
    service = request.app.state.service
    service.metrics.show(await service.ledger_counts())
    return Response(generate_latest(service.metrics.registry), media_type=_PROMETHEUS)


@route("GET /v1/me", Role.READ, Caller)
async def me(call: Call) -> Response:
    """Whose token this is, and what it may do."""
    name, role = call.request.user
    may = [word for word, one in ROLES.items() if one <= role]
    needs_token = call.request.app.state.needs_token
    return json_response({"name": name, "role": str(role), "may": may, "needs_token": needs_token})


@route("GET /v1/setup", Role.READ, Setup)
async def setup(call: Call) -> Response:
    """What a client needs for its forms: the service's settings, schemes and parties."""
    settings = call.service.settings
    known = settings.parties
    parties = [
        {"name": known.name(code), "code": code, "codes": known.all_codes(code)}
        | {"layout": known.layout(code)}
        for code in known.with_name_part("")[:_MOST_PARTIES]
    ]
    schemes = [
        {"name": one.name, "help": one.help, "is_numbered": one.is_hashed, "is_event": one.is_event}
        | {"fields": [field.to_dict() for field in one.fields]}
        for one in all_schemes()
    ]
    return json_response(
        {
            "version": __version__,
            "has_ledger": settings.ledger is not None,
            "max_size": settings.max_size,
            "scheme": settings.scheme,
            "fail_on": list(settings.fail_on),
            "slot_id_from": list(settings.slot_id_from or ()),
            "senders": call.service.senders,
            "schemes": schemes,
            "recap_fields": RECAP_FIELDS,
            "layouts": list(settings.layouts or ()),
            "parties": parties,
        }
    )
