"""A parsed CpML document: what kind it is, and where its parts are."""

from collections.abc import Callable, Collection
from operator import attrgetter

from lxml import etree

from cpml_uti.formats.xml.elements import Element, finding_at, selector, text_of
from cpml_uti.formats.xml.parser import parse
from cpml_uti.model.findings import Refused, quoted

CONFIRMATIONS = ("TradeConfirmation", "BrokerConfirmation")
DETAILS = ("FXTradeDetails", "IRSTradeDetails", "ETDTradeDetails")
SECTIONS = (*CONFIRMATIONS, *DETAILS, "GenericConfirmation")
REPORTS = ("CpmlDocument", "CpMLDocument")
ENVELOPES = {"ECMLEnvelope": "ECMLAdditionalData", "ECMEnvelope": "ECMAdditionalData"}
ANSWERS = ("BoxResult", "ERRBoxResult")
TOTALS = ("TotalContractValue", "TotalPremiumValue", "PremiumPaymentValue")
LONGEST_TRADE_ID = 30
_ROOTS = frozenset({*SECTIONS, *REPORTS, *ENVELOPES, *ANSWERS, "Cancellation"})

_tag: Callable[[Element], object] = attrgetter("tag")
_PAYLOAD = selector("Payload/Message/*")
_EUROPE = "Reporting/Europe"
_TRADE_ID = selector(f"{_EUROPE}/EURegulatoryDetails/TradeID")
_ACTION = selector(f"{_EUROPE}/Action/ActionType")
_ON_BEHALF_OF = selector(f"{_EUROPE}/EURegulatoryDetails/ReportingOnBehalfOf/ActingOnBehalfOf")
_EMIR_MODE = selector(f"{_EUROPE}/ProcessInformation/EMIRReportMode")
_VENUE = selector(f"{_EUROPE}/EURegulatoryDetails/VenueOfExecution")
_NO_VENUE = ("XXXX", "XOFF", "XBIL")
_CARRIED = {
    **dict.fromkeys(REPORTS, selector(f"{_EUROPE}/EURegulatoryDetails/UTI")),
    **dict.fromkeys(
        ENVELOPES, selector("(ECMLAdditionalData | ECMAdditionalData)/EUReporting/UTI")
    ),
    "BoxResult": selector("EUReporting/UTI"),
    "ERRBoxResult": selector("EuropeResult/ReportingResult/UTI | CMSResult/UTI"),
}


class Document:
    """`root` is the CpML root, inside the transport wrapper if there is one.

    `body` is the element with the DocumentID: the trade, the answer or the cancellation.
    `children` are the body's, by tag. Of a tag that is `repeated` they have the last.
    """

    __slots__ = ("body", "children", "data", "kind", "repeated", "root", "section")

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.root = self.body = _cpml_root(parse(data))
        self.kind: str = self.root.tag  # type: ignore[assignment]
        if self.kind in REPORTS or self.kind in ENVELOPES:
            trades = [child for child in self.root if child.tag in SECTIONS]
            if len(trades) == 1:
                self.body = trades[0]
        self.section: str = self.body.tag  # type: ignore[assignment]
        elements = self.body[:]
        tags = list(map(_tag, elements))
        children = self.children = dict(zip(tags, elements))  # noqa: B905
        self.repeated: Collection[object] = ()
        if len(children) < len(tags):
            pairs = zip(tags, elements, strict=True)
            self.repeated = {tag for tag, element in pairs if children[tag] is not element}

    @property
    def is_trade(self) -> bool:
        return self.section in SECTIONS

    @property
    def is_answer(self) -> bool:
        return self.kind in ANSWERS

    @property
    def is_err(self) -> bool:
        """Whether it comes by eRR, not by eCM."""
        return self.kind in REPORTS or self.kind in DETAILS

    @property
    def document_id(self) -> str | None:
        return self.text("DocumentID") or None

    @property
    def trade_id(self) -> str | None:
        return self._reported(_TRADE_ID)

    @property
    def action(self) -> str | None:
        return self._reported(_ACTION)

    @property
    def on_behalf_of(self) -> str | None:
        return self._reported(_ON_BEHALF_OF)

    @property
    def is_for_remit_alone(self) -> bool:
        return self._reported(_EMIR_MODE) == "NoReport"

    @property
    def venue(self) -> str | None:
        venue = self._reported(_VENUE)
        return None if venue in _NO_VENUE else venue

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

    def _reported(self, select: Callable[[Element], list[Element]]) -> str | None:
        found = select(self.root) if self.kind in REPORTS else None
        return (text_of(found[0]) or None) if found else None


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
