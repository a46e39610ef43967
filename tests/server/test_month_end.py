"""Refused requests, dismissals, `status` and the counts of progress over HTTP."""

import pytest

from cpml_uti import status
from tests.helpers.builders import BIRCH, Deal
from tests.helpers.firms import table, terms
from tests.helpers.receipts import acer_item, acer_receipt
from tests.helpers.serving import refusal, samples, serving
from tests.helpers.support import FIXTURES
from tests.operations.test_status import AT, month


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    us = month(tmp_path_factory.mktemp("month"))
    with serving(f"--ledger={us.ledger}", f"--parties={us.parties}") as server:
        yield us, server


def test_status_is_that_of_the_library(both):
    us, server = both
    report, query = status(month="2026-03", at=AT, **us.own), {"month": "2026-03", "at": AT}
    answer = server.http.get("/v1/status", params=query).json()
    assert sum(sum(bar["counts"].values()) for bar in answer.pop("chart")["bars"]) == 7
    assert answer == {
        "headline": report.summary.headline(),
        "is_well": False,
        "summary": report.summary.to_dict(),
        "records": [one.to_dict() for one in report],
        "exceptions": [one.to_dict() for one in report.exceptions],
        "more": False,
    }
    few = server.http.get("/v1/status", params=query | {"limit": 1}).json()
    assert (few["summary"]["total"]["trades"], len(few["records"]), few["more"]) == (7, 1, True)
    assert server.http.get("/v1/status?month=March").status_code == 422


@pytest.mark.parametrize(("media_type", "text"), [("csv", "ONE-SIDED,"), ("html", "Too early.")])
def test_a_download_has_all(both, media_type, text):
    answer = both[1].http.get("/v1/status?limit=0", headers={"Accept": f"text/{media_type}"})
    assert text in answer.text
    assert answer.headers["Content-Disposition"] == f'attachment; filename="status.{media_type}"'


def test_metrics_count_each_progress(both):
    found = samples(both[1])
    counts = {labels[1:]: value for labels, value in found.items() if labels[0] == "progress"}
    assert len(counts) == 14
    assert {progress: count for (progress, _), count in counts.items() if count} == {
        **{"paired": 2, "unpaired": 1, "rejected": 1, "due": 1, "accepted": 1}
    }
    assert found["work_items", "mend", "true"] == 1


def test_a_table_that_is_sent_with_its_name_is_work_under_that_name():
    def send(content):
        query = {"sender": BIRCH, "name": "monday.csv"}
        server.http.post("/v1/generate/efet/table", params=query, content=content)
        items = server.http.get("/v1/todo?kind=mend").json()["items"]
        return {(one["trade_id"], one["source"]) for one in items}

    row = {"trade_id": "T1"} | terms()
    with serving("--ledger=l.db") as server:
        assert send(b"no,such,columns\n1,2,3\n") == {(None, "monday.csv")}
        assert send(table(row | {"price": "x"})) == {("T1", "monday.csv")}
        assert send(table(row)) == set()


def test_a_retry_does_not_end_the_work_of_another_document_with_its_id():
    with serving("--ledger=l.db") as server:
        answers = [
            server.stamp(Deal(price).ecm("D1"), if_unsure="refuse") for price in (50, 77, 50)
        ]
        assert [one.status_code for one in answers] == [200, 422, 200]
        items = server.http.get("/v1/todo").json()["items"]
        assert [one["kind"] for one in items] == ["mend", "agree"]
        for action in (one["actions"][-1] for one in items):  # each is a body for its route
            path = "/v1/" + action["command"].replace(" ", "/")
            assert server.http.post(path, json=action["arguments"] | {"reason": "x"}).is_success
        assert server.http.get("/v1/todo").json()["items"] == []


def test_acers_receipt_finds_a_file_that_was_sent_with_its_name():
    cases = FIXTURES / "conformance" / "remit"
    report = (cases / "reports" / "table1-buy-and-sell.xml").read_bytes()
    receipt = acer_receipt(acer_item(1, "Rejected_Content", "R1", "No"), acer_item(2, "Accepted"))
    with serving("--ledger=l.db", f"--parties={cases / 'parties.csv'}") as server:
        assert server.stamp(report, name="day.xml").json()["source"] == "day.xml"
        records = server.http.post("/v1/track", content=receipt).json()["records"]
    assert [one["status"] for one in records] == ["rejected", "accepted"]


def test_a_refused_request_is_work_if_it_has_a_name_or_an_id():
    def to_mend():
        items = server.http.get("/v1/todo?kind=mend").json()["items"]
        return [(one["document_id"], one["source"]) for one in items]

    def dismiss(**body):
        return server.http.post("/v1/ledger/dismiss", json={"kind": "mend", "reason": "x"} | body)

    broken = Deal().ecm("D1").replace(b"<Currency>EUR</Currency>", b"")
    with serving("--ledger=l.db") as server:
        server.stamp(b"<junk")
        server.stamp(broken, dry_run=True)
        assert to_mend() == []
        server.stamp(broken)
        server.http.post("/v1/stamp/files", files={"files": ("junk.xml", b"<junk")})
        assert to_mend() == [("D1", None), (None, "junk.xml")]
        assert server.stamp(Deal().ecm("D1")).status_code == 200
        assert refusal(dismiss(ids=["D1"])) == (422, "no-such-work")
        assert (dismiss().status_code, dismiss(ids=["D1"], kind="all").status_code) == (422, 422)
        assert dismiss(ids=["junk.xml"]).json()["records"][0]["status"] == "dismissed"
        assert to_mend() == []
        assert len(dismiss(kind="agree", before="2026-04-01").json()["records"]) == 1
        assert server.http.get("/v1/todo").json()["items"] == []
