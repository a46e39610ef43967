"""Finding the trades that an input may be alike to, however many its day has.

A trade's *day* is a key for its date and parties. Its *reach* says how far it has come, so that
only those are looked at which are still open to the input.
"""

from zlib import crc32

from cpml_uti.ledger.events import Party, Statement
from cpml_uti.ledger.id_numbers import has_number
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.amounts import Amounts
from cpml_uti.model.caches import remembered
from cpml_uti.model.trade import ECM, ERR, IMPORT, REMIT, ROW

# The bits of a reach.
CAME_BY = {ECM: 1, ERR: 2, REMIT: 4, ROW: 8, IMPORT: 16}
HAS_ID, HAS_NUMBER = 32, 64
"""The owner of its book gave it a trade ID. That, or else its confirmation, has a number."""
IN_BUYERS_BOOK, IN_SELLERS_BOOK = 128, 256
HAS_OTHER_SIDE, HAS_OTHER_SCHEME = 512, 1024
NO_DAY = 0
_BOOK_OF_ROLE = {"buyer": IN_BUYERS_BOOK, "seller": IN_SELLERS_BOOK}


def day_key(statement: Statement) -> int:
    """Keys of one date lie together, which spares an index many page writes. Two may be equal."""
    book = statement.book
    return _day_key(
        book.scheme, book.usage, statement.trade_date, statement.buyer, statement.seller
    )


@remembered(4096)
def _day_key(scheme: str, usage: str, day: str | None, buyer: Party, seller: Party) -> int:
    digits = (day or "").replace("-", "")
    if not (len(digits) == 8 and digits.isdecimal() and buyer.code and seller.code):
        return NO_DAY
    text = f"{scheme}{usage}{buyer.best_code}{seller.best_code}"
    return int(digits) << 32 | crc32(text.encode(errors="replace"))


def place_of(trade: TradeState) -> tuple[int, int]:
    """Its day and its reach."""
    if trade.latest_pair is None or not trade.is_alive:
        return NO_DAY, 0
    reach = 0
    for seen in trade.sightings.values():
        reach |= way_of(seen)
        if seen.sender.is_same(seen.book.owner) and not reach & HAS_ID:
            reach = reach & ~HAS_NUMBER | HAS_ID if seen.trade_id else reach
            reach |= HAS_NUMBER if has_number(seen) else 0
    if trade.linked:
        reach |= HAS_OTHER_SIDE if trade.other_side else 0
        reach |= HAS_OTHER_SCHEME if trade.under_other_scheme else 0
    return day_of_trade(trade), reach


def day_of_trade(trade: TradeState) -> int:
    if (latest := trade.latest_pair) is None:
        return NO_DAY
    # A REMIT record of a change has no date.
    return day_key(latest if latest.trade_date else latest._replace(trade_date=trade.trade_date))


def way_of(statement: Statement) -> int:
    """Its channel and its book, as bits."""
    return CAME_BY[statement.channel] | book_of(statement)


def book_of(statement: Statement) -> int:
    """Which side's book it is in, as a bit. Neither, for a broker's confirmation."""
    book = statement.book
    if book.is_brokers:
        return 0
    if book.owner.is_same(statement.buyer):
        return IN_BUYERS_BOOK
    if book.owner.is_same(statement.seller):
        return IN_SELLERS_BOOK
    return _BOOK_OF_ROLE.get(Amounts.of(statement.amounts).owners_role, 0)
