import os
import shutil
import zipfile
from pathlib import Path

import bagit
import pytest

from tests.support.aip import Aip
from tests.support.preservation_media import encoded, picture
from tests.support.storage_packages import json_lines, snapshot


def names(folder):
    return sorted(map(str, snapshot(folder)))


@pytest.mark.parametrize("form", ["objects", "bag", "zip"])
def test_only_what_was_delivered_comes_back(trial, stores, form):
    trial.write("objects/scan 1.bmp", encoded(picture(), "BMP"))
    trial.write("objects/Thumbs.db", "cache")
    trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/scan 1.bmp,Scan\n")
    with zipfile.ZipFile(trial.source / "objects/box.zip", "w") as archive:
        archive.writestr("inner/a.txt", "a")
        archive.mkdir("empty")
    if form == "bag":
        bagit.make_bag(str(trial.source))
    elif form == "zip":
        trial.source = trial.folder / shutil.make_archive(trial.folder / "deposit", "zip", trial.source)
    assert trial.stored().used_as("preservation")
    delivery = stores.get("deposit", "--as-delivered")
    assert (delivery.name, sorted(os.listdir(delivery))) == ("deposit", ["box.zip", "metadata", "scan 1.bmp"])
    assert os.listdir(delivery / "metadata") == ["metadata.csv"]
    assert ["Thumbs.db" in remark for remark in stores.remarks] == [True]


def test_the_members_of_a_deleted_archive_file_stand_in_for_it(trial, stores):
    with zipfile.ZipFile(trial.source / "box.zip", "w") as archive:
        archive.writestr("in side/a.txt", "a")
    trial.run("--set", "delete_packages=yes")
    assert names(stores.get("deposit", "--as-delivered")) == ["box.zip/in side/a.txt"]
    assert "stand in their place" in stores.remarks[0]


def test_a_replica_serves_when_the_original_cannot_and_damage_is_never_written(trial, stores):
    aips, mirror = stores.with_replica()
    trial.write("a.txt", "a\n")
    archive = trial.stored("--set", "compression_algo=7z-copy").path
    whole = archive.read_bytes()
    with aips.unmounted():
        got = stores.get("deposit")
    assert (got.read_bytes(), "unreachable" in stores.remarks[0]) == (whole, True)
    [pointer] = got.parent.glob("pointer.*")
    assert f'href="{got}"' in pointer.read_text()
    again = trial.amcp("storage", "get", "deposit", "--output", got.parent)
    assert (again.returncode, "is not overwritten" in again.stderr) == (1, True)
    assert "it has 1." in trial.amcp("storage", "get", "deposit", "--output", "x", "--version", 2).stderr

    aips.spoil(".7z", 200)
    assert (stores.get("deposit").read_bytes(), "has changed" in stores.remarks[0]) == (whole, True)
    mirror.spoil(".7z", 300)
    done = trial.amcp("storage", "get", "deposit", "--output", "none")
    assert (done.returncode, os.listdir(trial.folder / "none")) == (1, [])


def test_what_archivematica_was_given_comes_back(trial, stores, shared):
    shutil.unpack_archive(shared / "corpus/archivematica-aips.tar.gz", trial.folder / "old", filter="data")
    listed = json_lines(trial, "storage", "rebuild", "old")
    assert len(listed) == 5
    for row in listed:
        originals = Aip(Path(row["path"]), trial.folder).used_as("original")
        delivered = snapshot(stores.get(row["uuid"], "--as-delivered")).values()
        assert all(item.path.read_bytes() in delivered for item in originals if not item.count("unpacking"))
