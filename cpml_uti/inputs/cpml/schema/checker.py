"""Checks a document against the project's schemas, or the user's, and gives every error at once."""

import os
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import islice

from lxml import etree

from cpml_uti.inputs.cpml.document import CONFIRMATIONS, ENVELOPES, REPORTS
from cpml_uti.inputs.cpml.schema.codes import (
    miscased_commodities,
    unknown_codes,
    with_known_codes_only,
)
from cpml_uti.inputs.cpml.schema.engine import (
    MOST_FAULTS,
    XMLSCHEMA_LOCK,
    Complaint,
    Fault,
    Xsd10,
    Xsd11,
    own_schema,
)
from cpml_uti.inputs.cpml.schema.open_sections import Survey, survey_open_sections
from cpml_uti.inputs.xml.elements import Element, finding_at, text_of
from cpml_uti.model.findings import Advice, Finding, Severity, advised

_OWN = Xsd10(own_schema("cpml.xsd"))
_OWN_WITH_KNOWN_CODES = Xsd10(own_schema("cpml.xsd"), with_known_codes_only)
_SPELLINGS = {name: spellings for spellings in (REPORTS, ENVELOPES) for name in spellings}
_ECM_3_TYPES = ("DAH", "IND")
_STAND_IN_UTI = "0" * 32


class SchemaChecker:
    """Safe to share between threads. Raises SetupError if `user_schema` cannot be used."""

    def __init__(
        self, user_schema: str | os.PathLike[str] | None = None, *, lenient: bool = False
    ) -> None:
        self._user: Mapping[str, Xsd10 | Xsd11] = {}
        if user_schema is not None:
            from cpml_uti.inputs.cpml.schema.user import load_user_schemas

            self._user = load_user_schemas(user_schema)
        self._severity: Severity = "warning" if lenient else "error"

    def check(self, root: Element, file_size: int | None = None) -> list[Finding]:
        """The `schema` and `unknown-code` findings of a CpML root element, in order of line."""
        if self._user:
            return self._check_against_user_set(root)
        faults, codes = _own_faults(root, survey_open_sections(root), file_size)
        return self._findings(root, faults, codes) if faults or codes else []

    def _check_against_user_set(self, root: Element) -> list[Finding]:
        tag = str(root.tag)
        for name in (tag, *_SPELLINGS.get(tag, ())):
            if name in self._user:
                return self._findings(root, _user_faults(root, name, self._user[name]), [])
        faults, codes = _own_faults(root, survey_open_sections(root))
        checked = root
        if tag in ENVELOPES:
            checked = next(root.iterchildren(*CONFIRMATIONS), root)
        name = str(checked.tag)
        if name in self._user:
            outside = [f for f in faults if checked not in (f.element, *f.element.iterancestors())]
            # A trade out of its place is the envelope's fault, though it is marked on the trade.
            outside += survey_open_sections(root).faults
            return self._findings(root, outside + _user_faults(checked, name, self._user[name]), [])
        findings = self._findings(root, faults, codes)
        # No official set has the others, so there is nothing to remark on.
        if name not in (*ENVELOPES, "BoxResult"):
            message = f"The given schema set has no {name}, so the built-in one checked it."
            findings.append(finding_at(checked, "schema", message, "note"))
        return findings

    def _findings(self, root: Element, faults: list[Fault], codes: list[Fault]) -> list[Finding]:
        faults = list(dict.fromkeys(faults))
        faulty = {fault.element for fault in faults}
        findings = [_finding(fault, self._severity) for fault in faults[:MOST_FAULTS]]
        findings += [
            finding_at(at, "unknown-code", m, "warning") for at, m in codes if at not in faulty
        ]
        findings.sort(key=lambda finding: finding.line or 0)
        if len(faults) > MOST_FAULTS:
            message = f"Only {MOST_FAULTS} schema errors are shown. Mend them to see the rest."
            findings.append(finding_at(root, "schema", message, self._severity))
        return findings


def _finding(fault: Fault, severity: Severity) -> Finding:
    element, message = fault
    kind = text_of(element)
    if element.tag != "TransactionType" or kind not in _ECM_3_TYPES:
        return finding_at(element, "schema", message, severity)
    message = (
        f"TransactionType is {kind}, a type of eCM 3. The built-in schemas and mapping tables are "
        "for eCM 4 (CpML 5.3 and 6.4), which does not have it."
    )
    return advised(
        finding_at(element, "schema", message, severity),
        Advice("To check the document, {} with the schemas of eCM 3.", "schema"),
        Advice("To hash it, also {} with a table that the counterparty agrees to.", "mappings"),
    )


def _own_faults(
    root: Element, survey: Survey, file_size: int | None = None
) -> tuple[list[Fault], list[Fault]]:
    """The schema faults and the unknown codes."""
    if not _OWN_WITH_KNOWN_CODES.complaints(root, file_size):
        return survey.faults, []
    survey.faults.extend(miscased_commodities(root))
    complaints = _OWN.complaints(_without(root, survey.passed))
    faults = _explain(root, str(root.tag), _OWN, complaints, survey)
    return faults, list(islice(unknown_codes(root), MOST_FAULTS))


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


def _user_faults(root: Element, name: str, schema: Xsd10 | Xsd11) -> list[Fault]:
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
    root: Element, name: str, schema: Xsd10 | Xsd11, complaints: list[Complaint], survey: Survey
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
