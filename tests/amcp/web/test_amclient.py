"""Artefactual's client, unchanged, and the sequences that automation-tools follows."""

import io
import json
import os
import shutil
import uuid
from pathlib import Path

import pytest
from lxml import etree

from tests.support import eventually
from tests.support.inputs_samples import pack
from tests.support.web_server import USER, b64, texts_of


def finished(client, transfer):
    def status():
        now = client.get_unit_status(transfer)
        assert now["status"] in ("PROCESSING", "COMPLETE"), now
        return now["type"] == "SIP" and now["status"] == "COMPLETE" and now

    return eventually(status)


def pipeline_of(client):
    [pipeline] = client.get_pipelines()["objects"]
    return pipeline["uuid"]


def test_the_async_sequence_from_browsing_to_hiding(either_server):
    server = either_server
    source = server.source("inbox/ledgers é", {"1901.txt": "Coal\n", ".hidden": "x"})
    client = server.amclient(transfer_source=server.location("TS")["uuid"], transfer_path="inbox")
    assert client.transferables() == {
        "entries": ["ledgers é"],
        "directories": ["ledgers é"],
        "properties": {"ledgers é": {"object count": 2}},
    }
    client.transfer_path = str(source)
    assert client.transferables()["properties"] == {"1901.txt": {"size": 5}}

    client.transfer_directory, client.transfer_name = "inbox/ledgers é", "ledgers"
    client.processing_config = "automated"
    client.transfer_uuid = transfer = client.create_package()["id"]
    client.sip_uuid = sip = finished(client, transfer)["uuid"]
    status = client.get_transfer_status()
    assert (status["status"], status["sip_uuid"], status["name"]) == ("COMPLETE", sip, "ledgers")
    assert (status["microservice"], status["directory"]) == (
        "Create SIP from transfer objects",
        f"ledgers-{transfer}",
    )
    assert client.get_ingest_status()["microservice"] == "Remove the processing directory"
    assert [package["status"] for package in client.get_package({"uuid": sip})["objects"]] == ["UPLOADED"]
    assert USER in texts_of(server.aip_of(server.settled(transfer), source), "agentName")

    assert transfer in client.completed_transfers()["results"]
    assert client.hide_unit(transfer, "transfer") == {"removed": True}
    assert client.hide_unit(transfer, "transfer") == 1
    assert transfer not in client.completed_transfers()["results"]
    assert not client.close_completed_transfers()["close_failed"]
    assert sip in client.close_completed_ingests()["close_succeeded"]
    assert client.completed_ingests()["results"] == []
    assert client.get_ingest_status()["status"] == "COMPLETE"


@pytest.mark.parametrize("kind", ["standard", "zipfile"])
def test_the_classic_sequence_lets_scripts_add_to_the_copy(server, kind):
    files = {"deed.txt": "Signed\n"}
    source = (
        server.source("deeds", files) if kind == "standard" else pack(server.sources / "deeds.zip", files)
    )
    said = {"name": "deeds", "type": kind, "accession": "2031/7", "row_ids[]": [""]}
    said["paths[]"] = [b64(f"{server.location('TS')['uuid']}:{source}")]
    with server.anonymous(params={"username": USER, "api_key": server.key}) as tools:
        started = tools.post("/api/transfer/start_transfer/", data=said).json()
    assert started["message"] == "Copy successful."
    copy = Path(started["path"])
    client = server.amclient(processing_config="automated", transfer_type=kind, transfer_directory=copy.name)
    (copy / "processingMCP.xml").write_text(client.get_processing_config())
    if kind == "standard":
        server.trial.write(
            "metadata/metadata.csv", "filename,dc.title\nobjects/deed.txt,A deed\n", under=copy
        )

    [listed] = [each for each in client.unapproved_transfers()["results"] if each["directory"] == copy.name]
    assert (listed["type"], copy.name) == (kind, f"deeds-{listed['uuid']}")
    status = client.get_unit_status(listed["uuid"])
    assert (status["status"], status["path"]) == ("USER_INPUT", started["path"])
    assert client.approve_transfer() == {"message": "Approval successful.", "uuid": listed["uuid"]}
    assert client.approve_transfer() == 1
    finished(client, listed["uuid"])
    aip = server.aip_of(server.settled(listed["uuid"]))
    assert aip.original("deed.txt").description == ([("title", "A deed")] if kind == "standard" else [])
    assert "2031/7" in aip.mets_path.read_text()
    assert source.exists()


def test_jobs_and_tasks(server, stored):
    client = server.amclient(unit_uuid=stored["uuid"])
    names = [job["name"] for job in client.get_jobs()]
    assert names[-1] == "Create SIP from transfer objects"
    client.job_microservice, client.job_name = (
        "Microservice: Take a copy",
        "Job: Copy and checksum the source",
    )
    [job] = client.get_jobs()
    assert (job["status"], [task["exit_code"] for task in job["tasks"]]) == ("COMPLETE", [0, 0, 0])
    assert set(job["tasks"][0]) == {"uuid", "exit_code"}

    client = server.amclient(unit_uuid=stored["uuid"], job_link_uuid=job["link_uuid"], detailed=False)
    tasks = client.get_jobs()[0]["tasks"]
    assert sorted(task["file_name"] for task in tasks) == ["letter.txt", "quay.bmp", "torn.bmp"]
    assert server.api.get(f"/api/v2beta/task/{tasks[1]['uuid']}").json() == tasks[1]
    of_sip = server.amclient(unit_uuid=stored["sip_uuid"]).get_jobs()
    assert of_sip[-1]["name"] == "Remove the processing directory"
    assert "Copy and checksum the source" not in [job["name"] for job in of_sip]


def test_packages_and_their_downloads(server, stored, tmp_path):
    aip = stored["sip_uuid"]
    client = server.amclient(aip_uuid=aip, package_uuid=aip, directory=str(tmp_path))
    details = client.get_package_details()
    assert (details["current_full_path"], details["size"]) == (stored["aip"], os.path.getsize(stored["aip"]))
    assert details["current_location"] == server.location("AS")["resource_uri"]
    assert client.get_all_compressed_aips()[aip] == details
    [dip] = client.aip2dips()
    assert dip in client.dips()
    assert client.aips2dips()[aip] == [dip["uuid"]]
    assert (details["related_packages"], dip["related_packages"]) == (
        [dip["resource_uri"]],
        [details["resource_uri"]],
    )

    assert Path(client.download_aip()).read_bytes() == Path(stored["aip"]).read_bytes()
    client.dip_uuid = dip["uuid"]
    shutil.unpack_archive(client.download_dip(), tmp_path / "dip", "tar")
    assert list(tmp_path.glob("dip/*/objects/*-quay.jpg"))
    client.extract_aip_mets_file()
    assert etree.parse(tmp_path / f"METS.{aip}.xml").getroot().tag.endswith("}mets")
    client.relative_path = f"harbour-{aip}/data/objects/letter.txt"
    client.extract_file()
    assert (tmp_path / "letter.txt").read_text() == "Dear Sir\n"
    client.stream = True
    assert client.extract_file().content == b"Dear Sir\n"


def test_later_pages_are_reached_with_the_same_key(server, stored):
    client = server.amclient()
    first = client.get_package({"limit": 1})
    assert len(first["objects"]) == 1 < first["meta"]["total_count"]
    assert client.get_all_packages({"limit": 1}) == client.get_package({"limit": 0})["objects"]


def test_pipelines_and_locations(server):
    client = server.amclient()
    client.pipeline_uuid = client.pipeline_uuids = pipeline_of(client)
    assert client.get_pipeline_details()["resource_uri"] == f"/api/v2/pipeline/{client.pipeline_uuid}/"
    assert {"TS", "AS", "DS", "BL"} <= {
        each["purpose"] for each in client.list_storage_locations()["objects"]
    }

    client.location_purpose, client.location_description, client.default = "TS", 'Scans "new"', False
    client.space_uuid, client.space_relative_path = str(uuid.uuid4()), "scans/2031"
    made = client.create_location()
    assert (made["path"], made["relative_path"]) == (
        str(server.trial.home / "locations/scans/2031"),
        "scans/2031",
    )
    client.location_uuid = made["uuid"]
    assert client.get_location_details() == made
    client.space_relative_path = "../../outside"
    assert client.create_location() == 1


def test_validating_rights(server):
    client = server.amclient(enhanced_errors=True)
    header = "file,basis,status,jurisdiction\n"
    assert client.validate_csv("rights", io.StringIO(f"{header}objects/a,copyright,copyrighted,ca\n")) == {
        "valid": True
    }
    refusal = client.validate_csv("rights", io.StringIO(f"{header}objects/a,whim,,\n"))
    assert (refusal.status_code, refusal.message["valid"]) == (400, False)
    assert 'line 2: the basis "whim"' in refusal.message["reason"]
    assert client.validate_csv("avalon", io.StringIO(header)).status_code == 404


def test_a_metadata_reingest_with_copied_files(either_server):
    server = either_server
    aip = server.submit("charters")["sip_uuid"]
    server.source("later", {"metadata.csv": "filename,dc.title\nobjects/letter.txt,To the mayor\n"})
    client = server.amclient(aip_uuid=aip, sip_uuid=aip, processing_config="automated", enhanced_errors=True)
    client.pipeline_uuid, client.reingest_type = pipeline_of(client), "METADATA_ONLY"
    paths = [(server.location("TS")["uuid"], "later/metadata.csv")]
    assert client.copy_metadata_files(aip, paths).status_code == 409

    assert client.reingest_aip()["reingest_uuid"] == aip
    assert client.reingest_aip() == 1
    assert client.get_ingest_status()["status"] == "USER_INPUT"
    server.source("with-link").joinpath("log").symlink_to(server.trial.home / "logs/web.log")
    assert client.copy_metadata_files(aip, [(paths[0][0], "with-link")]).status_code == 400
    assert client.copy_metadata_files(aip, paths)["error"] is False
    assert client.approve_partial_reingest() == {"message": "Approval successful."}
    assert server.aip_of(server.settled(aip)).original("letter.txt").description == [
        ("title", "To the mayor")
    ]
    assert client.completed_ingests()["results"].count(aip) == 1


def test_the_sequence_of_a_full_reingest(server):
    aip = server.submit("minutes")["sip_uuid"]
    client = server.amclient(aip_uuid=aip, sip_uuid=aip, processing_config="automated")
    client.pipeline_uuid = pipeline_of(client)
    client.transfer_uuid = client.reingest_aip()["reingest_uuid"]
    status = client.get_transfer_status()
    assert (status["status"], client.get_ingest_status()["status"]) == ("USER_INPUT", "PROCESSING")
    client.transfer_directory = status["directory"]
    assert client.approve_transfer()["uuid"] == client.transfer_uuid != aip
    assert finished(client, client.transfer_uuid)["uuid"] == aip
    assert [package["status"] for package in client.aips({"uuid": aip})] == ["UPLOADED"]
    assert server.aip_of(server.settled(aip)).original("letter.txt").count("reingestion") == 1


def test_a_deletion_is_only_requested(server):
    deposit = server.submit("duplicates")
    client = server.amclient(
        aip_uuid=deposit["sip_uuid"], event_reason="Twice", ss_user_id=1, ss_user_email="a@b.org"
    )
    client.pipeline_uuid = pipeline_of(client)
    assert "id" in client.delete_aip()
    assert "already" in client.delete_aip()["message"]
    assert [each["uuid"] for each in client.aips({"status": "DEL_REQ"})] == [deposit["sip_uuid"]]
    server.aip_of(deposit)


def test_an_idempotency_key_makes_one_transfer(either_server):
    either_server.source("once")
    client = either_server.amclient(transfer_directory="once", transfer_name="once", enhanced_errors=True)
    client.processing_config, client.idempotency_key = "default", "batch-7"
    assert client.create_package() == client.create_package()
    client.transfer_name = "twice"
    assert client.create_package().status_code == 422
    names = [
        each["name"] for each in json.loads(either_server.api.get("/api/deposits?limit=0").text)["objects"]
    ]
    assert (names.count("once"), names.count("twice")) == (1, 0)
