"""What a file holds, in terms that are the same for every format, and what a copy has left out of it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from math import isclose
from unicodedata import normalize

_CONTROLS = re.compile("[\x00-\x1f\ufeff\ufffe\uffff]")
_TOLERANCE = 0.04  # sizes are rounded to whole and even pixels
_SHARE_OF_TEXT = 0.9


class Weight(IntEnum):
    """What it means if a copy lacks a property."""

    DESCRIPTION = 1
    """The event names it."""
    FORM = 2
    """Also, the copy is not called lossless."""
    CONTENT = 3
    """Also, the user is warned."""


class Property(Enum):
    """Events name these by their labels, so a label stays as it is once it is released."""

    PAGES = "pages or frames", Weight.CONTENT
    APPEARANCE = "appearance", Weight.CONTENT
    PROPORTIONS = "proportions", Weight.CONTENT
    SIZE = "size in pixels", Weight.FORM
    DEPTH = "bit depth", Weight.FORM
    TRANSPARENCY = "transparency", Weight.FORM
    EXTRA_CHANNELS = "extra channels", Weight.CONTENT
    RESOLUTION = "resolution", Weight.FORM
    PROFILE = "colour profile", Weight.FORM
    ANIMATION = "animation", Weight.CONTENT
    LAYERS = "layers", Weight.FORM
    HIDDEN_LAYERS = "hidden layers", Weight.CONTENT
    PREVIEWS = "previews and auxiliary pictures", Weight.DESCRIPTION
    SENSOR_DATA = "sensor data", Weight.FORM
    OUTLINES = "vector outlines", Weight.FORM
    DRAWING = "drawn shapes and text", Weight.CONTENT
    LINKED_FILES = "linked files", Weight.CONTENT

    VIDEO_TRACKS = "video tracks", Weight.CONTENT
    FRAME_RATE = "frame rate", Weight.FORM
    INTERLACING = "interlacing", Weight.FORM
    FULL_RANGE = "full range", Weight.FORM
    COLOUR_TAGS = "colour tags", Weight.FORM
    CHROMA = "colour resolution", Weight.FORM
    SOUND = "sound", Weight.CONTENT
    SOUND_TRACKS = "separate sound tracks", Weight.FORM
    CHANNELS = "separate channels", Weight.FORM
    SAMPLE_RATE = "sample rate", Weight.FORM
    SAMPLE_DEPTH = "sample depth", Weight.FORM
    SUBTITLES = "subtitles", Weight.CONTENT
    CHAPTERS = "chapters", Weight.DESCRIPTION
    TIMECODE = "timecode", Weight.DESCRIPTION
    LANGUAGES = "languages", Weight.DESCRIPTION
    COVER = "cover art", Weight.DESCRIPTION

    TEXT = "searchable text", Weight.CONTENT
    LINKS = "links", Weight.FORM
    ANNOTATIONS = "annotations", Weight.CONTENT
    FORM_FIELDS = "form fields", Weight.FORM
    FORM_ENTRIES = "what was typed into forms", Weight.CONTENT
    XFA = "XFA form", Weight.CONTENT
    TAGS = "structure tags", Weight.FORM
    BOOKMARKS = "bookmarks", Weight.FORM
    PAGE_LABELS = "page labels", Weight.DESCRIPTION
    ATTACHMENTS = "attached files", Weight.CONTENT
    SCRIPTS = "scripts", Weight.FORM
    SIGNATURES = "digital signatures", Weight.FORM
    FORMULAS = "formulas", Weight.FORM
    TRACKED_CHANGES = "tracked changes", Weight.CONTENT
    NOTES = "speaker notes", Weight.CONTENT
    HIDDEN_PARTS = "hidden sheets or slides", Weight.CONTENT

    TITLE = "title", Weight.DESCRIPTION
    CREATOR = "creator", Weight.DESCRIPTION
    RIGHTS = "rights", Weight.DESCRIPTION
    DESCRIPTION = "description", Weight.DESCRIPTION
    KEYWORDS = "keywords", Weight.DESCRIPTION
    DATE = "date", Weight.DESCRIPTION
    OWN_PROPERTIES = "custom properties", Weight.DESCRIPTION
    CAMERA_SETTINGS = "camera settings", Weight.DESCRIPTION
    GEOREFERENCING = "georeferencing", Weight.DESCRIPTION

    def __init__(self, label: str, weight: Weight) -> None:
        self.label, self.weight = label, weight


class AtLeast(tuple[float, ...]):
    """A number for each page or track, which a copy may exceed."""


class About(tuple[float, ...]):
    """Measures for each page or track, which a copy must have too, give or take rounding."""


class Texts(tuple[str, ...]):
    """Each of which a copy must have."""


Value = int | Texts | Counter[str] | AtLeast | About
"""A copy keeps a count if it has as many, and the letters of a text if it has nearly all."""


@dataclass
class Inventory:
    reader: str
    """The program that made it."""
    values: dict[Property, Value] = field(default_factory=dict)
    unexamined: tuple[Property, ...] = ()
    """What the file may hold though the reader cannot see it."""

    def add(self, property: Property, *texts: object) -> None:
        """Add to a property that is Texts. Empty texts do not count."""
        tidied = (" ".join(_CONTROLS.sub(" ", str(text)).split()) for text in texts if text)
        self.values[property] = Texts(dict.fromkeys([*self.texts(property), *filter(None, tidied)]))

    def texts(self, property: Property) -> Texts:
        value = self.values.get(property)
        return value if isinstance(value, Texts) else Texts()

    def count(self, property: Property) -> int:
        value = self.values.get(property)
        return value if isinstance(value, int) else 0

    def letters(self, property: Property) -> Counter[str]:
        value = self.values.get(property)
        return value if isinstance(value, Counter) else Counter()

    def left_out_of(self, copy: "Inventory") -> list[Property]:
        # What was typed into a form may have become a part of the page.
        added = copy.letters(Property.TEXT) - self.letters(Property.TEXT)
        kept = copy.values | {Property.FORM_ENTRIES: copy.letters(Property.FORM_ENTRIES) + added}
        return [
            each
            for each in Property
            if (value := self.values.get(each)) and not _is_kept(value, kept.get(each))
        ]


def letters(text: str) -> Counter[str]:
    """Text in a form that does not depend on its layout, ligatures or order."""
    return Counter(filter(str.isalnum, normalize("NFKD", text).casefold()))


def _is_kept(value: Value, copied: Value | None) -> bool:
    match value, copied:
        case int(), int():
            return copied >= value
        case Texts(), Texts():
            return set(copied) >= set(value)
        case Counter(), Counter():
            return (value & copied).total() >= _SHARE_OF_TEXT * value.total()
        case AtLeast(), AtLeast() if copied:
            return all(theirs >= ours for ours, theirs in zip(value, copied, strict=False))
        case About(), About() if copied:
            pairs = zip(value, copied, strict=False)
            return all(not ours or isclose(ours, theirs, rel_tol=_TOLERANCE) for ours, theirs in pairs)
    return False
