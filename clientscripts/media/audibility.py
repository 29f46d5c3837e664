"""Whether what can be heard in each channel of an original can be heard in its copy."""

import os
from array import array
from contextlib import ExitStack
from math import log10, sqrt
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import av
import pyvips

from clientscripts.media import streams, vips
from clientscripts.media.sound import SteadyTrack

_RATE = 8000
_WINDOW = _RATE // 4
_AUDIBLE = 32768 * 10 ** (-50 / 20)
_MOST_FAINTER = 10 ** (-30 / 20)
_MOST_LAG = _RATE // 10  # encoders delay the sound, and not every container says by how much
_SHARE_TO_BE_FOUND = 0.35


class _Channel(NamedTuple):
    name: str
    samples: vips.VipsImage
    """A row for each window of time."""
    levels: list[float]
    """The root mean square of each window."""

    def level(self, window: int) -> float:
        return self.levels[window] if 0 <= window < len(self.levels) else 0


def unheard(original: Path, copy: Path) -> str:
    """Words about the first channel that is missing from the copy; empty if none is."""
    with TemporaryDirectory(dir=copy.parent) as folder:
        ours, theirs = _channels(original, Path(folder, "original")), _channels(copy, Path(folder, "copy"))
        loudest = [
            max((each.level(window + step) for each in theirs for step in (-1, 0, 1)), default=0)
            for window in range(max((len(each.levels) for each in ours), default=0))
        ]
        for channel in ours:
            audible = [window for window, level in enumerate(channel.levels) if level > _AUDIBLE]
            lost = [window for window in audible if loudest[window] < channel.levels[window] * _MOST_FAINTER]
            if len(lost) > min(4, len(audible) // 10):
                return f"{channel.name} at about {lost[0] * _WINDOW / _RATE:.0f} s"
            if audible and len(ours) > 1 and not _is_in_the_mix(channel, audible, ours, theirs):
                return channel.name
    return ""


def _is_in_the_mix(
    channel: _Channel, audible: list[int], ours: list[_Channel], theirs: list[_Channel]
) -> bool:
    """Look for its waveform where it stands out most, as other channels could make the copy loud."""

    def share(window: int) -> float:
        return channel.levels[window] / sqrt(sum(each.level(window) ** 2 for each in ours))

    best = sorted(audible, key=lambda w: (round(share(w), 1), log10(channel.levels[w])), reverse=True)[:3]
    return any(
        _correlation(channel, other, window) >= _SHARE_TO_BE_FOUND * share(window)
        for window in best
        for other in theirs
    )


def _correlation(channel: _Channel, other: _Channel, window: int) -> float:
    rows = other.samples.embed(0, 1, _WINDOW, max(len(other.levels), window + 1) + 2).crop(
        0, window, _WINDOW, 3
    )
    around = vips.from_samples(rows.write_to_memory(), (3 * _WINDOW, 1), 1, "short")
    fits = around.spcor(channel.samples.crop(0, window, _WINDOW, 1))
    found: float = fits.crop(_WINDOW + _WINDOW // 2 - _MOST_LAG, 0, 2 * _MOST_LAG, 1).abs().max()
    return found


def _channels(path: Path, stem: Path) -> list[_Channel]:
    """Each track is put on disk at a low rate, so that hours of it take no memory."""
    tracks: dict[int, SteadyTrack] = {}
    with streams.opened(path) as container, ExitStack() as stack:
        sounds, start = streams.sounds(container), (container.start_time or 0) / av.time_base
        files = {s.index: stack.enter_context(open(f"{stem}{s.index}", "wb")) for s in sounds}
        for index, frame in streams.decode(container, list(sounds), forgiving=True) if sounds else ():
            assert isinstance(frame, av.AudioFrame)
            if index not in tracks:
                tracks[index] = SteadyTrack(start, "s16", _RATE, frame.layout)
            files[index].writelines(map(streams.sample_bytes, tracks[index].feed(frame)))
        for index, track in tracks.items():
            files[index].writelines(map(streams.sample_bytes, track.flush()))
            files[index].write(bytes(2 * len(track.layout.channels) * _WINDOW))  # to fill the last window
    found = []
    for number, (index, track) in enumerate(sorted(tracks.items()), 1):
        name, count = os.fsencode(f"{stem}{index}"), len(track.layout.channels)
        windows = os.path.getsize(name) // (2 * count * _WINDOW)
        samples = pyvips.Image.rawload(name, _WINDOW, windows, count, format="short")
        floats = samples.cast("float")
        powers = array("f", bytes((floats * floats).shrinkh(_WINDOW).write_to_memory()))
        found += [
            _Channel(
                f"channel {band + 1} of sound track {number}",
                samples[band],
                list(map(sqrt, powers[band::count])),
            )
            for band in range(count)
        ]
    return found
