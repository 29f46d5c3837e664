import bz2
import gzip
import hashlib
import io
import lzma
import os
import random
import struct
import subprocess
import tarfile
import zipfile
import zlib

import py7zr
import pytest

from amcp.formats.archives import sevenzip_tool
from amcp.formats.archives.extraction import extract
from amcp.formats.archives.model import ArchiveError
from amcp.formats.archives.reading import archive_kind, read_archive
from amcp.formats.archives.writing import write_7z, write_tar
from amcp.script import Limits
from tests.support import needs_tool
from tests.support.preservation_packages import rar

THEN = 930_000_000
NOISE = random.Random(1).randbytes(40_000)
CONTENT = {"a.txt": b"a\n", "empty": b"", "box/Café.bin": NOISE}


@pytest.fixture(params=["py7zr", pytest.param("7-Zip", marks=needs_tool("7z"))])
def seven_zip(request, monkeypatch):
    if request.param == "py7zr":
        monkeypatch.setattr(sevenzip_tool, "SEVEN_ZIP", sevenzip_tool.SEVEN_ZIP._replace(programs=()))
    return request.param


@pytest.fixture
def tree(tmp_path):
    for name, content in CONTENT.items():
        path = tmp_path / "tree" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (THEN, THEN))
    return tmp_path / "tree"


def zip_of(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return path


def tar_of(path, members, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, content in members:
            header = tarfile.TarInfo(name)
            if isinstance(content, bytes):
                header.size = len(content)
                archive.addfile(header, io.BytesIO(content))
            else:
                header.type, header.linkname = content
                archive.addfile(header)
    return path


def extracted(archive, **limits):
    return list(extract(archive, archive.parent / "out", Limits(**limits)))


def on_disk(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_round_trip(archive):
    files = [found for found in extracted(archive) if not found.directory]
    assert on_disk(archive.parent / "out" / "-n @*") == CONTENT
    assert {file.checksum for file in files} == {
        hashlib.sha256(data).hexdigest() for data in CONTENT.values()
    }
    assert {(file.modified, file.warning) for file in files} == {(THEN * 10**9, "")}


@pytest.mark.parametrize("algorithm", ["bzip2", "lzma", "copy"])
def test_7z_round_trip(tree, seven_zip, algorithm):
    archive = tree.with_name("packed.7z")
    assert write_7z(tree, "-n @*", archive, algorithm, 5).program == seven_zip
    with py7zr.SevenZipFile(archive) as opened:
        assert [name.lower() for name in opened.archiveinfo().method_names] == [algorithm]
    assert_round_trip(archive)


@pytest.mark.parametrize(("algorithm", "kind"), [("gzip", "tar.gz"), ("bzip2", "tar.bz2")])
def test_tar_round_trip(tree, algorithm, kind):
    archive = tree.with_name("packed")
    write_tar(tree, "-n @*", archive, algorithm, 1)
    assert archive_kind(archive) == kind
    assert_round_trip(archive)


def test_gzip_of_many_blocks_is_one_member(tree):
    (tree / "large").write_bytes(NOISE * 150)
    write_tar(tree, "n", tree.with_name("packed"), "gzip", 1)
    whole = zlib.decompress(tree.with_name("packed").read_bytes(), wbits=31)
    with tarfile.open(fileobj=io.BytesIO(whole)) as archive:
        assert archive.extractfile("n/large").read() == NOISE * 150


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_single_compressed_file(tmp_path, module):
    (tmp_path / "notes.txt.x").write_bytes(module.compress(b"one ") + module.compress(b"two"))
    extracted(tmp_path / "notes.txt.x")
    assert on_disk(tmp_path / "out") == {"notes.txt": b"one two"}


@pytest.mark.parametrize("module", [bz2, lzma])
def test_joined_streams_are_read_past_padding_and_never_past_damage(tmp_path, module):
    first, second = module.compress(NOISE * 3), module.compress(b"two")
    (path := tmp_path / "p.x").write_bytes(first + bytes(100_000) + second)
    assert [b"".join(member.chunks) for member in read_archive(path)] == [NOISE * 3 + b"two"]
    path.write_bytes(first + b"?" + second[1:])
    with pytest.raises(ArchiveError, match="damaged"):
        extracted(path)


def test_gzip_gives_the_name_and_date_in_its_header(tmp_path):
    with (tmp_path / "p.gz").open("wb") as raw, gzip.GzipFile("tides.csv", "wb", 1, raw, THEN) as stream:
        stream.write(b"a,b")
    assert [(found.path, found.modified) for found in extracted(tmp_path / "p.gz")] == [
        ("tides.csv", THEN * 10**9)
    ]


def test_members_of_a_compressed_tar_can_be_skipped(tmp_path):
    archive = tar_of(tmp_path / "p", [("large", bytes(3_000_001)), ("last", b"2")], "w:bz2")
    assert [b"".join(member.chunks) for member in read_archive(archive) if member.name == "last"] == [b"2"]


def test_tar_that_is_cut_between_members_is_damaged(tmp_path):
    archive = tar_of(tmp_path / "p.tar", [("first", b"1"), ("second", b"2")])
    archive.write_bytes(archive.read_bytes()[:1024])
    with pytest.raises(ArchiveError, match="cut short"):
        extracted(archive)


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("make", [zip_of, tar_of])
def test_awkward_names_all_land_inside(tmp_path, make):
    names = ["../up", "/absolute", "same", "same", "same/below", "./a//b", "n" * 300 + ".txt", "x/../../y"]
    (tmp_path / "inner").mkdir()
    found = extracted(make(tmp_path / "inner/p", [(name, b"%d" % n) for n, name in enumerate(names)]))
    assert on_disk(tmp_path / "inner/out") == {
        "__/up": b"0",
        "absolute": b"1",
        "same": b"2",
        "same_1": b"3",
        "same_2/below": b"4",
        "a/b": b"5",
        "n" * 251 + ".txt": b"6",
        "x/__/__/y": b"7",
    }
    assert len(on_disk(tmp_path)) == len(names) + 1
    warned = {entry.path for entry in found if entry.warning}
    assert warned == {"__", "absolute", "same_1", "same_2", "n" * 251 + ".txt", "x/__", "x/__/__"}


def test_links_are_reported_and_never_made(tmp_path):
    (tmp_path / "outside").write_text("not in the archive")
    members = [
        ("link", (tarfile.SYMTYPE, str(tmp_path))),
        ("link/through", b"t"),
        ("twin", (tarfile.LNKTYPE, "link/through")),
        ("stray", (tarfile.LNKTYPE, "../outside")),
        ("pipe", (tarfile.FIFOTYPE, "")),
    ]
    found = extracted(tar_of(tmp_path / "p.tar", members))
    assert on_disk(tmp_path / "out") == {"link/through": b"t", "twin": b"t"}
    assert not (tmp_path / "through").exists()
    assert [entry.name for entry in found if not entry.path and entry.warning] == ["link", "stray", "pipe"]


def zip_with_raw_name(path, raw, system, extra=b""):
    entry = zipfile.ZipInfo("Q" * len(raw), (1999, 6, 21, 21, 20, 0))
    entry.create_system, entry.extra = system, extra
    path.write_bytes(zip_of(path, [(entry, b"x")]).read_bytes().replace(b"Q" * len(raw), raw))
    return path


def unicode_name_field(raw, name):
    return struct.pack("<HHBI", 0x7075, 5 + len(name.encode()), 1, zlib.crc32(raw)) + name.encode()


@pytest.mark.parametrize(
    ("raw", "system", "extra", "name", "encoding"),
    [
        (b"box\\Caf\x82.txt", 0, b"", "box/Café.txt", "cp437"),
        ("Café.txt".encode(), 3, b"", "Café.txt", ""),
        (b"Caf\xe9.txt", 3, b"", os.fsdecode(b"Caf\xe9.txt"), ""),
        (b"\x8a\xae\xe2.txt", 0, unicode_name_field(b"\x8a\xae\xe2.txt", "Кот.txt"), "Кот.txt", ""),
    ],
)
def test_zip_names(tmp_path, raw, system, extra, name, encoding):
    (member,) = read_archive(zip_with_raw_name(tmp_path / "p.zip", raw, system, extra))
    assert (member.name, member.encoding) == (name, encoding)


def test_zip_prefers_the_universal_time(tmp_path):
    extra = struct.pack("<HHBi", 0x5455, 5, 1, THEN + 3601)
    (member,) = read_archive(zip_with_raw_name(tmp_path / "p.zip", b"a.txt", 3, extra))
    assert member.modified == (THEN + 3601) * 10**9


@pytest.mark.parametrize("kind", ["zip", "tar.gz", "tar.bz2", "7z"])
@pytest.mark.parametrize("damage", ["cut", "flipped"])
def test_damage_is_never_silent(tree, seven_zip, kind, damage):
    archive = tree.with_name(f"p.{kind}")
    if kind == "7z":
        write_7z(tree, "n", archive, "copy", 1)
    elif kind == "zip":
        zip_of(archive, CONTENT.items())
    else:
        tar_of(archive, CONTENT.items(), f"w:{kind[4:]}")
    data = bytearray(archive.read_bytes())
    data[len(data) // 2] ^= damage == "flipped"
    archive.write_bytes(data[:-5] if damage == "cut" else data)
    with pytest.raises(ArchiveError, match="damaged"):
        extracted(archive)


def test_damaged_tar_header_is_not_taken_for_the_end(tmp_path):
    archive = tar_of(tmp_path / "p.tar", [("first", b"1"), ("second", b"2")])
    archive.write_bytes(archive.read_bytes().replace(b"second", b"sec0nd"))
    with pytest.raises(ArchiveError, match="damaged"):
        extracted(archive)


def test_damaged_zip_directory_does_not_hide_members(tmp_path):
    archive = zip_of(tmp_path / "p.zip", [("first", b"1"), ("second", b"2")])
    data = bytearray(archive.read_bytes())
    data[data.index(b"PK\x01\x02") + 32] = 200  # the length of the first entry's comment
    archive.write_bytes(data)
    with pytest.raises(ArchiveError, match="should have 2 members, but 1"):
        extracted(archive)


@pytest.mark.parametrize("hidden_names", [False, True])
def test_encrypted_7z(tree, hidden_names):
    with py7zr.SevenZipFile(
        tree.with_name("p.7z"), "w", password="x", header_encryption=hidden_names
    ) as archive:
        archive.write(tree / "a.txt", "a.txt")
    with pytest.raises(ArchiveError, match="encrypted"):
        extracted(tree.with_name("p.7z"))


@pytest.mark.parametrize(
    "limit", [{"package_members": 2}, {"package_bytes": 1000}, {"path_depth": 1}, {"path_bytes": 8}]
)
def test_limits(tmp_path, limit):
    with pytest.raises(ArchiveError, match=f"limits.{next(iter(limit))}"):
        extracted(zip_of(tmp_path / "p.zip", CONTENT.items()), **limit)


def test_expansion_is_counted_where_no_header_gives_it(tmp_path):
    (tmp_path / "p.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 70)
    with pytest.raises(ArchiveError, match="package_expansion"):
        for member in read_archive(tmp_path / "p.gz", Limits(package_expansion=100)):
            sum(map(len, member.chunks))


@needs_tool("7z")
@pytest.mark.parametrize(
    ("name", "options"),
    [("p.zip", ["-mm=Deflate64"]), ("p.7z", ["-m0=Delta:4", "-m1=Copy"]), ("p.7z", ["-ms=off"])],
)
def test_what_only_7zip_decodes(tree, name, options):
    subprocess.run(["7z", "a", *options, f"../{name}", "."], cwd=tree, check=True, capture_output=True)
    extracted(tree.with_name(name))
    assert on_disk(tree.with_name("out")) == CONTENT


@needs_tool("7z")
def test_encrypted_zip(tree):
    subprocess.run(["7z", "a", "-px", "../p.zip", "."], cwd=tree, check=True, capture_output=True)
    with pytest.raises(ArchiveError, match="encrypted"):
        extracted(tree.with_name("p.zip"))


@needs_tool("7z")
def test_rar(tmp_path):
    members = {"a.txt": b"a\n", "empty": b"", "b.bin": NOISE}
    (archive := tmp_path / "p.rar").write_bytes(rar(members))
    assert {found.modified for found in extracted(archive)} == {THEN * 10**9}
    assert on_disk(tmp_path / "out") == members
    archive.write_bytes(archive.read_bytes().replace(NOISE[:8], bytes(8)))
    with pytest.raises(ArchiveError, match="damaged"):
        extracted(archive)


def test_rar_without_7zip(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "p.rar").write_bytes(rar({"a": b"a"}))
    with pytest.raises(ArchiveError, match="only with 7-Zip"):
        extracted(tmp_path / "p.rar")
