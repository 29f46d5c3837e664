"""Whether two renderings look alike, judged on sketches of a few hundred cells."""

from math import sqrt
from statistics import StatisticsError, correlation, fmean
from typing import NamedTuple

from PIL import Image

GRID = 16
_PIXELS_IN_A_CELL = 8  # in fewer, the noise of lossy compression does not cancel out
_MEAN_DIFFERENCE = 10
_CELL_DIFFERENCE = 64
_VISIBLE_CONTRAST = 2
_KEPT_CONTRAST = 0.3


class Sketch(NamedTuple):
    cells: Image.Image
    """RGBA, GRID by GRID. A cell that was not decoded is transparent."""
    short_side: int
    """Of the picture that it was made from."""

    @classmethod
    def of(cls, picture: Image.Image, short_side: int = 0) -> "Sketch":
        cells = picture.resize((GRID, GRID), Image.Resampling.BOX).convert("RGBA")
        return cls(cells, short_side or min(picture.size))


def difference(original: Sketch, copy: Sketch) -> str:
    """What a viewer would see at a glance, as words to follow `it`; empty if they look alike."""
    ours, theirs = _cells(original, copy)
    apart = [
        [abs(a - b) for a, b in zip(one, other, strict=True)] for one, other in zip(ours, theirs, strict=True)
    ]
    if _contrast(ours) > _VISIBLE_CONTRAST and _contrast(theirs) < _KEPT_CONTRAST * _contrast(ours):
        return "is blank or faded"
    change = fmean(map(fmean, theirs)) - fmean(map(fmean, ours))
    if abs(change) > _MEAN_DIFFERENCE:
        return "is lighter" if change > 0 else "is darker"
    if (
        max(map(fmean, zip(*apart, strict=True))) > _MEAN_DIFFERENCE
        or max(map(max, apart)) > _CELL_DIFFERENCE
    ):
        return "has other colours or shapes"
    return ""


def difference_in_shapes(original: Sketch, copy: Sketch) -> str:
    """For two developments of one photograph, whose tones and borders differ."""
    coarse = 6 * _PIXELS_IN_A_CELL
    ours, theirs = _cells(original._replace(short_side=coarse), copy)
    if _contrast(ours) < 8 * _VISIBLE_CONTRAST:
        return ""
    try:
        return (
            ""
            if correlation([fmean(c) for c in ours], [fmean(c) for c in theirs]) > 0.4
            else "has other shapes"
        )
    except StatisticsError:
        return "is blank or faded"


def _cells(original: Sketch, copy: Sketch) -> tuple[list[bytes], list[bytes]]:
    """The colours of the cells that both have."""
    grid = max(1, min(GRID, min(original.short_side, copy.short_side) // _PIXELS_IN_A_CELL))
    images = [original.cells, copy.cells]
    if all(image.getchannel("A").getextrema() == (255, 255) for image in images):
        images = [image.resize((grid, grid), Image.Resampling.BOX) for image in images]
    ours, theirs = (image.tobytes() for image in images)
    shared = [at for at in range(0, len(ours), 4) if ours[at + 3] and theirs[at + 3]]
    return [ours[at : at + 3] for at in shared], [theirs[at : at + 3] for at in shared]


def _contrast(cells: list[bytes]) -> float:
    means = [fmean(band) for band in zip(*cells, strict=True)]
    return sqrt(fmean((value - mean) ** 2 for cell in cells for value, mean in zip(cell, means, strict=True)))
