"""The service under load, and when its ledger or a second server goes away."""

import asyncio
import http.client
import json
import random
import sqlite3
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

import pytest

from cpml_uti import todo
from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.issue.stamp import Stamper
from cpml_uti.options.settings import Settings
from cpml_uti.server.commits import Groups
from cpml_uti.server.service import Service
from tests.helpers.builders import BIRCH, Deal
from tests.helpers.postgres_server import PASSWORD
from tests.helpers.serving import AS_JSON, FIELDS, refusal, serving
from tests.helpers.support import made

CLIENTS = 16


@pytest.mark.thorough
def test_two_servers_share_a_ledger_and_one_is_killed(postgres_url):
    chance = random.Random(6)
    trades = {f"T{number}": Deal(1 + number % 400) for number in range(3000)}
    names = [*trades, *chance.choices(list(trades), k=2000)]
    # Repeats and clones stay close together, so that the two servers race for them.
    names.sort(key=lambda name: trades[name].price + chance.random() * 3)
    answers, answered_by, retries = defaultdict(set), [], []
    option = f"--ledger={postgres_url}"
    with serving(option) as doomed, serving(option) as lasting:

        def client(number):
            server = (doomed, lasting)[number % 2]
            connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
            for name in names[number::CLIENTS]:
                try:
                    uti = stamp(connection, trades[name].ecm(name))
                except (ConnectionError, http.client.HTTPException):
                    assert server is doomed
                    retries.append(name)
                    connection.close()
                    server, connection.port = lasting, lasting.port
                    uti = stamp(connection, trades[name].ecm(name))
                answers[name].add(uti)
                answered_by.append(server)
                if server is doomed and answered_by.count(doomed) >= 1250:
                    doomed.process.kill()
            connection.close()

        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(client, range(CLIENTS)))

    assert (len(answered_by), len(retries)) == (5000, CLIENTS // 2)
    assert {len(answers[name]) for name in trades} == {1}
    by_deal = defaultdict(list)
    for name, deal in trades.items():
        by_deal[deal] += answers[name]
    for deal, utis in by_deal.items():
        assert sorted(utis) == [deal.uti(f"{number:02}") for number in range(1, len(utis) + 1)]
    with Ledger(postgres_url, create=True) as ledger:
        recorded = [(trade.document_id, {trade.uti}) for trade in ledger.trades()]
        assert (len(recorded), dict(recorded)) == (len(trades), answers)
        assert ledger.check().ok


def stamp(connection, document):
    connection.request("POST", "/v1/stamp", document, AS_JSON)
    response = connection.getresponse()
    record = json.load(response)
    assert response.status == 200, record
    return record["uti"]


def test_an_unreachable_ledger_is_503_until_it_is_back(postgres_server, postgres_url):
    with serving(f"--ledger={postgres_url}") as server:
        assert server.stamp(Deal().ecm("A")).json()["uti"] == Deal().uti()
        postgres_server.stop()
        fields = FIELDS | {"trade_id": "T"}
        for response in (
            server.stamp(Deal().ecm("B")),
            server.http.get("/healthz"),
            server.http.get("/v1/ledger/A"),
            server.http.post(f"/v1/generate/efet?sender={BIRCH}", json=fields),
        ):
            assert refusal(response) == (503, "unavailable")
            assert (response.headers["retry-after"], "postgresql" in response.text) == ("5", False)
        assert server.http.post("/v1/explain", content=Deal().ecm("B")).is_success
        postgres_server.start()
        assert server.http.get("/healthz").json() == {"status": "ok"}
        assert server.stamp(Deal().ecm("B")).json()["uti"] == Deal().uti("02")
        assert "cannot be reached" in server.log()
        assert PASSWORD not in server.log()


IMPATIENT = """
from cpml_uti.cli import main
from cpml_uti.server import service
service.STAMP_SECONDS = service.HEALTH_SECONDS = 0.5
main()
"""


def test_a_ledger_that_is_held_stops_nothing_else(tmp_path):
    path = tmp_path / "ledger.db"
    with serving(f"--ledger={path}", launch=("-c", IMPATIENT)) as server:
        with closing(sqlite3.connect(path, isolation_level=None)) as holder:
            holder.execute("BEGIN IMMEDIATE")
            assert refusal(server.stamp(Deal().ecm("A"))) == (503, "unavailable")
            assert refusal(server.http.get("/healthz")) == (503, "unavailable")
            assert server.http.post("/v1/explain", content=Deal().ecm("A")).is_success
            with ThreadPoolExecutor(5) as pool:  # one more than there are threads for the ledger
                asked = [pool.submit(server.http.get, "/v1/ledger") for _ in range(5)]
                assert refusal(next(as_completed(asked)).result()) == (503, "unavailable")
                holder.execute("ROLLBACK")
        while (again := server.stamp(Deal().ecm("A"))).status_code == 503:
            pass
        assert again.json()["uti"] == Deal().uti()


WITH_A_FAULTY_ROUTE = """
from cpml_uti.cli import main
from cpml_uti.server.routing import router
router.add_api_route("/fault", lambda: {}["secret"])
router.add_api_route("/greedy", lambda: bytes(2**62))
main()
"""


def test_a_fault_is_a_500_that_logs_no_data():
    with serving(launch=("-c", WITH_A_FAULTY_ROUTE)) as server:
        assert refusal(server.http.get("/fault")) == (500, "internal")
        assert refusal(server.http.get("/greedy")) == (503, "busy")
        assert ("Unexpected KeyError" in server.log(), "secret" in server.log()) == (True, False)


async def stamp_at_once(service, *cases):
    orders = [
        service.stamp(Stamper(service.shared_reader(**options), False, False), Input("-", "", data))
        for data, options in cases
    ]
    return await asyncio.gather(*orders, return_exceptions=True)


def test_requests_that_wait_together_count_as_one_after_the_other(tmp_path):
    first, second = Deal(60), Deal(70)
    reports = [(Deal(61).err("R1", "961"), {"same_as": "A"})] * 2
    reports.append((Deal(62).err("R2", "961", action="M"), {"same_as": "A"}))
    slip = second.ecm("B").replace(b"<TotalVolume>24", b"<TotalVolume>25")
    cases = [(first.ecm("A"), {}), *reports, (slip, {}), (second.ecm("B"), {})]
    with closing(Service(Settings(ledger=made(tmp_path / "ledger.db")))) as service:
        records = asyncio.run(stamp_at_once(service, *cases))
    assert [record.uti for record in records] == [*[first.uti()] * 4, None, second.uti()]
    assert todo(ledger=tmp_path / "ledger.db", kind="mend") == []


def test_each_request_of_a_commit_may_name_its_trade(tmp_path):
    reports = [(Deal(61).err(name, name, action="M"), {"same_as": "A"}) for name in ("R1", "R2")]
    with closing(Service(Settings(ledger=made(tmp_path / "ledger.db")))) as service:
        records = asyncio.run(stamp_at_once(service, (Deal(60).ecm("A"), {}), *reports))
    assert records[1].uti == Deal(60).uti()


def test_requests_of_one_commit_keep_their_own_options_and_faults(tmp_path):
    cases = [
        (Deal().ecm("A"), {}),
        (range(9), {}),
        (Deal().ecm("B"), {}),
        (Deal().ecm("C"), {"record_only": True}),
        (Deal().ecm("D"), {}),
    ]
    with closing(Service(Settings(ledger=made(tmp_path / "ledger.db")))) as service:
        first, fault, *rest = asyncio.run(stamp_at_once(service, *cases))
    assert isinstance(fault, Exception)
    expected = [Deal().uti(), Deal().uti("02"), None, Deal().uti("03")]
    assert [record.uti for record in (first, *rest)] == expected


def test_jobs_that_wait_share_the_next_commit():
    seen, is_busy, may_end = [], threading.Event(), threading.Event()

    def work(jobs):
        seen.append(jobs)
        is_busy.set()
        may_end.wait(60)
        return [ValueError() if job == "bad" else job.upper() for job in jobs]

    async def submit_all():
        with closing(Groups(work, 60)) as groups:
            first = asyncio.create_task(groups.submit("a"))
            await asyncio.to_thread(is_busy.wait)
            b, gone, bad, c = (
                asyncio.create_task(groups.submit(job)) for job in ("b", "x", "bad", "c")
            )
            await asyncio.sleep(0)
            gone.cancel()
            may_end.set()
            with pytest.raises(ValueError):  # noqa: PT011
                await bad
            return await asyncio.gather(first, b, c)

    assert asyncio.run(submit_all()) == ["A", "B", "C"]
    assert seen == [["a"], ["b", "bad", "c"]]
