"""From rows of terms to records: the key, the hash, and a number from the ledger or the run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial

from cpml_uti import ledger as ledgers
from cpml_uti.findings import Finding, Refused, SetupError, error, has_error, warning
from cpml_uti.generating import joining
from cpml_uti.generating.efet_scheme import EFET, doubt_blanks, doubt_lei
from cpml_uti.generating.record import GenerateRecord
from cpml_uti.generating.scheme import Hashing, Scheme, Terms
from cpml_uti.generating.terms import Row, as_written
from cpml_uti.generating.unrecorded import RunNumbers
from cpml_uti.identifiers import efet
from cpml_uti.ledger.claims import ROW, Claim, Decision, Facts, Policy
from cpml_uti.parties import Parties

Issue = Callable[[Sequence[Row]], list[list[GenerateRecord]]]
_Decide = Callable[[Sequence[Claim]], list[Decision]]

_BEYOND_TERMS = (None, "trade_id", "uti", "sender")
_BUYER, _SELLER = as_written("buyer"), as_written("seller")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that bear on issuing. Raises SetupError if they do not fit together."""

    scheme: Scheme
    parties: Parties
    strict: bool
    ledger: ledgers.LedgerLike | None = None
    sender: str | None = None
    prefix: str = "seller"
    fallback: str | None = None
    dry_run: bool = False
    policy: Policy = field(default_factory=Policy)

    def __post_init__(self) -> None:
        efet.check_prefix(self.prefix)
        if self.scheme is not EFET and (self.prefix != "seller" or self.fallback is not None):
            raise SetupError(f"--prefix and --fallback are for efet, not for {self.scheme.name}.")
        if self.fallback is not None:
            efet.fallback_namespace(self.fallback)
        if self.uses_ledger and not (self.sender or "").strip():
            raise SetupError(
                "With a ledger (--ledger or CPML_UTI_LEDGER), give --sender: your LEI or a code in"
                " the party list. The numbers are counted in that party's book."
            )
        if not self.uses_ledger and (self.policy.settle or self.policy.record_only):
            raise SetupError(
                "--settle and --record-only need --ledger, and efet or an ACER scheme."
            )

    @property
    def uses_ledger(self) -> bool:
        return self.ledger is not None and self.scheme.hashing is not None


@contextmanager
def issuing(settings: Settings) -> Iterator[Issue]:
    """A function from rows to each row's records. The ledger has committed when it returns."""
    hashing = settings.scheme.hashing
    if hashing is None:
        yield partial(_join, settings)
    elif settings.ledger is None:
        with closing(RunNumbers(hashing)) as numbers:
            yield _Issuer(settings, hashing, numbers.decide).issue
    else:
        with ledgers.opened(settings.ledger, dry_run=settings.dry_run) as ledger:
            decide = partial(
                ledgers.decide, ledger, policy=settings.policy, parties=settings.parties
            )
            yield _Issuer(settings, hashing, decide).issue


def _join(settings: Settings, rows: Sequence[Row]) -> list[list[GenerateRecord]]:
    return [joining.join(settings.scheme, row, _bar(row.findings, settings.strict)) for row in rows]


def _bar(findings: list[Finding], strict: bool) -> bool:
    """Apply --strict, and say whether the row fails even if it has a UTI or the ledger knows it."""
    if strict and any(finding.severity == "warning" for finding in findings):
        findings[:] = [finding.with_severity("error") for finding in findings]
        return True
    return any(found.severity == "error" and found.path in _BEYOND_TERMS for found in findings)


class _Issuer:
    def __init__(self, settings: Settings, hashing: Hashing, decide: _Decide) -> None:
        assert settings.scheme.key
        self._settings, self._hashing, self._decide = settings, hashing, decide
        self._name, self._key = settings.scheme.name, settings.scheme.key
        self._is_efet = settings.scheme is EFET
        self._uses_ledger = settings.uses_ledger
        self._fallback = settings.fallback and efet.fallback_namespace(settings.fallback)
        self._sender = (settings.sender or "").strip()
        self._sender_lei: str | None = None
        # What is wrong with the options is said of every row, as it would be of every document.
        self._common: list[Finding] = []
        if settings.prefix not in ("buyer", "seller") and (doubt := doubt_lei(settings.prefix)):
            self._common.append(doubt)
        if self._uses_ledger:
            self._find_book()

    def _find_book(self) -> None:
        try:
            self._sender_lei = self._settings.parties.lei(self._sender)
        except Refused as refused:
            (found,) = refused.findings
            if not self._fallback or found.code != "unknown-party":
                message = f"sender: {found.message} Or give --sender your LEI."
                self._common.append(error(found.code, message, path="sender"))

    def issue(self, rows: Sequence[Row]) -> list[list[GenerateRecord]]:
        records = list(map(self._describe, rows))
        pending = [
            (record, claim)
            for record, row in zip(records, rows, strict=True)
            if (claim := self._claim(record, row.terms))
        ]
        decisions = self._decide([claim for _, claim in pending]) if pending else []
        for (record, claim), decision in zip(pending, decisions, strict=True):
            record.status, record.uti, record.running_number, findings = decision
            if claim.obstacles:
                # The decision repeats them where they stop the row. A kept UTI needs no terms.
                record.findings = [found for found in record.findings if found.severity != "error"]
            record.findings += findings
        return [[record] for record in records]

    def _describe(self, row: Row) -> GenerateRecord:
        terms, findings = row
        record = GenerateRecord(
            source=None,
            status="failed",
            scheme=self._name,
            trade_id=terms["trade_id"] or None,
            findings=findings,
        )
        if not (findings and has_error(findings)):
            try:
                key = record.key = self._key(terms)
            except Refused as refused:
                findings += refused.findings
            else:
                record.key_data = "".join(key.values())
                record.hash = self._hashing.digest(record.key_data)
                self._add_doubts(key, findings)
        findings += self._common
        return record

    def _add_doubts(self, key: Terms, findings: list[Finding]) -> None:
        start, end = self._hashing.start, self._hashing.end
        if key["buyer"] == key["seller"]:
            message = f"buyer and seller are both {key['buyer']}: check them."
            findings.append(warning("party-role", message, path="seller"))
        if "" < key[end] < key[start]:
            message = f"{end} {key[end]} is before {start} {key[start]}: check them."
            findings.append(warning("interval-order", message, path=end))
        if self._is_efet and (doubt := doubt_blanks(key)):
            findings.append(doubt)

    def _claim(self, record: GenerateRecord, terms: Terms) -> Claim | None:
        """None if the row is refused without asking for a number."""
        obstacles: tuple[Finding, ...] = ()
        fallback = None
        if self._uses_ledger and not record.trade_id:
            _miss_trade_id(record.findings)
        if record.findings:
            if _bar(record.findings, self._settings.strict):
                return None
            obstacles = tuple(found for found in record.findings if found.severity == "error")
            if obstacles and all(found.code == "unknown-party" for found in obstacles):
                fallback = self._fallback
        key = record.key
        prefix = efet.prefix_of(key, self._settings.prefix) if key and self._is_efet else ""
        facts = self._facts(record, terms)
        return Claim(facts, terms["uti"] or None, prefix, True, False, obstacles, fallback)

    def _facts(self, record: GenerateRecord, terms: Terms) -> Facts:
        key = record.key or terms
        buyer, seller = key["buyer"] or None, key["seller"] or None
        if self._is_efet:
            written = (terms[_BUYER] or None, terms[_SELLER] or None)
            codes = written if key["buyer"] == terms["buyer"] else written[::-1]
            parties = (codes[0], buyer, codes[1], seller)
        else:
            parties = (buyer, None, seller, None)
        sender, lei = self._sender, self._sender_lei
        # By position, which is twice as fast as by keyword.
        return Facts(
            self._name,
            "Live",
            ROW,
            lei or sender,
            sender,
            sender,
            lei,
            None,
            None,
            record.trade_id,
            *parties,
            key[self._hashing.agreed] or None,
            record.hash,
            record.key_data,
        )


def _miss_trade_id(findings: list[Finding]) -> None:
    if not any(finding.path == "trade_id" for finding in findings):
        message = "trade_id is missing: give it, since the ledger knows a trade again by its ID."
        findings.append(error("missing-field", message, path="trade_id"))
