"""Ghostscript, for PDF/A and for PDF from PostScript."""

import re
from pathlib import Path

from amcp.policy.model import CommandError, Request
from amcp.script import Tool, complaint, event_detail, run_command

TOOL = Tool(
    "Ghostscript",
    ("gs",),
    ("--version",),
    without_it="PDFs get no PDF/A copy, and EPS and Illustrator files no access PDF.",
    install="apt install ghostscript",
)

# It ends with code 0 after leaving out whatever it could not read.
_LEFT_SOMETHING_OUT = re.compile("output may be incorrect|couldn't repair", re.IGNORECASE)


def to_pdfa(request: Request, target: Path) -> str:
    from clientscripts.media import pdf

    with pdf.opened(request.path) as document:
        if pdf.is_cut_short(document, request.path):
            raise CommandError("it is cut short")
        source, pages = request.path, len(document.pages)
        # Ghostscript would keep these, and still call its output PDF/A.
        if omitted := pdf.remove_attachments_and_scripts(document):
            document.save(source := target.with_name("stripped"))
        # PDF/A-1 has no layers or transparency: a page would become one picture, and its text be lost.
        part = 2 if "/OCProperties" in document.Root or pdf.uses_transparency(document) else 1
    _write_pdf(
        source,
        target,
        f"-dPDFA={part}",
        "-dPDFACompatibilityPolicy=1",  # leave out what PDF/A forbids, and go on
        "-sColorConversionStrategy=UseDeviceIndependentColor",  # which needs no output intent
        "-dAutoRotatePages=/None",
        *(f"-dAutoFilter{kind}Images=false" for kind in ("Color", "Gray")),
        *(f"-d{kind}ImageFilter=/FlateEncode" for kind in ("Color", "Gray")),  # never JPEG anew
    )
    with pdf.opened(target) as copy:
        if len(copy.pages) != pages:
            raise CommandError(f"Ghostscript wrote {len(copy.pages):,} of its {pages:,} pages")
        if "/Metadata" not in copy.Root or b"pdfaid:part" not in copy.Root.Metadata.read_bytes():
            raise CommandError("Ghostscript could not make PDF/A of it")
    return event_detail(TOOL.name, TOOL.version, target=f"PDF/A-{part}b", omitted=", ".join(omitted))


def to_pdf(request: Request, target: Path) -> str:
    _write_pdf(request.path, target, "-dEPSCrop")
    return TOOL.detail


def _write_pdf(source: Path, target: Path, *options: str) -> None:
    output = str(target).replace("%", "%%")  # a single one would stand for the page number
    common = ["-dSAFER", "-dBATCH", "-dNOPAUSE", "-sDEVICE=pdfwrite", f"-sOutputFile={output}"]
    done = run_command([TOOL.path, *common, *options, "-f", source], cwd=target.parent)
    if done.exit_code:
        raise CommandError(complaint(TOOL.name, done))
    if _LEFT_SOMETHING_OUT.search(done.stdout + done.stderr):
        raise CommandError("it is damaged, and Ghostscript could not read all of it")
