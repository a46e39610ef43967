"""What every scheme offers. docs/architecture.md says how to add one."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpml_uti.model.clock import is_future
from cpml_uti.model.findings import Finding, Refused, doubt, warning
from cpml_uti.model.records import Cause
from cpml_uti.model.trade import Key, TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.slips import Slip


class Parts(NamedTuple):
    """A hashed identifier taken apart."""

    hash: str
    running_number: str
    prefix: str = ""
    form: str = "current"


class Pasted(NamedTuple):
    """A UTI to check. `tidy` is its normal form, and `parts` is None unless it holds a hash."""

    written: str
    tidy: str
    parts: Parts | None


class Decoded(NamedTuple):
    parts: dict[str, str]
    form: str | None = None
    is_certain: bool = False
    """More than its length and its kinds of character show the scheme."""


class Scheme:
    """A hashed scheme overrides `digest` and `parse`, and has `running_numbers`."""

    name: str
    help: str
    fields: tuple[Field, ...]
    title = ""
    method = ""
    """How the hash is made, in a line."""
    example = ""
    """The options of one `generate` call."""
    running_numbers: Sequence[str] = ()
    has_lei_prefix = False
    """It takes the settings `prefix` and `fallback`, and names parties by LEI."""
    is_event = False
    """One input gives several `reports`, and has no key of its own."""
    # The fields that other layers know by their part in a trade.
    trade_date, start, end, volume, price = "trade_date", "", "", "", "price"
    product, transaction_type = "product", "transaction_type"
    cut_amounts: tuple[str, ...] = ()
    """The fields that lose their sign and further places, which a slip may need."""
    factors: tuple[Field, ...] = ()
    """The columns that a table may have in place of `volume` and `price`, if those are totals."""

    def __init__(self) -> None:
        self.is_hashed = bool(self.running_numbers)
        self.main_fields = (self.trade_date, self.start, self.end, self.volume, self.price)
        self.key_fields = {f.name: f for f in self.fields if f.is_key}
        self._warns = [(f.name, f.warn) for f in self.fields if f.warn]

    def identify(self, trade: TradeInput) -> TradeInput:
        """Give the trade its key and hash, unless something stands in the way."""
        if not trade.obstacles:
            try:
                key = trade.key = self.key(trade.fields)
            except Refused as refusal:
                trade.obstacles += refusal.findings
            else:
                trade.key_data = self.join(key)
                trade.hash = self.digest(trade.key_data)
        return trade

    def key(self, fields: Mapping[str, str]) -> Key:
        """From well-formed fields to the values that are joined. Raises Refused."""
        return {name: fields[name] for name in self.key_fields}

    def join(self, key: Mapping[str, str]) -> str:
        return "".join(key.values())

    def digest(self, key_data: str) -> str | None:
        return None

    def parse(self, uti: str) -> Parts | None:
        """The parts of a UTI. None unless it has this scheme's form, with a hash in it."""
        return None

    def decode(self, uti: str, is_iso: bool) -> Decoded | None:
        """`is_iso` says that a sound LEI stands in front."""
        parts = None if is_iso else self.parse(uti)
        return parts and Decoded({"hash": parts.hash, "running_number": parts.running_number})

    def party(self, parties: Parties, code: str) -> str:
        """A party's code as this scheme writes it. Raises Refused."""
        return code

    def prefix(self, key: Mapping[str, str], choice: str) -> str:
        """What stands before the hash."""
        return ""

    def fallback(self, choice: str) -> str:
        """A new identifier for a trade that cannot be hashed. Needed with `has_lei_prefix`."""
        raise NotImplementedError

    def reports(self, fields: Mapping[str, str]) -> Sequence[tuple[str, Key]]:
        """An event's actions and their keys. Raises Refused."""
        return ()

    def swaps_parties(self, fields: Mapping[str, str]) -> bool:
        """Whether typed parties change places. For a document its mapping table says that."""
        return False

    def doubts(self, values: Mapping[str, str]) -> list[Finding]:
        """About the key fields of any input. Some may be missing."""
        found, get = [], values.get
        if (buyer := get("buyer")) and buyer == get("seller"):
            message = f"buyer and seller are both {buyer}: check them."
            found.append(doubt("party-role", message, path="seller"))
        if "" < (end := get(self.end, "")) < (start := get(self.start, "")):
            message = f"{self.end} {end} is before {self.start} {start}: check them."
            found.append(doubt("interval-order", message, path=self.end))
        if is_future(day := get(self.trade_date, "")):
            message = f"{self.trade_date} {day} lies in the future: check it."
            found.append(doubt("date-risk", message, path=self.trade_date))
        return found

    def document_findings(self, values: Mapping[str, str]) -> list[Finding]:
        """The `doubts`, and those about single fields. Here an unknown code is a warning."""
        found = self.doubts(values)
        for name, warn in self._warns:
            if (value := values.get(name)) and (one := warn(value)):
                found.append(replace(one, path=name, is_doubt=one.code == "check-digit"))
        return found

    def row_findings(self, values: Mapping[str, str]) -> list[Finding]:
        """The `doubts`, and what else only typed fields can get wrong."""
        return self.doubts(values)

    def hashes_total(self, values: Mapping[str, str]) -> bool:
        """Whether this trade's `price` is a total."""
        return False

    def work_out(
        self, values: dict[str, str], factor: Callable[[str], str], wanted: Collection[str]
    ) -> tuple[dict[str, str], list[Finding]]:
        """Fill in totals from `factors`. Returns the sum for each, and any doubt. May refuse."""
        raise NotImplementedError

    def days_past_last_day(self, values: Mapping[str, str]) -> int | None:
        """How far `end` lies after the last day of delivery. None unless physical power or gas."""
        return None

    def starts_the_evening_before(self, values: Mapping[str, str]) -> bool:
        """Whether `start` lies a day before the first day of delivery, and `end` on the last."""
        return False

    def why_end_is_unsure(self, values: Mapping[str, str]) -> str | None:
        """Why this trade's `end` cannot be worked out from its last day, and what to do."""
        return None

    def is_physical(self, values: Mapping[str, str]) -> bool:
        """Whether the key fields show a physical commodity trade. Some may be missing."""
        return False

    def is_power_or_gas(self, values: Mapping[str, str]) -> bool:
        """Whether they show physical power or gas. Needed with `has_lei_prefix`."""
        return False

    def ends_on_last_day(self, product: str, transaction_type: str) -> bool:
        """Whether the field `end` is the last day of delivery, and not the day after it."""
        return True

    def is_cleared(self, values: Mapping[str, str]) -> bool:
        """Whether the key fields show an exchange-traded derivative. Some may be missing."""
        return False

    def fields_in(self, text: str) -> dict[str, str]:
        """The key that `join` made this text from. Empty if that cannot be told."""
        return {}

    def blank_fields(self, given: Collection[str]) -> list[str]:
        """The usual hashed fields that a table lacks. A row remarks on any other that it needs."""
        fields = self.key_fields.values() if self.is_hashed else ()
        return [f.name for f in fields if f.name not in given and f.kind != "flag" and f.is_usual]

    def clone_remark(self, key_data: str) -> str:
        """A sentence for the `clone` warning, if this hash says little about the terms."""
        return ""

    def pasted(self, text: str) -> Pasted:
        return Pasted(text.strip(), text.strip(), self.parse(text.strip()))

    def slips(self, trade: TradeInput, parties: Parties) -> Iterable[Slip]:
        """The ways in which another side may get the fields wrong."""
        return ()

    def form_causes(self, theirs: Pasted, key_data: str) -> Iterable[Cause]:
        """How a UTI departs from the algorithm although its hash comes from `key_data`."""
        return ()

    def without_hash(self, theirs: Pasted, our_hash: str) -> Finding:
        return warning("uti-form", f"The UTI is not of the form of {self.name}. Check its copy.")

    def fault_in_prefix(self, parts: Parts, key: Key, expected: str) -> str | None:
        """How it differs from the `expected` one, as a sentence without its full stop."""
        return None
