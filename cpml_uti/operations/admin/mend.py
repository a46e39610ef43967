"""`ledger set`, `void` and `withdrawn`: a person's corrections, each with its reason."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cpml_uti.ledger import lookup, messages
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.messages import OTHER_LEDGER, refusal
from cpml_uti.ledger.settling import Settling
from cpml_uti.ledger.stored_format import LONGEST_ID, is_storable
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.transaction import load_with
from cpml_uti.ledger.writing import Run, Writing
from cpml_uti.model.findings import Advice, Finding, Refused, SetupError, quoted
from cpml_uti.model.records import Record, Status
from cpml_uti.model.trade import BY_HAND
from cpml_uti.operations.admin.ledger import Ledger, exclusively, reading
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti

LONGEST_REASON = 2000
_LISTED_AT_MOST = 20
_HELD = Finding("note", "held-back", "Another trade is refused, so this one was left as it is.")


@dataclass(slots=True, kw_only=True)
class MendRecord(Record):
    """`source` is the ID or the run that named the trade, and `trade` its number."""

    trade: int | None = None
    trade_id: str | None = None
    former_uti: str | None = None
    run: str | None = None


class Mending(NamedTuple):
    """`scheme` and the settings' `sender` narrow what an ID may name."""

    ledger: Ledger
    settings: Settings
    reason: str
    scheme: str | None

    def set(self, identifier: str, uti: str) -> MendRecord:
        uti = uti.strip()

        def work(store: Store, run: Run) -> list[MendRecord]:
            _check_uti(uti)
            named = self._one(store, identifier)
            if named.is_void:
                message = f"{named.label} was struck out. Stamp it as a new trade first."
                raise refusal("trade-void", message)
            keys = Keys(trades=[named.number], hashes=[split(named.first.scheme, uti)[0]])
            writing = Writing(
                store, load_with(store, keys, self.settings.parties), run, self.reason
            )
            trade = writing.trades.by_first_seq[named.number]
            findings = Settling(writing, self.settings).settle(trade, trade.about(BY_HAND), uti)
            record = _record(identifier, Status.SETTLED, trade, findings)
            record.former_uti = named.uti if named.uti not in ("", uti) else None
            if others := writing.trades.sharing_uti_with(trade):
                is_blocked = any(other.is_settled for other in others)
                shared = messages.shared(trade, others)
                record.findings.append(shared if is_blocked else shared.with_severity("warning"))
                record.status = Status.FAILED if is_blocked else record.status
            record.findings += _left_to_correct(trade)
            return self._stored(writing, [record])

        return self._carried_out(identifier, work)[0]

    def withdrawn(self, identifier: str, uti: str) -> MendRecord:
        uti = uti.strip()

        def work(store: Store, run: Run) -> list[MendRecord]:
            writing = Writing(
                store, Trades(self._one(store, identifier, uti).events), run, self.reason
            )
            (trade,) = writing.trades.by_first_seq.values()
            reports = trade.summary.reports
            if uti not in reports.ever:
                known = ", ".join(reports.standing) or "none"
                message = f"{trade.label} was never reported under {quoted(uti)}."
                raise refusal("not-reported", f"{message} The UTIs that it stands under: {known}.")
            if uti in reports.standing or uti in reports.withdrawn:
                writing.record(trade, "withdrawn", trade.uti, trade.about(BY_HAND, other_uti=uti))
            record = _record(identifier, Status.WITHDRAWN, trade, _left_to_correct(trade))
            record.former_uti = uti
            return self._stored(writing, [record])

        return self._carried_out(identifier, work)[0]

    def void(
        self, identifiers: Sequence[str], runs: Sequence[str], unused: bool
    ) -> list[MendRecord]:
        if not (identifiers or runs):
            raise SetupError("Name the trades to strike out, or their run with --run.")

        def work(store: Store, run: Run) -> list[MendRecord]:
            named: dict[int, tuple[str, Trade]] = {}
            failures = []
            for name, is_run in [
                *((one, False) for one in identifiers),
                *((one, True) for one in runs),
            ]:
                try:
                    found = self._begun_by(store, name) if is_run else [self._one(store, name)]
                    for trade in found:
                        named.setdefault(trade.number, (name, trade))
                except Refused as refused:
                    failures.append(_failure(name, refused))
            trades = Trades(event for _, trade in named.values() for event in trade.events)
            writing = Writing(store, trades, run, self.reason)
            records = failures + [
                _strike_out(writing, name, trades.by_first_seq[number], unused)
                for number, (name, _) in named.items()
            ]
            if all(record.ok for record in records):
                return self._stored(writing, records)
            for record in records:
                if record.ok:
                    record.status, record.findings = Status.SKIPPED, [_HELD]
            return records

        return self._carried_out(None, work)

    def _carried_out(
        self, source: str | None, work: Callable[[Store, Run], list[MendRecord]]
    ) -> list[MendRecord]:
        if (
            not self.reason.strip()
            or len(self.reason) > LONGEST_REASON
            or not is_storable(self.reason)
        ):
            raise SetupError(f"--reason takes a text of 1 to {LONGEST_REASON:,} characters.")
        if self.scheme is not None:
            scheme_named(self.scheme)
        run = Run.of(self.settings)
        access = reading if self.settings.dry_run else exclusively
        try:
            return access(self.ledger, lambda store: work(store, run))
        except Refused as refused:
            return [_failure(source, refused)]

    def _stored(self, writing: Writing, records: list[MendRecord]) -> list[MendRecord]:
        if not self.settings.dry_run:
            writing.store()
            for record in records:
                record.run = writing.run.id
        return records

    def _narrowed(self, trades: Iterable[Trade]) -> list[Trade]:
        trades = [trade for trade in trades if self.scheme in (None, trade.first.scheme)]
        if self.settings.sender is None:
            return trades
        codes = set(lookup.codes_of(self.settings.sender, self.settings.parties, "--sender"))
        return [t for t in trades if any({f.sender, f.sender_lei} & codes for f in t.inputs)]

    def _one(self, store: Store, identifier: str, reported: str | None = None) -> Trade:
        """A void trade counts only if no other fits. One `reported` so fits best."""
        found = self._narrowed(lookup.named_by(store, identifier))
        found = [trade for trade in found if reported in trade.summary.to_correct] or found
        found = [trade for trade in found if not trade.is_void] or found
        if not found:
            message = f"No trade fits the UTI, DocumentID or trade ID {quoted(identifier)}."
            raise refusal("unknown-trade", message, OTHER_LEDGER)
        if len(found) > 1:
            listing = "; ".join(
                f"#{t.number}, {t.label}, {t.first.usage} {t.first.scheme} from {t.first.sender} "
                f"with {t.uti or 'no UTI yet'}{_between(t)}"
                for t in found[:_LISTED_AT_MOST]
            )
            raise refusal(
                "ambiguous-trade",
                f"{quoted(identifier)} fits {len(found)} trades: {listing}. Name one by its "
                f"number, such as '#{found[0].number}'.",
                *(
                    Advice("Or {}.", name)
                    for name in ("sender", "scheme")
                    if len({getattr(trade.first, name) for trade in found}) > 1
                ),
            )
        return found[0]

    def _begun_by(self, store: Store, run: str) -> list[Trade]:
        query = (
            "SELECT DISTINCT trade, CASE WHEN seq = trade THEN 1 END FROM {events} WHERE run = ?"
        )
        touched = store.select(query, [run.strip()]) if is_storable(run) else []
        begun = Keys(trades=[number for number, is_first in touched if is_first])
        if trades := self._narrowed(Trades(store.related(begun)).by_first_seq.values()):
            return trades
        what = "began no such trade" if touched else "has recorded nothing in this ledger"
        advice = Advice("{} to see each event's run.", command="ledger events")
        raise refusal("unknown-trade", f"The run {quoted(run)} {what}.", advice)


def _check_uti(uti: str) -> None:
    fault = fault_in_uti(uti) if uti else "The UTI is blank"
    if fault or len(uti) > LONGEST_ID:
        fault = fault or f"{quoted(uti)} is over {LONGEST_ID} characters"
        raise Refused(Finding("error", "bad-value", f"{fault}. Give the right UTI.", path="uti"))


def _strike_out(writing: Writing, name: str, trade: Trade, unused: bool) -> MendRecord:
    summary = trade.summary
    if unused and summary.has_left_the_firm:
        message = f"{trade.label} was shared, agreed or answered, so its UTI has left the firm."
        advice = Advice("Strike it out as used, which keeps its number taken: do not {}.", "unused")
        return _record(name, Status.FAILED, trade, refusal("uti-used", message, advice).findings)
    if "freed" not in summary.happenings and (unused or not trade.is_void):
        writing.record(trade, "freed" if unused else "voided", trade.uti, trade.about(BY_HAND))
    return _record(name, Status.VOID, trade, _left_to_correct(trade))


def _left_to_correct(trade: Trade) -> list[Finding]:
    wrong = [uti for uti in trade.summary.reports.standing if trade.is_void or uti != trade.uti]
    return [messages.needs_correction(wrong)] if wrong else []


def _record(source: str, status: Status, trade: Trade, findings: Iterable[Finding]) -> MendRecord:
    return MendRecord(
        source=source,
        status=status,
        scheme=trade.first.scheme,
        uti=trade.uti or None,
        document_id=trade.document_id,
        running_number=split(trade.first.scheme, trade.uti)[1],
        findings=list(findings),
        trade=trade.number,
        trade_id=trade.trade_id,
    )


def _failure(source: str | None, refused: Refused) -> MendRecord:
    return MendRecord(source=source, status=Status.FAILED, findings=list(refused.findings))


def _between(trade: Trade) -> str:
    """After a novation, little else tells the two trades apart."""
    buyer, seller = trade.first.buyer, trade.first.seller
    return f" ({buyer} buys from {seller})" if buyer and seller else ""
