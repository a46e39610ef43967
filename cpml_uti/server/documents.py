"""The routes that take CpML documents or REMIT files."""

from base64 import b64encode
from itertools import repeat
from urllib.parse import quote

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input
from cpml_uti.model.findings import has_error
from cpml_uti.model.records import StampRecord, Status, for_file
from cpml_uti.operations.check.explain import ExplainRecord, explain_input
from cpml_uti.operations.check.kinds import Kind, sorted_files
from cpml_uti.operations.check.validate import validate_input
from cpml_uti.operations.check.verify.verifier import VerifyRecord, verify_input
from cpml_uti.operations.issue.archives import unpacked
from cpml_uti.operations.issue.choices import choices_of, prepare_as_chosen
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.recording import failure_of, judge_alone
from cpml_uti.operations.issue.stamp import Stamper, finish, stamp_alone
from cpml_uti.options.option import FLAG
from cpml_uti.server import shapes
from cpml_uti.server.answers import JSON, XML, json_response, record_response, status_of
from cpml_uti.server.forms import Form
from cpml_uti.server.queries import CHOICE, FILE_NAME, of_command, parameter
from cpml_uti.server.routing import Call, route
from cpml_uti.server.shapes import XML_BODY, shape
from cpml_uti.server.summary import RunSummary, Summary
from cpml_uti.server.users import Role

_REPLY = parameter("reply", FLAG, "Answer with a BoxResult or ERRBoxResult.")
_FORM = Form(["files"])
_STAMP = [*of_command("stamp"), _REPLY, FILE_NAME]
_READ = of_command("explain", "scheme", "slot_id_from")
_VALIDATE = of_command("validate", "scheme", "slot_id_from", "allow")
_VERIFY = of_command("verify", "uti", "scheme", "slot_id_from", "sender", "generator")

Stamped = shape(
    "Stamped", StampRecord, reply=(str | None, Field(None, description="If it was asked for."))
)
Explained, Verified = shape("Explained", ExplainRecord), shape("Verified", VerifyRecord)


def _document(call: Call) -> Input:
    name = call.options.stated.get("name")
    return Input(name or STANDARD_INPUT, name or "", call.body)


@route("POST /v1/stamp", Role.ISSUE, Stamped, _STAMP, XML_BODY, [XML])
async def stamp(call: Call) -> Response:
    """Validate a document and issue its UTI. The same document always gets the same UTI.

    The answer is the stamped XML, or with `Accept: application/json` the record. With `reply`, an
    input that gets no reply is a 204. Give a REMIT file's `name`, since ACER's receipt goes by it.
    """
    service, options = call.service, call.options
    media_type = call.accepted(JSON) if options.dry_run else call.accepted(XML, JSON, "text/xml")
    with_xml = media_type != JSON and not options.reply
    reader = service.shared_reader(**options.settings)
    stamper = Stamper(reader, with_xml, options.reply and not options.dry_run)
    if options.dry_run:
        record = await service.at_ledger(call.request, stamp_alone, stamper, _document(call))
    else:
        record = await service.stamp(stamper, _document(call))
        judge_alone(record)
    call.count("stamp", [record])
    if media_type != JSON:
        return _as_xml(record, record.reply or record.xml, media_type)
    reply = {"reply": record.reply and record.reply.decode()} if options.reply else {}
    return json_response(record.to_dict() | reply, status_of(record))


def _as_xml(record: StampRecord, xml: bytes | None, media_type: str) -> Response:
    if xml is None and not record.ok:
        return record_response(record)
    headers = {"UTI-Status": str(record.status)}
    if record.uti:
        headers["UTI"] = quote(record.uti)  # a kept one may hold anything
    if codes := [found.code for one in record.records or [record] for found in one.findings]:
        headers["UTI-Findings"] = ", ".join(dict.fromkeys(codes))
    if xml is None:
        return Response(None, 204, headers)
    # Set as a header, or a charset would be added that overrules the document's own.
    return Response(xml, status_of(record), headers | {"Content-Type": media_type})


@route("POST /v1/stamp/files", Role.ISSUE, RunSummary, [*of_command("stamp"), CHOICE], _FORM)
def stamp_files(call: Call) -> Response:
    """Stamp documents and zip files of them as one run. A file that fails is a record in a 200.

    They are numbered in the form's order, and a later version waits for an earlier one.
    """
    reader = call.reader()
    settings = reader.settings
    _, without_xml = choices_of(call.options.choice, settings)
    documents, unread = unpacked(call.files["files"], settings.max_size)
    prepared = prepare_as_chosen(reader, documents, without_xml)
    with Issuer(settings) as issuer:
        wholes = finish(prepared, issuer)
    call.count("stamp", wholes)
    summary = Summary(settings, lists_all=not settings.dry_run)
    for name, finding in unread:
        status = Status.FAILED if has_error([finding]) else Status.SKIPPED
        summary.add(StampRecord(source=name, status=status, findings=[finding]), None)
    stamped = {}
    for file, whole in zip(prepared, wholes, strict=True):
        stated = [claim.source for claim in file.claims] or repeat(None)
        for record, facts in zip(whole.records or [whole], stated, strict=False):
            summary.add(record, file.sha256, facts)
        if whole.xml and not settings.dry_run:
            stamped[file.item.relative] = whole.xml
    if failure := failure_of(wholes):
        summary.add(StampRecord(source=None, status=Status.FAILED, findings=[failure]), None)
    summary.attach_documents(stamped)
    summary.attach_list()
    return json_response(summary.to_dict())


class FileKind(BaseModel):
    given: int = Field(description="The place in the form of this file, or of its zip file.")
    member: str | None = Field(description="Its path in the zip file.")
    kind: Kind | None
    base64: str | None = Field(description="A member's content.")
    findings: list[shapes.Finding] = Field(description="Why it has no kind.")


class FileKinds(BaseModel):
    files: list[FileKind]


@route("POST /v1/kinds", Role.READ, FileKinds, body=_FORM, at_ledger=False)
def kinds(call: Call) -> Response:
    """Whether each file is a document, a table or receipts. A zip file gives the files in it.

    Of an XML file, the first 16 KiB are enough.
    """
    files = [
        {"given": given, "member": member, "kind": kind}
        | {"base64": None if content is None else b64encode(content).decode()}
        | {"findings": [found.to_dict() for found in findings]}
        for given, member, kind, content, findings in sorted_files(
            call.files["files"], call.service.settings.max_size
        )
    ]
    return json_response({"files": files})


@route("POST /v1/explain", Role.READ, Explained, _READ, XML_BODY, at_ledger=False)
def explain(call: Call) -> Response:
    """Each key field with its origin, the hash, and the UTI with 01. It takes no number."""
    return call.answer("explain", for_file(explain_input(call.reader(), _document(call))))


@route("POST /v1/validate", Role.READ, shapes.Record, _VALIDATE, XML_BODY, at_ledger=False)
def validate(call: Call) -> Response:
    """Check a document against the schema and the business rules."""
    return call.answer("validate", for_file(validate_input(call.reader(), _document(call))))


@route("POST /v1/verify", Role.READ, Verified, _VERIFY, XML_BODY)
def verify(call: Call) -> Response:
    """Whether a whole UTI is right for a document, and if not, why. Any such verdict is a 200."""
    return call.answer("verify", verify_input(call.reader(), _document(call)))
