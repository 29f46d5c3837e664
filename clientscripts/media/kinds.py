"""Tells from a file's first bytes which reader can take its inventory."""

import re
from enum import StrEnum
from pathlib import Path


class Kind(StrEnum):
    TIFF = "tiff"
    PICTURE = "picture"
    """Any other raster format that Pillow opens."""
    HEIF = "heif"
    RAW = "raw"
    PICT = "pict"
    SVG = "svg"
    PDF = "pdf"
    POSTSCRIPT = "postscript"
    OFFICE = "office"
    RECORDING = "recording"
    OTHER = "other"


RASTER = (Kind.TIFF, Kind.PICTURE, Kind.HEIF, Kind.RAW, Kind.PICT)

_SIGNATURES = {
    # Canon (CRW, CR2, CR3), Phase One, Fujifilm, Minolta, Olympus and Panasonic
    Kind.RAW: rb"II\x1a\0\0\0HEAPCCDR|II\*\0.{4}(CR\x02|IIII)|.{4}ftypcrx "
    rb"|FUJIFILM|\0MRM|IIR[OS]|MMOR|IIU\0",
    Kind.TIFF: rb"II[*+]\0|MM\0[*+]",
    Kind.PICTURE: rb"\xff\xd8\xff|\x89PNG|GIF8|BM.{12}[\x0c-\x7c]\0\0\0|8BPS|RIFF.{4}WEBP"
    rb"|\0\0\0\x0cjP  |\xff\x4f\xff\x51|.{4}ftyp(....){0,8}avi[fs]",
    Kind.HEIF: rb".{4}ftyp(hei[cxms]|hev[cx]|m[is]f1)",
    Kind.POSTSCRIPT: rb"%!|\xc5\xd0\xd3\xc6",
    Kind.OFFICE: rb"PK\x03\x04|\xd0\xcf\x11\xe0|\{\\rtf",
    Kind.RECORDING: rb"(RIFF|RF64|BW64).{4}(WAVE|AVI )|FORM.{4}AIF|\0...(moov|mdat|wide)|.{4}ftyp"
    rb"|\x1aE\xdf\xa3|OggS|fLaC|ID3[\x02-\x04]|\xff[\xe2-\xfd]|0&\xb2u|\x06\x0e\+4|\0\0\x01[\xba\xb3]"
    rb"|FLV\x01",
    Kind.SVG: rb"(\xef\xbb\xbf)?\s*(<[?!][^<]*)*<(\w+:)?svg[\s>]",
    Kind.PDF: rb".{0,1000}%PDF-",
    Kind.PICT: rb"(.{512})?.{10}\0\x11\x02\xff\x0c\0",
}
_BY_EXTENSION = {".tga": Kind.PICTURE, ".svg": Kind.SVG}


def kind_of(path: Path, likely: Kind = Kind.OTHER) -> Kind:
    """`likely` is what its identified format suggests, for formats that have no signature at the start."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    found = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL))
    kind = next(found, _BY_EXTENSION.get(path.suffix.lower(), likely))
    if kind is Kind.TIFF:
        from clientscripts.media.tiff_directories import holds_sensor_data

        return Kind.RAW if likely is Kind.RAW or holds_sensor_data(path) else kind
    return kind
