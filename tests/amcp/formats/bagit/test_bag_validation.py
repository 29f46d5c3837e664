import os
import unicodedata

import bagit
import pytest

from amcp.formats.bagit.validation import BagCheck
from amcp.script import Limits
from amcp.script.disk import hash_file
from tests.support.inputs_samples import bag_of, digest, said, write_tree

PAYLOAD = {"a": "a", "sub/b": "b"}
LINES = f"{digest('a')}  data/a\n{digest('b')}  data/sub/b\n"


def validate(root, files):
    with BagCheck(write_tree(root, files), Limits()) as check:
        for path in root.glob("data/**/*"):
            if path.is_symlink() or path.is_fifo():  # as the callers report what they do not open
                check.see(str(path.relative_to(root)), 0, {})
            elif path.is_file():
                size, digests = hash_file(path, check.algorithms)
                check.see(
                    str(path.relative_to(root)), size, dict(zip(check.algorithms, digests, strict=True))
                )
        return check.finish()


def test_changed_missing_and_extra_files_are_named(tmp_path):
    bagit.make_bag(
        str(write_tree(tmp_path, PAYLOAD | {"100% é\n": "c"})), {"Title": "x"}, checksums=["md5", "sha256"]
    )
    assert validate(tmp_path, {}).is_valid
    (tmp_path / "data/sub/b").unlink()
    report = validate(tmp_path, {"data/a": "z", "data/new": "n", "bag-info.txt": "Title: y\n"})
    assert [changed.path for changed in report.changed] == ["bag-info.txt", "data/a"]
    assert report.changed[1] == ("data/a", "md5", digest("a"), digest("z"))
    assert (report.missing, report.extra, report.is_valid) == (["data/sub/b"], ["data/new"], False)


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("50%", "50%25"),
        ("50%25", "50%2525"),
        ("50%25", "50%25"),
        ("a\nb", "a%0Ab"),
        (unicodedata.normalize("NFD", "é"), "é"),
        ("sub/b", "sub\\b"),
    ],
)
def test_spellings_in_a_manifest(tmp_path, name, listed):
    files = bag_of({name: "x"}) | {"manifest-md5.txt": f"{digest('x').upper()} *./data/{listed}\r\n"}
    assert list(validate(tmp_path, files).problems) == []


def test_names_that_differ_only_in_unicode_form_are_two_files(tmp_path):
    assert validate(tmp_path, bag_of({"é": "1", unicodedata.normalize("NFD", "é"): "2"})).is_valid


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"bagit.txt": "BagIt-Version: 2.0\nTag-File-Character-Encoding: UTF-8\n"}, "the version 2.0"),
        ({"bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: hex\n"}, "the encoding hex"),
        ({"bagit.txt": "\ufeffBagIt-Version: 1.0\n"}, "byte-order mark"),
        ({"manifest-md5.txt": LINES + LINES}, "lists data/a twice"),
        ({"manifest-md5.txt": LINES + "nonsense\n"}, "line 3: is not a checksum and a path"),
        ({"manifest-md5.txt": LINES + "00  data/../../x\n"}, "lies outside the bag"),
        ({"manifest-sha1.txt": f"{digest('a', 'sha1')}  data/a\n"}, "does not list data/sub/b"),
        ({"bag-info.txt": "Payload-Oxum: 3.2\n"}, "Payload-Oxum is 3.2, but the payload has 2.2"),
        ({"bag-info.txt": "no label\n"}, "bag-info.txt, line 1"),
        ({"tagmanifest-md5.txt": "00  /outside\n"}, "lies outside the bag"),
        ({"manifest-md5.txt": LINES + "00  data/c\n", "fetch.txt": "file:c - data/c\n"}, "never fetched"),
    ],
)
def test_invalid_bags(tmp_path, change, error):
    assert error in said(validate(tmp_path, bag_of(PAYLOAD) | change).problems.errors)


def test_a_draft_bag_may_spread_its_files_over_manifests(tmp_path):
    files = bag_of(PAYLOAD, version="0.97") | {"manifest-sha1.txt": f"{digest('a', 'sha1')}  data/a\n"}
    assert validate(tmp_path, files).is_valid


def test_links_and_pipes_are_not_read(tmp_path):
    bag = write_tree(tmp_path / "bag", bag_of(PAYLOAD))
    (bag / "data/a").rename(tmp_path / "a")
    (bag / "data/a").symlink_to(tmp_path / "a")
    (bag / "up").symlink_to(tmp_path)
    os.mkfifo(bag / "data/pipe")
    report = validate(bag, {"tagmanifest-md5.txt": f"{digest('a')}  up/a\n"})
    assert ([c.path for c in report.changed], report.missing, report.extra) == (
        ["data/a"],
        ["up/a"],
        ["data/pipe"],
    )
