"""What the service sends back: records as JSON, and every error as a failed record."""

import json
from collections.abc import Mapping

from starlette.responses import Response

from cpml_uti.model.findings import error
from cpml_uti.model.records import Record

JSON = "application/json"

_CODES = {
    401: "unauthorised",
    403: "forbidden",
    404: "not-found",
    413: "too-large",
    500: "internal",
    503: "unavailable",
}

# ASCII output, because a request's JSON may hold half a surrogate pair, which UTF-8 cannot.
to_json = json.JSONEncoder(check_circular=False, separators=(",", ":")).encode


class Problem(Exception):
    """The request cannot be served, whatever its document says."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers

    def response(self) -> Response:
        finding = error(_CODES.get(self.status, "bad-request"), str(self))
        record = Record(source=None, status="failed", findings=[finding])
        return json_response(record.to_dict(), self.status, self.headers)


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(to_json(content) + "\n", status, headers, JSON)


def status_of(record: Record) -> int:
    """A mismatch is an answer to the question asked, so only `failed` is an HTTP error."""
    return 422 if record.status == "failed" else 200


def record_response(record: Record) -> Response:
    return json_response(record.to_dict(), status_of(record))
