"""The parts of the OpenAPI description. Each answer's shape follows from its record."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any, get_type_hints

from pydantic import BaseModel, Field, create_model

from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
from cpml_uti.model import findings, records
from cpml_uti.operations.admin.mend import MendRecord
from cpml_uti.operations.check.decode import DecodeRecord
from cpml_uti.operations.check.explain import ExplainRecord
from cpml_uti.operations.check.verify.verifier import VerifyRecord
from cpml_uti.operations.issue.stamp import StampRecord
from cpml_uti.server.access import needs
from cpml_uti.server.answers import TABLE_TYPES, XML
from cpml_uti.server.queries import NO_QUERY, Query
from cpml_uti.server.users import Role

BINARY = {"schema": {"type": "string", "format": "binary"}}
XML_BODY, TABLE_BODY = {XML: BINARY}, dict.fromkeys(TABLE_TYPES, BINARY)
NAMES: Any = Field(description="By code, the listed names of the parties in it.")


# Left to itself, pydantic omits `statement`, which is no argument of the class.
_finding_fields: dict[str, Any] = {n: (t, ...) for n, t in get_type_hints(findings.Finding).items()}
Finding: Any = create_model("Finding", __doc__=findings.Finding.__doc__, **_finding_fields)


def shape(name: str, kind: type[records.Record], **more: Any) -> Any:
    hints = get_type_hints(kind) | {"findings": list[Finding]}
    stated: dict[str, Any] = {
        one.name: (hints[one.name], ... if one.repr else None)
        for one in fields(kind)
        if one.metadata != records.NOT_IN_JSON
    }
    return create_model(name, __doc__=kind.__doc__, **stated, **more)


Record = shape("Record", records.Record)
Stamped = shape(
    "Stamped", StampRecord, reply=(str | None, Field(None, description="If it was asked for."))
)
Explained = shape("Explained", ExplainRecord)
Verified = shape("Verified", VerifyRecord)
Generated = shape("Generated", records.GenerateRecord)
Decoded = shape("Decoded", DecodeRecord)
Mended = shape("Mended", MendRecord)


class Reports(BaseModel):
    records: list[Generated]  # type: ignore[valid-type]


class Rows(Reports):
    blank_fields: list[str] = Field(description="Key fields that had no column.")


class ReportFile(BaseModel):
    name: str
    media_type: str
    base64: str


class Voided(BaseModel):
    records: list[Mended]  # type: ignore[valid-type]


class _Listing(BaseModel):
    more: bool = Field(description="Whether the limit left some out.")
    names: dict[str, str] = NAMES


class _Paged(_Listing):
    next: int | None = Field(description="If there are more: the `after` of the next page.")


class Trades(_Listing):
    trades: list[LedgerTrade]


class Page(Trades, _Paged): ...


class Events(_Paged):
    events: list[LedgerEvent]


def described(
    role: Role,
    answer: Any,
    query: Query = NO_QUERY,
    body: dict[str, Any] | None = None,
    files: Collection[str] = (),
) -> dict[str, Any]:
    """A route's arguments. `files` are the media types that it can answer with besides JSON."""
    extra = needs(role) | {"parameters": query.described()}
    if body:
        extra["requestBody"] = {"required": True, "content": body}
    responses = {
        200: {"model": answer, "content": dict.fromkeys(files, BINARY)},
        "4XX": {"model": Record, "description": "Refused. The findings say why."},
        503: {"model": Record, "description": "Busy, or no ledger answers. Try again."},
    }
    if files:
        responses[204] = {"description": "Where the route says so: no file to give."}
    return {"openapi_extra": extra, "responses": responses}
