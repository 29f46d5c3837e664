"""amcp workflow"""

import json
import tomllib

from amcp.settings import load_settings

OWN = """\
chains:
  main:
    links:
      - id: greet
        run: ech0_v0.0
        arguments: "%SIPNam%"
      - id: keep
        question: Keep it?
        choose_chain: {yes: end, no: nowhere}
"""


def test_the_stock_workflow_passes_the_check(trial):
    done = trial.amcp("workflow", "check")
    assert (done.returncode, "found nothing wrong" in done.stdout) == (0, True), done.stdout


def test_check_names_file_and_line_of_each_problem(trial):
    trial.write("own.yaml", OWN, under=trial.folder)
    done = trial.amcp("workflow", "check", "--workflow", "own.yaml")
    assert done.returncode == 1
    assert 'own.yaml, line 5: there is no script "ech0_v0.0"' in done.stdout
    assert "own.yaml, line 6: there is no variable %SIPNam%" in done.stdout
    assert 'own.yaml, line 9: there is no link or chain "nowhere"' in done.stdout
    assert "2 links, 1 chain and 0 watched directories" in done.stdout


def test_check_lists_every_unknown_key_and_a_missing_file_is_bad_usage(trial):
    trial.write(
        "own.yaml", OWN.replace("arguments", "argments").replace("question", "ask"), under=trial.folder
    )
    done = trial.amcp("workflow", "check", "own.yaml")
    assert (done.returncode, done.stdout.count("unknown key")) == (1, 2)
    assert trial.amcp("workflow", "check", "absent.yaml").returncode == 2


def test_graph_decisions_and_scripts(trial):
    trial.use_workflow(OWN)
    trial.in_home("scripts/count.py", "def run(task): ...")
    assert "greet --> keep" in trial.amcp("workflow", "graph").stdout
    assert '"greet" -> "keep"' in trial.amcp("workflow", "graph", "--format", "dot").stdout
    assert trial.amcp("workflow", "decisions").stdout == "keep: Keep it?\n  yes, no\n"
    listed = [json.loads(line) for line in trial.amcp("workflow", "scripts", "--json").stdout.splitlines()]
    assert {"count", "storeAIP_v0.0"} <= {script["name"] for script in listed}


def test_two_conf_files_become_one_amcp_toml(trial):
    server = trial.write("serverConfig.conf", "[MCPServer]\nwaitOnAutoApprove = 4\nrpc_threads = 4\n")
    client = trial.write("clientConfig.conf", "[MCPClient]\nremovableFiles = Thumbs.db, Icon\\r\n")
    trial.home.mkdir()
    arguments = ("workflow", "convert", server, client, "--output", trial.home / "amcp.toml")
    assert trial.amcp(*arguments).returncode == 0
    settings = load_settings(trial.home)
    assert (settings.wait_on_auto_approve, settings.removable_files) == (4, ["Thumbs.db", "Icon\r"])
    assert "line 3: rpc_threads has no meaning here" in (trial.home / "amcp.toml").read_text()
    assert "exists already" in trial.amcp(*arguments).stderr
    assert tomllib.loads(trial.amcp("workflow", "convert", server).stdout) == {"wait_on_auto_approve": 4}


def test_a_conf_file_in_the_home_counts_where_amcp_toml_is_silent(trial):
    trial.in_home("serverConfig.conf", "[MCPServer]\nbatch_size = 7\nconcurrent_packages = 3")
    trial.in_home("amcp.toml", "max_units = 5")
    settings = load_settings(trial.home)
    assert (settings.batch_size, settings.max_units) == (7, 5)
