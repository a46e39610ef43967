"""What every kind of table takes, through the command, the library and HTTP."""

import io
import tomllib
from pathlib import Path

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli
from tests.helpers.serving import AS_JSON, FIELDS, serving
from tests.helpers.support import PARTIES, json_lines, made
from tests.helpers.table_cases import ACER, ACER_UTI, as_csv, as_xlsx, codes, grid, only_error, run

UTI = Deal().uti()
ALDERS_NAME, BIRCHS_NAME = "Alder Energy (invented)", "birch energy  (invented)"
PLAIN = FIELDS | {"price": "1200"}
# Alder's side of `Deal`. Only the trade date shows that the day comes first.
EXPORT = {
    "Nr.": "7",
    "Handelstag": "02/03/2026",
    "K/V": "K",
    "Kontrahent": BIRCHS_NAME,
    "Ware": "Electricity",
    "Von": "02/06/2026",
    "Bis": "02/06/2026",
    "MW": "1",
    "Preis": "50,00",
    "Kennung": UTI,
}
LATER = EXPORT | {"Nr.": "8", "Handelstag": "23/03/2026", "Kennung": BIRCH + "8"}
UNITS, TOTALS = {"MW": "MW", "Preis": "EUR/MWh"}, {"Nr.": "Summe", "MW": "2"}
SETTINGS = f"""
parties = '{PARTIES}'
[layouts.etrm]
party = "{ALDERS_NAME}"
end_is_last_day = true
words.side = {{ K = "buy" }}
[layouts.etrm.columns]
trade_id = "Nr."
reference = "Nr."
trade_date = "Handelstag"
side = "K/V"
counterparty = "Kontrahent"
product = "Ware"
effective_date = "Von"
maturity_date = "Bis"
capacity = "MW"
unit_price = "Preis"
uti = "Kennung"
[layouts.etrm.fixed]
transaction_type = "forward"
currency = "Euro"
market = "DE"
load_type = "Baseload"
sender = "{ALDERS_NAME}"
"""


def export(**changes):
    blank = dict.fromkeys(EXPORT, "")
    return as_csv(grid(blank | UNITS, EXPORT | changes, LATER, TOTALS), ";")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cpml-uti.toml").write_text(SETTINGS)
    Path("t.csv").write_bytes(export())
    Path("new.csv").write_bytes(export(Kennung=""))
    made("l.db")


def by_row(records):
    return {record["row"]: (record["status"], record["uti"]) for record in records}


def called(*command):
    result = cli(*command, "--json")
    assert result.stdout, result.output
    return json_lines(result.stdout)


ISSUED = {2: ("skipped", None), 3: ("issued", UTI), 4: ("kept", BIRCH + "8"), 5: ("skipped", None)}
GENERATE = ("generate", "efet", "--table=new.csv", "--layout=etrm", "--ledger=l.db")


class TestOneLayout:
    def test_trades(self):
        assert by_row(called(*GENERATE, "--sender", ALDER, "--out=out.csv")) == ISSUED
        assert Path("out.csv").read_text().splitlines()[-1] == "Summe;;;;;;;2;;"
        again = called(*GENERATE, "--sender", ALDER, "--table=out.csv", "--out=again.csv")
        assert [record["status"] for record in again] == ["skipped", "kept", "kept", "skipped"]
        assert Path("again.csv").read_bytes() == Path("out.csv").read_bytes()

    def test_the_settings_file_may_choose_it_and_one_trade_still_passes(self):
        Path("cpml-uti.toml").write_text(f"{SETTINGS}[generate]\nlayout = 'etrm'")
        options = {"config": "cpml-uti.toml", "ledger": "l.db", "sender": ALDER}
        records = cpml_uti.generate_table("efet", "new.csv", **options)
        assert by_row(record.to_dict() for record in records) == ISSUED
        fields = [f"--{name.replace('_', '-')}={value}" for name, value in PLAIN.items()]
        assert cli("generate", "efet", *fields).stdout == f"{UTI}\n"

    def test_a_table_to_verify(self):
        records = by_row(called("verify", "--table", "t.csv", "--layout=etrm"))
        assert [records[row] for row in (2, 3, 5)] == [
            ("skipped", None),
            ("match", UTI),
            ("skipped", None),
        ]

    def test_a_list(self):
        called(*GENERATE, "--sender", ALDER)
        Path("theirs.csv").write_bytes(export(**{"Nr.": "B1"}))
        records = by_row(
            called("agree", "theirs.csv", "--from", BIRCH, "--ledger=l.db", "--layout=etrm")
        )
        assert [records[row] for row in (2, 3, 5)] == [
            ("skipped", None),
            ("agreed", UTI),
            ("skipped", None),
        ]

    def test_a_recap(self):
        Path("ours.xml").write_bytes(Deal().ecm("A"))
        result = cli("reconcile", "ours.xml", "t.csv", "--their-layout=etrm", "--date=2026-03-02")
        assert "1 matched" in result.stderr, result.output
        assert "2 rows of totals or units" in result.stderr

    def test_history(self):
        (report,) = called("ledger", "import", "t.csv", "--layout=etrm", "--ledger=l.db")
        notes = [(found["severity"], found["line"]) for found in report["findings"]]
        assert (report["trades"], notes) == (2, [("note", 2), ("note", 5)])
        (trade,) = called("ledger", "show", UTI, "--ledger=l.db")
        assert [trade[name] for name in ("buyer", "seller", "trade_date")] == [
            ALDER,
            BIRCH,
            "2026-03-02",
        ]

    def test_over_http(self):
        with serving("--ledger=l.db", f"--config={Path('cpml-uti.toml').resolve()}") as server:

            def post(route, name, **options):
                params = {"layout": "etrm"} | options
                table = Path(name).read_bytes()
                return server.http.post(route, content=table, params=params, headers=AS_JSON)

            assert post("/v1/ledger/import", "t.csv", dry_run=True).json()["trades"] == 2
            answer = post("/v1/generate/efet/table", "new.csv", sender=ALDER, explain=True).json()
            assert by_row(answer["records"]) == ISSUED
            assert answer["records"][1]["given"]["total_volume"] == "1 MW x 24 hours"
            agreed = by_row(
                post("/v1/agree", "t.csv", party=BIRCH, allow="own-file").json()["records"]
            )
            assert (agreed[3], agreed[5]) == (("agreed", UTI), ("skipped", None))
            unknown = post("/v1/generate/efet/table", "new.csv", sender=ALDER, layout="oak")
            assert (unknown.status_code, "There is no layout 'oak'" in unknown.text) == (422, True)


SIDED = {name: PLAIN[name] for name in PLAIN if name not in ("buyer", "seller")}
SIDED |= {"Buy/Sell": "Bought", "Counterparty": BIRCHS_NAME}


def read(row, **options):
    (record,) = run(as_csv(grid(row)), parties=options.pop("parties", PARTIES), **options)
    return record


class TestParties:
    def test_by_name_or_by_a_code_in_small_letters(self):
        assert read(PLAIN | {"buyer": "11xalder-------3", "seller": BIRCHS_NAME}).uti == UTI

    def test_a_name_gives_an_acer_code_too(self):
        Path("p.csv").write_text(f"name,acer_code\nA,{ACER['buyer']}\nB,{ACER['seller']}\n")
        table = as_csv(grid(ACER | {"buyer": "a", "seller": "B"}))
        assert run(table, "acer", parties="p.csv")[0].uti == ACER_UTI

    def test_a_name_that_two_have(self):
        Path("p.csv").write_text(f"name,lei\nBirch,{BIRCH}\nBIRCH,{CEDAR}\n")
        assert (
            only_error(read(PLAIN | {"seller": "Birch"}, parties="p.csv")).code == "ambiguous-party"
        )

    def test_a_side_is_the_named_partys_or_the_rows_or_the_one_senders(self):
        theirs = SIDED | {"Buy/Sell": "s", "Counterparty": ALDER}
        assert read(SIDED, sender=ALDER).uti == UTI
        assert read(theirs, sender=ALDER, party=BIRCHS_NAME).uti == UTI
        assert read(SIDED | {"Sender": ALDERS_NAME}, sender=[CEDAR, ALDER]).uti == UTI

    @pytest.mark.parametrize(
        ("changes", "sender", "column", "said"),
        [
            ({}, (), "side", "give --party CODE"),
            ({}, (ALDER, CEDAR), "side", "give --party CODE"),
            ({"Sender": ""}, (ALDER, CEDAR), "Buy/Sell", "give --party CODE"),
            ({"Buy/Sell": "P"}, ALDER, "Buy/Sell", "neither buy nor sell"),
            ({"Buy/Sell": ""}, ALDER, "Buy/Sell", "side is missing"),
            ({"Counterparty": "Oak"}, ALDER, "Counterparty", "'Oak'"),
        ],
    )
    def test_a_side_is_never_guessed(self, changes, sender, column, said):
        finding = read(SIDED | changes, sender=sender).findings[-1]
        assert (finding.severity, finding.path, said in finding.message) == ("error", column, True)

    def test_our_sender_does_not_say_whose_side_a_table_to_verify_gives(self):
        table = as_csv(grid(SIDED | {"uti": UTI}))
        options = {"table": True, "parties": PARTIES, "sender": ALDER}
        assert [one.status for one in cpml_uti.verify_all([table], **options)] == ["failed"]
        assert [one.status for one in cpml_uti.verify_all([table], party=ALDER, **options)] == [
            "match"
        ]

    def test_beside_buyer_and_seller_a_side_is_not_read(self):
        assert read(PLAIN | {"Side": "?", "B/S": "S", "Counterparty": "Oak"}).uti == UTI


class TestWords:
    def test_under_efet(self):
        words = {"product": "ELECTRICITY", "transaction_type": "forward", "currency": "€"}
        assert read(PLAIN | words).uti == cpml_uti.generate("efet", PLAIN | words).uti == UTI
        assert (
            read(PLAIN | {"transaction_type": "for", "product": "Natural  Gas"}).key["product"]
            == "Gas"
        )

    def test_under_acer(self):
        words = {"contract_type": "Spread", "commodity": "power", "settlement": "Optional"}
        assert run(as_csv(grid(ACER | words)), "acer")[0].uti == ACER_UTI

    @pytest.mark.parametrize("word", ["Swap", "Option", "Spot"])
    def test_one_with_several_meanings_is_refused(self, word):
        assert only_error(read(PLAIN | {"transaction_type": word})).code == "bad-value"


class TestRowsThatAreNoTrades:
    @pytest.mark.parametrize("save", [as_csv, as_xlsx])
    @pytest.mark.parametrize(
        "cells",
        [
            {"buyer": "Total", "total_volume": 24, "price": 1200.5, "currency": "EUR"},
            {"trade_date": "Grand total:", "price": "1.200,50 €"},
            {"seller": "Birch Total", "product": " ", "total_volume": "24"},
            {"product": "Gesamtergebnis"},
        ],
    )
    def test_totals_are_skipped_and_are_no_evidence(self, cells, save):
        records = run(save(grid(PLAIN | {"total_volume": "24.000", "price": "1200.0"}, cells)))
        assert [(one.status, one.row, one.uti) for one in records] == [
            ("computed", 2, UTI),
            ("skipped", 3, None),
        ]
        assert codes(records[1]) == ["not-a-trade"]

    @pytest.mark.parametrize(
        "cells",
        [
            PLAIN | {"buyer": "Total"},
            {"buyer": "Total", "trade_date": "20260302"},
            {"buyer": "Total", "seller": BIRCH},
            {"buyer": "Total", "product": "Power", "price": "1200"},
            {"total_volume": "24", "price": "1200"},
            {"currency": "EUR"},
        ],
    )
    def test_what_may_be_a_trade_is_not(self, cells):
        assert [record.status for record in run(as_csv(grid(PLAIN, cells)))] == [
            "computed",
            "failed",
        ]

    def test_units_are_skipped_on_each_page(self):
        units = dict.fromkeys(PLAIN, "") | {
            "trade_date": "yyyy-mm-dd",
            "price": "EUR",
            "buyer": "-",
        }
        records = run(as_csv(grid(units, PLAIN) * 2))
        assert [record.status for record in records] == ["skipped", "computed"] * 2

    def test_a_unit_shows_a_price_that_is_no_total(self):
        finding = only_error(*run(as_csv(grid({"price": "EUR/MWh"}, PLAIN))))
        assert "'price (EUR/MWh)' is a price per unit" in finding.message


def proposal(finding):
    (advice,) = [one for one in finding.advice if one.value == "mine"]
    return tomllib.loads(advice.text.partition(": ")[2])["layouts"]["mine"]["columns"]


class TestAProposedLayout:
    def test_it_can_be_pasted(self):
        row = {"Deal No": "7", "Handelstag": "02.03.2026", "Richtung": "Kauf", "Cpty": BIRCH}
        row |= {"Commodity": "Strom", "DealType": "Forward", "Lastart": "Base", "Markt": "DE"}
        row |= {"Lieferbeginn": "02.06.2026", "Lieferende": "03.06.2026", "Leistung (MW)": "1"}
        row |= {"Preis": "50", 'Währung "ISO"\\\n4217': "EUR", "Preiseinheit": "EUR/MWh"}
        Path("t.csv").write_bytes(as_csv([["Export"], *grid(row)], ";"))
        command = ("generate", "efet", "--table=t.csv", "--ledger=l.db", "--sender", ALDER)
        printed = cli(*command).stdout
        pasted = printed.partition("and give --layout mine: ")[2]
        Path("cpml-uti.toml").write_text(pasted + SETTINGS, "utf-8")
        assert by_row(called(*command, "--layout=mine")) == {3: ("issued", UTI)}

    def test_it_leaves_open_what_it_cannot_tell(self):
        row = {"buyer": ALDER, "seller": BIRCH, "trade_date": "2026-03-02", "Kolumna": "FOR"}
        row |= {"Menge 1": "1", "Menge 2": "2", "Gesamtwert": "3"}
        open_ = dict.fromkeys(("transaction_type", "total_volume"), "HEADER")
        assert proposal(read(row).findings[0]) == {"price": "Gesamtwert"} | open_

    def test_for_a_recap_and_for_history(self):
        table = as_csv(grid({"Nr.": "7", "Handelstag": "02.03.2026", "Preis": "5", "Our UTI": UTI}))
        failed = cpml_uti.reconcile([Deal().ecm("A")], [table])[-1].findings[0]
        assert "--their-layout mine" in failed.message
        guess = {
            "reference": "Nr.",
            "trade_date": "Handelstag",
            "unit_price": "Preis",
            "uti": "Our UTI",
        }
        assert proposal(failed) == guess | dict.fromkeys(("buyer", "seller"), "HEADER")
        with cpml_uti.Ledger("l.db") as ledger:
            (failed,) = ledger.import_from(io.BytesIO(table)).findings
        assert proposal(failed) == {"trade_id": "Nr.", "trade_date": "Handelstag", "uti": "Our UTI"}


@pytest.mark.parametrize(
    ("scheme", "uti", "said"),
    [
        ("", f"{UTI[:20]} {UTI[20:]}", "spaces"),
        ("", f"{BIRCH} 7", "spaces"),
        ("", UTI.lower(), "small letters"),
        ("", f"{BIRCH}deal7", "small letters"),
        ("", BIRCH + "7" * 50, "70 characters"),
        ("efet", ACER_UTI, "small letters"),
        ("acer", f"{ACER_UTI[:9]} {ACER_UTI[9:]}", "spaces"),
        ("acer", ACER_UTI.lower(), "lost its capital letters"),
        ("acer", "X7" * 51, "ACER would not take"),
        ("acer-contract", "PPA 2019", "ACER would not take"),
        ("acer", ACER_UTI, None),
        ("acer", "Venue deal 7" + "x" * 58, "uti-form"),
        ("acer-contract", "ppa:2019", "uti-form"),
        ("", "BANK:2015.7", "uti-form"),
    ],
)
def test_the_form_of_an_imported_uti(scheme, uti, said):
    def faults(*allow):
        table = as_csv(grid({"uti": uti, "sender": BIRCH, "trade_id": "7", "scheme": scheme}))
        with cpml_uti.Ledger("l.db") as ledger:
            report = ledger.import_from(io.BytesIO(table), allow=allow, dry_run=True)
        return " ".join(map(str, report.findings))

    assert said in faults() if said else not faults()
    assert bool(faults("uti-form")) == (said not in (None, "uti-form"))


def test_an_id_that_is_not_needed_is_not_dropped_in_silence():
    record = read(PLAIN | {"trade_id": "7.001E+03"})
    assert (record.uti, record.trade_id, codes(record)) == (UTI, None, ["bad-value"])
