"""What the records of one REMIT file say about each other."""

from collections import defaultdict, deque
from collections.abc import Sequence

from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import LONGEST_ID, is_storable
from cpml_uti.ledger.likeness import exact_terms
from cpml_uti.model.findings import error, quoted
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ERROR, NEW_ACTIONS
from cpml_uti.schemes.registry import split


def related(claims: Sequence[Claim], file_name: str) -> list[Claim]:
    """Each with its place in the file for an ID, so that the file is known again."""
    name, placed = (
        file_name if len(file_name) <= LONGEST_ID and is_storable(file_name) else None,
        [],
    )
    for place, claim in enumerate(claims, 1):
        record = claim.statement
        its_id = f"{(record.sha256 or '')[:32]}:{place}"
        record = record._replace(document_id=its_id, file_name=name, record=name and claim.record)
        placed.append(claim._replace(source=record))
    _refuse_repeats(placed)
    _reserve_carried_numbers(placed)
    if len({claim.source.book.name for claim in placed}) > 1:
        _pair_sides(placed)
    return placed


def _is_new(claim: Claim) -> bool:
    return claim.statement.action in NEW_ACTIONS


def _refuse_repeats(claims: list[Claim]) -> None:
    new_records: dict[tuple[str | None, str], dict[str, Claim]] = defaultdict(dict)
    for place, claim in enumerate(claims):
        kind, other_kind = ("UTI", "trade ID") if claim.uti else ("trade ID", "UTI")
        name, book = claim.uti or claim.statement.trade_id, claim.source.book.name
        if claim.outcome or not name:
            continue
        if claim.statement.action == ERROR:
            new_records[book, kind].pop(name, None)
            # Only the ledger knows which trade ID has this UTI, or the other way round.
            new_records[book, other_kind].clear()
        elif (
            _is_new(claim)
            and (first := new_records[book, kind].setdefault(name, claim)) is not claim
        ):
            message = (
                f"Record {first.record} is a new report with the {kind} {quoted(name)} too. Give "
                "each trade its own, or remove the record that is there twice."
            )
            findings = [*claim.findings, error("uti-duplicate", message, path="uti")]
            claims[place] = claim._replace(findings=findings, outcome=Status.FAILED)


def _reserve_carried_numbers(claims: list[Claim]) -> None:
    """Or a clone that stands before one of them would be given its number."""
    carried: dict[tuple[str | None, str | None], set[str]] = defaultdict(set)
    for claim in claims:
        if claim.uti and _is_new(claim) and not claim.outcome:
            hash_, number = split(claim.source.book.scheme, claim.uti)
            carried[claim.source.book.name, hash_].update(filter(None, [number]))
    for place, claim in enumerate(claims) if carried else ():
        if not claim.uti and (
            numbers := carried.get((claim.source.book.name, claim.statement.hash))
        ):
            claims[place] = claim._replace(reserved=frozenset(numbers))


def _pair_sides(claims: list[Claim]) -> None:
    unpaired: dict[object, deque[int]] = defaultdict(deque)
    for place, claim in enumerate(claims):
        statement = claim.statement
        if claim.outcome or not statement.hash:
            continue
        waiting = unpaired[exact_terms(statement), statement.traded_at]
        if waiting and claims[waiting[0]].source.book.name != statement.book.name:
            first = waiting.popleft()
            claims[place] = claim._replace(other_side=claims[first])
            claims[first] = claims[first]._replace(other_side=claim)
        else:
            waiting.append(place)
