"""A scheme that the package knows nothing of."""

import re
from hashlib import sha256

from cpml_uti.schemes.base import Parts, Scheme
from cpml_uti.schemes.fields import Field, day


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
