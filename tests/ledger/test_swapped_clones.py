"""Two clones were reported under each other's numbers, and are put right."""

import pytest

from cpml_uti import agree, stamp_all
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, Deal
from tests.helpers.firms import table
from tests.helpers.reporter import Reporter, answered, reconciliation, with_modes

DEAL = Deal()
U1, U2 = DEAL.uti("01"), DEAL.uti("02")


def report(name, trade_id, action="N"):
    return with_modes(DEAL.err(name, trade_id, action=action))


def swap(ledger, first, second):
    assert ledger.set("T1", second, reason="crossed").uti == second
    assert ledger.set("T2", first, reason="crossed").ok


@pytest.fixture
def firm(ledger):
    firm = Reporter(ledger)
    firm.stamp(report("R1", "T1"), report("R2", "T2"))
    firm.track(answered("accepted", U1, 3), answered("accepted", U2, 3))
    return firm


def test_a_pairing_does_not_end_their_dispute(firm, ledger):
    rows = {"uti": U2, "receiver_reference": "T1"}, {"uti": U1, "receiver_reference": "T2"}
    agree(table(*rows), ALDER, ledger=ledger)
    firm.track(reconciliation(4, {U1: "paired", U2: "paired"}))
    assert [(i.trade_id, i.why, i.their_uti) for i in firm.todo(kind="resolve")] == [
        ("T1", "uti", U2),
        ("T2", "uti", U1),
    ]


@pytest.mark.parametrize("shows", ["accepted", "rejected"])
def test_the_receipt_of_an_error_report_is_about_the_trade_that_sent_it(firm, ledger, shows):
    swap(ledger, U1, U2)
    advice = firm.todo(kind="correct")[0].actions[0].text
    assert advice.endswith(
        "If a clone stands reported under the new UTI, withdraw that report first"
    )
    firm.stamp(report("E1", "T1", "E"), report("E2", "T2", "E"))
    firm.stamp(report("N1", "T1"), report("N2", "T2"))
    firm.track(answered(shows, U1, 5, "E"), answered("accepted", U2, 5, "E"))
    firm.track(answered("accepted", U1, 3))  # that of T1's first report comes again
    to_correct = [(item.trade_id, item.former_uti) for item in firm.todo(kind="correct")]
    assert to_correct == ([("T1", U1)] if shows == "rejected" else [])
    assert (firm.progress("T1"), firm.progress("T2")) == ("sent", "sent")


def test_an_error_record_withdraws_the_report_that_is_wrong(ledger):
    record, options = remit.Report(), {"ledger": ledger, "parties": remit.PARTIES}
    first, second = record.uti("001"), record.uti("002")

    def stamped(*records):
        file = remit.table1(*(record.but(slot=slot, action=action) for action, slot in records))
        return [one.uti for one in stamp_all([file], slot_id_from="REF-(.+)", **options)]

    assert stamped(("N", "REF-T1"), ("N", "REF-T2")) == [first, second]
    swap(ledger, first, second)
    corrections = ("E", first), ("N", "REF-T1"), ("E", second), ("N", "REF-T2")
    assert stamped(*corrections) == [first, second, second, first]
    assert [trade.reported_under for trade in ledger.trades()] == [(second,), (first,)]
