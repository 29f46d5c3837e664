"""The built-in commands that convert sound and video, and prove a copy of them lossless."""

import hashlib
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
from av.container import InputContainer, OutputContainer

from amcp.policy.model import CommandError, Request, Verdict
from clientscripts.media.findings import proof
from clientscripts.media.streams import FFMPEG, decode, moving_pictures, opened, plane_bytes, sample_bytes

Stream = av.AudioStream | av.VideoStream
Plan = Callable[[InputContainer, OutputContainer], dict[int, Stream]]
"""Adds the output's streams, and returns them by the index of the input stream that feeds each."""

_PCM = {"u8": "pcm_u8", "s16": "pcm_s16le", "s32": "pcm_s32le", "flt": "pcm_f32le", "dbl": "pcm_f64le"}
_MP3_RATES = (32000, 44100, 48000)
_FINE_TIME = Fraction(1, 90000)


def to_wave(request: Request, target: Path) -> str:
    def plan(source: InputContainer, output: OutputContainer) -> dict[int, Stream]:
        if len(source.streams.audio) > 1 or moving_pictures(source):
            raise CommandError("it has more than the one sound track that a WAVE file can hold")
        return {(sound := _first_sound(source)).index: _add_pcm(output, request.path, sound.index)}

    return _transcode(request, target, "wav", {"rf64": "auto"}, plan, lossless=True)


def to_mp3(request: Request, target: Path) -> str:
    def plan(source: InputContainer, output: OutputContainer) -> dict[int, Stream]:
        sound = _first_sound(source)
        return {sound.index: _add_compressed_sound(output, "libmp3lame", sound)}

    return _transcode(request, target, "mp3", {}, plan, lossless=False)


def to_mp4(request: Request, target: Path) -> str:
    def plan(source: InputContainer, output: OutputContainer) -> dict[int, Stream]:
        streams: dict[int, Stream] = {}
        for picture in moving_pictures(source)[:1]:
            stream = _add_picture(output, "libx264", picture, {"crf": "18", "preset": "medium"})
            stream.pix_fmt = "yuv420p"  # which halves the colour planes, so the sides must be even
            stream.width, stream.height = (side + side % 2 for side in (picture.width, picture.height))
            streams[picture.index] = stream
        for sound in source.streams.audio[:1] if streams else [_first_sound(source)]:
            streams[sound.index] = _add_compressed_sound(output, "aac", sound)
        return streams

    return _transcode(request, target, "mp4", {"movflags": "+faststart"}, plan, lossless=False)


def to_ffv1(request: Request, target: Path) -> str:
    def plan(source: InputContainer, output: OutputContainer) -> dict[int, Stream]:
        streams: dict[int, Stream] = {}
        for picture in moving_pictures(source):
            stream = _add_picture(output, "ffv1", picture, {"level": "3", "g": "1", "slicecrc": "1"})
            stream.pix_fmt = _ffv1_format(picture.codec_context.format)
            streams[picture.index] = stream
        return streams | {s.index: _add_pcm(output, request.path, s.index) for s in source.streams.audio}

    return _transcode(request, target, "matroska", {}, plan, lossless=True)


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


def _transcode(
    request: Request, target: Path, format: str, options: dict[str, str], plan: Plan, *, lossless: bool
) -> str:
    with opened(request.path) as source, av.open(f"file:{target}", "w", format, options) as output:
        streams = plan(source, output)
        output.metadata.update(source.metadata)
        inputs: list[Stream] = [*source.streams.video, *source.streams.audio]
        inputs = [stream for stream in inputs if stream.index in streams]
        clocks = {stream.index: _Clock(stream, (source.start_time or 0) / av.time_base) for stream in inputs}
        mixers = {index: _Mixer(s, lossless) for index, s in streams.items() if isinstance(s, av.AudioStream)}
        for index, frame in decode(source, inputs, forgiving=not lossless):
            stream = streams[index]
            clocks[index].stamp(frame)
            if isinstance(frame, av.VideoFrame):
                assert isinstance(stream, av.VideoStream)
                frame.pict_type = av.video.frame.PictureType.NONE  # or the source's key frames are forced
                if frame.rotation and not stream.codec_context.is_open:
                    stream.set_display_rotation(frame.rotation)
                output.mux(stream.encode(_for_ffv1(frame) if lossless else frame))
            else:
                output.mux(mixers[index].encode(frame))
        for mixer in mixers.values():
            output.mux(mixer.flush())
        for stream in streams.values():
            output.mux(stream.encode(None))
    return FFMPEG


class _Mixer:
    """Feeds an encoder with sound whose rate or channels may change on the way, as a broadcast's do."""

    def __init__(self, stream: av.AudioStream, lossless: bool) -> None:
        self.stream, self.lossless = stream, lossless
        self.kind: tuple[str, str, int] | None = None
        self.resampler: av.AudioResampler | None = None

    def encode(self, frame: av.AudioFrame) -> "list[av.Packet[av.AudioStream]]":
        packets = []
        if (kind := (frame.format.name, frame.layout.name, frame.sample_rate)) != self.kind:
            if self.kind and self.lossless:
                raise CommandError(f"its rate or channels change at about {frame.time:.1f} s")
            packets, self.kind = self.flush(), kind
            self.resampler = av.AudioResampler(self.stream.format, self.stream.layout, self.stream.rate)
        return packets + self._pass(frame)

    def flush(self) -> "list[av.Packet[av.AudioStream]]":
        return self._pass(None)

    def _pass(self, frame: av.AudioFrame | None) -> "list[av.Packet[av.AudioStream]]":
        parts = self.resampler.resample(frame) if self.resampler else []
        return [packet for part in parts for packet in self.stream.encode(part)]


class _Clock:
    """Gives frames times that only rise, which encoders demand and old files do not always have."""

    def __init__(self, stream: Stream, start: float) -> None:
        self.start = start
        self.step = 1 / _frame_rate(stream) if isinstance(stream, av.VideoStream) else Fraction(0)
        self.last: Fraction | None = None

    def stamp(self, frame: av.AudioFrame | av.VideoFrame) -> None:
        stated = None if frame.time is None else Fraction(max(0, frame.time - self.start))
        if isinstance(frame, av.AudioFrame):
            base = Fraction(1, frame.sample_rate)
            due = (stated or Fraction(0)) if self.last is None else self.last + self.step
            time = stated if stated and stated > due + Fraction(1, 10) else due  # a real gap is kept
            self.step = frame.samples * base
        else:
            base = _FINE_TIME
            if self.last is None:
                time = stated or Fraction(0)
            else:
                time = stated if stated and stated > self.last + Fraction(1, 1000) else self.last + self.step
        self.last = round(time / base) * base
        frame.pts, frame.time_base = round(time / base), base


def _first_sound(source: InputContainer) -> av.AudioStream:
    if not source.streams.audio or not source.streams.audio[0].codec_context:
        raise CommandError("it has no sound that FFmpeg can decode")
    return source.streams.audio[0]


def _add_pcm(output: OutputContainer, path: Path, index: int) -> av.AudioStream:
    """Samples are written just as the decoder gives them, which is not always what the header says."""
    with opened(path) as source:
        sound = source.streams[index]
        assert isinstance(sound, av.AudioStream)
        _, first = next(decode(source, [sound]))
        assert isinstance(first, av.AudioFrame)
        format = first.format.packed.name
        codec = "pcm_s24le" if "24" in sound.codec_context.name and format == "s32" else _PCM[format]
    stream = output.add_stream(codec, rate=first.sample_rate, layout=first.layout, format=format)
    assert isinstance(stream, av.AudioStream)
    return stream


def _add_compressed_sound(output: OutputContainer, codec: str, sound: av.AudioStream) -> av.AudioStream:
    rate = sound.sample_rate if sound.sample_rate in _MP3_RATES else 44100
    stream = output.add_stream(codec, rate=rate, layout="stereo", bit_rate=192_000)
    assert isinstance(stream, av.AudioStream)
    return stream


def _add_picture(
    output: OutputContainer, codec: str, picture: av.VideoStream, options: dict[str, str]
) -> av.VideoStream:
    stream = output.add_stream(codec, rate=_frame_rate(picture), options=options, time_base=_FINE_TIME)
    assert isinstance(stream, av.VideoStream)
    stream.width, stream.height = picture.width, picture.height
    if picture.sample_aspect_ratio:
        stream.codec_context.sample_aspect_ratio = picture.sample_aspect_ratio
    return stream


def _frame_rate(picture: av.VideoStream) -> Fraction:
    return Fraction(picture.guessed_rate or picture.average_rate or 25).limit_denominator(1001)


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
