import re
from datetime import UTC, datetime

import pytest

from cpml_uti.schemes.efet import algorithm as efet

EXAMPLE = "5299002Z3I75TD5QSV03SN633FGTWNSOZMOJY6802013-11-11PowerFOR2014-01-012015-01-011000.0100"


def test_published_vectors():
    assert efet.digest(EXAMPLE + "1200000.0000EUR") == "DBBXNGOAZT8QSECEJAJ0AROKU18HQR"
    assert efet.digest(EXAMPLE + "1300000.0000EUR") == "3DHTZNKUG0ZBYPBYUK4OF5GPNUBC1U"


@pytest.mark.parametrize(
    ("field", "text", "expected"),
    [
        ("price", "-.5", "0.5000"),
        ("price", "+1.", "1.0000"),
        ("price", "007", "7.0000"),
        ("price", "-0.00001", "0.0000"),
        ("price", "1000.666666", "1000.6666"),
        ("price", "9" * 40 + ".99999", "9" * 40 + ".9999"),
        ("price", " ", ""),
        ("trade_date", "2026-03-02+01:00", "2026-03-02"),
        ("trade_date", "2026-03-02T23:30:00.5-05:00", "2026-03-02"),
        ("trade_date", "2024-02-28T24:00:00", "2024-02-29"),
        ("trade_date", "2026-12-31T24:00:00.000Z", "2027-01-01"),
        ("product", "\n Power Peak\t", "Power Peak"),
    ],
)
def test_forms(field, text, expected):
    assert efet.normalise(field, text) == expected


@pytest.mark.parametrize(
    ("field", "text"),
    [
        *(("price", text) for text in ("1,5", "1e3", ".", "-", "1 000", "NaN", "\u0663")),
        *(("trade_date", text) for text in ("2026-02-30", "20260302", "2026-03-02T24:00:01")),
        ("trade_date", "9999-12-31T24:00:00"),
        ("buyer", "11XALDER-------3"),
        ("buyer", "zzz900alder000000015"),
        ("currency", "eur"),
        ("currency", "EURO"),
    ],
)
def test_wrong_forms_are_refused(field, text):
    with pytest.raises(ValueError, match="is not a"):
        efet.normalise(field, text)


def test_running_numbers():
    numbers = efet.RUNNING_NUMBERS
    assert len(set(numbers)) == 775
    assert (numbers[0], *numbers[98:101], numbers[-1]) == ("01", "99", "AA", "AB", "ZZ")


def test_fallback_has_the_utc_time_and_no_hash():
    uti = efet.fallback("cms")
    assert re.fullmatch("6WMSOHHJW5[0-9]{17}[0-9A-HJ-NP-Z]{15}", uti)
    assert uti[10:24] <= datetime.now(UTC).strftime("%Y%m%d%H%M%S")
    assert efet.parse(uti) is None


def test_the_older_form_is_read_in_any_case():
    older = "GTWNSOZMOJdBBXNGOazt8QSeCEJaj0ARoKU18Hqr01"
    assert efet.parse(older)[:2] == ("DBBXNGOAZT8QSECEJAJ0AROKU18HQR", "01")
