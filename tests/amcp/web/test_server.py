"""Servers that are started otherwise: with flags, with another workflow, and with Gearman."""

import signal
from pathlib import Path

from tests.support import eventually, needs_tool
from tests.support.gearman_server import running_gearmand
from tests.support.web_server import add_user, b64, serving


def test_the_servers_flags_count_and_a_stalled_download_does_not_hold_up_its_stop(trial):
    flags = ("--set", "compression_algo=7z-copy", "--output", trial.folder / "out")
    with serving(trial, add_user(trial), *flags) as server:
        deposit = server.submit("large", {"zeros.bin": bytes(30_000_000)})
        assert (Path(deposit["aip"]).parent, deposit["aip"][-3:]) == (trial.folder / "out", ".7z")
        with server.api.stream("GET", f"/api/v2/file/{deposit['sip_uuid']}/download/") as download:
            chunks = download.iter_bytes()
            assert next(chunks).startswith(b"7z")
            server.process.send_signal(signal.SIGTERM)
            assert server.process.wait(60) == 0
    assert "Traceback" not in trial.output


def test_a_workflow_without_approval_or_watched_directories(trial):
    trial.use_workflow("""
        chains:
          only:
            links:
              - {id: keep, question: "Keep it?", choose_variables: [yes, no]}
    """)
    with serving(trial, add_user(trial)) as server:
        submitted = server.submit("plain")
        copied = server.api.post(
            "/api/transfer/start_transfer", data={"name": "copy", "paths[]": b64("plain")}
        )
        for deposit in (submitted, server.settled(copied.json()["path"][-37:-1])):
            assert deposit["decision"]["id"] == "keep"
            assert Path(server.decide(deposit, "yes")["path"], "letter.txt").exists()
            status = server.api.get(f"/api/transfer/status/{deposit['uuid']}").json()
            assert (status["status"], "sip_uuid" in status) == ("COMPLETE", False)
        assert "Keep it?" in server.signed_in().get("/workflow").text


@needs_tool("gearmand")
def test_remote_workers_and_a_queue_that_lacks_one_are_shown(trial):
    with running_gearmand(trial.folder) as gearmand:
        remote = ("--gearman", gearmand.address)
        with serving(trial, add_user(trial), *remote, "--workers", "0") as server:
            session = server.signed_in()
            said = {"name": "far", "path": b64(server.source("far").name), "processing_config": "automated"}
            transfer = server.api.post("/api/v2beta/package", json=said).json()["id"]
            eventually(lambda: "Waiting for a worker that has this script" in session.get("/workers").text)
            with trial.started("worker", *remote, "--workers", "1"):
                assert server.settled(transfer)["status"] == "stored"
                eventually(lambda: "Through Gearman" in session.get("/workers").text)
