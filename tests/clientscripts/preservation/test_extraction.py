import gzip
import io
import lzma
import tarfile
from datetime import UTC, datetime

import py7zr

from tests.support import needs_tool
from tests.support.preservation_media import encoded, picture, zipped
from tests.support.preservation_packages import iso, rar


def tarred(*members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in members:
            member = tarfile.TarInfo(name)
            if isinstance(content, str):
                member.type, member.linkname = tarfile.SYMTYPE, content
                archive.addfile(member)
            else:
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def names(package):
    return sorted(item.original_name.partition("objects/")[2] for item in package.used_as("original"))


def test_every_kind_is_unpacked_to_any_depth_and_members_are_processed(trial):
    with py7zr.SevenZipFile(seven := io.BytesIO(), "w") as archive:
        archive.writestr(encoded(picture(), "BMP"), "plate é.bmp")
    inner = tarred(("sub/pictures.7z", seven.getvalue()), ("note.txt.xz", lzma.compress(b"note\n")))
    trial.write("my box.zip", zipped({"inner.tar.bz2": inner, "old.txt": "old\n", "Thumbs.db": "x"}))
    trial.write("log.txt.gz", gzip.compress(b"log\n"))
    package = trial.stored()
    assert names(package) == [
        "log.txt.gz",
        "log.txt.gz/log.txt",
        "my box.zip",
        "my box.zip/inner.tar.bz2",
        "my box.zip/inner.tar.bz2/note.txt.xz",
        "my box.zip/inner.tar.bz2/note.txt.xz/note.txt",
        "my box.zip/inner.tar.bz2/sub/pictures.7z",
        "my box.zip/inner.tar.bz2/sub/pictures.7z/plate é.bmp",
        "my box.zip/old.txt",
    ]
    plate = package.original("plate é.bmp")
    assert (plate.path.name, plate.puid) == ("plate_e.bmp", "fmt/116")
    assert [plate.count(type) for type in ("unpacking", "format identification", "normalization")] == [
        1,
        1,
        1,
    ]
    assert package.original("pictures.7z").uuid in plate.events[0][2]
    assert datetime.fromtimestamp(package.original("old.txt").path.stat().st_mtime, UTC).year == 1998


@needs_tool("7z")
def test_rar_and_iso_are_unpacked_through_7zip(trial):
    trial.write("disc.iso", iso({"README.TXT": b"read me\n", "BOX.RAR": rar({"sub\\a.txt": b"a\n"})}))
    trial.write("cut.rar", rar({"a.txt": b"a" * 500})[:300])
    package = trial.stored()
    members = ["disc.iso/BOX.RAR", "disc.iso/BOX.RAR/sub/a.txt", "disc.iso/README.TXT"]
    assert names(package) == ["cut.rar", "disc.iso", *members]
    for name, content in (("README.TXT", "read me\n"), ("a.txt", "a\n")):
        path = package.original(name).path
        assert (path.read_text(), datetime.fromtimestamp(path.stat().st_mtime, UTC).year) == (content, 1999)
    assert trial.warned("cut.rar", "damaged")


def test_documents_and_broken_packages_stay_whole(trial):
    trial.write("report.docx", zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": "<a/>"}))
    trial.write("book", zipped({"mimetype": "application/epub+zip", "a.xhtml": "<a/>"}))
    whole = zipped({"first.txt": "first\n" * 50, "second.txt": "second\n" * 50})
    trial.write("cut.zip", whole[:-30])
    locked = bytearray(whole)
    locked[6] |= 1
    locked[whole.index(b"PK\1\2") + 8] |= 1
    trial.write("locked.zip", bytes(locked))
    package = trial.stored("--set", "delete_packages=yes")
    assert names(package) == ["book", "cut.zip", "locked.zip", "report.docx"]
    assert trial.warned("cut.zip", "kept as it is", "damaged")
    assert trial.warned("locked.zip", "encrypted")


def test_package_is_deleted_only_if_all_of_it_came_out(trial):
    trial.write("whole.zip", zipped({"a.txt": "a\n"}))
    trial.write(
        "links.tar.bz2", tarred(("../../up.txt", b"up\n"), ("link", "elsewhere"), ("b", b"1"), ("b", b"2"))
    )
    assert trial.run("--set", "delete_packages=yes") == 0
    trial.source.joinpath("whole.zip").unlink()
    package = trial.checked(trial.unit)
    members = [f"links.tar.bz2/{name}" for name in ("../../up.txt", "b", "b")]
    assert names(package) == ["links.tar.bz2", *members, "whole.zip/a.txt"]
    assert package.original("up.txt").path.parents[2].name.startswith("links.tar.bz2-")
    assert trial.warned("links.tar.bz2 is not deleted")


def test_nesting_and_the_sum_of_all_levels_are_limited(trial):
    trial.in_home("amcp.toml", "[limits]\npackage_depth = 2\npackage_members = 20\n")
    trial.write("deep.zip", zipped({"2.zip": zipped({"3.zip": zipped({"4.txt": "4"})})}))
    crowd = zipped({f"{number}.txt": "x" for number in range(15)})
    trial.write("wide.zip", zipped({f"{number}.zip": crowd for number in range(3)}))
    package = trial.stored()
    assert not [name for name in names(package) if name.endswith(".txt")]
    assert trial.warned("3.zip", "limits.package_depth")
    assert trial.warned("0.zip", "limits.package_members")
