"""What the service sends back: records as JSON, and every error as a failed record."""

import json
import tempfile
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import IO

from starlette.responses import Response, StreamingResponse

from cpml_uti.model.findings import Advice, advised, error
from cpml_uti.model.records import Record
from cpml_uti.reports.records import row_of
from cpml_uti.reports.tables import table_writer
from cpml_uti.sheets.delimited import Layout

JSON = "application/json"
TABLE_TYPES = {
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "xlsx",
}
_LAYOUTS = {"csv": Layout(","), "tsv": Layout("\t"), "xlsx": None}
_CHUNK = 256 * 1024

_CODES = {
    401: "unauthorised",
    403: "forbidden",
    404: "not-found",
    408: "too-slow",
    413: "too-large",
    500: "internal",
    503: "unavailable",
}

# ASCII output, because a request's JSON may hold half a surrogate pair, which UTF-8 cannot.
to_json = json.JSONEncoder(check_circular=False, separators=(",", ":")).encode


class Problem(Exception):
    """The request cannot be served, whatever its document says."""

    def __init__(
        self,
        status: int,
        statement: str,
        headers: Mapping[str, str] | None = None,
        *,
        advice: Sequence[Advice] = (),
        code: str | None = None,
    ) -> None:
        self.finding = advised(error(code or _CODES.get(status, "bad-request"), statement), *advice)
        super().__init__(self.finding.message)
        self.status = status
        self.headers = headers

    def response(self) -> Response:
        record = Record(source=None, status="failed", findings=[self.finding])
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


def spool() -> IO[bytes]:
    """For a long answer. It is not streamed as it is made, since its status comes first."""
    return tempfile.SpooledTemporaryFile(16 * _CHUNK)


def spooled_response(file: IO[bytes], headers: Mapping[str, str]) -> Response:
    """It closes the file."""

    async def chunks() -> AsyncIterator[bytes]:
        with file:
            file.seek(0)
            while chunk := file.read(_CHUNK):
                yield chunk

    return StreamingResponse(chunks(), headers=headers)


def table_download(
    items: Iterable[object], columns: Sequence[str], media_type: str, name: str
) -> Response:
    """The table that a command's report would be. It blocks."""
    suffix = TABLE_TYPES[media_type]
    with ExitStack() as cleanup:
        file = cleanup.enter_context(spool())
        with table_writer(file, _LAYOUTS[suffix], header=columns) as write:
            write([columns])
            write(row_of(item, columns) for item in items)
        cleanup.pop_all()
    disposition = f'attachment; filename="{name}.{suffix}"'
    return spooled_response(file, {"Content-Type": media_type, "Content-Disposition": disposition})
