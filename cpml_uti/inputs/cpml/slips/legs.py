"""`other-leg`: key fields taken from another leg, flow or stream than the mapping's."""

from collections.abc import Iterator
from contextlib import suppress

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.xml.elements import Element, selector, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model.decimals import ZERO, number
from cpml_uti.schemes.efet.algorithm import normalise
from cpml_uti.schemes.efet.slips import PRICE, VOLUME
from cpml_uti.schemes.slips import Amount, Changes, Drafted, Slip, amount, any_of

_MOST = 4
_CALC = "CalculationPeriodAmount/Calculation"
_NOTIONAL = f"{_CALC}/NotionalSchedule/NotionalStepSchedule"
_SPREADS = selector("descendant::SpreadAmount[ancestor::FloatPriceInformation]")
_LATER_REFERENCES = selector(
    "FloatPriceInformation/CommodityReferences/CommodityReference[position() > 1]"
)


def taken(context: Element | None, **paths: str) -> dict[str, Drafted]:
    """Key fields from other elements than the mapping's, less any that are absent or malformed."""
    found: dict[str, Drafted] = {}
    for field, path in paths.items():
        text = text_of(None if context is None else context.find(path))
        with suppress(ValueError):
            if value := normalise(field, text):
                found[field] = amount(number(text)) if field in (VOLUME, PRICE) else value
    return found


def other_legs(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    for what, choices in (
        ("the other float leg", _float_legs(document, mapped)),
        ("a later reference in a basket", _baskets(document)),
        ("another flow or leg of the exchange", _fx_flows(document)),
        ("the option's call side", [_call_side(document)]),
        ("the other swap stream", _streams(document, mapped)),
    ):
        for changes in choices:
            yield Slip("other-leg", f"Fields come from {what}", changes)


def other_index(document: Document, mapped: MappedFields) -> dict[str, Drafted]:
    """The index of the float leg that the mapping did not choose."""
    for leg in document.body.iterchildren("FloatPriceInformation"):
        if leg not in mapped.nodes.get("leg", ()):
            return taken(leg, price_rate_reference_code="FormulaID") or taken(
                leg, price_rate_reference_code=".//CommodityReferencePrice"
            )
    return {}


def _float_legs(document: Document, mapped: MappedFields) -> Iterator[Changes]:
    if index := other_index(document, mapped):
        yield index
        spreads = [taken(spread, price=".") for spread in _SPREADS(document.body)[:_MOST]]
        # They may have looked for the spread in one leg only, and found none.
        spreads.append({PRICE: Amount(ZERO)})
        for spread in spreads:
            yield from any_of(index, spread)


def _baskets(document: Document) -> Iterator[Changes]:
    for reference in _LATER_REFERENCES(document.body)[:_MOST]:
        yield taken(reference, price_rate_reference_code="CommodityReferencePrice")


def _fx_flows(document: Document) -> Iterator[Changes]:
    for leg in document.body.findall("FXSingleLeg")[:2]:
        rate = taken(leg, price="ExchangedRate/SpotRate")
        for flow in leg.findall("ExchangedCurrency")[:2]:
            money = taken(flow, total_volume="PaymentAmount", currency="PaymentCurrency")
            dates = taken(flow, effective_date="ValueDate", maturity_date="ValueDate")
            yield from any_of(money, rate, dates)
    yield taken(
        document.body,
        effective_date="FXSingleLeg[1]/ExchangedCurrency/ValueDate",
        maturity_date="FXSingleLeg[2]/ExchangedCurrency/ValueDate",
    )


def _call_side(document: Document) -> Changes:
    call = document.body.find("FXOption/CallCurrencyAmount")
    return taken(call, total_volume="Amount", currency="Currency")


def _streams(document: Document, mapped: MappedFields) -> Iterator[Changes]:
    for stream in other_streams(document, mapped):
        currency = taken(stream, currency=f"{_NOTIONAL}/Currency")
        yield from any_of(*stream_fields(stream), currency)


def other_streams(document: Document, mapped: MappedFields) -> list[Element]:
    streams = document.body.iterfind("SwapStreams/SwapStream")
    return [one for one in streams if one not in mapped.nodes.get("buyers_stream", ())][:_MOST]


def stream_fields(stream: Element) -> tuple[Changes, ...]:
    """The key fields that a stream would give if it were the buyer's, in groups."""
    return (
        taken(
            stream,
            effective_date="CalculationPeriodDates/EffectiveDate/EffectiveDate",
            maturity_date="CalculationPeriodDates/TerminationDate/TerminationDate",
        ),
        taken(stream, total_volume=f"{_NOTIONAL}/InitialValue"),
        fixed_rate(stream) or {PRICE: ""},
        taken(stream, price_rate_reference_code=f"{_CALC}//FloatingRateIndex"),
    )


def fixed_rate(stream: Element) -> Changes:
    return taken(stream, price=f"{_CALC}/FixedRateSchedule/InitialValue")
