"""Loading a workflow in any of the formats that amcp reads."""

from pathlib import Path

from amcp.pool.registry import Registry
from amcp.settings import Settings
from amcp.workflow.checks import find_problems
from amcp.workflow.graph import Graph
from amcp.workflow.loader import STOCK, InvalidWorkflowError, load_yaml, with_take_copy


def configured_path(settings: Settings) -> Path:
    return settings.resolve(settings.workflow) if settings.workflow not in ("", "stock") else STOCK


def load_workflow(path: Path) -> Graph:
    """amcp's YAML, Archivematica's workflow.json, or a folder of its XML modules."""
    if path.is_dir() or path.suffix.lower() in (".json", ".xml"):
        from amcp.archivematica.workflows import load_archivematica

        return load_archivematica(path)
    return load_yaml(path)


def load_runnable(settings: Settings, registry: Registry) -> Graph:
    graph = with_take_copy(load_workflow(configured_path(settings)))
    if problems := [problem.text for problem in find_problems(graph, registry.__contains__) if problem.fatal]:
        raise InvalidWorkflowError(problems)
    return graph
