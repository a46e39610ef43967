"""The one issuing step: from claims to decisions, and from a decision to its record."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from itertools import chain
from typing import TYPE_CHECKING, Self

from cpml_uti.ledger.claims import HELD_BACK, Claim, Decision
from cpml_uti.model.findings import Advice, advised, error
from cpml_uti.model.records import AnyRecord, Status
from cpml_uti.model.trade import ROW
from cpml_uti.operations.ledger import Ledger, LedgerLike, decide, default_location, opened
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.settings.options import Settings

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
        self._settings, self.scheme = settings, scheme_named(settings.scheme)
        self._open = ExitStack()
        self._run_numbers: RunNumbers | None = None
        self.ledger: Ledger | None = None
        if settings.ledger is not None and self.scheme.is_hashed:
            self.ledger = self._opened(settings.ledger)

    def _opened(self, ledger: LedgerLike) -> Ledger:
        return self._open.enter_context(opened(ledger, dry_run=self._settings.dry_run))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def issue(self, inputs: Sequence[Sequence[Claim]]) -> list[Decision]:
        """A decision for each claim of each input, in order. All is committed when it returns."""
        decisions: list[Decision | None] = []
        asked = []
        for claims in inputs:
            own = list(map(self._without_asking, claims))
            if any(own):
                if any(one and one.status == Status.FAILED for one in own):
                    own = [one or HELD_BACK for one in own]
                claims = [claim for claim, one in zip(claims, own, strict=True) if not one]
            decisions += own
            if claims:
                asked.append(claims)
        answers = iter(self._decide(asked) if asked else ())
        return [one or next(answers) for one in decisions]

    def _without_asking(self, claim: Claim) -> Decision | None:
        if claim.outcome:
            return Decision(claim.outcome)
        facts = claim.facts
        if self._settings.ledger is None and facts.usage == "Live" and facts.channel != ROW:
            return Decision(Status.FAILED, findings=(_NO_LEDGER,))
        return None

    def _decide(self, inputs: Sequence[Sequence[Claim]]) -> list[Decision]:
        if self.ledger is None and inputs[0][0].facts.channel == ROW:
            from cpml_uti.ledger.run_numbers import RunNumbers, joined

            claims = list(chain.from_iterable(inputs))
            if not self.scheme.is_hashed:
                return list(map(joined, claims))
            if self._run_numbers is None:
                self._run_numbers = self._open.enter_context(closing(RunNumbers(self.scheme)))
            return self._run_numbers.decide(claims)
        self.ledger = self.ledger or self._opened(default_location())
        return decide(self.ledger, inputs, self._settings)


def record_of(
    kind: type[AnyRecord], source: str | None, claim: Claim, decision: Decision
) -> AnyRecord:
    facts = claim.facts
    return kind(
        source=source,
        status=decision.status,
        scheme=facts.scheme,
        uti=decision.uti,
        key=claim.key,
        key_data=facts.key_data,
        hash=facts.hash,
        running_number=decision.running_number,
        findings=[*claim.findings, *decision.findings],
    )
