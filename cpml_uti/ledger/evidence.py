"""What the links so far show about a sender's IDs, and about two books.

Each piece is a name and a value, which the table `seen` keeps.
"""

from collections.abc import Iterator

from cpml_uti.ledger.events import Book, Statement
from cpml_uti.ledger.id_numbers import OF_DOCUMENT, are_one_id, number_key
from cpml_uti.model.trade import ECM

LINKS_TO_TRUST = 20
"""So many in a row must have equal numbers before a confirmation's number counts."""
SCHEMES = "schemes"
_EQUAL, _OTHER = "equal", "other"


def of_numbers(statement: Statement) -> str:
    return f"numbers of {statement.book.usage} {statement.sender.best_code}"


def of_ids(statement: Statement, channel: str) -> str:
    channels = " and ".join(sorted([statement.channel, channel]))
    return f"IDs of {statement.book.usage} {statement.sender.best_code} in {channels}"


def of_sides(one: Book, other: Book) -> str:
    return f"sides {one.usage} {' and '.join(sorted([one.name or '', other.name or '']))}"


def from_link(first: Statement, second: Statement, seq: int) -> Iterator[tuple[str, str]]:
    """Both are of one trade, which the second brought to its channel in the event `seq`."""
    if not first.sender.is_same(second.sender):
        return
    if first.trade_id and second.trade_id:
        if are_one_id(first.trade_id, second.trade_id):
            yield of_ids(first, second.channel), "linked"
        return
    confirmation, other = (second, first) if first.trade_id else (first, second)
    if confirmation.channel == ECM and other.trade_id:
        is_equal = number_key(confirmation) == f"{OF_DOCUMENT}{number_key(other)}"
        yield of_numbers(first), f"{seq:016} {_EQUAL if is_equal else _OTHER}"


def shows_counter(latest: list[str]) -> bool:
    """Whether the last of those values shows that DocumentIDs do not hold the trade's number."""
    return bool(latest) and latest[-1].endswith(_OTHER)


def shows_trade_numbers(latest: list[str]) -> bool:
    """Whether the latest values of `of_numbers` show that DocumentIDs hold the trade's number."""
    return "".join(latest[-LINKS_TO_TRUST:]).count(_EQUAL) == LINKS_TO_TRUST
