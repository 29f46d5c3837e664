"""A web server and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from tests.support import free_port


@contextmanager
def web_receiver():
    """`answers` has a status, and perhaps a Location, by path. A request waits while `open` is not set."""
    receiver = SimpleNamespace(requests=[], answers={}, open=threading.Event())
    receiver.open.set()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            request = SimpleNamespace(method=self.command, path=self.path, headers=self.headers, body=body)
            receiver.requests.append(request)
            receiver.open.wait()
            status, *locations = receiver.answers.get(self.path, (200,))
            self.send_response(status)
            for location in locations:
                self.send_header("Location", location)
            self.end_headers()

        do_GET = do_POST = do_PUT = answer

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # a client that has given up
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        receiver.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield receiver
        finally:
            receiver.open.set()
            server.shutdown()


class _Mailbox:
    def __init__(self):
        self.refusals = {}
        """By address, the reply that it gets."""
        self.mails, self.recipients = [], []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.recipients.append(envelope.rcpt_tos)
        return "250 OK"


@contextmanager
def mail_receiver():
    mailbox = _Mailbox()
    controller = Controller(mailbox, hostname="127.0.0.1", port=free_port())
    controller.start()
    mailbox.address = f"127.0.0.1:{controller.port}"
    try:
        yield mailbox
    finally:
        controller.stop()
