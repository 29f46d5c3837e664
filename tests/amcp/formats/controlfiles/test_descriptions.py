"""Tables however they were saved, and paths however they were spelled."""

import os
import unicodedata

import pytest

from tests.support.inputs_samples import read_transfer, said

TABLE = "filename,dc.title\nobjects/Café.txt,Fête\n"


def described(tmp_path, content, name="metadata.csv", files=("objects/Café.txt",)):
    data = read_transfer(tmp_path, dict.fromkeys(files, "x") | {f"metadata/{name}": content})
    fields = {key: [*value.dublin_core, *value.custom] for key, value in data.descriptions.items()}
    return fields, data.problems


@pytest.mark.parametrize(
    "content",
    [
        *(
            TABLE.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(TABLE.replace(",", separator) for separator in ";\t|"),
        *(TABLE.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        "sep=;\r\n" + TABLE.replace(",", ";"),
        TABLE + "\x1a",
        TABLE + TABLE,
        ' FileName , DC. Title ,dc.subject\n\n "Café.txt" , "Fête" ,\n,,\n',
        "dc:title,filename\nFête,Café.txt",
        "dc.title,Path\nFête,Café.txt",
        "Item,dc.title\nCafé.txt,Fête",
        ",filename,dc.title\n,Café.txt,Fête",
    ],
)
def test_every_way_of_saving_gives_the_same(tmp_path, content):
    fields, problems = described(tmp_path, content)
    assert (fields, list(problems)) == ({"objects/Café.txt": [("dc:title", "Fête")]}, [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (TABLE.encode("cp1252"), "line 2: is not UTF-8, so Windows-1252 was assumed"),
        ("Box list, 1974, draft\n" + TABLE.replace(",", ";"), 'line 1: "Box list, 1974, draft" is above'),
        (TABLE + "gone.txt,B\n", "line 3: gone.txt matches no file"),
        (TABLE + "CAFÉ.TXT,B\n", "(there is objects/Café.txt)"),
        (TABLE + ",B\n", "line 3: the row names no file"),
        (
            "filename,dc.title\nCafé.txt,First\nobjects/Café.txt,Fête\n",
            "line 3: objects/Café.txt is described twice",
        ),
        ("filename,dc.title,\nCafé.txt,Fête,stray\n", "column 3 has no heading"),
    ],
)
def test_what_is_assumed_or_left_out_is_said(tmp_path, content, warning):
    fields, problems = described(tmp_path, content)
    assert fields == {"objects/Café.txt": [("dc:title", "Fête")]}
    assert warning in said(problems.warnings)
    assert not problems.errors


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ('filename,dc.title\nCafé.txt,"Fête\nb.txt,B\n', "line 2: a quotation mark is not closed"),
        ("filename,dc.title\nCafé.txt,Caen, France\n", "line 2: has 3 cells and the header 2"),
        ("Café.txt,Fête\n", "line 1: has no header"),
        (b"PK\x03\x04...", "is a workbook"),
        (TABLE.encode("utf-16")[:-1], "cannot be read as UTF-16"),
    ],
)
def test_an_unusable_table_is_an_error(tmp_path, content, error):
    assert error in said(described(tmp_path, content)[1].errors)


@pytest.mark.parametrize(
    "spelling",
    [
        "objects/maps/é.tif",
        "maps/é.tif",
        "./maps//é.tif",
        "/objects/maps/é.tif",
        ".\\objects\\maps\\é.tif",
        "data/maps/é.tif",
        "data/objects/maps/é.tif",
        "../objects/maps/é.tif",
        "C:\\Users\\me\\deposit\\maps\\é.tif",
        "maps/%C3%A9.tif",
        "objects/maps/e.tif",
        unicodedata.normalize("NFD", "maps/é.tif"),
    ],
)
def test_spellings_of_a_path(tmp_path, spelling):
    fields, _ = described(
        tmp_path, f"filename,a\n{spelling},1\n", files=["objects/maps/é.tif", "objects/é.tif"]
    )
    assert list(fields) == ["objects/maps/é.tif"]


@pytest.mark.parametrize("spelling", ["C:\\x\\objects\\gone\\a", "/mnt/deposit/gone/a", "gone/deposit/a"])
def test_a_file_of_the_same_name_elsewhere_is_not_taken(tmp_path, spelling):
    fields, problems = described(tmp_path / "deposit", f"filename,a\n{spelling},1\n", files=["objects/a"])
    assert (fields, "matches no file" in said(problems)) == ({}, True)


def test_dates_stay_as_written_and_an_ambiguous_one_is_reported(tmp_path):
    dates = ["25/03/2001", "01/02/2001", "36975"]
    fields, problems = described(tmp_path, f"filename{',dc.date' * 3}\nCafé.txt,{','.join(dates)}")
    assert fields == {"objects/Café.txt": [("dc:date", date) for date in dates]}
    [warning] = problems.warnings
    assert '"01/02/2001" could have its day or its month first' in warning.cause


def test_values_that_look_like_headings(tmp_path):
    fields, problems = described(tmp_path, "Item,Kind,Place\nCafé.txt,File,DC: Mall\n")
    assert (fields, list(problems)) == ({"objects/Café.txt": [("kind", "File"), ("place", "DC: Mall")]}, [])


def test_an_exact_name_wins_over_a_similar_one(tmp_path):
    names = ["é", unicodedata.normalize("NFD", "é"), "a b", "a_b", "a\\c", "a/c", "data/x", "x", "objects/x"]
    rows = "".join(f"objects/{name},{number}\n" for number, name in enumerate(names))
    fields, _ = described(tmp_path, "filename,n\n" + rows, files=[f"objects/{name}" for name in names])
    assert fields == {f"objects/{name}": [("n", str(number))] for number, name in enumerate(names)}


def test_a_name_that_is_not_utf8_is_found_by_its_letters(tmp_path):
    name = os.fsdecode(b"objects/Ren\xe9e.txt")
    assert list(described(tmp_path, "filename,a\nRenée.txt,1\n", files=[name])[0]) == [name]


def test_headings_become_element_names(tmp_path):
    headings = "dc.date.created,DCTERMS.ispartof,dc.subject,dc.subject,Shelf Mark,1st,<&>,題名,m²"
    fields, _ = described(tmp_path, f"parts,{headings}\nobjects/,1,2,3,4,5,6,7,8,9\n")
    assert [name for name, _ in fields[""]] == [
        *("dc:created", "dcterms:isPartOf", "dc:subject", "dc:subject"),
        *("shelf_mark", "_1st", "_", "題名", "m2"),
    ]


def test_json_values_of_every_type(tmp_path):
    content = '{"FileName": "Café.txt", "dc": {"title": "A\\u0000"}, "n": [1.50, null, true], "n": "again"}'
    fields, problems = described(tmp_path, content, "metadata.json")
    assert fields["objects/Café.txt"] == [
        ("dc:title", "A\ufffd"),
        ("n", "1.50"),
        ("n", "true"),
        ("n", "again"),
    ]
    assert "U+0000" in said(problems.warnings)


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ('[\n{"filename": }]', "line 2: is not valid JSON"),
        ('["a"]', "must be a JSON array of objects"),
        ('[{"dc.title": "A"}]', 'entry 1 has no "filename"'),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=["syntax", "shape", "no-path", "deep"],
)
def test_unusable_json(tmp_path, content, error):
    assert error in said(described(tmp_path, content, "metadata.json")[1].errors)


def test_csv_and_json_are_merged(tmp_path):
    files = {
        "objects/a": "a",
        "metadata/Metadata.CSV": "filename,dc.title,dc.date\na,Old,1931\n",
        "metadata/metadata.json": '[{"filename": "a", "dc.title": "New"}]',
        "metadata/rights.numbers": "",
    }
    data = read_transfer(tmp_path, files)
    assert data.descriptions["objects/a"].dublin_core == [("dc:date", "1931"), ("dc:title", "New")]
    assert "replaces the dc:title" in said(data.problems)
    assert "rights.numbers: is kept but not read" in said(data.problems)


@pytest.mark.parametrize(
    ("headings", "elements"),
    [
        *(
            (f"dc.subject,dc.subject{two},dc.subject{three}", ["dc:subject"] * 3)
            for two, three in [("2", "3"), (".1", ".2"), ("_2", "_3"), (" (2)", " (3)"), ("[1]", " 3")]
        ),
        ("dc.subject1,dcterms.spatial2,Keyword", ["dc:subject", "dcterms:spatial", "keyword"]),
        ("Keyword,Keyword2,Keyword.1", ["keyword"] * 3),
        ("Place 1,Place 2,ISO 639", ["place", "place", "iso_639"]),
    ],
)
def test_numbered_repeats_of_a_heading_repeat_the_element(tmp_path, headings, elements):
    fields, _ = described(tmp_path, f"filename,{headings}\nCafé.txt,x,y,z\n")
    assert fields["objects/Café.txt"] == list(zip(elements, "xyz", strict=True))


@pytest.mark.parametrize(
    ("content", "is_said"),
    [
        ('filename,dc.title,size\na,Letter,"\nBox 1,Chart,"\n', True),
        ('size;filename;dc.title\n1;a;"Old\n2;Box 1/b;disk 5"\n', True),
        ('filename,dc.title\na,"First line, and\nsecond line, too"\n', False),
    ],
)
def test_a_row_between_stray_quotation_marks_is_reported(tmp_path, content, is_said):
    _, problems = described(tmp_path, content, files=["objects/a", "objects/Box 1/b"])
    assert ("line 3: the row for Box 1" in said(problems), len(list(problems))) == (is_said, is_said)


@pytest.mark.parametrize(
    "content", ["Label,Filename\nPlate,a\n", "path,notes,label\na,,Plate\n", "a,Plate\n"]
)
def test_the_header_of_the_labels_is_obeyed(tmp_path, content):
    data = read_transfer(tmp_path, {"objects/a": "a", "metadata/file_labels.csv": content})
    assert (data.labels, data.problems.errors) == ({"objects/a": "Plate"}, [])
