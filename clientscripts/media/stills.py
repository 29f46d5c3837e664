"""Frames of a video as a player shows them: for a thumbnail, and to hold a copy against its original."""

from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path

import av
from PIL import Image

from amcp.policy.model import MalformedError
from clientscripts.media import streams
from clientscripts.media.likeness import Sketch, difference

_SIDE = 256
_SLACK = 0.3  # in seconds: containers round times, and start their clocks at different frames
_LATER_PLACES = (0.5, 0.9)


def poster(path: Path) -> Image.Image | None:
    """A frame a tenth of the way in, past any black leader; None if there is only sound."""
    for place in (0.1, 0):
        with closing(_frames(path, place * _duration(path))) as frames:
            for _, frame, shape in frames:
                return _shown(frame, shape)
    return None


def difference_in_frames(original: Path, copy: Path) -> str:
    """How the copy looks unlike the original at its start, its middle or near its end."""
    duration = _duration(original)
    for place in (0, *_LATER_PLACES) if duration > 4 * _SLACK else (0,):
        found = _difference_near(original, copy, place * duration, seek=True)
        # A seek may miss a palette or a key frame, so only decoding from the start settles it.
        if found and (found := _difference_near(original, copy, place * duration, seek=False)):
            return found
    return ""


def _difference_near(original: Path, copy: Path, start: float, *, seek: bool) -> str:
    with closing(_frames(original, start, seek)) as frames:
        time, frame, shape = next(frames, (0, None, 1))
    if not frame:
        return ""
    found = _difference_at(Sketch.of(_shown(frame, shape), _short_side(frame)), copy, time, seek)
    return found and f"{found} at about {time:.0f} s"


def _difference_at(sketch: Sketch, copy: Path, time: float, seek: bool) -> str:
    found = "has no picture"
    with closing(_frames(copy, time - _SLACK, seek)) as frames:
        for other_time, frame, shape in frames:
            if other_time > time + _SLACK and found != "has no picture":
                break
            if not (found := difference(sketch, Sketch.of(_shown(frame, shape), _short_side(frame)))):
                break
    return found


def _short_side(frame: av.VideoFrame) -> int:
    return min(frame.width, frame.height)


def _duration(path: Path) -> float:
    with streams.opened(path) as container:
        return (container.duration or 0) / av.time_base


def _frames(
    path: Path, start: float, seek: bool = True
) -> Generator[tuple[float, av.VideoFrame, float], None, None]:
    """From a time on, each frame of the first video track with its time and the shape of its pixels."""
    with streams.opened(path) as container, suppress(MalformedError):  # which here means that none is left
        for stream in streams.moving_pictures(container)[:1]:
            origin, shape = container.start_time or 0, float(stream.sample_aspect_ratio or 1)
            if seek and start > 1:
                with suppress(av.FFmpegError):  # then it is decoded from its start
                    container.seek(origin + int(start * av.time_base))
            for _, frame in streams.decode(container, [stream], forgiving=True):
                assert isinstance(frame, av.VideoFrame)
                if frame.time is None and start > 0:
                    return
                if (time := (frame.time or 0) - origin / av.time_base) >= start or start <= 0:
                    yield time, frame, shape


def _shown(frame: av.VideoFrame, pixel_shape: float) -> Image.Image:
    scale = min(1, _SIDE / max(frame.width * pixel_shape, frame.height))
    size = max(1, round(frame.width * pixel_shape * scale)), max(1, round(frame.height * scale))
    return streams.as_picture(frame).resize(size, Image.Resampling.BOX).rotate(frame.rotation, expand=True)
