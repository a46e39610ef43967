"""Each has its own habits, which only the party list and its layouts know."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, cli
from tests.helpers.remit_records import GERMANY, Report
from tests.helpers.support import json_lines
from tests.helpers.trading_days import COUNTERPARTIES, trades_of_day, working_days

LAYOUTS = """
[layouts.german]
decimal_mark = "comma"
columns = { uti = "Kennung", trade_date = "Handelstag", side = "K/V", counterparty = "Kontrahent", capacity = "MW", unit_price = "Preis", product = "Ware", delivery_start = "Von", delivery_end = "Bis" }
words.side = { K = "buy", V = "sell" }
words.product = { Strom = "Power", Erdgas = "Gas" }

[layouts.bank]
date_order = "mdy"
columns = { uti = "Global UTI", receiver_reference = "Client ref", trade_date = "Dealt", total_volume = "Notional qty", price = "Value" }
"""  # noqa: E501


class Habit(NamedTuple):
    utis: str
    columns: str
    has_our_ids: bool = False


HABITS = (
    Habit("efet", "key"),
    Habit("efet", "key", True),
    Habit("efet", "recap"),
    Habit("efet", "german"),
    Habit("acer", "recap"),
    Habit("acer", "recap", True),
    Habit("acer", "german"),
    Habit("own", "key"),
    Habit("own", "recap"),
    Habit("own", "recap", True),
    Habit("own", "german"),
    Habit("own", "bank", True),
)
NAMES = {ALDER: "Alder"} | {lei: f"Firm {lei[10]}" for lei in COUNTERPARTIES}
ACER_CODES = {lei: f"A000{place:05}.DE" for place, lei in enumerate(NAMES)}


def last_day(terms):
    return str(date.fromisoformat(terms.end) - timedelta(1))


def their_uti(habit, party, terms, trade_number, clone_number):
    if habit.utis == "own":
        return f"{party}X{trade_number}"
    if habit.utis == "efet":
        return terms.uti(f"{clone_number:02}")
    sides = {"own": ACER_CODES[terms.buyer], "other": ACER_CODES[terms.seller]}
    amounts = {"price": str(terms.price), "quantity": str(terms.capacity)}
    report = Report(**sides, **amounts, time=terms.date, start=terms.start, end=last_day(terms))
    return report.uti(f"{clone_number:03}")


def their_row(habit, party, terms, uti, our_id):
    def written(day, form):
        return date.fromisoformat(day).strftime(form)

    total, buys = terms.volume * terms.price, terms.buyer == party
    if habit.columns == "bank":
        amounts = {"Notional qty": terms.volume, "Value": f"{total}.00"}
        return {
            "Global UTI": uti,
            "Client ref": our_id,
            "Dealt": written(terms.date, "%m/%d/%Y"),
        } | amounts
    if habit.columns == "german":
        days = {"Handelstag": terms.date, "Von": terms.start, "Bis": last_day(terms)}
        row = {"Kennung": uti, "K/V": "K" if buys else "V", "Kontrahent": "Alder"}
        row |= {"Ware": "Erdgas" if terms.product == "Gas" else "Strom", "MW": terms.capacity}
        return (
            row
            | {"Preis": f"{terms.price},00"}
            | {k: written(v, "%d.%m.%Y") for k, v in days.items()}
        )
    row = {"uti": uti, "trade_date": terms.date, "product": terms.product, "currency": "EUR"}
    row |= {"receiver_reference": our_id} if habit.has_our_ids else {}
    if habit.columns == "recap":
        row |= {"buyer": NAMES[terms.buyer], "seller": NAMES[terms.seller]}
        row |= {"delivery_start": terms.start, "delivery_end": last_day(terms)}
        return row | {"capacity": terms.capacity, "unit_price": terms.price}
    row |= {"buyer": terms.buyer, "seller": terms.seller, "transaction_type": "FOR"}
    row |= {"effective_date": terms.start, "maturity_date": terms.end}
    return row | {"total_volume": terms.volume, "price": total}


def confirmation(terms, number):
    point = f"</TransactionType><DeliveryPointArea>{GERMANY}</DeliveryPointArea>"
    unit = "<PriceUnit><Currency>EUR</Currency><CapacityUnit>MWh</CapacityUnit></PriceUnit>"
    text = terms.ecm(f"CNF_{number}@ALDER", sender=ALDER).decode()
    text = text.replace("<TimeIntervalQuantities>", f"{unit}<TimeIntervalQuantities>")
    return text.replace("</TransactionType>", point)


def party_list(habits):
    lines = ["lei,acer_code,name,generates,scheme,layout", f"{ALDER},{ACER_CODES[ALDER]},Alder,,,"]
    for lei, habit in habits.items():
        generates, scheme = "them" * (habit.utis == "own"), "acer" * (habit.utis == "acer")
        layout = habit.columns * (habit.columns in ("german", "bank"))
        lines.append(f"{lei},{ACER_CODES[lei]},{NAMES[lei]},{generates},{scheme},{layout}")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(2))
def test_one_stamp_and_one_agree_each_settle_all_but_the_planted_faults(
    seed, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    chance, habits = random.Random(seed), dict(zip(COUNTERPARTIES, HABITS, strict=True))
    (tmp_path / "parties.csv").write_text(party_list(habits))
    settings = 'ledger = "l.db"\nparties = "parties.csv"\ntrade_id_from = "_([0-9]+)@"\n'
    (tmp_path / "cpml-uti.toml").write_text(settings + LAYOUTS)
    cpml_uti.Ledger("l.db", create=True).close()
    (tmp_path / "in").mkdir()
    lists, right, planted, seen = {lei: [] for lei in habits}, {}, set(), Counter()
    for place, day in enumerate(working_days(10)):
        pairs = [(ALDER, lei) for lei in habits]
        for trade in trades_of_day(chance, day, 1000 + 60 * place, pairs, 60, amended=0):
            terms = theirs = trade.versions[0]
            party = terms.seller if terms.buyer == ALDER else terms.buyer
            if habits[party].utis == "acer":
                terms = theirs = replace(terms, product="Power")
            (tmp_path / "in" / f"{trade.number}.xml").write_text(confirmation(terms, trade.number))
            if not trade.clones and chance.random() < 0.08:
                planted.add(str(trade.number))
                slips = {"price": terms.price + 1000}, {"capacity": 7}, {"date": "2026-02-27"}
                theirs = replace(terms, **chance.choice(slips))
            base = their_uti(habits[party], party, theirs, trade.number, 1)
            seen[base] += 1
            uti = their_uti(habits[party], party, theirs, trade.number, seen[base])
            right[str(trade.number)] = uti
            lists[party].append(their_row(habits[party], party, theirs, uti, trade.number))

    assert cli("stamp", "in", "--out", "out").exit_code == 0
    for party, rows in lists.items():
        lines = [rows[0], *(row.values() for row in rows)]
        (tmp_path / "list.csv").write_text("\n".join(";".join(map(str, line)) for line in lines))
        result = cli("agree", "list.csv", "--from", NAMES[party], "--json")
        assert "failed" not in {one["status"] for one in json_lines(result.stdout)}, result.stdout
    trades = json_lines(cli("ledger", "list", "--json").stdout)
    agreed = {one["trade_id"]: one["uti"] for one in trades if one["standing"] == "agreed"}
    assert (len(trades), len(planted) > 30, max(seen.values()) > 1) == (600, True, True)
    assert agreed == {name: uti for name, uti in right.items() if name not in planted}
    assert {one["trade_id"] for one in json_lines(cli("todo", "--json").stdout)} == planted
