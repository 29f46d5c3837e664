"""Users, signing in, and what must stay secret or shut."""

import json
import re
import signal
from concurrent.futures import ThreadPoolExecutor

from amcp.web.app import PAGES
from tests.support import eventually
from tests.support.web_server import PASSWORD, USER, add_user, csrf_token_in, serving, sign_in


def page_routes():
    return [
        (method, re.sub(r"\{\w+\}", "x", r.path))
        for router in PAGES
        for r in router.routes
        for method in r.methods
    ]


def test_the_first_account_is_made_once_with_the_printed_link(trial):
    with serving(trial) as server, server.anonymous(follow_redirects=True) as client:
        link = eventually(lambda: re.search(r"http://\S+/setup\?token=(\S+)", trial.output))
        assert "no account yet" in client.get("/").text
        assert [client.get(path).status_code for path in ("/setup", "/setup?token=guess")] == [403, 403]
        said = {"username": "first", "password": PASSWORD, "csrf_token": csrf_token_in(client.get(link[0]))}
        assert "differ" in client.post(link[0], data=said | {"repeated": "other"}).text
        assert "Your account is ready" in client.post(link[0], data=said | {"repeated": PASSWORD}).text
        assert client.get(link[0]).status_code == 403

        taken = trial.amcp(
            "run", "--listen", server.url.removeprefix("http://"), "--home", trial.folder / "other"
        )
        assert (taken.returncode, "already in use" in taken.stderr) == (2, True)
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
    assert not [log for log in (trial.home / "logs").iterdir() if link[1] in log.read_text()]


def test_users_are_managed_while_the_server_runs(either_server):
    trial = either_server.trial

    def works(key):
        reply = either_server.api.get(
            "/api/v2/pipeline/", headers={"Authorization": f"ApiKey zoë:{key}".encode()}
        )
        return reply.status_code == 200

    made = json.loads(trial.amcp("user", "add", "zoë", "--json").stdout)
    assert (set(made), works(made["api_key"])) == ({"username", "api_key"}, True)
    assert sign_in(either_server.anonymous(), "zoë", "").status_code == 401
    with trial.write("typed.txt", "a new pass phrase\r\n", under=trial.folder).open("rb") as typed:
        assert trial.amcp("user", "password", "zoë", stdin=typed).returncode == 0
    session = either_server.signed_in("zoë", "a new pass phrase")
    key = json.loads(trial.amcp("user", "key", "zoë", "--json").stdout)["api_key"]
    assert (works(made["api_key"]), works(key)) == (False, True)
    assert re.search(r"^zoë .* yes$", trial.amcp("user", "list").stdout, re.M)
    trial.amcp("user", "remove", "zoë")
    assert (works(key), session.get("/").url.path) == (False, "/login")


def test_mistakes_with_users_get_a_sentence(server):
    for arguments, code, words in (
        (("add", USER), 1, "already"),
        (("add", "a:b"), 2, "cannot name a user"),
        (("password", USER), 2, "at least 8"),
        (("remove", "nobody"), 2, 'no user "nobody"'),
    ):
        done = server.trial.amcp("user", *arguments)
        assert (done.returncode, words in done.stderr, done.stdout) == (code, True, ""), done.stderr


def test_every_page_needs_a_login_and_every_form_its_token(server, session):
    assert len(page_routes()) > 40
    with server.anonymous() as stranger, server.anonymous(cookies=session.cookies) as other_site:
        for method, path in page_routes():
            reply = stranger.request(method, path)
            assert reply.status_code == 401 or reply.headers["location"].startswith("/login"), path
            if method != "GET":
                assert other_site.request(method, path, data={"csrf_token": "0" * 64}).status_code == 403, (
                    path
                )
        assert [stranger.get(path).status_code for path in ("/docs", "/openapi.json")] == [303, 401]
        assert other_site.get("/api/ingest/waiting").status_code == 200
        assert other_site.delete("/api/ingest/delete").status_code == 403
        assert stranger.post("/login", data={"username": USER, "password": PASSWORD}).status_code == 403


def test_signing_in_leads_only_to_our_own_pages_and_signing_out_ends_the_session(server):
    with server.anonymous() as client:
        for wanted, reached in (
            ("//example.invalid/", "/"),
            ("/\\example.invalid", "/"),
            ("/backlog", "/backlog"),
        ):
            reply = sign_in(client, USER, PASSWORD, next=wanted)
            assert reply.headers["location"] == reached
        assert {"httponly", "samesite=lax"} <= set(reply.headers["set-cookie"].lower().split("; "))
        page = client.get("/")
        assert "default-src 'self'" in page.headers["content-security-policy"]
        client.post("/logout", data={"csrf_token": csrf_token_in(page)})
        assert client.get("/").status_code == 303


def test_guesses_are_slowed_also_when_they_come_at_once(server):
    with server.anonymous() as client, ThreadPoolExecutor(7) as threads:
        assert client.get("/api/v2/pipeline/", auth=(USER, PASSWORD)).status_code == 200
        said = {"username": "guessed", "password": "guess", "csrf_token": csrf_token_in(client.get("/login"))}
        replies = list(threads.map(lambda _: client.post("/login", data=said), range(7)))
    refusals = [reply for reply in replies if reply.status_code != 401]
    assert {reply.status_code for reply in refusals} == {429}
    assert int(refusals[0].headers["retry-after"]) > 0
    assert "Too many attempts" in refusals[0].text


def test_a_user_changes_their_password_and_key(server):
    old_key = add_user(server.trial, "careful")
    here, elsewhere = server.signed_in("careful"), server.signed_in("careful")
    key = re.search(r'id="key">(\w+)', here.post("/account").text)[1]
    with server.anonymous() as script:
        statuses = [
            script.get(f"/metrics?username=careful&api_key={each}").status_code for each in (old_key, key)
        ]
    assert statuses == [401, 200]
    said = {"password": "quite another one", "repeated": "quite another one"}
    assert "current password is wrong" in here.post("/account/password", data=said | {"current": "no"}).text
    assert "password is changed" in here.post("/account/password", data=said | {"current": PASSWORD}).text
    assert elsewhere.get("/").url.path == "/login"


def test_no_secret_is_written_anywhere(server, session):
    with server.anonymous(params={"username": USER, "api_key": server.key}) as client:
        for path in ("/api/v2/file/", "/api/nothing", "/api/v2/location/default/AS", "/backlog"):
            client.get(path)
        client.post("/api/transfer/approve")
    sign_in(server.anonymous(), PASSWORD, USER)
    home = server.trial.home
    written = [*home.glob("logs/*"), *home.glob("amcp.sqlite3*"), server.trial.folder / "output.txt"]
    everything = b"".join(path.read_bytes() for path in written)
    assert b"GET /api/v2/file: 200" in everything
    for secret in (server.key, PASSWORD, session.cookies["amcp_session"]):
        assert secret.encode() not in everything
