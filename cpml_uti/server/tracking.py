"""The routes that take in a repository's receipts."""

from collections import Counter

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.track.records import TRACK_COLUMNS, TrackRecord
from cpml_uti.operations.track.run import track_inputs
from cpml_uti.server import answers, shapes
from cpml_uti.server.answers import JSON, TABLE_TYPES
from cpml_uti.server.forms import Form
from cpml_uti.server.queries import FILE_NAME, of_command
from cpml_uti.server.routing import Call, route
from cpml_uti.server.summary import MOST_GIVEN
from cpml_uti.server.users import Role

_BODY = shapes.XML_BODY | shapes.TABLE_BODY | {"application/zip": shapes.BINARY}
Tracked = shapes.shape("Tracked", TrackRecord)
Receipts = shapes.several("TrackedReceipts", Tracked)


@route(
    "POST /v1/track", Role.ISSUE, Receipts, [*of_command("track"), FILE_NAME], _BODY, TABLE_TYPES
)
def track(call: Call) -> Response:
    """Take in a file of receipts, or a zip file of them. By Accept the records are a table.

    A rejected, unknown or unreadable record is a record in a 200. An unreadable file gives 422.
    """
    media_type, settings = call.accepted(JSON, *TABLE_TYPES), call.settings(command="track")
    item = Input(call.options.name, "", call.body)
    records = track_inputs(call.service.named_ledger(), [item], settings)
    call.count("track", records)
    if len(records) == 1 and records[0].status == "failed" and records[0].line is None:
        return answers.record_response(records[0])
    if media_type != JSON:
        return answers.table_download(records, TRACK_COLUMNS, media_type, "track")
    return answers.records_response(records)


class TrackedRun(BaseModel):
    counts: dict[str, int] = Field(description="By status, how many records have it.")
    warned: int = Field(description="How many have a warning.")
    records: list[Tracked] = Field(  # type: ignore[valid-type]
        description=f"The first {MOST_GIVEN:,} of each status."
    )


@route("POST /v1/track/files", Role.ISSUE, TrackedRun, of_command("track"), Form(["files"]))
def track_files(call: Call) -> Response:
    """Take in several files of receipts as one run. A file that fails is a record in a 200."""
    ledger, settings = call.service.named_ledger(), call.settings(command="track")
    records = track_inputs(ledger, call.files["files"], settings)
    call.count("track", records)
    counts, warned, given = Counter[str](), 0, []
    for record in records:
        counts[status := str(record.status)] += 1
        warned += any(found.severity == "warning" for found in record.findings)
        if counts[status] <= MOST_GIVEN:
            given.append(record.to_dict())
    return answers.json_response({"counts": counts, "warned": warned, "records": given})
