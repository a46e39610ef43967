"""What the rules say about their decisions."""

from collections.abc import Iterator

from cpml_uti.findings import Finding, error, quoted, warning
from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.numbering import split

_NAMED_AT_MOST = 3


def named(trades: list[Trade]) -> str:
    shown = "; ".join(f"{trade.label} with UTI {trade.uti}" for trade in trades[:_NAMED_AT_MOST])
    return shown + ("; and more" if len(trades) > _NAMED_AT_MOST else "")


def changes(before: Facts, now: Facts) -> Iterator[str]:
    """Of the terms that the history keeps apart, those that differ."""
    for name, old, new in (
        ("buyer", before.buyer_lei or before.buyer, now.buyer_lei or now.buyer),
        ("seller", before.seller_lei or before.seller, now.seller_lei or now.seller),
        ("trade date", before.trade_date, now.trade_date),
        ("trade ID", before.trade_id, now.trade_id),
    ):
        if old and new and old != new:
            yield f" The {name} was {quoted(old)} and is now {quoted(new)}."


def terms_changed(trade: Trade, facts: Facts) -> tuple[Finding, ...]:
    contained, number = split(facts.scheme, trade.uti)
    before = contained if number else next(iter(trade.hashes), None)
    if not before or not facts.hash or before == facts.hash:
        return ()
    message = f"The terms hash to {facts.hash}, where the trade had {before}."
    message += "".join(changes(trade.first, facts))
    if trade.events[0].happened == "issued" and _is_earlier_version(facts, trade.first):
        message += (
            f" Its UTI was issued from version {trade.first.version}, which came before this "
            f"version {facts.version}. If the counterparty hashed this one, put the UTI that "
            "`explain` gives into it and stamp it with --settle."
        )
    else:
        message += (
            " It keeps its UTI, as an amended trade must. If this is another trade, give it its "
            "own DocumentID and trade ID."
        )
    return (warning("terms-changed", message),)


def _is_earlier_version(facts: Facts, other: Facts) -> bool:
    ours, theirs = ((one.version or "").lstrip("0") for one in (facts, other))
    return facts.document_id == other.document_id and (len(ours), ours) < (len(theirs), theirs)


def fallback_used(claim: Claim) -> Finding:
    message = (
        "This is a fallback UTI, which the counterparty cannot compute: send it to them. "
        f"The trade could not be hashed. {claim.obstacles[0].message}"
    )
    return Finding("note", "fallback", message)


def clone(number: str, others: list[Trade], facts: Facts) -> Finding:
    count = len(others)
    message = (
        f"The book has {count} other {'trade' if count == 1 else 'trades'} with these terms, so "
        f"this one is number {number}. The counterparty gets the same only if it sees all the "
        "clones in the same order: confirm it with them."
    )
    twin = next((one for one in others if not one.came_by(facts.channel)), None)
    if twin and twin.first.trade_id and facts.trade_id:
        message += (
            f" One came by {twin.first.channel} with the trade ID {quoted(twin.first.trade_id)}, "
            f"and this has {quoted(facts.trade_id)}. If those are one trade, it now has two UTIs: "
            f"do not report this one, and put {twin.uti} in its place."
        )
    return warning("clone", message)


def chose_cancelled(trade: Trade) -> Finding:
    return warning(
        "ambiguous-trade",
        f"--if-unsure same chose the oldest trade with these terms, {trade.label}. If this input "
        "is about its rebooking, its UTI is wrong: `ledger list --clones` has the right one.",
    )


def exhausted(count: int) -> Finding:
    return error(
        "numbers-exhausted",
        f"All {count} running numbers for these terms are taken. Check that these are different "
        "trades; if so, agree a UTI with the counterparty and put it in.",
    )


def replaced(trade: Trade, uti: str) -> Finding:
    return warning(
        "uti-replaced",
        f"The trade's UTI was {trade.uti} and is now {uti}. Correct any report made under the "
        "old one.",
    )


def superseded(trade: Trade, uti: str) -> Finding:
    why = "is settled on" if trade.is_settled else "has since moved to"
    return error(
        "uti-superseded",
        f"The input carries {uti}, but its trade {why} {trade.uti}. Put that one in or leave the "
        "UTI out. If the ledger is wrong, give --settle.",
    )


UNSHARING = (
    "The other MATCHED answer mends that, once it is stamped. If none will come, as for a "
    "cancelled trade, stamp the wrong trade's document with --settle and a UTI of its own, such "
    "as the one that the other has left."
)


def shared(trade: Trade, others: list[Trade]) -> Finding:
    labels = "; ".join(other.label for other in others[:_NAMED_AT_MOST])
    return error(
        "uti-duplicate",
        f"{trade.label} shares the UTI {trade.uti} with {labels}, as crossed clones do until both "
        f"are settled. {UNSHARING}",
    )


def taken_in_book(trade: Trade, others: list[Trade]) -> Finding:
    return error(
        "uti-duplicate",
        f"This is {trade.label} from another party's book, and in this party's book its UTI is "
        f"taken: {named(others)}. Agree which of the two gets the next running number, put that "
        "UTI into its document, and stamp it with --settle.",
    )
