"""/healthz and /metrics tell the truth, also when the ledger is in trouble."""

import os
import resource
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from cpml_uti import Ledger
from tests.helpers.builders import BIRCH, Deal, cli
from tests.helpers.postgres_server import PASSWORD, USER, execute
from tests.helpers.serving import TOKEN, prices, refusal, samples, serving, table

IMPATIENT = """
from cpml_uti.cli import main
from cpml_uti.server import listener, service
service.HEALTH_SECONDS = listener._LEDGER_GRACE_SECONDS = 0.3
main()
"""


def health_and_stamp(server):
    price = next(prices)
    health = server.http.get("/healthz").status_code
    return health, server.stamp(Deal(price).ecm(f"D{price}")).status_code


def test_health_is_what_a_stamp_would_get(tmp_path):
    path, away = tmp_path / "ledger.db", tmp_path / "away.db"
    with serving(f"--ledger={path}") as server:
        assert health_and_stamp(server) == (200, 200)
        path.rename(away)
        assert health_and_stamp(server) == (503, 503)
        path.write_text("no ledger " * 100)
        assert health_and_stamp(server) == (503, 503)
        away.replace(path)
        assert health_and_stamp(server) == (200, 200)
        if hasattr(resource, "prlimit"):  # as good as a full disk
            limits = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
            assert health_and_stamp(server) == (503, 503)
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
            assert health_and_stamp(server) == (200, 200)


@pytest.fixture
def mounted(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs the right to mount")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_health_on_a_read_only_disk_and_once_that_is_mended(mounted):
    Ledger(mounted / "ledger.db", create=True).close()
    subprocess.run(["mount", "-o", "remount,ro", mounted], check=True)
    with serving(f"--ledger={mounted / 'ledger.db'}") as server:
        assert health_and_stamp(server) == (503, 503)
        subprocess.run(["mount", "-o", "remount,rw", mounted], check=True)
        assert health_and_stamp(server) == (200, 200)


def test_health_with_an_account_that_cannot_insert(postgres_url):
    Ledger(postgres_url, create=True).close()
    ((schema,),) = execute(postgres_url, "SELECT current_schema()")
    execute(
        postgres_url,
        f"CREATE ROLE onlooker LOGIN PASSWORD 'pw'; GRANT USAGE ON SCHEMA {schema} TO onlooker;"
        f"GRANT SELECT ON ALL TABLES IN SCHEMA {schema} TO onlooker",
    )
    with serving("--ledger", postgres_url.replace(f"{USER}:{PASSWORD}", "onlooker:pw")) as server:
        assert health_and_stamp(server) == (503, 503)
        assert server.http.get("/v1/ledger").is_success
        execute(postgres_url, "GRANT INSERT ON cpml_uti_events TO onlooker")
        assert health_and_stamp(server) == (200, 200)


def test_a_paused_postgresql_hangs_nothing_else_and_sigterm_ends_it(postgres_server, postgres_url):
    url = f"{postgres_url}&application_name=paused_service"
    with serving(f"--ledger={url}", launch=("-c", IMPATIENT)) as server, ExitStack() as stack:
        assert server.stamp(Deal().ecm("A")).is_success
        query = "SELECT pid FROM pg_stat_activity WHERE application_name = 'paused_service'"
        ((backend,),) = execute(postgres_url, query)
        for process in (postgres_server.pid, backend):
            os.kill(process, signal.SIGSTOP)
            stack.callback(os.kill, process, signal.SIGCONT)

        def ask(request):
            link = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))
            link.sendall(request)
            return link

        look_up, document = b"GET /v1/ledger/A HTTP/1.1\r\nHost: localhost\r\n\r\n", Deal().ecm("B")
        abandoned = [ask(look_up) for _ in range(60)]
        stamp = b"POST /v1/stamp HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s"
        patient = [ask(look_up), ask(stamp % (len(document), document))]
        assert refusal(server.http.get("/healthz")) == (503, "unavailable")
        for link in abandoned:
            link.close()
        for route, body in (("validate", document), ("explain", document)):
            assert server.http.post(f"/v1/{route}", content=body, timeout=10).is_success
        event = {"trade_date": "2014-01-06", "isin": "IT0123456789", "trade_number": 7}
        assert server.http.post("/v1/generate/ccg-trn", json=event, timeout=10).is_success
        assert {key[0] for key in samples(server)} & {"work_items", "outcomes_total"} == {
            "outcomes_total"
        }
        server.process.terminate()
        assert [link.recv(12) for link in patient] == [b"HTTP/1.1 503"] * 2
        assert (server.process.wait(15), "Traceback" in server.log()) == (0, False)


def test_metrics():
    day = (datetime.now(UTC) - timedelta(days=10)).date().isoformat()
    deal = Deal(77, date=day)
    with serving("--ledger=ledger.db", environment={"CPML_UTI_TOKEN": TOKEN}) as server:
        assert refusal(server.http.get("/metrics")) == (401, "unauthorised")
        server.http.headers["Authorization"] = f"Bearer {TOKEN}"
        for name in ("SECRET-1", "SECRET-1", "SECRET-2"):
            server.stamp(deal.ecm(name))
        server.stamp(deal.ecm("SECRET-3"), dry_run=True)
        server.stamp(b"SECRET")
        server.http.post(f"/v1/generate/efet/table?sender={BIRCH}", content=table(("T", "SECRET")))
        server.http.get("/v1/ledger/SECRET-1")
        server.http.get("/SECRET")
        found, text = samples(server), server.http.get("/metrics").text
    assert (
        found.items()
        >= {
            ("outcomes_total", "stamp", "issued"): 2,
            ("outcomes_total", "stamp", "reused"): 1,
            ("outcomes_total", "stamp", "failed"): 1,
            ("outcomes_total", "preview", "issued"): 1,
            ("outcomes_total", "generate", "failed"): 1,
            ("findings_total", "not-xml", "error"): 1,
            ("findings_total", "bad-value", "error"): 1,
            ("requests_total", "/v1/stamp", "200"): 4,
            ("requests_total", "/v1/ledger/{id}", "200"): 1,
            ("ledger_wait_seconds_count",): 7,
            ("work_items", "agree", "false"): 2,
            ("work_items", "correct", "true"): 0,
        }.items()
    )
    assert [one for one in ("SECRET", BIRCH, deal.uti()[20:50], day, TOKEN) if one in text] == []


@pytest.mark.parametrize("option", ["--calendar=Narnia", "--account=" + "x" * 300])
def test_a_wrong_setting_ends_it_before_the_ledger_is_made(tmp_path, option):
    result = cli("serve", "--port=0", "--ledger", tmp_path / "ledger.db", option)
    assert (result.exit_code, option.partition("=")[0] in result.stderr) == (2, True)
    assert not (tmp_path / "ledger.db").exists()
