"""A busy day, a third of it peak, against a broker's recap from a German spreadsheet."""

import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from time import perf_counter

from benchmarks.measuring import report
from benchmarks.reconciliation import COUNTERPARTIES, US, Forward, Truth, day_of, trade_time

TRADES, DAYS = 2_000, 10

NAMES = {lei: f"{lei[6:11].title()} Energie GmbH" for lei in (US, *COUNTERPARTIES)}
HEADER = "Nr.;Handelstag;Uhrzeit;K/V;Kontrahent;Produkt;Beginn;Ende;Leistung;Preis;Währung"
_AREAS = {
    "10YDE-RWENET---I": "DE",
    "10YDE-EON------1": "DE Nord",
    "10YFR-RTE------C": "FR",
    "10YNL----------L": "NL",
}
SETTINGS = """
parties = "parties.csv"

[layouts.oak]
party = "Alder Energie GmbH"
decimal_mark = "comma"
date_order = "dmy"
fixed = { capacity_unit = "MW" }

[layouts.oak.columns]
reference = "Nr."
trade_date = "Handelstag"
trade_time = "Uhrzeit"
side = "K/V"
counterparty = "Kontrahent"
product = "Produkt"
delivery_start = "Beginn"
delivery_end = "Ende"
capacity = "Leistung"
unit_price = "Preis"
currency = "Währung"

[layouts.oak.words.side]
K = "buy"
V = "sell"

[layouts.oak.words.product]
""" + "".join(
    f'"{word} {load}" = {{ product = "Power", delivery_point = "{area}", load_type = "{load}" }}\n'
    for area, word in _AREAS.items()
    for load in ("Base", "Peak")
)
# A slip's field as a document names it, and as a recap does.
_IN_A_RECAP = {
    "price": "unit_price",
    "total_volume": "capacity",
    "effective_date": "delivery_start",
    "maturity_date": "delivery_end",
    "delivery_point_area": "delivery_point",
}


def row(trade: Forward, reference: str, second: int) -> str:
    buys = trade.buyer == US
    cells = (
        reference,
        f"{datetime.fromisoformat(trade.date):%d.%m.%Y}",
        f"{datetime.min + timedelta(seconds=second):%H:%M:%S}",
        "K" if buys else "V",
        NAMES[trade.seller if buys else trade.buyer],
        f"{_AREAS[trade.area]} {trade.load}",
        f"{trade.start:%d.%m.%Y}",
        f"{trade.end - timedelta(1):%d.%m.%Y}",
        f"{trade.capacity},000",
        str(trade.price).replace(".", ","),
        trade.currency,
    )
    return ";".join(cells)


def write_set_up(folder: Path) -> None:
    listed = "".join(f"{name},{lei}\n" for lei, name in NAMES.items())
    (folder / "parties.csv").write_text(f"name,lei\n{listed}", "utf-8")
    (folder / "cpml-uti.toml").write_text(SETTINGS, "utf-8")


def write_recap(path: Path, rows: list[str]) -> None:
    lines = ["Tagesübersicht", "", HEADER, *rows, ""]
    path.write_bytes("\r\n".join(lines).encode("windows-1252"))


def write_day(
    folder: Path, count: int, seed: int, date: str = Forward.date
) -> tuple[list[Truth], dict[str, Truth]]:
    """The day's trades, and by the source that a record gives, the trade behind each input."""
    chance = random.Random(seed)
    truths = day_of(count, chance, has_peak=True, date=date)
    write_set_up(folder)
    (folder / "ours").mkdir()
    behind, rows, taken = {}, [], {}
    for truth in chance.sample(truths, len(truths)):
        struck = trade_time(truth, taken, chance)
        if truth.ours:
            id = f"{chance.getrandbits(64):016x}"
            xml = truth.ours.xml(id, second=struck + chance.randint(0, 20))
            (folder / "ours" / f"{id}.xml").write_text(xml)
            behind[f"{id}.xml"] = truth
        if truth.theirs:
            rows.append(row(truth.theirs, f"{chance.getrandbits(32):010}", struck))
            behind[f"recap.csv#{len(rows) + 3}"] = truth
    write_recap(folder / "recap.csv", rows)
    return truths, behind


def mistakes(truths: list[Truth], behind: dict[str, Truth], records: list[dict]) -> tuple[int, int]:
    """Breaks that were not found with their field, and pairs of two different trades."""
    missed = Counter(id(truth) for truth in truths if truth.ours != truth.theirs)
    false_pairs = 0
    for record in records:
        sources = filter(None, (record["ours"], record["theirs"]))
        truth, *other = (behind[Path(source).name] for source in sources)
        if other and other[0] is not truth:
            false_pairs += 1
            continue
        fields = [found["field"] for found in record["differences"]]
        alone = "only-ours" if truth.ours else "only-theirs"
        if truth.field:
            missed[id(truth)] -= _IN_A_RECAP.get(truth.field, truth.field) in fields
        elif truth.ours != truth.theirs:
            missed[id(truth)] -= record["status"] == alone
        else:  # a break where there is none counts too
            missed[id(truth)] += record["status"] != "matched"
    return missed.total(), false_pairs


def run() -> None:
    command = [sys.executable, "-m", "cpml_uti", "reconcile", "--json", "--their-layout", "oak"]
    missed = false_pairs = seconds = 0
    for seed in range(DAYS):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            day = write_day(folder, TRADES, seed)
            files = [folder / "ours", folder / "recap.csv", "--config", folder / "cpml-uti.toml"]
            started = perf_counter()
            done = subprocess.run([*command, *files], capture_output=True)
            seconds += perf_counter() - started
        records = [json.loads(line) for line in done.stdout.splitlines()]
        if len(records) < TRADES:
            raise RuntimeError(f"Not every trade has a record: {done.stderr.decode()}")
        found = mistakes(*day, records)
        missed, false_pairs = missed + found[0], false_pairs + found[1]
    print(f"{DAYS} days of {TRADES:,} confirmations against a recap: {seconds / DAYS:.2f} s a day")
    report(f"of {DAYS * TRADES // 25} breaks, missed", missed, at_most=0)
    report("false pairs", false_pairs, at_most=0)
