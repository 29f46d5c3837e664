"""What an earlier release stored opens whole, in another place, and its unfinished work can be finished."""

import hashlib
import subprocess
import tarfile
from pathlib import Path

import pytest

from amcp.resources import MIGRATIONS

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"


@pytest.fixture(params=["0.1.0"])
def release(request, tmp_path):
    with tarfile.open(FIXTURES / f"{request.param}.tar.gz") as archive:
        archive.extractall(tmp_path / "release", filter="data")
    return tmp_path / "release"


def test_no_released_migration_was_edited(release):
    released = dict(line.split()[::-1] for line in (release / "migrations.sha256").read_text().splitlines())
    assert "0001_processing.sql" in released
    assert {
        name: hashlib.sha256((MIGRATIONS / name).read_bytes()).hexdigest() for name in released
    } == released


def test_its_home_opens_and_its_work_is_finished(release, trial_on_both, database_url, request):
    trial = trial_on_both
    saved = release / ("postgresql" if database_url else "sqlite")
    (saved / "home").rename(trial.home)
    if database_url:
        psql = request.getfixturevalue("postgresql").server.bin_path / "psql"
        subprocess.run(
            [psql, "-q", "-v", "ON_ERROR_STOP=1", "-f", saved / "dump.sql", database_url], check=True
        )

    units = {unit["name"]: unit for unit in trial.units()}
    assert [(name, unit["status"]) for name, unit in units.items()] == [(name, name) for name in units]
    assert list(units) == ["stored", "backlog", "waiting", "failed"]
    assert trial.amcp("verify").returncode == 0
    assert "Tide_log.txt" in trial.amcp("search", "spring").stdout
    assert "archivist" in trial.amcp("user", "list").stdout

    Path(units["failed"]["path"], "metadata/checksum.md5").unlink()
    assert trial.amcp("retry", "failed").returncode == 0
    assert trial.amcp("decide", "waiting", "sip").returncode == 0
    assert trial.amcp("backlog", "ingest", "backlog").returncode == 0
    for unit in trial.units():
        assert trial.checked(unit).original("Tide log.txt").description == [("title", "Spring tides")]
