"""Who there is, how each deals with us, and what the firm writes down about that."""

from typing import NamedTuple

from tests.helpers.builders import ALDER, CEDAR
from tests.helpers.trading_days import COUNTERPARTIES, lei

HAZEL, CLIENT, CLEARER = lei("HAZEL"), CEDAR, lei("CLEARER")
ENTITIES = ALDER, HAZEL
OURS = *ENTITIES, CLIENT
BROKER, VENUE, VENUES_LEI = "OAKBR", "ELMBR", lei("ELM")


class Habit(NamedTuple):
    utis: str
    """`efet` or `acer` by the rules, `own` if it always generates, or `ours` if we do."""
    columns: str
    lists: str
    """When it sends its list: `daily`, `weekly`, or only when `asked`."""
    ecm: str | None
    """`matches` answers with the UTI, `silent` does not, and None is not on eCM."""
    quotes_our_ids: bool = False
    emir_class: str = ""
    reports_for_us: str = ""

    @property
    def trades_swaps(self):
        return self.columns in ("key", "bank")


HABITS = dict(
    zip(
        COUNTERPARTIES,
        (
            Habit("efet", "key", "weekly", "matches", emir_class="NFC+"),
            Habit("efet", "key", "daily", "silent", True),
            Habit("efet", "key", "asked", None, emir_class="NFC-"),
            Habit("efet", "recap", "weekly", "silent"),
            Habit("efet", "german", "asked", "matches"),
            Habit("acer", "recap", "daily", "silent", True),
            Habit("acer", "german", "weekly", "silent"),
            Habit("acer", "recap", "asked", None),
            Habit("ours", "key", "asked", "silent", True, "NFC-"),
            Habit("own", "key", "weekly", "matches", emir_class="FC"),
            Habit("own", "german", "daily", "silent"),
            Habit("own", "bank", "daily", "silent", True, "FC", "emir"),
        ),
        strict=True,
    )
)
MARKETS = {
    CLEARER: Habit("own", "references", "daily", None, True),
    VENUE: Habit("own", "key", "asked", None),
}
CLASSES = {ALDER: "NFC+", HAZEL: "NFC+", CLIENT: "NFC-"}
CLASSES |= {party: habit.emir_class for party, habit in HABITS.items()}
NAMES = {ALDER: "Alder", HAZEL: "Hazel", CLIENT: "Cedar", CLEARER: "Clearer"}
NAMES |= {party: f"Firm {party[10]}" for party in HABITS}
ACER_CODES = {party: f"A000{place:05}.DE" for place, party in enumerate(NAMES)}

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


def rows_of_party_list():
    """All but Alder's, which `init` writes."""
    for party, name in list(NAMES.items())[1:]:
        row = {"lei": party, "acer_code": ACER_CODES[party], "name": name}
        row["emir_class"] = CLASSES.get(party)
        if habit := HABITS.get(party):
            row["generates"] = {"own": "them", "ours": "us"}.get(habit.utis)
            row["scheme"] = "acer" if habit.utis == "acer" else None
            row["layout"] = habit.columns if f"[layouts.{habit.columns}]" in LAYOUTS else None
            row["reports_for_us"] = habit.reports_for_us
        yield row
    yield {"code": VENUE, "name": "Elm", "generates": "them"}
