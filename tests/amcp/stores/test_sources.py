"""Deposits that are taken from S3."""

import json
from pathlib import Path

import pytest

from tests.support import eventually
from tests.support.aip import Aip
from tests.support.s3_servers import meddling
from tests.support.storage_packages import json_lines
from tests.support.web_server import add_user, b64, serving

FILES = {
    "Procès 1/a b+c%20.txt": b"first\n",
    "empty.txt": b"",
    "metadata/metadata.csv": b"filename,dc.title\nobjects/empty.txt,Nothing\n",
}


@pytest.fixture
def inbox(trial, stores):
    """With the folder `box`, which is also the trial's own source, and its neighbour `box2`."""
    inbox = stores.add("inbox", "s3", "source")
    for name, content in FILES.items():
        inbox.write(f"box/{name}", content)
        trial.write(name, content)
    inbox.write("box2/other.txt", b"not part of it\n")
    return inbox


def test_a_prefix_is_checked_and_stored_as_a_folder_is(trial, stores, inbox):
    dated = inbox.server.at(f"{inbox.root}/box/empty.txt")
    inbox.server.client.put_object(**dated, Body=b"", Metadata={"mtime": "86400.5"})
    before = inbox.snapshot()
    [report] = json_lines(trial, "check", f"{inbox.root}/box/")
    assert (report["source"], report["ok"], report["files"]) == (f"{inbox.root}/box", True, 2)
    [unit] = json_lines(trial, "run", f"{inbox.root}/box/")
    assert (unit["name"], unit["source"]) == ("box", f"{inbox.root}/box")
    aip = trial.checked(unit)
    assert sum(item.use == "original" for item in aip.files) == 2
    assert aip.original("empty.txt").description == [("title", "Nothing")]
    assert (stores.get("box", "--as-delivered") / "empty.txt").stat().st_mtime == 86400.5
    assert inbox.snapshot() == before and list((trial.home / "tmp").iterdir()) == []


def test_one_object_is_a_deposit(trial, inbox):
    [unit] = json_lines(trial, "run", f"{inbox.root}/box2/other.txt")
    aip = Aip(Path(unit["aip"]), trial.folder).check()
    assert (unit["name"], aip.original("other.txt").path.read_text()) == ("other", "not part of it\n")


def test_what_is_not_there_or_in_no_location_starts_nothing(trial, inbox):
    for url, cause in ((f"{inbox.root}/bo", "does not exist"), (f"{inbox.root}2/box", "no source location")):
        done = trial.amcp("run", url)
        assert done.returncode == 2 and url in done.stderr and cause in done.stderr
    assert trial.units() == []


def test_an_object_that_is_written_during_the_copy_fails_the_deposit(trial, stores, inbox):
    def rewrite_once_read(method, path, headers, reply):
        answer = reply()
        if method == "GET" and path.endswith("20.txt"):
            inbox.write("box/Procès 1/a b+c%20.txt", b"later\n")
        return answer

    with meddling(inbox.server, rewrite_once_read) as endpoint:
        stores.configure("inbox", inbox, "source", endpoint=endpoint)
        [unit] = json_lines(trial, "run", f"{inbox.root}/box", exit_code=1)
    assert "changed while the source was being copied" in unit["error"]


def test_a_key_cannot_lead_out_of_the_deposit(trial, stores, inbox):
    def rename_in_listings(method, path, headers, reply):
        status, body = reply()
        return status, body.replace(b"box/empty.txt", b"box/../../ttt")

    with meddling(inbox.server, rename_in_listings) as endpoint:
        stores.configure("inbox", inbox, "source", endpoint=endpoint)
        for command in ("run", "check"):
            done = trial.amcp(command, f"{inbox.root}/box")
            assert done.returncode == 2 and "box/../../ttt has a part that is" in done.stderr
    assert list(trial.folder.rglob("ttt")) == []


def test_the_api_and_the_dashboard_browse_check_and_start(trial, inbox):
    with serving(trial, add_user(trial)) as server:
        locations = server.api.get("/api/v2/location/?purpose=TS").json()["objects"]
        [uuid] = (each["uuid"] for each in locations if each["description"] == "inbox")
        listed = server.api.get(f"/api/v2/location/{uuid}/browse/", params={"path": b64("box")}).json()
        assert listed["entries"] == list(map(b64, ["empty.txt", "metadata", "Procès 1"]))
        assert listed["properties"][b64("empty.txt")] == {"size": 0} and len(listed["directories"]) == 2
        assert (
            server.api.get(f"/api/v2/location/{uuid}/browse/", params={"path": b64("../x")}).status_code
            == 400
        )

        session, where = server.signed_in(), {"location": uuid, "path": "box"}
        assert "Procès 1" in session.get("/transfers/new", params=where).text
        assert "2 files" in session.get("/transfers/check", params=where).text
        session.post("/transfers/start", data=where | {"name": "box", "configuration": "automated"})
        [unit] = eventually(lambda: [unit for unit in trial.units() if unit["status"] == "stored"])
        trial.checked(unit)

        said = {"name": "old way", "paths[]": b64(f"{uuid}:box2")}
        reply = server.api.post("/api/transfer/start_transfer/", data=said)
        assert Path(json.loads(reply.text)["path"], "other.txt").read_text() == "not part of it\n"
