"""Which faults in a document's terms refuse it, and which commands may still look at it."""

import re
from datetime import date, timedelta

import pytest

import cpml_uti
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, BIRCH, CEDAR_EIC, Deal, cli
from tests.helpers.editing import edited, with_intervals
from tests.helpers.remit_records import Report, table1, table2
from tests.helpers.support import FIXTURES, PARTIES, json_lines

RULES, FAULT = FIXTURES / "rules", FIXTURES / "faults" / "party-list"
BAD_LEI = "LEI45678901234567890"
WRONG_TOTAL = Deal().ecm("A").replace(b">24<", b">25<")
SOON = str(date.today() + timedelta(3))
# These concern nothing that the EFET scheme takes from them as they stand.
NO_DOUBTS = {
    "leg-order-basket-descends",
    "leg-order-greater-payer-first",
    "party-role-buyer-has-lower-code",
    "premium-total-payment-short",
}


def graded(record):
    return [(one.severity, one.code) for one in record.findings if one.severity != "note"]


def doubted(document, **options):
    """The codes for which `validate` fails it."""
    record = cpml_uti.validate(document, **{"parties": PARTIES} | options)
    return [found.code for found in record.findings if found.severity == "error"]


@pytest.fixture
def stamp(ledger):
    usual = {"ledger": ledger, "parties": PARTIES}
    return lambda document, **options: cpml_uti.stamp(document, **usual | options)


@pytest.mark.parametrize("path", sorted(RULES.glob("*.xml")), ids=lambda path: path.stem)
def test_validate_fails_what_stamp_refuses(path, stamp):
    code = "-".join(path.stem.split("-")[:2])
    expected = [] if path.stem in NO_DOUBTS else [code]
    assert doubted(path)[:1] == expected
    assert stamp(path, with_xml=False).ok == (not expected)


def test_a_refusal_takes_no_number_and_the_corrected_file_gets_the_right_uti(stamp):
    refused = stamp(WRONG_TOTAL)
    assert (refused.uti, graded(refused)) == (None, [("error", "volume-total")])
    assert [(one.setting, one.value) for one in refused.findings[0].advice] == [
        ("allow", "volume-total")
    ]
    assert stamp(Deal().ecm("A")).uti == Deal().uti()


def test_an_allowed_doubt_is_a_warning_that_the_event_keeps(stamp, ledger):
    assert doubted(WRONG_TOTAL, allow="volume-total") == []
    record = stamp(WRONG_TOTAL, allow="volume-total")
    assert (record.status, graded(record)) == ("issued", [("warning", "volume-total")])
    assert [event.allowed for event in ledger.events()] == [("volume-total",)]


def test_a_trade_that_has_a_uti_is_not_doubted(stamp):
    carrying = Deal().ecm("B", uti=Deal(7).uti()).replace(b">24<", b">25<")
    assert doubted(carrying) == []
    assert stamp(carrying).status == "kept"
    stamp(Deal().ecm("A"))
    amended = stamp(WRONG_TOTAL.replace(b"Version>1<", b"Version>2<"))
    assert (amended.status, amended.uti) == ("reused", Deal().uti())
    assert ("warning", "volume-total") in graded(amended)
    assert doubted(Deal().err("R", action="M").replace(b">24<", b">25<")) == []


def test_commands_that_only_look_keep_the_warning(stamp, ledger, tmp_path):
    warned = ("warning", "volume-total")
    explained = cpml_uti.explain(WRONG_TOTAL)
    assert (explained.status, graded(explained)) == ("computed", [warned])
    verified = cpml_uti.verify(WRONG_TOTAL, explained.uti)
    assert (verified.status, graded(verified)) == ("match", [warned])
    (pair,) = cpml_uti.reconcile([WRONG_TOTAL], [WRONG_TOTAL])
    assert pair.status == "matched"
    stamp(WRONG_TOTAL, allow="volume-total")
    theirs = Deal().ecm("Z", uti=explained.uti, sender=ALDER).replace(b">24<", b">25<")
    (tmp_path / "theirs.xml").write_bytes(theirs)
    result = cli(
        "agree",
        tmp_path / "theirs.xml",
        "--from",
        ALDER,
        "--ledger",
        tmp_path / "ledger.db",
        "--json",
    )
    (agreed,) = json_lines(result.stdout)
    assert (agreed["status"], agreed["findings"][0]["severity"]) == ("agreed", "warning")


def test_validate_fails_a_lacking_key_field_but_not_a_lacking_party_list():
    lacking = edited("fxd-swp.xml", FixedPrice=None)
    assert doubted(lacking) == ["missing-field"]
    assert doubted(Deal(buyer=CEDAR_EIC).ecm("A"), parties=None) == []


def test_a_premium_counts_where_the_type_hashes_it():
    swaption = (RULES / "premium-total-payment-short.xml").read_bytes()
    payments = re.search(rb"(?s)<PremiumPayments>.*</PremiumPayments>", swaption)[0]
    option = edited("opt-power.xml").replace(b"</OptionDetails>", payments + b"</OptionDetails>")
    assert ("error", "premium-total") in graded(cpml_uti.validate(option, lenient=True))
    assert graded(cpml_uti.validate(swaption)) == [("warning", "premium-total")]


@pytest.mark.parametrize(
    ("old", "new", "codes"),
    [
        (b">40398.370<", b">40398<", []),
        (b">54.226<", b">5.4226<", ["volume-total", "contract-value"]),
        (b">102.014<", b">10.2014<", ["contract-value"]),
        (b"RWENET---I<", b"RWENET---J<", ["check-digit"]),
    ],
)
def test_acer_hashes_the_capacity_the_price_and_the_point_but_no_total(old, new, codes, stamp):
    document = (remit.CASES / "cpml" / "for-power-base.xml").read_bytes().replace(old, new)
    options = {"scheme": "acer", "parties": remit.PARTIES}
    assert doubted(document, **options) == codes
    record = stamp(document, **options)
    assert (record.ok, bool(record.findings)) == (not codes, True)


def test_ten_warnings_do_not_crowd_out_a_doubt_of_their_code():
    days = [(f"2025-07-{day:02}T09:00:00", f"2025-07-{day:02}T08:00:00") for day in range(1, 13)]
    section = with_intervals(days).partition(b"<TimeIntervalQuantities>")[2]
    section = section.partition(b"</TimeIntervalQuantities>")[0]
    swap = (RULES / "interval-order-periods-overlap.xml").read_bytes()
    intervals = b"<TimeIntervalQuantities>" + section + b"</TimeIntervalQuantities>"
    swap = swap.replace(b"<DeliveryPeriods>", intervals + b"<DeliveryPeriods>")
    found = graded(cpml_uti.validate(swap, lenient=True))
    assert found.count(("warning", "interval-order")) == 10
    assert ("error", "interval-order") in found


def test_a_typing_error_in_the_party_list(stamp):
    typo = {"parties": FAULT / "typo.csv"}
    assert doubted(FAULT / "a.xml", **typo) == ["check-digit"]
    refused = stamp(FAULT / "a.xml", **typo)
    assert graded(refused) == [("error", "check-digit")]
    assert "ZZZ500CEDAR000000091" in refused.findings[0].message
    assert graded(stamp(FAULT / "a.xml", parties=FAULT / "parties.csv")) == []


def test_a_code_that_the_list_replaces_is_not_hashed(stamp, tmp_path):
    (tmp_path / "p.csv").write_text(f"eic,lei\n11XALDER-------4,{ALDER}\n")
    record = stamp(Deal(buyer="11XALDER-------4").ecm("A"), parties=tmp_path / "p.csv")
    assert (record.uti, graded(record)) == (Deal().uti(), [("warning", "check-digit")])


def test_two_codes_of_one_party_are_one_party():
    assert doubted(Deal(buyer="15XBIRCH-------X", seller=BIRCH).ecm("A")) == ["party-role"]


@pytest.mark.parametrize(("usage", "severity"), [("Live", "error"), ("Test", "warning")])
def test_the_prefix_of_a_live_uti(usage, severity, stamp):
    document = Deal().ecm("A", usage=usage)
    assert graded(cpml_uti.validate(document, prefix=BAD_LEI)) == [(severity, "check-digit")]
    assert graded(stamp(document, prefix=BAD_LEI)) == [(severity, "check-digit")]


def test_a_fallback_uti_follows_from_no_terms_but_needs_sound_codes(stamp):
    assert graded(stamp(Deal().ecm("A"), fallback=BAD_LEI)) == []
    unlisted = Deal(buyer="NO-LEI").ecm("B").replace(b">24<", b">25<")
    assert ("error", "check-digit") in graded(stamp(unlisted, fallback=BAD_LEI))
    assert graded(stamp(unlisted, fallback="cms")) == [("warning", "volume-total")]
    mistyped = Deal(buyer="11XALDER-------4").ecm("C")
    assert graded(stamp(mistyped, fallback="cms")) == [("error", "check-digit")]


@pytest.mark.parametrize(
    ("document", "found"),
    [
        (Deal(date=SOON).ecm("A"), [("error", "date-risk")]),
        (Deal(date=str(date.today())).ecm("A"), []),
        (edited("for-power-ends-at-24h.xml"), [("warning", "date-risk")]),
        (Deal().ecm("A").replace(b">Power<", b">Hydrogen<"), [("warning", "unknown-code")]),
        (Deal().ecm("A").replace(b">EUR<", b">EUE<"), [("warning", "unknown-code")]),
        (table1(Report(time=f"{SOON}T10:00:00Z")), [("error", "date-risk")]),
        (table2(Report(time=f"{SOON}T10:00:00Z")), [("error", "date-risk")]),
        (table1(Report(time="2026-03-02T23:30:00Z")), [("error", "date-risk")]),
        (table1(Report(time="2026-03-02T24:00:00")), [("warning", "date-risk")]),
        (table1(Report(points=("10YDE-RWENET---J",))), [("error", "check-digit")]),
        (table1(Report(other=remit.ALDER)), [("error", "party-role")]),
        (table1(Report(other=remit.EICS[remit.ALDER])), [("error", "party-role")]),
        (table1(Report(end="2026-05-31")), [("error", "interval-order")]),
        (table1(Report(name="EXECUTION", quantity=None)), [("warning", "missing-field")]),
        (table1(Report(kind="FW_PPA")), [("warning", "unknown-code")]),
        (table1(Report(slot=Report().uti(), end="2026-05-31")), [("warning", "interval-order")]),
    ],
    ids=range(16),
)
def test_dates_codes_and_remit_records(document, found, stamp):
    assert graded(cpml_uti.validate(document, parties=remit.PARTIES)) == found
    whole = stamp(document, parties=remit.PARTIES)
    assert graded((whole.records or [whole])[0]) == found


def test_several_patterns_for_slots(stamp):
    reports = Report(slot="REF-1003"), Report(slot="4711", price="51")
    patterns = ["REF-(.+)", "[0-9]+", "R(.+)"]
    whole = stamp(table1(*reports), parties=remit.PARTIES, slot_id_from=patterns)
    assert [(one.trade_id, one.uti) for one in whole.records] == [
        ("1003", reports[0].uti()),
        ("4711", reports[1].uti()),
    ]
