"""How a trade's standing follows what happens to it."""

import pytest

from tests.helpers.builders import ALDER, BIRCH, Deal, box_result, cli
from tests.helpers.firms import Firm, terms

OURS, OTHER = Deal().uti(), f"{ALDER}OTHER1"
STEPS = {
    "share": lambda us: us.share(),
    "same": lambda us: us.take(ALDER, terms() | {"uti": OURS}),
    "other": lambda us: us.take(ALDER, terms() | {"uti": OTHER}),
    "accept": lambda us: us.take(ALDER, terms() | {"uti": OTHER}, accept=True),
    "matched": lambda us: us.stamp(box_result("C1", OURS)),
    "matched-other": lambda us: us.stamp(box_result("C1", OTHER)),
    "matched-bare": lambda us: us.stamp(box_result("C1")),
    "pending": lambda us: us.stamp(box_result("C1", OURS, "PENDING")),
    "set": lambda us: us.mend("set", "C1", OTHER),
    "set-same": lambda us: us.mend("set", "C1", OURS),
    "settle": lambda us: us.stamp(Deal().ecm("C1", OTHER), settle=True),
    "amend": lambda us: us.stamp(Deal(51).ecm("C1", version=2)),
    "void": lambda us: us.mend("void", "C1"),
}
CASES = {
    "": "open",
    "share": "shared",
    "share amend": "shared",
    "share set": "open",
    "matched": "agreed",
    "matched-other": "agreed",
    "matched-bare": "open",
    "pending": "open",
    "same": "agreed",
    "same share": "agreed",
    "same set": "open",
    "same set-same": "agreed",
    "set-same": "open",
    "settle": "open",
    "accept": "agreed",
    "accept other": "agreed",
    "other": "disputed",
    "other share": "disputed",
    "other amend": "disputed",
    "other set-same": "disputed",
    "other same": "agreed",
    "other matched": "agreed",
    "other set": "agreed",
    "same void": "void",
}


@pytest.mark.parametrize(("steps", "standing"), CASES.items())
def test_standing_after(tmp_path, steps, standing):
    us = Firm(tmp_path, BIRCH)
    us.stamp(Deal().ecm("C1"))
    for step in steps.split():
        STEPS[step](us)
    assert us.standings() == {"C1": standing}
    assert standing in cli("ledger", "show", "C1", *us.options).stdout
