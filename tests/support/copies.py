"""Originals whose look and sound are known beforehand, for the tests of copies."""

import io
import math
from array import array
from fractions import Fraction

import av
import numpy
import tifffile
from PIL import Image

from clientscripts.media.copy_checks import compare

COLOURS = ((200, 40, 40), (40, 180, 60), (50, 60, 210), (250, 250, 250))
GREYS = (30, 100, 190, 255)
"""Of the four quarters of a scene, in reading order."""


def scene(size=(96, 64), grey=False):
    image = Image.new("L" if grey else "RGB", (2, 2))
    image.putdata(GREYS if grey else COLOURS)
    return image.resize(size, Image.Resampling.NEAREST)


def quarters(image):
    """The twelve numbers of the colours in the middle of its quarters."""
    image = image.convert("RGB")
    places = [(image.width * x // 4, image.height * y // 4) for y in (1, 3) for x in (1, 3)]
    return [value for place in places for value in image.getpixel(place)]


def made(convert, request, target):
    """Run a converter and the checks. Returns the copy's path and what they found."""
    detail = convert(request, target)
    (copy,) = target.parent.glob(f"{target.stem}*")
    return copy, compare(request, [copy], detail)


def labels(comparison):
    return [property.label for property in comparison.left_out]


def tiff(samples, **options):
    tifffile.imwrite(buffer := io.BytesIO(), samples, metadata=None, **options)
    return buffer.getvalue()


def digital_negative(version=(1, 4, 0, 0), size=(192, 128)):
    """As cameras write it: a preview first, and the sensor's mosaic in a SubIFD."""
    light = (numpy.asarray(scene(size)) / 255) ** 2.2 * 60000
    mosaic = light[:, :, 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = light[::2, ::2, 0], light[1::2, 1::2, 2]
    from_xyz = (3241, -1537, -499, -969, 1876, 42, 56, -204, 1057)
    first = [
        (50706, "B", 4, version),
        (50708, "s", 0, "Test"),
        (50721, "2i", 9, [part for number in from_xyz for part in (number, 1000)]),
        (50728, "2I", 3, [1] * 6),
        (315, "s", 0, "Studio 4"),
    ]
    with tifffile.TiffWriter(buffer := io.BytesIO()) as writer:
        preview = numpy.asarray(scene((48, 32)))
        writer.write(preview, subfiletype=1, subifds=1, extratags=first, metadata=None)
        pattern = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
        writer.write(mosaic.astype("uint16"), photometric=32803, extratags=pattern, metadata=None)
    return buffer.getvalue()


def tone(pitch, samples, rate):
    return [int(9000 * math.sin(2 * math.pi * pitch * number / rate)) for number in range(samples)]


def recording(format, tracks=(), picture=None, *, seconds=0.6, rate=48000, languages=(), subtitles=False):
    """Each track is a pitch for each of its channels, 0 for silence. `picture` has the video's properties."""
    buffer, frames = io.BytesIO(), []
    with av.open(buffer, "w", format) as writer:
        if picture:
            stream = _add_video(writer, **picture)
            frames += [(stream, _frame(number, stream, picture)) for number in range(round(seconds * 25))]
        for number, pitches in enumerate(tracks):
            layout = {1: "mono", 2: "stereo"}.get(len(pitches), f"{len(pitches)} channels")
            stream = writer.add_stream("pcm_s16le", rate=rate, layout=layout)
            stream.metadata.update({"language": languages[number]} if languages else {})
            channels = [tone(pitch, round(seconds * rate), rate) for pitch in pitches]
            frame = av.AudioFrame("s16", layout, len(channels[0]), align=1)
            frame.planes[0].update(array("h", [s for each in zip(*channels, strict=True) for s in each]))
            frame.sample_rate, frame.pts = rate, 0
            frames.append((stream, frame))
        encoders = list(writer.streams)
        if subtitles:
            with av.open(io.BytesIO(b"1\n00:00:00,000 --> 00:00:00,400\nAhoy\n"), format="srt") as text:
                packet = next(text.demux())
                packet.stream = writer.add_stream_from_template(text.streams[0])
                writer.mux(packet)
        for stream, frame in [*frames, *((stream, None) for stream in encoders)]:
            writer.mux(stream.encode(frame))
    return buffer.getvalue()


def _add_video(writer, codec, pixels, matrix=2, range=1, shape=1, interlaced=False, rotation=0):
    stream = writer.add_stream(codec, rate=25, width=96, height=64, pix_fmt=pixels, bit_rate=4_000_000)
    context = stream.codec_context
    context.sample_aspect_ratio = Fraction(shape)
    if pixels.startswith("yuv"):
        context.colorspace, context.color_range = matrix, range
        context.color_primaries = context.color_trc = 2 if matrix == 2 else 1
    if interlaced:
        context.field_order = 2
    if rotation:
        stream.set_display_rotation(rotation)
    return stream


def _frame(number, stream, picture):
    image = scene()
    if picture.get("interlaced"):  # a bar that moves between the two fields
        for row in range(image.height):
            image.paste("black", (left := 40 + 8 * (row % 2), row, left + 8, row + 1))
    frame = av.VideoFrame.from_image(image)
    if stream.pix_fmt.startswith("yuv"):
        matrix = "ITU709" if picture.get("matrix") == 1 else "ITU601"
        frame = frame.reformat(
            format=stream.pix_fmt, dst_colorspace=matrix, dst_color_range=picture.get("range", 1)
        )
        frame.colorspace = picture.get("matrix", 2)
    frame.pts, frame.time_base = number, Fraction(1, 25)
    return frame


def pitches_in(path, among):
    """For each sound track, those of some pitches that are heard in it."""
    found = []
    with av.open(path) as container:
        count = len(container.streams.audio)
    for number in range(count):
        with av.open(path) as container:
            slow = av.AudioResampler("flt", rate=8000)
            parts = [part for frame in container.decode(audio=number) for part in slow.resample(frame)]
        samples = numpy.concatenate([part.to_ndarray()[0] for part in parts])
        channels = samples.reshape(-1, len(parts[0].layout.channels))[800:4000].T
        turns = -2j * math.pi * numpy.arange(channels.shape[1]) / 8000
        found.append({p for p in among if abs((channels * numpy.exp(turns * p)).mean(axis=1)).max() > 0.01})
    return found
