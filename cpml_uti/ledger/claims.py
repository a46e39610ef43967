"""What the ledger is asked, and what it answers. It never sees XML or a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ABOUT_A_TRADE, NEW_ACTIONS, Key, TradeInput
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.settings.options import Settings

BROKERS_TO = "brokers to "
TERMS_SEPARATOR = "\x1f"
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


class Decision(NamedTuple):
    status: Status
    uti: str | None = None
    running_number: str | None = None
    findings: tuple[Finding, ...] = ()


_HELD = "Another trade of this file is refused, so this one takes no number. Mend that one."
HELD_BACK = Decision(Status.SKIPPED, findings=(Finding("note", "held-back", _HELD),))


def claim_of(trade: TradeInput, settings: Settings, sha256: str | None = None) -> Claim:
    """The one way from a trade to the ledger. It needs no ledger, so it can run in a worker."""
    scheme, parties = scheme_named(trade.scheme), settings.parties
    values, owner, sender = trade.key or trade.fields, trade.owner, trade.sender
    buyer, seller = values.get("buyer") or None, values.get("seller") or None
    brokers = BROKERS_TO if trade.is_brokers else ""
    # By position, which is twice as fast as by keyword.
    facts = Facts(
        trade.scheme,
        trade.usage or "",
        trade.channel,
        owner and brokers + parties.lei_or_code(owner),
        owner and brokers + owner,
        sender,
        sender and parties.known_lei(sender),
        trade.document_id,
        trade.version,
        trade.trade_id,
        *(
            (trade.buyer or None, buyer, trade.seller or None, seller)
            if scheme.has_lei_prefix
            else (buyer, None, seller, None)
        ),
        values.get(scheme.trade_date) or None,
        trade.hash,
        trade.key_data,
        trade.detail,
        sha256,
    )
    findings, obstacles = _own_findings(trade, settings), tuple(trade.obstacles)
    outcome = Status.SKIPPED if trade.is_skipped else None
    if findings and any(found.severity == "error" for found in findings):
        said = {found.message for found in findings}
        others = [found for found in obstacles if found.message not in said]
        findings, outcome = findings + others * (trade.channel not in ABOUT_A_TRADE), Status.FAILED
    may_fall_back = obstacles and all(found.code in _SERVED_BY_FALLBACK for found in obstacles)
    return Claim(
        facts,
        trade.uti,
        scheme.prefix(values, settings.prefix) if trade.hash else "",
        trade.action in NEW_ACTIONS,
        trade.is_matched,
        obstacles,
        settings.fallback if may_fall_back and scheme.has_lei_prefix else None,
        trade.key,
        findings,
        outcome,
        trade.record,
    )


def _own_findings(trade: TradeInput, settings: Settings) -> list[Finding]:
    findings = [*trade.findings, trade.uti_fault] if trade.uti_fault else trade.findings
    if trade.owner and trade.channel not in ABOUT_A_TRADE:
        try:
            settings.parties.lei(trade.owner)
        except Refused as refusal:
            if not settings.fallback or refusal.findings[0].code != "unknown-party":
                return [*findings, replace(refusal.findings[0], path="sender")]
    return findings
