"""A service with named users and a morning's work in its ledger. The firm is Birch."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from cpml_uti.server.users import ROLES, add_user
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal
from tests.helpers.serving import serving

LARCH, ROWAN = "ZZZ300LARCH000000053", "ZZZ100ROWAN000000095"
USERS = {"read": "audit", "issue": "confirmations", "mend": "back-office"}
_PARTIES = f"""name,lei,generates
Alder Energy,{ALDER},both
Birch Energy,{BIRCH},
Cedar Power,{CEDAR},us
Larch Trading,{LARCH},them
Rowan Gas,{ROWAN},both
"""


def days_ago(count):
    return str(datetime.now(UTC).date() - timedelta(count))


@contextmanager
def office_in(folder, *more, ledger="ledger.db"):
    """The server has `tokens` by role, and its client acts as the user who may mend."""
    users, parties, config = folder / "users.toml", folder / "parties.csv", folder / "uti.toml"
    config.write_text("# Our settings.\nremit_days = 10\n")
    tokens = {role: add_user(users, name, ROLES[role]) for role, name in USERS.items()}
    parties.write_text(_PARTIES)
    options = f"--users={users}", f"--parties={parties}", f"--config={config}", *more
    with serving(f"--ledger={ledger}", *options) as server:
        server.tokens, server.users, server.parties, server.config = tokens, users, parties, config
        server.http.headers["Authorization"] = f"Bearer {tokens['mend']}"
        yield server


def stamped(server, document, **options):
    answer = server.stamp(document, **options)
    assert answer.status_code == 200, answer.text
    return answer.json()


def list_of(*rows):
    """A counterparty's list, with their UTI for each of our trade IDs."""
    return ("uti,receiver_reference\n" + "".join(f"{uti},{id}\n" for uti, id in rows)).encode()


def do_a_mornings_work(server):
    """One item to correct, three to send, two to chase, one to resolve and four to agree."""
    reported = Deal(81, date=days_ago(9))
    stamped(server, reported.err("R-48102", "48102"))
    mending = {"id": "48102", "uti": reported.uti("02"), "reason": "Alder counts it as the second"}
    assert server.http.post("/v1/ledger/set", json=mending).is_success
    for id, price, age in (("48177", 82, 7), ("48391", 83, 0), ("48392", 84, 0)):
        stamped(server, Deal(price, CEDAR, date=days_ago(age)).err(f"R-{id}", id))
    for id, price, age in (("48203", 85, 6), ("48388", 86, 0)):
        report = Deal(price, BIRCH, LARCH, days_ago(age)).err(f"R-{id}", id, sender=BIRCH)
        assert server.stamp(report).json()["findings"][-1]["code"] == "uti-awaited"
    for id, price in (("48150", 87), ("48151", 88), ("48156", 89), ("48160", 90)):
        stamped(server, Deal(price, ROWAN, date=days_ago(8)).err(f"R-{id}", id))
    theirs = list_of((Deal(87, ROWAN, date=days_ago(8)).uti("02"), "48150"))
    assert server.http.post("/v1/agree", params={"party": ROWAN}, content=theirs).is_success
    stamped(server, Deal(91, date=days_ago(8)).err("R-48161", "48161"))


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with office_in(tmp_path_factory.mktemp("office")) as server:
        yield server
