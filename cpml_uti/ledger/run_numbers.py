"""Identifiers without a ledger: joined ones, and running numbers that count within one run."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Sequence

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Claim, Decision, Policy
from cpml_uti.ledger.generator import THEM
from cpml_uti.ledger.numbering import lowest_free
from cpml_uti.model.findings import Advice, Finding, Refused, SetupError, advised, error, warning
from cpml_uti.model.records import Status
from cpml_uti.schemes.registry import scheme_named, split

_Taken = dict[str, set[str]]
"""Each hash's running numbers."""


class RunNumbers:
    """Takes each claim for a trade of its own.

    What is taken lies in a scratch database, so that memory stays flat however many rows there are.
    """

    def __init__(self, scheme: str) -> None:
        self._scheme = scheme
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -16000;"
            " CREATE TABLE taken (hash TEXT PRIMARY KEY, numbers TEXT) WITHOUT ROWID;"
            " CREATE TABLE kept (uti TEXT PRIMARY KEY, trade_id TEXT, place TEXT) WITHOUT ROWID"
        )

    def close(self) -> None:
        self._database.close()

    def decide(self, claims: Sequence[Claim], policy: Policy) -> list[Decision]:
        hashes = [
            split(self._scheme, claim.uti)[0] if claim.uti else claim.statement.hash
            for claim in claims
        ]
        query = "SELECT * FROM taken WHERE hash IN (SELECT value FROM json_each(?))"
        try:
            found = self._database.execute(query, [json.dumps(hashes)])
            taken = defaultdict(set, {hash_: set(numbers.split()) for hash_, numbers in found})
            decisions = [self._decided(claim, taken, policy) for claim in claims]
            rows = [(hash_, " ".join(taken[hash_])) for hash_ in sorted(taken)]
            self._database.executemany("REPLACE INTO taken VALUES (?, ?)", rows)
        except sqlite3.Error as problem:
            raise SetupError(f"The temporary folder cannot be used ({problem}).") from problem
        return decisions

    def _decided(self, claim: Claim, taken: _Taken, policy: Policy) -> Decision:
        try:
            if claim.uti:
                return self._keep(claim, claim.uti, taken).graded(policy)
            decision = _number(claim, taken).graded(policy)
        except Refused as refusal:
            return Decision.refusal(*refusal.findings)
        if decision.running_number:
            taken[claim.statement.hash or ""].add(decision.running_number)
        return decision

    def _keep(self, claim: Claim, uti: str, taken: _Taken) -> Decision:
        self._refuse_duplicate(claim)
        own_hash, (contained, number) = claim.statement.hash, split(self._scheme, uti)
        if number:
            taken[contained].add(number)
        if not number or own_hash in (None, contained):
            return Decision(Status.KEPT, uti)
        message = (
            f"The terms hash to {own_hash}, where the identifier has {contained}. It is kept,"
            " as an amended trade's must be. If the trade was not amended, check its terms."
        )
        return Decision(Status.KEPT, uti, (warning("terms-changed", message),))

    def _refuse_duplicate(self, claim: Claim) -> None:
        """Rows with one trade ID are one trade, and may repeat its UTI."""
        uti, trade_id = claim.uti, ascii(claim.source.trade_id or "")
        row = (uti, trade_id, claim.record)
        if self._database.execute("INSERT OR IGNORE INTO kept VALUES (?, ?, ?)", row).rowcount:
            return
        query = "SELECT trade_id, place FROM kept WHERE uti = ?"
        first_id, place = self._database.execute(query, [uti]).fetchone()
        if not claim.source.trade_id or trade_id != first_id:
            message = f"Row {place} has {uti} too. Each trade needs its own: correct or remove one."
            raise Refused(error("uti-duplicate", message, path="uti"))


def _number(claim: Claim, taken: _Taken) -> Decision:
    row, generator = claim.statement, claim.statement.generator
    if generator and generator.side == THEM and not claim.obstacles:
        return Decision(Status.AWAITED, generator=generator)
    if row.hash is None:
        return _unhashed(claim)
    number = lowest_free(row.book.scheme, taken[row.hash])
    findings = claim.doubts + ((_clone(number),) if taken[row.hash] else ())
    uti = claim.prefix + row.hash + number
    return Decision(Status.COMPUTED, uti, findings, generator=generator, running_number=number)


def _unhashed(claim: Claim) -> Decision:
    if not claim.fallback:
        return Decision.refusal(*claim.obstacles)
    uti = scheme_named(claim.source.book.scheme).fallback(claim.fallback)
    keep = Advice("Keep this UTI or {}, since another run gives another.", "ledger")
    return Decision(
        Status.COMPUTED, uti, (advised(messages.fallback_used(claim), keep), *claim.doubts)
    )


def joined(claim: Claim) -> Decision:
    """Of a scheme whose identifier is its key data. One that is kept needs no fields."""
    uti = claim.statement.key_data
    if not claim.uti:
        return Decision(Status.COMPUTED, uti, claim.doubts) if uti else _unhashed(claim)
    message = f"The fields give {uti}. The identifier is kept: check which is right."
    changed = () if uti in (None, claim.uti) else (warning("terms-changed", message, path="uti"),)
    return Decision(Status.KEPT, claim.uti, changed)


def _clone(number: str) -> Finding:
    return warning(
        "clone",
        f"Another row has these terms, so this one is number {number}. The counterparty gets the"
        " same only with the same rows in the same order: confirm it with them.",
    )
