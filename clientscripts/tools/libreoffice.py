"""LibreOffice, for PDF/A from word-processor, spreadsheet and presentation files. It is slow to start."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from amcp.policy.model import CommandError, Request
from amcp.script import Tool, complaint, event_detail, run_command

TOOL = Tool(
    "LibreOffice",
    ("soffice",),
    ("--version",),
    without_it="The rules preserve-office and access-office, which a site may enable, cannot run.",
    install="apt install libreoffice-writer libreoffice-calc libreoffice-impress",
)

_UNOPENED = "LibreOffice cannot open it, as it may be locked or damaged"
_SETTINGS = {
    "Office.Common/Security/Scripting": {
        "DisableMacrosExecution": "true",
        "MacroSecurityLevel": "3",
        "DisableActiveContent": "true",
        "BlockUntrustedRefererLinks": "true",
    },
    # Each means never.
    "Office.Writer/Content/Update": {"Link": "0"},
    "Office.Calc/Content/Update": {"Link": "1"},
    "Office.Calc/Formula/Load": {"OOXMLRecalcMode": "1", "ODFRecalcMode": "1"},
    "Office.Common/Filter/PDF/Export": {
        "SelectPdfVersion": "2",
        "UseLosslessCompression": "true",
        "ReduceImageResolution": "false",
        "UseTaggedPDF": "true",
        "ExportNotes": "true",
    },
}


def to_pdfa(requests: Sequence[Request], targets: Sequence[Path]) -> list[str | CommandError]:
    """For each file, the event's detail or why it has no copy."""
    with TemporaryDirectory(dir=targets[0].parent) as name:
        folder = Path(name)
        _write_profile(folder / "profile")
        # Copies, as LibreOffice would follow a link to the deposit's folder, and lock the file there.
        sources = [folder / f"{number}{_extension(request.path)}" for number, request in enumerate(requests)]
        for request, source in zip(requests, sources, strict=True):
            shutil.copyfile(request.path, source)
        failures: dict[Path, str] = {}
        pending = sources
        while pending:
            failure = _convert(folder, pending)
            missing = [source for source in pending if not _output(source).exists()]
            # After a crash, the first without a copy is the cause, and the others have not been tried.
            unconverted, pending = (missing[:1], missing[1:]) if failure else (missing, [])
            failures |= dict.fromkeys(unconverted, failure or _UNOPENED)
        detail = event_detail(TOOL.name, TOOL.version, target="PDF/A-2b")
        return [
            CommandError(failures[source]) if source in failures else _deliver(source, target, detail)
            for source, target in zip(sources, targets, strict=True)
        ]


def _extension(path: Path) -> str:
    return path.suffix if re.fullmatch(r"\.[A-Za-z0-9]{1,8}", path.suffix) else ""


def _output(source: Path) -> Path:
    return source.parent / "out" / f"{source.stem}.pdf"


def _write_profile(folder: Path) -> None:
    items = "".join(
        f'<item oor:path="/org.openoffice.{path}">'
        f'<prop oor:name="{name}"><value>{value}</value></prop></item>'
        for path, values in _SETTINGS.items()
        for name, value in values.items()
    )
    (folder / "user").mkdir(parents=True)
    (folder / "user/registrymodifications.xcu").write_text(
        f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>', encoding="ascii"
    )


def _convert(folder: Path, sources: list[Path]) -> str:
    """Returns a clause if it crashed. It ends with code 0 though it could not open a file."""
    options = ["--headless", "--norestore", "--convert-to", "pdf", "--outdir", "out"]
    done = run_command(
        [
            TOOL.path,
            f"-env:UserInstallation={(folder / 'profile').as_uri()}",
            *options,
            *(s.name for s in sources),
        ],
        cwd=folder,
        environment={"HOME": str(folder)},
    )
    return complaint(TOOL.name, done) if done.exit_code else ""


def _deliver(source: Path, target: Path, detail: str) -> str | CommandError:
    from clientscripts.media import pdf

    try:
        with pdf.opened(_output(source)) as copy:
            if not pdf.claims_pdfa(copy):
                raise CommandError("LibreOffice could not make PDF/A of it")
    except CommandError as error:
        return error
    shutil.move(_output(source), target)
    return detail
