import re

import pytest

from amcp.policy.model import PolicyError
from amcp.policy.reading import load_policy
from tests.support import ROOT


@pytest.fixture
def policy_with(tmp_path):
    def load(*texts):
        (tmp_path / "policy").mkdir(exist_ok=True)
        for number, text in enumerate(texts):
            (tmp_path / f"policy/{number}.yaml").write_bytes(
                text if isinstance(text, bytes) else text.encode()
            )
        return load_policy(tmp_path)

    return load


def commands(policy, purpose, format_id):
    return [rule.command for rule in policy.rules_for(purpose, format_id)]


def test_a_site_keeps_its_own_rule_and_command_under_names_that_the_stock_policy_took_later(policy_with):
    policy = policy_with(
        "commands: {office-to-pdfa: {script: own a, output_location: a.pdf}}\n"
        "rules: {preserve-office: {purpose: preservation, formats: [fmt/40], command: office-to-pdfa}}"
    )
    command = policy.commands["office-to-pdfa"]
    assert commands(policy, "preservation", "fmt/40") == ["office-to-pdfa"]
    assert (command.type, command.batch, command.needs) == ("command", False, ())


def test_every_stock_command_loads_and_every_extension_has_a_named_format(policy_with):
    policy = policy_with()
    assert all(callable(command.function()) for command in policy.commands.values())
    assert set(policy.identification_rules["extension"].values()) == set(policy.formats)


@pytest.mark.parametrize(
    ("format_id", "preservation", "access"),
    [
        ("fmt/43", [], ["to-jpeg"]),
        ("fmt/353", ["to-tiff"], ["to-jpeg"]),
        ("fmt/134", ["to-wave"], ["to-mp3"]),
        ("fmt/141", [], ["to-mp3"]),
        ("fmt/569", [], ["to-mp4"]),
        ("fmt/18", ["to-pdfa"], ["copy"]),
        ("fmt/1884", ["to-pdfa"], ["to-pdf"]),
        ("fmt/2095", ["develop-raw"], ["to-jpeg"]),
        ("fmt/354", [], ["copy"]),
        ("", [], ["copy"]),
    ],
)
def test_stock_policy(policy_with, format_id, preservation, access):
    policy = policy_with()
    assert commands(policy, "preservation", format_id) == preservation
    assert commands(policy, "access", format_id) == access


def test_later_files_win_and_a_format_wins_over_a_family(policy_with):
    policy = policy_with(
        "rules:\n"
        "  one: {purpose: access, formats: [fmt/116], command: to-pdf}\n"
        "  all: {purpose: access, formats: [bmp], command: copy}\n"
        "  bare: {purpose: access, formats: [x-fmt/111], command: none}\n"
        "  more: {purpose: validation, formats: [fmt/101], command: walk-warc}\n",
        "families: {tiff: [tiff, fmt/1917]}\nrules: {preserve-pdf: {enabled: no}}",
    )
    assert [commands(policy, "access", id) for id in ("fmt/116", "fmt/117", "x-fmt/111")] == [
        ["to-pdf"],
        ["copy"],
        [],
    ]
    assert commands(policy, "validation", "fmt/101") == ["parse-xml", "walk-warc"]
    assert [commands(policy, "preservation", id) for id in ("fmt/18", "fmt/1917")] == [[], ["to-tiff"]]
    assert commands(policy, "access", "fmt/1917") == ["to-jpeg"]


def test_an_edit_is_seen_without_a_restart(policy_with):
    assert commands(policy_with(""), "preservation", "fmt/5") == []
    switched_on = "rules: {preserve-video: {enabled: true}}".encode("utf-16")
    assert commands(policy_with(switched_on), "preservation", "fmt/5") == ["to-ffv1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rule: {}", "line 1: a key is 'rule'"),
        ("- a", "must be a mapping"),
        ("rules:\n\ta: b", "line 2: this is not valid YAML"),
        ("rules:\n  preserve-vidoe: {enabled: true}", "line 2: no earlier file has a rule preserve-vidoe"),
        ("rules:\n  preserve-pdf: {enabled: maybe}", "true or false"),
        ("rules:\n  preserve-pdf: {}\n  preserve-pdf: {}", 'line 3: the key "preserve-pdf" stands twice'),
        ("rules:\n  preserve-pdf: {formats: [pfd]}", "'pfd' is neither a family nor a format id"),
        ("rules:\n  preserve-pdf: {command: lost}", "there is no command 'lost'"),
        ("rules:\n  preserve-pdf: {command: qpdf}", "for characterization, not for normalization"),
        ("commands: {a: {script: cp}}\nrules: {preserve-pdf: {command: a}}", "needs an output_location"),
        ("commands: {a: {script: 'cp \"x'}}", "cannot be split"),
        ("commands: {a: {script: ls, type: as_is}}", "#!"),
        ("commands: {copy: {script: cp a b}}", "set its type"),
        ("families: {a: [b], b: [a]}", "contains itself"),
        ("identification: {cascade: [droid]}", "there is no command 'droid'"),
        ("- " * 100_000, "nested too deeply"),
        (b"rules: \xff", "line 1: this is not UTF-8 text"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_mistake_is_named_with_its_place(policy_with, text, cause):
    with pytest.raises(PolicyError, match=r"0\.yaml") as refusal:
        policy_with(text)
    assert cause in str(refusal.value)


def test_the_examples_in_the_manual_load(policy_with):
    manual = (ROOT / "docs/policy.md").read_text(encoding="utf-8")
    policy = policy_with(*re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL))
    assert commands(policy, "access", "fmt/412") == ["office-to-pdf"]
    assert commands(policy, "preservation", "x-fmt/391") == []
    assert policy.identification_rules["extension"][".tide"] == "local/tide-log"
