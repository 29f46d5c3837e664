"""Every route, with every role."""

import re
import stat

import pytest

from amcp.web import monitoring
from amcp.web.app import API, PAGES
from amcp.web.pages import reference
from tests.support.trial import Trial
from tests.support.web_server import PASSWORD, add_user, b64, serving

ROLES = ("viewer", "archivist", "admin")

# A route that is not named here needs only a viewer if it is a GET, and else an archivist.
NEEDS = {
    "viewer": """
        POST /logout; POST /account; POST /account/password; POST /api/v2beta/validate/{validator}
    """,
    "archivist": """
        GET /transfers/new; GET /transfers/check; GET /api/v2/location/{uuid}/browse;
        GET /api/v2/file/{uuid}/check_fixity
    """,
    "admin": """
        DELETE /api/processing-configuration/{name}; POST /api/v2/location; POST /configurations/{name};
        POST /configurations/{name}/remove; POST /policy
    """,
}
ROUTES = [
    (method, route.path)
    for router in (*API, *PAGES, monitoring.router, reference.router)
    for route in router.routes
    for method in route.methods
]


def role_needed(method, path):
    for role, routes in NEEDS.items():
        if f"{method} {path}" in map(str.strip, routes.split(";")):
            return role
    return "admin" if path.startswith("/admin") else "viewer" if method in ("GET", "HEAD") else "archivist"


def with_every_role(trial):
    with serving(trial, add_user(trial)) as server:
        server.sessions = {"admin": server.signed_in()}
        for name, role in (("vera", "viewer"), ("arno", "archivist"), ("other", "viewer")):
            said = {"username": name, "role": role, "password": PASSWORD, "repeated": PASSWORD}
            assert "can now sign in" in server.sessions["admin"].post("/admin/users", data=said).text
        server.sessions |= {"viewer": server.signed_in("vera"), "archivist": server.signed_in("arno")}
        yield server


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    yield from with_every_role(Trial(tmp_path_factory.mktemp("roles")))


@pytest.fixture
def archive_to_spoil(trial):
    yield from with_every_role(trial)


def test_every_route_lets_in_its_role_and_no_lower_one(archive_to_spoil):
    """Each request is sound, so that nothing but the role can refuse it."""
    archive = archive_to_spoil
    stored = archive.submit("kept")
    waiting = archive.submit("waits", config="default", auto_approve=False)
    source, pipeline = (
        archive.location("TS")["uuid"],
        archive.api.get("/api/v2/pipeline").json()["objects"][0],
    )
    said = {
        "name": "new",
        "option": "approve",
        "directory": "waits",
        "action": "request",
        "reason": "Why",
        "uuid": stored["sip_uuid"],
        "sip_uuid": stored["sip_uuid"],
        "pipeline": pipeline["uuid"],
        "reingest_type": "full",
        "event_reason": "Why",
        "user_id": "1",
        "user_email": "a@example.org",
        "paths[]": b64("kept"),
        "source_paths[]": b64("kept"),
        "relative_path": "x",
        "purpose": "aip",
        "package_type": "DIP",
        "origin_location": source,
        "origin_path": "kept",
        "current_path": "x",
        "current_location": archive.location("DS")["uuid"],
        "rule": "preserve-pdf",
        "username": "other",
        "relative_path_to_file": "data/objects/letter.txt",
        "organization": "A",
        "organization_code": "A",
    }
    [unapproved] = archive.api.get("/api/transfer/unapproved").json()["results"]
    own = {
        "/api/v2beta/package": {"path": b64("kept")},
        "/api/transfer/approve": {"directory": unapproved["directory"]},
        "/api/v2/location": {"purpose": "AS"},
        "/policy": {"on": "true"},
        "/transfers/check": {"path": "kept"},
        "/transfers/start": {"path": "kept"},
        "/uploads/{upload}": {"path": "a.txt"},
        "/packages/{uuid}/file": {"path": "data/objects/letter.txt"},
    }

    def status(role, method, path):
        uuid = (
            waiting["uuid"]
            if path.startswith(("/deposits", "/api/deposits", "/api/transfer"))
            else said["uuid"]
        )
        values = {"uuid": source if "location" in path else uuid, "name": "default", "upload": uuid}
        address = re.sub(r"\{(\w+)\}", lambda found: values.get(found[1], "x"), path)
        fields = said | own.get(path, {})
        body = fields if method == "POST" else None
        return archive.sessions[role].request(
            method, address, params=fields, data=body, follow_redirects=False
        )

    assert all((*route.split(),) in ROUTES for routes in NEEDS.values() for route in routes.split(";"))
    before = archive.sessions["admin"].get("/admin/activity").text
    for method, path in ROUTES:
        for role in ROLES[: ROLES.index(role_needed(method, path))]:
            reply = status(role, method, path)
            assert (reply.status_code, "Only an " in reply.text) == (403, True), (
                role,
                method,
                path,
                reply.text,
            )
    assert archive.sessions["admin"].get("/admin/activity").text == before

    for method, path in ROUTES:
        for role in ROLES[ROLES.index(role_needed(method, path)) :] if path != "/logout" else ():
            assert status(role, method, path).status_code not in (401, 403, 500), (role, method, path)


def test_a_viewer_is_offered_nothing_that_they_cannot_do(archive):
    stored = archive.submit("looked at")
    waiting = archive.submit("asked about", auto_approve=False)
    deposit = f"/deposits/{waiting['uuid']}"
    for path in ("/", deposit, f"{deposit}/description", f"/packages/{stored['sip_uuid']}", "/policy"):
        page = archive.sessions["viewer"].get(path).text
        buttons = re.findall(r"<button[^>]*>(?:<svg.*?</svg>)?([^<]*)", page)
        assert set(buttons) <= {"Sign out", "Search"} and "/admin" not in page, path


def test_a_deletion_needs_an_admin_and_by_setting_a_second_person(archive):
    admin, archivist = archive.sessions["admin"], archive.sessions["archivist"]
    settings = {"organization": "Harbour Trust", "organization_code": "HT"}
    admin.post("/admin", data=settings | {"deletion_needs_second_person": "true"}).raise_for_status()
    assert "only in amcp.toml" in admin.post("/admin", data=settings).text
    stored = archive.submit("withdrawn")
    address = f"/packages/{stored['sip_uuid']}/deletion"

    def act(session, action):
        return session.post(address, data={"action": action, "reason": "Duplicate"})

    assert "Another admin has to approve it" in act(admin, "request").text
    assert "someone else must approve it" in act(admin, "approve").text
    assert act(archivist, "approve").status_code == 403
    act(archivist, "refuse")
    act(archivist, "request")
    assert "The package is deleted" in act(admin, "approve").text
    assert "Stored, then deleted" in archivist.get(f"/deposits/{stored['uuid']}").text
    assert re.search(r"arno asked.*?Duplicate.*?archivist approved", archivist.get("/deletions").text, re.S)
    log = re.sub(r"<[^>]+>", "", admin.get("/admin/activity?user=arno").text)
    assert "arno requested the deletion of" in log and "archivist deleted" not in log


def test_an_admin_cannot_lock_themselves_out_and_a_new_role_counts_at_once(archive):
    admin, own = archive.sessions["admin"], {"username": "archivist", "role": "viewer"}
    assert [admin.post(f"/admin/users/{verb}", data=own).status_code for verb in ("role", "remove")] == [
        409
    ] * 2
    assert archive.trial.amcp("user", "role", "vera", "admin").returncode == 0
    assert archive.sessions["viewer"].get("/admin").status_code == 200
    admin.post("/admin/users/role", data={"username": "vera", "role": "viewer"})
    assert archive.sessions["viewer"].get("/admin").status_code == 403
    assert "(command line)" in admin.get("/admin/activity").text


@pytest.mark.parametrize(("before", "after"), [(0o644, 0o600), (0o664, 0o660)])
def test_other_local_users_cannot_read_the_database(trial, before, after):
    database = trial.home / "amcp.sqlite3"
    trial.amcp("user", "add", "first", umask=0o022)
    assert stat.S_IMODE(database.stat().st_mode) == 0o600
    database.chmod(before)
    trial.amcp("user", "list")
    assert stat.S_IMODE(database.stat().st_mode) == after


RIGHTS = (
    "file,basis,note,grant_act,grant_restriction,grant_start_date,grant_end_date\n"
    "objects/closed.txt,donor,Deed,disseminate,disallow,2000-01-01,2999-01-01\n"
    "objects/once closed.txt,donor,Deed,disseminate,disallow,2000-01-01,2001-01-01\n"
)


@pytest.mark.parametrize("packaging", ["uncompressed", "tar-gzip"])
def test_a_viewer_opens_no_closed_file_by_any_way(archive, packaging):
    files = {"closed.txt": "secret", "once closed.txt": "old news", "metadata/rights.csv": RIGHTS}
    files["metadata/metadata.csv"] = "filename,dc.title\nobjects/closed.txt,Telling\n"
    config = archive.configure(packaging, compression_algo=packaging, normalize="access")
    uuid = archive.submit(packaging, files, config)["sip_uuid"]
    viewer, package = archive.sessions["viewer"], f"/packages/{uuid}"
    [dip] = archive.api.get(f"/api/v2/file/?related_packages={uuid}").json()["objects"]
    assert viewer.get(f"{package}/file?path=data/objects/once_closed.txt").text == "old news"
    for address in (
        f"{package}/file?path=data/objects/closed.txt",
        f"{package}/file?path=data/objects/./closed.txt",
        f"/api/v2/file/{uuid}/extract_file?relative_path_to_file={packaging}-{uuid}/data/objects/closed.txt",
        *(f"{package}/download?{how}" for how in ("", "as_delivered", "this_copy")),
        *(f"/api/v2/file/{each}/download" for each in (uuid, dip["uuid"])),
    ):
        assert viewer.get(address).status_code == 403, address
    assert archive.sessions["archivist"].get(f"{package}/file?path=data/objects/closed.txt").text == "secret"
    assert ">Closed<" in viewer.get(package).text and "Telling" not in viewer.get(package).text
    assert {hit["excerpt"] for hit in viewer.get("/api/search?q=closed.txt").json()["objects"]} == {""}
