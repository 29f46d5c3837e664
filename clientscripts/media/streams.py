"""Decoding sound and moving pictures with the FFmpeg in PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av
from av.container import InputContainer
from PIL import Image

from amcp.policy.model import MalformedError
from amcp.script import event_detail
from clientscripts.media.decoding import decoding

FFMPEG = event_detail("FFmpeg", av.ffmpeg_version_info, library=f"PyAV {av.__version__}")

# No playlists or other formats that make FFmpeg open further files or addresses.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dv,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mpegvideo,"
    "mxf,ogg,rm,swf,w64,wav,wv"
)


@contextmanager
def opened(path: Path) -> Iterator[InputContainer]:
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
    with (
        decoding(),
        av.open(f"file:{path}", container_options=options, metadata_errors="replace") as container,
    ):
        yield container


def moving_pictures(container: InputContainer) -> list[av.VideoStream]:
    """The video streams, without cover art."""
    return [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]


def sounds(container: InputContainer) -> list[av.AudioStream]:
    """The sound tracks that FFmpeg has a decoder for."""
    return [s for s in container.streams.audio if s.codec_context and s.codec_context.channels]


def as_picture(frame: av.VideoFrame) -> Image.Image:
    """In RGB, by the range and the matrix that the frame is tagged with."""
    return Image.frombytes("RGB", (frame.width, frame.height), plane_bytes(frame.reformat(format="rgb24"), 0))


def decode(
    container: InputContainer, streams: list[av.AudioStream | av.VideoStream], *, forgiving: bool = False
) -> Iterator[tuple[int, av.AudioFrame | av.VideoFrame]]:
    """Each frame with its stream's index.

    Bytes that are no frame are passed over at either end of a stream, where taggers leave them.
    In between they mean that something is lost, which only a forgiving caller accepts.
    """
    begun: set[int] = set()
    broken: set[int] = set()
    for packet in container.demux(streams):
        index = packet.stream.index
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            broken |= begun & {index}
            continue
        for frame in frames:
            assert isinstance(frame, av.AudioFrame | av.VideoFrame)
            if index in broken and not forgiving:
                raise MalformedError(f"it is damaged at about {frame.time or 0:.1f} s")
            begun.add(index)
            yield index, frame
    if not begun:
        raise MalformedError("it holds no sound or picture that can be decoded")


def decode_picture(path: Path, codec: str, **options: str) -> av.VideoFrame:
    return decode_still(path.read_bytes(), codec, **options)


def decode_still(data: bytes, codec: str, **options: str) -> av.VideoFrame:
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options = options
    return [*decoder.decode(av.Packet(data)), *decoder.decode(None)][0]


def has_damaged_jpeg_data(path: Path) -> bool:
    """FFmpeg reads it, but only by passing over errors. Pillow's decoder does that without a word."""

    def decodes(**options: str) -> bool:
        try:
            decode_picture(path, "mjpeg", **options)
        except (av.FFmpegError, IndexError):
            return False
        return True

    return not decodes(err_detect="explode") and decodes()


def plane_bytes(frame: av.VideoFrame, index: int) -> bytes:
    """A plane's rows without the padding that follows each."""
    plane, format = frame.planes[index], frame.format
    if format.is_planar:
        inside = [component for component in format.components if component.plane == index]
        row = plane.width * sum((component.bits + 7) // 8 for component in inside)
    else:
        row = (plane.width * format.padded_bits_per_pixel + 7) // 8
    data, step = memoryview(plane), abs(plane.line_size)
    return b"".join(data[start : start + row] for start in range(0, step * plane.height, step))


def sample_bytes(frame: av.AudioFrame) -> bytes:
    """The samples of a frame whose channels are interleaved."""
    return bytes(
        memoryview(frame.planes[0])[: frame.samples * frame.format.bytes * len(frame.layout.channels)]
    )
