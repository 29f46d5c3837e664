"""What people know a package by: its given name, title and accession number."""

import sqlite3
from contextlib import closing

from tests.support.storage_packages import json_lines, lose_database

LABELS = ("Письма Чехова", "Yalta correspondence", "ACC-2026-017")


def assert_known_by_its_labels(trial):
    [package] = json_lines(trial, "storage", "list")
    assert (package["given_name"], package["title"], package["accession"]) == LABELS
    [hit] = json_lines(trial, "search", "чехова", "chekhova", "yalta", "ACC-2026-017")
    assert hit["package"] == package["uuid"]


def test_they_last_through_backlog_reingest_and_rebuild(trial):
    trial.write("letter.txt", "Dear Olga\n")
    trial.write("metadata/metadata.csv", f"filename,dc.title\nobjects,{LABELS[1]}\n")
    assert trial.run("--name", LABELS[0], "--accession", LABELS[2], "--set", "create_sip=backlog") == 0
    for command in (("backlog", "ingest"), ("reingest", "--type", "metadata")):
        lose_database(trial)
        json_lines(trial, "storage", "rebuild")
        assert_known_by_its_labels(trial)
        json_lines(trial, *command, LABELS[0])
        assert_known_by_its_labels(trial)

    with closing(sqlite3.connect(trial.home / "amcp.sqlite3")) as database, database:
        database.execute("UPDATE packages SET title = NULL, accession = NULL")  # as the first release had it
    json_lines(trial, "storage", "rebuild")
    assert_known_by_its_labels(trial)
