"""`ledger set`, `void`, `agreed` and `withdrawn`: a person's corrections, each with its reason."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from operator import attrgetter
from typing import Any

from cpml_uti.ledger import mending
from cpml_uti.ledger.claims import Decision, Policy
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import LONGEST_ID, is_storable
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.loading import load
from cpml_uti.ledger.messages import OTHER_LEDGER, changed_since_preview, refusal
from cpml_uti.ledger.queries.arguments import codes_of_senders, several
from cpml_uti.ledger.queries.audit import begun_by
from cpml_uti.ledger.queries.trades import named_by
from cpml_uti.ledger.state import TradeState, fold
from cpml_uti.ledger.states_table import with_linked
from cpml_uti.ledger.stores.base import PAGE, Keys, Store
from cpml_uti.model.findings import Advice, Finding, Refused, SetupError, error, quoted
from cpml_uti.model.records import Record, Status
from cpml_uti.operations.admin.ledger import Ledger, reading, writing
from cpml_uti.operations.held_records import HeldRecords
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti

_NARROWING = {"sender": attrgetter("first.sender.code"), "scheme": attrgetter("scheme")}
_NumbersOf = Callable[[Store, str], list[int]]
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
    state: int | None = None
    """Of the ledger before the change. Give a preview's with the change itself."""


def check_reason(reason: str) -> None:
    if not reason.strip() or len(reason) > LONGEST_REASON or not is_storable(reason):
        raise SetupError(f"takes a text of 1 to {LONGEST_REASON:,} characters.", setting="reason")


class _SomeRefused(Exception):
    """Undoes the transaction."""


class Mending:
    """`scheme` and the settings' `sender` narrow what an ID may name."""

    takes: type = keywords.Mend

    def __init__(
        self, ledger: Ledger, command: str, reason: str, scheme: str | None = None, **options: Any
    ) -> None:
        settings = Settings.of(command, self.takes, options)
        check_reason(reason)
        self._ledger, self._settings, self._reason = ledger, settings, reason
        self._scheme = None if scheme is None else scheme_named(scheme).name
        self._senders = codes_of_senders(settings.sender, settings.parties)
        self._run = Run.of(settings)
        self.run_id = None if settings.dry_run else self._run.id

    def set(self, identifier: str, uti: str) -> MendRecord:
        def work(store: Store) -> MendRecord:
            named = self._as_previewed(self._one(store, identifier), store.last_seq())
            _check_uti(uti, named.scheme)
            if named.is_void:
                message = f"{named.label} was struck out. Stamp it as a new trade first."
                raise refusal("trade-void", message)
            keys = Keys(trades=[named.number], hashes=[split(named.scheme, uti)[0]])
            known = load(store, keys, self._settings.parties)
            trade = known.by_number[named.number]
            decision = mending.set_uti(trade, uti, known).graded(Policy(allow=self._settings.allow))
            if not decision.uti:
                raise Refused(*decision.findings)
            return self._stored(store, known, identifier, trade, decision)

        uti = uti.strip()
        return self._carried_out(identifier, work)

    def withdrawn(self, identifier: str, uti: str) -> MendRecord:
        def work(store: Store) -> MendRecord:
            named = self._as_previewed(self._one(store, identifier, uti), store.last_seq())
            known = KnownTrades(named.events)
            (trade,) = known.by_number.values()
            return self._stored(store, known, identifier, trade, mending.withdraw(trade, uti))

        uti = uti.strip()
        return self._carried_out(identifier, work)

    def _carried_out(self, source: str, work: Callable[[Store], MendRecord]) -> MendRecord:
        try:
            with writing(self._ledger, self._settings.dry_run) as store:
                record = store.exclusively(partial(work, store))
        except Refused as refused:
            return failure(source, refused)
        record.run = self.run_id
        return record

    def _stored(
        self, store: Store, known: KnownTrades, source: str, trade: TradeState, decision: Decision
    ) -> MendRecord:
        record = _record(source, trade, decision, store.last_seq())
        if decision.change:
            draft = Draft(known, store.last_seq(), self._reason)
            draft.record(decision.change, self._run)
            draft.append_to(store)
        return record

    def _as_previewed(self, trade: TradeState, state: int) -> TradeState:
        """`state` is the ledger's before this change. Raises Refused."""
        seen = self._settings.state
        events = (event for one in (trade, *trade.linked) for event in one.events)
        if seen is not None and any(seen < event.seq <= state for event in events):
            raise Refused(changed_since_preview([trade]))
        return trade

    def void(
        self, identifiers: str | Collection[str], runs: str | Collection[str], unused: bool
    ) -> Iterator[MendRecord]:
        """All or none. The work is done before the first record is given."""
        if not (identifiers or runs):
            advice = Advice("Name the trades to strike out, or {} for all that a run began.", "run")
            raise SetupError("", advice)
        begun = {run: begun_by(reading(self._ledger), run) for run in several(runs)}
        strike_out = partial(mending.strike_out, unused=unused)
        return self._all_or_none(self._with_both_identifiers, identifiers, begun, strike_out)

    def agreed(self, identifiers: str | Collection[str]) -> Iterator[MendRecord]:
        """All or none."""
        if not identifiers:
            raise SetupError("Name the trades that the other side has agreed on.")
        return self._all_or_none(
            lambda store, name: [self._one(store, name).number], identifiers, {}, mending.agree
        )

    def _all_or_none(
        self,
        numbers_of: _NumbersOf,
        identifiers: str | Collection[str],
        begun: dict[str, list[int] | None],
        decide: Callable[[TradeState], Decision],
    ) -> Iterator[MendRecord]:
        failures: list[MendRecord] = []
        with ExitStack() as stack:
            records: HeldRecords[MendRecord]

            def work(store: Store) -> None:
                nonlocal records
                records = stack.enter_context(closing(HeldRecords[MendRecord]()))
                failures.clear()
                named = self._named(store, numbers_of, several(identifiers), begun, failures)
                if not self._decide_each(store, named, decide, records) or failures:
                    raise _SomeRefused

            is_done = True
            try:
                with writing(self._ledger, self._settings.dry_run) as store:
                    store.exclusively(partial(work, store))
            except _SomeRefused:
                is_done = False
            for record in chain(failures, records):
                yield self._as_ended(record, is_done)

    def _as_ended(self, record: MendRecord, is_done: bool) -> MendRecord:
        if is_done:
            record.run = self.run_id
        elif record.ok:
            record.status, record.findings = Status.SKIPPED, [_HELD]
        return record

    def _named(
        self,
        store: Store,
        numbers_of: _NumbersOf,
        identifiers: list[str],
        begun: dict[str, list[int] | None],
        failures: list[MendRecord],
    ) -> dict[int, str]:
        """Each trade's number, with the ID or the run that names it."""
        named: dict[int, str] = {}
        for name in (*identifiers, *begun):
            try:
                if name in identifiers:
                    numbers = numbers_of(store, name)
                else:
                    numbers = self._of_run(store, name, begun[name])
            except Refused as refused:
                failures.append(failure(name, refused))
            else:
                for number in numbers:
                    named.setdefault(number, name)
        return named

    def _with_both_identifiers(self, store: Store, identifier: str) -> list[int]:
        """Unless a scheme is named."""
        trade = self._one(store, identifier, both_are_one=True)
        other = trade.under_other_scheme if self._scheme is None else None
        return [trade.number, other.number] if other else [trade.number]

    def _of_run(self, store: Store, run: str, numbers: list[int] | None) -> list[int]:
        what = "has recorded nothing in this ledger" if numbers is None else "began no such trade"
        if numbers and (self._scheme or self._senders):
            pages = ([known.by_number[n] for n in its] for its, known in pages_of(store, numbers))
            numbers = [trade.number for page in pages for trade in self._narrowed(page)]
        if not numbers:
            advice = Advice("{} to see each event's run.", command="ledger events")
            raise refusal("unknown-trade", f"The run {quoted(run)} {what}.", advice)
        return numbers

    def _decide_each(
        self,
        store: Store,
        named: dict[int, str],
        decide: Callable[[TradeState], Decision],
        records: HeldRecords[MendRecord],
    ) -> bool:
        """Whether none is refused."""
        are_all_ok, state = True, store.last_seq()
        for numbers, known in pages_of(store, named):
            draft, page = Draft(known, store.last_seq(), self._reason), []
            for trade in map(known.by_number.__getitem__, numbers):
                try:
                    decision = decide(self._as_previewed(trade, state))
                except Refused as refused:
                    decision = Decision.refusal(*refused.findings)
                page.append(_record(named[trade.number], trade, decision, state))
                if decision.change:
                    draft.record(decision.change, self._run)
            draft.append_to(store)
            records.add(page)
            are_all_ok &= all(record.ok for record in page)
        return are_all_ok

    def _narrowed(self, trades: Iterable[TradeState]) -> list[TradeState]:
        return [
            trade
            for trade in trades
            if self._scheme in (None, trade.scheme)
            and (
                not self._senders
                or any(self._senders.intersection(one.sender) for one in trade.sightings.values())
            )
        ]

    def _one(
        self, store: Store, identifier: str, reported: str | None = None, both_are_one: bool = False
    ) -> TradeState:
        """A void trade counts only if no other fits. One `reported` so fits best."""
        found = self._narrowed(named_by(store, identifier))
        found = [trade for trade in found if reported in trade.to_correct] or found
        found = [trade for trade in found if not trade.is_void] or found
        if not found:
            message = f"No trade fits the UTI, DocumentID or trade ID {quoted(identifier)}."
            raise refusal("unknown-trade", message, OTHER_LEDGER)
        if len(found) > 1 and not (both_are_one and found[1:] == [found[0].under_other_scheme]):
            listing = "; ".join(
                f"#{t.number}, {t.label}, {t.book.usage} {t.scheme} from {t.first.sender.code} "
                f"with {t.uti or 'no UTI yet'}{_between(t)}"
                for t in found[:_LISTED_AT_MOST]
            )
            raise refusal(
                "ambiguous-trade",
                f"{quoted(identifier)} fits {len(found)} trades: {listing}. Name one by its "
                f"number, such as '#{found[0].number}'.",
                *(
                    Advice("Or {}.", name)
                    for name, value_of in _NARROWING.items()
                    if len(set(map(value_of, found))) > 1
                ),
            )
        return found[0]


def pages_of(store: Store, numbers: Iterable[int]) -> Iterator[tuple[list[int], KnownTrades]]:
    remaining = iter(numbers)
    while page := list(islice(remaining, PAGE)):
        trades = with_linked(store, fold(store.related(Keys(trades=page))).values())
        yield page, KnownTrades(event for trade in trades for event in trade.events)


def _check_uti(uti: str, scheme: str) -> None:
    fault = fault_in_uti(uti, scheme) if uti else "The UTI is blank"
    if fault or len(uti) > LONGEST_ID:
        fault = fault or f"{quoted(uti)} is over {LONGEST_ID} characters"
        raise Refused(error("bad-value", f"{fault}. Give the right UTI.", path="uti"))


def _record(source: str, trade: TradeState, decision: Decision, state: int) -> MendRecord:
    return MendRecord(
        source=source,
        status=decision.status,
        scheme=trade.scheme,
        uti=decision.uti or None,
        document_id=trade.document_id,
        running_number=split(trade.scheme, decision.uti or "")[1],
        findings=list(decision.findings),
        trade=trade.number,
        trade_id=trade.trade_id,
        former_uti=decision.former_uti,
        state=state,
    )


def failure(source: str, refused: Refused) -> MendRecord:
    return MendRecord(source=source, status=Status.FAILED, findings=list(refused.findings))


def _between(trade: TradeState) -> str:
    """After a novation, little else tells the two trades apart."""
    first = trade.first
    return f" ({first.buyer.code} buys from {first.seller.code})" if first.names_parties else ""
