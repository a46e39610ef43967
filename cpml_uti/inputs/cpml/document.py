"""A parsed CpML document: what kind it is, and where its parts are."""

from collections.abc import Collection
from functools import cached_property

from lxml import etree

from cpml_uti.inputs.cpml.rules.delivery import Delivery
from cpml_uti.inputs.detect import refuse_receipt
from cpml_uti.inputs.xml.elements import Element, finding_at, first_of_each, selector, text_of
from cpml_uti.inputs.xml.parser import parse
from cpml_uti.model.findings import Refused, quoted

CONFIRMATIONS = ("TradeConfirmation", "BrokerConfirmation")
DETAILS = ("FXTradeDetails", "IRSTradeDetails", "ETDTradeDetails")
SECTIONS = (*CONFIRMATIONS, *DETAILS, "GenericConfirmation")
REPORTS = ("CpmlDocument", "CpMLDocument")
ENVELOPES = {"ECMLEnvelope": "ECMLAdditionalData", "ECMEnvelope": "ECMAdditionalData"}
ANSWERS = ("BoxResult", "ERRBoxResult")
TOTALS = ("TotalContractValue", "TotalPremiumValue", "PremiumPaymentValue")
LONGEST_TRADE_ID = 30
OTHER_MESSAGES = (
    *("Acknowledgement", "Rejection", "TearUpRequest", "BrokerFeeInformation"),
    *("MatchSuggestion", "MatchSuggestionAcceptance", "MatchSuggestionRefusal"),
    "BrokerMatchNotification",
)
"""The eCM messages that travel with the trades, and have neither terms nor a place for a UTI."""
_ROOTS = frozenset({*SECTIONS, *REPORTS, *ENVELOPES, *ANSWERS, "Cancellation", *OTHER_MESSAGES})

_PAYLOAD = selector("Payload/Message/*")
_EUROPE = "Reporting/Europe"
_REPORTED_PATHS = (
    "ProcessInformation/EMIRReportMode",
    "ProcessInformation/REMITReportMode",
    "Action/ActionType",
    "EURegulatoryDetails/TradeID",
    "EURegulatoryDetails/VenueOfExecution",
    "EURegulatoryDetails/ReportingOnBehalfOf/ActingOnBehalfOf",
    "ProcessInformation/ActingOnBehalfOf",  # not the schema's place, but it can mean nothing else
)
_REPORTED = first_of_each(*(f"{_EUROPE}/{path}" for path in _REPORTED_PATHS))
ADDITIONAL_DATA = "*[" + " or ".join(f"self::{tag}" for tag in ENVELOPES.values()) + "]"
RESULTS = ("EuropeResult/ReportingResult", "CMSResult")
_CARRIED = {
    **dict.fromkeys(REPORTS, selector(f"{_EUROPE}/EURegulatoryDetails/UTI")),
    **dict.fromkeys(ENVELOPES, selector(f"{ADDITIONAL_DATA}/EUReporting/UTI")),
    "BoxResult": selector("EUReporting/UTI"),
    "ERRBoxResult": selector(*(f"{result}/UTI" for result in RESULTS)),
}


class Document:
    """`root` is the CpML root, inside the transport wrapper if there is one.

    `body` is the element with the DocumentID: the trade, the answer or the cancellation.
    `children` are the body's, by tag. Of a tag that is `repeated` they have the last.
    `is_err` says that it comes by eRR, not by eCM.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.root = self.body = _cpml_root(parse(data))
        self.kind: str = self.root.tag  # type: ignore[assignment]
        if self.kind in REPORTS or self.kind in ENVELOPES:
            trades = [child for child in self.root[:] if child.tag in SECTIONS]
            if len(trades) == 1:
                self.body = trades[0]
        self.section: str = self.body.tag  # type: ignore[assignment]
        self.is_trade, self.is_answer = self.section in SECTIONS, self.kind in ANSWERS
        self.is_err = self.kind in REPORTS or self.kind in DETAILS
        elements = self.body[:]
        children: dict[object, Element] = {element.tag: element for element in elements}
        self.children = children
        self.repeated: Collection[object] = ()
        if len(children) < len(elements):
            self.repeated = {one.tag for one in elements if children[one.tag] is not one}
        self.document_id = self.text("DocumentID") or None
        self.transaction_type = self.text("TransactionType")

    @cached_property
    def delivery(self) -> Delivery | None:
        if (intervals := self.children.get("TimeIntervalQuantities")) is None:
            return None
        return Delivery(intervals, self.text("Market"), self.text("CapacityUnit"))

    def reported(self) -> dict[object, str | None]:
        """What a report's Europe section says of its trade, by tag. The first of a tag counts."""
        found = _REPORTED(self.root) if self.kind in REPORTS else []
        return {element.tag: text_of(element) or None for element in found}

    def carrier(self) -> Element:
        """The element that holds its UTI, if it has one."""
        slots = _CARRIED[self.kind](self.root) if self.kind in _CARRIED else ()
        return next((slot for slot in slots if text_of(slot)), self.root)

    def text(self, tag: str) -> str:
        """The text of one of the body's children, or blank."""
        element = self.children.get(tag)
        return "" if element is None else (element.text or "").strip()

    def carried_uti(self) -> str | None:
        """The UTI that it has already. Raises Refused if it has two, or one that is not text."""
        slots = _CARRIED[self.kind](self.root) if self.kind in _CARRIED else ()
        uti = None
        for slot in slots:
            text = text_of(slot)
            if len(slot):
                raise Refused(finding_at(slot, "bad-value", "UTI holds elements. Remove them."))
            if uti and text and text != uti:
                message = (
                    f"The document has two UTIs, {quoted(uti)} and {quoted(text)}. A trade has "
                    "one: correct the wrong one."
                )
                raise Refused(finding_at(slot, "bad-value", message))
            uti = uti or text or None
        return uti


def _cpml_root(top: Element) -> Element:
    root = top
    if top.tag == "Envelope":
        payload = _PAYLOAD(top)
        if len(payload) != 1:
            message = (
                f"The wrapper has {len(payload)} elements at Payload/Message. Put exactly one "
                "CpML document there."
            )
            raise Refused(finding_at(top, "unknown-document", message))
        root = payload[0]
    if root.tag in _ROOTS:
        return root
    refuse_receipt(root)
    name = etree.QName(root)
    if name.namespace:
        message = (
            f"{name.localname} is in the namespace {quoted(name.namespace)}, and CpML documents "
            "have none. Remove the xmlns declaration."
        )
    else:
        message = (
            f"{quoted(name.localname)} is not a CpML document that takes a UTI. Give a "
            "CpmlDocument, an eCM envelope, a trade, a BoxResult, an ERRBoxResult or a "
            "Cancellation."
        )
    raise Refused(finding_at(root, "unknown-document", message))
