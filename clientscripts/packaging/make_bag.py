"""Move the package into AIP/data/ and write the bag's tag files, from the checksums that are known.

With `--transfer`, the whole unit is bagged as it is, for the backlog.
"""

import os
from collections.abc import Iterator

from amcp.formats.bagit.writer import write_tag_files
from amcp.script import File, Task
from amcp.unit import variables
from amcp.unit.folders import BAG, DIP, PAYLOAD_DIRECTORIES, README, mets_name
from amcp.unit.made_files import record_file, take_checksum
from clientscripts.packaging.gathering import Destination, gather

LATE = "logs/addedAfterMETS"


def run(task: Task) -> None:
    unit = task.unit
    algorithm = variables.CHECKSUM_ALGORITHM.of(unit)
    tags = task.temporary_path()
    tags.mkdir()
    tops: set[str] = set()

    def payload() -> Iterator[File]:
        if "--transfer" in task.arguments:
            found = gather(task, lambda path, _: f"logs/{path}" if path.partition("/")[0] == BAG else path)
        else:
            found = gather(task, _aip_destination(task), drop_if_empty=PAYLOAD_DIRECTORIES)
        for path, to, file in found:
            if file is None:
                file = task.add_file(f"{BAG}/data/{to}", original=path)
            if file.algorithm != algorithm or not file.checksum:
                file = take_checksum(task, file, unit.path / path)
            if to != path:
                task.warn(
                    f"{path}: is kept as {to}, because it has no record in the METS or no name for a bag."
                )
            tops.add(to.partition("/")[0])
            yield file if file.path == to else file._replace(path=to)

    size, files = write_tag_files(tags, payload(), algorithm, unit.current_uuid)
    task.place(tags, BAG)
    for top in sorted(tops):
        task.move(top, f"{BAG}/data/{top}")
    tag_files = {name: record_file(task, tags / name, f"{BAG}/{name}") for name in sorted(os.listdir(tags))}
    variables.AIP_FILENAME.set(task, "")
    variables.AIP_FILES.set(task, files)
    variables.AIP_SIZE.set(task, size + sum(file.size for file in tag_files.values()))
    variables.AIP_CHECKSUM_ALGORITHM.set(task, algorithm)
    variables.AIP_CHECKSUM.set(task, tag_files[f"tagmanifest-{algorithm}.txt"].checksum)


def _aip_destination(task: Task) -> Destination:
    at_the_top = (mets_name(task.unit), README)

    def destination(path: str, file: File | None) -> str:
        if path.startswith("objects/"):
            return path if file and file.use else f"{LATE}/{path}"
        if path.startswith(("logs/", "thumbnails/")) or path in at_the_top:
            return path
        return "" if path == task.site.processing_xml_file or path.startswith(f"{DIP}/") else f"{LATE}/{path}"

    return destination
