"""One opened CpML document: its checks, its trade, and where the UTI goes."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

from cpml_uti.inputs.base import Content, Replier
from cpml_uti.inputs.cpml import acer, replies, slots, trades
from cpml_uti.inputs.cpml.amounts import amounts_of
from cpml_uti.inputs.cpml.document import ENVELOPES, OTHER_MESSAGES, REPORTS, Document
from cpml_uti.inputs.cpml.rules import checker as rules
from cpml_uti.inputs.cpml.rules.fractions import Hashing
from cpml_uti.inputs.cpml.schema import checker as schema
from cpml_uti.inputs.xml.elements import finding_at, moved_to
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.inputs.xml.mapping_tables import MappingTable, MappingTables
from cpml_uti.inputs.xml.splicer import Plan
from cpml_uti.inputs.xml.validators import Xsd
from cpml_uti.inputs.xml.xpaths import XPath
from cpml_uti.model.findings import Advice, Finding, advised, graded, has_error, quoted
from cpml_uti.model.receipts import Receipts
from cpml_uti.model.trade import ANSWER, CANCELLATION, ECM, ERR, TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party import BOTH, US
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.regimes import REMIT_SCHEME, has_remit_form, serves_remit
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.schemes.slips import Slip


class CpmlFile(Content):
    """Raises Refused."""

    def __init__(
        self, data: bytes, settings: Settings, tables: MappingTables, schemas: Mapping[str, Xsd]
    ) -> None:
        self._settings, self._tables, self._schemas = settings, tables, schemas
        self._document = Document(data)
        self._doubted_by_rules: Collection[str] = ()
        self.document_id, self._scheme = self._document.document_id, settings.scheme
        may_choose = "scheme" in settings.parties.filled_columns and not settings.is_scheme_stated
        if may_choose and self._document.is_trade:
            self._scheme = self._agreed_scheme() or settings.scheme

    def _agreed_scheme(self) -> str | None:
        """What the party list says for a bilateral trade in physical power or gas."""
        parties, text = self._settings.parties, self._document.text
        if not parties.scheme(text("BuyerParty"), text("SellerParty")):
            return None
        trade, usual = self._trade(self._scheme), scheme_named(self._scheme)
        if trade.is_emir_report or not usual.is_power_or_gas(trade.fields):
            return None
        if trade.venue and parties.generates(trade.venue, *sorted(trade.brokers)) not in (US, BOTH):
            return None
        # A UTI that it carries shows its own scheme, and the document may be the counterparty's.
        if trade.uti and has_remit_form(trade.uti):
            return REMIT_SCHEME
        if trade.uti and usual.parse(trade.uti):
            return None
        own = trade.owner or trade.sender or ""
        return parties.scheme(parties.other_than(own, trade.buyer, trade.seller))

    def heading(self) -> TradeInput:
        document = self._document
        channel = ANSWER if document.is_answer else ERR if document.is_err else ECM
        trade = TradeInput("", CANCELLATION if document.kind == "Cancellation" else channel)
        trades.describe(trade, document)
        return trade

    def schema_findings(self) -> list[Finding]:
        document = self._document
        if document.kind in OTHER_MESSAGES:
            message = f"A {document.kind} holds no trade, so it passes unchecked and unchanged."
            return [finding_at(document.root, "not-a-trade", message, "note")]
        found = schema.check(document.root, self._schemas, len(document.data))
        if self._settings.lenient:
            found = [f.with_severity("warning") if f.severity == "error" else f for f in found]
        is_wrapper = document.kind in REPORTS or document.kind in ENVELOPES
        if is_wrapper and not (document.is_trade or has_error(found)):
            message = f"A {document.kind} holds exactly one trade. Give each its own document."
            found.append(finding_at(document.root, "schema", message))
        return found

    def rule_findings(self) -> list[Finding]:
        if not self._document.is_trade:
            return []
        found = rules.check(self._document, Hashing(self._map, self._settings.prefix_choice))
        self._doubted_by_rules = [one.code for one in found if one.is_doubt]
        if serves_remit(self._scheme):  # it hashes no total, and converts pence
            return [one for one in found if one.code != "fraction-unit"]
        return found

    def trades(self, wanted: Wanted) -> list[TradeInput]:
        document, settings = self._document, self._settings
        if not document.is_trade:
            return trades.about_a_trade(document, settings.scheme, wanted)
        trade = self._trade(self._scheme)
        if trade.under_remit and trade.uti and has_remit_form(trade.uti):
            trade = self._trade(REMIT_SCHEME)
        mapped = self._mapped
        if wanted.origins:
            trade.origins = mapped.origins()
        if not (wanted.identity or wanted.terms):
            return [trade]
        amounts = amounts_of(document, mapped)
        if wanted.identity:
            trades.identify(trade, document, mapped, settings)
            trade.amounts = amounts.to_store()
        if wanted.terms:
            from cpml_uti.inputs.cpml.terms import add_terms

            add_terms(trade, document, mapped, amounts, settings.parties)
        return [trade]

    def holdings(self, trades: Sequence[TradeInput] | None = None) -> Counter[Hashable]:
        if self.document_id is None:
            return super().holdings(trades)
        return Counter([(self._document.section, self._document.is_err, self.document_id)])

    def _trade(self, scheme: str) -> TradeInput:
        document = self._document
        mapped = self._mapped = self._map(scheme)
        trade = mapped.as_trade(ERR if document.is_err else ECM, document.data)
        trades.describe(trade, document)
        trades.add_dealings(trade, document, mapped, self._settings)
        if serves_remit(trade.scheme):
            acer.describe(trade, document, mapped, self._settings)
        if found := mapped.scheme.document_findings(mapped.values):
            news = [mapped.placed(one) for one in found if one.code not in self._doubted_by_rules]
            trade.findings += graded(news, strict=self._settings.strict)
        return trade

    def _map(self, scheme: str | None = None) -> MappedFields:
        document, scheme = self._document, scheme or self._scheme
        body, kind = document.body, document.transaction_type
        table = self._tables.find(scheme, document.section, kind)
        needs = table.only_if if table else None
        parties = self._settings.parties
        if table and (needs is None or needs.select(body)):
            return MappedFields(body, table, parties)
        # Even so, its parties, its date and its type can be read.
        table = MappingTable({**self._tables.shared["parties"], "scheme": scheme})
        mapped = MappedFields(body, table, parties)
        if kind or not mapped.obstacles:
            mapped.obstacles.insert(0, _no_mapping(document, mapped.scheme, needs))
        return mapped

    def plan(self, trades: Sequence[TradeInput]) -> Plan:
        if not trades or trades[0].is_skipped or trades[0].channel == CANCELLATION:
            return Plan([self._document.data])
        return slots.additions(self._document, self._settings.envelope).plan()

    def receipts(self) -> Receipts | None:
        if self._document.kind != "ERRBoxResult":
            return None
        from cpml_uti.inputs.receipts.box_result import box_result

        return box_result(self._document)

    def replier(self) -> Replier | None:
        addressee = replies.addressee(self._document)
        return addressee.reply if addressee else None

    def slips(self, trade: TradeInput) -> Iterable[Slip]:
        from cpml_uti.inputs.cpml.slips.document import in_document
        from cpml_uti.schemes.acer.slips import stated_total

        trade.origins = self._mapped.origins()
        if serves_remit(trade.scheme):
            total = map(self._document.text, ("TotalVolume", "TotalVolumeUnit"))
            return stated_total(trade.fields, *total)
        return in_document(self._document, self._mapped, trade, self._settings.parties)

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        if finding.path == "uti":
            return moved_to(self._document.carrier(), finding)
        if finding.path == "sender":
            return moved_to(trades.owner(self._document, self._mapped), finding)
        return finding


def _no_mapping(document: Document, scheme: Scheme, needs: XPath | None) -> Finding:
    trade = f"a {document.section} of type {quoted(document.transaction_type)}"
    message = f"No mapping is published for {trade}."
    if needs:
        message = f"The scheme {scheme.name} maps {trade} only if it has {needs.text}."
    elif not scheme.has_lei_prefix:
        message = f"The scheme {scheme.name} has no mapping for {trade}."
    at = document.children.get("TransactionType", document.body)
    advice = [Advice("Agree one with the counterparty, and {}.", "mappings")]
    if scheme.has_lei_prefix:
        advice.append(Advice("Or {} when you stamp it.", "fallback"))
    return advised(finding_at(at, "no-mapping", message), *advice)
