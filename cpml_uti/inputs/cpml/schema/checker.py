"""Checks a document against the project's schemas, or the user's, and gives every error at once."""

from collections.abc import Iterator, Mapping
from copy import deepcopy

from lxml import etree

from cpml_uti.inputs.cpml.document import CONFIRMATIONS, ENVELOPES, REPORTS
from cpml_uti.inputs.cpml.schema.codes import check_codes
from cpml_uti.inputs.cpml.schema.open_sections import Survey, survey_open_sections
from cpml_uti.inputs.xml.elements import Element, finding_at, text_of
from cpml_uti.inputs.xml.validators import (
    MOST_FAULTS,
    XMLSCHEMA_LOCK,
    Complaint,
    Fault,
    Xsd,
    Xsd10,
    own_schema,
)
from cpml_uti.model.findings import Advice, Finding, advised

_OWN = Xsd10(own_schema("cpml.xsd"))
_SPELLINGS = {name: spellings for spellings in (REPORTS, ENVELOPES) for name in spellings}
_ECM_3_TYPES = ("DAH", "IND")
_STAND_IN_UTI = "0" * 32


def check(root: Element, users: Mapping[str, Xsd] = {}, size: int | None = None) -> list[Finding]:
    """The `schema` and `unknown-code` findings of a CpML root element, in order of line.

    `users` are the user's schemas by root, and `size` is the file's.
    """
    if not users:
        faults, codes = _own_faults(root, size)
        return _findings(root, faults, codes) if faults or codes else []
    tag = str(root.tag)
    for name in (tag, *_SPELLINGS.get(tag, ())):
        if name in users:
            return _findings(root, _user_faults(root, name, users[name]), [])
    faults, codes = _own_faults(root, size)
    checked = next(root.iterchildren(*CONFIRMATIONS), root) if tag in ENVELOPES else root
    name = str(checked.tag)
    if name in users:
        outside = [f for f in faults if checked not in (f.element, *f.element.iterancestors())]
        # A trade out of its place is the envelope's fault, though it is marked on the trade.
        outside += survey_open_sections(root).faults
        return _findings(root, outside + _user_faults(checked, name, users[name]), [])
    findings = _findings(root, faults, codes)
    # No official set has the others, so there is nothing to remark on.
    if name not in (*ENVELOPES, "BoxResult"):
        message = f"The given schema set has no {name}, so the built-in one checked it."
        findings.append(finding_at(checked, "schema", message, "note"))
    return findings


def _findings(root: Element, faults: list[Fault], codes: list[Fault]) -> list[Finding]:
    faults = list(dict.fromkeys(faults))
    faulty = {fault.element for fault in faults}
    findings = [_finding(*fault) for fault in faults[:MOST_FAULTS]]
    findings += [
        finding_at(at, "unknown-code", m, "warning") for at, m in codes if at not in faulty
    ]
    findings.sort(key=lambda finding: finding.line or 0)
    if len(faults) > MOST_FAULTS:
        message = f"Only {MOST_FAULTS} schema errors are shown. Mend them to see the rest."
        findings.append(finding_at(root, "schema", message))
    return findings


def _finding(element: Element, message: str) -> Finding:
    kind = text_of(element)
    if element.tag != "TransactionType" or kind not in _ECM_3_TYPES:
        return finding_at(element, "schema", message)
    message = (
        f"TransactionType is {kind}, a type of eCM 3. The built-in schemas and mapping tables are "
        "for eCM 4 (CpML 5.3 and 6.4), which does not have it."
    )
    return advised(
        finding_at(element, "schema", message),
        Advice("To check the document, {} with the schemas of eCM 3.", "schema"),
        Advice("To hash it, also {} with a table that the counterparty agrees to.", "mappings"),
    )


def _own_faults(root: Element, size: int | None) -> tuple[list[Fault], list[Fault]]:
    """The schema faults and the unknown codes."""
    survey = survey_open_sections(root)
    miscased, unknown = check_codes(root)
    survey.faults += miscased
    # The copy is made only if the document fails as it stands.
    complaints = _OWN.complaints(root, size) and _OWN.complaints(_without(root, survey.passed))
    return _explain(root, str(root.tag), _OWN, complaints, survey), unknown


def _without(root: Element, unwanted: list[Element]) -> Element:
    """A copy that lacks the unknown parts of open sections, wherever they stand."""
    if not unwanted:
        return root
    copy, originals = deepcopy(root), set(unwanted)
    pairs = zip(root.iter(), copy.iter(), strict=True)
    for twin in [twin for original, twin in pairs if original in originals]:
        twin.tag = "{unwanted}part"
    etree.strip_elements(copy, "{unwanted}part", with_tail=False)
    return copy


def _user_faults(root: Element, name: str, schema: Xsd) -> list[Fault]:
    """The official schemas know neither an empty UTI nor the root's other spelling."""
    survey = Survey(faults=[], disordered=[], passed=list(_empty_utis(root)))
    subject = root
    if survey.passed or root.tag != name:
        subject = deepcopy(root)
        subject.tag = name
        for uti in _empty_utis(subject):
            uti.text = _STAND_IN_UTI
    return _explain(root, name, schema, schema.complaints(subject), survey)


def _empty_utis(root: Element) -> Iterator[Element]:
    return (uti for uti in root.iter("UTI") if not uti.text and not len(uti) and not uti.keys())


def _explain(
    root: Element, name: str, schema: Xsd, complaints: list[Complaint], survey: Survey
) -> list[Fault]:
    """The walk's faults, and any of the validator's complaints that they do not account for."""
    if not complaints:
        return survey.faults
    from cpml_uti.inputs.cpml.schema.walk import Walk

    with XMLSCHEMA_LOCK:
        if (declaration := schema.model.maps.elements.get(name)) is not None:
            Walk(survey).visit(root, declaration)
    faults, disordered = survey.faults, set(survey.disordered)
    explained = disordered | {fault.element for fault in faults}
    for path, message, is_about_order in complaints:
        if path is None:
            faults = faults or [Fault(root, message)]
            continue
        for element in root.xpath(path):
            in_disorder = is_about_order and element.getparent() in disordered
            if element not in explained and not in_disorder:
                faults.append(Fault(element, message))
    return faults
