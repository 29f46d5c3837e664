"""Whatever goes wrong, nothing is lost and nothing stalls."""

import json
import os
import shlex
import shutil
import signal
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from tests.support import eventually
from tests.support.trial import AMCP

# Notes each run of a task, and at the file "hold" stays until the home has a file "go".
STEP = """
    import os, subprocess, time
    def run(task):
        home = task.site.home
        with open(home / "runs.txt", "a") as runs:
            runs.write(task.file.name + "\\n")
        if task.file.name.startswith("hold") and not (home / "go").exists():
            child = subprocess.Popen(["sleep", "600"], start_new_session=True)
            (home / "pids.part").write_text(f"{os.getpid()} {child.pid}")
            (home / "pids.part").rename(home / "pids")
            while not (home / "go").exists():
                time.sleep(0.02)
            child.kill()
        task.event(task.file, "step")
"""
WITH_STEP = """
    extends: stock
    insert:
      - after: assign-checksums
        links: [{id: step, for_each_file: step, filter: {use: original}%s}]
"""


def prepare(trial, script=STEP, link="", names=("a.txt", "hold.txt", "z.txt")):
    for name in names:
        trial.write(name, f"{name}\n")
    trial.in_home("scripts/step.py", script)
    trial.use_workflow(WITH_STEP % link)


def held(trial):
    """The worker and its child, once a task is being held."""
    eventually((trial.home / "pids").exists)
    pids = [int(pid) for pid in (trial.home / "pids").read_text().split()]
    (trial.home / "pids").unlink()
    return pids


def gone(pids):
    states = [subprocess.run(["cat", f"/proc/{pid}/stat"], capture_output=True).stdout for pid in pids]
    return all(not state or b") Z " in state for state in states)


def stepped_once(trial, unit):
    return {item.count("step") for item in trial.checked(unit).used_as("original")} == {1}


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_stopped_run_leaves_no_process_and_goes_on_within_the_job(trial, number):
    prepare(trial, names=("a.txt", "b.txt", "hold.txt"))
    trial.environment["AMCP_BATCH_SIZE"] = "1"
    with trial.started(
        "run", trial.source, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        pids = held(trial)
        eventually(lambda: trial.jobs(trial.units()[0])[-1]["tasks"] == 2)
        process.send_signal(number)
        code = process.wait(20)
    if number != signal.SIGKILL:
        assert code == 128 + number and "to go on" in trial.output
    eventually(lambda: gone(pids))
    (trial.home / "go").touch()
    assert trial.run() == 0
    assert trial.units() == [trial.unit] and stepped_once(trial, trial.unit)
    assert Counter((trial.home / "runs.txt").read_text().split()) == {"a.txt": 1, "b.txt": 1, "hold.txt": 2}


def test_a_source_that_changed_meanwhile_starts_afresh(trial):
    prepare(trial)
    with trial.started("run", trial.source):
        held(trial)
    (trial.home / "go").touch()
    trial.write("a.txt", "rewritten\n")
    done = trial.amcp("run", trial.source, "--json")
    assert done.returncode == 0 and "starting afresh" in done.stderr
    trial.checked(json.loads(done.stdout))
    assert [unit["status"] for unit in trial.units()] == ["cancelled", "stored"]
    assert [path.read_text() for path in (trial.home / "rejected").rglob("a.txt")] == ["a.txt\n"]


def test_the_same_command_does_not_store_again_what_the_interrupted_one_had_finished(trial):
    prepare(trial)
    trial.write("quick/a.txt", "a\n", under=trial.folder)
    with trial.started("run", "quick", "deposit"):
        eventually(lambda: "stored" in [unit["status"] for unit in trial.units()])
    (trial.home / "go").touch()
    assert trial.amcp("run", "quick", "deposit").returncode == 0
    assert [unit["status"] for unit in trial.units()] == ["stored"] * 2
    trial.amcp("run", "quick")
    assert len(trial.units()) == 3


def test_a_killed_worker_costs_nothing(trial):
    prepare(trial)
    with trial.started("run", trial.source) as process:
        worker, child = held(trial)
        os.kill(worker, signal.SIGKILL)
        held(trial)
        os.kill(child, signal.SIGKILL)
        (trial.home / "go").touch()
        assert process.wait(60) == 0
    assert stepped_once(trial, *trial.units())


@pytest.mark.parametrize(
    "script",
    [
        "import os\ndef run(task):\n    task.path.stem == '7' and os.abort()"
        "\n    task.event(task.file, 'step')",
        "def call(jobs):\n    any(job.args[1] == '7' for job in jobs) and __import__('os').abort()",
    ],
    ids=["one by one", "all at once"],
)
def test_a_crash_is_narrowed_to_the_guilty_file(trial, script):
    prepare(trial, script, ', arguments: "%fileName%", on_failure: continue', [f"{n}.txt" for n in range(12)])
    aip = trial.stored()
    [job] = [job for job in trial.jobs() if job["link"] == "step"]
    [task] = job["failed_tasks"]
    assert (job["tasks"], Path(task["file_path"]).name, task["exit_code"]) == (
        12,
        "7.txt",
        128 + signal.SIGABRT,
    )
    assert trial.warned("SIGABRT", "7.txt")
    assert sum(item.count("step") for item in aip.files) == (11 if "event" in script else 0)


def test_a_hung_task_is_ended_with_its_children_and_can_be_retried(trial_on_both):
    trial = trial_on_both
    prepare(trial, link=", time_limit: 1.5")
    trial.refused("time limit", "limits.task_seconds", "hold.txt")
    pids = held(trial)
    assert eventually(lambda: gone(pids))
    (trial.home / "go").touch()
    (trial.home / "runs.txt").unlink()
    uuid = trial.unit["uuid"]
    assert trial.amcp("retry", uuid).returncode == 0
    assert trial.resume()["uuid"] == uuid and stepped_once(trial, trial.unit)
    assert (trial.home / "runs.txt").read_text() == "hold.txt\n"
    assert os.listdir(trial.home / "failed") == []
    assert trial.amcp("retry", uuid).returncode == 1


def test_a_flood_of_output_is_capped(trial):
    trial.write("a")
    trial.in_home(
        "scripts/flood", "#!/bin/sh\nyes | head -c 1200000000\necho last words\nexit 1\n", executable=True
    )
    trial.use_workflow("chains: {main: {links: [{id: flood, run: flood}]}}")
    assert trial.run(command=["sh", "-c", 'ulimit -d 600000; exec "$@"', "sh", *AMCP]) == 1
    [task] = trial.jobs()[-1]["failed_tasks"]
    assert len(task["stdout"]) <= 1 << 20
    assert "bytes of output left out" in task["stdout"] and task["stdout"].endswith("last words\n")


def test_cancel_stops_the_tasks_and_keeps_the_files(trial_on_both):
    trial = trial_on_both
    prepare(trial)
    with trial.started("run", trial.source) as process:
        pids = held(trial)
        assert trial.amcp("cancel", "deposit").returncode == 0
        assert process.wait(30) == 1
    assert eventually(lambda: gone(pids))
    [unit] = trial.units()
    assert (unit["status"], Path(unit["path"]).parent) == ("cancelled", trial.home / "rejected")
    assert trial.amcp("cancel", "deposit").returncode == 1
    (trial.home / "go").touch()
    trial.amcp("retry", "deposit")
    assert stepped_once(trial, trial.resume())


def test_cancel_without_a_server_is_carried_out_by_the_next_run(trial):
    trial.write(
        "watchedDirectories/activeTransfers/standardTransfer/box/a.txt", "only copy", under=trial.home
    )
    assert trial.resume()["status"] == "waiting"
    trial.amcp("cancel", "box")
    assert trial.units()[0]["status"] == "cancelled"
    assert Path(trial.resume()["path"], "a.txt").read_text() == "only copy"
    assert Path(trial.unit["path"]).parent == trial.home / "rejected"


def test_postgresql_restarts_in_mid_run(trial, postgresql):
    trial.environment["AMCP_DATABASE"] = postgresql.new_database()
    prepare(trial)
    with trial.started("run", trial.source) as process:
        pids = held(trial)
        postgresql.server.stop()
        try:
            eventually(lambda: gone(pids))  # without its lock it must not work on
        finally:
            postgresql.server.start()
        held(trial)
        assert "already running" in trial.amcp("run", "--until-idle").stderr
        (trial.home / "go").touch()
        assert process.wait(60) == 0
    assert stepped_once(trial, *trial.units())


def test_a_byte_changed_before_storing_is_caught_and_a_retry_refuses_it(trial):
    prepare(trial, "def run(task):\n    task.path.write_text('A.txt\\n')", names=["a.txt"])
    trial.refused("a.txt")
    trial.amcp("retry", "deposit")
    assert trial.resume()["status"] == "failed" and "a.txt" in trial.unit["error"]
    assert not list(trial.home.glob("www/**/*.txt"))
    next(Path(trial.unit["path"]).rglob("a.txt")).write_text("a.txt\n")
    trial.amcp("retry", "deposit")
    trial.checked(trial.resume())


def test_a_change_that_cannot_be_made_stops_the_unit_and_is_made_on_retry(trial):
    trial.write("a", "a")
    trial.write("b", "b")
    trial.in_home("scripts/step.py", "def run(task):\n    task.move('a', 'b')")
    trial.use_workflow("chains: {main: {links: [{id: step, run: step}]}}")
    trial.refused("The name is taken")
    assert Path(trial.unit["path"], "b").read_text() == "b"
    Path(trial.unit["path"], "b").unlink()
    trial.amcp("retry", "deposit")
    assert trial.resume()["status"] == "completed"
    assert {path.name: path.read_text() for path in Path(trial.unit["path"]).iterdir()} == {"b": "a"}


def test_a_script_cannot_plan_a_change_outside_its_unit(trial):
    trial.write("a")
    kept = trial.in_home("kept", "kept")
    trial.in_home("scripts/step.py", "def run(task):\n    task.remove('../../kept')")
    trial.use_workflow("chains: {main: {links: [{id: step, run: step}]}}")
    trial.refused("outside its unit")
    assert kept.exists()


def test_an_endless_loop_is_stopped(trial):
    trial.write("a")
    trial.environment["AMCP_LIMITS_JOBS_PER_UNIT"] = "40"
    trial.use_workflow(
        "chains: {main: {links: [{id: again, run: notify_v0.0, exit_codes: {0: again, 5: end}}]}}"
    )
    trial.refused("limits.jobs_per_unit", "again")


@pytest.mark.parametrize("filled_at", ["start", "step"])
def test_a_full_disk_stops_the_unit_and_it_can_be_retried(trial, filled_at):
    """The home is a small tmpfs, in a mount namespace that ends with the test."""
    in_namespace = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    trial.home.mkdir()
    mount = f"mount -t tmpfs -o size=48m none {shlex.quote(str(trial.home))}"
    if not shutil.which("unshare") or subprocess.run([*in_namespace, mount], capture_output=True).returncode:
        pytest.skip("this machine does not allow a mount namespace")
    for number in range(30):
        trial.write(f"{number}.bin", bytes([number]) * 400_000)
    fill = 'head -c 99000000 /dev/zero > "$AMCP_HOME/filler" 2>/dev/null || true'
    trial.write("fill", f"#!/bin/sh\n{fill}\n", under=trial.folder).chmod(0o755)
    workflow = "extends: stock\ninsert: [{after: assign-checksums, links: [{id: fill, run: fill}]}]"
    trial.write("workflow.yaml", workflow, under=trial.folder)
    amcp = shlex.join(AMCP)
    trial.environment["AMCP_LIMITS_FREE_SPACE_BYTES"] = "0"
    story = f"""
        {mount}
        mkdir home/scripts; cp fill home/scripts/
        {"head -c 35000000 /dev/zero > home/filler" if filled_at == "start" else ""}
        {amcp} run deposit --json {"--workflow workflow.yaml" if filled_at == "step" else ""} || true
        rm home/filler; printf '#!/bin/sh\\n' > home/scripts/fill
        {amcp} retry deposit >&2
        {amcp} run --until-idle --json
        cp -a home/www/AIPsStore/*/*/*/*/*/*/*/*/* aip
    """
    done = trial.amcp(story, command=in_namespace)
    first, second = map(json.loads, done.stdout.splitlines())
    assert first["status"] == "failed" and any(word in first["error"] for word in ("full", "free")), first
    assert second["uuid"] == first["uuid"]
    trial.checked({"aip": trial.folder / "aip"})


def test_purge_removes_only_what_is_asked_for(trial_on_both):
    trial = trial_on_both
    trial.write("a")
    trial.in_home("scripts/step", "#!/bin/sh\necho chatter\nexit 1\n", executable=True)
    trial.use_workflow("chains: {main: {links: [{id: step, run: step}]}}")
    trial.refused("chatter")
    folder = Path(trial.unit["path"])

    def left(*flags):
        assert trial.amcp("purge", *flags).returncode == 0
        return trial.jobs()[-1]["failed_tasks"][0]["stdout"], folder.exists()

    assert left("--failed") == ("chatter\n", True)
    assert left("--failed", "--older-than", 0, "--dry-run") == ("chatter\n", True)
    assert left("--rejected", "--older-than", 0) == ("", True)
    assert left("--failed", "--older-than", 0) == ("", False)
    assert "no longer" in trial.amcp("retry", "deposit").stderr
