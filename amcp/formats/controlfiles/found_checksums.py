"""Checksums that came with the content under any name: sidecars, MD5SUMS, copying programs' lists, DROID."""

import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from amcp.formats.controlfiles.checksums import ALGORITHMS, Listed, entries_of, has_checksum_header
from amcp.formats.controlfiles.folder import control_file_named
from amcp.formats.controlfiles.lookalikes import as_csv, is_named_as_checksum_list
from amcp.formats.controlfiles.model import ControlData, ExpectedChecksum
from amcp.formats.controlfiles.paths import Contents, Found, Match, Resolver, delivered_name
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.problems import Problems, Refusal
from amcp.formats.text import peek
from amcp.script import File, Site, counted
from amcp.unit.folders import BAG_TAG_FILES

_STARTS_AS_LIST = re.compile(
    r"\s*(?:[#;].*\n\s*)*+(?:%%%% HASHDEEP|\\?[0-9a-f]{32,128} [ *]\S"
    r"|(?:MD5|SHA-?\d+) ?\(.+\) ?= ?[0-9a-f]{32})",
    re.IGNORECASE,
)
_OTHER_ALGORITHMS = re.compile(r"\.(sfv|xxh\d*|crc(32)?)(\.txt)?$|blake|sha-?3(?!84)", re.IGNORECASE)
_SIDECAR_ENDING = re.compile(r"\.[\w-]+(\.txt)?$", re.IGNORECASE)
_ABSOLUTE = re.compile(r"/|[A-Za-z]:/|file:")
_DEEPEST_SOURCE = 30


class _Entry(NamedTuple):
    list_file: File
    listed: Listed
    spellings: list[str]
    """What its path may mean, the likeliest first."""


def may_hold_checksums(path: str, start: Callable[[], str]) -> bool:
    """Whether a file seems to be a checksum list. `start` gives its first lines, and is seldom called."""
    name = path.rpartition("/")[2]
    if is_named_as_checksum_list(name):
        return True
    # A deposit may be a million text files, so those are opened only where lists are usually put.
    is_documentation = "metadata/" in path or "logs/" in path
    if not name.lower().endswith((".csv", ".tsv", ".txt", ".log") if is_documentation else (".csv", ".tsv")):
        return False
    text = start()
    return has_checksum_header(text) or bool(_STARTS_AS_LIST.match(text))


def find_checksum_lists(contents: Contents, metadata: str = "metadata") -> Iterator[File]:
    """All but checksum.md5 and its siblings, and the manifests of the bag that the transfer came as."""
    for file in contents.files():
        if may_hold_checksums(file.path, partial(_start_of, contents, file)):
            name = delivered_name(file)
            is_control = file.path == f"{metadata}/{file.name}" and control_file_named(file.name)
            is_manifest = name.startswith("manifest-") and file.path == f"{metadata}/{name}"
            if not is_control and not is_manifest and f"{BAG_TAG_FILES}/" not in file.path:
                yield file


def _start_of(contents: Contents, file: File) -> str:
    return peek(contents.location(file))


def read_found_lists(
    lists: Iterable[File], site: Site, contents: Contents, data: ControlData, metadata: str = "metadata"
) -> None:
    """Add their checksums to `data`. Those of a list in the metadata folder are binding.

    Nobody asked for these lists to be read, so whatever else is wrong with them is a warning.
    """
    entries = [
        _Entry(file, listed, _spellings(file, listed.path, is_alone=len(found) == 1))
        for file in lists
        for found in [_entries(file, site, contents, data.problems)]
        for listed in found
    ]
    # All at once, since each resolution reads every file's record, and each file may have a sidecar.
    matches = Resolver(contents).resolve(spelling for entry in entries for spelling in entry.spellings)
    by_stem = _files_by_stem(contents, entries)
    unmatched: dict[str, list[_Entry]] = {}
    for entry in entries:
        file, listed, spellings = entry
        name = delivered_name(file)
        candidates = [matches[spelling] for spelling in spellings]
        candidates += [Match(Found.FILE, each) for each in by_stem.get(name, ()) if len(by_stem[name]) == 1]
        match = next((each for each in candidates if each.found in (Found.FILE, Found.OTHER_FILE)), None)
        if match and match.file and match.file.uuid != file.uuid:
            binding = file.path.startswith(f"{metadata}/") and "/submissionDocumentation/" not in file.path
            data.checksums.append(
                ExpectedChecksum(match.file, listed.algorithm, listed.digest, name, listed.line, binding)
            )
        elif not match and not any(each.found is Found.REMOVED for each in candidates):
            unmatched.setdefault(name, []).append(entry)
    used = {checksum.list_name for checksum in data.checksums}
    for name, missing in unmatched.items():
        # A list that names nothing here is about other files, and gets one warning.
        for _, listed, spellings in missing if name in used else missing[:1]:
            cause = f"{listed.path or spellings[0]} is no file of the transfer, so it could not be checked"
            rest = "" if name in used or len(missing) == 1 else ", nor is any other that it lists"
            data.problems.warning(name, cause + rest, listed.line)


def _entries(file: File, site: Site, contents: Contents, problems: Problems) -> list[Listed]:
    name = delivered_name(file)
    if _OTHER_ALGORITHMS.search(posixpath.basename(name)):
        problems.warning(name, "is kept but not read, because amcp verifies MD5, SHA-1 and SHA-2 only")
        return []
    source = ControlFile(contents.location(file), name, site, contents, ControlData())
    try:
        entries = list(_media_hash_list(source)) if as_csv(name).endswith(".mhl") else entries_of(source)
    except Refusal as refusal:
        problems.warning(name, f"is kept but not read as a checksum list: it {refusal.problem.cause}")
        return []
    if not entries:
        problems.warning(name, "is kept but not read, because no checksum with its file was found in it")
    elif unusable := source.data.problems.errors:
        cause = f"has {counted(len(unusable), 'line')} without a checksum and a path, from this one on"
        problems.warning(name, cause, unusable[0].line)
    return entries


def _media_hash_list(source: ControlFile) -> Iterator[Listed]:
    """The XML that programs for copying camera cards write."""
    for element in source.xml().iter("{*}hash"):
        path = element.findtext("{*}file") or element.findtext("{*}path") or ""
        for length, algorithm in ALGORITHMS.items():
            digest = (element.findtext(f"{{*}}{algorithm}") or "").strip().lower()
            if path and len(digest) == length:
                yield Listed(element.sourceline or 0, digest, path)


def _spellings(list_file: File, path: str, *, is_alone: bool) -> list[str]:
    own = delivered_name(list_file)
    folder, path = posixpath.dirname(own), path.replace("\\", "/")
    sidecar_of = _SIDECAR_ENDING.sub("", own)
    if path.strip() in ("", "-"):
        return [sidecar_of]
    if _ABSOLUTE.match(path):  # as it lay on the machine where the list was made
        parts = path.split("/")[-_DEEPEST_SOURCE:]
        tails = ("/".join(parts[start:]) for start in range(1, len(parts)))
        spellings = [spelling for tail in tails for spelling in (posixpath.join(folder, tail), tail)]
    else:
        spellings = [posixpath.normpath(posixpath.join(folder, path))]
        # A bare name in a folder of content means a file beside it, and no namesake at the top.
        if "/" in path or not list_file.path.startswith("objects/"):
            spellings += [posixpath.join(posixpath.dirname(folder), path), path]
    return spellings + [sidecar_of] * (is_alone and "." in posixpath.basename(sidecar_of))


def _files_by_stem(contents: Contents, entries: list[_Entry]) -> dict[str, list[File]]:
    """For each sidecar that holds a digest alone, such as pier.md5, the files such as pier.tif."""
    sidecars: dict[str, list[str]] = {}
    for entry in entries:
        if not entry.listed.path:
            sidecars.setdefault(entry.spellings[0], []).append(delivered_name(entry.list_file))
    found: dict[str, list[File]] = {}
    for file in contents.files() if sidecars else ():
        name = delivered_name(file)
        names = sidecars.get(posixpath.splitext(name)[0], [])
        for sidecar in () if name in names else names:
            found.setdefault(sidecar, []).append(file)
    return found
