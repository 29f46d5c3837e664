import wave

import av
import pytest

from amcp.policy.model import CommandError
from clientscripts.media import access_recordings, transcoding
from tests.support.preservation_media import encoded, noise, picture, sound, video, wave_file


def tracks(path):
    with av.open(path) as container:
        return [stream.codec_context.codec.canonical_name for stream in container.streams]


@pytest.mark.parametrize(("codec", "width"), [("pcm_s16be", 2), ("pcm_s24be", 3), ("pcm_s32be", 4)])
def test_wave_copy_of_aiff_has_the_same_samples(given, target, codec, width):
    samples = noise(6000 * width)
    request = given("a.aif", sound("aiff", codec, samples=samples, width=width))
    transcoding.to_wave(request, target)
    assert target.read_bytes().endswith(samples)
    assert transcoding.compare_streams(request, target).outcome == "pass"


@pytest.mark.parametrize(
    ("format", "codec", "pcm"),
    [("mp3", "libmp3lame", "f32"), ("asf", "wmav2", "f32"), ("ac3", "ac3", "f32"), ("mp2", "mp2", "s16")],
)
def test_compressed_sound_is_kept_as_its_decoder_gives_it(given, target, format, codec, pcm):
    request = given("a", sound(format, codec))
    transcoding.to_wave(request, target)
    assert tracks(target) == [f"pcm_{pcm}le"]
    assert transcoding.compare_streams(request, target).outcome == "pass"


def test_a_change_of_rate_stops_a_preservation_copy_but_not_an_access_copy(given, target):
    request = given("a.ac3", sound("ac3", "ac3", rate=48000) + sound("ac3", "ac3", rate=32000))
    with pytest.raises(CommandError, match="rate or channels change"):
        transcoding.to_wave(request, target)
    access_recordings.to_mp3(request, target)
    with av.open(target) as container:
        assert container.duration / av.time_base == pytest.approx(1, abs=0.15)


def test_bytes_after_the_last_frame_are_no_damage(given, target):
    request = given("a.mp3", sound("mp3", "libmp3lame") + b"LYRICSBEGIN" + b"x" * 300)
    transcoding.to_wave(request, target)
    assert transcoding.compare_streams(request, target).outcome == "pass"


def test_damage_in_the_middle_stops_a_preservation_copy_but_not_an_access_copy(given, target):
    data = sound("mp3", "libmp3lame")
    request = given("a.mp3", data[:4000] + b"\x55" * 1500 + data[5500:])
    with pytest.raises(CommandError, match="damaged"):
        transcoding.to_wave(request, target)
    access_recordings.to_mp3(request, target)
    assert tracks(target) == ["mp3"]


@pytest.mark.parametrize(
    ("copy", "difference"),
    [
        (wave_file(noise(4000)[:-2] + b"\0\0"), "values"),
        (wave_file(noise(4000)[:-4]), "number"),
        (wave_file(noise(4000), rate=48000), "kind"),
        (wave_file(noise(4000), channels=1), "kind"),
    ],
    ids=["one sample", "shorter", "rate", "channels"],
)
def test_proof_finds_each_kind_of_difference(given, target, copy, difference):
    target.write_bytes(copy)
    verdict = transcoding.compare_streams(given("a.wav", wave_file(noise(4000))), target)
    assert verdict.outcome == "fail"
    assert f"the {difference} of its samples" in verdict.note


def test_mono_wave_stays_readable_by_plain_readers(given, target):
    transcoding.to_wave(given("a.wav", wave_file(noise(4000), channels=1, rate=8000)), target)
    with wave.open(str(target)) as reader:
        assert reader.readframes(9999) == noise(4000)


@pytest.mark.parametrize("rate", [8000, 96000])
def test_mp3_at_any_rate_has_the_same_length(given, target, rate):
    access_recordings.to_mp3(given("a.wav", wave_file(noise(rate * 2), channels=1, rate=rate)), target)
    with av.open(target) as container:
        assert container.duration / av.time_base == pytest.approx(1, abs=0.1)


def test_mp4_of_odd_size_has_every_frame_and_its_sound(given, target):
    access_recordings.to_mp4(given("a.avi", video("avi", "ffv1", "yuv444p", (63, 47))), target)
    assert tracks(target) == ["h264", "aac"]
    with av.open(target) as container:
        times = [frame.time for frame in container.decode(video=0)]
    assert times == pytest.approx([number / 25 for number in range(10)], abs=0.002)


@pytest.mark.parametrize(
    ("format", "codec", "pixels"),
    [
        ("avi", "mpeg4", "yuv420p"),
        ("avi", "mjpeg", "yuvj422p"),
        ("avi", "rawvideo", "bgr24"),
        ("mov", "rawvideo", "uyvy422"),
        ("mov", "prores", "yuv422p10le"),
    ],
)
def test_ffv1_copy_is_proved_lossless(given, target, format, codec, pixels):
    request = given("a", video(format, codec, pixels))
    transcoding.to_ffv1(request, target)
    assert tracks(target) == ["ffv1", "pcm_s16le"]
    assert "10 frames" in transcoding.compare_streams(request, target).note


def test_proof_refuses_lossy_video(given, target):
    request = given("a.avi", video("avi", "ffv1"))
    target.write_bytes(video("avi", "mpeg4"))
    assert "values of its frames" in transcoding.compare_streams(request, target).note


def test_playlist_is_not_followed(given, target):
    given("real.wav", wave_file(noise(4000)))
    with pytest.raises(CommandError, match="cannot be decoded"):
        access_recordings.to_mp3(given("list.mp3", b"ffconcat version 1.0\nfile real.wav\n"), target)


def test_cover_art_is_no_track(given, target):
    art = b"\0image/png\0\3\0" + encoded(picture(), "PNG")
    frame = b"APIC" + len(art).to_bytes(4) + b"\0\0" + art
    tag = b"ID3\3\0\0\0\0" + bytes([len(frame) >> 7, len(frame) & 0x7F]) + frame
    request = given("a.mp3", tag + sound("mp3", "libmp3lame"))
    assert tracks(request.path) == ["mp3", "png"]
    transcoding.to_wave(request, target)
    assert transcoding.compare_streams(request, target).outcome == "pass"


@pytest.mark.parametrize("channels", [1, 3, 6, 8, 10])
def test_any_number_of_channels(given, target, channels):
    samples = noise(4800 * channels)
    request = given("a.wav", wave_file(samples, channels=channels))
    transcoding.to_wave(request, target)
    assert target.read_bytes().endswith(samples)
    assert transcoding.compare_streams(request, target).outcome == "pass"


@pytest.mark.parametrize("channels", [3, 6])
def test_surround_sound_is_mixed_down_for_access(given, target, channels):
    access_recordings.to_mp3(given("a.wav", wave_file(noise(4800 * channels), channels=channels)), target)
    with av.open(target) as container:
        assert container.streams.audio[0].channels == 2


def test_video_that_was_shot_upright_stays_so(given, target):
    access_recordings.to_mp4(given("a.mov", video("mov", rotation=90)), target)
    with av.open(target) as container:
        assert next(container.decode(video=0)).rotation == 90
