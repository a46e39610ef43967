"""Putting a document's question to the ledger: whose book, which IDs, what terms."""

import re
from hashlib import sha256

from cpml_uti.documents.mapping import Terms, lei_at
from cpml_uti.documents.model import Document, text_of
from cpml_uti.documents.places import Element, finding_at
from cpml_uti.documents.reading import Reader
from cpml_uti.findings import Finding, Refused, SetupError, quoted
from cpml_uti.identifiers import efet
from cpml_uti.ledger import claims
from cpml_uti.ledger.claims import Claim, Facts

_NEW_ACTIONS = (None, "N", "P")
_SERVED_BY_FALLBACK = frozenset({"unknown-party", "no-mapping"})
_REPRESENTED = {"Buyer": "buyer", "Buyer_And_Seller": "buyer", "Seller": "seller"}
_OTHER_PARTY = {"buyer": "seller", "seller": "buyer"}


class Claimer:
    """Its methods raise Refused where a document lacks what the ledger needs."""

    def __init__(
        self, reader: Reader, *, trade_id_from: str | None = None, fallback: str | None = None
    ) -> None:
        self._reader = reader
        self._fallback = None if fallback is None else efet.fallback_namespace(fallback)
        try:
            self._trade_id_from = re.compile(trade_id_from) if trade_id_from else None
        except re.error as problem:
            raise SetupError(f"--trade-id-from is not a regular expression: {problem}.") from None

    def for_trade(self, document: Document, terms: Terms) -> Claim:
        document_id = text_of(_required(document, "DocumentID"))
        sender = text_of(_required(document, "SenderID"))
        book, book_code = self._book(document, terms)
        key = terms.key
        facts = Facts(
            "efet",
            _usage(document),
            claims.ERR if document.is_err else claims.ECM,
            book,
            book_code,
            sender,
            self._reader.parties.known_lei(sender),
            document_id,
            document.text("DocumentVersion") or None,
            document.trade_id or self._trade_id_in(document_id),
            terms.code("buyer"),
            key.get("buyer"),
            terms.code("seller"),
            key.get("seller"),
            key.get("trade_date"),
            terms.hash,
            terms.key_data,
            (action := document.action) and f"action {action}",
            sha256(document.data).hexdigest(),
        )
        uti, is_new = document.carried_uti(), action in _NEW_ACTIONS
        if terms.hash:
            return Claim(facts, uti, efet.prefix_of(key, self._reader.prefix), is_new)
        may_fall_back = all(found.code in _SERVED_BY_FALLBACK for found in terms.obstacles)
        return Claim(
            facts,
            uti,
            is_new=is_new,
            obstacles=tuple(terms.obstacles),
            fallback=self._fallback if may_fall_back else None,
        )

    def for_answer(self, document: Document) -> Claim:
        state = document.text("State") or document.text("BrokerState")
        # What it says, not its bytes: a second delivery may have another wrapper or layout.
        said = "\0".join(filter(None, (text_of(e) for e in document.root.iter() if e.tag != "UTI")))
        fingerprint = sha256(said.encode()).hexdigest()[:16]
        facts = Facts(
            "efet",
            "",
            claims.ANSWER,
            document_id=text_of(_required(document, "DocumentID")),
            version=document.text("DocumentVersion") or None,
            detail=" ".join(filter(None, (document.kind, state, fingerprint))),
            sha256=sha256(document.data).hexdigest(),
        )
        is_matched = document.kind == "BoxResult" and state == "MATCHED"
        return Claim(facts, document.carried_uti(), is_matched=is_matched)

    def for_cancellation(self, document: Document) -> Claim:
        sender = text_of(_required(document, "SenderID"))
        sender_lei = self._reader.parties.known_lei(sender)
        facts = Facts(
            "efet",
            _usage(document),
            claims.CANCELLATION,
            book=sender_lei or sender,
            book_code=sender,
            sender=sender,
            sender_lei=sender_lei,
            document_id=text_of(_required(document, "ReferencedDocumentID")),
            version=document.text("ReferencedDocumentVersion") or None,
            detail=f"Cancellation {document.text('DocumentID')}",
            sha256=sha256(document.data).hexdigest(),
        )
        return Claim(facts)

    def doubts(self, document: Document, claim: Claim) -> list[Finding]:
        if not self._trade_id_from or not document.is_trade or claim.facts.trade_id:
            return []
        message = (
            f"--trade-id-from finds nothing in {quoted(claim.facts.document_id or '')}, so a later "
            "report cannot be tied to this trade by its ID. Mend the pattern and stamp it again."
        )
        return [finding_at(document.children["DocumentID"], "no-trade-id", message, "warning")]

    def _trade_id_in(self, document_id: str) -> str | None:
        match = self._trade_id_from and self._trade_id_from.search(document_id)
        if not match:
            return None
        return next(filter(None, match.groups() or [match[0]]), None)

    def _book(self, document: Document, terms: Terms) -> tuple[str, str]:
        """Rule 1: the book's name by LEI, and by the code as written."""
        is_brokers = document.section == "BrokerConfirmation"
        if is_brokers:
            owner = _required(document, "ReceiverID")
        elif on_behalf_of := document.on_behalf_of:
            owner = _represented(document, terms, on_behalf_of)
        else:
            owner = document.children["SenderID"]
        code = text_of(owner)
        try:
            lei = lei_at(owner, self._reader.parties)
        except Refused as refusal:
            if not self._fallback or refusal.findings[0].code != "unknown-party":
                said = {found.message for found in refusal.findings}
                others = [found for found in terms.obstacles if found.message not in said]
                raise Refused(*refusal.findings, *others) from None
            lei = code
        return (claims.BROKERS_TO + lei, claims.BROKERS_TO + code) if is_brokers else (lei, code)


def _represented(document: Document, terms: Terms, on_behalf_of: str) -> Element:
    party = _REPRESENTED.get(on_behalf_of)
    if party is None:
        message = f"ActingOnBehalfOf is {quoted(on_behalf_of)}. Write {', '.join(_REPRESENTED)}."
        raise Refused(finding_at(document.root, "bad-value", message))
    owner = terms.origins.get(_OTHER_PARTY[party] if terms.are_sorted else party)
    if owner is None:
        raise Refused(*terms.obstacles)
    return owner


def _required(document: Document, tag: str) -> Element:
    element = document.children.get(tag)
    if element is None or not text_of(element):
        message = f"The {document.section} has no {tag}, which the ledger needs. Add it."
        raise Refused(finding_at(document.body, "missing-field", message))
    if len(document.children) < len(document.body) and len(document.body.findall(tag)) > 1:
        raise Refused(finding_at(element, "bad-value", f"{tag} stands twice. Keep the right one."))
    return element


def _usage(document: Document) -> str:
    element = _required(document, "DocumentUsage")
    usage = text_of(element)
    if usage not in ("Test", "Live"):
        message = f"DocumentUsage is {quoted(usage)}. Write Test or Live."
        raise Refused(finding_at(element, "bad-value", message))
    return usage
