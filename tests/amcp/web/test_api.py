"""What amclient does not reach: the other routes, both spellings of each, and requests that are wrong."""

import json
import os
import re
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.web_server import USER, b64

NOBODY = "00000000-0000-4000-8000-000000000000"


def operations(server):
    paths = server.api.get("/openapi.json").json()["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def test_every_route_takes_both_slashes_and_both_kinds_of_key(server):
    """With an unknown UUID and no body, so that each answers alike four times."""
    in_query = {"username": USER, "api_key": server.key}
    routes = [route for route in operations(server) if route[1] != "/healthz"]
    assert len(routes) > 40
    with server.anonymous() as client:
        for method, pattern in routes:
            path = re.sub(r"\{\w+\}", NOBODY, pattern)
            replies = [
                reply
                for spelling in (path, f"{path}/")
                for reply in (
                    server.api.request(method, spelling),
                    client.request(method, spelling, params=in_query),
                )
            ]
            [status] = {reply.status_code for reply in replies}
            assert status in (200, 400, 404, 409), (method, path)
            assert "nothing at this address" not in replies[0].text
            assert all(reply.headers["content-type"] for reply in replies)

            refusal = 403 if path.startswith("/api/") and not path.startswith("/api/v2/") else 401
            for wrong in ({}, in_query | {"api_key": "0" * 40}, in_query | {"username": "other\0"}):
                assert client.request(method, path, params=wrong).status_code == refusal, (method, path)


def test_headers_other_credentials_and_wrong_methods(server):
    reply = server.api.get("/api/transfer/completed")
    assert reply.headers["x-archivematica-version"] == "1.17.0"
    assert (
        reply.headers["x-archivematica-id"]
        == server.api.get("/api/v2/pipeline/").json()["objects"][0]["uuid"]
    )
    assert server.api.post("/api/transfer/completed").status_code == 405
    assert server.api.get("/api/v2beta/package/").status_code == 501
    with server.anonymous() as client:
        assert client.get("/api/ingest/waiting").json() == {"message": "API key not valid.", "error": True}
        in_form = {"username": USER, "api_key": server.key, "directory": "nowhere"}
        assert "nowhere" in client.post("/api/transfer/approve", data=in_form).json()["message"]
        as_parts = {name: (None, value) for name, value in in_form.items()}
        assert "nowhere" in client.post("/api/transfer/approve", files=as_parts).json()["message"]
        assert client.get("/api/v2/file/", auth=(USER, server.key)).status_code == 200
        assert client.get("/healthz").json() == {"status": "ok"}


def test_a_transfer_whose_copy_fails_has_a_status_and_can_be_retried(either_server):
    api = either_server.api
    said = {"name": "late", "path": b64("late"), "processing_config": "automated"}
    transfer = api.post("/api/v2beta/package/", json=said).json()["id"]
    assert api.get(f"/api/transfer/status/{transfer}/").json()["status"] in ("PROCESSING", "FAILED")
    either_server.settled(transfer)
    status = api.get(f"/api/transfer/status/{transfer}/").json()
    assert (status["status"], "sip_uuid" in status, "sources/late" in status["message"]) == (
        "FAILED",
        False,
        True,
    )
    assert "FAILED" in [job["status"] for job in api.get(f"/api/v2beta/jobs/{transfer}").json()]
    assert api.delete(f"/api/transfer/{transfer}/delete/").status_code == 409
    assert api.get(f"/api/ingest/status/{transfer}").status_code == 400

    source = either_server.source("late")
    assert api.post(f"/api/deposits/{transfer}/retry").status_code == 200
    either_server.aip_of(either_server.settled(transfer), source)


def test_deciding_cancelling_and_the_backlog(either_server):
    server, api = either_server, either_server.api
    deposit = server.submit("maps", config=server.configure("asking", create_sip=None), auto_approve=False)
    home = f"/api/deposits/{deposit['uuid']}"
    assert deposit["decision"]["id"] == "approve_transfer"
    assert deposit["uuid"] in [each["sip_uuid"] for each in api.get("/api/ingest/waiting").json()["results"]]
    assert api.post(f"{home}/decide", json={"option": "perhaps"}).status_code == 400
    assert api.post(f"{home}/decide", json={"option": "approve", "decision": "create_sip"}).status_code == 409
    assert api.post(f"{home}/retry").status_code == 409
    assert server.decide(deposit, "Approve transfer")["decision"]["id"] == "create_sip"
    assert deposit["uuid"] not in api.get("/api/transfer/unapproved").text

    assert api.post(f"{home}/cancel").json()["error"] == f"The deposit was cancelled by {USER}."
    assert api.get(f"/api/transfer/status/{deposit['uuid']}").json()["status"] == "REJECTED"
    api.post(f"{home}/retry").raise_for_status()
    assert server.decide(server.settled(deposit["uuid"]), "backlog")["status"] == "backlog"
    status = api.get(f"/api/transfer/status/{deposit['uuid']}").json()
    assert (status["status"], status["sip_uuid"]) == ("COMPLETE", "BACKLOG")
    assert deposit["uuid"] in api.delete("/api/transfer/delete/").json()["removed"]
    found = api.get("/api/search", params={"q": "letter", "type": "transfer"}).json()["objects"]
    assert deposit["uuid"] in [hit["package"] for hit in found]


def test_requests_that_arrive_together_with_one_key_make_one_transfer(server):
    server.source("rush")

    def post(_):
        said = {"name": "rush", "path": b64("rush"), "auto_approve": False}
        return server.api.post("/api/v2beta/package", json=said, headers={"Idempotency-Key": "rush"}).json()[
            "id"
        ]

    with ThreadPoolExecutor(6) as threads:
        assert len(set(threads.map(post, range(6)))) == 1


def test_each_further_path_is_a_transfer_of_its_own(server):
    paths = [b64(server.source(name).name) for name in ("box 1", os.fsdecode(b"box \xe9: 2"))]
    for sent, status in (([*paths, b64("no such box")], 400), (paths, 200)):
        reply = server.api.post("/api/transfer/start_transfer", data={"name": "box/es", "paths[]": sent})
        assert reply.status_code == status
    names = [each["name"] for each in server.api.get("/api/deposits?limit=0").json()["objects"]]
    assert [name for name in names if name.startswith("box/es")] == ["box/es_2", "box/es"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"name": None}, '"name" is missing'),
        ({"name": " "}, "needs a name"),
        ({"name": ["a"]}, '"name" should be a valid string'),
        ({"name": "\ud800"}, "not valid JSON"),
        ({"path": "%%%"}, "not Base64"),
        ({"path": ""}, "empty"),
        ({"path": b64("../logs")}, "not inside the location"),
        ({"path": b64("way-out")}, "not inside the location"),
        ({"path": b64("a\0b")}, "not inside the location"),
        ({"path": b64(f"{NOBODY}:fine")}, "no transfer source"),
        ({"type": "scroll"}, 'no transfer type "scroll"'),
        ({"processing_config": "unheard-of"}, 'no configuration "unheard-of"'),
        ({"processing_config": "../amcp.toml"}, "cannot name a configuration"),
    ],
)
def test_a_wrong_request_starts_nothing(server, change, words):
    server.source("fine")
    if not (server.sources / "way-out").is_symlink():
        (server.sources / "way-out").symlink_to(server.trial.home / "logs")
    before = server.api.get("/api/deposits").json()["meta"]["total_count"]
    reply = server.api.post(
        "/api/v2beta/package", content=json.dumps({"name": "x", "path": b64("fine")} | change)
    )
    assert (reply.status_code, reply.json()["error"]) == (400, True)
    assert words in reply.json()["message"]
    assert server.api.get("/api/deposits").json()["meta"]["total_count"] == before


def test_bodies_that_are_broken_or_huge(server):
    for body, status in ((b"{", 400), (b"[1]", 400), (b"[" * 100_000, 400), (b"x" * 1_100_000, 413)):
        assert server.api.post("/api/v2beta/package", content=body).status_code == status


def test_nothing_outside_a_location_or_package_is_reached(server, stored):
    logs = server.trial.home / "logs"
    server.source("linked").joinpath("out").symlink_to(logs)
    browse = f"/api/v2/location/{server.location('TS')['uuid']}/browse/"
    assert server.api.get(browse, params={"path": b64("linked")}).json()["entries"] == [b64("letter.txt")]
    for path in ("..", str(logs), "linked/out", "linked/../../logs"):
        assert server.api.get(browse, params={"path": b64(path)}).status_code == 400
    store = f"{server.location('AS')['uuid']}:{stored['aip']}"
    assert server.api.post("/api/v2beta/package", json={"name": "x", "path": b64(store)}).status_code == 400

    [dip] = server.api.get(f"/api/v2/file/?related_packages={stored['sip_uuid']}").json()["objects"]
    extract = f"{dip['resource_uri']}extract_file/"
    for path in (str(logs / "web.log"), os.path.relpath(logs / "web.log", dip["current_full_path"])):
        assert server.api.get(extract, params={"relative_path_to_file": path}).status_code == 404
    assert server.api.get(extract).status_code == 400


def test_filters_of_packages_and_locations(server, stored):
    aip, store = stored["sip_uuid"], server.location("AS")
    day = server.api.get(f"/api/v2/file/{aip}").json()["stored_date"][:10]

    def finds(query):
        return bool(server.api.get(f"/api/v2/file/?uuid={aip}&{query}").json()["objects"])

    assert finds("status__in=UPLOADED,VERIFIED&package_type=AIP&format=json")
    assert finds(f"current_location={store['resource_uri']}") and finds(
        f"current_location__uuid={store['uuid']}"
    )
    assert finds(f"stored_date={day}") and finds(f"stored_date__range=2001-01-01,{day}")
    for query in ("status=VERIFIED", "package_type=DIP", f"stored_date__gt={day}", f"stored_date__lt={day}"):
        assert not finds(query), query
    assert not finds(f"current_location={NOBODY}") and not finds(f"related_packages={NOBODY}")
    for query in ("stored_date=soon", "status__regex=.", "limit=-1", f"offset={10**30}"):
        assert server.api.get(f"/api/v2/file/?{query}").status_code == 400

    assert server.api.get(f"/api/v2/location/?pipeline__uuid={NOBODY}").json()["objects"] == []
    assert server.api.get("/api/v2/location/?description__icontains=aip st").json()["objects"] == [store]
    default = server.api.get("/api/v2/location/default/AS/")
    assert (default.status_code, default.headers["location"]) == (302, store["resource_uri"])


def test_head_pointer_and_fixity_of_a_compressed_aip(server, stored):
    home = f"/api/v2/file/{stored['sip_uuid']}"
    head = server.api.head(f"{home}/download/")
    assert head.headers["content-length"] == str(os.path.getsize(stored["aip"]))
    assert head.headers["content-disposition"] == f'attachment; filename="{Path(stored["aip"]).name}"'
    assert Path(stored["aip"]).name in server.api.get(f"{home}/pointer_file/").text
    report = server.api.get(f"{home}/check_fixity/?force_local=True").json()
    assert (report["success"], report["message"]) == (True, "")


def test_damage_is_reported_and_stops_a_reingest(server):
    deposit = server.submit("damp", {"a.txt": "a", "b.txt": "b"})
    objects, home = Path(deposit["aip"], "data/objects"), f"/api/v2/file/{deposit['sip_uuid']}"
    (objects / "a.txt").write_text("A")
    (objects / "b.txt").rename(objects / "c.txt")
    report = server.api.get(f"{home}/check_fixity/").json()
    paths = {kind: [each["path"] for each in found] for kind, found in report["failures"]["files"].items()}
    assert report["success"] is False
    assert paths == {
        "changed": ["data/objects/a.txt"],
        "missing": ["data/objects/b.txt"],
        "untracked": ["data/objects/c.txt"],
    }
    assert server.api.get(f"{home}/pointer_file/").status_code == 404
    said = {"pipeline": server.location("AS")["pipeline"][0], "reingest_type": "objects"}
    assert server.api.post(f"{home}/reingest/", json=said).json()["status_code"] == 500
    assert server.api.post(f"{home}/reingest/", json=said | {"pipeline": NOBODY}).status_code == 400


def test_the_storage_services_own_call_for_a_reingest(server):
    aip = server.submit("rolls")["sip_uuid"]
    assert (
        server.api.post("/api/ingest/reingest", data={"name": "x", "uuid": aip}).json()["reingest_uuid"]
        == aip
    )
    assert server.settled(aip)["decision"]["id"] == "approve_aip_reingest"
    assert server.api.post("/api/transfer/reingest", data={"name": "x", "uuid": aip}).status_code == 409


def test_a_dip_made_elsewhere_is_stored(server):
    server.source("made-dip", {"objects/view.txt": "A view"})
    said = {"uuid": str(uuid.uuid4()), "package_type": "DIP", "related_package_uuid": NOBODY}
    said |= {"origin_location": server.location("TS")["resource_uri"], "origin_path": "made-dip/"}
    said |= {"current_location": server.location("DS")["resource_uri"], "current_path": f"views-{NOBODY}"}
    assert server.api.post("/api/v2/file/", json=said | {"origin_path": "../logs"}).status_code == 400
    reply = server.api.post("/api/v2/file/", json=said)
    dip = reply.json()
    assert (reply.status_code, Path(dip["current_full_path"], "objects/view.txt").read_text()) == (
        201,
        "A view",
    )
    assert server.api.get(f"{dip['resource_uri']}check_fixity/").json()["success"] is None
    asked = {"pipeline": dip["origin_pipeline"], "reingest_type": "full"}
    asked |= {"event_reason": "x", "user_id": 1, "user_email": ""}
    for action in ("reingest/", "delete_aip/"):
        assert server.api.post(dip["resource_uri"] + action, json=asked).status_code == 405


def test_configurations_are_listed_fetched_and_removed(server):
    home = "/api/processing-configuration"
    name = server.configure("a-name-of-more-than-sixteen-letters")
    assert {"automated", "default", name} <= set(server.api.get(home).json()["processing_configurations"])
    assert server.api.get(f"{home}/{name}").headers["content-type"].startswith("text/xml")
    assert server.api.get(f"{home}/{name}", headers={"Accept": "application/json"}).status_code == 415
    assert server.api.delete(f"{home}/{name}").json() == {"success": True}
    for reply in (server.api.get(f"{home}/{name}"), server.api.delete(f"{home}/{name}")):
        assert (reply.status_code, reply.json()["success"]) == (404, False)
    assert server.api.post("/api/v2beta/validate/rights", content="file,basis").status_code == 400


def test_metrics_count_what_there_is(either_server):
    def sample(name):
        return int(
            re.search(rf"^amcp_{re.escape(name)} (\d+)$", either_server.api.get("/metrics").text, re.M)[1]
        )

    names = ('deposits{status="stored"}', 'packages{type="AIP"}', 'tasks_total{outcome="succeeded"}')
    before = list(map(sample, names))
    either_server.submit("counted")
    deposits, packages, tasks = (now - then for now, then in zip(map(sample, names), before, strict=True))
    assert (deposits, packages, tasks > 20) == (1, 1, True)
    assert sample('workers{state="idle"}') + sample('workers{state="busy"}') >= 1
