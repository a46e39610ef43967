"""The routes without XML: one trade's fields, a table of trades, and decoding."""

from collections.abc import Callable
from contextlib import ExitStack
from decimal import Decimal
from typing import IO, Any, TypeVar

from fastapi import APIRouter
from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.model.findings import Advice, quoted
from cpml_uti.operations.check.decode import decode as decoded
from cpml_uti.operations.issue.generate import from_fields
from cpml_uti.operations.issue.generate_table import TableRun
from cpml_uti.options.settings import DateOrder, DecimalMark, Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.registry import all_schemes, scheme_named
from cpml_uti.server import shapes
from cpml_uti.server.access import Role, needs
from cpml_uti.server.answers import (
    JSON,
    TABLE_TYPES,
    Problem,
    json_response,
    record_response,
    spool,
    spooled_response,
    to_json,
)
from cpml_uti.server.documents import LedgerOptions
from cpml_uti.server.requests import Options, body_of, chosen_type, json_of
from cpml_uti.server.service import Service, service_of
from cpml_uti.server.shapes import BINARY, described

router = APIRouter()

_JSON_TYPES = {"flag": ["boolean"], "number": ["number"], "list": ["array"]}
_SCHEMES = [scheme.name for scheme in all_schemes()]
_Result = TypeVar("_Result")


class GenerateOptions(LedgerOptions):
    date_order: DateOrder | None = Field(None, description="How to read a date like 03/04/2026.")
    explain: bool = Field(False, description="Add each field as it was given.")
    sender: str | None = Field(
        None, description="With a ledger: your LEI, or a code in the party list."
    )
    decimal_mark: DecimalMark | None = Field(None, description="How to read a number like 1,234.")


class TableOptions(GenerateOptions):
    column: list[str] = Field([], description="FIELD=HEADER, where a column has another name.")
    field: list[str] = Field([], description="FIELD=VALUE, for every row.")
    sheet: str | None = Field(None, description="The workbook's sheet, if several could be it.")
    encoding: str | None = Field(
        None,
        # Python's other codecs include some that take hours over a large body.
        pattern=r"^(utf-(8|16|32)(-?[bl]e)?|(windows-|cp)[0-9]{3,4}|(iso-8859-|latin-?)[0-9]{1,2}"
        r"|mac-roman|koi8-[ru])$",
        description="Such as windows-1250, if not UTF-8, UTF-16 or windows-1252.",
    )


def _add_generate(scheme: Scheme) -> None:
    @router.post(
        f"/v1/generate/{scheme.name}",
        name=f"generate_{scheme.name.replace('-', '_')}",
        summary=f"Generate {scheme.name}",
        description=scheme.help,
        **described(
            shapes.Reports if scheme.is_event else shapes.Generated,
            options=GenerateOptions,
            body={JSON: {"schema": _fields_schema(scheme)}},
        ),
    )
    @needs(Role.ISSUE)
    async def generate(request: Request) -> Response:
        options, fields = GenerateOptions.of(request), _fields(await body_of(request))
        service = service_of(request)
        ignored = {"settle": False, "record_only": False} if scheme.is_event else {}
        settings = row_settings(service, scheme.name, options, **ignored)
        records = await run_rows(request, scheme.name, from_fields, settings, fields)
        records = list(service.metrics.counted("generate", records, options.dry_run))
        if not (scheme.is_event and records[0].ok):
            return record_response(records[0])
        return json_response({"records": [record.to_dict() for record in records]})


def row_settings(service: Service, scheme: str, options: GenerateOptions, **more: Any) -> Settings:
    settings = service.for_rows(scheme, **options.given() | more)
    if _uses_ledger(service, scheme) and not (settings.sender or "").strip():
        message = "The ledger counts a trade's number in the book of the party that sends it."
        advice = Advice("{}: your LEI, or a code in the party list.", "sender")
        raise Problem(422, message, advice=[advice])
    if not _uses_ledger(service, scheme) and (settings.settle or settings.record_only):
        message = "Nothing can be settled or recorded: this service or this scheme has no ledger."
        raise Problem(422, f"{message} Leave that choice out.")
    return settings


def _uses_ledger(service: Service, scheme: str) -> bool:
    return service.ledger is not None and scheme in _SCHEMES and scheme_named(scheme).is_hashed


async def run_rows(
    request: Request, scheme: str, work: Callable[..., _Result], *given: Any
) -> _Result:
    service = service_of(request)
    if _uses_ledger(service, scheme):
        return await service.at_ledger(request, work, *given)
    return await service.apart(work, *given)


def _fields_schema(scheme: Scheme) -> dict[str, Any]:
    properties = {
        field.name: {
            "type": ["string", *_JSON_TYPES.get(field.kind, ()), "null"],
            "description": field.help + " Needed." * field.required,
            **({"items": {"type": "string"}} if field.kind == "list" else {}),
            **({"examples": list(field.choices)} if field.choices else {}),
        }
        for field in scheme.fields
    }
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _fields(body: bytes) -> dict[str, Any]:
    fields = json_of(body)
    if not isinstance(fields, dict):
        raise Problem(422, 'The body must be one JSON object of fields, like {"buyer": "..."}.')
    for name, value in fields.items():
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(one, str | int | Decimal | None) for one in values):
            raise Problem(422, f"{quoted(name)} is nested. Give text, a number or a list of them.")
    return fields


for _scheme in all_schemes():
    _add_generate(_scheme)


def table_run(
    service: Service,
    scheme: str,
    table: bytes,
    options: TableOptions,
    out: IO[bytes] | None,
    kind: str | None = None,
) -> TableRun:
    if scheme not in _SCHEMES:
        raise Problem(404, f"There is no such scheme. Use one of {', '.join(_SCHEMES)}.")
    settings = row_settings(
        service, scheme, options, out=out, columns=pairs_of("column", options.column)
    )
    return TableRun(table, settings, pairs_of("field", options.field), kind)


def pairs_of(parameter: str, texts: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign or pairs.setdefault(name.replace("-", "_"), value) != value:
            message = f"{parameter} takes NAME=TEXT, once for each name, not {quoted(text)}."
            raise Problem(422, message)
    return pairs


@router.post(
    "/v1/generate/{scheme}/table",
    **described(
        shapes.Rows,
        options=TableOptions,
        body=dict.fromkeys(TABLE_TYPES, BINARY),
        files=tuple(TABLE_TYPES),
        path={"scheme": {"type": "string", "enum": list(_SCHEMES)}},
    ),
)
@needs(Role.ISSUE)
async def generate_table(request: Request) -> Response:
    """A record for each row of a CSV, TSV or XLSX table, or by Accept the table with its UTIs.

    A row that fails does not stop the others. The header UTI-Failed counts such rows.
    """
    options = TableOptions.of(request)
    media_type = chosen_type(request, (JSON,) if options.dry_run else (JSON, *TABLE_TYPES))
    scheme = request.path_params["scheme"]
    arguments = service_of(request), scheme, await body_of(request), options, media_type
    return await run_rows(request, scheme, _table_response, *arguments)


def _table_response(
    service: Service, scheme: str, table: bytes, options: TableOptions, media_type: str
) -> Response:
    with ExitStack() as cleanup:
        file = cleanup.enter_context(spool())
        is_json = media_type == JSON
        out = None if is_json else file
        run = table_run(service, scheme, table, options, out, TABLE_TYPES.get(media_type))
        failed = 0
        file.write(b'{"records":[' * is_json)
        for position, record in enumerate(
            service.metrics.counted("generate", run, options.dry_run)
        ):
            if record.row is None:  # the table fails as a whole
                return record_response(record)
            failed += not record.ok
            if is_json:
                file.write(b"," * bool(position) + to_json(record.to_dict()).encode())
        file.write(f'],"blank_fields":{to_json(run.blank_fields)}}}\n'.encode() * is_json)
        cleanup.pop_all()
    # Set as a header, since a table keeps its own encoding.
    headers = {"Content-Type": media_type, "UTI-Failed": str(failed)}
    return spooled_response(file, headers)


@router.get("/v1/decode/{uti:path}", **described(shapes.Decoded, path={"uti": {"type": "string"}}))
@needs(Role.READ)
async def decode(request: Request) -> Response:
    """Name an identifier's scheme, and take it apart."""
    Options.of(request)
    return record_response(decoded(request.path_params["uti"]))
