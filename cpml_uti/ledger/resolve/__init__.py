"""Which known trade an input is. The ledger never guesses: where it cannot tell, it refuses."""

from collections.abc import Callable

from cpml_uti.ledger import two_schemes
from cpml_uti.ledger.claims import Claim, Policy
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.resolve import (
    as_told,
    by_evidence,
    by_ids,
    by_likeness,
    by_reports,
    by_scheme,
    by_stamped_copy,
)
from cpml_uti.ledger.resolve.search import Resolution, Search

MATCHERS: tuple[Callable[[Search], Resolution | None], ...] = (
    # What the input names.
    by_scheme.under_its_scheme,
    by_ids.find_named_trade,
    by_reports.report_to_withdraw,
    by_ids.refuse_repeat_of_void_trade,
    by_reports.temporary_uti,
    as_told.trade_as_told,
    by_ids.named_trade_unless_party_changed,
    by_ids.carried_uti,
    # No known trade is named, but it may be one after all.
    by_ids.wait_for_beginning,
    by_likeness.refuse_if_unfit_to_begin,
    by_likeness.trade_id_used_again,
    by_likeness.trade_id_spelt_otherwise,
    by_stamped_copy.original_of_stamped_record,
    by_likeness.same_moment,
    by_likeness.row_of_either_side,
    by_evidence.known_by_evidence,
)


def resolve(claim: Claim, known: KnownTrades, policy: Policy) -> Resolution:
    """Ask the matchers in order, until one answers or raises Refused."""
    search = Search(claim, known, policy)
    for matcher in MATCHERS:
        if found := matcher(search):
            break
    else:
        found = search.wait() if search.may_wait else search.new()
    if found.kind == "wait" or found.reported_uti:
        return found
    if two_schemes.may_have_two(search.statement, known):
        found = by_scheme.with_other_scheme(search, found)
    if found.kind == "new" and search.is_change and not (claim.uti or found.other_side):
        by_likeness.refuse_unknown_change(search)
    return found
