"""A failure is announced by a command, a webhook and e-mail, all on this machine."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

from tests.support import free_port


def test_a_failure_reaches_every_channel_once(trial):
    posted, mailed = [], []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            mailed.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    smtp = Controller(Mailbox(), hostname="127.0.0.1", port=free_port())
    smtp.start()
    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        trial.environment["no_proxy"] = "127.0.0.1"
        trial.in_home(
            "amcp.toml",
            f"""
            [notify]
            command = "tee -a told.json"
            webhook = "http://127.0.0.1:{hook.server_port}/"
            email_to = ["archive@example.org"]
            smtp = "127.0.0.1:{smtp.port}"
            """,
        )
        try:
            trial.refused("no files", flags=("--name", "Å $(x)\nBcc: other@example.org"))
            trial.resume()
        finally:
            hook.shutdown()
            smtp.stop()
    told = json.loads((trial.folder / "told.json").read_text())
    assert posted == [told]
    assert (told["event"], told["uuid"], told["message"]) == (
        "failed",
        trial.unit["uuid"],
        trial.unit["error"],
    )
    [mail] = mailed
    assert mail["Subject"] == "amcp: Å $(x)\\x0aBcc: other@example.org: failed" and mail["Bcc"] is None
    assert "no files" in mail.get_content()


def test_a_channel_that_is_down_is_logged_and_stops_nothing(trial):
    trial.write("a.txt", "a\n")
    trial.environment |= {"AMCP_NOTIFY_ON": "stored", "AMCP_NOTIFY_COMMAND": "false"}
    trial.stored()
    assert "notify.command was not sent" in (trial.home / "logs/orchestrator.log").read_text()
