import os
import tarfile

import pytest

from tests.support import IN_CI, s3_servers
from tests.support.aip import PREMIS_SCHEMA, SHARED
from tests.support.postgresql import PostgreSQL
from tests.support.stores import Stores
from tests.support.trial import Trial


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has every tool and sample, so a test that is skipped there has found something missing."""
    report = yield
    if report.skipped and IN_CI:
        report.outcome, report.longrepr = "failed", f"Nothing may be skipped in CI. {report.longrepr[2]}"
    return report


def pytest_terminal_summary(terminalreporter):
    if not PREMIS_SCHEMA.is_file():
        terminalreporter.write_line(
            f"SKIPPED in every AIP: validating its PREMIS against {PREMIS_SCHEMA}, which is not there.",
            yellow=True,
        )


@pytest.fixture(scope="session")
def postgresql():
    server = PostgreSQL()
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """The `database` setting for an empty database of each kind."""
    return "" if request.param == "sqlite" else request.getfixturevalue("postgresql").new_database()


@pytest.fixture
async def instance(tmp_path, database_url):
    """An empty home and a migrated database of each kind, opened in this process."""
    from amcp.operations.instance import open_instance
    from amcp.settings import load_settings

    async with open_instance(load_settings(tmp_path / "home", database=database_url)) as opened:
        yield opened


@pytest.fixture
def database(instance):
    return instance.database


@pytest.fixture
def trial(tmp_path):
    return Trial(tmp_path)


@pytest.fixture
def trial_on_both(tmp_path, database_url):
    """A trial on SQLite, and again on PostgreSQL."""
    return Trial(tmp_path, database_url)


@pytest.fixture(scope="session")
def shared():
    """Other people's samples and schemas, which are not part of the project."""
    if not (SHARED / "corpus").is_dir():
        pytest.skip("there is no ../shared with the public corpus and schemas")
    return SHARED


@pytest.fixture(scope="session")
def corpus(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    for name in ("sample-transfers.tar.gz", "bagit-conformance.tar.gz"):
        with tarfile.open(shared / "corpus" / name) as archive:
            archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def seaweedfs(tmp_path_factory):
    with s3_servers.seaweedfs(tmp_path_factory.mktemp("seaweedfs")) as server:
        yield server


@pytest.fixture(scope="session")
def rclone(tmp_path_factory):
    with s3_servers.rclone(tmp_path_factory.mktemp("rclone")) as server:
        yield server


@pytest.fixture
def aws(monkeypatch):
    """Dummy keys, and no look-up of others, in this process."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in s3_servers.ENVIRONMENT.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def stores(trial, request, aws):
    """Gives a trial stores of any kind."""
    return Stores(trial, request.getfixturevalue)
