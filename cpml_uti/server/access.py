"""Who may do what. Each route states the least role that it needs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from starlette.requests import Request

from cpml_uti.server.answers import Problem
from cpml_uti.server.users import Role, User

__all__ = ["Role", "check_role", "needs", "require", "role_of", "user_of"]

_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])
_roles: dict[Callable[..., Any], Role] = {}


def needs(role: Role) -> Callable[[_Endpoint], _Endpoint]:
    def declare(endpoint: _Endpoint) -> _Endpoint:
        _roles[endpoint] = role
        return endpoint

    return declare


def role_of(endpoint: Callable[..., Any]) -> Role | None:
    return _roles.get(endpoint)


def user_of(request: Request) -> User:
    return cast(User, request.scope["user"])


async def check_role(request: Request) -> None:
    """Before every route. One that states no role is open only to the highest."""
    require(request, _roles.get(request.scope["endpoint"], Role.MEND), "This")


def require(request: Request, role: Role, what: str) -> None:
    if (held := user_of(request).role) < role:
        raise Problem(
            403,
            f"{what} needs the role {role}, and you have the role {held}. Ask a colleague who has "
            "that role, or ask the administrator for it.",
        )
