"""Reading and converting Archivematica's files, and what is said of wrong ones."""

import json
import re
import tomllib

import pytest

from amcp.archivematica.settings import as_toml, read_confs
from amcp.archivematica.yaml_writing import as_yaml
from amcp.errors import UsageError
from amcp.operations.workflows import load_workflow
from amcp.settings import Settings
from amcp.workflow.checks import find_problems
from tests.support.archivematica_files import link, module, workflow_json

FIRST = "6a1f0c52-3b7e-4d19-9c40-5e2a8b7d1f03"
SMALL = workflow_json(
    {
        "ask": link("Choice", description="Again?\nOr not: #1", chain_choices=["c"]),
        FIRST: link("Files", {0: "ask", 2: None}, "ask", execute="x", arguments="""'' "a 'b'" \\` no é"""),
    },
    {"c": ("Yes", FIRST)},
    {"/in/": "c"},
)
MODULE = module("%watchDirectoryPath%in", "out", commands={"exeCommand": {"execute": "x", "skip": "No"}})


def written(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def line_of(text, words):
    return text[: text.index(words)].count("\n") + 1


def assert_converts_to_the_same_graph(path, folder):
    graph = load_workflow(path)
    assert load_workflow(written(folder, "converted.yaml", as_yaml(graph))).document == graph.document


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "text"), [("w.json", SMALL), ("m.xml", MODULE)], ids=["json", "xml"])
def test_yaml_loads_to_the_same_graph(tmp_path, name, text, encoding):
    assert_converts_to_the_same_graph(written(tmp_path, name, text, encoding), tmp_path)


def test_the_stock_workflow_json_keeps_every_link_id_and_route(tmp_path, shared):
    path = shared / "corpus/workflow-1.17.json"
    assert_converts_to_the_same_graph(path, tmp_path)
    graph, source = load_workflow(path), json.loads(path.read_text())
    assert graph.links.keys() == source["links"].keys()
    for step in graph.links.values():
        original = source["links"][step.id]
        if step.script and not (step.script == "copy_v0.0" and step.arguments[0].endswith("MCP.xml")):
            for code in (0, 1, 2, 3, 179):
                fallback = {
                    "link_id": original.get("fallback_link_id"),
                    "job_status": original["fallback_job_status"],
                }
                wanted = original["exit_codes"].get(str(code), fallback)
                target, status = graph.route(step, code)
                assert graph.resolve(target, step) == (wanted.get("link_id") or "")
                assert wanted["job_status"].lower().startswith(status)


def test_arguments_are_split_as_archivematica_splits_them(tmp_path):
    assert load_workflow(written(tmp_path, "w.json", SMALL)).links[FIRST].arguments == [
        "",
        "a 'b'",
        "`",
        "no",
        "é",
    ]


@pytest.mark.parametrize(
    ("name", "good", "bad", "said"),
    [
        ("w.json", '"execute"', '"exceute"', 'unknown key "exceute" (did you mean "execute"?)'),
        ("w.json", "ManagerFiles", "ManagerFlies", "linkTaskManagerFiles"),
        ("w.json", '"Failed"', '"Broken"', "not 'Broken'"),
        ("w.json", '"en": "Yes"', '"en": Yes', "not valid JSON"),
        ("w.json", '"only_dirs": true', '"only_dirs": true, "only_dirs": false', "stands twice"),
        ("w.json", "no \\u00e9", "no 'open", "not closed"),
        ("m.xml", "<skip>No", "<skip>Never", "must be Yes or No"),
        ("m.xml", "<skip>No</skip>", "<skipp>No</skipp>", 'unknown element <skipp> (did you mean "skip"?)'),
        ("m.xml", "</skip>", "</skp>", "not well-formed"),
        ("m.xml", "%watchDirectoryPath%in", "/srv/in", "write %watchDirectoryPath%NAME"),
        ("m.xml", ">out<", ">%sharedPath%../out<", "outside the shared directory"),
    ],
)
def test_a_fault_is_named_with_file_and_line(tmp_path, name, good, bad, said):
    text = (SMALL if name == "w.json" else MODULE).replace(good, bad, 1)
    with pytest.raises(UsageError, match=f"{name}, line {line_of(text, bad)}: .*{re.escape(said)}"):
        load_workflow(written(tmp_path, name, text))


def test_the_checks_point_into_a_workflow_json(tmp_path):
    text = SMALL.replace('"fallback_link_id": "ask"', '"fallback_link_id": "gone"')
    problems = [
        p.text for p in find_problems(load_workflow(written(tmp_path, "w.json", text)), lambda _: False)
    ]
    assert f'{tmp_path}/w.json, line {line_of(text, "gone")}: there is no link or chain "gone".' in problems
    no_script = f'{tmp_path}/w.json, line {line_of(text, "execute")}: there is no script "x".'
    assert any(problem.startswith(no_script) for problem in problems)


def test_a_command_is_read_from_inside_and_beside_its_command_element(tmp_path):
    text = MODULE.replace("<execute>x</execute>", "<command><execute>x</execute></command>")
    step = load_workflow(written(tmp_path, "m.xml", text.replace(">No<", ">Yes<"))).links["m.execute"]
    assert (step.script, step.skip) == ("x", True)
    with pytest.raises(UsageError, match="nothing to <execute>"):
        load_workflow(written(tmp_path, "m.xml", MODULE.replace("execute>", "arguments>")))


def test_a_watch_directory_that_amcp_puts_elsewhere_is_pointed_out(tmp_path, caplog):
    load_workflow(written(tmp_path, "m.xml", MODULE))
    assert not caplog.messages
    load_workflow(written(tmp_path, "m.xml", MODULE.replace("%watchDirectoryPath%", "%sharedPath%")))
    assert "put deposits in watchedDirectories/in" in caplog.text


def test_a_folder_needs_modules_that_watch_different_directories(tmp_path):
    with pytest.raises(UsageError, match="holds no XML modules"):
        load_workflow(tmp_path)
    written(tmp_path, "a.xml", MODULE)
    written(tmp_path, "b.xml", MODULE)
    with pytest.raises(UsageError, match=r"b\.xml, line 2: a\.xml watches the same directory"):
        load_workflow(tmp_path)


CONF = """\
[MCPServer]
MCPArchivematicaServer = queue.example.org  # checked
sharedDirectory = /srv/shared/
rejectedDirectory = %%sharedPath%%rejected/
  WATCHDIRECTORIESPOLLINTERVAL: 5 ; seconds
django_secret_key = hush
[Protocol]
limitTaskThreads = 75
[MCPClient]
numberOfTasks = 0
clamav_client_max_file_size = "42"
archivematicaClientModules = /usr/lib/archivematica/MCPClient/archivematicaClientModules
[client]
password = hush
[email]
host = mail.example.org
port = 587
use_tls = True
use_ssl = False
"""


def test_each_key_of_a_conf_file_is_a_setting_or_has_a_line(tmp_path):
    values, notes = read_confs([written(tmp_path, "serverConfig.conf", CONF)])
    assert tomllib.loads(as_toml(values, notes)) == values
    settings = Settings.model_validate(values | {"home_path": tmp_path})
    assert (settings.gearman, settings.watch_interval, settings.workers) == (
        "queue.example.org:4730",
        5,
        None,
    )
    assert (settings.notify.smtp, settings.notify.smtp_security) == ("mail.example.org:587", "starttls")
    assert (settings.clamav.max_file_bytes, settings.client_modules) == (42 << 20, "")
    assert [int(re.search(r"line (\d+)", note)[1]) for note in notes] == [3, 4, 6, 8, 10, 12, 14, 19]
    assert "--home /srv/shared/" in notes[0]
    assert "hush" not in "".join(notes)


def test_archivematicas_own_gearmand_is_not_made_a_requirement(tmp_path):
    values, [note] = read_confs(
        [written(tmp_path, "c.conf", "[MCPClient]\nMCPArchivematicaServer=localhost:4730")]
    )
    assert (values, 'set gearman = "localhost:4730"' in note) == ({}, True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[MCPServer]\n\nbatch_size = many", 'line 3: batch_size must be a whole number, not "many"'),
        (
            "[MCPServer]\nwatch_directory_interval = 0",
            "line 2: watch_directory_interval must be a number above 0",
        ),
        ("batch_size = 1", "line 1: a section"),
        ("[MCPServer]\nwords", 'line 2: this is not "key = value"'),
        ("", "neither an"),
    ],
)
def test_a_wrong_conf_file(tmp_path, text, said):
    with pytest.raises(UsageError, match=said):
        read_confs([written(tmp_path, "c.conf", text)])
