import json

from tests.support.aip import NS
from tests.support.inputs_samples import digest, pack, premis, struct_map, write_tree

NAME = "Box 1/Café.txt"
XSI = "http://www.w3.org/2001/XMLSchema-instance"


def identifiers(**files):
    return json.dumps(
        [
            {"file": path, "identifiers": [{"identifierType": "ARK", "identifier": ark}]}
            for ark, path in files.items()
        ]
    )


def test_all_of_them_at_once(trial):
    control_files = {
        "metadata.csv": f"filename,dc.title,Shelf Mark\n{NAME},<Menu>,B&12\nBox 1,Box,\nobjects,All,\n",
        "rights.csv": (
            "file,basis,end_date,doc_id_role,grant_act,grant_restriction,grant_end_date\n"
            f"{NAME},copyright,open,deed,use,allow,2030\nBox 1,statute\nobjects,license\nobjects,donor\n"
        ),
        "checksum.md5": f"{digest('menu')}  {NAME}\n{digest('x')}  Thumbs.db\n",
        "identifiers.json": identifiers(whole="", box="objects/Box 1", menu=NAME),
        "file_labels.csv": f'{NAME},"The ""best"" menu"\n',
        "dublincore.xml": '<d xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:creator>Trust</dc:creator></d>',
        "source-metadata.csv": f"filename,metadata,type\n{NAME},xml\\my record.xml,mods\n",
        "xml/my record.xml": f'<m xmlns:xsi="{XSI}"><n xsi:type="t">Note</n></m>',
        "xml/my_record.xml": "<other/>",
        "premis.xml": premis(f"objects/{NAME}"),
        "mets_structmap.xml": struct_map(f'<div LABEL="Page"><fptr CONTENTIDS="objects/{NAME}"/></div>'),
    }
    write_tree(trial.source, {NAME: "menu", "other.txt": "other", "Thumbs.db": "x"})
    write_tree(trial.source / "metadata", control_files)
    (trial.source / "no thing").mkdir()
    package = trial.stored("--set", "assign_uuids_to_directories=no")

    def section_of(label, kind="physical"):
        [ids] = package.xpath(f"//mets:structMap[@TYPE='{kind}']//mets:div[@LABEL='{label}']/@DMDID")
        return {text.strip() for name in ids.split() for text in package.sections[name].itertext()}

    menu = package.original(NAME)
    assert sorted(menu.description) == [("n", "Note"), ("shelf_mark", "B&12"), ("title", "<Menu>")]
    assert menu.rights == ["Copyright", "Statute", "License", "Other"]
    assert package.original("other.txt").rights == ["License", "Other"]
    assert (menu.count("fixity check"), menu.count("capture")) == (1, 1)
    assert "Flatbed 2" in menu.amd.xpath(".//premis:agentName/text()", namespaces=NS)
    assert "menu" in menu.amd.xpath(".//premis:objectIdentifierValue/text()", namespaces=NS)
    assert {"Box", "box"} <= section_of("Box_1")
    assert {"All", "Trust"} <= section_of("objects")
    assert "whole" in section_of(package.root.name)
    assert any("no thing" in text for text in section_of("no_thing", "logical"))
    for label in ("Page", 'The "best" menu'):
        assert package.xpath(f"//mets:div[@LABEL='{label}']/mets:fptr/@FILEID") == [f"file-{menu.uuid}"]
    removed = json.loads((package.root / "data/logs/removedFiles.log").read_text())
    assert [event["type"] for event in removed["events"]] == ["fixity check", "file removed"]
    assert trial.warned("does not list objects/other.txt")
    assert len(trial.unit["warnings"]) == len(set(trial.unit["warnings"]))


def test_rows_for_files_inside_a_package(trial):
    pack(trial.source / "my box.zip", {"in side.txt": "inside"})
    trial.write(
        "metadata/metadata.csv", "filename,dc.title\nmy box.zip/in side.txt,Found\nmy box.zip/gone.txt,Lost\n"
    )
    assert trial.stored().original("in side.txt").description == [("title", "Found")]
    assert trial.warned("line 3", "gone.txt") and not trial.warned("line 2")


def test_a_fault_stops_the_run_before_the_long_work(trial):
    write_tree(trial.source, {"a.txt": "a", "metadata/rights.csv": "file,basis\ngone.txt,donor\n"})
    trial.write("metadata/mets_structmap.xml", "<mets>")
    trial.refused("rights.csv, line 2: gone.txt", "mets_structmap.xml, line 1")
    assert "assign-file-uuids" not in [job["link"] for job in trial.jobs()]


def test_directories_get_uuids_and_keep_their_names(trial):
    trial.write("Box 1/a.txt", "a")
    package = trial.stored("--set", "assign_uuids_to_directories=yes")
    assert "%transferDirectory%objects/Box 1" in [
        name.rstrip("/") for name in package.xpath("//mets:dmdSec//premis:originalName/text()")
    ]
