"""The parts of the OpenAPI description. Each answer's shape follows from its record."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from typing import Any, get_type_hints

from pydantic import BaseModel, Field, create_model

from cpml_uti.model import findings, records
from cpml_uti.server.answers import TABLE_TYPES, XML

BINARY = {"schema": {"type": "string", "format": "binary"}}
XML_BODY, TABLE_BODY = {XML: BINARY}, dict.fromkeys(TABLE_TYPES, BINARY)
NAMES: Any = Field(description="By code, the listed names of the parties in it.")


# Left to itself, pydantic omits `statement`, which is no argument of the class.
_finding_fields: dict[str, Any] = {
    name: (kind, ...)
    for name, kind in get_type_hints(findings.Finding).items()
    if name != "is_doubt"
}
Finding: Any = create_model("Finding", __doc__=findings.Finding.__doc__, **_finding_fields)


def shape(name: str, kind: Any, **more: Any) -> Any:
    """Of a dataclass with `findings`."""
    hints = get_type_hints(kind) | {"findings": list[Finding]}
    stated: dict[str, Any] = {
        one.name: (hints[one.name], ... if one.repr else None)
        for one in fields(kind)
        if one.metadata != records.NOT_IN_JSON
    }
    return create_model(name, __doc__=kind.__doc__, **stated, **more)


def several(name: str, record: Any, **more: Any) -> Any:
    return create_model(name, records=(list[record], ...), **more)


Record = shape("Record", records.Record)


class ReportFile(BaseModel):
    name: str
    media_type: str
    base64: str


def in_path(name: str, choices: Sequence[str]) -> dict[str, Any]:
    schema = {"type": "string", "enum": choices} if choices else {"type": "string"}
    return {"name": name, "in": "path", "required": True, "schema": schema}


def responses(answer: Any, files: Collection[str] = ()) -> dict[int | str, dict[str, Any]]:
    stated: dict[int | str, dict[str, Any]] = {
        200: {"model": answer, "content": dict.fromkeys(files, BINARY)},
        "4XX": {"model": Record, "description": "Refused. The findings say why."},
        503: {"model": Record, "description": "Busy, or no ledger answers. Try again."},
    }
    if files:
        stated[204] = {"description": "Where the route says so: no file to give."}
    return stated
