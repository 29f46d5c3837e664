"""The inventory of sound or video, by MediaInfo, which shares no code with FFmpeg."""

import json
import re
from pathlib import Path
from typing import Any

from pymediainfo import MediaInfo

from amcp.policy.model import CommandError
from clientscripts.media.decoding import decoding
from clientscripts.media.inventory import About, AtLeast, Inventory, Property

Track = dict[str, Any]

_DESCRIPTIONS = {
    Property.TITLE: ("Title",),
    Property.CREATOR: ("Performer", "Composer", "Director", "Producer"),
    Property.RIGHTS: ("Copyright", "TermsOfUse"),
    Property.DESCRIPTION: ("Description", "Comment"),
    Property.KEYWORDS: ("Keywords",),
    Property.DATE: ("Recorded_Date",),
    Property.GEOREFERENCING: ("Recorded_Location",),
}
_COLOUR_TAGS = ("colour_primaries", "transfer_characteristics", "matrix_coefficients")
_CHROMA = {"4:2:0": 1, "4:1:1": 1, "4:2:2": 2, "4:4:4": 4}


def take_inventory(path: Path) -> Inventory:
    general, *tracks = read_tracks(path)
    video, sound, text, menus = (
        [t for t in tracks if t["@type"] == k] for k in ("Video", "Audio", "Text", "Menu")
    )
    if general.get("Format") == "ShockWave":  # MediaInfo lists its stage as one more track
        video = video[1:] or video
    if not video and not sound:
        raise CommandError("MediaInfo finds no sound or video in it")
    inventory = Inventory(
        "MediaInfo",
        {
            Property.VIDEO_TRACKS: len(video),
            Property.SIZE: AtLeast(_number(t, "Width") * _number(t, "Height") for t in video),
            Property.PROPORTIONS: About(map(_proportions, video)),
            Property.DEPTH: AtLeast(_number(t, "BitDepth") or 8 for t in video),
            Property.CHROMA: AtLeast(
                _CHROMA.get(t.get("ChromaSubsampling", "")[:5], 4 * _is_rgb(t)) for t in video
            ),
            Property.FRAME_RATE: About(_number(t, "FrameRate") for t in video),
            Property.TRANSPARENCY: any(t.get("ColorSpace") in ("RGBA", "YUVA") for t in video),
            Property.INTERLACING: any(t.get("ScanType") in ("Interlaced", "MBAFF") for t in video),
            Property.FULL_RANGE: any(t.get("colour_range") == "Full" and not _is_rgb(t) for t in video),
            Property.SOUND: bool(sound),
            Property.SOUND_TRACKS: len(sound),
            Property.CHANNELS: int(sum(_number(t, "Channels") for t in sound)),
            Property.SAMPLE_RATE: AtLeast(_number(t, "SamplingRate") for t in sound),
            Property.SAMPLE_DEPTH: AtLeast(_number(t, "BitDepth") for t in sound if "BitDepth" in t),
            Property.SUBTITLES: len(text),
            Property.CHAPTERS: max((_count_chapters(menu) for menu in menus), default=0),
            Property.COVER: general.get("Cover", "").startswith("Yes")
            or any(t["@type"] == "Image" for t in tracks),
            Property.ATTACHMENTS: "Attachments" in general.get("extra", ()) and "Cover" not in general,
        },
    )
    inventory.add(
        Property.COLOUR_TAGS,
        *(f"{tag} {t[tag]}" for t in video for tag in _COLOUR_TAGS if tag in t and not _is_rgb(t)),
    )
    inventory.add(Property.LANGUAGES, *(t.get("Language") for t in sound))
    timecodes = (t.get("TimeCode_FirstFrame", "") for t in tracks)
    inventory.add(Property.TIMECODE, *(each for each in timecodes if each.strip("0:;")))
    for property, fields in _DESCRIPTIONS.items():
        inventory.add(property, *map(general.get, fields))
    return inventory


def read_tracks(path: Path) -> list[Track]:
    """The first is about the file as a whole."""
    with decoding(), path.open("rb") as stream:  # given a name, it would look for a numbered sequence
        report = MediaInfo.parse(stream, output="JSON", full=False, encoding_errors="replace")
        tracks: list[Track] = json.loads(report, strict=False)["media"]["track"]
    return tracks


def _number(track: Track, field: str) -> float:
    found = re.match(r"\d+(\.\d+)?", str(track.get(field, "")))
    return float(found[0]) if found else 0


def _is_rgb(track: Track) -> bool:
    return str(track.get("ColorSpace")).startswith("RGB")


def _proportions(track: Track) -> float:
    """Before any rotation, which MediaInfo does not read in every container, and the likeness shows."""
    ratio = _number(track, "DisplayAspectRatio")
    return max(ratio, 1 / ratio) if ratio else 0


def _count_chapters(menu: Track) -> int:
    return sum(bool(re.match(r"_\d\d_", name)) for name in menu.get("extra", ()))
