"""amcp policy"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from amcp.cli.options import database_option, home_option, json_option, with_instance
from amcp.cli.tables import print_table
from amcp.db import rule_counts
from amcp.db.rule_counts import RuleCount
from amcp.errors import UsageError
from amcp.operations.instance import Instance
from amcp.policy.fixture import convert_fixture
from amcp.policy.identification import identify
from amcp.policy.model import USAGE_BY_PURPOSE, Policy, PolicyError, Rule
from amcp.policy.reading import SITE_FOLDER, load_policy, policy_files, read_policy
from amcp.script.text import counted, printable
from amcp.settings import load_settings

_FORMATS_WIDTH = 44


@contextmanager
def _as_usage_error() -> Iterator[None]:
    try:
        yield
    except PolicyError as error:
        raise UsageError(str(error)) from None


def _home(context: click.Context, home: Path | None) -> Path:
    """--home may stand before the subcommand too."""
    assert context.parent
    return load_settings(home or context.parent.params["home"]).home.path


@click.group("policy", invoke_without_command=True)
@click.option("--purpose", type=click.Choice(list(USAGE_BY_PURPOSE)), help="Show only these rules.")
@home_option
@database_option
@json_option
@click.pass_context
def command(
    context: click.Context, purpose: str | None, home: Path | None, database: str | None, as_json: bool
) -> None:
    """Show the format policy's rules, with the files on which each succeeded and failed.

    A site's own rules and commands are YAML files in the folder policy/ of the home.
    """
    if context.invoked_subcommand:
        return

    async def read(instance: Instance) -> tuple[Policy, dict[str, RuleCount]]:
        with _as_usage_error():
            return load_policy(instance.home.path), await rule_counts.by_rule(instance.database)

    policy, counts = with_instance(home, database, read)
    rules = [
        rule
        for name in USAGE_BY_PURPOSE
        for rule in policy.rules
        if rule.purpose == name == (purpose or name)
    ]
    rows = []
    for rule in rules:
        count = counts.get(rule.name, RuleCount())
        if as_json:
            click.echo(
                json.dumps(_rule_json(policy, rule) | {"formats": policy.format_ids(rule), **count._asdict()})
            )
        else:
            numbers = (f"{number:,}" for number in count)
            rows.append(
                [rule.purpose, rule.name, _formats(rule), rule.command, *numbers, policy.state_of(rule)]
            )
    if not as_json:
        print_table(["Purpose", "Rule", "Formats", "Command", "Succeeded", "Failed", "State"], rows)
        click.echo(printable(f"Formats are identified by {', then '.join(policy.cascade) or 'nothing'}."))


@command.command("explain")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@home_option
@json_option
@click.pass_context
def explain(context: click.Context, files: tuple[str, ...], home: Path | None, as_json: bool) -> None:
    """Identify each FILE, and show the rules that would apply to it."""
    with _as_usage_error():
        policy = load_policy(_home(context, home))
    for name in files:
        if not os.path.isfile(name):
            cause = "is not a regular file" if os.path.exists(name) else "does not exist"
            raise UsageError(printable(f"{name} {cause}."))
    paths = [os.path.abspath(name) for name in files]
    for name, found in zip(files, identify(policy, paths, list(map(os.path.getsize, paths))), strict=True):
        rules = {purpose: policy.rules_for(purpose, found.format.id) for purpose in USAGE_BY_PURPOSE}
        if as_json:
            listed = [_rule_json(policy, rule) for applying in rules.values() for rule in applying]
            about = {
                "format": found.format._asdict(),
                "identified_by": found.detail,
                "problems": found.problems,
            }
            click.echo(json.dumps({"file": name, **about, "rules": listed}))
            continue
        id, *words = found.format
        click.secho(
            printable(f"{name}: {' '.join(words).strip() or 'unknown format'} ({id or 'no id'})"), bold=True
        )
        for line in filter(None, (found.detail, *found.problems)):
            click.echo(printable(f"  {line}"))
        print_table(["Purpose", "Rule", "What is done"], list(_explanation(policy, rules)))
        click.echo()


@command.command("import")
@click.argument("dump", type=click.Path(path_type=Path, readable=False))
@click.option("--name", default="fpr", show_default=True, help="Write policy/NAME.yaml in the home.")
@click.option("--replace", is_flag=True, help="Replace that file if it exists.")
@home_option
@click.pass_context
def import_dump(context: click.Context, dump: Path, name: str, replace: bool, home: Path | None) -> None:
    """Import a DUMP of an Archivematica site's FPR (manage.py dumpdata fpr).

    Its commands will be run on deposits, so import only a dump that you trust.
    """
    if not re.fullmatch(r"\w[\w-]{0,99}", name):
        raise UsageError("--name takes letters, digits, hyphens and underscores.")
    folder = _home(context, home) / SITE_FOLDER
    target = folder / f"{name}.yaml"
    if target.exists() and not replace:
        raise UsageError(f"{target} exists; give --replace or another --name.")
    others = [path for path in policy_files(folder) if path != target]
    with _as_usage_error():
        converted = convert_fixture(dump, read_policy(others).cascade)
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", dir=folder) as scratch:
            draft = Path(scratch, target.name)
            draft.write_text(converted.text, encoding="utf-8")
            policy = read_policy(sorted([*others, draft], key=lambda path: path.name))
            draft.replace(target)
    for note in converted.notes:
        click.echo(note)
    imported = [policy.commands.get(rule.command) for rule in policy.rules if rule.source == str(draft)]
    if missing := sorted({found.missing_program for found in imported if found} - {""}):
        click.echo(printable(f"Some commands need programs that this machine lacks: {', '.join(missing)}."))
    amounts = f"{counted(converted.rules, 'rule')} and {counted(converted.commands, 'command')}"
    click.echo(printable(f"Imported {amounts} to {target}."))


def _formats(rule: Rule) -> str:
    shown = list(rule.formats)
    while len(shown) > 1 and len(" ".join(shown)) > _FORMATS_WIDTH:
        shown.pop()
    return " ".join(shown) + (f" +{len(rule.formats) - len(shown)}" if len(shown) < len(rule.formats) else "")


def _rule_json(policy: Policy, rule: Rule) -> dict[str, object]:
    return {
        "rule": rule.name,
        "purpose": rule.purpose,
        "command": rule.command,
        "state": policy.state_of(rule),
        "source": rule.source,
    }


def _explanation(policy: Policy, rules: dict[str, list[Rule]]) -> Iterator[list[str]]:
    for purpose, applying in rules.items():
        if not applying:
            yield [purpose, "", "nothing"]
        for rule in applying:
            found = policy.commands[rule.command]
            missing = f" (not here: {found.missing_program} is missing)" if found.missing_program else ""
            yield [purpose, rule.name, (found.description or found.name) + missing]
