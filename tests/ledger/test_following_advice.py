"""Where the simulated firm followed the advice, and it did not lead out."""

from pathlib import Path

import pytest

from cpml_uti import stamp_all
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation, codes
from tests.helpers.firms import Firm, statuses

DEAL, THEIRS = Deal(), f"{ALDER}X77"


@pytest.fixture
def birch(tmp_path, ledger_location):
    return Firm(tmp_path, BIRCH, ledger_location)


def confirmation(deal, number, **header):
    return deal.ecm(f"CNF_20260302_{number:07}@BIRCH", **header)


def test_their_reference_finds_a_confirmation_once_its_number_counts(birch):
    birch.list_parties(generates={ALDER: "them"})
    birch.stamp(confirmation(DEAL, 77), confirmation(Deal(51), 78))
    (record,) = birch.take(ALDER, row := {"uti": THEIRS, "receiver_reference": "77"})
    assert (record.status, record.findings[0].advice[0].command) == (
        "unknown",
        "stamp --trade-id-from",
    )
    birch.stamp(confirmation(Deal(51), 78), trade_id_from="_0*([0-9]+)@")
    assert statuses(birch.take(ALDER, {"uti": f"{ALDER}X78", "receiver_reference": "78"})) == [
        "adopted"
    ]
    for number in range(100, 120):
        deal = Deal(number, CEDAR)
        birch.stamp(confirmation(deal, number), deal.err(f"R{number}", number))
    (record,) = birch.take(ALDER, row)
    assert (record.status, record.uti, codes(record)) == ("adopted", THEIRS, [])
    assert record.document_id == "CNF_20260302_0000077@BIRCH"


def test_a_report_is_not_linked_by_its_terms_against_the_number_of_an_alike_trade(birch):
    birch.stamp(confirmation(DEAL, 1), confirmation(Deal(51), 2))
    (record,) = birch.stamp(report := Deal(51).err("R1", "1"))
    assert codes(record) == ["ambiguous-trade"]
    assert birch.stamp(report, same_as="CNF_20260302_0000001@BIRCH")[0].uti == DEAL.uti()


def test_a_clients_report_takes_no_clone_while_an_earlier_report_is_unsure(birch):
    def for_client(deal, number):
        return deal.err(f"C{number}", number, on_behalf_of="Buyer")

    birch.stamp(DEAL.ecm("A"), DEAL.ecm("B"))
    amended, unchanged = for_client(Deal(51), "91"), for_client(DEAL, "92")
    records = birch.stamp(Deal(51).err("R1", "1"), amended, unchanged)
    assert [codes(record) for record in records] == [["ambiguous-trade"]] * 3
    assert birch.stamp(amended, same_as="A")[0].uti == DEAL.uti("01")
    assert birch.stamp(unchanged)[0].uti == DEAL.uti("02")


def test_the_venue_is_asked_for_the_uti_that_it_generates(birch):
    birch.stamp(DEAL.err("R").replace(b">XXXX<", b">XEEE<"))
    (item,) = birch.todo(kind="chase")
    party = item.actions[0].arguments["party"]
    assert (party, item.counterparty) == ("XEEE", ALDER)
    assert statuses(birch.take(party, {"uti": THEIRS, "receiver_reference": "T1"})) == ["adopted"]


@pytest.mark.parametrize("is_off", [True, False])
def test_a_side_whose_other_side_is_cancelled_is_told_so(birch, is_off):
    birch.stamp(DEAL.ecm("B"), DEAL.ecm("A", sender=ALDER), cancellation("X", "B"))
    (item,) = birch.todo()
    assert (item.kind, item.why, item.document_id) == ("resolve", "other-side", "A")
    birch.stamp(cancellation("Y", "A", ALDER) if is_off else DEAL.ecm("B", version=2))
    assert birch.todo() == []


def test_a_corrected_trade_that_is_cancelled_takes_an_error_report_with_no_uti(birch):
    birch.stamp(DEAL.ecm("A"), DEAL.err("R"))
    birch.mend("set", "T1", THEIRS)
    birch.stamp(DEAL.err("E", action="E"), DEAL.err("N"))
    birch.stamp(cancellation("X", "A"))
    assert birch.stamp(DEAL.err("E2", action="E"))[0].uti == THEIRS
    assert birch.todo() == []


def test_two_confirmations_under_two_schemes_are_two_trades(birch):
    birch.parties.write_bytes(remit.PARTIES.read_bytes())
    birch.stamp(remit.Report().as_cpml("A"), scheme="acer")
    birch.stamp(remit.Report().as_cpml("B"), scheme="efet")
    assert [trade.other_scheme for trade in birch.trades().values()] == [None, None]


class Remit:
    """Alder's REMIT files, under one name."""

    def __init__(self, firm):
        self.firm, self.path = firm, Path(firm.folder, "day.xml")
        firm.parties.write_bytes(remit.PARTIES.read_bytes())

    def stamp(self, *records, **options):
        self.path.write_bytes(remit.table1(*records))
        return list(stamp_all(self.path, **self.firm.own, **options))

    def refused(self):
        return [(item.trade_id, item.findings[0].code) for item in self.firm.todo(kind="mend")]


def test_a_remit_file_is_mended_fault_by_fault(birch):
    files, by_id, record = Remit(birch), {"slot_id_from": "REF-(.+)"}, remit.Report()
    birch.stamp(record.as_cpml("CNF_7"), scheme="acer")
    records = record.but(slot="REF-7", price="51"), record.but(slot="REF-8", side="S")
    files.stamp(*records)
    assert files.refused() == [(None, "ambiguous-trade")]
    refusal, _ = files.stamp(*records, **by_id)
    assert files.refused() == [("7", "ambiguous-trade")]
    first = refusal.findings[0].advice[0]
    assert (first.setting, first.command) == (None, "stamp --same-as")
    files.stamp(records[0], same_as="CNF_7", **by_id)
    assert [one.uti for one in files.stamp(*records, **by_id)] == [record.uti(), records[1].uti()]
    assert files.refused() == []


def test_a_remit_record_is_mended_by_putting_its_uti_in_the_place_of_its_id(birch):
    files, by_id = Remit(birch), {"slot_id_from": "REF-(.+)"}
    record = remit.Report(slot="REF-7")
    files.stamp(record, **by_id)
    birch.mend("set", "7", record.uti("002"))
    files.stamp(record.but(action="E"), record, **by_id)
    files.stamp(record.but(action="E"), **by_id)
    assert files.refused() == [("7", "ambiguous-trade")]
    files.stamp(record.but(action="E", slot=record.uti("002")), **by_id)
    assert files.refused() == []
