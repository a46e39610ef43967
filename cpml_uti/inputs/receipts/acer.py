"""ACER's receipt for a REMIT file. No schema of it is at hand, so only names are relied on."""

from collections.abc import Iterator

from cpml_uti.inputs.receipts import values
from cpml_uti.inputs.xml.elements import Element, name_of, text_of
from cpml_uti.model.findings import Refused, error
from cpml_uti.model.receipts import REMIT, Progress, Receipt

_REASON = ("errorCode", "errorDescription", "errorDetails")


def acer_receipts(root: Element) -> list[Receipt]:
    """A receipt for each item, or for each record that several reject. Raises Refused."""
    stated = _text(root, "receiptTimestamp")
    whole = Receipt(None, regime=REMIT, time=values.utc_time(stated) if stated else None)
    parts = list(root.iterchildren("{*}validationReceipt", "{*}technicalReceipt"))
    if not parts:
        message = "The receipt has no validationReceipt or technicalReceipt. Ask for it again."
        raise Refused(error("unknown-document", message))
    return [receipt for part in parts for receipt in _joined(_items(whole, part))]


def _items(whole: Receipt, part: Element) -> Iterator[Receipt]:
    is_technical = name_of(part) == "technicalReceipt"
    whole = whole._replace(reported_file=_text(part, "reportedFilename") or None)
    for item in list(part.iter("{*}globalReceiptItem")) or [part]:
        number = "" if is_technical else _text(item, "logicalRecordIdentifier")
        receipt = whole._replace(record_number=number or None, line=item.sourceline)
        status = _text(item, "status")
        reasons = values.reasons_of([[_text(item, name) for name in _REASON]])
        if "order" in _text(item, "logicalRecordType").lower():  # orders are numbered apart
            yield values.skipped(receipt, "It is about an order.")
        elif status.lower().startswith("rejected") or (is_technical and reasons and not status):
            yield receipt._replace(shows=Progress.REJECTED, reasons=reasons or (status,))
        elif status.lower() != "accepted" and (status or item is not part):
            yield values.failed(
                receipt, values.not_one_of("status", status, "Accepted or Rejected")
            )
        elif is_technical or not status:
            yield values.skipped(receipt, "It says that the file arrived, and accepts no record.")
        else:
            yield receipt._replace(shows=Progress.ACCEPTED)


def _joined(receipts: Iterator[Receipt]) -> list[Receipt]:
    """A record that breaks several rules has an item for each."""
    joined: dict[object, Receipt] = {}
    for place, receipt in enumerate(receipts):
        key = receipt.record_number if receipt.shows is Progress.REJECTED else place
        if first := joined.get(key):
            receipt = first._replace(reasons=(first.reasons + receipt.reasons)[: values.MOST_TEXTS])
        joined[key] = receipt
    return list(joined.values())


def _text(parent: Element, name: str) -> str:
    return values.shortened(text_of(next(parent.iterdescendants(f"{{*}}{name}"), None)))
