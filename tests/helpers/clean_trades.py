"""Seeded forwards as a desk trades them: days to years, base, peak and gas, in several units."""

import random
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.helpers.builders import ALDER, BIRCH, CEDAR

_ZONES = {"DE": "Europe/Berlin", "PL": "Europe/Warsaw", "GB": "Europe/London"}


class _Product(NamedTuple):
    commodity: str
    market: str
    currency: str
    units: tuple[str, str]
    """Of the capacity and of the volume."""
    capacities: tuple[int, ...]
    prices: tuple[float, float]
    first_hour: int = 0
    is_peak: bool = False


_MW, _KW = ("MW", "MWh"), ("KW", "KWh")
_PRODUCTS = (
    _Product("Power", "DE", "EUR", _MW, (1, 5, 10, 25), (20, 180)),
    _Product("Power", "DE", "EUR", _MW, (1, 5, 10, 25), (30, 220), 8, is_peak=True),
    _Product("Power", "DE", "EUR", _KW, (100, 1000, 5000), (0.02, 0.18)),
    _Product("Power", "PL", "PLN", _MW, (1, 5, 10), (200, 900)),
    _Product("Power", "GB", "GBP", _MW, (5, 10, 20), (40, 150), -1),
    _Product("Gas", "DE", "EUR", _MW, (1, 10, 30), (8, 90), 6),
    _Product("Gas", "DE", "EUR", _KW, (500, 10_000, 30_000), (0.008, 0.09), 6),
    _Product("Gas", "GB", "GBP", ("ThermPerDay", "Therm"), (1000, 25_000), (0.2, 2.5), 5),
)


def _days(chance, traded):
    """The first day of delivery, and the day after the last."""
    monday = traded + timedelta(7 - traded.weekday())
    months = chance.choice((1, 1, 3, 6, 12))
    first = (traded.year * 12 + traded.month - 1) // months * months + months
    starts = [date(n // 12, n % 12 + 1, 1) for n in (first, first + months)]
    tomorrow = traded + timedelta(1)
    rest_of_month = (tomorrow.replace(day=28) + timedelta(4)).replace(day=1)
    short = [
        (tomorrow, tomorrow + timedelta(1)),
        (monday - timedelta(2), monday),
        (monday, monday + timedelta(7)),
        (tomorrow, rest_of_month),
    ]
    return chance.choice([*short, starts, starts, starts])


def _intervals(product, first, after):
    def at(day, hour):
        return datetime.combine(day, time()) + timedelta(hours=hour)

    if not product.is_peak:
        return [(at(first, product.first_hour), at(after, product.first_hour))]
    days = (first + timedelta(n) for n in range((after - first).days))
    return [(at(day, 8), at(day, 20)) for day in days if day.weekday() < 5]


def _length(product, start, end):
    if product.units[0].endswith("PerDay"):
        return (end - start).days
    zone = ZoneInfo(_ZONES[product.market])
    start, end = (moment.replace(tzinfo=zone).astimezone(UTC) for moment in (start, end))
    return (end - start) // timedelta(hours=1)


class Forward(NamedTuple):
    document: bytes
    """Alder's confirmation."""
    product: _Product
    traded: date
    first_day: date
    last_day: date
    buyer: str
    seller: str
    capacity: int
    price: Decimal
    volume: int


def forwards(seed, places=2):
    """Without end. `places` are those of a price per MWh or of one in pence."""
    chance = random.Random(seed)
    for number in count():
        product = chance.choice(_PRODUCTS)
        traded = date(2024, 1, 1) + timedelta(chance.randrange(730))
        first, after = _days(chance, traded)
        if not (intervals := _intervals(product, first, after)):
            continue
        capacity = chance.choice(product.capacities)
        more = {"KWh": 3, "Therm": 2}.get(product.units[1], 0)
        price = Decimal(f"{chance.uniform(*product.prices):.{places + more}f}")
        volume = capacity * sum(_length(product, *one) for one in intervals)
        other = chance.choice((BIRCH, CEDAR))
        buyer, seller = chance.sample((ALDER, other), 2)
        rows = "".join(
            "<TimeIntervalQuantity>"
            f"<DeliveryStartDateAndTime>{start.isoformat()}</DeliveryStartDateAndTime>"
            f"<DeliveryEndDateAndTime>{end.isoformat()}</DeliveryEndDateAndTime>"
            f"<ContractCapacity>{capacity}</ContractCapacity><Price>{price}</Price>"
            "</TimeIntervalQuantity>"
            for start, end in intervals
        )
        document = (
            '<TradeConfirmation SchemaVersion="4" SchemaRelease="2">'
            f"<DocumentID>CLEAN_{number}</DocumentID><DocumentUsage>Live</DocumentUsage>"
            f"<SenderID>{ALDER}</SenderID><ReceiverID>{other}</ReceiverID>"
            "<ReceiverRole>Trader</ReceiverRole><DocumentVersion>1</DocumentVersion>"
            f"<Market>{product.market}</Market><Commodity>{product.commodity}</Commodity>"
            f"<TransactionType>FOR</TransactionType><BuyerParty>{buyer}</BuyerParty>"
            f"<SellerParty>{seller}</SellerParty><Agreement>EFET</Agreement>"
            f"<Currency>{product.currency}</Currency><TotalVolume>{volume}</TotalVolume>"
            f"<TotalVolumeUnit>{product.units[1]}</TotalVolumeUnit><TradeDate>{traded}</TradeDate>"
            f"<CapacityUnit>{product.units[0]}</CapacityUnit>"
            f"<PriceUnit><Currency>{product.currency}</Currency>"
            f"<CapacityUnit>{product.units[1]}</CapacityUnit></PriceUnit>"
            f"<TimeIntervalQuantities>{rows}</TimeIntervalQuantities>"
            f"<TotalContractValue>{volume * price}</TotalContractValue></TradeConfirmation>"
        )
        days = traded, first, after - timedelta(1)
        yield Forward(document.encode(), product, *days, buyer, seller, capacity, price, volume)
