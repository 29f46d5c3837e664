"""amcp workflow"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from amcp.archivematica.settings import as_toml, read_confs
from amcp.archivematica.yaml_writing import as_yaml
from amcp.cli.options import home_option, json_option
from amcp.cli.tables import print_table
from amcp.errors import UsageError
from amcp.operations.workflows import configured_path, load_workflow
from amcp.pool.registry import Registry
from amcp.script import Script
from amcp.script.text import counted, printable
from amcp.settings import Settings, load_settings
from amcp.workflow.checks import find_problems
from amcp.workflow.drawing import as_dot, as_mermaid
from amcp.workflow.graph import Graph
from amcp.workflow.loader import STOCK, InvalidWorkflowError
from amcp.workflow.model import Link
from amcp.workflow.offers import list_offers
from amcp.workflow.presets import UUID, fixed_offers

_PATH = click.Path(path_type=Path, readable=False)
_flag = click.option("--workflow", "flag", metavar="FILE", type=_PATH, help="The same as giving FILE.")


def _takes_workflow(function: Callable[..., None]) -> Callable[..., None]:
    return click.argument("file", required=False, type=_PATH)(_flag(home_option(function)))


def _path(settings: Settings, file: Path | None, flag: Path | None) -> Path:
    if file and flag and file != flag:
        raise UsageError("Give the workflow either as FILE or as --workflow, not both.")
    path = file or flag or configured_path(settings)
    if not os.path.exists(path) and str(path) != "stock":
        raise UsageError(f"The workflow {printable(str(path))} does not exist.")
    return STOCK if str(path) == "stock" else path


def _contents(graph: Graph) -> str:
    links, chains = counted(len(graph.links), "link"), counted(len(graph.workflow.chains), "chain")
    watched = counted(len(graph.workflow.watched_directories), "watched directory", "watched directories")
    return f"{links}, {chains} and {watched}"


@click.group("workflow")
def command() -> None:
    """Check, draw or convert a workflow, or list its decisions.

    FILE is amcp's YAML, Archivematica's workflow.json, or a folder of its XML modules. Without it, the
    workflow of the settings is meant, which by default is the stock one.
    """


@command.command("check")
@_takes_workflow
def check(file: Path | None, flag: Path | None, home: Path | None) -> None:
    """List what is wrong with a workflow, by file and line. Exits with 1 if anything is."""
    settings = load_settings(home)
    path, registry = _path(settings, file, flag), Registry(settings)
    try:
        graph = load_workflow(path)
    except UsageError as error:
        problems = error.problems if isinstance(error, InvalidWorkflowError) else [str(error)]
        summary = [f"{path} cannot be loaded."]
    else:
        problems = [problem.text for problem in find_problems(graph, registry.__contains__)]
        used = {link.script for link in graph.links.values() if link.script and not link.skip}
        missing = sorted((name for name in used if name not in registry), key=str.lower)
        summary = [f"Missing here: {counted(len(missing), 'script')}."] if missing else []
        summary += [f"  {name}" for name in missing]
        found = counted(len(problems), "problem") if problems else "nothing wrong"
        summary.append(f"Loaded {_contents(graph)} from {path}, and found {found}.")
    for line in (*dict.fromkeys(problems), *summary):
        click.echo(printable(line))
    if problems:
        raise SystemExit(1)


@command.command("graph")
@_takes_workflow
@click.option(
    "--format",
    "language",
    type=click.Choice(["mermaid", "dot"], case_sensitive=False),
    default="mermaid",
    show_default=True,
)
def draw(file: Path | None, flag: Path | None, home: Path | None, language: str) -> None:
    """Print a workflow for Mermaid or Graphviz, with link ids as node ids."""
    graph = load_workflow(_path(load_settings(home), file, flag))
    click.echo(as_dot(graph) if language == "dot" else as_mermaid(graph), nl=False)


@command.command("decisions")
@_takes_workflow
@json_option
def decisions(file: Path | None, flag: Path | None, home: Path | None, as_json: bool) -> None:
    """List the decisions and their options, as --set DECISION=OPTION takes them."""
    graph = load_workflow(_path(load_settings(home), file, flag))
    for link in graph.decisions:
        name, question, offers = _name(graph, link), link.question or link.title, fixed_offers(graph, link)
        if as_json:
            options = [{"name": offer.name, "label": offer.label} for offer in offers]
            click.echo(json.dumps({"name": name, "id": link.id, "question": question, "options": options}))
        else:
            also = "" if name == link.id else f" ({link.id})"
            click.echo(click.style(printable(name), bold=True) + printable(f"{also}: {question}"))
            click.echo(
                printable(f"  {list_offers(offers) or 'A script lists the options when it is asked.'}")
            )


def _name(graph: Graph, link: Link) -> str:
    aliases = graph.workflow.aliases.get(link.id)
    names = (link.id, *(aliases.ids if aliases else ()))
    return next((name for name in names if not UUID.fullmatch(name)), link.id)


@command.command("scripts")
@home_option
@json_option
def scripts(home: Path | None, as_json: bool) -> None:
    """List the client scripts that a workflow can name on this machine."""
    found = [_described(script) for script in Registry(load_settings(home))]
    found.sort(key=lambda script: script["name"].lower())
    if as_json:
        for script in found:
            click.echo(json.dumps(script))
    else:
        rows = [[s["name"], s["kind"], "orchestrator" if s["local"] else "any", s["target"]] for s in found]
        print_table(["Script", "Kind", "Machine", "Runs"], rows)


def _described(script: Script) -> dict[str, Any]:
    return {key: getattr(script, key) for key in ("name", "kind", "local", "target", "folder")}


@command.command("convert")
@click.argument("files", metavar="FILE...", nargs=-1, type=_PATH)
@_flag
@click.option("--output", "-o", metavar="NEW", type=_PATH, help="Write this new file. [default: stdout]")
@home_option
def convert(files: tuple[Path, ...], flag: Path | None, output: Path | None, home: Path | None) -> None:
    """Write Archivematica's files in amcp's format.

    A workflow.json or a folder of XML modules becomes YAML. serverConfig.conf, clientConfig.conf or both
    become an amcp.toml, with a comment for each key that has no meaning here.
    """
    files = (*files, flag) if flag else files
    if files and all(file.suffix.lower() in (".conf", ".ini", ".cfg") for file in files):
        values, remarks = read_confs(files)
        text, secret = as_toml(values, remarks), "smtp_password" in values.get("notify", {})
    elif len(files) == 1:
        graph = load_workflow(_path(load_settings(home), files[0], None))
        text, secret, remarks = as_yaml(graph), False, [f"Converted {_contents(graph)}."]
    else:
        raise UsageError("Give one workflow to convert, or one or more .conf files.")
    if output:
        _write_new(output, text, 0o600 if secret else 0o666)
    else:
        click.echo(text.encode(), nl=False)
    for remark in remarks:
        click.echo(remark, err=True)


def _write_new(path: Path, text: str, mode: int) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        raise UsageError(f"{printable(str(path))} exists already, and is left as it is.") from None
    with open(descriptor, "w", encoding="utf-8") as stream:
        stream.write(text)
