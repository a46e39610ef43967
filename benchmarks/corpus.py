"""A seeded mix of all trade types: the conformance trades, with other parties, dates and IDs."""

import csv
import random
import re
from datetime import date, timedelta
from pathlib import Path

from stdnum import lei
from stdnum.eu import eic

CASES = Path(__file__).resolve().parent.parent / "fixtures" / "conformance"
_CLONE_SHARE = 0.01
_ID = re.compile(rb"(?<=_)[0-9]{10}|(?<=<TradeID>)[^<]+")
_TRADE_DAY = re.compile(rb"(?:(?<=<TradeDate>)|(?<=ExecutionTimestamp>))[0-9-]{10}")


def _invented_parties():
    for number in range(200):
        eic_stem, lei_stem = f"11XBENCH{number:03}----", f"ZZZ000BENCH{number:07}"
        if (check := eic.calc_check_digit(eic_stem)) != "-":
            yield eic_stem + check, lei_stem + lei.mod_97_10.calc_check_digits(lei_stem)


def write(folder, count, seed=1):
    """Writes `count` Live documents to folder/in, and their parties to folder/parties.csv."""
    chance = random.Random(seed)
    parties = list(_invented_parties())
    with open(CASES / "parties.csv") as stream:
        originals = sorted((row["eic"], row["lei"]) for row in csv.DictReader(stream))
    patterns = [
        path.read_bytes().replace(b">Test<", b">Live<")
        for path in sorted((CASES / "trades").iterdir())
        if b"\0" not in path.read_bytes()
    ]
    (folder / "in").mkdir(parents=True)
    # Without `both`, the cleared trades would await their UTIs.
    rows = "".join(f"{eic},{lei},both\n" for eic, lei in parties)
    (folder / "parties.csv").write_text(f"eic,lei,generates\n{rows}")
    document = None
    for number in range(count):
        if document is None or chance.random() > _CLONE_SHARE:
            document = chance.choice(patterns)
            # Codes keep their order, on which the rules for float/float swaps rest.
            eics, leis = map(list, zip(*sorted(chance.sample(parties, 5)), strict=True))
            old_eics, old_leis = map(sorted, zip(*originals, strict=True))
            for old, new in zip(old_eics + old_leis, eics + leis, strict=True):
                document = document.replace(old.encode(), new.encode())
            day = date(2012, 1, 1) + timedelta(chance.randrange(700))
            document = _TRADE_DAY.sub(day.isoformat().encode(), document)
        document = _ID.sub(b"%010d" % number, document)
        (folder / "in" / f"{number:07}.xml").write_bytes(document)
