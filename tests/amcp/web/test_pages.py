"""The dashboard's pages and forms, without a browser."""

import io
import os
import tarfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from lxml import html

from amcp.unit.facts import Outcome
from amcp.web import rendering
from tests.support.inputs_samples import bag_of
from tests.support.web_server import HOSTILE, USER, b64, texts_of


def text_of(reply, path="//main"):
    assert reply.status_code == 200, reply.text
    return " ".join(" ".join(e.text_content() for e in html.fromstring(reply.text).xpath(path)).split())


def uploaded(session, files):
    upload = session.post("/uploads").json()["upload"]
    for path, content in files.items():
        session.put(
            f"/uploads/{upload}", params={"path": path, "modified": 1e9}, content=content
        ).raise_for_status()
    return upload


def deposit_at(server, reply):
    return server.settled(reply.url.path.split("/")[2])


def test_names_and_output_stay_text_on_every_page(either_server):
    server, session = either_server, either_server.signed_in()
    name = os.fsdecode(f"{HOSTILE}\r\n".encode() + b"\xff")
    table = f'filename,dc.title\nobjects/plain.txt,{HOSTILE}\n"{HOSTILE[:28]}",x\n'
    good = server.submit(f"{name} 1", {f"{name}.txt": "x", "plain.txt": "y", "metadata/metadata.csv": table})
    bad = server.submit(f"{name} 2", {"a.txt": "x", "metadata/checksum.md5": f"{'0' * 32}  {HOSTILE}\n"})
    assert (good["status"], bad["status"]) == ("stored", "failed")

    queue = ["/", "/search?q=onerror", "/?q=%00%FF<IMG", f"/transfers/new?path={HOSTILE[:28]}/.."]
    wanted = (good["uuid"], good["sip_uuid"], bad["uuid"], "onerror")
    showing = 0
    for path in queue:
        reply = session.get(path)
        assert reply.status_code == 200, path
        if "content-disposition" in reply.headers:
            assert reply.headers["content-type"] in ("application/octet-stream", "application/x-tar")
            continue
        page = html.fromstring(reply.text, base_url=str(reply.url))
        assert not page.xpath("//*[@onerror] | //script[not(@src)]"), path
        showing += HOSTILE in page.text_content()
        links = page.xpath("//main//a[starts-with(@href, '/')]/@href")
        links = [each for each in links if "/jobs/" not in each or bad["uuid"] in each]
        queue += dict.fromkeys(each for each in links if each not in queue and any(w in each for w in wanted))
    assert showing > 15
    assert f"{HOSTILE}\\x0d\\x0a\\xff 2" in text_of(session.get("/?q=<IMG SRC"))


def test_a_failed_deposit_shows_its_failed_task_and_can_be_dismissed(either_server):
    server, session = either_server, either_server.signed_in()
    deposit = server.submit("smudged", {"a.txt": "x", "metadata/checksum.md5": f"{'0' * 32}  a.txt\n"})
    home = f"/deposits/{deposit['uuid']}"
    [job] = html.fromstring(session.get(home).text).xpath("//details[@open]//a[contains(., 'failed')]/@href")
    assert "the md5 of objects/a.txt" in text_of(session.get(job), "//details[@open]")
    assert "smudged" in text_of(session.get("/"), "//*[@id='group-failed']")
    session.post(f"{home}/dismiss")
    assert "smudged" not in text_of(session.get("/"))
    assert "smudged" in text_of(session.get(f"/?q={deposit['uuid'][:8]}"))
    session.post(f"{home}/retry")
    assert server.settled(deposit["uuid"])["status"] == "failed"
    assert "smudged" in text_of(session.get("/"), "//*[@id='group-failed']")


def test_files_formats_normalization_and_path(session, stored):
    home = f"/deposits/{stored['uuid']}"
    files = session.get(f"{home}/files")
    assert "Windows Bitmap 2 files" in text_of(files, "//table[@class='chart']")
    assert "Format identification: Positive" in text_of(files, "//details[contains(., 'letter.txt')]")
    report = session.get(f"{home}/normalization")
    assert "Made .tif" in text_of(report, "//tr[contains(., 'quay.bmp')]")
    assert (
        html.fromstring(report.text).xpath("//img[@alt='Thumbnail of quay.bmp']/@src")[0].count("base64,/9j/")
    )
    assert text_of(session.get(f"{home}/normalization?failed"), "//tbody//th") == "torn.bmpWindows Bitmap"
    taken = text_of(session.get(f"{home}/workflow"), "//*[@class='stop completed']")
    assert ("Compress the AIP" in taken, "Move to the failed directory" in taken) == (True, False)
    assert session.get(f"{home}/warnings").text.splitlines() == stored["warnings"]


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (Outcome("made", "tiff", lossless=True), "Made tiff Shown to be lossless"),
        (Outcome("made", "wave", omitted="creator"), "Made wave Leaves out: creator"),
        (Outcome("made", "pdfa", message="It lacks pages."), "Incomplete It lacks pages."),
    ],
)
def test_the_normalization_report_says_what_a_copy_lacks(outcome, words):
    table = rendering._environment().get_template("deposit_parts.html").module.normalization_table
    file = SimpleNamespace(uuid="", original="objects/a", format_name="")
    cell = html.fromstring(table([(file, {"preservation": outcome})], {})).xpath("//td[2]")[0]
    assert " ".join(cell.text_content().split()) == words


@pytest.mark.parametrize("times", [["approve_transfer"], ["approve_transfer", "create_sip", "reminder"]])
def test_a_description_reaches_the_mets_from_any_wait(server, session, times):
    config = server.configure("describing", **dict.fromkeys(times))
    source = server.source(name := f"described {len(times)}")
    started = server.api.post(
        "/api/transfer/start_transfer", data={"name": name, "paths[]": b64(name)}
    ).json()
    Path(started["path"], "processingMCP.xml").write_text(
        session.get(f"/configurations/{config}/download").text
    )
    deposit = server.settled(started["path"][-37:-1])
    form = f"/deposits/{deposit['uuid']}/description"
    for decision in times:
        assert deposit["decision"]["id"] == decision
        said = {
            "title": f"{HOSTILE} at {decision}",
            "subject": "Ships\r\n Coal ",
            "description": "One\r\ntwo",
        }
        assert said["title"] in text_of(session.post(form, data=said), "//textarea")
        deposit = server.decide(deposit, deposit["decision"]["options"][0])
    aip = server.aip_of(deposit, source)
    assert texts_of(aip, "title") == [f"{HOSTILE} at {times[-1]}"]
    assert (texts_of(aip, "subject"), texts_of(aip, "description")) == (["Ships", "Coal"], ["One\ntwo"])
    assert session.post(form, data=said).status_code == 409


def test_a_description_is_refused_where_it_would_spoil_or_miss_the_package(server, session):
    config = server.configure("late", store_aip=None)
    deposit = server.submit("bagged", bag_of({"a.txt": "a"}), config, type="unzipped bag", auto_approve=False)
    form = f"/deposits/{deposit['uuid']}/description"
    assert "must first be approved" in session.post(form, data={"title": "x"}).text
    deposit = server.decide(deposit, "approve")
    assert "METS has been written" in session.post(form, data={"title": "x"}).text
    assert texts_of(server.aip_of(server.decide(deposit, "yes")), "title") == []


def test_an_uploaded_archive_is_checked_unpacked_and_not_left_behind(server, session):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as packing:
        packing.writestr("notes/empty.txt", "")
    upload = uploaded(session, {"notes.zip": archive.getvalue()})
    found = text_of(session.get(f"/transfers/check?upload={upload}"))
    assert "Archive to unpack · 1 file" in found and "the file is empty" in found
    said = {"name": "Notes", "configuration": "automated"}
    assert server.aip_of(
        deposit_at(server, session.post(f"/transfers/start?upload={upload}", data=said))
    ).original("empty.txt")
    assert not (server.trial.home / "uploads" / upload).exists()
    assert session.post(f"/transfers/start?upload={upload}", data=said).status_code == 404


def test_an_upload_stays_in_its_folder_and_can_be_discarded(server, session):
    upload = uploaded(session, {"a/b.txt": b"x" * 3_000_000})
    folder = server.trial.home / "uploads" / upload
    for path in ("../c.txt", str(folder / "c.txt"), "a/../../c.txt", "", "a/b.txt", "a/b.txt/c", "n" * 300):
        assert session.put(f"/uploads/{upload}", params={"path": path}, content=b"y").status_code == 400, path
    [kept] = [path for path in folder.rglob("*") if path.is_file()]
    assert (kept.name, kept.stat().st_size, kept.stat().st_mtime) == ("b.txt", 3_000_000, 1e9)
    session.post(f"/transfers/discard?upload={upload}")
    assert not folder.exists()
    for path in ("/transfers/new?path=..", "/transfers/check?path=../logs", "/transfers/check?path=missing"):
        assert session.get(path).status_code == 400


def test_from_the_backlog_to_storage_to_deletion(either_server):
    server, session = either_server, either_server.signed_in()
    deposit = server.submit(
        "shelved", {"tides.txt": "High"}, server.configure("shelving", create_sip="backlog")
    )
    assert "shelved" in text_of(session.get("/backlog"))
    assert "In the backlog" in text_of(session.get("/search?q=tides&type=transfer"), "//tbody")
    reply = session.post(f"/packages/{deposit['uuid']}/ingest", data={"configuration": "automated"})
    deposit = deposit_at(server, reply)
    home = f"/packages/{deposit['sip_uuid']}"
    assert "shelved" not in text_of(session.get("/backlog"), "//table")
    assert session.get(f"{home}/file?path=data/objects/tides.txt").text == "High"
    assert session.get(f"{home}/mets").content == server.aip_of(deposit).mets_path.read_bytes()
    with tarfile.open(fileobj=io.BytesIO(session.get(f"{home}/download").content)) as whole:
        assert f"{Path(deposit['aip']).name}/bagit.txt" in whole.getnames()

    session.post(f"{home}/deletion", data={"action": "request", "reason": "A test"})
    assert f"by {USER}: A test" in text_of(session.get("/storage"))
    assert "Refused by" in text_of(session.post(f"{home}/deletion", data={"action": "refuse"}))
    assert session.post(f"{home}/deletion", data={"action": "approve"}).status_code == 409
    session.post(f"{home}/deletion", data={"action": "request", "reason": "Really"})
    assert "The package is deleted" in text_of(session.post(f"{home}/deletion", data={"action": "approve"}))
    assert (os.path.exists(deposit["aip"]), session.get(f"{home}/download").status_code) == (False, 404)


def test_an_edited_configuration_is_used_and_can_be_reset(server, session):
    form = html.fromstring(session.get("/configurations/automated").text).xpath("//main//form")[0]
    said = dict(form.form_values()) | {"answer:normalize": "", "answer:compression_algo": "tar-gzip"}
    assert session.post("/configurations/automated", data=said | {"name": "default"}).status_code == 409
    assert session.post("/configurations/automated", data=said | {"name": "../x"}).status_code == 404
    session.post("/configurations/automated", data=said | {"name": "mine"}).raise_for_status()
    deposit = server.submit("configured", config="mine")
    assert deposit["decision"]["id"] == "normalize"
    assert server.decide(deposit, "none")["aip"].endswith(".tar.gz")
    assert not [warning for warning in deposit["warnings"] if "configuration" in warning]

    shipped = session.get("/configurations/default/download").text
    session.post("/configurations/default", data=said)
    assert session.get("/configurations/default/download").text != shipped
    session.post("/configurations/default/remove")
    assert session.get("/configurations/default/download").text == shipped


def test_policy_workers_workflow_and_reference(server, session, stored):
    assert text_of(session.get("/policy"), "//tr[contains(., 'preserve-images')]/td[last()]") == "1"
    assert "On this machine" in text_of(session.get("/workers"))
    assert "Create a SIP?" in text_of(session.get("/workflow"))
    assert session.get("/workflow.dot").text.startswith("digraph")
    assert "auto_approve" in text_of(session.get("/docs"), "//details[contains(., '/api/v2beta/package')]")
    for path in (
        "/nothing",
        "/deposits/x",
        "/packages/%00",
        f"/deposits/{stored['uuid']}/jobs/x",
        "/workflow.png",
    ):
        assert session.get(path).status_code == 404
    assert session.get("/?page=99999&show=finished").status_code == 200
