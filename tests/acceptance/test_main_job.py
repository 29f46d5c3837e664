"""A folder goes in, and an AIP comes out that is valid and lost nothing."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from amcp import __version__
from tests.support import ROOT


def test_a_folder_becomes_a_stored_aip(trial_on_both):
    trial = trial_on_both
    letter = trial.write("Box 1/Brev från Åsa.txt", "Kära vän\n")
    os.utime(letter, (10**9, 10**9))
    trial.write(os.fsdecode(b"caf\xe9.txt"), "not UTF-8 in its name\n")
    trial.write("metadata/submissionDocumentation/deed.txt", "A gift\n")
    aip = trial.stored("--accession", "2031/7")

    kept = aip.original("Box 1/Brev från Åsa.txt")
    assert kept.path == aip.root / "data/objects/Box_1/Brev_fran_Asa.txt"
    assert (kept.puid, kept.path.stat().st_mtime) == ("x-fmt/111", 10**9)
    assert sorted(event[0] for event in kept.events) == [
        "filename change",
        "format identification",
        "ingestion",
        "message digest calculation",
        "registration",
    ]
    quads = aip.path.parent.relative_to(trial.home / "www/AIPsStore").parts
    assert "".join(quads) == trial.unit["sip_uuid"].replace("-", "")
    assert trial.units() == [trial.unit]
    assert [*(trial.home / "currentlyProcessing").iterdir(), *(trial.home / "tmp").iterdir()] == []


def test_status_shows_the_jobs_and_their_tasks(trial):
    for number in range(3):
        trial.write(f"{number}.txt", "text\n")
    trial.stored()
    jobs = {job["link"]: job for job in trial.jobs()}
    assert [jobs[link]["tasks"] for link in ("copy-source", "assign-file-uuids", "identify-formats")] == [
        3
    ] * 3
    for key in ("deposit", trial.unit["uuid"][:6], trial.unit["sip_uuid"].upper()):
        assert "Identify file formats" in trial.amcp("status", key).stdout
    assert trial.unit["aip"] in trial.amcp("status").stdout
    assert trial.amcp("status", "nobody").returncode == 2


def test_names_do_not_depend_on_the_locale(trial):
    trial.write("é.txt", "a\n")
    trial.environment |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert trial.stored().original("é.txt").path.name == "e.txt"


@pytest.mark.parametrize("algorithm", ["md5", "sha512"])
def test_the_checksum_is_a_setting(trial, algorithm):
    trial.write("a.txt", "a\n")
    trial.in_home("amcp.toml", f'checksum = "{algorithm}"')
    aip = trial.stored("--output", "out")
    assert aip.original("a.txt").algorithm == algorithm
    assert (trial.folder / "out" / aip.path.name / f"manifest-{algorithm}.txt").exists()


def test_a_failed_unit_lies_whole_in_failed_and_stops_no_other(trial):
    trial.write("a.txt", "a\n")
    trial.write("bad/objects/b.txt", "b\n", under=trial.folder)
    trial.write("bad/metadata/checksum.md5", f"{'0' * 32}  b.txt\n", under=trial.folder)
    done = trial.amcp("run", "bad", "deposit", "--json")
    bad, good = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, bad["status"]) == (1, "failed")
    assert Path(bad["path"]).parent == trial.home / "failed"
    assert Path(bad["path"], "objects/b.txt").read_text() == "b\n"
    assert "b.txt" in trial.amcp("status", "bad").stdout
    trial.checked(good)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent"], "absent does not exist"),
        (["."], "contains the home"),
        (["deposit", "--output", "deposit/out"], "contains the output folder"),
        (["deposit", "--output", "home/tmp/out"], "working directories"),
        (["deposit", "--workers", "many"], "--workers"),
        (["deposit", "--workers", "0"], "nothing could run"),
        (["deposit", "--database", "postgresql://u:hush@127.0.0.1:1/x"], "127.0.0.1:1/x cannot be reached"),
        (["deposit", "--database", "mysql://u:hush@127.0.0.1/x"], "must be a URL"),
        (["deposit", "--config", "nonesuch"], "there are automated, default"),
        (["deposit", "--set", "compresion_algo=x"], 'did you mean "compression_algo"'),
        (["deposit", "--type", "tape"], "unzipped bag"),
        (["deposit", "--workflow", "absent.yaml"], "absent.yaml cannot be read"),
    ],
)
def test_bad_usage_gets_one_sentence_and_starts_nothing(trial, arguments, words):
    trial.write("a.txt", "a\n")
    done = trial.amcp("run", *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert words in done.stderr
    assert "hush" not in done.stderr
    assert not list(trial.home.glob("currentlyProcessing/*"))


@pytest.mark.parametrize("sample", ["Images", "OfficeDocs", "Multimedia"])
def test_public_samples(trial, corpus, sample):
    trial.source = corpus / sample
    assert all(item.count("format identification") == 1 for item in trial.stored().used_as("original"))


def test_the_wheel_does_the_main_job_away_from_the_checkout(trial):
    """Its dependencies come from this environment, so that no network is needed."""
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", trial.folder / "dist", ROOT]
    subprocess.run(build, check=True, capture_output=True)  # the wheel is made from the sdist
    [wheel] = (trial.folder / "dist").glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", trial.folder / "venv"], check=True)
    python = trial.folder / "venv/bin/python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel]
    subprocess.run(install, check=True, capture_output=True)
    [packages] = trial.folder.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(str(Path(pytest.__file__).parents[1]))
    where = "import amcp.resources as r, clientscripts as c; print(r.WORKFLOWS, c.__file__)"
    places = subprocess.check_output([python, "-P", "-c", where], text=True).split()
    assert all(Path(place).is_relative_to(packages) for place in places)

    command = [trial.folder / "venv/bin/amcp"]
    assert trial.amcp("--version", command=command).stdout == f"amcp {__version__}\n"
    shutil.copytree(ROOT / "docs/sample-transfer", trial.source, dirs_exist_ok=True)
    assert trial.run(command=command) == 0
    assert trial.checked(trial.unit).used_as("preservation")
