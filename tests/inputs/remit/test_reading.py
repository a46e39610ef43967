import random
import re

import pytest

import cpml_uti
from cpml_uti.inputs.formats import Formats
from cpml_uti.model.trade import Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named
from tests.helpers.builders import ALDER_EIC, cli, codes
from tests.helpers.builders import BIRCH as BIRCH_LEI
from tests.helpers.remit_records import (
    ALDER,
    BIRCH,
    CEDAR,
    GERMANY,
    NETHERLANDS,
    OFFICIAL,
    PARTIES,
    Report,
    outcomes,
    party,
    table1,
    table2,
    tag,
)
from tests.helpers.support import needs_reference

LISTED = cpml_uti.Parties(PARTIES)
DEAL = Report()
KEY = {
    **{"buyer": ALDER, "seller": BIRCH, "contract_type": "FW", "commodity": "EL"},
    **{"settlement": "P", "trade_date": "2026-03-02", "price": "5.00000", "currency": "EUR"},
    **{"quantity": "1.0000000000", "unit": "MW", "delivery_point": GERMANY},
    **{"delivery_start": "2026-06-01", "delivery_end": "2026-06-30"},
}
NO_PRICE = {"price": "0.00000", "currency": ""}
NEITHER = NO_PRICE | {"quantity": "", "unit": ""}


def explain(data, **options):
    record = cpml_uti.explain(data, **{"parties": LISTED} | options)
    return record.records[-1] if record.records else record


def interval(quantity=None, price=None):
    hours = tag("intervalStartTime", "00:00:00") + tag("intervalEndTime", "01:00:00")
    size = tag("quantity", quantity) + tag("unit", quantity and "KW")
    priced = tag(
        "priceTimeIntervalQuantity", price and tag("value", price) + tag("currency", "GBP")
    )
    return tag("priceIntervalQuantityDetails", hours, size, priced)


SHAPE = interval("0.0") + interval(None, "30") + interval("6000", "40") + interval("7000", "45")
VARIANTS = [
    (DEAL, {}),
    (DEAL.mirrored(), {}),
    (DEAL.but(side="S"), {"buyer": BIRCH, "seller": ALDER}),
    (DEAL.but(own=ALDER_EIC, other=BIRCH_LEI), {}),
    (DEAL.but(time="2026-03-02T00:30:00.125+01:00"), {}),
    (DEAL.but(start="2026-06-01+02:00", end="2026-06-30Z"), {}),
    (DEAL.but(price=" +050.0\n", quantity="10."), {}),
    (DEAL.but(price="-.5", currency="GBX"), {"price": "-0.00050", "currency": "GBP"}),
    (DEAL.but(price="0"), {"price": "0.00000"}),
    (DEAL.but(price=None), NO_PRICE),
    (DEAL.but(price=None, quantity=None), NEITHER),
    (DEAL.but(kind="OP_SW", settlement="O"), {"contract_type": "OP"}),
    (DEAL.but(points=(NETHERLANDS, GERMANY)), {}),
    (DEAL.but(points=(GERMANY, NETHERLANDS)), {}),
    (DEAL.but(intervals=SHAPE), {}),
    (DEAL.but(price=None, intervals=SHAPE), {"price": "3.00000", "currency": "GBP"}),
    (DEAL.but(quantity=None, intervals=SHAPE), {"price": "8.33333"}),
    (DEAL.but(quantity=None, intervals=SHAPE.replace("0.0", "2000")), {"price": "25.00000"}),
    (DEAL.but(price=None, quantity=None, intervals=interval("0")), NEITHER),
]


@pytest.mark.parametrize(("report", "changes"), VARIANTS)
@pytest.mark.parametrize("version", ["V2", "V3"])
def test_the_key_fields(report, changes, version):
    record = explain(table1(report, version=version))
    assert (record.key, record.findings) == (KEY | changes, [])


def test_a_record_is_read_alike_whatever_stands_before_it():
    chance = random.Random(13)
    refused = [(DEAL.but(side="C"), None), (DEAL.but(kind="FU"), None), (DEAL.but(price="x"), None)]
    cases = chance.choices(VARIANTS + refused, k=300)
    settings = Settings(parties=LISTED)
    content = Formats(settings).open(table1(*(report for report, _ in cases)), settings)
    expected = [None if changes is None else KEY | changes for _, changes in cases]
    assert [trade.key for trade in content.trades(Wanted())] == expected


@pytest.mark.parametrize(
    ("report", "code", "words"),
    [
        (DEAL.but(side="C"), "bad-value", "Write B or S"),
        (DEAL.but(other=None), "missing-field", "otherMarketParticipant"),
        (DEAL.but(other="ZZZ999NOBODY00000000"), "unknown-party", "No ACER code"),
        (DEAL.but(commodities=("EL", "NG")), "bad-value", "energyCommodity fits commodity 2"),
        (DEAL.but(kind="FU"), "bad-value", "does not take the contract type FU"),
        (DEAL.but(quantity=None), "missing-field", "quantity is missing"),
        (DEAL.but(quantity="0"), "bad-value", "not above zero"),
        (DEAL.but(points=(ALDER_EIC,)), "bad-value", "not a delivery point"),
        (DEAL.but(contract_id="K9"), "bad-value", "has none with the contractId 'K9'"),
    ],
)
def test_what_cannot_be_hashed_is_refused_unless_it_carries_a_uti(stamp, report, code, words):
    record = stamp(table1(DEAL, report))
    assert outcomes(record) == [("skipped", None, "held-back"), ("failed", None, code)]
    (finding,) = record.records[1].findings
    assert words in finding.message
    assert (finding.line, finding.path[:37]) == (3, "/REMITTable1/TradeList/TradeReport[2]")
    assert record.xml is None
    assert codes(cpml_uti.validate(table1(report))) == [code] * (code != "unknown-party")
    carrying = table1(report.but(slot=DEAL.uti()))
    assert outcomes(stamp(carrying)) == [("kept", DEAL.uti())]
    assert cpml_uti.validate(carrying).findings == []


@pytest.mark.parametrize(
    ("report", "warned"),
    [
        (DEAL.but(time="2026-03-02T23:30:00.5Z"), ["date-risk"]),
        (DEAL.but(time="2026-07-02T22:30:00+00:00"), ["date-risk"]),
        (DEAL.but(time="2026-03-02T24:00:00+01:00"), ["date-risk"]),
        (DEAL.but(time="2026-03-02T22:30:00Z"), []),
        (DEAL.but(time="2026-03-02T23:30:00+01:00"), []),
        (DEAL.but(time="2026-03-02T23:30:00Z", points=("21YGB-UKGASGRIDW",)), []),
        (DEAL.but(kind="FW_PPA"), ["unknown-code"]),
        (DEAL.but(points=("10YDE-RWENET---J",)), ["check-digit"]),
        (DEAL.but(end="2026-05-31"), ["interval-order"]),
        (DEAL.but(other=ALDER), ["party-role"]),
        (DEAL.but(name="EXECUTION", quantity=None), ["missing-field"]),
    ],
)
def test_warnings(report, warned):
    data = table1(DEAL, report)
    assert (explain(data).status, codes(explain(data))) == ("computed", warned)
    assert codes(cpml_uti.validate(data)) == warned
    assert explain(data, strict=True).ok == cpml_uti.validate(data, strict=True).ok == (not warned)


def test_an_execution_with_no_quantity_is_hashed_with_no_price():
    assert explain(table1(DEAL.but(name="EXECUTION", quantity=None))).key == KEY | NEITHER


def test_the_contract_may_stand_in_the_list():
    other = DEAL.but(end="2026-07-31")
    listed = DEAL.contract("K1") + other.contract("K2") + DEAL.contract("K1").replace("><", ">\n<")
    reports = [DEAL.but(contract_id=name) for name in ("K2", "K1", "K2", None)]
    data = table1(*reports, before=tag("contractList", listed))
    utis = [one.uti for one in cpml_uti.explain(data).records]
    assert utis == [other.uti(), DEAL.uti(), other.uti(), DEAL.uti()]
    origin = cpml_uti.explain(data).records[0].origins["delivery_end"]
    assert origin.xpath == "/REMITTable1/contractList/contract[2]/deliveryEndDate"
    for wrong, code in (
        (other.contract("K1"), "bad-value"),
        (DEAL.but(end="x").contract("K2"), "schema"),
    ):
        data = table1(*reports[:2], before=tag("contractList", wrong, DEAL.contract("K1")))
        assert code in codes(cpml_uti.validate(data))


def test_a_listed_contract_counts_once_for_each_record(stamp):
    def file_of(count):
        large = DEAL.but(name="x" * (1 << 20)).contract("K1")
        return table1(*[DEAL.but(contract_id="K1")] * count, before=tag("contractList", large))

    # It may be read 32 times, and 10 more for the one that the file holds.
    for refused in (stamp(file_of(44)), cpml_uti.validate(file_of(44))):
        (finding,) = refused.findings
        assert (finding.code, finding.path[-16:]) == ("too-large", "/TradeReport[43]")
    assert [one.uti for one in stamp(file_of(42)).records] == [
        DEAL.uti(f"{number:03}") for number in range(1, 43)
    ]


def test_each_fault_in_a_list_has_its_place():
    data = table1(DEAL.but(intervals=interval("x") + interval("1") + interval("y")))
    assert [found.path.split("/")[3:] for found in cpml_uti.validate(data).findings] == [
        ["TradeReport[1]", f"priceIntervalQuantityDetails[{place}]", "quantity"] for place in (1, 3)
    ]


def test_table_2(stamp):
    either = DEAL.but(side="C")
    sold = DEAL.but(side="S").contract_uti()
    record = cpml_uti.explain(table2(DEAL, DEAL.but(side="S"), either, either.mirrored(), either))
    assert [one.uti for one in record.records] == [DEAL.contract_uti(), *[sold] * 4]
    assert record.scheme == "acer-contract"
    assert record.records[2].origins["buyer"].text == BIRCH
    second = party("otherMarketParticipant", CEDAR).encode()
    several = table2(DEAL).replace(b"<tradingCapacity>", second + b"<tradingCapacity>")
    assert outcomes(stamp(several)) == [("failed", None, "bad-value")]


def test_bic_and_gs1_codes(tmp_path, stamp):
    (parties := tmp_path / "p.csv").write_text(
        f"acer_code,bic,gs1\n{ALDER},ZZZZDEFF,\n{BIRCH},,4000000000013"
    )
    data = table1(DEAL.but(own="ZZZZDEFFXXX", other="4000000000013"))
    assert outcomes(stamp(data, parties=parties)) == [("issued", DEAL.uti())]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<price>50<", "<price>50,5<", "price is '50,5'"),
        ("<price>50</price>", "<price>50</price><price>51</price>", "price stands 2 times"),
        ("2026-06-30", "2026-06-31", "Write a date"),
        ("T10:15:00Z", "", "Write a time"),
        ("<unit>MW<", "<unit>MWs<", "unit is 'MWs'"),
        ("<actionType>N</actionType>", "", "TradeReport has no actionType"),
        ("<actionType>N<", "<actionType>X<", "N, M, E or C"),
        (f"<ace>{ALDER}</ace>", "", "must hold one of ace, lei"),
        ("Number>2<", "Number>1<", "RecordSeqNumber 1 is used twice"),
        ("Number>2<", "Number>two<", "a whole number"),
        ("TradeReport>", "tradeReport>", "cannot stand here"),
        ("<TradeReport>", '<TradeReport xmlns="">', "cannot stand here"),
        ("<TradeReport>", "</TradeList><TradeList><TradeReport>", "TradeList stands twice"),
    ],
)
def test_the_own_schema_checks_what_is_read(stamp, old, new, words):
    head, record, tail = table1(DEAL, DEAL).decode().rsplit("\n", 2)
    data = "\n".join((head, record.replace(old, new), tail)).encode()
    checked = cpml_uti.validate(data)
    assert (checked.status, codes(checked)[0]) == ("failed", "schema")
    assert words in checked.findings[0].message
    assert checked.findings[0].line == 3
    assert (stamp(data).status, stamp(data).xml) == ("failed", None)


def test_the_rest_passes_and_lenient_makes_a_warning(stamp):
    data = table1(DEAL).replace(b">P</tradingCapacity>", b">?</tradingCapacity><new><a/></new>")
    assert cpml_uti.validate(data).findings == []
    record = stamp(data.replace(b"<contractId>NA</contractId>", b""), lenient=True, strict=True)
    assert outcomes(record) == [("issued", DEAL.uti(), "schema")]
    record = stamp(data.replace(b">N</actionType>", b"></actionType>"), lenient=True)
    assert outcomes(record) == [("failed", None, "schema", "missing-field")]


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (table1(DEAL, version="V1"), "unknown-document", "Table 1 V1"),
        (re.sub(b' xmlns="[^"]*"', b"", table1(DEAL)), "unknown-document", "has no namespace"),
        (table2(DEAL).replace(b"Table2", b"Table3"), "unknown-document", "Table 3 V1"),
        (table1(*[DEAL] * 100)[:-40], "not-xml", "cut short"),
        (table1(DEAL) + b"<more/>", "not-xml", "not well-formed"),
        (table1(DEAL).replace(b">50<", b">&fifty;<"), "not-xml", "not well-formed"),
        (b"<!DOCTYPE a>" + table1(DEAL), "doctype", "Remove it"),
    ],
    ids=["V1", "bare", "table 3", "cut", "trailing", "entity", "doctype"],
)
def test_a_file_that_cannot_be_read_has_one_record(stamp, ledger, data, code, words):
    for record in (
        stamp(data),
        *(call(data) for call in (explain, cpml_uti.validate, cpml_uti.verify)),
    ):
        assert (record.status, record.records, codes(record)) == ("failed", None, [code])
        assert words in record.findings[0].message
    assert list(ledger.trades()) == []


def test_a_line_far_down_is_right():
    data = table1(DEAL, DEAL.but(price="x")).replace(
        b"<TradeList>", b"<TradeList>" + b"\n" * 70_000
    )
    assert cpml_uti.validate(data).findings[0].line == 70_003


@needs_reference
class TestOfficialSchemas:
    def test_a_slot_that_waits_is_no_fault(self):
        slots = [DEAL.but(slot=slot) for slot in ("", None, " ", "REF/1", "AGREED-1")]
        for data in (table1(*slots, DEAL.but(slot=None, additional="A-1")), table2(*slots)):
            assert cpml_uti.validate(data, schema=OFFICIAL, slot_id_from="REF/(.+)").findings == []

    @pytest.mark.parametrize("count", [1, 502])
    def test_the_rest_is_checked(self, count):
        head, _, tail = table1(*[DEAL] * count).rpartition(b">P</tradingCapacity>")
        data = head + b">?</tradingCapacity>" + tail
        (finding,) = cpml_uti.validate(data, schema=OFFICIAL / "REMITTable1_V3.xsd").findings
        assert (finding.severity, finding.code, finding.line) == ("error", "schema", count + 1)
        assert finding.message.startswith("Element 'tradingCapacity'")

    def test_many_faults_are_cut_short(self):
        data = table1(*[DEAL.but(total="x")] * 150)
        findings = cpml_uti.validate(data, schema=OFFICIAL, lenient=True).findings
        assert [found.severity for found in findings] == ["warning"] * 101

    @pytest.mark.parametrize(("wrong", "lines"), [(0, []), (2, [2, 3]), (1000, [None])])
    def test_a_long_list_that_is_mostly_wrong_is_not_gone_through(self, wrong, lines):
        right = interval("1", "30")
        intervals = right * (1000 - wrong) + (right.replace("01:00:00", "x") + "\n") * wrong
        record = cpml_uti.validate(table1(DEAL.but(intervals=intervals)), schema=OFFICIAL)
        assert [found.line for found in record.findings] == lines
        assert all("'intervalEndTime': 'x'" in found.message for found in record.findings)

    def test_a_set_without_this_version(self):
        record = cpml_uti.validate(table2(DEAL), schema=OFFICIAL / "REMITTable1_V3.xsd")
        assert [(found.severity, found.code) for found in record.findings] == [("note", "schema")]

    def test_a_set_that_cannot_be_used(self, tmp_path):
        text = (OFFICIAL / "REMITTable2_V1.xsd").read_bytes()
        (tmp_path / "a.xsd").write_bytes(text.replace(b'type="xs:date"', b'type="xs:day"'))
        with pytest.raises(cpml_uti.SetupError, match="not valid XSD"):
            cpml_uti.validate(table2(DEAL), schema=tmp_path)
        for name in ("a.xsd", "b.xsd"):
            (tmp_path / name).write_bytes(text)
        with pytest.raises(cpml_uti.SetupError, match=r"both a\.xsd and b\.xsd declare"):
            cpml_uti.validate(table2(DEAL), schema=tmp_path)


def test_a_mapping_file_replaces_the_table_of_one_contract_type(tmp_path):
    (mappings := tmp_path / "own.toml").write_text(
        '[[table]]\nsections = ["TradeReport"]\ntypes = ["OP"]\nuse = ["remit_table1"]\n'
        'only_if = "priceDetails[price > 0]"\n'
        "quantity = \"totalNotionalContractQuantity[unit = 'MWh' and value * 2 > 0]/value\"\n"
    )
    option = DEAL.but(kind="OP")
    record = cpml_uti.explain(table1(DEAL, option, option.but(price="0")), mappings=mappings)
    assert [one.key and one.key["price"] for one in record.records] == ["5.00000", "0.00694", None]
    assert codes(record.records[2]) == ["no-mapping"]


def test_explain_prints_a_page_for_each_record():
    data = table1(DEAL, DEAL.but(action="M"))
    output = cli("explain", "-", input=data).stdout
    for text in ("Record      1", "/TradeReport[1]/priceDetails/price, written 50", DEAL.uti()):
        assert text in output
    assert "skipped" in output
    assert "note not-hashed" in output


def test_reconcile_sees_a_price_that_the_hash_does_not():
    ours = DEAL.but(price="48", quantity="2500000", intervals=SHAPE, slot="AGREED-1")
    assert ours.uti() == ours.but(price="52").uti()
    (same,) = cpml_uti.reconcile(table1(ours), table1(ours.mirrored(kind="SP")))
    (other,) = cpml_uti.reconcile(table1(ours), table1(ours.mirrored(price="52")))
    assert (same.status, other.status) == ("matched", "differs")


def test_the_joined_fields_can_be_taken_apart_again():
    reports = [report for report, _ in VARIANTS] + [DEAL.but(kind="FW_PPA", unit="KTherm/d")]
    for file in (table1(*reports), table2(*reports)):
        for record in cpml_uti.explain(file, parties=LISTED).records:
            assert scheme_named(record.scheme).fields_in(record.key_data) == record.key
    assert scheme_named("acer").fields_in("something else") == {}


def test_more_shapes_than_are_remembered():
    data = table1(*(DEAL.but(intervals=f"<own{number}/>") for number in range(600)))
    assert {record.uti for record in cpml_uti.explain(data).records} == {DEAL.uti()}
