import pytest

from amcp.delivery.check import check_source
from tests.support.inputs_samples import SITE, digest, said, write_tree


def problems(tmp_path, listing, name="checksum.md5", more=None):
    write_tree(tmp_path, {"sub/a b.txt": "a", f"metadata/{name}": listing} | (more or {}))
    return check_source(tmp_path, SITE).problems


@pytest.mark.parametrize(
    "form",
    [
        "{}  sub/a b.txt\n",
        "{} *objects/sub/a b.txt\r\n",
        "{} ./sub/a b.txt  ",
        "{}\tsub\\a b.txt\r\n\r\n",
        "# made on Tuesday\n; by a tool\n{}  /mnt/disk/sub/a b.txt\n",
        "MD5 (sub/a b.txt) = {}\n",
        "MD5(sub/a b.txt)= {}\n",
        "filename,md5\nsub/a b.txt,{}\n",
        "md5,filename\n{}  sub/a b.txt\n",
        "Hash,Path\n{},sub/a b.txt\n;made by hand\n",
        "{};sub/a b.txt;\n",
        '#TYPE FileHash\r\n"Algorithm","Hash","Path"\r\n"MD5","{}","C:\\x\\objects\\sub\\a b.txt"\r\n',
        "\nAlgorithm   Hash   Path\n---------   ----   ----\nMD5         {}   D:\\sub\\a b.txt   \n",
        "%%%% HASHDEEP-1.0\n%%%% size,md5,filename\n## $ hashdeep -r .\n1,{},./sub/a b.txt\n",
        "%%%% size,md5,sha1,filename\n1,{}," + "0" * 40 + ",sub/a b.txt\n",
        '"Path","Algorithm","Hash"\r\n"sub\\a b.txt","MD5","{}"\r\n',
        '"Hash","Path","Algorithm"\r\n"{}","sub\\a b.txt","MD5"\r\n',
        "\r\nAlgorithm : MD5\r\nHash      : {}\r\nPath      : D:\\su\r\n            b\\a b.txt\r\n\r\n",
        "MD5 hash of sub\\a b.txt:\r\n{}\r\nCertUtil: -hashfile command completed successfully.\r\n",
    ],
)
def test_each_form_passes_when_right_and_fails_when_wrong(tmp_path, form):
    assert list(problems(tmp_path, form.format(digest("a").upper()).encode("utf-16"))) == []
    assert f"sub/a b.txt is {digest('a')}, not" in said(problems(tmp_path, form.format(digest("b"))).errors)


@pytest.mark.parametrize("algorithm", ["md5", "sha1", "sha256", "sha512"])
def test_each_algorithm(tmp_path, algorithm):
    name = f"checksum.{algorithm}"
    assert list(problems(tmp_path, f"{digest('a', algorithm)}  sub/a b.txt", name)) == []
    assert problems(tmp_path, f"{digest('b', algorithm)}  sub/a b.txt", name).errors


@pytest.mark.parametrize(
    ("listing", "error"),
    [
        ("", "has no checksums"),
        ("# only a comment\n", "has no checksums"),
        (f"{digest('a')}  sub/a b.txt\nzzzz  c.txt\n", "line 2"),
        (f"{digest('a', 'sha1')}  sub/a b.txt\n", "not a checksum of 32 hexadecimal digits"),
        (f"{digest('a')}\n", "and a path"),
        (f"MD5 hash of sub/a b.txt:\n{digest('a')}\nCertUtil: -hashfile command FAILED\n", "line 3"),
        (f"MD5  {digest('a')}  C:\\deposit\\su...\n", "PowerShell has cut the path short"),
        (f"{digest('a')}  sub\n", "sub is a directory"),
        (f"{digest('a')}  ../../elsewhere.txt\n", "elsewhere.txt matches no file"),
        (f"{digest('a')}  sub/a_b.txt\n", "sub/a_b.txt matches no file"),
        (f"{digest('b')}  sub/a b.txt\n{digest('a')}  sub/a b.txt\n", "line 1: the md5 of"),
    ],
)
def test_unusable_lists(tmp_path, listing, error):
    assert error in said(problems(tmp_path, listing).errors)


def test_content_that_is_left_out_is_a_warning(tmp_path):
    found = problems(tmp_path, f"{digest('a')}  sub/a b.txt\n", more={"c.txt": "c"})
    assert (found.errors, "does not list objects/c.txt" in said(found.warnings)) == ([], True)


def test_escaped_names_and_files_outside_objects(tmp_path):
    listing = f"{digest('a')}  sub/a b.txt\n\\{digest('b')}  x\\ny\n{digest('c')}  metadata/notes\n"
    assert list(problems(tmp_path, listing, more={"x\ny": "b", "metadata/notes": "c"})) == []


def test_the_header_of_a_list_says_which_column_is_which(tmp_path):
    table = f"Size,Checksum,Owner,Path\n1,{digest('a')},me,sub/a b.txt\n"
    assert list(problems(tmp_path, table)) == []
    assert "line 2: the md5 of" in said(problems(tmp_path, table.replace(digest("a"), digest("b"))).errors)
