import os
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amcp.delivery.restructuring import listing_of, plan_layout
from amcp.formats.problems import Problems
from amcp.script.disk import walk
from amcp.unit.names import safe_name

CLASHING = "objects metadata logs data a a.log BagIt processingMCP.xml manifest-md5.txt objects.moving"
CLASHING += " submissionDocumentation METS.xml delivered"
PATHS = st.lists(st.sampled_from(CLASHING.split()), min_size=1, max_size=4).map("/".join)


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("Café plan #2.tif", "Cafe_plan__2.tif"),
        ("Cafe\u0301.tif", "Cafe.tif"),
        ("‥", "__"),
        ("…and.txt", "_...and.txt"),
        ("½／b", "1_2_b"),
        ("\u200b", "_"),
        (os.fsdecode(b"Ren\xe9e\n"), "Ren_e_"),
        ("档" * 80 + ".txt", ("Dang" * 80)[:251] + ".txt"),
    ],
)
def test_the_rule(name, safe):
    assert safe_name(name) == safe


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text(min_size=1, max_size=60).filter(lambda name: name not in (".", "..")))
def test_any_name_becomes_a_plain_one_that_stays(name):
    safe = safe_name(name)
    assert re.fullmatch(r"[A-Za-z0-9_.()-]{1,255}", safe)
    assert safe not in (".", "..")
    assert safe_name(safe) == safe


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(PATHS, max_size=12), st.lists(PATHS, max_size=8), st.booleans())
def test_restructuring_never_overwrites_or_loses_a_file(paths, payload, is_bag):
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        written = []
        for path in (*paths, *(f"data/{path}" for path in payload)):
            if not any(f"{path}/".startswith(f"{w}/") or w.startswith(f"{path}/") for w in written):
                (root / path).parent.mkdir(parents=True, exist_ok=True)
                (root / path).write_text(path)
                written.append(path)
        for move in list(plan_layout(listing_of(root), is_bag, Problems())):
            if not move.to:
                (root / move.path).rmdir()
                continue
            assert not (root / move.to).exists()
            (root / move.to).parent.mkdir(parents=True, exist_ok=True)
            (root / move.path).rename(root / move.to)
        assert sorted((root / p).read_text() for p, entry in walk(root) if entry.is_file()) == sorted(written)
        assert all(p.is_dir() for p in root.iterdir() if p.name != "processingMCP.xml")
        assert set(os.listdir(root)) <= {"objects", "metadata", "logs", "processingMCP.xml"}
