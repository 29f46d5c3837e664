from pathlib import Path

import bagit

from tests.support.storage_packages import json_lines, lose_database


def in_backlog(trial):
    """The bag's path."""
    trial.write("objects/box 1/tide log.txt", "abc\n")
    trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/box 1/tide log.txt,Harbour\n")
    trial.write("metadata/submissionDocumentation/deed.txt", "given\n")
    (trial.source / "objects/empty").mkdir()
    assert (trial.run("--set", "create_sip=backlog"), trial.unit["status"]) == (0, "backlog"), trial.unit
    [transfer] = json_lines(trial, "backlog", "list")
    return Path(transfer["path"])


def check_ingest(trial, bag):
    [before] = json_lines(trial, "search", "harbour", "--in", "backlog")
    [unit] = json_lines(trial, "backlog", "ingest", "deposit")
    assert (unit["uuid"], unit["status"]) == (trial.unit["uuid"], "stored")
    aip = trial.checked(unit)
    original = aip.original("box 1/tide log.txt")
    assert (original.uuid, original.description) == (before["file_uuid"], [("title", "Harbour")])
    once = ("filename change", "format identification", "placement in backlog", "removal from backlog")
    assert [original.count(event_type) for event_type in once] == [1] * len(once)
    assert aip.xpath("//mets:div[@LABEL='empty']")
    assert [hit["package_type"] for hit in json_lines(trial, "search", "harbour")] == ["AIP"]
    assert not bag.exists()


def test_a_transfer_waits_as_a_bag_and_goes_on_as_the_same_deposit(trial_on_both):
    trial = trial_on_both
    bag = in_backlog(trial)
    assert bag.parent == trial.home / "www/AIPsStore/transferBacklog/originals"
    assert bagit.Bag(str(bag)).validate()
    [rejected] = json_lines(trial, "backlog", "ingest", "deposit", "--set", "store_aip=reject", exit_code=1)
    check_ingest(trial, bag)
    assert [(unit["name"], unit["status"], unit["path"]) for unit in trial.units()] == [
        ("deposit", "stored", None),
        ("deposit (earlier attempt)", "rejected", rejected["path"]),
    ]


def test_the_bag_alone_is_enough_if_it_is_intact(trial):
    bag = in_backlog(trial)
    lose_database(trial)
    assert trial.amcp("storage", "rebuild").returncode == 0
    stray = trial.write("data/objects/stray.txt", under=bag)
    [unit] = json_lines(trial, "backlog", "ingest", "deposit", exit_code=1)
    assert "stray.txt is extra" in unit["error"]
    stray.unlink()
    check_ingest(trial, bag)
