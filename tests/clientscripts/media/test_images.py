import io
import struct
import zlib

import av
import pytest
from PIL import Image

from amcp.policy.model import CommandError
from amcp.script import Limits
from clientscripts.media import access_pictures, images
from tests.support.preservation_media import (
    deep_png,
    encoded,
    noise,
    picture,
    raw_tiff,
    srgb_profile,
    swapped,
)

SIZE = (7, 5)


def preserved(request, target):
    images.to_tiff(request, target)
    assert images.compare_pixels(request, target).outcome == "pass"
    return Image.open(io.BytesIO(target.read_bytes()))


@pytest.mark.parametrize(
    ("format", "mode"),
    [
        *(("TIFF", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "LAB", "I;16", "I", "F")),
        *(("BMP", mode) for mode in ("1", "L", "P", "RGB")),
        *(("PNG", mode) for mode in ("1", "LA", "RGBA", "I;16")),
        *(("JPEG2000", mode) for mode in ("L", "RGB", "RGBA", "I;16")),
        ("TGA", "RGBA"),
    ],
)
def test_tiff_copy_has_the_same_pixels(given, target, format, mode):
    original = picture(mode)
    copy = preserved(given("a", encoded(original, format)), target)
    assert (copy.mode, copy.size, copy.tobytes()) == (mode, original.size, original.tobytes())
    assert copy.getpalette() == original.getpalette()
    assert copy.info["compression"] == "raw"


def test_every_page_is_kept_with_its_own_mode_and_size(given, target):
    pages = [picture("1", (33, 9)), picture("RGB", (400, 700)), picture("L", (3, 3))]
    data = encoded(pages[0], "TIFF", save_all=True, append_images=pages[1:], compression="tiff_lzw")
    copy = preserved(given("a.tif", data), target)
    assert copy.n_frames == 3
    for number, page in enumerate(pages):
        copy.seek(number)
        assert (copy.mode, copy.tobytes()) == (page.mode, page.tobytes())


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("channels", "tags"), [(3, {}), (4, {338: [2]}), (4, {338: [1]}), (4, {262: [5]})])
def test_16_bit_colour_keeps_its_low_bytes_on_every_page(given, target, order, channels, tags):
    pages = [noise(7 * 5 * channels * 2, seed) for seed in (1, 2)]
    request = given("a.tif", raw_tiff(pages, SIZE, channels=channels, order=order, tags=tags))
    assert preserved(request, target).tag_v2[258] == (16,) * channels
    for page in pages:
        assert (page if order == "<" else swapped(page)) in target.read_bytes()


@pytest.mark.parametrize("order", "<>")
def test_16_bit_colour_that_is_compressed(given, target, order):
    samples = noise(210)
    preserved(given("a.tif", raw_tiff([zlib.compress(samples)], SIZE, order=order, tags={259: [8]})), target)
    assert (samples if order == "<" else swapped(samples)) in target.read_bytes()


def test_16_bit_grey_with_its_high_byte_first(given, target):
    samples = noise(70)
    preserved(given("a.tif", raw_tiff([samples], SIZE, channels=1, order=">", tags={262: [1]})), target)
    assert swapped(samples) in target.read_bytes()


def test_16_bit_png(given, target):
    samples = noise(7 * 5 * 6)
    preserved(given("a.png", deep_png(samples, SIZE, 3)), target)
    assert swapped(samples) in target.read_bytes()


def test_16_bit_jpeg_2000(given, target):
    frame = av.VideoFrame(32, 32, "rgb48le")
    frame.planes[0].update(samples := bytes(range(192)) * 32)
    encoder = av.CodecContext.create("jpeg2000", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = 32, 32, "rgb48le", 1
    encoder.options = {"pred": "dwt53"}
    data = b"".join(map(bytes, [*encoder.encode(frame), *encoder.encode(None)]))
    assert preserved(given("a.jp2", data), target).tag_v2[258] == (16, 16, 16)
    assert samples in target.read_bytes()


def test_16_bit_grey_with_alpha(given, target):
    images.to_tiff(given("a.png", deep_png(samples := noise(140), SIZE, 2)), target)
    assert swapped(samples) in target.read_bytes()


def test_signed_numbers_that_are_compressed_with_their_high_byte_first(given, target):
    tags, samples = {259: [8], 262: [1], 339: [2]}, noise(70)
    preserved(
        given("a.tif", raw_tiff([zlib.compress(samples)], SIZE, channels=1, order=">", tags=tags)), target
    )
    assert swapped(samples) in target.read_bytes()


def test_premultiplied_alpha_is_not_divided_out(given, target):
    samples = noise(7 * 5 * 4)
    copy = preserved(given("a.tif", raw_tiff([samples], SIZE, bits=8, channels=4, tags={338: [1]})), target)
    assert copy.tag_v2[338] == (1,)
    assert samples in target.read_bytes()


@pytest.mark.parametrize(
    "data",
    [
        raw_tiff([noise(35)], SIZE, bits=8, channels=1, tags={262: [3], 320: list(range(1000, 1768))}),
        raw_tiff([noise(55)], SIZE, bits=12, channels=1, tags={262: [1]}),
    ],
    ids=["16-bit palette", "12 bits"],
)
def test_what_cannot_be_read_in_full_is_refused(given, target, data):
    with pytest.raises(CommandError, match="without loss"):
        images.to_tiff(given("a", data), target)


@pytest.mark.parametrize("format", ["TIFF", "PNG", "JPEG"])
def test_profile_and_resolution_carry_over(given, target, format):
    profile = srgb_profile()
    copy = preserved(given("a", encoded(picture(), format, icc_profile=profile, dpi=(300, 150))), target)
    assert copy.info["icc_profile"] == profile
    assert [round(float(dpi)) for dpi in copy.info["dpi"]] == [300, 150]


def test_profile_of_jpeg_2000_carries_over(given, target):
    data, profile = encoded(picture(), "JPEG2000"), srgb_profile()
    header, colour = data.index(b"jp2h") - 4, data.index(b"colr") - 4
    box = struct.pack(">I", 11 + len(profile)) + b"colr\2\0\0" + profile
    length = int.from_bytes(data[header : header + 4]) - 15 + len(box)
    data = data[:header] + struct.pack(">I", length) + data[header + 4 : colour] + box + data[colour + 15 :]
    assert preserved(given("a.jp2", data), target).info["icc_profile"] == profile


def test_profile_of_a_bitmap_carries_over(given, target):
    data, profile = encoded(picture(), "BMP"), srgb_profile()
    pixels = data[54:]
    header = bytearray(data[:54] + bytes(84))
    struct.pack_into("<II", header, 10, 138, 124)
    header[70:74] = b"DEBM"
    struct.pack_into("<II", header, 126, 124 + len(pixels), len(profile))
    assert preserved(given("a.bmp", header + pixels + profile), target).info["icc_profile"] == profile


def photoshop(channels):
    resolution = b"8BIM" + struct.pack(">HHI", 1005, 0, 16) + struct.pack(">IHH", 400 << 16, 1, 1) * 2
    header = b"8BPS" + struct.pack(">H6xHIIHH", 1, channels, SIZE[1], SIZE[0], 8, 3)
    return header + struct.pack(">II", 0, len(resolution)) + resolution + bytes(6) + noise(35 * channels)


def test_photoshop_gives_its_merged_picture_unless_it_has_more_channels(given, target):
    copy = preserved(given("a.psd", photoshop(3)), target)
    assert (b"".join(band.tobytes() for band in copy.split()), copy.info["dpi"]) == (noise(105), (400, 400))
    with pytest.raises(CommandError, match="extra channels"):
        images.to_tiff(given("b.psd", photoshop(5)), target)


def test_transparent_colour_becomes_alpha(given, target):
    original = picture("P")
    copy = preserved(given("a.png", encoded(original, "PNG", transparency=original.getpixel((0, 0)))), target)
    assert (copy.mode, copy.getpixel((0, 0))[3]) == ("RGBA", 0)


@pytest.mark.parametrize("format", ["TIFF", "PNG"])
def test_turned_image_stays_upright(given, target, format):
    exif = Image.Exif()
    exif[274] = 6
    copy = preserved(given("a", encoded(picture(), format, exif=exif, dpi=(300, 150))), target)
    assert copy.tobytes() == picture().transpose(Image.Transpose.ROTATE_270).tobytes()
    assert round(float(copy.info["dpi"][0])) == 150


def altered():
    image = picture("RGBA")
    image.putpixel((36, 22), (*image.getpixel((36, 22))[:3], 7))
    return image


@pytest.mark.parametrize(
    ("image", "options", "difference"),
    [
        (altered(), {}, "pixels"),
        (picture("RGBA").convert("RGB"), {}, "pixels"),
        (picture("RGBA").resize((5, 5)), {}, "size"),
        (picture("RGBA"), {"dpi": (72, 72)}, "resolution"),
        (picture("RGBA"), {"icc_profile": None}, "colour profile"),
        (picture("RGBA"), {"save_all": True, "append_images": [picture()]}, "number of pages"),
    ],
)
def test_proof_finds_each_kind_of_difference(given, target, image, options, difference):
    kept = {"dpi": (300, 300), "icc_profile": srgb_profile()}
    request = given("a.tif", encoded(picture("RGBA"), "TIFF", **kept))
    target.write_bytes(encoded(image, "TIFF", **kept | options))
    verdict = images.compare_pixels(request, target)
    assert verdict.outcome == "fail"
    assert difference in verdict.note


def test_proof_sees_the_lowest_bit_of_16(given, target):
    samples = noise(210)
    target.write_bytes(raw_tiff([bytes([samples[0] ^ 1]) + samples[1:]], SIZE))
    assert images.compare_pixels(given("a.tif", raw_tiff([samples], SIZE)), target).outcome == "fail"


def test_proof_accepts_the_same_colours_stored_another_way(given, target):
    target.write_bytes(encoded(picture("P").convert("RGB"), "TIFF"))
    assert images.compare_pixels(given("a.gif", encoded(picture("P"), "GIF")), target).outcome == "pass"


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        (Image.new("RGBA", (300, 150), (0, 0, 0, 0)), (255, 255, 255)),
        (Image.new("I;16", (300, 150), 0x8000), (127, 127, 127)),
        (Image.new("CMYK", (300, 150), (255, 0, 0, 0)), (0, 255, 255)),
        (Image.new("1", (300, 150), 0), (0, 0, 0)),
        (Image.new("F", (300, 150), 0.5), (0, 0, 0)),
        (Image.new("LAB", (300, 150), (255, 128, 128)), (255, 255, 255)),
    ],
)
def test_jpeg_and_thumbnail_look_like_the_original(given, target, image, expected):
    request = given("a.tif", encoded(image, "TIFF"))
    for make, size in ((access_pictures.to_jpeg, (300, 150)), (access_pictures.to_thumbnail, (100, 50))):
        make(request, target)
        with Image.open(target) as copy:
            assert (copy.format, copy.size) == ("JPEG", size)
            assert copy.convert("RGB").getpixel((9, 9)) == pytest.approx(expected, abs=4)


@pytest.mark.parametrize("format", ["TIFF", "BMP", "PNG", "JPEG", "GIF", "JPEG2000"])
def test_validation_passes_a_whole_image_and_fails_a_cut_one(given, format):
    data = encoded(picture(size=(90, 90)), format)
    assert images.validate(given("whole", data)).outcome == "pass"
    assert images.validate(given("cut", data[: len(data) // 2])).outcome == "fail"


def test_validation_gives_no_verdict_on_what_pillow_does_not_read(given):
    ten_bits = raw_tiff([noise(135)], SIZE, bits=10)
    with pytest.raises(CommandError, match="Pillow does not read"):
        images.validate(given("a.tif", ten_bits))


def test_pixel_limit(given, target):
    request = given("a.bmp", encoded(picture(), "BMP"), limits=Limits(image_pixels=100))
    with pytest.raises(CommandError, match=r"limits\.image_pixels"):
        images.to_tiff(request, target)
