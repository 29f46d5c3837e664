"""An ICC profile of sRGB in version 2, which PDF/A-1 demands. Little CMS and libvips have version 4."""

import struct
from functools import cache

NAME = "sRGB IEC61966-2.1"
_D50 = (0.9642, 1.0, 0.8249)
_PRIMARIES = {b"rXYZ": (0.43607, 0.22249, 0.01392), b"gXYZ": (0.38515, 0.71687, 0.09708)}
_PRIMARIES |= {b"bXYZ": (0.14307, 0.06061, 0.71410)}
_STEPS = 1024


@cache
def srgb_profile() -> bytes:
    levels = (step / (_STEPS - 1) for step in range(_STEPS))
    light = (level / 12.92 if level <= 0.04045 else ((level + 0.055) / 1.055) ** 2.4 for level in levels)
    curve = struct.pack(f">4s4xI{_STEPS}H", b"curv", _STEPS, *(round(65535 * value) for value in light))
    tags = {
        b"desc": struct.pack(">4s4xI", b"desc", len(NAME) + 1) + NAME.encode() + bytes(79),
        b"cprt": b"text\0\0\0\0No copyright\0",
        **{name: b"XYZ \0\0\0\0" + _fixed(colour) for name, colour in (_PRIMARIES | {b"wtpt": _D50}).items()},
        **dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve),
    }
    table, data, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, content in tags.items():
        table += struct.pack(">4sII", name, start + len(data), len(content))
        data += content + bytes(-len(content) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x", start + len(data), 0x02100000, b"mntrRGB XYZ ", 2000, 1, 1, 0, 0, 0, b"acsp"
    )
    return (header + _fixed(_D50)).ljust(128, b"\0") + table + data


def _fixed(numbers: tuple[float, ...]) -> bytes:
    return struct.pack(">3i", *(round(number * 65536) for number in numbers))
