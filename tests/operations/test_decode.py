import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stdnum.iso7064 import mod_97_10

from cpml_uti.operations.check.decode import decode
from cpml_uti.schemes.registry import scheme_named
from tests.helpers.builders import cli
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
    "value", ["X1", "A" * 22, "A" * 22 + "001", "A" * 31 + "1", "9" * 17 + RANDOM]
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


@pytest.mark.parametrize(
    ("uti", "parts", "is_certain"),
    [
        (f"E02{ALDER}TRADE0001", {"lei": ALDER, "value": "TRADE0001"}, True),
        (f"E02{ALDER}a:1._-9", {"lei": ALDER, "value": "a:1._-9"}, True),
        *((f"E02{ALDER}{'1' * n}", {"lei": ALDER, "value": "1" * n}, True) for n in (19, 22, 29)),
        ("E01XEUR2019-77", {"mic": "XEUR", "value": "2019-77"}, False),
        ("E03" + "7" * 49, {"value": "7" * 49}, False),
    ],
)
def test_older_emir_utis(uti, parts, is_certain):
    record = decode(uti)
    assert (record.scheme, record.parts) == ("emir-legacy", {"prefix": uti[:3], **parts})
    assert (record.certain, record.iso_23897, record.findings) == (is_certain, False, [])
    assert (record.hash, record.running_number) == (None, None)


def test_what_only_starts_like_an_older_emir_uti():
    assert codes(decode(f"E02{ALDER[:19]}6TRADE0001")) == ["check-digit"]
    assert decode("E01" + ACER_UTI[3:]).scheme == "acer"
    lei = "E01" + ALDER[3:18]
    assert decode(lei + mod_97_10.calc_check_digits(lei) + "X1").scheme == "iso-23897"
    assert not decode("E03" + "7" * 50).ok


@pytest.mark.parametrize(
    ("uti", "is_certain"),
    [
        (UTI, False),
        (ACER_UTI, False),
        (ALDER + STAMP + RANDOM, False),
        (f"6WMSOHHJW5{STAMP}{RANDOM}", True),
        (ALDER + "X1", True),
        ("000CGIT0005432120140106IT0123456789CCG800020SC", True),
    ],
)
def test_a_form_that_only_fits_by_length_is_called_possible(uti, is_certain):
    assert decode(uti).to_dict()["certain"] == is_certain
    assert ("possibly" not in cli("decode", uti).output) == is_certain


@pytest.mark.parametrize(
    "value", ["4711".zfill(32), STAMP + "4711".zfill(15), "FWD20260302" + "1".zfill(21)]
)
def test_another_issuers_counter_is_no_fallback_and_no_running_number(value):
    assert decode(ALDER + value).scheme == "iso-23897"


@pytest.mark.parametrize("value", ["4711".zfill(32), STAMP + RANDOM])
def test_a_uti_without_a_hash_is_not_called_a_fallback_for_its_shape(value):
    efet = scheme_named("efet")
    message = efet.without_hash(efet.pasted(ALDER + value), HASH).message
    assert "holds no EFET hash" in message
    assert not re.search("fallback|clone|running", message)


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


def test_a_bare_lei_is_no_uti():
    assert (decode(ALDER).status, decode(ALDER).iso_23897) == ("failed", False)
