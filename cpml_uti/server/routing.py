"""Declaring a route. Its description, its role and the reading of its request follow from that."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from inspect import iscoroutinefunction
from typing import Any

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.records import Record
from cpml_uti.operations.issue.choices import choices_of, overruling
from cpml_uti.operations.reader import Reader
from cpml_uti.options.option import Option
from cpml_uti.options.settings import Settings
from cpml_uti.server import shapes
from cpml_uti.server.answers import Problem, record_response
from cpml_uti.server.forms import Form
from cpml_uti.server.queries import Query, check_layout, check_patterns
from cpml_uti.server.requests import body_of, chosen_type, json_of
from cpml_uti.server.service import Service
from cpml_uti.server.users import Role

router = APIRouter()


class Call:
    """One request. Making it refuses a wrong query, and one that is above the user's role."""

    body: bytes
    files: dict[str, list[Input]]

    def __init__(self, request: Request, query: Query) -> None:
        self.request, self.path = request, request.path_params
        self.service: Service = request.app.state.service
        self.options = query.read(request.scope["query_string"])
        usual, stated, choices = self.service.settings, self.options.settings, {}
        if texts := self.options.stated.get("choice"):
            choices = stated["choices"] = choices_of(texts, usual)[0]
        for chosen in (stated, *choices.values()):
            if overrules := overruling(chosen, usual):
                _require(request, Role.MEND, f"The choice {overrules} overrules the ledger, so it")
            check_patterns(chosen.get("slot_id_from", ()), usual.slot_id_from)
        if "allow" in stated:  # a request adds to what the service allows
            stated["allow"] = (*usual.allow, *stated["allow"])
        for name in ("layout", "our_layout", "their_layout"):
            if stated.get(name, "").startswith("{"):  # so the history keeps it whole, as its name
                given = {stated[name]: check_layout(name, json_of(stated[name].encode()), name)}
                stated["layouts"] = {**stated.get("layouts", usual.layouts or {}), **given}
        if "scheme" in stated:
            stated["is_scheme_stated"] = True
        if account := request.user.name:
            stated["account"] = account

    def settings(self, **more: Any) -> Settings:
        """The service's own, but for what the request states."""
        return replace(self.service.settings, **self.options.settings | more)

    def reader(self, **more: Any) -> Reader:
        return Reader(self.settings(**more), self.service.formats)

    def accepted(self, *offers: str) -> str:
        return chosen_type(self.request, offers)

    def count(self, operation: str, records: Iterable[Record]) -> None:
        is_dry_run = self.options.stated.get("dry_run")
        self.service.metrics.count("preview" if is_dry_run else operation, records)

    def answer(self, operation: str, record: Record) -> Response:
        self.count(operation, [record])
        return record_response(record)


def route(
    line: str,
    role: Role,
    answer: Any,
    parameters: Sequence[Option] = (),
    body: dict[str, Any] | Form | None = None,
    files: Collection[str] = (),
    *,
    schemes: Sequence[str] = (),
    at_ledger: bool | Callable[[Call], bool] = True,
    **naming: Any,
) -> Callable[[Callable[[Call], Any]], None]:
    """`line` is the method and the path. `schemes` are all that the path may name.

    `answer` is the shape of its JSON, and `files` are the other media types that it answers with.
    An async function runs in the event loop. Any other runs in a thread: with `at_ledger`, in one
    of those that may wait for the ledger.
    """
    (method, path), query = line.split(), Query(parameters)
    in_path = [shapes.in_path(name, schemes) for name in re.findall(r"{(\w+)", path)]
    extra = needs(role) | {"parameters": in_path + query.described()}
    if body:
        content = body.described() if isinstance(body, Form) else body
        extra["requestBody"] = {"required": True, "content": content}

    def declare(handle: Callable[[Call], Any]) -> None:
        is_async = iscoroutinefunction(handle)

        async def endpoint(request: Request) -> Any:
            if schemes and not set(request.path_params.values()) <= set(schemes):
                raise Problem(404, f"There is no such scheme. Use one of {', '.join(schemes)}.")
            await request.app.state.service.follow_own_files()
            call = Call(request, query)
            if isinstance(body, Form):
                call.files = await body.files_of(request)
            elif body:
                call.body = await body_of(request)
            if is_async:
                return await handle(call)
            if at_ledger(call) if callable(at_ledger) else at_ledger:
                return await call.service.at_ledger(request, handle, call)
            return await call.service.without_ledger(handle, call)

        endpoint.__name__, endpoint.__doc__ = handle.__name__, handle.__doc__
        router.add_api_route(
            path,
            endpoint,
            methods=[method],
            response_model=None,
            responses=shapes.responses(answer, files),
            openapi_extra=extra,
            **naming,
        )

    return declare


def needs(role: Role) -> dict[str, Any]:
    """A route's `openapi_extra`, which states the least role that may call it."""
    return {"x-role": str(role)}


async def check_role(request: Request) -> None:
    """It runs before every route. One that states no role is open only to the highest."""
    stated = request.scope["route"].openapi_extra or needs(Role.MEND)
    _require(request, Role[stated["x-role"].upper()], "This")


def _require(request: Request, role: Role, what: str) -> None:
    if (held := request.user.role) < role:
        raise Problem(
            403,
            f"{what} needs the role {role}, and you have the role {held}. Ask a colleague who has "
            "that role, or ask the administrator for it.",
        )
