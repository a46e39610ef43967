"""A layout: how one broker or system writes its tables. docs/tables.md describes it.

Its shape is checked by hand: msgspec's messages name neither the layout nor the word at fault.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.options.option import nearest
from cpml_uti.options.table import settings_options
from cpml_uti.schemes.registry import all_schemes

RECAP_FIELDS = (
    *("reference", "trade_date", "trade_time", "buyer", "seller", "side", "counterparty"),
    *("product", "delivery_point", "delivery_start", "delivery_end", "capacity", "capacity_unit"),
    *("unit_price", "currency", "uti", "price_rate_reference_code", "transaction_type"),
    *("effective_date", "maturity_date", "total_volume", "price", "load_type"),
)
OPTIONS = ("party", "decimal_mark", "date_order", "sheet", "encoding", "end_is_last_day")
"""The keys that are also options. A layout's own value beats the option's."""


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    columns: Mapping[str, str] = field(default_factory=dict)
    """By field, its header."""
    fixed: Mapping[str, str] = field(default_factory=dict)
    """By field, its value in each row that states none."""
    words: Mapping[str, Mapping[str, Mapping[str, str]]] = field(default_factory=dict)
    """By field and word, the values that the word stands for."""
    party: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    end_is_last_day: bool = False

    def only_for(self, names: Collection[str]) -> Self:
        """One layout serves a party's lists and its recaps, and each has fields of its own."""

        def kept(entries: Mapping[str, Any]) -> dict[str, Any]:
            return {name: value for name, value in entries.items() if name in names}

        words = {
            name: {word: kept(meaning) for word, meaning in words.items()}
            for name, words in kept(self.words).items()
        }
        return replace(self, columns=kept(self.columns), fixed=kept(self.fixed), words=words)


def word_key(text: str) -> str:
    """Words are equal whatever their case and spacing."""
    return " ".join(text.casefold().split())


def layout_named(name: str | None, layouts: Mapping[str, Any] | None) -> TableLayout:
    """With no name, a layout that says nothing."""
    if name is None:
        return TableLayout()
    if not layouts or name not in layouts:
        known = f"The settings have {', '.join(map(quoted, layouts))}" if layouts else ""
        way_out = known or "Describe it under [layouts.NAME] in the settings file"
        raise SetupError(f"There is no layout {quoted(name)}. {way_out}.")
    try:
        return layout_of(name, layouts[name])
    except ValueError as problem:
        raise SetupError(f"A layout cannot be used: {problem}.") from None


def layout_of(name: str, entries: Any) -> TableLayout:
    """Raises ValueError."""
    where = f"layouts.{name[:80]}"
    read: dict[str, Any] = {}
    for key, value in _table(entries, where, ("columns", "fixed", "words", *OPTIONS)).items():
        place = f"{where}.{key}"
        if key == "words":
            lists = _table(value, place, _all_fields()).items()
            read[key] = {one: _words(words, one, f"{place}.{one}") for one, words in lists}
        elif key in OPTIONS:
            kind = settings_options()[key].kind
            read[key] = value if kind.type is bool else _text(value, place)
            try:
                kind.check_one(read[key])
            except ValueError as problem:
                raise ValueError(f"{place} {problem}") from None
        else:
            read[key] = field_texts(value, place, may_be_blank=key == "columns")
    return TableLayout(**read)


def field_texts(
    value: Any, where: str, may_be_blank: bool = True, known: Collection[str] = ()
) -> dict[str, str]:
    """Text for each of some fields. Raises ValueError."""
    entries = _table(value, where, known or _all_fields()).items()
    return {name: _text(text, f"{where}.{name}", may_be_blank) for name, text in entries}


def _all_fields() -> list[str]:
    """Those of any table: a recap, trades, a counterparty's list of UTIs, history or receipts."""
    of_trades = [f.name for scheme in all_schemes() for f in (*scheme.fields, *scheme.factors)]
    of_lists = ("sender_reference", "receiver_reference")
    of_receipts = ("status", "regime", "reason", "time")
    return [
        *RECAP_FIELDS,
        *of_trades,
        *of_lists,
        "sender",
        "document_id",
        "usage",
        "scheme",
        *of_receipts,
    ]


def _words(value: Any, name: str, where: str) -> dict[str, dict[str, str]]:
    words: dict[str, dict[str, str]] = {}
    for word, meaning in _table(value, where).items():
        place = f"{where}.{quoted(word)}"
        is_several = isinstance(meaning, Mapping)
        values = field_texts(meaning, place) if is_several else {name: _text(meaning, place, True)}
        if words.setdefault(word_key(word), values) != values:
            raise ValueError(f"{place} stands twice, in other capitals or spacing. Keep one")
    return words


def _table(value: Any, where: str, known: Collection[str] = ()) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise ValueError(f"{where} must be a table, such as [{where}]")
    for key in value if known else ():
        if key not in known:
            closest = nearest(key.replace("-", "_"), known)
            raise ValueError(f"{where} takes no key {quoted(key)}. The nearest is {closest}")
    return value


def _text(value: Any, where: str, may_be_blank: bool = False) -> str:
    """A float is refused, since its digits may not be those that were written."""
    if type(value) not in (str, date) and not (type(value) is int and abs(value) < 10**18):
        raise ValueError(f"{where} takes text in quotes")
    if not (may_be_blank or str(value).strip()):
        raise ValueError(f"{where} is blank. Fill it in, or leave it out")
    return str(value).strip()
