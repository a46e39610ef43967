"""Comparing a UTI with the one that the ledger has for the trade."""

from collections.abc import Iterator

from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Finding, quoted, warning
from cpml_uti.model.records import Cause, Status
from cpml_uti.operations.check.verify import forms
from cpml_uti.operations.check.verify.reservations import on_spelling
from cpml_uti.operations.check.verify.verdict import NO_CAUSE, NO_UTI, VerifyRecord
from cpml_uti.schemes.base import Pasted
from cpml_uti.schemes.diagnosis import causes_beside_hash
from cpml_uti.schemes.registry import scheme_named


def judged_by_ledger(
    record: VerifyRecord, theirs: Pasted, trade: TradeState, grounds: tuple[Finding, ...]
) -> list[Finding]:
    """Give the record the ledger's verdict, and return the grounds that still hold."""
    if not trade.uti:
        return [*grounds, Finding("note", "ledger-uti", "In the ledger this trade awaits its UTI.")]
    its_own = f"In the ledger this trade has the UTI {quoted(trade.uti)}."
    record.expected_uti = trade.uti
    if not theirs.tidy:
        record.status = Status.MISSING
        no_uti = [found for found in grounds if found.code == NO_UTI.code] or [NO_UTI]
        return [*no_uti, Finding("note", "ledger-uti", its_own)]
    scheme, parts = scheme_named(trade.scheme), theirs.parts
    if parts and parts.hash in trade.hashes:
        record.running_number = parts.running_number or None
    was_made_so = record.causes and parts and parts.hash == record.hash
    # Only a UTI of the scheme's own forms is known to mean the same once it is tidy.
    is_alike = theirs.tidy == scheme.pasted(trade.uti).tidy and scheme.decode(theirs.tidy, False)
    if theirs.written == trade.uti or (is_alike and not was_made_so):
        record.status, record.causes = Status.MATCH, []
        findings = [] if theirs.written == trade.uti else list(on_spelling(theirs))
        if parts and record.hash not in (None, parts.hash):
            message = "The UTI is the trade's own, though these terms give another hash."
            findings.append(Finding("note", "terms-changed", message))
        return findings
    own = scheme.pasted(trade.uti).parts
    is_hashed = own and own.hash in (*trade.hashes, record.hash)
    has_its_hash = is_hashed and own and parts and parts.hash == own.hash and parts.running_number
    record.status = Status.HASH_ONLY if has_its_hash and not was_made_so else Status.MISMATCH
    record.causes = list(causes_in_history(theirs, trade, record.hash)) or record.causes
    findings = [warning("ledger-uti", f"{its_own} Agree with the counterparty on one of the two.")]
    # What stood in the way of a hash is why no slip could be tried.
    findings += [found.with_severity("note") for found in grounds if found.severity == "error"]
    if not record.causes and (cause := _in_form(theirs, trade)):
        record.causes = [cause]
        findings.append(warning("uti-form", "The UTI does not have the form of this trade's."))
    return [*findings, NO_CAUSE] if NO_CAUSE in grounds and not record.causes else findings


def _in_form(theirs: Pasted, trade: TradeState) -> Cause | None:
    if copied := forms.miscopied(theirs, trade.uti):
        return copied
    if (theirs.parts and theirs.parts.running_number) or forms.are_alike(theirs.written, trade.uti):
        return None
    return Cause("other-form", f"{forms.named(theirs)} It was not made by hashing these terms.")


def causes_in_history(
    theirs: Pasted, trade: TradeState, present_hash: str | None
) -> Iterator[Cause]:
    """Why a UTI is not the trade's, though it was or its hash is one that the trade has had."""
    if theirs.tidy != trade.uti and any(map(trade.ever_had, (theirs.written, theirs.tidy))):
        yield Cause("uti-superseded", f"The trade had this UTI once, and now has {trade.uti}.")
    parts, own = theirs.parts, scheme_named(trade.scheme).pasted(trade.uti).parts
    if parts is None:
        return
    # Another issuer's UTI may have the same shape, but has no hash and no running number.
    if own and own.hash == parts.hash and own.hash in (*trade.hashes, present_hash):
        yield from causes_beside_hash(own, parts)
    elif parts.hash == present_hash:
        yield Cause(
            "hashed-anew",
            "They hashed this document's terms, but the trade already had a UTI from elsewhere or "
            "from earlier terms, and keeps it.",
        )
    elif earlier := [facts for facts in trade.statements if facts.hash == parts.hash]:
        yield Cause(
            "other-version",
            f"They hashed another version of the trade, with the key data {earlier[0].key_data}.",
        )
