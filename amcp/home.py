"""The home: the shared directory in which units lie, with the settings, logs and SQLite file."""

import os
import uuid
from dataclasses import dataclass
from pathlib import Path

from amcp.errors import UsageError
from amcp.script.disk import flush
from amcp.script.text import describe_os_error
from amcp.stores.medium import is_url


def default_home() -> Path:
    data = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
    return Path(os.environ.get("AMCP_HOME") or f"{data}/amcp")


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def settings_file(self) -> Path:
        return self.path / "amcp.toml"

    @property
    def watched(self) -> Path:
        return self.path / "watchedDirectories"

    @property
    def processing(self) -> Path:
        return self.path / "currentlyProcessing"

    @property
    def failed(self) -> Path:
        return self.path / "failed"

    @property
    def rejected(self) -> Path:
        return self.path / "rejected"

    @property
    def completed(self) -> Path:
        return self.path / "completed"

    @property
    def sources(self) -> Path:
        return self.path / "sources"

    @property
    def scripts(self) -> Path:
        return self.path / "scripts"

    @property
    def logs(self) -> Path:
        return self.path / "logs"

    @property
    def tmp(self) -> Path:
        return self.path / "tmp"

    @property
    def damaged(self) -> Path:
        """Where a repair keeps the bytes that it replaces, by the package's UUID."""
        return self.path / "damaged"

    @property
    def configurations(self) -> Path:
        return self.path / "sharedMicroServiceTasksConfigs" / "processingMCPConfigs"

    def workspace(self, unit_uuid: str) -> Path:
        """Where a unit's temporary files lie while it runs."""
        return self.tmp / f"unit-{unit_uuid}"

    def works_in(self, path: Path) -> bool:
        """Whether amcp moves or removes what lies there."""
        return any(map(path.is_relative_to, (self.watched, self.processing, self.tmp)))

    def relative(self, path: Path | str) -> str:
        """How a path or URL is recorded: relative to the home if it is inside, so that can be moved."""
        if is_url(path):
            return str(path)
        path = Path(os.path.normpath(path))
        return str(path.relative_to(self.path) if path.is_relative_to(self.path) else path)

    def absolute(self, recorded: str) -> str:
        """The path or URL that `relative` made this of."""
        return recorded if is_url(recorded) else str(self.path / recorded)

    def create(self) -> None:
        folders = (self.watched, self.processing, self.failed, self.rejected, self.sources, self.logs)
        try:
            for folder in (*folders, self.tmp, self.configurations):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(f"The home {self.path} cannot be made ({describe_os_error(error)}).") from None
        if not os.access(os.environ.get("TMPDIR") or "/tmp", os.W_OK):  # a container's root may be read-only
            os.environ["TMPDIR"] = str(self.tmp)

    def pipeline_uuid(self) -> str:
        """This installation's UUID, made on first use."""
        path = self.path / "pipeline.uuid"
        if not path.exists():
            draft = self.tmp / f"pipeline-{uuid.uuid4()}"
            draft.write_text(f"{uuid.uuid4()}\n")
            flush(draft)
            try:
                os.link(draft, path)  # fails if another process was first
            except FileExistsError:
                pass
            except OSError:  # a file system without hard links
                draft.replace(path)
            draft.unlink(missing_ok=True)
            flush(self.path)
        try:
            return str(uuid.UUID(path.read_text().strip()))
        except ValueError:
            raise UsageError(
                f"{path} does not hold a UUID; restore it from a backup, or remove it for a new one."
            ) from None
