"""A folder of XML modules, run from end to end."""

import pytest

from tests.support.archivematica_files import elements, module

# Notes that it ran; fails if the path holds a file, or is one, that names the step.
STEP = """
    #!/bin/sh
    echo "$1 $(basename "$2")" >> "$3trace"
    echo "said $1"
    ! grep -rqs "break $1" "$2"
"""


def step(name, **keys):
    arguments = f'{name} "%relativeLocation%" "%sharedPath%"'
    return {"execute": "step", "arguments": arguments, "failureNotification": f"{name} broke", **keys}


@pytest.fixture
def site(trial):
    trial.in_home("scripts/step", STEP, executable=True)
    each_text = {"executeOnEachFile": "YES", "filterSubDir": "objects", "filterFileEnd": ".txt"}
    receive = module(
        "%watchDirectoryPath%receive",
        "/var/archivematica/sharedDirectory/watchedDirectories/appraise/",
        "%watchDirectoryPath%broken",
        requiresUserApproval="yes",
        descriptionForApproval="Take it in?",
        notificationStarted="%SIPName% has begun",
        notificationCompletedWithoutErrors="It went well",
        notificationCompletedWithErrors="It went badly",
        commands={
            "exeCommand": {"command": elements(**step("scan", standardOut="logs/scan.log", **each_text))},
            "verificationCommand": step("verify"),
            "cleanupSuccessfulCommand": step("tidy"),
            "cleanupUnsuccessfulCommand": step("rescue"),
        },
    )
    appraise = module(
        "%watchDirectoryPath%appraise",
        "%sharedPath%done",
        requiresUserApproval="No",
        commands={"exeCommand": step("appraise"), "verificationCommand": step("never", skip="Yes")},
    )
    trial.in_home("modules/receive.xml", receive)
    trial.in_home("modules/appraise.xml", appraise)
    trial.environment["AMCP_WORKFLOW"] = "modules"
    for name in ("objects/my letter.txt", "objects/photo.jpg", "readme.txt"):
        trial.write(name, "fine")
    return trial


def steps(site):
    return [line.split()[0] for line in (site.home / "trace").read_text().splitlines()]


def notices(site):
    lines = (site.home / "logs/orchestrator.log").read_text().splitlines()
    return [line.split('"deposit": ')[1].split(" unit=")[0] for line in lines if '"deposit": ' in line]


def drop(site):
    (site.home / "watchedDirectories/receive").mkdir(parents=True)
    site.source.rename(site.home / "watchedDirectories/receive/deposit")
    return site.resume()


def test_a_dropped_folder_is_approved_and_passes_through_both_modules(site):
    decision = drop(site)["decision"]
    assert (decision["question"], decision["options"]) == ("Take it in?", ["approve", "reject"])
    assert not (site.home / "trace").exists()
    site.amcp("decide", "deposit", "approve")
    assert site.resume()["status"] == "completed"
    assert steps(site) == ["scan", "verify", "tidy", "appraise"]
    assert "scan my letter.txt" in (site.home / "trace").read_text()
    assert notices(site) == ["deposit has begun", "It went well"]
    assert (site.home / f"done/deposit-{site.unit['uuid']}/logs/scan.log").read_text() == "said scan\n"


def test_a_rejected_folder_runs_nothing(site):
    drop(site)
    site.amcp("decide", "deposit", "no")
    assert site.resume()["status"] == "rejected"
    assert list(site.home.glob("rejected/deposit-*/readme.txt"))
    assert not (site.home / "trace").exists()


@pytest.mark.parametrize("broken", ["scan", "verify"])
def test_a_failure_is_verified_cleaned_up_told_and_put_in_the_failure_directory(site, broken):
    site.write("objects/my letter.txt", f"break {broken}")
    site.refused("step ended with code 1", f"said {broken}")
    assert steps(site) == ["scan", "verify", "rescue"]
    assert notices(site) == ["deposit has begun", f"{broken} broke", "It went badly"]
    assert list(site.home.glob("watchedDirectories/broken/deposit-*/readme.txt"))


def test_a_source_starts_at_the_module_that_no_other_feeds_and_survives_a_failed_clean_up(site):
    site.write("readme.txt", "break tidy")
    assert (site.run(), site.unit["status"]) == (0, "completed")
    assert steps(site) == ["scan", "verify", "tidy", "appraise"]
    assert notices(site) == ["deposit has begun", "tidy broke", "It went well"]
    assert site.warned("said tidy")


def test_a_module_can_take_up_anothers_failures(site):
    mend = module("%watchDirectoryPath%broken", "%sharedPath%mended", commands={"exeCommand": step("mend")})
    site.in_home("modules/mend.xml", mend)
    site.write("readme.txt", "break verify")
    assert (site.run(), site.unit["status"]) == (0, "completed")
    assert steps(site) == ["scan", "verify", "rescue", "mend"]


def test_the_modules_pass_the_check_and_convert_to_yaml_that_does(site):
    assert site.amcp("workflow", "convert", site.home / "modules", "-o", "own.yaml").returncode == 0
    for arguments in ([], ["own.yaml"]):
        done = site.amcp("workflow", "check", *arguments)
        assert done.returncode == 0, done.stdout
        assert "5 chains and 2 watched directories" in done.stdout
