import pytest

from amcp.pool.site_scripts import module_script

ALL = ("files", "directories", "history", "removed", "warnings")
SHEBANG = "#!/usr/bin/env python3\n"


@pytest.mark.parametrize(
    ("source", "reads", "facts"),
    [
        ("def run(t):\n    t.warn('x')", (), False),
        ("def run(\n    step: 'Task',\n) -> None:\n    list(step.history())", ("history",), False),
        ("def run(task):\n    each = task.files\n    print(task.facts)", ("files",), True),
        ("def count(t):\n    return t.files()\ndef run(task):\n    count(task)", ALL, True),
        ("def run(task):\n    other = task\n    other.removed()", ALL, True),
        ("from _shared import run", ALL, True),
        ("from _shared import *", ALL, True),
        ("try:\n    import x\nexcept ImportError:\n    def run(t):\n        t.files()", ("files",), False),
        ("run: object = print", ALL, True),
        ("class run:\n    pass", ALL, True),
        ("def main(task):\n    pass\nrun = main", ALL, True),
        ("import functools\n@functools.cache\ndef run(task):\n    pass", ALL, True),
        ("def call(x):\n    pass\ndef run(task):\n    call(1)", (), False),
        ("\ufeffdef run(t):\r\n    t.files()\r\n", ("files",), False),
    ],
)
def test_a_function_gets_all_that_it_may_read(tmp_path, source, reads, facts):
    (path := tmp_path / "step.py").write_text(source)
    script = module_script("step", path)
    assert (script.kind, script.target, script.reads, script.facts) == ("python", "step:run", reads, facts)


@pytest.mark.parametrize(
    ("source", "executable", "kind"),
    [
        (SHEBANG + "def run(args):\n    pass\nif __name__ == '__main__':\n    run([])", True, None),
        (SHEBANG + "def run(task):\n    pass\nif __name__ == '__main__':\n    run([])", True, "python"),
        (SHEBANG + "def run(t):\n    pass", True, "python"),
        (SHEBANG + "print 'Python 2'", True, None),
        ("from subprocess import call, run", False, None),
        ('"""\ndef run(task):\n"""', False, None),
        ("def call(jobs):\n    pass\ndef run(task):\n    pass", False, "archivematica"),
    ],
)
def test_a_program_or_a_helper_is_not_taken_for_a_function(tmp_path, source, executable, kind):
    (path := tmp_path / "step.py").write_text(source)
    path.chmod(0o755 if executable else 0o644)
    assert getattr(module_script("step", path), "kind", None) == kind


@pytest.mark.parametrize("settings", ["", '[scripts]\ncount = "_shared:count"'])
def test_a_helper_in_another_file_can_read_the_records(trial, settings):
    trial.write("a.txt", "a\n")
    trial.in_home("amcp.toml", settings)
    trial.in_home("scripts/_shared.py", "def count(t):\n    t.warn(f'counted {len(list(t.files()))}')")
    trial.in_home("scripts/count.py", "import _shared\ndef run(step):\n    _shared.count(step)")
    trial.use_workflow("extends: stock\ninsert: {after: identify-formats, links: [{id: c, run: count}]}")
    trial.stored()
    assert trial.warned("counted 1")


def test_a_syntax_error_is_reported_with_its_line(trial):
    trial.write("a.txt", "a\n")
    trial.in_home("scripts/count.py", "def run(t):\n    t.warn('x'\n")
    trial.use_workflow("extends: stock\ninsert: {after: identify-formats, links: [{id: c, run: count}]}")
    trial.refused("count.py, line 2")


def test_a_script_may_have_the_name_of_a_standard_module(trial):
    trial.write("a.txt", "a\n")
    trial.in_home("scripts/json.py", "def run(t):\n    t.warn('mine')")
    trial.use_workflow("extends: stock\ninsert: {after: identify-formats, links: [{id: c, run: json}]}")
    trial.stored()
    assert trial.warned("mine")


@pytest.mark.parametrize(
    ("group", "value", "command", "words"),
    [
        ("amcp.scripts", "['plug:go']", ("workflow", "scripts"), "must name a Script, or a list of them"),
        ("amcp.tools", "['sed']", ("doctor",), "must name a Tool or Library, or a list of them"),
        ("amcp.tools", "[Tool('S', ('sed',), (), '', '', lambda site: int('x'))]", ("doctor",), "ValueError"),
    ],
)
def test_a_mistake_in_a_plug_in_gets_a_sentence(trial, group, value, command, words):
    trial.in_home("plug/plug.py", f"from amcp.script import Tool\nALL = {value}")
    trial.in_home("plug/plug-1.dist-info/METADATA", "Name: plug\nVersion: 1")
    trial.in_home("plug/plug-1.dist-info/entry_points.txt", f"[{group}]\nplug = plug:ALL")
    trial.environment["PYTHONPATH"] = str(trial.home / "plug")
    done = trial.amcp(*command)
    assert words in done.stdout + done.stderr
