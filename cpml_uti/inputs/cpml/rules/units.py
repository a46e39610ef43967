"""The units of capacity and volume that convert into one another exactly."""

from math import gcd

from cpml_uti.model.caches import remembered
from cpml_uti.model.clock import HOUR
from cpml_uti.model.decimals import Unknown

PER_DAY = "PerDay"

_POWER = {"KW": "KWh", "MW": "MWh", "GW": "GWh"}
# Between families the factor depends on the contract: a therm has more than one size in kWh.
_FAMILIES = (
    {"KWh": 36, "MWh": 36_000, "GWh": 36_000_000, "MJ": 10, "100MJ": 1000, "GJ": 10_000},
    {"BTU": 1, "Therm": 100_000, "DTH": 1_000_000, "MMBTU": 1_000_000},
    {"M3": 1, "MCM": 1_000_000},
)


@remembered(256)
def factor(capacity_unit: str, volume_unit: str) -> tuple[int, int]:
    """The volume of one unit of capacity in a second, or in a day if it is per day: a fraction."""
    if capacity_unit in _POWER:
        unit, steps = _POWER[capacity_unit], HOUR
    elif capacity_unit.endswith(PER_DAY):
        unit, steps = capacity_unit.removesuffix(PER_DAY), 1
    else:
        raise Unknown
    if unit and unit == volume_unit:
        return 1, steps
    for sizes in _FAMILIES:
        if unit in sizes and volume_unit in sizes:
            above, below = sizes[unit], sizes[volume_unit] * steps
            return above // gcd(above, below), below // gcd(above, below)
    raise Unknown
