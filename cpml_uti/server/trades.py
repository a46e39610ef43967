"""The routes without XML: one trade's fields, a table of trades, and decoding."""

import io
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter, Path
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.model.findings import Refused, quoted
from cpml_uti.operations.check.columns import OTHER_TABLES, Survey, sheets_of, survey
from cpml_uti.operations.check.decode import decode as decoded
from cpml_uti.operations.issue.generate import from_fields
from cpml_uti.operations.issue.generate_table import TableRun
from cpml_uti.options.option import FLAG, NAME, repeatable
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.registry import all_schemes, scheme_named
from cpml_uti.server import answers, queries, shapes
from cpml_uti.server.answers import JSON, TABLE_TYPES, Problem, json_response, record_response
from cpml_uti.server.metrics import Metrics
from cpml_uti.server.queries import Given, Query, of_command, parameter
from cpml_uti.server.requests import body_of, chosen_type, json_of
from cpml_uti.server.service import service_of
from cpml_uti.server.shapes import TABLE_BODY, described
from cpml_uti.server.summary import RunSummary, Summary
from cpml_uti.server.users import Role

router = APIRouter()

_JSON_TYPES = {"flag": ["boolean"], "number": ["number"], "list": ["array"]}
_SCHEMES = [scheme.name for scheme in all_schemes()]
_TABLE_KINDS = [*_SCHEMES, *OTHER_TABLES]

_RUN = (
    queries.CHOICE,
    parameter("summary", FLAG, "Answer with a summary of the run, and its files."),
)
_FIELD = parameter("field", queries.FIELD_VALUES, "FIELD=VALUE, for every row.", {})
_ALSO = parameter("also", repeatable(NAME), "Another field to look for.")
_GENERATE = Query(*(one for one in of_command("generate") if not one.batch_only), *_RUN)
_TABLE = Query(*of_command("generate"), *_RUN, _FIELD)
_COLUMNS = Query(*of_command("generate", "sheet", "encoding"), _ALSO)


def _check_known(name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise Problem(404, f"There is no such scheme. Use one of {', '.join(known)}.")


def _settings(request: Request, options: Given, scheme: Scheme) -> Settings:
    # The service's prefix and fallback are for the schemes that take them.
    unused = {} if scheme.has_lei_prefix else {"prefix": Settings.prefix, "fallback": None}
    return service_of(request).settings_with(options, scheme=scheme.name, **unused)


async def _in_thread(request: Request, scheme: Scheme, work: Callable[[], Response]) -> Response:
    service = service_of(request)
    if service.ledger is not None and scheme.is_hashed:
        return await service.at_ledger(request, work)
    return await service.without_ledger(work)


def _add_generate(scheme: Scheme) -> None:
    usual = shapes.Reports if scheme.is_event else shapes.Generated
    body = {JSON: {"schema": _fields_schema(scheme)}}

    @router.post(
        f"/v1/generate/{scheme.name}",
        name=f"generate_{scheme.name.replace('-', '_')}",
        summary=f"Generate {scheme.name}",
        description=scheme.help,
        **described(Role.ISSUE, usual | RunSummary, _GENERATE, body),
    )
    async def generate(request: Request) -> Response:
        options = _GENERATE.of(request)
        settings, fields = _settings(request, options, scheme), _fields(await body_of(request))

        def answer() -> Response:
            records = from_fields(settings, fields)
            service_of(request).metrics.count_all("generate", records, settings.dry_run)
            if options.summary:
                summary = Summary(settings)
                for record in records:
                    summary.add(record, "")
                return json_response(summary.to_dict())
            if scheme.is_event and records[0].ok:
                return answers.records_response(records)
            return record_response(records[0])

        return await _in_thread(request, scheme, answer)


def _fields_schema(scheme: Scheme) -> dict[str, Any]:
    properties = {
        field.name: {
            "type": ["string", *_JSON_TYPES.get(field.kind, ()), "null"],
            "description": f"{field.help} Needed." if field.required else field.help,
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


@router.post(
    "/v1/generate/{scheme}/table",
    **described(Role.ISSUE, shapes.Rows | RunSummary, _TABLE, TABLE_BODY, TABLE_TYPES),
)
async def generate_table(
    request: Request, scheme: Annotated[str, Path(json_schema_extra={"enum": [*_SCHEMES]})]
) -> Response:
    """A record for each row of a CSV, TSV or XLSX table, or by Accept the table with its UTIs.

    A row that fails does not stop the others. The header UTI-Failed counts such rows.
    """
    _check_known(scheme, _SCHEMES)
    options, metrics = _TABLE.of(request), service_of(request).metrics
    settings = _settings(request, options, scheme_named(scheme))
    is_json_only = options.dry_run or options.summary
    media_type = chosen_type(request, (JSON,) if is_json_only else (JSON, *TABLE_TYPES))
    given = await body_of(request), settings, options.field, metrics

    def answer() -> Response:
        return _table_summary(*given) if options.summary else _table_response(*given, media_type)

    return await _in_thread(request, scheme_named(scheme), answer)


def _table_response(
    table: bytes, settings: Settings, fields: dict[str, str], metrics: Metrics, media_type: str
) -> Response:
    with ExitStack() as cleanup:
        file = cleanup.enter_context(answers.spool())
        is_json, failed = media_type == JSON, 0
        settings = replace(settings, out=None if is_json else file)
        run = TableRun(table, settings, fields, TABLE_TYPES.get(media_type))
        if is_json:  # written piece by piece, since a table may have millions of rows
            file.write(b'{"records":[')
        for position, record in enumerate(run):
            metrics.count("generate", record, settings.dry_run)
            if record.row is None:  # the table fails as a whole
                return record_response(record)
            failed += not record.ok
            if is_json:
                file.write((b"," if position else b"") + answers.to_json(record.to_dict()).encode())
        if is_json:
            file.write(f'],"blank_fields":{answers.to_json(run.blank_fields)}}}\n'.encode())
        cleanup.pop_all()
    # Set as a header, since a table keeps its own encoding.
    return answers.spooled_response(file, {"Content-Type": media_type, "UTI-Failed": str(failed)})


def _table_summary(
    table: bytes, settings: Settings, fields: dict[str, str], metrics: Metrics
) -> Response:
    content, summary = io.BytesIO(), Summary(settings)
    run = TableRun(table, replace(settings, out=content), fields, None)
    for record in run:
        metrics.count("generate", record, settings.dry_run)
        if record.row is None:  # the table fails as a whole
            return record_response(record)
        summary.add(record, str(record.row))
    if not settings.dry_run:
        summary.attach_table(run.out_format, content.getvalue())
    summary.attach_list()
    return json_response(summary.to_dict() | {"blank_fields": run.blank_fields})


@router.post("/v1/columns/{kind}", **described(Role.READ, Survey, _COLUMNS, TABLE_BODY))
async def columns(
    request: Request, kind: Annotated[str, Path(json_schema_extra={"enum": [*_TABLE_KINDS]})]
) -> Response:
    """A table's headers with their first values, and the field that each would be read as.

    A refusal also has the workbook's `sheets`, since another of them may help.
    """
    _check_known(kind, _TABLE_KINDS)
    options, table = _COLUMNS.of(request), await body_of(request)

    def answer() -> Response:
        try:
            found = survey(table, kind, options.also, options.sheet, options.encoding)
        except Refused as refusal:
            content = answers.failed(refusal.findings) | {"sheets": sheets_of(table)}
            return json_response(content, 422)
        return json_response(asdict(found))

    return await service_of(request).without_ledger(answer)


@router.get("/v1/decode/{uti:path}", **described(Role.READ, shapes.Decoded))
async def decode(request: Request, uti: str) -> Response:
    """Name an identifier's scheme, and take it apart."""
    queries.NO_QUERY.of(request)
    return record_response(decoded(uti))
