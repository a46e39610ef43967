"""A busy day against the broker's: every break found, no false pair, and time against size."""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from statistics import mean, median
from time import perf_counter
from zoneinfo import ZoneInfo

from benchmarks import corpus
from benchmarks.measuring import PRODUCT, report, stamping

FEW, MANY, MIXED = 1_000, 10_000, 20_000

US = "ZZZ900ALDER000000015"
COUNTERPARTIES = (
    "ZZZ700BIRCH000000063",
    "ZZZ500CEDAR000000090",
    "ZZZ300LARCH000000053",
    "ZZZ100ROWAN000000095",
)
_AREAS = {"DE": "10YDE-RWENET---I", "FR": "10YFR-RTE------C", "NL": "10YNL----------L"}
_MONTHS = [datetime(2026 + month // 12, month % 12 + 1, 1) for month in range(3, 25)]
# Three months, three quarters and a year.
_DELIVERIES = [(0, 1), (1, 2), (2, 3), (0, 3), (3, 6), (6, 9), (9, 21)]
_MARKET_ZONE = ZoneInfo("Europe/Berlin")


@dataclass(frozen=True)
class Forward:
    """Base or peak power, with totals that follow from its terms."""

    buyer: str = US
    seller: str = COUNTERPARTIES[0]
    date: str = "2026-03-02"
    market: str = "DE"
    area: str = _AREAS["DE"]
    start: datetime = _MONTHS[0]
    end: datetime = _MONTHS[1]
    capacity: int = 10
    price: Decimal = Decimal("80.15")
    currency: str = "EUR"
    load: str = "Base"

    def intervals(self) -> list[tuple[datetime, datetime]]:
        if self.load == "Base":
            return [(self.start, self.end)]
        days = (self.start + timedelta(n) for n in range((self.end - self.start).days))
        return [(day.replace(hour=8), day.replace(hour=20)) for day in days if day.weekday() < 5]

    def xml(
        self, id: str, *, broker: bool = False, second: int | None = None, version: int = 1
    ) -> str:
        """Our confirmation or the broker's. `second` is the trade time, from midnight."""
        volume = self.capacity * sum(_hours(*interval) for interval in self.intervals())
        intervals = "".join(
            "<TimeIntervalQuantity>"
            f"<DeliveryStartDateAndTime>{start.isoformat()}</DeliveryStartDateAndTime>"
            f"<DeliveryEndDateAndTime>{end.isoformat()}</DeliveryEndDateAndTime>"
            f"<ContractCapacity>{self.capacity}</ContractCapacity><Price>{self.price}</Price>"
            "</TimeIntervalQuantity>"
            for start, end in self.intervals()
        )
        # Many systems call all power Custom, and leave the rest to the hours.
        load = "Custom" if self.load == "Peak" and self.capacity % 2 else self.load
        root = "BrokerConfirmation" if broker else "TradeConfirmation"
        other = self.seller if self.buyer == US else self.buyer
        sender, receiver = ("OAKBR", US) if broker else (US, other)
        agents = (
            "<Agents><Agent><AgentType>Broker</AgentType><Broker><BrokerID>OAKBR</BrokerID>"
            "</Broker></Agent></Agents>"
        )
        time = f"<TradeTime>{(datetime.min + timedelta(seconds=second or 0)).time()}</TradeTime>"
        return (
            f'<{root} SchemaVersion="4" SchemaRelease="2"><DocumentID>{id}</DocumentID>'
            f"<DocumentUsage>Test</DocumentUsage><SenderID>{sender}</SenderID>"
            f"<ReceiverID>{receiver}</ReceiverID><ReceiverRole>Trader</ReceiverRole>"
            f"<DocumentVersion>{version}</DocumentVersion><Market>{self.market}</Market>"
            "<Commodity>Power</Commodity><TransactionType>FOR</TransactionType>"
            f"<DeliveryPointArea>{self.area}</DeliveryPointArea>"
            f"<BuyerParty>{self.buyer}</BuyerParty><SellerParty>{self.seller}</SellerParty>"
            f"<LoadType>{load}</LoadType><Agreement>EFET</Agreement>"
            f"<Currency>{self.currency}</Currency><TotalVolume>{volume}</TotalVolume>"
            f"<TotalVolumeUnit>MWh</TotalVolumeUnit><TradeDate>{self.date}</TradeDate>"
            f"<CapacityUnit>MW</CapacityUnit><PriceUnit><Currency>{self.currency}</Currency>"
            "<CapacityUnit>MWh</CapacityUnit></PriceUnit>"
            f"<TimeIntervalQuantities>{intervals}</TimeIntervalQuantities>"
            f"<TotalContractValue>{abs(volume * self.price)}</TotalContractValue>"
            f"{'' if broker else agents}{'' if second is None else time}</{root}>"
        )


def _hours(start: datetime, end: datetime) -> int:
    start, end = (time.replace(tzinfo=_MARKET_ZONE).astimezone(UTC) for time in (start, end))
    return (end - start) // timedelta(hours=1)


@dataclass(frozen=True)
class Truth:
    """One trade as each side booked it, and the field that the broker has wrong."""

    ours: Forward | None
    theirs: Forward | None
    field: str | None = None


def _trade(chance: random.Random) -> Forward:
    """Few parties, products and lot sizes, so most trades have many look-alikes."""
    buyer, seller = chance.sample([US, chance.choice(COUNTERPARTIES)], 2)
    market, area = chance.choice(list(_AREAS.items()))
    first, last = chance.choice(_DELIVERIES)
    cents = 7000 + 150 * first + 40 * last + 600 * list(_AREAS).index(market)
    return Forward(
        buyer,
        seller,
        market=market,
        area=area,
        start=_MONTHS[first],
        end=_MONTHS[last],
        capacity=chance.choice([1, 2, 3, 5, 10, 15, 20, 25, 30, 50]),
        price=Decimal(cents + chance.randrange(-300, 300)).scaleb(-2),
    )


def _slip(trade: Forward, chance: random.Random, has_peak: bool) -> Truth:
    role = "seller" if trade.buyer == US else "buyer"
    wrong_party = chance.choice([lei for lei in COUNTERPARTIES if lei != getattr(trade, role)])
    # A shift of three days always gains or loses a weekday.
    shift = timedelta(3 if trade.load == "Peak" else 1)
    wrong_load = [("load_type", {"load": "Base" if trade.load == "Peak" else "Peak"})]
    next_day = (datetime.fromisoformat(trade.date) + timedelta(1)).date().isoformat()
    field, change = chance.choice(
        [
            ("price", {"price": trade.price + Decimal(chance.choice(["0.01", "-0.5", "9"]))}),
            ("total_volume", {"capacity": trade.capacity + 5}),
            (role, {role: wrong_party}),
            ("buyer", {"buyer": trade.seller, "seller": trade.buyer}),
            ("trade_date", {"date": next_day}),
            ("effective_date", {"start": trade.start + shift}),
            ("maturity_date", {"end": trade.end - shift}),
            ("currency", {"currency": "CHF"}),
            ("delivery_point_area", {"area": "10YDE-EON------1"}),
            *(3 * wrong_load if has_peak else ()),
        ]
    )
    return Truth(trade, replace(trade, **change), field)


def trade_time(truth: Truth, taken: dict[object, list[int]], chance: random.Random) -> int:
    """Two breaks in one product are two minutes or more apart.

    Otherwise two missing trades could be, to the letter, one trade with one wrong field.
    """
    trade = truth.ours or truth.theirs
    is_break = truth.ours != truth.theirs
    others = taken.setdefault((trade.market, trade.start, trade.end), []) if is_break else []
    while True:
        second = chance.randrange(8 * 3600, 18 * 3600)
        if all(abs(second - other) >= 120 for other in others):
            others.append(second)
            return second


def day_of(
    count: int, chance: random.Random, *, has_peak: bool = False, date: str = Forward.date
) -> list[Truth]:
    """`count` trades a side: 2% changed in one field, and 1% missing from the other side.

    With `has_peak`, every third is peak power.
    """
    trades = [
        replace(_trade(chance), date=date, load="Peak" if has_peak and n % 3 == 0 else "Base")
        for n in range(count + count // 100)
    ]
    share = count // 100
    return [
        *(Truth(trade, None) for trade in trades[:share]),
        *(Truth(None, trade) for trade in trades[share : 2 * share]),
        *(_slip(trade, chance, has_peak) for trade in trades[2 * share : 4 * share]),
        *(Truth(trade, trade) for trade in trades[4 * share :]),
    ]


def write_day(folder: Path, count: int, *, seed: int = 0, timed: bool = True) -> list[Truth]:
    chance = random.Random(seed)
    truths = day_of(count, chance)
    for side in ("ours", "theirs"):
        (folder / side).mkdir(parents=True)
    times_of_breaks: dict[object, list[int]] = {}
    for number, truth in enumerate(truths):
        struck = trade_time(truth, times_of_breaks, chance)
        for side, trade, delay in (("ours", truth.ours, 20), ("theirs", truth.theirs, 0)):
            if trade:
                # Neither the order of the files nor their IDs give the pairs away.
                id = f"{chance.getrandbits(64):016x}"
                second = struck + chance.randint(0, delay) if timed else None
                xml = trade.xml(id, broker=side == "theirs", second=second)
                (folder / side / f"{id}-{number}.xml").write_text(xml)
    return truths


def mistakes(truths: list[Truth], records: list[dict]) -> tuple[int, int]:
    """Breaks that were not found with their field, and false pairs.

    Trades with the same terms may stand in for each other.
    """
    missed = Counter(truth for truth in truths if truth.ours != truth.theirs)
    false_pairs = 0
    for record in records:
        ours = record["ours"] and truths[int(Path(record["ours"]).stem[17:])].ours
        theirs = record["theirs"] and truths[int(Path(record["theirs"]).stem[17:])].theirs
        if ours == theirs and record["status"] == "matched":
            continue
        fields = [found["field"] for found in record["differences"]] or [None]
        found = [
            Truth(ours, theirs, field) for field in fields if missed[Truth(ours, theirs, field)]
        ]
        if found and record["status"] not in ("matched", "failed"):
            missed[found[0]] -= 1
        elif ours and theirs:
            false_pairs += 1
    return missed.total(), false_pairs


def _measure(count: int, seed: int, timed: bool = True) -> tuple[float, int, int]:
    """Seconds of CPU for the whole command, breaks missed, and false pairs."""
    command = [sys.executable, "-m", "cpml_uti", "reconcile", "--json", "--jobs", "1"]
    with tempfile.TemporaryDirectory() as folder:
        truths = write_day(Path(folder), count, seed=seed, timed=timed)
        sides = [Path(folder, "ours"), Path(folder, "theirs")]
        started = _cpu_of_children()
        done = subprocess.run([*command, *sides], capture_output=True)
        seconds = _cpu_of_children() - started
    records = [json.loads(line) for line in done.stdout.splitlines()]
    if len(records) < count:
        raise RuntimeError(f"Not every trade has a record: {done.stderr.decode()}")
    return seconds, *mistakes(truths, records)


def write_mix(folder: Path, count: int) -> int:
    """`count` stamped documents a side, of all trade types. Returns the number of breaks.

    Theirs are copies in another order. Each side lacks 1% of the other's.
    """
    lacking = count // 100
    corpus.write(folder, count + lacking)
    stamping(folder, "ours")
    (folder / "theirs").mkdir()
    paths = sorted((folder / "ours").iterdir())
    random.Random(0).shuffle(paths)
    for number, path in enumerate(paths[lacking:]):
        shutil.copy(path, folder / "theirs" / f"{number}.xml")
    for path in paths[count:]:
        path.unlink()
    return 2 * lacking


def _against_verify(folder: Path, breaks: int, *options: str) -> tuple[float, float]:
    """The medians of five rounds: CPU, and time on the clock, each as a ratio to `verify`'s."""
    arguments = [folder / "ours", folder / "theirs", "--parties", folder / "parties.csv", *options]
    ratios = []
    for _ in range(5):
        costs, statuses = [], Counter()
        for name in ("verify", "reconcile"):
            with tempfile.TemporaryFile() as output:
                cpu, clock = _cpu_of_children(), perf_counter()
                subprocess.run(
                    [PRODUCT, name, "--json", *arguments], stdout=output, stderr=subprocess.DEVNULL
                )
                costs.append((_cpu_of_children() - cpu, perf_counter() - clock))
                output.seek(0)
                statuses.update(json.loads(line)["status"] for line in output)
        alone = statuses["only-ours"] + statuses["only-theirs"] + 2 * statuses["differs"]
        # A clone whose forerunner is lacking has only its hash verified.
        verified = statuses["match"] + statuses["hash-only"]
        if alone != breaks or verified != 2 * statuses["matched"] + breaks:
            raise RuntimeError(f"Not every trade has its right record: {statuses}")
        ratios.append([ours / verify for verify, ours in zip(*costs, strict=True)])
    return median(cpu for cpu, _ in ratios), median(clock for _, clock in ratios)


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        cpu, clock = _against_verify(Path(name), write_mix(Path(name), MIXED))
    what = f"{MIXED:,} stamped documents of all types a side, against verify on both"
    report(f"{what}, by the clock", clock, at_most=1.5)
    print(f"the same by CPU time (no target): {cpu:.2f}")
    start_up = min(_measure(1, seed)[0] for seed in range(3))
    seconds, wrong = {}, 0
    for count, seeds in ((FEW, range(10, 15)), (MANY, range(2))):
        times, missed, false_pairs = zip(*(_measure(count, seed) for seed in seeds), strict=True)
        seconds[count] = mean(times)
        wrong += sum(missed + false_pairs)
        print(
            f"{len(seeds)} days of {count:,} trades a side: {seconds[count]:.2f} s of CPU a day,"
            f" {sum(missed)} of {len(seeds) * count // 25} breaks missed,"
            f" {sum(false_pairs)} false pairs"
        )
    growth = seconds[MANY] / seconds[FEW]
    net_growth = (seconds[MANY] - start_up) / (seconds[FEW] - start_up)
    report("breaks missed and false pairs", wrong, at_most=0)
    report("ten times the trades", growth, at_most=12)
    report(f"the same without {start_up:.2f} s of start-up", net_growth, at_most=12)
    _, missed, false_pairs = _measure(MANY, seed=0, timed=False)
    print(
        f"{MANY:,} with no trade times to tell look-alikes apart (no target): {missed} of"
        f" {MANY // 25} breaks missed, {false_pairs} false pairs"
    )
