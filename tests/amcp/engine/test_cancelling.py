"""A deposit can be cancelled until something of it is in a store."""

import pytest

WAITS = ("--config", "default", "--set", "approve_transfer=approve", "--set", "normalize=access")


def run_to_storing(trial, *flags):
    trial.write("letter.txt", "Dear Sir\n")
    trial.run(*WAITS, *flags)
    while trial.unit["decision"]["id"] != "store_aip":
        trial.amcp("decide", trial.unit["uuid"], trial.unit["decision"]["options"][0])
        trial.resume()


@pytest.mark.parametrize("output_holds_home", [False, True])
def test_after_its_dip_was_rejected(trial, output_holds_home):
    run_to_storing(trial, "--set", "store_dip=reject", *["--output", trial.folder] * output_holds_home)
    assert list(trial.home.glob("rejected/*-DIP"))
    assert trial.amcp("cancel", trial.unit["uuid"]).returncode == 0
    assert trial.resume()["status"] == "cancelled"


@pytest.mark.parametrize(("target", "code"), [("../exports/x", 0), ("www/AIPsStore/x", 1)])
def test_after_a_sites_step_moved_a_file_out(trial, target, code):
    trial.in_home(
        "plug/export.py",
        f"""
        import os
        from amcp.script import Script
        SCRIPTS = [Script("export", "export:run", local=True)]
        def run(task):
            (draft := task.temporary_path()).write_text("x")
            task.move(str(draft), os.path.normpath(task.site.home / "{target}"))
        """,
    )
    trial.in_home("plug/export-1.dist-info/METADATA", "Name: export\nVersion: 1")
    trial.in_home("plug/export-1.dist-info/entry_points.txt", "[amcp.scripts]\nexport = export:SCRIPTS")
    trial.environment["PYTHONPATH"] = str(trial.home / "plug")
    trial.use_workflow("extends: stock\ninsert: {after: identify-formats, links: [{id: e, run: export}]}")
    run_to_storing(trial)
    assert (trial.home / target).is_file()
    assert trial.amcp("cancel", trial.unit["uuid"]).returncode == code
