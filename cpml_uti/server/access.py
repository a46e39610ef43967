"""Who may do what. Each route states the least role that it needs, in its description."""

from typing import Any, cast

from starlette.requests import Request

from cpml_uti.server.answers import Problem
from cpml_uti.server.users import Role, User


def needs(role: Role) -> dict[str, Any]:
    """A route's `openapi_extra`."""
    return {"x-role": str(role)}


def user_of(request: Request) -> User:
    return cast(User, request.scope["user"])


async def check_role(request: Request) -> None:
    """It runs before every route. One that states no role is open only to the highest."""
    stated = request.scope["route"].openapi_extra or needs(Role.MEND)
    require(request, Role[stated["x-role"].upper()], "This")


def require(request: Request, role: Role, what: str) -> None:
    if (held := user_of(request).role) < role:
        raise Problem(
            403,
            f"{what} needs the role {role}, and you have the role {held}. Ask a colleague who has "
            "that role, or ask the administrator for it.",
        )
