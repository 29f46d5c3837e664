from itertools import combinations

from amcp.db.jobs import JobRow, JobStatus
from amcp.web.diagram import lay_out
from amcp.workflow.graph import Graph
from amcp.workflow.loader import STOCK, load_yaml
from amcp.workflow.model import Workflow


def test_the_stock_workflow_has_each_link_once_and_no_arc_hides_another():
    graph = load_yaml(STOCK)
    diagram = lay_out(graph)
    ids = [stop.link.id for band in diagram.bands for stop in band.stops]
    assert sorted(ids) == sorted(graph.links)
    assert (
        ids.index("list-source")
        < ids.index("create_sip")
        < ids.index("store_aip")
        < ids.index("move-to-failed")
    )
    for one, other in combinations(diagram.tracks, 2):
        if one.lane == other.lane > 0 and one.end != other.end:
            assert max(one[:2]) < min(other[:2]) or max(other[:2]) < min(one[:2])


def test_a_path_passes_links_that_did_not_apply_and_shows_the_failure_it_met():
    links = [{"id": "a", "run": "x"}, {"id": "b", "run": "x", "when": {"v": "1"}}, {"id": "c", "run": "x"}]
    chains = {
        "main": {"links": [*links, {"id": "d", "run": "x"}]},
        "fail": {"links": [{"id": "f", "run": "x"}]},
    }
    graph = Graph(Workflow.model_validate({"on_failure": "fail", "chains": chains}))
    statuses = {"a": JobStatus.COMPLETED, "c": JobStatus.FAILED, "f": JobStatus.COMPLETED}
    diagram = lay_out(
        graph, [JobRow("", 1, "Transfer", link, "", "", status) for link, status in statuses.items()]
    )
    names = {stop.y: stop.link.id for band in diagram.bands for stop in band.stops}
    taken = {
        (names[track.start] + names[track.end], track.on_failure) for track in diagram.tracks if track.taken
    }
    assert taken == {("ab", False), ("bc", False), ("cf", True)}
