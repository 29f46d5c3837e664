"""The built-in commands that copy sound and video without loss, and the proof of that."""

import hashlib
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
from av.container import InputContainer, OutputContainer

from amcp.policy.model import CommandError, Request, Verdict
from clientscripts.media.encoding import Clock, Stream, add_picture, carry_descriptions, first_frame
from clientscripts.media.findings import proof
from clientscripts.media.matroska import set_pixel_shapes
from clientscripts.media.streams import (
    FFMPEG,
    decode,
    moving_pictures,
    opened,
    plane_bytes,
    sample_bytes,
    sounds,
)

Plan = Callable[[InputContainer, OutputContainer], dict[int, Stream]]
"""Adds the output's streams, and returns them by the index of the input stream that feeds each."""

_PCM = {"u8": "pcm_u8", "s16": "pcm_s16le", "s32": "pcm_s32le", "flt": "pcm_f32le", "dbl": "pcm_f64le"}
_FULL_RANGE = 2


def to_wave(request: Request, target: Path) -> str:
    def plan(source: InputContainer, output: OutputContainer) -> dict[int, Stream]:
        if len(source.streams.audio) > 1 or moving_pictures(source):
            raise CommandError("it has more than the one sound track that a WAVE file can hold")
        if not sounds(source):
            raise CommandError("it has no sound that FFmpeg can decode")
        return {sound.index: _add_pcm(output, request.path, sound) for sound in sounds(source)}

    return _transcode(request, target, "wav", {"rf64": "auto"}, plan)


def to_ffv1(request: Request, target: Path) -> str:
    shapes: list[Fraction] = []

    def plan(source: InputContainer, output: OutputContainer) -> dict[int, Stream]:
        if len(sounds(source)) < len(source.streams.audio):
            raise CommandError("it has a sound track that FFmpeg cannot decode")
        streams: dict[int, Stream] = {}
        for picture in moving_pictures(source):
            first = first_frame(request.path, picture, av.VideoFrame)
            stream = add_picture(output, "ffv1", picture, first, {"level": "3", "g": "1", "slicecrc": "1"})
            stream.pix_fmt = _ffv1_format(first.format)
            stream.codec_context.field_order = picture.codec_context.field_order
            if first.format.name.startswith("yuvj"):
                stream.codec_context.color_range = _FULL_RANGE
            streams[picture.index] = stream
            shapes.append(Fraction(picture.sample_aspect_ratio or 1))
        return streams | {sound.index: _add_pcm(output, request.path, sound) for sound in sounds(source)}

    detail = _transcode(request, target, "matroska", {}, plan)
    if any(shape != 1 for shape in shapes):
        set_pixel_shapes(target, shapes)
    return detail


def compare_streams(request: Request, copy: Path) -> Verdict:
    original, copied = _fingerprints(request.path), _fingerprints(copy)
    if len(original) != len(copied):
        return proof(FFMPEG, difference="the number of tracks")
    for ours, theirs in zip(original, copied, strict=True):
        for aspect, value, other in zip(("kind", "number", "values"), ours[1:], theirs[1:], strict=True):
            if value != other:
                return proof(FFMPEG, difference=f"the {aspect} of its {ours.unit}")
    return proof(FFMPEG, same=" and ".join(f"{t.length:,} {t.unit} ({t.kind})" for t in original))


class _Fingerprint(NamedTuple):
    unit: str
    kind: str
    length: int
    digest: str


class _Track:
    def __init__(self, stream: Stream) -> None:
        self.unit = "samples" if isinstance(stream, av.AudioStream) else "frames"
        self.kinds: dict[str, None] = {}
        self.length = 0
        self.digest = hashlib.sha256()
        self.interleaver: av.AudioResampler | None = None

    def add(self, frame: av.AudioFrame | av.VideoFrame) -> None:
        if isinstance(frame, av.AudioFrame):
            packed = frame.format.packed.name
            self.kinds[f"{packed}, {frame.sample_rate} Hz, channels: {len(frame.layout.channels)}"] = None
            self.length += frame.samples
            self.interleaver = self.interleaver or av.AudioResampler(packed)
            for part in self.interleaver.resample(frame):
                self.digest.update(sample_bytes(part))
        else:
            frame = _for_ffv1(frame)
            self.kinds[f"{frame.format.name}, {frame.width} by {frame.height}"] = None
            self.length += 1
            for index in range(len(frame.planes)):
                self.digest.update(plane_bytes(frame, index))

    def fingerprint(self) -> _Fingerprint:
        return _Fingerprint(self.unit, "; ".join(self.kinds), self.length, self.digest.hexdigest())


def _fingerprints(path: Path) -> list[_Fingerprint]:
    with opened(path) as container:
        streams: list[Stream] = [*moving_pictures(container), *container.streams.audio]
        tracks = {stream.index: _Track(stream) for stream in streams}
        for index, frame in decode(container, streams):
            tracks[index].add(frame)
    return [track.fingerprint() for track in tracks.values()]


def _transcode(request: Request, target: Path, format: str, options: dict[str, str], plan: Plan) -> str:
    with opened(request.path) as source, av.open(f"file:{target}", "w", format, options) as output:
        streams = plan(source, output)
        carry_descriptions(source, output)
        inputs: list[Stream] = [*source.streams.video, *source.streams.audio]
        inputs = [stream for stream in inputs if stream.index in streams]
        clocks = {stream.index: Clock(stream, (source.start_time or 0) / av.time_base) for stream in inputs}
        kinds: dict[int, tuple[str, str, int]] = {}
        for index, frame in decode(source, inputs):
            stream = streams[index]
            clocks[index].stamp(frame)
            if isinstance(frame, av.VideoFrame):
                assert isinstance(stream, av.VideoStream)
                frame.pict_type = av.video.frame.PictureType.NONE  # or the source's key frames are forced
                output.mux(stream.encode(_for_ffv1(frame)))
            else:
                assert isinstance(stream, av.AudioStream)
                kind = (frame.format.name, frame.layout.name, frame.sample_rate)
                if kinds.setdefault(index, kind) != kind:
                    raise CommandError(f"its rate or channels change at about {frame.time:.1f} s")
                output.mux(stream.encode(frame))
        for stream in streams.values():
            output.mux(stream.encode(None))
    return FFMPEG


def _add_pcm(output: OutputContainer, path: Path, sound: av.AudioStream) -> av.AudioStream:
    """Samples are written just as the decoder gives them."""
    first = first_frame(path, sound, av.AudioFrame)
    format = first.format.packed.name
    codec = "pcm_s24le" if "24" in sound.codec_context.name and format == "s32" else _PCM[format]
    stream = output.add_stream(codec, rate=first.sample_rate, layout=first.layout, format=format)
    assert isinstance(stream, av.AudioStream)
    stream.metadata.update(
        {key: sound.metadata[key] for key in ("language", "title") if key in sound.metadata}
    )
    return stream


# Formats that FFV1 lacks, each with one that it has and that holds the same values.
_SAME_VALUES = {"yuyv422": "yuv422p", "uyvy422": "yuv422p", "pal8": "bgra", "rgb24": "bgra", "bgr24": "bgra"}
_SAME_VALUES |= {"rgba": "bgra", "argb": "bgra"}


def _ffv1_format(format: av.VideoFormat | None) -> str:
    name = format.name if format else "unknown"
    name = _SAME_VALUES.get(name, name.replace("yuvj", "yuv"))
    if name not in {known.name for known in av.Codec("ffv1", "w").video_formats or ()}:
        raise CommandError(f"FFV1 cannot hold its {name} pictures without loss")
    return name


def _for_ffv1(frame: av.VideoFrame) -> av.VideoFrame:
    name = frame.format.name
    if name.startswith("yuvj"):  # the same planes; only the name says that they use the full range
        return frame.reformat(format=name.replace("yuvj", "yuv"), src_color_range=2, dst_color_range=2)
    return frame.reformat(format=_SAME_VALUES[name]) if name in _SAME_VALUES else frame
