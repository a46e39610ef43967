"""A counterparty that makes ACER's UTI with a slip, worked out here without the product."""

import random
import string
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations

import pytest

import cpml_uti
from tests.helpers.builders import LEIS, Deal, cli
from tests.helpers.remit_records import (
    ALDER,
    BIRCH,
    CEDAR,
    EICS,
    GERMANY,
    NETHERLANDS,
    PARTIES,
    Report,
    acer_hash,
    five_places,
    table1,
    table2,
)
from tests.helpers.support import FIXTURES, json_lines, made
from tests.helpers.table_cases import as_csv, as_xlsx

LISTED = cpml_uti.Parties(PARTIES)
DEAL = Report()


def random_report(chance):
    """Gas in pence and KWh a day, as a physical swap at two points, so that every slip shows."""
    own, other = chance.sample([ALDER, BIRCH, CEDAR], 2)
    quantity, start = (
        chance.randint(1001, 4999),
        date(2027, 1, 1) + timedelta(chance.randrange(300)),
    )
    days = chance.choice([7, 30, 92])
    return Report(
        own, other, chance.choice("BS"), time=f"2026-0{chance.randint(1, 9)}-14T10:00:00Z"
    ).but(
        **{"price": f"{chance.uniform(2000, 9000):.2f}", "currency": "GBX", "unit": "KWh/d"},
        **{"quantity": str(quantity), "total": str(Decimal(quantity * days) / 1000)},
        **{
            "kind": "SW",
            "settlement": "O",
            "commodities": ("NG",),
            "points": (NETHERLANDS, GERMANY),
        },
        **{"start": str(start), "end": str(start + timedelta(days))},
    )


def shifted(name):
    def shift(terms, chance):
        terms[name] = str(date.fromisoformat(terms[name]) + timedelta(chance.choice([-1, 1])))

    return shift


def other_codes(terms, chance):
    for side in chance.choice([("buyer",), ("seller",), ("buyer", "seller")]):
        terms[side] = chance.choice([EICS[terms[side]], LEIS[EICS[terms[side]]]])


def minor_currency(terms, chance):
    scale, terms["currency"] = chance.choice([(100, "GBP"), (100, "GBX"), (Decimal("0.01"), "GBP")])
    terms["price"] *= scale


SLIPS = {
    "parties-swapped": lambda t, _: t.update(buyer=t["seller"], seller=t["buyer"]),
    "trade-date-shifted": shifted("day"),
    "start-date-shifted": shifted("start"),
    "end-date-inclusive": shifted("end"),
    "other-party-code": other_codes,
    "total-not-capacity": lambda t, _: t.update(quantity=t["quantity"] * t["days"]),
    "per-day-divided": lambda t, _: t.update(quantity=t["quantity"] / 24),
    "volume-unit": lambda t, c: t.update(
        quantity=t["quantity"] * c.choice([1000, Decimal("0.001")])
    ),
    "minor-currency": minor_currency,
    "price-not-divided": lambda t, c: t.update(divides=False, keeps_quantity=c.random() < 0.5),
    "not-normalised": lambda t, c: t.update(
        [c.choice([("kind", "SW"), ("how", "O"), ("unit", "KWh/d")])]
    ),
    "other-delivery-point": lambda t, _: t.update(point=NETHERLANDS),
}


def their_uti(report, slips, chance):
    row = report.as_row()
    days = (date.fromisoformat(report.end) - date.fromisoformat(report.start)).days
    terms = {
        **{"buyer": row["buyer"], "seller": row["seller"], "kind": "FW", "how": "P", "unit": "MW"},
        **{"day": row["trade_date"], "start": report.start, "end": report.end, "point": GERMANY},
        **{"price": Decimal(report.price) / 100, "currency": "GBP", "days": days},
        **{"quantity": Decimal(report.quantity), "divides": True, "keeps_quantity": False},
    }
    for slip in slips:
        SLIPS[slip](terms, chance)
    quantity = Decimal(five_places(terms["quantity"]))
    price = five_places(terms["price"] / (quantity / 1000) if terms["divides"] else terms["price"])
    joined = "{buyer}{seller}{kind}NG{how}{day}{0}{currency}{1:.10f}{unit}{point}{start}{end}"
    return (
        acer_hash(joined.format(price, quantity if terms["keeps_quantity"] else 1, **terms)) + "001"
    )


def table(*rows, write=as_csv):
    return write([list(rows[0]), *(list(row.values()) for row in rows)])


def verified(way, report, uti):
    if way == "row":
        return next(cpml_uti.verify_all(table(report.as_row(uti=uti)), table=True, parties=LISTED))
    if way == "document":
        return cpml_uti.verify(report.as_cpml(), uti, parties=LISTED)
    return cpml_uti.verify(table1(report.but(slot=uti)), parties=LISTED).records[0]


def causes(record):
    return [cause.code for cause in record.causes]


@pytest.mark.parametrize(
    ("way", "slip"),
    [
        (way, slip)
        for way in ("record", "row", "document")
        for slip in SLIPS
        if (way, slip) != ("document", "other-delivery-point")
    ],
)
def test_each_cause_is_named_and_no_other(way, slip):
    for seed in range(8):
        chance = random.Random(f"{slip}{seed}")
        report = random_report(chance)
        assert verified(way, report, their_uti(report, [], chance)).status == "match"
        uti = their_uti(report, [slip], chance)
        if way == "document" and slip == "not-normalised":  # its type and settlement are normal
            key = verified(way, report, uti).key
            uti = acer_hash("".join((key | {"unit": "KWh/d"}).values())) + "001"
        record = verified(way, report, uti)
        assert (record.status, record.scheme, causes(record)) == ("mismatch", "acer", [slip]), seed


def test_pairs_of_causes_are_named():
    for pair in combinations(SLIPS, 2):
        # The total stands in place of any other quantity, and is itself stated in a larger unit.
        if pair[0] != "total-not-capacity" or pair[1] not in ("per-day-divided", "volume-unit"):
            chance = random.Random(str(pair))
            report = random_report(chance)
            named = set(causes(verified("record", report, their_uti(report, pair, chance))))
            # An undivided price hides any slip in a quantity that is written as 1.
            assert named >= set(pair) or named == {"price-not-divided"} & set(pair) != set(), pair


def test_a_random_hash_gets_no_cause():
    chance = random.Random(13)
    for way in ("record", "row", "document") * 5:
        uti = "".join(chance.choices(string.ascii_letters + string.digits, k=42)) + "002"
        record = verified(way, random_report(chance), uti)
        assert (record.status, record.causes, record.running_number) == ("mismatch", [], None)
        assert record.findings[-1].code == "no-cause"


def test_a_stated_total_and_the_hours_of_a_base_load():
    for way, total in (("record", "1234"), ("document", "1234"), ("row", "7200")):
        record = verified(way, DEAL.but(total=total), DEAL.but(quantity=total).uti())
        assert causes(record) == ["total-not-capacity"]


def test_a_contract_id_and_a_trade_with_no_amounts():
    early = DEAL.but(time="2026-03-01T10:00:00Z").contract_uti()
    assert causes(cpml_uti.verify(table2(DEAL.but(slot=early))).records[0]) == [
        "trade-date-shifted"
    ]
    uti = acer_hash(f"{BIRCH}{ALDER}FWELP2026-03-020.00000{GERMANY}2026-06-012026-06-30") + "001"
    assert causes(verified("record", DEAL.but(price=None, quantity=None), uti)) == [
        "parties-swapped"
    ]


@pytest.mark.parametrize(
    ("uti", "scheme", "status", "words"),
    [
        (f"{DEAL.uti()[:20]} {DEAL.uti()[20:]}", None, "match", "compared without spaces."),
        (DEAL.uti().upper(), None, "mismatch", "another letter case"),
        (DEAL.uti()[:30], "acer", "mismatch", "cut off: it has the first 30"),
        (DEAL.uti(""), "acer", "mismatch", "holds this trade's hash"),
        ("AGREED-1", "acer", "mismatch", "has 8 characters and not ACER's form"),
        (DEAL.uti(), "efet", "mismatch", "give --scheme acer"),
        (Deal().uti(), "acer", "mismatch", "give --scheme efet"),
    ],
)
def test_forms(uti, scheme, status, words):
    record = cpml_uti.verify(DEAL.as_cpml(), uti, scheme=scheme, parties=LISTED)
    assert (record.status, record.causes, record.findings[-1].code) == (status, [], "uti-form")
    assert words in record.findings[-1].message


class TestWithALedger:
    @pytest.fixture
    def options(self, tmp_path):
        return {"ledger": made(tmp_path / "l.db"), "parties": LISTED}

    @pytest.mark.parametrize("uti", ["AGREED-1", Deal().uti()])
    def test_the_scheme_is_the_one_under_which_it_holds_the_uti(self, options, uti):
        stamped = cpml_uti.stamp(DEAL.as_cpml(), scheme="acer", **options).xml
        carrying = stamped.replace(DEAL.uti().encode(), uti.encode())
        assert cpml_uti.stamp(carrying, scheme="acer", settle=True, **options).uti == uti
        record = cpml_uti.verify(carrying, **options)
        assert (record.status, record.scheme) == ("match", "acer")
        assert cpml_uti.verify(carrying, scheme="efet", **options).status == "mismatch"

    @pytest.mark.parametrize(
        ("uti", "cause", "words"),
        [
            (DEAL.uti("002"), "running-number", "002 instead of 001"),
            (DEAL.uti()[:30], "cut-off", "the first 30 characters"),
            (DEAL.uti().lower(), "letter-case", "letter case"),
            ("VENUE-1234", "other-form", "10 characters, and no form"),
            (
                "ZZZ900ALDER000000015T1",
                "other-form",
                "ISO 23897, with the LEI ZZZ900ALDER000000015",
            ),
            (
                "E02ZZZ900ALDER000000015TRADE0001",
                "other-form",
                "the form of the scheme emir-legacy",
            ),
        ],
    )
    def test_the_form_of_a_known_trades_uti_is_named(self, options, uti, cause, words):
        cpml_uti.stamp(DEAL.as_cpml(), scheme="acer", **options)
        record = cpml_uti.verify(DEAL.as_cpml(), uti, **options)
        status = "hash-only" if cause == "running-number" else "mismatch"
        assert (record.status, record.scheme, causes(record)) == (status, "acer", [cause])
        assert words in record.causes[0].message

    def test_another_issuers_uti_has_no_running_number_and_is_no_fallback(self, tmp_path):
        folder = FIXTURES / "faults" / "other-issuer"
        parties, ledger = (
            ("--parties", folder.parent / "parties.csv"),
            ("--ledger", made(tmp_path / "l.db")),
        )
        cli("stamp", folder / "ours.xml", "--out", tmp_path / "out", *parties, *ledger)
        theirs = cpml_uti.verify(folder / "theirs.xml", parties=parties[1]).uti
        for arguments in (
            ("verify", folder / "counter.xml"),
            ("verify", folder / "ours.xml", "--uti", theirs),
            ("verify", folder / "ours.xml", "--uti", theirs, *ledger),
        ):
            (record,) = json_lines(cli(*arguments, *parties, "--json").stdout)
            assert (record["status"], record["running_number"]) == ("mismatch", None)
            said = str(record["findings"] + record["causes"])
            assert not [word for word in ("clone", "running number", "fallback") if word in said]

    def test_rows(self, options):
        rows = [DEAL.as_row(trade_id=name, uti=DEAL.uti()) for name in "ABC"]
        sender = {"sender": ALDER}
        for row in rows[:2]:
            cpml_uti.generate("acer", row | {"uti": ""}, **sender, **options)

        def outcomes(**more):
            records = cpml_uti.verify_all(table(*rows), table=True, **options, **more)
            return [(one.status, *causes(one), *(f.code for f in one.findings)) for one in records]

        known = [("match",), ("hash-only", "running-number", "ledger-uti")]
        taken = ("hash-only", "unknown-trade", "uti-duplicate")
        assert outcomes(**sender) == [*known, taken]
        assert outcomes() == [taken] * 3


class TestTables:
    EFET = (
        "buyer;seller;trade_date;product;transaction_type;effective_date;maturity_date;",
        "total_volume;price;currency;UTI\n",
        "{buyer};{seller};02.03.2026;Power;FOR;02.06.2026;03.06.2026;24,0;{price};EUR;{uti}\n",
    )

    def efet(self, price, uti):
        deal = Deal()
        return (
            "".join(self.EFET)
            .format(buyer=deal.buyer, seller=deal.seller, price=price, uti=uti)
            .encode()
        )

    def test_each_scheme_is_found_by_its_columns(self, tmp_path):
        contract = DEAL.as_row(contract_date="2026-03-02", uti=DEAL.contract_uti())
        del contract["trade_date"]
        (tmp_path / "a.csv").write_bytes(self.efet("1.200,00", Deal().uti()))
        (tmp_path / "b.xlsx").write_bytes(table(DEAL.as_row(uti=DEAL.uti()), write=as_xlsx))
        (tmp_path / "c.CSV").write_bytes(table(contract))
        (tmp_path / "notes.txt").write_text("not a table")
        result = cli("verify", "--table", tmp_path, "--json", "--date-order=dmy")
        found = [(one["scheme"], one["status"], one["row"]) for one in json_lines(result.stdout)]
        assert found == [(scheme, "match", 2) for scheme in ("efet", "acer", "acer-contract")]
        assert result.exit_code == 0

    def test_a_rows_further_digits_explain_rounding(self):
        data = self.efet("1.199,99996", Deal().uti())
        (record,) = cpml_uti.verify_all(data, table=True, date_order="dmy")
        assert "rounded-not-cut" in causes(record)

    def test_each_row_speaks_for_itself(self):
        rows = [DEAL.as_row(ID=uti) for uti in (DEAL.uti(), "", DEAL.but(side="S").uti())]
        data = table(*rows, rows[0] | {"unit": "MWs"})
        result = cli("verify", "--table", "-", "--column", "uti=ID", input=data)
        lines = [line.split() for line in result.stdout.splitlines() if line[0] != " "]
        statuses = ["match", "missing", "mismatch", "failed"]
        assert [(line[0], line[-1]) for line in lines] == list(zip(statuses, "2345", strict=True))
        assert "(line 5)" in result.stdout
        assert result.exit_code == 1

    @pytest.mark.parametrize(
        ("data", "options", "status", "words"),
        [
            (table(DEAL.as_row()), {}, "failed", "has no column uti"),
            (b"a,b\n1,2", {}, "failed", "is a header"),
            (
                table(DEAL.as_row(uti="")).replace(b"price", b"prise"),
                {},
                "failed",
                "an empty column",
            ),
            (
                table(DEAL.as_row(uti="")),
                {"columns": {"prize": "price"}},
                "failed",
                "no field prize",
            ),
            (table(DEAL.as_row(uti="")).splitlines()[0], {}, "skipped", ""),
        ],
        ids=["no uti", "no header", "misspelt", "no such field", "no row"],
    )
    def test_a_table_as_a_whole(self, data, options, status, words):
        (record,) = cpml_uti.verify_all(data, table=True, **options)
        assert (record.status, record.row) == (status, None)
        assert words in "".join(found.message for found in record.findings)

    def test_it_takes_no_single_uti(self):
        with pytest.raises(cpml_uti.SetupError, match="--uti is not for a table"):
            cpml_uti.verify_all(b"", table=True, uti=DEAL.uti())


class TestAmountsThatWereNotNormalised:
    GAS = DEAL.but(price="48.50", currency="GBX", quantity="25000.0", unit="KWh/d", kind="SW")

    @pytest.mark.parametrize(
        ("uti", "values"),
        [
            ("C78atYCbjAAotWOcEir39sU1nQVAVwJS1IiNQzUCbl001", ("80.15 ", "10 ")),
            ("MbbTBx4InehKFUINoZQ18LPEVk8PGxTyqS0gAsVuUt001", ("80.15000 ", "10.00000 ")),
        ],
    )
    def test_the_reported_fault(self, uti, values):
        path = FIXTURES / "faults" / "unnormalised-hash" / "trade.xml"
        result = cli("verify", path, "--slot-id-from", "REF-(.+)", "--uti", uti, "--json")
        ((cause,),) = (record["causes"] for record in json_lines(result.stdout))
        assert cause["code"] == "not-normalised"
        assert f"price {values[0]}instead of 8.01500; quantity {values[1]}" in cause["message"]

    @pytest.mark.parametrize("way", ["record", "row", "document"])
    @pytest.mark.parametrize(
        "amounts",
        [
            "48.50GBX25000.0KWh/d",
            "48.5GBX25000KWh/d",
            "48.50000GBX25000.00000KWh/d",
            "48.50000GBX25000.0KWh/d",
            "48.50GBX25000.00000KWh/d",
            "48.50GBP25000.0MW",
            "48.50GBP1.0000000000MW",
            "0.48500GBP25.00000MW",
            "0.48500GBP25000.00000MW",
        ],
    )
    def test_the_whole_kind_alone_and_with_another_slip(self, way, amounts):
        for end, more in (("2026-06-30", []), ("2026-07-01", ["end-date-inclusive"])):
            joined = f"{ALDER}{BIRCH}FWELP2026-03-02{amounts}{GERMANY}2026-06-01{end}"
            record = verified(way, self.GAS, acer_hash(joined) + "001")
            assert (record.status, {*causes(record)}) == ("mismatch", {"not-normalised", *more})

    def test_with_the_codes_as_written_too_or_with_no_price(self):
        for report, middle in (
            (self.GAS, "SWELP2026-03-0248.50GBX25000.0KWh/d"),
            (DEAL.but(price=None), "FWELP2026-03-0210MW"),
        ):
            uti = acer_hash(f"{ALDER}{BIRCH}{middle}{GERMANY}2026-06-012026-06-30") + "001"
            assert causes(verified("record", report, uti)) == ["not-normalised"]
