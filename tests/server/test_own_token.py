"""With no token and no users, the service makes a token, and the page signs in with it."""
# ruff: noqa: F401, F811

import re
import socket
import stat

import pytest

from cpml_uti.server.own_token import own_token
from cpml_uti.server.users import Role, add_user
from tests.helpers.browser import chromium, expect, page, user
from tests.helpers.builders import Deal, cli
from tests.helpers.serving import TOKEN, refusal, serving


def started(state, *options):
    return serving("--ledger=ledger.db", *options, environment={"XDG_STATE_HOME": str(state)})


def address_of(server):
    return re.search(r"^To sign in, open (\S+)$", server.log(), re.MULTILINE)[1]


def test_it_makes_a_private_token_that_outlasts_a_restart(tmp_path):
    file, void = tmp_path / "cpml-uti" / "token", {"ids": ["A"], "reason": "a slip"}
    with started(tmp_path) as server:
        token = file.read_text().strip()
        assert stat.S_IMODE(file.stat().st_mode) == 0o600
        assert address_of(server) == f"{server.url}/#token={token}"
        assert (server.log().count(token), str(file) in server.log()) == (1, True)
        assert refusal(server.stamp(Deal().ecm("A"))) == (401, "unauthorised")
    with started(tmp_path, "--origin=https://uti.example.com") as server:
        assert address_of(server) == f"https://uti.example.com/#token={token}"
        assert refusal(server.http.post("/v1/ledger/void", json=void)) == (401, "unauthorised")
        server.http.headers["Authorization"] = f"Bearer {token}"
        assert server.stamp(Deal().ecm("A")).json()["uti"] == Deal().uti()
        assert server.http.post("/v1/ledger/void", json=void).status_code == 200


def test_a_token_or_users_take_its_place(tmp_path):
    add_user(tmp_path / "users.toml", "anna", Role.READ)
    for option in (f"--token={TOKEN}", f"--users={tmp_path / 'users.toml'}"):
        with started(tmp_path, option) as server:
            assert "token" not in server.log()
    assert not (tmp_path / "cpml-uti" / "token").exists()


def test_one_that_is_spoilt_or_that_others_could_read_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    file, seen = tmp_path / "cpml-uti" / "token", {own_token()}
    for slip in (lambda: file.chmod(0o640), lambda: file.write_text(""), file.unlink):
        slip()
        token = own_token()
        assert token not in seen
        assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == (f"{token}\n", 0o600)
        seen.add(token)


@pytest.mark.parametrize(
    ("variable", "said"),
    [("CPML_UTI_TOKEN", "The token is empty"), ("XDG_STATE_HOME", "cannot keep its own")],
)
def test_it_never_starts_without_one(variable, said, tmp_path):
    (tmp_path / "file").touch()
    value = str(tmp_path / "file") if variable == "XDG_STATE_HOME" else ""
    with socket.create_server(("127.0.0.1", 0)) as taken:  # so that a broken check cannot listen
        options = ("--port", taken.getsockname()[1], "--origin=https://uti.example.com")
        result = cli("serve", *options, env={variable: value})
    assert (result.exit_code, said in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("is_open_already", [False, True])
def test_the_page_signs_in_from_the_address(is_open_already, user, tmp_path):
    with started(tmp_path) as server:
        user.begin_afresh(server)
        if is_open_already:
            user.page.goto(f"{server.url}/#token=wrong")
            user.sees("Sign in to")
        user.page.goto(address_of(server))
        expect(user.view.locator("h1")).to_have_text("To do")
        assert user.page.url == f"{server.url}/"
        user.page.reload()
        user.go("Ledger")
        user.page.get_by_role("button", name="Sign out").click()
        user.sees("Sign in to")
