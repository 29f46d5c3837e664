"""A retry takes mended control files, and never changed content."""

import pytest

from tests.support.aip import Aip
from tests.support.inputs_samples import bag_of, digest, write_tree

FILES = {"a.txt": "a", "metadata/metadata.csv": "filename,dc.title\na.txt,Old\n"}


def failed_copy(trial):
    [folder] = trial.home.glob("failed/*")
    return folder


def retried(trial):
    assert trial.amcp("retry", trial.unit["uuid"]).returncode == 0
    return trial.resume()


def stored_after_retry(trial):
    assert retried(trial)["status"] == "stored", trial.unit
    return Aip(trial.unit["aip"], trial.folder).check()


def fail_once_before(trial, link):
    script = f"""
        from pathlib import Path
        def run(task):
            return 0 if Path({str(trial.folder / "go-on")!r}).exists() else 1
    """
    trial.in_home("scripts/gate.py", script)
    trial.use_workflow(f"""
        extends: stock
        insert:
          - before: {link}
            links: [{{id: gate, run: gate}}]
    """)
    trial.refused()
    (trial.folder / "go-on").touch()


def test_control_files_that_are_edited_added_or_deleted(trial):
    write_tree(
        trial.source, FILES | {"metadata/checksum.md5": "0" * 32 + "  a.txt", "metadata/premis.xml": "<"}
    )
    trial.refused("premis.xml")
    metadata = failed_copy(trial) / "metadata"
    (metadata / "premis.xml").unlink()
    write_tree(metadata, {"checksum.md5": f"{digest('a')}  a.txt", "rights.csv": "file,basis\na.txt,donor"})
    (metadata.parent / "objects/.DS_Store").write_text("left by the Finder")
    package = stored_after_retry(trial)
    assert (package.original("a.txt").rights, package.original("a.txt").count("fixity check")) == (
        ["Other"],
        1,
    )
    mended = {item.path.name for item in package.used_as("metadata") if item.count("modification")}
    assert mended == {"checksum.md5", "rights.csv"}
    assert trial.warned("premis.xml", "was deleted")


def test_content_that_is_changed_added_or_deleted(trial):
    write_tree(trial.source, {"a.txt": "a", "b.txt": "b", "metadata/rights.csv": "nonsense"})
    trial.refused("rights.csv")
    objects = failed_copy(trial) / "objects"
    (objects.parent / "metadata/rights.csv").unlink()
    (objects / "b.txt").rename(objects / "c.txt")
    (objects / "a.txt").write_text("z")
    (objects.parent / "stray.txt").write_text("s")
    error = retried(trial)["error"]
    assert "stray.txt: was added" in error
    assert all(part in error for part in ("a.txt: was changed", "b.txt: was deleted", "c.txt: was added")), (
        error
    )

    objects = failed_copy(trial) / "objects"
    (objects / "c.txt").rename(objects / "b.txt")
    (objects / "a.txt").write_text("a")
    (objects.parent / "stray.txt").unlink()
    assert len(stored_after_retry(trial).used_as("original")) == 2


def test_the_manifest_of_a_bag(trial):
    bag = bag_of({"a.txt": "a"})
    write_tree(trial.source, bag | {"manifest-md5.txt": "0" * 32 + "  data/a.txt\n"})
    trial.refused("data/a.txt")
    (failed_copy(trial) / "manifest-md5.txt").write_text(bag["manifest-md5.txt"])
    assert stored_after_retry(trial).original("a.txt").count("fixity check") == 1
    assert trial.warned("manifest-md5.txt", "was changed")


@pytest.mark.parametrize("link", ["confirm-copy", "restructure", "create-sip", "create-aip-mets"])
def test_mending_at_any_stage_before_the_mets(trial, link):
    write_tree(trial.source, FILES)
    fail_once_before(trial, link)
    [table] = failed_copy(trial).rglob("metadata.csv")
    table.write_text("filename,dc.title\na.txt,New\n")
    (table.parent / "rights.csv").write_text("file,basis\na.txt,donor\n")
    original = stored_after_retry(trial).original("a.txt")
    assert (original.description, original.rights) == ([("title", "New")], ["Other"])


def test_once_bagged_nothing_may_change(trial):
    write_tree(trial.source, FILES)
    fail_once_before(trial, "verify-aip")
    [table] = failed_copy(trial).rglob("metadata.csv")
    table.write_text("filename,dc.title\na.txt,New\n")
    assert "after the AIP's METS was written" in retried(trial)["error"]
    [table] = failed_copy(trial).rglob("metadata.csv")
    table.write_text(FILES["metadata/metadata.csv"])
    assert stored_after_retry(trial).original("a.txt").description == [("title", "Old")]
