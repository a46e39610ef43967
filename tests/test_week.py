"""One firm's week in the shell, from `init`, with a settings file and a drop folder."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from tests.helpers.builders import cli, hashed
from tests.helpers.support import FIXTURES, json_lines

ALDER = "11XALDER-------3", "ZZZ900ALDER000000015"
BIRCH = "15XBIRCH-------X", "ZZZ700BIRCH000000063"
CEDAR = "17XCEDAR-------B", "ZZZ500CEDAR000000090"
LARCH = "21XLARCH-------6", "ZZZ300LARCH000000053"
ROWAN = "23XROWAN-------B", "ZZZ100ROWAN000000095"
PARTIES = f"""eic,lei,acer_code,name,generates
{",".join(ALDER)},C0000ALDR.DE,Alder Energy (invented),
{",".join(BIRCH)},A0000BIRC.NL,Birch,them
{",".join(CEDAR)},E0000CEDR.FR,Cedar,
{",".join(LARCH)},B0000LRCH.AT,Larch,
{",".join(ROWAN)},D0000ROWN.BE,Rowan,
"""
OLD_UTI, BIRCHS_UTI, LARCHS_UTI = f"{CEDAR[1]}OLD417", f"{BIRCH[1]}B77", f"{LARCH[1]}L3"
TODO = "todo --at 2026-03-06T12:00Z --since 2026-03-01"


def fixture(name):
    return (FIXTURES / name).read_text()


def replaced(text, changes):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


def confirmation(trade, buyer, megawatts=10, version=1):
    """Alder sells the third quarter's 2,208 hours at 86.20."""
    changes = {
        "_1003@": f"_{trade}@",
        CEDAR[0]: buyer[0],
        ">10<": f">{megawatts}<",
        ">22080<": f">{2208 * megawatts}<",
        "1903296.00": f"{2208 * megawatts * 86.2:.2f}",
        "Version>1<": f"Version>{version}<",
    }
    return replaced(fixture("pipeline/new/1003.xml"), changes)


def report(number, action, trade, buyer):
    heading = fixture("pipeline/reports/0001.xml").partition("<TradeConfirmation")[0]
    body = confirmation(trade, buyer).partition("?>")[2]
    body = replaced(body, {f"CNF_20260302_{trade}": f"CPML_20260303_9{number}"})
    heading = replaced(heading, {">1003<": f">{trade}<", ">N<": f">{action}<"})
    return f"{heading}{body}</CpmlDocument>"


def uti(buyer, megawatts=10):
    amounts = f"{2208 * megawatts:.4f}{2208 * megawatts * 86.2:.4f}"
    key_data = f"{buyer[1]}{ALDER[1]}2026-03-02PowerFOR2026-07-012026-10-01{amounts}EUR"
    return f"{ALDER[1]}{hashed(key_data)}01"


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def names(folder):
    return sorted(path.name for path in Path(folder).glob("*"))


def run(line, status=0):
    result = cli(*shlex.split(line))
    assert result.exit_code == status, result.output
    return result.output


def records(line):
    return json_lines(cli(*shlex.split(line), "--json").stdout)


def outcomes(found):
    return [(record["status"], record["uti"]) for record in found]


def drop(**documents):
    for name, text in documents.items():
        write(f"inbox/{name}.xml", text)
    return records("stamp inbox")


def switch_on(*starts):
    """Remove the # from these lines of the settings file."""
    text = Path("cpml-uti.toml").read_text()
    for start in starts:
        text, count = re.subn(f"(?m)^# (?={re.escape(start)})", "", text)
        assert count == 1
    write("cpml-uti.toml", text)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_week():
    go_live()
    confirm_amend_novate_and_cancel()
    wait_for_one_counterparty()
    disagree_with_another_and_correct_the_report()
    check_a_brokers_recap_on_three_days()
    report_under_remit()
    undo_a_wrong_party_list()
    assert "is sound" in run("ledger check")


def go_live():
    run(f"init --lei {ALDER[1]}")
    switch_on("trade_id_from =", "calendar =")
    switch_on("[stamp]", "out =", "done =", "failed =")
    write("first.xml", confirmation(1, CEDAR))
    assert "It is not in parties.csv." in run("stamp first.xml --dry-run", 1)
    write("parties.csv", PARTIES)

    write("history.csv", f"Deal;UTI;Buyer\n417;{OLD_UTI};Cedar\n")
    refusal = run("ledger import history.csv", 1)
    assert "It lacks trade_id or document_id." in refusal
    assert "--sender" not in refusal
    importing = "ledger import history.csv --column trade_id=Deal"
    run(importing)

    sent = report(0, "N", 900, CEDAR).replace("<TradeID>", f"<UTI>{OLD_UTI}A</UTI><TradeID>")
    write("archive/900.xml", sent.replace("2026-03-02", "2026-01-05"))
    assert outcomes(records("stamp archive --record-only")) == [("kept", f"{OLD_UTI}A")]
    assert (names("archive"), names("outbox"), names("done")) == (["900.xml"], [], [])


def confirm_amend_novate_and_cancel():
    first = drop(
        c1=confirmation(1001, BIRCH),
        c2=confirmation(1002, CEDAR),
        c3=confirmation(1003, LARCH),
        c4=confirmation(1004, ROWAN, 5),
        c5=confirmation(1005, CEDAR, 7),
    )
    issued = uti(CEDAR), uti(LARCH), uti(ROWAN, 5), uti(CEDAR, 7)
    assert outcomes(first) == [("awaited", None), *(("issued", one) for one in issued)]

    cancellation = fixture("broker-morning/ours/1008-cancellation.xml")
    later = drop(
        v0=confirmation(417, CEDAR, 2, version=2).replace("2026-03-02", "2026-01-05"),
        v2=confirmation(1002, CEDAR, 15, version=2),
        v4=confirmation(1004, LARCH, 5, version=2),
        v5=replaced(cancellation, {"1008": "1005", "Test": "Live"}),
    )
    assert outcomes(later[:2]) == [("reused", OLD_UTI), ("reused", uti(CEDAR))]
    assert "--if-changed new" in later[2]["findings"][0]["message"]
    assert "cancelled" in run("ledger show 1005")

    assert "name only those files" in run("stamp failed", 2)
    run("stamp failed/v4.xml", 1)
    assert names("failed") == ["v4.xml", "v4.xml.findings.json"]
    assert outcomes(records("stamp failed/v4.xml --if-changed new")) == [("issued", uti(LARCH, 5))]
    assert names("failed") == []
    assert "v4.xml" in {*names("done")} & {*names("outbox")}
    refusal = run("ledger void 1004 --reason 'which one?'", 1)
    assert f"({ROWAN[0]} buys from {ALDER[0]})" in refusal
    assert "--scheme" not in refusal


def wait_for_one_counterparty():
    assert drop(r1=report(1, "N", 1001, BIRCH))[0]["findings"][0]["code"] == "uti-awaited"
    assert [item["trade_id"] for item in records(f"{TODO} --kind chase")] == ["1001"]
    write("birch.csv", f"Our ref;Your ref;UTI\nB-77;1001;{BIRCHS_UTI}\n")
    run("agree birch.csv --from Birch --column 'receiver_reference=Your ref'")
    assert outcomes(drop()) == [("reused", BIRCHS_UTI)]


def disagree_with_another_and_correct_the_report():
    assert outcomes(drop(r2=report(2, "N", 1003, LARCH))) == [("reused", uti(LARCH))]
    run("share --out lists --party Larch --since 2026-03-01")
    write("larch.csv", f"uti,receiver_reference\n{LARCHS_UTI},1003\n{uti(LARCH, 5)},1004\n")
    found = records("agree larch.csv --from Larch")
    assert [record["status"] for record in found] == ["disputed", "agreed"]

    (dispute,) = records(f"{TODO} --party Larch")
    assert dispute["kind"] == "resolve"
    run(re.search("cpml-uti (ledger set .*)", run(f"{TODO} --party Larch"))[1])
    assert [item["kind"] for item in records(f"{TODO} --party Larch")] == ["correct"]
    corrected = drop(r3=report(3, "E", 1003, LARCH), r4=report(4, "N", 1003, LARCH))
    assert outcomes(corrected) == [("reused", uti(LARCH)), ("reused", LARCHS_UTI)]
    run("agree larch.csv --from Larch")
    assert "Nothing to do." in run(f"{TODO} --party Larch")


def check_a_brokers_recap_on_three_days():
    layout = fixture("broker-morning/oak.toml").partition('"parties.csv"')[2]
    write("cpml-uti.toml", Path("cpml-uti.toml").read_text() + layout)

    def recap(*rows):
        lines = [
            f"{number};02.03.2026;09:05;V;{name};DE Base;01.07.2026;30.09.2026;{megawatts};{price}"
            for number, (name, megawatts, price) in enumerate(rows, 7001)
        ]
        write("recap.csv", "\n".join([fixture("broker-morning/recap.csv").split("\n")[0], *lines]))

    def breaks(options=""):
        found = records(f"{daily} --their-layout oak {options}")
        return sorted((one["status"], one["change"]) for one in found if one["status"] != "matched")

    daily = "reconcile outbox recap.csv --date 2026-03-02 --report breaks.csv"
    sound = ("Birch", 10, "86,20"), ("Larch", 10, "86,20")
    recap(*sound, ("Cedar", 15, "86,02"))
    assert "On the first day" in run(f"{daily} --previous breaks.csv", 2)
    assert "--their-layout NAME" in run(daily, 1)
    # That run could not read the recap. What it left open is resolved as the trades are compared.
    assert [status for status, _ in breaks()] == ["differs", "only-ours", *["resolved"] * 3]

    with open("breaks.csv", newline="", encoding="utf-8-sig") as file:
        rows = [row | {"owner": "desk"} for row in csv.DictReader(file)]
    with open("breaks.csv", "w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    recap(*sound, ("Cedar", 15, "86,20"))
    assert breaks("--previous breaks.csv") == [("only-ours", "carried"), ("resolved", "resolved")]
    assert "desk" in Path("breaks.csv").read_text()

    recap(*sound, ("Cedar", 15, "86,20"), ("Larch", 5, "86,20"))
    assert breaks() == [("resolved", "resolved")]


def report_under_remit():
    remit = fixture("conformance/remit/reports/table1-reference-carried-and-venue.xml")
    remit = remit.replace("A0000BIRC.NL", "C0000ALDR.DE", 1).replace("REF-1003", "REF-2003")
    remit = remit.replace("AGREED-2026-77", f"{CEDAR[1]}AGREED77")
    assert outcomes(drop(remit=remit))[0] == ("failed", None)
    write("inbox/remit.xml", remit)
    assert outcomes(records("stamp inbox --allow uti-form"))[0] == ("kept", "REF-2003")
    switch_on("slot_id_from =")
    (finding,) = drop(remit=remit)[0]["findings"]
    assert (finding["code"], "`ledger void`" in finding["message"]) == ("uti-form", True)
    run("ledger void REF-2003 --unused --reason 'our own reference'")
    again = drop(remit=remit)[0]
    assert (again["status"], again["trade_id"], len(again["uti"])) == ("issued", "2003", 45)


def undo_a_wrong_party_list():
    wrong = ROWAN[0], "5299002Z3I75TD5QSV03"
    write("parties.csv", PARTIES.replace(ROWAN[1], wrong[1]))
    assert drop(late=confirmation(1010, ROWAN))[0]["findings"][0]["code"] == "lei-changed"
    write("inbox/late.xml", confirmation(1010, ROWAN))
    (issued,) = records("stamp inbox --allow lei-changed")
    assert issued["uti"] == uti(wrong)
    write("parties.csv", PARTIES)
    assert "copy them to another folder" in run("stamp done/late.xml", 2)
    (finding,) = drop(late=confirmation(1010, ROWAN))[0]["findings"]
    assert "The party list gave another LEI then." in finding["message"]
    run(f"ledger void --run {issued['run']} --unused --reason 'old party list'")
    assert outcomes(drop(late=confirmation(1010, ROWAN))) == [("issued", uti(ROWAN))]


@pytest.mark.parametrize(
    ("reports", "standing"),
    [
        ([("N", LARCH), ("E", LARCH), ("N", LARCH)], ["ours/2.xml"]),
        ([("N", LARCH), ("E", LARCH)], []),
        ([("C", ROWAN), ("N", LARCH)], ["ours/1.xml"]),
        ([("N", ROWAN), ("M", LARCH), ("C", LARCH)], []),
    ],
)
def test_a_days_reports_withdraw_only_the_report_that_they_are_about(reports, standing):
    write("parties.csv", PARTIES)
    for number, (action, buyer) in enumerate(reports):
        write(f"ours/{number}.xml", report(number, action, 1003, buyer))
    write("theirs.xml", confirmation(7, CEDAR, 99))
    found = records("reconcile ours theirs.xml --parties parties.csv")
    assert [Path(record["ours"]).as_posix() for record in found if record["ours"]] == standing
