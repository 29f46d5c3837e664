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
    mediaconch,
    siegfried,
    tesseract,
    verapdf,
)


def _siegfried() -> str:
    return f"Siegfried {import_module('pygfried').version()} with {siegfried.signatures()}"


def _ffmpeg() -> str:
    return f"FFmpeg {import_module('av').ffmpeg_version_info}"


def _mediainfo() -> str:
    if not import_module("pymediainfo").MediaInfo.can_parse():
        raise OSError("it finds no libmediainfo")
    return ""


def _scanner(site: Site) -> str:
    try:
        return clamav.find_scanner(site.clamav).detail
    except clamav.ScannerError as error:
        raise UnusableError(str(error)) from None


REQUIREMENTS: list[Library | Tool] = [
    Library("pygfried", "pygfried", "No format is identified by its signature.", _siegfried),
    Library("pillow", "PIL.ImageCms", "Images are not described, checked or converted."),
    Library("av", "av", "Sound and video are not converted.", _ffmpeg),
    Library("pymediainfo", "pymediainfo", "Sound and video are not described.", _mediainfo),
    Library("pikepdf", "pikepdf", "PDFs are not described, checked or converted."),
    Library("py7zr", "py7zr", "7z files are neither read nor written."),
    Library("lxml", "lxml.etree", "No XML is read, so no unit gets far."),
    clamav.TOOL._replace(describe=_scanner),
    tesseract.TOOL,
    ghostscript.TOOL,
    SEVEN_ZIP,
    exiftool.TOOL,
    mediaconch.TOOL,
    jhove.TOOL,
    verapdf.TOOL,
    fido.TOOL,
]
