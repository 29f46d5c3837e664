"""The smallest RAR and ISO 9660 files, written by hand. Every member is dated 21 June 1999."""

import struct
import zlib

SECTOR = 2048


def rar(members):
    """RAR 4 without compression; no free program writes one."""

    def block(kind, flags, body):
        header = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    data = b"Rar!\x1a\x07\x00" + block(0x73, 0, bytes(6))
    for name, content in members.items():
        fields = struct.pack("<IIBI", len(content), len(content), 3, zlib.crc32(content))
        fields += struct.pack("<IBBHI", 0x26D5AA80, 20, 0x30, len(name), 0o100644)
        data += block(0x74, 0x8000, fields + name.encode()) + content
    return data


def iso(members):
    """One folder of files that fit a sector each."""

    def both_orders(number, size):
        return number.to_bytes(size, "little") + number.to_bytes(size, "big")

    def record(name, sector, size, flags=0):
        body = b"\0" + both_orders(sector, 4) + both_orders(size, 4) + bytes([99, 6, 21, 21, 20, 0, 0, flags])
        body += bytes(2) + both_orders(1, 2) + bytes([len(name)]) + name + bytes(1 - len(name) % 2)
        return bytes([len(body) + 1]) + body

    root = record(b"\0", 18, SECTOR, 2)
    folder = root + record(b"\1", 18, SECTOR, 2)
    for sector, (name, content) in enumerate(members.items(), 19):
        folder += record(f"{name};1".encode(), sector, len(content))
    volume = b"\1CD001\1".ljust(80, b"\0") + both_orders(19 + len(members), 4) + bytes(32)
    volume += both_orders(1, 2) * 2 + both_orders(SECTOR, 2) + bytes(24) + root
    sectors = [b""] * 16 + [volume.ljust(881, b"\0") + b"\1", b"\xffCD001\1", folder, *members.values()]
    return b"".join(sector.ljust(SECTOR, b"\0") for sector in sectors)
