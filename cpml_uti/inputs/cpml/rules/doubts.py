"""Which broken rules put the UTI in doubt: those that concern a value which the scheme hashes."""

from itertools import chain

from cpml_uti.inputs.cpml.rules.delivery import BOUND_TAGS
from cpml_uti.inputs.cpml.rules.totals import ContractValue
from cpml_uti.inputs.xml.elements import Breach, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.inputs.xml.times import is_day_end

_BOUNDS = tuple(chain(*BOUND_TAGS))
# A rule names one element, but the fault may just as well lie in these.
_OR_ELSE = {
    "TotalVolume": ("ContractCapacity",),
    "TotalContractValue": ("Price",),
    **dict.fromkeys(("ContractCapacity", "DeliveryPeriodNotionalQuantity"), ("TotalVolume",)),
    **dict.fromkeys(_BOUNDS, _BOUNDS),
    **dict.fromkeys(("DeliveryPeriodStartDate", "DeliveryPeriodEndDate"), ("EffectiveDate",)),
    **dict.fromkeys(("FixedPricePayer", "OptionWriter", "OptionHolder"), ("BuyerParty",)),
}


class Doubts:
    def __init__(self, mapped: MappedFields, value: ContractValue | None) -> None:
        self._mapped = mapped
        self._hashed = {element.tag for element in mapped.elements.values()}
        # A contract value that fits the intervals bears out their capacities.
        fits = value and value.stated and value.fits(value.scales)
        self._borne_out = {"ContractCapacity"} if fits else set()

    def __contains__(self, breach: Breach) -> bool:
        element, code, _ = breach
        if code == "section-use":  # the type decides where every key field comes from
            return True
        if code == "leg-order" or (code == "date-risk" and is_day_end(text_of(element))):
            return False
        if code == "check-digit":
            return not self._is_converted(text_of(element))
        if code == "party-role" and element.tag == "BuyerParty":  # the order of the two codes
            return not self._mapped.table.sort_parties
        suspects = set(_OR_ELSE.get(str(element.tag), ())) - self._borne_out
        return element.tag in self._hashed or not suspects.isdisjoint(self._hashed)

    def _is_converted(self, code: str) -> bool:
        """Whether the party list gives another code, which is hashed in its place."""
        mapped = self._mapped
        return any(
            mapped.code(party) == code and mapped.values.get(party, code) != code
            for party in ("buyer", "seller")
        )
