"""The commands that the sweep interrupts: how each is set up and taken up again, and what it must leave."""

import io
import json
import random
import re
import shutil
import zipfile
from pathlib import Path

from PIL import Image

from tests.support.aip import Aip
from tests.support.storage_packages import json_lines

SEED = 1921

# A UUID: as it is, as a store's or an OCFL object's folders, or cut short in an unpacked package's name.
_UUID = re.compile(
    r"(/[0-9a-f]{3}){3}/\S*?[0-9a-f]{12}(?=/)|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(/[0-9a-f]{4}){8}"
    r"|(?<=\.zip-)[0-9a-f]{8}"
)
_ALWAYS_THERE = re.compile(r"logs/|amcp\.sqlite3|pipeline\.uuid")


def _masked(text):
    return _UUID.sub("*", str(text))


def _files_of(aip):
    return sorted(
        (
            item.use,
            _masked(item.path.relative_to(aip.root)),
            item.digest if item.use in ("original", "preservation") else "",
            item.description,
            sorted(event[:2] for event in item.events),
        )
        for item in aip.files
    )


def _leftovers(trial):
    return [
        path for name in ("tmp", "currentlyProcessing", "failed") for path in (trial.home / name).iterdir()
    ]


class Deposit:
    """A transfer that is renamed, extracted, normalized, compressed and stored in the home, with a DIP."""

    only_near_stores = False
    flags = ("--set", "compression_algo=tar-gzip", "--set", "normalize=preservation-and-access")

    def __init__(self, trial, stores):
        self.trial = trial
        chance = random.Random(SEED)
        Image.frombytes("RGB", (8, 8), chance.randbytes(192)).save(trial.source / "pläte.bmp")
        trial.write("Box 1/a b.txt", "first\n")
        trial.write("Box 1/a_b.txt", "second\n")
        trial.write("Thumbs.db", "cache")
        trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/Box 1/a b.txt,First\n")
        package = io.BytesIO()
        with zipfile.ZipFile(package, "w") as archive:
            archive.writestr(zipfile.ZipInfo("in side.txt"), "packed\n")
        trial.write("box.zip", package.getvalue())
        self.command = ("run", trial.source, *self.flags)

    def check_claims(self):
        """Before anything is taken up again, no package may be damaged or missing."""
        done = self.trial.amcp("verify", "--json")
        reports = [json.loads(line) for line in done.stdout.splitlines()]
        assert [report for report in reports if report["intact"] is False] == []

    def take_up(self, was_at_its_end):
        """The same command again would be a new deposit if the first had been reported."""
        self.trial.amcp(*(("run", "--until-idle") if was_at_its_end else self.command))

    def outcome(self):
        """All that must be the same as after an undisturbed run."""
        trial = self.trial
        [unit] = trial.units()
        assert unit["status"] == "stored", unit
        aip = trial.checked(unit)
        assert "preservation" in {item.use for item in aip.files} and not _leftovers(trial)
        paths = (path.relative_to(trial.home) for path in trial.home.rglob("*") if path.is_file())
        logs = [path for path in (aip.root / "data/logs").rglob("*") if path.is_file()]
        return {
            "files": _files_of(aip),
            "logs": sorted(
                (_masked(path.relative_to(aip.root)), path.read_bytes().count(b"\n")) for path in logs
            ),
            "jobs": [(job["link"], job["status"], job["tasks"]) for job in trial.jobs(unit)],
            "warnings": sorted(_masked(text.replace(str(trial.folder), "")) for text in unit["warnings"]),
            "home": sorted(_masked(path) for path in paths if not _ALWAYS_THERE.match(str(path))),
        }


class Dropped(Deposit):
    """The same transfer in a watched directory, so that amcp has the only copy. Its zip is deleted."""

    def __init__(self, trial, stores):
        super().__init__(trial, stores)
        shutil.copytree(
            trial.source, trial.home / "watchedDirectories/activeTransfers/standardTransfer/deposit"
        )
        (trial.source / "box.zip").unlink()
        flags = ("--config", "automated", "--set", "delete_packages=yes", *self.flags)
        self.command = ("run", "--until-idle", *flags)

    def take_up(self, was_at_its_end):
        self.trial.amcp(*self.command)


class _InStores(Deposit):
    """One small package, with a replica."""

    only_near_stores = True
    flags = ()

    def __init__(self, trial, stores, kind):
        self.trial, self.stores, self.kind = trial, stores, kind
        self.aips, self.mirror = stores.with_replica(kind, "folder")
        trial.write("a.txt", "first\n")
        trial.write("b.txt", "second\n")
        self.command = self.prepare()
        self._units_before = len(trial.units())

    def take_up(self, was_at_its_end):
        if len(self.trial.units()) == self._units_before:
            self.trial.amcp(*self.command)
        else:
            self.trial.amcp("run", "--until-idle")

    def outcome(self):
        rows = json_lines(self.trial, "storage", "list", "--all")
        fields = ("type", "version", "status", "location", "files")
        assert {report["intact"] for report in json_lines(self.trial, "verify")} <= {True}
        assert not _leftovers(self.trial)
        found = {
            "packages": sorted([*(row[name] for name in fields), bool(row["replica_of"])] for row in rows),
            "units": [unit["status"] for unit in self.trial.units()],
        }
        if any((row["type"], row["status"]) == ("AIP", "stored") for row in rows):
            found["files"] = _files_of(
                Aip(self.stores.get("deposit"), self.trial.folder).check(self.trial.source)
            )
        for name, store in self.stores.named.items():
            found[name] = sorted(_masked(f"/{key}") for key in store.listing())
        return found


class Storing(_InStores):
    def prepare(self):
        return ("run", self.trial.source, "--set", "compression_algo=tar-gzip")


class IntoBacklog(_InStores):
    def prepare(self):
        self.stores.add("backlog", self.kind, "backlog")
        return ("run", self.trial.source, "--set", "create_sip=backlog")


class OutOfBacklog(IntoBacklog):
    def prepare(self):
        assert self.trial.amcp(*super().prepare()).returncode == 0
        return ("backlog", "ingest", "deposit", "--set", "compression_algo=tar-gzip")


class Reingest(_InStores):
    def prepare(self):
        packed = ("--set", "compression_algo=tar-gzip") * (self.aips.layout == "quad")
        assert self.trial.run(*packed) == 0
        titles = self.trial.write(
            "metadata.csv", "filename,dc.title\nobjects/a.txt,A", under=self.trial.folder
        )
        return ("reingest", "deposit", "--type", "metadata", "--metadata", titles, *packed)


class Replication(_InStores):
    def prepare(self):
        self.stores.configure("aips", self.aips)
        assert self.trial.run() == 0
        self.stores.add("offsite", self.kind, "replica")
        self.stores.configure("aips", self.aips, replicas=["offsite"])
        return ("storage", "replicate")


class Deletion(Reingest):
    """Of both versions, and of their replicas."""

    def prepare(self):
        assert self.trial.amcp(*super().prepare()).returncode == 0
        assert self.trial.amcp("storage", "request-deletion", "deposit", "--reason", "Test").returncode == 0
        return ("storage", "approve-deletion", "deposit")

    def check_claims(self):
        if any(row["status"] == "deleted" for row in json_lines(self.trial, "storage", "list", "--all")):
            assert self.aips.holds_only_its_own_files() and self.mirror.holds_only_its_own_files()


class Repair(_InStores):
    """Of two copies that are damaged in different places."""

    def prepare(self):
        assert self.trial.run() == 0
        self._damaged = {self.aips.spoil("/a.txt"), self.mirror.spoil("/b.txt")}
        self.mirror.remove(self.mirror.key("/bag-info.txt"))
        return ("verify", "--repair")

    def check_claims(self):
        assert self.aips.read(self.aips.key("/b.txt")) == b"second\n"
        assert self.mirror.read(self.mirror.key("/a.txt")) == b"first\n"

    def outcome(self):
        aside = {path.read_bytes() for path in Path(self.trial.home, "damaged").rglob("*") if path.is_file()}
        assert self._damaged <= aside
        return super().outcome()


IN_STORES = (Storing, IntoBacklog, OutOfBacklog, Reingest, Replication, Deletion, Repair)
