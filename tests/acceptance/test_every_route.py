"""A generated deposit, under generated answers, says the same by every route."""

import csv
import io
import json
import os
import random
import re
from pathlib import Path

import pytest
from PIL import Image

from amcp.formats.controlfiles.closures import is_closed
from amcp.formats.mets.reader import read_statements
from tests.support.inputs_samples import bag_of, inside, pack, struct_map, write_tree
from tests.support.statements import reingested, said_of, stored_by, zipped
from tests.support.storage_packages import lose_database

SEEDS = range(int(os.environ.get("ROUTE_SEEDS", 3)))
NAMES = ["Board papers", "Århus", "a b", "a_b", "Письма", "plain", "R&D <1>", "50% off", "x,y"]
ANSWERS = {
    "assign_uuids_to_directories": ["no", "yes"],
    "normative_structmap": ["no", "yes"],
    "delete_packages": ["no", "yes"],
    "generate_transfer_structure": ["no", "yes"],
    "compression_algo": ["uncompressed", "tar-gzip"],
}


def table(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def picture():
    image = io.BytesIO()
    Image.new("RGB", (4, 4), "red").save(image, "BMP")
    return image.getvalue()


class Deposit:
    """Its files, and what it says of them by their paths below objects/."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.form = ["loose", "packed", "bag", "structured"][seed % 4]
        self.name = f"{chance.choice(NAMES)} é"
        one, two, three, four = chance.sample(NAMES, 4)
        box = f"{chance.choice([one, f'{one}/{two}'])}/box {seed}.zip"
        members = {f"{three}/in.txt": "in", "inner.zip": zipped({f"{four}.txt": "deep"})}
        self.content = {
            f"{one}/{two}/{three}.txt": "1",
            f"{one}/{four}.bmp": picture(),
            f"{two}/{one}.txt": "2",
            f"{four}.txt": "3",
            box: zipped(members),
        }
        plain = [path for path in self.content if path != box]
        self.files = [*plain, f"{box}/{three}/in.txt", f"{box}/inner.zip/{four}.txt"]
        self.folders = [one, two, f"{one}/{two}", f"{box}/{three}"]
        self.empty = [] if self.form == "packed" else [f"{two}/empty {four}"]
        self.content[f"{two}/Thumbs.db"] = "cache"
        self.titles = {path: f"Title of {path}" for path in chance.sample(self.files + self.folders, 6)}
        self.closed = [chance.choice([box, f"{box}/inner.zip"]), chance.choice(self.folders + plain)]
        self.pages = chance.sample(plain, 3)
        self.flags = [f"--set={key}={options[chance.random() < 0.4]}" for key, options in ANSWERS.items()]

    def control_files(self):
        prefix = {"packed": "wrapper/", "loose": f"{self.name}/"}.get(self.form, "objects/")

        def spelled(path):
            return self.chance.choice([prefix, "objects/", ""]) + path

        closed = [*self.closed, next(path for path in self.content if path.endswith("Thumbs.db"))]
        pages = "".join(
            f'<div><fptr CONTENTIDS="objects/{path.replace("&", "&amp;").replace("<", "&lt;")}"/></div>'
            for path in self.pages
        )
        identified = [self.files[0], self.folders[0]]
        return {
            "metadata.csv": table(
                [["filename", "dc.title", "Shelf"], ["objects", "All", ""]]
                + [[spelled(path), title, "B-12"] for path, title in self.titles.items()]
            ),
            "rights.csv": table(
                [
                    ["file", "basis", "grant_act", "grant_restriction"],
                    ["objects", "policy", "delete", "disallow"],
                ]
                + [[spelled(path), "donor", "disseminate", "disallow"] for path in closed]
            ),
            "file_labels.csv": table([[self.files[1], "Plate"]]),
            "identifiers.json": json.dumps(
                [
                    {"file": spelled(path), "identifiers": [{"identifierType": "ARK", "identifier": path}]}
                    for path in identified
                ]
            ),
            "mets_structmap.xml": struct_map(f"<div>{pages}</div>"),
            "notes of mine/read me.txt": "notes",
        }

    def deliver(self, folder):
        content = inside("objects", self.content) if self.form == "structured" else self.content
        files = content | inside("metadata", self.control_files())
        if self.form == "packed":
            return pack(folder / f"{self.name}.zip", inside("wrapper", files))
        root = write_tree(folder / self.name, bag_of(files, version="0.97") if self.form == "bag" else files)
        for path in self.empty:
            (root / {"bag": "data", "structured": "objects"}.get(self.form, "") / path).mkdir()
        return root


def meaning(aip):
    """All that is in force, by kind and delivered name, without what differs from one run to the next."""
    records = list(read_statements(aip.mets_path))
    names = {record.file.uuid: said.delivered_name for record, said in records}
    found = {}
    for record, said in records:
        file = record.file
        pages = [
            [names[uuid] for uuid in re.findall('FILEID="file-([^"]*)', xml)] for xml in said.struct_maps
        ]
        said = said._replace(rights=sorted(said.rights, key=repr), struct_maps=pages)
        if record.kind == "package":
            found["package", ""] = said
        elif file.use == "preservation" and file.path:
            found["copy", names[file.source_uuid]] = said.rights
        elif (
            file.original.startswith("%transferDirectory%")
            and file.path
            and file.name != "directory_tree.txt"
        ):
            found[record.kind, said.delivered_name] = said, file.modified if file.use == "original" else 0
    return found


def check_against_what_was_delivered(aip, deposit):
    top = "data/" if deposit.form == "bag" else "objects/"
    files, folders = said_of(aip), said_of(aip, "directory")
    assert {top + path for path in deposit.folders + deposit.empty} <= set(folders)
    for path in deposit.files:
        lies_in = [closed for closed in deposit.closed if f"{path}/".startswith(f"{closed}/")]
        assert is_closed(files[top + path].rights) == bool(lies_in), path
        assert len(files[top + path].rights) == 1 + bool(lies_in)
    for path, title in deposit.titles.items():
        assert (files | folders)[top + path].description == ([("dc:title", title)], [("shelf", "B-12")])
    package = meaning(aip)["package", ""]
    assert package.delivered_name == deposit.name
    assert package.struct_maps == [[top + path for path in deposit.pages]]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_gives_the_same_statements(trial, seed):
    deposit = Deposit(seed)
    source, flags = deposit.deliver(trial.source), [*deposit.flags, "--set=virus_scanning=no"]
    direct = stored_by(trial, "run", source, *flags)
    check_against_what_was_delivered(direct, deposit)
    expected = meaning(direct)
    removed = (direct.root / "data/logs/removedFiles.log").read_text().count("\n")

    def rebuild():
        lose_database(trial)
        assert trial.amcp("storage", "rebuild").returncode == 0

    waiting = json.loads(trial.amcp("run", source, *flags, "--set=create_sip=backlog", "--json").stdout)
    if seed % 3 != 2:
        rebuild()
    aip = stored_by(trial, "backlog", "ingest", waiting["uuid"], *flags)
    assert meaning(aip) == expected
    assert (aip.root / "data/logs/removedFiles.log").read_text().count("\n") == removed

    kinds = ["metadata", "objects", "full"]
    deposit.chance.shuffle(kinds)
    again = {name: text for name, text in deposit.control_files().items() if "/" not in name}
    again = {name: text.replace("wrapper/", "") for name, text in again.items()}
    for number, kind in enumerate(kinds):
        if number == 1:
            rebuild()
        aip = reingested(trial, kind, *flags, metadata=again if number == 1 else None)
        assert meaning(aip) == expected, kind
        assert not trial.warned("rights statement")
        assert trial.unit["name"] == deposit.name
        assert deposit.name[-1] in Path(aip.root, "data/README.html").read_text()
