"""A ledger that has gone back in time issues nothing, until its lost events are back."""

import os
import random
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import platformdirs
import pytest

import cpml_uti
from cpml_uti import Ledger, LedgerError
from cpml_uti.ledger import mark
from tests.helpers import remit_records as remit
from tests.helpers.backups import Backup
from tests.helpers.builders import ALDER, CEDAR, Deal, box_result, cancellation, cli, codes
from tests.helpers.histories import History
from tests.helpers.ledger_tools import (
    exported,
    faults,
    fill,
    forget_marks,
    outcomes,
    refused,
    stamped,
    steps,
    tamper,
    utis,
)
from tests.helpers.serving import refusal, serving

DEAL, FOREIGN, WHY = Deal(), CEDAR + "VENUE1", {"reason": "restored"}
OPTIONS = {"parties": remit.PARTIES, "trade_id_from": "CNF_(.*)", "slot_id_from": "REF-(.+)"}
U1, U2, U3 = (DEAL.uti(f"0{number}") for number in "123")


@pytest.fixture
def path(tmp_path):
    Ledger(tmp_path / "ledger.db", create=True).close()
    return tmp_path / "ledger.db"


@pytest.fixture
def restored(ledger, ledger_location):
    """It has A with 01, and has lost B with 02 and a correction of A."""
    fill(ledger, DEAL.ecm("A"))
    backup = Backup(ledger_location)
    fill(ledger, DEAL.ecm("B"))
    ledger.set("A", FOREIGN, reason="by phone")
    backup.restore()
    return backup


def marks(pattern):
    return list(Path(platformdirs.user_state_dir("cpml-uti", False), "ledgers").glob(pattern))


def lose_kept_events():
    for file in marks("*events"):
        file.unlink()


def assert_stopped(ledger, words="has gone back in time"):
    with pytest.raises(LedgerError, match=words):
        fill(ledger, Deal(999).ecm("NEW"))


def test_nothing_is_issued_or_shared_and_the_message_counts(restored, ledger, tmp_path):
    row = cpml_uti.explain(DEAL.ecm("C")).key | {"trade_id": "C"}
    for call in (
        lambda: fill(ledger, DEAL.ecm("C")),
        lambda: fill(restored.location, DEAL.ecm("A")),  # its UTI was replaced
        lambda: fill(ledger, DEAL.ecm("C"), dry_run=True),
        lambda: cpml_uti.generate("efet", row, ledger=ledger, sender=DEAL.seller),
        lambda: list(cpml_uti.share(tmp_path / "lists", ledger=ledger)),
        lambda: cpml_uti.todo(ledger=ledger),  # the work on lost trades would seem done
    ):
        with pytest.raises(LedgerError, match=r"lacks 2 events, .* run `ledger resume`"):
            call()
    report = ledger.check()
    assert (report.ok, report.findings[-1].code, steps(report)[0]) == (
        True,
        "event-missing",
        "ledger resume",
    )


def test_the_command_resumes_and_the_history_keeps_why(restored, ledger, tmp_path):
    where = ("--ledger", restored.location)
    (document := tmp_path / "c.xml").write_bytes(DEAL.ecm("C"))
    assert cli("stamp", document, *where).exit_code == 2
    assert cli("ledger", "resume", *where).exit_code == 2
    result = cli("ledger", "resume", "--reason", "a disk failed", "--account", "anna", *where)
    assert (result.exit_code, "Brought back 1 trade and 2 events." in result.stderr) == (0, True)
    assert U3 in cli("stamp", document, *where).stdout
    assert utis(restored.location) == {"A": FOREIGN, "B": U2, "C": U3}
    (event,) = ledger.events(account="anna")
    assert (event.happened, event.reason, event.trade) == ("resumed", "a disk failed", 0)
    assert "Nothing was changed" in cli("ledger", "resume", "--reason", "again", *where).stderr


def test_the_same_backup_can_be_restored_twice(restored, ledger):
    assert ledger.resume(**WHY).ok
    restored.restore()
    assert_stopped(ledger, "lacks 3 events")
    assert ledger.resume(**WHY).ok
    assert utis(restored.location) == {"A": FOREIGN, "B": U2}


def test_recording_and_importing_work_and_lift_no_stop(restored, ledger):
    fill(ledger, DEAL.ecm("B", U2), DEAL.ecm("C", U3), record_only=True)
    assert ledger.import_from(f"uti,sender,trade_id\n{FOREIGN}2,{ALDER},T9\n".encode()).ok
    assert_stopped(ledger, "lacks 2 events")
    assert (ledger.resume(**WHY).trades, faults(ledger)) == (0, [])
    assert utis(restored.location) == {"A": FOREIGN, "B": U2, "C": U3, "T9": FOREIGN + "2"}


def test_a_damaged_ledger_is_not_resumed(restored, ledger):
    tamper(restored.location, "UPDATE {events} SET key_data = 'other'")
    report = ledger.resume(allow="event-missing", **WHY)
    assert (report.ok, report.run, "event-invalid" in codes(report)) == (False, None, True)
    assert_stopped(ledger)


class TestWhatHappenedMeanwhile:
    def test_a_number_that_another_account_gave_again(self, restored, ledger, stamp):
        fill(ledger, DEAL.ecm("C", U2), record_only=True)
        report = ledger.resume(**WHY)
        assert (report.ok, bool(report.run), codes(report)[0]) == (False, True, "uti-duplicate")
        assert stamp(DEAL.ecm("C")) == refused("uti-duplicate")
        assert stamp(DEAL.ecm("D"))[:2] == ("issued", U3)

    @pytest.mark.parametrize("way_out", ["ledger set", "allow"])
    def test_a_trade_that_got_another_uti(self, restored, ledger, way_out):
        fill(ledger, DEAL.ecm("B", U3), record_only=True)
        report = ledger.resume(**WHY)
        assert (report.ok, report.run, way_out in steps(report)) == (False, None, True)
        assert utis(restored.location) == {"A": U1, "B": U3}
        if way_out == "ledger set":
            ledger.set("B", U2, **WHY)
        assert ledger.resume(allow=["event-missing"] if way_out == "allow" else [], **WHY).ok
        assert utis(restored.location) == {"A": FOREIGN, "B": U3 if way_out == "allow" else U2}


class TestTheMark:
    def test_an_empty_backup_and_a_ledger_that_was_made_anew(self, path):
        backup = Backup(path)
        fill(path, DEAL.ecm("A"))
        backup.restore()
        assert_stopped(path, "lacks 1 event,")
        path.unlink()
        with Ledger(path, create=True) as ledger:
            assert_stopped(ledger)
            assert ledger.resume(**WHY).trades == 1

    def test_deleting_it_as_the_message_says_starts_afresh(self, path):
        backup = Backup(path)
        fill(path, DEAL.ecm("TRIAL-1"), DEAL.ecm("TRIAL-2"))
        backup.restore()
        (file,) = marks("*.mark")
        assert_stopped(path, f"delete .*{file.name}")
        file.unlink()
        fill(path, DEAL.ecm("A"))
        backup.restore()
        with Ledger(path) as ledger:
            ledger.resume(**WHY)
        assert utis(path) == {"A": U1}

    def test_an_old_export_in_a_new_place(self, path, new_location):
        fill(path, DEAL.ecm("A"))
        export = exported(path)
        fill(path, DEAL.ecm("B"))
        with Ledger(new_location(), create=True) as ledger:
            assert ledger.import_from(export).ok
            assert_stopped(ledger, "lacks 1 event that it had as .*ledger.db")
            assert ledger.resume(**WHY).trades == 1
            assert stamped(ledger, DEAL.ecm("C"))[0].uti == U3

    def test_a_move_is_no_restore_even_after_a_trial_on_a_copy(self, path, new_location):
        fill(path, DEAL.ecm("A"))
        fill(shutil.copy(path, f"{path}.trial"), DEAL.ecm("TRIAL"))
        fill(path, DEAL.ecm("B"))
        with Ledger(new_location(), create=True) as ledger:
            assert ledger.import_from(exported(path)).ok
            assert stamped(ledger, DEAL.ecm("C"))[0].uti == U3

    def test_each_account_keeps_what_the_others_added_before_it(self, path, tmp_path, monkeypatch):
        def account(name):
            for variable in ("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
                monkeypatch.setenv(variable, str(tmp_path / name))
            return Ledger(path)

        with account("job") as job, account("service") as service:
            fill(job, Deal(1).ecm("A"))
            fill(service, Deal(2).ecm("B"))
            backup = Backup(path)
            for price, ledger in enumerate((service, job, service), 3):
                fill(ledger, Deal(price).ecm(f"D{price}"))
            backup.restore()
            assert job.resume(**WHY).trades == 2
            assert_stopped(service, "lacks 1 event,")
            assert service.resume(**WHY).trades == 1
            fill(job, Deal(6).ecm("D6"))
        assert sorted(utis(path)) == ["A", "B", "D3", "D4", "D5", "D6"]

    def test_the_kept_events_are_bounded_and_private(self, path, monkeypatch):
        monkeypatch.setattr(mark, "_LOG_BYTES", 2000)
        backup = Backup(path)
        for price in range(1, 21):
            fill(path, Deal(price).ecm(f"D{price}"))
        with Ledger(path) as ledger:
            ledger.set("D1", FOREIGN, **WHY)  # it rests on an event that is not kept
            assert sum(file.stat().st_size for file in marks("*events")) < 6000
            modes = {stat.S_IMODE(file.stat().st_mode) for file in marks("*")}
            assert os.name != "posix" or modes == {0o600}
            backup.restore()
            assert (codes(ledger.resume(**WHY)), utis(path)) == (["event-missing"], {})
            assert 0 < ledger.resume(allow="event-missing", **WHY).trades < 10
        assert (utis(path)["D20"], "D1" in utis(path)) == (Deal(20).uti(), False)

    def test_a_page_that_a_crash_cut_short_is_missed(self, path):
        fill(path, DEAL.ecm("A"))
        backup = Backup(path)
        fill(path, box_result("A", FOREIGN))
        (log,) = marks("*.events")
        log.write_bytes(log.read_bytes()[:-20])
        fill(path, DEAL.ecm("A", version=2), DEAL.ecm("B"))
        backup.restore()
        with Ledger(path) as ledger:
            assert "no copy of 2 of" in ledger.resume(**WHY).findings[0].message
            assert ledger.resume(allow="event-missing", **WHY).ok
        assert utis(path) == {"A": U1, "B": U2}

    def test_a_folder_that_cannot_be_written(self, path, tmp_path, monkeypatch, caplog):
        for variable in ("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            monkeypatch.setenv(variable, str(path / "no folder"))
        with Ledger(path) as ledger:
            fill(ledger, DEAL.ecm("A"))
            backup = Backup(path)
            fill(ledger, DEAL.ecm("B"))
            assert ["cannot be written" in one for one in caplog.messages] == [True]
            backup.restore()
            assert_stopped(ledger)
            assert ledger.resume(allow="event-missing", **WHY).ok
            fill(ledger, Deal(1).ecm("C"))

    def test_the_default_ledger_has_none(self):
        assert cpml_uti.stamp(DEAL.ecm("A", usage="Test")).uti == U1
        assert marks("*") == []


def test_a_restore_under_a_running_service(ledger, ledger_location):
    with serving(f"--ledger={ledger_location}") as server:
        assert server.stamp(DEAL.ecm("A")).json()["uti"] == U1
        backup = Backup(ledger_location)
        assert server.stamp(DEAL.ecm("B")).json()["uti"] == U2
        backup.restore()
        assert server.http.get("/healthz").status_code == 503
        assert refusal(server.stamp(DEAL.ecm("C"))) == (503, "unavailable")
        assert "has gone back in time, as after a restore: it lacks 1 event" in server.log()
        assert refusal(server.http.get("/v1/todo")) == (503, "unavailable")
        assert server.http.get("/v1/ledger/A").is_success
        assert server.http.get("/metrics").is_success
        assert ledger.resume(**WHY).ok
        assert server.http.get("/healthz").is_success
        assert server.stamp(DEAL.ecm("C")).json()["uti"] == U3
        assert "resumed" in [
            one["happened"] for one in server.http.get("/v1/events").json()["events"]
        ]


# Past the limit, the system kills the run as it writes the ledger's file, which is in its commit.
KILLED_IN_ITS_COMMIT = """
import resource, signal, sys
from cpml_uti.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]), int(sys.argv[1])))
main(sys.argv[2:])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
class TestAStaleJournal:
    @pytest.fixture
    def backup(self, path, tmp_path):
        fill(path, *(Deal(price).ecm(f"OLD{price}") for price in range(1, 201)))
        backup = Backup(path)
        fill(path, *(Deal(price).ecm(f"DAY{price}") for price in range(201, 601)))
        (inbox := tmp_path / "in").mkdir()
        for price in range(601, 661):
            (inbox / f"{price}.xml").write_bytes(Deal(price).ecm(f"KILLED{price}"))
        stamping = ("stamp", inbox, "--json", "--jobs", "1", "--ledger", path)
        self.kill = lambda: subprocess.run(
            [sys.executable, "-B", "-c", KILLED_IN_ITS_COMMIT, str(path.stat().st_size), *stamping],
            capture_output=True,
        )
        return backup

    def kill_a_run(self, path):
        killed = self.kill()
        assert (killed.returncode, killed.stdout) == (-signal.SIGXFSZ, b"")
        assert Path(f"{path}-journal").stat().st_size

    def clones(self, path):
        records = stamped(path, *(Deal(price).ecm(f"CLONE{price}") for price in range(1, 601, 3)))
        return [record.running_number for record in records]

    def test_on_its_own_file_it_stops_nothing(self, path, backup):
        self.kill_a_run(path)
        assert self.clones(path) == ["02"] * 200

    @pytest.mark.parametrize("has_mark", [True, False])
    def test_on_a_backup_it_stops_the_ledger(self, path, backup, has_mark):
        self.kill_a_run(path)
        if not has_mark:
            forget_marks()
        backup.restore()
        for _ in range(2):
            assert_stopped(path, "applied the journal")
        with Ledger(path) as ledger:
            assert not ledger.resume(allow="event-missing", **WHY).ok
            backup.restore()
            assert_stopped(ledger, "ledger resume")
            assert ledger.resume(**WHY).trades == (400 if has_mark else 0)
        assert self.clones(path)[: 200 if has_mark else 67] == ["02"] * (200 if has_mark else 67)

    def test_a_program_that_has_the_ledger_open_does_not_apply_it(self, path, backup):
        with Ledger(path) as ledger:
            self.kill_a_run(path)
            backup.restore()
            assert_stopped(ledger, "replaced by another file")
        assert_stopped(path, "applied the journal")


@pytest.mark.parametrize("seed", range(6))
def test_a_restore_at_any_moment_of_any_history(seed, ledger, ledger_location, tmp_path):
    chance, history = random.Random(seed), History(ledger, tmp_path, seed)
    for _ in range(2):
        for _ in range(chance.randrange(15)):
            history.step()
        backup, count = Backup(ledger_location), len(list(ledger.events()))
        for _ in range(chance.randrange(15)):
            history.step()
        while len(events := list(ledger.events())) == count:
            history.step()
        trades = list(ledger.trades())
        backup.restore()
        assert_stopped(ledger, f"lacks {len(events) - count} event")
        assert ledger.resume(**WHY).events == len(events) - count
        assert (list(ledger.trades()), list(ledger.events())[:-1]) == (trades, events)


class Office:
    """Seeded days through a drop folder, with all that a firm would still have of them."""

    def __init__(self, ledger, folder, seed):
        self.ledger, self.folder, self.random = ledger, folder, random.Random(seed)
        self.deals, self.reports, self.by_hand, self.count = {}, {}, [], 0

    def drop(self, document, kind):
        self.count += 1
        (inbox := self.folder / "inbox").mkdir(exist_ok=True)
        (inbox / f"{self.count:03}-{kind}.xml").write_bytes(document)
        places = {name: self.folder / name for name in ("out", "done")}
        records = list(cpml_uti.stamp_all(inbox, ledger=self.ledger, **places, **OPTIONS))
        assert all(record.ok for record in records), records
        return records

    def step(self):
        choose, id = self.random.choice, f"T{self.count}"
        kind = choose(
            ["new", "remit"] * 2 + ["modify", "report", "amend", "match", "set", "cancel"]
        )
        if kind == "remit" or (kind == "modify" and not self.reports):
            new = {f"{id}-{n}": remit.Report(price=choose("12")) for n in range(choose((1, 3)))}
            self.reports |= new
            self.drop(remit.table1(*(one.but(slot=f"REF-{n}") for n, one in new.items())), "remit")
        elif kind == "modify":
            self.drop(self.modification(choose(sorted(self.reports))), "remit")
        elif kind == "new" or not self.deals:
            self.deals[id] = Deal(choose((1, 2)))
            self.drop(self.deals[id].ecm(f"CNF_{id}"), "cpml")
        else:
            self.change(kind, choose(sorted(self.deals)), f"{CEDAR}X{self.count}")

    def modification(self, id):
        change = {"action": "M", "price": str(100 + self.count), "time": "2026-03-04T09:00:00Z"}
        return remit.table1(self.reports[id].but(slot=f"REF-{id}", **change))

    def change(self, kind, id, uti):
        deal, name = self.deals[id], f"CNF_{id}"
        if kind == "report":
            self.drop(deal.err(f"R{self.count}", id), "cpml")
        elif kind == "amend":
            self.drop(Deal(100 + self.count).ecm(name, version=1 + self.count), "cpml")
        elif kind == "match" and id not in dict(self.by_hand):
            self.drop(box_result(name, uti, time=f"10:{self.count:02}:00"), "cpml")
            del self.deals[id]
        elif kind == "cancel":
            self.drop(cancellation(f"X{self.count}", name), "cpml")
            del self.deals[id]
        else:
            self.count += 1
            self.by_hand.append((id, uti))
            assert self.ledger.set(id, uti, reason="by phone").ok

    def recover(self):
        """As docs/ledger-operations.md says. It goes over more days than were lost."""
        options = OPTIONS | {"ledger": self.ledger}
        allow = ["uti-replaced", "uti-form", "trade-cancelled"]
        list(cpml_uti.stamp_all(self.folder / "out", record_only=True, allow=allow, **options))
        for id, uti in self.by_hand:
            assert self.ledger.set(id, uti, reason="by phone").ok
        assert self.ledger.resume(allow="event-missing", **WHY).ok
        originals = sorted((self.folder / "done").glob("*-remit.xml"))
        assert {one.status for one in cpml_uti.stamp_all(originals, **options)} <= {"reused"}

    def trades(self):
        return {one.trade_id: (one.uti, one.cancelled) for one in self.ledger.trades()}


@pytest.mark.parametrize("lost", ["nothing", "the kept events", "the host"])
@pytest.mark.parametrize("seed", range(3))
def test_recovery_from_documents(seed, lost, ledger, ledger_location, tmp_path):
    office = Office(ledger, tmp_path, seed)
    for _ in range(office.random.randrange(12)):
        office.step()
    backup = Backup(ledger_location)
    for _ in range(25):
        office.step()
    before = office.trades()
    backup.restore()
    if lost == "the host":
        forget_marks()
    elif lost == "the kept events":
        lose_kept_events()
        assert codes(ledger.resume(**WHY))[-1] == "event-missing"
        assert_stopped(ledger)
    with Ledger(ledger_location) as office.ledger:
        office.recover()
        assert (office.trades(), faults(ledger)) == (before, [])
        for id in office.reports:
            assert office.drop(office.modification(id), "remit")[0].uti == before[id][0]
        (clone,) = office.drop(Deal(1).ecm("CNF_CLONE"), "cpml")
        assert len(ledger.show(clone.uti)) == 1


class TestARemitTradeThatWasRecordedFromItsStampedFile:
    REPORT = remit.Report()
    FIRST, SECOND, THIRD = (remit.Report().uti(f"00{number}") for number in "123")

    def stamp(self, ledger, *slots, record_only=False, **changes):
        file = remit.table1(*(self.REPORT.but(slot=slot, **changes) for slot in slots))
        options = OPTIONS | {"ledger": ledger, "record_only": record_only}
        return list(cpml_uti.stamp_all([file], **options))

    def test_a_modification_waits_for_its_original(self, ledger):
        self.stamp(ledger, self.FIRST, record_only=True)
        (early,) = self.stamp(ledger, "REF-7", action="M")
        assert (codes(early), "original new record" in early.findings[0].message) == (
            ["unknown-trade"],
            True,
        )
        assert outcomes(self.stamp(ledger, "REF-7")) == [("reused", self.FIRST)]
        assert outcomes(self.stamp(ledger, "REF-7", action="M")) == [("reused", self.FIRST)]
        assert self.stamp(ledger, "REF-8")[0].uti == self.SECOND

    @pytest.mark.parametrize(
        ("original", "sent"),
        [
            (("REF-7", FIRST), (SECOND, FIRST)),
            ((FIRST, "REF-7"), (FIRST, SECOND)),
            (("", "REF-7", "REF-8"), (FIRST, SECOND, THIRD)),
        ],
    )
    def test_clones_keep_their_places(self, ledger, original, sent):
        self.stamp(ledger, *sent, record_only=True)
        file = remit.table1(*(self.REPORT.but(slot=slot) for slot in original))
        records = cpml_uti.stamp_all([file], ledger=ledger, if_unsure="same", **OPTIONS)
        assert tuple(record.uti for record in records) == sent

    def test_another_time_other_terms_or_another_issuers_uti_is_another_trade(self, ledger):
        self.stamp(ledger, self.FIRST, record_only=True)
        assert self.stamp(ledger, "REF-7", time="2026-03-02T10:16:00Z")[0].uti == self.SECOND
        assert self.stamp(ledger, "REF-8", price="100", quantity="20")[0].status == "issued"
        self.stamp(ledger, FOREIGN, price="60")
        assert self.stamp(ledger, "REF-9", price="60")[0].status == "issued"
