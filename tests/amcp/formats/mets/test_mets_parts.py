import hashlib
import io
import os
from urllib.parse import unquote_to_bytes

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from amcp.formats.mets import markup
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.reader import MetsError, read_mets
from amcp.formats.mets.structure import Structure
from amcp.script import File
from clientscripts.packaging.comparison import disk_and_records
from tests.support.aip import NS

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)

# "!" and "." sort before "/", and "é" before a stray byte as text but after it as bytes.
NAMES = st.sampled_from(["a", "a!", "a.b", "a0", "é", "\udc80", "<&\n"])


def leaves(paths):
    return {path for path in paths if not any(other.startswith(f"{path}/") for other in paths)}


def parents(paths):
    return {path[:end] for path in paths for end, character in enumerate(path) if character == "/"}


def trees(names):
    return st.sets(st.lists(names, min_size=1, max_size=3).map("/".join), max_size=8).map(leaves)


@seeded
@given(st.text() | st.binary().map(os.fsdecode))
def test_any_text_is_well_formed_and_exact_where_xml_allows(value):
    element = etree.fromstring(f"<a{markup.attribute('b', value)}>{markup.text(value)}</a>".encode())
    assert ((element.text or "") == element.get("b", "") == value) == markup.fits_xml(value)
    assert unquote_to_bytes(markup.url(value)) == os.fsencode(value)


@seeded
@given(paths=trees(NAMES.filter(markup.fits_xml)), data=st.data())
def test_maps_mirror_any_tree(tmp_path_factory, paths, data):
    files = {path for path in sorted(paths) if data.draw(st.booleans())}
    empty = ((paths - files) | parents(paths)) - parents(files)
    folder = tmp_path_factory.mktemp("maps")
    with HashedOutput(folder / "mets", "md5") as output, Structure(folder / "spool", "n", empty) as structure:
        for path in sorted(files):
            structure.add_item(path, "id", "", "")
        output.write(markup.document_start())
        structure.write(output)
        output.write(markup.DOCUMENT_END)
    physical, normative = (
        sorted(
            "/".join(div.xpath("ancestor-or-self::mets:div/@LABEL", namespaces=NS)[1:])
            for div in struct_map[0].iterfind(".//mets:div", NS)
        )
        for struct_map in etree.parse(output.path).getroot()
    )
    assert physical == sorted(files | parents(files))
    assert normative == sorted(paths | parents(paths))


@seeded
@given(on_disk=trees(NAMES), known=trees(NAMES))
def test_survey_pairs_files_with_their_records(tmp_path_factory, on_disk, known):
    root = tmp_path_factory.mktemp("unit")
    for path in on_disk:
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).touch()
    records = [File(0, "", path, "") for path in sorted(known, key=os.fsencode)]
    found = [
        (path, kind, bool(file))
        for path, kind, file in disk_and_records(root, records)
        if kind != "directory"
    ]
    expected = [(path, "file" if path in on_disk else "nothing", path in known) for path in on_disk | known]
    assert sorted(found) == sorted(expected)


def test_output_of_many_blocks_is_whole_and_in_order(tmp_path):
    pieces = [f"é{number}" * 50_000 for number in range(40)]
    with HashedOutput(tmp_path / "out", "sha1") as output:
        for piece in pieces:
            output.write(piece)
    expected = "".join(pieces).encode()
    assert (output.path.read_bytes(), output.checksum) == (expected, hashlib.sha1(expected).hexdigest())


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("", "not well-formed"),
        (f'<mets xmlns="{NS["mets"]}"><fileSec>', "not well-formed"),
        ("<html/>", "not a METS document"),
        (f'<wrapper><mets xmlns="{NS["mets"]}"/></wrapper>', "not a METS document"),
        (f'<mets xmlns="{NS["mets"]}"/>', "no physical structMap"),
        (f'<!DOCTYPE mets [<!ENTITY e "x">]><mets xmlns="{NS["mets"]}">&e;</mets>', "DOCTYPE"),
    ],
)
def test_reader_refuses(document, cause):
    with pytest.raises(MetsError, match=cause):
        next(read_mets(io.BytesIO(document.encode())))


def test_a_users_mets_inside_a_section_is_only_a_description():
    parts = (
        '<fileSec><fileGrp USE="original"><file ID="{0}"/></fileGrp></fileSec>'
        '<structMap TYPE="physical"><div TYPE="Directory" LABEL="{0}" DMDID="d"/></structMap>'
    )
    inner = f"<mets><metsHdr><agent><name>Theirs</name></agent></metsHdr>{parts.format('inner')}</mets>"
    document = (
        f'<mets xmlns="{NS["mets"]}"><dmdSec ID="d"><mdWrap MDTYPE="OTHER"><xmlData>{inner}</xmlData>'
        f"</mdWrap></dmdSec>{parts.format('outer')}</mets>"
    )
    package, file = read_mets(io.BytesIO(document.encode("utf-16")))
    assert (package.file.original, package.description) == ("outer", [("name", "Theirs")])
    assert file.file.uuid == "outer"
