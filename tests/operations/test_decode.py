import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpml_uti.operations.decode import decode
from tests.helpers.table_cases import ACER_UTI, ALDER, UTI, codes

HASH = UTI[20:50]
NUMBERED = {"hash": HASH, "running_number": "01"}
STAMP, RANDOM = "20140212093015123", "ABCDEFGHJKLMNPQ"
FALLBACK = {"time": "2014-02-12T09:30:15.123Z", "random": RANDOM}


@pytest.mark.parametrize(
    ("uti", "scheme", "form", "parts", "is_iso"),
    [
        (f" {UTI}\n", "efet", "current", {"lei": UTI[:20], **NUMBERED}, True),
        (
            f"GTWNSOZMOJ{HASH.lower()}01",
            "efet",
            "older",
            {"namespace": "GTWNSOZMOJ", **NUMBERED},
            False,
        ),
        (
            f"6WMSOHHJW5{STAMP}{RANDOM}",
            "efet",
            "fallback",
            {"namespace": "6WMSOHHJW5", **FALLBACK},
            False,
        ),
        (ALDER + STAMP + RANDOM, "efet", "fallback", {"lei": ALDER, **FALLBACK}, True),
        (ACER_UTI, "acer", None, {"hash": ACER_UTI[:42], "running_number": "001"}, False),
        (
            "000CGIT0005432120140106IT0123456789CCG800020SC",
            "ccg-trade",
            None,
            {"prefix": "000CGIT000", "participant": "54321", "trade_date": "2014-01-06"}
            | {"isin": "IT0123456789", "trade_number": "CCG800020", "side": "S", "chain": "C"},
            False,
        ),
        (
            "000CGIT000 12345H*OMNIT0123456789",
            "ccg-position",
            None,
            {"prefix": "000CGIT000", "indicator": " ", "participant": "12345", "account": "H"}
            | {"subaccount": "*OMN", "isin": "IT0123456789"},
            False,
        ),
    ],
)
def test_each_form(uti, scheme, form, parts, is_iso):
    record = decode(uti).to_dict()
    assert (record["scheme"], record["form"], record["parts"]) == (scheme, form, parts)
    assert (record["iso_23897"], record["findings"]) == (is_iso, [])


@pytest.mark.parametrize(
    "value", ["", "X1", "A" * 22, "A" * 22 + "001", "A" * 31 + "1", "9" * 17 + RANDOM]
)
def test_an_iso_uti_is_not_taken_for_a_scheme_of_its_length(value):
    record = decode(ALDER + value)
    assert (record.scheme, record.parts) == ("iso-23897", {"lei": ALDER, "value": value})
    assert record.iso_23897


@pytest.mark.parametrize(
    "uti", ["LEI45678901234567890" + HASH + "01", "000CGIT0005432120141306IT0123456789CCG800020SC"]
)
def test_a_prefix_that_is_no_sound_lei_is_not_valid(uti):
    record = decode(uti)
    assert (record.ok, record.iso_23897, codes(record)) == (True, False, ["check-digit"])


@pytest.mark.parametrize("uti", ["", UTI.lower(), UTI + "1", ACER_UTI[:42] + "000", ALDER[:19]])
def test_anything_else_fails(uti):
    record = decode(uti)
    assert (record.ok, record.scheme, codes(record)) == (False, None, ["bad-value"])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.sampled_from([UTI, ACER_UTI, ALDER + STAMP + RANDOM]),
    st.integers(0, 52),
    st.text(max_size=2),
)
def test_any_slip_gives_a_scheme_or_an_error(uti, place, slip):
    record = decode(uti[:place] + slip + uti[place + 1 :])
    assert record.ok == bool(record.scheme) == ("bad-value" not in codes(record))
