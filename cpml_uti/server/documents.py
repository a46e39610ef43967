"""The routes that take CpML documents or REMIT files."""

from itertools import repeat
from urllib.parse import quote

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input
from cpml_uti.model.findings import has_error
from cpml_uti.model.records import StampRecord, Status, for_file
from cpml_uti.operations.check.explain import explain_input
from cpml_uti.operations.check.validate import validate_input
from cpml_uti.operations.check.verify.verifier import verify_input
from cpml_uti.operations.issue.archives import unpacked
from cpml_uti.operations.issue.choices import choices_of, prepare_as_chosen
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.stamp import Stamper, finish
from cpml_uti.operations.reader import Reader
from cpml_uti.options.option import FLAG
from cpml_uti.server import shapes
from cpml_uti.server.answers import JSON, XML, json_response, record_response, status_of
from cpml_uti.server.forms import files_of, form_body
from cpml_uti.server.queries import CHOICE, Given, Query, of_command, parameter
from cpml_uti.server.requests import body_of, chosen_type
from cpml_uti.server.service import service_of, stamp_together
from cpml_uti.server.shapes import XML_BODY, described
from cpml_uti.server.summary import RunSummary, Summary
from cpml_uti.server.users import Role

router = APIRouter()

_REPLY = parameter("reply", FLAG, "Answer with a BoxResult or ERRBoxResult.")
_STAMP = Query(*of_command("stamp"), _REPLY)
_FILES = Query(*of_command("stamp"), CHOICE)
_READ = Query(*of_command("explain", "scheme", "slot_id_from"))
_VERIFY = Query(*of_command("verify", "uti", "scheme", "slot_id_from"))


async def _document(request: Request, options: Given) -> tuple[Reader, Input]:
    reader = service_of(request).reader(**options.settings)
    return reader, Input(STANDARD_INPUT, "", await body_of(request))


@router.post("/v1/stamp", **described(Role.ISSUE, shapes.Stamped, _STAMP, XML_BODY, [XML]))
async def stamp(request: Request) -> Response:
    """Validate a document and issue its UTI. The same document always gets the same UTI.

    The answer is the stamped XML, or with `Accept: application/json` the record. With `reply`, an
    input that gets no reply is a 204.
    """
    service, options = service_of(request), _STAMP.of(request)
    offers = (JSON,) if options.dry_run else (XML, JSON, "text/xml")
    media_type = chosen_type(request, offers)
    with_xml = media_type != JSON and not options.reply
    reader, item = await _document(request, options)
    stamper = Stamper(reader, with_xml, options.reply and not options.dry_run)
    if options.dry_run:
        (record,) = await service.at_ledger(request, stamp_together, stamper, [item])
    else:
        record = await service.stamp(stamper, item)
    service.metrics.count("stamp", record, options.dry_run)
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


@router.post("/v1/stamp/files", **described(Role.ISSUE, RunSummary, _FILES, form_body("files")))
async def stamp_files(request: Request) -> Response:
    """Stamp documents and zip files of them as one run. A file that fails is a record in a 200.

    They are numbered in the form's order, and a later version waits for an earlier one.
    """
    service, options = service_of(request), _FILES.of(request)
    settings = service.settings_with(options)
    _, without_xml = choices_of(options.choice, settings)
    files = (await files_of(request, ["files"]))["files"]

    def answer() -> Response:
        documents, unread = unpacked(files, settings.max_size)
        prepared = prepare_as_chosen(service.reader_with(settings), documents, without_xml)
        with Issuer(settings) as issuer:
            wholes = finish(prepared, issuer)
        service.metrics.count_all("stamp", wholes, settings.dry_run)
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
        summary.attach_documents(stamped)
        summary.attach_list()
        return json_response(summary.to_dict())

    return await service.at_ledger(request, answer)


@router.post("/v1/explain", **described(Role.READ, shapes.Explained, _READ, XML_BODY))
async def explain(request: Request) -> Response:
    """Each key field with its origin, the hash, and the UTI with 01. It takes no number."""
    service, document = service_of(request), await _document(request, _READ.of(request))
    records = await service.without_ledger(explain_input, *document)
    return record_response(service.metrics.count("explain", for_file(records)))


@router.post("/v1/validate", **described(Role.READ, shapes.Record, _READ, XML_BODY))
async def validate(request: Request) -> Response:
    """Check a document against the schema and the business rules."""
    service, document = service_of(request), await _document(request, _READ.of(request))
    records = await service.without_ledger(validate_input, *document)
    return record_response(service.metrics.count("validate", for_file(records)))


@router.post("/v1/verify", **described(Role.READ, shapes.Verified, _VERIFY, XML_BODY))
async def verify(request: Request) -> Response:
    """Whether a UTI follows from a document's terms, and if not, why. A mismatch is a 200."""
    service, options = service_of(request), _VERIFY.of(request)
    document = await _document(request, options)
    record = await service.at_ledger(request, verify_input, *document, options.scheme is not None)
    return record_response(service.metrics.count("verify", record))
