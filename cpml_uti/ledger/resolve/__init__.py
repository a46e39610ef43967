"""Which known trade an input is. The ledger never guesses: where it cannot tell, it refuses."""

from collections.abc import Callable

from cpml_uti.ledger.claims import Claim, Policy
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.resolve import by_ids, by_likeness, by_reports, by_stamped_copy
from cpml_uti.ledger.resolve.search import Resolution, Search

MATCHERS: tuple[Callable[[Search], Resolution | None], ...] = (
    # What the input names.
    by_reports.under_acer_if_filed_so,
    by_ids.find_named_trade,
    by_reports.report_to_withdraw,
    by_ids.refuse_repeat_of_void_trade,
    by_reports.temporary_uti,
    by_ids.named_trade_unless_party_changed,
    by_ids.carried_uti,
    # No known trade is named.
    by_ids.wait_for_beginning,
    by_ids.new_with_its_own_uti,
    # It needs a new UTI, unless it is a known trade after all.
    by_likeness.refuse_if_unfit_to_begin,
    by_likeness.trade_id_used_again,
    by_likeness.new_as_told,
    by_stamped_copy.original_of_stamped_record,
    by_likeness.same_moment,
    by_likeness.trade_id_with_other_zeros,
    by_likeness.same_terms_by_another_channel,
)


def resolve(claim: Claim, known: KnownTrades, policy: Policy) -> Resolution:
    """Ask the matchers in order, until one answers or raises Refused."""
    search = Search(claim, known, policy)
    for matcher in MATCHERS:
        if resolution := matcher(search):
            return resolution
    return by_likeness.new_unless_a_change(search)
