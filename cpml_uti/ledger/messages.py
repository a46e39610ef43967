"""What the rules say about their decisions."""

from collections.abc import Iterator

from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.history import Trade
from cpml_uti.model.findings import Advice, Finding, advised, error, quoted, warning
from cpml_uti.schemes.registry import split

_NAMED_AT_MOST = 3
OTHER_LEDGER = Advice("If it is in another ledger, {}.", "ledger")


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
            f"version {facts.version}."
        )
        advice = Advice("If the counterparty hashed this one, put its UTI in and {}.", "settle")
        return (advised(warning("terms-changed", message), advice),)
    message += (
        " It keeps its UTI, as an amended trade must. If this is another trade, give it its own "
        "DocumentID and trade ID."
    )
    return (warning("terms-changed", message),)


def _is_earlier_version(facts: Facts, other: Facts) -> bool:
    ours, theirs = ((one.version or "").lstrip("0") for one in (facts, other))
    return facts.document_id == other.document_id and (len(ours), ours) < (len(theirs), theirs)


def fallback_used(claim: Claim) -> Finding:
    message = (
        "This is a fallback UTI, which the counterparty cannot compute: send it to them. "
        f"The trade could not be hashed. {claim.obstacles[0].statement}"
    )
    return advised(Finding("note", "fallback", message), *claim.obstacles[0].advice)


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
    message = (
        f"The oldest trade with these terms was chosen, {trade.label}. If this input is about its "
        "rebooking, its UTI is wrong."
    )
    advice = Advice("{} to find the right one.", command="ledger list --clones")
    return advised(warning("ambiguous-trade", message), advice)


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
    message = (
        f"The input carries {uti}, but its trade {why} {trade.uti}. Put that one in or leave the "
        "UTI out."
    )
    return advised(
        error("uti-superseded", message), Advice("If the ledger is wrong, {}.", "settle")
    )


UNSHARING = Advice(
    "The other MATCHED answer mends that, once it is stamped. If none will come, as for a "
    "cancelled trade, put a UTI of its own into the wrong trade's document, such as the one that "
    "the other has left, and {}.",
    "settle",
)


def shared(trade: Trade, others: list[Trade]) -> Finding:
    labels = "; ".join(other.label for other in others[:_NAMED_AT_MOST])
    message = (
        f"{trade.label} shares the UTI {trade.uti} with {labels}, as crossed clones do until both "
        "are settled."
    )
    return advised(error("uti-duplicate", message), UNSHARING)


def taken_in_book(trade: Trade, others: list[Trade]) -> Finding:
    message = (
        f"This is {trade.label} from another party's book, and in this party's book its UTI is "
        f"taken: {named(others)}. Agree which of the two gets the next running number."
    )
    advice = Advice("Put that UTI into its document, and {}.", "settle")
    return advised(error("uti-duplicate", message), advice)


def given_to_another(uti: str, others: list[Trade]) -> Finding:
    message = (
        f"{uti} was given to another trade: {named(others)}. If this is that trade, send it under "
        "that very DocumentID or trade ID. If it is a trade of its own, correct or remove its UTI."
    )
    advice = Advice("If two clones are crossed, {}.", "settle")
    return advised(error("uti-duplicate", message), advice)


def cancels_unknown(facts: Facts) -> Finding:
    message = (
        f"The ledger has no DocumentID {quoted(facts.document_id or '')} of this sender, so the "
        "cancellation was not noted. Stamp it again after that document."
    )
    return advised(warning("unknown-trade", message), OTHER_LEDGER)
