"""The running number that a new UTI gets."""

from collections.abc import Container, Iterable

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import Book
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.schemes.registry import scheme_named, split


def lowest_free(scheme: str, taken: Container[str]) -> str:
    numbers = scheme_named(scheme).running_numbers
    for number in numbers:
        if number not in taken:
            return number
    raise Refused(messages.exhausted(len(numbers)))


def number_for(
    claim: Claim, known: KnownTrades, awaiting: Iterable[TradeState | None]
) -> tuple[str, tuple[Finding, ...]]:
    """The lowest that is free in every book that the trade is in.

    Those are the claim's, any that it or its other side is `awaiting` a UTI in, and the other
    side's if its file has both sides' records.
    """
    statement, other_side, scheme = claim.statement, claim.other_side, claim.source.book.scheme
    first = scheme_named(scheme).running_numbers[0]
    if not (statement.hash in known.by_hash or other_side or claim.reserved):
        return first, ()
    books = [statement.book]
    books += [seen.book for one in awaiting if one for seen in one.sightings.values()]
    reserved, number = claim.reserved, None
    findings: tuple[Finding, ...] = ()
    theirs = _uti_of(other_side, known) if other_side else None
    if theirs:
        their_hash, their_number = split(scheme, theirs)
        number = their_number if their_hash == statement.hash else None
        findings = () if number else (messages.other_side_differs(theirs),)
    elif other_side:
        books.append(other_side.source.book)
        reserved |= other_side.reserved
    holders = _holders(known, statement.hash, books)
    taken = {*holders, *reserved}
    if theirs and number in taken:
        raise Refused(messages.other_sides_number_taken(theirs))
    is_clone = number != first if number else bool(taken)
    number = number or lowest_free(scheme, taken)
    if is_clone:
        findings += (messages.clone(number, list(dict.fromkeys(holders.values())), statement),)
    return number, findings


def _holders(known: KnownTrades, hash_: str | None, books: list[Book]) -> dict[str, TradeState]:
    """Each number of this hash that the books have given or seen, with its trade."""
    holders = {}
    for book in reversed(books):
        for trade in known.by_hash.get(hash_, ()):
            if trade.is_in_book(book):
                for uti in trade.utis:
                    contained, number = split(book.scheme, uti)
                    if number and contained == hash_:
                        holders[number] = trade
    return holders


def _uti_of(claim: Claim, known: KnownTrades) -> str | None:
    if claim.uti:
        return claim.uti
    trade = by_ids.named(known, claim.source, None)
    return trade.uti if trade else None
