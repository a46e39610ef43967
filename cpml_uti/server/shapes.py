"""The parts of the OpenAPI description. Answers are built by the records, not by these models."""

from typing import Any

from pydantic import BaseModel, Field

from cpml_uti.findings import Severity
from cpml_uti.ledger.lookup import LedgerTrade
from cpml_uti.server.reading import Options
from cpml_uti.verifying import Cause

XML = "application/xml"
BINARY = {"schema": {"type": "string", "format": "binary"}}
XML_BODY = {XML: BINARY}


class Finding(BaseModel):
    """What is wrong, where, and what to do."""

    severity: Severity
    code: str
    message: str
    line: int | None
    path: str | None


class Record(BaseModel):
    """The object that the command prints with --json. Every error is one, with status failed."""

    source: str | None
    status: str
    scheme: str | None
    uti: str | None
    document_id: str | None
    key: dict[str, str] | None
    key_data: str | None
    hash: str | None
    running_number: str | None
    output: str | None
    findings: list[Finding]


class Stamped(Record):
    reply: str | None = Field(None, description="The reply document, if it was asked for.")


class Origin(BaseModel):
    xpath: str | None
    line: int | None
    text: str | None


class Explained(Record):
    origins: dict[str, Origin] | None


class Verified(Record):
    causes: list[Cause]


class Generated(Record):
    row: int | None
    trade_id: str | None
    action: str | None
    given: dict[str, str] | None


class Reports(BaseModel):
    records: list[Generated]


class Rows(Reports):
    blank_fields: list[str] = Field(description="Key fields that had no column.")


class Decoded(Record):
    form: str | None
    parts: dict[str, str]
    iso_23897: bool


class Trades(BaseModel):
    trades: list[LedgerTrade]
    more: bool = Field(description="Whether the limit left some out.")


class Health(BaseModel):
    status: str


def described(
    answer: type[BaseModel],
    *,
    options: type[Options] = Options,
    body: dict[str, Any] | None = None,
    files: tuple[str, ...] = (),
    path: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """A route's arguments. `files` are the media types that it can answer with besides JSON."""
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": schema}
        for name, schema in (path or {}).items()
    ]
    parameters += [_parameter(*item) for item in options.model_json_schema()["properties"].items()]
    extra: dict[str, Any] = {"parameters": parameters}
    if body:
        extra["requestBody"] = {"required": True, "content": body}
    return {
        "openapi_extra": extra,
        "responses": {
            200: {"model": answer, "content": dict.fromkeys(files, BINARY)},
            "4XX": {"model": Record, "description": "Refused. The findings say why."},
            503: {"model": Record, "description": "The ledger cannot be reached. Try again."},
        },
    }


def _parameter(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    # A query has no null: a parameter is given or left out.
    own = dict(schema["anyOf"][0] if "anyOf" in schema else schema)
    for key in ("title", "description"):
        own.pop(key, None)
    return {"name": name, "in": "query", "description": schema["description"], "schema": own}
