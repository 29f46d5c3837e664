"""Goes through the properties that sound and video have, in seeded combinations, for each converter."""

import random
from fractions import Fraction

import av
import numpy
import pytest
from PIL import Image

from clientscripts.media import access_pictures, access_recordings, recording_checks, transcoding
from clientscripts.media.copy_checks import compare
from clientscripts.media.inventory import Weight
from tests.support.copies import labels, made, pitches_in, quarters, recording, scene
from tests.support.preservation_media import noise, sound, video

PITCHES = range(300, 3500, 170)
PICTURES = [
    {"codec": "mpeg2video", "pixels": "yuv420p", "matrix": 1},
    {"codec": "mjpeg", "pixels": "yuvj422p", "matrix": 5, "range": 2},
    {"codec": "v210", "pixels": "yuv422p10le", "matrix": 1},
    {"codec": "v210", "pixels": "yuv422p10le", "matrix": 6, "interlaced": True},
    {"codec": "prores", "pixels": "yuv422p10le"},
    {"codec": "qtrle", "pixels": "rgb24"},
]
PLAIN = PICTURES[0]


def first_picture(path):
    """As a player that goes by the tags shows it, by the formulas of BT.601 and BT.709."""
    with av.open(path) as container:
        frame, shape = next(container.decode(video=0)), container.streams.video[0].sample_aspect_ratio or 1
    if frame.format.is_rgb:
        return frame, shape, frame.to_image()
    luma, blue, red = frame.reformat(format="yuv444p").to_ndarray().astype(float)
    if frame.color_range != 2:
        luma, blue, red = (
            (luma - 16) * 255 / 219,
            (blue - 128) * 255 / 224 + 128,
            (red - 128) * 255 / 224 + 128,
        )
    of_red, of_blue = (0.2126, 0.0722) if frame.colorspace == 1 else (0.299, 0.114)
    red, blue = luma + 2 * (1 - of_red) * (red - 128), luma + 2 * (1 - of_blue) * (blue - 128)
    green = (luma - of_red * red - of_blue * blue) / (1 - of_red - of_blue)
    return frame, shape, Image.fromarray(numpy.dstack([red, green, blue]).clip(0, 255).astype("uint8"))


def some_tracks(chance, count):
    pitches = chance.sample(PITCHES, len(PITCHES))
    return [
        [pitches.pop() * chance.choice([0, 1, 1]) for _ in range(chance.choice([1, 2, 3, 6]))]
        for _ in range(count)
    ]


@pytest.mark.parametrize("seed", range(18))
def test_any_video(given, target, seed):
    chance = random.Random(seed)
    picture = PICTURES[seed % len(PICTURES)] | {"rotation": chance.choice([0, 0, 90])}
    picture["shape"] = shape = 1 if picture["codec"] == "mpeg2video" else chance.choice([1, Fraction(64, 45)])
    tracks = some_tracks(chance, chance.randrange(4))
    heard = {pitch for track in tracks for pitch in track if pitch}
    request = given("a.mov", recording("mov", tracks, picture))
    assert recording_checks.validate(request).outcome == "pass"
    for convert in (transcoding.to_ffv1, access_recordings.to_mp4):
        _, found = made(convert, request, target)
        frame, copied_shape, shown = first_picture(target)
        assert quarters(shown) == pytest.approx(quarters(scene()), abs=6), picture
        assert (copied_shape, frame.rotation) == (shape, picture["rotation"])
        assert set().union(*pitches_in(target, PITCHES)) == heard
        assert (found.faults, found.lost(Weight.CONTENT), found.unexamined) == ([], [], [])
        if convert is transcoding.to_ffv1:
            assert (transcoding.compare_streams(request, target).outcome, labels(found)) == ("pass", []), (
                picture
            )
        elif picture.get("interlaced"):
            rows = numpy.asarray(shown).astype(int)[4:28, 40:56]
            assert (abs(rows[1:] - rows[:-1]).mean() < 10, "interlacing" in labels(found)) == (True, True)
    access_pictures.to_thumbnail(request, target)
    with Image.open(target) as image:
        upright = scene().rotate(picture["rotation"], expand=True)
        assert quarters(image) == pytest.approx(quarters(upright), abs=10)
        assert max(image.size) / min(image.size) == pytest.approx(1.5 * shape, rel=0.03)


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 6, 8, 12])
def test_every_channel_is_heard_in_the_mp3(given, target, channels):
    pitches = random.Random(channels).sample(PITCHES, channels)
    _, found = made(access_recordings.to_mp3, given("a.wav", recording("wav", [pitches])), target)
    assert (pitches_in(target, PITCHES), found.faults) == ([set(pitches)], [])
    assert (found.checked, "separate channels" in labels(found)) == (
        ["inventory", "audibility"],
        channels > 2,
    )


def test_languages_stay_apart(given, target):
    request = given("a.mkv", recording("matroska", [[300], [470]], PLAIN, languages=["eng", "cym"]))
    _, found = made(access_recordings.to_mp4, request, target)
    assert (pitches_in(target, PITCHES), "languages" in labels(found)) == ([{300}, {470}], False)


@pytest.mark.parametrize(
    ("original", "copy", "seconds", "words"),
    [
        ([[0, 0, 640]], [[0, 0]], 2, "channel 3 of sound track 1"),
        ([[300, 470, 640]], [[300, 470]], 2, "channel 3 of sound track 1"),
        ([[300], [470]], [[300]], 2, "channel 1 of sound track 2"),
        ([[300]], [[300]], 0.5, "at about 1 s"),
    ],
    ids=["alone", "beside others", "second track", "cut short"],
)
def test_sound_that_a_copy_lacks_is_found(given, target, original, copy, seconds, words):
    target.write_bytes(recording("mov", copy, seconds=seconds, rate=8000))
    found = compare(given("a.mov", recording("mov", original, seconds=2, rate=8000)), [target], "")
    assert ("sound" in found.lost(Weight.CONTENT), words in found.faults[0]) == (True, True)


def test_a_copy_that_is_tagged_wrongly_or_ends_early_is_found(given, target):
    request = given("a.mov", recording("mov", picture=PICTURES[2], seconds=2))
    target.write_bytes(request.path.read_bytes().replace(b"nclc\0\1\0\1\0\1", b"nclc\0\1\0\1\0\6"))
    assert target.read_bytes() != request.path.read_bytes()
    assert labels(compare(request, [target], "")) == ["colour tags", "appearance"]
    target.write_bytes(recording("mov", picture=PICTURES[2], seconds=1))
    assert "has no picture at about 2 s" in compare(request, [target], "").faults[0]


def test_transparency_in_prores_is_named_as_lost(given, target):
    request = given("a.mov", recording("mov", picture={"codec": "prores_ks", "pixels": "yuva444p10le"}))
    assert "transparency" in labels(made(access_recordings.to_mp4, request, target)[1])


def test_subtitles_are_named_as_lost(given, target):
    request = given("a.mkv", recording("matroska", picture=PLAIN, subtitles=True))
    assert made(access_recordings.to_mp4, request, target)[1].lost(Weight.CONTENT) == ["subtitles"]


@pytest.mark.parametrize(
    "content",
    [
        sound("mp3", "libmp3lame"),
        sound("flac", "flac"),
        sound("ac3", "ac3"),
        video("avi"),
        video("matroska"),
        video("mov", "libx264"),
    ],
    ids=["mp3", "flac", "ac3", "avi", "matroska", "mov"],
)
def test_damage_is_found_by_decoding(given, content):
    middle = len(content) // 2
    assert recording_checks.validate(given("whole", content)).outcome == "pass"
    damaged = content[:middle] + noise(1500, 5) + content[middle + 1500 :]
    assert recording_checks.validate(given("damaged", damaged)).outcome == "fail"
    if not content.startswith(b"\x0bw"):  # nothing in AC-3 says how long it is
        assert recording_checks.validate(given("cut", content[:middle])).outcome == "fail"
