"""Identifiers without a ledger: joined ones, and running numbers that count within one run."""

import sqlite3
from collections.abc import Sequence

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Claim, Decision
from cpml_uti.ledger.generator import THEM
from cpml_uti.model.findings import Advice, Finding, SetupError, advised, error, warning
from cpml_uti.model.records import Status
from cpml_uti.schemes.base import Parts, Scheme
from cpml_uti.schemes.registry import scheme_named

_Taken = dict[str, int]


class RunNumbers:
    """Takes each claim for a trade of its own.

    Each hash has a bit for each number that is taken. They are kept in a scratch database, so that
    memory stays flat however many rows there are.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -16000;"
            " CREATE TABLE taken (hash TEXT PRIMARY KEY, bits TEXT) WITHOUT ROWID;"
            " CREATE TABLE kept (uti TEXT PRIMARY KEY, trade_id TEXT, place TEXT) WITHOUT ROWID"
        )

    def close(self) -> None:
        self._database.close()

    def decide(self, claims: Sequence[Claim]) -> list[Decision]:
        contained = [self._scheme.parse(claim.uti) if claim.uti else None for claim in claims]
        hashes = {claim.facts.hash for claim in claims} | {parts[0] for parts in contained if parts}
        try:
            found = self._database.execute(
                "SELECT * FROM taken WHERE hash IN (SELECT value FROM json_each(?))",
                ["[" + ",".join(f'"{hash_}"' for hash_ in hashes if hash_) + "]"],
            )
            taken = {hash_: int(bits, 16) for hash_, bits in found}
            decisions = [
                self._keep(claim, parts, taken) if claim.uti else self._number(claim, taken)
                for claim, parts in zip(claims, contained, strict=True)
            ]
            self._database.executemany(
                "REPLACE INTO taken VALUES (?, ?)",
                [(hash_, f"{bits:x}") for hash_, bits in sorted(taken.items())],
            )
        except sqlite3.Error as problem:
            raise SetupError(f"The temporary folder cannot be used ({problem}).") from problem
        return decisions

    def _keep(self, claim: Claim, parts: Parts | None, taken: _Taken) -> Decision:
        if duplicate := self._duplicate(claim):
            return Decision(Status.FAILED, findings=(duplicate,))
        if parts is None:
            return Decision(Status.KEPT, claim.uti)
        hash_, number = parts[:2]
        taken[hash_] = taken.get(hash_, 0) | 1 << self._scheme.running_numbers.index(number)
        if claim.facts.hash in (None, hash_):
            return Decision(Status.KEPT, claim.uti, number)
        message = (
            f"The terms hash to {claim.facts.hash}, where the identifier has {hash_}. It is kept,"
            " as an amended trade's must be. If the trade was not amended, check its terms."
        )
        return Decision(Status.KEPT, claim.uti, number, (warning("terms-changed", message),))

    def _duplicate(self, claim: Claim) -> Finding | None:
        """Rows with one trade ID are one trade, and may repeat its UTI."""
        uti, trade_id = claim.uti, ascii(claim.facts.trade_id or "")
        row = (uti, trade_id, claim.record)
        if self._database.execute("INSERT OR IGNORE INTO kept VALUES (?, ?, ?)", row).rowcount:
            return None
        first_id, place = self._database.execute(
            "SELECT trade_id, place FROM kept WHERE uti = ?", [uti]
        ).fetchone()
        if claim.facts.trade_id and trade_id == first_id:
            return None
        message = f"Row {place} has {uti} too. Each trade needs its own: correct or remove one."
        return error("uti-duplicate", message, path="uti")

    def _number(self, claim: Claim, taken: _Taken) -> Decision:
        if claim.undecided and not claim.obstacles:
            return Decision(Status.FAILED, findings=claim.undecided)
        if claim.facts.generates == THEM and not claim.obstacles:
            return Decision(Status.AWAITED, generator=claim.facts.generated_by)
        hash_, numbers = claim.facts.hash, self._scheme.running_numbers
        if hash_ is None:
            return _unhashed(claim)
        bits = taken.get(hash_, 0)
        lowest_free = ~bits & (bits + 1)
        if lowest_free.bit_length() > len(numbers):
            message = (
                f"All {len(numbers)} running numbers for these terms are taken. Check that these"
                " are different trades; if so, agree on an identifier and put it in."
            )
            return Decision(Status.FAILED, findings=(error("numbers-exhausted", message),))
        taken[hash_] = bits | lowest_free
        number = numbers[lowest_free.bit_length() - 1]
        findings = (_clone(number),) if bits else ()
        uti = claim.prefix + hash_ + number
        return Decision(Status.COMPUTED, uti, number, findings, generator=claim.facts.generated_by)


def _unhashed(claim: Claim) -> Decision:
    if not claim.fallback:
        return Decision(Status.FAILED, findings=claim.obstacles)
    uti = scheme_named(claim.facts.scheme).fallback(claim.fallback)
    keep = Advice("Keep this UTI or {}, since another run gives another.", "ledger")
    return Decision(Status.COMPUTED, uti, None, (advised(messages.fallback_used(claim), keep),))


def joined(claim: Claim) -> Decision:
    """Of a scheme whose identifier is its key data. One that is kept needs no fields."""
    uti = claim.facts.key_data
    if not claim.uti:
        return Decision(Status.COMPUTED, uti) if uti else _unhashed(claim)
    message = f"The fields give {uti}. The identifier is kept: check which is right."
    changed = () if uti in (None, claim.uti) else (warning("terms-changed", message, path="uti"),)
    return Decision(Status.KEPT, claim.uti, None, changed)


def _clone(number: str) -> Finding:
    return warning(
        "clone",
        f"Another row has these terms, so this one is number {number}. The counterparty gets the"
        " same only with the same rows in the same order: confirm it with them.",
    )
