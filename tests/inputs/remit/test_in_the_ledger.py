"""How the ledger knows a REMIT record again, through whole files."""

import pytest

import cpml_uti
from tests.helpers.builders import ALDER_EIC, BIRCH_EIC, codes
from tests.helpers.remit_records import (
    ALDER,
    BIRCH,
    CEDAR,
    PARTIES,
    Report,
    outcomes,
    table1,
    table2,
)

DEAL = Report()
FIRST, SECOND, THIRD = (DEAL.uti(number) for number in ("001", "002", "003"))
LATER = "2026-03-02T11:00:00Z"
NEXT_DAY = "2026-03-03T09:00:00Z"
# The same hash as DEAL's, from other terms.
LOOKALIKE = DEAL.but(price="100", quantity="20")
ROW = DEAL.as_row(price="50.00", trade_id="7")


def another(*reports, file=table1):
    """The same records in a file with other bytes."""
    return file(*reports, sender="T0000RRM2.EU")


def statuses(record):
    return [outcome[:2] for outcome in outcomes(record)]


def refusal(record):
    return [
        found.code for one in record.records for found in one.findings if found.severity == "error"
    ]


@pytest.fixture
def row(ledger):
    def generate(sender=ALDER_EIC, if_unsure="refuse", parties=PARTIES, **changes):
        options = {"sender": sender, "if_unsure": if_unsure, "parties": parties}
        return cpml_uti.generate("acer", ROW | changes, ledger=ledger, **options)

    return generate


class TestTheBook:
    def test_remit_is_a_channel_and_always_live(self, stamp, ledger):
        assert refusal(stamp(table1(DEAL), ledger=None)) == ["no-ledger"]
        stamp(table1(DEAL))
        (trade,) = ledger.show(FIRST)
        assert (trade.usage, trade.scheme, trade.history[0].channel) == ("Live", "acer", "REMIT")

    def test_it_is_the_reporting_partys(self, stamp):
        stamp(table1(DEAL))
        assert statuses(stamp(table1(DEAL.mirrored(time=LATER)))) == [("issued", FIRST)]
        assert statuses(stamp(table1(DEAL.but(own=ALDER_EIC, time=LATER)))) == [("issued", SECOND)]

    def test_that_party_must_be_listed(self, stamp):
        for slot in ("", "AGREED-1"):
            assert refusal(stamp(table1(DEAL.but(own="X0000NONE.EU", slot=slot)))) == [
                "unknown-party"
            ]
        assert stamp(table1(DEAL.but(other="X0000NONE.EU"))).status == "issued"

    def test_it_needs_no_lei_to_share_a_book_with_rows_and_documents(self, stamp, row, tmp_path):
        (parties := tmp_path / "p.csv").write_text(
            f"eic,acer_code\n{ALDER_EIC},{ALDER}\n{BIRCH_EIC},{BIRCH}"
        )
        assert statuses(stamp(table1(DEAL.but(slot="REF-7")), parties=parties)) == [
            ("issued", FIRST)
        ]
        document = stamp(DEAL.as_cpml("D7"), parties=parties, scheme="acer", trade_id_from="D(.)")
        for record in (document, row(parties=parties)):
            assert (record.status, record.uti) == ("reused", FIRST)


class TestAFileRecordedBefore:
    def test_it_gets_what_it_got_then(self, stamp):
        data = table1(DEAL, DEAL, DEAL.but(time=LATER))
        first = stamp(data)
        assert [one.uti for one in first.records] == [FIRST, SECOND, THIRD]
        again = stamp(data)
        assert statuses(again) == [("reused", FIRST), ("reused", SECOND), ("reused", THIRD)]
        assert again.xml == first.xml

    def test_so_does_a_whole_life_cycle(self, stamp, ledger):
        reference = DEAL.but(slot="REF-7")
        data = table1(reference, reference.but(action="E"), reference.but(price="51"))
        first = stamp(data)
        events = len(ledger.show(FIRST)[0].history)
        assert (first.ok, stamp(data).xml) == (True, first.xml)
        assert len(ledger.show(FIRST)[0].history) == events

    def test_a_refused_file_takes_no_number(self, stamp, ledger):
        record = stamp(table1(DEAL, DEAL.but(action="M", time=LATER), DEAL.but(time=LATER)))
        assert outcomes(record) == [
            ("skipped", None, "held-back"),
            ("failed", None, "unknown-trade"),
            ("skipped", None, "held-back"),
        ]
        assert (record.xml, list(ledger.trades())) == (None, [])
        assert statuses(stamp(table1(DEAL))) == [("issued", FIRST)]


class TestWithATradeId:
    def test_the_id_decides(self, stamp):
        stamp(table1(DEAL.but(slot="REF-7")))
        assert statuses(stamp(another(DEAL.but(slot="REF-7")))) == [("reused", FIRST)]
        assert statuses(stamp(table1(DEAL.but(slot="REF-8")))) == [("issued", SECOND)]
        assert refusal(stamp(table1(DEAL.but(slot="REF-7", other=CEDAR)))) == ["ambiguous-trade"]

    def test_it_joins_a_row(self, stamp, row):
        assert row().uti == FIRST
        assert statuses(stamp(table1(DEAL.but(slot="REF-7")))) == [("reused", FIRST)]

    def test_it_gets_no_uti_that_acers_schema_forbids(self, stamp, row, ledger):
        assert row(uti="OLD.1").ok
        assert refusal(stamp(table1(DEAL.but(slot="REF-7")))) == ["bad-value"]
        assert len(ledger.show("OLD.1")[0].history) == 1

    def test_only_equal_terms_link_a_row(self, stamp, row):
        stamp(table1(DEAL))
        assert codes(row(if_unsure="same", price="100", quantity="20")) == ["ambiguous-trade"]
        assert row(trade_id="8").uti == FIRST

    def test_same_needs_equal_terms(self, stamp):
        stamp(DEAL.as_cpml(), scheme="acer")
        record = stamp(table1(LOOKALIKE.but(slot="REF-8")), if_unsure="same")
        assert refusal(record) == ["ambiguous-trade"]
        record = stamp(table1(DEAL.but(slot="REF-7")))
        assert statuses(record) == [("reused", FIRST)]


class TestWithAKnownUti:
    @pytest.fixture(autouse=True)
    def reported(self, stamp):
        stamp(table1(DEAL))

    def test_it_is_that_trade(self, stamp, ledger):
        same_moment = DEAL.but(slot=FIRST, time="2026-03-02T11:15:00.000+01:00", price="50.0")
        for report in (same_moment, DEAL.but(slot=FIRST, action="M", price="51", time=NEXT_DAY)):
            assert statuses(stamp(table1(report))) == [("kept", FIRST)]
        assert [trade.terms["price"] for trade in ledger.trades()] == ["51"]

    @pytest.mark.parametrize(
        "report",
        [DEAL.but(other=CEDAR), DEAL.but(other=CEDAR, action="M"), LOOKALIKE, DEAL.but(time=LATER)],
        ids=["parties", "parties of a modification", "terms", "time"],
    )
    def test_but_not_with_other_parties_or_as_another_new_report(self, stamp, report):
        assert refusal(stamp(table1(report.but(slot=FIRST)))) == ["uti-duplicate"]

    def test_withdrawing_the_new_record_ends_the_standing_report(self, stamp):
        corrected = DEAL.but(slot=FIRST, price="51")
        assert outcomes(stamp(table1(DEAL.but(slot=FIRST, action="E")))) == [("kept", FIRST)]
        assert statuses(stamp(table1(corrected))) == [("kept", FIRST)]

    def test_withdrawing_a_modification_does_not(self, stamp):
        modified = DEAL.but(slot=FIRST, action="M", time=NEXT_DAY, price="51")
        assert stamp(table1(modified)).ok
        assert stamp(table1(modified.but(action="E"))).ok
        assert refusal(stamp(table1(DEAL.but(slot=FIRST, price="52")))) == ["uti-duplicate"]


class TestNewWithNeither:
    def test_the_parties_and_time_of_another_files_trade_are_ambiguous(self, stamp):
        stamp(table1(DEAL))
        for report in (DEAL, DEAL.but(price="51"), DEAL.but(time="2026-03-02T11:15:00+01:00")):
            assert refusal(stamp(another(report))) == ["ambiguous-trade"]
        assert statuses(stamp(another(DEAL), if_unsure="new")) == [("issued", SECOND)]

    def test_another_time_or_party_is_a_new_trade(self, stamp):
        stamp(table1(DEAL))
        assert outcomes(stamp(table1(DEAL.but(time=LATER)))) == [("issued", SECOND, "clone")]
        assert stamp(table1(DEAL.but(other=CEDAR))).status == "issued"

    def test_same_pairs_those_with_equal_terms_each_once(self, stamp):
        stamp(table1(DEAL, DEAL))
        record = stamp(another(LOOKALIKE, DEAL, DEAL, DEAL), if_unsure="same")
        assert statuses(record) == [
            *[("issued", THIRD), ("reused", FIRST)],
            *[("reused", SECOND), ("issued", DEAL.uti("004"))],
        ]

    def test_each_once_in_a_run_of_several_files(self, stamp, ledger):
        stamp(table1(DEAL))
        files = [another(DEAL), another(DEAL) + b"\n"]
        run = cpml_uti.stamp_all(files, ledger=ledger, parties=PARTIES, if_unsure="same")
        assert [(one.status, one.uti) for one in run] == [("reused", FIRST), ("issued", SECOND)]

    def test_table_2_goes_by_its_terms(self, stamp):
        stamp(table2(DEAL))
        assert refusal(stamp(another(DEAL, file=table2))) == ["ambiguous-trade"]
        record = stamp(another(DEAL, file=table2), if_unsure="same")
        assert statuses(record) == [("reused", DEAL.contract_uti())]
        assert statuses(stamp(table2(DEAL.but(kind="SP")))) == [
            ("issued", DEAL.contract_uti("002"))
        ]
        assert stamp(table2(DEAL.but(end="2026-07-31"))).status == "issued"


class TestNotNew:
    @pytest.mark.parametrize("action", ["M", "C", "E"])
    def test_it_is_never_hashed_and_its_date_is_not_compared(self, stamp, action):
        stamp(table1(DEAL.but(slot="REF-7")))
        record = stamp(table1(DEAL.but(slot="REF-7", action=action, time=NEXT_DAY, kind="FU")))
        assert statuses(record) == [("reused", FIRST)]
        assert (record.records[0].hash, record.records[0].key_data) == (None, None)

    @pytest.mark.parametrize("slot", ["", "REF-8"])
    def test_with_neither_a_uti_nor_a_known_trade_id(self, stamp, slot):
        stamp(table1(DEAL.but(slot="REF-7")))
        assert refusal(stamp(table1(DEAL.but(slot=slot, action="M")))) == ["unknown-trade"]

    def test_with_a_uti_from_before_the_ledger(self, stamp):
        assert statuses(stamp(table1(DEAL.but(slot="OLD-1", action="M")))) == [("kept", "OLD-1")]

    def test_it_may_follow_its_new_record_in_one_file(self, stamp):
        new = DEAL.but(slot="REF-7")
        record = stamp(
            table1(new, new.but(action="M", time=NEXT_DAY), new.but(action="C", time=NEXT_DAY))
        )
        assert statuses(record) == [("issued", FIRST), ("reused", FIRST), ("reused", FIRST)]


class TestWithinAFile:
    @pytest.mark.parametrize("slot", ["REF-7", SECOND])
    def test_two_new_records_of_one_trade_need_an_error_between_them(self, stamp, slot):
        new = DEAL.but(slot=slot)
        assert refusal(stamp(table1(new, new))) == ["uti-duplicate"]
        assert refusal(stamp(table1(new, new.but(own=ALDER_EIC)))) == ["uti-duplicate"]
        assert refusal(stamp(table1(new, new.but(action="M"), new))) == ["uti-duplicate"]
        assert stamp(table1(new, new.but(action="E"), new.but(price="51"))).ok

    def test_the_two_sides_may_carry_one_uti(self, stamp):
        new = DEAL.but(slot="AGREED-1")
        assert (
            statuses(stamp(table1(new, new.mirrored()), allow="uti-form"))
            == [("kept", "AGREED-1")] * 2
        )

    @pytest.mark.parametrize("first", [DEAL, DEAL.mirrored()], ids=["ours", "theirs"])
    def test_the_two_sides_share_a_number_that_is_free_in_both_books(self, stamp, first):
        stamp(table1(first.but(time=LATER)))
        assert statuses(stamp(table1(DEAL, DEAL.mirrored()))) == [("issued", SECOND)] * 2

    def test_they_are_paired_by_terms_and_time_and_not_by_order(self, stamp):
        later = DEAL.but(time=LATER)
        reports = DEAL, later, LOOKALIKE, LOOKALIKE.mirrored(), later.mirrored(), DEAL.mirrored()
        utis = [one.uti for one in stamp(table1(*reports)).records]
        assert utis == [FIRST, SECOND, THIRD, THIRD, SECOND, FIRST]

    def test_a_number_that_a_later_record_carries_is_not_issued(self, stamp):
        record = stamp(table1(DEAL, DEAL.but(time=LATER, slot=FIRST)))
        assert statuses(record) == [("issued", SECOND), ("kept", FIRST)]


class TestATemporaryUti:
    MODIFIED = DEAL.but(action="M", time=NEXT_DAY, slot="FINAL-1", additional="TEMP-1")

    def test_a_modification_replaces_it(self, stamp, ledger):
        stamp(table1(DEAL.but(slot="TEMP-1")), allow="uti-form")
        assert statuses(stamp(table1(self.MODIFIED))) == [("kept", "FINAL-1")]
        (trade,) = ledger.trades()
        assert (trade.uti, trade.former_utis) == ("FINAL-1", ("TEMP-1",))
        assert outcomes(stamp(table1(DEAL.but(action="C", time=NEXT_DAY, slot="FINAL-1")))) == [
            ("kept", "FINAL-1")
        ]
        assert refusal(stamp(table1(DEAL.but(slot="FINAL-1", price="51")))) == ["uti-duplicate"]

    @pytest.mark.parametrize(
        "changes", [{"other": CEDAR}, {"action": "C"}, {"own": BIRCH, "other": ALDER}]
    )
    def test_but_only_with_its_book_and_parties(self, stamp, ledger, changes):
        stamp(table1(DEAL.but(slot="TEMP-1")), allow="uti-form")
        stamp(table1(self.MODIFIED.but(**changes)))
        assert [trade.uti for trade in ledger.show("TEMP-1")] == ["TEMP-1"]


@pytest.mark.parametrize(
    ("report", "is_weak"),
    [
        (DEAL.but(quantity="50505"), True),
        (DEAL.but(quantity="50000"), False),
        (DEAL.but(price=None), True),
    ],
)
def test_a_clones_warning_says_if_the_hash_is_weak(stamp, report, is_weak):
    (finding,) = stamp(table1(report, report.but(time=LATER))).records[1].findings
    assert (finding.code, "three significant digits" in finding.message) == ("clone", is_weak)


def test_verify_asks_the_ledger_about_what_cannot_be_hashed(stamp, ledger):
    stamp(table1(DEAL.but(slot="REF-7")))
    venue = DEAL.but(venue="<mic>XMIC</mic>", slot="VENUE-1")
    modified = DEAL.but(action="M", slot=FIRST, time=NEXT_DAY)
    data = table1(DEAL.but(slot=FIRST), modified, venue, modified.but(slot="OTHER-1"))
    alone = [one.status for one in cpml_uti.verify(data, parties=PARTIES).records]
    assert alone == ["match", "skipped", "skipped", "skipped"]
    assert outcomes(cpml_uti.verify(data, parties=PARTIES, ledger=ledger)) == [
        *[("match", FIRST), ("match", FIRST), ("skipped", "VENUE-1", "not-hashed")],
        ("skipped", "OTHER-1", "not-hashed", "unknown-trade"),
    ]
