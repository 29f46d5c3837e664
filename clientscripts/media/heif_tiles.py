"""HEIC by FFmpeg, as a second decoder beside libheif. FFmpeg gives the tiles of a picture one by one."""

from math import ceil
from pathlib import Path

import av
import pi_heif
from PIL import Image

from amcp.policy.model import CommandError
from amcp.script import Limits
from clientscripts.media import streams, vips
from clientscripts.media.pillow_viewing import as_shown

_HEAD = 1 << 16


def render(path: Path, limits: Limits) -> Image.Image:
    """The picture of a file that has one, opaque and not mirrored, with any tiles in rows."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD).partition(b"mdat")[0]
        stream.seek(0)
        file = pi_heif.open_heif(stream)
    if len(file) > 1 or file.has_alpha or b"imir" in head or head.count(b"irot") > 1:
        raise CommandError("FFmpeg does not put it together")
    vips.check_size(file.size[0], file.size[1], limits)
    quarter_turns = head.partition(b"irot")[2][0] & 3 if b"irot" in head else 0
    width, height = file.size[::-1] if quarter_turns % 2 else file.size
    with streams.opened(path) as container:
        first = container.streams.video[0]
        across = ceil(width / first.width)
        tiles = list(container.streams.video[: across * ceil(height / first.height)])
        if {(tile.width, tile.height) for tile in tiles} != {(first.width, first.height)} or (
            len(tiles) < across * ceil(height / first.height)
        ):
            raise CommandError("FFmpeg does not put it together")
        whole = Image.new("RGB", (width, height))
        for index, frame in streams.decode(container, list(tiles)):
            assert isinstance(frame, av.VideoFrame)
            row, column = divmod(index - first.index, across)
            whole.paste(streams.as_picture(frame), (column * first.width, row * first.height))
    return as_shown(whole.rotate(90 * quarter_turns, expand=True), file.info.get("icc_profile") or b"")
