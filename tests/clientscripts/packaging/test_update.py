"""The METS after a re-ingest."""

import hashlib
import json
from pathlib import Path

import bagit
from lxml import etree
from PIL import Image

from tests.support.aip import NS, Aip

RIGHTS = "file,basis,terms,grant_act\n"
STRUCT_MAP = (
    f'<mets xmlns="{NS["mets"]}"><structMap TYPE="logical" LABEL="Book"><div ID="page">'
    '<fptr CONTENTIDS="objects/a.txt"/></div></structMap></mets>'
)


def identifiers(value):
    paths = ("", "objects/a.txt")
    return json.dumps(
        [{"file": p, "identifiers": [{"identifierType": "ARK", "identifier": value}]} for p in paths]
    )


def reingest(trial, uuid, kind, metadata=()):
    added = [trial.write(name, text, under=trial.folder / "added") for name, text in dict(metadata).items()]
    done = trial.amcp(
        "reingest",
        uuid,
        "--type",
        kind,
        "--json",
        "--set",
        "virus_scanning_metadata=no",
        *(f"--metadata={path}" for path in added),
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return Path(json.loads(done.stdout)["aip"])


def marked(sections, name):
    return [(section.get("STATUS"), section.findtext(f".//{{*}}{name}")) for section in sections]


def canonical(aip, path):
    return {etree.tostring(element, method="c14n", exclusive=True) for element in aip.xpath(path)}


def test_metadata_is_added_twice_and_nothing_is_forgotten(trial):
    trial.write("objects/a.txt", "a")
    trial.write("objects/b.txt", "b")
    (trial.source / "objects/hollow").mkdir()
    trial.write(
        "metadata/metadata.csv", "filename,dc.title\nobjects,All\nobjects/a.txt,First\nobjects/b.txt,B\n"
    )
    trial.write(
        "metadata/rights.csv",
        f"{RIGHTS}objects/a.txt,license,Old,publish\nobjects/a.txt,license,Stays,delete\n",
    )
    trial.write("metadata/file_labels.csv", "b.txt,Label\n")
    trial.write("metadata/mets_structmap.xml", STRUCT_MAP)
    first = trial.stored()
    uuid = first.root.name[-36:]
    second = {
        "metadata.csv": "filename,dc.title\nobjects/a.txt,Second\n",
        "rights.csv": f"{RIGHTS}objects/a.txt,license,New,publish\n",
        "identifiers.json": identifiers("ark:/2"),
        "mets_structmap.xml": STRUCT_MAP,
    }
    reingest(trial, uuid, "metadata", second)
    third = {
        "metadata.csv": "filename,dc.title\nobjects/a.txt,Third\nobjects/hollow,Hollow\n",
        "dc.json": "{}",
    }
    aip = Aip(reingest(trial, uuid, "metadata", third), trial.folder).check(trial.source)

    a, b = aip.original("a.txt"), aip.original("b.txt")
    assert marked(a.dmd, "title") == [
        ("original-superseded", "First"),
        ("update-superseded", "Second"),
        ("update", "Third"),
    ]
    assert len({section.get("GROUPID") for section in a.dmd} - {None}) == 1
    assert marked(b.dmd, "title") == [("original", "B")]
    assert marked(aip.xpath("//mets:dmdSec[.//*='All']"), "title") == [("deleted", "All")]
    assert marked(a.amd.findall("mets:rightsMD", NS), "licenseTerms") == [
        ("superseded", "Old"),
        (None, "Stays"),
        ("current", "New"),
    ]
    assert [section.get("STATUS") for section in a.amd.findall("mets:techMD", NS)] == [
        "superseded",
        "current",
    ]
    assert len(b.amd.findall("mets:techMD", NS)) == 1
    assert aip.xpath("//premis:objectIdentifierValue[.='ark:/2']/../../@*[local-name()='type']") == [
        "premis:intellectualEntity",
        "premis:file",
    ]
    assert (a.count("reingestion"), len(a.amd.findall(".//premis:agent", NS))) == (2, 3)
    assert canonical(first, "//premis:event") < canonical(aip, "//premis:event")
    assert aip.xpath("//mets:metsHdr[@LASTMODDATE]/@CREATEDATE") == first.xpath("//mets:metsHdr/@CREATEDATE")
    assert aip.xpath("//mets:div[@LABEL='Label']/mets:fptr/@FILEID") == [f"file-{b.uuid}"]
    assert len(aip.xpath("//mets:div[@LABEL='hollow']/@DMDID")[0].split()) == 2
    assert aip.xpath("//mets:structMap[starts-with(@LABEL, 'Book')]/@TYPE") == ["logical", "superseded"]
    assert len(list(aip.root.glob("data/logs/decisions*.log"))) == 3


def test_replaced_derivatives_stay_on_record(trial):
    Image.radial_gradient("L").save(trial.source / "plate.bmp")
    first = trial.stored()
    reingest(trial, first.root.name[-36:], "objects")
    aip = Aip(reingest(trial, first.root.name[-36:], "objects"), trial.folder).check(trial.source)

    deleted = aip.xpath("//mets:fileGrp[@USE='deleted']/mets:file[not(*)]")
    assert len(deleted) == 2
    assert f"file-{first.used_as('preservation')[0].uuid}" in [entry.get("ID") for entry in deleted]
    for entry in deleted:
        assert (
            aip.sections[entry.get("ADMID")].xpath("count(.//premis:eventType[.='deletion'])", namespaces=NS)
            == 1
        )
    original, [copy] = aip.original("plate.bmp"), aip.used_as("preservation")
    technical = original.amd.findall("mets:techMD", NS)
    assert [section.get("STATUS") for section in technical] == ["superseded", "superseded", "current"]
    assert technical[-1].xpath(".//premis:relatedObjectIdentifierValue/text()", namespaces=NS) == [copy.uuid]
    assert technical[-1].find(".//premis:objectCharacteristicsExtension/*", NS) is not None


OLD_AIP = "0a1b2c3d-0000-4000-8000-000000000001"
OLD_FILE = "0a1b2c3d-0000-4000-8000-000000000002"
OLD_METS = f"""<mets xmlns="{NS["mets"]}" xmlns:xlink="{NS["xlink"]}" xmlns:premis="info:lc/xmlns/premis-v2">
<metsHdr CREATEDATE="2014-01-01T00:00:00"/>
<dmdSec ID="dmdSec_7">
<mdWrap MDTYPE="DC"><xmlData><title xmlns="urn:dc">Old</title></xmlData></mdWrap></dmdSec>
<amdSec ID="amdSec_1"><!-- PREMIS 2, under the prefix that the new document gives to PREMIS 3 -->
<techMD ID="techMD_1"><mdWrap MDTYPE="PREMIS:OBJECT"><xmlData><premis:object>
 <premis:objectCharacteristics><premis:fixity><premis:messageDigestAlgorithm>MD5</premis:messageDigestAlgorithm>
 <premis:messageDigest>{{md5}}</premis:messageDigest></premis:fixity></premis:objectCharacteristics>
 <premis:originalName>%transferDirectory%objects/plate (1).bmp</premis:originalName>
</premis:object></xmlData></mdWrap></techMD>
<digiprovMD ID="digiprovMD_9"><mdWrap MDTYPE="PREMIS:EVENT"><xmlData><premis:event>
 <premis:eventIdentifier><premis:eventIdentifierValue>0a1b2c3d-0000-4000-8000-000000000003</premis:eventIdentifierValue>
 </premis:eventIdentifier><premis:eventType>ingestion</premis:eventType>
</premis:event></xmlData></mdWrap></digiprovMD></amdSec>
<fileSec><fileGrp USE="original"><file ID="plate-{OLD_FILE}" GROUPID="Group-{OLD_FILE}" ADMID="amdSec_1">
 <FLocat xlink:href="objects/plate_(1).bmp" LOCTYPE="OTHER"/></file></fileGrp></fileSec>
<structMap TYPE="physical"><div TYPE="directory" LABEL="old-{OLD_AIP}">
 <div TYPE="directory" LABEL="objects" DMDID="dmdSec_7"><fptr FILEID="plate-{OLD_FILE}"/></div>
</div></structMap></mets>"""


def test_aip_of_an_older_system(trial):
    old = trial.home / "www/AIPsStore" / f"old-{OLD_AIP}"
    (old / "objects").mkdir(parents=True)
    Image.radial_gradient("L").save(plate := old / "objects/plate_(1).bmp")
    trial.write(
        f"METS.{OLD_AIP}.xml", OLD_METS.format(md5=hashlib.md5(plate.read_bytes()).hexdigest()), under=old
    )
    bagit.make_bag(str(old), checksums=["sha512"])
    assert trial.amcp("storage", "rebuild").returncode == 0

    aip = Aip(reingest(trial, OLD_AIP, "full", {"dc.json": '{"dc.title": ["New"]}'}), trial.folder)
    bagit.Bag(str(aip.root)).validate()
    original = aip.original("plate (1).bmp")
    assert (original.puid, original.count("reingestion"), len(aip.used_as("preservation"))) == (
        "fmt/116",
        1,
        1,
    )
    assert original.amd.findtext(".//{info:lc/xmlns/premis-v2}eventType") == "ingestion"
    assert original.count("ingestion") == 0
    assert marked(aip.xpath("//mets:dmdSec"), "title") == [("original-superseded", "Old"), ("update", "New")]
    assert len(aip.sections) == len(aip.xpath("//@ID"))
