"""Tesseract, for the text in pictures."""

from pathlib import Path

from amcp.policy.model import CommandError, Request
from amcp.script import Site, Tool, complaint, event_detail, run_command

TOOL = Tool(
    "Tesseract",
    ("tesseract",),
    ("--version",),
    without_it="No text is read from images (OCR).",
    install="apt install tesseract-ocr",
)


def available(site: Site) -> bool:
    return bool(TOOL.path)


def transcribe(request: Request, target: Path) -> str:
    languages = request.site.ocr_languages
    pages = target.with_name("pages.tif")
    try:
        _write_pages(request, pages)
        done = run_command(
            [TOOL.path, pages, target.with_name("text"), "-l", languages],
            environment={"OMP_THREAD_LIMIT": "1"},  # the pool fills the cores; more threads only contend
        )
    finally:
        pages.unlink(missing_ok=True)
    if "Failed loading language" in done.stderr:
        raise CommandError(f"Tesseract lacks one of the languages {languages} (ocr_languages)")
    if done.exit_code:
        raise CommandError(complaint(TOOL.name, done))
    target.with_name("text.txt").rename(target)
    return event_detail(TOOL.name, TOOL.version, languages=languages)


def _write_pages(request: Request, target: Path) -> None:
    """Tesseract reads fewer formats than amcp, and takes a file that is no image for a list of files."""
    from clientscripts.media.decoding import decoding
    from clientscripts.media.exact_pages import streamed_page
    from clientscripts.media.kinds import Kind, kind_of
    from clientscripts.media.tiff import write_tiff
    from clientscripts.media.viewing import views

    with decoding():
        shown = views(request.path, kind_of(request.path, Kind.PICTURE), request.site.limits)
        write_tiff((streamed_page(view.image)._replace(resolution=view.resolution) for view in shown), target)
