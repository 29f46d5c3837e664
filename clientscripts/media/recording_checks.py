"""The built-in check of sound and video, which decodes all of it."""

import re
from pathlib import Path

import av
import av.logging

from amcp.policy.model import CommandError, MalformedError, Request, Verdict
from clientscripts.media.findings import well_formedness
from clientscripts.media.recording_inventory import read_tracks
from clientscripts.media.streams import FFMPEG, decode, moving_pictures, opened, sounds

# Decoders mend or skip much that is damaged, and only their log tells of it.
_DAMAGE = re.compile(
    r"crc (mismatch|error)|damaged|corrupt|error while decoding|ended prematurely|partial file|"
    r"overread|invalid (block|plane|slice)|huffman|ac-tex|as first byte of an ebml",
    re.IGNORECASE,
)


def validate(request: Request) -> Verdict:
    return well_formedness(FFMPEG, lambda: _decode_all(request.path))


def _decode_all(path: Path) -> str:
    earlier, repeats = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as log, opened(path) as container:
            tracks: list[av.AudioStream | av.VideoStream] = [*moving_pictures(container), *sounds(container)]
            if not tracks:
                raise CommandError("it has no sound or picture that FFmpeg has a decoder for")
            for track in tracks:
                track.codec_context.options = {"err_detect": "crccheck"}
                track.codec_context.thread_count = 1  # the log is kept for this thread alone
            begun, time, samples = set(), 0.0, 0
            for index, frame in decode(container, tracks):
                time = frame.time or time
                samples += frame.samples if isinstance(frame, av.AudioFrame) else 0
                # A recording may begin in the middle of a group of pictures.
                if index in begun and (frame.is_corrupt or _tells_of_damage(log)):
                    raise MalformedError(f"it is damaged at about {time:.1f} s")
                if index not in begun and frame.key_frame:
                    begun.add(index)
                log.clear()
            # FLAC states its exact length, and FFmpeg drops its broken frames without a word.
            if container.format.name == "flac" and samples < (stated := tracks[0].duration or 0):
                raise MalformedError(f"it is damaged or cut short ({samples:,} of {stated:,} samples decode)")
            is_cut = _tells_of_damage(log) and bool(moving_pictures(container))
    finally:
        av.logging.set_level(earlier)
        av.logging.set_skip_repeated(repeats)
    if is_cut or read_tracks(path)[0].get("extra", {}).get("IsTruncated") == "Yes":
        raise MalformedError(f"it is cut short at about {time:.1f} s")
    return f"Every frame was decoded; tracks: {len(tracks)}."


def _tells_of_damage(log: list[tuple[int, str, str]]) -> bool:
    return any(_DAMAGE.search(message) for _, _, message in log)
