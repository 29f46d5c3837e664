"""Whatever a release could import is still there under the same name."""

import importlib
import subprocess
import sys

import pytest

from amcp import released_names
from tests.support import ROOT

RELEASED = [
    line.split()
    for path in sorted(ROOT.glob("tests/fixtures/*-names.txt"))
    for line in path.read_text().splitlines()
]


def test_every_released_module_has_its_public_names():
    assert len(RELEASED) > 300
    lost = [
        f"{module}:{name}"
        for module, *names in RELEASED
        for name in ["__name__", *names]
        if not hasattr(importlib.import_module(module), name)
    ]
    assert lost == []


def test_the_table_lists_only_what_was_released_and_has_moved():
    released = {released_names.present_name(module): names for module, *names in RELEASED}
    assert set(released_names.MOVED_MODULES) <= {module for module, *_ in RELEASED}
    for module, moved in released_names.MOVED_NAMES.items():
        assert set(moved) <= set(released[module]) - set(vars(importlib.import_module(module))), module


@pytest.mark.parametrize(
    "code",
    [
        "import clientscripts.policy.model as old, amcp.policy.model as new; assert old is new",
        "from clientscripts.stores import layout; assert layout.pointer_name('x') == 'pointer.x.xml'",
        "import amcp.storage.fixity; assert amcp.storage.fixity.verify.__module__.startswith('amcp.hold')",
        "from clientscripts.delivery.layout import TRANSFER, plan_layout",
        "import importlib.util as u; assert u.find_spec('clientscripts.archives.never_was') is None",
    ],
)
def test_an_old_name_can_be_the_first_import(code):
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_a_policy_and_a_script_written_for_the_first_release_run(trial):
    trial.write("a.txt", "a\n")
    trial.in_home(
        "policy/site.yaml",
        """
        commands:
          endings:
            type: builtin
            script: clientscripts.policy.identification:by_extension
        identification: {cascade: [endings], rules: {endings: {.txt: fmt/101}}}
        """,
    )
    trial.in_home(
        "scripts/old.py",
        """
        from clientscripts.names import safe_name
        def run(task):
            task.warn(safe_name("é b"))
        """,
    )
    trial.use_workflow("extends: stock\ninsert: {after: identify-formats, links: [{id: old, run: old}]}")
    assert trial.stored().original("a.txt").puid == "fmt/101"
    assert trial.warned("e_b")
