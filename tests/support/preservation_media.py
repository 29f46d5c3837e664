"""Images, sound, video and PDF for tests, all made here. The 16-bit files owe nothing to amcp's own code."""

import io
import random
import struct
import wave
import zipfile
import zlib
from fractions import Fraction

import av
import pikepdf
from PIL import Image, ImageCms, ImageDraw, ImageFont


def noise(length, seed=1):
    return random.Random(seed).randbytes(length)


def picture(mode="RGB", size=(37, 23), seed=1):
    image = Image.frombytes(mode, size, noise(len(Image.new(mode, size).tobytes()), seed))
    if mode == "P":
        image.putpalette(noise(768, seed))
    return image


def encoded(image, format, **options):
    image.save(buffer := io.BytesIO(), format, **options)
    return buffer.getvalue()


def srgb_profile():
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def printed_page(text):
    image = Image.new("L", (900, 160), 255)
    ImageDraw.Draw(image).text((30, 40), text, font=ImageFont.load_default(56), fill=0)
    return image


def deep_png(samples, size, channels):
    """`samples` are 16 bits each, high byte first."""

    def chunk(name, data):
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    row = size[0] * channels * 2
    rows = b"".join(b"\0" + samples[start : start + row] for start in range(0, len(samples), row))
    header = struct.pack(">IIBBBBB", *size, 16, {2: 4, 3: 2, 4: 6}[channels], 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + chunk(b"IDAT", zlib.compress(rows))
        + chunk(b"IEND", b"")
    )


def raw_tiff(pages, size, *, bits=16, channels=3, order="<", tags=None):
    """An uncompressed TIFF with these bytes as its pages. Every tag is written as SHORT values."""
    data = bytearray((b"II*\0" if order == "<" else b"MM\0*") + bytes(4))
    link = 4
    for page in pages:
        fields = {256: [size[0]], 257: [size[1]], 258: [bits] * channels, 259: [1], 262: [2]}
        fields |= {273: [len(data)], 277: [channels], 278: [size[1]], 279: [len(page)]} | (tags or {})
        data += page + bytes(len(page) % 2)
        entries = b""
        for tag, values in sorted(fields.items()):
            packed = struct.pack(f"{order}{len(values)}H", *values)
            if len(packed) > 4:
                data, packed = data + packed, struct.pack(f"{order}I", len(data))
            entries += struct.pack(f"{order}HHI", tag, 3, len(values)) + packed.ljust(4, b"\0")
        struct.pack_into(f"{order}I", data, link, len(data))
        data += struct.pack(f"{order}H", len(fields)) + entries + bytes(4)
        link = len(data) - 4
    return bytes(data)


def swapped(samples):
    return bytes(samples[index ^ 1] for index in range(len(samples)))


def wave_file(samples, *, width=2, channels=2, rate=44100):
    with wave.open(buffer := io.BytesIO(), "wb") as writer:
        writer.setparams((channels, width, rate, 0, "NONE", ""))
        writer.writeframes(samples)
    return buffer.getvalue()


def sound(format, codec, *, samples=None, width=2, rate=44100):
    """Stereo noise, converted from a WAVE file of these samples."""
    source = wave_file(samples or noise(rate // 2 * 2 * width), width=width, rate=rate)
    buffer = io.BytesIO()
    with av.open(io.BytesIO(source)) as reader, av.open(buffer, "w", format) as writer:
        stream = writer.add_stream(codec, rate=rate, layout="stereo", bit_rate=128_000)
        for frame in reader.decode(audio=0):
            writer.mux(stream.encode(frame))
        writer.mux(stream.encode(None))
    return buffer.getvalue()


def video(format="avi", codec="mpeg4", pixels="yuv420p", size=(64, 48), frames=10, rotation=0):
    buffer = io.BytesIO()
    with av.open(buffer, "w", format) as writer:
        stream = writer.add_stream(codec, rate=25, width=size[0], height=size[1], pix_fmt=pixels)
        if rotation:
            stream.set_display_rotation(rotation)
        track = writer.add_stream("pcm_s16le", rate=8000, layout="mono")
        for number in range(frames):
            frame = av.VideoFrame.from_image(picture(size=size, seed=number))
            frame.pts, frame.time_base = number, Fraction(1, 25)
            writer.mux(stream.encode(frame))
            block = av.AudioFrame("s16", "mono", 320)
            block.planes[0].update(noise(block.planes[0].buffer_size, number))
            block.sample_rate, block.pts = 8000, 320 * number
            writer.mux(track.encode(block))
        writer.mux(stream.encode(None))
        writer.mux(track.encode(None))
    return buffer.getvalue()


def pdf(pages=2, *, transparent=False, password=""):
    document = pikepdf.new()
    font = pikepdf.Dictionary(
        Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1, BaseFont=pikepdf.Name.Helvetica
    )
    for number in range(pages):
        page = document.add_blank_page()
        state = pikepdf.Dictionary(ca=0.5 if transparent else 1)
        page.Resources = pikepdf.Dictionary(Font={"/F": font}, ExtGState={"/S": state})
        page.Contents = document.make_stream(b"/S gs BT /F 24 Tf 72 700 Td (Tide table %d) Tj ET" % number)
    document.docinfo["/Title"] = "Tides <&> times"
    encryption = pikepdf.Encryption(user=password, owner=password) if password else None
    document.save(buffer := io.BytesIO(), encryption=encryption)
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name, (1998, 6, 1, 12, 0, 0)), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
