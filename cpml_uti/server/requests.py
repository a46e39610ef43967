"""Reading a request's body, and the media type that it asks for."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from starlette.requests import Request

from cpml_uti.model.findings import quoted
from cpml_uti.server.answers import Problem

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
