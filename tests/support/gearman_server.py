"""A real gearmand on loopback."""

import subprocess
from contextlib import contextmanager

from tests.support import eventually, free_port, listening


class Gearmand:
    def __init__(self, folder):
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._pid_file = folder / "gearmand.pid"

    def start(self):
        flags = ["-L", "127.0.0.1", "-p", str(self.port), "-l", "none", "-P", self._pid_file]
        self._process = subprocess.Popen(["gearmand", *flags])
        eventually(lambda: listening(self.port))

    def kill(self):
        self._process.kill()
        self._process.wait()

    def admin(self, flag):
        command = ["gearadmin", "--host", "127.0.0.1", "--port", str(self.port), flag]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@contextmanager
def running_gearmand(folder):
    server = Gearmand(folder)
    server.start()
    try:
        yield server
    finally:
        server.kill()
