"""The copy of a source, and the limits on what is taken."""

import os
import resource
import socket

import pytest

from clientscripts.transfer.list_source import MANY_LOOSE_FILES
from tests.support import needs_tool
from tests.support.inputs_samples import pack, write_tree
from tests.support.trial import AMCP

MEMORY_CAP = 400 << 20


def meddle_before(trial, link, statement):
    trial.in_home("scripts/meddle.py", f"def run(task):\n    source = task.unit.source\n    {statement}\n")
    trial.use_workflow(f"extends: stock\ninsert: [{{before: {link}, links: [{{id: meddle, run: meddle}}]}}]")


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))


@pytest.mark.parametrize(
    ("link", "statement", "words"),
    [
        ("copy-source", "(source / 'a').write_text('longer')", "/a changed"),
        ("confirm-copy", "(source / 'a').write_text('longer')", "/a changed"),
        ("confirm-copy", "(source / 'b').touch()", "/b was added"),
        ("confirm-copy", "(source / 'a').unlink()", "/a was removed"),
    ],
)
def test_a_source_that_changes_while_it_is_copied(trial, link, statement, words):
    trial.write("a", "a")
    meddle_before(trial, link, statement)
    trial.refused(words, "while the source was being copied")


def test_many_loose_files_are_copied_straight_into_objects(trial):
    files = {f"{number}.txt": f"{number}" for number in range(MANY_LOOSE_FILES)} | {
        "logs": "a file",
        "d/e": "e",
    }
    write_tree(trial.source, files | {"metadata/metadata.csv": "filename,dc.title\n7.txt,Seven"})
    meddle_before(trial, "confirm-copy", "assert (task.unit.path / 'objects/7.txt').exists()")
    package = trial.stored()
    names = {item.original_name for item in package.used_as("original")}
    assert names == {f"%transferDirectory%objects/{name}" for name in files}
    assert package.original("7.txt").description == [("title", "Seven")]


def test_a_date_that_no_record_can_hold(trial):
    year_2310 = 10_737_418_240
    os.utime(path := trial.write("a", "a"), (year_2310, year_2310))
    if path.stat().st_mtime != year_2310:
        pytest.skip("this file system cannot hold the date")
    assert trial.stored().original("a").path.stat().st_mtime == year_2310
    assert trial.warned("a: has a date before 1678 or after 2262")


def test_content_that_changes_after_the_copy(trial):
    trial.write("a", "a")
    meddle_before(trial, "assign-checksums", "(task.unit.path / 'objects/a').write_text('longer')")
    trial.refused("objects/a has changed since it arrived")


def test_links_pipes_and_sockets_are_recorded_and_left(trial, monkeypatch):
    trial.write("a", "a")
    (trial.source / "metadata").symlink_to(write_tree(trial.folder / "outside", {"rights.csv": "nonsense"}))
    os.mkfifo(trial.source / "pipe")
    monkeypatch.chdir(trial.source)
    with socket.socket(socket.AF_UNIX) as own:
        own.bind("socket")
    package = trial.stored()
    assert len(package.used_as("original")) == 1
    logs = "".join(path.read_text() for path in package.root.glob("data/logs/*.log"))
    for words in ("metadata: is a symbolic link to", "pipe: is a named pipe", "socket: is a socket"):
        assert trial.warned(words) and words in logs


@needs_tool("setpriv")
def test_everything_unreadable_is_named(trial):
    # Root reads everything, unless it gives up the capabilities for that.
    as_owner = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)
    trial.write("secret.txt", "s").chmod(0)
    trial.write("locked/a", "a").parent.chmod(0)
    try:
        assert trial.run(command=[*as_owner, *AMCP]) == 1
        assert "secret.txt: the file cannot be read" in trial.unit["error"]
        assert "locked/: the directory cannot be read" in trial.unit["error"]
    finally:
        (trial.source / "locked").chmod(0o700)


def test_free_space_is_checked_before_the_copy(trial):
    trial.write("a", "a")
    trial.in_home("amcp.toml", f"[limits]\nfree_space_bytes = {1 << 60}")
    trial.refused("Not enough free space")
    assert list(trial.home.glob("failed/*/*")) == []


@pytest.mark.parametrize(
    ("limit", "value", "packed"),
    [
        ("files_per_transfer", 3, False),
        ("files_per_transfer", 3, True),
        ("path_depth", 3, False),
        ("path_bytes", 6, False),
    ],
)
def test_a_limit_on_the_tree(trial, limit, value, packed):
    files = {"a/b/c/d": "d"}
    trial.source = pack(trial.folder / "d.zip", files) if packed else write_tree(trial.source, files)
    trial.in_home("amcp.toml", f"[limits]\n{limit} = {value}")
    trial.refused(f"limits.{limit}")
    trial.in_home("amcp.toml", f"[limits]\n{limit} = {value + 1}")
    assert trial.amcp("check", trial.source).returncode == 0


def test_huge_control_files_are_refused_in_little_memory(trial):
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    files = {
        "rights.csv": "a,b\n" * 3_000_000,
        "metadata.json": "[" + "{}," * 5_000_000 + "{}]",
        "dublincore.xml": f'<!DOCTYPE d [<!ENTITY e0 "ha">{laughs}]><d>&e12;</d>',
        "mets_structmap.xml": "<div>" * 1_000_000,
        "premis.xml": "<p>" + "<a/>" * 4_000_000 + "</p>",
        "metadata.csv": "",
    }
    write_tree(trial.source / "metadata", files)
    os.truncate(trial.source / "metadata/metadata.csv", 65 << 20)
    trial.write("a", "a")
    assert trial.run(preexec_fn=cap_memory) == 1
    assert [name for name in files if f"metadata/{name}" not in trial.unit["error"]] == []
    assert trial.unit["error"].count("limits.") == len(files) - 1


@pytest.mark.parametrize(("flag", "use"), [("", "service"), ("--disable-update-filegrpuse", "original")])
def test_registering_again_changes_at_most_the_group(trial, flag, use):
    trial.write("a", "a")
    trial.use_workflow(f"""
        extends: stock
        insert:
          - before: create-aip-mets
            links:
              - id: again
                for_each_file: assignFileUUIDs_v0.0
                arguments: --filegrpuse service {flag}
                filter: {{use: original}}
    """)
    [item] = trial.stored().used_as(use)
    assert item.count("ingestion") == 1
