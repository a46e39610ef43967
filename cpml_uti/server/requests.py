"""Reading a request: its options, its body, and the media type that it asks for."""

import json
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal, Self, get_origin
from urllib.parse import parse_qsl

from pydantic import BaseModel, ValidationError
from starlette.requests import Request

from cpml_uti.model.findings import quoted
from cpml_uti.operations.issue.choices import choices_of, overruling
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import hashed_schemes
from cpml_uti.server.access import require, user_of
from cpml_uti.server.answers import Problem
from cpml_uti.server.users import Role

if TYPE_CHECKING:
    SchemeName = str
else:
    SchemeName = Literal[tuple(hashed_schemes())]

_SETTINGS = Settings.__dataclass_fields__.keys() - {"reply", "report"}
_COLUMNS = {"column": "columns", "our_column": "our_columns", "their_column": "their_columns"}
_ONE_CHARACTER = r"(?:[^\\\[(){}|*+?]|\\[^0-9]|\[\^?(?:[^\\\[\]^]|\\.)(?:[^\\\[\]]|\\.)*+\])"
_PATTERN_PART = re.compile(rf"[()]|{_ONE_CHARACTER}(?:\{{[0-9]+\}}|([*+?]|\{{[0-9]*,[0-9]*\}}))?")
_MOST_REPEATS, _LONGEST_PATTERN = 2, 200
_QUALITY = re.compile(r";\s*q\s*=\s*([01]?\.[0-9]+|[01])")
_LONGEST_JSON = 1024**2


class Options(BaseModel):
    """A route's query.

    It is not read by FastAPI, which takes the last of two values, and text that is not UTF-8.
    """

    @classmethod
    def of(cls, request: Request) -> Self:
        """Raises Problem, also for an unknown name: a misspelt dry_run must not take a number."""
        try:
            return cls.model_validate(cls._stated(request.scope["query_string"]))
        except ValidationError as problem:
            first = problem.errors()[0]
            raise Problem(
                422, f"is wrong: {first['msg']}.", parameter=str(first["loc"][0])
            ) from None

    @classmethod
    def _stated(cls, query: bytes) -> dict[str, Any]:
        try:
            pairs = parse_qsl(query.decode(), keep_blank_values=True, errors="strict")
        except UnicodeError:
            raise Problem(422, "The query is not UTF-8. Percent-encode it from UTF-8.") from None
        stated: dict[str, Any] = {}
        for name, value in pairs:
            if name not in cls.model_fields:
                known = ", ".join(cls.model_fields) or "none"
                message = f"There is no query parameter {quoted(name)}. This route takes {known}."
                raise Problem(422, message)
            if get_origin(cls.model_fields[name].annotation) is list:
                stated.setdefault(name, []).append(value)
            elif stated.setdefault(name, value) != value:
                raise Problem(422, "has two values. Keep the right one.", parameter=name)
        return stated

    def given(self, request: Request) -> dict[str, Any]:
        """The settings that the query states, with its user. Raises Problem if it may not."""
        given: dict[str, Any] = {}
        for name in sorted(self.model_fields_set):
            value = getattr(self, name)
            if name in _COLUMNS:
                given[_COLUMNS[name]] = pairs_of(name, value)
            elif name == "choice":
                given["choices"], _ = choices_of(value, request.app.state.service.settings)
            elif name in _SETTINGS:
                given[name] = tuple(filter(None, value)) if isinstance(value, list) else value
        for chosen in (given, *given.get("choices", {}).values()):
            _check_allowed(request, chosen)
        if account := user_of(request).name:
            given["account"] = account
        return given


def _check_allowed(request: Request, chosen: Mapping[str, Any]) -> None:
    if chosen and (name := overruling(chosen, request.app.state.service.settings)):
        require(request, Role.MEND, f"The choice {name} overrules the ledger, so it")
    # While a pattern backtracks, no other thread runs.
    if (pattern := chosen.get("slot_id_from")) and not _is_simple(pattern):
        message = (
            f"may have {_LONGEST_PATTERN} characters, no |, no (?, and only {_MOST_REPEATS} "
            "repeats, each of one character or class, as in TODO-(.+). The administrator can start "
            "the service with any pattern."
        )
        raise Problem(422, message, parameter="slot_id_from")


def _is_simple(pattern: str) -> bool:
    if len(pattern) > _LONGEST_PATTERN or _PATTERN_PART.sub("", pattern):
        return False
    return sum(map(bool, _PATTERN_PART.findall(pattern))) <= _MOST_REPEATS


def pairs_of(parameter: str, texts: list[str]) -> dict[str, str]:
    """The text after a name may be blank. For a column, that says to read none."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign or pairs.setdefault(name.replace("-", "_"), value) != value:
            form = "FIELD=HEADER" if parameter in _COLUMNS else "FIELD=VALUE"
            message = f"takes {form}, once for each field, not {quoted(text)}."
            raise Problem(422, message, parameter=parameter)
    return pairs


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
    chosen = _best(",".join(request.headers.getlist("accept")) or "*/*", offers)
    if chosen is None:
        raise Problem(406, f"This request can be answered as {', '.join(offers)}. Accept one.")
    return chosen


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
