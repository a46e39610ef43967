"""The ledger's rules, once, for every store and scheme. docs/ledger.md numbers them."""

from collections.abc import Callable

from cpml_uti.ledger import messages, recognition
from cpml_uti.ledger.claims import Claim, Decision, Facts
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ANSWER, CANCELLATION
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.settings.options import Settings

# Adds an event (what happened, the UTI after it, the input) to a trade, or begins a new one.
Recorder = Callable[[Trade | None, str, str, Facts], None]

_FAULTS_IN_TERMS = frozenset({"missing-field", "bad-value"})


class Rules:
    """Decides claims one after another, each in the light of those before it."""

    def __init__(self, trades: Trades, settings: Settings, record: Recorder) -> None:
        self._trades = trades
        self._settings = settings
        self._record = record

    def decide(self, claim: Claim) -> Decision:
        try:
            if claim.facts.channel == CANCELLATION:
                return self._cancellation(claim)
            if self._settings.record_only and not claim.uti:
                return Decision(Status.SKIPPED)
            if claim.facts.channel == ANSWER:
                return self._answer(claim)
            trade = recognition.by_ids(self._trades, claim)
            if claim.uti:
                return self._keep(trade, claim.facts, claim.uti)
            if trade is None:
                if claim.obstacles and not claim.fallback:
                    raise Refused(*claim.obstacles)
                trade = recognition.by_choice(self._trades, claim, self._settings)
                if trade and trade.is_cancelled:
                    return self._reuse(trade, claim, messages.chose_cancelled(trade))
            return self._reuse(trade, claim) if trade else self._issue(claim)
        except Refused as refusal:
            return Decision(Status.FAILED, findings=refusal.findings)

    def _issue(self, claim: Claim) -> Decision:
        facts = claim.facts
        if claim.fallback and not facts.hash:
            uti = scheme_named(facts.scheme).fallback(claim.fallback)
            self._record(None, "issued", uti, facts)
            return Decision(Status.ISSUED, uti, None, (messages.fallback_used(claim),))
        numbers = scheme_named(facts.scheme).running_numbers
        number = numbers[0]
        findings: tuple[Finding, ...] = ()
        others = [one for one in self._trades.by_hash.get(facts.hash, ()) if one.is_in_book(facts)]
        if others and (taken := _numbers_taken(others, facts)):
            number = next((free for free in numbers if free not in taken), "")
            if not number:
                raise Refused(messages.exhausted(len(numbers)))
            findings = (messages.clone(number, others, facts),)
        uti = f"{claim.prefix}{facts.hash}{number}"
        self._record(None, "issued", uti, facts)
        return Decision(Status.ISSUED, uti, number, findings)

    def _reuse(self, trade: Trade, claim: Claim, *warnings: Finding) -> Decision:
        # Terms that could be read before and cannot now are a broken input, not an amendment.
        if trade.hashes and any(found.code in _FAULTS_IN_TERMS for found in claim.obstacles):
            raise Refused(*claim.obstacles)
        self._refuse_if_taken_in_new_book(trade, claim.facts, trade.uti)
        self._refuse_if_shared(trade)
        findings = warnings + messages.terms_changed(trade, claim.facts)
        self._note(trade, claim.facts)
        return _decision(Status.REUSED, claim.facts, trade.uti, findings)

    def _keep(self, trade: Trade | None, facts: Facts, uti: str) -> Decision:
        settle = self._settings.settle
        trade = trade or recognition.by_uti(self._trades, facts, uti, settle)
        if trade is None:
            self._refuse_if_anothers(None, facts, uti)
            self._record(None, "settled" if settle else "recorded", uti, facts)
            return _decision(Status.KEPT, facts, uti, ())
        if not settle:
            self._refuse_if_taken_in_new_book(trade, facts, uti)
        findings = self._settle(trade, facts, uti) if settle else self._adopt(trade, facts, uti)
        self._refuse_if_shared(trade, *findings)
        if trade.hashes[:1] != [facts.hash]:
            findings += messages.terms_changed(trade, facts)
        self._note(trade, facts)
        return _decision(Status.KEPT, facts, uti, findings)

    def _adopt(self, trade: Trade, facts: Facts, uti: str) -> tuple[Finding, ...]:
        """Rule 5: the UTI in an input replaces its trade's, unless that would go backwards."""
        if uti == trade.uti:
            return ()
        if trade.is_settled or trade.ever_had(uti):
            raise Refused(messages.superseded(trade, uti))
        self._refuse_if_anothers(trade, facts, uti)
        replaced = messages.replaced(trade, uti)
        self._record(trade, "replaced", uti, facts)
        return (replaced,)

    def _settle(self, trade: Trade, facts: Facts, uti: str) -> tuple[Finding, ...]:
        findings = () if uti == trade.uti else (messages.replaced(trade, uti),)
        if findings or not trade.is_settled:
            self._record(trade, "settled", uti, facts)
        return findings

    def _answer(self, claim: Claim) -> Decision:
        trade = recognition.answered(self._trades, claim.facts)
        facts = _in_book_of(trade, claim.facts)
        uti = claim.uti or trade.uti
        findings: tuple[Finding, ...]
        if not (claim.uti and (claim.is_matched or self._settings.settle)):
            findings = self._adopt(trade, facts, uti)
        elif uti != trade.uti and _has(trade, facts, uti) and not self._settings.settle:
            findings = (messages.superseded(trade, uti).with_severity("warning"),)
        else:
            findings = self._settle(trade, facts, uti)
        if not _has(trade, facts, uti):
            self._record(trade, "answered", uti, facts)
        if others := self._trades.sharing_uti_with(trade):
            findings += (messages.shared(trade, others).with_severity("warning"),)
        return _decision(Status.KEPT if claim.uti else Status.REUSED, facts, uti, findings)

    def _cancellation(self, claim: Claim) -> Decision:
        trade = recognition.by_ids(self._trades, claim)
        if trade is None:
            return Decision(Status.SKIPPED, findings=(messages.cancels_unknown(claim.facts),))
        facts = _in_book_of(trade, claim.facts)
        if not _has(trade, facts):
            self._record(trade, "cancelled", trade.uti, facts)
        return Decision(Status.SKIPPED)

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
            raise Refused(messages.given_to_another(uti, others))

    def _refuse_if_taken_in_new_book(self, trade: Trade, facts: Facts, uti: str) -> None:
        """An agent's or a broker's trade brings its number along from the book that it began in."""
        if trade.is_in_book(facts):
            return
        holders = self._trades.that_have(facts.scheme, uti)
        if others := [one for one in holders if one.came_like(facts)]:
            raise Refused(messages.taken_in_book(trade, others))

    def _refuse_if_shared(self, trade: Trade, *done: Finding) -> None:
        """`done` is said too: a settlement stands, or two settled clones could not be swapped."""
        others = self._trades.sharing_uti_with(trade)
        if others and (not trade.is_settled or any(other.is_settled for other in others)):
            raise Refused(*done, messages.shared(trade, others))


def _numbers_taken(trades: list[Trade], facts: Facts) -> set[str]:
    contained = (split(facts.scheme, event.uti) for trade in trades for event in trade.events)
    return {number for hash_, number in contained if hash_ == facts.hash and number}


def _decision(status: Status, facts: Facts, uti: str, findings: tuple[Finding, ...]) -> Decision:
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
