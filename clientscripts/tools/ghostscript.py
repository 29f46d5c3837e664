"""Ghostscript, for PDF/A and for PDF from PostScript."""

import re
from pathlib import Path

from amcp.policy.model import CommandError, Request
from amcp.script import Tool, complaint, event_detail, run_command

TOOL = Tool(
    "Ghostscript",
    ("gs",),
    ("--version",),
    without_it="PDF and EPS files get no PDF/A copy, and EPS and Illustrator files no access PDF.",
    install="apt install ghostscript",
)

# It ends with code 0 after leaving out whatever it could not read.
_LEFT_SOMETHING_OUT = re.compile("output may be incorrect|couldn't repair", re.IGNORECASE)
_PDFA_OPTIONS = (
    "-dPDFACompatibilityPolicy=1",  # leave out what PDF/A forbids, and go on
    "-dAutoRotatePages=/None",
    "-dEPSCrop",
    "-dPrinted=false",  # as a screen shows it
    *(f"-dAutoFilter{kind}Images=false" for kind in ("Color", "Gray")),
    *(f"-d{kind}ImageFilter=/FlateEncode" for kind in ("Color", "Gray")),  # never JPEG anew
)


def to_pdfa(request: Request, target: Path) -> str:
    """PDF/A-1b from PDF or EPS; 2b where that could not hold the file."""
    from clientscripts.media import pdf, pdf_inventory, pdfa
    from clientscripts.media.kinds import Kind, kind_of

    source = target.with_name("prepared")
    try:
        if kind_of(request.path) is Kind.POSTSCRIPT:
            descriptions, properties = pdf_inventory.of_postscript(request.path), {}
            original, omitted, part, pages = request.path, [], 1, 0
        else:
            with pdf.opened(request.path) as document, source.open("wb") as stream:
                if pdf.is_cut_short(document, request.path):
                    raise CommandError("it is cut short")
                descriptions, properties = pdf_inventory.descriptions_of(document), pdf.properties(document)
                # Ghostscript would keep these, and still call its output PDF/A.
                omitted = pdf.remove_attachments_and_scripts(document)
                pdfa.mark_annotations_as_printed(document)
                part = 2 if pdfa.needs_part_2(document, descriptions) else 1
                original, pages = source, len(document.pages)
                document.save(stream, compress_streams=False, fix_metadata_version=False)
        if part == 1 and not _fits_part_1(original, target):
            part = 2
        if part == 2:
            _write_pdfa(original, target, part)
        with pdf.opened(target) as copy, source.open("wb") as stream:
            if pages and len(copy.pages) != pages:
                raise CommandError(f"Ghostscript wrote {len(copy.pages):,} of its {pages:,} pages")
            omitted += pdfa.mend_annotations(copy, part)
            pdfa.complete(copy, part, descriptions, properties)
            copy.save(stream, fix_metadata_version=False)
        source.replace(target)
    finally:
        source.unlink(missing_ok=True)
    return event_detail(TOOL.name, TOOL.version, target=f"PDF/A-{part}b", omitted=", ".join(omitted))


def _fits_part_1(source: Path, target: Path) -> bool:
    """Try to write PDF/A-1. Ghostscript's words for what that cannot hold are those for damage."""
    from clientscripts.media import pdf, pdfa

    try:
        _write_pdfa(source, target, 1)
    except CommandError:
        return False
    with pdf.opened(target) as copy:
        return not pdfa.passes_limits_of_part_1(copy)


def _write_pdfa(source: Path, target: Path, part: int) -> None:
    """Colours stay in their own spaces, unless some CMYK would then be left without a profile."""
    from clientscripts.media import pdf, pdfa

    for colours in ("UseDeviceIndependentColor", "RGB"):
        _write_pdf(source, target, f"-dPDFA={part}", f"-sColorConversionStrategy={colours}", *_PDFA_OPTIONS)
        with pdf.opened(target) as copy:
            if pdf.claims_pdfa(copy) and not pdfa.uses_device_cmyk(copy):
                return
    raise CommandError("Ghostscript could not make PDF/A of it")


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
