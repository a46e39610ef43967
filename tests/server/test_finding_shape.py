"""The description's Finding has the keys that the service sends, and errors name parameters."""
# ruff: noqa: F401, F811

import pytest

from tests.helpers.builders import Deal
from tests.helpers.serving import guarded


def test_a_finding_and_its_advice_are_as_described(guarded):
    schemas = guarded.http.get("/openapi.json").json()["components"]["schemas"]
    (finding,) = guarded.stamp(Deal().ecm("A")).json()["findings"]
    assert (finding["code"], finding["advice"][0]["setting"]) == ("no-ledger", "ledger")
    assert finding.keys() == schemas["Finding"]["properties"].keys()
    assert finding["advice"][0].keys() == schemas["Advice"]["properties"].keys()
    assert finding["message"].startswith(finding["statement"])
    assert ("--ledger" in finding["message"], "--" in finding["statement"]) == (True, False)


@pytest.mark.parametrize(
    ("route", "path", "message", "advised"),
    [
        ("share", None, "No counterparty is named. Give party to name it.", ["party"]),
        ("stamp?fail_on=clon", "fail_on", "fail_on takes a finding's code, not 'clon'.", []),
        ("stamp?settle=1&settle=0", "settle", "settle has two values.", []),
    ],
)
def test_a_wrong_request_is_worded_with_its_parameters(guarded, route, path, message, advised):
    (finding,) = guarded.http.post(f"/v1/{route}").json()["findings"]
    assert (finding["path"], finding["message"][: len(message)]) == (path, message)
    assert [advice["setting"] for advice in finding["advice"]] == advised


def test_advice_about_the_services_own_option_names_that_option(guarded):
    (finding,) = guarded.stamp(bytes(30_000)).json()["findings"]
    assert finding["message"].endswith("To raise the limit, give --max-size.")
