"""The script interface: all that a client script may know of amcp. See docs/script-interface.md.

Every worker imports this package as it starts, so it uses nothing slow to load.
"""

from amcp.script.command import Completed, run_command
from amcp.script.definition import Script, Stream
from amcp.script.disk import (
    CHUNK,
    NAME_MAX,
    copy_and_hash,
    copy_tree_verified,
    drop_from_cache,
    flush,
    flush_all,
    flush_tree,
    hash_file,
    make_folder,
    make_writable,
    modified_at,
    place_for_unit,
    remove_tree,
    shorten,
    unit_directory_name,
    walk,
)
from amcp.script.identifiers import derive_uuid
from amcp.script.model import Agent, Answer, Event, File, Format, History, Package, SearchEntry, Unit
from amcp.script.parallel import cores, in_parallel
from amcp.script.settings import GIB, MIB, Clamav, Limits, Location, Purpose, Site
from amcp.script.shelf import Shelf
from amcp.script.spool import read_files, read_rows
from amcp.script.task import Failure, Task
from amcp.script.text import counted, describe_os_error, printable, size_in_words
from amcp.script.tools import Library, Tool, UnusableError, complaint, event_detail
from amcp.script.variables import FILE_VARIABLES, UNIT_VARIABLES, VARIABLE, fill

__all__ = [
    "CHUNK",
    "FILE_VARIABLES",
    "GIB",
    "MIB",
    "NAME_MAX",
    "UNIT_VARIABLES",
    "VARIABLE",
    "Agent",
    "Answer",
    "Clamav",
    "Completed",
    "Event",
    "Failure",
    "File",
    "Format",
    "History",
    "Library",
    "Limits",
    "Location",
    "Package",
    "Purpose",
    "Script",
    "SearchEntry",
    "Shelf",
    "Site",
    "Stream",
    "Task",
    "Tool",
    "Unit",
    "UnusableError",
    "complaint",
    "copy_and_hash",
    "copy_tree_verified",
    "cores",
    "counted",
    "derive_uuid",
    "describe_os_error",
    "drop_from_cache",
    "event_detail",
    "fill",
    "flush",
    "flush_all",
    "flush_tree",
    "hash_file",
    "in_parallel",
    "make_folder",
    "make_writable",
    "modified_at",
    "place_for_unit",
    "printable",
    "read_files",
    "read_rows",
    "remove_tree",
    "run_command",
    "shorten",
    "size_in_words",
    "unit_directory_name",
    "walk",
]
