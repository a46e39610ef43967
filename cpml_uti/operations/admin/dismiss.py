"""`ledger dismiss`: a person closes items of the work list, with a reason."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import partial
from typing import Any

from cpml_uti.ledger import refused
from cpml_uti.ledger.claims import Decision
from cpml_uti.ledger.commit import Draft
from cpml_uti.ledger.dismissals import ground_of
from cpml_uti.ledger.events import Dismissal, Happened
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.queries.arguments import chosen, day_of, several
from cpml_uti.ledger.queries.refused import RefusedInput, numbers_of, refused_inputs
from cpml_uti.ledger.queries.trades import named_by
from cpml_uti.ledger.queries.work import KINDS
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.ledger.stores.base import Store
from cpml_uti.model.findings import Advice, Finding, Refused, SetupError, advised, error, quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.ledger import Ledger, writing
from cpml_uti.operations.admin.mend import Mending, MendRecord, failure, pages_of
from cpml_uti.operations.exchange.todo import work_list
from cpml_uti.options import keywords


class Dismissing(Mending):
    """It closes just what the work list shows, so nothing that a person has not seen."""

    takes = keywords.Dismiss

    def __init__(
        self, ledger: Ledger, reason: str, scheme: str | None = None, **options: Any
    ) -> None:
        super().__init__(ledger, "ledger dismiss", reason, scheme, **options)

    def dismiss(
        self, kind: str, identifiers: str | Collection[str], before: date | str | None
    ) -> Iterator[MendRecord]:
        """All or none."""
        chosen("kind", kind, KINDS)
        if bool(identifiers) == (before is not None):
            advice = Advice(
                "Name the trades, or {} for all that are older, but not both.", "before"
            )
            raise SetupError("", advice)
        day = None if before is None else day_of("before", before)
        if kind == "mend":
            with writing(self._ledger, self._settings.dry_run) as store:
                names = several(identifiers)
                return iter(store.exclusively(lambda: self._inputs(store, names, day)))
        work = work_list(self._ledger, self._settings, kind)
        needs_of = partial(work.needs, with_dismissed=True)

        def decide(trade: TradeState) -> Decision:
            if not (needs_of(trade) or day):
                return Decision.refusal(_no_work(trade.label, kind))
            grounds = tuple(ground_of(trade, need) for need in work.needs(trade))
            source = Dismissal(*trade.by_hand(), kind, grounds)
            change = Change(trade, Happened.DISMISSED, trade.uti, source) if grounds else None
            return Decision(Status.DISMISSED, trade.uti, (), change)

        def named(store: Store, identifier: str) -> list[int]:
            """Both identifiers of one trade count as one, and a void trade may have work."""
            found = [one for one in self._narrowed(named_by(store, identifier)) if needs_of(one)]
            numbers = [one.number for one in found]
            if not numbers or not set(found) <= {found[0], *found[0].linked}:
                numbers = self._with_both_identifiers(store, identifier)
            return [one.number for one in found if one.number in numbers] or numbers

        def older(store: Store, _: str) -> list[int]:
            pages = pages_of(store, work.numbers(day or ""))
            trades = (known.by_number[number] for its, known in pages for number in its)
            return [trade.number for trade in trades if self._scheme in (None, trade.scheme)]

        if day:
            return self._all_or_none(older, f"before {day}", {}, decide)
        return self._all_or_none(named, identifiers, {}, decide)

    def _inputs(self, store: Store, names: list[str], day: str | None) -> list[MendRecord]:
        numbers = numbers_of(store.of_states, self._senders, with_dismissed=not day)
        inputs = list(refused_inputs(store, numbers))
        inputs = [one for one in inputs if self._scheme in (None, one.attempt.scheme)]
        by_name: dict[str, list[RefusedInput]] = {}
        for one in inputs:
            for name in {refused.shown_name(one.attempt), one.attempt.source or ""} - {""}:
                by_name.setdefault(name, []).append(one)
        wanted = [one for one in inputs if one.day < day] if day else []
        wanted += [one for name in names for one in by_name.get(name.strip(), ())]
        failures = [
            failure(name, Refused(_no_work(quoted(name), "mend")))
            for name in names
            if name.strip() not in by_name
        ]
        draft = Draft(KnownTrades(), state := store.last_seq(), self._reason)
        records, seen = [], self._settings.state
        for attempt, _, last in dict.fromkeys(wanted):
            record = MendRecord(source=attempt.source, status=Status.DISMISSED, state=state)
            record.document_id, record.trade_id = attempt.document_id, attempt.trade_id
            if seen is not None and last.seq > seen:
                message = f"{quoted(refused.shown_name(attempt))} has changed since the dry run."
                record.status = Status.FAILED
                record.findings = [error("trade-changed", f"{message} Look at it again.")]
            elif last.happened is Happened.REFUSED:
                draft.record_attempt(Happened.DISMISSED, attempt, last.trade, self._run)
            records.append(record)
        is_done = not failures and all(record.ok for record in records)
        if is_done:
            draft.append_to(store)
        return [self._as_ended(record, is_done) for record in failures + records]


def _no_work(name: str, kind: str) -> Finding:
    found = error("no-such-work", f"{name} has no work of the kind {kind}.")
    return advised(found, Advice("{} to see what there is.", command="todo"))
