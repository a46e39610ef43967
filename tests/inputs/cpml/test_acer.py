"""CpML under ACER's scheme. The expected values are worked out from the mapping's description."""

import copy
import random
import re
import tomllib
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti.inputs.cpml.content import CpmlFile
from cpml_uti.inputs.formats import Formats
from cpml_uti.inputs.mappings import SECTIONS, TABLE_FILES, built_in_tables
from cpml_uti.inputs.xml import mapping_tables
from cpml_uti.model.trade import Wanted
from cpml_uti.options.settings import Settings
from tests.helpers.builders import cli, codes
from tests.helpers.remit_records import (
    ALDER,
    BIRCH,
    CASES,
    CEDAR,
    GERMANY,
    NETHERLANDS,
    PARTIES,
    Report,
    table1,
)
from tests.helpers.support import FIXTURES, TRADES, made
from tests.helpers.table_cases import as_csv
from tests.inputs.xml.test_mapping import weakened

SETTINGS = Settings(scheme="acer", parties=cpml_uti.Parties(PARTIES))
OPTIONS = {"scheme": "acer", "parties": SETTINGS.parties}
FORWARD = Report().as_cpml().decode()
OPTION, INDEX = ((CASES / "cpml" / name).read_text() for name in ("opt.xml", "phys-inx.xml"))
INTERVAL = re.search("<TimeIntervalQuantity>.*</TimeIntervalQuantity>", FORWARD)[0]
SHAPED = FORWARD.replace(
    INTERVAL,
    INTERVAL.replace(">10<", ">0.0<").replace("07-01", "06-10")
    + INTERVAL.replace(">10<", ">4<").replace(">50<", ">60<").replace("06-01", "06-10")
    + INTERVAL.replace("07-01", "08-01").replace("06-01", "07-01"),
)
NO_UNIT = re.sub("(?s)<PremiumUnit>.*</PremiumUnit>", "", OPTION)
IN_CENTS = ' UseFractionUnit="true">EUR'


def reported(document, kind):
    section = re.search("(?s)<TradeConfirmation.*</TradeConfirmation>", document)[0]
    details = f"<EURegulatoryDetails><ContractType>{kind}</ContractType></EURegulatoryDetails>"
    return (
        f"<CpmlDocument><Reporting><Europe>{details}</Europe></Reporting>{section}</CpmlDocument>"
    )


def timestamps(start, end):
    text = FORWARD.replace("DateAndTime", "Timestamp").replace("2026-06-01T00:00:00", start)
    return text.replace("2026-07-01T00:00:00", end)


# Each document, with the fields that it is about, or its obstacle.
MAPPED = [
    (FORWARD, {"contract_type": "FW", "settlement": "P", "price": "50", "currency": "EUR"}),
    (FORWARD.replace("Power", " Gas "), {"commodity": "NG", "delivery_end": "2026-06-30"}),
    (FORWARD.replace("07-01T00", "07-01T06"), {"delivery_end": "2026-07-01"}),
    (FORWARD.replace("07-01T00", "06-30T24"), {"delivery_end": "2026-06-30"}),
    (
        timestamps("2026-06-01T00:00:00+02:00", "2026-07-01T00:00:00.000+02:00"),
        {"delivery_start": "2026-06-01", "delivery_end": "2026-06-30"},
    ),
    (SHAPED, {"price": "50", "quantity": "4", "delivery_end": "2026-07-31"}),
    (FORWARD.replace('"0"', '" 1"'), {"currency": "EUX"}),
    (FORWARD.replace('"0">EUR', '"true">GBP', 1), {"currency": "EUR"}),
    (FORWARD.replace("TradeConf", "BrokerConf"), {"price": "50"}),
    (reported(FORWARD, "SP"), {"contract_type": "SP"}),
    (OPTION, {"contract_type": "OP", "price": "1.25", "currency": "EUR"}),
    (reported(OPTION, "OP_FW"), {"contract_type": "OP_FW"}),
    (OPTION.replace(">OPT<", ">OPT_PHYS_INX<"), {"contract_type": "OP", "price": "1.25"}),
    (
        OPTION.replace("Currency>EUR", f"Currency{IN_CENTS}").replace(
            "PremiumCurrency U", "PremiumCurrency x"
        ),
        {"currency": "EUX"},
    ),
    (NO_UNIT.replace(">EUR</Premium", ">GBP</Premium"), {"currency": "GBP"}),
    (INDEX, {"contract_type": "FW", "price": "", "currency": ""}),
    (FORWARD.replace("Power", "Coal"), "no-mapping"),
    (FORWARD.replace(">FOR<", ">FXD_SWP<"), "no-mapping"),
    (FORWARD.replace(">MW<", ">MWh<"), "bad-value"),
    (reported(FORWARD, "FU"), "bad-value"),
    (FORWARD.replace(">10<", ">0<"), "missing-field"),
    (FORWARD.replace(f"<DeliveryPointArea>{GERMANY}</DeliveryPointArea>", ""), "missing-field"),
]


def is_as_expected(document, expected, tables=None):
    content = CpmlFile(document.encode(), SETTINGS, tables or built_in_tables(), {})
    (trade,) = content.trades(Wanted())
    if trade.obstacles:
        return " ".join(found.code for found in trade.obstacles) == expected
    return isinstance(expected, dict) and expected.items() <= trade.fields.items()


@pytest.mark.parametrize(("document", "expected"), MAPPED, ids=range(len(MAPPED)))
def test_each_branch_of_the_tables(document, expected):
    assert is_as_expected(document, expected)


def test_every_alternative_and_predicate_is_needed_by_some_case():
    shared, acer = (
        tomllib.loads(Path(path).read_text())
        for path in TABLE_FILES
        if path.stem in ("shared", "acer")
    )
    mutants = list(weakened(copy.deepcopy(acer)))
    assert len(mutants) > 12
    for mutant in mutants:
        tables = mapping_tables.combined(SECTIONS, [shared, mutant])
        assert not all(is_as_expected(*case, tables) for case in MAPPED), mutant


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        *[(name, name) for name in ("KW", "MW", "GW")],
        *[
            (f"{name}PerDay", f"{name}/d")
            for name in ("KWh", "MWh", "GWh", "Therm", "MJ", "100MJ", "MMJ", "GJ")
        ],
        *[("M3PerDay", "cm/d"), ("MCMPerDay", "mcm/d"), ("BTUPerDay", "Btu/d")],
        ("MMBTUPerDay", "MMBtu/d"),
    ],
)
def test_units(written, unit):
    assert is_as_expected(FORWARD.replace(">MW<", f">{written}<"), {"unit": unit})


def test_what_is_hashed_as_written_gets_a_warning():
    for document, code in (
        (FORWARD.replace('"0">EUR', '"true">USD'), "fraction-unit"),
        (reported(FORWARD, "FW_PPA"), "unknown-code"),
    ):
        options = OPTIONS | {"lenient": True}
        assert code in codes(cpml_uti.explain(document.encode(), **options))
        assert not cpml_uti.explain(document.encode(), strict=True, **options).ok


def test_no_fallback_is_offered_or_given(tmp_path):
    options = OPTIONS | {"ledger": made(tmp_path / "l.db"), "fallback": "cms"}
    record = cpml_uti.stamp(FORWARD.replace("Power", "Coal").encode(), **options)
    assert (record.status, codes(record)) == ("failed", ["no-mapping"])
    assert "Power" in record.findings[0].message
    assert "--fallback" not in record.findings[0].message
    assert "efet" not in cli("explain", TRADES / "for-power-bare.xml", "--scheme=acer").output


def test_a_trades_time_is_kept_only_with_its_offset():
    def traded_at(time):
        document = FORWARD.replace("</TradeDate>", f"</TradeDate><TradeTime>{time}</TradeTime>")
        return Formats(SETTINGS).open(document.encode(), SETTINGS).trades(Wanted())[0].traded_at

    assert [*map(traded_at, ("11:15:00+01:00", "11:15:00", ""))] == [
        "2026-03-02T10:15:00Z",
        None,
        None,
    ]


def test_a_report_for_acer_alone_is_read_under_acers_scheme_and_needs_no_mapping():
    (path,) = (FIXTURES / "faults" / "two-regimes").glob("2*")
    settings = Settings(parties=SETTINGS.parties)
    for data, obstacles in (
        (path.read_bytes(), 0),
        (path.read_bytes().replace(b"Power", b"Coal"), 1),
    ):
        (trade,) = Formats(settings).open(data, settings).trades(Wanted(identity=True))
        assert (trade.scheme, trade.is_refused, len(trade.obstacles)) == ("acer", False, obstacles)


def test_one_trade_has_one_hash_as_a_document_a_record_from_either_side_and_a_row():
    chance, reports = random.Random(13), []
    for _ in range(40):
        own, other = chance.sample([ALDER, BIRCH, CEDAR], 2)
        is_gas, month = chance.random() < 0.5, chance.randint(1, 9)
        report = Report(
            own, other, chance.choice("BS"), points=(chance.choice([GERMANY, NETHERLANDS]),)
        )
        report = report.but(
            price=f"{chance.uniform(-20, 200):.4f}", quantity=f"{chance.uniform(1, 90):.1f}"
        )
        report = report.but(start=f"2027-0{month}-01", end=f"2027-0{month}-28")
        unit, currency = chance.choice(["Therm/d", "MWh/d", "KW"]), chance.choice(["GBX", "EUR"])
        reports.append(
            report.but(commodities=("NG",), unit=unit, currency=currency) if is_gas else report
        )
    rows = [report.as_row() for report in reports]
    table = as_csv([list(rows[0]), *(list(row.values()) for row in rows)])
    ways = [
        cpml_uti.explain_all([report.as_cpml() for report in reports], **OPTIONS),
        cpml_uti.explain(table1(*reports)).records,
        cpml_uti.explain(table1(*(report.mirrored() for report in reports), version="V2")).records,
        cpml_uti.generate_table("acer", table, allow="no-ledger"),
    ]
    for report, *records in zip(reports, *ways, strict=True):
        (digest,) = {record.hash for record in records}
        assert len(digest) == 42
        assert report.commodities == ("NG",) or digest == report.uti("")
