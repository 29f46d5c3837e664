"""What preservation and access copies of sound and video are both encoded with."""

from fractions import Fraction
from pathlib import Path
from typing import TypeVar

import av
from av.container import InputContainer, OutputContainer

from clientscripts.media.streams import decode, opened

Stream = av.AudioStream | av.VideoStream
Frame = TypeVar("Frame", av.AudioFrame, av.VideoFrame)
FINE_TIME = Fraction(1, 90000)


class Clock:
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
            base = FINE_TIME
            if self.last is None:
                time = stated or Fraction(0)
            else:
                time = stated if stated and stated > self.last + Fraction(1, 1000) else self.last + self.step
        self.last = round(time / base) * base
        frame.pts, frame.time_base = round(time / base), base


def first_frame(path: Path, track: Stream, type: type[Frame]) -> Frame:
    """It tells what the decoder gives, which is not always what the header says."""
    with opened(path) as source:
        same = source.streams[track.index]
        assert isinstance(same, av.AudioStream | av.VideoStream)
        _, first = next(decode(source, [same]))
        assert isinstance(first, type)
        return first


def add_picture(
    output: OutputContainer, codec: str, track: av.VideoStream, first: av.VideoFrame, options: dict[str, str]
) -> av.VideoStream:
    """A stream with the size, shape, rotation and colour tags of a track and its first frame."""
    stream = output.add_stream(codec, rate=_frame_rate(track), options=options, time_base=FINE_TIME)
    assert isinstance(stream, av.VideoStream)
    stream.width, stream.height = first.width, first.height
    context = stream.codec_context
    context.colorspace, context.color_range = first.colorspace, first.color_range
    context.color_primaries, context.color_trc = first.color_primaries, first.color_trc
    if track.sample_aspect_ratio:
        context.sample_aspect_ratio = track.sample_aspect_ratio
    if first.rotation:
        stream.set_display_rotation(first.rotation)
    if timecode := track.metadata.get("timecode") or track.container.metadata.get("timecode"):
        stream.metadata["timecode"] = timecode
    return stream


def carry_descriptions(source: InputContainer, output: OutputContainer) -> None:
    if source.format.name == "ogg":  # which keeps them with the track
        output.metadata.update(source.streams[0].metadata)
    output.metadata.update(source.metadata)
    output.set_chapters(source.chapters())


def _frame_rate(picture: av.VideoStream) -> Fraction:
    return Fraction(picture.guessed_rate or picture.average_rate or 25).limit_denominator(1001)
