"""What a delivery is taken for, and what is said of parts that seem out of place."""

import pytest

from amcp.delivery.check import check_source
from tests.support.inputs_samples import SITE, bag_of, inside, pack, said, write_tree

DESCRIBED = {"a.txt": "a", "metadata/metadata.csv": "filename,dc.title\nSmith/a.txt,A\n"}


@pytest.mark.parametrize(
    ("files", "kind", "content"),
    [
        (inside("Smith", DESCRIBED) | {"Thumbs.db": "x"}, "zipfile", 1),
        (inside("b", bag_of({"a": "a"}) | {"data/._a": "fork"}), "zipped bag", 1),
        (inside("b", bag_of({"a": "a", "._a": "listed"})) | {"._b": "fork"}, "zipped bag", 2),
        ({"data/a": "a", "manifest-of-cargo.txt": "tea"}, "zipfile", 2),
    ],
    ids=["wrapper", "bag-and-attributes", "bag-of-attributes", "no-bag"],
)
def test_what_an_archive_holds(tmp_path, files, kind, content):
    found = check_source(pack(tmp_path / "deposit.tar", files), SITE)
    assert (found.type, found.files, found.problems.errors) == (kind, content, [])
    assert "matches no file" not in said(found.problems)


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (inside("Smith", DESCRIBED), "Smith/metadata/metadata.csv: is preserved as content and not read"),
        ({"objects/rights.csv": "x", "b": "b"}, "objects/rights.csv: is preserved as content and not read"),
        ({"Metadata/rights.csv": "x"}, "Metadata/rights.csv: is preserved as content and not read"),
        ({"a": "a", "metadata/disk.md5": "x"}, "metadata/disk.md5: is kept but not read"),
        (inside("b", bag_of({"a": "a"})), "b: is a bag within the transfer"),
    ],
)
def test_what_is_not_read_is_said(tmp_path, files, warning):
    [only] = check_source(write_tree(tmp_path, files), SITE).problems
    assert (only.severity, warning in str(only)) == ("warning", True)
