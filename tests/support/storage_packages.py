"""AIPs as another system would store them, made with bagit and none of amcp's code."""

import hashlib
import json
import shutil
import tarfile
import uuid
from urllib.parse import quote
from xml.sax.saxutils import escape

import bagit
import py7zr

from amcp.holdings.catalogue import Catalogue
from amcp.holdings.rebuilding import rebuild

_NAMESPACES = (
    'xmlns:mets="http://www.loc.gov/METS/" xmlns:premis="info:lc/xmlns/premis-v2" '
    'xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:dc="http://purl.org/dc/elements/1.1/"'
)
FILES = {"tide_log.txt": b"high water\n", "map.bmp": b"BM" + bytes(range(256))}


def foreign_aip(folder, name="harbour", files=FILES, *, title="", packaging=""):
    """The path of a new AIP in a folder. Its METS has MD5 checksums, and its manifest SHA-512."""
    folder_name = f"{name}-{(aip_uuid := uuid.uuid4())}"
    bag = folder / folder_name
    (bag / "objects").mkdir(parents=True)
    for file_name, content in files.items():
        (bag / "objects" / file_name).write_bytes(content)
    (bag / f"METS.{aip_uuid}.xml").write_text(_mets(folder_name, files, title), "utf-8")
    bagit.make_bag(str(bag), checksums=["sha512"])
    return packed(bag, packaging) if packaging else bag


def packed(bag, packaging):
    """Replace a directory by an archive of it."""
    archive = bag.with_name(f"{bag.name}.{packaging}")
    if packaging == "7z":
        with py7zr.SevenZipFile(archive, "w") as stream:
            stream.writeall(bag, bag.name)
    else:
        with tarfile.open(archive, f"w:{packaging.partition('.')[2]}") as stream:
            stream.add(bag, bag.name)
    shutil.rmtree(bag)
    return archive


def _wrapped(section, section_id, kind, xml):
    wrap = f'<mets:mdWrap MDTYPE="{kind}"><mets:xmlData>{xml}</mets:xmlData></mets:mdWrap>'
    return f'<mets:{section} ID="{section_id}">{wrap}</mets:{section}>'


def _mets(label, files, title):
    sections = entries = items = ""
    for number, (name, content) in enumerate(files.items()):
        file_uuid = uuid.uuid4()
        described = f"""<premis:object><premis:objectIdentifier>
            <premis:objectIdentifierType>UUID</premis:objectIdentifierType>
            <premis:objectIdentifierValue>{file_uuid}</premis:objectIdentifierValue></premis:objectIdentifier>
            <premis:objectCharacteristics><premis:fixity>
            <premis:messageDigestAlgorithm>MD5</premis:messageDigestAlgorithm>
            <premis:messageDigest>{hashlib.md5(content).hexdigest()}</premis:messageDigest></premis:fixity>
            <premis:size>{len(content)}</premis:size></premis:objectCharacteristics>
            <premis:originalName>%transferDirectory%objects/{escape(name)}</premis:originalName>
            </premis:object>"""
        technical = _wrapped("techMD", f"techMD_{number}", "PREMIS:OBJECT", described)
        sections += f'<mets:amdSec ID="amdSec_{number}">{technical}</mets:amdSec>'
        entries += f"""<mets:file ID="file-{file_uuid}" GROUPID="Group-{file_uuid}" ADMID="amdSec_{number}">
            <mets:FLocat xlink:href="objects/{quote(name)}" LOCTYPE="OTHER"/></mets:file>"""
        items += f'<mets:div TYPE="Item"><mets:fptr FILEID="file-{file_uuid}"/></mets:div>'
    return f"""<mets:mets {_NAMESPACES}><mets:metsHdr CREATEDATE="2016-03-02T10:15:00"/>
        {_wrapped("dmdSec", "dmdSec_1", "DC", f"<dc:title>{escape(title)}</dc:title>")}{sections}
        <mets:fileSec><mets:fileGrp USE="original">{entries}</mets:fileGrp></mets:fileSec>
        <mets:structMap TYPE="physical"><mets:div TYPE="Directory" LABEL="{label}">
        <mets:div TYPE="Directory" LABEL="objects" DMDID="dmdSec_1">{items}</mets:div>
        </mets:div></mets:structMap></mets:mets>"""


def aip_store(instance):
    return instance.home.path / "www/AIPsStore"


async def rebuilt(instance, *folders):
    """The catalogue after a rebuild, and the outcome for each path."""
    catalogue = Catalogue(instance.settings, instance.database)
    return catalogue, {finding.path: finding.outcome async for finding in rebuild(catalogue, folders)}


def json_lines(trial, *arguments, exit_code=0):
    done = trial.amcp(*arguments, "--json")
    assert done.returncode == exit_code, done.stdout + done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def snapshot(path):
    """Every byte of a package."""
    if path.is_file():
        return path.read_bytes()
    return {file.relative_to(path): file.read_bytes() for file in path.rglob("*") if file.is_file()}


def lose_database(trial):
    for file in trial.home.glob("amcp.sqlite3*"):
        file.unlink()
