"""The ledger's rules, once, for every store and scheme. docs/ledger.md numbers them."""

from collections.abc import Callable

from cpml_uti.findings import Finding, Refused, error, quoted, warning
from cpml_uti.identifiers import efet
from cpml_uti.ledger import recognition
from cpml_uti.ledger.claims import ANSWER, CANCELLATION, Claim, Decision, Facts, Policy
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.numbering import running_numbers, split
from cpml_uti.ledger.recognition import named

# Adds an event (what happened, the UTI after it, the input) to a trade, or begins a new one.
Recorder = Callable[[Trade | None, str, str, Facts], None]

_FAULTS_IN_TERMS = frozenset({"missing-field", "bad-value"})


class Rules:
    """Decides claims one after another, each in the light of those before it."""

    def __init__(self, trades: Trades, policy: Policy, record: Recorder) -> None:
        self._trades = trades
        self._policy = policy
        self._record = record

    def decide(self, claim: Claim) -> Decision:
        try:
            if claim.facts.channel == CANCELLATION:
                return self._cancellation(claim)
            if self._policy.record_only and not claim.uti:
                return Decision("skipped")
            if claim.facts.channel == ANSWER:
                return self._answer(claim)
            trade = recognition.by_ids(self._trades, claim)
            if claim.uti:
                return self._keep(trade, claim.facts, claim.uti)
            if trade is None:
                if claim.obstacles and not claim.fallback:
                    raise Refused(*claim.obstacles)
                trade = recognition.by_choice(self._trades, claim, self._policy)
            return self._reuse(trade, claim) if trade else self._issue(claim)
        except Refused as refusal:
            return Decision("failed", findings=refusal.findings)

    def _issue(self, claim: Claim) -> Decision:
        facts = claim.facts
        if claim.fallback and not facts.hash:
            uti = efet.fallback(claim.fallback)
            self._record(None, "issued", uti, facts)
            return Decision("issued", uti, None, (_fallback_used(claim),))
        numbers = running_numbers(facts.scheme)
        number = numbers[0]
        findings: tuple[Finding, ...] = ()
        if facts.hash in self._trades.by_hash and (taken := self._numbers_taken(facts)):
            number = next((free for free in numbers if free not in taken), "")
            if not number:
                raise Refused(_exhausted(len(numbers)))
            findings = (_clone(number, len(taken)),)
        uti = f"{claim.prefix}{facts.hash}{number}"
        self._record(None, "issued", uti, facts)
        return Decision("issued", uti, number, findings)

    def _numbers_taken(self, facts: Facts) -> set[str]:
        contained = (
            split(facts.scheme, event.uti)
            for trade in self._trades.by_hash[facts.hash]
            if trade.is_in_book(facts)
            for event in trade.events
        )
        return {number for hash_, number in contained if hash_ == facts.hash and number}

    def _reuse(self, trade: Trade, claim: Claim) -> Decision:
        # Terms that could be read before and cannot now are a broken input, not an amendment.
        if trade.hashes and any(found.code in _FAULTS_IN_TERMS for found in claim.obstacles):
            raise Refused(*claim.obstacles)
        self._refuse_if_shared(trade)
        findings = _terms_changed(trade, claim.facts)
        self._note(trade, claim.facts)
        return _decision("reused", claim.facts, trade.uti, findings)

    def _keep(self, trade: Trade | None, facts: Facts, uti: str) -> Decision:
        settle = self._policy.settle
        trade = trade or recognition.by_uti(self._trades, facts, uti, settle)
        if trade is None:
            self._refuse_if_anothers(None, facts, uti)
            self._record(None, "settled" if settle else "recorded", uti, facts)
            return _decision("kept", facts, uti, ())
        findings = self._settle(trade, facts, uti) if settle else self._adopt(trade, facts, uti)
        self._refuse_if_shared(trade)
        if trade.hashes[:1] != [facts.hash]:
            findings += _terms_changed(trade, facts)
        self._note(trade, facts)
        return _decision("kept", facts, uti, findings)

    def _adopt(self, trade: Trade, facts: Facts, uti: str) -> tuple[Finding, ...]:
        """Rule 5: the UTI in an input replaces its trade's, unless that would go backwards."""
        if uti == trade.uti:
            return ()
        if trade.is_settled or trade.ever_had(uti):
            raise Refused(_superseded(trade, uti))
        self._refuse_if_anothers(trade, facts, uti)
        replaced = _replaced(trade, uti)
        self._record(trade, "replaced", uti, facts)
        return (replaced,)

    def _settle(self, trade: Trade, facts: Facts, uti: str) -> tuple[Finding, ...]:
        findings = () if uti == trade.uti else (_replaced(trade, uti),)
        if findings or not trade.is_settled:
            self._record(trade, "settled", uti, facts)
        return findings

    def _answer(self, claim: Claim) -> Decision:
        trade = recognition.answered(self._trades, claim.facts)
        facts = _in_book_of(trade, claim.facts)
        uti = claim.uti or trade.uti
        findings: tuple[Finding, ...]
        if not (claim.uti and (claim.is_matched or self._policy.settle)):
            findings = self._adopt(trade, facts, uti)
        elif uti != trade.uti and _has(trade, facts, uti) and not self._policy.settle:
            findings = (_superseded(trade, uti).with_severity("warning"),)
        else:
            findings = self._settle(trade, facts, uti)
        if not _has(trade, facts, uti):
            self._record(trade, "answered", uti, facts)
        if others := self._trades.sharing_uti_with(trade):
            findings += (_shared(trade, others).with_severity("warning"),)
        return _decision("kept" if claim.uti else "reused", facts, uti, findings)

    def _cancellation(self, claim: Claim) -> Decision:
        trade = recognition.by_ids(self._trades, claim)
        if trade is None:
            message = (
                f"The ledger has no DocumentID {quoted(claim.facts.document_id or '')} of this "
                "sender, so the cancellation was not noted. If it was stamped, check --ledger."
            )
            return Decision("skipped", findings=(warning("unknown-trade", message),))
        facts = _in_book_of(trade, claim.facts)
        if not _has(trade, facts):
            self._record(trade, "cancelled", trade.uti, facts)
        return Decision("skipped")

    def _note(self, trade: Trade, facts: Facts) -> None:
        if not _has(trade, facts):
            amended = facts.hash and trade.hashes[-1:] not in ([], [facts.hash])
            self._record(trade, "amended" if amended else "seen", trade.uti, facts)

    def _refuse_if_anothers(self, own: Trade | None, facts: Facts, uti: str) -> None:
        # A broker or agent sends one trade to two books, so there equal terms are no clash.
        others = [
            trade
            for trade in self._trades.that_ever_had(facts.scheme, uti)
            if trade is not own
            and trade.is_visible_to(facts)
            and (trade.is_in_book(facts) or not trade.has_parties_and_date_of(facts))
        ]
        if others:
            raise Refused(
                error(
                    "uti-duplicate",
                    f"{uti} was given to another trade: {named(others)}. If this is a trade of "
                    "its own, correct or remove its UTI. If it is that trade, send it under that "
                    "DocumentID or trade ID. If two clones are crossed, give --settle.",
                )
            )

    def _refuse_if_shared(self, trade: Trade) -> None:
        others = self._trades.sharing_uti_with(trade)
        if others and (not trade.is_settled or any(other.is_settled for other in others)):
            raise Refused(_shared(trade, others))


def _decision(status: str, facts: Facts, uti: str, findings: tuple[Finding, ...]) -> Decision:
    return Decision(status, uti, split(facts.scheme, uti)[1], findings)


def _in_book_of(trade: Trade, facts: Facts) -> Facts:
    home = trade.first
    return facts._replace(usage=home.usage, book=home.book, book_code=home.book_code)


def _has(trade: Trade, facts: Facts, uti: str | None = None) -> bool:
    """Whether the history holds this input. Its bytes may differ: stamping changes them."""
    said = facts._replace(sha256=None)
    return any(
        event.facts._replace(sha256=None) == said and uti in (None, event.uti)
        for event in trade.events
    )


def _terms_changed(trade: Trade, facts: Facts) -> tuple[Finding, ...]:
    contained, number = split(facts.scheme, trade.uti)
    before = contained if number else next(iter(trade.hashes), None)
    if not before or not facts.hash or before == facts.hash:
        return ()
    message = (
        f"The terms hash to {facts.hash}, where the trade had {before}. It keeps its UTI, as an "
        "amended trade must. If this is another trade, give it its own DocumentID and trade ID."
    )
    return (warning("terms-changed", message),)


def _fallback_used(claim: Claim) -> Finding:
    message = (
        "This is a fallback UTI, which the counterparty cannot compute: send it to them. "
        f"The trade could not be hashed. {claim.obstacles[0].message}"
    )
    return Finding("note", "fallback", message)


def _clone(number: str, others: int) -> Finding:
    return warning(
        "clone",
        f"The book has {others} other {'trade' if others == 1 else 'trades'} with these terms, so "
        f"this one is number {number}. The counterparty gets the same only if it sees all the "
        "clones in the same order: confirm it with them.",
    )


def _exhausted(count: int) -> Finding:
    return error(
        "numbers-exhausted",
        f"All {count} running numbers for these terms are taken. Check that these are different "
        "trades; if so, agree a UTI with the counterparty and put it in.",
    )


def _replaced(trade: Trade, uti: str) -> Finding:
    return warning(
        "uti-replaced",
        f"The trade's UTI was {trade.uti} and is now {uti}. Correct any report made under the "
        "old one.",
    )


def _superseded(trade: Trade, uti: str) -> Finding:
    why = "is settled on" if trade.is_settled else "has since moved to"
    return error(
        "uti-superseded",
        f"The input carries {uti}, but its trade {why} {trade.uti}. Put that one in or leave the "
        "UTI out. If the ledger is wrong, give --settle.",
    )


def _shared(trade: Trade, others: list[Trade]) -> Finding:
    return error(
        "uti-duplicate",
        f"{trade.label} shares its UTI with {named(others)}, as crossed clones do until both "
        "are settled. Stamp the missing MATCHED answer, or put the right UTI into the wrong "
        "trade's document and stamp it with --settle.",
    )
