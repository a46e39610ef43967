"""Reading a request: its options, its body, and the media type that it asks for."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, Literal, Self, get_origin
from urllib.parse import parse_qsl

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.requests import Request

from cpml_uti.model.findings import quoted
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import hashed_schemes
from cpml_uti.server.access import Role, require, user_of
from cpml_uti.server.answers import Problem

if TYPE_CHECKING:
    SchemeName = str
else:
    SchemeName = Literal[tuple(hashed_schemes())]

_SETTINGS = Settings.__dataclass_fields__.keys() - {"reply"}
_QUALITY = re.compile(r";\s*q\s*=\s*([01]?\.[0-9]+|[01])")
_LONGEST_JSON = 1024**2


class Options(BaseModel):
    """A route's query. An unknown name is refused: a misspelt dry_run must not take a number."""

    model_config = ConfigDict(frozen=True)

    @classmethod
    def of(cls, request: Request) -> Self:
        """Raises Problem for a wrong option, and for one that the user's role does not allow."""
        options, user = cls._read(request.scope["query_string"]), user_of(request)
        if user.role < Role.MEND and (name := options._overruling(request)):
            require(request, Role.MEND, f"The choice {name} overrules the ledger, so it")
        if user.name is not None:
            options = options.model_copy()
            vars(options)["_account"] = user.name  # a private attribute would slow every request
        return options

    def given(self) -> dict[str, Any]:
        """The settings that the request states, with its user. The others stay the service's."""
        stated = {name: getattr(self, name) for name in sorted(self.model_fields_set & _SETTINGS)}
        if account := vars(self).get("_account"):
            stated["account"] = account
        return {
            name: tuple(filter(None, value)) if isinstance(value, list) else value
            for name, value in stated.items()
        }

    def _overruling(self, request: Request) -> str | None:
        """The first option that sets aside what the ledger holds, or a check of the service's."""
        given, own = self.given(), request.app.state.service.settings
        overrules = {
            "settle": given.get("settle"),
            "accept": given.get("accept"),
            "if_changed": given.get("if_changed", "refuse") not in ("refuse", own.if_changed),
            "fail_on": set(own.fail_on) - set(given.get("fail_on", own.fail_on)),
            "generator": given.get("generator", "rules") not in ("rules", own.generator),
        }
        return next((name for name in overrules if overrules[name]), None)

    @classmethod
    def _read(cls, query: bytes) -> Self:
        if not query:
            return cls._defaults()
        try:
            return cls.model_validate(cls._given(query))
        except ValidationError as problem:
            first = problem.errors()[0]
            why = first["msg"].removeprefix("Value error, ")
            message = f"The query parameter {first['loc'][0]} is wrong: {why}."
            raise Problem(422, message) from None

    @classmethod
    @cache
    def _defaults(cls) -> Self:
        return cls()

    @classmethod
    def _given(cls, query: bytes) -> dict[str, Any]:
        try:
            pairs = parse_qsl(query.decode(), keep_blank_values=True, errors="strict")
        except UnicodeError:
            raise Problem(422, "The query is not UTF-8. Percent-encode it from UTF-8.") from None
        given: dict[str, Any] = {}
        for name, value in pairs:
            if name not in cls.model_fields:
                known = ", ".join(cls.model_fields) or "none"
                message = f"There is no query parameter {quoted(name)}. This route takes {known}."
                raise Problem(422, message)
            if get_origin(cls.model_fields[name].annotation) is list:
                given.setdefault(name, []).append(value)
            elif given.setdefault(name, value) != value:
                raise Problem(422, f"The query gives {name} two values. Keep the right one.")
        return given


async def body_of(request: Request) -> bytes:
    """Whatever its Content-Type, since curl calls every body a form."""
    body = await request.body()
    if body.startswith(b"--") and "multipart/" in request.headers.get("content-type", "").lower():
        message = "Send the file itself as the body, not in a form: curl --data-binary @FILE."
        raise Problem(415, message)
    return body


def json_of(body: bytes) -> Any:
    """Numbers keep every digit, and a key may not stand twice."""
    if len(body) > _LONGEST_JSON:
        raise Problem(413, f"The JSON is over {_LONGEST_JSON:,} bytes. Send less at a time.")
    try:
        return json.loads(
            body, parse_float=Decimal, parse_constant=str, object_pairs_hook=_without_repeats
        )
    except (ValueError, ArithmeticError, RecursionError) as problem:
        place = f" at line {problem.lineno}" if isinstance(problem, json.JSONDecodeError) else ""
        raise Problem(422, f"The body cannot be read as JSON{place}. Correct it.") from None


def _without_repeats(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise Problem(422, f"The JSON gives {quoted(name)} twice. Keep the right one.")
        found[name] = value
    return found


def chosen_type(request: Request, offers: tuple[str, ...]) -> str:
    """The offer that Accept likes best. Among equals: the one named, then the first offered."""
    chosen = _best(_accepted(request), offers)
    if chosen is None:
        raise Problem(406, f"This request can be answered as {', '.join(offers)}. Accept one.")
    return chosen


def preferred_type(request: Request, offers: tuple[str, ...]) -> str:
    """As `chosen_type`, but the first offer if Accept likes none."""
    return _best(_accepted(request), offers) or offers[0]


def _accepted(request: Request) -> str:
    return ",".join(request.headers.getlist("accept")) or "*/*"


@lru_cache(maxsize=64)
def _best(accept: str, offers: tuple[str, ...]) -> str | None:
    qualities = {}
    for entry in accept.lower().split(","):
        quality = _QUALITY.search(entry)
        qualities[entry.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0

    def rank(offer: str) -> tuple[float, int]:
        for vagueness, name in enumerate((offer, offer.partition("/")[0] + "/*", "*/*")):
            if name in qualities:
                return qualities[name], -vagueness
        return 0, 0

    best = max(offers, key=rank)
    return best if rank(best)[0] else None
