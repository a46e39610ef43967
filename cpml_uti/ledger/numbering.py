"""The running number that a new UTI gets."""

from cpml_uti.ledger import messages, recognition
from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.schemes.registry import scheme_named, split


def number_for(
    trades: Trades, claim: Claim, awaited: Trade | None
) -> tuple[str, tuple[Finding, ...]]:
    """The lowest that is free in its book, in the other side's if its file has both, and in any
    that its trade reached while it was `awaited`."""
    facts, other_side = claim.facts, claim.other_side
    numbers = scheme_named(facts.scheme).running_numbers
    if not (facts.hash in trades.by_hash or other_side or claim.reserved):
        return numbers[0], ()
    holders = _holders(trades, facts)
    for seen in awaited.summary.sightings.values() if awaited else ():
        holders = _holders(trades, seen._replace(hash=facts.hash)) | holders
    taken = {*holders, *claim.reserved}
    findings: tuple[Finding, ...] = ()
    if other_side:
        theirs = _uti_of(trades, other_side)
        hash_, number = split(facts.scheme, theirs) if theirs else (None, None)
        if number and hash_ == facts.hash:
            if number in taken:
                raise Refused(messages.other_sides_number_taken(theirs))
            return number, _clone(number, holders, facts) if number != numbers[0] else ()
        if theirs:
            findings = (messages.other_side_differs(theirs),)
        else:
            holders = _holders(trades, other_side.facts) | holders
            taken |= {*holders, *other_side.reserved}
    number = next((free for free in numbers if free not in taken), "")
    if not number:
        raise Refused(messages.exhausted(len(numbers)))
    return number, findings + (_clone(number, holders, facts) if taken else ())


def _holders(trades: Trades, facts: Facts) -> dict[str, Trade]:
    """Each number of this hash that the book has given or seen, with its trade."""
    holders = {}
    for trade in trades.by_hash.get(facts.hash, ()):
        if trade.is_in_book(facts):
            for uti in trade.summary.utis if len(trade.events) > 1 else (trade.uti,):
                hash_, number = split(facts.scheme, uti)
                if number and hash_ == facts.hash:
                    holders[number] = trade
    return holders


def _uti_of(trades: Trades, claim: Claim) -> str:
    trade = None if claim.uti else recognition.by_ids(trades, claim)
    return claim.uti or (trade.uti if trade else "")


def _clone(number: str, holders: dict[str, Trade], facts: Facts) -> tuple[Finding]:
    return (messages.clone(number, list(dict.fromkeys(holders.values())), facts),)
