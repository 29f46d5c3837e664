"""Before a retry: accept and record mended control files, and refuse any change to the content."""

from amcp.formats.controlfiles.unit import metadata_folders
from amcp.formats.problems import REMOVABLE, Problems
from amcp.script import File, Task, hash_file, modified_at
from amcp.unit import variables
from amcp.unit.events import PROGRAM, EventType
from amcp.unit.folders import mets_name
from clientscripts.packaging.comparison import disk_and_records

# Elsewhere, a file without a record may be a log or a tag file that amcp wrote.
_CONTENT_FOLDERS = ("objects/", "AIP/data/objects/")


def run(task: Task) -> None:
    review = _Review(task)
    # A watched unit that was never scanned has nothing to be compared with.
    if task.unit.path.is_dir() and (task.unit.source or task.unit.source_url or any(task.files())):
        for path, found, file in disk_and_records(task.unit.path, task.files()):
            if file:
                review.compare(file, is_there=found == "file")
            elif found == "file":
                review.added(path)
    review.problems.report(task)
    if review.is_sealed:
        variables.CONTROL_FILES_MENDED.set(task, False)
    elif review.mended and review.is_restructured:
        variables.CONTROL_FILES_MENDED.set(task, True)


class _Review:
    def __init__(self, task: Task) -> None:
        unit = task.unit
        self.task = task
        self.problems = Problems()
        self.mended = False
        self.algorithm = variables.CHECKSUM_ALGORITHM.of(unit)
        self.is_copying = bool(unit.source or unit.source_url) and not variables.SOURCE_COPIED.of(unit)
        self.is_restructured = variables.RESTRUCTURED.of(unit) or unit.type != "Transfer"
        self.is_bag = not self.is_restructured and variables.TRANSFER_TYPE.of(unit).is_bag
        mets = mets_name(unit)
        self.is_sealed = (unit.path / mets).exists() or (unit.path / "AIP/data" / mets).exists()
        self.folders = ("metadata/", *(f"{folder}/" for folder in metadata_folders(task)))

    def compare(self, file: File, *, is_there: bool) -> None:
        path = self.task.unit.path / file.path
        if not file.checksum and (self.is_copying or not self._is_content(file.path)):
            return
        mendable = file.use in ("", "metadata") and self._is_control(file.path)
        mendable |= not file.use and file.name in self.task.site.removable_files
        if not is_there:
            if self._accept(file.path, "was deleted", mendable=mendable):
                self.task.remove(file.path)
            return
        changed = file.checksum and hash_file(path, [file.algorithm])[1] != [file.checksum]
        if changed and self._accept(file.path, "was changed", mendable=mendable):
            self._record(file, f"it had the {file.algorithm} {file.checksum}")

    def added(self, path: str) -> None:
        if path.rpartition("/")[2] in self.task.site.removable_files:  # a file manager's, from the mending
            self.task.remove(path)
            self.problems.warning(path, REMOVABLE)
        elif self._is_control(path) or path.startswith(self.folders):
            if self._accept(path, "was added", mendable=True):
                self._record(self.task.add_file(path), "it was not in the delivery")
        elif self._is_content(path):
            self._accept(path, "was added", mendable=False)

    def _accept(self, path: str, change: str, *, mendable: bool) -> bool:
        if not mendable:
            cause = f"{change} after the transfer arrived; undo that, or deliver the transfer anew"
            self.problems.error(path, cause)
            return False
        if self.is_sealed and path != self.task.site.processing_xml_file:
            self.problems.error(
                path, f"{change} after the AIP's METS was written; undo that, and re-ingest later"
            )
            return False
        self.problems.warning(path, f"{change} before a retry")
        self.mended = True
        return True

    def _record(self, file: File, before: str) -> None:
        path, algorithm = self.task.unit.path / file.path, file.algorithm or self.algorithm
        size, (checksum,) = hash_file(path, [algorithm])
        self.task.update(
            file, size=size, modified=modified_at(path.stat()), algorithm=algorithm, checksum=checksum
        )
        note = f"Mended before a retry: {before}; it now has the {algorithm} {checksum}"
        self.task.event(file, EventType.MODIFICATION, detail=f"noticed by {PROGRAM}", note=note)

    def _is_control(self, path: str) -> bool:
        if self.is_bag:
            if not path.startswith("data/"):
                return True
            path = path.removeprefix("data/")
        path = path.removeprefix("AIP/data/") if self.is_sealed else path
        in_folder = path.startswith(self.folders) and "/submissionDocumentation/" not in path
        return in_folder or path == self.task.site.processing_xml_file

    def _is_content(self, path: str) -> bool:
        if self.task.unit.type == "Transfer":
            return not (self.is_restructured and path.startswith("logs/"))
        return path.startswith(_CONTENT_FOLDERS) or not (self.is_sealed or "/" in path)
