"""A DIP shows neither what was redacted by hand, nor in silence what is closed."""

import re
from pathlib import Path

import bagit
import pytest

from tests.support.statements import CLOSED, reingested, zipped
from tests.support.storage_packages import lose_database

ACCESS = ("--set", "normalize=access")


def shown(trial):
    files = Path(trial.unit["dip"], "objects").iterdir()
    return {path.name[37:]: path.read_bytes() for path in files}


def redacted_deposit(trial):
    trial.write("my statement.txt", "The witness was named here.")
    trial.write("access/my statement.txt", "The witness was [withheld].")
    trial.write("open.txt", "Open")


def test_the_original_replaces_a_hand_made_copy_only_when_asked(trial):
    redacted_deposit(trial)
    trial.write("box.zip", zipped({"letter.txt": "Named here too."}))
    trial.write("manualNormalization/access/box.txt", "A summary.")
    aip = trial.stored(*ACCESS)
    assert set(shown(trial)) == {"my_statement.txt", "open.txt", "box.txt"}
    assert trial.warned("access/my statement.txt", "is not kept in the AIP")
    assert trial.warned("box.zip/letter.txt: is left out of the DIP")
    thumbnails = [path.stem for path in Path(trial.unit["dip"], "thumbnails").iterdir()]
    assert thumbnails == [aip.original("open.txt").uuid]
    [event] = [event for event in aip.original("my statement.txt").events if event[0] == "normalization"]
    assert (event[2], event[3][:31]) == ("manual normalization for access", "objects/access/my statement.txt")

    reingested(trial, "full", *ACCESS)
    assert shown(trial) == {"open.txt": b"Open"}
    assert trial.warned("my statement.txt: is left out of the DIP", "replace_manual_access=yes")
    reingested(trial, "objects", *ACCESS, "--set", "replace_manual_access=yes")
    assert shown(trial)["my_statement.txt"] == b"The witness was named here."
    assert trial.warned("my statement.txt: goes into the DIP as asked")


def test_an_aip_without_the_event_is_known_by_its_transfer_mets(trial):
    redacted_deposit(trial)
    aip = trial.stored()
    event = r"<mets:digiprovMD(?:(?!</mets:digiprovMD>).)*for access.*?</mets:digiprovMD>"
    older, removed = re.subn(event, "", aip.mets_path.read_text(), flags=re.DOTALL)
    assert removed == 1
    aip.mets_path.write_text(older)
    bagit.Bag(str(aip.root)).save(manifests=True)
    lose_database(trial)
    trial.amcp("storage", "rebuild")
    aip = reingested(trial, "objects", *ACCESS)
    assert shown(trial) == {"open.txt": b"Open"}
    assert aip.original("my statement.txt").count("normalization") == 1


def test_a_dip_says_which_of_its_files_are_closed_today(trial):
    for name in ("closed", "expired", "open"):
        trial.write(f"{name}.txt", name)
    trial.write("box.zip", zipped({"inner.txt": "inner"}))
    rows = ["closed.txt,2999", "expired.txt,2001", "box.zip/inner.txt,open"]
    header = "file,grant_end_date,basis,grant_act,grant_restriction,grant_start_date\n"
    trial.write(
        "metadata/rights.csv", header + "".join(f"{row},donor,publish,disallow,1990\n" for row in rows)
    )
    trial.stored(*ACCESS)
    said = [warning for warning in trial.unit["warnings"] if "closed today" in warning]
    assert [warning.partition(":")[0] for warning in said] == [
        "objects/box.zip/inner.txt",
        "objects/closed.txt",
    ]
    assert Path(trial.unit["dip"], "CLOSED.txt").read_text().splitlines()[2:] == said


def test_service_files_and_preservation_copies_made_by_hand_carry_the_rights(trial):
    for name in ("a.txt", "service/a.txt", "manualNormalization/preservation/a.txt"):
        trial.write(name, name)
    trial.write("metadata/rights.csv", CLOSED.format("a.txt"))
    aip = trial.stored()
    assert sorted(item.use for item in aip.files if item.rights) == ["original", "preservation", "service"]


@pytest.mark.parametrize("as_bag", [False, True])
def test_rights_follow_ready_made_copies_out_of_their_folders(trial, as_bag):
    copies = ["access/a.txt", "manualNormalization/access/b.txt", "manualNormalization/preservation/c.txt"]
    for name in ("a.txt", "b.txt", "c.txt", "d.txt", "service/d.txt", *copies):
        written = trial.write(name, name)
    closed = ["access/a.txt", "manualNormalization", "service", "a.txt"]
    rows = "".join(f"objects/{path},donor,publish,disallow\n" for path in closed)
    trial.write("metadata/rights.csv", f"file,basis,grant_act,grant_restriction\n{rows}")
    if as_bag:
        bagit.make_bag(str(written.parents[2]))
    aip = trial.stored(*ACCESS)
    assert sorted(item.use for item in aip.files if item.rights) == ["original", "preservation", "service"]
    lines = Path(trial.unit["dip"], "CLOSED.txt").read_text().splitlines()[2:]
    said = dict(re.findall(r"^\w+/(.*): is closed .* holds it(.*)\.$", "\n".join(lines), re.MULTILINE))
    assert said == {
        "a.txt": " as a copy made by hand",
        "access/a.txt": "",
        "manualNormalization/access/b.txt": "",
        "service/d.txt": " or its original",
    }
    assert trial.warned("line 2: access copies leave the AIP")
