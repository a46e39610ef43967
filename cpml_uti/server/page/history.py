"""Importing a table of the trades that got their UTIs before this ledger."""

import io
from dataclasses import replace

from starlette.responses import Response

from cpml_uti.ledger.export import is_export
from cpml_uti.operations.admin.transfer import import_into
from cpml_uti.options.settings import Settings
from cpml_uti.server.answers import Problem, json_response
from cpml_uti.server.page.runs import refused
from cpml_uti.server.service import Service
from cpml_uti.server.trades import TableOptions, pairs_of

_TAKEN = ("account", "date_order", "dry_run", "encoding", "sender", "sheet")


def imported(service: Service, table: bytes, options: TableOptions) -> Response:
    """All of the rows, or none. It blocks."""
    if service.ledger is None:
        raise Problem(422, "This service has no ledger. Ask the administrator to connect one.")
    if is_export(io.BytesIO(table)):  # its events name their own users
        raise Problem(422, "This is a ledger's export. Ask the administrator to import it.")
    settings = Settings(
        command="ledger import",
        parties=service.settings.parties,
        account=service.settings.account,
        columns=pairs_of("column", options.column),
    )
    given = {name: value for name, value in options.given().items() if name in _TAKEN}
    report = import_into(service.ledger, table, replace(settings, **given))
    return json_response(report.to_dict()) if report.ok else refused(report.findings)
