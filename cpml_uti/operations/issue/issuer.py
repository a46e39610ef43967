"""The one issuing step: from claims to decisions, and from a decision to its record."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from typing import TYPE_CHECKING, Self, TypeVar

from cpml_uti.ledger import refused
from cpml_uti.ledger.claims import HELD_BACK, WAITS, Claim, Decision, Patience, Policy, RunMemory
from cpml_uti.ledger.commit import Request, Run, commit_attempts, commit_claims
from cpml_uti.ledger.events import Attempt, Statement
from cpml_uti.ledger.stores.base import Store
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.ledger.unsent import ReportKey, reports_among, take_back_reports
from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import Advice, Finding, SetupError, advised, error
from cpml_uti.model.records import GeneratedBy, GenerateRecord, Record, StampRecord, Status
from cpml_uti.model.trade import CANCELLATION, ROW
from cpml_uti.operations.admin.ledger import Ledger, default_ledger, opened, writing
from cpml_uti.operations.issue.attempts import Tried, attempt_of
from cpml_uti.operations.issue.recording import PASSED_OVER
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named, split

if TYPE_CHECKING:
    from cpml_uti.ledger.run_numbers import RunNumbers

_NO_LEDGER = advised(
    error(
        "no-ledger",
        "A Live document needs a named ledger, or a job run under another account would start "
        "again at 01.",
    ),
    Advice("{} to name one.", "ledger"),
)


def same_as_takes_one() -> SetupError:
    message = "is about one trade, so give that input alone. In a file of several, put its UTI in."
    return SetupError(message, setting="same_as")


class Issuer:
    """Asks the named ledger. With none, Test documents use the default one, and rows none."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.scheme = settings, scheme_named(settings.scheme)
        self.run = Run.of(settings)
        self.memory = RunMemory()
        self._open = ExitStack()
        self._run_numbers: RunNumbers | None = None
        self._store: Store | None = None
        self.ledger: Ledger | None = None
        self.undelivered: set[ReportKey] | None = None
        """For a caller who writes the outputs: the reports that it has yet to take out of this."""
        self.has_nameless_row = False
        """Whether a row without a trade ID was refused."""
        self._refused = set[object]()
        if settings.ledger is not None and self.scheme.is_hashed:
            self._attach(opened(settings.ledger))

    def _attach(self, ledger: AbstractContextManager[Ledger]) -> Store:
        with ExitStack() as stack:
            self.ledger = stack.enter_context(ledger)
            self._store = stack.enter_context(writing(self.ledger, self.settings.dry_run))
            self._open.push(stack.pop_all())
        return self._store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @property
    def run_id(self) -> str | None:
        """None where nothing can have been recorded."""
        return None if self.ledger is None or self.settings.dry_run else self.run.id

    def issue(
        self,
        inputs: Sequence[Sequence[Claim]],
        patience: Patience = Patience.NONE,
        runs: Sequence[Run] = (),
    ) -> list[Decision]:
        """A decision for each claim of each input, in order. All is committed when it returns.

        With `patience`, an input may get WAITS. `runs` are for inputs that each have their own.
        """
        decisions: list[Decision | None] = []
        asked, their_runs = [], []
        for claims, run in zip(inputs, runs or repeat(self.run), strict=False):
            own = list(map(self._without_asking, claims))
            if any(own):
                if any(one and one.status == Status.FAILED for one in own):
                    own = [one or HELD_BACK for one in own]
                claims = [claim for claim, one in zip(claims, own, strict=True) if not one]
            decisions += own
            if claims:
                asked.append(claims)
                their_runs.append(run)
        answers = iter(self._decide(asked, their_runs, patience) if asked else ())
        decided = [one or next(answers) for one in decisions]
        if self.settings.record_only:
            return list(map(_noting_passed_over, chain.from_iterable(inputs), decided))
        return decided

    def _without_asking(self, claim: Claim) -> Decision | None:
        if claim.outcome:
            return Decision.foregone(claim)
        source = claim.source
        if self.settings.ledger is None and source.book.usage == "Live" and source.channel != ROW:
            return Decision.refusal(_NO_LEDGER)
        return None

    def _decide(
        self, inputs: Sequence[Sequence[Claim]], runs: Sequence[Run], patience: Patience
    ) -> list[Decision]:
        if self._store is None and inputs[0][0].source.channel == ROW:
            return self._without_ledger(list(chain.from_iterable(inputs)))
        store = self._store or self._attach(default_ledger(create=not self.settings.dry_run))
        usual = Policy.of(self.settings, self.run.id, patience, self.memory)
        choices = self.settings.choices
        requests = []
        for claims, run in zip(inputs, runs, strict=True):
            policy = usual if run is self.run else usual._replace(run=run.id, memory=None)
            if chosen := choices.get(claims[0].source.sha256 or claims[0].record or ""):
                settings = replace(self.settings, **chosen)
                policy = Policy.of(settings, run.id, patience, policy.memory)
                run = run._replace(details=Run.of(settings).details)
            is_for_several = usual.same_as and len(inputs) > 1 and run.id == self.run.id
            if policy.same_as and (len(claims) > 1 or is_for_several):
                raise same_as_takes_one()
            requests.append(Request(claims, policy, run))
        commit = commit_claims
        if any(claims[0].receipts for claims in inputs):
            from cpml_uti.ledger.tracking import commit_with_receipts as commit
        decisions = store.exclusively(partial(commit, store, requests))
        if self.undelivered is not None:
            decided = zip(chain.from_iterable(inputs), decisions, strict=True)
            self.undelivered |= reports_among(claim for claim, one in decided if one.change)
        return decisions

    def _without_ledger(self, rows: list[Claim]) -> list[Decision]:
        from cpml_uti.ledger.run_numbers import RunNumbers, joined

        if self.scheme.is_hashed and self._run_numbers is None:
            self._run_numbers = self._open.enter_context(closing(RunNumbers(self.scheme.name)))
        policy = Policy.of(self.settings, self.run.id)
        if self._run_numbers:
            return self._run_numbers.decide(rows, policy)
        return [joined(row).graded(policy) for row in rows]

    def note(self, records: Sequence[Record], tried: Iterable[Tried]) -> None:
        """Keep the refusals as work, and end that of the inputs which have passed.

        `tried` says more about the `records`, and is read only if something may have changed.
        """
        store = self._store
        if store is None or self.settings.ledger is None or self.settings.dry_run:
            return
        if all(one.ok for one in records) and not refused.may_end_one(store, records):
            return
        attempts, runs = [], []
        for one in tried:
            if attempt := attempt_of(one, self.settings):
                if attempt.findings and attempt.channel == ROW and not attempt.trade_id:
                    if self.has_nameless_row:  # the table has one item for them all
                        continue
                    self.has_nameless_row = True
                if attempt.findings:
                    self._refused.add(refused.identity_of(attempt))
                elif refused.identity_of(attempt) in self._refused:  # its namesake in this run
                    continue
                attempts.append(attempt)
                runs.append(one.run or self.run)
        if self._is_news(store, attempts):
            store.exclusively(partial(commit_attempts, store, attempts, runs))

    def _is_news(self, store: Store, attempts: Sequence[Attempt]) -> bool:
        """Asked without the lock, since a scheduled job may meet one refusal again and again."""
        if store.format_version < FORMAT_VERSION:
            return any(one.findings and refused.name_of(one) for one in attempts)
        return any(refused.outcomes(store, attempts))

    def take_back(self, reports: Collection[ReportKey]) -> None:
        """These were not written, so they do not count as sent."""
        if reports and (store := self._store):
            store.exclusively(partial(take_back_reports, store, reports, self.run))


def _noting_passed_over(claim: Claim, decision: Decision) -> Decision:
    is_skipped = decision.status == Status.SKIPPED and decision is not WAITS
    if claim.uti or not is_skipped or claim.source.channel == CANCELLATION:
        return decision
    return decision._replace(findings=(*decision.findings, PASSED_OVER))


_generated_by = remembered(4096)(GeneratedBy)  # most trades have one of a few
_Issued = TypeVar("_Issued", StampRecord, GenerateRecord)


def record_of(
    kind: type[_Issued], source: str | None, claim: Claim, decision: Decision, run: str | None
) -> _Issued:
    said, generator = claim.source, decision.generator
    scheme = decision.scheme or said.book.scheme
    own: Sequence[Finding] = claim.findings
    if own and any(found.is_doubt for found in decision.findings):
        own = [found for found in own if found not in claim.doubts]  # the decision has them
    record = kind(
        source=source,
        status=decision.status,
        scheme=scheme,
        uti=decision.uti,
        key=claim.key,
        running_number=decision.running_number or (decision.uti and split(scheme, decision.uti)[1]),
        findings=[*own, *decision.findings],
        trade_id=said.trade_id or decision.trade_id,
        former_uti=decision.former_uti,
        generator=generator and _generated_by(generator.party, generator.why),
        run=run,
    )
    if isinstance(said, Statement):
        record.key_data, record.hash = said.key_data, said.hash
    return record
