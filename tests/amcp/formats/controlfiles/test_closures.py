from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from amcp.formats.controlfiles.closures import is_closed, revise
from amcp.formats.controlfiles.model import Grant, Rights, Withdrawal
from amcp.formats.mets.markup import DECLARATIONS
from amcp.formats.mets.rights import statement
from amcp.formats.mets.statements_reading import read_rights

TODAY = date(2030, 6, 15)


def donor(*grant, **fields):
    return Rights("Donor", grant=Grant(*grant) if grant else None, **fields)


def statute(citation, restriction, jurisdiction="Canada"):
    return Rights("Statute", jurisdiction=jurisdiction, citation=citation, grant=Grant("use", restriction))


@pytest.mark.parametrize(
    ("rights", "closed"),
    [
        (donor("disseminate", "Disallow"), True),
        (donor("Act 2", "Conditional"), True),
        (donor("use", "staff only"), True),
        (donor("use", "Disallow", "2000", "2030"), True),
        (donor("use", "Disallow", "2030-06", "2030-06-15"), True),
        (donor("use", "Disallow", "unknown", "the donor's death"), True),
        (donor("use", "Disallow", "2000", "01/02/2001"), True),
        (donor("use", "Disallow", "2050", "2001"), True),
        (donor("use", "Disallow", "2000", "OPEN", start_date="2000", end_date="2001"), True),
        (donor("use", "Disallow", start_date="2000", end_date="2001"), False),
        (donor("use", "Disallow", "2000", "2030-06-14"), False),
        (donor("use", "Disallow", "2030-07"), False),
        (donor("Delete", "Disallow"), False),
        (donor("use", "Allow"), False),
        (donor(note="Closed"), False),
    ],
)
def test_whether_a_file_is_closed_today(rights, closed):
    assert is_closed([rights, statute("Open Act", "Allow")], TODAY) is closed


@pytest.mark.parametrize(
    ("old", "new", "ends", "is_said"),
    [
        (statute("A", "Disallow"), statute("B", "Allow"), False, False),
        (statute("A", "Disallow"), statute("A", "Allow", "Australia"), False, False),
        (statute("A", "Disallow"), statute("a", "Allow", "CA"), True, True),
        (statute("A", "Allow"), statute("A", "Disallow"), True, False),
        (statute("A", "Disallow"), statute("A", "Conditional"), True, True),
        (statute("A", "Disallow"), statute("A", ""), True, True),
        (donor("use", "Disallow"), donor(note="Reviewed"), False, False),
        (donor(note="Closed until 2050"), donor(note="Reviewed"), False, False),
        (donor(note="Closed until 2050"), donor("use", "Allow"), False, False),
        (donor("use", "Disallow"), donor("publish", "Allow"), False, False),
        (donor("use", "Disallow", documentation_value="deed 1"), donor("use", "Allow"), False, False),
        (donor("use", "Disallow", "2000", "2050"), donor("use", "Disallow", "2000", "2040"), True, True),
        (donor("use", "Disallow", "2000", "2050"), donor("use", "Disallow", "2000", "OPEN"), True, False),
        (donor("use", "Disallow"), donor("use", "Disallow", "2040"), True, True),
        (donor("use", "Conditional", note="Ask"), donor("use", "Conditional", note="Cite"), True, True),
        (Rights("Copyright", "copyrighted", "CA"), Rights("Copyright", "public domain", "CA"), True, True),
    ],
)
def test_what_a_later_statement_does_to_an_earlier_one(old, new, ends, is_said):
    revision = revise([old], [new], [])
    assert (revision.ended, revision.added, bool(revision.remarks)) == ([old] * ends, [new], is_said)


def test_the_same_statement_again_changes_nothing():
    closed, opened = statute("A", "Disallow"), statute("A", "Allow")
    assert revise([closed], [closed, opened], []) == ([], [opened], [], [])


def test_a_note_is_withdrawn_by_its_words():
    notes = [donor(note="Closed"), donor(note="Fragile")]
    assert revise(notes, [], [Withdrawal(donor(note="closed"), "rights.csv", 2)]).ended == notes[:1]


WORDS = st.sampled_from(["a", "<&>", "é\nb"])
DATES = st.sampled_from([("", ""), ("2001", ""), ("2001-02", "OPEN")])
GRANTS = st.builds(
    lambda act, restriction, dates, note: Grant(act, restriction, *dates, note),
    *(WORDS, st.sampled_from(["Allow", "Disallow", "Conditional"]), DATES, WORDS),
)
BASES = st.one_of(
    st.builds(lambda status, place: Rights("Copyright", status, place, "2001"), WORDS, WORDS),
    st.builds(lambda place, citation: Rights("Statute", "", place, "2001", "", citation), WORDS, WORDS),
    st.builds(lambda terms: Rights("License", terms=terms), WORDS),
    st.sampled_from(["Donor", "Policy", "Other"]).map(Rights),
)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(BASES, DATES, WORDS, st.none() | GRANTS)
def test_a_mets_gives_back_the_statement_that_was_written(basis, dates, word, grant):
    rights = Rights(*basis[:6], *dates, word, word, word, word, grant)
    section = etree.fromstring(f"<a{''.join(DECLARATIONS)}>{statement(rights, 'u', 'f')}</a>")
    assert read_rights(section) == [rights]
