"""What the matchers share, and what they answer."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from cpml_uti.ledger.claims import Claim, Policy
from cpml_uti.ledger.events import Input, is_later_version
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Finding
from cpml_uti.model.trade import NEW_ACTIONS


class Resolution(NamedTuple):
    kind: Literal["known", "new", "wait"]
    claim: Claim
    """As it is to be recorded, which may be under another scheme than it came with."""
    trade: TradeState | None = None
    warnings: tuple[Finding, ...] = ()
    reported_uti: str | None = None
    """Of a report that withdraws or ends another UTI than a live trade's present one."""
    prior_uti: str | None = None
    """Of the trade whose place this one takes. Blank where a person said only that it is new."""
    other_side: TradeState | None = None
    """Of a new trade."""
    other_scheme: TradeState | None = None
    """The trade under its other identifier, if the two are not linked yet."""
    allowed: tuple[str, ...] = ()
    """Answers of a person that the trade is to keep, since the question would come again."""


class Search:
    """One statement's way through the matchers, with what the earlier ones have learnt."""

    __slots__ = ("claim", "known", "named", "policy", "prior_uti", "read", "statement", "warnings")

    def __init__(self, claim: Claim, known: KnownTrades, policy: Policy) -> None:
        self.claim, self.statement = claim, claim.statement
        self.read = claim.statement
        """As it came. `statement` is as it is to be recorded."""
        self.known, self.policy = known, policy
        self.named: TradeState | None = None
        """The live trade that its IDs name."""
        self.prior_uti: str | None = None
        """That of the trade whose place it takes, as after a novation."""
        self.warnings: tuple[Finding, ...] = ()

    def restate(self, claim: Claim) -> None:
        self.claim, self.statement = claim, claim.statement

    @property
    def is_change(self) -> bool:
        """Whether it is a report of a change to a trade."""
        return self.statement.action not in NEW_ACTIONS

    @property
    def may_wait(self) -> bool:
        return bool(self.policy.patience) and (self.is_change or is_later_version(self.statement))

    def found(self, trade: TradeState, *warnings: Finding) -> Resolution:
        return Resolution("known", self.claim, trade, self.warnings + warnings)

    def new(self, other_side: TradeState | None = None) -> Resolution:
        return Resolution("new", self.claim, None, self.warnings, None, self.prior_uti, other_side)

    def wait(self) -> Resolution:
        return Resolution("wait", self.claim)


def visible(
    candidates: Iterable[TradeState] | None, source: Input, void: bool = False
) -> list[TradeState]:
    """The live ones that the input can see, or else the void ones."""
    if not candidates:
        return []
    return [trade for trade in candidates if trade.is_void == void and trade.is_visible_to(source)]
