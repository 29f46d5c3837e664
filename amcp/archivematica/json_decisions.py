"""Naming the decisions of a workflow.json as the stock workflow does, so that the same answers fit both."""

from collections.abc import Container, Sequence
from functools import cache

from amcp.archivematica.names import slug, unused
from amcp.formats.yaml_files import read_document
from amcp.resources import WORKFLOWS
from amcp.workflow.model import Aliases, Option, Unsupported

# Archivematica answers the other links of this decision from the entry for its first one.
_SHARED_ANSWER = "assign_uuids_to_directories"
# Options that only the stock workflow has, and Archivematica's nearest.
_NEAREST = {
    ("virus_scanning", "yes"): "if-available",
    ("normalize_thumbnail_mode", "no"): "for-dip",
}


@cache
def _known() -> dict[str, Aliases]:
    """By name. A step that the stock workflow lacks comes first, and has only its `no`."""
    document = read_document(WORKFLOWS / "stock" / "archivematica-ids.yaml")
    lacking = {name: Unsupported.model_validate(step) for name, step in document["unsupported"].items()}
    known = {name: Aliases(ids=step.ids, options={"no": step.declined_by}) for name, step in lacking.items()}
    return known | {name: Aliases.model_validate(each) for name, each in document["aliases"].items()}


def name_decision(
    link_id: str, question: str, options: Sequence[tuple[str, Option]], links: Container[str]
) -> tuple[dict[str, Option], Aliases]:
    """The options, which are given with their ids, under readable names; and every other spelling."""
    name, stock = next(
        ((name, each) for name, each in _known().items() if link_id in each.ids), (slug(question), Aliases())
    )
    others = [each for each in stock.ids if each not in links or (name == _SHARED_ANSWER and each != link_id)]
    named: dict[str, Option] = {}
    spellings = {}
    # The option that goes ahead comes first.
    for option_id, option in sorted(options, key=lambda pair: pair[1].label.lower().startswith("reject")):
        usual = next((key for key, ids in stock.options.items() if option_id in ids), "")
        key = unused(usual or slug(option.label), named)
        named[key] = option
        nearest = [_NEAREST[name, usual]] if (name, usual) in _NEAREST else []
        spellings[key] = list(dict.fromkeys([option_id, *stock.options.get(usual, []), *nearest]))
    return named, Aliases(ids=[name, *others], options=spellings)
