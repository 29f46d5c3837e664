"""Rights reach what is unpacked and derived, and end only when someone says so."""

import re

import bagit
import pytest
from PIL import Image

from amcp.formats.controlfiles.closures import in_words, is_closed
from tests.support.aip import NS
from tests.support.statements import CLOSED, reingested, said_of, zipped
from tests.support.storage_packages import json_lines, lose_database

HEADER = "file,basis,jurisdiction,citation,note,grant_act,grant_restriction,withdraw\n"


def words(aip, name):
    return sorted(map(in_words, said_of(aip)[f"objects/{name}"].rights))


@pytest.mark.parametrize("delete", ["no", "yes"])
def test_what_a_reingest_first_unpacks_and_derives_is_closed_too(trial, delete):
    Image.new("RGB", (4, 4)).save(plate := trial.folder / "plate.bmp")
    trial.write("my box.zip", zipped({"a b/plate.bmp": plate.read_bytes(), "in.zip": zipped({"c.txt": "c"})}))
    trial.write("open.txt", "open")
    trial.write("metadata/rights.csv", CLOSED.format("my box.zip"))
    trial.write("metadata/metadata.csv", "filename,dc.title\nmy box.zip,Letters\n")
    trial.stored("--set", "extract_packages=no")
    aip = reingested(trial, "full", "--set", f"delete_packages={delete}")
    assert [name for name, said in said_of(aip).items() if not is_closed(said.rights)] == ["objects/open.txt"]
    assert "objects/my box.zip/in.zip/c.txt" in said_of(aip)
    [copy] = said_of(aip, use="preservation").values()
    assert is_closed(copy.rights)
    assert not any(said.rights for said in said_of(aip, use="metadata").values())
    folders = said_of(aip, "directory")
    assert "objects/my box.zip/a b" in folders
    assert (folders | said_of(aip))["objects/my box.zip"].description.dublin_core == [("dc:title", "Letters")]


def test_a_statement_ends_only_by_its_like_or_by_a_withdrawal(trial):
    for name in "abc":
        trial.write(f"{name}.txt", name)
    trial.write("box.zip", zipped({"d.txt": "d", "e.txt": "e"}))
    trial.write("metadata/rights.csv", HEADER + "objects,statute,Canada,Privacy Act,,disseminate,disallow,\n")
    trial.stored()
    rows = [
        "a.txt,statute,Canada,Open Records Act,,disseminate,allow,",
        "a.txt,statute,Canada,Privacy Act,Reviewed,,,",
        "b.txt,statute,Canada,privacy act,,Disseminate,allow,",
        "box.zip/d.txt,statute,,Privacy Act,,disseminate,,yes",
        "c.txt,statute,,Piracy Act,,disseminate,,yes",
    ]
    aip = reingested(trial, "metadata", metadata={"rights.csv": HEADER + "\n".join(rows)})
    closed = {name for name, said in said_of(aip).items() if is_closed(said.rights)}
    assert closed == {f"objects/{name}" for name in ("a.txt", "c.txt", "box.zip", "box.zip/e.txt")}
    assert len(words(aip, "a.txt")) == 3
    assert trial.warned("objects/a.txt: stays closed by", "Privacy Act")
    assert trial.warned("objects/b.txt", "disallow disseminate", "is replaced by", "allow Disseminate")
    assert trial.warned("objects/box.zip/d.txt", "is withdrawn")
    assert trial.warned("rights.csv, line 6: withdraws nothing")
    changed = [item.path.name for item in aip.used_as("original") if item.count("metadata modification")]
    assert sorted(changed) == ["b.txt", "d.txt"]
    assert aip.original("d.txt").amd.xpath("mets:rightsMD/@STATUS", namespaces=NS) == ["superseded"]

    # The member does not get back from its package what was withdrawn for it.
    assert said_of(reingested(trial, "full")) == said_of(aip)
    assert not trial.warned("rights statement")


@pytest.mark.parametrize("kind", ["metadata", "full"])
def test_closing_a_file_names_the_dip_that_was_stored_while_it_was_open(trial, kind):
    for name in "ab":
        trial.write(f"{name}.txt", name)
    trial.write("metadata/rights.csv", CLOSED.format("b.txt"))
    trial.stored("--set", "normalize=access", "--set", "store_dip=store")
    [dip] = [each for each in json_lines(trial, "storage", "list") if each["type"] == "DIP"]
    reingested(trial, kind, metadata={"rights.csv": HEADER + "objects,donor,,,Deed,publish,disallow,"})
    assert trial.warned("objects/a.txt: is closed from now on", dip["uuid"])
    assert not trial.warned("objects/b.txt: is closed from now on")


def test_what_is_emptied_or_left_out_of_a_description_is_said(trial):
    for name in "abcd":
        trial.write(f"{name}.txt", name)
    rows = "".join(f"{name}.txt,Title,Ships,B-12\n" for name in "abcd")
    trial.write("metadata/metadata.csv", f"filename,dc.title,dc.subject,Shelf\n{rows}")
    trial.write("metadata/file_labels.csv", "a.txt,Label\n")
    trial.stored()
    metadata = {
        "metadata.csv": "filename,dc.title,dc.subject,Shelf\na.txt,,,\nb.txt,Title,Ships,\n",
        "metadata.json": '[{"filename": "c.txt", "dc.title": "New"}]',
        "file_labels.csv": "a.txt,\n",
    }
    said = said_of(reingested(trial, "metadata", metadata=metadata))
    whole = [("dc:title", "Title"), ("dc:subject", "Ships")]
    assert [said[f"objects/{name}.txt"].description for name in "abcd"] == [
        None,
        (whole, []),
        ([("dc:title", "New")], [("shelf", "B-12")]),
        (whole, [("shelf", "B-12")]),
    ]
    assert said["objects/a.txt"].label == ""
    assert trial.warned("a.txt: no longer has its earlier Dublin Core")
    assert trial.warned("c.txt: no longer has its earlier dc:subject")
    assert trial.warned("c.txt: keeps its earlier shelf")
    assert not trial.warned("d.txt")


@pytest.mark.parametrize("unpacked_before", ["yes", "no"])
def test_a_withdrawal_lasts_for_a_member_that_had_no_statement_of_its_own(trial, unpacked_before):
    trial.write("box.zip", zipped({"d.txt": "d", "e.txt": "e"}))
    trial.write("metadata/rights.csv", CLOSED.format("box.zip"))
    aip = trial.stored("--set", f"extract_packages={unpacked_before}")
    if unpacked_before == "yes":  # as release 0.1.0 left it, with rights for the archive file alone
        text, section = aip.mets_path.read_text(), r'<mets:rightsMD ID="rightsMD_[23]".*?</mets:rightsMD>'
        aip.mets_path.write_text(re.sub(section, "", text, flags=re.DOTALL))
        assert [name for name, said in said_of(aip).items() if said.rights] == ["objects/box.zip"]
        bagit.Bag(str(aip.root)).save(manifests=True)
        lose_database(trial)
        trial.amcp("storage", "rebuild")
    reingested(trial, "full", metadata={"rights.csv": HEADER + "box.zip/d.txt,donor,,,,disseminate,,yes"})
    assert trial.warned("objects/box.zip/d.txt", "is withdrawn")
    said = said_of(reingested(trial, "metadata"))
    assert [name for name in said if not is_closed(said[name].rights)] == ["objects/box.zip/d.txt"]


def test_a_row_about_a_member_that_stays_packed_fails_with_the_reason(trial):
    source = trial.write("box.zip", zipped({"d.txt": "d"})).parent
    trial.write("metadata/rights.csv", CLOSED.format("box.zip/d.txt"))
    done = trial.amcp("run", str(source), "--set", "extract_packages=no", "--json")
    assert "line 2: box.zip/d.txt matches no file in the transfer; a member counts only" in done.stdout
