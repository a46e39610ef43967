"""What the ledger shows: which trade an input is, and whose its UTI is."""

from collections.abc import Iterable, Iterator, Sequence

from cpml_uti.ledger import loading, refusals
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import Statement, is_storable
from cpml_uti.ledger.generator import REASONS
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Finding, Refused, advised, quoted, warning
from cpml_uti.model.records import Status
from cpml_uti.model.trade import NEW_ACTIONS, REMIT, ROW
from cpml_uti.operations.admin.ledger import Ledger, reading
from cpml_uti.operations.check.verify.examined import Examined
from cpml_uti.operations.check.verify.history import judged_by_ledger
from cpml_uti.operations.check.verify.reservations import CARRIED, NUMBER, PREFIX
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named, split

_NOT_KNOWN = warning(
    "unknown-trade", "The ledger does not know this trade by an ID. If it is yours, stamp it first."
)
_UNKNOWN_DOCUMENT = advised(
    _NOT_KNOWN, Advice("If it is known by a trade ID in its DocumentID, {}.", "trade_id_from")
)
_UNKNOWN_ROW = advised(
    warning("unknown-trade", "The ledger finds a row's trade only by its sender and trade_id."),
    Advice("If the table is yours, add the column trade_id if it is missing, and {}.", "sender"),
)
_IF_THEIR_IDS = Advice("If the table's trade IDs are a counterparty's, {}.", command="agree")


def trades_around(
    ledger: Ledger, asked: Sequence[tuple[Claim, str]], parties: Parties
) -> KnownTrades:
    """All that these claims and the UTIs to check may touch, also if their numbers were freed."""
    keys = loading.keys_of([claim for claim, _ in asked])
    in_utis = {split(claim.source.book.scheme, uti)[0] for claim, uti in asked if uti}
    keys = keys._replace(hashes={*keys.hashes, *filter(is_storable, in_utis)})
    return loading.load(reading(ledger), keys, parties, with_freed=True)


def trade_of(known: KnownTrades, claim: Claim) -> TradeState | None:
    """Raises Refused if its IDs name several."""
    statement, uti = claim.statement, claim.uti
    if trade := by_ids.named(known, statement, uti):
        return trade
    if not (uti and statement.channel == REMIT):
        return None
    # A REMIT record has no other name than its UTI. A new one must also fit that trade.
    trade = by_ids.joined_by_uti(known, statement, uti)
    if trade and statement.action in NEW_ACTIONS:
        has_other_terms = statement.hash and trade.hashes and statement.hash not in trade.hashes
        return None if has_other_terms or _is_reported_otherwise(trade, statement, uti) else trade
    return trade


def weigh(one: Examined, known: KnownTrades, trade: TradeState | None) -> None:
    """Let the ledger overrule the verdict, and lift or add reservations."""
    assert one.claim
    assert one.theirs
    record, statement = one.record, one.claim.statement
    if trade:
        record.findings += judged_by_ledger(record, one.theirs, trade, tuple(one.grounds))
    else:
        record.findings += one.grounds
    if trade and trade.uti:
        # A REMIT record that was found by its UTI may still be a clone of that trade.
        one.is_settled = statement.channel != REMIT or bool(statement.trade_id)
        if record.status == Status.MATCH:
            rivals = [found for found in one.reservations if found.code == CARRIED]
            one.reservations = list(_against_its_own(one.claim.uti or "", trade, known))
            if not one.reservations:  # it carries an earlier UTI, which the ledger has replaced
                record.findings += rivals
        return
    if record.status in (Status.FAILED, Status.MISSING):
        return
    if trade is None:
        is_nobodys_row = statement.channel == ROW and not statement.sender.code
        unknown = _UNKNOWN_DOCUMENT if record.document_id else _NOT_KNOWN
        record.findings.append(_UNKNOWN_ROW if is_nobodys_row else unknown)
    if record.status == Status.MATCH and record.uti:
        is_recorded, against = _whose_uti(known, statement, record.uti, trade)
        if is_recorded:
            one.reservations = [f for f in one.reservations if f.code not in (PREFIX, NUMBER)]
        elif against := against or _not_its_generators(trade, one):
            one.reservations.append(against)


def _against_its_own(carried: str, trade: TradeState, known: KnownTrades) -> Iterator[Finding]:
    """The reservations that remain where the UTI is the one that the ledger has for the trade."""
    tidy = scheme_named(trade.scheme).pasted(carried).tidy
    if carried != trade.uti and split(trade.scheme, tidy)[0] == split(trade.scheme, trade.uti)[0]:
        yield warning(
            CARRIED,
            f"The ledger has this UTI for the trade, but the input itself carries "
            f"{quoted(carried)}. Correct the one that is wrong, and any report made from it.",
        )
    for other in known.sharing(trade, trade.uti)[:1]:
        yield _held_by_another(other, trade.uti)


def _not_its_generators(trade: TradeState | None, one: Examined) -> Finding | None:
    """The ledger remembers who generates, whatever this run's settings say."""
    parts, by = one.theirs and one.theirs.parts, trade.generator if trade else None
    if (
        not (parts and by)
        or by.party == parts.prefix
        or PREFIX in [f.code for f in one.reservations]
    ):
        return None
    message = f"In the ledger another party generates this UTI: {REASONS[by.why]}. Ask for its UTI."
    return warning(PREFIX, message)


def _is_reported_otherwise(trade: TradeState, record: Statement, uti: str) -> bool:
    try:
        refusals.if_reported_otherwise(trade, record, uti)
    except Refused:
        return True
    return False


def _is_another(trade: TradeState, statement: Statement) -> bool:
    """Of a trade that the statement's IDs do not name. It may be theirs, or of another channel."""
    if trade.is_told_apart_from(statement) or not trade.has_parties_and_date_of(statement):
        return True
    if statement.channel == REMIT:
        is_own = trade.is_in_book_by_channel(statement)
        return is_own and _is_reported_otherwise(trade, statement, trade.uti)
    return trade.is_in_book_by_channel(statement)


def _to_see(trade: TradeState) -> Advice:
    return Advice("To see that trade, {}.", value=f"#{trade.number}", command="ledger show")


def _held_by_another(trade: TradeState, uti: str, *advice: Advice) -> Finding:
    message = (
        f"The ledger has {quoted(uti)} for another trade, {trade.label}. Each trade needs its own "
        "UTI: ask the counterparty which trade they mean."
    )
    return advised(warning("uti-duplicate", message), _to_see(trade), *advice)


def _whose_uti(
    known: KnownTrades, statement: Statement, uti: str, awaiting: TradeState | None
) -> tuple[bool, Finding | None]:
    """Whether the ledger has it for a trade that the input may be, and else what speaks against it.

    The input's IDs name no trade, or only one that is `awaiting` its UTI.
    """

    def of_its_kind(trades: Iterable[TradeState]) -> list[TradeState]:
        kind = statement.book.scheme, statement.book.usage
        return [one for one in trades if (one.scheme, one.book.usage) == kind]

    def is_another(trade: TradeState) -> bool:
        return bool(awaiting and awaiting.shares_book_with(trade)) or _is_another(trade, statement)

    ever = of_its_kind(known.that_ever_had(statement.book.scheme, uti))
    living = [one for one in ever if not one.is_void]
    for void in ever:
        is_given_again = living if void.is_freed else any(map(void.shares_book_with, living))
        if void.is_void and not is_given_again:
            message = (
                f"The ledger has this UTI for {void.label}, so it must not be used. If the trade "
                "stands, issue its UTI anew and tell the counterparty."
            )
            return False, advised(warning("trade-void", message), _to_see(void))
    if holders := [one for one in living if one.uti == uti]:
        other = next(filter(is_another, holders), None)
        advice = [_IF_THEIR_IDS] if statement.channel == ROW else []
        return (False, _held_by_another(other, uti, *advice)) if other else (True, None)
    alike = [
        one
        for one in of_its_kind(known.by_hash.get(statement.hash, ()))
        if one.uti and not one.is_void and statement.hash in one.hashes and not is_another(one)
    ]
    if not (living or alike):
        return False, None
    trade, how = (living[0], "had this UTI once") if living else (alike[0], "has these terms")
    message = (
        f"In the ledger {trade.label} {how}, and its UTI is {quoted(trade.uti)}. If this is that "
        "trade, agree with the counterparty on one of the two."
    )
    return False, advised(warning("ledger-uti", message), _to_see(trade))
