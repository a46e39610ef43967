"""The routes that mend the ledger: set, void, agreed, withdrawn, dismiss, and importing history."""

import io
from typing import Annotated, Any

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.ledger.queries.trades import Numbered
from cpml_uti.ledger.queries.work import Kind
from cpml_uti.ledger.transfer.export import is_export
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.mend import LONGEST_REASON, MendRecord
from cpml_uti.operations.admin.transfer import import_into
from cpml_uti.options.settings import Settings
from cpml_uti.server import answers, shapes
from cpml_uti.server.answers import Problem, json_response, record_response
from cpml_uti.server.queries import of_command
from cpml_uti.server.requests import JsonBody
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_Number = Annotated[int, Field(ge=1, lt=10**18)]
_MOST_AT_ONCE = 10_000
_MEND, _IMPORT = of_command("ledger set"), of_command("ledger import")
_DISMISS = of_command("ledger dismiss")

Mended = shapes.shape("Mended", MendRecord)
AllMended = shapes.several("AllMended", Mended)


class Imported(BaseModel):
    status: str
    trades: int = Field(description="How many the ledger did not have.")
    events: int
    findings: list[shapes.Finding]
    run: str | None = None


class _Reasoned(JsonBody):
    reason: str = Field(max_length=LONGEST_REASON, description="Why. The history keeps it.")


class OneTrade(_Reasoned):
    id: str | None = Field(None, description="A UTI, a DocumentID or a trade ID.")
    trade: _Number | None = Field(None, description="Or else the trade's number.")
    uti: str

    def named(self) -> str:
        if self.trade is not None and self.id is None:
            return Numbered.of(self.trade)
        if self.trade is None and self.id is not None:
            return self.id
        raise Problem(422, "Name the trade once: by its ID in id, or by its number in trade.")


class Several(_Reasoned):
    ids: list[str] = Field([], max_length=_MOST_AT_ONCE, description="UTIs or IDs.")
    trades: list[_Number] = Field([], max_length=_MOST_AT_ONCE, description="Trades' numbers.")

    def named(self) -> list[str]:
        return [*self.ids, *map(Numbered.of, self.trades)]


class Voiding(Several):
    runs: list[str] = Field([], max_length=_MOST_AT_ONCE, description="All that these began.")
    unused: bool = Field(False, description="The UTIs never left the firm: free their numbers.")


class Dismissing(Several):
    kind: Kind
    before: str | None = Field(None, description="Or else all with an earlier trade date.")


def _given(call: Call) -> dict[str, Any]:
    """Of the service's own settings, only these bear on a correction."""
    own, options = call.service.settings, call.options
    usual = {"parties": own.parties, "account": own.account, "allow": own.allow}
    return usual | options.stated | options.settings


@route("POST /v1/ledger/set", Role.MEND, Mended, _MEND, OneTrade.described())
def ledger_set(call: Call) -> Response:
    """Give a trade this UTI from now on."""
    body = OneTrade.of(call.body)
    with call.service.reading() as ledger:
        record = ledger.set(body.named(), body.uti, reason=body.reason, **_given(call))
    return call.answer("set", record)


@route("POST /v1/ledger/withdrawn", Role.MEND, Mended, _MEND, OneTrade.described())
def ledger_withdrawn(call: Call) -> Response:
    """Record that a trade's report under this UTI was corrected elsewhere."""
    body = OneTrade.of(call.body)
    with call.service.reading() as ledger:
        record = ledger.withdrawn(body.named(), body.uti, reason=body.reason, **_given(call))
    return call.answer("withdrawn", record)


@route("POST /v1/ledger/void", Role.MEND, AllMended, _MEND, Voiding.described())
def ledger_void(call: Call) -> Response:
    """Strike out trades that should never have been stamped: all of them, or none.

    If one is refused, the answer is a failed record that has each trade's in `records`.
    """
    body = Voiding.of(call.body)
    if not (body.ids or body.trades or body.runs):
        raise Problem(422, "Name what to strike out, in ids, trades or runs.")
    with call.service.reading() as ledger:
        records = ledger.void(
            body.named(), reason=body.reason, runs=body.runs, unused=body.unused, **_given(call)
        )
    return _all_or_none(call, "void", records)


@route("POST /v1/ledger/agreed", Role.MEND, AllMended, _MEND, Several.described())
def ledger_agreed(call: Call) -> Response:
    """Record that the other side has these trades' UTIs: all of them, or none, as for void."""
    body = Several.of(call.body)
    with call.service.reading() as ledger:
        records = ledger.agreed(body.named(), reason=body.reason, **_given(call))
    return _all_or_none(call, "agreed", records)


@route("POST /v1/ledger/dismiss", Role.MEND, AllMended, _DISMISS, Dismissing.described())
def ledger_dismiss(call: Call) -> Response:
    """Close items of the work list: all of them, or none. New evidence opens one again."""
    body = Dismissing.of(call.body)
    if bool(body.named()) == (body.before is not None):
        raise Problem(422, "Name what to close in ids or trades, or else give before.")
    given: dict[str, Any] = {"calendar": call.service.settings.calendar} | _given(call)
    given.pop("allow")
    with call.service.reading() as ledger:
        records = ledger.dismiss(
            body.named(), kind=body.kind, before=body.before, reason=body.reason, **given
        )
    return _all_or_none(call, "dismiss", records)


def _all_or_none(call: Call, operation: str, records: list[MendRecord]) -> Response:
    call.count(operation, records)
    if refusals := [found for record in records if not record.ok for found in record.findings]:
        whole = MendRecord(source=None, status=Status.FAILED, findings=refusals, records=records)
        return record_response(whole)
    return answers.records_response(records)


@route("POST /v1/ledger/import", Role.MEND, Imported, _IMPORT, shapes.TABLE_BODY)
def ledger_import(call: Call) -> Response:
    """Take in a table of trades that got their UTIs before this ledger: all rows, or none."""
    usual: dict[str, Any] = {"sender": call.service.senders}
    usual["layouts"] = call.service.settings.layouts
    settings = Settings(command="ledger import", **usual | _given(call))
    if is_export(io.BytesIO(call.body)):  # its events name their own users
        raise Problem(422, "This is a ledger's export. Ask the administrator to import it.")
    report = import_into(call.service.named_ledger(), call.body, settings)
    if not report.ok:
        return json_response(answers.failed(report.findings), 422)
    return json_response(report.to_dict())
