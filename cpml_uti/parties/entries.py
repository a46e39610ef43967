"""The party lists as a person sees them: one entry for each party, whatever rows it came from."""

from typing import NamedTuple

from cpml_uti.parties.codes import is_acer_code
from cpml_uti.parties.party_list import Parties


class PartyEntry(NamedTuple):
    """Blank is "not stated". `codes` are its EICs and its other codes, in order."""

    name: str = ""
    lei: str = ""
    acer_code: str = ""
    codes: tuple[str, ...] = ()
    emir_class: str = ""
    generates: str = ""
    scheme: str = ""
    layout: str = ""
    reports_for_us: str = ""

    @property
    def all_codes(self) -> tuple[str, ...]:
        """The main one first."""
        return tuple(filter(None, (self.lei, self.acer_code, *self.codes)))


def entries_of(parties: Parties) -> list[PartyEntry]:
    """In order of name."""
    found: dict[str, PartyEntry] = {}
    for main in parties.main_codes():
        lei, acer_code = parties.known_lei(main) or "", parties.known_acer_code(main) or ""
        name = parties.name(main) or ""
        # Only its name ties together the codes of a broker that has neither.
        key = main if lei or acer_code or not name else f"named {name}"
        codes = {code for code in parties.all_codes(main) if code != lei and not is_acer_code(code)}
        codes.update(found[key].codes if key in found else ())
        found[key] = PartyEntry(
            *(name, lei, acer_code, tuple(sorted(codes))),
            *(parties.emir_class(main) or "", parties.generates(main) or ""),
            *(parties.scheme(main) or "", parties.layout(main) or ""),
            " ".join(parties.reports_for_us(main)),
        )
    return sorted(found.values(), key=lambda one: (not one.name, one.name.casefold(), one))
