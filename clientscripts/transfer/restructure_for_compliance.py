"""Put a folder's or a bag's entries into objects/, metadata/ and logs/."""

from amcp.delivery.misplaced import warn_of_misplaced
from amcp.delivery.restructuring import listing_of, plan_layout
from amcp.formats.problems import Problems
from amcp.script import Task
from amcp.unit import variables
from amcp.unit.folders import STRUCTURE


def run(task: Task) -> None:
    problems, listing = Problems(), listing_of(task.unit.path)
    is_bag = variables.TRANSFER_TYPE.of(task.unit).is_bag
    for move in plan_layout(listing, is_bag, problems, task.site.processing_xml_file):
        if move.to:
            task.move(move.path, move.to)
        else:
            task.remove(move.path)
    for directory in STRUCTURE:
        task.make_directory(directory)
    warn_of_misplaced(task.unit.path, listing, is_bag, problems, task.site.processing_xml_file)
    problems.report(task)
    variables.RESTRUCTURED.set(task, True)
