"""The days, times and parties that a person types, as the ledger holds them."""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, date, datetime, time

from cpml_uti.ledger.events import is_storable
from cpml_uti.model.findings import Advice, Refused, SetupError, either, quoted
from cpml_uti.parties.party_list import Parties


def day_of(setting: str, day: date | str) -> str:
    try:
        return (day if isinstance(day, date) else date.fromisoformat(day)).isoformat()[:10]
    except ValueError:
        problem = f"takes a day as YYYY-MM-DD, not {quoted(str(day))}."
        raise SetupError(problem, setting=setting) from None


def days_of(
    day: date | str | None, since: date | str | None, until: date | str | None
) -> tuple[str, str] | None:
    """The first and the last trade date to list, or None for all."""
    if since is None and until is None:
        return None if day is None else (day_of("date", day), day_of("date", day))
    if day is not None:
        one_day = Advice("For one day, {}.", "date")
        raise SetupError("", one_day, Advice("For several, {}, but not both.", "since"))
    first = day_of("since", date.min if since is None else since)
    last = day_of("until", date.max if until is None else until)
    if first > last:
        raise SetupError(f"{first} is after the last day, {last}. Swap them.", setting="since")
    return first, last


def moment_of(setting: str, given: date | str, *, is_end: bool = False) -> datetime:
    """A day counts whole, and a time with no offset is UTC."""
    try:
        if isinstance(given, str):
            is_day = len(given.strip()) <= len("YYYY-MM-DD")
            given = (date if is_day else datetime).fromisoformat(given.strip())
        if not isinstance(given, datetime):
            given = datetime.combine(given, time.max if is_end else time.min)
        return given.astimezone(UTC) if given.tzinfo else given.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        problem = f"takes a day or a time such as 2026-03-02T14:30Z, not {quoted(str(given))}."
        raise SetupError(problem, setting=setting) from None


def several(given: str | Collection[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def chosen(setting: str, given: str | Collection[str], choices: Sequence[str]) -> list[str]:
    if unknown := set(several(given)).difference(choices):
        problem = f"takes {', '.join(choices)}, not {quoted(min(unknown))}."
        raise SetupError(problem, setting=setting)
    return several(given)


def codes_of(party: str | None, parties: Parties, setting: str = "party") -> set[str]:
    """Every way in which the ledger may name the party, given a code or its listed name."""
    if party is None:
        return set()
    code = party.strip()
    if not code or not is_storable(code):
        raise SetupError(f"takes an LEI or another code, not {quoted(party)}.", setting=setting)
    if not parties.is_listed(code):
        try:
            code = code.upper() if parties.is_listed(code.upper()) else parties.named(code) or code
        except Refused as refusal:
            raise SetupError(refusal.findings[0].message) from None
    if (
        not parties.is_listed(code)
        and not code.isupper()
        and (near := parties.with_name_part(code))
    ):
        meant = either(quoted(parties.name(one) or one) for one in near[:5])
        raise SetupError(f"takes a whole name, such as {meant}.", setting=setting)
    return with_other_codes({code, code.upper(), as_pasted(code)}, parties)


def codes_of_senders(senders: Iterable[str] | None, parties: Parties) -> set[str]:
    return {code for sender in senders or () for code in codes_of(sender, parties, "sender")}


def with_other_codes(codes: Iterable[str], parties: Parties) -> set[str]:
    return {
        one for code in codes for one in (code, parties.main_code(code), *parties.all_codes(code))
    }


def as_pasted(text: str) -> str:
    """In capitals, without the spaces and invisible marks that come along when one pastes."""
    return "".join(filter(str.isprintable, "".join(text.split()))).upper()
