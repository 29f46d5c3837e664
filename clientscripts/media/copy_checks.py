"""Holds a copy against the inventory of its original, and against how that looks and sounds."""

from dataclasses import dataclass, field
from pathlib import Path

from amcp.policy.model import CommandError, MalformedError, Request
from clientscripts.media.decoding import decoding
from clientscripts.media.inventories import inventory_of
from clientscripts.media.inventory import Inventory, Property, Weight
from clientscripts.media.kinds import RASTER, Kind, kind_of

_MOST_PICTURES = 8
_PICTURED = (*RASTER, Kind.SVG, Kind.PDF)


@dataclass
class Comparison:
    checked: list[str] = field(default_factory=list)
    """Of `inventory`, `likeness` and `audibility`, those that could be done."""
    left_out: list[Property] = field(default_factory=list)
    unexamined: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Clauses on how the copy is broken, or looks or sounds wrong."""

    def lost(self, weight: Weight) -> list[str]:
        """The labels of what is left out and weighs at least so much."""
        return [property.label for property in self.left_out if property.weight >= weight]


def compare(request: Request, copies: list[Path], made_by: str, *, same_samples: bool = False) -> Comparison:
    """`made_by` is the converter's event detail. A copy in several files has a page or more in each."""
    comparison, kind = Comparison(), kind_of(request.path, Kind(request.kind or Kind.OTHER))
    if kind is Kind.OTHER:
        return comparison
    copy_kind = kind_of(copies[0])
    ours = _inventory([request.path], kind, comparison, "the original")
    theirs = _inventory(copies, copy_kind, comparison, "the copy")
    if ours and theirs:
        comparison.checked.append("inventory")
        comparison.left_out = ours.left_out_of(theirs)
        comparison.unexamined += [property.label for property in ours.unexamined]
        if kind in (Kind.SVG, Kind.PICT) and copy_kind in (Kind.PDF, Kind.POSTSCRIPT):  # which hold outlines
            comparison.left_out = [each for each in comparison.left_out if each is not Property.OUTLINES]
    if kind is copy_kind is Kind.RECORDING:
        _compare_recordings(request.path, copies[0], comparison, same_samples)
    elif copy_kind in _PICTURED and ours and theirs:
        pages = min(ours.count(Property.PAGES), theirs.count(Property.PAGES)) if len(copies) == 1 else 1
        _compare_pictures(request, kind, copies[0], copy_kind, pages, made_by, comparison)
    return comparison


def compare_thumbnail(request: Request, thumbnail: Path, made_by: str) -> Comparison:
    comparison, kind = Comparison(), kind_of(request.path, Kind(request.kind or Kind.OTHER))
    if kind in RASTER:
        _compare_pictures(request, kind, thumbnail, Kind.PICTURE, 1, made_by, comparison)
    return comparison


def _inventory(paths: list[Path], kind: Kind, comparison: Comparison, subject: str) -> Inventory | None:
    try:
        inventory = inventory_of(paths[0], kind)
        for path in paths[1:]:
            if kind_of(path) is kind:
                more = inventory_of(path, kind).count(Property.PAGES)
                inventory.values[Property.PAGES] = inventory.count(Property.PAGES) + more
    except CommandError as error:
        comparison.unexamined.append(subject)
        if subject == "the copy" and isinstance(error, MalformedError):
            comparison.faults.append(f"the copy is broken: {error}")
        return None
    return inventory


def _compare_pictures(
    request: Request,
    kind: Kind,
    copy: Path,
    copy_kind: Kind,
    count: int,
    made_by: str,
    comparison: Comparison,
) -> None:
    from clientscripts.media.likeness import difference, difference_in_shapes
    from clientscripts.media.sketching import sketch_of_postscript, sketches

    # Every page of a document; of many pictures, which one decoder reads alike, some from first to last.
    spread = {step * (count - 1) // (_MOST_PICTURES - 1) for step in range(_MOST_PICTURES)}
    pages = list(range(count)) if kind is Kind.PDF or count <= _MOST_PICTURES else sorted(spread)
    if kind is Kind.POSTSCRIPT:
        ours = sketch_of_postscript(request.path)
    else:
        ours = sketches(request.path, kind, pages, request.site.limits, avoid=made_by)
    theirs = sketches(copy, copy_kind, list(ours), request.site.limits)
    if not theirs:
        comparison.unexamined.append(Property.APPEARANCE.label)
        return
    comparison.checked.append("likeness")
    judge = difference_in_shapes if kind is Kind.RAW else difference
    for page in sorted(theirs):
        if found := judge(ours[page], theirs[page]):
            comparison.left_out.append(Property.APPEARANCE)
            comparison.faults.append(f"{f'page {page + 1} of ' if count > 1 else ''}the copy {found}")
            return


def _compare_recordings(original: Path, copy: Path, comparison: Comparison, same_samples: bool) -> None:
    from clientscripts.media import streams
    from clientscripts.media.audibility import unheard
    from clientscripts.media.stills import difference_in_frames

    try:
        with streams.opened(original) as container:
            has_picture, has_sound = bool(streams.moving_pictures(container)), bool(streams.sounds(container))
            if len(streams.sounds(container)) < len(container.streams.audio):  # one has no decoder
                comparison.left_out.append(Property.SOUND)
        if _has_alpha(original) and not _has_alpha(copy):  # which MediaInfo does not see in ProRes
            comparison.left_out.append(Property.TRANSPARENCY)
        with decoding():
            if has_picture and Property.VIDEO_TRACKS not in comparison.left_out:
                if found := difference_in_frames(original, copy):
                    comparison.left_out.append(Property.APPEARANCE)
                    comparison.faults.append(f"the copy {found}")
                comparison.checked.append("likeness")
            if has_sound and not same_samples:
                if channel := unheard(original, copy):
                    comparison.left_out.append(Property.SOUND)
                    comparison.faults.append(f"{channel} cannot be heard in the copy")
                comparison.checked.append("audibility")
    except CommandError:
        comparison.unexamined.append("picture and sound")
    comparison.left_out = list(dict.fromkeys(comparison.left_out))


def _has_alpha(path: Path) -> bool:
    from clientscripts.media import streams

    with streams.opened(path) as container:
        formats = [each.format for each in streams.moving_pictures(container) if each.codec_context]
        return any(each and each.name.startswith(("yuva", "gbrap")) for each in formats)
