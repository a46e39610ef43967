"""Any file of receipts, told by its content, and read to its end."""

from contextlib import suppress
from hashlib import file_digest
from io import BytesIO
from typing import IO

from lxml import etree

from cpml_uti.delivery.inputs import too_large_document
from cpml_uti.inputs.detect import TELLING_BYTES, is_table
from cpml_uti.inputs.receipts import iso_parts
from cpml_uti.inputs.receipts.acer import acer_receipts
from cpml_uti.inputs.receipts.iso import MESSAGES, IsoFile, StateReport
from cpml_uti.inputs.receipts.iso_stream import PIECE, first_elements
from cpml_uti.inputs.receipts.spool import Spool
from cpml_uti.inputs.xml.elements import Element, name_of
from cpml_uti.inputs.xml.parser import parse
from cpml_uti.model.findings import Advice, Refused, advised, error, quoted
from cpml_uti.model.receipts import Receipt, ReceiptKind, Receipts
from cpml_uti.options.settings import Settings
from cpml_uti.sheets.source import head

_ACER, _BOX_RESULT = "REMITReceipt", "ERRBoxResult"


def read(
    file: IO[bytes], name: str, size: int, digest: str | None, settings: Settings, spool: Spool
) -> Receipts:
    """Raises Refused. Only an ISO 20022 file, which is a stream, may be over `max_size`."""
    start = head(file, PIECE)
    root = None if is_table(name, start[:TELLING_BYTES]) else _message_in(start)
    is_iso = root is not None and name_of(root) in MESSAGES
    if size > settings.max_size and not is_iso:
        raise too_large_document(settings.max_size)
    digest = digest or digest_of(file)
    if root is not None and is_iso:
        return _read_iso(file, size, root, digest, spool)
    if root is None:
        from cpml_uti.inputs.receipts.table import ReceiptTable

        table = ReceiptTable(BytesIO(file.read()), settings)  # a zip's member seeks slowly
        pages = spool.keep(Receipt, ([row] for row in table.receipts()))
        time = max((row.time or "" for page in pages for row in page), default="")
        return Receipts(ReceiptKind.TABLE, time or None, digest, pages)
    if name_of(root) == _ACER:
        found = acer_receipts(next(parse(file.read()).iter(str(root.tag))))
        return Receipts(ReceiptKind.ACER, found[0].time, digest, spool.keep(Receipt, [found]))
    from cpml_uti.inputs.cpml.document import Document
    from cpml_uti.inputs.receipts.box_result import box_result

    receipts = box_result(Document(file.read()))
    return receipts._replace(pages=spool.keep(Receipt, receipts.pages))


def _read_iso(file: IO[bytes], size: int, root: Element, digest: str, spool: Spool) -> Receipts:
    def kept(iso: IsoFile | iso_parts.StateReportInParts) -> Receipts:
        file.seek(0)
        pages = spool.keep(Receipt, iso.pages(file))
        return Receipts(iso.kind, iso.time, digest, pages)

    message = MESSAGES[name_of(root)]
    if message is StateReport and size > 4 * iso_parts.PART:
        with suppress(Refused):
            return kept(iso_parts.StateReportInParts(root))
    return kept(message(etree.QName(root).namespace))


def is_only_a_receipt(start: bytes) -> bool:
    """Of XML. An ERRBoxResult is a receipt too, but `stamp` takes it and writes into it."""
    with suppress(Refused):
        return any(name_of(one) in (*MESSAGES, _ACER) for one in first_elements(start[:PIECE]))
    return False


def digest_of(file: IO[bytes]) -> str:
    file.seek(0)
    digest = file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    file.seek(0)
    return str(digest)


def _message_in(start: bytes) -> Element:
    """The receipt's own root, which may stand in an envelope."""
    names = []
    for element in first_elements(start):
        names.append(name_of(element))
        if names[-1] in (*MESSAGES, _ACER, _BOX_RESULT):
            return element
    if len(start) < PIECE:
        parse(start)  # says so if it is empty or cut off
    inner = names[names.index("Document") + 1 :] if "Document" in names else []
    message = (
        f"{quoted(next(iter(inner + names), ''))} is no receipt that can be tracked. Give an "
        "ERRBoxResult, ACER's receipt, a table, or auth.030, auth.091, auth.092 or auth.107."
    )
    stamp = Advice("If it is a trade or an eCM message, {}.", command="stamp")
    raise Refused(advised(error("unknown-document", message), *([] if inner else [stamp])))
