"""The routes about the service itself: its health, its metrics, and who is asking."""

from fastapi import APIRouter
from prometheus_client import generate_latest
from pydantic import BaseModel, Field
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.server.access import Role, needs, user_of
from cpml_uti.server.answers import json_response
from cpml_uti.server.requests import Options
from cpml_uti.server.service import service_of
from cpml_uti.server.shapes import described
from cpml_uti.server.users import ROLES

router = APIRouter()

_PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8"


class Health(BaseModel):
    status: str


class Caller(BaseModel):
    name: str | None = Field(description="None for the single token, or where none is needed.")
    role: str
    may: list[str] = Field(description="The role, and those that it includes.")
    needs_token: bool


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", **described(Health))
@needs(Role.ANYONE)
async def health(request: Request) -> Response:
    """Whether a UTI could be recorded now. It needs no token."""
    await service_of(request).check_health()
    return json_response({"status": "ok"})


@router.get("/metrics", include_in_schema=False)
@needs(Role.READ)
async def metrics(request: Request) -> Response:
    service = service_of(request)
    service.metrics.show_work(await service.work_counts())
    registry = service.metrics.registry
    return Response(generate_latest(registry), headers={"Content-Type": _PROMETHEUS})


@router.get("/v1/me", **described(Caller))
@needs(Role.READ)
async def me(request: Request) -> Response:
    """Whose token this is, and what it may do."""
    Options.of(request)
    name, role = user_of(request)
    may = [word for word, one in ROLES.items() if one <= role]
    needs_token = request.app.state.needs_token
    return json_response({"name": name, "role": str(role), "may": may, "needs_token": needs_token})
