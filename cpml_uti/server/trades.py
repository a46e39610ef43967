"""The routes without XML: one trade's fields, a table of trades, and decoding."""

import io
from contextlib import ExitStack
from dataclasses import asdict
from decimal import Decimal
from typing import IO, Any

from pydantic import Field
from starlette.responses import Response

from cpml_uti.model.findings import Refused, quoted
from cpml_uti.model.records import GenerateRecord
from cpml_uti.operations.check.columns import OTHER_TABLES, Survey, sheets_of, survey
from cpml_uti.operations.check.decode import DecodeRecord
from cpml_uti.operations.check.decode import decode as decoded
from cpml_uti.operations.issue.generate import from_fields
from cpml_uti.operations.issue.generate_table import TableRun
from cpml_uti.options.option import FLAG, NAME, repeatable
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.registry import all_schemes, scheme_named
from cpml_uti.server import answers, queries, shapes
from cpml_uti.server.answers import JSON, TABLE_TYPES, Problem, json_response, record_response
from cpml_uti.server.queries import of_command, parameter
from cpml_uti.server.requests import json_of
from cpml_uti.server.routing import Call, route
from cpml_uti.server.summary import RunSummary, Summary
from cpml_uti.server.users import Role

_JSON_TYPES = {"flag": ["boolean"], "number": ["number"], "list": ["array"]}
_SCHEMES = [scheme.name for scheme in all_schemes()]

_SUMMARY = parameter("summary", FLAG, "Answer with a summary of the run, and its files.")
_FIELD = parameter("field", queries.FIELD_VALUES, "FIELD=VALUE, for every row.", {})
_ALSO = parameter("also", repeatable(NAME), "Another field to look for.")
_GENERATE = [*of_command("generate"), queries.CHOICE, _SUMMARY]

Generated = shapes.shape("Generated", GenerateRecord)
Reports = shapes.several("Reports", Generated)
_BLANK = list[str], Field(description="Key fields that had no column.")
Rows = shapes.several("Rows", Generated, blank_fields=_BLANK)


def _settings(call: Call, scheme: Scheme, **more: Any) -> Settings:
    # The service's prefix and fallback are for the schemes that take them.
    unused = {} if scheme.has_lei_prefix else {"prefix": Settings.prefix, "fallback": None}
    sender = call.options.sender or call.service.senders
    more |= _from_file(call, scheme.name)
    return call.settings(scheme=scheme.name, sender=sender, **unused, **more)


def _from_file(call: Call, scheme: str) -> dict[str, Any]:
    return call.service.own_files.reading_for(scheme, call.options.settings)


def _uses_ledger(call: Call, scheme: Scheme) -> bool:
    return call.service.ledger is not None and scheme.is_hashed


def _add_generate(scheme: Scheme) -> None:
    @route(
        f"POST /v1/generate/{scheme.name}",
        Role.ISSUE,
        (Reports if scheme.is_event else Generated) | RunSummary,
        [option for option in _GENERATE if not option.batch_only],
        {JSON: {"schema": _fields_schema(scheme)}},
        at_ledger=lambda call: _uses_ledger(call, scheme),
        name=f"generate_{scheme.name.replace('-', '_')}",
        summary=f"Generate {scheme.name}",
        description=scheme.help,
    )
    def generate(call: Call) -> Response:
        settings = _settings(call, scheme)
        records = from_fields(settings, _fields(call.body))
        call.count("generate", records)
        if call.options.summary:
            summary = Summary(settings)
            for record in records:
                summary.add(record, "")
            return json_response(summary.to_dict())
        if scheme.is_event and records[0].ok:
            return answers.records_response(records)
        return record_response(records[0])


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


@route(
    "POST /v1/generate/{scheme}/table",
    Role.ISSUE,
    Rows | RunSummary,
    [*_GENERATE, _FIELD, queries.FILE_NAME],
    shapes.TABLE_BODY,
    TABLE_TYPES,
    schemes=_SCHEMES,
    at_ledger=lambda call: _uses_ledger(call, scheme_named(call.path["scheme"])),
)
def generate_table(call: Call) -> Response:
    """A record for each row of a CSV, TSV or XLSX table, or by Accept the table with its UTIs.

    A row that fails does not stop the others. The header UTI-Failed counts such rows.
    """
    is_json_only = call.options.dry_run or call.options.summary
    media_type = call.accepted(JSON) if is_json_only else call.accepted(JSON, *TABLE_TYPES)
    if call.options.summary:
        return _table_summary(call)
    with ExitStack() as cleanup:
        file = cleanup.enter_context(answers.spool())
        is_json, failed = media_type == JSON, 0
        run = _table_run(call, None if is_json else file, TABLE_TYPES.get(media_type))
        if is_json:  # written piece by piece, since a table may have millions of rows
            file.write(b'{"records":[')
        for position, record in enumerate(run):
            call.count("generate", [record])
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


def _table_run(call: Call, out: IO[bytes] | None, out_format: str | None) -> TableRun:
    settings = _settings(call, scheme_named(call.path["scheme"]), out=out)
    name = call.options.stated.get("name") or None
    return TableRun(call.body, settings, call.options.field, out_format, name)


def _table_summary(call: Call) -> Response:
    content, summary = io.BytesIO(), Summary(call.settings())
    run = _table_run(call, content, None)
    for record in run:
        call.count("generate", [record])
        if record.row is None:  # the table fails as a whole
            return record_response(record)
        summary.add(record, str(record.row))
    if not call.options.dry_run:
        summary.attach_table(run.out_format, content.getvalue())
    summary.attach_list()
    from_file = list(_from_file(call, call.path["scheme"]))
    return json_response(
        summary.to_dict() | {"blank_fields": run.blank_fields, "from_settings": from_file}
    )


@route(
    "POST /v1/columns/{kind}",
    Role.READ,
    Survey,
    [*of_command("generate", "sheet", "encoding"), _ALSO],
    shapes.TABLE_BODY,
    schemes=[*_SCHEMES, *OTHER_TABLES],
    at_ledger=False,
)
def columns(call: Call) -> Response:
    """A table's headers with their first values, and the field that each would be read as.

    A refusal also has the workbook's `sheets`, since another of them may help.
    """
    options, table = call.options, call.body
    try:
        found = survey(table, call.path["kind"], options.also, options.sheet, options.encoding)
    except Refused as refusal:
        return json_response(answers.failed(refusal.findings) | {"sheets": sheets_of(table)}, 422)
    return json_response(asdict(found))


@route("GET /v1/decode/{uti:path}", Role.READ, shapes.shape("Decoded", DecodeRecord))
async def decode(call: Call) -> Response:
    """Name an identifier's scheme, and take it apart."""
    return record_response(decoded(call.path["uti"]))
