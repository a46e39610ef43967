"""What the ledger is asked, and what it answers. It never sees XML or a table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from cpml_uti.ledger.generator import US, generator_of
from cpml_uti.model.findings import Advice, Finding, Refused, advised, error, quoted
from cpml_uti.model.records import GeneratedBy, Status
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    ERR,
    ERROR,
    MODIFICATION,
    NEW_ACTIONS,
    REMIT,
    Key,
    TradeInput,
)
from cpml_uti.options.settings import Settings
from cpml_uti.parties.codes import is_lei, lei_checks
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import lei_check_digits
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.schemes.uti_forms import fault_in_uti

BROKERS_TO = "brokers to "
TERMS_SEPARATOR = "\x1f"
_LEI_LENGTH = 20
_SERVED_BY_FALLBACK = frozenset({"unknown-party", "no-mapping"})


class Facts(NamedTuple):
    """What one input says, as the history keeps it. None is "not stated".

    `sender`, `buyer`, `seller` and `book_code` hold codes as written, and the fields beside them
    hold LEIs, so that a party is still recognised once its LEI becomes known. `book` is the LEI
    (or the code, where that serves), behind "brokers to " for a broker's confirmation.

    `terms` are the key fields before the scheme normalises them, joined by TERMS_SEPARATOR.
    `generates` is us, them or both. `other_uti` is one that the input names and that is not its
    trade's: that of an error report, of a failed answer, or of the other side in a dispute.
    """

    scheme: str
    usage: str
    channel: str
    book: str | None = None
    book_code: str | None = None
    sender: str | None = None
    sender_lei: str | None = None
    document_id: str | None = None
    version: str | None = None
    trade_id: str | None = None
    buyer: str | None = None
    buyer_lei: str | None = None
    seller: str | None = None
    seller_lei: str | None = None
    trade_date: str | None = None
    hash: str | None = None
    key_data: str | None = None
    detail: str | None = None
    sha256: str | None = None
    terms: str | None = None
    traded_at: str | None = None
    generator: str | None = None
    generator_why: str | None = None
    generates: str | None = None
    other_uti: str | None = None
    prior_uti: str | None = None
    their_trade_id: str | None = None

    @property
    def generated_by(self) -> GeneratedBy | None:
        return GeneratedBy(self.generator, self.generator_why) if self.generator_why else None

    @property
    def action(self) -> str | None:
        """A report's, which every format of the ledger keeps in `detail`."""
        detail = self.detail or ""
        return detail[len("action ") :] if detail.startswith("action ") else None


class Claim(NamedTuple):
    """One input's request for its UTI.

    `uti` is the one it carries. `prefix` goes before the hash of a new one. Where there is no
    hash, `obstacles` say why, and `fallback` may name the namespace of a fallback UTI.
    `findings` are the input's own. With an `outcome`, the ledger is not asked.
    """

    facts: Facts
    uti: str | None = None
    prefix: str = ""
    is_new: bool = True
    is_matched: bool = False
    obstacles: tuple[Finding, ...] = ()
    fallback: str | None = None
    key: Key | None = None
    findings: Sequence[Finding] = ()
    outcome: Status | None = None
    record: str | None = None
    reports_failure: bool = False
    under_remit: bool = False
    uti_fault: Finding | None = None
    """Of an error report's UTI, which passes if it withdraws what was once reported."""
    has_doubtful_book: bool = False
    undecided: tuple[Finding, ...] = ()
    """Why it is not known who generates."""
    other_side: "Claim | None" = None
    """The counterparty's record of this trade in the same file."""
    reserved: frozenset[str] = frozenset()
    """Running numbers of this hash that other trades of its file and book carry."""


class Decision(NamedTuple):
    status: Status
    uti: str | None = None
    running_number: str | None = None
    findings: tuple[Finding, ...] = ()
    trade_id: str | None = None
    former_uti: str | None = None
    generator: GeneratedBy | None = None
    scheme: str | None = None
    """That of the known trade, which may be filed under another than the input's."""


WAITS = Decision(Status.SKIPPED)
"""This very object says that the input is to be asked again at the end of its run."""
_HELD = "Another trade of this file is refused, so this one takes no number. Mend that one."
HELD_BACK = Decision(Status.SKIPPED, findings=(Finding("note", "held-back", _HELD),))


def claim_of(trade: TradeInput, settings: Settings, sha256: str | None = None) -> Claim:
    """The one way from a trade to the ledger. It needs no ledger, so it can run in a worker."""
    scheme = scheme_named(trade.scheme)
    facts = _facts_of(trade, scheme, settings.parties, sha256)
    uti_fault = _uti_fault(trade)
    findings, obstacles = _own_findings(trade, scheme, settings), tuple(trade.obstacles)
    if uti_fault and trade.action != ERROR:
        findings = [*findings, uti_fault]
    outcome = Status.SKIPPED if trade.is_skipped else None
    if findings:
        findings = refusing(findings, settings)
        if any(found.severity == "error" for found in findings):
            said = {found.message for found in findings}
            others = [found for found in obstacles if found.message not in said]
            findings += others * (trade.channel not in ABOUT_A_TRADE)
            outcome = Status.FAILED
    may_fall_back = obstacles and all(found.code in _SERVED_BY_FALLBACK for found in obstacles)
    claim = Claim(
        facts,
        trade.uti,
        scheme.prefix(trade.key or trade.fields, settings.prefix) if trade.hash else "",
        trade.action in NEW_ACTIONS,
        trade.is_matched,
        obstacles,
        settings.fallback if may_fall_back and scheme.has_lei_prefix else None,
        trade.key,
        findings,
        outcome,
        trade.record,
        trade.reports_failure,
        trade.under_remit,
        uti_fault,
        trade.usage == "Live" and _is_doubtful(trade.owner, settings.parties),
    )
    if settings.generator == "rules" and _has_generator(trade, scheme):
        return _with_generator(claim, trade, settings)
    if trade.channel == REMIT and not claim.is_new:
        # Its terms are an event's, and its date is the event's too.
        unhashed = facts._replace(trade_date=None, hash=None, key_data=None, terms=None)
        return claim._replace(facts=unhashed, key=None, obstacles=())
    return claim


def refusing(findings: Sequence[Finding], settings: Settings) -> list[Finding]:
    """With those that `fail_on` names as errors."""
    return [f.with_severity("error") if f.code in settings.fail_on else f for f in findings]


def book_of(code: str, scheme: Scheme, parties: Parties) -> str | None:
    """What stands for all of a party's codes: its LEI, else, if the scheme allows, its own."""
    lei = parties.known_lei(code)
    return lei if lei or scheme.has_lei_prefix else parties.known_acer_code(code)


def _facts_of(trade: TradeInput, scheme: Scheme, parties: Parties, sha256: str | None) -> Facts:
    values, owner, sender = trade.key or trade.fields, trade.owner, trade.sender
    buyer, seller = values.get("buyer") or None, values.get("seller") or None
    brokers = BROKERS_TO if trade.is_brokers else ""
    # By position, which is twice as fast as by keyword.
    return Facts(
        trade.scheme,
        trade.usage or "",
        trade.channel,
        owner and brokers + (book_of(owner, scheme, parties) or owner),
        owner and brokers + owner,
        sender,
        sender and book_of(sender, scheme, parties),
        trade.document_id,
        trade.version,
        trade.trade_id,
        *(
            (trade.buyer or None, buyer, trade.seller or None, seller)
            if scheme.has_lei_prefix
            else (buyer or trade.buyer or None, None, seller or trade.seller or None, None)
        ),
        values.get(scheme.trade_date) or None,
        trade.hash,
        trade.key_data,
        trade.detail,
        sha256,
        trade.hash and TERMS_SEPARATOR.join(map(trade.fields.get, scheme.key_fields, repeat(""))),
        trade.traded_at,
        other_uti=trade.replaces_uti if trade.action == MODIFICATION else None,
    )


def _uti_fault(trade: TradeInput) -> Finding | None:
    if trade.uti and trade.uti != trade.key_data and (fault := fault_in_uti(trade.uti)):
        return error("bad-value", f"{fault}. Put the right UTI in, or leave it out.", path="uti")
    return None


def _is_doubtful(owner: str | None, parties: Parties) -> bool:
    return bool(owner and not parties.is_listed(owner) and is_lei(owner) and not lei_checks(owner))


def _has_generator(trade: TradeInput, scheme: Scheme) -> bool:
    is_own = not (trade.is_brokers or trade.channel in ABOUT_A_TRADE)
    return is_own and scheme.has_lei_prefix and not trade.uti


def _with_generator(claim: Claim, trade: TradeInput, settings: Settings) -> Claim:
    try:
        party, why, side = generator_of(trade, settings)
    except Refused as refusal:
        return claim._replace(undecided=refusal.findings)
    facts = claim.facts._replace(generator=party, generator_why=why, generates=side)
    return claim._replace(facts=facts, prefix=party if party and side == US else claim.prefix)


def _own_findings(trade: TradeInput, scheme: Scheme, settings: Settings) -> list[Finding]:
    findings = [*trade.findings, trade.uti_fault] if trade.uti_fault else trade.findings
    if trade.channel in ABOUT_A_TRADE or trade.is_skipped:
        return findings
    if trade.owner and (fault := _owner_fault(trade.owner, trade.channel, scheme, settings)):
        findings = [*findings, replace(fault, path="sender")]
    if scheme.has_lei_prefix:
        for lei in (settings.prefix, settings.fallback):
            if lei and len(lei) == _LEI_LENGTH and (slip := lei_check_digits(lei)):
                findings = findings if slip in findings else [*findings, slip]
        is_traded_on_venue = trade.venue and trade.channel == ERR and not trade.is_cleared
        if is_traded_on_venue and not trade.uti and settings.generator == "hash":
            findings = [*findings, _other_generator(trade.venue or "")]
    return findings


def _owner_fault(owner: str, channel: str, scheme: Scheme, settings: Settings) -> Finding | None:
    parties = settings.parties
    if channel == REMIT and not parties.is_listed(owner):
        message = (
            f"{quoted(owner)} is not in the party list, so its reports, documents and rows would "
            "not share one book."
        )
        return advised(error("unknown-party", message), Advice("Add it, and {}.", "parties"))
    try:
        parties.lei(owner)
    except Refused as refusal:
        needs_none = parties.is_listed(owner) and book_of(owner, scheme, parties)
        if refusal.findings[0].code != "unknown-party" or not (settings.fallback or needs_none):
            return refusal.findings[0]
    return None


def _other_generator(venue: str) -> Finding:
    message = (
        f"The trade was done on the venue {quoted(venue)}, which normally generates its UTI. If "
        "the venue has sent one, put that in."
    )
    advice = Advice("To wait for the venue's, {}.", "generator", "rules")
    return advised(Finding("note", "other-generator", message), advice)
