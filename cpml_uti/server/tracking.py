"""The route that takes in a repository's receipts."""

from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.track.records import TRACK_COLUMNS, TrackRecord
from cpml_uti.operations.track.run import track_inputs
from cpml_uti.server import answers, shapes
from cpml_uti.server.agreement import FILE_NAME
from cpml_uti.server.answers import JSON, TABLE_TYPES
from cpml_uti.server.queries import of_command
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_BODY = shapes.XML_BODY | shapes.TABLE_BODY | {"application/zip": shapes.BINARY}
Tracked = shapes.several("TrackedReceipts", shapes.shape("Tracked", TrackRecord))


@route("POST /v1/track", Role.ISSUE, Tracked, [*of_command("track"), FILE_NAME], _BODY, TABLE_TYPES)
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
