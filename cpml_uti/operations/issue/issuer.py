"""The one issuing step: from claims to decisions, and from a decision to its record."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, groupby, repeat
from typing import TYPE_CHECKING, Any, Self, TypeVar

from cpml_uti.ledger.claims import HELD_BACK, Claim, Decision
from cpml_uti.ledger.transaction import LongHistories, failing
from cpml_uti.ledger.writing import Run
from cpml_uti.model.findings import Advice, advised, error
from cpml_uti.model.records import GenerateRecord, StampRecord, Status
from cpml_uti.model.trade import ROW
from cpml_uti.operations.admin.ledger import Ledger, LedgerLike, decide, default_location, opened
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named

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


class Issuer:
    """Asks the named ledger. With none, Test documents use the default one, and rows none."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.scheme = settings, scheme_named(settings.scheme)
        self.run = Run.of(settings)
        self._long_histories = LongHistories()
        self._open = ExitStack()
        self._run_numbers: RunNumbers | None = None
        self.ledger: Ledger | None = None
        if settings.ledger is not None and self.scheme.is_hashed:
            self.ledger = self._opened(settings.ledger)

    def _opened(self, ledger: LedgerLike) -> Ledger:
        return self._open.enter_context(opened(ledger, dry_run=self.settings.dry_run))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @property
    def run_id(self) -> str | None:
        """None where nothing can have been recorded."""
        return None if self.ledger is None or self.settings.dry_run else self.run.id

    def issue(
        self, inputs: Sequence[Sequence[Claim]], may_wait: bool = False, runs: Sequence[Run] = ()
    ) -> list[Decision]:
        """A decision for each claim of each input, in order. All is committed when it returns.

        With `may_wait`, an input may get WAITS. `runs` are for inputs that each have their own.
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
        answers = iter(self._decide(asked, their_runs, may_wait) if asked else ())
        return [one or next(answers) for one in decisions]

    def _without_asking(self, claim: Claim) -> Decision | None:
        if claim.outcome:
            return Decision(claim.outcome)
        facts = claim.facts
        if self.settings.ledger is None and facts.usage == "Live" and facts.channel != ROW:
            return Decision(Status.FAILED, findings=(_NO_LEDGER,))
        return None

    def _decide(
        self, inputs: Sequence[Sequence[Claim]], runs: Sequence[Run], may_wait: bool
    ) -> list[Decision]:
        if self.ledger is None and inputs[0][0].facts.channel == ROW:
            from cpml_uti.ledger.run_numbers import RunNumbers, joined

            claims = list(chain.from_iterable(inputs))
            if not self.scheme.is_hashed:
                return [failing(joined(claim), self.settings) for claim in claims]
            if self._run_numbers is None:
                self._run_numbers = self._open.enter_context(closing(RunNumbers(self.scheme)))
            decisions = self._run_numbers.decide(claims)
            return (
                [failing(one, self.settings) for one in decisions]
                if self.settings.fail_on
                else decisions
            )
        self.ledger = self.ledger or self._opened(default_location())
        decisions = []
        by_choice = groupby(zip(inputs, runs, strict=True), lambda one: self._chosen_for(one[0]))
        for chosen, alike in by_choice:
            its_inputs, its_runs = zip(*alike, strict=True)
            settings = replace(self.settings, **chosen) if chosen else self.settings
            if chosen:
                details = Run.of(settings).details
                its_runs = tuple(run._replace(details=details) for run in its_runs)
            decisions += decide(
                self.ledger, its_inputs, settings, its_runs, may_wait, self._long_histories
            )
        return decisions

    def _chosen_for(self, claims: Sequence[Claim]) -> Mapping[str, Any]:
        return self.settings.choices.get(claims[0].facts.sha256 or claims[0].record or "", {})


_Issued = TypeVar("_Issued", StampRecord, GenerateRecord)


def record_of(
    kind: type[_Issued], source: str | None, claim: Claim, decision: Decision, run: str | None
) -> _Issued:
    facts = claim.facts
    return kind(
        source=source,
        status=decision.status,
        scheme=decision.scheme or facts.scheme,
        uti=decision.uti,
        key=claim.key,
        key_data=facts.key_data,
        hash=facts.hash,
        running_number=decision.running_number,
        findings=[*claim.findings, *decision.findings],
        trade_id=decision.trade_id or facts.trade_id,
        former_uti=decision.former_uti,
        generator=decision.generator,
        run=run,
    )
