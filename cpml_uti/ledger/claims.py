"""What the ledger is asked, and what it answers. It never sees XML or a table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import repeat
from re import Pattern
from typing import NamedTuple, Self

from cpml_uti.ledger.agreed_scheme import other_scheme
from cpml_uti.ledger.events import Book, Generator, Input, Notice, Party, Statement
from cpml_uti.ledger.generator import THEM, generator_of, prefix_of, remark_on
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.amounts import Amounts
from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    advised,
    error,
    graded,
    has_error,
    quoted,
    refusing_doubts,
)
from cpml_uti.model.receipts import Receipts
from cpml_uti.model.records import Status
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    ERR,
    ERROR,
    IMPORT,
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
from cpml_uti.schemes.fields import prefix_check_digits
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.schemes.uti_forms import (
    fault_in_uti,
    has_known_form,
    if_own_reference,
    is_counter,
    is_stand_in,
)

_SERVED_BY_FALLBACK = frozenset({"unknown-party", "no-mapping"})
# A few parties stand in thousands of claims, which then share them in memory and in a pickle.
_party, _book = remembered(16384)(Party), remembered(16384)(Book)


class Claim(NamedTuple):
    """One input's request for its UTI."""

    source: Input
    uti: str | None = None
    """The one that it carries."""
    prefix: str = ""
    """What goes before the hash of a new one."""
    key: Key | None = None
    findings: Sequence[Finding] = ()
    """The input's own. The doubts among them refuse it where a UTI would be computed."""
    outcome: Status | None = None
    """If it has one already, the ledger is not asked."""
    record: str | None = None
    obstacles: tuple[Finding, ...] = ()
    """Why it has no hash."""
    fallback: str | None = None
    """The namespace of a fallback UTI, where one may stand in for the hash."""
    reports_failure: bool = False
    under_remit: bool = False
    uti_fault: Finding | None = None
    """Of an error report's UTI, which passes if it withdraws what was once reported."""
    has_doubtful_book: bool = False
    has_odd_uti: bool = False
    """It comes where slips are usual, and has the form of no known scheme."""
    other_generator: Generator | None = None
    """Who generates, if the rules name another party."""
    is_within_group: bool = False
    other_side: "Claim | None" = None
    """The counterparty's record of this trade in the same file."""
    reserved: frozenset[str] = frozenset()
    """Running numbers of this hash that other trades of its file and book carry."""
    receipts: Receipts | None = None
    """Those in an answer."""
    modified: Mapping[str, str] | None = None
    """The fields of a REMIT modification."""

    @property
    def doubts(self) -> tuple[Finding, ...]:
        """A fallback UTI follows from no terms, but a mistyped code may be why it is needed."""
        doubts = (found for found in self.findings if found.is_doubt)
        return tuple(one for one in doubts if not self.fallback or one.code == "check-digit")

    @property
    def statement(self) -> Statement:
        """For code that no answer or cancellation reaches."""
        assert isinstance(self.source, Statement)
        return self.source


class Patience(IntEnum):
    """How much of its run an input may wait for."""

    NONE = 0
    FOR_THOSE_WAITING = 1
    FOR_ALL = 2


class RunMemory:
    """What a run has met that no event shows."""

    def __init__(self) -> None:
        self.waiting: set[tuple[str | None, str | None]] = set()
        """The book and the hash of each unsure input that waits. Its clones wait behind it."""
        self.doubted: set[int] = set()
        """The numbers of the trades that an unsure input may be."""
        self.repeated_rows: dict[int, int] = {}
        """For each trade that a row has repeated, a digest of that row's terms."""

    def ask_again(self) -> None:
        """Those that wait are asked anew, and may no longer be unsure."""
        self.waiting.clear()
        self.doubted.clear()


class Policy(NamedTuple):
    """All that the rules need to know of a run."""

    parties: Parties = Parties()
    if_unsure: str = "refuse"
    if_changed: str = "refuse"
    settle: bool = False
    record_only: bool = False
    fail_on: Collection[str] = ()
    allow: Collection[str] = ()
    prefix: str | None = None
    slot_id_patterns: Sequence[Pattern[str]] = ()
    same_as: str | None = None
    is_scheme_stated: bool = False
    patience: Patience = Patience.NONE
    """With any, an input whose trade may come later in the run gets WAITS."""
    run: str | None = None
    memory: RunMemory | None = None

    @classmethod
    def of(
        cls,
        settings: Settings,
        run: str,
        patience: Patience = Patience.NONE,
        memory: RunMemory | None = None,
    ) -> Self:
        chosen = [getattr(settings, name) for name in cls._fields[:-3]]
        return cls._make([*chosen, patience, run, memory])


class Decision(NamedTuple):
    status: Status
    uti: str | None = None
    findings: tuple[Finding, ...] = ()
    change: Change | None = None
    """What is to be recorded. A refusal has one only where docs/ledger.md says so."""
    trade_id: str | None = None
    former_uti: str | None = None
    generator: Generator | None = None
    scheme: str | None = None
    """That of the known trade, which may be filed under another than the input's."""
    running_number: str | None = None
    """Where it is at hand, which spares taking the UTI apart."""
    links: tuple[TradeState, ...] = ()
    """Those that are found to be this trade too: its other side, or its other identifier."""

    @classmethod
    def foregone(cls, claim: Claim) -> Self:
        """Of a claim that has its outcome without the ledger."""
        return cls(
            claim.outcome or Status.FAILED, claim.uti if claim.outcome == Status.KEPT else None
        )

    @classmethod
    def refusal(cls, *findings: Finding) -> Self:
        return cls(Status.FAILED, findings=findings)

    def graded(self, policy: Policy) -> "Decision":
        """Refused if it has a doubt that is not allowed, or a finding that `fail_on` names.

        Otherwise its change keeps which doubts were allowed.
        """
        findings = refusing_doubts(graded(self.findings, fail_on=policy.fail_on), policy.allow)
        if tuple(findings) != self.findings:
            return self.refusal(*(found for found in findings if found.severity == "error"))
        doubts = [found.code for found in findings if found.is_doubt]
        if doubts and self.change:
            allowed = tuple(dict.fromkeys([*self.change.allowed, *doubts]))
            return self._replace(change=self.change._replace(allowed=allowed))
        return self


WAITS = Decision(Status.SKIPPED)
"""This very object says that the input is to be asked again at the end of its run."""
_HELD = "Another trade of this file is refused, so this one takes no number. Mend that one."
HELD_BACK = Decision(Status.SKIPPED, findings=(Finding("note", "held-back", _HELD),))


def claim_of(trade: TradeInput, settings: Settings, sha256: str | None = None) -> Claim:
    """The one way from a trade to the ledger. It needs no ledger, so it can run in a worker."""
    scheme = scheme_named(trade.scheme)
    # Each contract may have an execution 1, so such a number names no trade to the ledger.
    has_counter = trade.is_execution and is_counter(trade.uti or "")
    uti_fault = None if has_counter else _uti_fault(trade)
    findings, obstacles = _own_findings(trade, scheme, settings), tuple(trade.obstacles)
    generator = by_rules = None
    if not (trade.uti or trade.channel in ABOUT_A_TRADE):
        generator = by_rules = generator_of(trade, scheme, settings)
        if remark := remark_on(trade, scheme, generator, settings):
            findings = [*findings, remark]
        if remark := other_scheme(trade, scheme, settings.parties):
            findings = [*findings, remark]
    elif trade.channel == ERR:  # what it carries may be our own hash, copied from a confirmation
        by_rules = generator_of(trade, scheme, settings)
    if uti_fault and trade.action != ERROR:
        findings = [*findings, uti_fault]
    outcome = Status.SKIPPED if trade.is_skipped else Status.KEPT if has_counter else None
    if findings and has_error(findings := graded(findings, fail_on=settings.fail_on)):
        outcome = Status.FAILED
        if trade.channel not in ABOUT_A_TRADE:
            said = {found.message for found in findings}
            findings += [found for found in obstacles if found.message not in said]
    may_fall_back = obstacles and all(found.code in _SERVED_BY_FALLBACK for found in obstacles)
    claim = Claim(
        _source_of(trade, scheme, settings.parties, sha256, generator),
        trade.uti,
        prefix_of(trade, scheme, generator, settings) if trade.hash else "",
        trade.key,
        findings,
        outcome,
        trade.record,
        obstacles,
        settings.fallback if may_fall_back and scheme.has_lei_prefix else None,
        trade.reports_failure,
        trade.under_remit,
        uti_fault,
        trade.usage == "Live" and _is_doubtful(trade.owner, settings.parties),
        _has_odd_uti(trade),
        by_rules if by_rules and by_rules.side == THEM else None,
        trade.is_within_group,
    )
    if trade.channel == REMIT and trade.action not in NEW_ACTIONS:
        # Its date is that of the change, and not of the trade.
        unhashed = claim.statement._replace(trade_date=None, hash=None, key_data=None, values=None)
        modified = trade.fields if trade.action == MODIFICATION and trade.hash else None
        return claim._replace(source=unhashed, key=None, obstacles=(), modified=modified)
    return claim


def with_modified_terms(claim: Claim, trade: TradeState) -> Claim:
    """Once its trade is known, a REMIT modification has the date that its terms lacked."""
    if not (claim.modified and trade.trade_date):
        return claim
    scheme = scheme_named(trade.scheme)
    fields = {**claim.modified, scheme.trade_date: trade.trade_date}
    dated = scheme.identify(TradeInput(scheme.name, REMIT, fields))
    terms = claim.statement._replace(
        trade_date=trade.trade_date,
        hash=dated.hash,
        key_data=dated.key_data,
        values=tuple(fields.get(name, "") for name in scheme.key_fields),
    )
    return claim._replace(source=terms)


def main_code(code: str, scheme: Scheme, parties: Parties) -> str | None:
    """What stands for all of a party's codes: its LEI, else, if the scheme allows, its own."""
    lei = parties.known_lei(code)
    return lei if lei or scheme.has_lei_prefix else parties.known_acer_code(code)


def _source_of(
    trade: TradeInput,
    scheme: Scheme,
    parties: Parties,
    sha256: str | None,
    generator: Generator | None,
) -> Input:
    sender = owner = _party(trade.sender, trade.sender and main_code(trade.sender, scheme, parties))
    if trade.owner != trade.sender or not sender.lei:
        code = trade.owner
        owner = _party(code, code and (main_code(code, scheme, parties) or code))
    book = _book(trade.scheme, trade.usage or "", owner, trade.is_brokers)
    if trade.channel in ABOUT_A_TRADE:
        said = trade.document_id, trade.version, trade.label, sha256, trade.is_matched
        return Notice(trade.channel, book, sender, *said)
    key, amounts = trade.key or trade.fields, trade.amounts if trade.hash else None
    if scheme.has_lei_prefix:
        buyer = _party(trade.buyer or None, key.get("buyer") or None)
        seller = _party(trade.seller or None, key.get("seller") or None)
    else:
        buyer = _party(key.get("buyer") or trade.buyer or None)
        seller = _party(key.get("seller") or trade.seller or None)
        if owner.code not in (buyer.code, seller.code):
            amounts = _with_owners_role(amounts, trade, parties)
    return Statement(
        trade.channel,
        book,
        sender,
        trade.document_id,
        trade.version,
        trade.trade_id,
        buyer,
        seller,
        key.get(scheme.trade_date) or None,
        trade.action,
        trade.hash,
        trade.key_data,
        tuple(map(trade.fields.get, scheme.key_fields, repeat(""))) if trade.hash else None,
        sha256,
        trade.traded_at,
        generator,
        trade.replaces_uti if trade.action == MODIFICATION else None,
        amounts,
        trade.is_execution,
        trade.regimes,
        _also_for(trade, scheme, parties) if trade.on_behalf_of == "Buyer_And_Seller" else None,
        trade.is_brokered,
    )


def _also_for(trade: TradeInput, scheme: Scheme, parties: Parties) -> str | None:
    other = parties.other_than(trade.owner or "", trade.buyer, trade.seller)
    return other and (main_code(other, scheme, parties) or other)


def _with_owners_role(
    amounts: tuple[str, ...] | None, trade: TradeInput, parties: Parties
) -> tuple[str, ...] | None:
    """The key names the book's party by its ACER code, and the book by another."""
    owner = parties.main_code(trade.owner or "")
    for role in ("buyer", "seller"):
        if (code := trade.fields.get(role)) and parties.main_code(code) == owner:
            return tuple(Amounts.of(amounts)._replace(owners_role=role))
    return amounts


def _uti_fault(trade: TradeInput) -> Finding | None:
    if (
        trade.uti
        and trade.uti != trade.key_data
        and (fault := fault_in_uti(trade.uti, trade.scheme))
    ):
        found = error("bad-value", f"{fault}. Put the right UTI in, or leave it out.", path="uti")
        if trade.channel == REMIT and trade.uti[-1].isdigit():  # such as TODO-1003
            return advised(found, if_own_reference(trade.uti))
        return found
    return None


def _has_odd_uti(trade: TradeInput) -> bool:
    may_slip = (trade.channel == REMIT and not trade.is_execution) or trade.channel == IMPORT
    return bool(trade.uti and may_slip and not has_known_form(trade.uti))


def _is_doubtful(owner: str | None, parties: Parties) -> bool:
    return bool(owner and not parties.is_listed(owner) and is_lei(owner) and not lei_checks(owner))


def _own_findings(trade: TradeInput, scheme: Scheme, settings: Settings) -> list[Finding]:
    findings = [*trade.findings, trade.uti_fault] if trade.uti_fault else trade.findings
    if trade.channel in ABOUT_A_TRADE or trade.is_skipped:
        return findings
    if trade.trade_id and is_stand_in(trade.trade_id):
        message = f"The trade ID {quoted(trade.trade_id)} is a stand-in. Give the trade's own."
        findings = [*findings, error("bad-value", message, path="trade_id")]
    if trade.owner and (fault := _owner_fault(trade.owner, trade.channel, scheme, settings)):
        findings = [*findings, replace(fault, path="sender")]
    prefix = settings.prefix if trade.hash else settings.fallback
    if prefix and scheme.has_lei_prefix:
        findings = [*findings, *prefix_check_digits(prefix, trade.usage)]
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
        needs_none = parties.is_listed(owner) and main_code(owner, scheme, parties)
        if refusal.findings[0].code != "unknown-party" or not (settings.fallback or needs_none):
            return refusal.findings[0]
    return None
