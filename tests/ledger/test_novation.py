"""Another counterparty makes another trade."""

import pytest

from cpml_uti import todo
from tests.helpers.builders import ALDER, ALDER_EIC, BIRCH, CEDAR, Deal, box_result, cancellation
from tests.helpers.ledger_tools import exported, faults, fill, imported, outcomes, refused, stamped

DEAL, AMENDED, NOVATED = Deal(), Deal(price=51), Deal(buyer=CEDAR)
U1, U2 = DEAL.uti("01"), DEAL.uti("02")
FOREIGN = CEDAR + "VENUE1"
BY_ID = {"trade_id_from": r"CNF_(\w+)"}


@pytest.mark.parametrize("buyer", [CEDAR, "23XROWAN-------B"])
@pytest.mark.parametrize("if_unsure", ["refuse", "new", "same"])
def test_another_party_is_refused_listed_or_not(stamp, buyer, if_unsure):
    stamp(DEAL.ecm("A"))
    assert stamp(Deal(buyer=buyer).ecm("A", version=2), None, if_unsure=if_unsure)[::2] == (
        "failed",
        "party-changed",
    )
    assert buyer in stamp.last.findings[0].message


def test_a_replaced_placeholder_is_another_party(stamp):
    _, first, *_ = stamp(Deal(buyer="ACERNONMP.EU").ecm("A"), fallback="cms")
    assert stamp(DEAL.ecm("A", version=2)) == refused("party-changed")
    assert stamp(DEAL.ecm("A", version=2), if_changed="new") == ("issued", U1)
    assert first != U1


def test_swapped_roles_or_another_code_of_the_party_only_amend(stamp):
    stamp(DEAL.ecm("A"))
    assert stamp(Deal(buyer=ALDER_EIC).ecm("A", version=2)) == ("reused", U1)
    swapped = Deal(buyer=BIRCH, seller=ALDER).ecm("A", version=3, sender=BIRCH)
    assert stamp(swapped) == ("reused", U1, "terms-changed")


def test_a_party_that_was_booked_wrongly_keeps_the_uti(stamp, ledger):
    stamp(DEAL.ecm("A"))
    kept = ("reused", U1, "terms-changed")
    assert stamp(NOVATED.ecm("A", version=2), if_changed="same") == kept
    assert stamp(NOVATED.ecm("A", version=3)) == kept
    assert stamp(DEAL.ecm("A")) == ("reused", U1)
    assert stamp(DEAL.ecm("A", version=4)) == refused("party-changed")
    assert ledger.show("A")[0].counterparty == CEDAR


def test_a_novation_begins_a_trade_and_later_inputs_find_the_right_one(stamp, ledger):
    stamp(DEAL.ecm("A"))
    for _ in range(2):
        assert stamp(NOVATED.ecm("A", version=2), if_changed="new")[1:] == (NOVATED.uti(),)
    assert [trade.prior_uti for trade in ledger.show("A")] == [None, U1]
    assert stamp(NOVATED.ecm("A", version=3)) == ("reused", NOVATED.uti())
    assert stamp(DEAL.ecm("A")) == ("reused", U1)
    assert stamp(box_result("A", version=1)) == ("reused", U1)
    assert stamp(box_result("A", version=3)) == ("reused", NOVATED.uti())
    assert stamp(box_result("A", version=9)) == ("reused", NOVATED.uti())
    stamp(cancellation("X", "A", version=1))
    assert [trade.cancelled for trade in ledger.show("A")] == [True, False]
    stamp(cancellation("Y", "A"))
    assert [trade.cancelled for trade in ledger.show("A")] == [True, True]
    assert faults(ledger) == []


def test_the_report_of_a_novation_joins_its_confirmation(stamp, ledger):
    stamp(DEAL.ecm("CNF_T1"), **BY_ID)
    stamp(DEAL.err("R"))
    stamp(NOVATED.ecm("CNF_T1", version=2), if_changed="new", **BY_ID)
    assert stamp(NOVATED.err("R", version=2), if_changed="new") == ("reused", NOVATED.uti())
    assert stamp(DEAL.err("C", action="C")) == ("reused", U1)
    assert (len(ledger.show("T1")), faults(ledger)) == (2, [])


def test_another_uti_has_made_the_choice_and_the_old_one_has_not(stamp, ledger):
    stamp(DEAL.ecm("A"))
    stamp(AMENDED.ecm("B"))
    under_old_uti = NOVATED.ecm("A", U1, version=2)
    assert stamp(under_old_uti) == refused("party-changed")
    assert stamp(under_old_uti, allow="party-changed")[:3] == ("kept", U1, "party-changed")
    assert stamp(NOVATED.ecm("B", FOREIGN, version=2)) == ("kept", FOREIGN, "party-changed")
    assert [(trade.uti, trade.prior_uti) for trade in ledger.trades()] == [
        (U1, None),
        (AMENDED.uti(), None),
        (FOREIGN, AMENDED.uti()),
    ]


@pytest.mark.parametrize("other", [NOVATED, Deal(date="2026-03-03")])
def test_a_known_trade_id_stays_ambiguous_until_it_is_answered(stamp, ledger, other):
    for number in "1234":
        stamp(Deal(int(number)).err(f"R{number}", number))
    assert stamp(other.err("S1", "1")) == refused("ambiguous-trade")
    assert stamp(other.err("S1", "1"), if_changed="same")[:2] == ("reused", Deal(1).uti())
    assert stamp(other.err("S2", "2"), if_changed="new") == ("issued", other.uti())
    assert stamp(other.err("S3", "3", Deal(3).uti()), if_changed="same")[:2] == (
        "kept",
        Deal(3).uti(),
    )
    assert stamp(other.err("S4", "4", FOREIGN), if_changed="new") == ("kept", FOREIGN)
    assert [trade.prior_uti for trade in ledger.trades()][4:] == [Deal(2).uti(), Deal(4).uti()]


def test_an_export_with_a_novation_merges_into_its_own_past(new_location):
    first, second = new_location(), new_location()
    fill(first, DEAL.ecm("A"))
    assert imported(second, exported(first)).ok
    fill(second, AMENDED.ecm("B"))
    fill(first, NOVATED.ecm("A", version=2), if_changed="new")
    assert imported(second, exported(first)).trades == 1
    assert outcomes(stamped(second, NOVATED.ecm("A", version=3))) == [("reused", NOVATED.uti())]


@pytest.mark.parametrize(
    "about", [box_result("A", FOREIGN, version=2), cancellation("X", "A", version=2)]
)
def test_what_speaks_of_a_novation_may_sort_before_it(stamp, ledger, ledger_location, about):
    stamp(DEAL.ecm("A"))
    fill(ledger_location, about, NOVATED.ecm("A", FOREIGN, version=2))
    old, new = ledger.show("A")
    assert (old.uti, old.settled, old.cancelled, new.uti) == (U1, False, False, FOREIGN)
    assert new.settled or new.cancelled


def test_a_novation_that_kept_its_uti_is_mended_as_the_guide_says(stamp, ledger):
    stamp(DEAL.err("R"))
    stamp(NOVATED.err("R", version=2, action="M"), if_changed="same")
    ledger.set("T1", NOVATED.uti(), reason="r")
    assert stamp(DEAL.err("C", uti=U1, action="C")) == ("kept", U1)
    assert stamp(NOVATED.err("N")) == ("reused", NOVATED.uti(), "needs-correction")
    ledger.withdrawn("T1", U1, reason="r")
    assert ledger.show("T1")[0].reported_under == (NOVATED.uti(),)


def test_what_names_a_void_trades_version_leaves_the_other_trade_alone(stamp, ledger):
    stamp(DEAL.ecm("A"))
    stamp(NOVATED.ecm("A", version=2), if_changed="new")
    ledger.void(NOVATED.uti(), reason="r")
    assert stamp(box_result("A", NOVATED.uti(), version=2)) == refused("unknown-trade")
    assert stamp(cancellation("X", "A", version=2)) == ("skipped", None, "unknown-trade")
    assert (ledger.show("A")[0].uti, ledger.show("A")[0].cancelled) == (U1, False)


@pytest.mark.parametrize("answer", [{}, {"if_changed": "new"}, {"if_unsure": "new"}])
@pytest.mark.parametrize("report", ["R", "R2"])
def test_a_novation_is_told_once_for_both_channels_in_either_order(stamp, ledger, answer, report):
    for number, turn in ((1, list), (2, reversed)):
        old, new = Deal(number, date=f"2026-03-0{number}"), Deal(number, CEDAR)
        stamp(old.ecm(f"C{number}"))
        stamp(old.err(f"R_{number}", f"T{number}"))
        inputs = new.ecm(f"C{number}", version=2), new.err(f"{report}_{number}", f"T{number}")
        first, second = turn(inputs)
        assert stamp(first, if_changed="new", if_unsure="new") == ("issued", new.uti())
        assert stamp(second, **answer) == ("reused", new.uti())
    assert (len(list(ledger.trades())), faults(ledger)) == (4, [])


def test_the_report_of_a_novation_joins_a_confirmation_with_a_new_document_id(stamp, ledger):
    stamp(DEAL.err("R"))
    assert stamp(NOVATED.ecm("B")) == ("issued", NOVATED.uti())
    assert stamp(NOVATED.err("R2")) == refused("ambiguous-trade")
    assert stamp(NOVATED.err("R2"), if_changed="new") == ("reused", NOVATED.uti())
    (item,) = todo(ledger=ledger, kind="correct")
    assert (item.why, item.uti) == ("novated", U1)
