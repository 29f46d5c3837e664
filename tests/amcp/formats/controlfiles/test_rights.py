import pytest

from amcp.formats.controlfiles.dates import DateError, iso_date
from amcp.formats.controlfiles.model import Grant, Rights
from amcp.formats.controlfiles.rights import validate_rights
from amcp.script import File
from tests.support.inputs_samples import SITE, read_transfer, said


def read(tmp_path, table):
    return read_transfer(tmp_path, {"objects/maps/a": "a", "objects/b": "b", "metadata/rights.csv": table})


@pytest.mark.parametrize(
    "text",
    [
        *("2001-03-25", "2001/3/25", "20010325", "25.03.2001", "3/25/2001", "25-Mar-2001", "2001年3月25日"),
        *("March 25th, 2001", "Sunday, 25 March 2001", "2001-03-25 00:00:00", "3/25/2001 12:00:00 AM"),
    ],
)
def test_spellings_of_a_date(text):
    assert iso_date(text) == "2001-03-25"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((same, same) for same in ("2001", "2001-03", "199X", "1990?", "2001-03-25T10:30:00Z")),
        ("Sept. 1974", "1974-09"),
        ("4/4/2001", "2001-04-04"),
        ("before the war", None),
        ("1914-1918", None),
    ],
)
def test_other_dates(text, expected):
    assert iso_date(text) == expected


@pytest.mark.parametrize("text", ["01/02/2001", "1.2.2001", "25/03/01", "36975", "2001-02-30", "13/13/2001"])
def test_a_date_is_not_guessed(text):
    with pytest.raises(DateError):
        iso_date(text)


def test_a_repeated_row_is_one_statement(tmp_path):
    data = read(tmp_path, "file,basis\nb,donor\nobjects/b,Donor\nobjects,donor\n")
    assert data.rights_of(File(0, "", "objects/b", "")) == [Rights("Donor")]


def test_a_period_that_ends_before_it_starts(tmp_path):
    data = read(tmp_path, "file,basis,start_date,end_date\nb,donor,2001-05-01,2001\nb,donor,2001,1999-01\n")
    assert [problem.line for problem in data.problems.warnings] == [3]


def test_only_a_package_has_files_inside(tmp_path):
    rows = "file,basis\nbox.zip/a,donor\nnotes.txt/a,donor\n"
    files = {"objects/box.zip": "", "objects/notes.txt": "n", "metadata/rights.csv": rows}
    assert [problem.line for problem in read_transfer(tmp_path, files).problems.errors] == [3]


def test_a_full_statement(tmp_path):
    data = read(
        tmp_path,
        "Basis;File;Status;Jurisdiction;Start Date;End date;"
        "grant_act;grant_restriction;doc_id_type;doc_id_value\n"
        "COPYRIGHT;b;copyrighted;Canada;25/03/2001;Open;publish;DISALLOW;deed;7\n",
    )
    assert list(data.problems) == []
    assert data.rights["objects/b"] == [
        Rights(
            "Copyright",
            status="copyrighted",
            jurisdiction="CA",
            start_date="2001-03-25",
            end_date="OPEN",
            documentation_type="deed",
            documentation_value="7",
            grant=Grant("publish", "Disallow"),
        )
    ]


def test_directories_and_the_transfer_pass_their_rights_down(tmp_path):
    data = read(tmp_path, "file,basis\nobjects,policy\nmaps/,donor\nmaps/a,other\nmaps/a,policy\n")
    bases = {p: [r.basis for r in data.rights_of(File(1, "", p, p))] for p in ("objects/maps/a", "objects/b")}
    assert bases == {"objects/maps/a": ["Other", "Policy", "Donor"], "objects/b": ["Policy"]}


@pytest.mark.parametrize(
    ("table", "error"),
    [
        ("file,basis\ngone,donor", "line 2: gone matches no file"),
        ("file,basis\nb,gift", 'line 2: the basis "gift"'),
        ("file,basis\n,donor", "line 2: the row names no file"),
        ("file,basis,colour\nb,donor,red", 'line 1: "colour" is not a column'),
        ("file,basis,note,note\nb,donor,1,2", "the column note is there twice"),
        ("file,note\nb,x", "needs a header with the columns file and basis"),
        ("file,basis,end_date\nb,donor,01/02/2030", '"01/02/2030" could have its day or its month first'),
        ("file,basis,grant_act,grant_restriction\nb,donor,use,maybe", '"Maybe" is not one of'),
        ("file,basis,grant_act,grant_start_date\nb,donor,use,2001", "needs a grant_restriction"),
    ],
)
def test_an_unusable_row_is_an_error(tmp_path, table, error):
    assert error in said(read(tmp_path, table).problems.errors)


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("file,basis,status\nb,copyright,copyrighted", "needs a jurisdiction"),
        ("file,basis,jurisdiction,citation,terms\nb,statute,ca,Act,Free", "terms does not apply"),
        ("file,basis,grant_restriction\nb,donor,allow", "a grant needs a grant_act"),
    ],
)
def test_the_validator_refuses_what_a_run_warns_of(tmp_path, table, fault):
    problems = read(tmp_path, table).problems
    assert (problems.errors, fault in said(problems.warnings)) == ([], True)
    assert fault in said(validate_rights(table))


def test_the_validator_takes_text_or_bytes_and_looks_up_no_path():
    table = "file,basis,terms\nobjects/anything,license,CC0\n"
    assert validate_rights(table) == validate_rights(table.encode("utf-16")) == []
    assert "is empty" in said(validate_rights(b""))


@pytest.mark.parametrize(
    ("text", "order", "expected"),
    [
        ("08/09/2010", "day-first", "2010-09-08"),
        ("08/09/2010", "month-first", "2010-08-09"),
        ("2010-08-09", "day-first", "2010-08-09"),
        ("2000-09-00", "", "2000-09"),
        ("00/09/2000", "", "2000-09"),
        ("20000900", "", "2000-09"),
        ("2000-00-00", "", "2000"),
    ],
)
def test_the_sites_order_and_days_of_zero(tmp_path, text, order, expected):
    files = {"objects/b": "b", "metadata/rights.csv": f"file,basis,start_date\nb,donor,{text}\n"}
    data = read_transfer(tmp_path, files, SITE._replace(date_order=order))
    assert (data.rights["objects/b"][0].start_date, list(data.problems)) == (expected, [])


@pytest.mark.parametrize(("text", "order"), [("3/25/2001", "day-first"), ("2000-00-09", "")])
def test_a_date_against_the_order_or_without_a_month_is_refused(text, order):
    with pytest.raises(DateError):
        iso_date(text, order)


@pytest.mark.parametrize(
    "basis", ["Institutional Policy", "http://id.loc.gov/vocabulary/preservation/rightsBasis/ins"]
)
def test_the_terms_of_premis(tmp_path, basis):
    data = read(tmp_path, f"file,rightsBasis,act,restriction\nb,{basis},disseminate,disallowed\n")
    assert data.rights["objects/b"] == [Rights("Policy", grant=Grant("disseminate", "Disallow"))]


def test_a_restriction_without_an_act_is_kept(tmp_path):
    data = read(tmp_path, "file,basis,grant_restriction\nb,donor,disallow\n")
    assert data.rights["objects/b"] == [Rights("Donor", grant=Grant("unknown", "Disallow"))]
    assert "needs a grant_act" in said(data.problems.warnings)


def test_a_statement_between_stray_quotation_marks_is_an_error(tmp_path):
    table = 'file,basis,note\nmaps/a,donor,"\nobjects/b,donor,"\n'
    assert "line 3: the row for objects/b is part of a cell" in said(read(tmp_path, table).problems.errors)
    assert "line 3" in said(validate_rights(table))


@pytest.mark.parametrize("path", ["gift/box.zip/a", "C:\\gift\\objects\\box.zip\\a"])
def test_a_member_of_a_package_may_be_spelled_as_any_other_file(tmp_path, path):
    files = {"objects/box.zip": "", "metadata/rights.csv": f"file,basis\n{path},donor\n"}
    assert list(read_transfer(tmp_path / "gift", files).problems) == []


def test_a_note_may_begin_a_line_with_the_name_of_a_file(tmp_path):
    table = 'file,basis,note\nmaps/a,donor,"See also\nobjects/b, which came with it"\n'
    data = read(tmp_path, table)
    assert (data.problems.errors, validate_rights(table)) == ([], [])
    assert data.rights["objects/maps/a"][0].note.endswith("came with it")
