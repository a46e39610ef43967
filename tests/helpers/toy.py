"""A scheme and a format that the package knows nothing of. A file has one trade on each line:

TOY
T1;<buyer>;<seller>;2026-03-02;50;<UTI or nothing>
"""

import re
from hashlib import sha256
from typing import NamedTuple

from cpml_uti.inputs.base import Content, Format
from cpml_uti.model.findings import bad_value
from cpml_uti.model.trade import ERR, TradeInput
from cpml_uti.schemes.base import Parts, Scheme
from cpml_uti.schemes.fields import Field, day

HEADING = b"TOY\n"


def _whole_number(text):
    return str(int(text))


class ToyScheme(Scheme):
    name = "toy"
    help = "Twelve hex digits and a letter."
    running_numbers = "XYZ"
    fields = (
        Field("buyer", "Who buys.", kind="party"),
        Field("seller", "Who sells.", kind="party"),
        day("trade_date", "When."),
        Field("price", "How much.", kind="number", check=_whole_number),
    )

    def digest(self, key_data):
        return sha256(key_data.encode()).hexdigest()[:12].upper()

    def parse(self, uti):
        return Parts(uti[:12], uti[12]) if re.fullmatch("[0-9A-F]{12}[XYZ]", uti) else None


SCHEME = ToyScheme()


class _Lines(NamedTuple):
    starts: list[str]

    def filled(self, utis):
        lines = [f"{start};{uti}\n" for start, uti in zip(self.starts, utis, strict=True)]
        return HEADING + "".join(lines).encode()


class _ToyFile(Content):
    def __init__(self, data):
        self._lines = data.decode().splitlines()[1:]

    def trades(self, wanted):
        for number, line in enumerate(self._lines, 1):
            trade_id, buyer, seller, date, price, uti = line.split(";")
            fields = {"buyer": buyer, "seller": seller, "trade_date": date}
            trade = TradeInput(SCHEME.name, ERR, fields, buyer, seller, record=str(number))
            trade.trade_id, trade.uti = trade_id, uti or None
            trade.sender = trade.owner = seller
            try:
                fields["price"] = _whole_number(price)
            except ValueError as problem:
                trade.obstacles.append(bad_value("price", problem))
            yield SCHEME.identify(trade)

    def plan(self, trades):
        return _Lines([line.rpartition(";")[0] for line in self._lines])


class ToyFormat(Format):
    def recognises(self, data):
        return data.startswith(HEADING)

    def open(self, data, settings):
        return _ToyFile(data)
