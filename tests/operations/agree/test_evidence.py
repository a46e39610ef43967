"""A trade is agreed only on evidence, and evidence is found wherever a list has it."""

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli, codes
from tests.helpers.firms import Firm, rows_in, statuses, terms, uti_of
from tests.helpers.remit_records import PARTIES, Report, table1

ONE, TWO, THREE = (f"{ALDER}THEIRS{number}" for number in (1, 2, 3))
BY_ID = {"trade_id_from": "CNF_(.*)"}


@pytest.fixture
def us(tmp_path):
    """Birch, which awaits Alder's UTIs."""
    return Firm(tmp_path, BIRCH, None, (), {ALDER: "them"}, **BY_ID)


@pytest.fixture
def hashing(tmp_path, ledger_location):
    return Firm(tmp_path, BIRCH, ledger_location, **BY_ID)


def row(uti, unit_price=50, /, **others):
    stated = {"uti": uti, "trade_date": "2026-03-02", "side": "Buy", "counterparty": "Birch"}
    stated |= {"delivery_start": "2026-06-02", "capacity": "1", "unit_price": unit_price}
    return {name: value for name, value in (stated | others).items() if value is not None}


def confirm(us, *prices):
    records = us.stamp(*(Deal(price).ecm(f"CNF_T{n}") for n, price in enumerate(prices, 1)))
    assert all(record.ok for record in records)


class TestByTerms:
    @pytest.mark.parametrize(
        "others",
        [
            {},
            {"counterparty": None},
            {"side": "Sell", "counterparty": "Alder"},
            {"side": None, "counterparty": None, "buyer": "Alder", "seller": BIRCH},
            {"unit_price": None, "price": "51"},
            {"unit_price": None, "capacity": None, "price": "-1224.00004", "product": "POWER"},
        ],
    )
    def test_the_one_trade_that_fits(self, us, others):
        confirm(us, 50, 51, 52)
        assert statuses(us.take(ALDER, row(ONE, 51, **others))) == ["adopted"]
        assert us.utis() == {"T1": None, "T2": ONE, "T3": None}

    @pytest.mark.parametrize(
        "others",
        [
            {"trade_date": None},
            {"side": None},
            {"side": "Sell"},
            {"counterparty": "Nobody"},
            {"capacity": None, "unit_price": None},
            {"capacity": "2"},
            {"delivery_start": "2026-06-03"},
            {"currency": "GBP"},
        ],
    )
    def test_too_few_terms_or_one_that_differs(self, us, others):
        confirm(us, 50)
        assert statuses(us.take(ALDER, row(ONE, **others))) == ["unknown"]

    def test_it_fits_several_or_another_row_fits_it(self, us):
        confirm(us, 50, 51)
        assert statuses(us.take(ALDER, row(ONE, ""))) == ["unknown"]
        assert statuses(us.take(ALDER, row(ONE), row(TWO, capacity=""))) == ["unknown"] * 2
        assert set(us.standings().values()) == {"awaited"}

    @pytest.mark.parametrize("utis", [[ONE], [ONE, TWO], [ONE, TWO, THREE]])
    def test_clones_pair_in_order_only_if_there_are_as_many(self, us, utis):
        confirm(us, 50, 50)
        us.take(ALDER, *map(row, utis))
        assert list(us.utis().values()) == (utis if len(utis) == 2 else [None, None])

    def test_clones_pair_by_time_first(self, us):
        for name, time in (("T1", "14:30:10"), ("T2", "09:05:26")):
            struck = f"</TotalContractValue><TradeTime>{time}</TradeTime>".encode()
            assert us.stamp(Deal().ecm(f"CNF_{name}").replace(b"</TotalContractValue>", struck))[
                0
            ].ok
        records = us.take(ALDER, row(ONE, trade_time="09:05"), row(TWO, trade_time="14:30"))
        assert (us.utis(), codes(records[0])) == ({"T1": TWO, "T2": ONE}, [])

    def test_the_next_days_clone_is_no_dispute(self, us):
        confirm(us, 50)
        us.take(ALDER, row(ONE, reference="A1"))
        assert statuses(us.take(ALDER, row(TWO, reference="A2"), accept=True)) == ["unknown"]
        assert statuses(us.take(ALDER, row(TWO, reference="A1"))) == ["disputed"]

    def test_a_later_clone_of_the_hash_is_no_dispute(self, hashing):
        confirm(hashing, 50)
        for number, status in (("01", "agreed"), ("02", "unknown")):
            theirs = terms() | {"uti": uti_of(terms(), number)}
            assert statuses(hashing.take(ALDER, theirs, accept=True)) == [status]


class TestDisputes:
    def test_it_keeps_what_it_is_about(self, hashing):
        confirm(hashing, 50, 51)
        rows = row(Deal().uti(), capacity="2"), row(ONE, 51)
        assert statuses(hashing.take(ALDER, *rows)) == ["disputed"] * 2
        first, second = hashing.todo()
        assert (first.disputed_terms, second.disputed_terms) == (("capacity",), ())
        assert "differ in capacity" in first.actions[0].text
        assert statuses(hashing.take(ALDER, *rows, accept=True)) == ["disputed", "adopted"]
        assert hashing.standings() == {"T1": "disputed", "T2": "agreed"}

    def test_a_trade_that_has_the_other_identifier_is_not_disputed(self, ledger):
        options = {"ledger": ledger, "parties": PARTIES}
        cpml_uti.stamp(Report().as_cpml(), **options)
        cpml_uti.stamp(table1(Report()), **options)
        efet, acer = ledger.trades()
        assert efet.other_scheme.uti == acer.uti == Report().uti()  # by unique equal terms
        theirs = f"uti\n{efet.uti}\n{acer.uti}\n".encode()
        assert statuses(cpml_uti.agree(theirs, BIRCH, **options)) == ["agreed"] * 2


class TestByHand:
    def test_a_uti_that_came_from_them_is_agreed(self, us):
        confirm(us, 50)
        us.mend("set", "T1", ONE)
        assert us.work() == []
        us.mend("set", "T1", TWO)
        assert us.standings() == {"T1": "open"}
        us.take(ALDER, row(THREE))
        us.mend("set", "T1", THREE)
        assert us.standings() == {"T1": "agreed"}

    def test_an_agreement_by_phone(self, us):
        confirm(us, 50)
        us.stamp(Deal(buyer=CEDAR).ecm("CNF_C1"))
        assert [codes(one) for one in us.mend("agreed", ["T1", "C1"])] == [
            ["uti-awaited"],
            ["held-back"],
        ]
        result = cli("ledger", "agreed", "C1", "--reason", "by phone", *us.options)
        assert (result.exit_code, us.standings()) == (0, {"T1": "awaited", "C1": "agreed"})
        assert (us.events()[-1].happened, us.events()[-1].reason) == ("agreed", "by phone")

    def test_only_a_clones_uti_can_be_set(self, hashing):
        confirm(hashing, 50, 50, 51)
        assert codes(hashing.mend("set", "T3", Deal().uti())) == ["uti-duplicate"]
        assert hashing.utis()["T3"] == Deal(51).uti()
        hashing.mend("set", "T1", Deal().uti("02"))
        hashing.mend("set", "T2", Deal().uti())
        assert list(hashing.utis().values())[:2] == [Deal().uti("02"), Deal().uti()]

    def test_a_void_warns_of_what_it_strikes_out(self, hashing):
        hashing.stamp(Deal().err("R1", "T1"), Deal(51).err("R2", "T2"))
        hashing.mend("agreed", "T2")
        assert codes(hashing.mend("void", "T1", unused=True)[0]) == ["report-voided"]
        assert codes(hashing.mend("void", "T2")[0]) == ["needs-correction", "agreement-voided"]


class TestSharing:
    def test_each_entity_has_its_own_table(self, hashing):
        hashing.stamp(Deal().ecm("CNF_B1"), Deal(seller=CEDAR).ecm("CNF_C1"))
        assert [one.trade_id for one in hashing.share(sender="Cedar", dry_run=True)] == ["C1"]
        tables = hashing.tables()
        assert [[one["listed_by"] for one in rows_in(path)] for path in tables] == [
            [CEDAR],
            [BIRCH],
        ]
        assert f"{ALDER}-from-{CEDAR}-efet" in tables[0]

    def test_both_sides_in_one_ledger_need_no_list(self, hashing):
        hashing.stamp(Deal().ecm("CNF_B1"), Deal().ecm("CNF_A1", sender=ALDER))
        assert (hashing.share(), hashing.work()) == ([], [])

    def test_a_corrected_counterparty_is_told_only_its_own_terms(self, hashing):
        confirm(hashing, 50)
        hashing.share()
        hashing.take(ALDER, {"uti": Deal().uti(), "sender_reference": "ALDERS-7"})
        hashing.stamp(Deal(buyer=CEDAR).ecm("CNF_T1", version=2), if_changed="same")
        ((listed,),) = map(rows_in, hashing.tables())
        assert (listed["buyer"], listed["receiver_reference"]) == (CEDAR, "")

    def test_terms_that_name_the_former_counterparty_are_not_listed(self, ledger, tmp_path):
        options = {"ledger": ledger, "parties": PARTIES}
        reporting = options | {"slot_id_from": "REF-(.*)", "if_changed": "same"}
        cpml_uti.stamp(table1(Report(slot="REF-1")), **reporting)
        changed = Report(slot="REF-1", other="E0000CEDR.FR", action="C")
        assert cpml_uti.stamp(table1(changed), **reporting).ok
        (record,) = cpml_uti.share(tmp_path / "lists", **options)
        assert (record.counterparty, record.status, codes(record)) == (
            CEDAR,
            "failed",
            ["party-changed"],
        )


class TestATradeFromATable:
    @pytest.fixture
    def us(self, tmp_path):
        us = Firm(tmp_path, BIRCH, None, (), {ALDER: "them"})
        us.book({"0001": terms(50), "0002": terms(60)})
        return us

    def test_its_totals_show_the_capacity_and_the_unit_price(self, us):
        crossed = (
            row(ONE, 60, receiver_reference="0001"),
            row(TWO, 60, receiver_reference="0002", capacity=7),
        )
        assert statuses(us.take(ALDER, *crossed)) == ["disputed"] * 2
        assert [one.disputed_terms for one in us.trades().values()] == [
            ("unit_price",),
            ("capacity",),
        ]
        assert statuses(us.take(ALDER, row(ONE, 50), row(TWO, 60))) == ["adopted"] * 2
        assert us.utis() == {"0001": ONE, "0002": TWO}

    @pytest.mark.parametrize(
        "rows", [[(ONE, "0001"), (ONE, "0002")], [(ONE, "0001"), (TWO, "0001")]]
    )
    def test_a_list_that_contradicts_itself(self, us, rows):
        us.take(ALDER, *({"uti": uti, "receiver_reference": ours} for uti, ours in rows))
        assert set(us.standings().values()) == {"awaited"}

    def test_a_reference_that_lost_its_zeros_and_a_column_that_is_not_read(self, us):
        theirs = {"uti": ONE, "receiver_reference": "2.0", "Px": "60"}
        (record,) = us.take(ALDER, theirs, dry_run=True)
        assert (record.status, record.trade_id, codes(record)) == (
            "adopted",
            "0002",
            ["not-checked"],
        )
        assert codes(*us.take(ALDER, theirs, columns={"unit_price": "Px"})) == []


@pytest.mark.parametrize("options", [(), ("--trade-id-from", "CNF_(.*)")])
@pytest.mark.parametrize("command", [("stamp", "in", "--json"), ("ledger", "list"), ("todo",)])
def test_our_own_reports_are_no_evidence(tmp_path, monkeypatch, command, options):
    monkeypatch.chdir(tmp_path)
    us = Firm(tmp_path, BIRCH)
    (tmp_path / "in").mkdir()
    for name, deal in (("A", Deal()), ("C", Deal(buyer=CEDAR))):
        (tmp_path / "in" / f"{name}.xml").write_bytes(deal.ecm(f"CNF_{name}1"))
    cli("stamp", "in", "--json", *options, *us.options)
    cli(*command, *options * (command[0] == "stamp"), "--report", "report.csv", *us.options)
    assert {codes(record)[-1] for record in us.agree("report.csv", ALDER)} == {"own-file"}


def test_our_own_table_of_utis_is_no_evidence(tmp_path):
    us = Firm(tmp_path, BIRCH)
    us.book({"T1": terms()}, out=tmp_path / "out.csv")
    assert codes(*us.agree(tmp_path / "out.csv", ALDER)) == ["own-file"]


def test_their_unstamped_document_gives_no_uti(us, tmp_path):
    (settings := tmp_path / "s.toml").write_text(f'sender = "{BIRCH}"')
    records = us.stamp(Deal().ecm("CNF_B"), Deal().ecm("CNF_A", sender=ALDER), config=settings)
    assert statuses(records) == ["awaited"] * 2


def test_a_former_counterpartys_uti_is_not_reported_unasked(tmp_path):
    us = Firm(tmp_path, BIRCH, None, (), {ALDER: "them", CEDAR: "them"}, **BY_ID)
    confirm(us, 50)
    us.take(ALDER, row(ONE))
    us.stamp(Deal(buyer=CEDAR).ecm("CNF_T1", version=2), if_changed="same")
    assert codes(*us.stamp(Deal(buyer=CEDAR).err("R"))) == ["other-generator"]
    us.mend("set", "T1", CEDAR + "X1")
    assert us.stamp(Deal(buyer=CEDAR).err("R"))[0].uti == CEDAR + "X1"


def test_a_list_without_the_disputed_term_does_not_end_a_dispute_about_it(hashing):
    confirm(hashing, 50)
    uti = Deal(50).uti()

    def taken_in(**stated):
        text = f"uti,{','.join(stated)}\n{uti},{','.join(stated.values())}\n".encode()
        (record,) = cpml_uti.agree(text, ALDER, **hashing.own)
        with cpml_uti.Ledger(hashing.ledger) as ledger:
            (trade,) = ledger.trades()
        return record.status, trade.standing, trade.disputed_terms

    still = "disputed", "disputed", ("price",)
    assert taken_in(receiver_reference="T1", price="1300") == still
    assert taken_in(receiver_reference="T1") == still
    assert taken_in(trade_date="2026-03-02") == still
    assert taken_in(price="1200") == ("agreed", "agreed", ())
