"""Keeping wrong UTIs out: their form, mistyped books, and `fail_on`."""

import pytest

import cpml_uti
from cpml_uti import SetupError
from tests.helpers.builders import BIRCH, CEDAR, Deal, box_result, codes
from tests.helpers.ledger_tools import (
    faults,
    fill,
    forget_marks,
    imported,
    of_trades,
    outcomes,
    refused,
    stamped,
    tamper,
)
from tests.helpers.support import made

DEAL, AMENDED, NOVATED = Deal(), Deal(price=51), Deal(buyer=CEDAR)
U1, U2 = DEAL.uti("01"), DEAL.uti("02")
FOREIGN = CEDAR + "VENUE1"
MISTYPED = "ZZZ700B1RCH000000063"
ROW = cpml_uti.explain(DEAL.ecm("A")).key | {"trade_id": "T1"}
NOT_UTIS = [
    *("N/A", "TBC", "see email", "pending?", "0", "000", "X" * 52, "1" * 30),
    *("ABC/123", "Ü123", "A1\u00a0B", "A1*B", U1.lower(), f"{U1[:20]} {U1[20:]}"),
]
FREE_FORMS = ["AGREED-2026-77", "a1", "E02:x.y_z 1", "NOT-A-SINGLE-DIGIT-HERE", U1[:-1].lower()]


@pytest.mark.parametrize("text", NOT_UTIS)
def test_what_is_no_uti_is_refused_in_every_input(text, tmp_path):
    location = made(tmp_path / "ledger.db")
    fill(location, DEAL.ecm("A"))
    with cpml_uti.Ledger(location) as ledger:
        before = list(ledger.events())
    documents = (DEAL.ecm("A", text, version=2), DEAL.err("R", uti=text), box_result("A", text))
    for settle in (False, True):
        records = stamped(location, *documents, settle=settle, lenient=True)
        assert [(one.status, codes(one)[-1]) for one in records] == [("failed", "bad-value")] * 3
    for options in ({}, {"ledger": location, "sender": BIRCH}):
        assert codes(cpml_uti.generate("efet", ROW | {"uti": text}, **options)) == ["bad-value"]
    history = f"uti,sender,trade_id\n{text},{BIRCH},T9\n".encode()
    assert codes(imported(location, history)) == ["bad-value"]
    with cpml_uti.Ledger(location) as ledger:
        assert codes(ledger.set("A", text, reason="r")) == ["bad-value"]
        assert of_trades(ledger.events()) == before


def test_a_near_miss_is_shown_as_it_should_be(stamp):
    stamp(DEAL.ecm("A", U1.lower()))
    (finding,) = stamp.last.findings
    assert (U1 in finding.message, finding.path.endswith("/UTI"), finding.line) == (True, True, 1)


def test_small_letters_pass_where_the_lei_is_not_sound(stamp):
    uti = (MISTYPED + U1[20:]).lower()
    assert stamp(DEAL.ecm("A", uti)) == ("kept", uti)


@pytest.mark.parametrize("text", FREE_FORMS)
def test_other_forms_are_kept_and_an_emir_report_says_so(text, tmp_path):
    records = stamped(
        made(tmp_path / "ledger.db"),
        DEAL.ecm("CNF_T1", text),
        DEAL.err("R"),
        DEAL.err("R", uti=text, version=2),
        DEAL.err("R", version=3).replace(b"EMIRReportMode>Report", b"EMIRReportMode>NoReport"),
        trade_id_from="CNF_(.*)",
    )
    assert outcomes(records) == [
        ("kept", text),
        ("reused", text, "uti-form"),
        ("kept", text, "uti-form"),
        ("reused", text),
    ]


def test_a_ccg_identifier_may_hold_a_star(stamp):
    fields = {"participant": "12345", "account": "H", "subaccount": "*OMN", "isin": "IT0123456789"}
    uti = cpml_uti.generate("ccg-position", fields).uti
    assert "*" in uti
    assert stamp(DEAL.ecm("A", uti)) == ("kept", uti)


class TestAStandInThatALedgerHolds:
    @pytest.fixture(autouse=True)
    def _stored(self, stamp, ledger_location):
        stamp(DEAL.err("R", uti=FOREIGN))
        tamper(ledger_location, "UPDATE {events} SET uti = 'N/A', hash_in_uti = 'N/A'")
        forget_marks()

    def test_it_is_never_written_and_set_mends_it(self, stamp, ledger):
        assert (ledger.check().ok, faults(ledger)) == (True, ["bad-value"])
        for document in (DEAL.err("R", version=2), box_result("R"), DEAL.err("C", action="C")):
            assert stamp(document) == refused("bad-value")
            assert (stamp.last.xml, "ledger set" in stamp.last.findings[0].message) == (None, True)
        assert ledger.set("N/A", U1, reason="r").former_uti == "N/A"
        assert stamp(DEAL.err("R", version=2)) == ("reused", U1, "needs-correction")
        assert faults(ledger) == []

    @pytest.mark.parametrize("is_mended", [False, True])
    @pytest.mark.parametrize("carried", [None, "N/A"])
    def test_the_error_report_that_withdraws_it(self, stamp, ledger, carried, is_mended):
        if is_mended:
            ledger.set("R", U1, reason="r")
        assert stamp(DEAL.err("E", uti=carried, action="E"))[1:] == ("N/A", "uti-form")
        assert ledger.show("R")[0].reported_under == ()

    def test_the_answer_to_that_report_does_not_get_it(self, stamp, ledger):
        ledger.set("R", U1, reason="r")
        stamp(DEAL.err("E", action="E"))
        assert stamp(box_result("E", state="PENDING")) == refused("bad-value")

    def test_no_other_error_report_may_have_one(self, stamp):
        assert stamp(DEAL.err("E", "T2", "N/A", "E")) == refused("bad-value")
        assert stamp(DEAL.err("E", "T1", "TBC", "E")) == refused("bad-value")


class TestAMistypedLei:
    def test_it_opens_no_live_book(self, stamp, ledger):
        assert stamp(DEAL.ecm("A", sender=MISTYPED))[-1] == "bad-value"
        assert codes(cpml_uti.generate("efet", ROW, ledger=ledger, sender=MISTYPED)) == [
            "bad-value"
        ]
        assert codes(ledger.import_from(f"uti,sender,trade_id\n{U1},{MISTYPED},T\n".encode())) == [
            "bad-value"
        ]
        assert stamp(DEAL.ecm("A", sender=MISTYPED, usage="Test"))[0] == "issued"
        assert stamp(DEAL.ecm("A", sender=MISTYPED))[-1] == "bad-value"

    def test_the_party_list_vouches_for_it_and_an_open_book_stays_open(self, stamp, tmp_path):
        (tmp_path / "p.csv").write_text(f"eic,lei\n11XOTHER-------1,{MISTYPED}\n")
        assert stamp(DEAL.ecm("A", sender=MISTYPED), tmp_path / "p.csv")[:2] == ("issued", U1)
        assert stamp(DEAL.ecm("B", sender=MISTYPED), dry_run=True)[:2] == ("issued", U2)
        assert stamp(DEAL.ecm("B", sender=MISTYPED))[:2] == ("issued", U2)

    def test_in_a_prefix_it_may_be_allowed_even_if_strict(self, stamp):
        assert stamp(DEAL.ecm("A"), prefix=MISTYPED) == refused("check-digit")
        options = {"prefix": MISTYPED, "strict": True, "allow": "check-digit"}
        assert stamp(DEAL.ecm("A"), **options)[::2] == ("issued", "check-digit")
        row = cpml_uti.generate("efet", ROW | {"trade_id": ""}, **options)
        assert (row.status, codes(row)) == ("computed", ["check-digit"])


class TestFailOn:
    def test_a_warning_of_the_ledgers_refuses_and_leaves_no_trace(self, ledger_location):
        documents = (DEAL.ecm("A"), DEAL.ecm("B"), DEAL.ecm("A", FOREIGN, version=2), DEAL.ecm("A"))
        records = stamped(ledger_location, *documents, fail_on=["clone", "uti-replaced"])
        assert outcomes(records) == [
            ("issued", U1),
            refused("clone"),
            refused("uti-replaced"),
            ("reused", U1),
        ]
        assert records[1].findings[0].severity == "error"
        assert outcomes(stamped(ledger_location, DEAL.ecm("C"))) == [("issued", U2, "clone")]

    def test_strict_leaves_the_ledgers_warnings(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(DEAL.ecm("B"), strict=True) == ("issued", U2, "clone")

    def test_an_inputs_own_warning_or_note(self, stamp, ledger):
        wrong_total = DEAL.ecm("A").replace(b">24<", b">25<")
        assert stamp(wrong_total, fail_on="volume-total") == refused("volume-total")
        on_venue = DEAL.err("R").replace(b"XXXX", b"XEEE")
        assert stamp(on_venue, generator="hash", fail_on=["other-generator"]) == refused(
            "other-generator"
        )
        assert list(ledger.trades()) == []

    def test_rows_without_a_ledger(self):
        table = "\n".join(map(",".join, (ROW, ROW.values(), ROW.values()))).encode()
        assert outcomes(
            cpml_uti.generate_table("efet", table, fail_on=["clone"], allow="no-ledger")
        ) == [
            ("computed", U1, "no-ledger"),
            refused("clone"),
        ]

    def test_a_code_that_does_not_exist_would_guard_nothing(self, stamp):
        with pytest.raises(SetupError, match="nearest is clone"):
            stamp(DEAL.ecm("A"), fail_on=["clones"])


def test_settle_warns_if_it_has_nothing_to_settle(stamp):
    assert stamp(DEAL.ecm("A"), settle=True) == ("issued", U1, "nothing-settled")
    assert stamp(DEAL.ecm("A", U1), settle=True) == ("kept", U1)
    assert stamp(AMENDED.ecm("B", FOREIGN), settle=True) == ("kept", FOREIGN, "nothing-settled")


class TestAnotherIssuersUti:
    ONE, TWO = (f"{CEDAR}FWD2026030200000000000000000000{number}" for number in (1, 2))

    def test_it_makes_no_clones_but_holds_its_place(self, stamp, ledger):
        assert stamp(DEAL.ecm("A", self.ONE)) == ("kept", self.ONE)
        assert stamp(AMENDED.ecm("B", self.TWO)) == ("kept", self.TWO)
        assert stamp(DEAL.ecm("A")) == ("reused", self.ONE)
        assert list(ledger.trades(clones=True)) == []
        assert stamp(Deal(7).ecm("C", self.ONE)) == refused("uti-duplicate")
        messages = [stamp.last.findings[0].message]
        stamp(box_result("B", self.ONE))
        messages += [found.message for found in (*stamp.last.findings, *ledger.check().findings)]
        assert sum(self.ONE in text for text in messages) == 4
        assert not [text for text in messages if "clone" in text or "running number" in text]
