"""The product's own answer to a trade: a BoxResult for eCM, an ERRBoxResult for eRR."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lxml import etree

from cpml_uti.inputs.cpml.document import LONGEST_TRADE_ID, Document
from cpml_uti.inputs.cpml.slots import timestamp
from cpml_uti.inputs.xml.elements import Element
from cpml_uti.model.findings import Finding

OWN_REPLY = " A reply of cpml-uti. No repository has seen the trade. "
"""The comment by which an ERRBoxResult of ours never passes for a receipt."""
# The limits are those that both official versions accept.
_LONGEST_DOCUMENT_ID = 255
_LONGEST_REASON = 512
_VERSION = re.compile(r"\+?0*[1-9][0-9]{0,2}")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REASON_CODES = {
    "schema": "XML:ValidationFailure",
    "unknown-trade": "efet:IDNotFound",
    "uti-duplicate": "efet:UniquenessViolation",
    "numbers-exhausted": "efet:UniquenessViolation",
}


class Addressee(NamedTuple):
    """What a reply quotes of its trade. `document_type` is CNF or BCN, and None for eRR."""

    document_type: str | None
    document_id: str
    version: str | None
    trade_id: str | None

    def reply(self, uti: str | None, findings: Sequence[Finding]) -> bytes:
        """With an error, it says that the trade failed, and why. An awaited trade has no UTI."""
        errors = [finding for finding in findings if finding.severity == "error"]
        root = (_box_result if self.document_type else _err_box_result)(self, uti, errors)
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def addressee(document: Document) -> Addressee | None:
    """What a reply must quote. None without a trade, or without a DocumentID to answer to."""
    document_id = document.document_id
    if not document.is_trade or not document_id:
        return None
    document_type = "BCN" if document.section == "BrokerConfirmation" else "CNF"
    version, trade_id = document.text("DocumentVersion"), document.reported().get("TradeID")
    return Addressee(
        None if document.is_err else document_type,
        document_id[:_LONGEST_DOCUMENT_ID],
        version if _VERSION.fullmatch(version) else None,
        trade_id if trade_id and len(trade_id) <= LONGEST_TRADE_ID else None,
    )


def _box_result(to: Addressee, uti: str | None, errors: list[Finding]) -> Element:
    root = etree.Element("BoxResult")
    state = "BrokerState" if to.document_type == "BCN" else "State"
    # A BoxResult must name a version, even to say that the trade's is unreadable.
    version = to.version or "1"
    _add(root, DocumentType=to.document_type, DocumentID=to.document_id, DocumentVersion=version)
    _add(root, ebXMLMessageId="cpml-uti", **{state: "PENDING" if uti or not errors else "FAILED"})
    _add(root, Timestamp=timestamp())
    _add_reasons(root, errors)
    if uti:
        _add(etree.SubElement(root, "EUReporting"), UTI=uti)
    return root


def _err_box_result(to: Addressee, uti: str | None, errors: list[Finding]) -> Element:
    root = etree.Element("ERRBoxResult")
    root.append(etree.Comment(OWN_REPLY))
    _add(root, DocumentID=to.document_id, DocumentVersion=to.version, Timestamp=timestamp())
    result = etree.SubElement(root, "EuropeResult" if to.trade_id else "CMSResult")
    _add(result, Action="REPORTING", Result="OK" if uti or not errors else "ERROR")
    if to.trade_id:
        result = etree.SubElement(result, "ReportingResult")
    _add(result, TradeID=to.trade_id, UTI=uti)
    _add_reasons(result, errors)
    return root


def _add_reasons(parent: Element, errors: list[Finding]) -> None:
    for finding in errors:
        _add(
            etree.SubElement(parent, "Reason"),
            ReasonCode=_REASON_CODES.get(finding.code, "efet:InvalidData"),
            ErrorSource=finding.path,
            ReasonText=f"{finding.code}: {finding.message}"[:_LONGEST_REASON],
        )


def _add(parent: Element, **texts: str | None) -> None:
    for tag, text in texts.items():
        if text:
            etree.SubElement(parent, tag).text = _NOT_XML.sub("?", text)
