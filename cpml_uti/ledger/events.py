"""What the ledger remembers: typed events that are only ever added."""

import re
from enum import StrEnum
from typing import NamedTuple, TypeAlias

from cpml_uti.model.findings import Finding
from cpml_uti.model.receipts import Progress, ReceiptKind
from cpml_uti.model.trade import BY_HAND, ECM, EXCHANGE, LINK, OF_LEDGER, RECEIPT

BROKERS_TO = "brokers to "
# CpML's own limit, and well within what PostgreSQL can index.
LONGEST_ID = 255
_NO_CHARACTER = re.compile("[\0\ud800-\udfff]")


class Happened(StrEnum):
    ISSUED = "issued"
    RECORDED = "recorded"
    """The trade got its first UTI from an input that carried it."""
    AWAITED = "awaited"
    SEEN = "seen"
    AMENDED = "amended"
    REPLACED = "replaced"
    SETTLED = "settled"
    ANSWERED = "answered"
    CANCELLED = "cancelled"
    SHARED = "shared"
    AGREED = "agreed"
    DISPUTED = "disputed"
    VOIDED = "voided"
    FREED = "freed"
    """Voided as unused, so that its running number is free again."""
    WITHDRAWN = "withdrawn"
    """A report was corrected without this ledger."""
    UNSENT = "unsent"
    """A report's output could not be written, so it does not count as sent."""
    REFUSED = "refused"
    MENDED = "mended"
    """An input that was refused has passed."""
    DISMISSED = "dismissed"
    """A person has closed an item of the work list."""
    RESUMED = "resumed"
    CONFIGURED = "configured"
    """A person has changed a party list or a layout through the service."""
    LINKED = "linked"
    """To the other side's record of this trade, or to its identifier under the other scheme."""
    PARTY_CHANGED = "party-changed"
    """The counterparty was corrected under the trade's other identifier."""
    NOVATED = "novated"
    """A trade with another counterparty has taken its place."""
    TRACKED = "tracked"


GIVING_A_UTI = frozenset(
    {Happened.ISSUED, Happened.RECORDED, Happened.REPLACED, Happened.SETTLED, Happened.AGREED}
)


class Party(NamedTuple):
    """With both its code as written and its LEI, it is still recognised once its LEI is known."""

    code: str | None = None
    lei: str | None = None
    """For a sender or a book's owner who needs no LEI: the code that stands for all of theirs."""

    @property
    def best_code(self) -> str | None:
        return self.lei or self.code

    def is_same(self, other: "Party") -> bool:
        return (self.code is not None and self.code == other.code) or (
            self.lei is not None and self.lei == other.lei
        )


class Book(NamedTuple):
    """One party's view of its trades, in which running numbers are counted."""

    scheme: str
    usage: str
    owner: Party
    is_brokers: bool = False
    """It holds what brokers confirm to the owner, apart from the owner's own documents."""

    @property
    def name(self) -> str | None:
        return f"{BROKERS_TO}{self.owner.lei}" if self.is_brokers else self.owner.lei

    def is_same(self, other: "Book") -> bool:
        return (
            self.owner.is_same(other.owner)
            and self.scheme == other.scheme
            and self.usage == other.usage
            and self.is_brokers == other.is_brokers
        )


class Generator(NamedTuple):
    """Who generates a trade's UTI."""

    party: str | None
    """An LEI, a venue's code or `both`. None for a clearing house or a platform."""
    why: str
    side: str
    """`us`, `them` or `both`."""


class Statement(NamedTuple):
    """What a confirmation, a report or a row says of its trade. None is "not stated"."""

    channel: str
    book: Book
    sender: Party = Party()
    document_id: str | None = None
    version: str | None = None
    trade_id: str | None = None
    buyer: Party = Party()
    seller: Party = Party()
    trade_date: str | None = None
    action: str | None = None
    hash: str | None = None
    key_data: str | None = None
    values: tuple[str, ...] | None = None
    """The key fields before the scheme normalises them, where they were kept."""
    sha256: str | None = None
    traded_at: str | None = None
    generator: Generator | None = None
    replaces_uti: str | None = None
    """The temporary UTI that a REMIT modification names."""
    amounts: tuple[str, ...] | None = None
    """The main terms that the key fields lack: see `model/amounts.py`."""
    is_execution: bool = False
    """Of a REMIT contract. Each side numbers those for itself."""
    regimes: tuple[str, ...] | None = None
    """Those whose mode a CpML report has on. None where it states no mode."""
    also_for: str | None = None
    """The main code of the other side, if this is its report too."""
    is_brokered: bool = False
    file_name: str | None = None
    record: str | None = None
    """These two are what ACER's receipt knows a REMIT record by."""

    @property
    def gist(self) -> tuple[object, ...]:
        """What makes two inputs one, with `values`. Not their bytes: stamping changes those."""
        return self[:12]

    @property
    def names_parties(self) -> bool:
        return bool(self.buyer.code and self.seller.code)


class Notice(NamedTuple):
    """An answer or a cancellation. Its DocumentID and version are those that it speaks of."""

    channel: str
    book: Book
    sender: Party = Party()
    document_id: str | None = None
    version: str | None = None
    label: str | None = None
    """Tells it from other notices about that document. It is compared and shown, never parsed."""
    sha256: str | None = None
    is_matched: bool = False

    @property
    def gist(self) -> tuple[object, ...]:
        return self[:6]

    @property
    def trade_id(self) -> None:
        return None

    @property
    def values(self) -> None:
        return None


class ByHand(NamedTuple):
    """A person's correction. It has the trade's first IDs, for the audit trail."""

    book: Book
    document_id: str | None
    trade_id: str | None

    @property
    def channel(self) -> str:
        return BY_HAND


class Dismissal(NamedTuple):
    """A person has closed a trade's work of one kind."""

    book: Book
    document_id: str | None
    trade_id: str | None
    kind: str
    items: tuple[str, ...]
    """What each item then rested on. With other evidence it is another item, and open."""

    @property
    def channel(self) -> str:
        return BY_HAND


class Exchange(NamedTuple):
    """A list of UTIs that went to the other side, or a file that came from it."""

    book: Book
    document_id: str | None
    trade_id: str | None
    sha256: str | None
    file_name: str | None = None
    their_trade_id: str | None = None
    terms: tuple[str, ...] = ()
    """The names of those that they state otherwise."""

    @property
    def channel(self) -> str:
        return EXCHANGE


class Link(NamedTuple):
    """Two trades of the ledger are one trade. Each has an event with this token.

    It is blank in the event of a novation.
    """

    book: Book
    document_id: str | None
    trade_id: str | None
    token: str

    @property
    def channel(self) -> str:
        return LINK


class Received(NamedTuple):
    """What a receipt says of one party's report. In an event of no trade: that a file has come."""

    book: Book
    document_id: str | None
    trade_id: str | None
    party: Party
    kind: ReceiptKind
    time: str | None
    sha256: str | None = None
    regime: str = ""
    uti: str = ""
    shows: Progress | None = None
    """None where no report is needed."""
    action: str | None = None
    report: tuple[str | None, str | None] | None = None
    """The DocumentID and version of the stamped report that it names."""
    reported_at: str | None = None
    reasons: tuple[str, ...] = ()
    differences: tuple[tuple[str, ...], ...] = ()
    other_party: str | None = None
    """The counterparty that it names, if that was not the trade's."""
    unpaired: tuple[str, ...] = ()
    """Of a reconciliation report: a short digest of each UTI that it shows unpaired."""

    @property
    def channel(self) -> str:
        return RECEIPT


def receipts_named(kind: ReceiptKind) -> str:
    """It stands as the DocumentID in the events of such files, so that an index finds them."""
    return f"receipts: {kind}"


class Attempt(NamedTuple):
    """An input as far as it could be read. It has `findings` if it was refused."""

    source: str | None
    sha256: str | None = None
    scheme: str | None = None
    channel: str | None = None
    usage: str | None = None
    sender: str | None = None
    document_id: str | None = None
    version: str | None = None
    trade_id: str | None = None
    trade_date: str | None = None
    options: str | None = None
    """As JSON, those of its run that it must be given again with."""
    hash: str | None = None
    """That of its terms, by which it differs from another input with its ID."""
    findings: tuple[Finding, ...] = ()


class Configured(NamedTuple):
    subject: str
    changes: tuple[tuple[str, str, str], ...]
    """Each is a name, its old value and its new one."""


class OfLedger(NamedTuple):
    """What happened to the ledger as a whole."""

    book: Book = Book("", "", Party())
    document_id: None = None
    trade_id: None = None
    attempt: Attempt | None = None
    """The input that was refused, mended or dismissed."""
    configured: Configured | None = None

    @property
    def channel(self) -> str:
        return OF_LEDGER


Input: TypeAlias = Statement | Notice
Source: TypeAlias = Statement | Notice | ByHand | Dismissal | Exchange | Link | Received | OfLedger


class Origin(NamedTuple):
    """When, by whom and why. `account` is the system's, and `actor` the person's."""

    time: str
    account: str
    product_version: str
    run: str | None = None
    actor: str | None = None
    reason: str | None = None
    run_details: str | None = None
    """JSON. Only a run's first event in each commit has it."""


class Event(NamedTuple):
    """One change to a trade, whose number is the `seq` of its first event.

    An event that is about no trade has the negative of that number in `trade`.
    """

    seq: int
    trade: int
    origin: Origin
    happened: Happened
    uti: str
    """The trade's after this event. Blank while it awaits one."""
    source: Source
    other_uti: str | None = None
    """One that the source names and the trade does not take, such as that of an error report."""
    prior_uti: str | None = None
    """In a first event: that of the trade whose place this one takes."""
    is_match: bool = False
    """A settlement by a new MATCHED answer, which shows that both sides have the UTI."""
    allowed: tuple[str, ...] = ()
    """The codes of the doubts that a person let pass."""


Version: TypeAlias = tuple[int, str]


def version_of(source: Input | Attempt) -> Version:
    """Sorts as the numbers do, however long they are."""
    digits = (source.version or "").lstrip("+0")
    return len(digits), digits


def is_later_version(source: Input) -> bool:
    return source.channel == ECM and version_of(source) > (1, "1")


def is_storable(text: str) -> bool:
    return not _NO_CHARACTER.search(text)
