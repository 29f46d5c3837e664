"""Against the real ClamAV, with a signature of our own for a harmless file."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support import eventually, free_port, listening, needs_tool
from tests.support.preservation_media import noise, zipped

MARKED = b"A harmless line that the tests have a signature for.\n"


@pytest.fixture(scope="module")
def signatures():
    folder = Path(tempfile.mkdtemp(prefix="amcp-clam-"))  # short enough to hold a socket
    (folder / "own.hdb").write_text(f"{hashlib.md5(MARKED).hexdigest()}:{len(MARKED)}:Amcp.Test.Marker\n")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def clamd(signatures):
    port = free_port()
    (signatures / "clamd.conf").write_text(
        f"DatabaseDirectory {signatures}\nLocalSocket {signatures}/socket\nTCPSocket {port}\n"
        "TCPAddr 127.0.0.1\nForeground yes\nStreamMaxLength 1M\n"
    )
    with subprocess.Popen(["clamd", "-c", signatures / "clamd.conf"], stdout=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: listening(port) and (signatures / "socket").exists())
            yield {"socket": f"{signatures}/socket", "tcp": f"127.0.0.1:{port}"}
        finally:
            process.kill()


@pytest.fixture
def with_clamscan(trial, signatures):
    trial.environment["AMCP_CLAMAV_DATABASE"] = str(signatures)
    return trial


def checks(item):
    return [(outcome, detail) for type, outcome, detail, _ in item.events if type == "virus check"]


def wrap_clamscan(trial, options):
    wrapper = trial.in_home(
        "bin/clamscan", f'#!/bin/sh\nexec {shutil.which("clamscan")} {options} "$@"\n', executable=True
    )
    trial.environment["PATH"] = f"{wrapper.parent}:{os.environ['PATH']}"


@needs_tool("clamscan")
def test_a_hit_that_names_no_file_still_fails_the_unit(with_clamscan):
    wrap_clamscan(with_clamscan, "--quiet")
    with_clamscan.write("marked.txt", MARKED)
    with_clamscan.refused("virus scan found something")


@needs_tool("clamscan")
def test_each_file_is_scanned_once_whatever_its_name(with_clamscan):
    trial = with_clamscan
    for name in (
        "a: OK",
        "two\nlines.txt",
        "-rf",
        "caf\udce9.txt",
        "metadata/submissionDocumentation/deed.txt",
    ):
        trial.write(name, f"text of {name!r}")
    trial.write("empty.txt")
    trial.write("box.zip", zipped({"inner.zip": zipped({"deep.txt": "deep"})}))
    package = trial.stored()
    scanned = [item for item in package.files if item.path.name != "METS.xml"]
    assert len(scanned) == 9
    for item in scanned:
        [(outcome, detail)] = checks(item)
        assert outcome == "Pass"
        assert detail.startswith('program="ClamAV (clamscan)"; version="')
        assert detail.endswith('virusDefinitions="own.hdb (1 signature)"')
    assert not trial.warned("scanned")


@needs_tool("clamscan")
def test_a_hit_fails_the_unit_and_a_retry_does_not_get_past_it(with_clamscan):
    trial = with_clamscan
    trial.write("clean.txt", "clean")
    trial.write("letters/x: OK\nmarked.txt", MARKED)
    trial.refused("marked.txt", "Amcp.Test.Marker")
    assert "clean.txt" not in trial.unit["error"]
    trial.amcp("retry", trial.unit["uuid"])
    unit = trial.resume()
    assert unit["status"] == "failed"
    assert "Amcp.Test.Marker" in unit["error"]


@needs_tool("clamscan")
def test_member_of_a_package_that_was_too_large_to_scan_is_scanned_itself(with_clamscan):
    trial = with_clamscan
    trial.environment["AMCP_CLAMAV_MAX_FILE_BYTES"] = "1000"
    trial.write("box.zip", zipped({"marked.txt": MARKED, "filling.dat": noise(2000)}))
    trial.refused("marked.txt", "Amcp.Test.Marker")
    assert trial.warned("box.zip was not scanned", "clamav.max_file_bytes")


@needs_tool("clamd")
def test_clamd_scans_what_fits_its_stream_and_no_event_claims_more(trial, clamd):
    trial.environment["AMCP_CLAMAV_SERVER"] = clamd["socket"]
    trial.write("small.txt", "small")
    trial.write("large.dat", noise(5_000_000))
    package = trial.stored("--set", "virus_scanning=yes")
    [(outcome, detail)] = checks(package.original("small.txt"))
    assert (outcome, "ClamAV (clamd)" in detail) == ("Pass", True)
    assert checks(package.original("large.dat")) == []
    assert trial.warned("large.dat was not scanned", "StreamMaxLength")


@needs_tool("clamd")
def test_clamd_over_tcp_finds_a_hit_in_the_metadata(trial, clamd):
    trial.environment["AMCP_CLAMAV_SERVER"] = clamd["tcp"]
    trial.write("clean.txt", "clean")
    trial.write("metadata/submissionDocumentation/deed.txt", MARKED)
    trial.refused("deed.txt", "Amcp.Test.Marker")


def test_without_a_scanner_there_is_one_warning_no_event_and_no_task(trial):
    for name in "abc":
        trial.write(f"{name}.txt", name)
    package = trial.stored()
    assert [checks(item) for item in package.files] == [[]] * 4
    [warning] = trial.unit["warnings"]
    assert "No file was scanned for viruses" in warning
    assert [job for job in trial.jobs() if job["link"].startswith("scan-")] == []


@pytest.mark.parametrize("missing", ["clamd", "clamscan"])
def test_an_explicit_yes_without_a_scanner_fails(trial, missing):
    trial.write("a.txt", "a")
    if missing == "clamd":
        trial.environment["AMCP_CLAMAV_SERVER"] = str(trial.folder / "none")
    else:
        trial.environment["PATH"] = str(trial.folder)
    cause = "does not answer" if missing == "clamd" else "not installed"
    trial.refused("viruses", cause, flags=("--set", "virus_scanning=Yes"))
