"""A preview or an issue, of documents, a table or one typed trade. Each blocks."""

import io
from collections.abc import Iterable, Mapping
from dataclasses import replace
from hashlib import sha256
from itertools import repeat
from typing import Any

from starlette.responses import Response

from cpml_uti.inputs.table import values
from cpml_uti.model.findings import Finding, has_error
from cpml_uti.model.records import Record, StampRecord, Status
from cpml_uti.operations.issue.generate import check_call, from_fields
from cpml_uti.operations.issue.generate_table import TableRun
from cpml_uti.operations.issue.stamp import Stamper, finish, prepare
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.server.answers import Problem, json_response, record_response
from cpml_uti.server.documents import StampOptions
from cpml_uti.server.page.choices import Choice, Choices, ChoosingIssuer
from cpml_uti.server.page.drop import drop_of
from cpml_uti.server.page.summary import REPLACED, RunSummary
from cpml_uti.server.requests import Options, json_of
from cpml_uti.server.service import Service
from cpml_uti.server.trades import TableOptions, pairs_of, row_settings

_TYPED = "typed"


class _RunOptions(Options):
    choice: list[str] = []  # noqa: RUF012
    may_replace: bool = True
    """False unless a person has confirmed it: the ledger may have changed since the preview."""

    def guard(self, service: Service) -> dict[str, Any]:
        refused = self.given().get("fail_on", service.settings.fail_on)
        return {} if self.may_replace else {"fail_on": (*refused, REPLACED)}


class DocumentOptions(_RunOptions, StampOptions):
    with_xml: bool = True


class RowOptions(_RunOptions, TableOptions): ...


def refused(findings: Iterable[Finding]) -> Response:
    return record_response(Record(source=None, status=Status.FAILED, findings=list(findings)))


def of_documents(
    service: Service, body: bytes, options: DocumentOptions, choices: Choices
) -> Response:
    given = options.given() | options.guard(service)
    settings = service.reader(**given).settings
    documents, unread = drop_of(body, settings.max_size)
    keys = [sha256(item.data or b"").hexdigest() for item in documents]

    def stamper(choice: Choice) -> Stamper:
        reader = service.reader(**given | dict(choice.settings))
        return Stamper(reader, options.with_xml and not choice.is_uti_alone, False)

    stampers = [stamper(choices.get(key, Choice())) for key in keys]
    files = prepare(list(zip(stampers, documents, strict=True)))
    with ChoosingIssuer(settings, choices) as issuer:
        wholes = list(service.metrics.counted("stamp", finish(files, issuer), options.dry_run))
    summary = RunSummary(settings, choices, lists_all=True)
    for name, finding in unread:
        status = Status.FAILED if has_error([finding]) else Status.SKIPPED
        summary.add(StampRecord(source=name, status=status, findings=[finding]), "")
    for key, file, whole in zip(keys, files, wholes, strict=True):
        stated = [claim.facts for claim in file.claims] or repeat(None)
        for record, facts in zip(whole.records or [whole], stated, strict=False):
            summary.add(record, key, facts)
    if not options.dry_run:
        named = zip(documents, wholes, strict=True)
        summary.offer_documents({item.relative: whole.xml for item, whole in named if whole.xml})
    summary.offer_list()
    return json_response(summary.to_dict())


def of_table(
    service: Service, scheme: Scheme, table: bytes, options: RowOptions, choices: Choices
) -> Response:
    content, named = io.BytesIO(), pairs_of("column", options.column)
    more = {"out": content, "columns": named, **options.guard(service)}
    settings = row_settings(service, scheme.name, options, **more)
    constant = pairs_of("field", options.field)
    run = TableRun(table, settings, constant, None, lambda given: ChoosingIssuer(given, choices))
    summary = RunSummary(settings, choices)
    for record in service.metrics.counted("generate", run, options.dry_run):
        if record.row is None:  # the table fails as a whole
            return record_response(record)
        summary.add(record, str(record.row))
    if not options.dry_run:
        summary.offer("Download the table", f"with-utis.{run.out_format}", content.getvalue())
    summary.offer_list()
    return json_response(summary.to_dict() | {"blank_fields": run.blank_fields})


def of_trade(
    service: Service, scheme: Scheme, body: bytes, options: RowOptions, choices: Choices
) -> Response:
    fields = json_of(body)
    if not (isinstance(fields, dict) and all(isinstance(one, str) for one in fields.values())):
        raise Problem(422, "The trade did not arrive whole. Reload the page.")
    settings = row_settings(service, scheme.name, options, **options.guard(service))
    settings = replace(settings, **choices.get(_TYPED, Choice()).settings)
    if faults := _hidden_by_uti(scheme, fields, settings):
        return refused(faults)
    summary = RunSummary(settings, choices)
    records = from_fields(settings, fields)
    for record in service.metrics.counted("generate", records, options.dry_run):
        summary.add(record, _TYPED)
    return json_response(summary.to_dict())


def _hidden_by_uti(scheme: Scheme, fields: Mapping[str, str], settings: Settings) -> list[Finding]:
    """A trade that has a UTI is kept whatever its terms. But terms that were typed are meant."""
    if not fields.get("uti", "").strip() or fields.keys().isdisjoint(scheme.key_fields):
        return []
    check_call(settings, fields)
    read = values.read_given(scheme.fields, {**settings.fields, **fields}, scheme, settings)
    trade = values.trade_of(*read, scheme, settings)
    return [*trade.obstacles, *trade.findings] if trade.obstacles else []
