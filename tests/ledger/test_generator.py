"""Who generates, line by line and from both sides, and what becomes of an awaited trade."""

import pytest

from cpml_uti import SetupError, generate
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result, codes
from tests.helpers.firms import SWAP, Firm, statuses, terms, uti_of
from tests.helpers.support import PARTIES, TRADES

ALIKE = {ALDER: "FC", BIRCH: "FC"}
THEIRS = ALDER + "THEIRS1"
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
    (ALIKE, ("us", "them"), {"transaction_type": "FUT"}, None, "cleared"),
]


def firm(tmp_path, lei, classes=(), generates=None, **options):
    other = ALDER if lei == BIRCH else BIRCH
    return Firm(tmp_path, lei, None, classes, {other: generates}, generator="rules", **options)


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
    (record,) = Firm(tmp_path, CEDAR, None, classes | {larch: "FC"}, generator="rules").book(trades)
    assert generator(record) == {"party": CEDAR, "why": "lei-order"}


@pytest.mark.parametrize("lei", [ALDER, BIRCH])
@pytest.mark.parametrize(
    ("classes", "column"),
    [({ALDER: "FC"}, "emir_class"), ({ALDER: "FC", BIRCH: "third-country"}, "generates")],
)
def test_without_a_class_it_is_refused_and_nothing_is_recorded(tmp_path, lei, classes, column):
    us = firm(tmp_path, lei, classes)
    (record,) = us.book({"T1": terms(**SWAP)})
    assert (record.status, codes(record)) == ("failed", ["unknown-generator"])
    assert f"column {column}" in record.findings[0].message
    assert us.trades() == {}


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
    (record,) = Firm(tmp_path, BIRCH).stamp(Deal().err("R1").replace(b">XXXX<", b">XEEE<"))
    assert (record.uti, record.generator, codes(record)) == (
        Deal().uti(),
        None,
        ["other-generator"],
    )


@pytest.mark.parametrize("lei", [ALDER, BIRCH])
def test_a_broker_generates_if_it_is_named_as_a_venue(tmp_path, lei):
    broker = b"<AgentType>Broker</AgentType><Broker><BrokerID>ICAP1</BrokerID></Broker>"
    agents = b"<Agents><Agent>" + broker + b"</Agent></Agents>"
    end = b"</TradeConfirmation>"
    first, second = (
        Deal(price).ecm(f"C{price}", sender=lei).replace(end, agents + end) for price in (50, 51)
    )
    us = firm(tmp_path, lei)
    (named,), (other,) = us.stamp(first, venue_brokers=["ICAP1"]), us.stamp(second)
    assert (named.status, generator(named)) == ("awaited", {"party": "ICAP1", "why": "venue"})
    assert other.uti == Deal(51).uti()


@pytest.mark.parametrize("name", ["etd-future-buyer-only.xml", "etd-option-seller-only.xml"])
def test_an_exchange_traded_report_waits_for_the_clearing_house(tmp_path, name):
    us = Firm(tmp_path, ALDER, generator="rules")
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
    agent = Firm(tmp_path, CEDAR, None, (), {ALDER: generates, BIRCH: generates}, generator="rules")
    (record,) = agent.stamp(Deal().err("R1", on_behalf_of=acts_for, sender=CEDAR))
    prefix = ALDER if generates == "buyer" else BIRCH
    assert (record.status, record.uti) == (
        status,
        uti_of(terms(), prefix=prefix) if status == "issued" else None,
    )


def test_a_brokers_confirmation_gets_the_hash(tmp_path):
    broker = Firm(tmp_path, CEDAR, None, (), {ALDER: "them", BIRCH: "them"}, generator="rules")
    (record,) = broker.stamp(Deal().ecm("B1", broker=CEDAR, receiver=BIRCH))
    assert (record.uti, record.generator) == (Deal().uti(), None)


def test_a_row_needs_no_ledger_but_a_sender(tmp_path):
    parties = firm(tmp_path, ALDER, ALIKE).parties
    by_sender = {
        lei: generate("efet", terms(**SWAP), parties=parties, generator="rules", sender=lei)
        for lei in (ALDER, BIRCH)
    }
    assert (by_sender[ALDER].status, by_sender[BIRCH].uti) == ("awaited", uti_of(terms(**SWAP)))
    with pytest.raises(SetupError, match="--sender"):
        generate("efet", terms(), generator="rules")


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
        (lambda us: us.mend("set", "C1", THEIRS), "open"),
    ],
)
def test_the_ways_in_which_an_awaited_uti_comes(waiting, comes, standing):
    comes(waiting)
    assert (waiting.utis(), waiting.standings()) == ({"C1": THEIRS}, {"C1": standing})
    assert "chase" not in dict(waiting.work())
