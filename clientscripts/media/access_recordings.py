"""The built-in commands that make MP3 and MP4."""

from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer, OutputContainer

from amcp.policy.model import CommandError, Request
from clientscripts.media.encoding import FINE_TIME, Clock, add_picture, carry_descriptions, first_frame
from clientscripts.media.sound import StereoMix
from clientscripts.media.streams import FFMPEG, decode, moving_pictures, opened, sounds

_MP3_RATES = (32000, 44100, 48000)
_BT709, _LIMITED_RANGE = 1, 1
_FIRST_FIELD = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
"""By FFmpeg's number for the order of fields that a container states."""


def to_mp3(request: Request, target: Path) -> str:
    with opened(request.path) as source, av.open(f"file:{target}", "w", "mp3") as output:
        if not (tracks := sounds(source)):
            raise CommandError("it has no sound that FFmpeg can decode")
        _transcode(source, output, None, [_Sound(request.path, source, output, "libmp3lame", tracks)])
    return FFMPEG


def to_mp4(request: Request, target: Path) -> str:
    """Players give one sound track at a time, so tracks are mixed unless their languages differ."""
    with (
        opened(request.path) as source,
        av.open(f"file:{target}", "w", "mp4", {"movflags": "+faststart"}) as output,
    ):
        picture = next(
            (_Picture(request.path, source, output, each) for each in moving_pictures(source)), None
        )
        by_language: dict[str | None, list[av.AudioStream]] = {}
        for track in sounds(source):
            by_language.setdefault(track.language, []).append(track)
        if not picture and not by_language:
            raise CommandError("it has no sound or picture that FFmpeg can decode")
        mixes = [_Sound(request.path, source, output, "aac", tracks) for tracks in by_language.values()]
        _transcode(source, output, picture, mixes)
    return FFMPEG


class _Sound:
    """One stereo track of the copy, with the tracks that are mixed into it."""

    def __init__(
        self,
        path: Path,
        source: InputContainer,
        output: OutputContainer,
        codec: str,
        tracks: list[av.AudioStream],
    ) -> None:
        self.tracks = tracks
        rate = tracks[0].sample_rate if tracks[0].sample_rate in _MP3_RATES else 44100
        stream = output.add_stream(codec, rate=rate, layout="stereo", bit_rate=192_000)
        assert isinstance(stream, av.AudioStream)
        self.stream = stream
        stream.metadata.update({"language": tracks[0].language} if tracks[0].language else {})
        # A header's layout is not always the decoder's, but a broadcast may list a track that never sounds.
        frames = {
            track.index: first_frame(path, track, av.AudioFrame) for track in tracks if len(tracks) == 1
        }
        layouts = {each.index: frames[each.index].layout if frames else each.layout for each in tracks}
        self.mix = StereoMix(layouts, (source.start_time or 0) / av.time_base, rate)


class _Picture:
    """Makes frames progressive and of limited range, which is all that browsers show rightly."""

    def __init__(
        self, path: Path, source: InputContainer, output: OutputContainer, track: av.VideoStream
    ) -> None:
        self.track, self._clock = track, Clock(track, (source.start_time or 0) / av.time_base)
        first = first_frame(path, track, av.VideoFrame)
        self.stream = stream = add_picture(output, "libx264", track, first, {"crf": "18", "preset": "medium"})
        stream.pix_fmt = "yuv420p"  # which halves the colour planes, so the sides must be even
        stream.width, stream.height = (side + side % 2 for side in (first.width, first.height))
        stream.codec_context.color_range = _LIMITED_RANGE
        self._is_rgb = first.format.is_rgb or first.format.has_palette
        if self._is_rgb or not first.colorspace:
            stream.codec_context.colorspace = _BT709
        self._first_field = _FIRST_FIELD.get(track.codec_context.field_order, "")
        self._is_interlaced = bool(self._first_field)
        self._kind: tuple[object, ...] = ()
        self._graph: av.filter.Graph | None = None

    def feed(self, frame: av.VideoFrame) -> Iterator[av.VideoFrame]:
        self._clock.stamp(frame)
        self._is_interlaced |= frame.interlaced_frame
        kind = (
            frame.width,
            frame.height,
            frame.format.name,
            frame.colorspace,
            frame.color_range,
            self._is_interlaced,
        )
        if kind != self._kind:
            yield from self.flush()
            self._kind, self._graph = kind, self._filters(frame)
        yield from self._filtered(frame)

    def flush(self) -> Iterator[av.VideoFrame]:
        return self._filtered(None)

    def _filters(self, frame: av.VideoFrame) -> av.filter.Graph:
        graph = av.filter.Graph()
        size, tags = (
            f"{frame.width}x{frame.height}",
            f"colorspace={frame.colorspace}:range={frame.color_range}",
        )
        steps = [("buffer", f"video_size={size}:pix_fmt={frame.format.name}:time_base={FINE_TIME}:{tags}")]
        if self._first_field and not frame.interlaced_frame:
            steps.append(("setfield", self._first_field))
        if self._is_interlaced:
            steps.append(("bwdif", "mode=send_frame:deint=interlaced"))
        matrix = ":out_color_matrix=bt709" if self._is_rgb or not frame.colorspace else ""
        steps += [
            ("scale", f"{self.stream.width}:{self.stream.height}:out_range=tv{matrix}"),
            ("format", "yuv420p"),
        ]
        graph.link_nodes(*(graph.add(*step) for step in steps), graph.add("buffersink")).configure()
        return graph

    def _filtered(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        if not self._graph:
            return
        self._graph.vpush(frame)
        while True:
            try:
                result = self._graph.vpull()
            except (av.BlockingIOError, av.EOFError):
                return
            result.pict_type = av.video.frame.PictureType.NONE  # or the source's key frames are forced
            yield result


def _transcode(
    source: InputContainer, output: OutputContainer, picture: _Picture | None, mixes: list[_Sound]
) -> None:
    carry_descriptions(source, output)
    by_track = {track.index: sound for sound in mixes for track in sound.tracks}
    tracks = [track for sound in mixes for track in sound.tracks]
    for index, frame in decode(source, [*tracks, *([picture.track] if picture else [])], forgiving=True):
        if isinstance(frame, av.AudioFrame):
            for mixed in by_track[index].mix.feed(index, frame):
                output.mux(by_track[index].stream.encode(mixed))
        elif picture:
            for shown in picture.feed(frame):
                output.mux(picture.stream.encode(shown))
    for sound in mixes:
        for last_sound in (*sound.mix.flush(), None):
            output.mux(sound.stream.encode(last_sound))
    if picture:
        for last_picture in (*picture.flush(), None):
            output.mux(picture.stream.encode(last_picture))
