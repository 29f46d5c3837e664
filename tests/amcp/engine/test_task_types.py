"""Every kind of link, in workflows and scripts of a user's own."""

import json
import re
from pathlib import Path

import pytest

from tests.support import ROOT

ARGUMENTS = """
    import json
    def run(task):
        print(json.dumps(task.arguments))
"""


def printed(trial, name="out.txt"):
    return Path(trial.unit["path"], name).read_text(errors="surrogateescape").splitlines()


def route(trial):
    return [(job["link"], job["status"]) for job in trial.jobs()[3:]]  # after the three of take-copy


def test_a_workflow_that_stores_nothing_is_completed(trial_on_both):
    trial = trial_on_both
    for name in ("docs/a.pdf", "docs/b.txt", "docs/xa.pdf", "docs-old/a.pdf", "a.pdf"):
        trial.write(name)
    trial.use_workflow("""
        chains:
          main:
            links:
              - {id: make, run: copy_v0.0, arguments: a.pdf docs/a-made.pdf}
              - id: list
                for_each_file: echo_v0.0
                arguments: "%fileName%"
                filter: {subdir: docs/, name_start: a, name_end: .pdf}
                stdout_file: "%SIPDirectory%out.txt"
              - {id: skipped, run: echo_v0.0, arguments: no, stdout_file: out.txt, skip: true}
    """)
    assert (trial.run(), trial.unit["status"], trial.unit["aip"]) == (0, "completed", None)
    assert Path(trial.unit["path"]).parent == trial.home / "completed"
    assert sorted(printed(trial)) == ["a", "a-made"]


@pytest.mark.parametrize(
    ("code", "expected", "status"),
    [
        (0, [("try", "completed"), ("next", "completed")], "completed"),
        (179, [("try", "completed"), ("other", "completed")], "completed"),
        (2, [("try", "failed"), ("next", "completed")], "completed"),
        (3, [("try", "failed"), ("tidy", "completed")], "failed"),
    ],
)
def test_the_largest_exit_code_routes_the_job(trial, code, expected, status):
    trial.write("0")
    trial.write(str(code))
    trial.in_home("scripts/leave", '#!/bin/sh\necho "gave $1" >&2\nexit "$1"\n', executable=True)
    trial.use_workflow("""
        chains:
          main:
            on_failure: trouble
            links:
              - id: try
                for_each_file: leave
                arguments: "%fileName%"
                exit_codes: {179: other, 2: {next: continue, status: failed}}
              - {id: next, run: echo_v0.0, next: end}
              - {id: other, run: echo_v0.0}
          trouble:
            links: [{id: tidy, run: echo_v0.0}]
    """)
    assert (trial.run(), trial.unit["status"]) == (int(status == "failed"), status)
    assert route(trial) == expected
    assert trial.warned("code 2 on 2: gave 2") == (code == 2)
    if status == "failed":
        assert trial.unit["error"] == "leave ended with code 3 on 3: gave 3."
        assert Path(trial.unit["path"]).parent == trial.home / "failed"
        assert "stderr: gave 3" in trial.amcp("status", "deposit").stdout


def test_every_variable_arrives_as_one_unchanged_argument(trial):
    name = 'it\'s "a" `b` $(c) %SIPUUID% \\ \udce9'
    trial.source = trial.source.rename(trial.folder / "my %fileUUID% 'deposit'")
    trial.write(f"objects/{name}.tar.gz")
    trial.in_home("scripts/arguments", "#!/bin/sh\nprintf '%s\\n' \"$@\"\n", executable=True)
    names = """
        sharedPath processingDirectory watchDirectoryPath rejectedDirectory tmpDirectory SIPUUID SIPName
        SIPDirectoryBasename SIPLogsDirectory SIPObjectsDirectory SIPDirectory transferDirectory currentPath
        unitType relativeLocation currentLocation inputFile fileFullName fileDirectory originalLocation
        fileName fileExtension fileExtensionWithDot fileGrpUse accession nonesuch fileUUID taskUUID date
    """.split()  # noqa: SIM905
    link = {"id": "show", "for_each_file": "arguments", "stdout_file": "out.txt"}
    link["arguments"] = " ".join(f"%{each}%" for each in names)
    trial.use_workflow(json.dumps({"chains": {"main": {"links": [link]}}}))
    assert trial.run("--accession", "50% of %SIPName%") == 0

    home, uuid = trial.home, trial.unit["uuid"]
    unit = f"{home}/currentlyProcessing/{trial.source.name}-{uuid}"
    *values, file_uuid, task_uuid, date = printed(trial)
    assert values == [
        *(
            f"{home}/{part}"
            for part in ("", "currentlyProcessing/", "watchedDirectories/", "rejected/", "tmp/")
        ),
        *(uuid, trial.source.name, f"{trial.source.name}-{uuid}", f"{unit}/logs/", f"{unit}/objects/"),
        *[f"{unit}/"] * 3,
        "Transfer",
        *[f"{unit}/objects/{name}.tar.gz"] * 4,
        *(f"{unit}/objects", f"%transferDirectory%objects/{name}.tar.gz", f"{name}.tar", "gz", ".gz", ""),
        *("50% of %SIPName%", "%nonesuch%"),
    ]
    assert len({file_uuid, task_uuid, uuid}) == 3
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{6}\+00:00", date)


def test_variables_last_across_chains_and_jumps_come_back(trial):
    trial.write("a")
    trial.in_home("scripts/arguments.py", ARGUMENTS)
    trial.use_workflow("""
        chains:
          main:
            links:
              - id: colour
                choose_variables: {red: {set: {Hex: f00}}, blue: {label: Deep blue, set: {Hex: 00f}}}
              - {id: remember, set_variable: {name: back, value: "was %colour%", link: after}}
              - {id: which, choose_chain: [errand, last]}
              - {id: after, set_magic_link: last}
              - {id: magic, go_to_magic_link: true}
              - {id: never, run: test_v0.0}
          errand:
            links:
              - {id: unset, jump_by_variable: nothing}
              - {id: return, jump_by_variable: back}
          last:
            links:
              - {id: only-red, run: test_v0.0, when: {colour: red}}
              - {id: show, run: arguments, arguments: "%Hex% %back%", stdout_file: out.txt}
    """)
    assert trial.run("--set", "COLOUR=deep blue", "--set", "which=errand") == 0
    assert [link for link, _ in route(trial)] == [
        *("colour", "remember", "which", "unset", "return", "after", "magic", "show")
    ]
    assert printed(trial) == ['["00f", "was blue"]']


@pytest.mark.parametrize(
    "listing",
    [
        '{"North shelf": "n 1", "South": "s"}',
        "{'North shelf': 'n 1', 'South': 's'}",
        '{"k": {"description": "North shelf", "uri": "n 1"}}',
        "__import__('os').mkdir('evaluated')",
    ],
)
def test_a_generated_list_is_parsed_and_never_evaluated(trial, listing):
    trial.write("a")
    links = [
        {"id": "list", "generate_list": "echo_v0.0", "arguments": [listing]},
        {"id": "shelf", "choose_from_list": "%Shelf%"},
        {"id": "show", "run": "echo_v0.0", "arguments": "%Shelf%", "stdout_file": "out.txt"},
    ]
    trial.use_workflow(json.dumps({"chains": {"main": {"links": links}}}))
    if "import" in listing:
        trial.refused("did not print a list")
        assert not list(trial.folder.rglob("evaluated"))
    else:
        assert trial.run("--set", "shelf=north shelf") == 0
        assert printed(trial) == ["n 1"]


def test_parallel_tasks_never_interleave_in_an_output_file(trial):
    for number in range(24):
        trial.write(f"in/{number}")
    script = '#!/bin/sh\nfor n in 1 2 3; do echo "$1"; echo "$1" >&2; sleep 0.01; done\n'
    trial.in_home("scripts/slowly", script, executable=True)
    trial.use_workflow("""
        chains:
          main:
            links:
              - id: talk
                for_each_file: slowly
                arguments: "%fileName%"
                stdout_file: out.txt
                stderr_file: "%sharedPath%errors.txt"
                output_lock: true
    """)
    assert trial.run("--workers", 3) == 0
    for lines in (printed(trial), (trial.home / "errors.txt").read_text().splitlines()):
        assert sorted(map(int, lines[::3])) == list(range(24))
        assert lines[::3] == lines[1::3] == lines[2::3]


def test_scripts_come_from_settings_a_modules_file_and_an_entry_point(trial):
    trial.write("one")
    trial.write("two")
    trial.in_home("amcp.toml", 'client_modules = "old/modules"\n[scripts]\nshout = "echo \'from settings\'"')
    trial.in_home(
        "old/modules",
        """
        [supportedCommands]
        plain_v0.0 = %clientScriptsDirectory%plain.sh first
        [supportedBatchCommands]
        # a comment
        Batch_v1.0 = batch_module
        """,
    )
    trial.in_home("old/plain.sh", '#!/bin/sh\necho "$@"\n', executable=True)
    trial.in_home(
        "old/batch_module.py",
        """
        from client.job import Job
        from custom_handlers import get_script_logger

        def call(jobs: list[Job]):
            for job in jobs:
                with job.JobContext(logger=get_script_logger("x")):
                    if job.args[1] == "two":
                        job.set_status(0)
                        raise ValueError("not two")
                    job.pyprint(*job.args)
        """,
    )
    trial.in_home("site/plug.py", "def speak(task):\n    print('from a plug-in')\n")
    trial.in_home("site/plug-1.dist-info/METADATA", "Name: plug\nVersion: 1\n")
    trial.in_home("site/plug-1.dist-info/entry_points.txt", "[amcp.scripts]\nplugged = plug:speak\n")
    trial.environment["PYTHONPATH"] = str(trial.home / "site")
    trial.use_workflow("""
        chains:
          main:
            on_failure: continue
            links:
              - {id: a, for_each_file: batch_v1.0, arguments: "%fileName%", stdout_file: out.txt}
              - {id: b, run: shout, stdout_file: out.txt}
              - {id: c, run: PLAIN_v0.0, arguments: second, stdout_file: out.txt}
              - {id: d, run: plugged, stdout_file: out.txt}
    """)
    assert trial.run() == 0
    assert printed(trial) == ["batch_v1.0 one", "from settings", "first second", "from a plug-in"]
    assert trial.warned("on two", "ValueError: not two")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("check.py", "def run(task):\n    return False", "returned False"),
        ("check", "#!/bin/sh\r\n", "line ends"),
    ],
)
def test_a_script_that_does_not_work_says_why(trial, name, text, words):
    trial.write("a")
    trial.in_home(f"scripts/{name}", text, executable=True)
    trial.use_workflow("chains: {main: {links: [{id: check, run: check}]}}")
    trial.refused(words)


def test_the_how_to_adds_a_step(trial):
    """Runs the code blocks of the page, each of which is headed by its file's name."""
    page = (ROOT / "docs/custom-step.md").read_text()
    blocks = re.findall(r"```\w+\n# <home>/(\S+)\n(.*?)```", page, re.S)
    assert len(blocks) == 3
    for name, text in blocks:
        trial.in_home(name, text)
    trial.write("poem.txt", "one two\nthree\n")
    trial.write("other.dat", "four")
    aip = trial.stored()
    assert ("word count", "", "", "3 words") in aip.original("poem.txt").events
    assert aip.original("other.dat").count("word count") == 0


def test_links_of_the_stock_workflow_can_be_replaced_and_removed(trial):
    trial.write("a.txt", "a\n")
    trial.use_workflow("""
        extends: stock
        remove: [identify-formats]
        replace:
          - {id: find-virus-scanner, run: echo_v0.0, arguments: ours, stdout_file: logs/ours.log}
        insert:
          - before: create-aip-mets
            links: [{id: copy, run: copy_v0.0, arguments: objects/a.txt objects/made.txt}]
    """)
    aip = trial.stored()
    assert aip.original("a.txt").count("format identification") == 0
    assert [path.read_text() for path in aip.root.rglob("ours.log")] == ["ours\n"]
    assert "made.txt" in [item.path.name for item in aip.files]


def test_logs_carry_the_ids_and_sql_on_request(trial):
    trial.write("a")
    trial.in_home("amcp.toml", 'log_level = "debug"\nlog_sql = true')
    trial.use_workflow("chains: {main: {links: [{id: no, run: test_v0.0}]}}")
    trial.refused("test_v0.0")
    job = trial.jobs()[-1]
    ids = f"unit={trial.unit['uuid']} job={job['uuid']} task={job['failed_tasks'][0]['uuid']}"
    logs = {path.name: path.read_text() for path in (trial.home / "logs").iterdir()}
    assert ids in logs["scripts.log"]
    assert "DEBUG" in logs["orchestrator.debug.log"] and "DEBUG" not in logs["orchestrator.log"]
    assert "INSERT INTO tasks" in logs["sql.log"]
