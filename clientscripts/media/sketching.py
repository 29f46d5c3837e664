"""Sketches of pictures and pages, by another decoder than the one that made a copy."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from PIL.ExifTags import Base as Tag

from amcp.policy.model import CommandError
from amcp.script import Limits, run_command
from clientscripts.media import camera_raw, vips
from clientscripts.media.decoding import decoding
from clientscripts.media.image_files import TURNS, opened, picture_numbers, read_header
from clientscripts.media.kinds import Kind
from clientscripts.media.likeness import GRID, Sketch
from clientscripts.media.pillow_viewing import as_shown
from clientscripts.media.tiff_directories import Directory, excerpt, full_pictures, read_directories

# Of a larger TIFF only these rows of the grid are decoded. They are the same when it is turned over.
_SAMPLED_ROWS = (3, 12)
_SMALL = 4_000_000
_FFMPEG_CODECS = {
    "JPEG2000": "jpeg2000",
    "BMP": "bmp",
    "TGA": "targa",
    "PSD": "psd",
    "GIF": "gif",
    "PNG": "png",
}
_FFMPEG_CODECS |= {"TIFF": "tiff"}
_SIDE = 16 * GRID


def sketches(
    path: Path, kind: Kind, pages: Sequence[int], limits: Limits, avoid: str = ""
) -> dict[int, Sketch]:
    """By page, for those that a decoder can render which the event detail `avoid` does not name."""
    found: dict[int, Sketch] = {}
    for program, sketch in (
        ("PDFium", _by_pdfium),
        ("Pillow", _by_pillow),
        ("FFmpeg", _by_ffmpeg),
        ("libvips", _by_libvips),
    ):
        if (wanted := [page for page in pages if page not in found]) and f'program="{program}"' not in avoid:
            with suppress(CommandError), decoding():
                found.update(sketch(path, kind, wanted, limits))
    return found


def sketch_of_postscript(path: Path) -> dict[int, Sketch]:
    """Of its first page. Only Ghostscript reads it, but it draws with another device than writes PDF."""
    with TemporaryDirectory() as folder, suppress(CommandError), decoding():
        options = [
            "-dSAFER",
            "-dEPSCrop",
            "-dLastPage=1",
            "-dTextAlphaBits=4",
            "-dGraphicsAlphaBits=4",
            "-r144",
        ]
        run_command(["gs", "-sDEVICE=png16m", *options, "-o", "page.png", "-f", path], cwd=Path(folder))
        with opened(Path(folder, "page.png")) as page:
            return {0: Sketch.of(page)}
    return {}


def _by_pdfium(path: Path, kind: Kind, pages: list[int], limits: Limits) -> Iterator[tuple[int, Sketch]]:
    if kind is Kind.PDF:
        from clientscripts.media.pdfium import render

        yield from zip(pages, map(Sketch.of, render(path, pages, 2 * _SIDE)), strict=True)


def _by_pillow(path: Path, kind: Kind, pages: list[int], limits: Limits) -> Iterator[tuple[int, Sketch]]:
    if kind is Kind.RAW and (preview := camera_raw.preview(path)):
        yield 0, Sketch.of(preview)
    elif kind is Kind.TIFF:
        directories = full_pictures(read_directories(path))
        for page in pages:
            vips.check_size(*directories[page].size, limits)
            with suppress(CommandError), decoding():
                yield page, _of_tiff(path, directories[page])
    elif kind is Kind.PICTURE:
        with opened(path) as image:
            vips.check_size(*image.size, limits)
            header, numbers, short_side = read_header(image, path), picture_numbers(image), min(image.size)
            if image.format == "JPEG2000" and header.bits > 8 and len(image.getbands()) > 1:
                return  # Pillow rounds the brightest samples to black
            for page in pages:
                if numbers[page]:
                    image.seek(numbers[page])
                if len(numbers) == 1:
                    image.draft(None, (_SIDE, _SIDE))
                yield (
                    page,
                    Sketch.of(as_shown(image, header.profile, min(image.size) // _SIDE or 1), short_side),
                )


def _of_tiff(path: Path, directory: Directory) -> Sketch:
    is_small, height = directory.pixels <= _SMALL or min(directory.size) < _SIDE, directory.size[1]
    if directory.has_planes and (directory.bits > 8 or directory.extra_samples):
        raise CommandError("Pillow misreads deep or extra samples in separate planes")
    # Measurements are shown from the lowest to the highest, which a part of them does not tell.
    is_measured = directory.bits > 16 or directory.number(Tag.SampleFormat, 1) != 1
    if is_measured and (not is_small or directory.tags.prefix == b"MM" or directory.bits == 8):
        raise CommandError("Pillow cannot show these numbers")
    cells, profile = Image.new("RGBA", (GRID, GRID)), directory.tags.get(Tag.InterColorProfile, b"")
    for first, rows in [(0, GRID)] if is_small else [(row, 1) for row in _SAMPLED_ROWS]:
        top, bottom = height * first // GRID, height * (first + rows) // GRID
        file, start = excerpt(path, directory, top, bottom)
        with Image.open(file, formats=["TIFF"]) as image:
            shrink = min(directory.size) // (2 * _SIDE) or 1
            shown = as_shown(image, profile, shrink)
        box = (0, (top - start) / shrink, shown.width, min(shown.height, (bottom - start) / shrink))
        cells.paste(shown.resize((GRID, rows), Image.Resampling.BOX, box).convert("RGBA"), (0, first))
    turn = TURNS.get(directory.number(Tag.Orientation, 1))
    return Sketch(cells if turn is None else cells.transpose(turn), min(directory.size))


def _by_ffmpeg(path: Path, kind: Kind, pages: list[int], limits: Limits) -> Iterator[tuple[int, Sketch]]:
    if 0 not in pages or kind not in (Kind.PICTURE, Kind.TIFF, Kind.HEIF):
        return
    from clientscripts.media import streams

    if kind is Kind.HEIF:
        from clientscripts.media.heif_tiles import render

        yield 0, Sketch.of(render(path, limits))
        return
    with opened(path) as image:
        vips.check_size(*image.size, limits)
        is_turned = image.getexif().get(Tag.Orientation, 1) != 1
        if image.format not in _FFMPEG_CODECS or image.mode in ("CMYK", "LAB", "I", "F") or is_turned:
            return
        if kind is Kind.TIFF:
            first = full_pictures(read_directories(path))[0]
            if first.extra_samples:
                return
            if (
                (first.page, first.sub) != (0, -1)
                or Tag.TileOffsets in first.tags
                or first.pixels > 16 * _SMALL
            ):
                return
        profile, mode = read_header(image, path).profile, "RGBA" if image.has_transparency_data else "RGBX"
        codec, size = _FFMPEG_CODECS[image.format], image.size
    options = {"lowres": "2"} if codec == "jpeg2000" and min(size) > 4 * _SIDE else {}
    frame = streams.decode_picture(path, codec, **options).reformat(format="rgba")
    picture = Image.frombytes("RGBA", (frame.width, frame.height), streams.plane_bytes(frame, 0))
    shown = as_shown(
        picture if mode == "RGBA" else picture.convert("RGB"), profile, min(picture.size) // _SIDE or 1
    )
    yield 0, Sketch.of(shown, min(size))


def _by_libvips(path: Path, kind: Kind, pages: list[int], limits: Limits) -> Iterator[tuple[int, Sketch]]:
    from clientscripts.media.viewing import views

    if kind is Kind.PICTURE:
        with opened(path) as picture:
            if not vips.can_load(picture.format):
                return
    elif kind not in (Kind.TIFF, Kind.SVG):
        return
    for page, view in zip(range(max(pages) + 1), views(path, kind, limits, _SIDE), strict=False):
        if page in pages and view.decoder == vips.LIBVIPS:
            short_side = min(view.image.width, view.image.height)
            image = view.image.shrink(*[short_side // _SIDE or 1] * 2).cast("uchar")
            mode, size = "L" if image.bands == 1 else "RGB", (image.width, image.height)
            yield page, Sketch.of(Image.frombytes(mode, size, bytes(image.write_to_memory())), short_side)
