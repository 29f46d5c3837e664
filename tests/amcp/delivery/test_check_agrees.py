"""What is found in a delivery: alike in a folder, in an archive file and in a run."""

import json

import pytest

from amcp.delivery.check import check_source
from amcp.script import Limits
from tests.support.inputs_samples import SITE, bag_of, digest, inside, pack, said, write_tree
from tests.support.statements import CLOSED, zipped

DROID = (
    '"ID","PARENT_ID","URI","FILE_PATH","NAME","SIZE","TYPE","SHA256_HASH"\n'
    '"1","","file:/E:/gift/sub/","E:\\gift\\sub","sub","","Folder",""\n'
    '"2","1","file:/E:/gift/sub/a%20b.txt","E:\\gift\\sub\\a b.txt","a b.txt","1","File","{sha256}"\n'
    '"3","2","zip:file:/E:/gift/c.zip!/d","","d","1","File","{sha256}"\n'
)
LISTS = {
    "sub/a b.txt.md5": "{md5}  a b.txt\n",
    "sub/a b.txt.sha256": "{sha256}\n",
    "sub/a b.txt.MD5.txt": "{md5} *-\n",
    "sub/a b.sha1": "{sha1}",
    "sub/MD5SUMS": "{md5}  ./a b.txt\n",
    "SHA256SUMS.txt": "SHA256 (sub/a b.txt) = {sha256}\n",
    "sub/copy.md5": "; MD5 checksums created by a copying program\r\n\r\n{md5} *F:\\card\\a b.txt\r\n",
    "sub/hashes.txt": "%%%% HASHDEEP-1.0\n%%%% size,md5,sha256,filename\n1,{md5},{sha256},sub/a b.txt\n",
    "inventory.csv": "Size;MD5;Path;Owner\n1;{md5};sub/a b.txt;me\n",
    "profile.csv": DROID,
    "card.mhl": "<hashlist><hash><file>sub/a b.txt</file><md5>{md5}</md5></hash></hashlist>",
    "metadata/submissionDocumentation/report.txt": "{md5}  sub/a b.txt\n",
    "metadata/droid export.csv": DROID,
    "metadata/manifest-sha256.txt": "{sha256}  objects/sub/a b.txt\n",
}


def listing(name, content):
    return LISTS[name].format(**{each: digest(content, each) for each in ("md5", "sha1", "sha256")})


def problems(tmp_path, files, site=SITE):
    """Those of the folder, which must be those of the folder in an archive file."""
    found = check_source(write_tree(tmp_path / "gift", files), site).problems
    packed = check_source(pack(tmp_path / "gift.tar.gz", inside("gift", files)), site).problems
    assert sorted(packed) == sorted(found)
    return found


@pytest.mark.parametrize("name", LISTS)
def test_checksums_that_came_with_the_content_are_verified(tmp_path, name):
    files = {"sub/a b.txt": "a", "a b.txt": "a namesake"}
    assert list(problems(tmp_path, files | {name: listing(name, "a")})) == []
    [problem] = problems(tmp_path, files | {name: listing(name, "b")})
    is_put_in_metadata = name.startswith("metadata/") and name.count("/") == 1
    assert (problem.severity == "error", problem.file.endswith(name)) == (is_put_in_metadata, True)
    assert "sub/a b.txt is" in problem.cause


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"sub/MD5SUMS": f"{digest('x')}  a.txt\n"}, "a.txt is no file of the transfer"),
        ({"a.sfv": "a.txt 1234ABCD\n"}, "verifies MD5, SHA-1 and SHA-2 only"),
        ({"a.md5": b"%PDF-1.4"}, "a.md5: is kept but not read as a checksum list"),
        ({"metadata/rights - Sheet1.csv": "x"}, "deliver it as metadata/rights.csv"),
        ({"metadata/Copy of metadata (1).xlsx": "x"}, "deliver it as metadata/metadata.csv"),
        ({"metadata/rights.csv.txt": "x"}, "deliver it as metadata/rights.csv"),
        ({"metadata/Rechte.csv": CLOSED.encode("utf-16")}, "deliver it as metadata/rights.csv"),
        ({"box list.csv": "Filename;dc.title\n"}, "deliver it as metadata/metadata.csv"),
        ({"metadata/old/rights.csv": "x"}, "metadata/old/rights.csv: is kept but not read"),
        ({"deep/er/Rights 2.xlsx": "x"}, "deep/er/Rights 2.xlsx: is preserved as content"),
        ({"processingmcp.xml": "x"}, "deliver it as processingMCP.xml at the top"),
        ({"processingMCP.xml.txt": "x"}, "deliver it as processingMCP.xml at the top"),
        ({"metadata/processingMCP.xml": "x"}, "deliver it as processingMCP.xml at the top"),
        ({"metadata/normalization.csv": "x"}, "deliver it as objects/manualNormalization/normalization.csv"),
        ({"access/a.txt": "b"}, "access/a.txt: is taken for the access copy of objects/a.txt"),
        ({"bad.zip": "PK\x03\x04"}, "bad.zip: is not unpacked"),
    ],
)
def test_what_seems_meant_to_be_read_is_warned_of(tmp_path, files, warning):
    [only] = problems(tmp_path, {"a.txt": "a"} | files)
    assert (only.severity, warning in str(only)) == ("warning", True), only


def test_ordinary_content_gets_no_warning(tmp_path):
    names = [
        "human rights.csv",
        "rights.txt",
        "x/metadata notes.csv",
        "shares.csv",
        "hashtags.txt",
        "x/dc.xml",
    ]
    copies = {"access/a.txt": "a", "b.tif": "tif", "access/b.jpg": "jpg"}
    assert list(problems(tmp_path, {"a.txt": "a"} | dict.fromkeys(names, "x,y\n") | copies)) == []
    assert list(problems(tmp_path / "bag", bag_of({"a.txt": "a"}))) == []


def test_rows_and_limits_reach_into_packages(tmp_path):
    files = {"box.zip": zipped({"a/b.txt": "b", "c.txt": "c", "in.zip": ""})}
    rows = "file,basis\nbox.zip/a,donor\nbox.zip/in.zip/any,donor\nbox.zip/gone.txt,donor\n"
    [error] = problems(tmp_path, files | {"metadata/rights.csv": rows}).errors
    assert error.line == 4
    site = SITE._replace(limits=Limits(files_per_transfer=5))
    assert "limits.files_per_transfer" in said(problems(tmp_path / "many", files, site).errors)


def test_a_processing_configuration_is_held_to_the_limits_on_xml(tmp_path):
    files = {"a.txt": "a", "processingMCP.xml": f"<processingMCP>{'<a>' * 300}{'</a>' * 300}</processingMCP>"}
    assert "limits.xml_depth" in said(problems(tmp_path, files).errors)


def test_a_run_of_a_packed_transfer_warns_of_what_the_check_did(trial):
    choice = "<preconfiguredChoice><appliesTo>{}</appliesTo><goToChain>{}</goToChain></preconfiguredChoice>"
    files = {
        "sub/a b.txt": "damaged",
        "sub/MD5SUMS": listing("sub/MD5SUMS", "a"),
        "quay.txt": "quay",
        "manualNormalization/preservation/master.txt": "master",
        "manualNormalization/access/small.txt": "small",
        "manualNormalization/Normalization.CSV": "Preservation,Original,Access copy\n"
        "manualNormalization/preservation/master.txt,quay.txt,manualNormalization/access/small.txt\n"
        "x.txt,gone.txt,\n",
        "metadata/rights (1).csv": "x",
        "processingMCP.xml": f"<processingMCP>{choice.format('colour', 'red')}</processingMCP>",
    }
    trial.source = pack(trial.folder / "gift.zip", inside("gift", files))
    checked = json.loads(trial.amcp("check", trial.source, "--json").stdout)
    aip = trial.stored("--set", "virus_scanning=no", "--set", "normalize_thumbnail_mode=no")
    assert sorted(checked["warnings"]) == sorted(trial.unit["warnings"])
    assert len(checked["warnings"]) == 4
    assert [event[1] for event in aip.original("a b.txt").events if event[0] == "fixity check"] == ["Fail"]
    assert [item.path.read_text() for item in aip.used_as("preservation")] == ["master"]


def test_a_run_verifies_and_counts_what_it_unpacks(trial):
    trial.write(
        "box.zip",
        zipped({"a b.txt": "a", "c.txt": "c", "MD5SUMS": f"{digest('a')}  a b.txt\n{digest('x')}  c.txt"}),
    )
    aip = trial.stored()
    checks = [
        event[1]
        for name in ("a b.txt", "c.txt")
        for event in aip.original(name).events
        if event[0] == "fixity check"
    ]
    assert checks == ["Pass", "Fail"]
    assert trial.warned("box.zip/MD5SUMS, line 2", "box.zip/c.txt")
    trial.in_home("amcp.toml", "limits.files_per_transfer = 4")
    trial.refused("limits.files_per_transfer")


def test_a_control_file_within_an_archive_file_is_warned_of(tmp_path, trial):
    box = zipped({"metadata/rights.csv": CLOSED.format("a.txt"), "a.txt": "a", "in.zip": zipped({"b": "b"})})
    warning = said(problems(tmp_path, {"box.zip": box, "c.txt": "c"}))
    assert warning.startswith("objects/box.zip/metadata/rights.csv: is preserved as content and not read")
    trial.write("box.zip", box)
    trial.write("c.txt", "c")
    trial.stored()
    assert trial.unit["warnings"].count(warning) == 1
