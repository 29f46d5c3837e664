"""Built-in checks that walk a file's structure: XML, WAVE and AIFF chunks, WARC records."""

import os
import re
from pathlib import Path
from typing import IO, Literal
from xml.parsers import expat

from amcp import __version__
from amcp.policy.model import CommandError, MalformedError, Request, Verdict
from amcp.script import CHUNK, event_detail
from clientscripts.media.findings import well_formedness

_AMCP = event_detail("amcp", __version__)
_EXPAT = event_detail("Expat", expat.EXPAT_VERSION.removeprefix("expat_"))
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_NEEDED_CHUNKS = {b"WAVE": (b"fmt ", b"data"), b"AIFF": (b"COMM",), b"AIFC": (b"COMM",)}
_WARC_FIELDS = (b"warc-record-id", b"content-length", b"warc-date", b"warc-type")
_LONGEST_LINE = 1 << 16


def validate_xml(request: Request) -> Verdict:
    """Expat keeps no tree, and reads no external entity or DTD."""

    def parse() -> str:
        try:
            _parse_xml(request.path)
        except expat.ExpatError as error:
            if "amplification" in str(error):
                raise CommandError("its entities expand too far to be checked") from error
            raise MalformedError(f"it is not well-formed XML ({error})") from error
        except UnicodeDecodeError as error:
            raise MalformedError(f"it is not in {error.encoding}, as it says that it is") from error
        except (ValueError, LookupError) as error:
            raise CommandError(f"its encoding is not known ({error})") from error
        return "It was parsed to its end, but not checked against any schema or DTD."

    return well_formedness(_EXPAT, parse)


def validate_chunks(request: Request) -> Verdict:
    def walk() -> str:
        with request.path.open("rb") as stream:
            _walk_chunks(stream, os.fstat(stream.fileno()).st_size)
        return "Its chunks have legal names, lie within the file and include those that it needs."

    return well_formedness(_AMCP, walk)


def validate_warc(request: Request) -> Verdict:
    def walk() -> str:
        records = 0
        with request.path.open("rb") as stream:
            while (line := stream.readline(_LONGEST_LINE)) or not records:
                records += 1
                _pass_record(stream, line, records)
        return f"Each record has the mandatory fields and the length that it states; records: {records:,}."

    return well_formedness(_AMCP, walk)


def _parse_xml(path: Path) -> None:
    declared: list[str | None] = []
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.XmlDeclHandler = lambda _version, encoding, _standalone: declared.append(encoding)
    try:
        with path.open("rb") as stream:
            parser.ParseFile(stream)
    except ValueError:  # an encoding such as Shift_JIS, which Expat leaves to its caller
        parser = expat.ParserCreate(namespace_separator=" ")
        with path.open(encoding=declared[0]) as text:
            while piece := text.read(CHUNK):
                parser.Parse(piece)
        parser.Parse("", True)


def _walk_chunks(stream: IO[bytes], file_size: int) -> None:
    head = stream.read(12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64", b"RIFX", b"FORM") or head[8:] not in _NEEDED_CHUNKS:
        raise MalformedError("it does not begin as a WAVE or AIFF file does")
    order: Literal["big", "little"] = "big" if head[:4] in (b"RIFX", b"FORM") else "little"
    end, long_data = 8 + int.from_bytes(head[4:8], order), None
    if head[:4] in (b"RF64", b"BW64"):  # the true sizes are in the first chunk, ds64
        sizes = stream.read(24)
        end, long_data = 8 + int.from_bytes(sizes[8:16], order), int.from_bytes(sizes[16:], order)
    if end > file_size + 1:  # writers often count a last padding byte that they leave out
        raise MalformedError(f"it is cut short (it has {file_size:,} bytes of {end:,})")
    position, missing = 12, list(_NEEDED_CHUNKS[head[8:]])
    while position < end:
        stream.seek(position)
        name, size = stream.read(4), int.from_bytes(stream.read(4), order)
        size = long_data if name == b"data" and long_data is not None else size
        if not _CHUNK_NAME.fullmatch(name):
            raise MalformedError(f"the chunk at byte {position:,} has no legal name")
        if position + 8 + size > min(end, file_size):
            raise MalformedError(f"its {name.decode().strip()} chunk runs past the end")
        missing = [needed for needed in missing if needed != name]
        position += 8 + size + size % 2
    if missing:
        raise MalformedError(f"it has no {missing[0].decode().strip()} chunk")


def _pass_record(stream: IO[bytes], first_line: bytes, number: int) -> None:
    if not re.fullmatch(rb"WARC/\d+\.\d+\r\n", first_line):
        raise MalformedError(f"record {number:,} does not begin with a WARC version")
    fields = {}
    while (line := stream.readline(_LONGEST_LINE)) not in (b"\r\n", b""):
        name, _, value = line.partition(b":")
        if name.lower() in _WARC_FIELDS:
            fields[name.lower()] = value.strip()
    if missing := [name.decode() for name in _WARC_FIELDS if name not in fields]:
        raise MalformedError(f"record {number:,} has no {missing[0]}")
    if not re.fullmatch(rb"\d{1,13}", length := fields[b"content-length"]):
        raise MalformedError(f"record {number:,} has no usable Content-Length")
    stream.seek(int(length), os.SEEK_CUR)
    if stream.read(4) != b"\r\n\r\n":
        raise MalformedError(f"record {number:,} does not end where its Content-Length says")
