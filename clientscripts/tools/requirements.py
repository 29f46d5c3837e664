"""The libraries and tools that the built-in scripts use, for `amcp doctor`."""

from importlib import import_module

from amcp.formats.archives.sevenzip_tool import SEVEN_ZIP
from amcp.script import Library, Site, Tool, UnusableError
from clientscripts.tools import (
    clamav,
    exiftool,
    fido,
    ghostscript,
    jhove,
    libreoffice,
    mediaconch,
    siegfried,
    tesseract,
    verapdf,
)


def _siegfried() -> str:
    return f"Siegfried {import_module('pygfried').version()} with {siegfried.signatures()}"


def _ffmpeg() -> str:
    return f"FFmpeg {import_module('av').ffmpeg_version_info}"


def _libvips() -> str:
    return f"libvips {'.'.join(str(import_module('pyvips').version(part)) for part in range(3))}"


def _mediainfo() -> str:
    if not import_module("pymediainfo").MediaInfo.can_parse():
        raise OSError("it finds no libmediainfo")
    return ""


def _scanner(site: Site) -> str:
    try:
        scanner = clamav.find_scanner(site.clamav)
        limits = f"; {scanner.limits.describe()}" if isinstance(scanner, clamav.Clamd) else ""
        return scanner.detail + limits
    except clamav.ScannerError as error:
        raise UnusableError(str(error)) from None


REQUIREMENTS: list[Library | Tool] = [
    Library("pygfried", "pygfried", "No format is identified by its signature.", _siegfried),
    Library("pillow", "PIL.ImageCms", "Images are not described, checked or converted."),
    Library(
        "pyvips", "pyvips", "No copy or thumbnail of an image is made, and no copy is checked.", _libvips
    ),
    Library("pi-heif", "pi_heif", "HEIC pictures get no access copy or thumbnail."),
    Library("rawpy", "rawpy", "Camera raw files and DNG get no copy or thumbnail.", extra="raw"),
    Library("boto3", "boto3", "No location in S3 can be reached.", extra="s3"),
    Library("av", "av", "Sound and video are not converted.", _ffmpeg),
    Library("pymediainfo", "pymediainfo", "Sound and video are not described.", _mediainfo),
    Library("pikepdf", "pikepdf", "PDFs are not described, checked or converted."),
    Library("pypdfium2", "pypdfium2", "PDFs get no thumbnail, and no PDF/A copy is made."),
    Library("olefile", "olefile", "Word, Excel and PowerPoint files from before 2007 are not looked into."),
    Library("py7zr", "py7zr", "7z files are neither read nor written."),
    Library("lxml", "lxml.etree", "No XML is read, so no unit gets far."),
    clamav.TOOL._replace(describe=_scanner),
    tesseract.TOOL,
    ghostscript.TOOL,
    libreoffice.TOOL,
    SEVEN_ZIP,
    exiftool.TOOL,
    mediaconch.TOOL,
    jhove.TOOL,
    verapdf.TOOL,
    fido.TOOL,
]
