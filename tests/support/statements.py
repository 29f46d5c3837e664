"""Taking a deposit by each route, and reading what its AIP then says."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

from amcp.formats.mets.reader import read_statements
from tests.support.aip import Aip

CLOSED = "file,basis,note,grant_act,grant_restriction\n{},donor,Closed,disseminate,disallow\n"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name, (2001, 2, 3, 4, 5, 6)), content)
    return buffer.getvalue()


def stored_by(trial, *command):
    """Run a command that stores an AIP, and return that, checked."""
    done = trial.amcp(*command, "--json")
    trial.unit = json.loads(done.stdout or "{}")
    assert trial.unit.get("status") == "stored", done.stdout + done.stderr
    return Aip(trial.unit["aip"], trial.folder).check()


def reingested(trial, kind, *flags, metadata=None):
    folder = Path(tempfile.mkdtemp(dir=trial.folder))
    added = [f"--metadata={trial.write(name, text, under=folder)}" for name, text in (metadata or {}).items()]
    return stored_by(trial, "reingest", trial.unit["sip_uuid"], "--type", kind, *flags, *added)


def said_of(aip, kind="file", use="original"):
    """The statements in force by delivered name, of the files of one use or of the directories."""
    return {
        said.delivered_name: said
        for record, said in read_statements(aip.mets_path)
        if record.kind == kind and record.file.path and (kind != "file" or record.file.use == use)
    }
