import pytest
from lxml import etree

from amcp.formats.problems import Refusal
from amcp.formats.safexml import parse_xml
from amcp.script import Limits
from tests.support.inputs_samples import SITE, premis, read_transfer, said, struct_map

CONTENT = {"objects/a b": "a", "objects/c": "c"}


@pytest.mark.parametrize(
    "content",
    [
        '<?xml version="1.0" encoding="ISO-8859-2"?><t>Łódź</t>'.encode("iso-8859-2"),
        '<?xml version="1.0" encoding="UTF-8"?><t>Łódź</t>'.encode("utf-16"),
        '\n <?xml version="1.0" encoding="UTF-16"?><t>Łódź</t>'.encode(),
        '<!DOCTYPE t [<!ENTITY city "Łódź">]><t>&city;<!-- note --></t>'.encode(),
        '<!DOCTYPE t SYSTEM "absent.dtd"><t>Łódź</t>'.encode(),
    ],
)
def test_xml_however_it_was_saved(tmp_path, content):
    data = read_transfer(tmp_path, {"metadata/dublincore.xml": content})
    assert data.xml_sections == {"": [("DC", "<t>Łódź</t>")]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE t [<!ENTITY x SYSTEM "{secret}">]><t>&x;</t>', "external entities are never read"),
        ('<!DOCTYPE t [<!ENTITY % x SYSTEM "{secret}">%x;]><t/>', "external entities are never read"),
        ('<!DOCTYPE t SYSTEM "{secret}"><t>&x;</t>', "not well-formed"),
        ('<!DOCTYPE t [<!ENTITY a "1"><!ENTITY b "&a;&a;">]><t>&b;</t>', "builds entities out of entities"),
        (f'<!DOCTYPE t [<!ENTITY a "{"1" * 1000}">]><t>{"&a;" * 100}</t>', "expand past"),
        ("<t>" * 11 + "</t>" * 11, "limits.xml_depth"),
        (f"<t>{'<a/>' * 1000}</t>", "more than 1,000 elements"),
        ("<t>\n<a></t>", "line 2: is not well-formed"),
    ],
    ids=["external", "parameter", "dtd", "nested", "expansion", "deep", "many", "malformed"],
)
def test_xml_that_is_refused(tmp_path, text, cause):
    (secret := tmp_path / "secret.dtd").write_text('<!ENTITY x "secret">')
    with pytest.raises(Refusal, match=cause):
        parse_xml(
            text.replace("{secret}", str(secret)), "t.xml", Limits(xml_depth=10, control_file_bytes=64_000)
        )


def test_a_struct_map_is_tied_to_the_files(tmp_path):
    body = (
        '<div ID="amdSec_1" DMDID="x">'
        '<div ORDER="1"><fptr><seq><area CONTENTIDS="c" BETYPE="TIME"/></seq></fptr></div>'
        '<fptr FILEID="old" CONTENTIDS="objects/a b"/></div>'
    )
    data = read_transfer(tmp_path, CONTENT | {"metadata/mets_structmap.xml": struct_map(body)})
    (root,) = map(etree.fromstring, data.struct_maps)
    assert root.xpath("//@FILEID") == ["file-objects/a b", "file-objects/c"]
    assert root.xpath("//@ID") == ["depositorStructMap_1", "depositor_amdSec_1"]
    assert "DMDID of div is left out" in said(data.problems.warnings)


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ('<div><fptr CONTENTIDS="gone"/></div>', "gone matches no file"),
        ('<div><fptr FILEID="c"/></div>', "needs CONTENTIDS"),
        ('<div ORDER="first"/>', "allows for ORDER"),
        ("<div><page/></div>", "a div cannot hold a page"),
        ("<div/><div/>", "holds one element"),
    ],
)
def test_an_unusable_struct_map(tmp_path, body, error):
    data = read_transfer(tmp_path, CONTENT | {"metadata/mets_structmap.xml": struct_map(body)})
    assert error in said(data.problems.errors)


def test_a_premis_event_is_imported_once_for_each_file(tmp_path):
    uuid = "0b2f6f0e-8a57-4a0c-9d44-5c1f6f1f2a11"
    data = read_transfer(
        tmp_path, CONTENT | {"metadata/premis.xml": premis("a b", "c", "gone", event_id=uuid)}
    )
    (first_file, first), (second_file, second) = data.events
    assert (first_file.path, second_file.path) == ("objects/a b", "objects/c")
    assert first.uuid == uuid != second.uuid
    assert (second.type, second.outcome, second.agents[0].name) == ("capture", "sharp", "Flatbed 2")
    assert "gone matches no file" in said(data.problems.warnings)


def test_an_imported_ingestion_does_not_pass_for_amcps(tmp_path):
    document = premis("c").replace("capture", "ingestion")
    data = read_transfer(tmp_path, CONTENT | {"metadata/premis.xml": document})
    assert [event.type for _, event in data.events] == ["earlier ingestion"]
    assert "earlier ingestion" in said(data.problems.warnings)


def test_links_that_the_mets_schema_refuses_are_left_out(tmp_path):
    good, bad = 'x:href="a b" x:show="new"', 'x:href="%zz#[#" x:show="shownew" x:actuate="onload"'
    start = '<d xmlns:x="http://www.w3.org/1999/xlink">'
    data = read_transfer(tmp_path, {"metadata/dublincore.xml": f"{start}<a {good}/><a {bad}/></d>"})
    assert data.xml_sections == {"": [("DC", f"{start}<a {good}/><a/></d>")]}
    assert len(data.problems.warnings) == 3


def test_a_premis_link_to_nothing(tmp_path):
    data = read_transfer(tmp_path, CONTENT | {"metadata/premis.xml": premis("c", agent_id="nobody")})
    assert "links to the agent nobody" in said(data.problems.errors)


@pytest.mark.parametrize(
    ("row", "error"),
    [
        ("c,../../outside.xml,x", "outside.xml matches no file"),
        ("c,m.xml,custom", "CUSTOM is reserved"),
        ("c,m.xml,x\nobjects/c,m.xml,x", "has the type x twice"),
        ("c,bad.xml,x", "metadata/bad.xml, line 1: is not valid by"),
    ],
)
def test_unusable_source_metadata(tmp_path, row, error):
    (tmp_path / "outside.xml").write_text("<m/>")
    (schema := tmp_path / "m.dtd").write_text("<!ELEMENT m EMPTY>")
    files = {"metadata/m.xml": "<m/>", "metadata/bad.xml": "<m>text</m>"}
    files["metadata/source-metadata.csv"] = f"filename,metadata,type\n{row}\n"
    data = read_transfer(tmp_path / "t", CONTENT | files, SITE._replace(xml_schemas=(("m", str(schema)),)))
    (only,) = data.problems.errors
    assert error in str(only)


@pytest.mark.parametrize("document", [struct_map(""), premis("c")], ids=["mets", "premis"])
def test_xml_that_could_make_the_mets_invalid_is_not_embedded(tmp_path, document):
    files = {"metadata/m.xml": document, "metadata/source-metadata.csv": "filename,metadata,type\nc,m.xml,x"}
    data = read_transfer(tmp_path, CONTENT | files)
    assert (data.xml_sections, data.problems.errors) == ({}, [])
    assert "m.xml: is kept but not embedded" in said(data.problems)


def test_an_incomplete_identifier(tmp_path):
    listing = '[{"file": "c", "identifiers": [{"identifier": "x"}]}]'
    data = read_transfer(tmp_path, CONTENT | {"metadata/identifiers.json": listing})
    assert 'entry 1 (c) needs an "identifierType"' in said(data.problems.errors)


@pytest.mark.parametrize("table", ["c,One; two\n", 'c;"One; two"', "File\tLabel\nc\tOne; two"])
def test_labels(tmp_path, table):
    data = read_transfer(tmp_path, CONTENT | {"metadata/file_labels.csv": table})
    assert (data.labels, list(data.problems)) == ({"objects/c": "One; two"}, [])
