"""One UTI of a counterparty's, and whether the terms beside it are a trade's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from cpml_uti.ledger.events import Statement
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.main_terms import MainTerms, contradictions, main_terms
from cpml_uti.ledger.state import TradeState
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named


@dataclass(eq=False, kw_only=True)
class Entry:
    """A row, or a trade of a document. It states `terms`, which are key fields, or a `recap`.

    Unless it `is_whole`, its `hash` may lack some.
    """

    uti: str
    scheme: str
    usage: str
    hash: str | None
    terms: Mapping[str, str]
    is_whole: bool
    amounts: Sequence[str] | None
    recap: MainTerms | None
    time: int | None
    our_id: str | None
    their_id: str | None
    document_id: str | None
    sha256: str | None
    is_execution: bool
    parties: Parties
    # What pairing finds.
    trade: TradeState | None = None
    ever_had_by: Sequence[TradeState] = ()
    """Every trade that had this UTI before the run, whatever its counterparty."""
    holders: Sequence[TradeState] = ()
    """Our trades with the party that have this UTI now."""
    same_as: "Entry | None" = None
    """An earlier entry with this UTI."""
    is_contested: bool = False
    """The list gives its UTI to another trade too, and the ledger does not know which is right."""
    clones: int = 0
    """How many trades or entries had these terms, if only their order paired it."""
    passed_over: Sequence[TradeState] = ()
    """Those that fit an entry with no trade, but could not take it."""

    @cached_property
    def main(self) -> MainTerms:
        return (
            main_terms(self.scheme, self.terms, self.amounts) if self.recap is None else self.recap
        )

    @property
    def stated(self) -> tuple[object, ...]:
        """Equal for clones."""
        terms = (self.recap or self.terms).items()
        return self.scheme, self.usage, self.hash, self.is_whole, *terms

    def has_other_ids_than(self, first: "Entry") -> bool:
        ids = [(self.their_id, first.their_id), (self.our_id, first.our_id)]
        return any(one and other and one != other for one, other in ids)

    def differences(self, statement: Statement) -> dict[str, tuple[str, str]]:
        """By term, our value and theirs."""
        if not self._has_key_of(statement.book.scheme):
            return contradictions(self.main, statement, self.parties)
        ours, fields = terms_of(statement), scheme_named(self.scheme).key_fields
        return {
            name: (ours[name], theirs)
            for name, theirs in self.terms.items()
            if name in ours
            and theirs != ours[name]
            and fields[name].kind != "flag"
            and not (fields[name].kind == "number" and _is_same_number(ours[name], theirs))
        }

    def _has_key_of(self, scheme: str) -> bool:
        return self.recap is None and scheme == self.scheme

    def fits(self, trade: TradeState) -> bool:
        """Whether the trade has had these terms. What a side leaves out contradicts nothing."""
        if self.hash in trade.hashes:
            return not self._differs_in_amount(trade)
        if not trade.hashes:
            return True
        if self.is_whole and self._has_key_of(trade.scheme):  # release 2 hashed `power` as it came
            key_data = scheme_named(self.scheme).join(self.terms).casefold()
            return any((one.key_data or "").casefold() == key_data for one in versions_of(trade))
        return not all(map(self.differences, versions_of(trade)))

    def fits_now(self, trade: TradeState) -> bool:
        """And not only before an amendment."""
        latest = trade.latest
        is_other_hash = latest and self.hash in trade.hashes and self.hash != latest.hash
        return bool(latest and not is_other_hash and not self.differences(latest))

    def _differs_in_amount(self, trade: TradeState) -> bool:
        """A weak hash is equal for 10 MW and 20 MW. Amounts in other units are left to the hash."""
        scheme = scheme_named(self.scheme)
        if scheme.cut_amounts:  # they are hashed as they are kept
            return False
        versions = [statement for statement in versions_of(trade) if statement.hash == self.hash]
        if scheme.join(self.terms) == versions[0].key_data:
            return False  # the ledger may know the amounts only as they are hashed
        return all(
            statement.values
            and {scheme.key_fields[n].kind for n in self.differences(statement)} == {"number"}
            for statement in versions
        )


def _is_same_number(one: str, other: str) -> bool:
    return bool(one and other) and Decimal(one) == Decimal(other)


def versions_of(trade: TradeState) -> list[Statement]:
    return [statement for statement in trade.statements if statement.hash]


def are_clones(one: TradeState, other: TradeState) -> bool:
    return not set(one.hashes).isdisjoint(other.hashes)
