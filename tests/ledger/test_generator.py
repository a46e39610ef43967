"""Who generates, line by line and from both sides, and what becomes of an awaited trade."""

import pytest

from cpml_uti import explain, generate, verify
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result, cli, codes
from tests.helpers.firms import SWAP, Firm, statuses, terms, uti_of
from tests.helpers.ledger_tools import of_trades, outcomes, steps
from tests.helpers.serving import refusal, serving
from tests.helpers.support import PARTIES, TRADES

ALIKE = {ALDER: "FC", BIRCH: "FC"}
THEIRS = ALDER + "THEIRS1"
ALDER_IS_FC = {ALDER: "FC", BIRCH: "NFC-"}
FUTURE = {"transaction_type": "FUT", "price_rate_reference_code": "T1"}
FUTURE |= {"currency": ""}
# Alder buys. Reversed, Birch's LEI begins with 36 and Alder's with 51.
LINES = [
    ({}, ("us", "them"), SWAP, ALDER, "agreement"),
    (ALIKE, ("them", "us"), SWAP, BIRCH, "agreement"),
    ({ALDER: "FC", BIRCH: "NFC-"}, ("seller", "seller"), SWAP, BIRCH, "agreement"),
    ({}, ("buyer", "buyer"), {}, ALDER, "agreement"),
    ({ALDER: "third-country"}, ("both", "both"), SWAP, "both", "agreement"),
    (ALIKE, ("platform", "platform"), SWAP, None, "agreement"),
    ({}, (None, None), {}, "both", "not-emir"),
    ({ALDER: "FC", BIRCH: "NFC-"}, (None, None), {}, "both", "not-emir"),
    ({ALDER: "FC", BIRCH: "NFC+"}, (None, None), SWAP, ALDER, "financial"),
    ({ALDER: "NFC-", BIRCH: "FC"}, (None, None), SWAP, BIRCH, "financial"),
    ({ALDER: "NFC+", BIRCH: "NFC-"}, (None, None), SWAP, ALDER, "threshold"),
    ({ALDER: "NFC-", BIRCH: "NFC+"}, (None, None), SWAP, BIRCH, "threshold"),
    *(
        ({ALDER: one, BIRCH: one}, (None, None), SWAP, BIRCH, "lei-order")
        for one in ("FC", "NFC+", "NFC-")
    ),
    (ALIKE, ("them", "them"), FUTURE, None, "cleared"),
    ({}, (None, None), FUTURE, None, "cleared"),
    ({}, ("seller", "seller"), FUTURE, None, "cleared"),
    (ALIKE, ("both", "both"), FUTURE, "both", "agreement"),
    ({}, (None, None), SWAP, "both", "no-class"),
    ({ALDER: "FC"}, (None, None), SWAP, "both", "no-class"),
    ({ALDER: "FC", BIRCH: "third-country"}, (None, None), SWAP, "both", "no-class"),
    (ALDER_IS_FC, (None, None), {"product": "Gas"}, "both", "not-emir"),
    *(
        (ALDER_IS_FC, (None, None), {"product": product}, ALDER, "financial")
        for product in ("EUAPhase_4", "CER", "Coal", "Oil")
    ),
]


def firm(tmp_path, lei, classes=(), generates=None, **options):
    other = ALDER if lei == BIRCH else BIRCH
    return Firm(tmp_path, lei, None, classes, {other: generates}, **options)


def on_venue(report):
    return report.replace(b">XXXX<", b">XEEE<")


def carrying(report, uti):
    return report.replace(b"<TradeID>", f"<UTI>{uti}</UTI><TradeID>".encode())


def brokered(document):
    broker = b"<AgentType>Broker</AgentType><Broker><BrokerID>ICAP1</BrokerID></Broker>"
    end = b"</TradeConfirmation>"
    return document.replace(end, b"<Agents><Agent>" + broker + b"</Agent></Agents>" + end)


def listing(us, **generates):
    """The firm's party list, and a second one with these codes."""
    rows = "".join(f",{code},{word}\n" for code, word in generates.items())
    (us.folder / "venues.csv").write_text(f"lei,code,generates\n{rows}")
    return [us.parties, us.folder / "venues.csv"]


def generator(record):
    return record.to_dict()["generator"]


@pytest.mark.parametrize(("classes", "agreed", "product", "party", "why"), LINES)
def test_each_line_from_both_sides(tmp_path, classes, agreed, product, party, why):
    fields = terms(**product)
    for lei, generates in zip((ALDER, BIRCH), agreed, strict=True):
        (record,) = firm(tmp_path, lei, classes, generates).book({"T1": fields})
        assert generator(record) == {"party": party, "why": why}
        prefix = {lei: lei, "both": BIRCH}.get(party)
        expected = ("issued", uti_of(fields, prefix=prefix)) if prefix else ("awaited", None)
        assert (record.status, record.uti) == expected


def test_the_order_is_that_of_the_reversed_leis(tmp_path):
    """Cedar's ends in 90, so it sorts first only when reversed; Birch's does neither."""
    classes = dict.fromkeys((ALDER, BIRCH, CEDAR), "FC")
    larch = "ZZZ300LARCH000000053"  # the first of all as written, and after Cedar's reversed
    trades = {"T1": terms(buyer=CEDAR, seller=larch, **SWAP)}
    (record,) = Firm(tmp_path, CEDAR, None, classes | {larch: "FC"}).book(trades)
    assert generator(record) == {"party": CEDAR, "why": "lei-order"}


@pytest.mark.parametrize(("mode", "why"), [("Report", "financial"), ("NoReport", "not-emir")])
def test_power_is_inside_emir_if_its_own_report_is(tmp_path, mode, why):
    report = (
        Deal()
        .err("R1", sender=ALDER)
        .replace(b"EMIRReportMode>Report", b"EMIRReportMode>" + mode.encode())
    )
    (record,) = firm(tmp_path, ALDER, ALDER_IS_FC).stamp(report)
    prefix = ALDER if why == "financial" else BIRCH
    assert (generator(record)["why"], record.uti) == (why, uti_of(terms(), prefix=prefix))


@pytest.mark.parametrize("lei", [ALDER, BIRCH])
@pytest.mark.parametrize("venue", ["XEEE", "XXXX", "XOFF", "XBIL"])
def test_a_venue_generates(tmp_path, lei, venue):
    report = Deal().err("R1", sender=lei).replace(b">XXXX<", f">{venue}<".encode())
    (record,) = firm(tmp_path, lei, generates="both").stamp(report)
    if venue == "XEEE":
        assert (generator(record), codes(record)) == (
            {"party": venue, "why": "venue"},
            ["uti-awaited"],
        )
    else:
        assert (generator(record)["why"], record.uti) == ("agreement", Deal().uti())


def test_under_the_hash_a_venue_is_only_noted(tmp_path):
    (record,) = Firm(tmp_path, BIRCH, generator="hash").stamp(on_venue(Deal().err("R1")))
    assert (record.uti, record.generator, codes(record)) == (
        Deal().uti(),
        None,
        ["other-generator"],
    )


@pytest.mark.parametrize("lei", [ALDER, BIRCH])
def test_a_broker_generates_if_it_is_named_as_a_venue(tmp_path, lei):
    first, second = (brokered(Deal(price).ecm(f"C{price}", sender=lei)) for price in (50, 51))
    us = firm(tmp_path, lei)
    (named,), (other,) = us.stamp(first, venue_brokers=["ICAP1"]), us.stamp(second)
    assert (named.status, generator(named)) == ("awaited", {"party": "ICAP1", "why": "venue"})
    assert other.uti == Deal(51).uti()


@pytest.mark.parametrize("name", ["etd-future-buyer-only.xml", "etd-option-seller-only.xml"])
def test_an_exchange_traded_report_waits_for_the_clearing_house(tmp_path, name):
    us = Firm(tmp_path, ALDER)
    live = (TRADES / name).read_bytes().replace(b">Test<", b">Live<")
    (record,) = us.stamp(live, parties=PARTIES)
    assert (generator(record), codes(record)) == (
        {"party": None, "why": "cleared"},
        ["uti-awaited"],
    )
    assert [item.kind for item in us.todo(parties=PARTIES)] == ["chase"]


def test_both_takes_the_prefix_and_a_sole_generator_does_not(tmp_path):
    us = firm(tmp_path, BIRCH, ALIKE, prefix="buyer")
    physical, swap = us.book({"T1": terms(), "T2": terms(**SWAP)})
    assert (physical.uti, swap.uti) == (uti_of(terms(), prefix=ALDER), uti_of(terms(**SWAP)))


@pytest.mark.parametrize(
    ("acts_for", "generates", "status"),
    [
        ("Buyer", "buyer", "issued"),
        ("Buyer", "seller", "failed"),
        ("Buyer_And_Seller", "buyer", "issued"),
        ("Buyer_And_Seller", "seller", "issued"),
    ],
)
def test_an_agent_generates_for_whom_it_reports(tmp_path, acts_for, generates, status):
    agent = Firm(tmp_path, CEDAR, None, (), {ALDER: generates, BIRCH: generates})
    (record,) = agent.stamp(Deal().err("R1", on_behalf_of=acts_for, sender=CEDAR))
    prefix = ALDER if generates == "buyer" else BIRCH
    assert (record.status, record.uti) == (
        status,
        uti_of(terms(), prefix=prefix) if status == "issued" else None,
    )


def test_a_brokers_confirmation_gets_the_hash(tmp_path):
    broker = Firm(tmp_path, CEDAR, None, (), {ALDER: "them", BIRCH: "them"})
    (record,) = broker.stamp(Deal().ecm("B1", broker=CEDAR, receiver=BIRCH))
    assert (record.uti, record.generator) == (Deal().uti(), None)


def test_a_row_needs_no_ledger_for_the_rules(tmp_path):
    parties = firm(tmp_path, ALDER, ALIKE).parties
    by_sender = {
        lei: generate("efet", terms(**SWAP), parties=parties, sender=lei) for lei in (ALDER, BIRCH)
    }
    assert (by_sender[ALDER].status, by_sender[BIRCH].uti) == ("awaited", uti_of(terms(**SWAP)))


@pytest.mark.parametrize(
    ("classes", "generates", "product", "notes"),
    [
        ({}, None, {}, []),
        ({}, None, FUTURE, []),
        (ALIKE, None, {}, []),
        (ALIKE, "both", SWAP, []),
        (ALIKE, None, SWAP, ["other-generator"]),
        ({}, "them", {}, ["other-generator"]),
    ],
)
def test_with_no_sender_it_is_a_plain_calculation(tmp_path, classes, generates, product, notes):
    parties = firm(tmp_path, ALDER, classes, generates).parties
    record = generate("efet", terms(**product), parties=parties)
    assert (record.status, record.uti) == ("computed", uti_of(terms(**product)))
    assert (record.generator, codes(record)) == (None, notes)


@pytest.fixture
def waiting(tmp_path):
    us = firm(tmp_path, BIRCH, generates="them")
    (record,) = us.stamp(Deal().ecm("C1"), out=tmp_path / "out")
    assert (record.status, record.ok, record.uti) == ("awaited", True, None)
    return us


def test_an_awaited_confirmation_passes_unchanged_and_takes_no_number(waiting, tmp_path):
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [Deal().ecm("C1")]
    assert statuses(waiting.stamp(Deal().ecm("C1"), box_result("C1"))) == ["awaited"] * 2
    assert statuses(waiting.stamp(Deal().ecm("C1"), generator="hash")) == ["awaited"]
    assert waiting.stamp(Deal().ecm("C2"), generator="hash")[0].uti == Deal().uti("01")


def test_an_awaited_report_is_recorded_and_stays_in_the_drop_folder(tmp_path):
    us, inbox = firm(tmp_path, BIRCH, generates="them"), tmp_path / "inbox"
    inbox.mkdir()
    (inbox / "r.xml").write_bytes(Deal().err("R1"))
    folders = {name: tmp_path / name for name in ("out", "done", "failed")}
    (record,) = us.stamp(inbox, **folders)
    assert (record.status, codes(record)) == ("failed", ["uti-awaited"])
    assert (us.standings(), (inbox / "r.xml").exists()) == ({"T1": "awaited"}, True)
    us.take(ALDER, {"uti": THEIRS, "receiver_reference": "T1"})
    assert (us.stamp(inbox, **folders)[0].uti, (inbox / "r.xml").exists()) == (THEIRS, False)


def test_it_is_decided_again_while_it_is_awaited_and_never_after(waiting):
    waiting.list_parties(generates={ALDER: "us"})
    assert waiting.stamp(Deal().ecm("C1"))[0].uti == Deal().uti()
    assert waiting.work() == [("send", "C1")]
    waiting.list_parties(generates={ALDER: "them"})
    (record,) = waiting.stamp(Deal().ecm("C1"))
    assert (record.status, generator(record)["party"]) == ("reused", BIRCH)


@pytest.mark.parametrize(
    ("comes", "standing"),
    [
        (lambda us: us.stamp(box_result("C1", THEIRS)), "agreed"),
        (lambda us: us.stamp(box_result("C1", THEIRS, "PENDING")), "agreed"),
        (lambda us: us.stamp(Deal().ecm("C1", THEIRS, version=2)), "agreed"),
        (lambda us: us.take(ALDER, terms() | {"uti": THEIRS}), "agreed"),
        (lambda us: us.stamp(Deal().ecm("C1", THEIRS), settle=True), "open"),
        (lambda us: us.mend("set", "C1", THEIRS), "agreed"),
    ],
)
def test_the_ways_in_which_an_awaited_uti_comes(waiting, comes, standing):
    comes(waiting)
    assert (waiting.utis(), waiting.standings()) == ({"C1": THEIRS}, {"C1": standing})
    assert "chase" not in dict(waiting.work())


@pytest.mark.parametrize("code", ["XEEE", "ICAP1"])
@pytest.mark.parametrize(("word", "prefix"), [("both", BIRCH), ("us", ALDER), ("them", None)])
def test_the_row_of_the_venue_or_the_broker_can_have_it_hashed(tmp_path, code, word, prefix):
    us, report = firm(tmp_path, ALDER), on_venue(brokered(Deal().err("R1", sender=ALDER)))
    (record,) = us.stamp(report, parties=listing(us, **{code: word}))
    assert record.uti == (prefix and uti_of(terms(), prefix=prefix))
    assert generator(record)["party"] == {"both": "both", "us": ALDER, "them": code}[word]


@pytest.mark.parametrize(("word", "party"), [("them", "ICAP1"), ("both", ALDER), ("", ALDER)])
def test_only_them_makes_a_broker_a_venue(tmp_path, word, party):
    us = firm(tmp_path, BIRCH, generates="them")
    parties = listing(us, ICAP1=word)
    (record,) = us.stamp(brokered(Deal().ecm("C1")), parties=parties)
    assert (record.status, generator(record)["party"]) == ("awaited", party)
    (taken,) = us.take(party, terms() | {"uti": THEIRS}, parties=parties)
    assert taken.status == "adopted"


def test_a_test_trade_is_hashed_unless_the_list_says_them(tmp_path):
    us = firm(tmp_path, BIRCH, ALIKE)
    first, second = (on_venue(Deal(n).err(f"R{n}", f"T{n}", usage="Test")) for n in (50, 51))
    (record,) = us.stamp(first)
    assert (record.uti, generator(record)["why"]) == (Deal().uti(), "test")
    (note,) = record.findings
    assert (note.severity, note.code) == ("note", "other-generator")
    assert "both under generates in the party list's row of the venue XEEE" in note.message
    assert codes(us.stamp(second, parties=listing(us, XEEE="them"))[0]) == ["uti-awaited"]


def test_a_broker_that_the_settings_call_a_venue_generates_for_test_trades_too(tmp_path):
    test = brokered(Deal().ecm("C1", usage="Test"))
    assert statuses(firm(tmp_path, BIRCH).stamp(test, venue_brokers="ICAP1")) == ["awaited"]


@pytest.mark.parametrize(
    ("classes", "report"), [({}, on_venue(Deal().err("R1"))), (ALDER_IS_FC, Deal().err("R1"))]
)
class TestWhatOnlyAReportShows:
    def test_a_confirmation_does_not_end_the_wait(self, tmp_path, classes, report):
        us = firm(tmp_path, BIRCH, classes, trade_id_from=".+")
        (first,) = us.stamp(report)
        for _ in range(2):
            (later,) = us.stamp(Deal().ecm("T1"))
            assert (later.status, later.generator) == ("awaited", first.generator)
        us.list_parties(classes, {ALDER: "both"})
        assert us.stamp(report, parties=listing(us, XEEE="both"))[0].uti == Deal().uti()

    @pytest.fixture
    def us(self, tmp_path, classes):
        """It has hashed the confirmation."""
        us = firm(tmp_path, BIRCH, classes, trade_id_from=".+")
        assert us.stamp(Deal().ecm("T1"))[0].uti == Deal().uti()
        return us

    @pytest.mark.parametrize("carries_it", [False, True])
    def test_a_hash_that_came_first_is_not_reported(self, us, report, carries_it):
        (record,) = us.stamp(carrying(report, Deal().uti()) if carries_it else report)
        assert (record.status, codes(record)) == ("failed", ["other-generator"])
        assert (steps(record), len(of_trades(us.events()))) == (["ledger set", None, "allow"], 1)

    @pytest.mark.parametrize(
        ("way_out", "uti"),
        [
            (lambda us: us.stamp(box_result("T1", Deal().uti())), Deal().uti()),
            (lambda us: us.stamp(box_result("T1", THEIRS)), THEIRS),
            (lambda us: us.take(ALDER, terms() | {"uti": Deal().uti()}), Deal().uti()),
            (lambda us: us.take(ALDER, terms() | {"uti": THEIRS}, accept=True), THEIRS),
            (lambda us: us.mend("set", "T1", Deal().uti()), Deal().uti()),
            (lambda us: us.mend("set", "T1", THEIRS), THEIRS),
        ],
    )
    def test_it_is_reported_once_its_uti_is_agreed(self, us, report, way_out, uti):
        way_out(us)
        assert outcomes(us.stamp(report, carrying(report, uti))) == [("reused", uti), ("kept", uti)]

    def test_the_party_list_or_the_setting_may_say_that_we_compute_it(self, us, classes, report):
        (record,) = us.stamp(report, generator="hash", dry_run=True)
        assert (record.status, record.uti) == ("reused", Deal().uti())
        us.list_parties(classes, {ALDER: "both"})
        records = us.stamp(report, parties=listing(us, XEEE="both"))
        assert outcomes(records) == [("reused", Deal().uti())]

    def test_it_is_allowed_once_and_again_after_an_error_report(self, us, report):
        passes = [("reused", Deal().uti(), "other-generator")]
        assert outcomes(us.stamp(report, allow="other-generator")) == passes
        assert us.events()[-1].allowed == ("other-generator",)
        for action in (b"M", b"E"):
            later = report.replace(b"ActionType>N", b"ActionType>" + action)
            assert outcomes(us.stamp(later.replace(b">R1<", b">" + action + b"<"))) == passes
        assert statuses(us.stamp(report.replace(b">R1<", b">R2<"))) == ["failed"]

    @pytest.mark.parametrize("option", ["record_only", "settle"])
    def test_an_archive_and_a_settlement_pass(self, us, report, option):
        records = us.stamp(carrying(report, Deal().uti()), **{option: True})
        assert outcomes(records) == [("kept", Deal().uti())]

    def test_the_generators_own_uti_is_no_doubt(self, tmp_path, classes, report):
        us = firm(tmp_path, BIRCH, classes)
        assert outcomes(us.stamp(*[carrying(report, THEIRS)] * 2)) == [("kept", THEIRS)] * 2

    def test_the_command_and_the_service_refuse_it(self, us, report):
        (file := us.folder / "r.xml").write_bytes(report)
        result = cli("stamp", file, *us.options)
        assert (result.exit_code, "give --allow other-generator" in result.stderr) == (1, True)
        with serving(*map(str, us.options)) as server:
            assert refusal(server.stamp(report)) == (422, "other-generator")
        assert cli("stamp", file, *us.options, "--allow", "other-generator").exit_code == 0


def test_a_hash_that_came_first_is_only_a_warning_for_a_test_or_a_confirmation(tmp_path):
    us = firm(tmp_path, BIRCH, trade_id_from=".+")
    us.stamp(Deal().ecm("T1"), Deal().ecm("T1", usage="Test"))
    us.list_parties(generates={ALDER: "them"})
    records = us.stamp(Deal().ecm("T1", version=2), Deal().err("R1", usage="Test"))
    assert outcomes(records) == [("reused", Deal().uti(), "other-generator")] * 2


def test_the_uti_that_we_generated_may_be_reported_in_the_other_sides_book(tmp_path):
    us = firm(tmp_path, ALDER, ALDER_IS_FC)
    (ours,) = us.stamp(Deal().err("R1", sender=ALDER))
    assert outcomes(us.stamp(Deal().err("R2", uti=ours.uti))) == [("kept", ours.uti)]


def test_a_report_without_the_broker_does_not_end_the_wait_for_it(tmp_path):
    us = firm(tmp_path, BIRCH, trade_id_from=".+")
    parties = listing(us, ICAP1="them")
    us.stamp(brokered(Deal().ecm("T1")), parties=parties)
    assert codes(us.stamp(Deal().err("R1"), parties=parties)[0]) == ["uti-awaited"]
    assert us.stamp(brokered(Deal().ecm("T1")))[0].uti == Deal().uti()


@pytest.mark.parametrize(
    ("document", "uti"),
    [
        (Deal().err("R1"), None),
        (Deal().err("R1", sender=ALDER), uti_of(terms(), prefix=ALDER)),
        (Deal().err("R1", sender=CEDAR, on_behalf_of="Buyer"), uti_of(terms(), prefix=ALDER)),
        (Deal().err("R1", uti=THEIRS), Deal().uti()),
        (Deal().ecm("C1"), Deal().uti()),
    ],
)
def test_explain_follows_the_rules(tmp_path, document, uti):
    record = explain(document, parties=firm(tmp_path, BIRCH, ALDER_IS_FC).parties)
    assert (record.status, record.uti) == ("computed" if uti else "awaited", uti)
    assert record.hash == Deal().uti()[20:50]


def test_explain_needs_none_of_what_only_the_ledger_needs():
    bare = Deal().ecm("C1").replace(f"<SenderID>{BIRCH}</SenderID>".encode(), b"")
    assert explain(bare, lenient=True).uti == Deal().uti()


def test_verify_expects_the_generators_prefix(tmp_path):
    uti, parties = uti_of(terms(), prefix=ALDER), firm(tmp_path, BIRCH, ALDER_IS_FC).parties
    assert codes(verify(Deal().err("R1"), uti, parties=parties)) == []
    assert codes(verify(Deal().err("R1"), uti)) == ["unexpected-prefix"]
