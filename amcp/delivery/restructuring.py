"""Where each part of a delivery belongs in objects/, metadata/ and logs/."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from amcp.formats.problems import Problems
from amcp.unit.folders import BAG_TAG_FILES, CONFIGURATION, STRUCTURE
from amcp.unit.names import free_name

Listing = Callable[[str], Mapping[str, bool]]
"""Gives the names in one directory of the delivery, and whether each is a directory."""


class Move(NamedTuple):
    path: str
    to: str
    """Empty for a directory that has been emptied and can go."""


def listing_of(root: Path) -> Listing:
    """Links, pipes and devices are left out, as they are from the transfer."""

    def listing(path: str) -> dict[str, bool]:
        with os.scandir(root / path) as entries:
            return {
                entry.name: entry.is_dir()
                for entry in entries
                if entry.is_file(follow_symlinks=False) or entry.is_dir(follow_symlinks=False)
            }

    return listing


def plan_layout(
    listing: Listing, is_bag: bool, problems: Problems, configuration: str = CONFIGURATION
) -> Iterator[Move]:
    """The moves that restructure a delivery, in the order in which to make them.

    The file named `configuration`, which holds the transfer's own answers, stays at the top.
    """
    planner = _Planner(listing, problems, configuration)
    yield from planner.bag() if is_bag else planner.folder()
    yield from planner.make_room(("data/", "") if is_bag else ("",))


class _Planner:
    def __init__(self, listing: Listing, problems: Problems, configuration: str) -> None:
        self.configuration = configuration
        self.listing = listing
        self.problems = problems
        self.top = listing("")

    def folder(self) -> Iterator[Move]:
        loose = {name: name for name in self.top if not self._is_structure(name, self.top)}
        for name in STRUCTURE:
            if name in loose:  # a file that holds a name which the structure needs
                loose[name] = free_name(f"{name}.moving", self.top.__contains__)
                yield Move(name, loose[name])
        yield from self._gather(loose, "", self.top, "objects" if self.top.get("objects") else "", "objects")

    def bag(self) -> Iterator[Move]:
        payload = self._inside("data")
        tags = {name: name for name in self.top if not (name == "data" and self.top[name])}
        if self.top.get(self.configuration) is False:
            del tags[self.configuration]
        for name in STRUCTURE:
            if name in tags:
                tags[name] = free_name(f"{name}.moving", self.top.__contains__)
                yield Move(name, tags[name])
        for name in STRUCTURE:
            if payload.get(name):
                yield Move(f"data/{name}", name)
        metadata = "data/metadata" if payload.get("metadata") else ""
        manifests = {name: tags.pop(name) for name in list(tags) if name.startswith("manifest-")}
        taken = {*manifests, *(self.listing(metadata) if metadata else ())}
        if self.top.get("metadata"):
            aside = tags.pop("metadata")
            inside = self.listing("metadata")
            taken.update(inside)
            names = {name: f"{aside}/{name}" for name in inside}
            yield from self._gather(names, "metadata/", inside, metadata, "metadata")
            yield Move(aside, "")
            manifests = {name: now for name, now in manifests.items() if name not in inside}
            tags.update({name: name for name in inside if name.startswith("manifest-") and name in self.top})
        yield from self._gather(manifests, "", self.top, metadata, "metadata")
        logs = self.listing("data/logs") if payload.get("logs") else {}
        if "BagIt" in logs:
            yield Move(BAG_TAG_FILES, f"logs/{free_name('BagIt', logs.__contains__)}")
        yield from self._gather(tags, "", self.top, "", BAG_TAG_FILES)
        if payload.get(self.configuration) is False:
            yield self._configuration_of_bag(taken)
        content = {name: f"data/{name}" for name in payload if not self._is_structure(name, payload)}
        objects = "data/objects" if payload.get("objects") else ""
        yield from self._gather(content, "data/", payload, objects, "objects")
        if self.top.get("data"):
            yield Move("data", "")

    def make_room(self, roots: tuple[str, ...]) -> Iterator[Move]:
        """Move aside what was delivered under a name that amcp is going to write to."""
        logs = self._inside(f"{roots[0]}logs")
        aside = free_name("delivered", logs.__contains__)
        yield from (Move(f"logs/{name}", f"logs/{aside}/{name}") for name in logs if name.endswith(".log"))
        folder = "metadata/submissionDocumentation"
        metadata = {name: kind for root in roots for name, kind in self._inside(f"{root}metadata").items()}
        if metadata.get("submissionDocumentation") is False:
            yield Move(folder, f"metadata/{free_name('submissionDocumentation', metadata.__contains__)}")

    def _is_structure(self, name: str, kinds: Mapping[str, bool]) -> bool:
        return name in STRUCTURE if kinds[name] else name == self.configuration

    def _inside(self, path: str) -> Mapping[str, bool]:
        """What a directory holds, or nothing if there is no such directory."""
        parent, _, name = path.rpartition("/")
        return self.listing(path) if (self._inside(parent) if parent else self.top).get(name) else {}

    def _configuration_of_bag(self, in_metadata: set[str]) -> Move:
        if self.top.get(self.configuration) is not False:
            return Move(f"data/{self.configuration}", self.configuration)
        self.problems.warning(
            f"data/{self.configuration}", "is not used, because there is one beside the bag's data"
        )
        return Move(
            f"data/{self.configuration}",
            f"metadata/{free_name(self.configuration, in_metadata.__contains__)}",
        )

    def _gather(
        self, names: Mapping[str, str], prefix: str, kinds: Mapping[str, bool], held: str, to: str
    ) -> Iterator[Move]:
        """Move entries into `to`, which already holds what was delivered in `held`.

        `names` gives each entry's present path; it was delivered at `prefix` + its name.
        """
        there = self.listing(held) if held and names else {}
        given: set[str] = set()

        def taken(name: str) -> bool:
            return name in there or name in names or name in given

        for name, path in names.items():
            if name not in there:
                yield Move(path, f"{to}/{name}")
            elif there[name] and kinds[name]:
                inside = self.listing(prefix + name)
                children = {child: f"{path}/{child}" for child in inside}
                yield from self._gather(
                    children, f"{prefix}{name}/", inside, f"{held}/{name}", f"{to}/{name}"
                )
                yield Move(path, "")
            else:
                given.add(free := free_name(name, taken))
                self.problems.warning(
                    prefix + name, f"is kept as {to}/{free}, because {held}/{name} exists too"
                )
                yield Move(path, f"{to}/{free}")
