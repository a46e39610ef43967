"""A user's own table of trades and their UTIs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

from cpml_uti.inputs.table.rows import Row, RowReader, layout_from, with_sides
from cpml_uti.inputs.table.senders import Senders
from cpml_uti.model.clock import END_OF_DAY
from cpml_uti.model.findings import Advice, Refused, SetupError, advised, error, quoted
from cpml_uti.model.trade import IMPORT, USAGES, TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.registry import hashed_schemes, scheme_named
from cpml_uti.schemes.uti_forms import fault_in_import, fault_in_uti

HISTORY_FIELDS = (
    Field("uti", "The trade's UTI."),
    Field("sender", "The party in whose book it counts.", kind="party", spellings=("SenderID",)),
    Field("trade_id", "The sender's ID of the trade."),
    Field("document_id", "The ID of its confirmation."),
    Field("usage", "Live or Test.", spellings=("DocumentUsage",)),
    Field("scheme", "The scheme that issued the UTI."),
    Field("buyer", "The buyer's code.", kind="party", spellings=("BuyerParty",)),
    Field("seller", "The seller's code.", kind="party", spellings=("SellerParty",)),
    Field("trade_date", "The day of the trade.", kind="date"),
)
_NAMES = [field.name for field in with_sides(HISTORY_FIELDS)]
_ONE_SENDER = Advice("For rows that name no sender, {}.", "sender")


def _refusal(code: str, column: str, problem: object, *advice: Advice) -> Refused:
    return Refused(advised(error(code, f"{column}: {problem}.", path=column), *advice))


class HistoryTable(RowReader):
    needed = ("uti", "trade_id")

    def __init__(self, file: IO[bytes], settings: Settings) -> None:
        layout = layout_from(settings)
        if unknown := (settings.columns or {}).keys() - _NAMES:
            fields = ", ".join(_NAMES)
            raise SetupError(f"History has no field {quoted(min(unknown))}: it has {fields}.")
        if len(settings.senders) == 1:
            layout = replace(layout, party=layout.party or settings.senders[0])
        super().__init__(file, HISTORY_FIELDS, layout, parties=settings.parties)
        self._senders = Senders(settings.senders, settings.parties)
        self._schemes = hashed_schemes()
        self._check_header()
        self.survey_all()

    def _check_header(self) -> None:
        lacking, advice = [], [self.name_columns]
        if "uti" not in self.names:
            lacking.append("uti")
        if "sender" not in self.names and not self._senders:
            lacking.append("sender")
            advice.append(_ONE_SENDER)
        if self.names.isdisjoint(("trade_id", "document_id")):
            lacking.append("trade_id or document_id")
        if lacking:
            message = f"The header is not complete. It lacks {', and '.join(lacking)}."
            finding = advised(error("missing-field", message, self.header.row), *advice)
            raise Refused(self.with_layout(finding, [name.split()[0] for name in lacking]))

    def trades(self) -> Iterator[TradeInput]:
        for row in self.rows():
            try:
                trade = self._trade(row)
            except Refused as refusal:
                trade = TradeInput(Settings.scheme, IMPORT, findings=[*refusal.findings])
            trade.record = str(row.number)
            yield trade

    def _values(self, row: Row) -> dict[str, str]:
        row.refuse_if_faulty()
        values = dict.fromkeys(_NAMES, "")
        values |= {name: self.value(name, cell) for name, cell in row.stated.items()}
        for name in ("uti", "sender", "document_id" if values["document_id"] else "trade_id"):
            if not (values[name] or (name == "sender" and self._senders)):
                problem = "it is blank, and a row needs uti, sender, and trade_id or document_id"
                advice = [_ONE_SENDER] if name == "sender" else []
                raise _refusal("missing-field", name, problem, *advice)
        return values

    def _trade(self, row: Row) -> TradeInput:
        values = self._values(row)
        uti, sender, day = values["uti"], values["sender"], values["trade_date"]
        if day.endswith(END_OF_DAY):
            raise _refusal("bad-value", "trade_date", "24:00 may mean either day: give the day")
        if not values["scheme"] and not uti.isupper():
            others = [name for name in self._schemes[1:] if scheme_named(name).parse(uti)]
            if others:
                problem = (
                    f"the UTI is of another form, so give this column with {' or '.join(others)}"
                )
                raise _refusal("missing-field", "scheme", problem)
        scheme = scheme_named(_choice("scheme", values["scheme"], self._schemes))
        if fault := fault_in_uti(uti, scheme.name) or fault_in_import(uti, scheme):
            raise _refusal("bad-value", "uti", f"{fault}. Put the right UTI in")
        codes = {role: values[role] for role in ("buyer", "seller") if values[role]}
        fields = {role: scheme.party(self.parties, code) for role, code in codes.items()}
        fields[scheme.trade_date] = day
        trade = TradeInput(scheme.name, IMPORT, fields, codes.get("buyer"), codes.get("seller"))
        trade.uti, trade.sender, trade.owner = uti, sender, sender
        if not sender:
            self._senders.assign(trade)
        trade.usage = _choice("usage", values["usage"], USAGES)
        trade.document_id = values["document_id"] or None
        trade.trade_id = values["trade_id"] or None
        return trade


def _choice(column: str, text: str, choices: Sequence[str]) -> str:
    """The first choice stands for a blank."""
    for choice in choices:
        if text.lower() in ("", choice.lower()):
            return choice
    raise _refusal("bad-value", column, f"{quoted(text)} is not one of {', '.join(choices)}")
