"""Loading either of Archivematica's two workflow formats."""

from pathlib import Path

from amcp.workflow.graph import Graph


def load_archivematica(path: Path) -> Graph:
    """A workflow.json, a folder of XML modules, or one module."""
    if path.suffix.lower() == ".json" and not path.is_dir():
        from amcp.archivematica.json_graph import load_workflow_json

        return load_workflow_json(path)
    from amcp.archivematica.module_graph import load_modules

    return load_modules(path)
