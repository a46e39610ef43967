"""The party list says how we deal with each party: who generates, the scheme and the layout."""

import shutil
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti import Ledger, Parties, SetupError
from tests.helpers.builders import (
    ALDER,
    BIRCH,
    CEDAR,
    Deal,
    box_result,
    cancellation,
    cli,
    codes,
)
from tests.helpers.firms import SWAP, Firm, statuses, table, terms, uti_of
from tests.helpers.serving import refusal, serving
from tests.helpers.support import FIXTURES, json_lines

FAULTS = FIXTURES / "faults"
HAZEL, LARCH = "ZZY000HAZEL000000020", "ZZZ300LARCH000000053"
BY_ID = "--trade-id-from=_([0-9]+)@"
OWN = {"config": "cpml-uti.toml"}
# The one in Larch's own list.
ACERS = "L4dz4SEmFnA6pjJm1cTPG9ciTnhg5WAABRTk956BA8001"
CONFIRMATION = "CNF_20261214_1@11XALDER-------3"


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def folder_of(fault):
        monkeypatch.chdir(shutil.copytree(FAULTS / fault, tmp_path / fault))
        assert cli("init").exit_code == 0

    return folder_of


def run(*arguments):
    return json_lines(cli(*arguments, "--json").stdout)


def outcomes(records):
    return [(one["status"], *(found["code"] for found in one["findings"])) for one in records]


def say(column, **values):
    """Add a column to the party list, with a value for each of these names."""
    header, *rows = Path("parties.csv").read_text().splitlines()
    rows = [f"{row},{values.get(row.split(',')[3], '')}" for row in rows]
    Path("parties.csv").write_text("\n".join([f"{header},{column}", *rows]))


def books(location="ledger.db"):
    with Ledger(location) as ledger:
        return {trade.trade_id: trade.book for trade in ledger.trades()}


# Who generates


def test_a_cleared_trade_awaits_its_uti_until_the_clearers_row_says_both(enter):
    enter("cleared-invented")
    (record,) = run("stamp", "fut.xml", BY_ID)
    assert outcomes([record]) == [("failed", "uti-awaited")]
    assert "both under generates" in record["findings"][0]["message"]
    assert [one["standing"] for one in run("ledger", "list")] == ["awaited"]
    say("generates", Ccp="both")
    assert outcomes(run("stamp", "fut.xml", BY_ID)) == [("issued",)]


def test_the_bank_generates(enter):
    enter("bank-ignored")
    records = run("stamp", "cnf.xml", "rep.xml", BY_ID)
    assert outcomes(records) == [("awaited",), ("failed", "uti-awaited")]
    assert [one["generator"]["party"] for one in records] == ["ZZY100BANK0000000010"] * 2


@pytest.mark.parametrize(
    ("fault", "name"), [("bank-ignored", "cnf.xml"), ("cleared-invented", "fut.xml")]
)
def test_the_generator_hash_still_hashes_everything(enter, fault, name):
    enter(fault)
    assert outcomes(run("stamp", name, "--generator=hash")) == [("issued",)]


def test_allowances_and_power_in_a_report_for_emir_are_inside_it(enter):
    enter("emir-physical")
    lists = ("--parties=parties.csv", "--parties=classes.csv")
    report, allowances = run("stamp", "emir-report.xml", "eua.xml", *lists)
    assert report["generator"] == allowances["generator"] == {"party": ALDER, "why": "financial"}
    assert (report["uti"][:20], allowances["status"]) == (ALDER, "awaited")


def test_gleifs_file_gives_leis_and_names(enter):
    enter("gleif-list")
    assert Parties("gleif.csv").name(BIRCH) == "Birch Energy B.V."
    assert not Parties("gleif.csv").is_listed("ZZZ100ROWAN000000095")  # who issued the LEI
    lists = ("--parties=gleif.csv", "--parties=parties.csv")
    assert outcomes(run("explain", "trade.xml", *lists)) == [("computed",)]


def test_every_code_of_a_venue_without_an_lei_has_its_row(tmp_path):
    (tmp_path / "p.csv").write_text("lei,code,code,generates\n,OAKBR,XOAK,both\n")
    assert [Parties(tmp_path / "p.csv").generates(code) for code in ("OAKBR", "XOAK")] == [
        "both"
    ] * 2


# The scheme


@pytest.fixture
def larch(enter):
    enter("acer-counterparty")
    say("scheme", Larch="ACER")
    return Path("cnf.xml").read_bytes(), Path("rep.xml").read_bytes()


@pytest.mark.parametrize("theirs", ["larch.csv", "larch.xml"])
def test_a_counterparty_that_uses_acers_scheme(larch, theirs):
    records = run("stamp", "cnf.xml", "rep.xml", BY_ID)
    assert [(one["status"], one["uti"]) for one in records] == [
        ("issued", ACERS),
        ("reused", ACERS),
    ]
    assert outcomes(run("agree", theirs, "--from=Larch")) == [("agreed",)]
    assert run("explain", "cnf.xml")[0]["uti"] == ACERS
    assert outcomes(run("verify", "cnf.xml", "--uti", ACERS)) == [("match",)]


def test_its_answers_and_cancellations_find_the_trade(larch):
    cpml_uti.stamp(larch[0], **OWN)
    assert cpml_uti.stamp(box_result(CONFIRMATION), **OWN).uti == ACERS
    assert codes(cpml_uti.stamp(cancellation("X", CONFIRMATION, ALDER), **OWN)) == []
    assert [one["cancelled"] for one in run("ledger", "list")] == [True]


def test_the_scheme_is_only_for_bilateral_power_and_gas_outside_emir(larch):
    confirmation, report = larch
    schemes = {
        confirmation: "acer",
        confirmation.replace(b">Power<", b">Gas<"): "acer",
        confirmation.replace(b">Power<", b">Coal<"): "efet",
        confirmation.replace(b"21XLARCH-------6", b"15XBIRCH-------X"): "efet",
        # Larch's row is not about the trades that Larch sends.
        confirmation.replace(b"SenderID>11XALDER-------3", b"SenderID>21XLARCH-------6"): "efet",
        report: "acer",
        report.replace(b">NoReport<", b">Report<"): "efet",
        report.replace(b">XXXX<", b">XEEE<"): "efet",
        report.replace(b"<TradeID>", f"<UTI>{Deal().uti()}</UTI><TradeID>".encode()): "efet",
    }
    assert {one: cpml_uti.explain(one, **OWN).scheme for one in schemes} == schemes


def test_a_stated_scheme_beats_the_list(larch):
    assert cpml_uti.explain(larch[0], scheme="efet", **OWN).uti[:20] == LARCH
    assert run("explain", "cnf.xml", "--scheme=efet")[0]["scheme"] == "efet"
    efets = run("stamp", "cnf.xml", "--scheme=efet")[0]["uti"]
    assert outcomes(run("verify", "cnf.xml", "--uti", efets)) == [("match",)]
    Path("cpml-uti.toml").write_text('parties = "parties.csv"\nscheme = "efet"')
    assert run("explain", "cnf.xml")[0]["scheme"] == "efet"


@pytest.mark.parametrize("which", [0, 1])
def test_a_list_that_is_filled_in_later_gives_no_second_identifier_unasked(larch, which):
    efets = cpml_uti.stamp(larch[which], scheme="efet", **OWN).uti
    refusal = cpml_uti.stamp(larch[which], **OWN)
    assert codes(refusal) == ["ambiguous-trade"]
    answers = [{one.setting: one.value} for one in refusal.findings[0].advice]
    assert [cpml_uti.stamp(larch[which], **one, **OWN).uti for one in answers] == [efets, ACERS]
    assert cpml_uti.stamp(larch[which], **OWN).uti == ACERS


def test_a_stated_scheme_that_overrules_the_list_is_noted(larch):
    for document in larch:
        record = cpml_uti.stamp(document, scheme="efet", dry_run=True, **OWN)
        assert (record.status, codes(record)) == ("issued", ["other-scheme"])
    for_emir = larch[1].replace(b">NoReport<", b">Report<")
    assert codes(cpml_uti.stamp(for_emir, scheme="efet", **OWN)) == []


def test_generate_efet_refuses_power_and_gas_with_a_counterparty_that_uses_acers(larch):
    power = terms(seller=LARCH)
    rows = {
        "power": power,
        "gas": power | {"product": "Gas"},
        "coal": power | {"product": "Coal"},
        "swap": power | SWAP,
        "birch": terms(),
        "has one": terms(51, seller=LARCH, uti=LARCH + "THEIRS1"),
    }
    Path("t.csv").write_bytes(table(*({"trade_id": f"{id} 1"} | row for id, row in rows.items())))
    command = ("generate", "efet", "--table=t.csv", f"--sender={ALDER}")
    others = [("issued",)] * 3 + [("kept",)]
    assert outcomes(run(*command)) == [("failed", "other-scheme")] * 2 + others
    assert run(*command, "--allow=other-scheme")[0]["uti"] == uti_of(power)
    assert outcomes(run(*command))[0] == ("reused", "other-scheme")
    with serving("--ledger=ledger.db", f"--parties={Path.cwd() / 'parties.csv'}") as server:
        row = terms(52, seller=LARCH, trade_id="T9")
        answer = server.http.post(f"/v1/generate/efet?sender={ALDER}", json=row)
        assert refusal(answer) == (422, "other-scheme")


def test_our_own_row_names_no_scheme_and_a_plain_calculation_is_only_noted(larch):
    power, options = terms(seller=LARCH), {"parties": "parties.csv"}
    assert codes(cpml_uti.generate("efet", power, sender=LARCH, **options)) == []
    record = cpml_uti.generate("efet", power, **options)
    assert (record.uti, codes(record)) == (uti_of(power), ["other-scheme"])


def test_reconcile_compares_all_terms_and_finds_acers_identifier_in_the_ledger(larch):
    theirs = larch[0].replace(b"SenderID>11XALDER-------3", b"SenderID>21XLARCH-------6")
    (pair,) = cpml_uti.reconcile(larch[0], theirs.replace(b">54436.320<", b">54436.321<"), **OWN)
    assert "total_volume" in [one["field"] for one in pair.to_dict()["differences"]]
    cpml_uti.stamp(larch[0], **OWN)
    (pair,) = cpml_uti.reconcile(larch[0], theirs, use_ledger=True, **OWN)
    assert (pair.status, pair.uti, codes(pair)) == ("matched", ACERS, [])


def test_an_unknown_scheme_stops_the_run(enter):
    enter("acer-counterparty")
    say("scheme", Larch="remit")
    with pytest.raises(SetupError, match=r"Row 5 .* scheme is 'remit': give efet, acer"):
        Parties("parties.csv")


# The layout

LAYOUT = """
[layouts.birch]
decimal_mark = "comma"
date_order = "dmy"
fixed = { currency = "EUR", capacity_unit = "MW" }
words.product = { Strom = { product = "Power", delivery_point = "10YDE-RWENET---I" } }

[layouts.birch.columns]
uti = "Kennung"
receiver_reference = "Ihre Nr."
trade_date = "Tag"
product = "Produkt"
price = "Wert"
capacity = "MW"
"""
LIST = f"Kennung;Ihre Nr.;Tag;Produkt;Wert\n{Deal().uti()};T1;02.03.2026;Strom;1.200\n".encode()
RECAP = f"Kennung;Tag;Produkt;Wert;MW\n{Deal().uti()};02.03.2026;Strom;1.200;1\n".encode()


@pytest.fixture
def birch(enter):
    enter("acer-counterparty")
    say("layout", Birch="birch")
    Path("cpml-uti.toml").write_text(Path("cpml-uti.toml").read_text() + LAYOUT)
    Path("list.csv").write_bytes(LIST)
    Path("recap.csv").write_bytes(RECAP)
    Path("ours.xml").write_bytes(Deal().ecm("C1", Deal().uti(), sender=ALDER))
    cpml_uti.generate("efet", terms(trade_id="T1"), sender=ALDER, **OWN)


def test_agree_reads_a_list_in_its_partys_layout(birch):
    assert outcomes(run("agree", "list.csv", "--from=Birch")) == [("agreed",)]
    (other_price,) = cpml_uti.agree(LIST.replace(b"1.200", b"1,2"), BIRCH, **OWN)
    assert (other_price.status, codes(other_price)) == ("disputed", ["terms-differ"])
    assert statuses(cpml_uti.agree(LIST, "Cedar", **OWN)) == ["failed"]


def test_a_list_may_lack_the_layouts_columns_but_not_those_that_are_given(birch):
    assert statuses(cpml_uti.agree(table({"uti": Deal().uti()}), "Birch", **OWN)) == ["agreed"]
    renamed, columns = LIST.replace(b"Kennung", b"Id"), {"uti": "Id"}
    assert statuses(cpml_uti.agree(renamed, "Birch", columns=columns, **OWN)) == ["agreed"]
    (record,) = cpml_uti.agree(LIST, "Birch", columns={"total_volume": "Menge"}, **OWN)
    assert codes(record) == ["missing-field"]


def test_reconcile_reads_a_recap_in_its_partys_layout(birch):
    sides = ("reconcile", "ours.xml", "recap.csv")
    assert [one["status"] for one in run(*sides, "--party", BIRCH)] == ["matched"]
    assert "failed" in [one["status"] for one in run(*sides)]


def test_a_brokers_layout_comes_first_and_a_given_one_before_that(birch):
    Path("brokers.csv").write_text("lei,code,layout\n,OAKBR,oak\n")
    options = {"parties": ["parties.csv", "brokers.csv"], "broker": "oakbr", "party": BIRCH} | OWN
    with pytest.raises(SetupError, match="There is no layout 'oak'"):
        cpml_uti.reconcile("ours.xml", RECAP, **options)
    records = cpml_uti.reconcile("ours.xml", RECAP, their_layout="birch", **options)
    assert statuses(records) == ["only-theirs"]  # ours names no broker


# Our entities


def test_another_entitys_row_does_not_enter_our_book(enter):
    enter("second-entity-sender")
    generate = ("generate", "efet", "--table=t.csv", f"--sender={ALDER}")
    (record,) = run(*generate)
    assert (outcomes([record]), books()) == ([("failed", "bad-value")], {})
    assert "--sender" in record["findings"][0]["message"]
    (row,) = run(*generate, "--sender=45XHAZEL-------7")
    assert (row["status"], books()) == ("issued", {"7": HAZEL})
    assert run("stamp", "rep.xml")[0]["uti"] == row["uti"]


@pytest.mark.parametrize("senders", [[ALDER, CEDAR], [CEDAR, ALDER]])
def test_each_row_goes_to_its_entitys_book(tmp_path, senders):
    us = Firm(tmp_path, ALDER, None, {ALDER: "NFC-", CEDAR: "FC"})
    rows = table(
        terms(trade_id="A"),
        terms(trade_id="C", buyer=BIRCH, seller=CEDAR),
        both := terms(trade_id="both", seller=CEDAR, **SWAP),
        terms(trade_id="neither", buyer=HAZEL),
    )
    records = list(cpml_uti.generate_table("efet", rows, sender=senders, **us.own))
    assert statuses(records) == ["issued", "issued", "issued", "failed"]
    assert (records[2].uti, codes(records[3])) == (uti_of(both), ["bad-value"])
    assert books(us.ledger) == {"A": ALDER, "C": CEDAR, "both": senders[0]}
    assert [item.trade_id for item in us.todo(sender=[CEDAR, HAZEL], kind="agree")] == ["C"]


def test_history_and_verify_take_several_entities(tmp_path):
    us, senders = Firm(tmp_path, ALDER), [ALDER, CEDAR]
    ours, theirs = terms(buyer=CEDAR), terms(buyer=HAZEL)
    row = ours | {"trade_id": "C", "uti": uti_of(ours, "02")}
    with Ledger(us.ledger, create=True) as ledger:
        bare = table({"trade_id": "C", "uti": row["uti"]})
        assert codes(ledger.import_from(bare, sender=senders)) == ["bad-value"]
        assert ledger.import_from(table(row), sender=senders).ok
    assert books(us.ledger) == {"C": CEDAR}
    rows = table(row | {"uti": uti_of(ours)}, theirs | {"trade_id": "H", "uti": uti_of(theirs)})
    records = cpml_uti.verify_all([rows], table=True, sender=senders, **us.own)
    assert statuses(records) == ["hash-only", "match"]


# Over HTTP


def test_the_service_deals_in_the_same_way(birch):
    say("scheme", Larch="acer")
    say("generates", Bank="them")
    own = (f"--config={Path.cwd() / 'cpml-uti.toml'}", f"--parties={Path.cwd() / 'parties.csv'}")
    with serving(*own, f"--sender={CEDAR}") as server:
        post, confirmation = server.http.post, Path("cnf.xml").read_bytes()
        assert server.stamp(confirmation).json()["uti"] == ACERS
        assert server.stamp(confirmation, scheme="efet", dry_run=True).json()["scheme"] == "efet"
        banks = (FAULTS / "bank-ignored" / "cnf.xml").read_bytes().replace(b"_1@", b"_2@")
        assert server.stamp(banks).json()["status"] == "awaited"
        cleared = (FAULTS / "cleared-invented" / "fut.xml").read_bytes()
        assert refusal(server.stamp(cleared)) == (422, "uti-awaited")

        (agreed,) = post("/v1/agree?party=Birch", content=LIST).json()["records"]
        files = {"ours": Path("ours.xml").read_bytes(), "theirs": ("recap.csv", RECAP)}
        reconciled = post("/v1/reconcile", params={"party": BIRCH}, files=files).json()
        assert (agreed["status"], reconciled["counts"]) == ("agreed", {"matched": 1})

        generate, hazels = "/v1/generate/efet", terms(trade_id="H", buyer=HAZEL)
        assert post(generate, json=terms(trade_id="C", buyer=CEDAR)).json()["status"] == "issued"
        assert refusal(post(generate, json=hazels)) == (422, "bad-value")
        assert post(generate, json=hazels, params={"sender": [ALDER, HAZEL]}).status_code == 200
        # The service's own sender narrows nothing.
        assert server.http.get("/v1/todo?kind=chase&at=2027-01-01").json()["items"]
    assert {"C": CEDAR, "H": HAZEL}.items() <= books().items()
