"""Real S3 servers on loopback, and a proxy that makes one misbehave."""

import http.client
import http.server
import itertools
import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import boto3
import pytest
from botocore.config import Config

from tests.support import eventually, free_port

KEY, SECRET = "testkey", "testsecret-9f3b"
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": KEY,
    "AWS_SECRET_ACCESS_KEY": SECRET,
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
}


def _program(name):
    found = shutil.which(name, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    return found or pytest.skip(f"not installed: {name}")


class S3:
    """One bucket. Each test takes prefixes of its own in it."""

    bucket = "archive"

    def __init__(self, endpoint):
        self.endpoint = endpoint
        config = Config(retries={"max_attempts": 0}, request_checksum_calculation="when_required", proxies={})
        self.client = boto3.Session(KEY, SECRET, region_name="us-east-1").client(
            "s3", endpoint_url=endpoint, config=config
        )
        self._numbers = itertools.count()

    def is_ready(self):
        with suppress(Exception):
            self.client.create_bucket(Bucket=self.bucket)
        with suppress(Exception):
            self.put(f"s3://{self.bucket}/ready", b"x")
            return True
        return False

    def new_url(self):
        return f"s3://{self.bucket}/t{next(self._numbers)}/store"

    def at(self, url):
        bucket, _, key = url.removeprefix("s3://").partition("/")
        return {"Bucket": bucket, "Key": key}

    def urls(self, url):
        """Of every object below a URL."""
        bucket, prefix = self.at(url).values()
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=f"{prefix}/")
        keys = (found["Key"] for page in pages for found in page.get("Contents", []))
        return [f"s3://{bucket}/{key}" for key in keys if not key.endswith("/")]

    def get(self, url):
        return self.client.get_object(**self.at(url))["Body"].read()

    def put(self, url, content):
        self.client.put_object(**self.at(url), Body=content)

    def uploads(self, url):
        bucket, prefix = self.at(url).values()
        return self.client.list_multipart_uploads(Bucket=bucket, Prefix=prefix).get("Uploads", [])


@contextmanager
def _serving(command, folder, port):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, env=os.environ | ENVIRONMENT, **quiet) as process:
        try:
            server = S3(f"http://127.0.0.1:{port}")
            eventually(server.is_ready)
            yield server
        finally:
            process.kill()


def seaweedfs(folder):
    """It checks signatures, checksums and conditions."""
    parts = ("master", "volume", "filer", "s3")
    ports = {f"{part}.port{kind}": free_port() for part in parts for kind in ("", ".grpc")}
    flags = [
        *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", "-master.peers=none", "-s3"),
        *("-master.volumeSizeLimitMB=256", "-volume.max=200", "-s3.port.iceberg=0", "-s3.port.lance=0"),
        *(f"-{name}={port}" for name, port in ports.items()),
    ]
    return _serving([_program("weed"), "server", f"-dir={folder}", *flags], folder, ports["s3.port"])


def rclone(folder):
    """It takes a wrong SHA-256, and overwrites whatever the conditions say."""
    port = free_port()
    flags = ["--addr", f"127.0.0.1:{port}", "--auth-key", f"{KEY},{SECRET}", "--config", os.devnull]
    return _serving([_program("rclone"), "serve", "s3", str(folder), *flags], folder, port)


@contextmanager
def meddling(server, meddle):
    """The endpoint of a proxy to a server.

    `meddle(method, path, headers, reply)` gives the status and body to send. `reply()` gives the server's.
    A body that is shorter than the server's is sent as a connection that breaks off.
    """

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def handle_request(self):
            body, headers = self.rfile.read(int(self.headers.get("Content-Length", 0))), {}

            def reply():
                upstream = http.client.HTTPConnection(server.endpoint.removeprefix("http://"))
                upstream.request(self.command, self.path, body, dict(self.headers))
                answer = upstream.getresponse()
                headers.update((name.title(), value) for name, value in answer.getheaders())
                return answer.status, answer.read()

            status, content = meddle(self.command, self.path, self.headers, reply)
            headers.pop("Transfer-Encoding", None)
            if status >= 500:
                headers.clear()
            self.send_response(status)
            for name, value in ({"Content-Length": len(content)} | headers | {"Connection": "close"}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_PUT = do_POST = do_HEAD = do_DELETE = handle_request

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_address[1]}"
        finally:
            proxy.shutdown()
