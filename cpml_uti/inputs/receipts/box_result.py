"""eRR's answer to a CpML report, the ERRBoxResult."""

from hashlib import sha256

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.replies import OWN_REPLY
from cpml_uti.inputs.receipts import values
from cpml_uti.inputs.xml.elements import Element, child, text_of
from cpml_uti.inputs.xml.parser import view_codec
from cpml_uti.model.findings import Refused, quoted
from cpml_uti.model.receipts import REGIMES, Progress, Receipt, ReceiptKind, Receipts


def box_result(document: Document) -> Receipts:
    """A receipt for each result in an ERRBoxResult. A fault is in its receipt."""
    found = _receipts(document)
    digest = sha256(document.data).hexdigest()
    return Receipts(ReceiptKind.BOX_RESULT, found[0].time, digest, [found])


def _receipts(document: Document) -> list[Receipt]:
    root, version = document.root, document.text("DocumentVersion") or None
    whole = Receipt(None, document_id=document.document_id, version=version, line=root.sourceline)
    if f"<!--{OWN_REPLY}-->" in document.data.decode(view_codec(document.data), "replace"):
        return [values.skipped(whole, "This is a reply of cpml-uti's own, and no repository's.")]
    results = list(root.iterchildren("EuropeResult", "CMSResult"))
    if not results:
        return [values.skipped(whole, "It has no result under EMIR or REMIT.")]
    try:
        if not (document.document_id and document.text("Timestamp")):
            raise values.lacking("Timestamp" if document.document_id else "DocumentID")
        whole = whole._replace(time=values.utc_time(document.text("Timestamp")))
    except Refused as refusal:
        return [values.failed(whole, refusal)]
    return [_receipt(whole, result) for result in results]


def _receipt(whole: Receipt, result: Element) -> Receipt:
    reporting = child(result, "ReportingResult")
    details = result if reporting is None else reporting
    regime, outcome = _text(result, "Regime"), _text(result, "Result").upper()
    receipt = whole._replace(
        uti=_text(details, "UTI") or None,
        reporting_party=_text(result, "CounterpartyID") or None,
        regime=regime.lower() or None,
        line=result.sourceline,
    )
    if receipt.regime not in (None, *REGIMES):
        unknown = values.not_one_of("Regime", regime, "Emir or Remit")
        return values.failed(receipt._replace(regime=None), unknown)
    if reporting is None and list(result.iterchildren("ValuationResult", "CollateralResult")):
        return values.skipped(receipt, "It is about a valuation or collateral.")
    if outcome == "ERROR":
        reasons = (
            [_text(reason, tag) for tag in ("ReasonCode", "ErrorSource", "ReasonText")]
            for reason in details.iterchildren("Reason")
        )
        return receipt._replace(shows=Progress.REJECTED, reasons=values.reasons_of(reasons))
    if outcome == "NO_REPORT":
        return receipt._replace(needs_no_report=True)
    if outcome != "OK":
        return values.skipped(receipt, f"The result {quoted(outcome)} is no acceptance or refusal.")
    if not _text(result, "Repository"):
        return values.skipped(receipt, "It names no repository, so it shows no acceptance.")
    return receipt._replace(shows=Progress.ACCEPTED)


def _text(parent: Element, tag: str) -> str:
    return text_of(child(parent, tag))
