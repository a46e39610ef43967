"""Each sentence of the ledger rules, on both stores."""

import hashlib
import re

import pytest

import cpml_uti
from cpml_uti.ledger.stores.base import Keys
from tests.helpers.builders import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    CEDAR,
    Deal,
    box_result,
    cancellation,
    codes,
    err_box_result,
    europe_result,
)
from tests.helpers.ledger_tools import faults, refused
from tests.helpers.support import PARTIES

DEAL, AMENDED = Deal(), Deal(price=51)
U1, U2, U3 = DEAL.uti("01"), DEAL.uti("02"), DEAL.uti("03")
FOREIGN = CEDAR + "VENUE1"
BY_ID = {"trade_id_from": r"CNF_(\w+)"}


class TestBooks:
    def test_buyer_seller_and_broker_all_get_01(self, stamp):
        assert stamp(DEAL.ecm("S")) == ("issued", U1)
        assert stamp(DEAL.ecm("B", sender=ALDER)) == ("issued", U1)
        assert stamp(DEAL.ecm("K1", broker="OAKBR", receiver=ALDER)) == ("issued", U1)
        assert stamp(DEAL.ecm("K2", broker="OAKBR", receiver=BIRCH)) == ("issued", U1)

    def test_all_brokers_to_one_party_share_a_book(self, stamp):
        stamp(DEAL.ecm("K1", broker="OAKBR", receiver=ALDER))
        assert stamp(DEAL.ecm("K2", broker="ELMBR", receiver=ALDER_EIC)) == ("issued", U2, "clone")

    def test_a_test_and_a_live_document_with_one_document_id(self, stamp):
        assert stamp(AMENDED.ecm("A", usage="Test")) == ("issued", AMENDED.uti())
        assert stamp(DEAL.ecm("B", usage="Test")) == ("issued", U1)
        assert stamp(DEAL.ecm("A")) == ("issued", U1)
        assert stamp(box_result("A")) == ("reused", U1)

    def test_a_sender_is_the_same_by_eic_and_by_lei(self, stamp):
        stamp(DEAL.ecm("A", sender=BIRCH_EIC))
        assert stamp(DEAL.ecm("A", sender=BIRCH)) == ("reused", U1)
        assert stamp(DEAL.ecm("B", sender=BIRCH)) == ("issued", U2, "clone")

    @pytest.mark.parametrize(
        ("on_behalf_of", "owner"),
        [("Buyer", ALDER), ("Seller", BIRCH), ("Buyer_And_Seller", ALDER)],
    )
    def test_a_delegated_report_goes_in_the_principals_book(self, stamp, on_behalf_of, owner):
        other = BIRCH if owner == ALDER else ALDER
        assert stamp(DEAL.err("D", sender=CEDAR, on_behalf_of=on_behalf_of)) == ("issued", U1)
        assert stamp(DEAL.err("X", "T2", sender=other)) == ("issued", U1)
        assert stamp(DEAL.err("Y", "T2", sender=owner)) == ("issued", U2, "clone")

    def test_a_delegated_report_finds_the_senders_own_trade(self, stamp):
        stamp(DEAL.ecm("CNF_T0"), **BY_ID)
        stamp(DEAL.ecm("CNF_T1"), **BY_ID)
        assert stamp(DEAL.err("D", "T1", on_behalf_of="Buyer_And_Seller")) == ("reused", U2)
        assert stamp(DEAL.err("E", "T7", sender=ALDER)) == ("issued", U1)

    def test_a_books_party_needs_an_lei_unless_fallback(self, stamp):
        document = DEAL.ecm("A", sender="NOLEI")
        assert stamp(document) == refused("unknown-party")
        assert "NOLEI" in stamp.last.findings[0].message
        assert stamp(document, fallback="cms") == ("issued", U1)

    def test_a_book_kept_by_code_goes_on_once_the_lei_is_known(self, stamp):
        stamp(DEAL.ecm("A", sender=BIRCH_EIC), parties=None, fallback="cms")
        assert stamp(DEAL.ecm("B", sender=BIRCH_EIC)) == ("issued", U2, "clone")

    def test_one_document_sent_to_two_books_holds_its_number_in_both(self, stamp):
        stamp(DEAL.ecm("K1", broker="OAKBR", receiver=ALDER))
        assert stamp(DEAL.ecm("K1", broker="OAKBR", receiver=BIRCH)) == ("reused", U1)
        assert stamp(DEAL.ecm("K2", broker="OAKBR", receiver=BIRCH)) == ("issued", U2, "clone")

    def test_a_number_that_was_left_behind_is_not_given_again(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(DEAL.ecm("A", FOREIGN))
        assert stamp(DEAL.ecm("B")) == ("issued", U2, "clone")


class TestClones:
    def test_the_776th_is_refused(self, ledger):
        documents = [DEAL.ecm(f"C{count}") for count in range(776)]
        *issued, last = cpml_uti.stamp_all(documents, ledger=ledger, jobs=2)
        letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
        numbers = [f"{n:02}" for n in range(1, 100)] + [a + b for a in letters for b in letters]
        assert [record.uti for record in issued] == [DEAL.uti(number) for number in numbers]
        assert (last.status, last.uti, *codes(last)) == refused("numbers-exhausted")

    def test_they_take_the_lowest_free_number(self, stamp):
        stamp(DEAL.ecm("A", U2))
        assert stamp(DEAL.ecm("B")) == ("issued", U1, "clone")
        assert stamp(DEAL.ecm("C"), strict=True) == ("issued", U3, "clone")

    def test_cancel_and_rebook(self, stamp):
        stamp(DEAL.ecm("A"))
        for _ in range(2):
            assert stamp(cancellation("X", of="A")) == ("skipped", None)
        assert stamp.last.xml == cancellation("X", of="A")
        assert stamp(DEAL.ecm("B")) == ("issued", U2, "clone")
        assert "A (cancelled)" in stamp.last.findings[0].message
        assert stamp(DEAL.err("R")) == ("reused", U2)

    def test_cancelling_an_unknown_document_passes_with_a_warning(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(cancellation("X", of="A", sender=CEDAR)) == ("skipped", None, "unknown-trade")


class TestSameTrade:
    def test_a_known_document_id_decides(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(DEAL.ecm("A")) == ("reused", U1)
        moved = Deal(price=7, date="2026-03-09")
        assert stamp(moved.ecm("A", version=2)) == ("reused", U1, "terms-changed")
        assert stamp.last.hash == moved.uti()[20:50]

    def test_another_senders_document_id_says_nothing(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(AMENDED.ecm("A", sender=ALDER)) == ("issued", AMENDED.uti())

    def test_a_trade_id_finds_life_cycle_reports(self, stamp):
        stamp(DEAL.err("A"))
        assert stamp(AMENDED.err("B", action="M")) == ("reused", U1, "terms-changed")
        assert stamp(DEAL.err("C", action="C")) == ("reused", U1)

    def test_ecm_then_err_under_another_document_id(self, stamp):
        stamp(DEAL.ecm("CNF_T1"), **BY_ID)
        assert stamp(DEAL.err("R", "T1")) == ("reused", U1)

    def test_trade_id_from_takes_the_whole_match_without_a_group(self, stamp):
        stamp(DEAL.ecm("CNF_T1"), trade_id_from=r"T\d")
        assert stamp(AMENDED.err("R", "T1")) == ("reused", U1, "terms-changed")

    def test_a_fallback_uti_then_a_party_list(self, stamp):
        deal = Deal(buyer=ALDER_EIC, seller=BIRCH_EIC)
        status, uti, note = stamp(deal.err("A"), parties=None, fallback=CEDAR)
        assert (status, note) == ("issued", "fallback")
        assert re.fullmatch(CEDAR + "[0-9]{17}[0-9A-HJ-NP-Z]{15}", uti)
        assert stamp(deal.err("A"), parties=None, fallback=CEDAR) == ("reused", uti)
        assert stamp(deal.err("A")) == ("reused", uti)
        assert stamp(deal.err("B", action="M")) == ("reused", uti)

    def test_fallback_is_only_for_what_cannot_be_hashed(self, stamp):
        broken = DEAL.ecm("A").replace(b"<TotalVolume>24</TotalVolume>", b"")
        assert stamp(broken, fallback="cms") == refused("missing-field")
        assert stamp(DEAL.ecm("A"), fallback="cms") == ("issued", U1)
        assert stamp(broken) == refused("missing-field")

    def test_ids_that_fit_two_trades_are_refused_unless_the_uti_decides(self, stamp):
        stamp(DEAL.err("A", "T1"))
        stamp(DEAL.err("B", "T2"))
        stamp(DEAL.err("B", "T1", version=2))
        assert stamp(DEAL.err("C", "T1")) == refused("ambiguous-trade")
        assert stamp(DEAL.err("C", "T1", U2)) == ("kept", U2)


class TestNoGuessing:
    @pytest.mark.parametrize("other", [Deal(date="2025-03-03"), Deal(buyer=CEDAR)])
    def test_a_recycled_trade_id(self, stamp, other):
        stamp(DEAL.err("A"))
        assert stamp(other.err("B")) == refused("ambiguous-trade")
        assert stamp(other.err("B"), if_unsure="same") == refused("ambiguous-trade")
        assert stamp(other.err("B"), if_unsure="new") == ("issued", other.uti())
        assert stamp(other.err("C", action="C")) == ("reused", other.uti())
        assert stamp(DEAL.err("D", action="C")) == ("reused", U1)

    def test_the_same_terms_by_another_channel_pair_in_order(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(DEAL.ecm("B"))
        assert stamp(DEAL.err("R", "T1")) == ("reused", U1)
        assert stamp(DEAL.err("T", "T3")) == ("reused", U2)
        assert stamp(DEAL.err("U", "T4")) == ("issued", U3, "clone")

    def test_trade_ids_tell_two_trades_apart_once_they_have_linked_one(self, stamp):
        stamp(DEAL.ecm("CNF_T1"), **BY_ID)
        assert stamp(DEAL.err("R", "T2")) == refused("ambiguous-trade")
        for way_out in ("--same-as CNF_T1", "--if-unsure new", "--if-unsure same"):
            assert way_out in stamp.last.findings[0].message
        stamp(AMENDED.ecm("CNF_T5"), **BY_ID)
        stamp(AMENDED.err("R5", "T5"))
        assert stamp(DEAL.err("R", "T2")) == ("issued", U2, "clone")

    @pytest.mark.parametrize("reported", [DEAL, AMENDED])
    def test_an_amended_trade_that_then_comes_by_err(self, stamp, reported):
        stamp(DEAL.ecm("A"))
        stamp(AMENDED.ecm("A", version=2))
        assert stamp(reported.err("R"))[:2] == ("reused", U1)

    def test_changed_terms_and_no_shared_id(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(AMENDED.err("R")) == refused("ambiguous-trade")

    @pytest.mark.parametrize("action", "MECZ")
    def test_the_termination_of_an_unknown_trade(self, stamp, action):
        assert stamp(DEAL.err("A", action=action)) == refused("unknown-trade")
        assert stamp(DEAL.err("A", action=action), if_unsure="new") == ("issued", U1)

    def test_a_position_component_is_new(self, stamp):
        assert stamp(DEAL.err("A", action="P")) == ("issued", U1)


class TestCarriedUtis:
    def test_it_is_kept_and_needs_no_mapping(self, stamp):
        unmapped = Deal(kind="VV_FLT_SWP", buyer="11XNOT-LISTED--0")
        assert stamp(unmapped.ecm("A", FOREIGN))[:2] == ("kept", FOREIGN)
        assert stamp.last.xml == unmapped.ecm("A", FOREIGN)
        assert stamp(unmapped.ecm("A", version=2))[:2] == ("reused", FOREIGN)

    @pytest.mark.parametrize("uti", [U1, ALDER + U1[20:], BIRCH[6:16] + U1[20:].lower()])
    def test_it_takes_the_hash_and_number_it_contains(self, stamp, uti):
        assert stamp(AMENDED.ecm("A", uti)) == ("kept", uti)
        assert stamp(DEAL.ecm("B")) == ("issued", U2, "clone")

    def test_a_stamped_clone_after_an_unstamped_one(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(DEAL.ecm("B", U1)) == refused("uti-duplicate")
        assert stamp(DEAL.ecm("B", U2)) == ("kept", U2)
        assert stamp(DEAL.ecm("B", U1)) == refused("uti-duplicate")

    def test_a_resend_with_a_superseded_uti(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(DEAL.ecm("A", FOREIGN), allow="uti-replaced") == (
            "kept",
            FOREIGN,
            "uti-replaced",
        )
        assert stamp(DEAL.ecm("A", U1)) == refused("uti-superseded")
        assert FOREIGN in stamp.last.findings[0].message
        assert stamp(DEAL.err("R", uti=U1)) == refused("uti-superseded")
        assert stamp(DEAL.ecm("B", U1)) == refused("uti-duplicate")
        assert stamp(DEAL.ecm("A")) == ("reused", FOREIGN)

    def test_a_settled_trade_takes_no_other(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(box_result("A", U1))
        assert stamp(DEAL.ecm("A", FOREIGN)) == refused("uti-superseded")

    def test_an_unknown_input_joins_by_its_uti_once_for_each_channel(self, stamp):
        stamp(DEAL.ecm("A"))
        assert stamp(AMENDED.err("R", "T1", U1)) == ("kept", U1, "terms-changed")
        assert stamp(DEAL.err("S", "T1", action="C")) == ("reused", U1)
        assert stamp(DEAL.err("T", "T2", U1)) == refused("uti-duplicate")

    @pytest.mark.parametrize(
        "report",
        [
            Deal(date="2026-03-03").err("R", "T1", U1),
            Deal(buyer=CEDAR).err("R", "T1", U1),
            DEAL.err("R", "T2", U1),
        ],
    )
    def test_it_does_not_join_another_trade(self, stamp, report):
        stamp(DEAL.ecm("CNF_T1"), **BY_ID)
        assert stamp(report)[:2] == ("failed", None)
        assert stamp(report, if_unsure="new") == refused("uti-duplicate")

    def test_every_view_of_a_trade_may_carry_its_uti(self, stamp):
        assert stamp(DEAL.ecm("S", U1)) == ("kept", U1)
        assert stamp(DEAL.ecm("B", U1, sender=ALDER)) == ("kept", U1)
        assert stamp(DEAL.ecm("K1", U1, broker="OAKBR", receiver=ALDER)) == ("kept", U1)
        assert stamp(DEAL.ecm("K2", U1, broker="OAKBR", receiver=BIRCH)) == ("kept", U1)
        other = Deal(buyer=CEDAR).ecm("K3", U1, broker="OAKBR", receiver=CEDAR)
        assert stamp(other) == refused("uti-duplicate")

    def test_record_only_issues_nothing(self, stamp):
        assert stamp(DEAL.ecm("A"), record_only=True) == refused("not-recorded")
        assert stamp(DEAL.ecm("B", U1), record_only=True) == ("kept", U1)
        assert stamp(DEAL.ecm("A")) == ("issued", U2, "clone")


class TestAnswers:
    def test_an_answer_needs_exactly_one_trade(self, stamp):
        assert stamp(box_result("A", U1)) == refused("unknown-trade")
        stamp(DEAL.ecm("A", usage="Test"))
        assert stamp(box_result("A")) == ("reused", U1)
        stamp(DEAL.ecm("A", usage="Test", sender=ALDER))
        assert stamp(box_result("A")) == refused("ambiguous-trade")

    @pytest.mark.parametrize("tag", ["State", "BrokerState"])
    def test_only_a_new_settlement_changes_a_settled_uti(self, stamp, tag):
        stamp(DEAL.ecm("A"))
        assert stamp(box_result("A", U2, tag=tag)) == ("kept", U2, "uti-replaced")
        assert stamp(box_result("A", U3, "PENDING")) == refused("uti-superseded")
        assert stamp(box_result("A", U1, time="11:00:00")) == ("kept", U1, "uti-replaced")
        assert stamp(DEAL.ecm("A")) == ("reused", U1)

    def test_an_old_answer_delivered_again(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(box_result("A", U2))
        stamp(box_result("A", U3, time="11:00:00"))
        again = box_result("A", U2).replace(b"><", b">\r\n<")
        wrapped = b"<Envelope><Payload><Message>" + again + b"</Message></Payload></Envelope>"
        assert stamp(wrapped) == ("kept", U2, "uti-superseded")
        assert stamp(DEAL.ecm("A")) == ("reused", U3)

    def test_an_answer_that_was_filled_does_not_undo_a_later_settlement(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(box_result("A"))
        filled = stamp.last.xml
        stamp(box_result("A", U2, time="11:00:00"))
        stamp(filled)
        assert stamp(DEAL.ecm("A")) == ("reused", U2)

    def test_other_answers_follow_rule_5(self, stamp):
        stamp(DEAL.err("A", "T1"))
        stamp(DEAL.err("B", "T2"))
        assert stamp(err_box_result("A", europe_result(U2))) == refused("uti-duplicate")
        for uti, answer in (
            (U3, err_box_result("A", europe_result(U3))),
            (FOREIGN, box_result("A", FOREIGN, "PENDING")),
        ):
            assert stamp(answer) == refused("uti-replaced")
            assert stamp(answer, allow="uti-replaced") == ("kept", uti, "uti-replaced")

    def test_crossed_clones_settled_by_two_matched_answers(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(DEAL.ecm("B"))
        assert stamp(box_result("A", U2)) == ("kept", U2, "uti-replaced", "uti-duplicate")
        assert stamp(DEAL.ecm("A")) == ("reused", U2)
        assert stamp(DEAL.ecm("B")) == refused("uti-duplicate")
        assert stamp(DEAL.ecm("B", U2)) == refused("uti-duplicate")
        assert stamp(box_result("B", U1)) == ("kept", U1, "uti-replaced")
        assert stamp(DEAL.ecm("B")) == ("reused", U1)
        assert stamp(DEAL.ecm("C")) == ("issued", U3, "clone")

    def test_two_settled_trades_with_one_uti_are_both_refused_until_mended(self, stamp):
        for id in "AB":
            stamp(Deal(price=ord(id)).ecm(id))
            stamp(box_result(id, FOREIGN))
        assert stamp(Deal(price=65).ecm("A")) == refused("uti-duplicate")
        assert stamp(Deal(price=66).ecm("B")) == refused("uti-duplicate")
        mended = Deal(price=66).uti()
        assert stamp(Deal(price=66).ecm("B", mended), settle=True)[:2] == ("kept", mended)
        assert stamp(Deal(price=65).ecm("A")) == ("reused", FOREIGN)

    def test_settle_makes_any_inputs_uti_a_settlement(self, stamp):
        assert stamp(DEAL.err("A", uti=U1), settle=True) == ("kept", U1, "nothing-settled")
        assert stamp(DEAL.err("A", uti=U2)) == refused("uti-superseded")
        answer = err_box_result("A", europe_result(U2))
        assert stamp(answer, settle=True) == ("kept", U2, "uti-replaced")

    def test_settle_joins_a_trade_whose_date_was_corrected(self, stamp):
        stamp(DEAL.err("A"))
        corrected = Deal(date="2026-03-03")
        assert stamp(corrected.err("B", uti=U1), settle=True) == ("kept", U1, "terms-changed")
        assert stamp(corrected.err("C", action="C")) == ("reused", U1, "terms-changed")


class TestWritesAndHistory:
    def test_a_refused_input_takes_no_number(self, stamp):
        without_slot = re.sub(b"<Europe>.*</Europe>", b"", DEAL.err("A"))
        assert stamp(without_slot) == refused("no-slot")
        assert stamp(DEAL.err("B", "T2")) == ("issued", U1)

    def test_an_output_that_fails_keeps_its_number(self, ledger, stamp, tmp_path):
        (tmp_path / "out").write_text("a file, where a folder should be")
        (record,) = cpml_uti.stamp_all(DEAL.ecm("A"), ledger=ledger, out=tmp_path / "out")
        assert (record.status, record.uti, *codes(record)) == refused("unwritable")
        assert stamp(DEAL.ecm("B")) == ("issued", U2, "clone")
        assert stamp(DEAL.ecm("A")) == ("reused", U1)

    def test_a_dry_run_gives_a_real_runs_records_and_changes_nothing(self, ledger, stamp):
        stamp(DEAL.ecm("A"))
        filler = [Deal(price=price).ecm(f"F{price}") for price in range(100, 600)]
        documents = [DEAL.ecm("B"), box_result("A", FOREIGN), *filler, DEAL.ecm("C"), DEAL.ecm("A")]
        dry, real = (
            [
                record.to_dict() | {"run": None}
                for record in cpml_uti.stamp_all(documents, ledger=ledger, dry_run=dry)
            ]
            for dry in (True, False)
        )
        assert dry == real
        assert [record["uti"] for record in dry[-2:]] == [U3, FOREIGN]

    def test_each_change_is_kept_and_a_repeat_adds_nothing(self, ledger, stamp):
        inputs = [
            DEAL.ecm("A"),
            AMENDED.ecm("A", version=2),
            box_result("A", state="PENDING"),
            DEAL.err("R", uti=U1),
            DEAL.ecm("A", FOREIGN),
            box_result("A", FOREIGN),
            cancellation("X", of="A"),
        ]
        for document in inputs:
            stamp(document, allow="uti-replaced")
            stamp(document, allow="uti-replaced")
        events = ledger._store.related(Keys(document_ids=["A"]))
        assert [(event.happened, event.uti) for event in events] == [
            ("issued", U1),
            ("amended", U1),
            ("answered", U1),
            ("amended", U1),
            ("replaced", FOREIGN),
            ("settled", FOREIGN),
            ("cancelled", FOREIGN),
        ]
        for event, document in zip(events, inputs, strict=True):
            assert event.source.sha256 == hashlib.sha256(document).hexdigest()
            assert event.origin.product_version == cpml_uti.__version__
            assert re.fullmatch(r"\d{4}-.*\+00:00", event.origin.time)
            assert event.origin.account
        assert events[1].source.version == "2"
        assert events[1].source.key_data.endswith("24.00001224.0000EUR")

    @pytest.mark.parametrize(("length", "status"), [(255, "issued"), (256, "failed")])
    def test_the_longest_id(self, stamp, length, status):
        assert stamp(DEAL.ecm("\u20ac" * length), lenient=True)[0] == status


class TestDoubts:
    """Where the rules must go on, or could be misled, the user is told why."""

    def test_leading_zeros_do_not_tell_two_trades_apart(self, stamp):
        stamp(DEAL.ecm("CNF_007"), **BY_ID)
        assert stamp(DEAL.err("R", trade_id="7")) == ("reused", U1)
        assert stamp(DEAL.err("R70", trade_id="70")) == ("issued", U2, "clone")

    def test_a_pattern_that_finds_no_trade_id(self, stamp):
        assert stamp(DEAL.ecm("A"), **BY_ID) == ("issued", U1, "no-trade-id")
        assert stamp(box_result("A"), **BY_ID) == ("reused", U1)

    def test_an_amendment_that_came_before_its_original(self, stamp):
        stamp(AMENDED.ecm("A", version=10), allow="earlier-version-unseen")
        assert stamp(DEAL.ecm("A", version=9)) == ("reused", AMENDED.uti(), "terms-changed")
        assert "issued from version 10" in stamp.last.findings[0].message

    def test_a_changed_party_is_named(self, stamp):
        stamp(DEAL.ecm("A"))
        stamp(Deal(buyer=CEDAR).ecm("A", version=2))
        assert f"buyer was '{ALDER}' and is now '{CEDAR}'" in stamp.last.findings[0].message

    def test_if_unsure_same_says_that_it_chose_a_cancelled_trade(self, stamp):
        for document in (DEAL.ecm("A"), cancellation("C", "A")):
            stamp(document)
        assert stamp(DEAL.err("R"), if_unsure="same", allow="trade-cancelled") == (
            "reused",
            U1,
            "ambiguous-trade",
            "trade-cancelled",
        )

    def test_a_cancelled_trade_gives_way_to_its_settled_rebooking(self, stamp, ledger):
        for document in (DEAL.ecm("A"), cancellation("C", "A"), DEAL.ecm("B"), box_result("B", U1)):
            stamp(document)
        assert stamp(DEAL.ecm("A", U2), settle=True) == ("kept", U2, "uti-replaced")
        assert faults(ledger) == []
        assert [trade.document_id for trade in ledger.show(U1)] == ["B", "A"]

    def test_two_settled_clones_are_swapped(self, stamp, ledger):
        stamp(DEAL.ecm("A", U1), settle=True)
        stamp(DEAL.ecm("B", U2), settle=True)
        half_way = stamp(DEAL.ecm("B", U1), settle=True)
        assert half_way == ("failed", None, "uti-replaced", "uti-duplicate")
        assert stamp(DEAL.ecm("A", U2), settle=True) == ("kept", U2, "uti-replaced")
        assert stamp(DEAL.ecm("B")) == ("reused", U1)
        assert faults(ledger) == []


class TestATradeInTwoBooks:
    @pytest.mark.parametrize("carried", [None, U1])
    def test_it_cannot_bring_a_number_that_is_taken(self, stamp, ledger, carried):
        assert stamp(DEAL.ecm("E", broker="ELMBR", receiver=BIRCH)) == ("issued", U1)
        assert stamp(DEAL.ecm("K", broker="OAKBR", receiver=ALDER)) == ("issued", U1)
        second = DEAL.ecm("K", carried, broker="OAKBR", receiver=BIRCH)
        assert stamp(second) == refused("uti-duplicate")
        stamp(DEAL.ecm("E", U2, broker="ELMBR", receiver=BIRCH), settle=True)
        assert stamp(second)[1:] == (U1,)
        assert faults(ledger) == []

    def test_check_sees_a_clash_in_the_second_book(self, stamp, ledger):
        stamp(DEAL.ecm("K", broker="OAKBR", receiver=ALDER))
        stamp(DEAL.ecm("K", broker="OAKBR", receiver=BIRCH))
        assert stamp(DEAL.ecm("E", broker="ELMBR", receiver=BIRCH)) == ("issued", U2, "clone")
        stamp(box_result("E", U1))
        assert faults(ledger) == ["uti-duplicate"]

    def test_a_delegated_report_meets_that_partys_own_confirmation(self, stamp, ledger):
        stamp(DEAL.ecm("B", sender=ALDER))
        stamp(DEAL.err("R1"))
        assert stamp(DEAL.err("R2", on_behalf_of="Buyer")) == ("reused", U1)
        assert faults(ledger) == []


class TestAPartyThatGainsItsLei:
    BY_EIC = Deal(buyer=ALDER_EIC, seller=BIRCH_EIC)

    @pytest.mark.parametrize("later", [DEAL.err("R"), DEAL.ecm("CNF_T1", version=2)])
    def test_its_fallback_trade_is_known_under_the_lei(self, stamp, ledger, later):
        _, uti, _ = stamp(self.BY_EIC.ecm("CNF_T1"), None, fallback="cms", **BY_ID)
        assert stamp(later) == ("reused", uti, *["uti-form"] * later.startswith(b"<Cpml"))
        assert cpml_uti.verify(later, uti, ledger=ledger, parties=PARTIES).status == "match"

    @pytest.mark.parametrize("broker", [None, "OAKBR"])
    def test_its_numbers_stay_taken(self, stamp, broker):
        stamp(self.BY_EIC.ecm("A", U1, broker=broker), None, fallback="cms")
        assert stamp(DEAL.ecm("B", broker=broker)) == ("issued", U2, "clone")

    def test_a_row_finds_it_too(self, stamp, ledger):
        _, uti, *_ = stamp(self.BY_EIC.err("R"), None, fallback="cms")
        row = cpml_uti.explain(DEAL.ecm("A")).key | {"trade_id": "T1"}
        assert (
            cpml_uti.generate("efet", row, ledger=ledger, sender=BIRCH, parties=PARTIES).uti == uti
        )
