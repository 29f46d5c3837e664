"""Seeded properties: any tree gives a whole AIP, and any table a valid METS or a clear refusal."""

import csv
import io
import json
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from amcp.delivery.check import check_source
from tests.support.inputs_samples import SITE, write_tree
from tests.support.trial import Trial

AWKWARD = [
    *(" ", "_", ".", "..", "‥", "／", "é", "e\u0301", "档" * 40, "\n", "\r", "\t", "\x01", "\x7f", "\u2028"),
    *(
        "\udce9",
        "%0A",
        "%25",
        "%SIPUUID%",
        "$(id)",
        "`",
        "'",
        '"',
        "<&>",
        "]]>",
        "\\",
        "-rf",
        "a",
        "A",
        "\ufffe",
    ),
]
WORDS = st.lists(st.sampled_from(AWKWARD) | st.text(max_size=3), min_size=1, max_size=3).map("".join)
NAMES = WORDS.filter(
    lambda n: n not in ("", ".", "..") and not {"/", "\0"} & set(n) and len(os.fsencode(n)) < 256
)
TREES = st.dictionaries(
    st.lists(NAMES, min_size=1, max_size=3).map("/".join), st.binary(max_size=9), min_size=25
)
RIGHTS = "status jurisdiction terms citation note doc_id_type doc_id_role grant_act grant_note".split()  # noqa: SIM905


def seeded(examples):
    return settings(
        derandomize=True,
        database=None,
        deadline=None,
        max_examples=examples,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


def table(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="surrogateescape")


def delivered_paths(package):
    """Each original's path as delivered, from nothing but the AIP."""
    changes = {}
    for log in package.root.glob("data/logs/transfers/*/logs/filenameChanges.log"):
        for line in log.read_text().splitlines():
            old, end = json.JSONDecoder().raw_decode(pair := line.partition(": ")[2])
            changes[json.loads(pair[end + len(" -> ") :])] = old
    found = {}
    for item in package.used_as("original"):
        path = item.path.relative_to(package.root / "data")
        steps = [*reversed(path.parents[:-1]), path]
        found["/".join(changes.get(str(step), step.name).rpartition("/")[2] for step in steps)] = item
    return found


@pytest.mark.parametrize("keep_names", ["false", "true"])
@seeded(2)
@given(tree=TREES, name=NAMES)
@example(
    tree=dict.fromkeys(
        [
            "a b",
            "a_b",
            "a?b/c",
            "a*b",
            "é",
            "e\u0301",
            "档" * 80 + ".txt",
            "档" * 79 + "案.txt",
            "/".join(["档" * 80] * 13),
        ],
        b"x",
    ),
    name="档" * 85,
)
@example(
    tree={"é": b"1", "e\u0301": b"2", "ü/a": b"3", "u\u0308/a": b"4", "A": b"5", "a": b"6"}, name="twins"
)
def test_any_tree_keeps_every_byte_and_name(keep_names, tree, name):
    files = {f"objects/{p}": data for p, data in tree.items() if not any(q.startswith(f"{p}/") for q in tree)}
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder))
        trial.environment["AMCP_KEEP_NAMES"] = keep_names
        trial.source = write_tree(trial.source / name, files)
        found = delivered_paths(trial.stored())
        assert {path: item.path.read_bytes() for path, item in found.items()} == files
        for path, item in found.items():
            assert (
                not path.isprintable() or "\\" in path or item.original_name == f"%transferDirectory%{path}"
            )
            assert keep_names == "true" or item.path.name.isascii()


@seeded(4)
@given(st.lists(WORDS, min_size=30, max_size=30), st.lists(WORDS, min_size=30, max_size=30))
def test_any_cells_give_a_valid_mets(headings, cells):
    prefixed = [
        prefix + heading for prefix, heading in zip(["", "dc.", "dcterms."] * 10, headings, strict=True)
    ]
    bases = ["copyright", "license", "statute", "donor"]
    files = {
        "a.txt": "a",
        "metadata/metadata.csv": table([["filename", *prefixed, "last"], ["a.txt", *cells, "end"]]),
        "metadata/rights.csv": table(
            [
                ["file", "basis", *RIGHTS],
                *(["a.txt", basis, *cells[n * 5 :][:9]] for n, basis in enumerate(bases)),
            ]
        ),
        "metadata/file_labels.csv": table([["a.txt", cells[0]]]),
    }
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder))
        write_tree(trial.source, files)
        original = trial.stored().original("a.txt")
        assert (("last", "end") in original.description, len(original.rights)) == (True, 4)


PIECES = [
    *AWKWARD,
    *',;\t\n"[]{}<>:',
    "filename",
    "file,basis\n",
    "a.txt",
    "donor",
    "start_date",
    "0" * 32,
    "\0",
]


@seeded(400)
@given(
    st.sampled_from(
        [
            "metadata.csv",
            "rights.csv",
            "file_labels.csv",
            "source-metadata.csv",
            "checksum.md5",
            "metadata.json",
            "premis.xml",
        ]
    ),
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(os.fsencode),
)
def test_any_bytes_are_read_or_refused_in_one_line(name, content):
    with tempfile.TemporaryDirectory() as folder:
        source = write_tree(Path(folder), {"a.txt": "a", f"metadata/{name}": content})
        for problem in check_source(source, SITE).problems:
            assert problem.file == f"metadata/{name}"
            assert len(str(problem).encode().splitlines()) == 1
