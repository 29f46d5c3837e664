"""The sources that are measured. They are seeded, so every run gets the same bytes."""

import math
import random
import struct
import wave
from pathlib import Path

_FILES_PER_FOLDER = 100
_WORDS = ("harbour", "ledger", "tide", "minute", "survey", "letter", "parish", "cargo", "lamp", "the", "of")


def text_files(folder: Path, count: int, seed: int = 0) -> None:
    """4 kB each, and no two alike."""
    chance = random.Random(seed)
    prose = "".join(f"{' '.join(chance.choices(_WORDS, k=10))}\n" for _ in range(2000))
    for number in range(count):
        box = folder / f"box{number // _FILES_PER_FOLDER:05}"
        if number % _FILES_PER_FOLDER == 0:
            box.mkdir(parents=True)
        start = chance.randrange(len(prose) - 4000)
        (box / f"item{number:07}.txt").write_text(f"{seed} {number}\n{prose[start : start + 4000]}"[:4000])


def large_files(folder: Path) -> None:
    """4 files of 512 MiB of noise."""
    chance = random.Random(0)
    folder.mkdir(parents=True)
    for number in range(4):
        with (folder / f"disk{number}.bin").open("wb") as stream:
            for _ in range(512):
                stream.write(chance.randbytes(1 << 20))


def mixed_files(folder: Path) -> None:
    """200 files: 120 images of 1200 by 900, 40 sounds of 10 seconds, and 40 PDFs of one scanned page."""
    from PIL import Image

    chance = random.Random(0)
    folder.mkdir(parents=True)
    for number, ending in enumerate(["jpg", "png", "tif", "bmp"] * 30 + ["pdf"] * 40):
        coarse = Image.frombytes("RGB", (60, 45), chance.randbytes(60 * 45 * 3))
        coarse.resize((1200, 900), Image.Resampling.BICUBIC).save(folder / f"picture{number}.{ending}")
    for number in range(40):
        path = folder / f"sound{number}.wav"
        period = [int(12000 * math.sin(2 * math.pi * n / (50 + number))) for n in range(50 + number)]
        with wave.open(str(path), "wb") as sound:
            sound.setparams((1, 2, 44100, 0, "NONE", ""))
            sound.writeframes(struct.pack(f"<{len(period)}h", *period) * (441000 // len(period)))
        if number % 2:
            _replace_by_mp3(path)


def _replace_by_mp3(path: Path) -> None:
    import av

    with av.open(str(path)) as source, av.open(str(path.with_suffix(".mp3")), "w") as target:
        stream = target.add_stream("mp3", rate=44100)
        for frame in (*source.decode(audio=0), None):
            target.mux(stream.encode(frame))
    path.unlink()
