"""Safe by default: the address, the token, Host and Origin, the size limit and the log."""
# ruff: noqa: F401, F811

import http.client
import signal
import socket
import subprocess
import sys
from contextlib import closing

import pytest

from tests.helpers.builders import BIRCH, Deal, cli
from tests.helpers.serving import FIELDS, TOKEN, guarded, prices, refusal, server, serving

LIMIT = 20 * 1024
WITHOUT_EXTRA = "import sys; sys.modules['fastapi'] = None; from cpml_uti.cli import main; main()"


@pytest.fixture(scope="module")
def proxied():
    origins = ["--origin=https://UTI.example.com:443/", "--origin=http://office.example:8080"]
    with serving("--ledger=ledger.db", f"--token={TOKEN}", *origins) as running:
        running.http.headers["Authorization"] = f"Bearer {TOKEN}"
        yield running


@pytest.fixture
def taken_port():
    """Whatever a broken check did, it could not listen on this port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--no-auth", "--host=0.0.0.0"], "--no-auth is for a loopback address"),
        (["--no-auth", "--host=0"], "--no-auth is for a loopback address"),
        (["--no-auth", "--origin=https://uti.example.com"], "with no origin"),
        (["--no-auth", "--token=secret"], "--no-auth cannot go with a token or users"),
        (["--no-auth", "--users=users.toml"], "--no-auth cannot go with a token or users"),
        (["--token="], "The token is empty"),
        (["--token=two words"], "The token must be"),
        (["--host=.."], "--host takes an address"),
        (["--origin=uti.example.com"], "--origin takes an address"),
        ([], "give --port with another"),
    ],
)
def test_a_wrong_set_up_ends_before_anything_is_made(taken_port, tmp_path, options, said):
    result = cli("serve", "--port", taken_port, "--ledger", tmp_path / "ledger.db", *options)
    assert (result.exit_code, said in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "ledger.db").exists()


@pytest.mark.parametrize(
    ("text", "options", "is_refused"),
    [
        ('[stamp]\nscheme = "acer"', [], True),
        ('prefix = "buyer"\n[generate.efet]\nprefix = "seller"', [], True),
        ('prefix = "buyer"\n[stamp]\nprefix = "buyer"\nscheme = "efet"', [], False),
        ('[stamp]\nprefix = "buyer"\n[serve]\nprefix = "seller"', [], False),
        ('[generate]\ngenerator = "hash"', ["--generator=rules"], False),
    ],
)
def test_it_does_not_hash_otherwise_than_a_command_unless_told(
    taken_port, tmp_path, text, options, is_refused
):
    (config := tmp_path / "c.toml").write_text(text)
    result = cli("serve", "--port", taken_port, "--no-auth", "--config", config, *options)
    assert ("different UTIs" if is_refused else "give --port with another") in result.stderr


def test_a_ledger_that_cannot_be_opened_ends_it(tmp_path):
    result = cli("serve", "--port=0", "--ledger", tmp_path)
    assert (result.exit_code, "cannot be used" in result.stderr) == (2, True)


def test_without_the_extra():
    def run(*arguments):
        command = [sys.executable, "-c", WITHOUT_EXTRA, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    assert "--port" in run("serve", "--help").stdout
    result = run("serve", "--port=0")
    assert (result.returncode, "cpml-uti[server]" in result.stderr) == (2, True)


def test_it_listens_on_loopback(proxied):
    assert proxied.url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize(
    "authorization", ["", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", TOKEN]
)
@pytest.mark.parametrize(
    "route", ["POST /v1/stamp", "GET /v1/ledger", "GET /openapi.json", "GET /v1/setup", "GET /"]
)
def test_the_token_is_required(guarded, authorization, route):
    response = guarded.http.request(*route.split(), headers={"Authorization": authorization})
    assert refusal(response) == (401, "unauthorised")
    assert response.headers["www-authenticate"] == "Bearer"


def test_what_needs_no_token(guarded):
    anonymous = {"Authorization": ""}
    assert guarded.http.get("/healthz", headers=anonymous).json() == {"status": "ok"}
    assert guarded.http.head("/healthz", headers=anonymous).status_code == 200
    assert guarded.http.get("/static/page.js", headers=anonymous).status_code == 200
    for path in ("/static/..%2Fv1%2Fledger", "/static/..%2Fpage.py", "/static/page.py"):
        assert refusal(guarded.http.get(path, headers=anonymous)) == (404, "not-found")


def test_with_the_token_any_host_name_serves(guarded):
    assert guarded.http.get("/v1/ledger", headers={"Host": "uti.lan:80"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "other.example:{port}", "Origin": "http://other.example:{port}"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "localhost:80@other.example"},
        {"Host": "other.example", "X-Forwarded-Host": "localhost"},
        {"Origin": "null"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://127.0.0.1:{port}.other.example"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_other_sites_cannot_issue(server, headers):
    deal = Deal(next(prices))
    headers = {name: value.format(port=server.port) for name, value in headers.items()}
    response = server.http.post("/v1/stamp", content=deal.ecm("A"), headers=headers)
    assert refusal(response) == (403, "forbidden")
    assert "access-control-allow-origin" not in response.headers
    assert server.http.get(f"/v1/ledger/{deal.uti()}").status_code == 404


@pytest.mark.parametrize("origin", ["http://uti.example.com", "http://office.example"])
def test_an_origin_counts_with_its_scheme_and_port(proxied, origin):
    response = proxied.http.post("/v1/stamp", content=Deal().ecm("A"), headers={"Origin": origin})
    assert refusal(response) == (403, "forbidden")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "LocalHost:9000", "Origin": "http://localhost:9000"},
        {"Host": "[::1]:9000", "Origin": "http://[::1]:9000"},
        {"Host": "uti.example.com", "Origin": "https://uti.example.com"},
        {"Origin": "https://uti.example.com"},
        {"Origin": "http://office.example:8080"},
    ],
    ids=str,
)
def test_the_own_page_can_also_through_a_tunnel_or_proxy(proxied, server, headers):
    for one in [proxied] if "example" in headers["Origin"] else [proxied, server]:
        assert one.http.post("/v1/explain", content=Deal().ecm("B"), headers=headers).is_success


def test_another_site_may_link_to_the_page(proxied):
    response = proxied.http.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert response.status_code == 200
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_a_browser_may_keep_the_pages_files_and_nothing_else(proxied):
    script = proxied.http.get("/static/page.js").headers
    assert script["cache-control"] == "no-cache"
    assert script["content-type"].startswith("text/javascript")
    again = proxied.http.get("/static/page.js", headers={"If-None-Match": script["etag"]})
    assert again.status_code == 304
    for path in ("/", "/v1/setup", "/v1/ledger"):
        assert proxied.http.get(path).headers["cache-control"] == "no-store", path


def test_routes_that_are_not_there(proxied):
    for path in ("/docs", "/redoc", "/nothing", "/healthz/"):
        assert refusal(proxied.http.get(path)) == (404, "not-found")
    response = proxied.http.get("/v1/stamp")
    assert (refusal(response), response.headers["allow"]) == ((405, "bad-request"), "POST")


@pytest.mark.parametrize("as_body", [bytes, lambda data: iter([data[:9000], data[9000:]])])
def test_the_size_limit(guarded, as_body):
    def explain(size):
        return guarded.http.post("/v1/explain", content=as_body(Deal().ecm("C").ljust(size)))

    assert explain(LIMIT).json()["uti"] == Deal().uti()
    assert refusal(explain(LIMIT + 1)) == (413, "too-large")


@pytest.mark.parametrize(
    ("header", "start"),
    [
        (("Content-Length", 10**12), b""),
        (("Transfer-Encoding", "chunked"), b"fffffff\r\n" + b" " * (LIMIT + 1)),
    ],
    ids=["stated", "chunked"],
)
def test_a_large_body_is_refused_before_its_end(guarded, header, start):
    with closing(http.client.HTTPConnection("127.0.0.1", guarded.port, timeout=30)) as connection:
        connection.putrequest("POST", "/v1/stamp")
        connection.putheader("Authorization", f"Bearer {TOKEN}")
        connection.putheader(*header)
        connection.endheaders(start)
        assert connection.getresponse().status == 413


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_log_holds_no_terms_and_no_token(stop):
    deal = Deal(4321)
    with serving("--ledger=ledger.db", f"--token={TOKEN}", "--host=localhost") as server:
        server.http.get(f"/?token={TOKEN}")
        server.http.headers["Authorization"] = f"bearer {TOKEN}"
        server.stamp(deal.ecm("DEAL-1"))
        server.stamp(deal.ecm("DEAL-1")[:-40])
        server.http.post(f"/v1/generate/efet?sender={BIRCH}", json=FIELDS)
        for path in ("/v1/decode/", "/v1/ledger/", "/v1/ledger?party=", "/"):
            server.http.get(path + deal.uti())
        with socket.create_connection(("127.0.0.1", server.port)) as leaving:
            head = f"Authorization: Bearer {TOKEN}\r\nContent-Length: 99\r\n\r\n"
            leaving.sendall(f"POST /v1/stamp HTTP/1.1\r\n{head}{BIRCH}".encode())
        server.http.get("/healthz")
        server.process.send_signal(stop)
        assert server.process.wait(60) == 0
        log = server.log()
    for line in ("POST /v1/stamp 200", "POST /v1/stamp 422", "GET /v1/decode/{uti} 200"):
        assert line in log
    for secret in (TOKEN, BIRCH, "DEAL", "Power", "Traceback", "Unexpected"):
        assert secret not in log
