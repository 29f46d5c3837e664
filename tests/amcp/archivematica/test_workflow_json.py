"""Running a workflow.json."""

import json
import re

import pytest

from tests.support.archivematica_files import link, workflow_json

STANDARD = "watchedDirectories/activeTransfers/standardTransfer"

STAND_INS = """
    from pathlib import Path

    def succeed(task):
        return 0

    def other_branch(task):
        return 1

    def create_sip(task):
        task.become("SIP", uuid := task.derive_uuid("SIP"))
        task.relocate(Path(task.arguments[4], f"{task.arguments[1]}-{uuid}"))

    def store(task):
        (task.site.home / "stored").write_text(" ".join(task.arguments))

    def remove(task):
        if task.arguments == [f"{task.unit.path}/"]:
            task.remove("")
"""
REAL = ("moveTransfer_v0.0", "moveSIP_v0.0", "getAipStorageLocations_v0.0", "copy_v0.0")


def expected_walk(document, answers, codes):
    """The links from the standard-transfer directory on, by Archivematica's rules, read off the file."""
    links, chains = document["links"], document["chains"]
    watched = {each["path"].strip("/"): each["chain_id"] for each in document["watched_directories"]}
    current, jumps = chains[watched["activeTransfers/standardTransfer"]]["link_id"], {}
    while current:
        yield current
        step = links[current]
        config, kind = step["config"], step["config"]["@manager"].removeprefix("linkTaskManager")
        if kind == "Choice":
            [chain] = [
                c for c in config["chain_choices"] if chains[c]["description"]["en"] == answers[current]
            ]
            current = chains[chain]["link_id"]
        elif kind == "UnitVariableLinkPull":
            current = jumps.get(config["variable"]) or config["chain_id"]
        else:
            if kind == "SetUnitVariable":
                jumps[config["variable"]] = config.get("chain_id")
            listed = step["exit_codes"].get(str(codes.get(config.get("execute"), 0)))
            current = listed.get("link_id") if listed else step.get("fallback_link_id")
            moved = re.search(
                r'(?:watchedDirectories/|%watchDirectoryPath%)(.*?)/?\.?"', config.get("arguments", "")
            )
            if not current and moved:
                current = chains[watched[moved[1]]]["link_id"]


def test_the_stock_workflow_of_archivematica_is_walked_link_for_link(trial, shared):
    path = shared / "corpus/workflow-1.17.json"
    document = json.loads(path.read_text())
    names = {step["config"].get("execute") or "%" for step in document["links"].values()}
    functions = {name: "succeed" for name in names if name not in REAL and "%" not in name} | {
        "hasPackages_v0.0": "other_branch",
        "test_v0.0": "other_branch",
        "createSIPfromTransferObjects_v0.0": "create_sip",
        "storeAIP_v0.0": "store",
        "removeDirectories_v0.0": "remove",
    }
    trial.in_home("scripts/_stand_ins.py", STAND_INS)
    trial.in_home(
        "amcp.toml", "[scripts]\n" + "".join(f'"{n}" = "_stand_ins:{f}"\n' for n, f in functions.items())
    )
    trial.in_home("assets/README/README.html", "About this AIP")
    trial.in_home(f"{STANDARD}/deposit/objects/letter.txt", "Dear archive")
    # One decision is answered by UUID, and the others by the built-in configuration or a flag.
    trial.environment |= {"AMCP_WORKFLOW": str(path), "AMCP_CONFIG": "automated"}
    by_uuid = "01d64f58-8295-4b7b-9cab-8f1b153a504f=c96353b9-0d55-46cf-baa0-d7c3e180dd43"
    trial.amcp("run", "--until-idle", "--set", by_uuid, "--set", "generate_transfer_structure=yes")

    [unit] = trial.units()
    assert unit["status"] == "completed", unit  # not "stored": no stand-in recorded an AIP
    jobs = trial.jobs(unit)
    answers = {job["link"]: job["note"].partition(" (answered")[0] for job in jobs}
    codes = {name: 1 for name, function in functions.items() if function == "other_branch"}
    assert [job["link"] for job in jobs] == list(expected_walk(document, answers, codes))
    assert len(jobs) > 100
    assert {"7z using lzma", "Normalize for preservation", "Skip examine contents"} <= set(answers.values())
    assert (trial.home / "stored").read_text().startswith("/api/v2/location/default/AS/ ")


def test_check_counts_the_stock_workflow_and_lists_the_missing_scripts(trial, shared):
    done = trial.amcp("workflow", "check", shared / "corpus/workflow-1.17.json")
    assert done.returncode == 1
    assert "337 links, 89 chains and 25 watched directories" in done.stdout
    assert "\n  examineContents_v0.0\n" in done.stdout
    assert "\n  moveTransfer_v0.0\n" not in done.stdout


@pytest.fixture
def small(trial):
    def say(words, onward, manager="Directories", **keys):
        output = {"stdout_file": "%sharedPath%said", "execute": "ECHO_v0.0", "arguments": words}
        return link(manager, {0: onward}, "fail", **output, **keys)

    def move(folder):
        return link(
            "Directories", {0: None}, execute="moveTransfer_v0.0", arguments=f'"%SIPDirectory%" {folder}'
        )

    colours = [
        {"id": f"id-{c}", "description": {"en": c}, "items": {"Colour": c}} for c in ("Red", "Dark blue")
    ]
    links = {
        "ask": link("Choice", description="Go on?", chain_choices=["c-reject", "c-go"]),
        "colour": link("ReplacementDicFromChoice", {0: "remember"}, replacements=colours),
        "remember": link("SetUnitVariable", {0: "redirect"}, variable="back", chain_id="each"),
        "redirect": link(
            "SetUnitVariable", {0: "test"}, variable="echo_v0.0", variable_value="{'filterSubDir':'other'}"
        ),
        "test": link("Directories", {1: "hand-on"}, "report", execute="test_v0.0", arguments="-e bad"),
        "hand-on": move('"%watchDirectoryPath%second/."'),
        "pull": link("UnitVariableLinkPull", variable="back", chain_id="fail"),
        "each": say(
            '"%fileName% is %Colour%"', None, "Files", filter_subdir="objects", filter_file_end=".txt"
        ),
        "report": say("reported", "fail"),
        "fail": move('"%sharedPath%failed/."'),
        "reject": move('"%rejectedDirectory%."'),
    }
    chains = {"c-in": ("In", "ask"), "c-go": ("Yes", "colour"), "c-reject": ("Reject transfer", "reject")}
    chains["c-second"] = ("Second", "pull")
    watched = {"/second/": "c-second", "/activeTransfers/standardTransfer": "c-in"}
    trial.environment["AMCP_WORKFLOW"] = str(trial.in_home("w.json", workflow_json(links, chains, watched)))
    for name in ("objects/a.txt", "other/b.txt", "other/c.jpg"):
        trial.write(name)
    return trial


def test_presets_by_id_jumps_and_a_second_watched_directory(small):
    choice = "<preconfiguredChoice><appliesTo>{}</appliesTo><goToChain>{}</goToChain></preconfiguredChoice>"
    choices = choice.format("ask", "c-go") + choice.format("colour", "id-Dark blue")
    small.write("processingMCP.xml", f"<processingMCP>{choices}</processingMCP>")
    assert (small.run(), small.unit["status"]) == (0, "completed")
    assert (small.home / "said").read_text() == "b is Dark blue\n"


def test_the_option_that_goes_ahead_is_first_and_the_other_rejects(small):
    assert (small.run(), small.unit["decision"]["options"]) == (3, ["yes", "reject-transfer"])
    assert (small.run("--set", "go-on=reject-transfer"), small.unit["status"]) == (1, "rejected")


def test_an_exit_code_that_is_not_listed_takes_the_fallback_even_if_it_is_0(small):
    small.write("bad")
    assert (small.run("--set", "ask=yes", "--set", "colour=red"), small.unit["status"]) == (1, "failed")
    assert (small.home / "said").read_text() == "reported\n"
    assert list(small.home.glob("failed/deposit-*/bad"))
