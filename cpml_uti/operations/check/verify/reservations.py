"""What a right hash leaves open. Each reservation is a warning, and keeps a UTI from `match`."""

from collections.abc import Iterator
from dataclasses import replace

from cpml_uti.ledger.events import Generator
from cpml_uti.ledger.generator import BOTH, CLEARED, REASONS, generator_of
from cpml_uti.model.findings import Advice, Finding, advised, quoted, warning
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.operations.check.verify import forms
from cpml_uti.operations.reader import other_uti_carried
from cpml_uti.options.settings import Settings
from cpml_uti.parties.codes import is_lei
from cpml_uti.schemes.base import Parts, Pasted, Scheme
from cpml_uti.schemes.uti_forms import fault_in_uti

PREFIX, NUMBER, CARRIED = "unexpected-prefix", "unconfirmed-number", "other-uti"
_BY_LEDGER = Advice("If the trade is recorded, {} to compare it with the trade's own.", "ledger")
_IF_OURS = Advice("If this is your own document, {} to say which party you are.", "sender")
_IF_HASHED = (
    Advice("If both sides compute it, write both under generates in the party list."),
    Advice("If that holds for all your trades, {}.", "generator", "hash"),
)


class OurView:
    """Our side's view of inputs, which may be the counterparty's."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._parties = settings, settings.parties
        self._own_codes = {settings.parties.main_code(code) for code in settings.senders}
        columns = settings.parties.filled_columns
        self._has_rules = not columns.isdisjoint(("generates", "emir_class"))

    def is_own(self, trade: TradeInput) -> bool:
        """Where we are not named, a document is ours if another's UTI is checked against it."""
        if trade.channel == ROW:  # nothing in a table says who wrote it
            return False
        return self._is_us(trade.sender) if self._own_codes else self._settings.uti is not None

    def _is_us(self, code: str | None) -> bool:
        return self._parties.main_code(code or "") in self._own_codes

    def generator(self, trade: TradeInput, scheme: Scheme) -> Generator | None:
        """As when we issue the UTI, though the input be theirs."""
        if not scheme.has_lei_prefix:
            return None
        if (self._has_rules or self._own_codes) and (side := self._our_side(trade)):
            trade = replace(trade, owner=side)
        by = generator_of(trade, scheme, self._settings)
        # `generate` hashes a cleared row unless it is told whose the row is.
        is_nobodys = trade.channel == ROW and not self._own_codes
        return None if by and by.why == CLEARED and is_nobodys else by

    def _our_side(self, trade: TradeInput) -> str | None:
        """None where it is the input's own side, or cannot be told."""
        if trade.on_behalf_of or self._is_us(trade.sender):
            return None
        sides = [code for code in (trade.buyer, trade.seller) if code]
        if ours := next(filter(self._is_us, sides), None):
            return ours
        # The column `generates` speaks of others, so our own row has nothing there.
        if trade.sender and not self._parties.generates(trade.sender):
            return None
        return next((code for code in sides if not self._parties.generates(code)), None)


def prefix_expected(
    trade: TradeInput, scheme: Scheme, by: Generator | None, settings: Settings
) -> str | None:
    """None where a clearing house, venue or platform generates, and its LEI is not known."""
    if by is None or by.party == BOTH:
        return scheme.prefix(trade.key or {}, settings.prefix_choice)
    return by.party if by.party and is_lei(by.party) else None


def on_prefix(
    trade: TradeInput, scheme: Scheme, parts: Parts, by: Generator | None, expected: str | None
) -> Iterator[Finding]:
    if by and expected is None:
        message = f"The terms cannot show that the prefix is right: {REASONS[by.why]}."
        ask = "Compare it with the UTI that its issuer sent."
        yield advised(warning(PREFIX, f"{message} {ask}"), *_IF_HASHED)
    elif fault := scheme.fault_in_prefix(parts, trade.key or {}, expected or ""):
        if by is None or by.party == BOTH:
            message = f"{fault}. Both sides must report the same whole UTI."
            yield advised(warning(PREFIX, message), Advice("Agree on one, and {}.", "prefix"))
        else:
            message = f"{fault}. That party generates: {REASONS[by.why]}. Ask for its UTI."
            yield advised(warning(PREFIX, message), *_IF_HASHED)


def _ways_to_confirm(trade: TradeInput) -> tuple[Advice, ...]:
    return (_BY_LEDGER, _IF_OURS) if trade.uti and trade.channel != ROW else (_BY_LEDGER,)


def on_form(trade: TradeInput, parts: Parts) -> Iterator[Finding]:
    """This and the next are for a UTI that our own document does not carry."""
    if parts.form == "older":
        message = (
            "The UTI has the older form, with only a part of the LEI in front, and you would "
            "issue the whole LEI. Ask which UTI was reported."
        )
        yield advised(warning(PREFIX, message), *_ways_to_confirm(trade))


def on_number(trade: TradeInput, scheme: Scheme, parts: Parts) -> Iterator[Finding]:
    if parts.running_number != scheme.running_numbers[0]:
        message = (
            f"The running number {parts.running_number} is right only after earlier trades with "
            "the very same terms, and nothing here shows enough of them. Check it together with "
            "those trades, or ask the counterparty which they are."
        )
        yield advised(warning(NUMBER, message), *_ways_to_confirm(trade))


def carries(trade: TradeInput, theirs: Pasted) -> bool:
    return trade.uti in (theirs.tidy, theirs.written)


def on_uti_carried(
    trade: TradeInput, scheme: Scheme, theirs: Pasted
) -> tuple[list[Finding], list[Finding]]:
    """The reservations and the mere remarks, where the input has another UTI than the given one.

    A stand-in, or the trade's identifier under the other scheme, does not contradict it.
    """
    if carries(trade, theirs) and not trade.uti_fault:
        return [], []
    findings = list(other_uti_carried(trade, theirs.tidy))
    if not trade.uti:
        return findings, []
    other = forms.hashed_scheme_of(trade.uti)
    is_no_rival = (
        other.has_lei_prefix != scheme.has_lei_prefix if other else fault_in_uti(trade.uti)
    )
    return ([], findings) if is_no_rival else (findings, [])


def on_spelling(theirs: Pasted) -> Iterator[Finding]:
    is_older = theirs.parts and theirs.parts.form == "older"
    if (theirs.written.upper() if is_older else theirs.written) != theirs.tidy:
        how = "without spaces and in capitals" if theirs.tidy.isupper() else "without spaces"
        message = f"The UTI is written {quoted(theirs.written)}, and was compared {how}."
        yield warning("uti-form", f"{message} Report it only in that form.")
