"""The description's Finding has exactly the keys that the service sends."""
# ruff: noqa: F401, F811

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
