"""What comes out of the backlog and out of other systems' AIPs."""

import hashlib
import json
import uuid
from pathlib import Path

import bagit
import metsrw
from lxml import etree

from amcp.formats.controlfiles.closures import in_words
from tests.support.aip import NS, Aip
from tests.support.inputs_samples import struct_map, write_tree
from tests.support.statements import CLOSED, said_of, stored_by
from tests.support.storage_packages import json_lines, lose_database

AIP = "0a1b2c3d-0000-4000-8000-000000000001"
TWO_ACTS = """<rightsMD ID="rights{}"><mdWrap MDTYPE="PREMIS:RIGHTS"><xmlData><p:rightsStatement>
<p:rightsBasis>Donor</p:rightsBasis>
<p:rightsGranted><p:act>publish</p:act><p:restriction>Disallow</p:restriction></p:rightsGranted>
<p:rightsGranted><p:act>disseminate</p:act><p:restriction>staff only</p:restriction></p:rightsGranted>
</p:rightsStatement></xmlData></mdWrap></rightsMD>"""


def foreign(trial, entries, unlisted=None):
    """Store an AIP with an entry for each (path, use, content, has rights). A path has its last content."""
    sections = groups = pointers = ""
    for number, (path, use, content, has_rights) in enumerate(entries):
        id = f"old-{uuid.UUID(int=number + 10)}"
        sections += f"""<amdSec ID="amd{number}"><techMD ID="tech{number}"><mdWrap MDTYPE="PREMIS:OBJECT">
        <xmlData><p:object><p:objectCharacteristics><p:fixity>
        <p:messageDigestAlgorithm>sha256</p:messageDigestAlgorithm>
        <p:messageDigest>{hashlib.sha256(content.encode()).hexdigest()}</p:messageDigest></p:fixity>
        <p:creatingApplication><p:dateCreatedByApplication>2019-03-06</p:dateCreatedByApplication>
        </p:creatingApplication></p:objectCharacteristics>
        <p:originalName>%transferDirectory%{path.replace("_", " ")}</p:originalName></p:object></xmlData>
        </mdWrap></techMD>{TWO_ACTS.format(number) * has_rights}</amdSec>"""
        groups += f"""<fileGrp USE="{use}"><file ID="{id}" ADMID="amd{number}">
        <FLocat xlink:href="{path}" LOCTYPE="OTHER"/></file></fileGrp>"""
        *folders, _ = path.split("/")
        pointers += "".join(f'<div TYPE="Directory" LABEL="{name}">' for name in folders)
        pointers += f'<fptr FILEID="{id}"/>' + "</div>" * len(folders)
    mets = f"""<mets xmlns="{NS["mets"]}" xmlns:xlink="{NS["xlink"]}" xmlns:p="info:lc/xmlns/premis-v2">
    <metsHdr/>{sections}<fileSec>{groups}</fileSec>
    <structMap TYPE="physical"><div TYPE="Directory" LABEL="old-{AIP}">{pointers}</div></structMap></mets>"""
    files = {path: content for path, _, content, _ in entries} | {f"METS.{AIP}.xml": mets} | (unlisted or {})
    bagit.make_bag(str(write_tree(trial.home / "www/AIPsStore" / f"old-{AIP}", files)))
    assert trial.amcp("storage", "rebuild").returncode == 0


def reingested(trial, kind, metadata):
    folder = write_tree(trial.folder / "added", metadata)
    [trial.unit] = json_lines(trial, "reingest", AIP, "--type", kind, "--metadata", folder)
    aip = Aip(trial.unit["aip"], trial.folder)
    bagit.Bag(str(aip.root)).validate()
    assert set(aip.xpath("//@FILEID")) <= set(aip.sections)
    assert {item.path for item in aip.files} == {p for p in aip.root.glob("data/objects/**/*") if p.is_file()}
    return aip


def test_an_aic_takes_new_metadata_and_its_own_is_not_read_again(trial):
    stale = {"metadata/metadata.csv": "filename,dc.title,Shelf\nobjects,Stale,B-12\n"}
    foreign(trial, [("metadata/METS.members.xml", "metadata", "<a/>", False)], stale)
    aip = reingested(trial, "metadata", {"metadata.csv": "filename,dc.title\nobjects,Collection\n"})
    assert aip.xpath("//mets:dmdSec//*[not(*)]/text()") == ["Collection"]
    retained = sorted(path.name for path in (aip.root / "data/objects/metadata/retained").iterdir())
    assert retained == ["METS.members.xml", "metadata.csv"]


def test_a_path_that_is_listed_twice_keeps_the_rights_of_both_entries(trial):
    foreign(trial, [("objects/a.txt", "original", "old", True), ("objects/a.txt", "original", "new", False)])
    aip = reingested(trial, "metadata", {"notes.txt": "notes"})
    [item] = aip.used_as("original")
    assert (item.path.read_text(), item.uuid[-2:]) == ("new", "0b")
    assert len(said_of(aip)["objects/a.txt"].rights) == 2
    assert trial.warned("objects/a.txt: is listed twice in the METS")


def test_another_systems_dates_folders_and_rights_mean_what_they_meant(trial):
    foreign(trial, [("objects/Box_1/a.txt", "original", "a", True)])
    metadata = {
        "rights.csv": "file,basis,grant_act,grant_restriction\nobjects/Box 1,donor,publish,allow\n",
        "mets_structmap.xml": struct_map('<div><fptr CONTENTIDS="objects/Box 1/a.txt"/></div>'),
    }
    aip = reingested(trial, "full", metadata)
    current = "mets:techMD[@STATUS='current']//premis:dateCreatedByApplication/text()"
    assert aip.used_as("original")[0].amd.xpath(current, namespaces=NS) == ["2019-03-06"]
    rights = said_of(aip)["objects/Box 1/a.txt"].rights
    assert list(map(in_words, rights)) == ["donor: staff only disseminate", "donor: allow publish"]
    assert "objects/Box 1" in said_of(aip, "directory")


def people(item, event_type):
    path = (
        f".//premis:event[premis:eventType='{event_type}']/premis:linkingAgentIdentifier[*='amcp user']/*[2]"
    )
    return [link.text for link in item.amd.xpath(path, namespaces=NS)]


def test_events_name_whoever_began_their_part_of_the_way(trial):
    trial.write("Box 1/a.txt", "a")
    trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/Box 1,Lighthouse\n")
    trial.environment["LOGNAME"] = "ada"
    asks = trial.write("asks.yaml", "approve_transfer: approve\n", under=trial.folder)
    answered = ["assign_uuids_to_directories=no", "generate_transfer_structure=no", "virus_scanning=no"]
    answered += ["select_format_id_tool_transfer=no", "policy_checks_originals=no"]
    assert trial.run("--config", asks, *(f"--set={answer}" for answer in answered)) == 3
    trial.environment["LOGNAME"] = "ben"
    trial.amcp("decide", trial.unit["uuid"], "backlog")
    assert trial.resume()["status"] == "backlog"
    assert [hit["package_type"] for hit in json_lines(trial, "search", "lighthouse")] == ["transfer"]
    trial.environment["LOGNAME"] = "cai"
    item = stored_by(trial, "backlog", "ingest", trial.unit["uuid"]).original("a.txt")
    events = ("ingestion", "placement in backlog", "removal from backlog")
    assert [people(item, event) for event in events] == [["ada"], ["ada", "ben"], ["cai"]]
    lose_database(trial)
    trial.amcp("storage", "rebuild")
    assert [hit["package_type"] for hit in json_lines(trial, "search", "lighthouse")] == ["AIP"]


def test_a_run_has_the_three_agents_of_metsrws_schematron_and_a_watched_directory_no_person(trial):
    trial.write("a.txt", "a")
    trial.write("metadata/rights.csv", "file,basis\na.txt,donor\n")
    aip = trial.stored("--set", "normative_structmap=no")
    is_valid, report = metsrw.schematron_validate(aip.mets, metsrw.AM_SCT_PATH)
    assert is_valid, etree.tostring(report)[-2000:]

    trial.write("watchedDirectories/activeTransfers/standardTransfer/dropped/a.txt", "a", under=trial.home)
    unit = json.loads(trial.amcp("run", "--until-idle", "--config", "automated", "--json").stdout)
    assert set(Aip(unit["aip"], trial.folder).xpath("//premis:agentType/text()")) == {
        "software",
        "organization",
    }


def test_rights_that_only_the_mets_of_a_transfer_in_the_backlog_has(trial):
    trial.write("a.txt", "a")
    trial.write("metadata/rights.csv", CLOSED.format("a.txt"))
    trial.run("--set", "create_sip=backlog")
    [transfer] = json_lines(trial, "backlog", "list")
    Path(transfer["path"], "data/metadata/rights.csv").unlink()
    bagit.Bag(transfer["path"]).save(manifests=True)
    lose_database(trial)
    trial.amcp("storage", "rebuild")
    rights = said_of(stored_by(trial, "backlog", "ingest", trial.unit["uuid"]))["objects/a.txt"].rights
    assert list(map(in_words, rights)) == ["donor: disallow disseminate"]
