"""What the rules say about their decisions."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import Book, Generator, Happened, Notice, Statement, version_of
from cpml_uti.ledger.generator import to_compute
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Finding, Refused, advised, doubt, error, quoted, warning
from cpml_uti.model.trade import REMIT
from cpml_uti.schemes.regimes import REMIT_SCHEME
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti, if_own_reference

_NAMED_AT_MOST = 3
OTHER_LEDGER = Advice("If it is in another ledger, {}.", "ledger")
_AFTER_WRONG_UTI = (
    Advice(
        "If the UTI is wrong and never left your firm, {} to strike the trade out as unused, and "
        "stamp it again.",
        command="ledger void",
    ),
    Advice("If it has left, agree on the right one and {}.", command="ledger set"),
)
NOTHING_TO_SETTLE = warning(
    "nothing-settled", "The input has no UTI, so nothing was settled. Put the right UTI in."
)
SETTLED_NEW = advised(
    warning(
        "nothing-settled",
        "The ledger did not know this trade, so it was added with this UTI. If it was to mend a "
        "known trade, check its IDs.",
    ),
    Advice("To strike it out again, {}.", command="ledger void"),
)


def refusal(code: str, message: str, *advice: Advice) -> Refused:
    return Refused(advised(error(code, message), *advice))


def without_same_as(finding: Finding) -> Finding:
    """That setting is about a whole input, so it is no way out for one record of several."""
    instead = Advice(
        "If it is that trade, copy this record into a file of its own, {} on that, and then stamp "
        "the whole file again.",
        command="stamp --same-as",
    )
    advice = dict.fromkeys(instead if one.setting == "same_as" else one for one in finding.advice)
    return advised(replace(finding, message=finding.statement, advice=()), *advice)


def named(trades: Sequence[TradeState]) -> str:
    shown = "; ".join(
        f"{trade.label} with {f'UTI {trade.uti}' if trade.uti else 'no UTI yet'}"
        for trade in trades[:_NAMED_AT_MOST]
    )
    return shown + ("; and more" if len(trades) > _NAMED_AT_MOST else "")


def changes(before: Statement, now: Statement) -> Iterator[str]:
    """Of the terms that the history keeps apart, those that differ."""
    for name, old, new in (
        ("buyer", before.buyer.best_code, now.buyer.best_code),
        ("seller", before.seller.best_code, now.seller.best_code),
        ("trade date", before.trade_date, now.trade_date),
        ("trade ID", before.trade_id, now.trade_id),
    ):
        if old and new and old != new:
            yield f" The {name} was {quoted(old)} and is now {quoted(new)}."


def terms_changed(
    trade: TradeState, statement: Statement, uti: str, hashes: Collection[str]
) -> tuple[Finding, ...]:
    """`uti` and `hashes` are the trade's once this statement is taken in."""
    contained, number = split(statement.book.scheme, uti)
    # Another issuer's UTI may have a hash's shape, and says nothing of the terms.
    is_of_terms = contained in hashes or (number and not hashes)
    before = contained if is_of_terms else next(iter(hashes), None)
    if not before or not statement.hash or statement.hash in (before, contained):
        return ()
    message = f"The terms hash to {statement.hash}, where the trade had {before}."
    message += "".join(changes(trade.first, statement))
    if trade.events[0].happened is Happened.ISSUED and _is_earlier_version(statement, trade.first):
        message += (
            f" Its UTI was issued from version {trade.first.version}, which came before this "
            f"version {statement.version}."
        )
        advice = Advice("If the counterparty hashed this one, put its UTI in and {}.", "settle")
        return (advised(warning("terms-changed", message), advice),)
    if _has_other_lei(trade.first, statement):
        message += " The party list gave another LEI then. The trade keeps its UTI."
        return (advised(warning("terms-changed", message), *_AFTER_WRONG_UTI),)
    message += (
        " It keeps its UTI, as an amended trade must. If this is another trade, give it its own "
        "DocumentID and trade ID."
    )
    return (warning("terms-changed", message),)


def _has_other_lei(before: Statement, now: Statement) -> bool:
    """Whether a party's code is the same, and stands for another LEI now."""
    leis = dict([before.buyer, before.seller])
    return any(lei and leis.get(code) not in (None, lei) for code, lei in (now.buyer, now.seller))


def own_reference(uti: str) -> Finding:
    message = (
        f"The trade's UTI is {quoted(uti)}, which is your own reference. An earlier run took it "
        "for a UTI."
    )
    return advised(warning("uti-form", message), *_AFTER_WRONG_UTI)


def _is_earlier_version(statement: Statement, other: Statement) -> bool:
    return statement.document_id == other.document_id and version_of(statement) < version_of(other)


def fallback_used(claim: Claim) -> Finding:
    message = (
        "This is a fallback UTI, which the counterparty cannot compute: send it to them. "
        f"The trade could not be hashed. {claim.obstacles[0].statement}"
    )
    return advised(Finding("note", "fallback", message), *claim.obstacles[0].advice)


def clone(number: str, others: list[TradeState], statement: Statement) -> Finding:
    count = len(others) or 1
    message = (
        f"The book has {count} other {'trade' if count == 1 else 'trades'} with these terms, so "
        f"this one is number {number}. The counterparty gets the same only if it sees all the "
        "clones in the same order: confirm it with them."
    )
    if struck := [one for one in others if one.is_cancelled or one.is_void]:
        message += f" Among them: {named(struck)}."
    if remark := scheme_named(statement.book.scheme).clone_remark(statement.key_data or ""):
        message += f" {remark}"
    return warning("clone", message)


def chose_cancelled(trade: TradeState) -> Finding:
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


def other_sides_number_taken(uti: str) -> Finding:
    message = (
        f"The other side's record of this trade has {uti}, whose number is taken in this party's "
        "book. Agree on a number that is free in both, and put that UTI into both records."
    )
    return advised(error("uti-duplicate", message), Advice("Then {}.", "settle"))


def other_side_differs(uti: str) -> Finding:
    message = f"The other side's record in this file has {uti}. Both sides must report one UTI."
    return warning("other-uti", message)


def sides_differ(other: TradeState) -> Finding:
    message = (
        f"This is {other.label} in the book of {other.book.name}, which has {other.uti}. Both "
        "sides must report one UTI."
    )
    advice = Advice("{} to give one side the other's.", command="ledger set")
    return advised(warning("uti-conflict", message), advice)


def side_modified(trade: TradeState) -> Finding:
    return warning(
        "side-changed",
        f"This modification makes the buyer of {trade.label} its seller. For a wrong "
        "buySellIndicator ACER wants an error record, and then a new one.",
    )


def replaced(trade: TradeState, uti: str) -> tuple[Finding, ...]:
    if trade.uti in ("", uti):
        return ()
    message = (
        f"The trade's UTI was {trade.uti} and is now {uti}. Correct any report made under the "
        "old one."
    )
    return (warning("uti-replaced", message),)


def replaced_unasked(trade: TradeState, uti: str) -> tuple[Finding, ...]:
    if trade.uti in ("", uti):
        return ()
    message = (
        f"The input carries {quoted(uti)}, but {trade.label} has {trade.uti}. If the input is "
        "wrong, put that in or leave the UTI out. If the trade takes the input's UTI, correct any "
        "report made under the old one."
    )
    return (doubt("uti-replaced", message),)


def superseded(trade: TradeState, uti: str) -> Finding:
    if fault_in_uti(trade.uti, trade.scheme):
        return stand_in(trade)
    why = "is settled on" if trade.is_settled else "has since moved to"
    message = (
        f"The input carries {uti}, but its trade {why} {trade.uti}. Put that one in or leave the "
        "UTI out."
    )
    return advised(
        error("uti-superseded", message), Advice("If the ledger is wrong, {}.", "settle")
    )


def never_reported(trade: TradeState, uti: str) -> Finding:
    message = (
        f"This error report carries {uti}, but the ledger knows no report of {trade.label} under "
        f"it. The trade has {trade.uti}."
    )
    return advised(
        error("uti-superseded", message),
        Advice("If that report was made without this ledger, {}.", "settle"),
        Advice("Then {} to give the trade its right UTI again.", command="ledger set"),
    )


UNSHARING = (
    Advice(
        "The other MATCHED answer mends that, once it is stamped. If none will come, as for a "
        "cancelled trade, put a UTI of its own into the wrong trade's document, such as the one "
        "that the other has left, and {}.",
        "settle",
    ),
    Advice("Or {} for that trade.", command="ledger set"),
)


def shared(trade: TradeState, uti: str, others: list[TradeState]) -> Finding:
    labels = "; ".join(other.label for other in others[:_NAMED_AT_MOST])
    message = f"{trade.label} shares the UTI {uti} with {labels}"
    if _is_hash_of(uti, [trade, *others]):
        message += ", as crossed clones do until both are settled"
    return advised(error("uti-duplicate", f"{message}."), *UNSHARING)


def _is_hash_of(uti: str, trades: list[TradeState]) -> bool:
    return any(split(trade.scheme, uti)[0] in trade.hashes for trade in trades)


def taken_in_book(trade: TradeState, others: list[TradeState]) -> Finding:
    message = (
        f"This is {trade.label} from another party's book, and in this party's book its UTI is "
        f"taken: {named(others)}. Agree on another UTI for one of the two."
    )
    advice = Advice("Put that UTI into its document, and {}.", "settle")
    return advised(error("uti-duplicate", message), advice)


def given_to_another(uti: str, others: list[TradeState], is_known: bool) -> Finding:
    message = (
        f"{uti} was given to another trade: {named(others)}. If this is that trade, send it under "
        "that very DocumentID or trade ID. If it is a trade of its own, correct or remove its UTI."
    )
    case = "two clones are crossed" if _is_hash_of(uti, others) else "the ledger is wrong"
    if is_known:
        advice = Advice(f"If {case}, {{}}.", "settle")
    elif all(other.is_void for other in others):
        advice = Advice("If it takes the void trade's place and is to keep that UTI, {}.", "settle")
    else:
        advice = Advice(f"If {case}, stamp it without the UTI and then {{}}.", command="ledger set")
    return advised(error("uti-duplicate", message), advice)


def changed_under_its_uti(trade: TradeState, statement: Statement) -> Finding:
    message = (
        f"{trade.label} has this UTI, but other parties or another trade date."
        f"{''.join(changes(trade.latest_pair or trade.first, statement))} If this is a trade of "
        "its own, as after a novation, remove its UTI."
    )
    advice = Advice("If it corrects that trade, {}: the UTI stays.", "if_changed", "same")
    return advised(error("uti-duplicate", message), advice)


def cancels_void(void: list[TradeState]) -> Finding:
    return warning("unknown-trade", f"This cancels {named(void)}, so nothing was noted.")


def cancels_unknown(notice: Notice) -> Finding:
    message = (
        f"The ledger has no DocumentID {quoted(notice.document_id or '')} of this sender yet. It "
        "keeps the cancellation for when that document comes."
    )
    return advised(warning("unknown-trade", message), OTHER_LEDGER)


def answers_unknown(notice: Notice, void: list[TradeState]) -> Finding:
    if void:
        message = f"This answers {named(void)}, which was struck out. Set the answer aside."
        return error("unknown-trade", message)
    document_id = quoted(notice.document_id or "")
    message = f"The ledger has no trade with DocumentID {document_id}. Stamp that one first."
    return advised(error("unknown-trade", message), OTHER_LEDGER)


def _unchanged(trade: TradeState, uti: str, why: str) -> Finding:
    own = f"keeps {trade.uti}" if trade.uti else "still awaits its UTI"
    return warning("other-uti", f"This answer {why} and carries {uti}. The trade {own}.")


def failed_with(trade: TradeState, uti: str) -> Finding:
    return _unchanged(trade, uti, "reports a failure")


def answered_void_trade(trade: TradeState, uti: str) -> Finding:
    found = _unchanged(trade, uti, "was stamped for a trade that is now void")
    return advised(found, Advice("If the counterparty has that UTI, {}.", "settle"))


def stand_in(trade: TradeState) -> Finding:
    message = (
        f"The ledger holds no real UTI for {trade.label}: {fault_in_uti(trade.uti, trade.scheme)}."
    )
    return advised(
        error("bad-value", message), Advice("{} with the right one.", command="ledger set")
    )


def not_iso(uti: str) -> Finding:
    return warning(
        "uti-form",
        f"{quoted(uti)} is not an LEI followed by up to 32 capitals and digits (ISO 23897), as "
        "EMIR asks of a new trade. Check that the trade repository takes it.",
    )


def doubtful_book(book: Book) -> Finding:
    message = (
        f"The LEI {book.owner.code} fails its check digits and is new to the ledger, so its trades "
        "would be numbered from 01 again. Look for a slip, such as a zero for an O."
    )
    advice = Advice("If it is right, put it in a party list and {}.", "parties")
    return advised(error("bad-value", message, path="sender"), advice)


def _other_pair(trade: TradeState, statement: Statement) -> str:
    before = trade.latest_pair or trade.first
    return f"{trade.label} is known with other parties.{''.join(changes(before, statement))}"


def party_changed(trade: TradeState, statement: Statement) -> Finding:
    return advised(
        error("party-changed", _other_pair(trade, statement)),
        Advice("If the party was booked wrongly, {}: the UTI stays.", "if_changed", "same"),
        Advice("After a novation, or if a placeholder is replaced, {}.", "if_changed", "new"),
    )


def party_changed_under_old_uti(trade: TradeState, statement: Statement) -> Finding:
    return advised(
        doubt("party-changed", f"{_other_pair(trade, statement)} It carries the trade's old UTI."),
        Advice("If the party was booked wrongly, {}: the UTI stays.", "if_changed", "same"),
        Advice("A novation needs a new UTI: take the old one out, and {}.", "if_changed", "new"),
    )


def party_and_uti_changed(trade: TradeState, statement: Statement) -> Finding:
    outcome = "It carries another UTI, so it is another trade."
    return warning("party-changed", f"{_other_pair(trade, statement)} {outcome}")


def lei_changed(code: str, lei: str, before: str, trade: TradeState) -> Finding:
    message = (
        f"The party list gives {quoted(code)} the LEI {lei}, but its earlier trade {trade.label} "
        f"has {before}. A wrong LEI gives a wrong UTI: check the list."
    )
    advice = Advice("If that trade was hashed with a wrong LEI, {}.", command="ledger void")
    return advised(doubt("lei-changed", message), replace(advice, value=f"#{trade.number}"))


def odd_uti(uti: str, channel: str | None = None) -> Finding:
    message = f"{quoted(uti)} has the form of no scheme's UTI, and the ledger does not know it."
    found = doubt("uti-form", f"{message} Check that it is the trade's UTI.", path="uti")
    return advised(found, if_own_reference(uti)) if channel == REMIT else found


def earlier_version_unseen(statement: Statement) -> Finding:
    message = (
        f"This is version {statement.version}, and the ledger has seen no earlier one. If that "
        "had a UTI or other terms, the counterparty has another UTI than this."
    )
    advice = "Stamp the first version before it, or put the trade's UTI in."
    known = Advice("If the ledger has the trade under another ID, {}.", "same_as", "ID")
    return advised(doubt("earlier-version-unseen", f"{message} {advice}"), known)


def report_of_cancelled(trade: TradeState) -> Finding:
    message = f"This is a new report of {trade.label}. Check that it should be reported."
    return doubt("trade-cancelled", message)


def needs_correction(former: list[str]) -> Finding:
    message = (
        f"The trade still stands reported under {' and '.join(former[:_NAMED_AT_MOST])}. Stamp an "
        "error report (action E) to withdraw that."
    )
    advice = Advice("If it was corrected elsewhere, {}.", command="ledger withdrawn")
    return advised(warning("needs-correction", message), advice)


def reported_otherwise(trade: TradeState, uti: str) -> Finding:
    return error(
        "uti-duplicate",
        f"{trade.label} stands reported under {uti} with other terms or another time. If this is "
        "another trade, remove its UTI. To correct that report, send an error record before it.",
    )


def may_need_acer_uti(trade: TradeState, former: str) -> Finding:
    return error(
        "ambiguous-trade",
        f"This report is for REMIT alone, and {trade.label} was reported under {former}, which has "
        f"ACER's form, before it got {trade.uti}. Put in the UTI that ACER knows.",
    )


def list_changed_scheme(trade: TradeState) -> Finding:
    message = (
        f"{trade.label} has the EFET UTI {trade.uti}, and the party list now gives its "
        "counterparty ACER's scheme."
    )
    return advised(
        error("ambiguous-trade", message),
        Advice("To keep that UTI, {}.", "scheme", trade.scheme),
        Advice("To give the trade ACER's identifier too, {}.", "scheme", REMIT_SCHEME),
    )


def void(trade: TradeState) -> Finding:
    message = f"This input belongs to {trade.label}, which was struck out."
    advice = Advice("To stamp it as a new trade, {}.", "if_changed", "new")
    return advised(error("trade-void", message), advice)


def awaited(generator: Generator) -> Finding:
    message = (
        f"{generator.party or 'Another party'} generates this trade's UTI "
        f"({generator.why}), and it has not come. A report cannot go without it: ask for "
        "it, and stamp this again."
    )
    return advised(
        error("uti-awaited", message),
        Advice("When their list comes, {}.", command="agree"),
        Advice("For a single UTI, {}.", command="ledger set"),
        to_compute(generator),
    )


def changed_since_preview(trades: Sequence[TradeState]) -> Finding:
    message = f"Since the preview this has changed: {named(trades)}. Nothing was recorded."
    return error("trade-changed", f"{message} Preview it again.")
