"""Reads an AIP with other people's libraries (bagit, metsrw, lxml), and none of amcp's code."""

import copy
import hashlib
import os
import tarfile
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

SHARED = Path(__file__).resolve().parents[3] / "shared"
PREMIS_SCHEMA = SHARED / "schemas/premis.xsd"
NS = {
    "mets": "http://www.loc.gov/METS/",
    "premis": "http://www.loc.gov/premis/v3",
    "xlink": "http://www.w3.org/1999/xlink",
}


def _texts(element, path):
    return [found.text or "" for found in element.xpath(path, namespaces=NS)]


@dataclass
class Item:
    """A file that the METS lists."""

    uuid: str
    use: str
    path: Path
    amd: etree._Element
    dmd: list

    def _current(self, name):
        found = _texts(self.amd, f"mets:techMD[not(@STATUS='superseded')]//premis:{name}")
        return found[0] if found else ""

    original_name = property(lambda self: self._current("originalName"))
    puid = property(lambda self: self._current("formatRegistryKey"))
    algorithm = property(lambda self: self._current("messageDigestAlgorithm"))
    digest = property(lambda self: self._current("messageDigest"))
    size = property(lambda self: int(self._current("size")))
    rights = property(lambda self: _texts(self.amd, ".//premis:rightsBasis"))

    @property
    def events(self):
        """Each as (type, outcome, detail, note)."""
        fields = ("eventType", "eventOutcome", "eventDetail", "eventOutcomeDetailNote")
        return [
            tuple(event.findtext(f".//premis:{field}", "", NS) for field in fields)
            for event in self.amd.iterfind(".//premis:event", NS)
        ]

    def count(self, event_type):
        return [event[0] for event in self.events].count(event_type)

    @property
    def description(self):
        """Each descriptive element as (name, text)."""
        path = "mets:mdWrap[@MDTYPE != 'PREMIS:OBJECT']/mets:xmlData//*[not(*)]"
        leaves = [leaf for section in self.dmd for leaf in section.xpath(path, namespaces=NS)]
        return [(etree.QName(leaf).localname, leaf.text or "") for leaf in leaves]


class Aip:
    def __init__(self, path, scratch):
        self.path = Path(path)
        self.root = self.path if self.path.is_dir() else _unpacked(self.path, scratch)
        [self.mets_path] = self.root.glob("data/METS.*.xml")
        self.mets = etree.parse(self.mets_path, etree.XMLParser(huge_tree=True))
        self.sections = {element.get("ID"): element for element in self.xpath("//mets:*[@ID]")}
        pointers = self.xpath("//mets:structMap[@TYPE='physical']//mets:fptr")
        divs = {pointer.get("FILEID"): pointer.getparent() for pointer in pointers}
        self.files = []
        for locator in self.xpath("//mets:fileSec//mets:FLocat"):
            entry = locator.getparent()
            described_by = f"{entry.get('DMDID', '')} {divs[entry.get('ID')].get('DMDID', '')}".split()
            self.files.append(
                Item(
                    uuid=entry.get("ID").removeprefix("file-"),
                    use=entry.getparent().get("USE"),
                    path=self.root / "data" / unquote(locator.get(f"{{{NS['xlink']}}}href")),
                    amd=self.sections[entry.get("ADMID").split()[0]],
                    dmd=[self.sections[name] for name in dict.fromkeys(described_by)],
                )
            )

    def xpath(self, path):
        return self.mets.xpath(path, namespaces=NS)

    def used_as(self, use):
        return [item for item in self.files if item.use == use]

    def original(self, name):
        """The one original that was delivered under this name or path."""
        found = [item for item in self.used_as("original") if item.original_name.endswith(f"/{name}")]
        assert len(found) == 1, [item.original_name for item in self.used_as("original")]
        return found[0]

    def check(self, source=None):
        """A valid bag and METS that agree with the bytes; and, given a folder, every byte of it."""
        import bagit
        import metsrw

        bagit.Bag(str(self.root)).validate()
        metsrw.METSDocument.fromtree(self.mets)
        assert_valid(self.mets)
        for references in self.xpath("//mets:*/@ADMID | //mets:*/@DMDID | //mets:*/@FILEID"):
            assert set(references.split()) <= self.sections.keys()
        assert sorted(item.path for item in self.files) == _files_in(self.root / "data/objects")
        for item in self.files:
            content = item.path.read_bytes()
            assert (item.size, item.digest) == (
                len(content),
                hashlib.new(item.algorithm, content).hexdigest(),
            )
            if item.use == "original":
                assert item.count("ingestion") + item.count("unpacking") == 1, item.events
        if source is not None and source.is_dir():
            self._check_nothing_lost(source / "data" if (source / "bagit.txt").exists() else source)
        return self

    def _check_nothing_lost(self, source):
        def contents(paths):
            return Counter(hashlib.sha256(path.read_bytes()).digest() for path in paths)

        def meant_to_stay(path):
            unwanted = path.name in ("Thumbs.db", ".DS_Store", "Icon", "Icon\r", "processingMCP.xml")
            return not unwanted and not {"access", "manualNormalization"} & set(
                path.relative_to(source).parts
            )

        assert not contents(filter(meant_to_stay, _files_in(source))) - contents(_files_in(self.root))


def _files_in(folder):
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(path for path in paths if path.is_file() and not path.is_symlink())


def _unpacked(archive, scratch):
    folder = Path(tempfile.mkdtemp(dir=scratch))
    if archive.suffix == ".7z":
        import py7zr

        with py7zr.SevenZipFile(archive) as opened:
            opened.extractall(folder)
    else:
        with tarfile.open(archive) as opened:
            opened.extractall(folder, filter="data")
    [root] = folder.iterdir()
    return root


def assert_valid(mets):
    """Against the METS schema always. No package ships that of PREMIS, so without it PREMIS is left out."""
    if not PREMIS_SCHEMA.is_file():
        mets = copy.deepcopy(mets)
        for wrapped in mets.xpath("//mets:xmlData/*", namespaces=NS):
            wrapped.getparent().replace(wrapped, etree.Element("left-out"))
    _schema().assertValid(mets)


@cache
def _schema():
    if PREMIS_SCHEMA.is_file():
        locations = {name: SHARED / "schemas" / f"{name}.xsd" for name in ("xlink", "mets", "premis")}
    else:
        locations = {
            "xlink": Path(__file__).with_name("xlink.xsd"),
            "mets": files("metsrw") / "resources/mets.xsd",
        }
    xsd = "{http://www.w3.org/2001/XMLSchema}"
    whole = etree.Element(f"{xsd}schema")
    for name, path in locations.items():
        etree.SubElement(whole, f"{xsd}import", namespace=NS[name], schemaLocation=path.as_uri())
    return etree.XMLSchema(whole)
