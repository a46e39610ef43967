"""Named users: the command, the file, and each role against each route."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpml_uti.model.findings import SetupError
from cpml_uti.server.app import router
from cpml_uti.server.users import ROLES, Role, UsersFile, add_user, read_users, remove_user
from tests.helpers.builders import BIRCH, Deal, cli
from tests.helpers.serving import AS_JSON, FIELDS, TOKEN, prices, refusal, serving, table
from tests.helpers.support import json_lines

ROUTES = [(method, route) for route in router.routes for method in route.methods]
# Stated a second time on purpose. Any other route may only read.
ISSUING = r"/v1/(stamp|stamp/files|generate/.*|share|agree|track|track/files)"
MENDING = r"/v1/ledger/(set|void|agreed|withdrawn|dismiss|import)|/v1/(parties|layouts)"
DIGEST = "ab" * 32


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """Each user has the name of a role."""
    path = tmp_path_factory.mktemp("users") / "users.toml"
    tokens = {name: add_user(path, name, role) for name, role in ROLES.items()}
    options = (
        "--ledger=ledger.db",
        f"--users={path}",
        "--account=gateway",
        "--fail-on=clone",
    )
    with serving(*options, environment={"CPML_UTI_TOKEN": TOKEN}) as server:
        server.users = path
        server.by = {name: bearer(token) for name, token in (tokens | {"token": TOKEN}).items()}
        yield server


def bearer(token):
    return {"Authorization": f"Bearer {token}"} | AS_JSON


def role_of(route):
    return Role[route.openapi_extra["x-role"].upper()]


def test_each_route_states_its_role():
    assert len(ROUTES) > 25
    assert [route.path for _, route in ROUTES if not route.openapi_extra] == []
    for method, route in ROUTES:
        if route.path.startswith("/v1/"):
            role = Role.READ
            if method == "POST" and re.fullmatch(f"{ISSUING}|{MENDING}", route.path):
                role = Role.ISSUE if re.fullmatch(ISSUING, route.path) else Role.MEND
            assert role_of(route) == role, route.path


@pytest.mark.parametrize("name", ["nobody", *ROLES, "token"])
def test_each_role_against_each_route(office, name):
    held = {"nobody": Role.ANYONE, "token": Role.MEND, **ROLES}[name]
    for method, route in ROUTES:
        path = re.sub(r"\{.*?\}", "efet", route.path)
        response = office.http.request(method, path, headers=office.by.get(name))
        if name == "nobody" and path != "/healthz":
            assert refusal(response) == (401, "unauthorised"), path
        elif held < role_of(route):
            assert refusal(response) == (403, "forbidden"), path
        else:
            assert response.status_code in (200, 404, 406, 415, 422), (path, response.text)


def test_no_route_lets_a_reader_write(office):
    """Whatever role it states."""
    before = office.http.get("/v1/events", headers=office.by["read"]).json()
    document = Deal(next(prices)).ecm("READER")
    form = {"files": {"files": ("a.xml", document)}}
    bodies = [{"content": document}, form, {"content": table(("READER", 5))}]
    for method, route in ROUTES:
        for body in bodies if method == "POST" else ():
            for query in ("", f"?sender={BIRCH}"):
                path = re.sub(r"\{.*?\}", "efet", route.path) + query
                office.http.post(path, **body, headers=office.by["read"])
    assert office.http.get("/v1/events", headers=office.by["read"]).json() == before


@pytest.mark.parametrize(
    "query",
    [
        "settle=true",
        "if_changed=new",
        "if_changed=same",
        "fail_on=",
        "generator=hash",
        "accept=true",
    ],
)
def test_overruling_needs_mend_on_every_route_that_offers_it(office, query):
    name = query.partition("=")[0]
    offered = [
        path.format(scheme="efet")
        for path, methods in office.http.get("/openapi.json", headers=office.by["read"])
        .json()["paths"]
        .items()
        if name in [one["name"] for one in methods.get("post", {}).get("parameters", ())]
    ]
    assert offered
    for path in offered:
        answers = [office.http.post(f"{path}?{query}", headers=office.by[who]) for who in ROLES]
        no_body = 415 if path == "/v1/stamp/files" else 422
        assert [answer.status_code for answer in answers] == [403, 403, no_body], path
        assert f"{name} overrules the ledger" in answers[1].text


def test_a_choice_that_overrules_nothing_needs_only_issue(office):
    query = "settle=false&if_changed=refuse&if_unsure=new&fail_on=clone&fail_on=uti-form"
    document = Deal(next(prices)).ecm("PLAIN")
    assert office.http.post(
        f"/v1/stamp?{query}", content=document, headers=office.by["issue"]
    ).is_success


def test_the_history_names_the_user(office):
    deal, post = Deal(next(prices)), office.http.post
    assert post("/v1/stamp", content=deal.ecm("WHO"), headers=office.by["issue"]).is_success
    assert post(
        "/v1/stamp", content=deal.ecm("WHO", version=2), headers=office.by["token"]
    ).is_success
    body = {"id": "WHO", "uti": f"{BIRCH}AGREED1", "reason": "by phone"}
    assert post("/v1/ledger/set", json=body, headers=office.by["mend"]).is_success
    assert post(
        "/v1/ledger/void", json={"ids": ["WHO"], "reason": "x"}, headers=office.by["token"]
    ).is_success
    row = FIELDS | {"trade_id": "WHO-2", "price": next(prices)}
    assert post(
        f"/v1/generate/efet?sender={BIRCH}&if_unsure=new", json=row, headers=office.by["issue"]
    ).is_success
    rows = table(("WHO-3", next(prices)))
    assert post(
        f"/v1/generate/efet/table?sender={BIRCH}&if_unsure=new",
        content=rows,
        headers=office.by["mend"],
    ).is_success
    events = office.http.get("/v1/events", headers=office.by["read"]).json()["events"][-6:]
    assert [one["actor"] for one in events] == [
        "issue",
        "gateway",
        "mend",
        "gateway",
        "issue",
        "mend",
    ]
    pretending = post("/v1/stamp?account=mend", content=deal.ecm("X"), headers=office.by["issue"])
    assert refusal(pretending) == (422, "bad-request")


def test_who_is_signed_in(office):
    assert office.http.get("/v1/me", headers=office.by["issue"]).json() == {
        "name": "issue",
        "role": "issue",
        "may": ["read", "issue"],
        "needs_token": True,
    }
    single = office.http.get("/v1/me", headers=office.by["token"]).json()
    assert (single["name"], single["role"]) == (None, "mend")


def test_users_come_and_go_without_a_restart(office):
    added = cli("user", "add", "Zoë Müller", "--role=read", "--users", office.users)
    token = added.stdout.strip()
    text = office.users.read_text("utf-8")
    assert (token in text, sha256(token.encode()).hexdigest() in text) == (False, True)
    assert office.http.get("/v1/me", headers=bearer(token)).json()["name"] == "Zoë Müller"
    stored = bearer(sha256(token.encode()).hexdigest())
    assert refusal(office.http.get("/v1/me", headers=stored)) == (401, "unauthorised")
    assert cli("user", "remove", "zoë müller", "--users", office.users).exit_code == 0
    assert refusal(office.http.get("/v1/me", headers=bearer(token))) == (401, "unauthorised")


def test_a_broken_file_lets_no_user_in_until_it_is_mended(office):
    sound = office.users.read_bytes()
    try:
        for mishap in (lambda: office.users.write_bytes(sound + b"["), office.users.unlink):
            mishap()
            assert refusal(office.http.get("/v1/me", headers=office.by["mend"])) == (
                503,
                "unavailable",
            )
            assert office.http.get("/v1/me", headers=office.by["token"]).is_success
    finally:
        office.users.write_bytes(sound)
    assert office.http.get("/v1/me", headers=office.by["mend"]).is_success
    assert "users.toml" in office.log()


def test_a_change_is_noticed_even_if_size_and_time_are_as_before(tmp_path):
    path = tmp_path / "users.toml"
    add_user(path, "anna", Role.MEND)
    os.utime(path, (1, 1))
    users = UsersFile(path)
    assert users.now() is users.now()
    text = path.read_text().replace('"mend"', '"read"')
    (tmp_path / "new").write_text(text)
    os.utime(tmp_path / "new", (1, 1))
    os.replace(tmp_path / "new", path)
    assert [user.role for user in users.now().values()] == [Role.READ]


def test_the_commands_take_the_file_of_serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "--users" in cli("user", "list").stderr
    (tmp_path / "cpml-uti.toml").write_text('[serve]\nusers = "staff.toml"\n')
    assert "There is no users file" in cli("user", "list").stderr
    assert "There is no users file" in cli("serve", "--port=0").stderr
    assert cli("user", "add", "anna", "--role=issue").exit_code == 0
    assert cli("user", "list").stdout == "issue  anna\n"
    assert json_lines(cli("user", "list", "--json").stdout) == [{"name": "anna", "role": "issue"}]
    before = (tmp_path / "staff.toml").read_bytes()
    for words, said in (
        (["add", "ANNA", "--role=mend"], "already a user"),
        (["add", " bo", "--role=mend"], "no space at its ends"),
        (["add", "a\nb", "--role=mend"], "visible characters"),
        (["remove", "bo"], "There is no user 'bo'"),
    ):
        result = cli("user", *words)
        assert (result.exit_code, result.stdout, said in result.stderr) == (2, "", True)
    assert (tmp_path / "staff.toml").read_bytes() == before


def test_changes_at_one_moment_lose_none(tmp_path):
    path = tmp_path / "users.toml"
    add_user(path, "leaver", Role.MEND)
    with ThreadPoolExecutor(9) as pool:
        changes = [pool.submit(add_user, path, str(number), Role.READ) for number in range(8)]
        changes.append(pool.submit(remove_user, path, "leaver"))
    assert [change.exception() for change in changes] == [None] * 9
    assert sorted(user.name for user in read_users(path).values()) == list("01234567")


def entry(name="anna", role="read", digest=DIGEST):
    return f'[{name}]\nrole = "{role}"\ntoken_sha256 = "{digest}"\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (entry(role="admin"), "one of read, issue, mend"),
        (entry(role="anyone"), "one of read, issue, mend"),
        (entry(digest="a-plain-token"), "not a token's SHA-256"),
        (entry(digest=sha256(b"").hexdigest()), "not a token's SHA-256"),
        (entry() + entry("bo"), "the name or the token of an earlier user"),
        (entry() + entry("ANNA", digest="cd" * 32), "the name or the token of an earlier user"),
        (entry() + "disabled = true\n", "a table of role and token_sha256"),
        ('anna = "read"', "a table of role and token_sha256"),
        ("anna,read", "line 1"),
    ],
)
def test_a_wrong_file_is_refused_and_kept(tmp_path, text, said):
    path = tmp_path / "users.toml"
    path.write_bytes(text.encode("cp1252"))
    with pytest.raises(SetupError, match=said) as refused:
        add_user(path, "new", Role.READ)
    assert "a-plain-token" not in str(refused.value)
    assert path.read_bytes() == text.encode("cp1252")


def test_a_file_in_windows_1252_keeps_its_names(tmp_path):
    (path := tmp_path / "users.toml").write_bytes(entry('"Zoë"').encode("cp1252"))
    add_user(path, "new", Role.READ)
    assert '"Zoë"' in path.read_text("utf-8")


def test_only_a_file_is_read(tmp_path):
    with pytest.raises(SetupError, match="not a file"):
        read_users(tmp_path)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.text(min_size=1, max_size=20).filter(lambda s: s.isprintable() and s == s.strip()))
def test_any_name_comes_back_as_it_was_given(tmp_path_factory, name):
    path = tmp_path_factory.mktemp("names") / "users.toml"
    add_user(path, name, Role.ISSUE)
    assert list(read_users(path).values()) == [(name, Role.ISSUE)]
