"""Goes through the properties that pictures have, in seeded combinations, for each converter."""

import io
import random
import struct

import numpy
import pikepdf
import pytest
import tifffile
from PIL import Image, ImageOps

from amcp.policy.model import CommandError
from amcp.script import Limits
from clientscripts.media import access_pictures, images, pdfium, vips
from clientscripts.media.copy_checks import compare, compare_thumbnail
from clientscripts.media.inventories import inventory_of
from clientscripts.media.inventory import Property, Weight
from clientscripts.media.kinds import Kind, kind_of
from clientscripts.media.streams import decode_still
from tests.support import ROOT
from tests.support.copies import digital_negative, labels, made, quarters, scene, tiff
from tests.support.preservation_media import encoded, raw_tiff, srgb_profile

# How samples must be stored for each orientation to show them upright.
STORED = {
    1: lambda a: a,
    2: lambda a: a[:, ::-1],
    3: lambda a: a[::-1, ::-1],
    6: lambda a: numpy.rot90(a),
    8: lambda a: numpy.rot90(a, -1),
}


def check_access_copies(request, target, expected, proportions=1.5, tolerance=10):
    copy, found = made(access_pictures.to_viewable, request, target)
    with Image.open(copy) as image:
        assert quarters(image) == pytest.approx(quarters(expected), abs=tolerance)
        assert image.width / image.height == pytest.approx(proportions, rel=0.02)
    assert (found.faults, found.lost(Weight.CONTENT)) == (
        [],
        ["extra channels"] * ("extra channels" in labels(found)),
    )
    detail = access_pictures.to_thumbnail(request, target)
    with Image.open(target) as image:
        assert quarters(image) == pytest.approx(quarters(expected), abs=tolerance)
        assert max(image.size) <= 100
    assert compare_thumbnail(request, target, detail).faults == []
    return found


@pytest.mark.parametrize("seed", range(60))
def test_any_tiff(given, target, seed):
    choose = random.Random(seed).choice
    colours, bits = choose(["minisblack", "miniswhite", "rgb", "separated"]), choose([8, 16])
    orientation, wide, extra = choose([1, 1, *STORED]), choose([1, 1, 2]), choose([None, None, 0, 2])
    expected = scene(grey=colours.startswith("min"))
    stored = expected.resize((96 // wide, 64), Image.Resampling.NEAREST)
    stored = ImageOps.invert(stored) if colours == "miniswhite" else stored
    samples = numpy.atleast_3d(numpy.asarray(stored.convert("CMYK") if colours == "separated" else stored))
    if extra is not None:  # opaque if it is alpha, and otherwise not to be taken for that
        samples = numpy.dstack([samples, numpy.full(samples.shape[:2], 255 if extra else 0, "uint8")])
    upright = samples.astype(f"uint{bits}") * (257 if bits == 16 else 1)
    samples, resolution = STORED[orientation](upright), (300 // wide, 300)
    planes = choose(["contig", "contig", "separate"]) if samples.shape[2] > 1 else None
    options = {
        "photometric": colours,
        "planarconfig": planes,
        "extrasamples": None if extra is None else [extra],
        "byteorder": choose("<>"),
        "bigtiff": choose([False, False, True]),
        "compression": choose([None, "zlib"]),
        "resolution": resolution[::-1] if orientation > 4 else resolution,
        "extratags": [(274, "H", 1, orientation)],
        **choose([{"tile": (32, 32)}, {"rowsperstrip": 7}, {}]),
    }
    data = tiff(numpy.moveaxis(samples, 2, 0) if planes == "separate" else samples.squeeze(), **options)
    request = given("a.tif", data)
    assert images.validate(request).outcome == "pass", options
    _, found = made(images.to_tiff, request, target)
    assert (images.compare_pixels(request, target).outcome, labels(found), found.faults) == (
        "pass",
        [],
        [],
    ), options
    if colours == "miniswhite":
        upright[:, :, 0] = ~upright[:, :, 0]
    assert (tifffile.imread(target) == upright.squeeze()).all(), options
    found = check_access_copies(request, target, expected)
    assert "resolution" not in labels(found)
    assert ("extra channels" in labels(found), "bit depth" in labels(found)) == (extra == 0, bits == 16)


@pytest.mark.parametrize(
    ("format", "mode", "options"),
    [
        *((format, "RGB", {}) for format in ("BMP", "TGA", "PNG", "JPEG", "JPEG2000", "WEBP", "AVIF")),
        *((format, "P", {}) for format in ("BMP", "TIFF", "PNG", "GIF")),
        *((format, "RGBA", {}) for format in ("TGA", "PNG", "JPEG2000", "WEBP")),
        *((format, "I;16", {}) for format in ("PNG", "JPEG2000")),
        ("JPEG", "CMYK", {}),
        ("JPEG2000", "RGB", {"no_jp2": True}),
        ("TIFF", "LAB", {}),
        ("TIFF", "YCbCr", {"compression": "jpeg"}),
        ("TIFF", "RGB", {"compression": "tiff_lzw", "icc_profile": srgb_profile()}),
    ],
)
def test_other_formats(given, target, format, mode, options):
    expected = scene(grey=mode == "I;16")
    image = Image.fromarray(numpy.asarray(expected).astype("uint16") * 257) if mode == "I;16" else expected
    image = image.quantize() if mode == "P" else image.convert(mode)
    request = given(f"a.{format}".lower(), encoded(image, format, **options))
    assert ("likeness" in check_access_copies(request, target, expected).checked) == (mode != "LAB")
    if format != "AVIF":
        _, found = made(images.to_tiff, request, target)
        assert (images.compare_pixels(request, target).outcome, labels(found)) == ("pass", [])


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "AVIF"])
@pytest.mark.parametrize("orientation", [3, 6])
def test_a_turned_photograph_is_shown_upright(given, target, format, orientation):
    (exif := Image.Exif())[274] = orientation
    stored = Image.fromarray(STORED[orientation](numpy.asarray(scene())))
    check_access_copies(given("a", encoded(stored, format, exif=exif)), target, scene())


def test_twelve_bits(given, target):
    values = numpy.asarray(scene(grey=True)).astype("uint32").reshape(-1, 2) * 4095 // 255
    packed = b"".join(int(first << 12 | second).to_bytes(3) for first, second in values)
    request = given("a.tif", raw_tiff([packed], (96, 64), bits=12, channels=1, tags={262: [1]}))
    assert "likeness" in check_access_copies(request, target, scene(grey=True)).checked


def test_heic_is_read_by_two_decoders(given, target):
    request = given("a.heic", (ROOT / "tests/fixtures/scene.heic").read_bytes())
    assert "likeness" in check_access_copies(request, target, scene()).checked


@pytest.mark.parametrize("options", [{"tile": (256, 256)}, {"rowsperstrip": 3, "compression": "zlib"}, {}])
def test_a_large_scan_is_decoded_once_and_sampled_by_the_second_decoder(given, target, monkeypatch, options):
    request = given("a.tif", tiff(numpy.asarray(scene((2700, 1800), grey=True)), **options))
    loaded, load = [], vips.load_tiff
    monkeypatch.setattr(vips, "load_tiff", lambda path, *a, **k: loaded.append(path) or load(path, *a, **k))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 500_000)  # Pillow refuses twice as many
    _, found = made(images.to_tiff, request, target)
    assert images.compare_pixels(request, target).outcome == "pass"
    assert (loaded, found.checked, found.faults) == ([request.path, target], ["inventory", "likeness"], [])
    target.write_bytes(tiff(numpy.asarray(ImageOps.mirror(scene((2700, 1800), grey=True)))))
    assert labels(compare(request, [target], "")) == ["appearance"]


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate", "jpeg"])
def test_damage_inside_compressed_data_is_not_copied_as_black(given, target, compression):
    data = bytearray(encoded(Image.effect_noise((300, 300), 60), "TIFF", compression=compression))
    data[8:3000] = bytes(2992)
    request = given("a.tif", bytes(data))
    assert images.validate(request).outcome == "fail"
    with pytest.raises(CommandError, match="cannot be decoded"):
        images.to_tiff(request, target)


def test_pages_become_a_pdf_and_an_animation_stays_one(given, target):
    pages = [scene(), ImageOps.mirror(scene((64, 96), grey=True)), ImageOps.flip(scene())]
    request = given("a.tif", encoded(pages[0], "TIFF", save_all=True, append_images=pages[1:], artist="Ann"))
    copy, found = made(access_pictures.to_viewable, request, target)
    assert (copy.suffix, labels(found), found.checked) == (".pdf", [], ["inventory", "likeness"])
    for page, shown in zip(pages, pdfium.render(copy, range(3), 96), strict=True):
        assert (quarters(shown), shown.size) == (pytest.approx(quarters(page), abs=10), page.size)
    with pikepdf.open(copy) as document:
        assert document.open_metadata()["dc:creator"] == ["Ann"]
    copy.unlink()
    for format in ("GIF", "PNG", "WEBP"):
        data = encoded(pages[0], format, save_all=True, append_images=pages[2:])
        access_pictures.to_viewable(given("film", data), target)
        assert target.with_suffix(f".{format.lower()}").read_bytes() == data


def test_the_picture_behind_a_preview_is_the_one_that_is_copied(given, target):
    with tifffile.TiffWriter(buffer := io.BytesIO()) as writer:
        writer.write(numpy.asarray(scene((12, 8))), subfiletype=1, subifds=1, metadata=None)
        writer.write(numpy.asarray(scene()))
    request = given("a.tif", buffer.getvalue())
    _, found = made(images.to_tiff, request, target)
    assert (tifffile.imread(target).shape, labels(found)) == (
        (64, 96, 3),
        ["previews and auxiliary pictures"],
    )
    assert "<width>96</width>" in images.characterize(request)
    target.write_bytes(encoded(scene((12, 8)), "TIFF"))
    assert "size" in images.compare_pixels(request, target).note
    assert "size in pixels" in labels(compare(request, [target], ""))


def test_camera_raw_is_developed_whatever_it_is_called(given, target):
    request = given("a.tif", digital_negative())
    _, found = made(images.to_tiff, request, target)
    assert (tifffile.imread(target).shape, tifffile.imread(target).dtype) == ((128, 192, 3), "uint16")
    assert (found.lost(Weight.FORM), "creator" in labels(found), found.faults) == (["sensor data"], False, [])
    assert "likeness" in check_access_copies(request, target, scene(), tolerance=25).checked
    target.write_bytes(encoded(ImageOps.invert(scene((192, 128))), "TIFF"))
    assert compare(request, [target], "").faults


def test_descriptions_and_georeferencing_are_kept_or_named(given, target):
    xmp = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><dc:title xmlns:dc="http://purl.org/dc/elements/1.1/">港</dc:title>'
        "</x:xmpmeta>"
    ).encode()
    tags = [
        (315, "s", 0, "Zoë <&>".encode()),
        (33432, "s", 0, "Harbour Museum"),
        (700, "B", len(xmp), xmp),
        (33723, "I", 3, struct.unpack("<3I", b"\x1c\2\x19\0\7pierage")),
        (33550, "d", 3, (0.1, 0.1, 0)),
        (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 2)),
    ]
    request = given("a.tif", tiff(numpy.asarray(scene()), extratags=tags))
    assert labels(made(images.to_tiff, request, target)[1]) == []
    with tifffile.TiffFile(target) as copy:
        kept = copy.pages[0].tags
        assert (kept[315].value, kept[33550].value, kept[34735].dtype) == ("Zoë <&>", (0.1, 0.1, 0), 3)
    assert labels(made(access_pictures.to_viewable, request, target)[1]) == ["georeferencing"]
    assert inventory_of(target, Kind.PICTURE).texts(Property.TITLE) == ("港",)
    target.write_bytes(encoded(scene(), "TIFF"))
    assert labels(compare(request, [target], "")) == [
        "title",
        "creator",
        "rights",
        "keywords",
        "georeferencing",
    ]


def test_the_place_where_a_photograph_was_taken_is_kept(given, target):
    exif = Image.Exif()
    exif[315], exif[0x8825], exif[0x8769] = "Ann", {1: "N", 2: (51.0, 30.0, 0.0)}, {33434: 0.5}
    _, found = made(images.to_tiff, given("a.jpg", encoded(scene(), "JPEG", exif=exif)), target)
    with Image.open(target) as copy:
        assert (copy.getexif().get_ifd(0x8825)[2], labels(found)) == ((51, 30, 0), ["camera settings"])


def test_photoshop_layers_are_named(given, target):
    layer = struct.pack(">4iH", 0, 0, 4, 4, 0) + b"8BIMnorm\xff\0\2\0" + bytes(4)
    layers = struct.pack(">IIh", len(layer) + 6, len(layer) + 2, 1) + layer
    header = b"8BPS" + struct.pack(">H6xHIIHH", 1, 3, 64, 96, 8, 3) + bytes(8)
    request = given(
        "a.psd", header + layers + bytes(2) + b"".join(band.tobytes() for band in scene().split())
    )
    assert labels(made(images.to_tiff, request, target)[1]) == ["layers", "hidden layers"]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (Image.new("RGB", (96, 64)), "blank"),
        (scene().point(lambda value: value * 0.8), "darker"),
        (ImageOps.flip(scene()), "other colours or shapes"),
        (scene().convert("L"), "other colours or shapes"),
    ],
)
def test_a_copy_that_looks_wrong_is_found(given, target, wrong, words):
    target.write_bytes(encoded(wrong, "JPEG"))
    (fault,) = compare(given("a.bmp", encoded(scene(), "BMP")), [target], "").faults
    assert words in fault


def test_a_copy_with_too_few_pages_or_other_proportions_is_found(given, target):
    request = given("a.tif", encoded(scene(), "TIFF", save_all=True, append_images=[scene()], dpi=(200, 100)))
    target.write_bytes(encoded(scene(), "JPEG"))
    assert compare(request, [target], "").lost(Weight.CONTENT) == ["pages or frames", "proportions"]


def pict(image, bands=1, more=b""):
    """A PICT of version 2 with direct pixels, each row packed as literal runs."""
    width, height = image.size
    data = bytes(512) + struct.pack(">5H", 0, 0, 0, height, width) + b"\0\x11\2\xff\x0c\0\xff\xfe" + bytes(22)
    data += struct.pack(">6H", 1, 10, 0, 0, height, width)
    for top in range(0, height, height // bands):
        box = struct.pack(">4H", top, 0, top + height // bands, width)
        data += b"\0\x9a\0\0\0\xff" + struct.pack(">H", 0x8000 | 4 * width) + box
        data += struct.pack(">HHIIIHHHH12x", 0, 4, 0, 72 << 16, 72 << 16, 16, 32, 3, 8) + box * 2 + bytes(2)
        for row in range(top, top + height // bands):
            planes = image.crop((0, row, width, row + 1)).split()
            packed = b"".join(bytes([width - 1]) + plane.tobytes() for plane in planes)
            data += struct.pack(">H", len(packed)) + packed
        data += bytes(len(data) % 2)
    return data + more + b"\0\xff"


@pytest.mark.parametrize("bands", [1, 4])
def test_pict_is_copied_whole(given, target, bands):
    request = given("a.pct", pict(scene(), bands))
    assert labels(made(images.to_tiff, request, target)[1]) == []
    assert (tifffile.imread(target) == numpy.asarray(scene())).all()
    check_access_copies(request, target, scene())


def test_pict_with_drawing_that_the_decoder_would_pass_over_gets_no_copy(given, target):
    data = pict(scene(), more=b"\0\x31" + struct.pack(">4H", 0, 0, 9, 9))
    assert decode_still(data, "qdraw").width == 96
    with pytest.raises(CommandError, match="drawing"):
        images.to_tiff(given("a.pct", data), target)


def svg(content):
    namespaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f'<?xml version="1.0"?>\n<svg {namespaces} width="30" height="20">{content}</svg>'.encode()


def test_svg_is_rendered_without_reading_the_files_that_it_names(given, target):
    other = given("other.png", encoded(Image.new("RGB", (9, 9), "red"), "PNG")).path
    links = "".join(
        f'<image width="30" height="20" xlink:href="{to}"/>' for to in (other.name, other.as_uri())
    )
    request = given("a.svg", svg(f'<title>Quay</title><rect width="15" height="10" fill="blue"/>{links}'))
    _, found = made(images.render_tiff, request, target)
    with Image.open(target) as copy:
        assert (copy.size, copy.getpixel((9, 9)), copy.getpixel((2000, 1500))[3]) == (
            (3000, 2000),
            (0, 0, 255, 255),
            0,
        )
    assert labels(found) == ["vector outlines", "linked files"]


def test_svg_of_which_nothing_is_drawn_gets_no_blank_copy(given, target):
    with pytest.raises(CommandError, match="draws nothing"):
        images.render_tiff(given("a.svg", svg('<path d="nonsense"/>')), target)


@pytest.mark.parametrize(
    "content",
    [digital_negative(), pict(scene()), svg("<rect/>"), encoded(scene(), "TIFF")],
    ids=lambda data: str(len(data)),
)
def test_the_pixel_limit_holds_for_each_decoder(given, target, content):
    request = given("a", content, limits=Limits(image_pixels=1000))
    assert kind_of(request.path) is not Kind.OTHER
    with pytest.raises(CommandError, match=r"limits\.image_pixels"):
        access_pictures.to_viewable(request, target)
