"""An input whose IDs are unknown, and the trades that have not come by its channel.

It is linked if the evidence says so, and new if the evidence rules that out. docs/ledger.md has
these rules as a table.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from cpml_uti.ledger import days, messages, sides
from cpml_uti.ledger.events import Statement, is_later_version
from cpml_uti.ledger.id_numbers import keys_to_look_up
from cpml_uti.ledger.likeness import (
    are_of_one_kind,
    may_overlap,
    profile_of,
    same_pair,
    same_roles,
)
from cpml_uti.ledger.names import Names
from cpml_uti.ledger.resolve.search import Resolution, Search, visible
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice
from cpml_uti.model.trade import ECM, IMPORT
from cpml_uti.schemes.registry import are_of_clones

IF_SAME = Advice("To take the oldest with equal terms, {}.", "if_unsure", "same")
IF_NEW = Advice("If it is another trade, {}.", "if_unsure", "new")
ENOUGH_TO_NAME = 4
_OTHER_SIDE = "in the other party's book may be its other side"
_Unsure = tuple[str, list[TradeState]]


def known_by_evidence(search: Search) -> Resolution | None:
    statement, known = search.statement, search.known
    if search.prior_uti is not None:
        return _in_anothers_place(search)
    if not (
        statement.hash in known.by_hash
        or any(map(known.by_number_key.get, keys_to_look_up(statement)))
        or known.has_others_of_day(statement)
    ):
        return _wait_or_refuse(search, None, has_equal=False)
    names = Names(statement, known)
    numbered = [one for one in names.with_same_number() if _is_open(one, statement)]
    near = [trade for trade in numbered if _distance(trade, statement) <= 1]
    if not near and any(not names.both_have_ids(one) and one.latest_pair for one in numbered):
        names.are_numbers_trusted = False  # here one number stands for two trades
    hashed = _not_told_apart(search, names, known.by_hash.get(statement.hash, ()))
    equal = [trade for trade in hashed if trade.has_had_terms(statement)]
    own = [trade for trade in equal if trade.is_in_book(statement.book)]
    if len(own) == 1 and numbered == near == own and own[0].is_alive:  # the usual report
        return search.found(own[0])
    firm = [one for one in near if is_alike(one, statement) and names.is_number_firm(one)]
    own.sort(key=lambda trade: (trade not in numbered, trade.is_cancelled, trade.number))
    if search.policy.if_unsure == "new" and own and own[0] in near:
        # That answers the doubt about others with its number, and leaves the one with its terms.
        near = [one for one in near if one in own or is_alike(one, statement)]
    if trade := _linked(statement, names, firm, near, own):
        policy = search.policy
        if (
            policy.patience
            and policy.memory
            and trade not in numbered
            and names.is_asked_for_by_number(trade)
        ):  # its clone has the better claim
            policy.memory.waiting.add(_key_of_clones(statement))
            return search.wait()
        return search.found(trade)
    cases = _unsure(search, names, near, own, hashed)
    by_number = next(cases)
    side = None if firm or own else sides.with_terms(search.claim, known)
    if side and (clones := _clones_in_doubt(side, search)):
        return _wait_or_refuse(search, (_OTHER_SIDE, clones), has_equal=False)
    if side and by_number[1] in ([], [side]):
        return search.new(other_side=side)
    if search.policy.if_unsure == "same" and (own := [t for t in own if t in near] or own):
        trade = oldest(own)
        return search.found(trade, *[messages.chose_cancelled(trade)] * trade.is_cancelled)
    unsure = next((case for case in chain([by_number], cases) if case[1]), None)
    waiting = _wait_or_refuse(search, unsure, bool(own))
    return search.new(other_side=side) if side and not waiting else waiting


def _clones_in_doubt(side: TradeState, search: Search) -> list[TradeState]:
    """Clones are paired in order, which shows nothing while an earlier input is unsure of one."""
    memory, by_hash = search.policy.memory, search.known.by_hash
    if not (memory and memory.doubted):
        return []
    hashed = dict.fromkeys(trade for one in side.hashes for trade in by_hash[one])
    clones = [trade for trade in hashed if sides.is_other_side(trade, search.statement)]
    return clones if len(clones) > 1 and any(t.number in memory.doubted for t in clones) else []


def _in_anothers_place(search: Search) -> Resolution | None:
    """A person has said that it is not the trade that its ID names. It may still be known."""
    statement, known = search.statement, search.known
    names = Names(statement, known)
    equal = [
        trade
        for trade in _not_told_apart(search, names, known.by_hash.get(statement.hash, ()))
        if trade is not search.named
        and trade.is_alive
        and trade.is_in_book(statement.book)
        and trade.has_had_terms(statement)
        and not (names.both_have_ids(trade) or names.numbers_separate(trade))
    ]
    if equal:
        return search.found(oldest(equal))._replace(prior_uti=search.prior_uti)
    side = sides.with_terms(search.claim, known)
    return search.new(other_side=side) if side else None


def _linked(
    statement: Statement,
    names: Names,
    firm: list[TradeState],
    near: list[TradeState],
    equal: list[TradeState],
) -> TradeState | None:
    if firm:
        firm = [trade for trade in firm if trade.is_alive] or firm
        # A DocumentID's number does not overrule terms that are exactly another trade's.
        is_contradicted = equal and equal[0] not in firm and equal[0].is_alive
        is_sure = len(firm) == 1 and (names.both_have_ids(firm[0]) or not is_contradicted)
        return firm[0] if is_sure else None
    # Even a number that may be a mere counter casts doubt, if its trade may have been amended.
    rivals = (one for one in near if one not in equal)
    if any(names.is_number_firm(one) or _is_alike_in_delivery(one, statement) for one in rivals):
        return None
    trade = equal[0] if equal else None
    if trade is None or trade.is_cancelled or names.numbers_separate(trade):
        return None
    return None if names.both_have_ids(trade) and trade not in near else trade


def _unsure(
    search: Search,
    names: Names,
    near: list[TradeState],
    equal: list[TradeState],
    hashed: list[TradeState],
) -> Iterator[_Unsure]:
    """Why it may be a known trade after all, and which. Only the first with any is taken."""
    statement, known = search.statement, search.known
    is_first = not (is_later_version(statement) or search.is_change)
    yield (
        "has the same number in its ID",
        [
            trade
            for trade in near
            if (names.is_number_firm(trade) or are_of_one_kind(trade.latest, statement))
            and (trade.latest_pair or names.is_number_firm(trade) or not is_first)
            and (names.is_number_firm(trade) or _may_carry_for(search, trade))
        ],
    )
    yield "has these terms", equal
    yield "has this hash", [t for t in hashed if t.is_alive and t.is_in_book(statement.book)]
    day, channel = days.day_key(statement), days.CAME_BY[statement.channel]
    of_day = known.of_day(day, lambda reach: not (reach & channel or names.separate_all_of(reach)))
    alike = (
        trade
        for trade in of_day
        if _is_open(trade, statement)
        and _is_alike_in_delivery(trade, statement)
        and not (names.ids_separate(trade) or names.numbers_separate(trade))
        and _may_carry_for(search, trade)
    )
    yield "may be this one before or after an amendment", list(islice(alike, ENOUGH_TO_NAME))
    theirs = (
        trade
        # A file with both sides' records pairs them itself.
        for trade in (() if search.claim.other_side else sides.not_yet_shared(statement, known))
        if _is_alike_in_delivery(trade, statement) and _may_carry_for(search, trade)
    )
    yield _OTHER_SIDE, list(islice(theirs, ENOUGH_TO_NAME))


def _wait_or_refuse(search: Search, unsure: _Unsure | None, has_equal: bool) -> Resolution | None:
    statement, policy = search.statement, search.policy
    if unsure and policy.memory:
        policy.memory.doubted.update(trade.number for trade in unsure[1])
    if policy.patience and policy.memory:
        # Others may claim that trade. A clone must not pass one that waits, or they are crossed.
        clones = _key_of_clones(statement)
        if unsure or (statement.hash and clones in policy.memory.waiting):
            policy.memory.waiting.add(clones)
            return search.wait()
    if unsure is None or policy.if_unsure == "new":
        return None
    why, trades = unsure
    advice = [if_it_is(one, is_alone=len(trades) == 1) for one in trades[:ENOUGH_TO_NAME]]
    advice += [IF_SAME, IF_NEW] if has_equal else [IF_NEW]
    channels = {seen.channel for seen in chain([statement], trades[0].sightings.values())}
    if ECM in channels and not (statement.trade_id and trades[0].trade_id):
        text = "If your DocumentIDs hold the trade ID, {}, and stamp the confirmations again."
        advice.append(Advice(text, "trade_id_from"))
    changes = "".join(messages.changes(trades[0].latest_pair or trades[0].first, statement))
    message = f"The ledger cannot tell whether it knows this trade. A known one {why}"
    raise messages.refusal(
        "ambiguous-trade", f"{message}: {messages.named(trades)}.{changes}", *advice
    )


def _key_of_clones(statement: Statement) -> tuple[str | None, str | None]:
    return statement.book.name, statement.hash


def oldest(trades: list[TradeState]) -> TradeState:
    """A live one before a cancelled one."""
    return min(trades, key=lambda trade: (trade.is_cancelled, trade.number))


def if_it_is(trade: TradeState, is_alone: bool = True) -> Advice:
    """It names the trade in a way that is safe to paste into a shell."""
    name = trade.document_id or trade.trade_id or ""
    is_plain = re.fullmatch(r"\w[\w@.-]*", name, re.ASCII)
    which = "that trade" if is_alone else trade.label.replace("{}", "{ }")
    return Advice(f"If it is {which}, {{}}.", "same_as", name if is_plain else f"#{trade.number}")


def _is_open(trade: TradeState, statement: Statement) -> bool:
    return not trade.came_by(statement.channel) and trade.is_visible_to(statement)


def _not_told_apart(search: Search, names: Names, trades: Iterable[TradeState]) -> list[TradeState]:
    statement = search.statement
    return [
        trade
        for trade in visible([t for t in trades if t.first.channel != statement.channel], statement)
        if _is_open(trade, statement)
        and not names.ids_separate(trade)
        and _may_carry_for(search, trade)
    ]


def _may_carry_for(search: Search, trade: TradeState) -> bool:
    """The UTI in an input tells it from a trade that came with another, and from a clone."""
    if not (uti := search.claim.uti) or not trade.uti:
        return True
    return trade.has_issued_uti and not are_of_clones(trade.scheme, uti, trade.uti)


def _distance(trade: TradeState, statement: Statement) -> int:
    """In how many of the date, the parties and the kind they differ, as far as both state them."""
    latest, day = trade.latest_pair, trade.trade_date
    count = int(not are_of_one_kind(trade.latest, statement))
    count += bool(day and statement.trade_date and day != statement.trade_date)
    if latest and statement.names_parties and not same_roles(latest, statement):
        keeps_one = latest.buyer.is_same(statement.buyer) or latest.seller.is_same(statement.seller)
        count += 1 if keeps_one or same_pair(latest, statement) else 2
    return count


def is_alike(trade: TradeState, statement: Statement) -> bool:
    """Imported history states no product, so a later version of it is never sure."""
    if trade.first.channel == IMPORT and not trade.latest and is_later_version(statement):
        return False
    return bool(trade.latest_pair and statement.names_parties) and not _distance(trade, statement)


def _is_alike_in_delivery(trade: TradeState, statement: Statement) -> bool:
    ours, theirs = profile_of(statement), profile_of(trade.latest)
    return bool(ours and theirs and may_overlap(ours, theirs, trade.scheme)) and is_alike(
        trade, statement
    )
