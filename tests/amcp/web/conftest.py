import shutil

import pytest

from tests.support.trial import Trial
from tests.support.web_server import add_user, serving


def _running(tmp_path_factory, database):
    trial = Trial(tmp_path_factory.mktemp("web"), database)
    trial.environment["AMCP_LOG_LEVEL"] = "debug"
    return serving(trial, add_user(trial))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared by the tests, which therefore name their deposits apart."""
    with _running(tmp_path_factory, "") as running:
        yield running


@pytest.fixture(scope="session")
def server_on_postgresql(tmp_path_factory, postgresql):
    with _running(tmp_path_factory, postgresql.new_database()) as running:
        yield running


@pytest.fixture(params=["server", "server_on_postgresql"])
def either_server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def session(server):
    return server.signed_in()


@pytest.fixture(scope="session")
def stored(server):
    """A compressed AIP with a DIP and thumbnails, which no test changes."""
    from tests.support.preservation_media import encoded, picture

    answers = {"normalize": "preservation-and-access", "normalize_thumbnail_mode": "yes"}
    config = server.configure("rich", compression_algo="7z-bzip2", **answers)
    bitmap = encoded(picture(), "BMP")
    files = {"letter.txt": "Dear Sir\n", "quay.bmp": bitmap, "torn.bmp": bitmap[:200]}
    deposit = server.submit("harbour", files, config)
    assert deposit["status"] == "stored", deposit
    return deposit


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))
