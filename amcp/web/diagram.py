"""A workflow laid out like a railway line: a stop for each link, and arcs beside it for the jumps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from amcp.db.jobs import JobRow
from amcp.workflow.drawing import arrows
from amcp.workflow.graph import Graph
from amcp.workflow.model import Link

ROW = 28
HEADING = 40
LANE = 12


class Stop(NamedTuple):
    link: Link
    y: int
    status: str
    """Of the unit's last job there; empty if it has not been there."""


class Band(NamedTuple):
    title: str
    y: int
    height: int
    stops: list[Stop]


class Track(NamedTuple):
    start: int
    end: int
    lane: int
    """0 for the straight line to the next stop."""
    label: str
    on_failure: bool
    taken: bool


class Diagram(NamedTuple):
    bands: list[Band]
    tracks: list[Track]
    line_x: int
    height: int


def lay_out(graph: Graph, history: Sequence[JobRow] = ()) -> Diagram:
    statuses = {job.link_id: job.status.value for job in history}
    bands, y = [], 0
    for name in _chains_in_order(graph):
        chain = graph.workflow.chains[name]
        stops = [
            Stop(link, y + HEADING + ROW * n + ROW // 2, statuses.get(link.id, ""))
            for n, link in enumerate(chain.links)
        ]
        bands.append(Band(chain.description or name, y, HEADING + ROW * len(stops) + 8, stops))
        y += bands[-1].height + 8
    tracks = _tracks(graph, {stop.link.id: stop.y for band in bands for stop in band.stops}, history)
    return Diagram(bands, tracks, LANE * max((track.lane for track in tracks), default=0) + 36, y)


def _chains_in_order(graph: Graph) -> list[str]:
    """Each before those that it leads to, as far as loops allow; side entrances and failures last."""
    leads_to: dict[str, list[str]] = {
        name: [] for name, chain in graph.workflow.chains.items() if chain.links
    }
    for link, target, edge in arrows(graph):
        if not edge.on_failure:
            leads_to[graph.chain_names[link.id]].append(graph.chain_names[target])
    ordered: list[str] = []
    seen = set()
    for root in (graph.start, *leads_to):
        finished, path = [], [root] if root in leads_to and root not in seen else []
        while path:
            seen.add(path[-1])
            if unseen := [name for name in leads_to[path[-1]] if name not in seen]:
                path.append(unseen[-1])
            else:
                finished.append(path.pop())
        ordered += reversed(finished)
    return ordered


def _tracks(graph: Graph, heights: dict[str, int], history: Sequence[JobRow]) -> list[Track]:
    """Nearly every step can fail, so only a failure that a link routes itself, or that happened, is drawn."""
    ways: dict[tuple[str, str], tuple[str, bool]] = {}
    for link, target, edge in arrows(graph):
        if link.on_failure or not edge.on_failure:
            ways.setdefault((link.id, target), (edge.label, edge.on_failure))
    taken = set()
    for before, after in pairwise(job for job in history if job.link_id in heights):
        route = _route(graph, ways, before.link_id, after.link_id)
        taken.update(route)
        ways.setdefault(route[0], ("", before.status == "failed"))
    following = dict(pairwise(heights))
    lanes: list[list[tuple[int, int, str]]] = []
    tracks = []
    for way in sorted(ways, key=lambda way: abs(heights[way[0]] - heights[way[1]])):
        start, end = heights[way[0]], heights[way[1]]
        lane = (
            0
            if following.get(way[0]) == way[1]
            else _free_lane(lanes, min(start, end), max(start, end), way[1])
        )
        tracks.append(Track(start, end, lane, *ways[way], way in taken))
    return sorted(tracks, key=lambda track: track.taken)


def _route(
    graph: Graph, ways: dict[tuple[str, str], tuple[str, bool]], start: str, end: str
) -> list[tuple[str, str]]:
    """From one job's link to the next one's, past the links between that did not apply."""
    routes, seen = [[start]], {start}
    for route in routes:
        for target in (way[1] for way in ways if way[0] == route[-1]):
            if target == end:
                return list(pairwise([*route, end]))
            link = graph.links[target]
            if target not in seen and (link.when or link.unless or link.skip):
                seen.add(target)
                routes.append([*route, target])
    return [(start, end)]


def _free_lane(lanes: list[list[tuple[int, int, str]]], top: int, bottom: int, target: str) -> int:
    """Arcs to the same link may share a lane."""
    for number, arcs in enumerate(lanes, 1):
        if all(other == target or low < top or high > bottom for high, low, other in arcs):
            arcs.append((top, bottom, target))
            return number
    lanes.append([(top, bottom, target)])
    return len(lanes)
