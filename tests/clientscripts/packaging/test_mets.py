import json
import os
from urllib.parse import unquote_to_bytes

import metsrw
import pytest
from lxml import etree

from amcp.formats.mets.reader import read_descriptions, read_mets
from amcp.resources import WORKFLOWS
from tests.support.aip import NS, Aip, _schema, assert_valid
from tests.support.packaging_steps import log
from tests.support.trial import Trial

LATIN_1 = os.fsdecode(b"Ren\xe9e.txt")
NAMES = [LATIN_1, "Ren\\xe9e.txt", "bell\x07.txt", "two\r\nlines\t.txt", "<a href='x'>&amp;\".txt", "\uffff"]
NORMATIVE = "//mets:structMap[@LABEL='Normative Directory Structure']"

FILES = {
    "objects/Box 1/a.txt": "a",
    "objects/Box 1.txt": "sorts between the directory and its files",
    "objects/b.txt": "b",
    **{f"objects/names/{name}": str(number) for number, name in enumerate(NAMES)},
    "metadata/metadata.csv": (
        "filename,dc.title,dcterms.spatial,Shelf Mark\n"
        "objects,Harbour <1931> & after,,\nobjects/Box 1,First box,,\nobjects/b.txt,B,Oban,B-12\n"
    ),
    "metadata/rights.csv": (
        "file,basis,status,jurisdiction,determination_date,terms,citation,start_date,end_date,note,"
        "doc_id_type,doc_id_value,doc_id_role,grant_act,grant_restriction,grant_start_date,grant_note\n"
        "objects/b.txt,copyright,copyrighted,ca,2001,,,2001-02-03,open,n,t,v,r,publish,allow,2001,g\n"
        "objects/b.txt,license,,,,CC0,,2001-02-03,,n,t,v,r,delete,disallow,2001-02-03,g\n"
        "objects/b.txt,statute,,ca,2001-02-03,,Act 1,2001-02-03,,n,t,v,r,,,,\n"
        "objects/Box 1,donor,,,,,,2001-02-03,,n,t,v,r,,,,\n"
    ),
    "metadata/identifiers.json": json.dumps(
        [
            {"file": path, "identifiers": [{"identifierType": "ARK", "identifier": f"ark:/1/{path}"}]}
            for path in ("", "objects/Box 1", "objects/b.txt")
        ]
    ),
    "metadata/file_labels.csv": 'b.txt,"The ""B"" & co"\n',
    "metadata/source-metadata.csv": "filename,metadata,type\nobjects/Box 1/a.txt,mods.xml,MODS\n",
    "metadata/mods.xml": '<mods xmlns="http://www.loc.gov/mods/v3"><note>From the catalogue</note></mods>',
    "metadata/sourceMD/disk.xml": "<disk/>",
    "metadata/mets_structmap.xml": (
        f'<mets xmlns="{NS["mets"]}"><structMap TYPE="logical" ID="structMap_1" LABEL="Book"><div>'
        '<fptr CONTENTIDS="objects/b.txt"/></div></structMap></mets>'
    ),
}


@pytest.fixture(scope="module")
def aip(tmp_path_factory):
    trial = Trial(tmp_path_factory.mktemp("described"))
    trial.source = trial.source.rename(trial.folder / os.fsdecode(b"Tides & <caf\xe9>"))
    for name, content in FILES.items():
        trial.write(name, content)
    (trial.source / "objects/hollow/nothing here").mkdir(parents=True)
    os.utime(trial.source / "objects/b.txt", (-86400, -86400))
    return trial.stored("--accession", "2024 <7>", "--set", "assign_uuids_to_directories=yes")


@pytest.fixture(scope="module")
def transfer_mets(aip):
    return next(aip.root.glob("data/objects/submissionDocumentation/*/METS.xml"))


def texts(element, path):
    return element.xpath(f"{path}/text()", namespaces=NS)


def described_by(aip, label, path):
    [ids] = aip.xpath(f"//mets:structMap[@TYPE='physical']//mets:div[@LABEL='{label}']/@DMDID")
    return [text for id in ids.split() for text in texts(aip.sections[id], path)]


def test_both_documents_are_valid_with_their_premis(aip, transfer_mets, shared):
    assert_valid(aip.mets)
    assert_valid(etree.parse(transfer_mets))


@pytest.mark.parametrize("has_premis_schema", [True, False])
def test_the_mets_schema_is_applied_on_any_machine(aip, monkeypatch, request, has_premis_schema):
    if has_premis_schema:
        request.getfixturevalue("shared")
    else:
        monkeypatch.setattr("tests.support.aip.PREMIS_SCHEMA", aip.root / "absent")
        monkeypatch.setattr("tests.support.aip._schema", _schema.__wrapped__)
    assert_valid(aip.mets)
    broken = etree.parse(aip.mets_path)
    broken.find(".//mets:FLocat", NS).set("LOCTYPE", "SHELF")
    with pytest.raises(etree.DocumentInvalid, match="SHELF"):
        assert_valid(broken)


def test_every_delivered_name_can_be_recovered(aip):
    recovered = {}
    for item in aip.used_as("original"):
        name = item.amd.find(".//premis:originalName", NS)
        exact = unquote_to_bytes(name.get("simpleLink")) if name.get("simpleLink") else name.text.encode()
        recovered[os.fsdecode(exact).removeprefix("%transferDirectory%")] = item.path.read_text()
    assert recovered == {name: text for name, text in FILES.items() if name.startswith("objects/")}
    [exact] = aip.xpath("//premis:significantProperties[contains(*[1], 'percent-encoded')]/*[2]/text()")
    assert unquote_to_bytes(exact) == b"Tides & <caf\xe9>"


def test_modification_time(aip):
    item = aip.original("b.txt")
    assert item.path.stat().st_mtime == -86400
    assert texts(item.amd, ".//premis:dateCreatedByApplication") == ["1969-12-31T00:00:00Z"]


def test_descriptions(aip):
    assert aip.original("b.txt").description == [("title", "B"), ("spatial", "Oban"), ("shelf_mark", "B-12")]
    assert aip.original("a.txt").description == [("note", "From the catalogue")]
    assert aip.original("a.txt").dmd[0][0].get("OTHERMDTYPE") == "MODS"
    title = ".//*[local-name()='title']"
    assert described_by(aip, "objects", title) == ["Harbour <1931> & after"]
    assert described_by(aip, "Box_1", title) == ["First box"]


def test_identifiers(aip):
    value = ".//premis:objectIdentifierValue"
    assert described_by(aip, aip.root.name, value) == [aip.root.name[-36:], "ark:/1/"]
    assert described_by(aip, "Box_1", value)[1:] == ["ark:/1/objects/Box 1"]
    assert described_by(aip, "Box_1", ".//premis:originalName") == ["%transferDirectory%objects/Box 1/"]
    item = aip.original("b.txt")
    assert texts(item.amd, value) == [item.uuid, "ark:/1/objects/b.txt"]


def test_rights(aip):
    item = aip.original("b.txt")
    assert item.rights == ["Copyright", "License", "Statute"]
    assert texts(item.amd, ".//premis:copyrightApplicableDates/*") == ["2001-02-03", "OPEN"]
    assert texts(item.amd, ".//premis:rightsGranted[premis:termOfGrant]/premis:act") == ["publish"]
    assert texts(item.amd, ".//premis:rightsGranted[premis:termOfRestriction]/premis:act") == ["delete"]
    assert len(set(texts(item.amd, ".//premis:rightsStatementIdentifierValue"))) == 3
    assert texts(aip.original("a.txt").amd, ".//premis:otherRightsBasis") == ["Donor"]
    assert aip.original("Box 1.txt").rights == []


def test_structure(aip):
    for pointer in aip.xpath("//mets:structMap[@TYPE='physical']//mets:fptr"):
        directories = pointer.xpath("ancestor::mets:div[@TYPE='Directory']/@LABEL", namespaces=NS)
        href = aip.sections[pointer.get("FILEID")][0].get(f"{{{NS['xlink']}}}href")
        assert directories[1:] == href.split("/")[:-1]
    file_id = f"file-{aip.original('b.txt').uuid}"
    assert aip.xpath("""//mets:div[@LABEL='The "B" & co']/mets:fptr/@FILEID""") == [file_id]
    assert aip.xpath("//mets:structMap[@LABEL='Book']//@FILEID") == [file_id]
    [admid] = aip.xpath("//mets:structMap[@TYPE='physical']//mets:div[@LABEL='objects']/@ADMID")
    assert aip.sections[admid].xpath("mets:sourceMD/*/@xlink:href", namespaces=NS)[0].endswith("/disk.xml")


def test_empty_directories_are_documented_but_not_bagged(aip):
    assert aip.xpath(f"{NORMATIVE}//mets:div[@LABEL='hollow']/mets:div/@LABEL") == ["nothing_here"]
    assert len(aip.xpath("//mets:div[@LABEL='hollow']")) == 1
    assert "%transferDirectory%objects/hollow/nothing here/" in aip.xpath("//premis:originalName/text()")
    assert not (aip.root / "data/objects/hollow").exists()


def test_transfer_mets(aip, transfer_mets):
    document = metsrw.METSDocument.fromfile(str(transfer_mets))
    assert transfer_mets.parent.name.endswith(document.objid)
    assert [found.text for found in document.alternate_ids] == ["2024 <7>"]
    listed = {entry.file_uuid: entry.checksum for entry in document.all_files() if entry.type == "Item"}
    assert listed == {item.uuid: item.digest for item in aip.used_as("original")}


def test_readme_shows_the_name_as_text(aip):
    page = etree.parse(aip.root / "data/README.html", etree.HTMLParser())
    assert page.findtext(".//h1") == "Tides & <caf\\xe9>"


def test_reader_gives_back_what_was_written(aip, transfer_mets):
    package, *records = read_mets(aip.mets_path)
    assert (package.file.uuid, package.description) == (
        aip.root.name[-36:],
        [("title", "Harbour <1931> & after")],
    )
    files = {record.file.uuid: record for record in records if record.kind == "file"}
    assert len(files) == len(aip.files)
    for item in aip.files:
        _, file, events, _, description = files[item.uuid]
        assert (aip.root / "data" / file.path, file.use, file.size) == (item.path, item.use, item.size)
        assert (file.checksum, file.format_id, description) == (item.digest, item.puid, item.description)
        assert [(event.type, event.outcome, event.detail, event.note) for event in events] == item.events
    for document in (aip.mets_path, transfer_mets):
        originals = {
            record.file.original.removeprefix("%transferDirectory%") for record in read_mets(document)
        }
        assert originals >= {
            "objects/Box 1",
            "objects/hollow/nothing here",
            *(f"objects/names/{n}" for n in NAMES),
        }
    assert read_descriptions(aip.mets_path)[aip.original("b.txt").uuid] == "B\nOban\nB-12"
    assert read_descriptions(transfer_mets) == {}


@pytest.mark.parametrize("described", [False, True])
def test_empty_directories_can_go_undocumented_unless_described(trial, described):
    trial.write("objects/a.txt", "a")
    (trial.source / "objects/hollow").mkdir()
    if described:
        trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/hollow,Lost in the flood\n")
    aip = trial.stored("--set", "normative_structmap=no")
    assert len(aip.xpath(NORMATIVE)) == described
    assert len(aip.xpath("//mets:div[@LABEL='hollow'][@DMDID]")) == described


def test_tree_deeper_than_a_parser_allows_by_default(trial):
    path = "d/" * 400 + "a.txt"
    trial.write(path, "deep")
    aip = trial.stored()
    assert f"objects/{path}" in {record.file.path for record in read_mets(aip.mets_path)}


def test_derivatives_are_linked_both_ways(trial):
    from PIL import Image

    Image.radial_gradient("L").save(trial.source / "plate.bmp")
    aip = trial.stored("--set", "normalize=Normalize for preservation and access")
    original, [copy] = aip.original("plate.bmp"), aip.used_as("preservation")
    [event] = texts(
        original.amd, ".//premis:event[premis:eventType='normalization']//premis:eventIdentifierValue"
    )
    relationship = ".//premis:relationship//*"
    assert texts(original.amd, relationship) == [
        "derivation",
        "is source of",
        "UUID",
        copy.uuid,
        "UUID",
        event,
    ]
    assert texts(copy.amd, relationship) == ["derivation", "has source", "UUID", original.uuid, "UUID", event]
    assert aip.sections[f"file-{copy.uuid}"].get("GROUPID") == f"Group-{original.uuid}"
    assert original.amd.find(".//premis:objectCharacteristicsExtension/*", NS) is not None


def test_a_person_who_answers_is_an_agent_from_then_on(trial):
    trial.write("a.txt", "a")
    answers = (WORKFLOWS / "configurations/automated.yaml").read_text().replace("reminder: continue", "")
    trial.environment["LOGNAME"] = "ada"
    assert trial.run("--config", trial.write("asks.yaml", answers, under=trial.folder)) == 3
    trial.environment["LOGNAME"] = "ben"
    assert trial.amcp("decide", trial.unit["uuid"], "continue").returncode == 0
    aip = Aip(trial.resume()["aip"], trial.folder).check()
    linked = ".//premis:linkingAgentIdentifier[*='amcp user']/premis:linkingAgentIdentifierValue"
    assert set(texts(aip.original("a.txt").amd, linked)) == {"ada"}
    assert set(texts(aip.used_as("submissionDocumentation")[0].amd, linked)) == {"ada", "ben"}
    assert "Answered by a person (ben)" in log(aip, "decisions.log")
