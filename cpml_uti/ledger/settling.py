"""The two ways in which a known trade's UTI changes, which all the rules share."""

from cpml_uti.ledger import messages, refusals
from cpml_uti.ledger.claims import Decision, Facts
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.likeness import version_of
from cpml_uti.ledger.writing import Writing
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ECM, ERROR
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import split

Findings = tuple[Finding, ...]


class Settling:
    """With `may_wait`, a claim that speaks of a trade that is not known yet gets WAITS."""

    def __init__(self, writing: Writing, settings: Settings, may_wait: bool = False) -> None:
        self._writing, self._trades, self._record = writing, writing.trades, writing.record
        self._settings, self._may_wait = settings, may_wait

    def adopt(self, trade: Trade, facts: Facts, uti: str) -> Findings:
        """The UTI in an input replaces its trade's, unless that would go backwards."""
        if uti == trade.uti:
            return ()
        if trade.is_settled or trade.ever_had(uti) or _has_uti_of_higher_version(trade, facts):
            explain = messages.never_reported if facts.action == ERROR else messages.superseded
            raise Refused(explain(trade, uti))
        refusals.if_anothers(self._trades, trade, facts, uti)
        # An error report says that its UTI is wrong, so the next report must not get that one.
        if trade.uti and facts.action == ERROR:
            raise Refused(messages.never_reported(trade, uti))
        findings = messages.replaced(trade, uti)
        self._record(trade, "replaced" if trade.uti else "recorded", uti, facts)
        return findings

    def settle(self, trade: Trade, facts: Facts, uti: str, is_matched: bool = False) -> Findings:
        findings = messages.replaced(trade, uti)
        if uti != trade.uti or not trade.is_settled or (is_matched and trade.standing != "agreed"):
            self._record(trade, "settled", uti, facts)
        return findings


def _has_uti_of_higher_version(trade: Trade, facts: Facts) -> bool:
    """What a later version carried stands, in whichever order the versions come."""
    source = trade.summary.uti_given_by
    return bool(
        source
        and source is not trade.first
        and source.channel == facts.channel == ECM
        and source.document_id == facts.document_id
        and version_of(source) > version_of(facts)
    )


def decision_for(
    status: Status, trade: Trade, facts: Facts, findings: Findings, before: str = ""
) -> Decision:
    uti = trade.uti
    return Decision(
        status,
        uti or None,
        split(facts.scheme, uti)[1],
        findings,
        facts.trade_id or trade.trade_id,
        before if before not in ("", uti) else None,
        trade.generated_by,
        facts.scheme,
    )
