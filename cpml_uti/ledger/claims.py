"""What the ledger is asked, and what it answers. It never sees XML or a table."""

from typing import Literal, NamedTuple

from cpml_uti.findings import Finding

IfUnsure = Literal["refuse", "new", "same"]

ECM = "eCM"
ERR = "eRR"
ROW = "row"
IMPORT = "import"
ANSWER = "answer"
CANCELLATION = "cancellation"
BROKERS_TO = "brokers to "
# Answers and cancellations speak about a trade; the other channels describe one.
TRADE_CHANNELS = frozenset({ECM, ERR, ROW, IMPORT})


class Facts(NamedTuple):
    """What one input says, as the history keeps it. None is "not stated".

    `sender`, `buyer`, `seller` and `book_code` hold codes as written, and the fields beside them
    hold LEIs, so that a party is still recognised once its LEI becomes known. `book` is the LEI
    (or the code, where that serves), behind "brokers to " for a broker's confirmation.
    """

    scheme: str
    usage: str
    channel: str
    book: str | None = None
    book_code: str | None = None
    sender: str | None = None
    sender_lei: str | None = None
    document_id: str | None = None
    version: str | None = None
    trade_id: str | None = None
    buyer: str | None = None
    buyer_lei: str | None = None
    seller: str | None = None
    seller_lei: str | None = None
    trade_date: str | None = None
    hash: str | None = None
    key_data: str | None = None
    detail: str | None = None
    sha256: str | None = None


class Claim(NamedTuple):
    """One input's request for its UTI.

    `uti` is the one it carries. `prefix` goes before the hash of a new one. Where there is no
    hash, `obstacles` say why, and `fallback` may name the namespace of a fallback UTI.
    """

    facts: Facts
    uti: str | None = None
    prefix: str = ""
    is_new: bool = True
    is_matched: bool = False
    obstacles: tuple[Finding, ...] = ()
    fallback: str | None = None


class Policy(NamedTuple):
    """The user's options that bear on the rules."""

    if_unsure: IfUnsure = "refuse"
    settle: bool = False
    record_only: bool = False


class Decision(NamedTuple):
    """`status` is issued, reused, kept, skipped or failed."""

    status: str
    uti: str | None = None
    running_number: str | None = None
    findings: tuple[Finding, ...] = ()
