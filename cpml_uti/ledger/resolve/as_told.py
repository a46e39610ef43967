"""The trade that a person names for one input."""

from cpml_uti.ledger import messages, sides
from cpml_uti.ledger.likeness import are_of_one_kind
from cpml_uti.ledger.messages import refusal
from cpml_uti.ledger.resolve.search import Resolution, Search, visible
from cpml_uti.model.findings import Advice, quoted


def trade_as_told(search: Search) -> Resolution | None:
    statement, name = search.statement, search.policy.same_as
    if not name:
        return None
    told, own = search.known.told[name], search.named
    if own and (own in told or own.other_side in told or own.under_other_scheme in told):
        return None
    if own:
        message = f"The input's own IDs name {messages.named([own])}, and not {quoted(name)}."
        advice = Advice("If those are one trade, {} for the wrong one.", command="ledger void")
        raise refusal("ambiguous-trade", message, advice)
    ours = [trade for trade in visible(told, statement) if trade.is_in_book(statement.book)]
    theirs = [trade for trade in told if sides.is_other_side(trade, statement)]
    found = ours or theirs or visible(told, statement)
    if not found and search.policy.patience:  # that trade may begin in this very run
        return search.wait()
    if not found:
        message = (
            f"{quoted(name)} names no trade of this sender, scheme and usage that is not void."
        )
        raise refusal("unknown-trade", message, Advice("{} to find it.", command="ledger list"))
    if len(found) > 1:
        listed = "; ".join(f"#{trade.number} for {messages.named([trade])}" for trade in found[:9])
        raise refusal("ambiguous-trade", f"{quoted(name)} fits several trades. Give {listed}.")
    (trade,) = found
    if not are_of_one_kind(trade.latest, statement) and search.policy.if_changed != "same":
        message = f"{trade.label} has another product or transaction type. Check the ID."
        raise refusal(
            "ambiguous-trade", message, Advice("If it is right, {} too.", "if_changed", "same")
        )
    return search.found(trade) if ours or not theirs else search.new(other_side=trade)
