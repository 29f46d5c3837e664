import pytest

from amcp.pool.gearman.confinement import path_outside
from amcp.pool.messages import BatchRequest
from amcp.script import File

UNIT = {"path": "currentlyProcessing/a", "variables": {"store": "/mnt/store", "level": "5"}}
REQUEST = BatchRequest("s", [], "j", "l", UNIT, {}, "tmp/unit-a", {}, None, {}, 1, 1, 0)


@pytest.mark.parametrize(
    "word", ["%SIPDirectory%objects/a..b", "%fileDirectory%/x", "--level=%level%", "a/b", "fmt/43", "..."]
)
def test_inside(word):
    assert path_outside(REQUEST._replace(arguments=[word], stdout_file=word)) == ""


@pytest.mark.parametrize(
    "changes",
    [
        *({"arguments": ["ok", word]} for word in ("/mnt", "--to=/mnt", "-o/mnt", "..", "a/../..")),
        {"arguments": ["%sharedPath%../x"]},
        {"arguments": ["%store%/x"]},
        {"stderr_file": "/var/log/x"},
        {"unit": UNIT | {"path": "/mnt/a"}},
        {"workspace": "tmp/../.."},
        {"streams": {"files": "../../../x"}},
        {"files": [File(1, "u", "../x", "x")]},
    ],
)
def test_outside(changes):
    assert path_outside(REQUEST._replace(**changes))
