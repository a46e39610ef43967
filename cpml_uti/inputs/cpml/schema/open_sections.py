"""The known parts of sections that may also hold unknown ones.

XSD 1.0 cannot say "at most one UTI, among anything else", so their number and order are checked
here. Their values are in the XSD, but for `TradeID`, whose limit differs from section to section.
"""

from dataclasses import dataclass
from itertools import islice

from cpml_uti.inputs.cpml.document import ENVELOPES, LONGEST_TRADE_ID, REPORTS
from cpml_uti.inputs.cpml.schema.grammar import Grammar, Particle
from cpml_uti.inputs.xml.elements import Element
from cpml_uti.inputs.xml.validators import MOST_FAULTS, Fault


def _parts(model: str) -> Grammar:
    """Names in order. `A|B` is either, and `?` makes a part optional."""
    parts = [
        Particle(
            tuple(Particle(name) for name in part.rstrip("?").split("|")),
            least=0 if part.endswith("?") else 1,
            is_choice=True,
        )
        for part in model.split()
    ]
    return Grammar(Particle(tuple(parts)))


_SECTIONS: dict[object, Grammar] = {
    "Reporting": _parts("Europe?"),
    "Europe": _parts("ProcessInformation Action EURegulatoryDetails"),
    "EURegulatoryDetails": _parts("UTI? TradeID"),
    **dict.fromkeys(
        ENVELOPES,
        _parts("TradeConfirmation|BrokerConfirmation ECMLAdditionalData|ECMAdditionalData?"),
    ),
    **dict.fromkeys(
        ENVELOPES.values(),
        _parts("ReferencedDocumentID? CreationTimestamp? EUReporting?"),
    ),
    "EUReporting": _parts("UTI?"),
    "BoxResult": _parts(
        "DocumentType DocumentID DocumentVersion ebXMLMessageId State|BrokerState Timestamp "
        "EUReporting?"
    ),
    "GenericConfirmation": _parts(
        "DocumentID DocumentUsage SenderID ReceiverID ReceiverRole DocumentVersion"
    ),
}


@dataclass(slots=True)
class Survey:
    """What has been found in a document so far."""

    faults: list[Fault]
    # Parents whose list of children has been found wrong.
    disordered: list[Element]
    # Elements that pass unread.
    passed: list[Element]

    def add_departures(self, parent: Element, children: list[Element], grammar: Grammar) -> None:
        """Record what is wrong with children that the grammar does not accept."""
        self.disordered.append(parent)
        found = grammar.departures(str(parent.tag), [str(child.tag) for child in children])
        for at, message in islice(found, MOST_FAULTS + 1):
            self.faults.append(Fault(parent if at is None else children[at], message))


def survey_open_sections(root: Element) -> Survey:
    survey = Survey([], [], [])
    tops = list(root) if root.tag in REPORTS else [root]
    for element in tops:
        if grammar := _SECTIONS.get(element.tag):
            _visit(element, grammar, survey)
    return survey


def _visit(section: Element, grammar: Grammar, survey: Survey) -> None:
    names, tags = grammar.names, []
    for child in section:
        tag = child.tag
        if tag not in names:
            survey.passed.append(child)
            continue
        tags.append(tag)
        if tag in _SECTIONS:
            _visit(child, _SECTIONS[tag], survey)
        elif tag == "TradeID":
            _check_trade_id(child, survey)
    if not grammar.accepts(tags):
        survey.add_departures(section, [child for child in section if child.tag in names], grammar)


def _check_trade_id(element: Element, survey: Survey) -> None:
    length = len(element.text or "")
    if len(element) or not 1 <= length <= LONGEST_TRADE_ID:
        found = "holds elements" if len(element) else f"is {length} characters long"
        message = f"TradeID {found}: expected text of 1 to {LONGEST_TRADE_ID} characters."
        survey.faults.append(Fault(element, message))
