"""What the service sends back: records as JSON, and every error as a failed record."""

import json
import tempfile
from base64 import b64encode
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import IO, Any

from starlette.responses import Response, StreamingResponse

from cpml_uti.model.findings import Advice, Finding, advised, error
from cpml_uti.model.records import Record
from cpml_uti.parties.party_list import Parties
from cpml_uti.reports.records import row_of
from cpml_uti.reports.tables import STYLES, table_writer

JSON, XML = "application/json", "application/xml"
TABLE_TYPES = {
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "xlsx",
}
REPORT_TYPES = {**TABLE_TYPES, "text/html": "html"}
_BY_SUFFIX = {suffix: name for name, suffix in REPORT_TYPES.items()} | {"zip": "application/zip"}
_CHANGED_MEANWHILE = ("trade-changed", "list-changed")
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
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    503: {"Retry-After": "5"},
}

# ASCII output, because a request's JSON may hold half a surrogate pair, which UTF-8 cannot.
to_json = json.JSONEncoder(check_circular=False, separators=(",", ":")).encode


class Problem(Exception):
    """The request cannot be served, whatever its document says.

    If it is about one `parameter`, the statement follows that name, which is the finding's path.
    """

    def __init__(
        self,
        status: int,
        statement: str,
        *advice: Advice,
        code: str = "",
        parameter: str | None = None,
    ) -> None:
        statement = f"{parameter} {statement}" if parameter else statement
        super().__init__(statement)
        self.status = status
        code = code or _CODES.get(status, "bad-request")
        self.finding = advised(error(code, statement, path=parameter), *advice)
        self.headers = dict(_HEADERS.get(status, {}))

    def response(self, parameters: Collection[str]) -> Response:
        """Advice names the route's `parameters` as a query does. Other settings are `serve`'s."""
        content = failed([self.finding])
        sentences = [_worded(advice, parameters) for advice in self.finding.advice]
        content["findings"][0]["message"] = " ".join([self.finding.statement, *sentences]).strip()
        return json_response(content, self.status, self.headers)


def _worded(advice: Advice, parameters: Collection[str]) -> str:
    """
    >>> _worded(Advice("{} if it is another trade.", "if_unsure", "new"), ["if_unsure"])
    'Give if_unsure=new if it is another trade.'
    """
    if advice.setting not in parameters:
        return str(advice)
    pair = f"{advice.setting}={advice.value}" if advice.value else advice.setting
    sentence = advice.text.replace("{}", f"give {pair}", 1)
    return sentence[0].upper() + sentence[1:]


def failed(findings: Iterable[Finding]) -> dict[str, Any]:
    return Record(source=None, status="failed", findings=list(findings)).to_dict()


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(to_json(content) + "\n", status, headers, JSON)


def status_of(record: Record) -> int:
    """A mismatch is an answer to the question asked, so only `failed` is an HTTP error."""
    if record.status != "failed":
        return 200
    return 409 if any(found.code in _CHANGED_MEANWHILE for found in record.findings) else 422


def record_response(record: Record) -> Response:
    return json_response(record.to_dict(), status_of(record))


def records_response(records: Iterable[Record]) -> Response:
    return json_response({"records": [record.to_dict() for record in records]})


def names_of(codes: Iterable[str | None], parties: Parties) -> dict[str, str]:
    return {code: name for code in sorted({*filter(None, codes)}) if (name := parties.name(code))}


def attachment(name: str, content: bytes) -> dict[str, Any]:
    """A file inside a JSON answer. One that is no table, report or zip is a document."""
    media_type = _BY_SUFFIX.get(name.rpartition(".")[2], XML)
    return {"name": name, "media_type": media_type, "base64": b64encode(content).decode()}


def saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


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
        with table_writer(file, STYLES[suffix], header=columns) as write:
            write([columns])
            write(row_of(item, columns) for item in items)
        cleanup.pop_all()
    return spooled_response(file, {"Content-Type": media_type} | saved_as(f"{name}.{suffix}"))
