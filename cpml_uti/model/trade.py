"""The one kind of trade, which every format gives and every operation takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cpml_uti.model.findings import Finding, has_error

if TYPE_CHECKING:
    from cpml_uti.model.terms import Term

# Channels: the ways by which an input comes.
ECM = "eCM"
ERR = "eRR"
ROW = "row"
REMIT = "REMIT"
IMPORT = "import"
ANSWER = "answer"
CANCELLATION = "cancellation"
BY_HAND = "by hand"
LINK = "link"  # the ledger has found that two of its trades are one
OF_LEDGER = "ledger"  # what is about no trade
EXCHANGE = "exchange"  # `share` and `agree`
RECEIPT = "receipt"  # from a repository or ACER
# These speak about a trade. Any other channel describes one.
ABOUT_A_TRADE = frozenset({ANSWER, CANCELLATION, BY_HAND, EXCHANGE, LINK, RECEIPT})
# What comes by these goes on to a regulator.
REPORTING = frozenset({ERR, REMIT})

USAGES = ("Live", "Test")
NEW_ACTIONS = (None, "N", "P")
ERROR, TERMINATION, MODIFICATION = "E", "C", "M"

Key: TypeAlias = dict[str, str]


@dataclass(frozen=True, slots=True)
class Origin:
    """The element that a key field was read from, and its text there. All None if there is none."""

    xpath: str | None = None
    line: int | None = None
    text: str | None = None


class Wanted(NamedTuple):
    """What a caller needs besides the key fields. A format reads no more than that."""

    identity: bool = False
    """All that the ledger needs. What is lacking is then an error in the trade's findings."""
    origins: bool = False
    terms: bool = False
    """All that it says of the trade, for `reconcile`."""


@dataclass(slots=True, eq=False)
class TradeInput:
    """What one input says of one trade. None is "not stated", and party codes are as written."""

    scheme: str
    channel: str
    fields: Mapping[str, str] = field(default_factory=dict)
    """The scheme's fields in their normal forms, as far as they could be read."""
    buyer: str | None = None
    seller: str | None = None
    obstacles: list[Finding] = field(default_factory=list)
    """What stands in the way of a hash. A trade that has a UTI already can do without one."""
    findings: list[Finding] = field(default_factory=list)
    """An error among these refuses it in any case."""
    trade_id: str | None = None
    uti: str | None = None
    """The UTI that it carries."""
    sender: str | None = None
    owner: str | None = None
    """The party in whose book it counts."""
    usage: str | None = "Live"
    document_id: str | None = None
    """An answer or a cancellation has here the ID of the document that it is about."""
    version: str | None = None
    action: str | None = None
    on_behalf_of: str | None = None
    label: str | None = None
    """A few words that tell an answer or a cancellation from others."""
    record: str | None = None
    """Which trade of its file it is, if the file can hold several."""
    uti_fault: Finding | None = None
    """Why the UTI that it carries cannot be taken."""
    is_brokers: bool = False
    is_within_group: bool = False
    """A row between two of our entities, which does not say whose side it is."""
    is_matched: bool = False
    reports_failure: bool = False
    """An answer that says FAILED or ERROR, or rejects."""
    under_remit: bool = False
    """An eRR report that is not for EMIR."""
    regimes: tuple[str, ...] | None = None
    """The regimes whose report mode is on. None where the input states no mode."""
    is_brokered: bool = False
    """It names a broker or a venue."""
    is_cleared: bool = False
    venue: str | None = None
    """A broker of the trade that is a venue, or else the MIC of a real venue of execution."""
    traded_at: str | None = None
    """Its time, such as REMIT's `transactionTime`. Equal moments must give equal text."""
    replaces_uti: str | None = None
    """The temporary UTI that a REMIT modification names in `additionalUtiInfo`."""
    is_execution: bool = False
    """A REMIT record of an execution under a contract, whose identifier may be a mere counter."""
    is_skipped: bool = False
    """It neither needs nor brings a UTI."""
    key: Key | None = None
    """The fields as they are joined. `Scheme.identify` sets this and the next two."""
    key_data: str | None = None
    hash: str | None = None
    amounts: tuple[str, ...] | None = None
    """What the ledger keeps of a document besides its key: see `model/amounts.py`."""
    origins: dict[str, Origin] | None = None
    source: str = ""
    terms: "Mapping[str, Term]" = field(default_factory=dict)
    brokers: frozenset[str] = frozenset()
    references: frozenset[str] = frozenset()
    time: int | None = None
    """The second of the day at which it was struck, on the market's clock."""
    reported_at: int | None = None

    @property
    def is_new(self) -> bool:
        """False for a report that modifies, ends or withdraws an earlier one."""
        return self.action in NEW_ACTIONS

    @property
    def is_emir_report(self) -> bool:
        return self.channel == ERR and not self.under_remit

    @property
    def is_refused(self) -> bool:
        return bool(self.findings) and has_error(self.findings)
