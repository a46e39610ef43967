"""Reading a request's body, and the media type that it asks for."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.requests import Request

from cpml_uti.model.findings import quoted
from cpml_uti.server.answers import JSON, Problem

_QUALITY = re.compile(r";\s*q\s*=\s*([01]?\.[0-9]+|[01])")
_LONGEST_JSON = 1024**2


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


class JsonBody(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    @classmethod
    def described(cls) -> dict[str, Any]:
        """With the models within it written in place, where a route's description has them."""
        schema = cls.model_json_schema()
        text = json.dumps({key: value for key, value in schema.items() if key != "$defs"})
        for name, inner in schema.get("$defs", {}).items():
            text = text.replace(json.dumps({"$ref": f"#/$defs/{name}"}), json.dumps(inner))
        return {JSON: {"schema": json.loads(text)}}

    @classmethod
    def of(cls, body: bytes) -> Self:
        try:
            return cls.model_validate(json_of(body))
        except ValidationError as problem:
            first, keys = problem.errors()[0], ", ".join(cls.model_fields)
        wrong = f"{quoted(str(first['loc'][0]))} is wrong: {first['msg']}. " if first["loc"] else ""
        raise Problem(422, f"{wrong}The body is one JSON object, which takes {keys}.")


def chosen_type(request: Request, offers: Sequence[str]) -> str:
    """The offer that Accept likes best. Among equals: the one named, then the first offered."""
    qualities = {}
    for entry in (",".join(request.headers.getlist("accept")) or "*/*").lower().split(","):
        quality = _QUALITY.search(entry)
        qualities[entry.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0

    def rank(offer: str) -> tuple[float, int]:
        for vagueness, name in enumerate((offer, offer.partition("/")[0] + "/*", "*/*")):
            if name in qualities:
                return qualities[name], -vagueness
        return 0, 0

    best = max(offers, key=rank)
    if not rank(best)[0]:
        raise Problem(406, f"This request can be answered as {', '.join(offers)}. Accept one.")
    return best
