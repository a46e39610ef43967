"""A folder of fixtures/faults, whose steps are taken as separate runs."""

import cpml_uti
from tests.helpers.support import FIXTURES

T = {"trade_id_from": "_([0-9]+)@"}


class Fault:
    def __init__(self, name, ledger):
        self.folder, self.ledger = FIXTURES / "faults" / name, ledger
        self.options = {"ledger": ledger, "parties": self.folder / "parties.csv"}

    def stamp(self, *names, **options):
        """Gives the last record."""
        for name in names:
            record = cpml_uti.stamp(self.folder / f"{name}.xml", **self.options | options)
        return (record.records or [record])[0]

    def agree(self, name, party, **options):
        return cpml_uti.agree(self.folder / name, party, **self.options | options)

    def work(self):
        return [one.kind for one in cpml_uti.todo(at="2027-06-01", **self.options)]

    def load_history(self):
        history = self.folder / "history.csv"
        assert self.ledger.import_from(history, parties=self.options["parties"]).ok
