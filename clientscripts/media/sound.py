"""Sound as an unbroken run of samples, and a stereo mix in which every track and channel is heard."""

from collections.abc import Iterator
from fractions import Fraction
from math import sqrt

import av

_LEFT = ("FL", "FLC", "BL", "SL", "TFL", "TBL", "WL", "DL", "SDL")
_RIGHT = ("FR", "FRC", "BR", "SR", "TFR", "TBR", "WR", "DR", "SDR")
_SHORTEST_GAP, _LONGEST_GAP = 0.1, 3600  # in seconds; a longer one is a jump of the clock


class SteadyTrack:
    """Gives a track one rate and layout throughout, and silence for its gaps and a late start."""

    def __init__(self, start: float, format: str, rate: int, layout: av.AudioLayout) -> None:
        self._start, self._format, self.rate, self.layout = start, format, rate, layout
        self._kind: tuple[str, str, int] | None = None
        self._resampler: av.AudioResampler | None = None
        self._seconds = 0.0
        self._samples = 0

    def feed(self, frame: av.AudioFrame) -> Iterator[av.AudioFrame]:
        gap = 0 if frame.time is None else frame.time - self._start - self._seconds
        if gap > _LONGEST_GAP:
            self._start += gap
        elif gap > (_SHORTEST_GAP if self._kind else 0.005):
            yield from self._silence(gap)
        if (kind := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._kind:
            yield from self.flush()
            self._kind, self._resampler = kind, av.AudioResampler(self._format, self.layout, self.rate)
        self._seconds += frame.samples / frame.sample_rate
        frame.pts = None
        assert self._resampler
        yield from map(self._stamped, self._resampler.resample(frame))

    def flush(self) -> Iterator[av.AudioFrame]:
        yield from map(self._stamped, self._resampler.resample(None) if self._resampler else [])

    def _silence(self, seconds: float) -> Iterator[av.AudioFrame]:
        self._seconds += seconds
        for left in range(round(seconds * self.rate), 0, -self.rate):
            frame = av.AudioFrame(self._format, self.layout, min(left, self.rate))
            frame.planes[0].update(bytes(frame.planes[0].buffer_size))
            frame.sample_rate = self.rate
            yield self._stamped(frame)

    def _stamped(self, frame: av.AudioFrame) -> av.AudioFrame:
        frame.pts, frame.time_base = self._samples, Fraction(1, self.rate)
        self._samples += frame.samples
        return frame


class StereoMix:
    """FFmpeg's own mix drops the low-frequency channel, which is the third of any field recorder's."""

    def __init__(self, layouts: dict[int, av.AudioLayout], start: float, rate: int) -> None:
        """`layouts` are by the index of each track's stream."""
        self._graph = graph = av.filter.Graph()
        self._tracks = {index: SteadyTrack(start, "flt", rate, layout) for index, layout in layouts.items()}
        self._inputs = {}
        channels = sum(len(layout.channels) for layout in layouts.values())
        mixer = graph.add("amix", inputs=str(len(layouts)), normalize="0")
        for number, (index, layout) in enumerate(layouts.items()):
            source = graph.add_abuffer(
                format="flt", sample_rate=rate, layout=layout.name, time_base=Fraction(1, rate)
            )
            gain = sqrt(2 / channels) if channels > 2 else 1
            source.link_to(pan := graph.add("pan", _panning(layout, gain)))
            pan.link_to(mixer, 0, number)
            self._inputs[index] = source
        # Channels that are loud together would pass full scale.
        limiter = [graph.add("alimiter", level="0", latency="1")] if channels > 2 or len(layouts) > 1 else []
        graph.link_nodes(mixer, *limiter, graph.add("abuffersink")).configure()

    def feed(self, index: int, frame: av.AudioFrame) -> Iterator[av.AudioFrame]:
        for steady in self._tracks[index].feed(frame):
            self._inputs[index].push(steady)
            yield from self._mixed()

    def flush(self) -> Iterator[av.AudioFrame]:
        for index, track in self._tracks.items():
            for frame in (*track.flush(), None):
                self._inputs[index].push(frame)
        yield from self._mixed()

    def _mixed(self) -> Iterator[av.AudioFrame]:
        while True:
            try:
                frame = self._graph.pull()
            except (av.BlockingIOError, av.EOFError):
                return
            assert isinstance(frame, av.AudioFrame)
            yield frame


def _panning(layout: av.AudioLayout, gain: float) -> str:
    names = ["FL", "FR"] if len(layout.channels) == 2 else [channel.name for channel in layout.channels]
    sides = (
        "+".join(
            f"{gain if name in own else 0 if name in other else gain * sqrt(0.5):.4f}*c{number}"
            for number, name in enumerate(names)
        )
        for own, other in ((_LEFT, _RIGHT), (_RIGHT, _LEFT))
    )
    return "stereo|c0={}|c1={}".format(*sides)
