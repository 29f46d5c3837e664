import pytest

from amcp.policy.model import Request
from amcp.script import Site


@pytest.fixture
def given(tmp_path):
    """Writes a file and returns what a built-in command is given for it."""

    def write(name, content, argument="", **settings):
        (tmp_path / name).write_bytes(content)
        return Request(tmp_path / name, Site(tmp_path, **settings), argument)

    return write


@pytest.fixture
def target(tmp_path):
    return tmp_path / "copy"
