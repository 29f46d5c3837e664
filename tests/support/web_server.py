"""A real `amcp run` on loopback, with a user, and the ways in which clients talk to it."""

import base64
import json
import os
import re
import subprocess
from contextlib import contextmanager
from urllib.parse import quote

import httpx

from tests.support import eventually, free_port, listening
from tests.support.aip import Aip

USER, PASSWORD = "archivist", "correct horse battery"
HOSTILE = "<img src=x onerror=alert(1)>\"'&;"


def b64(text):
    return base64.b64encode(os.fsencode(text)).decode()


def add_user(trial, name=USER, password=PASSWORD, role="admin"):
    """Returns the key."""
    with trial.write("password.txt", f"{password}\n", under=trial.folder).open() as typed:
        done = trial.amcp("user", "add", name, "--password", "--role", role, "--json", stdin=typed)
    return json.loads(done.stdout)["api_key"]


@contextmanager
def serving(trial, key="", *flags):
    port = free_port()
    with trial.started("run", "--listen", f"127.0.0.1:{port}", "--workers", "1", *flags) as process:
        eventually(lambda: listening(port) or process.poll() is not None)
        assert process.poll() is None, trial.output
        server = Server(trial, f"http://127.0.0.1:{port}", key, process)
        with server.api, server.anonymous() as client:
            client.get("/healthz").raise_for_status()
            yield server
    log = trial.home / "logs/web.log"
    assert "Traceback" not in log.read_text(), log.read_text()[-5000:]


class Server:
    def __init__(self, trial, url, key, process: subprocess.Popen):
        self.trial, self.url, self.key, self.process = trial, url, key, process
        self.sources = trial.home / "sources"
        self.api = self.anonymous(headers={"Authorization": f"ApiKey {USER}:{key}"})

    def anonymous(self, **options):
        return httpx.Client(base_url=self.url, timeout=60, trust_env=False, **options)

    def signed_in(self, name=USER, password=PASSWORD):
        """A client with a session, which sends its CSRF token by itself and follows redirects."""
        client = self.anonymous(follow_redirects=True)
        reply = sign_in(client, name, password)
        assert reply.url.path == "/", reply.text
        client.headers["X-CSRF-Token"] = csrf_token_in(reply)
        return client

    def amclient(self, **attributes):
        from amclient import AMClient

        given = {"url": self.url, "user_name": USER, "api_key": self.key}
        both = {f"{service}_{name}": value for service in ("am", "ss") for name, value in given.items()}
        return AMClient(**both, **attributes)

    def source(self, name, files=None):
        for path, content in (files or {"letter.txt": "Dear Sir\n"}).items():
            self.trial.write(f"{name}/{path}", content, under=self.sources)
        return self.sources / name

    def location(self, purpose):
        return self.api.get(f"/api/v2/location/?purpose={purpose}").json()["objects"][0]

    def configure(self, name, **answers):
        """Save a configuration that answers as `automated` does, except for these; None is asked."""
        text = self.api.get("/api/processing-configuration/automated").text
        for decision, option in answers.items():
            choice = rf"<preconfiguredChoice>\s*<!-- {decision}:.*?</preconfiguredChoice>"
            own = f"<appliesTo>{decision}</appliesTo><goToChain>{option or ''}</goToChain>"
            text, found = re.subn(
                choice, f"<preconfiguredChoice>{own}</preconfiguredChoice>", text, flags=re.S
            )
            assert found, decision
        self.trial.in_home(
            f"sharedMicroServiceTasksConfigs/processingMCPConfigs/{name}ProcessingMCP.xml", text
        )
        return name

    def submit(self, name, files=None, config="automated", **fields):
        """Start a transfer of new files, and return its report once it waits or has ended."""
        self.source(name, files)
        said = {"name": name, "path": b64(name), "processing_config": config} | fields
        reply = self.api.post("/api/v2beta/package/", content=json.dumps(said))
        assert reply.status_code == 202, reply.text
        return self.settled(reply.json()["id"])

    def settled(self, uuid):
        def report():
            now = self.api.get(f"/api/deposits/{quote(uuid)}").json()
            return now["status"] != "processing" and now

        return eventually(report)

    def decide(self, deposit, option):
        self.api.post(f"/api/deposits/{deposit['uuid']}/decide", json={"option": option}).raise_for_status()
        return self.settled(deposit["uuid"])

    def aip_of(self, deposit, source=None):
        assert deposit["status"] == "stored", deposit
        return Aip(deposit["aip"], self.trial.folder).check(source)


def csrf_token_in(reply):
    return re.search(r'name="csrf_token" value="(\w+)"', reply.text)[1]


def sign_in(client, name, password, **fields):
    said = {"username": name, "password": password, "csrf_token": csrf_token_in(client.get("/login"))}
    return client.post("/login", data=said | fields)


def texts_of(aip, name):
    return aip.xpath(f"//*[local-name()='{name}']/text()")
